//! Reads a STEP file into products, each with its solids and surfaces and the other products that it places.

mod curves;
mod facets;
mod shells;
mod splines;
mod structure;
mod styles;
mod surfaces;
mod units;

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::entity::{Entity, Field};
use super::exchange::Exchange;
use crate::formats::products::{Content, Document, Member, Piece, Product, Wanted};
use crate::formats::{Format, Parsed, Unreadable, read_bytes, text};
use crate::mesh::Closure;
use crate::space::{Digest, Digester, deeper};
use structure::{Structure, Usage};
use styles::Styles;
use units::Units;

const MAX_BYTES: usize = 1 << 30;
const SOLIDS: [&str; 4] = ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP", "TESSELLATED_SOLID"];
/// An item of any other kind that has one of these words in its name has faces too, which would be lost.
const WORDS_FOR_FACES: [&str; 6] = ["SOLID", "BREP", "SURFACE", "SHELL", "FACE", "HALF_SPACE"];
/// An item with one of these has none.
const WORDS_FOR_OTHERS: [&str; 21] = [
    "PLACEMENT",
    "POINT",
    "CURVE",
    "LINE",
    "CIRCLE",
    "ELLIPSE",
    "DIRECTION",
    "VECTOR",
    "WIRE",
    "ANNOTATION",
    "STYLED",
    "MEASURE",
    "DESCRIPTIVE",
    "CALLOUT",
    "CAMERA",
    "PLANE",
    "EDGE",
    "VALUE",
    "OPERATOR",
    "TEXT",
    "SYMBOL",
];

/// A solid or a surface that is yet to be read.
#[derive(Clone, Copy)]
struct Item {
    id: u32,
    closure: Closure,
    is_tessellated: bool,
    units: Units,
    representation: u32,
}

struct Walk<'a> {
    file: &'a Exchange,
    structure: Structure<'a>,
    items: Vec<Item>,
    item_numbers: FxHashMap<u32, usize>,
    products: Vec<Product>,
    /// The product of each node. It has none while its members are being walked.
    reached: FxHashMap<u32, Option<usize>>,
    /// Items that are another form of one that is read.
    passed_over: FxHashSet<u32>,
    left_out: Vec<Unreadable>,
}

pub fn read(path: &Path, wanted: Wanted) -> Parsed<Document> {
    parse(&text::decode(&read_bytes(path, MAX_BYTES)?)?, wanted)
}

fn parse(text: &str, wanted: Wanted) -> Parsed<Document> {
    let file = &Exchange::new(text)?;
    let mut structure = Structure::new(file)?;
    if structure.nodes.is_empty() {
        let kinds = ["ADVANCED_BREP", "FACETED_BREP", "MANIFOLD_SURFACE", "TESSELLATED"]
            .map(|kind| format!("{kind}_SHAPE_REPRESENTATION"));
        for representation in
            file.ids_of(&[&kinds.each_ref().map(String::as_str)[..], &["SHAPE_REPRESENTATION"]].concat())
        {
            structure.node_of(representation)?;
        }
    }
    let nodes: Vec<u32> = structure.nodes.keys().copied().collect();
    let (items, item_numbers, products, reached, passed_over, left_out) = Default::default();
    let mut walk = Walk { file, structure, items, item_numbers, products, reached, passed_over, left_out };
    let mut roots = nodes.into_iter().map(|node| walk.product(node)).collect::<Parsed<Vec<usize>>>()?;
    let Walk { items, item_numbers, mut products, passed_over, mut left_out, .. } = walk;
    if products.iter().any(|product| product.pieces.is_empty() && product.members.is_empty()) {
        refuse_external(file)?;
    }
    let placed: FxHashSet<usize> =
        products.iter().flat_map(|product| &product.members).map(|member| member.product).collect();
    roots.retain(|root| !placed.contains(root));
    for id in file
        .ids_of(&SOLIDS)
        .into_iter()
        .filter(|id| !item_numbers.contains_key(id) && !passed_over.contains(id))
    {
        left_out.push(file.known(id)?.fault("is left out, since it belongs to no product"));
    }
    let only_solids = wanted == Wanted::Solids && items.iter().any(|item| item.closure == Closure::Solid);
    let mut numbers = Vec::new();
    let mut kept = Vec::new();
    for item in items {
        if only_solids && item.closure == Closure::Sheet {
            left_out.push(
                file.known(item.id)?.fault("is left out, since it is a surface; `read_group` reads it too"),
            );
            numbers.push(None);
        } else {
            numbers.push(Some(kept.len()));
            kept.push(item);
        }
    }
    if kept.is_empty() {
        return Err(left_out
            .into_iter()
            .next()
            .unwrap_or_else(|| Unreadable::new("it has no solid and no surface")));
    }
    products.iter_mut().for_each(|product| {
        product.pieces = product.pieces.iter().filter_map(|item| numbers[*item]).collect()
    });
    let (styles, digest) = (styles::styles(file)?, Digester::new("step").text(text).finish());
    let pieces: Vec<Parsed<Piece>> =
        kept.into_par_iter().map(|item| piece(file, item, &styles, digest)).collect();
    Ok(Document { pieces: pieces.into_iter().collect::<Parsed<_>>()?, products, roots, left_out })
}

/// An assembly may keep its parts in other files.
fn refuse_external(file: &Exchange) -> Parsed<()> {
    for document in file.all_of(&["DOCUMENT_FILE"]) {
        let document = document?;
        let name = document.field(0).text();
        if Format::from_path(Path::new(&name)) == Some(Format::Step) {
            return Err(document.fault(format_args!(
                "keeps a part in another file, {name:?}; export the assembly as one file"
            )));
        }
    }
    Ok(())
}

impl Walk<'_> {
    fn product(&mut self, node: u32) -> Parsed<usize> {
        if let Some(Some(known)) = self.reached.get(&node) {
            return Ok(*known);
        }
        self.reached.insert(node, None);
        let structure::Node { name, representations, aspects, usages } =
            self.structure.nodes.entry(node).or_default();
        let (name, mut usages) = (name.clone(), std::mem::take(usages));
        let (representations, aspects) = (representations.clone(), aspects.clone());
        let mut items: Vec<Item> = Vec::new();
        for representation in representations.iter().chain(&aspects) {
            let is_aspect = aspects.contains(representation);
            let structure::Representation { items: ids, units } =
                &self.structure.representations[representation];
            let (ids, units) = (ids.clone(), *units);
            for id in ids {
                let entity = self.file.known(id)?;
                if is_aspect && !SOLIDS.iter().any(|kind| entity.is(kind)) {
                    continue;
                } else if entity.kind() == "MAPPED_ITEM" {
                    usages.push(self.structure.mapped(&entity, units)?);
                } else if let Some(closure) = self.closure_of(&entity)? {
                    let is_tessellated =
                        ["TESSELLATED", "TRIANGULATED"].iter().any(|word| entity.kind().contains(word));
                    items.push(Item { id, closure, is_tessellated, units, representation: *representation });
                }
            }
        }
        // A product that has both forms has the same shape twice.
        if items.iter().any(|item| !item.is_tessellated) {
            self.passed_over.extend(items.extract_if(.., |item| item.is_tessellated).map(|item| item.id));
        }
        let mut number = |item: Item| {
            *self.item_numbers.entry(item.id).or_insert_with(|| {
                self.items.push(item);
                self.items.len() - 1
            })
        };
        let pieces = crate::space::distinct(items.into_iter().map(&mut number));
        let mut members = Vec::new();
        for Usage { source, name, child, placement } in usages {
            if self.reached.get(&child) == Some(&None) {
                return Err(self.file.known(source)?.fault("makes an assembly a part of itself"));
            }
            members.push(Member { name, product: deeper(|| self.product(child))?, placement });
        }
        self.products.push(Product { name, pieces, members, cuts: Vec::new() });
        self.reached.insert(node, Some(self.products.len() - 1));
        Ok(self.products.len() - 1)
    }

    /// Nothing for an item without faces.
    fn closure_of(&mut self, item: &Entity) -> Parsed<Option<Closure>> {
        let has = |words: &[&str]| item.kinds().any(|kind| words.iter().any(|word| kind.contains(word)));
        Ok(match item.kind() {
            _ if SOLIDS.iter().any(|kind| item.is(kind)) => Some(Closure::Solid),
            "SHELL_BASED_SURFACE_MODEL"
            | "FACE_BASED_SURFACE_MODEL"
            | "TESSELLATED_SHELL"
            | "CLOSED_SHELL"
            | "OPEN_SHELL"
            | "ADVANCED_FACE"
            | "TRIANGULATED_SURFACE_SET"
            | "COMPLEX_TRIANGULATED_SURFACE_SET"
            | "TRIANGULATED_FACE"
            | "COMPLEX_TRIANGULATED_FACE" => Some(Closure::Sheet),
            "GEOMETRIC_SET" => (!shells_of(item)?.is_empty()).then_some(Closure::Sheet),
            "CURVE_BOUNDED_SURFACE" => return Err(item.unsupported("a kind of shape")),
            _ if has(&WORDS_FOR_OTHERS) => None,
            _ if has(&WORDS_FOR_FACES) => return Err(item.unsupported("a kind of shape")),
            _ => {
                self.left_out.push(item.unsupported("a kind of shape"));
                None
            }
        })
    }
}

fn shells_of<'a>(item: &Entity<'a>) -> Parsed<Vec<Entity<'a>>> {
    match item.kind() {
        "SHELL_BASED_SURFACE_MODEL" | "FACE_BASED_SURFACE_MODEL" => item.field(1).list(Field::entity),
        "GEOMETRIC_SET" => {
            let is_surface = |element: &Entity| {
                element.kinds().any(|kind| {
                    kind.ends_with("SURFACE")
                        || kind.contains("SURFACE_OF")
                        || kind.ends_with("SURFACE_WITH_KNOTS")
                })
            };
            Ok(item.field(1).list(Field::entity)?.into_iter().filter(is_surface).collect())
        }
        _ if SOLIDS.iter().any(|kind| item.is(kind)) => {
            let mut shells = vec![item.field_of("MANIFOLD_SOLID_BREP", 1, 0).entity()?];
            if item.is("BREP_WITH_VOIDS") {
                shells.extend(item.field_of("BREP_WITH_VOIDS", 2, 0).list(Field::entity)?);
            }
            Ok(shells)
        }
        _ => Ok(vec![item.file.known(item.id)?]),
    }
}

fn piece(file: &Exchange, item: Item, styles: &Styles, digest: Digest) -> Parsed<Piece> {
    let entity = file.known(item.id)?;
    let name = entity.field_of("REPRESENTATION_ITEM", 0, 0).text();
    let material = styles.get(&item.id).or(styles.get(&item.representation)).copied();
    if item.is_tessellated {
        let mesh = facets::mesh(&entity, item.units, styles)?;
        let material = material
            .filter(|_| mesh.faces.iter().all(|face| face.material.is_none() || face.material == material));
        return Ok(Piece { name, content: Content::Facets(mesh), closure: item.closure, material });
    }
    let mut faces = Vec::new();
    for shell in shells_of(&entity)? {
        faces.extend(shells::faces_of(&shell, material, styles)?);
    }
    let mut body = shells::body(file, faces, item.units)?;
    let first = body.faces.first().ok_or_else(|| entity.fault("has no face"))?.material;
    let material = first.filter(|_| body.faces.iter().all(|face| face.material == first));
    body.faces.iter_mut().filter(|_| material.is_some()).for_each(|face| face.material = None);
    let digest = Digester::new("piece").digests([digest]).indices([item.id]).finish();
    Ok(Piece { name, content: Content::Exact(Arc::new(body), digest), closure: item.closure, material })
}
