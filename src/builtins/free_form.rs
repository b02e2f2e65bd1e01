//! Free-form deformation of solids, surfaces and curves.

use std::sync::Arc;

use super::curves::{Unfollowed, finished};
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call};
use crate::scene::{Kind, Patch, Shape, check_reach};
use crate::space::{Affine, deeper};
use crate::spline::{BezierVolume, Breaks, Curve, Deformed, Placed, Surface, fit};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "deform(shape: Shape, net: [[[Vec3]]]) -> Shape",
        doc: "Free-form deformation (FFD): maps the `bounds` of a shape by the Bézier volume with the control net \
              `net`, indexed `[x][y][z]`. A net that is evenly spaced over the bounds changes nothing. A patch stays \
              a patch with the same parameters. It is an error to fold a solid.",
        example: "cylinder(5, 20).deform([[[(x * (2 - z % 2), y * 2, 10 * z) for z in 0..3] for y in [-5, 5]] for x in [-5, 5]])",
        body: |call| {
            let (shape, volume): (Shape, _) = (call.get("shape")?, Arc::new(volume(call)?));
            Ok(deformed(call, &shape, Affine::IDENTITY, &volume)?.into())
        },
    },
    Builtin {
        declaration: "deform(shape: Curve, net: [[[Vec3]]]) -> Curve3",
        doc: "Free-form deformation (FFD) of a curve, which keeps its parameter. Along an axis on which its bounds are \
              flat, it lies in the middle of the net.",
        example: "line((0, 0, 0), (1, 1, 1)).deform([[[(x, y, x * y) for z in 0..2] for y in 0..2] for x in 0..2]).point(1) == (1, 1, 1)",
        body: |call| {
            let (curve, volume): (Curve, _) = (call.get("shape")?, volume(call)?);
            let lines = curve.nurbs.knots().breaks().map(|(knot, _)| knot).collect();
            let breaks = Breaks { lines, creases: Vec::new() }.with_at_least(volume.degree());
            let image = fit::curve(&breaks.lines, |t| Ok::<_, Unfollowed>(volume.point(&curve.point(t))));
            let image = image.map_err(|why| why.at(call, "net"))?;
            finished(call, "net", Ok(image))
        },
    },
];

fn volume(call: &mut Call) -> Result<BezierVolume> {
    let bounds = super::measuring::bounds(call)?;
    let volume = BezierVolume::new(bounds, call.get("net")?).map_err(|why| call.fault("net", why))?;
    check_reach([volume.bounds().min, volume.bounds().max].into_iter(), call.span_of("net")).map(|()| volume)
}

/// Groups, names and paint stay outside the deformation, and moves go inside.
fn deformed(call: &mut Call, shape: &Shape, placement: Affine, volume: &Arc<BezierVolume>) -> Result<Shape> {
    match &shape.kind {
        Kind::Placed(transform) => {
            deeper(|| deformed(call, &shape.children[0], placement.after(transform), volume))
        }
        Kind::Group | Kind::Sewn | Kind::Flipped | Kind::Named(_) | Kind::Painted(_) | Kind::Tolerance(_) => {
            let members =
                shape.children.iter().map(|child| deeper(|| deformed(call, child, placement, volume)));
            let members = members.collect::<Result<_>>()?;
            call.node(shape.kind.clone(), members)
        }
        Kind::Patch(patch) => {
            let image = |surface: &Arc<dyn Surface>| -> Arc<dyn Surface> {
                let surface = Placed { surface: surface.clone(), placement }.surface();
                Arc::new(Deformed { surface, volume: volume.clone() })
            };
            let patch = Patch {
                surface: image(&patch.surface),
                trim: patch.trim.clone(),
                collapsed: patch.collapsed.as_ref().map(image),
            };
            let patch = call.node(Kind::Patch(patch), Vec::new())?;
            if placement.mirrors() { call.node(Kind::Flipped, vec![patch]) } else { Ok(patch) }
        }
        _ => {
            let placed = call.node(Kind::Placed(placement), vec![shape.clone()])?;
            call.node(Kind::Deformed(volume.clone()), vec![placed])
        }
    }
}
