//! Moves vertices by a hair before a boolean. What several faces ask of one vertex is met by damped least squares.

use rustc_hash::FxHashMap;

use crate::backend::kernel::KNIFE;
use crate::mesh::{Mesh, Triangle};
use crate::scene::Operation;
use crate::space::{Bounds, Mat3, Vec3, direction};

/// A triangle has a reliable normal if it is about this many snap distances wide.
const RELIABLE_WIDTH: f64 = 4.0;
/// The damping of the least squares that move a vertex, which keeps a sharp wedge from shooting out.
const DAMPING: f64 = 1e-3;
/// Normals whose cosine is above this may be those of a facet and of its corner: half the longest step of any circle.
const COS_ALIKE: f64 = 0.96;

#[derive(Clone, Copy)]
pub struct Push {
    /// Along a normal.
    pub distance: f64,
    /// Whether a film would be left without it. Otherwise it only breaks a tie.
    pub is_needed: bool,
}

impl Push {
    pub fn new(distance: f64, normal: &Vec3, operation: Operation, partner: &Vec3) -> Push {
        Push { distance, is_needed: (normal.dot(partner) > 0.0) == (operation == Operation::Difference) }
    }
}

/// By vertex, some normals, each with the push along it.
#[derive(Default)]
pub struct Demands(FxHashMap<u32, Vec<(Vec3, Push)>>);

impl Demands {
    pub fn add(&mut self, vertex: u32, normal: Vec3, push: Push) {
        self.0.entry(vertex).or_default().push((normal, push));
    }

    /// Unless the vertex is already pushed along about that line.
    pub fn add_if_free(&mut self, vertex: u32, normal: Vec3, push: Push) {
        let planes = self.0.entry(vertex).or_default();
        if planes.iter().all(|(other, _)| other.dot(&normal).abs() < COS_ALIKE) {
            planes.push((normal, push));
        }
    }

    /// Moves the vertices, keeping them in any axis-aligned face.
    pub fn apply(self, mesh: &mut Mesh, snap: f64) {
        if self.0.is_empty() {
            return;
        }
        let mut locks = vec![None; mesh.points.len()];
        self.0.keys().for_each(|vertex| locks[*vertex as usize] = Some([false; 3]));
        for triangle in &mesh.triangles {
            if triangle.corners.iter().any(|corner| locks[*corner as usize].is_some())
                && let Some(axis) = normal_axis(&Bounds::of(mesh.corners(triangle)), snap)
                && reliable_normal(mesh, triangle, snap).is_some()
            {
                for corner in triangle.corners {
                    locks[corner as usize].iter_mut().for_each(|is_locked| is_locked[axis] = true);
                }
            }
        }
        for (vertex, planes) in self.0 {
            mesh.points[vertex as usize] += shift(&planes, locks[vertex as usize].unwrap_or_default());
        }
    }
}

fn shift(planes: &[(Vec3, Push)], is_locked: [bool; 3]) -> Vec3 {
    let mut matrix = Mat3::identity() * DAMPING;
    let mut target = Vec3::zeros();
    // The sides of a thin wedge pull against each other.
    let yields = |(normal, push): &&(Vec3, Push)| {
        !push.is_needed && planes.iter().any(|(other, push)| push.is_needed && normal.dot(other) < KNIFE)
    };
    for (normal, Push { distance, .. }) in planes.iter().filter(|plane| !yields(plane)) {
        let free = Vec3::from_fn(|axis, _| if is_locked[axis] { 0.0 } else { normal[axis] });
        matrix += free * free.transpose();
        target += free * *distance;
    }
    matrix.try_inverse().unwrap_or_default() * target
}

/// The normal of a triangle that is wide enough to have one.
pub fn reliable_normal(mesh: &Mesh, triangle: &Triangle, snap: f64) -> Option<Vec3> {
    let area = mesh.area_vector(triangle);
    let length = Bounds::of(mesh.corners(triangle)).size().max();
    direction(area).filter(|_| area.amax() > RELIABLE_WIDTH * snap * length)
}

/// The axis that a triangle with these bounds is at right angles to.
pub fn normal_axis(bounds: &Bounds, snap: f64) -> Option<usize> {
    Some(bounds.size().imin()).filter(|axis| bounds.size()[*axis] <= snap)
}
