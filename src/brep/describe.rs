//! Faces and edges in a user's words.

use super::{Brep, Circle, Form, Join};
use crate::diagnostic::{place, rounded};
use crate::space::Vec3;

impl Brep {
    pub fn describe_edge(&self, edge: u32) -> String {
        let border = self.border(edge);
        let join = if border.join == Join::Concave { "concave" } else { "convex" };
        let [from, to] = [border.points[0], border.points[0] + border.chord()].map(place);
        match border.form {
            Form::Line => format!("the {join} edge from {from} to {to}"),
            Form::Circle(Circle { center, radius, .. }) if border.is_closed() => {
                format!("the {join} circle of radius {} round {}", rounded(radius), place(center))
            }
            Form::Circle(Circle { radius, .. }) => {
                format!("the {join} arc of radius {} from {from} to {to}", rounded(radius))
            }
            Form::Free if border.is_closed() => format!("the {join} loop through {from}"),
            Form::Free => format!("the {join} curve from {from} to {to}"),
        }
    }

    pub fn describe_face(&self, face: u32) -> String {
        let center = place(self.area_and_centroid([face]).1);
        match self.face(face).support.plane() {
            Some(plane) => format!("the flat face at {center} facing {}", place(plane.normal)),
            None => format!("the curved face about {center}"),
        }
    }

    /// Of the triangles of these faces.
    pub fn area_and_centroid(&self, faces: impl IntoIterator<Item = u32>) -> (f64, Vec3) {
        let triangles = faces
            .into_iter()
            .flat_map(|face| &self.face(face).triangles)
            .map(|index| self.mesh.triangle(*index));
        let (area, moment) = triangles.fold((0.0, Vec3::zeros()), |(area, moment), triangle| {
            let triangle_area = self.mesh.area_vector(triangle).norm() / 2.0;
            (area + triangle_area, moment + self.mesh.centroid(triangle) * triangle_area)
        });
        (area, moment / area)
    }
}
