//! Removes what a mesh does not need, without moving its surface by more than twice a given length: degenerate
//! triangles, then redundant vertices, which the first step may have freed, and last any shell that is
//! no thicker than that.

mod degenerate;
mod redundant;
mod shards;

pub use degenerate::is_thin;
pub(super) use degenerate::remove_cap;

use super::{Editor, Mesh};

impl Editor<'_> {
    /// Removes degenerate triangles and redundant vertices.
    pub fn clean(&mut self, length: f64) {
        degenerate::remove_degenerate_triangles(self, length);
        self.remove_redundant_vertices(length);
    }

    pub fn remove_redundant_vertices(&mut self, length: f64) {
        redundant::remove_redundant_vertices(self, length);
    }
}

impl Mesh {
    /// Removes degenerate triangles and redundant vertices. The mesh may have a boundary.
    pub fn clean_triangulation(&mut self, length: f64) {
        let mut editor = Editor::new(self);
        editor.clean(length);
        editor.finish();
    }

    /// Cleans the triangulation of a closed mesh, and drops its shells that are thinner than `length`. Gives the volume
    /// that is left.
    pub fn clean_solid(&mut self, length: f64) -> f64 {
        self.clean_triangulation(length);
        let mut volume = 0.0;
        self.retain_shells(|shell| {
            let is_kept = !shell.is_thin(length);
            volume += if is_kept { shell.volume } else { 0.0 };
            is_kept
        });
        volume
    }
}

#[cfg(test)]
mod tests {
    use crate::mesh::{Face, fixtures};
    use crate::space::Vec3;

    #[test]
    fn a_flat_sheet_keeps_only_its_corners_and_those_of_its_faces() {
        let mut plain = fixtures::sheet(6);
        plain.clean_triangulation(1e-9);
        assert_eq!((plain.triangles.len(), plain.area()), (2, 36.0));

        let mut striped = fixtures::sheet(6);
        let second = striped.add_face(Face::default());
        striped.triangles[..24].iter_mut().for_each(|triangle| triangle.face = second);
        striped.clean_triangulation(1e-9);
        let stripe = striped.subset(striped.triangles.iter().copied().filter(|each| each.face == second));
        assert_eq!((striped.triangles.len(), stripe.area()), (4, 12.0));
    }

    #[test]
    fn needles_and_caps_go_and_the_solid_stays() {
        let mut mesh = fixtures::torus(12, 8);
        mesh.points[2] = mesh.points[1] + Vec3::x() * 1e-10;
        // Vertices 40, 48 and 49 make a triangle.
        mesh.points[48] = (mesh.points[40] + mesh.points[49]) / 2.0;
        let volume = mesh.volume();
        assert_eq!(mesh.triangles.iter().filter(|triangle| mesh.is_thin(triangle, 1e-9)).count(), 3);
        mesh.clean_solid(1e-9);
        assert!(mesh.triangles.iter().all(|triangle| !mesh.is_thin(triangle, 1e-9)));
        assert!((mesh.volume() - volume).abs() < 1e-7 && mesh.summary().genus == Some(1));
    }
}
