//! Booleans by imprinting, for many separate tools that each pass only through the inside of planar faces: holes
//! of any shape, engraving, bosses.
//!
//! Each tool is clipped by the planes of those faces. Each face then gets one constrained Delaunay triangulation
//! round all its new outlines. Whatever is less simple is left for the kernel.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::audit::Expected;
use super::planar_faces::{Containment, PlanarFace, PlanarFaces};
use crate::mesh::{Face, Mesh, Triangle, fill_outlines};
use crate::scene::Operation;
use crate::space::{Bounds, Vec3};

/// The most faces near one tool that are worth looking at.
const MAX_FACES: usize = 64;
/// The least gap between a new outline and an old one, in snap distances.
const CLEARANCE: f64 = 100.0;

pub struct Imprinting<'a> {
    base: &'a Mesh,
    faces: PlanarFaces,
    snap: f64,
}

/// What stays of one tool.
struct ClippedTool {
    mesh: Mesh,
    /// Each planar face that it meets, with its boundary edges there.
    boundaries: Vec<(usize, Vec<[u32; 2]>)>,
    /// What it adds to the base's volume.
    change: Expected,
}

/// A side of a face's plane.
#[derive(Clone, Copy)]
enum HalfSpace {
    Outer,
    Inner,
}

impl<'a> Imprinting<'a> {
    pub fn new(base: &'a Mesh, snap: f64) -> Option<Imprinting<'a>> {
        Some(Imprinting { base, faces: PlanarFaces::of(base, snap)?, snap })
    }

    /// Adds or subtracts the tools that it can, and tells which those are. It fails if outlines touch.
    pub fn apply(&self, tools: &[Mesh], operation: Operation) -> Option<(Mesh, Vec<bool>)> {
        let clipped: Vec<_> = tools.par_iter().map(|tool| self.clip_tool(tool, operation)).collect();
        let is_done = clipped.iter().map(Option::is_some).collect();
        let clipped: Vec<ClippedTool> = clipped.into_iter().flatten().collect();
        let expected = Expected::of(self.base).plus(clipped.iter().map(|tool| tool.change).sum());
        let mesh = self.join(&clipped).filter(|mesh| expected.is_met_by(mesh.volume(), self.snap))?;
        Some((mesh, is_done))
    }

    /// The faces that a connected tool passes through, if it can be imprinted.
    pub fn faces_met(&self, tool: &Mesh) -> Option<Vec<usize>> {
        let mut near = Vec::new();
        self.faces.bvh.meeting(&tool.bounds(), |index| near.push(index));
        if near.len() > MAX_FACES || near.iter().any(|index| !self.faces.all[*index].is_flat) {
            return None;
        }
        near.sort_unstable();
        let clearance = CLEARANCE * self.snap;
        let mut met = Vec::new();
        for index in near {
            let face = &self.faces.all[index];
            let section = self.section(tool, face);
            if section.is_empty() {
                continue;
            }
            let area = Bounds::of(section.iter().map(|point| face.flattened(point)));
            match face.locate(self.base, &area.grown(clearance)) {
                // Only the kernel finds out whether a tool coincides with the curved face that a facet stands for.
                Containment::Inside if self.face_of(face).exact().is_some() => return None,
                Containment::Inside => met.push((index, section)),
                Containment::Outside => {}
                Containment::Crossed => return None,
            }
        }
        // If each section lies behind the other planes, what lies behind all of them is just what lies inside.
        let is_behind = |face: usize, point| self.faces.all[face].height(point) < -clearance;
        let is_convex = met.iter().all(|(face, section)| {
            met.iter().all(|(other, _)| face == other || section.iter().all(|point| is_behind(*other, point)))
        });
        (is_convex && !met.is_empty()).then(|| met.iter().map(|(face, _)| *face).collect())
    }

    fn face_of(&self, planar: &PlanarFace) -> &Face {
        &self.base.faces[self.base.triangles[planar.triangles[0]].face as usize]
    }

    /// The points at which a tool meets the plane of a face.
    fn section(&self, tool: &Mesh, face: &PlanarFace) -> Vec<Vec3> {
        let heights = self.heights(tool, face);
        let in_plane = tool.points.iter().zip(&heights).filter(|(_, height)| **height == 0.0);
        let edges = tool.triangles.iter().flat_map(Triangle::edges);
        let rising = edges.filter(|[a, b]| heights[*a as usize] < 0.0 && heights[*b as usize] > 0.0);
        in_plane
            .map(|(point, _)| *point)
            .chain(rising.map(|edge| plane_crossing(tool, &heights, edge)))
            .collect()
    }

    /// The height of each vertex over a face's plane, snapped to 0.
    fn heights(&self, mesh: &Mesh, face: &PlanarFace) -> Vec<f64> {
        let heights = mesh.points.iter().map(|point| face.height(point));
        heights.map(|height| if height.abs() <= self.snap { 0.0 } else { height }).collect()
    }

    fn clip_tool(&self, tool: &Mesh, operation: Operation) -> Option<ClippedTool> {
        let met = self.faces_met(tool)?;
        let faces = met.iter().map(|index| &self.faces.all[*index]);
        let mut mesh = Mesh::default();
        if operation == Operation::Union {
            faces.for_each(|face| mesh.append(&self.clip(tool.clone(), face, HalfSpace::Outer)));
        } else {
            mesh = faces.fold(tool.clone(), |rest, face| self.clip(rest, face, HalfSpace::Inner));
            mesh.flip();
        }
        mesh.clean_triangulation(self.snap);
        if mesh.triangles.iter().any(|triangle| mesh.is_thin(triangle, self.snap)) {
            return None;
        }
        let boundaries =
            met.into_iter().map(|index| Some((index, self.loops_in_plane(&mesh, &self.faces.all[index])?)));
        let boundaries: Vec<_> = boundaries.collect::<Option<_>>()?;
        let mut closed = mesh.clone();
        for (_, edges) in &boundaries {
            edges.iter().for_each(|[from, to]| closed.add_polygon(&[edges[0][0], *to, *from], 0));
        }
        let change = Expected::of(&closed);
        let whole = if operation == Operation::Union { tool.volume() } else { -tool.volume() };
        let is_part_of_tool =
            change.is_met_by(change.volume.clamp(whole.min(0.0), whole.max(0.0)), self.snap);
        if is_part_of_tool { Some(ClippedTool { mesh, boundaries, change }) } else { None }
    }

    /// The edges in a face's plane, if they make simple loops. They do not where a tool just touches the plane
    /// along an edge, or where two outlines meet.
    fn loops_in_plane(&self, mesh: &Mesh, face: &PlanarFace) -> Option<Vec<[u32; 2]>> {
        let heights = self.heights(mesh, face);
        let edges = mesh.triangles.iter().flat_map(Triangle::edges);
        let edges: Vec<_> =
            edges.filter(|edge| edge.iter().all(|end| heights[*end as usize] == 0.0)).collect();
        let successors: FxHashMap<u32, u32> = edges.iter().map(|[from, to]| (*from, *to)).collect();
        let goes_on = |[from, to]: &[u32; 2]| successors.get(to).is_some_and(|next| next != from);
        if successors.len() == edges.len() && edges.iter().all(goes_on) { Some(edges) } else { None }
    }

    /// The part of a mesh on one side of a face's plane, left open there.
    fn clip(&self, mut mesh: Mesh, face: &PlanarFace, kept: HalfSpace) -> Mesh {
        let heights = self.heights(&mesh, face);
        let onto_plane = |point: Vec3| point - face.normal() * face.height(&point);
        for (point, _) in mesh.points.iter_mut().zip(&heights).filter(|(_, height)| **height == 0.0) {
            *point = onto_plane(*point);
        }
        let depth = |vertex: u32| match kept {
            HalfSpace::Outer => heights[vertex as usize],
            HalfSpace::Inner => -heights[vertex as usize],
        };
        let mut crossings = FxHashMap::default();
        for triangle in std::mem::take(&mut mesh.triangles) {
            let mut corners = SmallVec::<[u32; 4]>::new();
            for [a, b] in triangle.edges() {
                if depth(a) >= 0.0 {
                    corners.push(a);
                }
                if depth(a) * depth(b) < 0.0 {
                    let edge = [a.min(b), a.max(b)];
                    let new = || mesh.add_point(onto_plane(plane_crossing(&mesh, &heights, edge)));
                    corners.push(*crossings.entry(edge).or_insert_with(new));
                }
            }
            if triangle.corners.into_iter().any(|corner| depth(corner) > 0.0) {
                mesh.add_polygon(&corners, triangle.face);
            }
        }
        mesh.compact();
        mesh
    }

    /// The base with the tools, and with each face that they meet triangulated anew.
    fn join(&self, tools: &[ClippedTool]) -> Option<Mesh> {
        let mut mesh = self.base.clone();
        let mut outlines = BTreeMap::new();
        for tool in tools {
            let first = mesh.points.len() as u32;
            mesh.append(&tool.mesh);
            for (index, boundary) in tool.boundaries.iter().filter(|(_, boundary)| !boundary.is_empty()) {
                let edges = outlines.entry(*index).or_insert_with(|| self.faces.all[*index].boundary.clone());
                edges.extend(boundary.iter().map(|[a, b]| [first + b, first + a]));
            }
        }
        let triangulate = |(index, edges): (&usize, &Vec<[u32; 2]>)| {
            let planar = &self.faces.all[*index];
            let face = self.base.triangles[planar.triangles[0]].face;
            let filled = fill_outlines(edges, |vertex| planar.flattened(&mesh.point(vertex)).xy())?;
            let filled: Vec<Triangle> =
                filled.into_iter().map(|corners| Triangle { corners, face }).collect();
            if filled.iter().any(|triangle| mesh.is_thin(triangle, self.snap)) { None } else { Some(filled) }
        };
        let filled: Vec<Vec<Triangle>> = outlines.par_iter().map(triangulate).collect::<Option<_>>()?;
        let replaced: FxHashSet<usize> =
            outlines.keys().flat_map(|index| &self.faces.all[*index].triangles).copied().collect();
        let mut indices = 0..;
        mesh.triangles.retain(|_| indices.next().is_some_and(|index| !replaced.contains(&index)));
        mesh.triangles.extend(filled.into_iter().flatten());
        mesh.compact();
        Some(mesh)
    }
}

fn plane_crossing(mesh: &Mesh, heights: &[f64], edge: [u32; 2]) -> Vec3 {
    let [a, b] = edge.map(|end| end as usize);
    mesh.points[a] + (mesh.points[b] - mesh.points[a]) * (heights[a] / (heights[a] - heights[b]))
}
