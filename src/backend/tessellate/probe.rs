//! A first look at a patch: a grid fine enough that the surface is tame in every cell.
//!
//! Columns and rows are halved until each turns little and is crossed at an even speed, so the
//! probe also follows the sudden runs that extreme weights give.

use super::cell::{Cell, thirds};
use crate::backend::fault::{Fault, Meshed};
use crate::space::{Vec3, epsilon};
use crate::spline::{KnotVector, Net, NurbsSurface};

/// The cosine of the most that a row may turn between its first and last third: 12 degrees.
const STRAIGHT: f64 = 0.978;
/// The most that the thirds of a row may differ in length.
const EVEN: f64 = 1.5;

pub struct Probe {
    /// The parameters of the grid along u and along v.
    pub lines: [Vec<f64>; 2],
    /// The points at the [`thirds`] of those.
    pub samples: Net<Vec3>,
    /// Lengths below this are rounding.
    pub noise: f64,
}

impl Probe {
    pub fn new(surface: &NurbsSurface, tolerance: f64) -> Meshed<Probe> {
        let mut lines = surface.knots().each_ref().map(first_lines);
        let noise = epsilon::COINCIDENT * surface.bounds().reach();
        let negligible = (tolerance.min(surface.bounds().size().max() / 100.0) / 4.0).max(noise);
        loop {
            // A probe cell holds as much memory as about eight triangles.
            Fault::afford(8.0 * lines[0].len() as f64 * lines[1].len() as f64)?;
            let samples = surface.points(&thirds(&lines[0]), &thirds(&lines[1]));
            let probe = Probe { lines, samples, noise };
            let mut wild = probe.cells().map(|count| vec![false; count]);
            for (at, cell) in probe.each_cell() {
                for along in 0..2 {
                    wild[along][at[along]] |= (0..4).any(|row| is_wild(&cell.row(along, row), negligible));
                }
            }
            lines = [0, 1].map(|along| halved(&probe.lines[along], &wild[along]));
            if lines == probe.lines {
                return Ok(probe);
            }
        }
    }

    /// How many cells there are along u and along v.
    pub fn cells(&self) -> [usize; 2] {
        self.lines.each_ref().map(|lines| lines.len() - 1)
    }

    pub fn each_cell(&self) -> impl Iterator<Item = ([usize; 2], Cell)> {
        let [columns, rows] = self.cells();
        (0..columns).flat_map(move |i| (0..rows).map(move |j| ([i, j], Cell::of(&self.samples, [i, j]))))
    }
}

fn first_lines(knots: &KnotVector) -> Vec<f64> {
    let breaks: Vec<f64> = knots.breaks().map(|(knot, _)| knot).collect();
    let spans = breaks.len() - 1;
    let pieces = (4 * knots.degree()).div_ceil(spans).max(knots.degree() / 2).max(1);
    let inner = breaks
        .windows(2)
        .flat_map(|span| (0..pieces).map(|k| span[0] + (span[1] - span[0]) * k as f64 / pieces as f64));
    let mut lines: Vec<f64> = inner.chain([breaks[spans]]).collect();
    lines.dedup();
    lines
}

fn is_wild(row: &[Vec3; 4], negligible: f64) -> bool {
    let steps = [row[1] - row[0], row[2] - row[1], row[3] - row[2]];
    let lengths = Vec3::from(steps.map(|step| step.norm()));
    let turns = [(0, 1), (1, 2), (0, 2)]
        .iter()
        .any(|&(a, b)| steps[a].dot(&steps[b]) < STRAIGHT * lengths[a] * lengths[b]);
    lengths.sum() > negligible && (turns || lengths.max() > EVEN * lengths.min())
}

/// The lines with one more in the middle of each marked interval that has room for it.
pub fn halved(lines: &[f64], marked: &[bool]) -> Vec<f64> {
    let mut result = vec![lines[0]];
    for (pair, marked) in lines.windows(2).zip(marked) {
        if *marked && pair[1] - pair[0] > 16.0 * f64::EPSILON * pair[0].abs().max(pair[1].abs()).max(1e-30) {
            result.push((pair[0] + pair[1]) / 2.0);
        }
        result.push(pair[1]);
    }
    result
}
