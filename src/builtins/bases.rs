//! The functions that curves are made of.

use super::curve_queries::within;
use super::curves::finished;
use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call};
use crate::space::Vec3;
use crate::spline::{KnotVector, basis};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "bernstein(degree: Num, t: Num) -> [Num]",
        doc: "The values at `t` of all `degree + 1` Bernstein polynomials, the basis of Bézier curves.",
        example: "bernstein(3, 0.5) == [0.125, 0.375, 0.375, 0.125]",
        body: |call| Ok(basis::bernstein(degree(call)?, call.get("t")?).into_iter().collect()),
    },
    Builtin {
        declaration: "basis(degree: Num, knots: [Num], t: Num) -> [Num]",
        doc: "The values at `t` of all `len(knots) - degree - 1` B-spline basis functions, by the Cox–de Boor \
              recurrence. `t` may be anywhere from the first knot to the last.",
        example: "basis(2, [0, 0, 0, 1, 2, 2, 2], 1) == [0, 0.5, 0.5, 0]",
        body: |call| {
            let (degree, knots): (_, Vec<f64>) = (degree(call)?, call.get("knots")?);
            if knots.len() < degree + 2 {
                let message = format!(
                    "degree {degree} needs at least {} knots, but this list has {}",
                    degree + 2,
                    knots.len()
                );
                return Err(call.fault("knots", message));
            } else if let Some(pair) = knots.windows(2).find(|pair| pair[1] < pair[0]) {
                let message =
                    format!("knots must never decrease, but {} follows {}", number(pair[1]), number(pair[0]));
                return Err(call.fault("knots", message));
            } else if knots[0] == knots[knots.len() - 1] {
                return Err(call.fault("knots", "the first and the last knot must differ"));
            }
            let t = within(call, "t", [knots[0], knots[knots.len() - 1]], "the knots")?;
            call.spend(degree * knots.len())?;
            Ok(basis::b_splines(degree, &knots, t).into_iter().collect())
        },
    },
    Builtin {
        declaration: "power_curve(coefficients: [Point]) -> Curve",
        doc: "The exact Bézier curve, over 0 to 1, of a polynomial in the power (monomial) basis: `coefficients[k]` \
              goes with `t^k`.",
        example: "power_curve([(0, 0), (2, 0), (0, 4)]).control_points() == [(0, 0), (1, 0), (2, 4)]",
        body: |call| {
            let coefficients: Vec<Vec3> = call.get("coefficients")?;
            let most = KnotVector::MAX_DEGREE + 1;
            if !(2..=most).contains(&coefficients.len()) {
                let message = format!(
                    "a curve takes from 2 to {most} coefficients, but this list has {}",
                    coefficients.len()
                );
                return Err(call.fault("coefficients", message));
            }
            finished(call, "coefficients", Ok(basis::from_powers(&coefficients)))
        },
    },
];

fn degree(call: &mut Call) -> Result<usize> {
    call.whole_within("degree", 0..=KnotVector::MAX_DEGREE)
}
