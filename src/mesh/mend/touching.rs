//! Parts sheets that share an edge or a vertex but only touch there.
//!
//! Around an edge with more than two triangles, each is paired with the next one across the inside.
//! Then every fan of paired triangles gets a vertex of its own.

use rustc_hash::FxHashMap;

use crate::mesh::{Closure, Mesh, Topology};
use crate::space::{DisjointSets, Vec3, direction, perpendiculars};

/// Triangles that leave an edge within this many radians of each other have the outside between them.
const FLUSH_ANGLE: f64 = 1e-4;

impl Mesh {
    /// The old triangle that each is a part of. In a solid it fails at a side without a partner.
    pub(super) fn part_touching(&mut self, topology: Topology, closure: Closure) -> Result<Vec<u32>, Vec3> {
        let (mut fans, mut middles) = (DisjointSets::new(topology.all_sides().len()), FxHashMap::default());
        for edge in topology.edges() {
            let (sides, first) = (topology.sides(edge), topology.first_side(edge));
            let mut join = |[a, b]: [usize; 2]| {
                fans.join(a as u32, topology.next(b) as u32);
                fans.join(b as u32, topology.next(a) as u32);
            };
            if let Some(twin) =
                topology.twin(first).filter(|twin| topology.start(*twin) != topology.start(first))
            {
                join([first, twin]);
            } else if sides.len() > 1 {
                let middle = (self.points[topology.start(first)] + self.points[topology.end(first)]) / 2.0;
                let pairs = self.pairs(&topology, edge);
                if closure == Closure::Solid && 2 * pairs.len() < sides.len() {
                    return Err(middle);
                }
                // Fans may come together round both ends, so only a vertex between keeps the edges apart.
                for pair in pairs {
                    join(pair);
                    let vertex = self.add_point(middle);
                    middles.extend(pair.map(|side| (side, vertex)));
                }
                sides.for_each(|side| _ = middles.entry(side).or_insert_with(|| self.add_point(middle)));
            }
        }
        let mut is_taken = vec![false; self.points.len()];
        for side in topology.all_sides() {
            let (first, vertex) = (fans.find(side as u32) as usize, topology.start(side));
            if first != side {
                self.triangles[side / 3].corners[side % 3] = self.triangles[first / 3].corners[first % 3];
            } else if std::mem::replace(&mut is_taken[vertex], true) {
                self.triangles[side / 3].corners[side % 3] = self.add_point(self.points[vertex]);
            }
        }
        Ok(self.split_sides(|side| middles.get(&side).copied().into_iter().collect()))
    }

    fn pairs(&self, topology: &Topology, edge: usize) -> Vec<[usize; 2]> {
        let [from, to] = topology.ends(topology.first_side(edge));
        let (x, y) = perpendiculars(direction(self.points[to] - self.points[from]).unwrap_or(Vec3::z()));
        // Turning about the edge, the inside starts at a triangle that runs against it.
        let opens = |side: usize| topology.start(side) != from;
        let angle = |side: usize| {
            let wing = self.points[topology.start(topology.previous(side))] - self.points[from];
            let lean = if opens(side) { FLUSH_ANGLE } else { -FLUSH_ANGLE };
            (libm::atan2(wing.dot(&y), wing.dot(&x)) + lean).rem_euclid(std::f64::consts::TAU)
        };
        let mut around: Vec<(f64, usize)> = topology.sides(edge).map(|side| (angle(side), side)).collect();
        around.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut open, mut early, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
        for (_, side) in around {
            match if opens(side) { None } else { open.pop() } {
                Some(opener) => pairs.push([opener, side]),
                None if opens(side) => open.push(side),
                None => early.push(side),
            }
        }
        pairs.extend(open.into_iter().rev().zip(early).map(<[usize; 2]>::from));
        pairs
    }
}
