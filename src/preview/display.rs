//! A model as both the renderer and the page draw it: coloured vertices with true normals, and sharp edges.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Mark;
use super::highlight::{bead, highlight};
use crate::backend::{Assembly, polylines};
use crate::compile::Scene;
use crate::diagnostic::Result;
use crate::formats::world_meshes;
use crate::mesh::{Closure, Mesh, Stars, corner_normals};
use crate::scene::{Choice, Part};
use crate::space::{Bounds, Vec3};
use crate::spline::Curve;

/// What the scene has not painted takes one of these, by its part.
const UNPAINTED: [[u8; 4]; 6] = [
    [112, 158, 208, 255],
    [232, 172, 84, 255],
    [128, 186, 142, 255],
    [214, 126, 116, 255],
    [166, 146, 206, 255],
    [172, 180, 188, 255],
];
/// The cosines of the angles within which two normals at a vertex are one, and from which they make an edge.
const SAME: f64 = 0.9998;
const SHARP: f64 = 0.97;
/// A region is shown as a slab whose height is this share of its size.
const SLAB: f64 = 0.002;
/// A curve is shown as a tube whose radius is this share of the model's diagonal, and follows it to a share of that.
const WIRE: f64 = 0.003;
const WIRE_SAG: f64 = 0.05;

/// One mesh in the world.
pub struct Exhibit {
    pub name: String,
    pub part: usize,
    pub mesh: Mesh,
    pub closure: Closure,
    /// The face that a section has made.
    pub cut: Option<u32>,
    /// If the mesh is only a tube round some curves, their bounds.
    pub curves: Option<Bounds>,
}

#[derive(Clone, Copy)]
pub struct Vertex {
    pub point: [f32; 3],
    pub normal: [f32; 3],
    /// sRGB and alpha.
    pub color: [u8; 4],
    pub is_cut: bool,
}

/// The triangles and edges that have one name, which the page shows or hides together.
#[derive(serde::Serialize)]
pub struct DrawGroup {
    pub name: String,
    pub triangles: Range<usize>,
    pub edges: Range<usize>,
    pub closed: bool,
    /// Its least z, unless it is curves.
    pub floor: Option<f64>,
}

#[derive(Default)]
pub struct Display {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
    pub edges: Vec<[u32; 2]>,
    pub groups: Vec<DrawGroup>,
    pub marks: Vec<Mark>,
    /// Of what it stands for.
    pub size: Vec3,
}

impl Exhibit {
    pub fn of(mesh: Mesh) -> Exhibit {
        let closure =
            if mesh.unpaired_edge(Closure::Solid).is_none() { Closure::Solid } else { Closure::Sheet };
        Exhibit { name: String::new(), part: 0, mesh, closure, cut: None, curves: None }
    }
}

/// The meshes of a scene's parts, and of its regions and curves.
pub fn exhibits(scene: &mut Scene, assembly: &Assembly) -> Result<Vec<Exhibit>> {
    let size =
        assembly.figures.iter().map(|part| part.shape.region.bounds().size().max()).fold(0.0, f64::max);
    let slabs =
        assembly.figures.iter().map(|part| part.slab([-SLAB * size, 0.0])).collect::<Result<Vec<_>>>()?;
    let slabs = scene.mesher.assemble(&slabs, &[], &[]).map_err(|mut errors| errors.remove(0))?;
    let mut all = Vec::new();
    for (assembly, first) in [(assembly, 0), (&slabs, assembly.roots.len())] {
        all.extend(world_meshes(assembly)?.into_iter().map(|placed| Exhibit {
            name: placed.names.join(" / "),
            part: first + placed.part,
            mesh: placed.mesh,
            closure: placed.closure,
            cut: None,
            curves: None,
        }));
    }
    for (part, root) in assembly.roots.iter().enumerate() {
        let chosen = scene.parts.choices.iter().filter(|choice| root.name.as_ref() == Some(&choice.name));
        let shown = |choice: &Part<Choice>| Exhibit {
            name: choice.name.clone(),
            part,
            mesh: highlight(&choice.shape),
            closure: Closure::Sheet,
            cut: None,
            curves: None,
        };
        all.extend(chosen.filter(|choice| !choice.shape.items.is_empty()).map(shown));
    }
    let of_wire = |wire: &Part<Vec<Curve>>| {
        wire.shape.iter().fold(Bounds::EMPTY, |all, curve| all.union(&curve.nurbs.bounds()))
    };
    let bounds = all.iter().map(|exhibit| exhibit.mesh.bounds()).chain(assembly.wires.iter().map(of_wire));
    let bounds = bounds.fold(Bounds::EMPTY, |all, one| all.union(&one));
    let radius = WIRE * bounds.size().norm();
    for (wire, part) in assembly.wires.iter().zip(assembly.roots.len() + slabs.roots.len()..) {
        let mut mesh = Mesh::default();
        polylines(wire, WIRE_SAG * radius)?.iter().for_each(|points| mesh.append(&bead(points, radius)));
        all.push(Exhibit {
            name: wire.name.clone(),
            part,
            mesh,
            closure: Closure::Sheet,
            cut: None,
            curves: Some(of_wire(wire)),
        });
    }
    Ok(all)
}

pub fn double(vector: [f32; 3]) -> Vec3 {
    vector.map(f64::from).into()
}

impl Display {
    pub fn new(exhibits: &[Exhibit]) -> Display {
        let (mut all, mut extent) = (Display::default(), Bounds::EMPTY);
        for (exhibit_display, exhibit) in
            exhibits.par_iter().map(Display::of_one).collect::<Vec<_>>().into_iter().zip(exhibits)
        {
            let (first, closed) = (all.vertices.len() as u32, exhibit.closure == Closure::Solid);
            let (mut triangles, mut edges) = (all.triangles.len(), all.edges.len());
            let bounds = exhibit.curves.unwrap_or_else(|| exhibit_display.bounds());
            let mut floor = exhibit.curves.is_none().then_some(bounds.min.z);
            extent = extent.union(&bounds);
            if let Some(same) = all.groups.pop_if(|last| last.name == exhibit.name && last.closed == closed) {
                (triangles, edges) = (same.triangles.start, same.edges.start);
                floor = floor.zip(same.floor).map(|(ours, theirs)| ours.min(theirs));
            }
            all.vertices.extend(exhibit_display.vertices);
            all.triangles
                .extend(exhibit_display.triangles.iter().map(|corners| corners.map(|corner| first + corner)));
            all.edges.extend(exhibit_display.edges.iter().map(|ends| ends.map(|end| first + end)));
            let (triangles, edges) = (triangles..all.triangles.len(), edges..all.edges.len());
            all.groups.push(DrawGroup { name: exhibit.name.clone(), triangles, edges, closed, floor });
        }
        Display { size: extent.size(), ..all }
    }

    fn of_one(Exhibit { part, mesh, cut, .. }: &Exhibit) -> Display {
        let (mut display, mut copies) =
            (Display::default(), vec![SmallVec::<[u32; 2]>::new(); mesh.points.len()]);
        let agreement = |vertex: &Vertex, normal: &Vec3| double(vertex.normal).dot(normal);
        for (triangle, normals) in mesh.triangles.iter().zip(corner_normals(mesh)) {
            let paint = mesh.faces[triangle.face as usize].material;
            let color = paint.map_or(UNPAINTED[part % UNPAINTED.len()], |material| material.color);
            let is_cut = Some(triangle.face) == *cut;
            let corners = [0, 1, 2].map(|k| {
                let (at, single) =
                    (triangle.corners[k] as usize, |vector: Vec3| vector.map(|c| c as f32).into());
                let is_same = |copy: &u32| {
                    let known = &display.vertices[*copy as usize];
                    (known.color, known.is_cut) == (color, is_cut) && agreement(known, &normals[k]) > SAME
                };
                copies[at].iter().copied().find(is_same).unwrap_or_else(|| {
                    copies[at].push(display.vertices.len() as u32);
                    display.vertices.push(Vertex {
                        point: single(mesh.points[at]),
                        normal: single(normals[k]),
                        color,
                        is_cut,
                    });
                    display.vertices.len() as u32 - 1
                })
            });
            display.triangles.push(corners);
        }
        let stars = Stars::new(mesh);
        let copy = |triangle: usize, corner: u32| {
            let at = mesh.triangles[triangle].corners.iter().position(|vertex| *vertex == corner);
            display.triangles[triangle][at.unwrap_or(0)]
        };
        let sharp = |(index, edge): (usize, [u32; 2])| {
            let turns = |other: usize, end: u32| {
                let [ours, theirs] = [index, other].map(|at| &display.vertices[copy(at, end) as usize]);
                agreement(ours, &double(theirs.normal)) < SHARP
            };
            let is_sharp = |other| edge[0] < edge[1] && edge.iter().all(|end| turns(other, *end));
            stars.across(mesh, edge).is_none_or(is_sharp).then(|| edge.map(|end| copy(index, end)))
        };
        let edges = mesh
            .triangles
            .par_iter()
            .enumerate()
            .flat_map_iter(|(index, triangle)| triangle.edges().map(|edge| (index, edge)));
        Display { edges: edges.filter_map(sharp).collect(), ..display }
    }

    /// Replaces its edges by those of another.
    pub fn take_edges(&mut self, other: Display) {
        self.edges =
            other.edges.iter().map(|ends| ends.map(|end| end + self.vertices.len() as u32)).collect();
        self.vertices.extend(other.vertices);
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices.iter().map(|vertex| double(vertex.point)))
    }
}
