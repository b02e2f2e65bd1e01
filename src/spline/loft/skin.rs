//! The surface through rows of control points, and its faces.
//!
//! A stretch that is a point in some sections, such as a corner that is rounded only further on, would be turned inside
//! out between them by smooth interpolation. There it stays a corner.

use super::Rows;
use crate::space::{Vec3, epsilon};
use crate::spline::{
    End, Homogeneous, Impossible, Interpolation, KnotVector, Net, NurbsCurve, NurbsSurface, Spacing, Surface,
    projected, weighted,
};

/// A surface through each list of rows. All have the same parameters across them.
pub fn skinned(tubes: &[Rows], degree: usize) -> Result<Vec<NurbsSurface>, Impossible> {
    let column = |rows: &Rows, i: usize| -> Vec<Homogeneous> {
        rows.iter().map(|row| weighted(&projected(&row.points[i]), rows[0].points[i].w)).collect()
    };
    let data: Vec<_> =
        tubes.iter().flat_map(|rows| (0..rows[0].points.len()).map(|i| column(rows, i))).collect();
    let across = Interpolation { degree, spacing: Spacing::Chord, ends: [End::Averaged; 2], closed: false };
    let columns = across
        .curves(&data)
        .map_err(|Impossible(why)| Impossible(why.replace("lines of points", "sections")))?;
    let places: Vec<Vec<Vec3>> = data.iter().map(|column| column.iter().map(projected).collect()).collect();
    let levels = across.spacing.parameters(&places, degree, false)?;
    let mut columns = columns.into_iter();
    let surface = |rows: &Rows| {
        let mut columns: Vec<NurbsCurve> = columns.by_ref().take(rows[0].points.len()).collect();
        if columns[0].degree() > 1 {
            keep_corners(&mut columns, rows, &levels);
        }
        let net = Net::from_fn([columns.len(), columns[0].points.len()], |i, j| columns[i].points[j]);
        NurbsSurface::new([rows[0].knots.clone(), columns[0].knots.clone()], net)
    };
    Ok(tubes.iter().map(surface).collect())
}

/// The first and last index of each run of control points that is one point in some row, and not in all.
fn corner_runs(rows: &Rows) -> Vec<[usize; 2]> {
    let is_whole_row = |row: &NurbsCurve| row.hull_bounds().size().max() <= row.joining_gap();
    let is_point = |row: &NurbsCurve, leg: usize| {
        let [a, b] = [leg, leg + 1].map(|index| projected(&row.points[index]));
        (a - b).amax() <= epsilon::ROUNDING * a.amax()
    };
    let sections: Vec<&NurbsCurve> = rows.iter().filter(|row| !is_whole_row(row)).collect();
    let pattern = |leg: &usize| sections.iter().map(|row| is_point(row, *leg)).collect::<Vec<bool>>();
    let legs: Vec<usize> = (0..rows[0].points.len() - 1).collect();
    let runs = legs
        .chunk_by(|a, b| pattern(a) == pattern(b))
        .filter(|run| pattern(&run[0]).contains(&true) && pattern(&run[0]).contains(&false));
    runs.map(|run| [run[0], run[run.len() - 1] + 1]).collect()
}

/// Collapses each run of control points that runs against its sections to where the legs beside it meet. The columns
/// are first cut into Bézier pieces at the sections, which they therefore still pass through.
fn keep_corners(columns: &mut [NurbsCurve], rows: &Rows, levels: &[f64]) {
    let runs = corner_runs(rows);
    if runs.is_empty() {
        return;
    }
    let degree = columns[0].degree();
    let mut breaks: Vec<(f64, usize)> = levels
        .iter()
        .map(|level| (columns[0].snapped(*level, epsilon::COINCIDENT), degree))
        .chain(columns[0].knots.breaks())
        .collect();
    breaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    breaks.dedup_by(|next, kept| next.0 == kept.0);
    let knots = KnotVector::from_breaks(degree, breaks);
    let mut pieces: Vec<NurbsCurve> = columns.iter().map(|column| column.refined(knots.clone())).collect();
    let last = pieces.len() - 1;
    let is_closed = rows.iter().all(NurbsCurve::is_closed);
    let mut has_changed = false;
    for [from, to] in runs {
        let chord: Vec3 =
            rows.iter().map(|row| projected(&row.points[to]) - projected(&row.points[from])).sum();
        let before = from.checked_sub(1).or(Some(last - 1).filter(|_| is_closed)).unwrap_or(from);
        let after = if to < last {
            to + 1
        } else if is_closed {
            1
        } else {
            to
        };
        for level in 0..knots.points() {
            let [a, b, c, d] =
                [before, from, to, after].map(|column| projected(&pieces[column].points[level]));
            if (c - b).dot(&chord) < -epsilon::COINCIDENT * chord.norm_squared() {
                let corner = meeting([a, b], [c, d]).unwrap_or((b + c) / 2.0);
                let seam = [0, last].into_iter().filter(|_| is_closed && (from == 0 || to == last));
                for column in (from..=to).chain(seam) {
                    let point = &mut pieces[column].points[level];
                    *point = weighted(&corner, point.w);
                }
                has_changed = true;
            }
        }
    }
    if has_changed {
        columns.swap_with_slice(&mut pieces);
    }
}

/// Where two lines come nearest to each other, unless that is far from the ends `b` and `c`.
fn meeting([a, b]: [Vec3; 2], [c, d]: [Vec3; 2]) -> Option<Vec3> {
    /// In multiples of the distance between those ends.
    const FAR: f64 = 8.0;
    let normal = (b - a).cross(&(d - c));
    let along = (c - b).cross(&(d - c)).dot(&normal) / normal.norm_squared();
    Some(b + (b - a) * along).filter(|point| (point - b).norm() <= FAR * (c - b).norm())
}

/// A loft cut along its rows' joints. A strip is cut across too if it is ruled, or in part has no width.
pub fn faces(surface: &NurbsSurface, rows: &Rows) -> Vec<NurbsSurface> {
    let mut joints: Vec<f64> = rows.iter().flat_map(NurbsCurve::joints).collect();
    joints.sort_by(f64::total_cmp);
    joints.dedup();
    let noise = epsilon::COINCIDENT * surface.bounds().reach();
    let has_width = |patch: &NurbsSurface| {
        let net = patch.net().map(projected);
        (1..net.size()[0]).any(|i| net.row(i).iter().zip(net.row(0)).any(|(a, b)| (a - b).norm() > noise))
    };
    let across = &surface.knots()[1];
    let levels: Vec<f64> =
        across.breaks().filter(|(_, repeats)| *repeats >= across.degree()).map(|(knot, _)| knot).collect();
    let mut faces = Vec::new();
    for strip in surface.parts(0, &joints) {
        let bands = strip.parts(1, &levels);
        if across.degree() == 1 || !bands.iter().all(has_width) {
            faces.extend(bands.into_iter().filter(has_width));
        } else {
            faces.push(strip);
        }
    }
    faces
}
