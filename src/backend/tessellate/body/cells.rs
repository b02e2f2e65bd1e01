//! A grid over the parameters of a face, whose cells each stay within the allowance.
//!
//! Counted in cells, the surface bends alike in all directions, so a Delaunay triangulation suits it. A cylinder is one
//! cell high, which gives it long thin triangles.

use std::f64::consts::TAU;

use super::samples::EACH_WAY;
use crate::backend::fault::{Fault, Meshed};
use crate::backend::tessellate::cell::{chord_error, thirds};
use crate::backend::tessellate::circle_segments;
use crate::backend::tessellate::grid::{AIM, in_cells, spread, turn_need};
use crate::backend::tessellate::polyline::merged;
use crate::exact::{Geometry, Meridian, Outline, SplinePatch};
use crate::space::{Vec2, Vec3, direction, epsilon};
use crate::spline::{Breaks, Net, Surface};

/// A spline is probed in at least so many steps each way.
const LEAST_PROBES: usize = 3;
/// Turns do not count in steps shorter than this share of the allowance.
const NO_TURN: f64 = 0.1;
/// The share of a step by which rounding may pass a whole number of steps.
const STEP_NOISE: f64 = 1e-6;

/// A plane has no lines, and counts in millimetres.
pub struct Cells {
    pub lines: Option<[Vec<f64>; 2]>,
}

impl Cells {
    pub fn new(geometry: &Geometry, outline: &Outline, allowance: f64) -> Meshed<Cells> {
        let extents = outline.rings.iter().map(|ring| ring.extent());
        let [low, high] = extents.reduce(|[a, b], [c, d]| [a.inf(&c), b.sup(&d)]).unwrap_or_default();
        // A face without width still needs a cell.
        let ranges =
            [0, 1].map(|d| [low[d], high[d].max(low[d] + epsilon::COINCIDENT * (1.0 + low[d].abs()))]);
        let round = |[from, to]: [f64; 2], radius: f64, allowance: f64| -> Meshed<Vec<f64>> {
            let steps =
                ((to - from) / TAU * circle_segments(radius, allowance)? as f64 - STEP_NOISE).ceil().max(1.0);
            Fault::afford(steps)?;
            Ok((0..=steps as usize).map(|step| from + (to - from) * step as f64 / steps).collect())
        };
        let lines = match geometry {
            Geometry::Plane(_) => return Ok(Cells { lines: None }),
            Geometry::Revolved(_, line @ Meridian::Line { .. }) => {
                let radius = line.point(low.y).x.max(line.point(high.y).x);
                [round(ranges[0], radius.abs(), allowance)?, ranges[1].to_vec()]
            }
            Geometry::Revolved(_, circle @ Meridian::Circle { minor, .. }) => {
                let meridian = round(ranges[1], *minor, EACH_WAY * allowance)?;
                // A parallel's chords leave the surface only as far as that faces away from the axis.
                let radius = meridian
                    .iter()
                    .map(|v| circle.point(*v).x * libm::cos(*v).abs().max(EACH_WAY))
                    .fold(0.0, f64::max);
                [round(ranges[0], radius, EACH_WAY * allowance)?, meridian]
            }
            Geometry::Spline(patch) => spline_lines(patch, ranges, allowance)?,
        };
        Fault::afford(2.0 * lines[0].len() as f64 * lines[1].len() as f64)?;
        Ok(Cells { lines: Some(lines) })
    }

    /// Where a segment crosses grid lines, of the direction in which it crosses most, in order and clear of its ends.
    pub fn crossings(&self, from: Vec2, to: Vec2) -> impl Iterator<Item = Vec2> {
        /// In cells.
        const CLEAR: f64 = 0.05;
        let [start, end] = [from, to].map(|uv| self.place(uv));
        let d = (end - start).iamax();
        let [first, last] = [
            (start[d].min(end[d]) + CLEAR).ceil().max(0.0) as usize,
            (start[d].max(end[d]) - CLEAR).floor().max(0.0) as usize,
        ];
        let lines = self.lines.as_ref().and_then(|lines| lines[d].get(first..=last)).unwrap_or(&[]);
        let line = move |index: usize| lines[if start[d] < end[d] { index } else { lines.len() - 1 - index }];
        (0..lines.len()).map(move |index| from.lerp(&to, (line(index) - from[d]) / (to[d] - from[d])))
    }

    pub fn place(&self, uv: Vec2) -> Vec2 {
        self.lines.as_ref().map_or(uv, |lines| Vec2::from_fn(|d, _| in_cells(&lines[d], uv[d])))
    }
}

/// The probe lines within a range, which may run round a closed surface, and the places of those that are creases.
fn probe_lines(
    patch: &SplinePatch,
    d: usize,
    ranges: [[f64; 2]; 2],
    allowance: f64,
) -> (Vec<f64>, Vec<usize>) {
    let [from, to] = ranges[d];
    let Breaks { lines, creases } = patch.nurbs.breaks(d);
    let start = lines[0];
    let repeated = |values: Vec<f64>| match patch.period(d) {
        None => values,
        Some(period) => {
            let [first, last] = [from, to].map(|end| ((end - start) / period).floor() as i64);
            (first..=last)
                .flat_map(|turn| values.iter().map(move |value| value + turn as f64 * period))
                .collect()
        }
    };
    let mut within = Breaks { lines: repeated(lines), creases: repeated(creases) }.within([from, to]);
    within.lines.dedup_by(|next, kept| *next - *kept <= epsilon::COINCIDENT * (to - from));
    if within.lines.len() <= LEAST_PROBES {
        within.lines = thirds(&within.lines);
    }
    // A crease right beside the border would leave only slivers between them.
    let is_clear = |crease: f64, end: f64| {
        let point = |along: f64, across: f64| {
            patch.jet(if d == 0 { Vec2::new(along, across) } else { Vec2::new(across, along) }, 0).point
        };
        thirds(&ranges[1 - d])
            .into_iter()
            .any(|across| (point(crease, across) - point(end, across)).norm() > allowance)
    };
    within.creases.retain(|crease| is_clear(*crease, from) && is_clear(*crease, to));
    merged(within.lines, &[&within.creases[..], &[from, to]].concat())
}

fn spline_lines(patch: &SplinePatch, ranges: [[f64; 2]; 2], allowance: f64) -> Meshed<[Vec<f64>; 2]> {
    let probes = [0, 1].map(|d| probe_lines(patch, d, ranges, allowance));
    let counts = probes.each_ref().map(|(lines, _)| lines.len() - 1);
    Fault::afford(9.0 * counts[0] as f64 * counts[1] as f64)?;
    let [us, vs] = [0, 1].map(|d| {
        thirds(&probes[d].0).into_iter().map(|t| patch.within(Vec2::repeat(t))[d]).collect::<Vec<_>>()
    });
    let points = patch.nurbs.points(&us, &vs);
    let noise = allowance * NO_TURN;
    let row = |d: usize, step: usize, across: usize| -> [Vec3; 4] {
        std::array::from_fn(|k| points[if d == 0 { [3 * step + k, across] } else { [across, 3 * step + k] }])
    };
    let mut needs = [0, 1].map(|d| {
        let need = |row: [Vec3; 4]| {
            (chord_error(&row) / (AIM * EACH_WAY * allowance)).sqrt().max(turn_need(&row, noise))
        };
        let worst = |step: usize| {
            (0..=3 * counts[1 - d]).map(|across| need(row(d, step, across))).fold(0.0, f64::max)
        };
        (0..counts[d]).map(worst).collect::<Vec<f64>>()
    });
    for at in (0..counts[0]).flat_map(|i| (0..counts[1]).map(move |j| [i, j])) {
        allow_for_twist(&points, at, &mut needs, allowance);
    }
    Fault::afford(needs.iter().map(|needs| needs.iter().sum::<f64>().max(1.0)).product())?;
    Ok([0, 1].map(|d| spread(&probes[d].0, &needs[d], &probes[d].1)))
}

/// The diagonal of a twisted cell leaves the surface though its sides may not. That falls with the product of the
/// needs.
fn allow_for_twist(points: &Net<Vec3>, [i, j]: [usize; 2], needs: &mut [Vec<f64>; 2], allowance: f64) {
    let [a, b, c, d] = [[0, 0], [3, 0], [3, 3], [0, 3]].map(|[di, dj]| points[[3 * i + di, 3 * j + dj]]);
    let Some(normal) = direction((c - a).cross(&(d - b))) else { return };
    let wanted = (a - b + c - d).dot(&normal).abs() / 4.0 / (AIM * EACH_WAY * allowance);
    let (along_u, along_v) = (needs[0][i], needs[1][j]);
    if along_u * along_v < wanted {
        let aspect = (b - a + c - d).norm() / (d - a + c - b).norm();
        let even = (wanted * aspect).sqrt();
        needs[0][i] = if along_v * even > wanted { wanted / along_v } else { even.max(along_u) };
        needs[1][j] = wanted / needs[0][i];
    }
}
