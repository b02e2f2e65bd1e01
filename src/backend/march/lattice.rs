//! The grid that a field is sampled on.

use crate::space::{Bounds, Vec3};

/// Grid points by their indices along the three axes.
pub type Index = [usize; 3];

/// Planes across each axis. The first and last lie on the bounds and are doubled: the outer copy
/// counts as outside, which closes the mesh with flat caps exactly on the bounds.
pub struct Lattice {
    planes: [Vec<f64>; 3],
}

/// Where the first inner plane lies, in cells. Scenes are full of round numbers and symmetry;
/// these keep grid points off the surfaces that those make, where triangles would be slivers.
const PHASE: [f64; 3] = [0.618_034, 0.732_051, 0.549_306];

impl Lattice {
    /// An edge's key holds 20 bits for each axis.
    const MAX_PLANES: f64 = 1e6;

    /// Nothing if there would be too many planes.
    pub fn new(bounds: &Bounds, cell: f64) -> Option<Lattice> {
        (bounds.size().max() / cell < Self::MAX_PLANES).then(|| {
            Lattice::through([0, 1, 2].map(|axis| {
                let (min, max) = (bounds.min[axis], bounds.max[axis]);
                let inner = (0..)
                    .map(|k| min + (f64::from(k) + PHASE[axis]) * cell)
                    .take_while(|at| *at < max - cell * 1e-3);
                [min].into_iter().chain(inner).chain([max]).collect()
            }))
        })
    }

    /// The lattice with these ascending coordinates.
    pub fn through(mut planes: [Vec<f64>; 3]) -> Lattice {
        for planes in &mut planes {
            planes.insert(0, planes[0]);
            planes.push(planes[planes.len() - 1]);
        }
        Lattice { planes }
    }

    /// The index of the last point.
    pub fn last(&self) -> Index {
        self.planes.each_ref().map(|planes| planes.len() - 1)
    }

    pub fn point(&self, [i, j, k]: Index) -> Vec3 {
        Vec3::new(self.planes[0][i], self.planes[1][j], self.planes[2][k])
    }

    /// The first point of the cell that holds a point, if one does.
    pub fn cell_of(&self, point: &Vec3) -> Option<Index> {
        let after = [0, 1, 2].map(|axis| self.planes[axis].partition_point(|plane| *plane <= point[axis]));
        (0..3)
            .all(|axis| 0 < after[axis] && after[axis] < self.planes[axis].len())
            .then(|| after.map(|at| at - 1))
    }

    pub fn is_beyond(&self, index: Index) -> bool {
        (0..3).any(|axis| index[axis] == 0 || index[axis] + 1 == self.planes[axis].len())
    }

    /// Names the edge that leaves a point along `axis`, or with axis 3 the point itself.
    pub fn key([i, j, k]: Index, axis: usize) -> u64 {
        (i as u64) << 42 | (j as u64) << 22 | (k as u64) << 2 | axis as u64
    }
}
