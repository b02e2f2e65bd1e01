//! Adds vertices to a mesh that is being refined, and divides the triangles round them.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::refine::{Refiner, Site};
use crate::backend::fault::{Fault, Meshed};
use crate::mesh::Triangle;
use crate::space::parallel;

impl Refiner<'_> {
    /// Adds vertices on edges. Gives the index of the first, and those of all triangles.
    pub(super) fn insert(&mut self, splits: Vec<([u32; 2], Site)>) -> Meshed<(u32, Vec<u32>)> {
        let mut all = (0..self.mesh.triangles.len() as u32).collect();
        Ok((self.insert_among(splits, Vec::new(), &mut all)?, all))
    }

    /// Adds vertices on edges and inside triangles, and gives the index of the first. All triangles on those
    /// edges must be `among` these, which the new ones join.
    pub(super) fn insert_among(
        &mut self,
        splits: Vec<([u32; 2], Site)>,
        corners: Vec<(usize, Site)>,
        among: &mut Vec<u32>,
    ) -> Meshed<u32> {
        Fault::afford((self.mesh.triangles.len() + 2 * splits.len()) as f64)?;
        let first_new = self.mesh.points.len() as u32;
        let mut is_end = vec![false; self.mesh.points.len() + splits.len() + corners.len()];
        splits.iter().flat_map(|(edge, _)| *edge).for_each(|end| is_end[end as usize] = true);
        let (mut middles, count) = (FxHashMap::default(), self.mesh.triangles.len() as u32);
        middles.reserve(splits.len());
        for (edge, site) in splits {
            let middle = self.add(site);
            if self.is_smooth(edge) {
                self.forms[middle as usize] = self.forms[edge[0] as usize];
            }
            middles.insert(edge, middle);
        }
        for (index, vertex) in corners {
            let (Triangle { corners: [a, b, c], face }, tip) = (self.mesh.triangles[index], self.add(vertex));
            self.mesh.triangles[index].corners = [a, b, tip];
            self.mesh.triangles.extend([[b, c, tip], [c, a, tip]].map(|corners| Triangle { corners, face }));
        }
        let middle = |[a, b]: [u32; 2]| {
            (is_end[a as usize] && is_end[b as usize]).then(|| middles.get(&[a.min(b), a.max(b)]).copied())?
        };
        among.extend(count..self.mesh.triangles.len() as u32);
        let divided = |index: &u32| {
            let own = self.triangle(index);
            let ends = own.corners.iter().filter(|corner| is_end[**corner as usize]).count();
            (ends >= 2).then(|| Some((*index, self.divide(own.corners, own.edges().map(middle))?)))?
        };
        let divided: Vec<Vec<_>> =
            parallel::batches(among.len(), &|range| among[range].iter().filter_map(divided).collect());
        let count = self.mesh.triangles.len() as u32;
        for (index, pieces) in divided.iter().flatten() {
            let face = self.triangle(index).face;
            self.mesh.triangles[*index as usize].corners = pieces[0];
            self.mesh
                .triangles
                .extend(pieces[1..].iter().map(|corners| Triangle { corners: *corners, face }));
        }
        among.extend(count..self.mesh.triangles.len() as u32);
        Ok(first_new)
    }

    pub(super) fn add(&mut self, (point, normals): Site) -> u32 {
        self.normals.push(normals);
        self.forms.push(self.forms.len() as u32);
        self.mesh.add_point(point)
    }

    fn divide(&self, corners: [u32; 3], middles: [Option<u32>; 3]) -> Option<SmallVec<[[u32; 3]; 4]>> {
        let turn = (0..3).find(|k| {
            middles[*k].is_some() && (middles[(k + 2) % 3].is_none() || !middles.contains(&None))
        })?;
        let ([a, b, c], length) = ([0, 1, 2].map(|k| corners[(turn + k) % 3]), |p: u32, q: u32| {
            (self.point(p) - self.point(q)).norm()
        });
        Some(match [0, 1, 2].map(|k| middles[(turn + k) % 3]) {
            [Some(ab), Some(bc), Some(ca)] => smallvec![[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]],
            [Some(ab), Some(bc), _] if length(a, bc) < length(c, ab) => {
                smallvec![[ab, b, bc], [a, ab, bc], [a, bc, c]]
            }
            [Some(ab), Some(bc), _] => smallvec![[ab, b, bc], [a, ab, c], [ab, bc, c]],
            [ab, ..] => ab.into_iter().flat_map(|ab| [[a, ab, c], [ab, b, c]]).collect(),
        })
    }
}
