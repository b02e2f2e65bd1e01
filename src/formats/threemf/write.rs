//! Writes 3MF: a build item for each part, in millimetres with Z up.
//!
//! PrusaSlicer makes an object of each component and drops it onto the bed, so the members of a part are written as one
//! mesh, with their names on runs of its triangles. Parts that are copies share a mesh if they are only moved, turned or
//! evenly scaled, because slicers differ in what they make of a mirror or a stretch. Each colour has a group of its own,
//! since OrcaSlicer keeps one colour for each.

use std::fmt::Write as _;
use std::io::{Cursor, Write as _};

use rustc_hash::FxHashMap;

use super::{MODEL_PATH, VOLUMES_PATH};
use crate::backend::{Assembly, Content, Instance, Operand};
use crate::diagnostic::{Diagnostic, Result, number};
use crate::formats::world_meshes::{WorldMesh, single, world_meshes};
use crate::formats::{round_for_file, xml_text};
use crate::mesh::{Closure, Material, Mesh};
use crate::space::{Affine, Digest, Digester};

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const CONTENT_TYPES: &str = "<Types xmlns=\"http://schemas.openxmlformats.org/package/2006/content-types\">\
<Default Extension=\"rels\" ContentType=\"application/vnd.openxmlformats-package.relationships+xml\"/>\
<Default Extension=\"model\" ContentType=\"application/vnd.ms-package.3dmanufacturing-3dmodel+xml\"/>\
<Default Extension=\"config\" ContentType=\"application/xml\"/></Types>\n";
const RELATIONSHIPS: &str = "<Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">\
<Relationship Target=\"/3D/3dmodel.model\" Id=\"rel0\" \
Type=\"http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel\"/></Relationships>\n";
const MODEL: &str = "<model unit=\"millimeter\" xml:lang=\"en-US\" \
xmlns=\"http://schemas.microsoft.com/3dmanufacturing/core/2015/02\" \
xmlns:m=\"http://schemas.microsoft.com/3dmanufacturing/material/2015/02\" \
xmlns:t=\"http://schemas.microsoft.com/3dmanufacturing/trianglesets/2021/07\">\n\
<metadata name=\"Application\">cagd</metadata>\n<resources>\n";

#[derive(Default)]
struct Model {
    palettes: String,
    objects: String,
    /// The objects of PrusaSlicer's own document, which names their runs of triangles.
    volumes: String,
    last_id: usize,
    /// The id of each colour's group.
    colors: FxHashMap<[u8; 4], usize>,
    /// The id and name of each mesh object.
    meshes: FxHashMap<Digest, (usize, Option<String>)>,
}

/// A name, and the first and last triangle that it is for.
type Run = (String, [usize; 2]);

pub fn write(assembly: &Assembly) -> Result<Vec<u8>> {
    let mut model = Model::default();
    let mut items = String::new();
    for root in &assembly.roots {
        let name = root.name.as_deref().unwrap_or_default();
        let bodies: Vec<_> = root.all_leaves().iter().map(|leaf| &assembly.bodies[leaf.job]).collect();
        if bodies.iter().any(|body| body.closure == Closure::Sheet) {
            let message =
                format!("the part `{name}` has a surface, for which PrusaSlicer refuses the whole 3MF file");
            assembly.warn(
                Diagnostic::warning(root.span, message).hint("`thicken` it, or leave it out with `--part`"),
            );
        }
        let part = (bodies.len() > 1).then(|| assembly.only(name));
        items += &match part.as_ref().map(|part| part.check_size().map(|_| part)) {
            Some(Ok(part)) => {
                format!("<item objectid=\"{}\"/>\n", model.merged(&root.name, world_meshes(part)?))
            }
            Some(Err(_)) => {
                let message = format!(
                    "the part `{name}` has too many triangles for one mesh, so its members share theirs"
                );
                assembly.warn(
                    Diagnostic::warning(root.span, message).note("PrusaSlicer drops each onto the bed"),
                );
                model.uses("item", std::slice::from_ref(root), assembly)?
            }
            None => model.uses("item", std::slice::from_ref(root), assembly)?,
        };
    }
    let document =
        [MODEL, &model.palettes, &model.objects, "</resources>\n<build>\n", &items, "</build>\n</model>\n"];
    let volumes = ["<config>\n", &model.volumes, "</config>\n"];
    let mut entries = vec![
        ("[Content_Types].xml", &[CONTENT_TYPES][..]),
        ("_rels/.rels", &[RELATIONSHIPS]),
        (MODEL_PATH, &document),
    ];
    if !model.volumes.is_empty() {
        entries.push((VOLUMES_PATH, &volumes));
    }
    Ok(zipped(&entries).expect("writing to memory cannot fail"))
}

fn zipped(entries: &[(&str, &[&str])]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, texts) in entries {
        let options = zip::write::SimpleFileOptions::default()
            .last_modified_time(zip::DateTime::default())
            .system(zip::System::Dos)
            .compression_method(zip::CompressionMethod::Deflated)
            .compression_level(Some(3))
            .large_file(texts.iter().map(|text| text.len()).sum::<usize>() > i32::MAX as usize);
        archive.start_file(*name, options)?;
        [DECLARATION].iter().chain(*texts).try_for_each(|text| archive.write_all(text.as_bytes()))?;
    }
    Ok(archive.finish()?.into_inner())
}

impl Model {
    /// An element that refers to each of those instances that have anything in them.
    fn uses(&mut self, element: &str, instances: &[Instance], assembly: &Assembly) -> Result<String> {
        let mut text = String::new();
        for instance in instances {
            let (id, placement) = match &instance.content {
                Content::Body(leaf) if assembly.bodies[leaf.job].mesh.is_empty() => continue,
                Content::Body(leaf) => self.leaf(leaf, instance, assembly)?,
                Content::Group(members) => match self.uses("component", members, assembly)? {
                    components if components.is_empty() => continue,
                    components => (self.assembly(&instance.name, &components), Affine::IDENTITY),
                },
            };
            _ = write!(text, "<{element} objectid=\"{id}\"");
            if placement != Affine::IDENTITY {
                // Points are rows in 3MF, so its rows are our columns.
                let numbers: Vec<String> =
                    placement.linear.iter().chain(&placement.shift).map(|c| number(*c)).collect();
                _ = write!(text, " transform=\"{}\"", numbers.join(" "));
            }
            text += "/>\n";
        }
        Ok(text)
    }

    fn open(&mut self, name: &Option<String>, attributes: &str) -> usize {
        self.last_id += 1;
        let name = name.as_ref().map_or(String::new(), |name| format!(" name=\"{}\"", xml_text(name)));
        _ = writeln!(self.objects, "<object id=\"{}\"{name}{attributes}>", self.last_id);
        self.last_id
    }

    fn assembly(&mut self, name: &Option<String>, components: &str) -> usize {
        let id = self.open(name, " type=\"model\"");
        _ = writeln!(self.objects, "<components>\n{components}</components>\n</object>");
        id
    }

    fn leaf(&mut self, leaf: &Operand, instance: &Instance, assembly: &Assembly) -> Result<(usize, Affine)> {
        let body = &assembly.bodies[leaf.job];
        let (baked, placement) = if leaf.placement.uniform_scale().is_some() && !leaf.placement.mirrors() {
            (Affine::IDENTITY, leaf.placement)
        } else {
            (Affine::linear(leaf.placement.linear), Affine::translation(leaf.placement.shift))
        };
        let paint: Vec<f64> =
            leaf.material.iter().flat_map(|material| material.color.map(f64::from)).collect();
        let key = Digester::new("object")
            .numbers(&[leaf.job as f64])
            .numbers(&baked.linear)
            .numbers(&paint)
            .finish();
        match self.meshes.get(&key).cloned() {
            Some((id, name)) if name == instance.name => return Ok((id, placement)),
            // Only objects have names, so a copy under another name is an object of one component.
            Some((id, _)) => {
                return Ok((
                    self.assembly(&instance.name, &format!("<component objectid=\"{id}\"/>\n")),
                    placement,
                ));
            }
            None => {}
        }
        let mut mesh = Operand { placement: baked, ..*leaf }.place(&body.mesh);
        round_for_file(&mut mesh, body.closure, assembly, |at| (instance.span, placement.point(&at)))?;
        let id = self.mesh(&instance.name, &mesh, body.closure, &[]);
        self.meshes.insert(key, (id, instance.name.clone()));
        Ok((id, placement))
    }

    /// One object for the solids and one for the surfaces, and one round them if there are both.
    fn merged(&mut self, name: &Option<String>, members: Vec<WorldMesh>) -> usize {
        let mut ids = Vec::new();
        for closure in [Closure::Solid, Closure::Sheet] {
            let (mut whole, mut runs) = (Mesh::default(), Vec::new());
            for WorldMesh { names, mesh, .. } in members.iter().filter(|member| member.closure == closure) {
                let first = whole.triangles.len();
                whole.append(mesh);
                runs.push((xml_text(names.last().unwrap_or(&"")), [first, whole.triangles.len() - 1]));
            }
            ids.extend((!whole.is_empty()).then(|| self.mesh(name, &whole, closure, &runs)));
        }
        match ids[..] {
            [only] => only,
            _ => self.assembly(
                name,
                &ids.iter().map(|id| format!("<component objectid=\"{id}\"/>\n")).collect::<String>(),
            ),
        }
    }

    fn color_group(&mut self, paint: Option<Material>) -> usize {
        let color @ [red, green, blue, alpha] = paint.unwrap_or(Material::PLAIN).color;
        *self.colors.entry(color).or_insert_with(|| {
            self.last_id += 1;
            _ = writeln!(
                self.palettes,
                "<m:colorgroup id=\"{}\"><m:color color=\"#{red:02X}{green:02X}{blue:02X}{alpha:02X}\"/></m:colorgroup>",
                self.last_id
            );
            self.last_id
        })
    }

    fn mesh(&mut self, name: &Option<String>, mesh: &Mesh, closure: Closure, runs: &[Run]) -> usize {
        let is_painted = mesh.faces.iter().any(|face| face.material.is_some());
        let paints: Vec<Option<usize>> =
            mesh.faces.iter().map(|face| is_painted.then(|| self.color_group(face.material))).collect();
        let kind = if closure == Closure::Solid { "model" } else { "surface" };
        let usual = paints[0].map_or(String::new(), |group| format!(" pid=\"{group}\" pindex=\"0\""));
        let id = self.open(name, &format!(" type=\"{kind}\"{usual}"));
        let text = &mut self.objects;
        *text += "<mesh>\n<vertices>\n";
        for point in &mesh.points {
            let [x, y, z] = [point.x, point.y, point.z].map(single);
            _ = writeln!(text, "<vertex x=\"{x}\" y=\"{y}\" z=\"{z}\"/>");
        }
        *text += "</vertices>\n<triangles>\n";
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.corners;
            _ = write!(text, "<triangle v1=\"{a}\" v2=\"{b}\" v3=\"{c}\"");
            if let Some(group) = paints[triangle.face as usize].filter(|group| Some(*group) != paints[0]) {
                _ = write!(text, " pid=\"{group}\" p1=\"0\"");
            }
            *text += "/>\n";
        }
        *text += "</triangles>\n";
        if !runs.is_empty() {
            self.name_runs(id, runs);
        }
        self.objects += "</mesh>\n</object>\n";
        id
    }

    /// As triangle sets, and again as PrusaSlicer's volumes, which may each have an extruder.
    fn name_runs(&mut self, id: usize, runs: &[Run]) {
        self.objects += "<t:trianglesets>\n";
        _ = writeln!(self.volumes, "<object id=\"{id}\">");
        for (index, (name, [first, last])) in runs.iter().enumerate() {
            _ = writeln!(self.objects, "<t:triangleset name=\"{name}\" identifier=\"member{index}\">");
            // lib3mf 2.5 takes a `refrange` for a fault.
            (*first..=*last).for_each(|triangle| _ = writeln!(self.objects, "<t:ref index=\"{triangle}\"/>"));
            self.objects += "</t:triangleset>\n";
            _ = writeln!(
                self.volumes,
                "<volume firstid=\"{first}\" lastid=\"{last}\"><metadata type=\"volume\" key=\"name\" value=\"{name}\"/></volume>"
            );
        }
        self.objects += "</t:trianglesets>\n";
        self.volumes += "</object>\n";
    }
}
