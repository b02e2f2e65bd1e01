//! The surface through rows of control points, and its faces.
//!
//! A stretch that is short or a point in one section, such as a corner that is rounded only further on, can be turned
//! inside out between the sections by smooth interpolation. The surface then leaves each section as an affine image
//! of it, in which lines stay lines and corners stay corners, and is made of cubic Hermite pieces.

use super::Rows;
use crate::space::{Bounds, Mat3, Vec3, epsilon};
use crate::spline::{
    End, Homogeneous, Impossible, Interpolation, KnotVector, Limit, Net, NurbsCurve, NurbsSurface, Spacing,
    Surface, projected, weighted,
};

/// The shares of the way from one row to the next at which the legs between are looked at.
const SHARES: [f64; 7] = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99];
/// The cosine of the angle by which they may turn away.
const COS_KEPT: f64 = 0.866;

/// The rows of one wall, and how they came to have the same knots.
pub struct Tube {
    pub rows: Rows,
    pub matching: Matching,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    /// They were alike, or go by arc length.
    Whole,
    ByFeatures,
}

/// A surface through each list of rows. All have the same parameters across them.
pub fn skinned(tubes: &[Tube], degree: usize) -> Result<Vec<NurbsSurface>, Impossible> {
    let column = |rows: &Rows, i: usize| -> Vec<Homogeneous> {
        rows.iter().map(|row| weighted(&projected(&row.points[i]), rows[0].points[i].w)).collect()
    };
    let data: Vec<_> = tubes
        .iter()
        .flat_map(|Tube { rows, .. }| (0..rows[0].points.len()).map(|i| column(rows, i)))
        .collect();
    let across = Interpolation { degree, spacing: Spacing::Chord, ends: [End::Averaged; 2], closed: false };
    let columns = across
        .curves(&data)
        .map_err(|Impossible(why)| Impossible(why.replace("lines of points", "sections")))?;
    let places: Vec<Vec<Vec3>> = data.iter().map(|column| column.iter().map(projected).collect()).collect();
    let levels = across.spacing.parameters(&places, degree, false)?;
    let mut columns = columns.into_iter();
    let surface = |Tube { rows, matching }: &Tube| {
        let mut columns: Vec<NurbsCurve> = columns.by_ref().take(rows[0].points.len()).collect();
        if *matching == Matching::ByFeatures
            && columns[0].degree() > 1
            && !keeps_directions(&columns, rows, &levels)
        {
            columns = with_affine_velocities(&columns, rows, &levels);
        }
        let net = Net::from_fn([columns.len(), columns[0].points.len()], |i, j| columns[i].points[j]);
        NurbsSurface::new([rows[0].knots.clone(), columns[0].knots.clone()], net)
    };
    Ok(tubes.iter().map(surface).collect())
}

/// Whether each leg of the control polygon keeps, between two rows, near the direction that it has in them.
fn keeps_directions(columns: &[NurbsCurve], rows: &Rows, levels: &[f64]) -> bool {
    let noise = epsilon::COINCIDENT * Bounds::of(rows.iter().flat_map(NurbsCurve::control_points)).reach();
    let legs = |points: Vec<Vec3>| -> Vec<Vec3> { points.windows(2).map(|pair| pair[1] - pair[0]).collect() };
    rows.windows(2).zip(levels.windows(2)).all(|(pair, band)| {
        let [before, after] = [0, 1].map(|end| legs(pair[end].control_points().collect()));
        SHARES.iter().all(|share| {
            let level = band[0] + (band[1] - band[0]) * share;
            let between = legs(columns.iter().map(|column| column.point(level)).collect());
            between.iter().zip(before.iter().zip(&after)).all(|(leg, (before, after))| {
                let straight = before.lerp(after, *share);
                leg.norm() <= noise
                    || straight.norm() > noise
                        && leg.dot(&straight) >= COS_KEPT * leg.norm() * straight.norm()
            })
        })
    })
}

/// The columns with their velocities at each row replaced by the nearest affine function of its points.
fn with_affine_velocities(columns: &[NurbsCurve], rows: &Rows, levels: &[f64]) -> Vec<NurbsCurve> {
    let knots = rows[0].knots.knots();
    let masses: Vec<f64> = (0..columns.len()).map(|i| knots[i + rows[0].degree() + 1] - knots[i]).collect();
    let velocities = |(index, level): (usize, &f64)| {
        // A tip has no shape of its own.
        let is_tip = rows[index].hull_bounds().size().max() <= rows[index].joining_gap();
        let shape = if is_tip { &rows[index.max(1) - 1 + usize::from(index == 0)] } else { &rows[index] };
        let given = columns.iter().map(|column| column.derivatives(*level, 1, Limit::Right)[1]);
        affine_fit(&shape.control_points().collect::<Vec<_>>(), &given.collect::<Vec<_>>(), &masses)
    };
    let velocities: Vec<Vec<Vec3>> = levels.iter().enumerate().map(velocities).collect();
    let last = levels.len() - 1;
    let breaks = levels.iter().enumerate().map(|(k, level)| (*level, 3 + usize::from(k == 0 || k == last)));
    let across = KnotVector::from_breaks(3, breaks);
    let column = |i: usize| {
        let place = |row: usize| projected(&rows[row].points[i]);
        let bands = (0..last).flat_map(|k| {
            let third = (levels[k + 1] - levels[k]) / 3.0;
            [place(k) + velocities[k][i] * third, place(k + 1) - velocities[k + 1][i] * third, place(k + 1)]
        });
        let points = [place(0)].into_iter().chain(bands).map(|point| weighted(&point, rows[0].points[i].w));
        NurbsCurve::new(across.clone(), points.collect())
    };
    (0..columns.len()).map(column).collect()
}

/// The values, at the points, of the affine function that is nearest to the given ones by weighted least squares.
fn affine_fit(points: &[Vec3], values: &[Vec3], masses: &[f64]) -> Vec<Vec3> {
    let mean = |vectors: &[Vec3]| {
        vectors.iter().zip(masses).map(|(vector, mass)| vector * *mass).sum::<Vec3>()
            / masses.iter().sum::<f64>()
    };
    let (center, mean_value) = (mean(points), mean(values));
    let moment = |vectors: &[Vec3], mean: Vec3| -> Mat3 {
        let terms = vectors.iter().zip(points).zip(masses);
        terms.map(|((vector, point), mass)| (vector - mean) * (point - center).transpose() * *mass).sum()
    };
    let spread = moment(points, center);
    // The damping stands for the direction in which a flat section has no spread.
    let inverse = (spread + Mat3::identity() * epsilon::JOINED * spread.trace()).try_inverse();
    let linear = moment(values, mean_value) * inverse.unwrap_or_default();
    points.iter().map(|point| mean_value + linear * (point - center)).collect()
}

/// A loft cut along its rows' joints. It is cut across too if it is ruled, or a strip in part has no width.
pub fn faces(surface: &NurbsSurface, rows: &Rows) -> Vec<NurbsSurface> {
    let mut joints: Vec<f64> = rows.iter().flat_map(NurbsCurve::joints).collect();
    joints.sort_by(f64::total_cmp);
    joints.dedup();
    let noise =
        (epsilon::JOINED * surface.bounds().size().max()).max(epsilon::COINCIDENT * surface.bounds().reach());
    let has_width = |patch: &NurbsSurface| {
        let net = patch.net().map(projected);
        (1..net.size()[0]).any(|i| net.row(i).iter().zip(net.row(0)).any(|(a, b)| (a - b).norm() > noise))
    };
    let across = &surface.knots()[1];
    let levels: Vec<f64> =
        across.breaks().filter(|(_, repeats)| *repeats >= across.degree()).map(|(knot, _)| knot).collect();
    let strips = surface.parts(0, &joints);
    let mut bands: Vec<NurbsSurface> = strips.iter().flat_map(|strip| strip.parts(1, &levels)).collect();
    if across.degree() > 1 && bands.iter().all(has_width) {
        return strips;
    }
    bands.retain(has_width);
    bands
}
