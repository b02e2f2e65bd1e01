//! What a course draws beside a spline: control polygons and nets, knots, and curvature combs.

use serde::Serialize;

use crate::eval::Parts;
use crate::scene::{Kind, Shape, Wrapping};
use crate::space::{Bounds, Vec3};
use crate::spline::{Curve, Limit, NurbsSurface, Surface, fine_lines, projected};

const CONTROL: [u8; 3] = [214, 72, 40];
const KNOT: [u8; 3] = [20, 110, 60];
const COMB: [u8; 3] = [140, 70, 190];
/// No more of a part's shapes are looked at than this.
const MAX_SHAPES: usize = 50_000;
/// The teeth on a curve that is as long as its part is wide, and the most on any.
const TEETH: f64 = 40.0;
const MAX_TEETH: f64 = 2000.0;
/// The tooth at this rank among a part's, from the shortest, is this share of the part's size.
const TYPICAL_RANK: f64 = 0.9;
const TYPICAL_TOOTH: f64 = 0.12;
/// No tooth is longer than so many typical ones.
const LONGEST_TOOTH: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Guide {
    Controls,
    Combs,
}

/// A line, or a dot if its ends are the same.
#[derive(Clone, Copy, Serialize)]
pub struct Mark {
    pub ends: [[f64; 3]; 2],
    /// sRGB.
    pub color: [u8; 3],
}

fn dots(points: impl IntoIterator<Item = Vec3>, color: [u8; 3]) -> impl Iterator<Item = Mark> {
    points.into_iter().map(move |point| Mark { ends: [point.into(); 2], color })
}

fn lines(points: &[Vec3], color: [u8; 3]) -> impl Iterator<Item = Mark> {
    let legs = points.windows(2).filter(|leg| leg[0] != leg[1]);
    legs.map(move |leg| Mark { ends: [leg[0].into(), leg[1].into()], color })
}

impl Guide {
    /// For each part, its name and its marks.
    pub fn marks(self, parts: &Parts) -> Vec<(&str, Vec<Mark>)> {
        let of_curves = |curves: &[Curve]| match self {
            Guide::Controls => curves.iter().flat_map(polygon).collect(),
            Guide::Combs => comb(curves),
        };
        let wires = parts.wires.iter().map(|part| (&*part.name, of_curves(&part.shape)));
        let figures = parts.figures.iter().map(|part| {
            (
                &*part.name,
                of_curves(&part.shape.region.curves().cloned().map(Curve::from).collect::<Vec<_>>()),
            )
        });
        let shapes = parts.shapes.iter().filter(|_| self == Guide::Controls);
        wires.chain(figures).chain(shapes.map(|part| (&*part.name, nets(&part.shape)))).collect()
    }
}

fn polygon(Curve { nurbs, .. }: &Curve) -> Vec<Mark> {
    let points: Vec<Vec3> = nurbs.control_points().collect();
    let knots = nurbs.knots().breaks().map(|(knot, _)| nurbs.point(knot));
    lines(&points, CONTROL).chain(dots(knots, KNOT)).chain(dots(points.iter().copied(), CONTROL)).collect()
}

/// Of the spline patches that a shape is made from, where they have stayed in place.
fn nets(whole: &Shape) -> Vec<Mark> {
    let (mut marks, mut pending) = (Vec::new(), vec![(whole, Wrapping::new(1.0))]);
    for _ in 0..MAX_SHAPES {
        let Some((shape, mut wrapping)) = pending.pop() else { break };
        let shape = wrapping.unwrap_surface(shape);
        let placed = |point| wrapping.placement.point(&projected(point));
        match &shape.kind {
            Kind::Group
            | Kind::Sewn
            | Kind::Enclosed
            | Kind::Capped
            | Kind::Thickened(_)
            | Kind::Boolean(_)
            | Kind::Cut { .. }
            | Kind::Detailed(_) => pending.extend(shape.children.iter().map(|child| (child, wrapping))),
            Kind::Patch(patch) if let Some(nurbs) = patch.surface.as_nurbs() => {
                marks.extend(knot_lines(&nurbs.transformed(&wrapping.placement)));
                marks.extend(net(&nurbs
                    .net()
                    .rows()
                    .iter()
                    .map(|row| row.iter().map(placed).collect())
                    .collect::<Vec<_>>()));
            }
            Kind::Patch(patch) if let Some(triangle) = patch.surface.as_triangle() => {
                let rows: Vec<Vec<Vec3>> =
                    triangle.rows().iter().map(|row| row.iter().map(placed).collect()).collect();
                for sum in 1..rows.len() {
                    marks.extend(lines(&(0..=sum).map(|i| rows[i][sum - i]).collect::<Vec<_>>(), CONTROL));
                }
                marks.extend(net(&rows));
            }
            _ => {}
        }
    }
    marks
}

/// No row is longer than the first.
fn net(rows: &[Vec<Vec3>]) -> Vec<Mark> {
    let columns: Vec<Vec<Vec3>> =
        (0..rows[0].len()).map(|j| rows.iter().filter_map(|row| row.get(j).copied()).collect()).collect();
    let legs = rows.iter().chain(&columns).flat_map(|line| lines(line, CONTROL));
    legs.chain(dots(rows.iter().flatten().copied(), CONTROL)).collect()
}

fn knot_lines(nurbs: &NurbsSurface) -> Vec<Mark> {
    let of_direction = |fixed: usize| {
        let (stops, [from, to]) = (fine_lines(nurbs, 1 - fixed), nurbs.domain()[fixed]);
        let inner = nurbs.knots()[fixed].breaks().filter(move |(knot, _)| from < *knot && *knot < to);
        inner.filter_map(move |(knot, _)| nurbs.iso(fixed, knot)).flat_map(move |curve| {
            let halved = stops.windows(2).flat_map(|step| [step[0], (step[0] + step[1]) / 2.0]);
            let points: Vec<Vec3> = halved.chain(stops.last().copied()).map(|t| curve.point(t)).collect();
            lines(&points, KNOT).collect::<Vec<_>>()
        })
    };
    (0..2).flat_map(of_direction).collect()
}

/// Teeth point away from the centre of curvature, at one scale for all the curves. Each span has a tooth at both ends,
/// so a jump in curvature shows as a step.
fn comb(curves: &[Curve]) -> Vec<Mark> {
    let size = curves.iter().fold(Bounds::EMPTY, |all, curve| all.union(&curve.nurbs.bounds())).size().norm();
    let teeth_of = |curve: &Curve| {
        let density = (TEETH / size).min(MAX_TEETH / curve.ruler().length());
        let spans = curve.nurbs.spans().into_iter().flat_map(|span| {
            let ([from, to], length) = (span.domain(), Curve::from(span).ruler().length());
            let steps = (density * length).ceil().max(1.0) as usize;
            let inner =
                (0..steps).map(move |step| (from + (to - from) * step as f64 / steps as f64, Limit::Right));
            inner.chain([(to, Limit::Left)])
        });
        spans.filter_map(|(t, limit)| Some((curve.point(t), curve.curvature_vector(t, limit)?))).collect()
    };
    let teeth: Vec<Vec<(Vec3, Vec3)>> = curves.iter().map(teeth_of).collect();
    let mut bends: Vec<f64> =
        teeth.iter().flatten().map(|(_, bend)| bend.norm()).filter(|bend| *bend > 0.0).collect();
    bends.sort_by(f64::total_cmp);
    let Some(typical) = bends.get((TYPICAL_RANK * bends.len() as f64) as usize) else { return Vec::new() };
    let tip = |(point, bend): &(Vec3, Vec3)| {
        point - (bend / *typical).cap_magnitude(LONGEST_TOOTH) * (TYPICAL_TOOTH * size)
    };
    let mut marks = Vec::new();
    for row in &teeth {
        row.iter().for_each(|tooth| marks.extend(lines(&[tooth.0, tip(tooth)], COMB)));
        marks.extend(lines(&row.iter().map(tip).collect::<Vec<_>>(), COMB));
    }
    marks
}
