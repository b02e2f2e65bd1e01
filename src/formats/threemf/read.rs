//! Reads the build of a 3MF file into products, following components into the archive's other models.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::MODEL_PATH;
use super::model::{Model, Object, Reference};
use super::package::{Package, normal_name};
use super::slicers::{self, Extent, Part, Role, Settings};
use crate::formats::meshes::too_many_triangles;
use crate::formats::products::{Document, Member, Piece, Product, Wanted};
use crate::formats::{MAX_DATA_BYTES, Parsed, Unreadable, read_bytes};
use crate::mesh::{Closure, MAX_TRIANGLES, Mesh};
use crate::space::{Affine, deeper};

struct Walk<'a> {
    package: Package<'a>,
    wanted: Wanted,
    main_path: String,
    /// An object is taken out once it is reached.
    models: FxHashMap<String, Model>,
    settings: FxHashMap<u32, Settings>,
    /// The product of each object. It has none while its components are being walked.
    reached: FxHashMap<(String, u32), Option<usize>>,
    triangles: usize,
    document: Document,
}

pub fn read(path: &Path, wanted: Wanted) -> Parsed<Document> {
    let bytes = read_bytes(path, MAX_DATA_BYTES)?;
    let mut package = Package::open(&bytes)?;
    let main_path = main_path(&mut package)?;
    let mut main = Model::read(&mut package, &main_path)?;
    let build = std::mem::take(&mut main.build);
    let settings = slicers::settings(&mut package)?;
    let main_path = normal_name(&main_path);
    let models = [(main_path.clone(), main)].into_iter().collect();
    let (reached, document) = Default::default();
    let mut walk = Walk { package, wanted, main_path, models, settings, reached, triangles: 0, document };
    let members = build.into_iter().map(|item| walk.member(item, None)).collect::<Parsed<_>>()?;
    let mut document = walk.document;
    document.roots = vec![document.add_product(Product { members, ..Product::default() })];
    if document.pieces.is_empty() {
        let nothing = || Unreadable::new("its build has no triangles");
        return Err(document.left_out.into_iter().next().unwrap_or_else(nothing));
    }
    Ok(document)
}

fn main_path(package: &mut Package) -> Parsed<String> {
    const RELATIONSHIPS: &str = "_rels/.rels";
    let mut found = None;
    if package.has(RELATIONSHIPS) {
        package.elements(RELATIONSHIPS, |element| {
            if let [Some(kind), Some(target)] = element.values(["Type", "Target"])?
                && kind.ends_with("/3dmodel")
            {
                found.get_or_insert(target.into_owned());
            }
            Ok(())
        })?;
    }
    Ok(found.unwrap_or(MODEL_PATH.into()))
}

impl Walk<'_> {
    /// `part` is what a slicer says of it, as a component.
    fn member(
        &mut self,
        Reference { path, id, placement }: Reference,
        part: Option<&Part>,
    ) -> Parsed<Member> {
        let key = (path, id);
        let product = match self.reached.get(&key) {
            Some(known) => {
                known.ok_or_else(|| Unreadable::new(format!("its object {id} is a component of itself")))?
            }
            None => {
                self.reached.insert(key.clone(), None);
                let product = deeper(|| self.product(&key.0, id, part))?;
                let product = self.document.add_product(product);
                self.reached.insert(key, Some(product));
                product
            }
        };
        Ok(Member { name: String::new(), product, placement })
    }

    fn product(&mut self, path: &str, id: u32, part: Option<&Part>) -> Parsed<Product> {
        if !self.models.contains_key(path) {
            self.models.insert(path.into(), Model::read(&mut self.package, path)?);
        }
        let object = self.models.get_mut(path).and_then(|model| model.objects.remove(&id));
        let Object { name, kind, mesh, components } = object.ok_or_else(|| {
            Unreadable::new(format!("it uses an object {id}, which its `{}` lacks", path.escape_debug()))
        })?;
        let settings =
            (path == self.main_path).then(|| self.settings.remove(&id)).flatten().unwrap_or_default();
        let names = [name, settings.name, part.map_or(String::new(), |part| part.name.clone())];
        let mut product = Product {
            name: names.into_iter().find(|name| !name.is_empty()).unwrap_or_default(),
            ..Product::default()
        };
        for component in components {
            let part = settings.parts.iter().find(|part| part.extent == Extent::Component(component.id));
            match part.map_or(Role::Material, |part| part.role) {
                Role::Material => product.members.push(self.member(component, part)?),
                Role::Negative => product.cuts.push(self.member(component, part)?),
                Role::Modifier => {}
            }
        }
        let closure = match kind.as_str() {
            "surface" if self.wanted == Wanted::All => Closure::Sheet,
            // Slicers give their negative parts this type.
            "other" if part.is_some() => Closure::Solid,
            "surface" | "support" | "solidsupport" | "other" if !mesh.is_empty() => {
                let hint = if kind == "surface" { "; `read_group` and `read_surface` read it" } else { "" };
                let reason = format!("its object {id} is left out, since it has the type {kind:?}{hint}");
                self.document.left_out.push(Unreadable::new(reason));
                return Ok(product);
            }
            _ => Closure::Solid,
        };
        let runs = settings.parts.iter().filter_map(|part| match &part.extent {
            Extent::Triangles(run) => Some((part, run.clone())),
            Extent::Component(_) => None,
        });
        let runs: Vec<_> = runs.collect();
        // Runs that do not cover the mesh were written for another, and the file has been edited since.
        let end = runs
            .iter()
            .try_fold(0, |at, (_, run)| (*run.start() == at && at <= *run.end()).then(|| run.end() + 1));
        if runs.len() < 2 || end != Some(mesh.triangles.len()) {
            product.pieces.extend(self.piece(String::new(), mesh, closure)?);
            return Ok(product);
        }
        for (part, run) in runs.into_iter().filter(|(part, _)| part.role != Role::Modifier) {
            let piece =
                self.piece(part.name.clone(), mesh.subset(mesh.triangles[run].iter().copied()), closure)?;
            if part.role == Role::Material {
                product.pieces.extend(piece);
            } else {
                let tool = self
                    .document
                    .add_product(Product { pieces: Vec::from_iter(piece), ..Product::default() });
                product.cuts.push(Member { name: String::new(), product: tool, placement: Affine::IDENTITY });
            }
        }
        Ok(product)
    }

    fn piece(&mut self, name: String, mut mesh: Mesh, closure: Closure) -> Parsed<Option<usize>> {
        self.triangles += mesh.triangles.len();
        if self.triangles > MAX_TRIANGLES {
            return Err(too_many_triangles());
        }
        mesh.drop_collapsed_triangles();
        let piece = Piece::of_facets(name, mesh, closure)?;
        Ok((!piece.is_empty()).then(|| self.document.add_piece(piece)))
    }
}
