//! The closest point on a patch (point projection), by Newton's method from the local minima of a grid.

use super::{Limit, NurbsCurve, Surface, solve_rising};
use crate::space::{Vec2, Vec3, epsilon};

/// The least number of steps in which a direction of a surface is looked at.
const LEAST_STEPS: usize = 24;
/// How many of a grid's local minima are followed.
const MOST_STARTS: usize = 32;
const MAX_NEWTON_STEPS: usize = 60;
const MAX_HALVINGS: i32 = 30;

/// Parameters from one end of the domain to the other, between which the surface is nearly straight.
pub fn fine_lines(surface: &dyn Surface, along: usize) -> Vec<f64> {
    surface.breaks(along).with_at_least(LEAST_STEPS).lines
}

/// The parameters of the point nearest to `target`, of those that a patch `keeps`. `border` runs round those.
pub fn closest_on_patch<'a>(
    surface: &dyn Surface,
    border: impl Iterator<Item = &'a NurbsCurve>,
    keeps: impl Fn(Vec2) -> bool,
    target: &Vec3,
) -> Vec2 {
    let [us, vs] = [0, 1].map(|along| fine_lines(surface, along));
    let distances = surface.points(&us, &vs).map(|point| (point - target).norm());
    let around = |at: usize, count: usize| at.saturating_sub(1)..(at + 2).min(count);
    let is_minimum = |&[i, j]: &[usize; 2]| {
        around(i, us.len()).all(|a| around(j, vs.len()).all(|b| distances[[i, j]] <= distances[[a, b]]))
    };
    let mut starts: Vec<[usize; 2]> =
        (0..us.len()).flat_map(|i| (0..vs.len()).map(move |j| [i, j])).filter(is_minimum).collect();
    starts.sort_by(|a, b| distances[*a].total_cmp(&distances[*b]));
    // A start at a pole or on a seam may be held there, so its neighbours are tried too.
    let starts = starts.iter().take(MOST_STARTS).flat_map(|&[i, j]| {
        let (us, vs) = (&us, &vs);
        around(i, us.len()).flat_map(move |a| around(j, vs.len()).map(move |b| Vec2::new(us[a], vs[b])))
    });
    let inner = starts.map(|start| descend(surface, start, target)).filter(|at| keeps(*at));
    let outer = border.flat_map(|curve| minima_along(surface, curve, us.len().max(vs.len()), target));
    let measured = inner.chain(outer).map(|at| ((surface.point(at.into()) - target).norm(), at));
    // Beside a minimum the distance is too flat to tell points apart, so the first wins a tie.
    let nearest =
        measured.reduce(|best, next| if next.0 < best.0 * (1.0 - epsilon::ROUNDING) { next } else { best });
    nearest.map_or(Vec2::new(us[0], vs[0]), |(_, at)| at)
}

/// Ends at a local minimum inside the domain, or else somewhere on its border.
fn descend(surface: &dyn Surface, mut at: Vec2, target: &Vec3) -> Vec2 {
    let domain = surface.domain();
    for _ in 0..MAX_NEWTON_STEPS {
        let jet = surface.jet(at.into(), 2);
        let (miss, [su, sv]) = (jet.point - target, jet.tangents);
        let metric = nalgebra::Matrix2::new(su.dot(&su), su.dot(&sv), su.dot(&sv), sv.dot(&sv));
        let [uu, uv, vv] = jet.second.map(|bend| bend.dot(&miss));
        let hessian = metric + nalgebra::Matrix2::new(uu, uv, uv, vv);
        let damped = metric + nalgebra::Matrix2::identity() * (epsilon::ROUNDING * metric.trace());
        let Some(system) = hessian.cholesky().or_else(|| damped.cholesky()) else { break };
        let step = -system.solve(&Vec2::new(su.dot(&miss), sv.dot(&miss)));
        let moved = |halvings: i32| {
            Vec2::from_fn(|d, _| (at[d] + libm::ldexp(step[d], -halvings)).clamp(domain[d][0], domain[d][1]))
        };
        let bound = miss.norm() + epsilon::ROUNDING * jet.point.amax().max(target.amax());
        let next = (0..MAX_HALVINGS)
            .map(moved)
            .find(|next| (surface.point((*next).into()) - target).norm() <= bound);
        let Some(next) = next else { break };
        let moved = next - std::mem::replace(&mut at, next);
        if (0..2).all(|d| moved[d].abs() <= epsilon::ROUNDING * (domain[d][1] - domain[d][0])) {
            break;
        }
    }
    at
}

/// The local minima and the start of a curve in the surface's parameters.
fn minima_along(surface: &dyn Surface, curve: &NurbsCurve, steps: usize, target: &Vec3) -> Vec<Vec2> {
    let slope = |t: f64| {
        let path = curve.derivatives(t, 1, Limit::Right);
        let jet = surface.jet(path[0].xy().into(), 1);
        (jet.tangents[0] * path[1].x + jet.tangents[1] * path[1].y).dot(&(jet.point - target))
    };
    let ([from, to], steps) = (curve.domain(), steps.max(4 * curve.knots().points()));
    let stops: Vec<(f64, f64)> = (0..=steps)
        .map(|step| from + (to - from) * step as f64 / steps as f64)
        .map(|t| (t, slope(t)))
        .collect();
    let turns = stops.windows(2).filter(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0);
    let found = turns.map(|pair| solve_rising([pair[0].0, pair[1].0], pair[1].0, |t| (slope(t), 0.0)));
    found.chain([from]).map(|t| curve.point(t).xy()).collect()
}
