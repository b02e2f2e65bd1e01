//! Solids from regions.

use std::sync::Arc;

use super::from_curves::turn;
use super::placing::unit_vector;
use crate::diagnostic::{Diagnostic, Result, number};
use crate::eval::{Builtin, Call, Value};
use crate::region::Region;
use crate::scene::{Figure, Kind, Operation, Patch, Shape};
use crate::space::{Affine, Angle, Bounds, Vec3, epsilon};
use crate::spline::{
    Bend, Curve, Framing, Impossible, NurbsCurve, Plain, Steering, Sweep, Wrapped, construct, skin,
};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "extrude(region: Region, height: Num, twist: Angle = 0deg, scale: Num = 1, center: Bool = false, draft: Angle = 0deg) -> Solid",
        doc: "A linear extrusion of a region along Z, from z = 0 or with `center` centred on it. A negative height goes \
              down. The far end is turned counter-clockwise by `twist` and resized by `scale`, which may be 0. Or the walls \
              lean in by `draft`, and out if that is negative: corners stay sharp, and walls that meet end in a ridge.",
        example: "extrude(rect(10, 4, center: true), 20, twist: 90deg, scale: 0.5)",
        body: extrude,
    },
    Builtin {
        declaration: "revolve(region: Region, angle: Angle = 360deg) -> Solid",
        doc: "A solid of revolution: turns a region about Z, with its x as radius and y as height. The region must not \
              cross the axis.",
        example: "revolve(rect(4, 10, round: 1).translate(x: 8), 270deg)",
        body: |call| {
            let figure: Figure = call.get("region")?;
            let bounds = figure.region.bounds();
            let angle = turn(call, "region", &bounds)?;
            let side = if bounds.min.x + bounds.max.x < 0.0 { -1.0 } else { 1.0 };
            let region = Arc::new(figure.region.transformed(&Affine::scaling(Vec3::new(side, 1.0, 1.0))));
            let solid = call
                .node(Kind::Revolution { region, angle: Angle::degrees(angle.degrees.abs()) }, Vec::new())?;
            let solid = call.node(
                Kind::Placed(Affine::scaling(Vec3::new(side, side * angle.degrees.signum(), 1.0))),
                vec![solid],
            )?;
            painted(call, solid, &figure)
        },
    },
    Builtin {
        declaration: "sweep(region: Region, path: Curve3, up: Vec3 = auto, frame: Str = \"minimal\", twist: Angle = 0deg, scale: Num = 1, join: Str = \"miter\") -> Solid",
        doc: "Sweeps a region along a path. The region's y starts along `up`: by default Z, or Y if the path starts \
              vertically. `frame` is \"minimal\" for the rotation-minimising frame, \"frenet\" for the Frenet frame, \
              or \"fixed\" to keep y toward `up`. `join` makes corners \"miter\" or \"round\", and a closed path is joined. \
              `twist` and `scale` are spread evenly along the length. Where it overlaps itself, it is all that it sweeps.",
        example: "sweep(rect(4, 2, center: true), polyline([(0, 0, 0), (20, 0, 0), (20, 15, 8)]))",
        body: |call| {
            let (figure, path): (Figure, Curve) = (call.get("region")?, call.get("path")?);
            let up = call.optional::<Vec3>("up")?.map(|_| unit_vector(call, "up")).transpose()?;
            let framing = call.choice(
                "frame",
                &[("minimal", Framing::Minimal), ("frenet", Framing::Frenet), ("fixed", Framing::Fixed)],
            )?;
            let steering = Steering {
                up,
                framing,
                twist: call.get("twist")?,
                scale: call.not_negative("scale")?,
                bend: call.choice("join", &BENDS)?,
            };
            let solid = swept(call, &figure.region, ("path", &path), steering)?;
            painted(call, solid, &figure)
        },
    },
    Builtin {
        declaration: "pipe(path: Curve3, radius: Num, join: Str = \"miter\") -> Solid",
        doc: "A solid rod along a path: the sweep of a circle of this radius. `join` makes corners \"miter\" or \"round\".",
        example: "pipe(helix(10, 5, 2), 1.5)",
        body: |call| {
            let (path, disc): (Curve, _) =
                (call.get("path")?, Arc::new(Region::circle(call.positive("radius")?)));
            let steering = Steering { bend: call.choice("join", &BENDS)?, ..UNSTEERED };
            swept(call, &disc, ("path", &path), steering).map(Value::from)
        },
    },
    Builtin {
        declaration: "wrap(region: Region, radius: Num, depth: Num) -> Solid",
        doc: "Lays a region round a cylinder about Z at its true length, with x = 0 toward −Y and y as height, and raises \
              it by `depth`, or sinks it if that is negative. Add it to emboss, and subtract it to engrave.",
        example: "cylinder(15, 12) + wrap(text(\"cagd\", 8).align(center: (0, 6)), 15, 0.6)",
        body: |call| {
            let figure: Figure = call.get("region")?;
            let radius = call.positive("radius")?;
            let rule = format!("more than minus the radius, {}, and not 0", number(-radius));
            let depth = call.number("depth", rule, |depth| depth > -radius && depth != 0.0)?;
            let solid = wrapped(call, &figure.region, radius, depth)?;
            painted(call, solid, &figure)
        },
    },
];

const BENDS: [(&str, Bend); 3] = [("miter", Bend::Mitred), ("mitre", Bend::Mitred), ("round", Bend::Round)];
const UNSTEERED: Steering = Steering {
    up: None,
    framing: Framing::Minimal,
    twist: Angle { degrees: 0.0 },
    scale: 1.0,
    bend: Bend::Mitred,
};
/// The most turns that a region is wrapped through.
const MAX_TURNS: f64 = 100.0;

fn extrude(call: &mut Call) -> Result<Value> {
    let figure: Figure = call.get("region")?;
    let region = figure.region.clone();
    let signed = call.number("height", "more or less than 0", |height| height != 0.0)?;
    let height = signed.abs();
    let base = if call.get("center")? { -height / 2.0 } else { 0.0 };
    let (twist, scale): (Angle, _) = (call.get("twist")?, call.not_negative("scale")?);
    let is_straight = twist.degrees == 0.0 && scale == 1.0;
    let draft: Angle = call.get("draft")?;
    let mut solid = if draft.degrees.abs() >= 90.0 {
        return Err(call.fault(
            "draft",
            format!("`draft` must be between -90deg and 90deg, but it is {}deg", number(draft.degrees)),
        ));
    } else if draft.degrees != 0.0 && !is_straight {
        return Err(call
            .fault("draft", "an extrusion with a `draft` cannot have a `twist` or `scale` too")
            .hint("`loft` joins any sections"));
    } else if draft.sin().abs() > epsilon::COPLANAR {
        let drafted =
            call.node(Kind::Drafted { region, height, slope: -draft.sin() / draft.cos() }, Vec::new())?;
        placed(call, drafted, Affine::translation(Vec3::z() * base))?
    } else if is_straight {
        call.node(Kind::Prism { region, heights: [base, base + height] }, Vec::new())?
    } else {
        let path = construct::line(Vec3::z() * base, Vec3::z() * (base + height)).into();
        swept(call, &region, ("height", &path), Steering { twist, scale, ..UNSTEERED })?
    };
    if signed < 0.0 {
        solid = placed(call, solid, Affine::mirror(Vec3::z()))?;
    }
    painted(call, solid, &figure)
}

fn placed(call: &mut Call, solid: Shape, placement: Affine) -> Result<Shape> {
    call.node(Kind::Placed(placement), vec![solid])
}

fn swept(
    call: &mut Call,
    region: &Arc<Region>,
    (name, path): (&str, &Curve),
    steering: Steering,
) -> Result<Shape> {
    let outline = region.samples();
    let reach = 1.01 * outline.iter().map(|point| point.norm()).fold(0.0, f64::max);
    let sweep = Sweep::new(path, steering, reach).map_err(|why| call.fault(name, why))?;
    call.spend(outline.len() * path.nurbs.knots().points())?;
    match sweep.plain() {
        Some(Plain::Extrusion { placement, length }) => {
            let prism =
                call.node(Kind::Prism { region: region.clone(), heights: [0.0, length] }, Vec::new())?;
            placed(call, prism, placement)
        }
        Some(Plain::Revolution { profile, placement, angle }) => {
            let solid = revolved(call, &region.transformed(&profile), angle)?;
            placed(call, solid, placement)
        }
        None => call.node(Kind::Swept { region: region.clone(), sweep: Arc::new(sweep) }, Vec::new()),
    }
}

/// All that a region sweeps as it turns about Z by a positive angle. It may cross the axis.
pub fn revolved(call: &mut Call, region: &Region, angle: Angle) -> Result<Shape> {
    let revolution = |call: &mut Call, region: Region| {
        call.node(Kind::Revolution { region: region.into(), angle }, Vec::new())
    };
    let bounds = region.bounds();
    if region.is_empty() || bounds.min.x >= -epsilon::COINCIDENT * bounds.reach() {
        return revolution(call, region.clone());
    }
    let span = call.span;
    let fault = |why: Impossible| Diagnostic::error(span, why.0);
    let reach = 2.0 * bounds.reach();
    let beside_axis =
        Region::rectangle(&Bounds { min: Vec3::y() * -reach, max: Vec3::new(reach, reach, 0.0) }, 0.0);
    let near = Region::intersection(&[region, &beside_axis]).map_err(fault)?;
    let far = Region::intersection(&[&region.transformed(&Affine::mirror(Vec3::x())), &beside_axis])
        .map_err(fault)?;
    if angle.degrees == 360.0 {
        return revolution(call, Region::union(&[&near, &far]).map_err(fault)?);
    }
    let (near, far) = (revolution(call, near)?, revolution(call, far)?);
    let far = placed(call, far, Affine::rotation(Vec3::z(), Angle::degrees(180.0)))?;
    call.node(Kind::Boolean(Operation::Union), vec![near, far])
}

/// One that would meet itself is the union of its halves.
fn wrapped(call: &mut Call, region: &Region, radius: f64, depth: f64) -> Result<Shape> {
    let bounds = region.bounds();
    let turns = bounds.size().x / (std::f64::consts::TAU * radius);
    if region.is_empty() {
        return call.node(Kind::Boolean(Operation::Union), Vec::new());
    } else if turns > MAX_TURNS {
        return Err(call.fault("radius", format!("this would go round more than {MAX_TURNS} times")));
    } else if turns > 1.0 - epsilon::KINK {
        let mut left = bounds.grown(bounds.size().max());
        left.max.x = bounds.center().x;
        let left = Region::rectangle(&left, 0.0);
        let halves = [Region::intersection(&[region, &left]), region.difference(&left)];
        let halves = halves.map(|half| {
            half.map_err(|why| call.fault("region", why)).and_then(|half| wrapped(call, &half, radius, depth))
        });
        return call.node(Kind::Boolean(Operation::Union), halves.into_iter().collect::<Result<_>>()?);
    }
    let raised = |curve: &NurbsCurve, z: f64| curve.transformed(&Affine::translation(Vec3::z() * z));
    let mut patches = Vec::new();
    let mut add = |call: &mut Call, [from, to]: [NurbsCurve; 2], trim: Option<Arc<Region>>| {
        let flat = skin::ruled(&from, &to).map_err(|why| call.fault("region", why))?;
        let patch = Patch { trim, ..Patch::whole(Arc::new(Wrapped { flat, radius })) };
        call.node(Kind::Patch(patch), Vec::new()).map(|patch| patches.push(patch))
    };
    let size = bounds.size().xy().push(1.0);
    let unit_square = Affine::scaling(size.map(f64::recip)).after(&Affine::translation(-bounds.min));
    let trim = Arc::new(region.transformed(&unit_square));
    for z in [0.0, depth] {
        let side = |y: f64| construct::line(Vec3::new(bounds.min.x, y, z), Vec3::new(bounds.max.x, y, z));
        add(call, [bounds.min.y, bounds.max.y].map(side), Some(trim.clone()))?;
    }
    for curve in region.curves() {
        add(call, [curve.clone(), raised(curve, depth)], None)?;
    }
    let sewn = call.node(Kind::Sewn, patches)?;
    call.node(Kind::Enclosed, vec![sewn])
}

pub fn painted(call: &mut Call, solid: Shape, figure: &Figure) -> Result<Value> {
    match figure.material {
        Some(material) => call.shape(Kind::Painted(material), vec![solid]),
        None => Ok(solid.into()),
    }
}
