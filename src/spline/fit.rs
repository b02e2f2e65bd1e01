//! Splines that follow functions, by adaptive piecewise Chebyshev interpolation.
//!
//! Each span is a Bézier piece through the function's values at the Chebyshev–Lobatto points, and is halved
//! until it agrees with the function between them. A feature that falls between all samples is missed.

use super::banded::Banded;
use super::{
    Breaks, Homogeneous, KnotVector, Net, NurbsCurve, NurbsSurface, Surface, blend, projected, weighted,
};
use crate::space::{Angle, Bounds, Vec3, epsilon};

/// The degree of the splines that stand for formulas.
pub const DEGREE: usize = 5;
/// In millimetres.
const ROUGHEST: f64 = 1e-4;
const MAX_CONTROL_POINTS: usize = 2_000_000;
const MAX_HALVINGS: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    /// The function jumps near this parameter.
    Jump(f64),
    TooIntricate,
}

/// Interpolation by one Bézier piece over 0 to 1.
struct ChebyshevInterpolator {
    nodes: Vec<f64>,
    system: Banded,
    /// Parameters between the nodes, with the basis there.
    checks: Vec<(f64, super::knots::Basis)>,
}

impl ChebyshevInterpolator {
    fn new(degree: usize) -> ChebyshevInterpolator {
        let knots = KnotVector::from_breaks(degree, [(0.0, 0), (1.0, 0)]);
        let nodes: Vec<f64> =
            (0..=degree).map(|k| (1.0 - Angle::of_turn(k, 2 * degree).cos()) / 2.0).collect();
        let rows = nodes.iter().map(|t| knots.basis(*t).1.into_iter().enumerate().collect());
        let between = nodes
            .windows(2)
            .flat_map(|pair| [0.29, 0.5, 0.73].map(|share| pair[0] + (pair[1] - pair[0]) * share));
        let checks = between.map(|t| (t, knots.basis(t).1)).collect();
        ChebyshevInterpolator { system: Banded::factor(rows).expect("the nodes are distinct"), nodes, checks }
    }

    /// The nodes of all the spans between some breaks.
    fn nodes_of(&self, breaks: &[f64]) -> Vec<f64> {
        let inner = breaks
            .windows(2)
            .flat_map(|span| self.nodes[1..].iter().map(|node| lerp([span[0], span[1]], *node)));
        [breaks[0]].into_iter().chain(inner).collect()
    }

    fn controls(&self, values: Vec<Homogeneous>) -> Vec<Homogeneous> {
        let (first, last) = (values[0], values[values.len() - 1]);
        let is_polynomial = values.iter().all(|value| value.w == first.w);
        let mut controls = self.system.solve(values);
        controls.iter_mut().filter(|_| is_polynomial).for_each(|control| control.w = first.w);
        (controls[0], controls[self.nodes.len() - 1]) = (first, last);
        controls
    }
}

fn lerp([from, to]: [f64; 2], share: f64) -> f64 {
    if share == 1.0 { to } else { from + (to - from) * share }
}

/// Curves over one knot vector, each within `allowance` of one of the function's values at equal parameters.
pub fn curves<E: From<Unfit>>(
    breaks: &[f64],
    degree: usize,
    allowance: f64,
    function: impl FnMut(f64) -> Result<Vec<Homogeneous>, E>,
) -> Result<Vec<NurbsCurve>, E> {
    adaptive(breaks, degree, allowance, function, |function, t, found| {
        Ok(function(t)?
            .into_iter()
            .zip(found)
            .map(|(value, found)| (found - value).norm())
            .fold(0.0, f64::max))
    })
}

/// A curve through a function's values, whose point at each parameter has an `error` of at most `allowance`.
pub fn curve_by(
    breaks: &[f64],
    allowance: f64,
    mut function: impl FnMut(f64) -> Result<Homogeneous, Unfit>,
    error: impl Fn(f64, Vec3) -> f64,
) -> Result<NurbsCurve, Unfit> {
    let curves = adaptive(
        breaks,
        DEGREE,
        allowance,
        |t| Ok(vec![function(t)?]),
        |_, t, found| Ok(error(t, projected(&found[0]))),
    );
    curves.map(|mut curves| curves.remove(0))
}

/// `measure` is given the function, a parameter and the curves' values there.
fn adaptive<E: From<Unfit>, F: FnMut(f64) -> Result<Vec<Homogeneous>, E>>(
    breaks: &[f64],
    degree: usize,
    allowance: f64,
    mut function: F,
    measure: impl Fn(&mut F, f64, &[Homogeneous]) -> Result<f64, E>,
) -> Result<Vec<NurbsCurve>, E> {
    let interpolator = ChebyshevInterpolator::new(degree);
    let mut all: Vec<Vec<Homogeneous>> = function(breaks[0])?.into_iter().map(|start| vec![start]).collect();
    let mut reached = vec![(breaks[0], degree)];
    let mut pending: Vec<([f64; 2], usize)> =
        breaks.windows(2).rev().map(|span| ([span[0], span[1]], 0)).collect();
    while let Some((span, halvings)) = pending.pop() {
        let samples = interpolator
            .nodes
            .iter()
            .map(|node| function(lerp(span, *node)))
            .collect::<Result<Vec<_>, E>>()?;
        let controls: Vec<_> = (0..all.len())
            .map(|k| interpolator.controls(samples.iter().map(|values| values[k]).collect()))
            .collect();
        let mut error =
            if controls.iter().flatten().all(|control| control.w > 0.0) { 0.0 } else { f64::INFINITY };
        for (share, basis) in &interpolator.checks {
            let found: Vec<Homogeneous> = controls.iter().map(|polygon| blend(polygon, basis)).collect();
            error = error.max(measure(&mut function, lerp(span, *share), &found)?);
        }
        let middle = lerp(span, 0.5);
        if error > 0.9 * allowance && halvings < MAX_HALVINGS && span[0] < middle && middle < span[1] {
            pending.extend([([middle, span[1]], halvings + 1), ([span[0], middle], halvings + 1)]);
        } else if error > 1e4 * allowance {
            return Err(Unfit::Jump(middle).into());
        } else {
            all.iter_mut().zip(controls).for_each(|(points, polygon)| points.extend(&polygon[1..]));
            reached.push((span[1], degree));
        }
        if all.len() * all[0].len() > MAX_CONTROL_POINTS {
            return Err(Unfit::TooIntricate.into());
        }
    }
    let knots = KnotVector::from_breaks(degree, reached);
    Ok(all.into_iter().map(|points| NurbsCurve::new(knots.clone(), points)).collect())
}

fn allowance(samples: impl IntoIterator<Item = Vec3>, share: f64) -> f64 {
    let bounds = Bounds::of(samples);
    (share * bounds.size().max()).max(100.0 * epsilon::ROUNDING * bounds.reach()).max(f64::MIN_POSITIVE)
}

/// A curve within [`epsilon::FIT`] of a function.
pub fn curve<E: From<Unfit>>(
    breaks: &[f64],
    mut function: impl FnMut(f64) -> Result<Vec3, E>,
) -> Result<NurbsCurve, E> {
    let spread = breaks
        .windows(2)
        .flat_map(|span| [0.0, 0.11, 0.37, 0.61, 0.83, 1.0].map(|share| lerp([span[0], span[1]], share)));
    let allowance = allowance(spread.map(&mut function).collect::<Result<Vec<_>, E>>()?, epsilon::FIT);
    Ok(curves(breaks, DEGREE, allowance, |t| Ok::<_, E>(vec![weighted(&function(t)?, 1.0)]))?.remove(0))
}

/// A surface within [`epsilon::JOINED`] of a function over the unit square.
pub fn surface<E: From<Unfit>>(
    mut function: impl FnMut([f64; 2]) -> Result<Vec3, E>,
) -> Result<NurbsSurface, E> {
    let breaks = [(); 2].map(|_| vec![0.0, 0.25, 0.5, 0.75, 1.0]);
    let first = ChebyshevInterpolator::new(DEGREE).nodes_of(&breaks[0]);
    let samples = first
        .iter()
        .flat_map(|u| first.iter().map(move |v| [*u, *v]))
        .map(&mut function)
        .collect::<Result<Vec<_>, E>>()?;
    surface_within(breaks, allowance(samples, epsilon::JOINED / 4.0), function)
}

/// A surface within `allowance` of a function, if that takes a modest number of control points. Otherwise it is as near as
/// that many allow, and within [`ROUGHEST`] or the function's own jumps. It has knots at the breaks, and degree 1 along any straight lines.
pub fn modest_surface(
    breaks: [Vec<f64>; 2],
    allowance: f64,
    function: impl Fn([f64; 2]) -> Result<Vec3, Unfit>,
) -> Result<NurbsSurface, Unfit> {
    const MODEST: f64 = 20_000.0;
    const MAX_JUMP: f64 = 10.0 * ROUGHEST;
    let nodes = breaks.each_ref().map(|breaks| ChebyshevInterpolator::new(DEGREE).nodes_of(breaks));
    let at =
        |d: usize, along: f64, across: f64| function(if d == 0 { [along, across] } else { [across, along] });
    // An offset jumps a little where the normals of its surface do.
    let jump = |d: usize, knot: f64, across: f64| {
        Ok((at(d, knot, across)? - at(d, knot.next_down(), across)?).norm())
    };
    let mut allowance = allowance;
    for (d, knot) in (0..2).flat_map(|d| breaks[d][1..breaks[d].len() - 1].iter().map(move |knot| (d, *knot)))
    {
        allowance = nodes[1 - d]
            .iter()
            .try_fold(allowance, |most, across| jump(d, knot, *across).map(|jump| most.max(2.0 * jump)))?;
        if allowance > MAX_JUMP {
            return Err(Unfit::Jump(knot));
        }
    }
    for (d, ends) in breaks.iter().map(|breaks| [breaks[0], breaks[breaks.len() - 1]]).enumerate() {
        let is_straight = |across: &f64| {
            let (Ok(from), Ok(to)) = (at(d, ends[0], *across), at(d, ends[1], *across)) else { return false };
            let is_on = |t: &f64| {
                at(d, *t, *across).is_ok_and(|point| {
                    (from.lerp(&to, (t - ends[0]) / (ends[1] - ends[0])) - point).norm() <= allowance / 10.0
                })
            };
            nodes[d].iter().all(is_on)
        };
        if nodes[1 - d].iter().all(is_straight) {
            let rails = curves(&breaks[1 - d], DEGREE, allowance, |across| {
                ends.iter().map(|end| Ok(weighted(&at(d, *end, across)?, 1.0))).collect::<Result<_, Unfit>>()
            })?;
            let net = Net::from_fn([2, rails[0].points.len()], |i, j| rails[i].points[j]);
            let [straight, curved] =
                [KnotVector::from_breaks(1, ends.map(|end| (end, 0))), rails[0].knots.clone()];
            return Ok(if d == 0 {
                NurbsSurface::new([straight, curved], net)
            } else {
                NurbsSurface::new([curved, straight], net.transposed())
            });
        }
    }
    let rough = surface_within(breaks.clone(), ROUGHEST.max(allowance), &function)?;
    // The error falls with the third power of the number of points.
    let affordable = ROUGHEST * libm::pow(rough.net().items().len() as f64 / MODEST, 3.0);
    if affordable.max(allowance) > ROUGHEST / 2.0 {
        Ok(rough)
    } else {
        surface_within(breaks, affordable.max(allowance), function)
    }
}

/// A surface that follows a function, with each direction within `allowance`. It has knots at the breaks.
fn surface_within<E: From<Unfit>>(
    mut breaks: [Vec<f64>; 2],
    allowance: f64,
    mut function: impl FnMut([f64; 2]) -> Result<Vec3, E>,
) -> Result<NurbsSurface, E> {
    let interpolator = ChebyshevInterpolator::new(DEGREE);
    // Each direction is fitted along the other's nodes, until neither asks for more.
    let mut along = 1;
    for round in 0.. {
        let across = interpolator.nodes_of(&breaks[1 - along]);
        let rows = curves(&breaks[along], DEGREE, allowance, |t| {
            across
                .iter()
                .map(|s| Ok(weighted(&function(if along == 0 { [t, *s] } else { [*s, t] })?, 1.0)))
                .collect::<Result<_, E>>()
        })?;
        let found: Vec<f64> = rows[0].knots.breaks().map(|(knot, _)| knot).collect();
        if along == 1 && round > 0 && found == breaks[1] {
            let knots = breaks
                .each_ref()
                .map(|breaks| KnotVector::from_breaks(DEGREE, breaks.iter().map(|at| (*at, DEGREE))));
            let column = |j: usize| -> Vec<Homogeneous> {
                let spans = (0..rows.len() / DEGREE)
                    .map(|span| rows[span * DEGREE..][..=DEGREE].iter().map(|row| row.points[j]).collect());
                [rows[0].points[j]]
                    .into_iter()
                    .chain(spans.flat_map(|values| interpolator.controls(values).into_iter().skip(1)))
                    .collect()
            };
            let columns: Vec<_> = (0..rows[0].points.len()).map(column).collect();
            return Ok(NurbsSurface::new(
                knots,
                Net::from_fn([rows.len(), columns.len()], |i, j| columns[j][i]),
            ));
        }
        (breaks[along], along) = (found, 1 - along);
    }
    unreachable!("the loop ends only by returning")
}

/// Breaks to start a fit from: the creases of a surface, and a few of its other lines.
pub fn coarse_breaks(surface: &(impl Surface + ?Sized), along: usize) -> Vec<f64> {
    /// A span of a fit has about as many samples as there are between so many lines.
    const LINES_PER_SPAN: usize = 8;
    let Breaks { lines, creases } = surface.breaks(along);
    let is_kept = |(index, line): &(usize, &f64)| {
        index % LINES_PER_SPAN == 0 || index + 1 == lines.len() || creases.contains(line)
    };
    lines.iter().enumerate().filter(is_kept).map(|(_, line)| *line).collect()
}

/// The curve of a surface on which parameter `fixed` has this value, from the start of the other's domain to `end`.
pub fn iso(surface: &dyn Surface, fixed: usize, value: f64, end: f64) -> Result<NurbsCurve, Unfit> {
    let breaks = surface.breaks(1 - fixed).within([surface.domain()[1 - fixed][0], end]);
    surface.iso(fixed, value).map_or_else(
        || curve(&breaks.lines, |t| Ok(surface.point(if fixed == 0 { [value, t] } else { [t, value] }))),
        Ok,
    )
}
