//! Shapes that start from polygons or points, and changes that are made to a shape's mesh.

use std::sync::Arc;

use super::Class;
use crate::cloud::{Cloud, Method};
use crate::mesh::{Cage, Mesh, Scheme, Shell, Weights};
use crate::space::{Bounds, Digester};

#[derive(Clone, Debug)]
pub enum Discrete {
    Polyhedron(Arc<[Shell]>),
    Sheet(Arc<Mesh>),
    /// What endless subdivision gives.
    Limit(Arc<Cage>, Scheme),
    Reconstruction(Arc<Cloud>, Method),
}

#[derive(Clone, Copy, Debug)]
pub enum Rework {
    /// Within this distance.
    Simplify(f64),
    /// In so many steps.
    Denoise(usize),
    Unwrap(Weights),
}

impl Discrete {
    pub(super) fn class(&self) -> Class {
        match self {
            Discrete::Polyhedron(_) | Discrete::Reconstruction(..) => Class::Solid,
            Discrete::Sheet(_) | Discrete::Limit(..) => Class::Surface,
        }
    }

    pub(super) fn extent(&self) -> Bounds {
        let grown = |bounds: Bounds, share: f64| bounds.grown(share * bounds.size().max());
        match self {
            Discrete::Polyhedron(shells) => {
                shells.iter().fold(Bounds::EMPTY, |all, shell| all.union(&shell.mesh.bounds()))
            }
            Discrete::Sheet(mesh) => mesh.bounds(),
            // A surface that passes through its cage's points swings out between them.
            Discrete::Limit(cage, scheme) => grown(
                Bounds::of(cage.points.iter().copied()),
                if *scheme == Scheme::Butterfly { 0.5 } else { 0.0 },
            ),
            Discrete::Reconstruction(cloud, _) => grown(cloud.bounds(), 0.1),
        }
    }

    pub(super) fn digester(&self) -> Digester {
        match self {
            Discrete::Polyhedron(shells) => {
                shells.iter().fold(Digester::new("polyhedron"), |digester, shell| {
                    shell.mesh.digest(digester).indices(shell.hollows.iter().map(|body| *body as u32))
                })
            }
            Discrete::Sheet(mesh) => mesh.digest(Digester::new("sheet")),
            Discrete::Limit(cage, scheme) => cage.digest(Digester::new("limit").indices([*scheme as u32])),
            Discrete::Reconstruction(cloud, method) => {
                cloud.digest(Digester::new("reconstruction").indices([*method as u32]))
            }
        }
    }
}

impl Rework {
    pub(super) fn digester(self) -> Digester {
        match self {
            Rework::Simplify(tolerance) => Digester::new("simplify").numbers([&tolerance]),
            Rework::Denoise(steps) => Digester::new("denoise").indices([steps as u32]),
            Rework::Unwrap(weights) => Digester::new("unwrap").indices([weights as u32]),
        }
    }
}
