//! Boxes, rounded boxes, capsules and spheres.
//!
//! A sphere is a subdivided octahedron, which needs about a third fewer triangles than rings of
//! latitude. The others are its eight octants pulled apart, with the gaps bridged.

use crate::backend::fault::{Fault, Meshed};
use crate::mesh::{Face, Mesh, SurfaceRecord};
use crate::space::{Angle, Bounds, Vec3, epsilon};

pub fn plain_box(bounds: &Bounds) -> Mesh {
    let mut mesh = Mesh { points: (0..8).map(|corner| bounds.corner(corner)).collect(), ..Mesh::default() };
    let face = mesh.add_face(Face::default());
    for side in [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]] {
        mesh.add_polygon(&side, face);
    }
    mesh
}

/// The box that a rounded box surrounds at the distance `radius`. It may have no thickness.
pub fn core_of(bounds: &Bounds, radius: f64) -> Bounds {
    let mut core = bounds.grown(-radius);
    for axis in 0..3 {
        if core.max[axis] - core.min[axis] <= epsilon::COPLANAR * bounds.reach() {
            (core.min[axis], core.max[axis]) = (bounds.center()[axis], bounds.center()[axis]);
        }
    }
    core
}

pub fn rounded_box(bounds: &Bounds, radius: f64, allowance: f64) -> Meshed<Mesh> {
    let steps = octant_steps(allowance / radius)?;
    let core = core_of(bounds, radius);
    let mut body = Body {
        mesh: Mesh::default(),
        vertices: vec![None; 8 * (steps + 1) * (steps + 1)],
        core,
        radius,
        sines: sines(steps),
    };
    let curved = body.mesh.add_face(Face::curved(SurfaceRecord::Rounded { core, radius }));
    let flat = body.mesh.add_face(Face::default());
    for octant in 0..8 {
        for triangle in octant_triangles(steps) {
            body.add(&triangle.map(|node| (octant, node)), octant, curved);
        }
        for axis in (0..3).filter(|axis| octant >> axis & 1 == 1) {
            let node = |along: [usize; 3]| std::array::from_fn(|i| along[(i + 3 - axis) % 3]);
            let [behind, beside, above] = [0, 1, 2].map(|turn| octant ^ 1 << ((axis + turn) % 3));
            for step in 0..steps {
                let from = node([0, steps - step, step]);
                let to = node([0, steps - step - 1, step + 1]);
                body.add(&[(octant, from), (behind, from), (behind, to), (octant, to)], octant, curved);
            }
            if octant == 7 {
                for (start, tip) in [7, behind].map(|start| (start, node([steps, 0, 0]))) {
                    body.add(
                        &[7, beside, beside & above, above].map(|corner| (corner & start, tip)),
                        start,
                        flat,
                    );
                }
            }
        }
    }
    body.mesh.compact();
    Ok(body.mesh)
}

/// A point of an octant: how many steps it is from each coordinate plane.
type Node = [usize; 3];

struct Body {
    mesh: Mesh,
    /// By octant, and then by the first two steps of a node.
    vertices: Vec<Option<u32>>,
    core: Bounds,
    radius: f64,
    sines: Vec<f64>,
}

impl Body {
    /// Adds a polygon given as for the positive octant, mirrored into `octant`.
    fn add(&mut self, corners: &[(usize, Node)], octant: usize, face: u32) {
        let mut corners: smallvec::SmallVec<[u32; 4]> =
            corners.iter().map(|(octant, node)| self.vertex(*octant, *node)).collect();
        if octant.count_ones().is_multiple_of(2) {
            corners.reverse();
        }
        self.mesh.add_polygon(&corners, face);
    }

    fn vertex(&mut self, octant: usize, node: Node) -> u32 {
        let shared = (0..3).filter(|axis| node[*axis] == 0 && self.core.min[*axis] == self.core.max[*axis]);
        let octant = shared.fold(octant, |octant, axis| octant | 1 << axis);
        let side = self.sines.len();
        *self.vertices[(octant * side + node[0]) * side + node[1]].get_or_insert_with(|| {
            let signs =
                Vec3::from_fn(|axis, _| if octant >> axis & 1 == 1 { self.radius } else { -self.radius });
            self.mesh.add_point(self.core.corner(octant) + on_sphere(node, &self.sines).component_mul(&signs))
        })
    }
}

fn sines(steps: usize) -> Vec<f64> {
    (0..=steps).map(|step| Angle::of_turn(step, 4 * steps).sin()).collect()
}

/// This spaces the points evenly along the three arcs, and nearly so inside.
fn on_sphere(node: Node, sines: &[f64]) -> Vec3 {
    let point = Vec3::from(node.map(|steps| sines[steps]));
    if node.contains(&0) { point } else { point.normalize() }
}

fn octant_triangles(steps: usize) -> impl Iterator<Item = [Node; 3]> {
    (0..steps).flat_map(move |i| (0..steps - i).map(move |j| [i, j, steps - 1 - i - j])).flat_map(
        |[i, j, k]| {
            let upright = [[i + 1, j, k], [i, j + 1, k], [i, j, k + 1]];
            std::iter::once(upright)
                .chain((k > 0).then(|| [[i, j + 1, k], [i + 1, j, k], [i + 1, j + 1, k - 1]]))
        },
    )
}

/// What the estimate below needs in addition when the triangles are large.
const SLACK: f64 = 0.25;

/// The fewest steps along an arc that keep a unit sphere within `allowance`.
pub fn octant_steps(allowance: f64) -> Meshed<usize> {
    // The triangles in the middle of an octant are the largest: equilateral, with sides of
    // π / (√2 steps), so their centres lie π² / (12 steps²) deep. The others lie less deep.
    let steps = (std::f64::consts::PI / (12.0 * allowance).sqrt() + SLACK).ceil().max(3.0);
    Fault::afford(8.0 * steps * steps)?;
    Ok(steps as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::closest_on_triangle;

    #[test]
    fn no_triangle_of_a_sphere_lies_deeper_than_the_formula_says() {
        for steps in (3..40).chain([100, 101, 102]) {
            let sines = sines(steps);
            for triangle in octant_triangles(steps) {
                let corners = triangle.map(|node| on_sphere(node, &sines));
                let weights = closest_on_triangle(&Vec3::zeros(), &corners);
                let depth = 1.0 - (0..3).map(|i| corners[i] * weights[i]).sum::<Vec3>().norm();
                let promised = std::f64::consts::PI / (steps as f64 - SLACK);
                assert!(depth <= promised * promised / 12.0, "{steps}");
            }
        }
    }
}
