//! The check on every shortcut and clean-up: its result must have the volume that is known by other means.

use crate::mesh::Mesh;
use crate::space::parallel;

/// How far a step may move the surface, in snap distances.
const SLACK: f64 = 4.0;

/// The volume that a result must have, and the area over which snapping may have changed it.
#[derive(Clone, Copy)]
pub struct Expected {
    pub volume: f64,
    pub area: f64,
}

impl Expected {
    pub fn of(mesh: &Mesh) -> Expected {
        let (volume, area) = mesh.volume_and_area(&mesh.triangles, &mesh.tip());
        Expected { volume, area }
    }

    pub fn plus(self, other: Expected) -> Expected {
        Expected { volume: self.volume + other.volume, area: self.area + other.area }
    }

    pub fn is_met_by(self, volume: f64, snap: f64) -> bool {
        (volume - self.volume).abs() <= SLACK * snap * self.area
    }
}

impl std::iter::Sum for Expected {
    fn sum<I: Iterator<Item = Expected>>(parts: I) -> Expected {
        parts.fold(Expected { volume: 0.0, area: 0.0 }, Expected::plus)
    }
}

/// A result without what is thinner than `snap`, and its volume. Nothing if cleaning changes that.
pub fn cleaned(mut mesh: Mesh, snap: f64) -> Option<(Mesh, f64)> {
    let tip = mesh.tip();
    let batches =
        parallel::batches(mesh.triangles.len(), &|range| mesh.volume_and_area(&mesh.triangles[range], &tip));
    let expected: Expected = batches.into_iter().map(|(volume, area)| Expected { volume, area }).sum();
    let volume = mesh.clean_solid(snap);
    if expected.is_met_by(volume, snap) { Some((mesh, volume)) } else { None }
}
