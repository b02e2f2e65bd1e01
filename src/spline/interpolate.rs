//! Global B-spline interpolation of curves and surfaces, by a banded solve of the collocation matrix.
//!
//! An open curve has averaged knots, or not-a-knot, natural, Bessel or given-derivative end conditions.
//! A closed one is periodic.

use super::banded::Banded;
use super::spacing::normalized;
use super::{Homogeneous, Impossible, KnotVector, Net, NurbsCurve, NurbsSurface, Spacing, weighted};
use crate::space::{Bounds, Vec3, epsilon};

/// What settles one end of an open curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    /// Nothing: the knots are averages of the parameters.
    Averaged,
    /// Nothing: the parameters nearest the end are not knots.
    NotAKnot,
    /// No second derivative.
    Natural,
    /// The derivative of the parabola through the last three points.
    Bessel,
    Derivative(Vec3),
}

#[derive(Clone, Copy, Debug)]
pub struct Interpolation {
    /// Lowered if there are too few points for it.
    pub degree: usize,
    pub spacing: Spacing,
    pub ends: [End; 2],
    pub closed: bool,
}

impl End {
    /// The order of the derivative that it sets.
    fn order(self) -> Option<usize> {
        match self {
            End::Averaged | End::NotAKnot => None,
            End::Natural => Some(2),
            End::Bessel | End::Derivative(_) => Some(1),
        }
    }

    /// That derivative, given the parameters and points from this end inward.
    fn value(self, mut inward: impl Iterator<Item = (f64, Homogeneous)>) -> Homogeneous {
        match (self, inward.next(), inward.next(), inward.next()) {
            (End::Derivative(derivative), ..) => derivative.push(0.0),
            (End::Bessel, Some((t0, a)), Some((t1, b)), third) => {
                let slope = (b - a) / (t1 - t0);
                third.map_or(slope, |(t2, c)| slope - ((c - b) / (t2 - t1) - slope) * ((t1 - t0) / (t2 - t0)))
            }
            _ => Homogeneous::zeros(),
        }
    }
}

fn singular() -> Impossible {
    Impossible("no spline of this degree fits these points: some are far closer together than others".into())
}

impl Interpolation {
    pub fn curve(&self, points: &[Vec3]) -> Result<NurbsCurve, Impossible> {
        Ok(self.curves(&[points.iter().map(|point| weighted(point, 1.0)).collect()])?.remove(0))
    }

    /// The curve that is at each point at its parameter. If it is closed, one more says when it is back.
    pub fn curve_at(&self, points: &[Vec3], parameters: &[f64]) -> Result<NurbsCurve, Impossible> {
        let domain = [parameters.first(), parameters.last()].map(|end| end.copied().unwrap_or_default());
        let ends = self.ends.map(|end| match end {
            End::Derivative(derivative) => End::Derivative(derivative * (domain[1] - domain[0])),
            other => other,
        });
        let rows = [points.iter().map(|point| weighted(point, 1.0)).collect()];
        let plan = Interpolation { ends, spacing: Spacing::Uniform, ..*self };
        Ok(plan.curves_spaced_by(&rows, &rows, Some(parameters))?[0].over(domain))
    }

    /// `closed` applies along u, and the ends in both directions.
    pub fn surface(&self, net: &Net<Vec3>) -> Result<NurbsSurface, Impossible> {
        let rows = net.map(|point| weighted(point, 1.0));
        let along_v = Interpolation { closed: false, ..*self }.curves(&rows.rows())?;
        let columns = Net::from_fn([along_v[0].points.len(), along_v.len()], |j, i| along_v[i].points[j]);
        let along_u = self.curves_spaced_by(&columns.rows(), &rows.transposed().rows(), None)?;
        let net = Net::from_fn([along_u[0].points.len(), along_u.len()], |i, j| along_u[j].points[i]);
        Ok(NurbsSurface::new([along_u[0].knots.clone(), along_v[0].knots.clone()], net))
    }

    /// One curve through each row, all over the same knots.
    pub fn curves(&self, rows: &[Vec<Homogeneous>]) -> Result<Vec<NurbsCurve>, Impossible> {
        self.curves_spaced_by(rows, rows, None)
    }

    fn curves_spaced_by(
        &self,
        rows: &[Vec<Homogeneous>],
        data: &[Vec<Homogeneous>],
        given: Option<&[f64]>,
    ) -> Result<Vec<NurbsCurve>, Impossible> {
        let mut places: Vec<Vec<Vec3>> =
            data.iter().map(|row| row.iter().map(super::projected).collect()).collect();
        let gap = epsilon::COINCIDENT * Bounds::of(places.iter().flatten().copied()).reach();
        let comes_back =
            places.iter().all(|row| row.len() > 1 && (row[0] - row[row.len() - 1]).norm() <= gap);
        let count = places[0].len() - usize::from(self.closed && comes_back);
        let least = if self.closed { 3 } else { 2 };
        if count < least {
            return Err(Impossible(format!(
                "this needs at least {least} different points, but there are {count}"
            )));
        }
        let parameters = |places: &[Vec<Vec3>], degree: usize| match given {
            Some(given) => normalized(given, places[0].len()),
            None => self.spacing.parameters(places, degree, self.closed),
        };
        if self.closed {
            places.iter_mut().for_each(|row| _ = row.splice(count.., [row[0]]));
            return periodic(self.degree, &parameters(&places, self.degree)?, rows);
        }
        let conditions = self.ends.iter().filter_map(|end| end.order()).count();
        let degree = self.degree.min(count + conditions - 1);
        KnotVector::clamped_uniform(degree, count + conditions)?;
        if let Some(order) = self.ends.iter().filter_map(|end| end.order()).find(|order| *order >= degree) {
            return Err(Impossible(format!("these ends need degree {} or more", order + 1)));
        }
        let parameters = parameters(&places, degree.min(count - 1))?;
        let knots = self.knots(degree, &parameters)?;

        let [start, end] = [0, 1].map(|side| self.ends[side].order().map(|order| (side as f64, order)));
        let mut equations: Vec<(f64, usize)> = parameters.iter().map(|t| (*t, 0)).collect();
        equations.splice(1..1, start);
        equations.splice(equations.len() - 1..equations.len() - 1, end);
        let row = |(t, order): &(f64, usize)| {
            let (first, basis) = knots.basis_derivative(*t, *order);
            (first..).zip(basis).filter(|(_, value)| *value != 0.0).collect()
        };
        let system = Banded::factor(equations.iter().map(row)).ok_or_else(singular)?;
        let solve = |row: &Vec<Homogeneous>| {
            let (mut values, along) = (row.clone(), || parameters.iter().copied().zip(row.iter().copied()));
            values.splice(1..1, start.map(|_| self.ends[0].value(along())));
            values.splice(values.len() - 1..values.len() - 1, end.map(|_| self.ends[1].value(along().rev())));
            let mut points = even_weights(system.solve(values), row[0].w)?;
            (points[0], points[count + conditions - 1]) = (row[0], row[count - 1]);
            Ok(NurbsCurve::new(knots.clone(), points))
        };
        rows.iter().map(solve).collect()
    }

    fn knots(&self, degree: usize, parameters: &[f64]) -> Result<KnotVector, Impossible> {
        // An end with a condition counts twice.
        let [start, end] = [0, 1].map(|side| self.ends[side].order().map(|_| side as f64));
        let sites: Vec<f64> = start.into_iter().chain(parameters.iter().copied()).chain(end).collect();
        let is_averaged = self.ends.contains(&End::Averaged) && (start, end) == (None, None);
        if is_averaged && self.spacing == Spacing::Universal {
            return Ok(KnotVector::clamped_uniform(degree, sites.len())?);
        }
        let inner = sites[1..sites.len() - 1].windows(degree).map(|run| match is_averaged {
            true => run.iter().sum::<f64>() / degree as f64,
            false => (run[(degree - 1) / 2] + run[degree / 2]) / 2.0,
        });
        let knots = [vec![0.0; degree + 1], inner.collect(), vec![1.0; degree + 1]].concat();
        KnotVector::new(degree, sites.len(), knots).map_err(|_| singular())
    }
}

/// Gives a solution the weight of its data, which rounding has blurred.
pub(super) fn even_weights(
    mut points: Vec<Homogeneous>,
    weight: f64,
) -> Result<Vec<Homogeneous>, Impossible> {
    if !points
        .iter()
        .all(|point| (point.w / weight - 1.0).abs() < 1e-6 && point.iter().all(|c| c.is_finite()))
    {
        return Err(singular());
    }
    points.iter_mut().for_each(|point| point.w = weight);
    Ok(points)
}

fn periodic(
    degree: usize,
    parameters: &[f64],
    rows: &[Vec<Homogeneous>],
) -> Result<Vec<NurbsCurve>, Impossible> {
    KnotVector::clamped_uniform(degree, degree + 1)?;
    let count = parameters.len() - 1;
    let site =
        |i: isize| parameters[i.rem_euclid(count as isize) as usize] + i.div_euclid(count as isize) as f64;
    // At an even degree the knots fall between the points, and one more span is needed to cover 0 to 1.
    let shift = (degree + 1) % 2;
    let knot =
        |i: usize| (site(i as isize - degree as isize) + site(i as isize - (degree + shift) as isize)) / 2.0;
    let total = count + degree + shift;
    let knots =
        KnotVector::new(degree, total, (0..=total + degree).map(knot).collect()).map_err(|_| singular())?;
    // Numbering from both ends at once makes the ring's matrix banded.
    let folded =
        |i: usize| if 2 * (i % count) < count { 2 * (i % count) } else { 2 * (count - i % count) - 1 };
    let mut equations = vec![Vec::new(); count];
    for (i, t) in parameters[..count].iter().enumerate() {
        let (first, basis) = knots.basis(*t);
        equations[folded(i)] = (first..).map(folded).zip(basis).collect();
    }
    let system = Banded::factor(equations).ok_or_else(singular)?;
    let solve = |row: &Vec<Homogeneous>| {
        let mut values = row[..count].to_vec();
        (0..count).for_each(|i| values[folded(i)] = row[i]);
        let solved = even_weights(system.solve(values), row[0].w)?;
        let curve = NurbsCurve::new(knots.clone(), (0..total).map(|i| solved[folded(i)]).collect());
        Ok(if shift == 1 { curve.part([0.0, 1.0]) } else { curve })
    };
    rows.iter().map(solve).collect()
}
