//! What is done to chosen faces or edges of a solid.

use crate::mesh::Material;
use crate::space::{Angle, Bounds, Digester, Frame, Vec3};

/// The most that a mitred corner is taken to move, for each unit that its faces do.
const LONGEST_MITRE: f64 = 16.0;

#[derive(Debug)]
pub struct Detail {
    /// A point on each face or edge, by which it is found in any mesh of the solid.
    pub landmarks: Vec<Vec3>,
    pub change: Change,
}

#[derive(Clone, Debug)]
pub enum Change {
    /// Of edges. All others are of faces.
    Blend(Profile),
    Draft {
        angle: Angle,
        plane: Frame,
    },
    /// The faces are its openings.
    Shell(Wall),
    Offset(f64),
    Paint(Material),
}

#[derive(Clone, Debug)]
pub enum Profile {
    Round(f64),
    /// `size` is measured on the faces with the landmarks `on`, and `other` on the rest.
    Chamfer {
        size: f64,
        other: f64,
        on: Vec<Vec3>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Wall {
    /// How far its other side is outside the solid.
    pub offset: f64,
    /// Whether that is round behind an edge, and not mitred.
    pub is_round: bool,
}

impl Change {
    /// The length, or the angle in degrees, that may not fit.
    pub fn size(&self) -> f64 {
        match *self {
            Change::Blend(Profile::Round(size) | Profile::Chamfer { size, .. }) => size,
            Change::Draft { angle, .. } => angle.degrees.abs(),
            Change::Shell(Wall { offset, .. }) | Change::Offset(offset) => offset.abs(),
            Change::Paint(_) => 0.0,
        }
    }

    /// With the same proportions and signs.
    pub fn resized(&self, size: f64) -> Change {
        match self.clone() {
            Change::Blend(Profile::Round(_)) => Change::Blend(Profile::Round(size)),
            Change::Blend(Profile::Chamfer { size: old, other, on }) => {
                Change::Blend(Profile::Chamfer { size, other: other * (size / old), on })
            }
            Change::Draft { angle, plane } => {
                Change::Draft { angle: Angle::degrees(size.copysign(angle.degrees)), plane }
            }
            Change::Shell(wall) => Change::Shell(Wall { offset: size.copysign(wall.offset), ..wall }),
            Change::Offset(distance) => Change::Offset(size.copysign(distance)),
            paint @ Change::Paint(_) => paint,
        }
    }
}

impl Detail {
    pub(super) fn paint(&self) -> Option<Material> {
        if let Change::Paint(material) = self.change { Some(material) } else { None }
    }

    pub(super) fn extent(&self, solid: Bounds) -> Bounds {
        let diagonal = solid.size().norm();
        solid.grown(match self.change {
            // A concave blend may end on a face that leans outward.
            Change::Blend(_) => self.change.size().min(diagonal),
            Change::Draft { angle, plane } => {
                let height = (solid.center() - plane.origin).dot(&plane.normal).abs() + diagonal;
                LONGEST_MITRE * height * (angle.sin() / angle.cos()).abs()
            }
            Change::Shell(Wall { offset, .. }) => LONGEST_MITRE * offset.max(0.0),
            Change::Offset(distance) => LONGEST_MITRE * distance.abs(),
            Change::Paint(_) => 0.0,
        })
    }

    pub(super) fn digester(&self) -> Digester {
        let digester = match &self.change {
            Change::Blend(Profile::Round(radius)) => Digester::new("fillet").numbers([radius]),
            Change::Blend(Profile::Chamfer { size, other, on }) => Digester::new("chamfer")
                .numbers([size, other])
                .indices([on.len() as u32])
                .numbers(on.iter().flatten()),
            Change::Draft { angle, plane } => {
                Digester::new("draft").numbers([&angle.degrees]).numbers(&plane.origin).numbers(&plane.normal)
            }
            Change::Shell(Wall { offset, is_round }) => {
                Digester::new("open shell").numbers([offset]).indices([u32::from(*is_round)])
            }
            Change::Offset(distance) => Digester::new("moved faces").numbers([distance]),
            Change::Paint(material) => super::with_material(Digester::new("painted faces"), material),
        };
        digester.numbers(self.landmarks.iter().flatten())
    }
}
