//! Mass properties: area, volume and centroids, by the divergence theorem. And the point-in-solid test, by the
//! generalised winding number, with the solid angles of Van Oosterom and Strackee (1983).

use super::{Mesh, Triangle};
use crate::space::Vec3;

impl Mesh {
    pub fn area(&self) -> f64 {
        self.triangles.iter().map(|triangle| self.area_vector(triangle).norm()).sum::<f64>() / 2.0 + 0.0
    }

    /// The volume inside a closed mesh; negative if it is inside out.
    pub fn volume(&self) -> f64 {
        self.volume_and_area(&self.triangles, &self.tip()).0
    }

    /// The volume between some triangles and a point, and their area.
    #[inline]
    pub fn volume_and_area<'a>(
        &self,
        triangles: impl IntoIterator<Item = &'a Triangle>,
        tip: &Vec3,
    ) -> (f64, f64) {
        let (mut volume, mut area) = (0.0, 0.0);
        for triangle in triangles {
            let [a, b, c] = self.corners(triangle);
            let normal = (b - a).cross(&(c - a));
            volume += normal.dot(&(a - tip));
            area += normal.norm();
        }
        (volume / 6.0, area / 2.0)
    }

    /// The centre of mass of the inside of a closed mesh.
    pub fn volume_centroid(&self) -> Vec3 {
        weighted_mean(self.tetrahedra())
    }

    /// The centre of mass of the triangles themselves.
    pub fn area_centroid(&self) -> Vec3 {
        weighted_mean(
            self.triangles
                .iter()
                .map(|triangle| (self.area_vector(triangle).norm(), self.centroid(triangle))),
        )
    }

    /// The common tip of the tetrahedra. It is on the mesh, which keeps sums accurate far from the origin.
    pub fn tip(&self) -> Vec3 {
        self.triangles.first().map_or(Vec3::zeros(), |first| self.corners(first)[0])
    }

    /// Six times the volume, and the centre, of the tetrahedron on each triangle.
    fn tetrahedra(&self) -> impl Iterator<Item = (f64, Vec3)> {
        let tip = self.tip();
        self.triangles.iter().map(move |triangle| {
            let [a, b, c] = self.corners(triangle);
            (self.area_vector(triangle).dot(&(a - tip)), (a + b + c + tip) / 4.0)
        })
    }

    /// Whether a point is inside a closed mesh, by the solid angle that the mesh fills around it.
    /// On the mesh itself the answer may be either.
    pub fn encloses(&self, point: &Vec3) -> bool {
        let half_angles = self.triangles.iter().map(|triangle| {
            let [a, b, c] = self.corners(triangle).map(|corner| corner - point);
            let (la, lb, lc) = (a.norm(), b.norm(), c.norm());
            libm::atan2(a.dot(&b.cross(&c)), la * lb * lc + a.dot(&b) * lc + b.dot(&c) * la + c.dot(&a) * lb)
        });
        half_angles.sum::<f64>() > std::f64::consts::PI
    }
}

fn weighted_mean(points: impl Iterator<Item = (f64, Vec3)>) -> Vec3 {
    let (total, moment) = points.fold((0.0, Vec3::zeros()), |(total, moment), (weight, point)| {
        (total + weight, moment + point * weight)
    });
    moment / total
}
