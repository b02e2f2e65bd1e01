//! Reads the default scene of a glTF 2.0 file into products: one for each node, with a piece for each mesh.
//!
//! The format has no solids, so a mesh is one if it is closed. Textures, skins and animations are not read.

use std::path::{Path, PathBuf};

use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Node, Root};
use nalgebra::{Matrix4, Quaternion, UnitQuaternion};
use rustc_hash::FxHashMap;

use super::accessors::{Buffers, chunks, item};
use super::{MILLIMETRES_PER_METRE, UPRIGHT};
use crate::formats::meshes::too_many_triangles;
use crate::formats::products::{Content, Document, Member, Piece, Product, Wanted};
use crate::formats::{MAX_DATA_BYTES, Parsed, Unreadable, read_bytes, text};
use crate::mesh::{Closure, Face, MAX_TRIANGLES, Material, Mesh};
use crate::space::{Affine, Mat3, Vec3, deeper};

/// A required extension with one of these in its name has no bearing on shapes, or is read.
const HARMLESS: [&str; 5] = ["material", "texture", "light", "technique", "mesh_quantization"];
/// Passing over this one loses copies, even where it is not required.
const INSTANCING: &str = "EXT_mesh_gpu_instancing";

struct Walk<'a> {
    root: &'a Root,
    buffers: Buffers<'a>,
    /// The piece of each mesh, unless that has no triangles.
    pieces: FxHashMap<usize, Option<usize>>,
    /// The product of each node. It has none while its children are being walked.
    reached: FxHashMap<usize, Option<usize>>,
    /// The points and triangles so far.
    size: [usize; 2],
    document: Document,
}

pub fn read(path: &Path, wanted: Wanted, beside: &mut Vec<PathBuf>) -> Parsed<Document> {
    let bytes = read_bytes(path, MAX_DATA_BYTES)?;
    let (json, chunk) = chunks(&bytes)?;
    // Some programs pad the chunk with zeros.
    let padding = json.iter().rev().take_while(|byte| chunk.is_some() && **byte == 0).count();
    let root = &parse(&text::decode(&json[..json.len() - padding])?)?;
    let buffers = Buffers::load(root, chunk, path, beside)?;
    let (pieces, reached, size, document) = Default::default();
    let mut walk = Walk { root, buffers, pieces, reached, size, document };
    let tops: Vec<usize> = if root.scenes.is_empty() {
        let children: rustc_hash::FxHashSet<usize> = root
            .nodes
            .iter()
            .flat_map(|node| node.children.iter().flatten())
            .map(|child| child.value())
            .collect();
        (0..root.nodes.len()).filter(|node| !children.contains(node)).collect()
    } else {
        let scene = item(&root.scenes, root.scene.map_or(0, |scene| scene.value()), "scene")?;
        scene.nodes.iter().map(|node| node.value()).collect()
    };
    let members = walk.members(tops)?;
    let mut document = walk.document;
    document.roots = vec![document.add_product(Product { members, ..Product::default() })];
    if document.pieces.is_empty() {
        Err(Unreadable::new("its scene has no triangles"))
    } else if wanted == Wanted::Solids && document.pieces.iter().any(|piece| piece.closure == Closure::Sheet)
    {
        document.flattened()
    } else {
        Ok(document)
    }
}

fn parse(json: &str) -> Parsed<Root> {
    let mut value: serde_json::Value = serde_json::from_str(json)
        .map_err(|error| Unreadable::new(format!("its JSON is not well-formed: {error}")))?;
    if !value["asset"]["version"].as_str().is_some_and(|version| version.starts_with('2')) {
        return Err(Unreadable::new("it is not glTF 2"));
    }
    let listed =
        |name: &str| value[name].as_array().into_iter().flatten().filter_map(|extension| extension.as_str());
    let needed = listed("extensionsRequired").filter(|name| !HARMLESS.iter().any(|word| name.contains(word)));
    if let Some(name) = needed.chain(listed("extensionsUsed").filter(|name| *name == INSTANCING)).next() {
        return Err(Unreadable::new(format!(
            "it needs the extension {name:?}, which is not read; export it without"
        )));
    }
    // A fault in what is not read is no reason to refuse the rest.
    if let Some(lists) = value.as_object_mut() {
        let unread = ["animations", "cameras", "images", "samplers", "textures", "extensions"];
        lists.retain(|name, _| !unread.contains(&name.as_str()));
    }
    // `gltf-json` needs this list, which a scene may lack.
    for scene in value.get_mut("scenes").and_then(|scenes| scenes.as_array_mut()).into_iter().flatten() {
        scene.as_object_mut().map(|scene| scene.entry("nodes").or_insert(serde_json::json!([])));
    }
    serde_json::from_value(value)
        .map_err(|error| Unreadable::new(format!("it breaks the rules of glTF: {error}")))
}

/// From metres with Y up. Single precision holds a round number of millimetres, but not of metres.
fn in_millimetres(point: Vec3) -> Vec3 {
    (UPRIGHT.tr_mul(&point) * MILLIMETRES_PER_METRE).map(|c| f64::from(c as f32))
}

fn placement(node: &Node) -> Affine {
    let vector =
        |given: Option<[f32; 3]>, default: f32| Vec3::from(given.unwrap_or([default; 3]).map(f64::from));
    let (linear, shift): (Mat3, Vec3) = match node.matrix {
        Some(numbers) => {
            let matrix = Matrix4::from_column_slice(&numbers.map(f64::from));
            (matrix.fixed_view::<3, 3>(0, 0).into(), matrix.fixed_view::<3, 1>(0, 3).into())
        }
        None => {
            let [x, y, z, w] = node.rotation.unwrap_or_default().0.map(f64::from);
            let turn = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 0.0).unwrap_or_default();
            let scale = Mat3::from_diagonal(&vector(node.scale, 1.0));
            (turn.to_rotation_matrix().matrix() * scale, vector(node.translation, 0.0))
        }
    };
    Affine { linear: UPRIGHT.transpose() * linear * UPRIGHT, shift: in_millimetres(shift) }
}

/// From the linear light that glTF stores, to sRGB.
fn encoded(light: f32) -> u8 {
    let light = f64::from(light);
    (255.0 * if light <= 0.0031308 { 12.92 * light } else { 1.055 * libm::pow(light, 1.0 / 2.4) - 0.055 })
        .round() as u8
}

impl Walk<'_> {
    fn leave_out(&mut self, reason: &str) {
        let remark = Unreadable::new(reason);
        if !self.document.left_out.contains(&remark) {
            self.document.left_out.push(remark);
        }
    }

    fn members(&mut self, nodes: impl IntoIterator<Item = usize>) -> Parsed<Vec<Member>> {
        let mut members = Vec::new();
        for index in nodes {
            let placement = placement(item(&self.root.nodes, index, "node")?);
            if placement.inverse().is_some() {
                members.push(Member {
                    name: String::new(),
                    product: deeper(|| self.product(index))?,
                    placement,
                });
            } else {
                self.leave_out("a node that is scaled to nothing is left out");
            }
        }
        Ok(members)
    }

    fn product(&mut self, index: usize) -> Parsed<usize> {
        if let Some(known) = self.reached.get(&index) {
            return known.ok_or_else(|| Unreadable::new(format!("its node {index} is inside itself")));
        }
        self.reached.insert(index, None);
        let node = &self.root.nodes[index];
        if node.skin.is_some() {
            self.leave_out("skins are left out, so a mesh that has one is not in its pose");
        }
        let members = self.members(node.children.iter().flatten().map(|child| child.value()))?;
        let piece = node.mesh.map(|mesh| self.piece(mesh.value())).transpose()?.flatten();
        let of_mesh =
            piece.filter(|_| members.is_empty()).map(|piece| self.document.pieces[piece].name.clone());
        let name = node.name.clone().or(of_mesh).unwrap_or_default();
        let product = self.document.add_product(Product {
            name,
            pieces: Vec::from_iter(piece),
            members,
            cuts: Vec::new(),
        });
        self.reached.insert(index, Some(product));
        Ok(product)
    }

    fn piece(&mut self, index: usize) -> Parsed<Option<usize>> {
        if let Some(known) = self.pieces.get(&index) {
            return Ok(*known);
        }
        let given = item(&self.root.meshes, index, "mesh")?;
        if given.weights.iter().flatten().any(|weight| *weight != 0.0) {
            self.leave_out("morph targets are left out, so a mesh that has them keeps its first shape");
        }
        let mut mesh = Mesh::default();
        // Primitives may share their points. This has the range of each accessor's.
        let mut points = FxHashMap::default();
        for primitive in &given.primitives {
            self.add_primitive(primitive, &mut mesh, &mut points)?;
        }
        let mut piece = Piece::of_facets(given.name.clone().unwrap_or_default(), mesh, Closure::Solid)?;
        if matches!(&piece.content, Content::Facets(mesh) if mesh.has_boundary()) {
            piece.closure = Closure::Sheet;
        }
        let piece = (!piece.is_empty()).then(|| self.document.add_piece(piece));
        self.pieces.insert(index, piece);
        Ok(piece)
    }

    fn add_primitive(
        &mut self,
        primitive: &Primitive,
        mesh: &mut Mesh,
        points: &mut FxHashMap<usize, std::ops::Range<u32>>,
    ) -> Parsed<()> {
        let (Valid(mode @ (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan)), Some(positions)) =
            (primitive.mode, primitive.attributes.get(&Valid(Semantic::Positions)))
        else {
            self.leave_out("points and lines are left out");
            return Ok(());
        };
        let first = mesh.points.len() as u32;
        if !points.contains_key(&positions.value()) {
            let numbers = self.buffers.numbers(*positions, 3)?;
            mesh.points.extend(numbers.chunks(3).map(|point| in_millimetres(Vec3::from_column_slice(point))));
            self.size[0] += numbers.len() / 3;
        }
        let range = points.entry(positions.value()).or_insert(first..mesh.points.len() as u32).clone();
        let corners: Vec<u32> = match primitive.indices {
            Some(indices) => {
                let vertex = |number: f64| range.clone().nth(number as usize).filter(|_| number >= 0.0);
                let corners: Option<_> = self.buffers.numbers(indices, 1)?.into_iter().map(vertex).collect();
                corners.ok_or_else(|| {
                    Unreadable::new(format!("its accessor {indices} uses a vertex that the mesh lacks"))
                })?
            }
            None => range.collect(),
        };
        self.size[1] += if mode == Mode::Triangles { corners.len() / 3 } else { corners.len() };
        if self.size[0] > 3 * MAX_TRIANGLES || self.size[1] > MAX_TRIANGLES {
            return Err(too_many_triangles());
        }
        let material = primitive.material.map(|index| self.material(index.value())).transpose()?;
        let face = mesh.add_face(Face { material, ..Face::faceted() });
        match mode {
            Mode::Triangles if !corners.len().is_multiple_of(3) => {
                return Err(Unreadable::new(format!(
                    "it has a list of triangles with {} corners",
                    corners.len()
                )));
            }
            Mode::Triangles => corners.chunks(3).for_each(|three| mesh.add_polygon(three, face)),
            Mode::TriangleFan if corners.len() >= 3 => mesh.add_polygon(&corners, face),
            _ => corners.windows(3).enumerate().for_each(|(step, three)| {
                mesh.add_polygon(&[three[step % 2], three[1 - step % 2], three[2]], face);
            }),
        }
        Ok(())
    }

    fn material(&self, index: usize) -> Parsed<Material> {
        let paint = &item(&self.root.materials, index, "material")?.pbr_metallic_roughness;
        let [red, green, blue, alpha] = paint.base_color_factor.0;
        Ok(Material {
            color: [encoded(red), encoded(green), encoded(blue), (255.0 * alpha).round() as u8],
            metallic: paint.metallic_factor.0.clamp(0.0, 1.0),
            roughness: paint.roughness_factor.0.clamp(0.0, 1.0),
        })
    }
}
