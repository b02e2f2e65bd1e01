//! A shortcut for blends that need no boolean: the faces beside them draw back to their contacts.
//!
//! The vertices of each edge move to the contact on either side, curved faces keep their triangles, and flat ones are
//! triangulated anew. It declines if a triangle turns over or sags, outlines cross, or the mesh is not closed.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::band::{Band, Strip};
use super::ends::{Closing, Corner, Meeting, Tip};
use super::layout::Layout;
use super::scoop::Scoops;
use super::tool::Rim;
use crate::brep::Brep;
use crate::mesh::{Closure, Mesh, Stars, Triangle, fill_outlines, loops};
use crate::space::{Vec2, perpendiculars};

/// A triangle stays upright if the cosine of the angle by which it turns is above this.
const COS_UPRIGHT: f64 = 0.9;
/// A contact lies on the facets, so a triangle may sag a hair more than they did.
const MAX_SAG: f64 = 1.001;

/// How the outlines of faces change. New vertices are those of the blends, which come after the solid's.
#[derive(Default)]
struct Outlines {
    /// The vertex that takes the place of one in a face.
    moved: FxHashMap<(u32, u32), u32>,
    /// The vertices that come between the ends of a directed edge.
    inserted: FxHashMap<[u32; 2], Vec<u32>>,
}

impl Layout<'_> {
    pub fn spliced(&self, scoops: &Scoops) -> Option<Mesh> {
        let brep = self.brep;
        if self.bands.iter().any(|band| band.overruns.contains(&true))
            || !self.corners.iter().all(|corner| self.is_plain(corner))
        {
            return None;
        }
        let first = brep.mesh.points.len() as u32;
        let (tools, rims) = self.assembled(|_| true).ok()?;
        let mut outlines = Outlines::default();
        for (index, rims) in &rims {
            outlines.add_band(&self.bands[*index], &self.strips[*index], &rims[0], first)?;
        }
        let mut solid =
            Mesh { points: brep.mesh.points.clone(), triangles: Vec::new(), faces: brep.mesh.faces.clone() };
        solid.append(&tools.into_blends());
        let stars = (!scoops.is_empty()).then(|| Stars::new(&solid));
        for Corner { vertex, tips, .. } in self.corners {
            let Tip { band, end } = tips[0];
            if let Closing::On(face) = self.ends[band][end].as_ref()?.closing {
                let mut rim: Vec<u32> = rims[&band][end].blend.iter().map(|vertex| first + vertex).collect();
                if let Some((scoop, stars)) = scoops.get(vertex).zip(stars.as_ref()) {
                    let sections = &self.strips[band].sections;
                    let length = (sections[0].center - sections[sections.len() - 1].center).norm();
                    let wall = triangles(brep, sections[0].faces[0]).next()?.face;
                    rim = scoop.carve(
                        &mut solid,
                        stars,
                        &rim,
                        length,
                        brep.mesh.faces[wall as usize].material,
                        brep.allowance,
                    )?;
                }
                outlines.add_end(brep, face, *vertex, rim)?;
            }
        }
        let mut is_changed = vec![false; brep.faces.len()];
        outlines.moved.keys().for_each(|(face, _)| is_changed[*face as usize] = true);
        let of_face = |face: u32| match brep.face(face).support.plane() {
            _ if !is_changed[face as usize] => Some(triangles(brep, face).collect()),
            Some(_) => outlines.flat_face(brep, face, &solid),
            None => outlines.curved_face(brep, face, &solid),
        };
        let faces: Vec<Vec<Triangle>> =
            (0..brep.faces.len() as u32).into_par_iter().map(of_face).collect::<Option<_>>()?;
        solid.triangles.extend(faces.into_iter().flatten());
        solid.compact();
        let is_sound = solid.unpaired_edge(Closure::Solid).is_none()
            && !solid.triangles.par_iter().any(|triangle| solid.is_thin(triangle, brep.noise));
        Some(solid).filter(|_| is_sound)
    }

    /// Whether just three faces meet there, and the bands close each other or end on a flat one.
    fn is_plain(&self, Corner { vertex, tips, meeting }: &Corner) -> bool {
        let closing = self.ends[tips[0].band][tips[0].end].as_ref().map(|end| end.closing);
        self.brep.borders_at(*vertex).len() == 3
            && match (meeting, closing) {
                (Meeting::Mitre | Meeting::Patch(_), _) => true,
                (Meeting::Alone, Some(Closing::On(face))) => self.brep.slack(face) == 0.0,
                _ => false,
            }
    }
}

fn triangles(brep: &Brep, face: u32) -> impl Iterator<Item = Triangle> {
    brep.face(face).triangles.iter().map(|index| *brep.mesh.triangle(*index))
}

impl Outlines {
    /// Nothing if a contact leaves the face of its edge.
    fn add_band(&mut self, band: &Band, Strip { sections, .. }: &Strip, rim: &Rim, first: u32) -> Option<()> {
        let chain = band.roller.chain;
        let last = sections.len() - 1;
        let row_of = |index: usize| match index {
            0 => 0,
            _ if index == chain.faces.len() => last,
            _ => sections.partition_point(|section| section.place < chain.places[index]).min(last),
        };
        for (chord, faces) in chain.faces.iter().enumerate() {
            let (from, to) = (row_of(chord), row_of(chord + 1));
            let ends = [chain.vertices[chord], chain.vertices[chord + 1]];
            if sections[from..to].iter().any(|section| section.faces != *faces) {
                return None;
            }
            for (side, face) in faces.iter().enumerate() {
                let contact = |row: usize| first + rim.contacts[side][row];
                self.moved.extend([((*face, ends[0]), contact(from)), ((*face, ends[1]), contact(to))]);
                let inner = (from + 1..to).map(contact);
                match side {
                    _ if from + 1 >= to => None,
                    0 => self.inserted.insert(ends, inner.collect()),
                    _ => self.inserted.insert([ends[1], ends[0]], inner.rev().collect()),
                };
            }
        }
        Some(())
    }

    /// The face that a blend ends on goes round its rim, and no longer through the vertex.
    fn add_end(&mut self, brep: &Brep, face: u32, vertex: u32, mut rim: Vec<u32>) -> Option<()> {
        let leaving = |index: &u32| match (brep.border(*index), &brep.border(*index).vertices[..]) {
            (border, [start, next, ..]) if border.faces[0] == face && *start == vertex => Some(*next),
            (border, [.., next, start]) if border.faces[1] == face && *start == vertex => Some(*next),
            _ => None,
        };
        let next = brep.borders_at(vertex).iter().find_map(leaving)?;
        self.moved.insert((face, vertex), rim.remove(0));
        self.inserted.insert([vertex, next], rim);
        Some(())
    }

    fn vertex(&self, face: u32, vertex: u32) -> u32 {
        self.moved.get(&(face, vertex)).copied().unwrap_or(vertex)
    }

    /// What a directed edge of a face becomes, with both its ends.
    fn path(&self, face: u32, edge: [u32; 2]) -> impl Iterator<Item = u32> + Clone {
        let inner = self.inserted.get(&edge).into_iter().flatten().copied();
        [self.vertex(face, edge[0])].into_iter().chain(inner).chain([self.vertex(face, edge[1])])
    }

    fn flat_face(&self, brep: &Brep, face: u32, solid: &Mesh) -> Option<Vec<Triangle>> {
        let (x, y) = perpendiculars(brep.face(face).support.plane()?.normal);
        let mut by_record: BTreeMap<u32, Vec<[u32; 2]>> = BTreeMap::new();
        for triangle in triangles(brep, face) {
            let paths = triangle.edges().map(|edge| self.path(face, edge));
            by_record.entry(triangle.face).or_default().extend(
                paths.into_iter().flat_map(|path| path.clone().zip(path.skip(1)).map(<[u32; 2]>::from)),
            );
        }
        let mut filled = Vec::new();
        for (record, edges) in by_record {
            let rings = loops(edges);
            let sides: Vec<[u32; 2]> = rings
                .iter()
                .flat_map(|ring| (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()]]))
                .collect();
            let corners = fill_outlines(&sides, |vertex| {
                Vec2::new(solid.point(vertex).dot(&x), solid.point(vertex).dot(&y))
            })?;
            filled.extend(corners.into_iter().map(|corners| Triangle { corners, face: record }));
        }
        Some(filled)
    }

    fn curved_face(&self, brep: &Brep, face: u32, solid: &Mesh) -> Option<Vec<Triangle>> {
        let mut kept = Vec::new();
        for old in triangles(brep, face) {
            if old.corners.iter().all(|corner| self.vertex(face, *corner) == *corner) {
                kept.push(old);
                continue;
            }
            let edges = old.edges();
            let split = edges.iter().position(|edge| self.inserted.contains_key(edge)).unwrap_or(0);
            let (path, apex) = (self.path(face, edges[split]), self.vertex(face, edges[(split + 1) % 3][1]));
            let fan = path.clone().zip(path.skip(1)).map(|(a, b)| Triangle { corners: [a, b, apex], ..old });
            for new in fan.filter(|triangle| !triangle.repeats_a_corner()) {
                let (before, after) = (brep.mesh.area_vector(&old), solid.area_vector(&new));
                let sags = |[a, b]: [u32; 2]| {
                    brep.height(face, &((solid.point(a) + solid.point(b)) / 2.0))
                        .is_none_or(|height| height.abs() > MAX_SAG * brep.allowance)
                };
                if before.dot(&after) <= COS_UPRIGHT * before.norm() * after.norm()
                    || new.edges().into_iter().any(sags)
                {
                    return None;
                }
                kept.push(new);
            }
        }
        Some(kept)
    }
}
