//! Booleans of many solids, and cuts.

use super::placing::unit_vector;
use crate::eval::Builtin;
use crate::scene::{Kind, Operation, Shape};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "union(list: [Solid]) -> Solid",
        doc: "What is in any of the solids. The union of none is empty, and changes nothing that it is added to or cut from.",
        example: "union([sphere(4).translate(x: 6 * i) for i in 0..4])",
        body: |call| {
            let solids = call.get("list")?;
            call.shape(Kind::Boolean(Operation::Union), solids)
        },
    },
    Builtin {
        declaration: "intersection(list: [Solid]) -> Solid",
        doc: "What is in all of the solids.",
        example: "intersection([box(15, 15, 15, center: true), sphere(10)])",
        body: |call| {
            let solids: Vec<Shape> = call.get("list")?;
            if solids.is_empty() {
                return Err(call.fault("list", "an intersection needs at least one solid"));
            }
            call.shape(Kind::Boolean(Operation::Intersection), solids)
        },
    },
    Builtin {
        declaration: "cut(solid: Solid, normal: Vec3, offset: Num = 0) -> Solid",
        doc: "Cuts off the side of a plane that `normal` points to: it keeps `dot(p, normalize(normal)) <= offset`.",
        example: "sphere(10).cut((0, 0, 1), 5)",
        body: |call| {
            let (solid, kind) = (
                call.get("solid")?,
                Kind::Cut { normal: unit_vector(call, "normal")?, offset: call.get("offset")? },
            );
            call.shape(kind, vec![solid])
        },
    },
];
