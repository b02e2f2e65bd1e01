//! What is done with chosen faces and edges. The results have exact faces, and can be chosen from again.

use std::rc::Rc;
use std::sync::Arc;

use super::choosing::filled;
use super::graph::color;
use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::Material;
use crate::region::Blend;
use crate::scene::{Change, Choice, Detail, Kind, Profile, Wall};
use crate::space::{Angle, Frame, Vec3, epsilon};

/// A landmark is within this many allowances of its true edge.
const NEAR: f64 = 2.0;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "fillet(edges: Edges, radius: Num) -> Solid",
        doc: "Rounds edges as a rolling ball does: convex ones lose material, and concave ones gain it. It runs on along \
              edges that continue a chosen one smoothly. A radius that does not fit is an error, which gives the \
              largest that does.",
        example: "box(20, 12, 6).edges().furthest((0, 0, 1)).fillet(2)",
        body: |call| {
            let radius = call.positive("radius")?;
            changed(call, "edges", Change::Blend(Profile::Round(radius)))
        },
    },
    Builtin {
        declaration: "chamfer(edges: Edges, size: Num, other: Num = auto, on: Faces = auto) -> Solid",
        doc: "Bevels edges, by `size` on both their faces. With `other`, `size` is measured on the faces in `on`, and \
              `other` on the rest. It runs on as `fillet` does.",
        example: "cylinder(8, 10).edges().chamfer(1)",
        body: chamfer,
    },
    Builtin {
        declaration: "draft(faces: Faces, angle: Angle, plane: Plane = auto) -> Solid",
        doc: "Leans faces in along the normal of a plane, by default `plane(\"xy\")`, in which they stay put. Walls that \
              run on smoothly from a chosen one lean with it.",
        example: "box(20, 12, 8).faces().facing((1, 0, 0)).draft(20deg)",
        body: draft,
    },
    Builtin {
        declaration: "shell(faces: Faces, thickness: Num, join: Str = \"round\", outward: Bool = false) -> Solid",
        doc: "Hollows a solid to a wall that is open at these faces. The wall lies inside its surface, or with `outward` \
              outside. Behind an edge it is \"round\", and so equally thick, or has a sharp \"miter\".",
        example: "extrude(rect(20, 14, round: 3), 10).faces().furthest((0, 0, 1)).shell(1)",
        body: |call| {
            let thickness = call.positive("thickness")?;
            let offset = if call.get("outward")? { thickness } else { -thickness };
            let is_round = call.choice("join", &[("round", true), ("miter", false), ("mitre", false)])?;
            let faces = filled(call, "faces")?;
            if faces.items.len() == faces.brep.faces.len() {
                return Err(call
                    .fault("faces", "every face is open, so no wall is left")
                    .hint("for a closed wall, use `solid.shell(thickness)`"));
            }
            changed(call, "faces", Change::Shell(Wall { offset, is_round }))
        },
    },
    Builtin {
        declaration: "offset(faces: Faces, distance: Num) -> Solid",
        doc: "Moves faces outward, or inward if `distance` is negative, and extends their neighbours to meet them.",
        example: "abs(volume(box(2, 3, 4).faces().facing((0, 0, 1)).offset(1)) - 30) < 1e-9",
        body: |call| match call.get("distance")? {
            0.0 => Ok(filled(call, "faces")?.solid.clone().into()),
            distance => changed(call, "faces", Change::Offset(distance)),
        },
    },
    Builtin {
        declaration: "color(faces: Faces, css_colour: Str) -> Solid",
        doc: "The solid with these faces painted.",
        example: "box(9, 9, 9).faces().facing((0, 0, 1)).color(\"tomato\")",
        body: |call| {
            let material = Material { color: color(call, "css_colour")?, ..Material::PLAIN };
            changed(call, "faces", Change::Paint(material))
        },
    },
];

fn changed(call: &mut Call, name: &str, change: Change) -> Result<Value> {
    let choice = filled(call, name)?;
    call.spend(choice.items.len())?;
    let (solid, landmarks) = (&choice.solid, choice.landmarks());
    let even_blend = match &change {
        Change::Blend(Profile::Round(radius)) => Some((Blend::Fillet, *radius)),
        Change::Blend(Profile::Chamfer { size, on, .. }) if on.is_empty() => Some((Blend::Chamfer, *size)),
        _ => None,
    };
    let on_section =
        |(blend, size)| solid.turned_with_blends(blend, size, &landmarks, NEAR * choice.brep.allowance);
    match even_blend.and_then(on_section) {
        Some(turned) => Ok(turned.into()),
        None => call.shape(Kind::Detailed(Arc::new(Detail { landmarks, change })), vec![solid.clone()]),
    }
}

fn chamfer(call: &mut Call) -> Result<Value> {
    let size = call.positive("size")?;
    let has_other = call.optional::<f64>("other")?.is_some();
    let has_faces = call.optional::<Rc<Choice>>("on")?.is_some();
    if has_other != has_faces {
        let (given, missing) = if has_other { ("other", "on") } else { ("on", "other") };
        let error = call.fault(given, format!("`{given}` needs `{missing}` too"));
        return Err(error.note("`size` is measured on the faces in `on`, and `other` on the rest"));
    } else if !has_other {
        return changed(call, "edges", Change::Blend(Profile::Chamfer { size, other: size, on: Vec::new() }));
    }
    let (edges, on, other) = (filled(call, "edges")?, filled(call, "on")?, call.positive("other")?);
    if on.solid.digest != edges.solid.digest {
        return Err(call.fault("on", "these faces are chosen from another solid than the edges"));
    }
    let is_unclear =
        |edge: &&u32| edges.brep.border(**edge).faces.iter().filter(|face| on.contains(**face)).count() != 1;
    if let Some(edge) = edges.items.iter().find(is_unclear) {
        return Err(call.fault(
            "on",
            format!("`on` must hold just one of the two faces at {}", edges.brep.describe_edge(*edge)),
        ));
    }
    changed(call, "edges", Change::Blend(Profile::Chamfer { size, other, on: on.landmarks() }))
}

fn draft(call: &mut Call) -> Result<Value> {
    let angle: Angle = call.get("angle")?;
    if angle.degrees.abs() >= 90.0 {
        return Err(call.fault(
            "angle",
            format!("`angle` must be between -90deg and 90deg, but it is {}deg", number(angle.degrees)),
        ));
    }
    let level = Frame { origin: Vec3::zeros(), x: Vec3::x(), y: Vec3::y(), normal: Vec3::z() };
    let plane = call.optional("plane")?.unwrap_or(level);
    let faces = filled(call, "faces")?;
    let is_level = |face: &&u32| {
        faces
            .brep
            .face(**face)
            .support
            .plane()
            .is_some_and(|face_plane| face_plane.normal.cross(&plane.normal).norm() <= epsilon::KINK)
    };
    if let Some(face) = faces.items.iter().find(is_level) {
        let error = call.fault(
            "faces",
            format!("{} is parallel to the plane, so it cannot lean", faces.brep.describe_face(*face)),
        );
        return Err(error.hint("leave it out of the choice with `-`"));
    }
    changed(call, "faces", Change::Draft { angle, plane })
}
