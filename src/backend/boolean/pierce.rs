//! Booleans with many separate solids that each pass only through the middle of flat faces: holes of any
//! shape, engraving, bosses.
//!
//! Each solid is clipped by the planes of those faces, and each face is triangulated once, round all
//! its new outlines. Whatever is less simple is left for the kernel.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::panels::{Panel, Panels};
use crate::mesh::{Mesh, Triangle, fill_outlines};
use crate::scene::Operation;
use crate::space::{Bounds, Vec3};

/// The most faces near one solid that are worth looking at.
const MOST_PANELS: usize = 64;
/// The least gap between a new outline and an old one, in flush distances.
const CLEARANCE: f64 = 100.0;

pub struct Piercing<'a> {
    base: &'a Mesh,
    panels: Panels,
    flush: f64,
}

/// What stays of one solid, and its open edges in each face.
pub struct Piece {
    mesh: Mesh,
    rims: Vec<(usize, Vec<[u32; 2]>)>,
}

impl<'a> Piercing<'a> {
    pub fn new(base: &'a Mesh, flush: f64) -> Option<Piercing<'a>> {
        Some(Piercing { base, panels: Panels::of(base, flush)?, flush })
    }

    /// The faces that a connected solid passes through, if it is such a solid.
    pub fn faces_met(&self, solid: &Mesh) -> Option<Vec<usize>> {
        let (mut near, mut met) = (Vec::new(), Vec::new());
        self.panels.bvh.meeting(&solid.bounds(), |panel| near.push(panel));
        (near.len() <= MOST_PANELS).then(|| near.sort_unstable())?;
        for index in near {
            let panel = Some(&self.panels.all[index]).filter(|panel| panel.is_flat)?;
            let heights = self.heights(solid, panel);
            let on_plane = solid.points.iter().zip(&heights).filter(|(_, height)| **height == 0.0);
            let mut section: Vec<Vec3> = on_plane.map(|(point, _)| *point).collect();
            let edges = solid.triangles.iter().flat_map(Triangle::edges);
            let rising = edges.filter(|[a, b]| heights[*a as usize] < 0.0 && heights[*b as usize] > 0.0);
            section.extend(rising.map(|edge| crossing(solid, &heights, edge)));
            let area = Bounds::of(section.iter().map(|point| panel.flattened(point)));
            if !section.is_empty() && panel.holds(self.base, &area.grown(CLEARANCE * self.flush))? {
                met.push((index, section));
            }
        }
        // Then what lies behind all their planes is just what lies inside.
        let is_behind = |panel: usize, point| self.panels.all[panel].height(point) < -CLEARANCE * self.flush;
        let is_convex = met.iter().all(|(own, section)| {
            met.iter().all(|(other, _)| own == other || section.iter().all(|point| is_behind(*other, point)))
        });
        (is_convex && !met.is_empty()).then(|| met.iter().map(|(panel, _)| *panel).collect())
    }

    /// Each is 0 if it is flush.
    fn heights(&self, mesh: &Mesh, panel: &Panel) -> Vec<f64> {
        let heights = mesh.points.iter().map(|point| panel.height(point));
        heights.map(|height| if height.abs() <= self.flush { 0.0 } else { height }).collect()
    }

    pub fn piece(&self, solid: &Mesh, operation: Operation) -> Option<Piece> {
        let met = self.faces_met(solid)?;
        let mut mesh = if operation == Operation::Union { Mesh::default() } else { solid.clone() };
        for panel in met.iter().map(|panel| &self.panels.all[*panel]) {
            match operation {
                Operation::Union => mesh.append(&self.clipped(solid.clone(), panel, 1.0)),
                _ => mesh = self.clipped(mesh, panel, -1.0),
            }
        }
        if operation != Operation::Union {
            mesh.flip();
        }
        mesh.pare(self.flush);
        let rim = |panel: usize| {
            let (heights, mut starts) = (self.heights(&mesh, &self.panels.all[panel]), FxHashMap::default());
            let edges = mesh.triangles.iter().flat_map(Triangle::edges);
            let edges: Vec<_> =
                edges.filter(|edge| edge.iter().all(|end| heights[*end as usize] == 0.0)).collect();
            starts.extend(edges.iter().map(|[a, b]| (*a, *b)));
            // A solid may also just touch the plane, along an edge or where two outlines meet.
            let is_plain = starts.len() == edges.len()
                && edges.iter().all(|[a, b]| starts.get(b).is_some_and(|next| next != a));
            is_plain.then_some((panel, edges))
        };
        let rims = met.into_iter().map(rim).collect::<Option<_>>()?;
        mesh.triangles.iter().all(|own| !mesh.is_thin(own, self.flush)).then_some(())?;
        Some(Piece { mesh, rims })
    }

    /// What lies on the side of the plane where heights have this sign.
    fn clipped(&self, mut mesh: Mesh, panel: &Panel, sign: f64) -> Mesh {
        let (heights, mut made) = (self.heights(&mesh, panel), FxHashMap::default());
        let onto_plane = |point: Vec3| point - panel.normal() * panel.height(&point);
        for (point, _) in mesh.points.iter_mut().zip(&heights).filter(|(_, height)| **height == 0.0) {
            *point = onto_plane(*point);
        }
        let side = |vertex: u32| sign * heights[vertex as usize];
        for triangle in std::mem::take(&mut mesh.triangles) {
            let mut corners = smallvec::SmallVec::<[u32; 4]>::new();
            for [a, b] in triangle.edges() {
                corners.extend((side(a) >= 0.0).then_some(a));
                if side(a) * side(b) < 0.0 {
                    let edge = [a.min(b), a.max(b)];
                    let new = || mesh.add_point(onto_plane(crossing(&mesh, &heights, edge)));
                    corners.push(*made.entry(edge).or_insert_with(new));
                }
            }
            if triangle.corners.into_iter().any(|corner| side(corner) > 0.0) {
                mesh.add_polygon(&corners, triangle.face);
            }
        }
        mesh.compact();
        mesh
    }

    /// It fails if outlines touch.
    pub fn joined(&self, pieces: &[Piece]) -> Option<Mesh> {
        let (mut mesh, mut outlines) = (self.base.clone(), std::collections::BTreeMap::new());
        for piece in pieces {
            let first = mesh.points.len() as u32;
            mesh.append(&piece.mesh);
            for (panel, rim) in piece.rims.iter().filter(|(_, rim)| !rim.is_empty()) {
                let edges = outlines.entry(*panel).or_insert_with(|| self.panels.all[*panel].edges.clone());
                edges.extend(rim.iter().map(|[a, b]| [first + b, first + a]));
            }
        }
        let fill = |(panel, edges): (&usize, &Vec<[u32; 2]>)| {
            let panel = &self.panels.all[*panel];
            let face = self.base.triangles[panel.triangles[0]].face;
            let filled = fill_outlines(edges, |vertex| panel.flattened(&mesh.points[vertex as usize]).xy())?;
            let filled: Vec<Triangle> =
                filled.into_iter().map(|corners| Triangle { corners, face }).collect();
            filled.iter().all(|own| !mesh.is_thin(own, self.flush)).then_some(filled)
        };
        let filled: Vec<Vec<Triangle>> = outlines.par_iter().map(fill).collect::<Option<_>>()?;
        let replaced: FxHashSet<usize> =
            outlines.keys().flat_map(|panel| &self.panels.all[*panel].triangles).copied().collect();
        let mut indices = 0..;
        mesh.triangles.retain(|_| indices.next().is_some_and(|index| !replaced.contains(&index)));
        mesh.triangles.extend(filled.into_iter().flatten());
        mesh.compact();
        Some(mesh)
    }
}

fn crossing(mesh: &Mesh, heights: &[f64], edge: [u32; 2]) -> Vec3 {
    let [a, b] = edge.map(|end| end as usize);
    mesh.points[a] + (mesh.points[b] - mesh.points[a]) * (heights[a] / (heights[a] - heights[b]))
}
