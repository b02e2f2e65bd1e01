//! An assembly as STEP, 3MF and glTF hold one: products, each with its own solids and surfaces and the other products
//! that it places. Everything is in millimetres, with Z up.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Format, Parsed, Unreadable, gltf, step, threemf};
use crate::exact::ExactBody;
use crate::mesh::{Closure, MAX_TRIANGLES, Material, Mesh};
use crate::space::{Affine, Digest, epsilon};

/// The most pieces and products in an assembly, counting each copy.
const MAX_COPIES: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// Or the surfaces, if there is no solid.
    Solids,
    All,
}

#[derive(Default)]
pub struct Document {
    pub pieces: Vec<Piece>,
    /// Each comes after those that it places.
    pub products: Vec<Product>,
    /// The products that no other places.
    pub roots: Vec<usize>,
    /// What is in the file and not in the products.
    pub left_out: Vec<Unreadable>,
}

pub struct Piece {
    pub name: String,
    pub content: Content,
    pub closure: Closure,
    /// Set if that is the paint of all its faces, which then have none of their own.
    pub material: Option<Material>,
}

pub enum Content {
    Exact(Arc<ExactBody>, Digest),
    Facets(Mesh),
}

#[derive(Default)]
pub struct Product {
    pub name: String,
    pub pieces: Vec<usize>,
    pub members: Vec<Member>,
    /// What is cut out of its pieces and members: a slicer's negative parts.
    pub cuts: Vec<Member>,
}

pub struct Member {
    pub name: String,
    pub product: usize,
    pub placement: Affine,
}

pub fn holds_products(path: &Path) -> bool {
    matches!(Format::from_path(path), Some(Format::Step | Format::ThreeMf | Format::Glb | Format::Gltf))
}

/// For a reader of bare points, which might take some line of such a file for one.
pub fn refuse(path: &Path) -> Parsed<()> {
    match holds_products(path) {
        true => Err(Unreadable::new("it holds solids and surfaces, not a list of points; use `read_solid`")),
        false => Ok(()),
    }
}

/// Adds to `beside` the other files that it reads, or looks for.
pub fn read(path: &Path, wanted: Wanted, beside: &mut Vec<PathBuf>) -> Parsed<Document> {
    let document = match Format::from_path(path) {
        Some(Format::Step) => step::read(path, wanted),
        Some(Format::ThreeMf) => threemf::read(path, wanted),
        _ => gltf::read(path, wanted, beside),
    }?;
    document.check_copies().map(|_| document)
}

impl Piece {
    /// Points that are equal are made one, unless the file's own numbering already closes the mesh.
    pub(super) fn of_facets(name: String, mut mesh: Mesh, closure: Closure) -> Parsed<Piece> {
        if !mesh.points.iter().flatten().all(|c| c.abs() <= epsilon::MAX_REACH) {
            return Err(Unreadable::new(format!(
                "it has a point that is no number, or further than {:e} mm from the origin",
                epsilon::MAX_REACH
            )));
        }
        mesh.compact();
        if mesh.unpaired_edge(Closure::Solid).is_some() {
            mesh.weld_equal_points();
        }
        let first = mesh.faces.first().and_then(|face| face.material);
        let material = first.filter(|_| mesh.faces.iter().all(|face| face.material == first));
        mesh.faces.iter_mut().filter(|_| material.is_some()).for_each(|face| face.material = None);
        Ok(Piece { name, content: Content::Facets(mesh), closure, material })
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(&self.content, Content::Facets(mesh) if mesh.is_empty())
    }
}

impl Document {
    pub(super) fn add_product(&mut self, product: Product) -> usize {
        self.products.push(product);
        self.products.len() - 1
    }

    pub(super) fn add_piece(&mut self, piece: Piece) -> usize {
        self.pieces.push(piece);
        self.pieces.len() - 1
    }

    fn check_copies(&self) -> Parsed<()> {
        let mut counts: Vec<usize> = Vec::new();
        for Product { pieces, members, cuts, .. } in &self.products {
            let placed = members.iter().chain(cuts).map(|member| counts[member.product]);
            counts.push(placed.fold(1 + pieces.len(), usize::saturating_add));
        }
        if self.roots.iter().map(|root| counts[*root]).fold(0, usize::saturating_add) > MAX_COPIES {
            return Err(Unreadable::new(format!(
                "it has more than {MAX_COPIES} objects, counting each copy"
            )));
        }
        Ok(())
    }

    /// Every copy of every mesh as one solid, for pieces that are closed only together.
    pub(super) fn flattened(self) -> Parsed<Document> {
        self.check_copies()?;
        let mut whole = Mesh::default();
        let mut pending: Vec<(usize, Affine)> =
            self.roots.iter().map(|root| (*root, Affine::IDENTITY)).collect();
        while let Some((product, placement)) = pending.pop() {
            let Product { pieces, members, .. } = &self.products[product];
            pending.extend(members.iter().map(|member| (member.product, placement.after(&member.placement))));
            for Piece { content, material, .. } in pieces.iter().map(|piece| &self.pieces[*piece]) {
                let Content::Facets(mesh) = content else { continue };
                if whole.triangles.len() + mesh.triangles.len() > MAX_TRIANGLES {
                    return Err(super::meshes::too_many_triangles());
                }
                let mut copy = mesh.clone();
                copy.faces.iter_mut().for_each(|face| face.material = face.material.or(*material));
                copy.transform(&placement);
                whole.append(&copy);
            }
        }
        Ok(Document {
            pieces: vec![Piece::of_facets(String::new(), whole, Closure::Solid)?],
            products: vec![Product { pieces: vec![0], ..Product::default() }],
            roots: vec![0],
            left_out: self.left_out,
        })
    }
}
