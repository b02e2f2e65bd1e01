//! From surfaces to solids.

use crate::eval::Builtin;
use crate::scene::Kind;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "sew(surfaces: [Surface]) -> Surface",
        doc: "Stitches surfaces together along their shared edges, and orients each to agree with the first. Edges \
              within half the tolerance count as shared, whichever way they run, and one edge may meet several (a \
              T-junction).",
        example: "sew([bezier_patch([[(0, 0, 0), (0, 9, 0)], [(x, 0, 5), (x, 9, 5)]]) for x in [-9, 9]])",
        body: |call| call.get("surfaces").and_then(|surfaces| call.shape(Kind::Sewn, surfaces)),
    },
    Builtin {
        declaration: "solid(surface: Surface) -> Solid",
        doc: "The solid inside a closed (watertight) surface, whichever way its normals point. A shell inside another \
              is a cavity, and one that passes through itself is an error.",
        example: "solid(revolve(arc(10, -90deg, 90deg)))",
        body: |call| call.get("surface").and_then(|surface| call.shape(Kind::Enclosed, vec![surface])),
    },
    Builtin {
        declaration: "cap(surface: Surface) -> Solid",
        doc: "Makes a solid of a surface by filling each of its boundary loops, which must be planar. A loop inside \
              another in the same plane is a hole in the cap.",
        example: "cap(loft([arc(5).lift(), arc(9).lift(20)]))",
        body: |call| call.get("surface").and_then(|surface| call.shape(Kind::Capped, vec![surface])),
    },
    Builtin {
        declaration: "thicken(surface: Surface, thickness: Num, side: Str = \"both\") -> Solid",
        doc: "Makes a solid wall of a surface, half to each side, or with `side` all to its \"front\", where its normal points, or its \
              \"back\". Creases are mitred, and a fold or self-intersection is trimmed away, or is an error if that would leave holes.",
        example: "revolve(polyline([(0, 0), (15, 0), (20, 30)])).thicken(2)",
        body: |call| {
            let (surface, thickness) = (call.get("surface")?, call.positive("thickness")?);
            let shares =
                call.choice("side", &[("both", [-0.5, 0.5]), ("front", [0.0, 1.0]), ("back", [-1.0, 0.0])])?;
            call.shape(Kind::Thickened(shares.map(|share| share * thickness)), vec![surface])
        },
    },
    Builtin {
        declaration: "flip(surface: Surface) -> Surface",
        doc: "Reverses the orientation of a surface, so that its normals point the other way.",
        example: "revolve(line((5, 0), (5, 9))).flip().normal(0, 0) == (-1, 0, 0)",
        body: |call| call.get("surface").and_then(|surface| call.shape(Kind::Flipped, vec![surface])),
    },
];
