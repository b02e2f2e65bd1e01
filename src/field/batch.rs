//! Evaluates a tape at many points, one step at a time across a row of lanes.
//!
//! The loops are compiled for each instruction set and the best is chosen at run time. Each lane
//! does the same IEEE operations in the same order, so the choice cannot change a result.

use std::sync::LazyLock;

use super::tape::{Step, ask, select};
use super::{Binary, Tape, Unary};
use crate::space::{Angle, Vec3};

const LANES: usize = 32;
type Row = [f64; LANES];

/// Working memory, kept between calls.
#[derive(Default)]
pub struct Batch {
    rows: Vec<Row>,
}

/// `CAGD_SIMD=off` keeps to the instructions that every processor has, so that tests can compare.
pub(super) static ARCH: LazyLock<pulp::Arch> = LazyLock::new(|| match std::env::var_os("CAGD_SIMD") {
    Some(level) if level == "off" => pulp::Arch::Scalar,
    _ => pulp::Arch::new(),
});

impl Batch {
    pub fn evaluate(&mut self, tape: &Tape, points: &[Vec3]) -> Vec<f64> {
        if self.rows.len() < tape.len() {
            self.rows.resize(tape.len(), [0.0; LANES]);
        }
        let mut values = Vec::with_capacity(points.len());
        ARCH.dispatch(Run { steps: &tape.steps, tape, points, rows: &mut self.rows, values: &mut values });
        values
    }
}

struct Run<'a> {
    steps: &'a [Step],
    tape: &'a Tape,
    points: &'a [Vec3],
    rows: &'a mut [Row],
    values: &'a mut Vec<f64>,
}

/// Gives each listed operation a loop of its own, in which the compiler knows what it is.
macro_rules! specialised {
    ($op:ident, $kind:ident: $($name:ident)*, $body:expr, $otherwise:expr) => {
        match $op {
            $($kind::$name => {
                let $op = $kind::$name;
                $body
            })*
            _ => $otherwise,
        }
    };
}

impl pulp::WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        for (chunk, points) in self.points.chunks(LANES).enumerate() {
            for (index, step) in self.steps.iter().enumerate() {
                let (done, rest) = self.rows.split_at_mut(index);
                let out = &mut rest[0];
                match *step {
                    Step::Constant(constant) if chunk == 0 => out.fill(constant),
                    Step::Constant(_) => {}
                    Step::Coordinate(axis) => {
                        out.iter_mut().zip(points).for_each(|(x, p)| *x = p[axis as usize])
                    }
                    Step::External(index, part, at) => {
                        let at = |lane: usize| Vec3::from(at.map(|operand| done[operand as usize][lane]));
                        (0..points.len()).for_each(|lane| {
                            out[lane] = ask(&self.tape.externals[index as usize], part, at(lane)).0
                        });
                    }
                    Step::Unary(Unary::Sin, a) => *out = Angle::sines_and_cosines(&done[a as usize]).0,
                    Step::Unary(Unary::Cos, a) => *out = Angle::sines_and_cosines(&done[a as usize]).1,
                    Step::Unary(op, a) => {
                        let a = &done[a as usize];
                        specialised!(op, Unary: Negate Square Abs Sign Floor Ceil Sqrt,
                            for lane in 0..LANES { out[lane] = op.apply(a[lane]) },
                            costly(&mut out[..points.len()], a, op));
                    }
                    Step::Binary(op, a, b) => {
                        let (a, b) = (&done[a as usize], &done[b as usize]);
                        specialised!(op, Binary: Add Subtract Multiply Divide Min Max Less LessOrEqual Equal,
                            for lane in 0..LANES { out[lane] = op.apply(a[lane], b[lane]) },
                            for lane in 0..points.len() { out[lane] = op.apply(a[lane], b[lane]) });
                    }
                    Step::Select(condition, yes, no) => {
                        let [condition, yes, no] =
                            [condition, yes, no].map(|operand| &done[operand as usize]);
                        for lane in 0..LANES {
                            out[lane] = select(condition[lane], yes[lane], no[lane]);
                        }
                    }
                }
            }
            self.values.extend_from_slice(&self.rows[self.steps.len() - 1][..points.len()]);
        }
    }
}

/// An operation without a vector form. Points of a grid repeat their coordinates, so the few
/// operands seen last are remembered.
fn costly(out: &mut [f64], operands: &Row, op: Unary) {
    let mut seen = [(f64::NAN, 0.0); 32];
    for (out, &x) in out.iter_mut().zip(operands) {
        let slot = &mut seen[(x.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 59) as usize];
        if slot.0 != x {
            *slot = (x, op.apply(x));
        }
        *out = slot.1;
    }
}
