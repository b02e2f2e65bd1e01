//! Mesh repair: makes an oriented manifold mesh of the triangle soup that other programs write.
//!
//! Hairline cracks are stitched, and triangles are reversed to agree with most of the area around them. In a solid,
//! loose flaps then go and small holes are filled (`holes.rs`), and inner walls go (`walls.rs`). That leaves a closed
//! surface, which is split into shells. A shell that meets itself is replaced by what it winds round.

mod cracks;
mod filling;
mod holes;
mod non_manifold;
mod residue;
mod soup;
mod walls;

use rayon::prelude::*;

use super::nesting::nest;
use super::{Closure, Mesh, Orientation, Shell, Topology};
use crate::space::{Vec3, epsilon};
use soup::Soup;

/// The widest crack that is stitched, as a share of the mesh's diagonal.
const HAIRLINE: f64 = 1e-4;
/// The shares of that width that are tried in turn, so that no small feature is lost without need.
const GAP_SHARES: [f64; 4] = [1e-3, 1e-2, 0.1, 1.0];
/// A crack that runs all round a piece is no hole to fill, so as a last resort cracks this many hairlines wide are
/// stitched.
const LAST_RESORT: f64 = 10.0;
/// Triangles that reach no more than this many steps of f32 through each other only touch.
const TOUCHING_STEPS: f64 = 2.0;

/// What repair has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Repairs {
    /// Triangles that were dropped for repeating others, or for enclosing nothing.
    pub dropped: usize,
    /// The width of the widest crack that was stitched.
    pub crack: Option<f64>,
    pub filled: Option<Openings>,
    /// Triangles that were reversed.
    pub turned: usize,
    /// Bodies that were inside out.
    pub inverted: usize,
    /// A place where a shell met itself, and was replaced by what it winds round.
    pub overlap: Option<Vec3>,
    /// A place where a shell meets itself still.
    pub tangle: Option<Vec3>,
}

/// Some holes. The widest is this wide, and has this point on its boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Openings {
    pub count: usize,
    pub width: f64,
    pub at: Vec3,
}

#[derive(Clone, Copy, Debug)]
pub enum Unrepairable {
    Open(Openings),
    /// The triangles at the edge through this point cannot be put in pairs.
    Branching(Vec3),
    OneSided(Vec3),
    NoVolume,
}

/// What becomes of a solid that has a boundary.
#[derive(Clone, Copy, PartialEq)]
pub enum Holes {
    Fill,
    Refuse,
}

pub type Repaired = Result<(Vec<Shell>, Repairs), Unrepairable>;

/// Gives what a closed mesh winds round, if it can.
pub type SelfUnion<'a> = &'a (dyn Fn(&Mesh) -> Option<Mesh> + Sync);

impl Mesh {
    pub fn max_crack_width(&self) -> f64 {
        let bounds = self.bounds();
        (HAIRLINE * bounds.size().norm()).max(2.0 * epsilon::F32_STEP * bounds.reach())
    }

    pub fn repaired_solid(mut self, holes: Holes, self_union: SelfUnion) -> Repaired {
        let mut repairs = Repairs::default();
        if self.is_closed_manifold() {
            return self.into_nested_shells(|_| Orientation::Meant, repairs, self_union);
        }
        let gap = self.max_crack_width();
        let topology = self.stitch(gap, &mut repairs);
        let spare = (holes == Holes::Fill && !cracks::open_edges(&topology).is_empty())
            .then(|| (self.clone(), repairs));
        let closed = Soup::new(self, topology, repairs).closed(holes);
        let soup = match (closed, spare) {
            (Err(fault @ Unrepairable::Open(_)), Some((mut mesh, mut repairs))) => {
                let topology = mesh.stitch(LAST_RESORT * gap, &mut repairs);
                Soup::new(mesh, topology, repairs).closed(holes).map_err(|_| fault)?
            }
            (closed, _) => closed?,
        };
        soup.into_shells(self_union)
    }

    /// Stitches cracks up to `gap` wide. Where sheets branch or cannot agree, they are cut apart.
    pub fn repair_sheet(&mut self, gap: f64) -> Repairs {
        let mut repairs = Repairs::default();
        let topology = self.stitch(gap, &mut repairs);
        let mut soup = Soup::new(std::mem::take(self), topology, repairs);
        _ = soup.orient();
        let repairs = soup.repairs();
        *self = soup.mesh;
        _ = self.split_non_manifold(soup.topology, Closure::Sheet);
        self.compact();
        repairs
    }

    /// Gives bodies that touch along an edge or at a point vertices of their own. It fails where triangles do not pair.
    pub fn separate_bodies(&mut self) -> Result<(), Vec3> {
        self.split_non_manifold(self.topology(), Closure::Solid).map(drop)
    }

    /// Whether any edge lacks a triangle to pair with.
    pub fn has_boundary(&self) -> bool {
        !cracks::open_edges(&self.topology()).is_empty()
    }

    fn stitch(&mut self, gap: f64, repairs: &mut Repairs) -> Topology {
        let mut topology = self.topology();
        for share in GAP_SHARES {
            if let Some((width, stitched)) = self.stitch_cracks(&topology, share * gap) {
                repairs.crack = Some(repairs.crack.unwrap_or(0.0).max(width));
                topology = stitched;
            }
        }
        topology
    }
}

impl Soup {
    /// With as many triangles running each way along every edge.
    fn closed(mut self, holes: Holes) -> Result<Soup, Unrepairable> {
        let mut conflict = self.orient();
        if self.close_holes(holes)? {
            conflict = self.orient();
        }
        if let Some(at) = conflict {
            return Err(Unrepairable::OneSided(at));
        }
        self.remove_walls();
        Ok(self)
    }

    fn into_shells(self, self_union: SelfUnion) -> Repaired {
        let repairs = self.repairs();
        let Soup { mut mesh, topology, origins, .. } = self;
        let whole = mesh.split_non_manifold(topology, Closure::Solid).map_err(Unrepairable::Branching)?;
        let orientation = |triangle: usize| {
            if origins[whole[triangle] as usize].is_meant() {
                Orientation::Meant
            } else {
                Orientation::Arbitrary
            }
        };
        mesh.into_nested_shells(orientation, repairs, self_union)
    }
}

impl Mesh {
    /// Of a closed manifold, with the orientation of each triangle.
    fn into_nested_shells(
        self,
        orientation: impl Fn(usize) -> Orientation,
        mut repairs: Repairs,
        self_union: SelfUnion,
    ) -> Repaired {
        let depth = TOUCHING_STEPS * epsilon::F32_STEP * self.bounds().reach();
        let mut shells = self.oriented_shells(orientation);
        // For each shell that meets itself: a place where it does, and whether that was mended.
        let resolve = |(shell, _): &mut (Mesh, Orientation)| {
            let at = shell.self_contact(depth)?;
            let Some(mut resolved) = self_union(shell) else { return Some((at, false)) };
            if resolved.is_empty() {
                return None;
            } else if shell.volume() < 0.0 {
                resolved.flip();
            }
            *shell = resolved;
            Some((at, true))
        };
        for (at, is_mended) in shells.par_iter_mut().filter_map(resolve).collect::<Vec<_>>() {
            if is_mended { &mut repairs.overlap } else { &mut repairs.tangle }.get_or_insert(at);
        }
        let nested = nest(shells);
        repairs.dropped += nested.flat_triangles;
        repairs.inverted =
            nested.shells.iter().filter(|shell| shell.was_inward && shell.hollows.is_empty()).count();
        if nested.shells.is_empty() { Err(Unrepairable::NoVolume) } else { Ok((nested.shells, repairs)) }
    }
}
