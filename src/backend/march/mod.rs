//! Marching cubes: the mesh of where a field is negative.
//!
//! Intervals prune the grid down to blocks that the surface may cross, so cost follows the surface.
//! Nothing assumes that the field is a distance. Edges sharper than a cell are chamfered, and a
//! feature that passes between grid points is missed.

mod block;
mod cube;
mod lattice;
mod octree;
mod roots;

use std::sync::Arc;

use super::fault::{Fault, MAX_TRIANGLES, Meshed};
use super::gauge::Gauge;
use crate::diagnostic::{Diagnostic, Span, number, place, rounded};
use crate::field::{Scalar, Tape};
use crate::mesh::{Face, Mesh};
use crate::space::{Bounds, Vec3, epsilon};
use lattice::Lattice;
use octree::Stop;

/// Cells along the longest side on the first try, when the scene sets no cell.
const FIRST_CELLS: f64 = 64.0;
/// How finely an empty result is searched before it is believed.
const SEARCH_CELLS: f64 = 512.0;
/// The compiler refines by itself up to about this many triangles.
const UNASKED_TRIANGLES: f64 = 2e6;

pub struct Request<'a> {
    pub field: &'a Scalar,
    pub bounds: Bounds,
    pub gauge: Gauge,
    /// In final millimetres.
    pub cell: Option<f64>,
    pub span: Span,
}

pub fn march(request: &Request, warnings: &mut Vec<Diagnostic>) -> Meshed<Mesh> {
    let Request { field, bounds, gauge, span, .. } = *request;
    if bounds.size().min() <= 0.0 {
        return Ok(Mesh::default());
    }
    let tape = Arc::new(Tape::new(field));
    let (allowance, to_world, size) = (gauge.allowance(), gauge.magnification(), bounds.size().max());
    let mut cell = request.cell.map_or(size / FIRST_CELLS, |cell| cell / to_world);
    let found = loop {
        let too_fine = |triangles: f64| {
            let fitting = round_number(cell * to_world * (triangles / MAX_TRIANGLES as f64).sqrt() * 2.0);
            let message = format!(
                "a cell of {} mm would give more than {MAX_TRIANGLES} triangles",
                rounded(cell * to_world)
            );
            let hint = format!("`set cell = {};` would fit", number(fitting));
            Fault::Reported(
                Diagnostic::error(span, message).label(format!("about {triangles:.0e} triangles")).hint(hint),
            )
        };
        let lattice =
            Lattice::new(&bounds, cell).ok_or_else(|| too_fine(8.0 * (size / cell) * (size / cell)))?;
        let found = octree::extract(&tape, &lattice, allowance).map_err(|stop| match stop {
            Stop::NotANumber(point) => Fault::Reported(Tape::blame(field, &point, span)),
            Stop::TooMany(triangles) => too_fine(triangles),
        })?;
        let triangles = found.mesh.triangles.len() as f64;
        let finer = match found.mesh.is_empty() {
            true => (cell / 2.0).max(size / SEARCH_CELLS),
            false => {
                cell * (0.9 * (allowance / found.deviation).sqrt())
                    .max((triangles / UNASKED_TRIANGLES).sqrt())
            }
        };
        if request.cell.is_some() || found.deviation <= allowance && triangles > 0.0 || finer > 0.9 * cell {
            break found;
        }
        cell = finer.max(cell / 8.0);
    };
    if found.deviation > allowance {
        // The error falls with the square of the cell where the surface is smooth, but at an edge only with the cell.
        let ratio = allowance / found.deviation;
        let enough = 0.9 * cell * to_world * if found.deviation > cell / 8.0 { ratio } else { ratio.sqrt() };
        let message = format!(
            "a cell of {} mm leaves this surface up to {} mm off, more than the tolerance of {} mm",
            number(round_number(cell * to_world * 1.0001)),
            number(round_number(found.deviation * to_world * 1.05)),
            rounded(allowance * to_world),
        );
        let hint = format!("`set cell = {};` would do, or raise the tolerance", number(round_number(enough)));
        warnings.push(
            Diagnostic::warning(span, message)
                .label(format!("furthest near {}", place(found.worst)))
                .hint(hint),
        );
    }
    let mut mesh = found.mesh;
    mesh.faces = vec![Face::curved(move |point: &Vec3| Some(tape.gradient(point))), Face::default()];
    if mesh.triangles.iter().any(|triangle| triangle.face == block::CAP) {
        mesh.tidy(epsilon::FLUSH * bounds.reach());
    }
    Ok(mesh)
}

/// Rounds down to two significant digits.
fn round_number(value: f64) -> f64 {
    let text = format!("{value:.12e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", &digits[..3]).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests;
