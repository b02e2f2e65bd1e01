//! Builds the glTF document and its buffer.
//!
//! Only leaves carry transforms. One that keeps angles stays on its node, so copies share a mesh;
//! any other is applied to a copy of the mesh, because glTF nodes cannot shear.

use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::buffer::Target;
use gltf_json::material::{AlphaMode, PbrBaseColorFactor, PbrMetallicRoughness, StrengthFactor};
use gltf_json::mesh::Semantic;
use gltf_json::validation::Checked::Valid;
use gltf_json::{self as json, Index};
use rustc_hash::FxHashMap;

use super::geometry::{self, Primitive};
use super::{MILLIMETRES_PER_METRE, UPRIGHT};
use crate::backend::{Assembly, Body, Content, Instance, polylines};
use crate::diagnostic::{Result, Span};
use crate::formats::round_for_file;
use crate::mesh::{Closure, Material, Mesh};
use crate::space::{Affine, Digest, Digester, Mat3, Vec3};

/// A primitive whose data is in the buffer, and the material that its faces had.
type Stored = (json::mesh::Primitive, Option<Material>);
type MaterialKey = ([u8; 4], u32, u32);

#[derive(Default)]
struct Document {
    root: json::Root,
    data: Vec<u8>,
    stored: FxHashMap<Digest, Vec<Stored>>,
    meshes: FxHashMap<(Digest, Option<MaterialKey>), Index<json::Mesh>>,
    materials: FxHashMap<(MaterialKey, bool), Index<json::Material>>,
}

fn key(material: Material) -> MaterialKey {
    (material.color, material.metallic.to_bits(), material.roughness.to_bits())
}

pub fn build(assembly: &Assembly) -> Result<(json::Root, Vec<u8>)> {
    let mut document = Document::default();
    let mut nodes = document.nodes(&assembly.roots, assembly)?;
    for part in &assembly.wires {
        nodes.push(document.wire(&part.name, &polylines(part, assembly.tolerance)?));
    }
    Ok(finish(document, nodes))
}

/// Named meshes as they are, without the checks and repairs that a solid gets.
pub fn build_shown(meshes: &[(&str, &Mesh)]) -> (json::Root, Vec<u8>) {
    let (mut document, mut nodes) = (Document::default(), Vec::new());
    for (name, mesh) in meshes.iter().filter(|(_, mesh)| !mesh.is_empty()) {
        let (mut mesh, digest) = ((*mesh).clone(), Digester::new("shown").text(name).finish());
        mesh.transform(&Affine::linear(UPRIGHT / MILLIMETRES_PER_METRE));
        let (stored, name) = (document.primitives(&mesh), Some(name.to_string()));
        document.stored.insert(digest, stored);
        let mesh = Some(document.mesh(digest, None, Closure::Sheet, &name));
        nodes.push(document.root.push(json::Node { name, mesh, ..Default::default() }));
    }
    finish(document, nodes)
}

fn finish(Document { mut root, data, .. }: Document, nodes: Vec<Index<json::Node>>) -> (json::Root, Vec<u8>) {
    root.asset.generator = Some("cagd".into());
    root.scene =
        Some(root.push(json::Scene { nodes, name: None, extensions: None, extras: Default::default() }));
    root.push(json::Buffer {
        byte_length: data.len().into(),
        name: None,
        uri: None,
        extensions: None,
        extras: Default::default(),
    });
    (root, data)
}

impl Document {
    /// The nodes of those instances that have anything in them.
    fn nodes(&mut self, instances: &[Instance], assembly: &Assembly) -> Result<Vec<Index<json::Node>>> {
        let mut nodes = Vec::new();
        for instance in instances {
            let mut node = json::Node { name: instance.name.clone(), ..Default::default() };
            match &instance.content {
                Content::Group(members) => {
                    node.children = Some(self.nodes(members, assembly)?).filter(|nodes| !nodes.is_empty())
                }
                Content::Body(leaf) if assembly.bodies[leaf.job].mesh.is_empty() => {}
                Content::Body(leaf) => {
                    let on_node = match leaf.placement.uniform_scale() {
                        Some(_) => leaf.placement,
                        None => Affine::translation(leaf.placement.shift),
                    };
                    let baked =
                        if on_node == leaf.placement { Mat3::identity() } else { leaf.placement.linear };
                    let digest = Digester::new("body").numbers(&[leaf.job as f64]).numbers(&baked).finish();
                    if !self.stored.contains_key(&digest) {
                        let stored =
                            self.store(assembly, &assembly.bodies[leaf.job], baked, &on_node, instance.span)?;
                        self.stored.insert(digest, stored);
                    }
                    node.mesh = Some(self.mesh(
                        digest,
                        leaf.material,
                        assembly.bodies[leaf.job].closure,
                        &instance.name,
                    ));
                    place(&mut node, &on_node);
                }
            }
            if node.mesh.is_some() || node.children.is_some() {
                nodes.push(self.root.push(node));
            }
        }
        Ok(nodes)
    }

    fn store(
        &mut self,
        assembly: &Assembly,
        body: &Body,
        baked: Mat3,
        on_node: &Affine,
        span: Span,
    ) -> Result<Vec<Stored>> {
        let mut mesh = (*body.mesh).clone();
        mesh.transform(&Affine::linear(UPRIGHT * baked / MILLIMETRES_PER_METRE));
        let locate = |at| (span, on_node.point(&(UPRIGHT.tr_mul(&at) * MILLIMETRES_PER_METRE)));
        round_for_file(&mut mesh, body.closure, assembly, locate)?;
        Ok(self.primitives(&mesh))
    }

    fn primitives(&mut self, mesh: &Mesh) -> Vec<Stored> {
        geometry::primitives(mesh)
            .iter()
            .map(|primitive| (self.primitive(primitive), primitive.material))
            .collect()
    }

    /// A node with a line strip for each polyline.
    fn wire(&mut self, name: &str, polylines: &[Vec<Vec3>]) -> Index<json::Node> {
        let strip = |points: &Vec<Vec3>| {
            let single =
                |point: &Vec3| (UPRIGHT * point / MILLIMETRES_PER_METRE).map(|c| c as f32 + 0.0).into();
            let positions = self.positions(&points.iter().map(single).collect::<Vec<_>>());
            json::mesh::Primitive {
                attributes: [(Valid(Semantic::Positions), positions)].into(),
                indices: None,
                material: Some(self.material(Material::PLAIN, false)),
                mode: Valid(json::mesh::Mode::LineStrip),
                targets: None,
                extensions: None,
                extras: Default::default(),
            }
        };
        let (primitives, name) = (polylines.iter().map(strip).collect(), Some(name.to_string()));
        let mesh = json::Mesh {
            primitives,
            name: name.clone(),
            weights: None,
            extensions: None,
            extras: Default::default(),
        };
        let mesh = Some(self.root.push(mesh));
        self.root.push(json::Node { name, mesh, ..Default::default() })
    }

    fn vectors(&mut self, vectors: &[[f32; 3]]) -> Index<json::Accessor> {
        let bytes = vectors.as_flattened().iter().flat_map(|c| c.to_le_bytes());
        self.accessor(bytes, vectors.len(), Type::Vec3, ComponentType::F32)
    }

    fn positions(&mut self, points: &[[f32; 3]]) -> Index<json::Accessor> {
        let extreme = |pick: fn(f32, f32) -> f32| {
            let corner = points.iter().copied().reduce(|a, b| [0, 1, 2].map(|axis| pick(a[axis], b[axis])));
            corner.map(|corner| json::Value::from(corner.to_vec()))
        };
        let positions = self.vectors(points);
        let accessor = &mut self.root.accessors[positions.value()];
        (accessor.min, accessor.max) = (extreme(f32::min), extreme(f32::max));
        positions
    }

    fn primitive(&mut self, primitive: &Primitive) -> json::mesh::Primitive {
        let count = primitive.positions.len();
        let (positions, normals) = (self.positions(&primitive.positions), self.vectors(&primitive.normals));
        let coordinates = (!primitive.coordinates.is_empty()).then(|| {
            let bytes = primitive.coordinates.as_flattened().iter().flat_map(|c| c.to_le_bytes());
            (Valid(Semantic::TexCoords(0)), self.accessor(bytes, count, Type::Vec2, ComponentType::F32))
        });
        let attributes = [(Valid(Semantic::Positions), positions), (Valid(Semantic::Normals), normals)];
        // The largest index of a type is reserved, so 16 bits serve up to 65,535 vertices.
        let (width, kind) =
            if count <= usize::from(u16::MAX) { (2, ComponentType::U16) } else { (4, ComponentType::U32) };
        let bytes = primitive.indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(width));
        json::mesh::Primitive {
            attributes: attributes.into_iter().chain(coordinates).collect(),
            indices: Some(self.accessor(bytes, primitive.indices.len(), Type::Scalar, kind)),
            material: None,
            mode: Valid(json::mesh::Mode::Triangles),
            targets: None,
            extensions: None,
            extras: Default::default(),
        }
    }

    fn accessor(
        &mut self,
        bytes: impl Iterator<Item = u8>,
        count: usize,
        shape: Type,
        kind: ComponentType,
    ) -> Index<json::Accessor> {
        let start = self.data.len();
        self.data.extend(bytes);
        let view = self.root.push(json::buffer::View {
            buffer: Index::new(0),
            byte_length: (self.data.len() - start).into(),
            byte_offset: Some(start.into()),
            byte_stride: None,
            name: None,
            target: Some(Valid(if shape == Type::Scalar {
                Target::ElementArrayBuffer
            } else {
                Target::ArrayBuffer
            })),
            extensions: None,
            extras: Default::default(),
        });
        self.data.resize(self.data.len().next_multiple_of(4), 0);
        self.root.push(json::Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: count.into(),
            component_type: Valid(GenericComponentType(kind)),
            type_: Valid(shape),
            min: None,
            max: None,
            name: None,
            normalized: false,
            sparse: None,
            extensions: None,
            extras: Default::default(),
        })
    }

    /// Copies that are painted differently are different meshes over the same data.
    fn mesh(
        &mut self,
        stored: Digest,
        paint: Option<Material>,
        closure: Closure,
        name: &Option<String>,
    ) -> Index<json::Mesh> {
        if let Some(mesh) = self.meshes.get(&(stored, paint.map(key))) {
            return *mesh;
        }
        let primitives = self.stored[&stored].clone();
        let painted = |(primitive, face_material): Stored| json::mesh::Primitive {
            material: Some(
                self.material(paint.or(face_material).unwrap_or(Material::PLAIN), closure == Closure::Sheet),
            ),
            ..primitive
        };
        let primitives = primitives.into_iter().map(painted).collect();
        let mesh = self.root.push(json::Mesh {
            primitives,
            name: name.clone(),
            weights: None,
            extensions: None,
            extras: Default::default(),
        });
        self.meshes.insert((stored, paint.map(key)), mesh);
        mesh
    }

    fn material(&mut self, material: Material, double_sided: bool) -> Index<json::Material> {
        let [red, green, blue, alpha] = material.color;
        *self.materials.entry((key(material), double_sided)).or_insert_with(|| {
            self.root.push(json::Material {
                name: Some(format!("#{red:02x}{green:02x}{blue:02x}")),
                alpha_mode: Valid(if alpha < u8::MAX { AlphaMode::Blend } else { AlphaMode::Opaque }),
                double_sided,
                pbr_metallic_roughness: PbrMetallicRoughness {
                    base_color_factor: PbrBaseColorFactor([
                        linear(red),
                        linear(green),
                        linear(blue),
                        f32::from(alpha) / 255.0,
                    ]),
                    metallic_factor: StrengthFactor(material.metallic),
                    roughness_factor: StrengthFactor(material.roughness),
                    ..Default::default()
                },
                ..Default::default()
            })
        })
    }
}

/// From sRGB, as CSS gives colours, to the linear light that glTF stores.
fn linear(channel: u8) -> f32 {
    let value = f64::from(channel) / 255.0;
    (if value <= 0.04045 { value / 12.92 } else { libm::pow((value + 0.055) / 1.055, 2.4) }) as f32
}

/// Gives a node a placement that keeps angles. A mirror becomes a negative scale along x.
fn place(node: &mut json::Node, placement: &Affine) {
    let size = placement.uniform_scale().unwrap_or(1.0);
    let scale = Vec3::new(if placement.mirrors() { -size } else { size }, size, size);
    let turn = UPRIGHT * placement.linear * UPRIGHT.transpose() * Mat3::from_diagonal(&scale.map(f64::recip));
    let quaternion =
        nalgebra::UnitQuaternion::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(turn));
    let single = |c: f64| c as f32 + 0.0;
    let rotation: [f32; 4] = quaternion.coords.map(single).into();
    node.translation = Some((UPRIGHT * placement.shift / MILLIMETRES_PER_METRE).map(single).into())
        .filter(|t| *t != [0.0; 3]);
    node.rotation = (rotation != [0.0, 0.0, 0.0, 1.0]).then_some(json::scene::UnitQuaternion(rotation));
    node.scale = Some(scale.map(single).into()).filter(|scale| *scale != [1.0; 3]);
}
