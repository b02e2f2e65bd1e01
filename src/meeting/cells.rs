//! Patches cut into nearly flat cells, and a common point of two cells by the damped Gauss–Newton method.

use std::sync::Arc;

use nalgebra::{Matrix3x4, Vector4};

use crate::region::{Region, RegionDistance};
use crate::space::{Bounds, Bvh, Mat3, Vec2, Vec3, epsilon};
use crate::spline::{Jet, Surface, fine_lines};

const MAX_STEPS: usize = 60;
/// A step must leave no more than this share of the distance, or the cells are taken to be apart.
const PROGRESS: f64 = 0.9;
/// So many steps may fail at that, as when one ends against a side of a cell.
const MAX_STALLS: usize = 3;

/// u and v of one patch, then of the other.
pub type Parameters = Vector4<f64>;

/// A patch in the world.
pub struct Sheet {
    pub surface: Arc<dyn Surface>,
    trim: Option<RegionDistance>,
}

impl Sheet {
    pub fn new(surface: Arc<dyn Surface>, trim: Option<&Region>) -> Sheet {
        Sheet { surface, trim: trim.map(RegionDistance::new) }
    }

    /// How far parameters are outside the trim.
    pub(super) fn outside(&self, at: Vec2) -> f64 {
        self.trim
            .as_ref()
            .map_or(f64::NEG_INFINITY, |trim| trim.measure(&at.push(0.0)).0 - epsilon::COINCIDENT)
    }

    pub(super) fn keeps(&self, at: Vec2) -> bool {
        self.outside(at) <= 0.0
    }
}

pub struct Cell {
    pub sheet: usize,
    pub ranges: [[f64; 2]; 2],
    pub bounds: Bounds,
}

pub struct Cells {
    pub all: Vec<Cell>,
    bvh: Bvh,
}

impl Cells {
    pub fn new(sheets: &[Sheet], noise: f64) -> Cells {
        let mut all = Vec::new();
        for (sheet, Sheet { surface, .. }) in sheets.iter().enumerate() {
            let [us, vs] = [0, 1].map(|along| fine_lines(&**surface, along));
            for (us, vs) in us.windows(2).flat_map(|us| vs.windows(2).map(move |vs| (us, vs))) {
                let ranges = [us, vs].map(|range| [range[0], range[1]]);
                let [us, vs] = ranges.map(|[from, to]| [from, (from + to) / 2.0, to]);
                let points = surface.points(&us, &vs);
                let sag = |[a, b, c]: [[usize; 2]; 3]| ((points[a] + points[c]) / 2.0 - points[b]).norm();
                let sags = (0..3).map(|k| sag([[k, 0], [k, 1], [k, 2]]) + sag([[0, k], [1, k], [2, k]]));
                let bounds =
                    Bounds::of(points.items().iter().copied()).grown(sags.fold(0.0, f64::max) + noise);
                all.push(Cell { sheet, ranges, bounds });
            }
        }
        Cells { bvh: Bvh::new(all.iter().map(|cell| cell.bounds)), all }
    }

    /// Each sheet that passes through a point, with the parameters there. On a seam it is given for both sides,
    /// and at a pole not at all.
    pub fn places(&self, sheets: &[Sheet], point: &Vec3, gap: f64) -> Vec<(usize, Vec2)> {
        let mut places: Vec<(usize, Vec2)> = Vec::new();
        for &Cell { sheet, ranges: [us, vs], .. } in self.near(&Bounds::of([*point]).grown(gap)) {
            let jets = |at: &Parameters| {
                [sheets[sheet].surface.jet([at.x, at.y], 1), Jet { point: *point, ..Jet::default() }]
            };
            let found = approach([us, vs, [0.0; 2], [0.0; 2]], [0.5; 4], gap, jets);
            let is_regular = |at: &Parameters| {
                jets(at)[0]
                    .tangents
                    .iter()
                    .zip([us, vs])
                    .all(|(tangent, [from, to])| tangent.norm() * (to - from) > epsilon::CLEAR * gap)
            };
            let found = found.filter(is_regular).map(|at| (sheet, at.xy()));
            let is_same = |(a, p): &(usize, Vec2), (b, q): &(usize, Vec2)| {
                a == b && (p - q).x.abs() < (us[1] - us[0]) / 2.0 && (p - q).y.abs() < (vs[1] - vs[0]) / 2.0
            };
            places.extend(found.filter(|new| !places.iter().any(|known| is_same(known, new))));
        }
        places
    }

    pub fn near(&self, bounds: &Bounds) -> Vec<&Cell> {
        let mut found = Vec::new();
        self.bvh.meeting(bounds, |index| found.push(index));
        found.sort_unstable();
        found.into_iter().map(|index| &self.all[index]).collect()
    }
}

/// How the first point moves from the second with each parameter.
pub fn jacobian([a, b]: &[Jet; 2]) -> Matrix3x4<f64> {
    Matrix3x4::from_columns(&[a.tangents[0], a.tangents[1], -b.tangents[0], -b.tangents[1]])
}

/// Parameters within the ranges at which two points agree, sought from these shares of the ranges.
pub fn approach(
    ranges: [[f64; 2]; 4],
    start: [f64; 4],
    noise: f64,
    jets: impl Fn(&Parameters) -> [Jet; 2],
) -> Option<Parameters> {
    let [low, high] = [0, 1].map(|end| Parameters::from(ranges.map(|range| range[end])));
    let mut at = low + (high - low).component_mul(&Parameters::from(start));
    let (mut least, mut stalls) = (f64::INFINITY, 0);
    for _ in 0..MAX_STEPS {
        let jets = jets(&at);
        let miss = jets[1].point - jets[0].point;
        stalls += usize::from(miss.norm() > PROGRESS * least);
        least = least.min(miss.norm());
        if miss.norm() <= noise || stalls > MAX_STALLS {
            break;
        }
        // A parameter that would leave its range is held, and the others go again.
        let (mut widths, mut step) = (high - low, Parameters::zeros());
        for _ in 0..4 {
            let scaled = jacobian(&jets) * nalgebra::Matrix4::from_diagonal(&widths);
            let gram = scaled * scaled.transpose();
            let system = (gram + Mat3::identity() * (epsilon::ROUNDING * gram.trace())).cholesky()?;
            step = scaled.tr_mul(&system.solve(&miss)).component_mul(&widths);
            let leaves =
                |d: &usize| at[*d] == low[*d] && step[*d] < 0.0 || at[*d] == high[*d] && step[*d] > 0.0;
            let Some(held) = (0..4).find(leaves) else { break };
            widths[held] = 0.0;
        }
        at = (at + step).sup(&low).inf(&high);
    }
    let [a, b] = jets(&at);
    ((a.point - b.point).norm() <= noise).then_some(at)
}
