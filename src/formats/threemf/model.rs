//! One model document of a 3MF archive: its objects, with their meshes or components, and its build.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::package::{Element, Package, index, normal_name};
use crate::formats::{Parsed, text};
use crate::mesh::{Face, MAX_TRIANGLES, Material, Mesh};
use crate::space::{Affine, Mat3, Vec3};

/// Extensions that a file may require. The first three are read, and the rest leave its meshes whole.
const KNOWN: [&str; 6] = ["/core/", "/production/", "/material/", "/trianglesets/", "bambulab", "slic3r"];
/// Elements that give an object a shape that is not in its mesh.
const UNREAD: [&str; 5] = ["beamlattice", "booleanshape", "displacementmesh", "levelset", "mirrormesh"];
const UNITS: [(&str, f64); 6] = [
    ("micron", 1e-3),
    ("millimeter", 1.0),
    ("centimeter", 10.0),
    ("inch", 25.4),
    ("foot", 304.8),
    ("meter", 1e3),
];

#[derive(Default)]
pub struct Model {
    pub objects: FxHashMap<u32, Object>,
    pub build: Vec<Reference>,
}

#[derive(Default)]
pub struct Object {
    pub name: String,
    pub kind: String,
    /// Its triangles are those of the file, in order, so one may repeat a corner.
    pub mesh: Mesh,
    pub components: Vec<Reference>,
}

pub struct Reference {
    /// The normal name of the document that has the object.
    pub path: String,
    pub id: u32,
    pub placement: Affine,
}

#[derive(Default)]
struct Parser {
    path: String,
    unit: Option<f64>,
    model: Model,
    /// The colours of each group of them.
    palettes: FxHashMap<u32, Vec<[u8; 4]>>,
    /// The id of the object or the group that was opened last.
    id: u32,
    object: Option<Object>,
    /// The group and the index of the object's own colour.
    paint: [Option<u32>; 2],
    faces: FxHashMap<Option<[u8; 4]>, u32>,
    triangles: usize,
}

impl Model {
    pub fn read(package: &mut Package, path: &str) -> Parsed<Model> {
        let mut parser = Parser { path: normal_name(path), ..Parser::default() };
        package.elements(path, |element| parser.element(element))?;
        parser.start(0);
        Ok(parser.model)
    }
}

fn optional(value: &Option<Cow<str>>) -> Option<u32> {
    value.as_ref()?.trim().parse().ok()
}

impl Parser {
    /// Ends the object before.
    fn start(&mut self, id: u32) {
        self.model.objects.extend(self.object.take().map(|object| (self.id, object)));
        self.faces.clear();
        self.id = id;
    }

    fn element(&mut self, element: &Element) -> Result<(), String> {
        let Some(unit) = self.unit else { return self.root(element) };
        match (element.parent, element.name(), &mut self.object) {
            ("vertices", "vertex", Some(object)) => {
                let number = |value: Option<Cow<str>>| text::number(value?.trim());
                let [Some(x), Some(y), Some(z)] = element.values(["x", "y", "z"])?.map(number) else {
                    return Err("needs numbers for `x`, `y` and `z`".into());
                };
                object.mesh.points.push(Vec3::new(x, y, z) * unit);
            }
            ("triangles", "triangle", Some(Object { mesh, .. })) => {
                let [a, b, c, group, entry] = element.values(["v1", "v2", "v3", "pid", "p1"])?;
                let corners = [index(&a, "v1")?, index(&b, "v2")?, index(&c, "v3")?];
                if let Some(corner) = corners.iter().find(|corner| **corner as usize >= mesh.points.len()) {
                    return Err(format!(
                        "uses vertex {corner}, but its object has {}, from 0",
                        mesh.points.len()
                    ));
                } else if self.triangles == MAX_TRIANGLES {
                    return Err(format!("is past the limit of {MAX_TRIANGLES}"));
                }
                self.triangles += 1;
                let paint = optional(&group).or(self.paint[0]).zip(optional(&entry).or(self.paint[1]));
                let color =
                    paint.and_then(|(group, entry)| self.palettes.get(&group)?.get(entry as usize).copied());
                let material = color.map(|color| Material { color, ..Material::PLAIN });
                let face = *self
                    .faces
                    .entry(color)
                    .or_insert_with(|| mesh.add_face(Face { material, ..Face::faceted() }));
                mesh.triangles.push(crate::mesh::Triangle { corners, face });
            }
            ("resources", "object", _) => {
                let [id, name, kind, group, entry] =
                    element.values(["id", "name", "type", "pid", "pindex"])?;
                self.start(index(&id, "id")?);
                if self.model.objects.contains_key(&self.id) {
                    return Err(format!("has the id {}, as another has", self.id));
                }
                self.paint = [optional(&group), optional(&entry).or(Some(0))];
                let (name, kind) = (name.unwrap_or_default().into(), kind.unwrap_or("model".into()).into());
                self.object = Some(Object { name, kind, ..Object::default() });
            }
            ("resources", "basematerials" | "colorgroup", _) => {
                self.start(index(&element.values(["id"])?[0], "id")?)
            }
            ("basematerials", "base", _) | ("colorgroup", "color", _) => {
                let written = element.values(["displaycolor", "color"])?.into_iter().flatten().next();
                let color = csscolorparser::parse(&written.unwrap_or_default()).map(|color| color.to_rgba8());
                self.palettes.entry(self.id).or_default().push(color.unwrap_or(Material::PLAIN.color));
            }
            ("components", "component", Some(object)) => {
                object.components.push(reference(element, &self.path, unit)?)
            }
            ("build", "item", _) => self.model.build.push(reference(element, &self.path, unit)?),
            (_, name, _) if UNREAD.contains(&name) => {
                return Err("is not read; export the model as meshes".into());
            }
            _ => {}
        }
        Ok(())
    }

    fn root(&mut self, element: &Element) -> Result<(), String> {
        if element.name() != "model" {
            return Err("is no model".into());
        }
        let [unit, required] = element.values(["unit", "requiredextensions"])?;
        for prefix in required.unwrap_or_default().split_whitespace() {
            let [namespace] = element.values([prefix])?;
            if let Some(unknown) = namespace.filter(|uri| !KNOWN.iter().any(|known| uri.contains(known))) {
                return Err(format!("needs the extension {unknown:?}, which is not read"));
            }
        }
        let unit = unit.unwrap_or("millimeter".into());
        let known = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()));
        self.unit = Some(known.ok_or_else(|| format!("has the unit {unit:?}, which 3MF does not know"))?.1);
        Ok(())
    }
}

fn reference(element: &Element, model_path: &str, unit: f64) -> Result<Reference, String> {
    let [id, path, transform] = element.values(["objectid", "path", "transform"])?;
    let mut placement = Affine::IDENTITY;
    if let Some(transform) = transform.filter(|transform| !transform.trim().is_empty()) {
        let numbers: Option<Vec<f64>> = transform.split_whitespace().map(text::number).collect();
        let numbers =
            numbers.filter(|numbers| numbers.len() == 12).ok_or("needs 12 numbers for `transform`")?;
        // Points are rows in 3MF, so its rows are our columns.
        let shift = Vec3::from_column_slice(&numbers[9..]) * unit;
        placement = Affine { linear: Mat3::from_column_slice(&numbers[..9]), shift };
        placement.inverse().ok_or("has a transform that flattens its object")?;
    }
    Ok(Reference {
        path: path.map_or(model_path.into(), |path| normal_name(&path)),
        id: index(&id, "objectid")?,
        placement,
    })
}
