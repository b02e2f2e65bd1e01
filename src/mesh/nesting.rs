//! Shell nesting: sorts the shells of a closed mesh into bodies and their cavities (voids).
//!
//! A shell inside a body is its cavity, unless both are known to have been oriented the same way on
//! purpose. Any other shell is a body, and bodies may overlap.

use rayon::prelude::*;

use super::{Mesh, SignedDistance};
use crate::space::{Bounds, Bvh, epsilon};

#[derive(Clone, Debug)]
pub struct Shell {
    /// Facing out of its own inside, also if it is a cavity.
    pub mesh: Mesh,
    pub was_inward: bool,
    /// The bodies in which it is a cavity. A body has none.
    pub hollows: Vec<usize>,
}

pub struct Nested {
    /// Largest first.
    pub shells: Vec<Shell>,
    /// How many triangles were left out, with shells that have no volume.
    pub flat_triangles: usize,
}

/// Whether the way that triangles face says where the inside is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Orientation {
    Meant,
    Arbitrary,
}

struct Measured {
    /// Facing outward.
    mesh: Mesh,
    /// As it faced before.
    signed_volume: f64,
    orientation: Orientation,
}

impl Mesh {
    /// A shell's orientation is arbitrary if that of any of its triangles is.
    pub(super) fn oriented_shells(
        self,
        orientation_of: impl Fn(usize) -> Orientation,
    ) -> Vec<(Mesh, Orientation)> {
        let (count, labels) = self.shell_labels();
        let mut orientations = vec![None; count];
        for (index, triangle) in self.triangles.iter().enumerate() {
            let known = &mut orientations[labels[triangle.corners[0] as usize] as usize];
            *known = Some(orientation_of(index)).max(*known);
        }
        self.into_shells().into_iter().zip(orientations.into_iter().flatten()).collect()
    }

    /// For shells that may face either way.
    pub fn nested(self) -> Nested {
        nest(self.oriented_shells(|_| Orientation::Arbitrary))
    }
}

pub(super) fn nest(all: Vec<(Mesh, Orientation)>) -> Nested {
    let count: usize = all.iter().map(|(mesh, _)| mesh.triangles.len()).sum();
    let mut measured: Vec<Measured> =
        all.into_par_iter().filter_map(|(mesh, orientation)| measure(mesh, orientation)).collect();
    measured.sort_by(|a, b| b.signed_volume.abs().total_cmp(&a.signed_volume.abs()));

    let containers = containers(&measured.iter().map(|shell| &shell.mesh).collect::<Vec<_>>());
    let is_meant: Vec<bool> = measured.iter().map(|shell| shell.orientation == Orientation::Meant).collect();
    let mut shells: Vec<Shell> = Vec::new();
    for (Measured { mesh, signed_volume, .. }, containers) in measured.into_iter().zip(containers) {
        let was_inward = signed_volume < 0.0;
        let mut hollows: Vec<usize> =
            containers.into_iter().take_while(|container| shells[*container].hollows.is_empty()).collect();
        if let Some(&nearest) = hollows.first()
            && is_meant[shells.len()]
            && is_meant[nearest]
        {
            hollows.truncate(usize::from(shells[nearest].was_inward != was_inward));
        }
        shells.push(Shell { mesh, was_inward, hollows });
    }
    let kept: usize = shells.iter().map(|shell| shell.mesh.triangles.len()).sum();
    Nested { flat_triangles: count - kept, shells }
}

/// Nothing if the shell has no volume.
fn measure(mut mesh: Mesh, orientation: Orientation) -> Option<Measured> {
    let signed_volume = mesh.volume();
    if signed_volume < 0.0 {
        mesh.flip();
    }
    let noise = epsilon::COPLANAR * mesh.bounds().reach() * mesh.area();
    if signed_volume.abs() > noise { Some(Measured { mesh, signed_volume, orientation }) } else { None }
}

/// For each shell, the earlier ones that contain all of it, smallest first.
fn containers(shells: &[&Mesh]) -> Vec<Vec<usize>> {
    let boxes: Vec<Bounds> = shells.iter().map(|shell| shell.bounds()).collect();
    let bvh = Bvh::new(boxes.iter().copied());
    let by_boxes = |inner: usize| {
        let mut found = Vec::new();
        bvh.meeting(&Bounds::of([shells[inner].points[0]]), |outer| {
            if outer < inner
                && boxes[outer].grown(epsilon::COPLANAR * boxes[outer].reach()).holds(&boxes[inner])
            {
                found.push(outer);
            }
        });
        found.sort_unstable_by(|a, b| b.cmp(a));
        found
    };
    let mut containers: Vec<Vec<usize>> = (0..shells.len()).into_par_iter().map(by_boxes).collect();
    let mut is_candidate = vec![false; shells.len()];
    containers.iter().flatten().for_each(|outer| is_candidate[*outer] = true);
    let field =
        |(shell, is_candidate): (&&Mesh, bool)| is_candidate.then(|| SignedDistance::new(shell.copy()));
    let fields: Vec<_> = shells.par_iter().zip(is_candidate).map(field).collect();
    containers.par_iter_mut().zip(shells).for_each(|(found, inner)| {
        found.retain(|outer| fields[*outer].as_ref().is_some_and(|field| field.contains(inner)));
    });
    containers
}
