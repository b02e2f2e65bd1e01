//! An orthographic camera: where the model is seen from, and how it is framed.

use crate::preview::display::{Display, double};
use crate::space::{Angle, Bounds, Mat3, Vec3};

/// The share of the picture's width or height that the model takes.
const FILL: f64 = 0.86;

/// In degrees: round from the front toward the right, and up from the ground.
#[derive(Clone, Copy)]
pub struct View {
    pub azimuth: f64,
    pub elevation: f64,
}

impl View {
    pub const NAMED: [(&str, View); 7] = [
        ("corner", View { azimuth: 35.0, elevation: 28.0 }),
        ("front", View { azimuth: 0.0, elevation: 0.0 }),
        ("right", View { azimuth: 90.0, elevation: 0.0 }),
        ("back", View { azimuth: 180.0, elevation: 0.0 }),
        ("left", View { azimuth: -90.0, elevation: 0.0 }),
        ("top", View { azimuth: 0.0, elevation: 90.0 }),
        ("bottom", View { azimuth: 0.0, elevation: -90.0 }),
    ];

    pub fn named(name: &str) -> Option<View> {
        View::NAMED.iter().find(|(known, _)| *known == name).map(|(_, view)| *view)
    }

    /// The direction from the model to the eye.
    pub fn eye(self) -> Vec3 {
        let [round, up] = [self.azimuth, self.elevation].map(Angle::degrees);
        Vec3::new(round.sin() * up.cos(), -round.cos() * up.cos(), up.sin())
    }
}

#[derive(Clone, Copy)]
pub struct Camera {
    /// Its rows point right, down and toward the eye.
    pub axes: Mat3,
    /// What is in the middle of the picture, along those axes.
    pub center: Vec3,
    /// Pixels in a millimetre.
    pub scale: f64,
    pub size: [usize; 2],
}

impl Camera {
    pub fn framing(display: &Display, view: View, size: [usize; 2]) -> Camera {
        let round = Angle::degrees(view.azimuth);
        let right = Vec3::new(round.cos(), round.sin(), 0.0);
        let axes = Mat3::from_columns(&[right, right.cross(&view.eye()), view.eye()]).transpose();
        let marked = display.marks.iter().flat_map(|mark| mark.ends).map(Vec3::from);
        let points = display.vertices.iter().map(|vertex| double(vertex.point)).chain(marked);
        let seen = Bounds::of(points.map(|point| axes * point));
        let least = (1e-3 * seen.size().max()).max(f64::from(f32::MIN_POSITIVE));
        let scale =
            (size[0] as f64 / seen.size().x.max(least)).min(size[1] as f64 / seen.size().y.max(least));
        Camera { axes, center: seen.center(), scale: FILL * scale, size }
    }

    fn middle(&self) -> Vec3 {
        Vec3::new(self.size[0] as f64 / 2.0, self.size[1] as f64 / 2.0, 0.0)
    }

    /// In pixels from the top left, and toward the eye.
    pub fn project(&self, point: Vec3) -> Vec3 {
        (self.axes * point - self.center) * self.scale + self.middle()
    }

    pub fn unproject(&self, point: Vec3) -> Vec3 {
        self.axes.tr_mul(&((point - self.middle()) / self.scale + self.center))
    }
}
