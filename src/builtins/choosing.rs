//! Choosing the faces and edges of a solid by their geometry, and measuring them.

use std::rc::Rc;

use super::measuring::mesh;
use super::placing::unit_vector;
use crate::brep::{Form, Join};
use crate::diagnostic::{Result, number, plural};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::{SMOOTH_FACETS, SignedDistance, TriangleBvh, closest_on_triangle};
use crate::scene::{Choice, Element, Shape};
use crate::space::{Bounds, Frame, Vec3, direction, distinct, epsilon};
use crate::spline::Curve;

/// Directions that differ by fewer radians than this are the same. It allows for components typed to four digits.
const SAME_DIRECTION: f64 = 1e-3;
/// Two meshes of one surface are within this many allowances of each other.
const SAME_SURFACE: f64 = 2.5;
/// A face is looked at this many allowances from its edge, to tell whose it is there.
const BESIDE_EDGE: f64 = 20.0;
/// A straight edge is looked at in so many steps.
const STEPS_OF_LINE: usize = 16;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "faces(solid: Solid) -> Faces",
        doc: "All the faces of a solid. A face is a connected piece of one surface. On a mesh or a field they are found \
              from flatness and creases.",
        example: "len(cylinder(5, 8).faces()) == 3",
        body: |call| all_faces(call).map(Value::from),
    },
    Builtin {
        declaration: "edges(solid: Solid) -> Edges",
        doc: "All the edges of a solid: where two faces meet at an angle. The sides of facets, seams and tangent borders \
              are none.",
        example: "len(cylinder(5, 8).edges()) == 2 and len(box(9, 9, 9, round: 2).edges()) == 0",
        body: |call| all_faces(call).map(|faces| edges_of(&faces).into()),
    },
    Builtin {
        declaration: "edges(faces: Faces) -> Edges",
        doc: "The edges round these faces, and between them.",
        example: "len(box(9, 9, 9).faces().facing((0, 0, 1)).edges()) == 4",
        body: |call| call.get::<Rc<Choice>>("faces").map(|faces| edges_of(&faces).into()),
    },
    Builtin {
        declaration: "flat(faces: Faces) -> Faces",
        doc: "The faces that are flat.",
        example: "len(cylinder(5, 8).faces().flat()) == 2",
        body: |call| filtered(call, "faces", |faces, face| faces.brep.face(face).support.plane().is_some()),
    },
    Builtin {
        declaration: "facing(faces: Faces, direction: Vec3) -> Faces",
        doc: "The flat faces whose outward normal points this way.",
        example: "area(box(2, 3, 4).faces().facing((0, 0, 1))) == 6",
        body: |call| {
            let way = unit_vector(call, "direction")?;
            filtered(call, "faces", |faces, face| {
                faces
                    .brep
                    .face(face)
                    .support
                    .plane()
                    .is_some_and(|plane| (plane.normal - way).norm() <= SAME_DIRECTION)
            })
        },
    },
    Builtin {
        declaration: "convex(edges: Edges) -> Edges",
        doc: "The outside edges, from which a fillet takes material.",
        example: "len((box(9, 9, 2) + box(2, 9, 9)).edges().convex()) == 17",
        body: |call| filtered(call, "edges", |edges, edge| edges.brep.border(edge).join == Join::Convex),
    },
    Builtin {
        declaration: "concave(edges: Edges) -> Edges",
        doc: "The inside edges, to which a fillet adds material.",
        example: "len((box(9, 9, 2) + box(2, 9, 9)).edges().concave()) == 1",
        body: |call| filtered(call, "edges", |edges, edge| edges.brep.border(edge).join == Join::Concave),
    },
    Builtin {
        declaration: "straight(edges: Edges) -> Edges",
        doc: "The edges that are lines.",
        example: "len(extrude(rect(9, 9, round: 2), 3).edges().straight()) == 8",
        body: |call| {
            filtered(call, "edges", |edges, edge| matches!(edges.brep.border(edge).form, Form::Line))
        },
    },
    Builtin {
        declaration: "circular(edges: Edges) -> Edges",
        doc: "The edges that are circles or circular arcs.",
        example: "len((box(9, 9, 2) - cylinder(2, 2).translate(4, 4)).edges().circular()) == 2",
        body: |call| {
            filtered(call, "edges", |edges, edge| matches!(edges.brep.border(edge).form, Form::Circle(_)))
        },
    },
    Builtin {
        declaration: "along(edges: Edges, direction: Vec3) -> Edges",
        doc: "The straight edges that are parallel to a direction.",
        example: "length(box(2, 3, 4).edges().along((0, 0, 1))) == 16",
        body: |call| {
            let way = unit_vector(call, "direction")?;
            filtered(call, "edges", |edges, edge| {
                let border = edges.brep.border(edge);
                matches!(border.form, Form::Line)
                    && border.chord().normalize().cross(&way).norm() <= SAME_DIRECTION
            })
        },
    },
    Builtin {
        declaration: "furthest(choice: Choice, direction: Vec3) -> Choice",
        doc: "The faces or edges whose hindmost point is furthest in a direction. Ties are all kept.",
        example: "len(box(9, 9, 9).edges().furthest((0, 0, 1))) == 4",
        body: |call| {
            let way = unit_vector(call, "direction")?;
            least(call, |choice, item| {
                choice.points(item).iter().map(|point| -point.dot(&way)).fold(f64::MIN, f64::max)
            })
        },
    },
    Builtin {
        declaration: "nearest(choice: Choice, point: Vec3) -> Choice",
        doc: "The faces or edges that are nearest to a point. Ties are all kept.",
        example: "len(box(9, 9, 9).edges().nearest((9, 9, 9))) == 3",
        body: |call| {
            let point: Vec3 = call.get("point")?;
            least(call, |choice, item| match choice.element {
                Element::Edge => choice.brep.border(item).distance(&point),
                Element::Face => choice.brep.facets(item).distance(&point),
            })
        },
    },
    Builtin {
        declaration: "within(choice: Choice, zone: Solid) -> Choice",
        doc: "The faces or edges that lie wholly in a solid, or on its surface.",
        example: "len(box(9, 9, 9).edges().within(box(9, 9, 1))) == 4",
        body: |call| {
            let zone = mesh(call, "zone")?.0;
            let is_exact = zone.faces.iter().all(|face| face.is_flat());
            let zone = SignedDistance::new(zone);
            filtered(call, "choice", |choice, item| {
                let margin = if is_exact { choice.slack(item) } else { SAME_SURFACE * choice.brep.allowance };
                zone.first_outside(&samples(choice, item), margin).is_none()
            })
        },
    },
    Builtin {
        declaration: "of(choice: Choice, source: Solid) -> Choice",
        doc: "The faces or edges that lie wholly on the surface of another solid, such as an operand of a boolean.",
        example: "len((box(9, 9, 2) - cylinder(2, 9).translate(4, 4, -1)).faces().of(cylinder(2, 9).translate(4, 4, -1))) == 1",
        body: |call| {
            let source = TriangleBvh::of(&mesh(call, "source")?.0);
            filtered(call, "choice", |choice, item| {
                samples(choice, item)
                    .iter()
                    .all(|point| source.passes_within(point, SAME_SURFACE * choice.slack(item)))
            })
        },
    },
    Builtin {
        declaration: "between(edges: Edges, a: Solid, b: Solid) -> Edges",
        doc: "The edges at which a face of `a` alone meets a face of `b` alone: the seam of their boolean.",
        example: "len((box(9, 9, 2) + cylinder(2, 9).translate(4, 4)).edges().between(box(9, 9, 2), cylinder(2, 9).translate(4, 4))) == 1",
        body: |call| {
            let sources = [TriangleBvh::of(&mesh(call, "a")?.0), TriangleBvh::of(&mesh(call, "b")?.0)];
            filtered(call, "edges", |edges, edge| is_seam(edges, edge, &sources))
        },
    },
    Builtin {
        declaration: "len(choice: Choice) -> Num",
        doc: "How many faces or edges are chosen. Choices from one solid are combined with `+`, `-` and `&`.",
        example: "len(box(9, 9, 9).edges() - box(9, 9, 9).edges().along((1, 0, 0))) == 8",
        body: |call| Ok(call.get::<Rc<Choice>>("choice")?.items.len().into()),
    },
    Builtin {
        declaration: "expect(choice: Choice, count: Num) -> Choice",
        doc: "Passes a choice on if it has so many faces or edges. Otherwise it is an error, which lists them.",
        example: "box(9, 9, 9).edges().along((0, 0, 1)).expect(4).fillet(2)",
        body: |call| {
            let (choice, count): (Rc<Choice>, _) = (call.get("choice")?, call.whole("count", 0)?);
            if choice.items.len() == count {
                return call.get("choice");
            }
            let message = format!(
                "expected {}, but found {}",
                plural(count, choice.element.noun()),
                number(choice.items.len() as f64)
            );
            Err(call.fault("count", message).note(match choice.items.is_empty() {
                true => choice.why_empty(),
                false => format!("it has {}", choice.describe(&choice.items)),
            }))
        },
    },
    Builtin {
        declaration: "plane(faces: Faces) -> Plane",
        doc: "The plane of flat faces that lie in one, with their centroid and outward normal. Its y is toward Z, or \
              toward Y if it is level.",
        example: "plane(box(2, 4, 6).faces().facing((0, 0, 1))).origin == (1, 2, 6)",
        body: |call| {
            let faces = filled(call, "faces")?;
            let first = faces.brep.face(faces.items[0]).support.plane();
            let is_in_plane = |face: &u32| {
                first.zip(faces.brep.face(*face).support.plane()).is_some_and(|(first, face_plane)| {
                    (face_plane.normal - first.normal).norm() <= epsilon::KINK
                        && first.distance(&face_plane.foot) <= faces.slack(*face)
                })
            };
            let Some(plane) = first.filter(|_| faces.items.iter().all(is_in_plane)) else {
                let error = call.fault("faces", "a plane needs flat faces that lie in one, and face one way");
                return Err(error.note(format!("this has {}", faces.describe(&faces.items))));
            };
            let centroid = faces.brep.area_and_centroid(faces.items.iter().copied()).1;
            let origin = centroid - plane.normal * plane.normal.dot(&(centroid - plane.foot));
            super::planes::plane(call, Frame::upright(origin, plane.normal))
        },
    },
    Builtin {
        declaration: "curves(edges: Edges) -> [Curve3]",
        doc: "The curve of each edge: a line or an arc if it is one, and otherwise a spline through points on it.",
        example: "abs(length(cylinder(5, 8).edges().curves()[0]) - 10 * pi) < 1e-9",
        body: |call| {
            let edges: Rc<Choice> = call.get("edges")?;
            edges.items.iter().map(|edge| call.curve(edges.brep.curve(*edge).into())).collect()
        },
    },
    Builtin {
        declaration: "length(edges: Edges) -> Num",
        doc: "The total length of edges.",
        example: "length(box(1, 2, 3).edges()) == 24",
        body: |call| {
            let edges: Rc<Choice> = call.get("edges")?;
            let length = |edge: &u32| match edges.brep.border(*edge) {
                border if matches!(border.form, Form::Line) => border.chord().norm(),
                _ => Curve::from(edges.brep.curve(*edge)).ruler().length(),
            };
            Ok((edges.items.iter().map(length).sum::<f64>() + 0.0).into())
        },
    },
    Builtin {
        declaration: "area(faces: Faces) -> Num",
        doc: "The total area of faces, from their mesh.",
        example: "area(box(1, 2, 3).faces()) == 22",
        body: |call| {
            let faces: Rc<Choice> = call.get("faces")?;
            Ok(faces.brep.area_and_centroid(faces.items.iter().copied()).0.into())
        },
    },
    Builtin {
        declaration: "bounds(choice: Choice) -> Bounds",
        doc: "The axis-aligned bounding box of faces or edges.",
        example: "bounds(box(1, 2, 3).faces().facing((1, 0, 0))).size == (0, 2, 3)",
        body: |call| Ok(filled(call, "choice")?.bounds().into()),
    },
];

fn all_faces(call: &mut Call) -> Result<Choice> {
    let solid: Shape = call.get("solid")?;
    let brep = call.brep(&solid)?;
    let items = (0..brep.faces.len() as u32).collect();
    Ok(Choice { solid, brep, element: Element::Face, items, passed_over: Vec::new() })
}

fn edges_of(faces: &Choice) -> Choice {
    let borders = faces.items.iter().flat_map(|face| &faces.brep.face(*face).borders).copied();
    let items = distinct(borders.filter(|border| faces.brep.border(*border).join != Join::Tangent));
    let passed_over = if items.is_empty() { faces.brep.edges().collect() } else { Vec::new() };
    Choice { element: Element::Edge, items, passed_over, ..faces.clone() }
}

/// An argument that must have at least one face or edge.
pub fn filled(call: &mut Call, name: &str) -> Result<Rc<Choice>> {
    let choice: Rc<Choice> = call.get(name)?;
    if choice.items.is_empty() {
        return Err(call
            .fault(name, format!("no {} is chosen", choice.element.noun()))
            .note(choice.why_empty()));
    }
    Ok(choice)
}

fn filtered(call: &mut Call, name: &str, keep: impl Fn(&Choice, u32) -> bool) -> Result<Value> {
    let choice: Rc<Choice> = call.get(name)?;
    call.spend(choice.items.len())?;
    Ok(choice.filtered(|item| keep(&choice, item)).into())
}

/// The items whose measure is least, as far as their meshes can tell.
fn least(call: &mut Call, measure: impl Fn(&Choice, u32) -> f64) -> Result<Value> {
    let choice: Rc<Choice> = call.get("choice")?;
    call.spend(choice.items.len())?;
    let measured: Vec<(u32, f64, f64)> =
        choice.items.iter().map(|item| (*item, measure(&choice, *item), choice.slack(*item))).collect();
    let (least, its_slack) = measured
        .iter()
        .map(|(_, value, slack)| (*value, *slack))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default();
    let ties = measured.into_iter().filter(|(_, value, slack)| *value <= least + slack.max(its_slack));
    Ok(choice.with(ties.map(|(item, ..)| item).collect()).into())
}

/// Points all over a face or an edge.
fn samples(choice: &Choice, item: u32) -> Vec<Vec3> {
    let mut points = choice.points(item);
    let inner: Vec<Vec3> = match choice.element {
        Element::Edge => (1..STEPS_OF_LINE)
            .map(|step| choice.brep.border(item).at(step as f64 / STEPS_OF_LINE as f64).0)
            .collect(),
        Element::Face => points.chunks(3).map(|corners| corners.iter().sum::<Vec3>() / 3.0).collect(),
    };
    points.extend(inner);
    points
}

/// Whether, somewhere along an edge, one face is on the first source alone and the other on the second.
fn is_seam(edges: &Choice, edge: u32, sources: &[TriangleBvh; 2]) -> bool {
    let (brep, border) = (&edges.brep, edges.brep.border(edge));
    [0.2, 0.5, 0.8].into_iter().any(|share| {
        let (point, chord) = border.at(share);
        let owners = [0, 1].map(|side| {
            let triangle = brep.mesh.triangle(border.triangles[chord][side]);
            let inward = brep.mesh.centroid(triangle) - point;
            let along = direction(border.points[chord + 1] - border.points[chord]).unwrap_or_default();
            let depth = inward.cross(&along).norm();
            let probe = point + inward * (BESIDE_EDGE * brep.allowance / depth).min(1.0);
            let normal = direction(brep.mesh.area_vector(triangle)).unwrap_or_default();
            let margin = SAME_SURFACE * edges.slack(edge);
            sources.each_ref().map(|source| {
                let mut is_on = false;
                source.meeting(&Bounds::of([probe]).grown(margin), |corners @ [a, b, c]| {
                    let weights = closest_on_triangle(&probe, corners);
                    let foot = a * weights[0] + b * weights[1] + c * weights[2];
                    let is_along = direction((b - a).cross(&(c - a)))
                        .is_some_and(|facet_normal| facet_normal.dot(&normal).abs() > SMOOTH_FACETS);
                    is_on |= is_along && (foot - probe).norm() <= margin;
                });
                is_on
            })
        });
        matches!(owners, [[true, false], [false, true]] | [[false, true], [true, false]])
    })
}
