//! Shapes that start from polygons, points or a file's exact faces, and changes that are made to a shape's mesh.

use std::sync::Arc;

use super::Class;
use crate::cloud::{Cloud, Method};
use crate::exact::ExactBody;
use crate::mesh::{Cage, Closure, Mesh, Scheme, Shell, Weights};
use crate::space::{Bounds, Digest, Digester};

#[derive(Clone, Debug)]
pub enum Discrete {
    Polyhedron(Arc<[Shell]>),
    Sheet(Arc<Mesh>),
    /// What endless subdivision gives.
    Limit(Arc<Cage>, Scheme),
    Reconstruction(Arc<Cloud>, Method),
    /// The digest is of what it was read from.
    Exact {
        body: Arc<ExactBody>,
        closure: Closure,
        digest: Digest,
    },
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
            Discrete::Exact { closure: Closure::Solid, .. } => Class::Solid,
            Discrete::Sheet(_) | Discrete::Limit(..) | Discrete::Exact { .. } => Class::Surface,
        }
    }

    pub(super) fn extent(&self) -> Bounds {
        let grown = |bounds: Bounds, share: f64| bounds.grown(share * bounds.size().max());
        match self {
            Discrete::Polyhedron(shells) => {
                shells.iter().fold(Bounds::EMPTY, |all, shell| all.union(&shell.mesh.bounds()))
            }
            Discrete::Sheet(mesh) => mesh.bounds(),
            Discrete::Exact { body, .. } => body.bounds(),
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
            Discrete::Exact { closure, digest, .. } => {
                Digester::new("exact").digests([*digest]).indices([*closure as u32])
            }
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
