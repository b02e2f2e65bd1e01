//! Areas of the plane, bounded by exact curves.
//!
//! Booleans and offsets cut and join the curves themselves in a planar arrangement, so nothing is
//! flattened before it is meshed, and the tolerance holds after any later scale.
//! Areas and centroids come from Green's theorem.

mod arrangement;
mod corners;
mod crossings;
mod distance;
mod hull;
mod linework;
mod minkowski;
mod offset;
mod outline;
mod silhouette;
mod stroke;
mod tangents;

pub use corners::Blend;
pub use distance::RegionDistance;
pub use linework::{Enclosed, Line, Linework, samples};
pub use offset::{Join, right_of};
pub use stroke::Cap;
pub use tangents::{Guide, tangent_arc, tangent_line};

use crate::diagnostic::{place, rounded};
use crate::space::{Affine, Angle, Bounds, Bvh, Digest, Digester, Vec3, epsilon};
use crate::spline::{Impossible, Limit, NurbsCurve, construct, integrate};
use arrangement::Arrangement;

/// A boolean's gap is at most this many times that of its smallest outline, so a huge operand blurs no detail.
const GAPS_OF_SMALLEST: f64 = 32.0;
/// But it stays clear of the rounding in the largest.
const ROUNDINGS_PER_GAP: f64 = 10.0;

/// Curves without corners, each starting where the one before ends, with the inside on their left.
pub type Outline = Vec<NurbsCurve>;

/// Outlines may touch but never cross.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub outlines: Vec<Outline>,
}

/// Which points a set of directed curves encloses, by how often it winds round them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    EvenOdd,
    NonZero,
    AtLeast(i32),
}

fn reversed(outline: &[NurbsCurve]) -> Outline {
    outline.iter().rev().map(NurbsCurve::reversed).collect()
}

fn hull_bounds<'a>(curves: impl IntoIterator<Item = &'a NurbsCurve>) -> Bounds {
    curves.into_iter().fold(Bounds::EMPTY, |all, curve| all.union(&curve.hull_bounds()))
}

/// The distance within which points of these bounds are one.
fn gap(bounds: &Bounds) -> f64 {
    (4.0 * epsilon::FIT * bounds.size().max()).max(epsilon::COINCIDENT * bounds.reach())
}

/// The area that an outline encloses, negative if it runs clockwise, and that times its centre.
fn moments(outline: &[NurbsCurve]) -> (f64, Vec3) {
    let origin = outline[0].ends()[0];
    let (mut area, mut moment) = (0.0, Vec3::zeros());
    for piece in outline.iter().flat_map(NurbsCurve::gentle_pieces) {
        let swept = |weight: &dyn Fn(Vec3) -> f64| {
            integrate([0.0, 1.0], |s| {
                let (point, velocity) = piece.point_and_velocity(s);
                (point - origin).cross(&velocity).z * weight(point - origin)
            })
        };
        area += swept(&|_| 0.5);
        moment += Vec3::new(swept(&|offset| offset.x / 3.0), swept(&|offset| offset.y / 3.0), 0.0);
    }
    (area, moment + origin * area)
}

impl Region {
    /// What directed curves enclose. They must make closed loops, but may come in any order and cross.
    pub fn filled(curves: &[NurbsCurve], fill: Fill) -> Result<Region, Impossible> {
        Arrangement::new(curves.iter().flat_map(NurbsCurve::smooth_parts).collect()).region(fill)
    }

    /// The inside of a closed curve, whichever way it runs.
    pub fn inside(curve: &NurbsCurve) -> Result<Region, Impossible> {
        let [start, end] = curve.ends();
        if !curve.is_closed() {
            return Err(Impossible(format!(
                "this curve is not closed: its ends at {} and {} are {} mm apart",
                place(start),
                place(end),
                rounded((end - start).norm())
            )));
        }
        let arrangement = Arrangement::new(curve.with_ends([start; 2]).smooth_parts());
        if let Some(at) = arrangement.self_crossing() {
            return Err(Impossible(format!("this outline crosses itself at {}", place(at))));
        }
        Some(arrangement.region(Fill::NonZero)?)
            .filter(|region| !region.is_empty())
            .ok_or_else(|| Impossible("this outline encloses no area".into()))
    }

    /// The same, for a closed curve that may cross itself. That is then no true region.
    pub fn unchecked(curve: &NurbsCurve) -> Region {
        let outline = curve.smooth_parts();
        Region { outlines: vec![if moments(&outline).0 < 0.0 { reversed(&outline) } else { outline }] }
    }

    /// A rectangle whose corners are rounded by at most half its shorter side.
    pub fn rectangle(bounds: &Bounds, round: f64) -> Region {
        let core = bounds.grown(-round);
        let quarter = |k: usize| {
            let [from, to] = [k + 3, k + 4].map(|quarters| Angle::degrees(90.0 * quarters as f64));
            construct::arc(round, from, to)
                .transformed(&Affine::translation(core.corner([1, 3, 2, 0][k % 4]).xy().push(0.0)))
        };
        let curves = (0..4)
            .flat_map(|k| [construct::line(quarter(k + 3).ends()[1], quarter(k).ends()[0]), quarter(k)]);
        let has_length = |curve: &NurbsCurve| {
            (curve.ends()[0] - curve.ends()[1]).norm() > epsilon::COINCIDENT * bounds.reach()
        };
        Region { outlines: vec![curves.filter(has_length).collect()] }
    }

    pub fn circle(radius: f64) -> Region {
        Region { outlines: vec![vec![construct::arc(radius, Angle::degrees(0.0), Angle::degrees(360.0))]] }
    }

    pub fn is_empty(&self) -> bool {
        self.outlines.is_empty()
    }

    pub fn curves(&self) -> impl Iterator<Item = &NurbsCurve> + Clone {
        self.outlines.iter().flatten()
    }

    pub fn digest(&self) -> Digest {
        let lengths: Vec<f64> = self.outlines.iter().map(|outline| outline.len() as f64).collect();
        self.curves()
            .fold(Digester::new("region").numbers(&lengths), |digester, curve| curve.digest(digester))
            .finish()
    }

    /// Points along its outlines, a few degrees of turning apart.
    pub fn samples(&self) -> Vec<Vec3> {
        let pieces = self.curves().flat_map(NurbsCurve::gentle_pieces);
        pieces.flat_map(|piece| [0.0, 0.25, 0.5, 0.75].map(|s| piece.point(s))).collect()
    }

    /// The area that each outline encloses, which is negative for a hole, and its centroid.
    pub fn outline_moments(&self) -> Vec<(f64, Vec3)> {
        self.outlines
            .iter()
            .map(|outline| moments(outline))
            .map(|(area, moment)| (area, moment / area))
            .collect()
    }

    /// Its connected pieces, each with its holes.
    pub fn pieces(&self) -> Vec<Region> {
        let (mut outer, holes): (Vec<_>, Vec<_>) = self
            .outlines
            .iter()
            .map(|outline| (moments(outline).0, outline))
            .partition(|(area, _)| *area > 0.0);
        if outer.len() <= 1 {
            return vec![self.clone()];
        }
        outer.sort_by(|a, b| a.0.total_cmp(&b.0));
        let filled: Vec<Region> =
            outer.iter().map(|(_, outline)| Region { outlines: vec![(*outline).clone()] }).collect();
        let bvh = Bvh::new(filled.iter().map(Region::hull_bounds));
        let mut pieces = filled.clone();
        for (area, hole) in holes {
            let [from, to] = hole[0].domain();
            let point = hole[0].point((from + to) / 2.0);
            let mut smallest = filled.len() - 1;
            bvh.meeting(&Bounds::of([point]), |index| {
                if index < smallest && outer[index].0 > -area && filled[index].contains(&point) {
                    smallest = index;
                }
            });
            pieces[smallest].outlines.push(hole.clone());
        }
        pieces
    }

    /// A box that holds it, quickly found.
    pub fn hull_bounds(&self) -> Bounds {
        hull_bounds(self.curves())
    }

    pub fn bounds(&self) -> Bounds {
        self.curves().fold(Bounds::EMPTY, |all, curve| all.union(&curve.bounds()))
    }

    pub fn area(&self) -> f64 {
        self.outlines.iter().map(|outline| moments(outline).0).sum::<f64>() + 0.0
    }

    pub fn centroid(&self) -> Vec3 {
        self.outlines.iter().map(|outline| moments(outline).1).sum::<Vec3>() / self.area()
    }

    /// Whether a point is inside or on the edge.
    pub fn contains(&self, point: &Vec3) -> bool {
        !self.is_empty() && RegionDistance::new(self).measure(point).0 <= gap(&self.hull_bounds())
    }

    /// After a move that keeps the plane.
    pub fn transformed(&self, transform: &Affine) -> Region {
        let mirrors = transform.linear.column(0).cross(&transform.linear.column(1)).z < 0.0;
        let moved = |outline: &Outline| {
            let curves: Outline = outline.iter().map(|curve| curve.transformed(transform)).collect();
            if mirrors { reversed(&curves) } else { curves }
        };
        Region { outlines: self.outlines.iter().map(moved).collect() }
    }

    pub fn union(regions: &[&Region]) -> Result<Region, Impossible> {
        Region::combine(regions, |_| false, Fill::AtLeast(1), |_| true)
    }

    pub fn intersection(regions: &[&Region]) -> Result<Region, Impossible> {
        Region::combine(regions, |_| false, Fill::AtLeast(regions.len() as i32), |_| regions.len() == 1)
    }

    pub fn difference(&self, cutter: &Region) -> Result<Region, Impossible> {
        Region::combine(&[self, cutter], |operand| operand == 1, Fill::AtLeast(1), |operand| operand == 0)
    }

    /// What is in an odd number of them.
    pub fn exclusion(regions: &[&Region]) -> Result<Region, Impossible> {
        Region::combine(regions, |_| false, Fill::EvenOdd, |_| true)
    }

    /// An outline clear of all other operands is kept or dropped whole, as `stands_alone` says.
    fn combine(
        regions: &[&Region],
        subtracts: impl Fn(usize) -> bool,
        fill: Fill,
        stands_alone: impl Fn(usize) -> bool,
    ) -> Result<Region, Impossible> {
        let boxes: Vec<Bounds> = regions.iter().map(|region| region.hull_bounds()).collect();
        let (margin, bvh) =
            (gap(&boxes.iter().fold(Bounds::EMPTY, |all, bounds| all.union(bounds))), Bvh::new(boxes));
        let (mut kept, mut involved) = (Vec::new(), Vec::new());
        let mut least_gap = f64::INFINITY;
        for (operand, outline) in regions
            .iter()
            .enumerate()
            .flat_map(|(operand, region)| region.outlines.iter().map(move |outline| (operand, outline)))
        {
            let mut meets = false;
            bvh.meeting(&hull_bounds(outline).grown(margin), |other| meets |= other != operand);
            if meets {
                least_gap = least_gap.min(gap(&hull_bounds(outline)));
                involved.extend(if subtracts(operand) { reversed(outline) } else { outline.clone() });
            } else if stands_alone(operand) {
                kept.push(outline.clone());
            }
        }
        let all = hull_bounds(&involved);
        let finest = (GAPS_OF_SMALLEST * least_gap).max(ROUNDINGS_PER_GAP * epsilon::ROUNDING * all.reach());
        let mut region = Arrangement::with_gap(involved, gap(&all).min(finest)).region(fill)?;
        region.outlines.extend(kept);
        Ok(region)
    }
}

/// The directions in which a curve starts and ends.
fn headings(curve: &NurbsCurve) -> [Vec3; 2] {
    curve.domain().map(|t| curve.tangent(t, Limit::Right).unwrap_or(Vec3::x()))
}

#[cfg(test)]
mod tests;
