//! The figures that describe a mesh, with its genus from the Euler characteristic.

use super::{Closure, Mesh, loops};

#[derive(Clone, Debug, serde::Serialize)]
pub struct Summary {
    pub triangles: usize,
    pub shells: usize,
    /// The handles of all shells together. None unless the triangles make an oriented surface.
    pub genus: Option<usize>,
    /// Whether every edge has two triangles that agree about the outside.
    pub closed: bool,
    /// Negative if it is inside out.
    pub volume: Option<f64>,
    pub area: f64,
    pub min: [f64; 3],
    pub max: [f64; 3],
    /// Of the volume if there is one, or else of the area.
    pub centroid: [f64; 3],
}

impl Mesh {
    /// A measure of how intricate a closed mesh's topology is.
    pub fn count_shells_and_handles(&self) -> usize {
        let (shells, _) = self.shell_labels();
        // A closed mesh has three edges for every two triangles.
        let euler = self.points.len() as isize - self.triangles.len() as isize / 2;
        (2 * shells as isize - euler / 2).max(0) as usize
    }

    /// Every point must be in use.
    pub fn summary(&self) -> Summary {
        let closed = self.unpaired_edge(Closure::Solid).is_none();
        let shells = self.shell_labels().0;
        let genus = if closed {
            self.genus(shells, Vec::new())
        } else if self.unpaired_edge(Closure::Sheet).is_none() {
            self.genus(shells, self.boundary_edges())
        } else {
            None
        };
        let volume = closed.then(|| self.volume());
        let centroid = if volume.is_some_and(|volume| volume != 0.0) {
            self.volume_centroid()
        } else {
            self.area_centroid()
        };
        let bounds = self.bounds();
        Summary {
            triangles: self.triangles.len(),
            shells,
            genus,
            closed,
            volume,
            area: self.area(),
            min: bounds.min.into(),
            max: bounds.max.into(),
            centroid: centroid.into(),
        }
    }

    /// From the Euler characteristic: vertices - edges + triangles = 2 (shells - genus) - boundary loops.
    fn genus(&self, shells: usize, boundary: Vec<[u32; 2]>) -> Option<usize> {
        let edges = (3 * self.triangles.len() + boundary.len()) / 2;
        let holes = loops(boundary).len();
        let twice = (2 * shells + edges).checked_sub(self.points.len() + self.triangles.len() + holes)?;
        if twice % 2 == 0 { Some(twice / 2) } else { None }
    }
}
