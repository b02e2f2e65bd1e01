//! From surfaces to solids.

use crate::eval::Builtin;
use crate::scene::Kind;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "sew(surfaces: [Surface]) -> Surface",
        doc: "Joins surfaces along the edges that they share, and turns each to agree with the first. Edges within half \
              the tolerance count as shared, whichever way they run, and one edge may meet several.",
        example: "sew([bezier_patch([[(0, 0, 0), (0, 9, 0)], [(x, 0, 5), (x, 9, 5)]]) for x in [-9, 9]])",
        body: |call| call.get("surfaces").and_then(|surfaces| call.shape(Kind::Sewn, surfaces)),
    },
    Builtin {
        declaration: "solid(surface: Surface) -> Solid",
        doc: "The inside of a closed surface, whichever way it faces. A shell inside another is a cavity.",
        example: "solid(nurbs_surface([[(r * p.x, r * p.y, 9 * (1 - r) * side) for p in [(9, 0), (0, 9), (-9, -9), (9, 0)]] \
                  for side in [-1, 0, 1] for r in [1 - abs(side)]], 1, 1))",
        body: |call| call.get("surface").and_then(|surface| call.shape(Kind::Enclosed, vec![surface])),
    },
];
