//! Least-squares approximation of points by B-spline curves and surfaces, through the normal equations.
//! The first and the last point are interpolated.

use super::banded::Banded;
use super::interpolate::even_weights;
use super::spacing::normalized;
use super::{Homogeneous, Impossible, KnotVector, Net, NurbsCurve, NurbsSurface, Spacing, weighted};
use crate::space::Vec3;

/// `given` parameters take the place of the spacing, and set the domain.
pub fn approximate(
    points: &[Vec3],
    count: usize,
    degree: usize,
    spacing: Spacing,
    given: Option<&[f64]>,
) -> Result<NurbsCurve, Impossible> {
    let rows = [points.to_vec()];
    let parameters = || {
        given
            .map_or_else(|| spacing.parameters(&rows, degree, false), |given| normalized(given, points.len()))
    };
    let curve = fit_rows(&rows, count, degree, parameters)?.remove(0);
    Ok(curve.over(given.map_or([0.0, 1.0], |given| [given[0], given[given.len() - 1]])))
}

/// With `count` control points in each direction.
pub fn approximate_net(
    net: &Net<Vec3>,
    count: usize,
    degree: usize,
    spacing: Spacing,
) -> Result<NurbsSurface, Impossible> {
    let along_v = fit_rows(&net.rows(), count, degree, || spacing.parameters(&net.rows(), degree, false))?;
    let columns = Net::from_fn([count, along_v.len()], |j, i| along_v[i].points[j].xyz());
    let along_u = fit_rows(&columns.rows(), count, degree, || {
        spacing.parameters(&net.transposed().rows(), degree, false)
    })?;
    Ok(NurbsSurface::new(
        [along_u[0].knots.clone(), along_v[0].knots.clone()],
        Net::from_fn([count; 2], |i, j| along_u[j].points[i]),
    ))
}

fn fit_rows(
    rows: &[Vec<Vec3>],
    count: usize,
    degree: usize,
    parameters: impl FnOnce() -> Result<Vec<f64>, Impossible>,
) -> Result<Vec<NurbsCurve>, Impossible> {
    let given = rows[0].len();
    if count > given {
        return Err(Impossible(format!(
            "{count} control points need at least as many points to fit, but there are {given}"
        )));
    }
    KnotVector::clamped_uniform(degree, count)?;
    let parameters = parameters()?;
    // Knots average `count` of the parameters, evenly chosen. That keeps the system well
    // conditioned even when there are hardly more points than unknowns.
    let site = |k: usize| {
        let at = (k * (given - 1)) as f64 / (count - 1) as f64;
        let (before, after) = (parameters[at as usize], parameters[at.ceil() as usize]);
        before + (after - before) * at.fract()
    };
    let inner =
        (1..count - degree).map(|first| (first..first + degree).map(site).sum::<f64>() / degree as f64);
    let knots = KnotVector::new(
        degree,
        count,
        [vec![0.0; degree + 1], inner.collect(), vec![1.0; degree + 1]].concat(),
    )?;

    let bases: Vec<_> = parameters.iter().map(|t| knots.basis(*t)).collect();
    let mut normal = vec![vec![0.0; 2 * degree + 1]; count];
    for (first, basis) in &bases {
        for (i, j) in (0..=degree).flat_map(|i| (0..=degree).map(move |j| (i, j))) {
            normal[first + i][degree + j - i] += basis[i] * basis[j];
        }
    }
    let equation = |(i, band): (usize, Vec<f64>)| match i == 0 || i + 1 == count {
        true => vec![(i, 1.0)],
        false => band
            .into_iter()
            .enumerate()
            .filter(|(_, value)| *value != 0.0)
            .map(|(k, value)| (i + k - degree, value))
            .collect(),
    };
    let system = Banded::factor(normal.into_iter().enumerate().map(equation));
    let system = system.ok_or_else(|| {
        Impossible("these points do not settle so many control points; ask for fewer".into())
    })?;
    let solve = |row: &Vec<Vec3>| {
        let mut sums = vec![Homogeneous::zeros(); count];
        for (point, (first, basis)) in row.iter().zip(&bases) {
            sums[*first..].iter_mut().zip(basis).for_each(|(sum, share)| *sum += weighted(point, *share));
        }
        (sums[0], sums[count - 1]) = (row[0].push(1.0), row[given - 1].push(1.0));
        Ok(NurbsCurve::new(knots.clone(), even_weights(system.solve(sums), 1.0)?)
            .with_ends([row[0], row[given - 1]]))
    };
    rows.iter().map(solve).collect()
}
