//! The area of a true face, by Richardson extrapolation from its triangles and their quarters.

use rustc_hash::FxHashMap;

use super::Brep;
use crate::mesh::sorted;
use crate::space::Vec3;

impl Brep {
    pub fn true_area(&self, face: u32) -> f64 {
        let record = self.face(face);
        if record.support.is_faceted() {
            return self.area_and_centroid([face]).0;
        }
        // A vertex is the side from it to itself.
        let mut on_border: FxHashMap<[u32; 2], Vec3> = FxHashMap::default();
        for border in record.borders.iter().map(|index| self.border(*index)) {
            let is_exact = border.faces.iter().all(|face| !self.face(*face).support.is_faceted());
            on_border
                .extend(border.vertices.iter().map(|vertex| [*vertex; 2]).zip(border.points.iter().copied()));
            for (ends, points) in border.vertices.windows(2).zip(border.points.windows(2)) {
                let middle = (points[0] + points[1]) / 2.0;
                let found = is_exact.then(|| self.meeting(&border.faces, &middle)).flatten();
                on_border.extend(found.map(|point| (sorted([ends[0], ends[1]]), point)));
            }
        }
        let between = |a: u32, b: u32| {
            on_border.get(&sorted([a, b])).copied().unwrap_or_else(|| {
                let middle = (self.mesh.point(a) + self.mesh.point(b)) / 2.0;
                self.tangent_plane(face, &middle).map_or(middle, |plane| plane.foot)
            })
        };
        // Seen along the true normal, a sliver that stands on edge counts for nothing.
        let area = |[a, b, c]: [Vec3; 3]| {
            let vector = (b - a).cross(&(c - a)) / 2.0;
            self.tangent_plane(face, &((a + b + c) / 3.0))
                .map_or(vector.norm(), |plane| plane.normal.dot(&vector))
        };
        let extrapolated = |index: &u32| {
            let [i, j, k] = self.mesh.triangle(*index).corners;
            let [a, b, c, ab, bc, ca] =
                [(i, i), (j, j), (k, k), (i, j), (j, k), (k, i)].map(|(a, b)| between(a, b));
            let quarters: f64 = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]].map(area).iter().sum();
            (4.0 * quarters - area([a, b, c])) / 3.0
        };
        record.triangles.iter().map(extrapolated).sum()
    }
}
