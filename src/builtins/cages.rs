//! Meshes of polygons, and their subdivision.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::meshes::{Origin, sheet, solid};
use crate::check::Type;
use crate::diagnostic::{Diagnostic, Result, number, place, plural};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::{Cage, CurveScheme, MAX_TRIANGLES, Scheme, Unwindable};
use crate::scene::{Discrete, Kind};
use crate::space::Vec3;
use crate::spline::KnotVector;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "cage(points: [Vec3], faces: [[Num]]) -> Cage",
        doc: "A polygon mesh, as a polyhedron or the control mesh of a subdivision surface. Each face lists the \
              indices of its points, from 0. A face whose winding disagrees with the rest is reversed, with a warning.",
        example: "solid(cage([(0, 0, 0), (9, 0, 0), (0, 9, 0), (0, 0, 9)], [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]))",
        body: cage,
    },
    Builtin {
        declaration: "crease(cage: Cage, edges: [[Num]], sharpness: Num) -> Cage",
        doc: "Marks edges of a cage as semi-sharp creases, which stay sharp for `sharpness` levels of Catmull-Clark or \
              Loop subdivision, and always if that is 10 or more. Each edge is a pair of point indices.",
        example: "read_cage(\"cube.off\").crease([[0, 1], [1, 3]], 2.5).limit().solid()",
        body: crease,
    },
    Builtin {
        declaration: "subdivide(cage: Cage, scheme: Str = \"catmull-clark\", levels: Num = 2) -> Cage",
        doc: "Refines a cage by `levels` steps of a subdivision scheme: `\"catmull-clark\"`, `\"loop\"`, \
              `\"doo-sabin\"`, `\"butterfly\"` or `\"sqrt3\"`.",
        example: "len(read_cage(\"cube.off\").subdivide().faces()) == 96",
        body: |call| {
            let ((cage, scheme), levels) = (with_scheme(call)?, call.whole("levels", 0)?);
            let fits = |levels: &usize| scheme.triangles(&cage, *levels) <= MAX_TRIANGLES as f64;
            if !fits(&levels) {
                let most = (0..levels).take_while(fits).last();
                let error =
                    call.fault("levels", format!("this would give more than {MAX_TRIANGLES} triangles"));
                return Err(error.maybe_hint(most.map(|most| {
                    format!("{} would fit; `limit` refines only where needed", plural(most, "level"))
                })));
            }
            call.spend_on_points(scheme.triangles(&cage, levels) as usize)?;
            call.cage(cage.subdivided(scheme, levels))
        },
    },
    Builtin {
        declaration: "subdivide(points: [Point], scheme: Str, levels: Num, closed: Bool = false, degree: Num = auto) -> [Point]",
        doc: "Refines a polyline by `levels` steps of curve subdivision: `\"chaikin\"` (corner cutting), `\"cubic\"` \
              (B-spline), `\"lane-riesenfeld\"` (toward a B-spline of any `degree`, by default 3) or \
              `\"four-point\"` (interpolating). An open polyline keeps its ends.",
        example: "subdivide([(0, 0), (4, 0), (4, 4)], \"cubic\", 1)[2] == (3.5, 0.5)",
        body: subdivide_chain,
    },
    Builtin {
        declaration: "limit(cage: Cage, scheme: Str = \"catmull-clark\") -> Surface",
        doc: "The subdivision surface (limit surface) of a cage, within the tolerance. `scheme` is \
              `\"catmull-clark\"`, `\"loop\"`, `\"doo-sabin\"`, `\"butterfly\"` or `\"sqrt3\"`.",
        example: "solid(limit(read_cage(\"cube.off\")))",
        body: |call| {
            let (cage, scheme) = with_scheme(call)?;
            call.spend(cage.corner_count())?;
            call.shape(Kind::Discrete(Discrete::Limit(cage, scheme)), Vec::new())
        },
    },
    Builtin {
        declaration: "solid(cage: Cage) -> Solid",
        doc: "The polyhedron inside a closed (watertight) cage, whether its faces point outward or inward.",
        example: "volume(solid(read_cage(\"cube.off\"))) == 1000",
        body: |call| {
            call.get::<Arc<Cage>>("cage")
                .and_then(|cage| solid(call, cage.triangulated(), Origin::Cage))
                .map(Value::from)
        },
    },
    Builtin {
        declaration: "surface(cage: Cage) -> Surface",
        doc: "The faces of a cage as a surface, without subdivision.",
        example: "area(surface(read_cage(\"cube.off\"))) == 600",
        body: |call| {
            call.get::<Arc<Cage>>("cage")
                .and_then(|cage| sheet(call, cage.triangulated(), Origin::Cage))
                .map(Value::from)
        },
    },
    Builtin {
        declaration: "points(cage: Cage) -> [Vec3]",
        doc: "The vertices of a cage. Every subdivision scheme but Doo-Sabin keeps their indices.",
        example: "points(read_cage(\"cube.off\"))[7] == (10, 10, 10)",
        body: |call| {
            let cage: Arc<Cage> = call.get("cage")?;
            call.allow_list(cage.points.len())?;
            Ok(cage.points.iter().copied().collect())
        },
    },
    Builtin {
        declaration: "faces(cage: Cage) -> [[Num]]",
        doc: "The point indices of each face of a cage.",
        example: "faces(read_cage(\"cube.off\"))[0] == [0, 2, 3, 1]",
        body: |call| {
            let cage: Arc<Cage> = call.get("cage")?;
            call.allow_list(cage.face_count() + cage.corner_count())?;
            Ok(cage
                .faces()
                .map(|face| face.iter().map(|corner| *corner as usize).collect::<Value>())
                .collect())
        },
    },
];

/// Rows of indices into so many points. `noun` names a row.
fn indices(call: &mut Call, name: &str, noun: &str, points: usize) -> Result<Vec<Vec<u32>>> {
    let rows: Vec<Vec<f64>> = call.get(name)?;
    let index = |row: usize, value: &f64| {
        if value.fract() == 0.0 && (0.0..points as f64).contains(value) {
            return Ok(*value as u32);
        }
        let message = format!(
            "{noun} {row} uses point {}, but the cage has {}",
            number(*value),
            plural(points, "point")
        );
        Err(call.fault(name, message).hint("indices are whole numbers from 0"))
    };
    rows.iter()
        .enumerate()
        .map(|(row, values)| values.iter().map(|value| index(row, value)).collect())
        .collect()
}

fn cage(call: &mut Call) -> Result<Value> {
    let mut cage = Cage::default();
    cage.points = call.get("points")?;
    for (index, face) in indices(call, "faces", "face", cage.points.len())?.into_iter().enumerate() {
        if face.iter().collect::<FxHashSet<_>>().len() < face.len().max(3) {
            return Err(
                call.fault("faces", format!("face {index} must have at least 3 points, and none twice"))
            );
        }
        cage.add_face(face);
    }
    if cage.face_count() == 0 {
        return Err(call.fault("faces", "a cage needs at least one face"));
    }
    wound(call, cage, Origin::Cage)
}

/// A cage whose faces agree, as subdivision needs.
pub fn wound(call: &mut Call, mut cage: Cage, origin: Origin) -> Result<Value> {
    let turned = cage.wind().map_err(|fault| {
        let (Unwindable::Branching([a, b]) | Unwindable::OneSided([a, b])) = fault;
        let middle = (cage.points[a as usize] + cage.points[b as usize]) / 2.0;
        let edge = format!("the edge between points {a} and {b}, at {}", place(middle));
        let message = match fault {
            Unwindable::Branching(_) => format!("{origin} has more than two faces on {edge}"),
            Unwindable::OneSided(_) => {
                format!("{origin} has only one side: it meets itself reversed on {edge}")
            }
        };
        Diagnostic::error(call.span, message)
    })?;
    if turned > 0 {
        let message = format!("mended {origin}: turned {} to agree with the rest", plural(turned, "face"));
        call.warn(Diagnostic::warning(call.span, message));
    }
    call.cage(cage)
}

fn crease(call: &mut Call) -> Result<Value> {
    let (mut cage, sharpness) =
        (Arc::unwrap_or_clone(call.get::<Arc<Cage>>("cage")?), call.not_negative("sharpness")?);
    let sides = cage.faces().flat_map(|face| face.iter().zip(face.iter().cycle().skip(1)));
    let known: FxHashSet<[u32; 2]> = sides.map(|(a, b)| [*a.min(b), *a.max(b)]).collect();
    for (index, edge) in indices(call, "edges", "edge", cage.points.len())?.into_iter().enumerate() {
        match edge[..] {
            [a, b] if known.contains(&[a.min(b), a.max(b)]) => cage.crease([a, b], sharpness),
            [a, b] => {
                return Err(call.fault("edges", format!("the cage has no edge between points {a} and {b}")));
            }
            _ => {
                return Err(
                    call.fault("edges", format!("edge {index} must be a pair of indices, like `[0, 1]`"))
                );
            }
        }
    }
    call.cage(cage)
}

fn with_scheme(call: &mut Call) -> Result<(Arc<Cage>, Scheme)> {
    let schemes = [
        ("catmull-clark", Scheme::CatmullClark),
        ("loop", Scheme::Loop),
        ("doo-sabin", Scheme::DooSabin),
        ("butterfly", Scheme::Butterfly),
        ("sqrt3", Scheme::RootThree),
    ];
    let (cage, scheme): (Arc<Cage>, _) = (call.get("cage")?, call.choice("scheme", &schemes)?);
    if cage.has_creases() && !scheme.has_creases() {
        let error = call.fault("scheme", "this scheme would lose the cage's creases");
        return Err(error.hint("\"catmull-clark\" and \"loop\" keep them"));
    }
    Ok((cage, scheme))
}

fn subdivide_chain(call: &mut Call) -> Result<Value> {
    let schemes = [
        ("chaikin", Some(CurveScheme::LaneRiesenfeld(2))),
        ("cubic", Some(CurveScheme::LaneRiesenfeld(3))),
        ("lane-riesenfeld", None),
        ("four-point", Some(CurveScheme::FourPoint)),
    ];
    let scheme = match (call.choice("scheme", &schemes)?, call.optional::<f64>("degree")?) {
        (Some(_), Some(_)) => return Err(call.fault("degree", "only \"lane-riesenfeld\" takes a `degree`")),
        (None, Some(_)) => {
            CurveScheme::LaneRiesenfeld(call.whole_within("degree", 1..=KnotVector::MAX_DEGREE)?)
        }
        (scheme, None) => scheme.unwrap_or(CurveScheme::LaneRiesenfeld(3)),
    };
    let mut points: Vec<Vec3> = call.get("points")?;
    let (levels, closed): (_, bool) = (call.whole("levels", 0)?, call.get("closed")?);
    if closed && points.len() > 1 && points.first() == points.last() {
        points.pop();
    }
    let least = if closed { 3 } else { 2 };
    if points.len() < least {
        return Err(call.fault("points", format!("this needs at least {least} points")));
    }
    call.allow_list(points.len() << levels.min(32))?;
    let points = (0..levels).fold(points, |points, _| scheme.step(&points, closed));
    crate::scene::check_reach(points.iter().copied(), call.span)?;
    let is_flat = call.signature.result.mentions(&Type::Vec2);
    Ok(points.into_iter().map(|point| if is_flat { Value::from(point.xy()) } else { point.into() }).collect())
}
