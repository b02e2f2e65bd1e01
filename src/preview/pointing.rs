//! What is at a point of a model: a face, an edge or a curve, with its measures and the expression that made it.

use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::backend::{Assembly, Mesher, Operand, Settings, SharedState};
use crate::brep::{Brep, Circle, Form, Support};
use crate::diagnostic::{Span, place, rounded};
use crate::eval::Parts;
use crate::exact::{Geometry, Meridian};
use crate::mesh::{Closure, Plane, TriangleBvh};
use crate::scene::{Class, Part};
use crate::space::{Angle, Bounds, Vec3, distinct, lesser};
use crate::spline::{Curve, Limit};

/// How many points of a face are looked for in the operands of its solid.
const SAMPLES: usize = 24;
/// The share of its size below which a coordinate is written as 0.
const NOISE: f64 = 1e-7;

#[derive(Deserialize)]
pub struct Question {
    part: String,
    point: [f64; 3],
    /// An edge within this distance is what is meant.
    reach: f64,
}

/// What the angle and the distance to another thing are measured from.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Datum {
    Plane { direction: [f64; 3] },
    Line { direction: [f64; 3] },
    Axis { origin: [f64; 3], direction: [f64; 3] },
    Circle { origin: [f64; 3], direction: [f64; 3] },
}

#[derive(Default, Serialize)]
pub struct Answer {
    title: String,
    facts: Vec<(&'static str, String)>,
    /// The text that chooses it from its solid.
    choice: Option<String>,
    /// The nearest point on it.
    point: [f64; 3],
    datum: Option<Datum>,
    /// Polylines that show it.
    outlines: Vec<Vec<[f64; 3]>>,
    #[serde(skip)]
    pub origin: Option<Span>,
}

/// A model that can be pointed at.
pub struct Target {
    pub assembly: Assembly,
    pub parts: Parts,
    settings: Settings,
    shared: SharedState,
    /// The faces and edges of what was pointed at last, by its part and its place among that part's bodies.
    last: Mutex<Option<([usize; 2], Arc<Brep>)>>,
}

fn millimetres(length: f64) -> String {
    format!("{} mm", rounded(length))
}

fn tidy(vector: Vec3, size: f64) -> String {
    place(vector.map(|c| if c.abs() <= NOISE * size { 0.0 } else { c }))
}

/// An axis has no sense, so it is given the one that reads best.
fn axis(along: Vec3) -> String {
    tidy(along * along[along.iamax()].signum(), 1.0)
}

fn outline(points: &[Vec3]) -> Vec<[f64; 3]> {
    points.iter().map(|point| (*point).into()).collect()
}

impl Target {
    pub fn new(assembly: Assembly, parts: Parts, settings: Settings, shared: SharedState) -> Target {
        Target { assembly, parts, settings, shared, last: Mutex::default() }
    }

    pub fn answer(&self, Question { part: name, point, reach }: &Question) -> Option<Answer> {
        let point = Vec3::from(*point);
        if let Some(wire) = self.parts.wires.iter().find(|part| part.name == *name) {
            return on_curves(&wire.shape, wire.span, &point);
        } else if let Some(figure) = self.parts.figures.iter().find(|part| part.name == *name) {
            let region = &figure.shape.region;
            let curves: Vec<Curve> = region.curves().cloned().map(Curve::from).collect();
            let near = on_curves(&curves, figure.span, &point)
                .filter(|on| (Vec3::from(on.point) - point).xy().norm() <= *reach);
            return near.or(Some(Answer {
                title: "Region".into(),
                facts: vec![("Area", format!("{} mm²", rounded(region.area())))],
                point: point.xy().push(0.0).into(),
                origin: Some(figure.span),
                ..Answer::default()
            }));
        }
        let index = self.parts.shapes.iter().position(|part| part.name == *name)?;
        let (brep, Part { shape, .. }) = (self.brep(index, &point)?, &self.parts.shapes[index]);
        let face = *brep.faces_at(&[point]).first()?;
        let edges =
            brep.face(face).borders.iter().map(|border| (brep.border(*border).distance(&point), *border));
        let sharp =
            edges.filter(|(distance, border)| distance <= reach && brep.edges().any(|edge| edge == *border));
        let mut answer = match sharp.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, edge)) => on_edge(&brep, edge, &point),
            None => {
                let mut mesher = Mesher::new(self.settings, self.shared.clone());
                Answer {
                    origin: Some(mesher.origin(shape, &samples(&brep, face, point))),
                    ..on_face(&brep, face, &point)
                }
            }
        };
        answer.choice.take_if(|_| shape.class == Class::Surface);
        Some(answer)
    }

    /// Of the body of a part that is nearest to a point.
    fn brep(&self, part: usize, point: &Vec3) -> Option<Arc<Brep>> {
        let Assembly { roots, bodies, tolerance, .. } = &self.assembly;
        let leaves = roots[part].all_leaves();
        let placed = |leaf: &Operand| leaf.place(&bodies[leaf.job].mesh);
        let mut nearest = (f64::INFINITY, 0);
        for (index, leaf) in leaves.iter().enumerate().filter(|_| leaves.len() > 1) {
            let bounds = bodies[leaf.job].mesh.bounds().transformed(&leaf.placement);
            if !bounds.is_empty()
                && (bounds.clamp(point) - point).norm() < lesser(nearest.0, 10.0 * tolerance)
            {
                let distance = TriangleBvh::of(&placed(leaf)).distance(point);
                nearest = if distance < nearest.0 { (distance, index) } else { nearest };
            }
        }
        let (key, mut last) = ([part, nearest.1], self.last.lock().unwrap_or_else(PoisonError::into_inner));
        if last.as_ref().is_none_or(|(known, _)| *known != key) {
            let mesh = Some(placed(leaves.get(nearest.1)?)).filter(|mesh| !mesh.is_empty())?;
            let brep = match mesh.unpaired_edge(Closure::Solid) {
                None => Brep::new(mesh, *tolerance),
                Some(_) => Brep::without_borders(mesh, *tolerance).0,
            };
            *last = Some((key, Arc::new(brep)));
        }
        last.as_ref().map(|(_, brep)| brep.clone())
    }
}

/// A point of a face, then others that are spread over it.
fn samples(brep: &Brep, face: u32, first: Vec3) -> Vec<Vec3> {
    let triangles = &brep.face(face).triangles;
    let spread = triangles.iter().step_by(triangles.len().div_ceil(SAMPLES));
    let others = spread.map(|index| brep.mesh.centroid(brep.mesh.triangle(*index)));
    // A flat face may be pieced together from several solids.
    [first].into_iter().chain(others.filter(|_| brep.face(face).support.plane().is_none())).collect()
}

fn on_face(brep: &Brep, face: u32, point: &Vec3) -> Answer {
    let (support, size) = (&brep.face(face).support, brep.mesh.bounds().reach());
    let Plane { foot, normal } =
        brep.tangent_plane(face, point).unwrap_or(Plane { foot: *point, normal: Vec3::z() });
    let geometry = match support {
        Support::Exact { surface, .. } => {
            Geometry::of_record(surface, &samples(brep, face, brep.landmark_of_face(face)), &[])
        }
        _ => support.plane().and_then(|plane| Geometry::plane(plane.foot, plane.normal)),
    };
    let (area, centroid) = (brep.true_area(face), brep.area_and_centroid([face]).1);
    let (title, mut facts, datum) = match &geometry {
        Some(Geometry::Plane(_)) => {
            ("Plane", vec![("Normal", tidy(normal, 1.0))], Some(Datum::Plane { direction: normal.into() }))
        }
        Some(Geometry::Revolved(frame, meridian)) => {
            let on_axis = |height: f64| frame.origin + frame.normal * height;
            let middle = on_axis((centroid - frame.origin).dot(&frame.normal));
            let (title, mut facts, origin) = match *meridian {
                Meridian::Line { radius, slope: 0.0 } => {
                    ("Cylinder", round(radius, ("Through", tidy(middle, size))), middle)
                }
                Meridian::Line { radius, slope } => {
                    let half = format!("{}°", rounded(Angle::radians(libm::atan(slope.abs())).degrees));
                    (
                        "Cone",
                        vec![("Half angle", half), ("Apex", tidy(on_axis(-radius / slope), size))],
                        middle,
                    )
                }
                Meridian::Circle { major: 0.0, minor } => {
                    ("Sphere", round(minor, ("Centre", tidy(frame.origin, size))), frame.origin)
                }
                Meridian::Circle { major, minor } => {
                    let radii = [("Major radius", major.abs()), ("Minor radius", minor)]
                        .map(|(name, radius)| (name, millimetres(radius)));
                    (
                        "Torus",
                        [radii.to_vec(), vec![("Centre", tidy(frame.origin, size))]].concat(),
                        frame.origin,
                    )
                }
            };
            let has_axis = !matches!(meridian, Meridian::Circle { major: 0.0, .. });
            facts.extend(has_axis.then(|| ("Axis", axis(frame.normal))));
            (
                title,
                facts,
                has_axis.then(|| Datum::Axis { origin: origin.into(), direction: frame.normal.into() }),
            )
        }
        Some(Geometry::Spline(_)) => ("Spline surface", vec![("Normal here", tidy(normal, 1.0))], None),
        None => ("Curved mesh", vec![("Normal here", tidy(normal, 1.0))], None),
    };
    let borders = distinct(brep.face(face).borders.iter().copied());
    let is_polygon = support.plane().is_some()
        && borders.iter().all(|border| matches!(brep.border(*border).form, Form::Line));
    facts.push((
        "Area",
        if is_polygon {
            format!("{} mm²", rounded(area))
        } else {
            format!("≈ {} mm²", four_digits(area))
        },
    ));
    Answer {
        title: title.into(),
        facts,
        choice: Some(format!(".faces().nearest({})", tidy(landmark(foot, size), size))),
        point: foot.into(),
        datum,
        outlines: borders.iter().map(|border| outline(&brep.border(*border).points)).collect(),
        origin: None,
    }
}

/// The area of a curved face is known to about so many.
fn four_digits(value: f64) -> String {
    rounded(format!("{value:.3e}").parse().unwrap_or(value))
}

/// A point as one would write it: to about a thousandth of a size.
fn landmark(point: Vec3, size: f64) -> Vec3 {
    let step = libm::exp10(libm::log10(size).floor() - 3.0);
    point.map(|c| (c / step).round() * step)
}

fn round(radius: f64, place: (&'static str, String)) -> Vec<(&'static str, String)> {
    vec![("Radius", millimetres(radius)), ("Diameter", millimetres(2.0 * radius)), place]
}

fn on_edge(brep: &Brep, edge: u32, point: &Vec3) -> Answer {
    let (border, curve, size) =
        (brep.border(edge), Curve::from(brep.curve(edge)), brep.mesh.bounds().reach());
    let mut facts = vec![("Length", millimetres(curve.ruler().length()))];
    let (title, datum) = match border.form {
        Form::Line => {
            facts.extend([
                ("From", tidy(border.points[0], size)),
                ("To", tidy(border.points[0] + border.chord(), size)),
            ]);
            ("Straight edge", Some(Datum::Line { direction: border.chord().normalize().into() }))
        }
        Form::Circle(Circle { center, axis: along, radius }) => {
            facts.extend(
                round(radius, ("Centre", tidy(center, size))).into_iter().chain([("Axis", axis(along))]),
            );
            let title = if border.is_closed() { "Circular edge" } else { "Arc" };
            (title, Some(Datum::Circle { origin: center.into(), direction: along.into() }))
        }
        Form::Free => {
            facts.extend(radius_here(&curve, curve.closest(point)));
            ("Curved edge", None)
        }
    };
    let middle = curve.point(curve.ruler().parameter_at(curve.ruler().length() / 2.0));
    Answer {
        title: title.into(),
        facts,
        choice: Some(format!(".edges().nearest({})", tidy(landmark(middle, size), size))),
        point: curve.point(curve.closest(point)).into(),
        datum,
        outlines: vec![outline(&border.points)],
        origin: None,
    }
}

fn radius_here(curve: &Curve, t: f64) -> Option<(&'static str, String)> {
    let bend = curve.curvature_vector(t, Limit::Right).filter(|bend| *bend != Vec3::zeros())?;
    Some(("Radius here", millimetres(1.0 / bend.norm())))
}

fn on_curves(curves: &[Curve], origin: Span, point: &Vec3) -> Option<Answer> {
    let feet = curves.iter().map(|curve| (curve, curve.closest(point)));
    let distance = |(curve, t): &(&Curve, f64)| (curve.point(*t) - point).norm();
    let (curve, t) = feet.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let size = Bounds::of(curve.nurbs.control_points()).reach();
    let facts = [
        ("Length", millimetres(curve.ruler().length())),
        ("Degree", curve.nurbs.degree().to_string()),
        ("Parameter", rounded(t)),
        ("Point", tidy(curve.point(t), size)),
    ];
    Some(Answer {
        title: "Curve".into(),
        facts: facts.into_iter().chain(radius_here(curve, t)).collect(),
        point: curve.point(t).into(),
        datum: curve.tangent(t, Limit::Right).map(|along| Datum::Line { direction: along.into() }),
        origin: Some(origin),
        ..Answer::default()
    })
}
