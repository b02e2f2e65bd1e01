//! Lofts through curves and regions.

use std::sync::Arc;

use super::curve_edits::all;
use super::from_regions::painted;
use super::patches::surface;
use crate::diagnostic::{Diagnostic, Result, plural, rounded};
use crate::eval::{Builtin, Call, Value};
use crate::region::Region;
use crate::scene::{Figure, Kind, Operation, Patch, Shape, check_reach};
use crate::space::{Affine, Bounds, Frame, Vec3};
use crate::spline::{Lofting, NurbsCurve, NurbsSurface, Surface, join};

/// A loft that swells past its sections by this share of their width was hardly meant to.
const OVERSHOOT: f64 = 0.25;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "loft(curves: [Curve3], degree: Num = auto, start: Vec3 = auto, end: Vec3 = auto) -> Surface",
        doc: "A lofted (skinned) surface through cross-section curves, by default cubic across them if there are \
              enough. They are aligned first, and matched line to line, arc to arc, and corner to corner or to what \
              replaces it. `start` and `end` are tips: points before the first section and after the last.",
        example: "loft([outlines(rect(20, 20, center: true))[0].lift(), arc(6).lift(15), arc(9).lift(30)])",
        body: |call| {
            let sections = all(call, "curves")?;
            let lofted = lofting(call, "curves", sections.len())?.surface(&sections);
            surface(call, "curves", lofted)
        },
    },
    Builtin {
        declaration: "loft(regions: [Region], heights: [Num], degree: Num = auto, start: Vec3 = auto, end: Vec3 = auto) -> Solid",
        doc: "A solid through regions that lie at these heights, matched as curves are. All must have as many pieces \
              and holes. `degree: 1` joins them with straight lines. A loft that passes through itself is an error.",
        example: "loft([rect(20, 12, center: true), circle(4)], [0, 15])",
        body: |call| {
            let heights: Vec<f64> = call.get("heights")?;
            let placements = heights.iter().map(|height| Affine::translation(Vec3::z() * *height));
            solid(call, "heights", placements.collect())
        },
    },
    Builtin {
        declaration: "loft(regions: [Region], planes: [Plane], degree: Num = auto, start: Vec3 = auto, end: Vec3 = auto) -> Solid",
        doc: "A solid through regions that are drawn on these planes.",
        example: "loft([circle(5), rect(6, 6, center: true)], [plane(\"xy\"), plane((4, 0, 15), (1, 0, 2))])",
        body: |call| {
            let planes: Vec<Frame> = call.get("planes")?;
            solid(call, "planes", planes.iter().map(Frame::placement).collect())
        },
    },
];

fn lofting(call: &mut Call, name: &str, sections: usize) -> Result<Lofting> {
    let tips: [Option<Vec3>; 2] = [call.optional("start")?, call.optional("end")?];
    check_reach(tips.into_iter().flatten(), call.span)?;
    if sections == 0 || sections + tips.iter().flatten().count() < 2 {
        let error =
            call.fault(name, format!("a loft needs at least 2 sections, but this list has {sections}"));
        return Err(error.hint("one is enough with a tip, as `start` or `end`"));
    }
    let degree = if call.optional::<f64>("degree")?.is_some() { call.whole("degree", 1)? } else { 3 };
    Ok(Lofting { degree, tips })
}

/// `name` is the argument that gives the placements.
fn solid(call: &mut Call, name: &str, placements: Vec<Affine>) -> Result<Value> {
    let figures: Vec<Figure> = call.get("regions")?;
    let lofting = lofting(call, "regions", figures.len())?;
    if placements.len() != figures.len() {
        let message = format!(
            "{} need as many {name}, but there are {}",
            plural(figures.len(), "region"),
            placements.len()
        );
        return Err(call.fault(name, message));
    }
    let is_shoulder =
        |at: &usize| lofting.degree == 1 && figures[*at].region.digest() != figures[at + 1].region.digest();
    let level =
        (0..figures.len() - 1).filter(|at| placements[*at] == placements[at + 1]).find(|at| !is_shoulder(at));
    if let Some(at) = level {
        let error = call.fault(name, format!("sections {at} and {} lie in one place", at + 1));
        return Err(
            error.hint("for a shoulder between two different sections, join them straight with `degree: 1`")
        );
    }
    check_reach(placements.iter().map(|placement| placement.shift), call.span)?;
    let regions: Vec<&Region> = figures.iter().map(|figure| &*figure.region).collect();
    let mut tubes: Vec<Vec<NurbsCurve>> = Vec::new();
    let mut is_hole = Vec::new();
    for (outlines, area) in matched_outlines(call, &regions)? {
        let sections = outlines.into_iter().zip(&regions).zip(&placements);
        let sections = sections
            .map(|((index, region), placement)| Ok(join(&region.outlines[index])?.transformed(placement)));
        tubes.push(
            sections
                .collect::<std::result::Result<_, crate::spline::Impossible>>()
                .map_err(|why| call.fault("regions", why))?,
        );
        is_hole.push(area < 0.0);
    }
    let sections = Bounds::of(
        tubes.iter().flatten().flat_map(NurbsCurve::control_points).chain(lofting.tips.into_iter().flatten()),
    );
    let mut overshoot: f64 = 0.0;
    let mut capped = |tubes: &[Vec<NurbsCurve>]| -> Result<Shape> {
        let mut patches = Vec::new();
        for wall in lofting.walls(tubes).map_err(|why| call.fault("regions", why))? {
            call.spend(4 * wall.net().items().len())?;
            overshoot = overshoot.max(overshoot_of(&wall, &sections));
            patches.push(call.node(Kind::Patch(Patch::whole(Arc::new(wall))), Vec::new())?);
        }
        let sewn = call.node(Kind::Sewn, patches)?;
        call.node(Kind::Capped, vec![sewn])
    };
    // Walls that meet in a tip would be sewn together there, so each is closed alone.
    let together = if lofting.tips == [None; 2] { tubes.len() } else { 1 };
    let mut solids =
        tubes.chunks(together).map(&mut capped).collect::<Result<Vec<_>>>()?.into_iter().zip(is_hole);
    if overshoot > OVERSHOOT * sections.size().min() && call.optional::<f64>("degree")?.is_none() {
        let message = format!("this loft swells {} mm beyond its sections", rounded(overshoot));
        let warning = Diagnostic::warning(call.span, message)
            .note("a smooth surface overshoots where they change abruptly");
        call.warn(
            warning.hint("join them straight with `degree: 1`, add sections, or keep it with `degree: 3`"),
        );
    }
    let (mut solid, _) = solids.next().expect("a region that is not empty has an outline");
    for (next, is_hole) in solids {
        solid = call.node(
            Kind::Boolean(if is_hole { Operation::Difference } else { Operation::Union }),
            vec![solid, next],
        )?;
    }
    painted(call, solid, figures.iter().find(|figure| figure.material.is_some()).unwrap_or(&figures[0]))
}

/// How far a wall reaches out of a box.
fn overshoot_of(wall: &NurbsSurface, bounds: &Bounds) -> f64 {
    let points = wall.points(&wall.breaks(0).lines, &wall.breaks(1).lines);
    points.items().iter().map(|point| (point - bounds.clamp(point)).amax()).fold(0.0, f64::max)
}

/// For each outline of the first region, from the largest down, its index in every region, and its area.
/// Pieces go with pieces and holes with holes, and the nearest in place and size are taken first.
fn matched_outlines(call: &mut Call, regions: &[&Region]) -> Result<Vec<(Vec<usize>, f64)>> {
    let holes_of = |region: &Region| region.outline_moments().iter().filter(|(area, _)| *area < 0.0).count();
    let described = |region: &Region| {
        let holes = holes_of(region);
        format!("{} and {}", plural(region.outlines.len() - holes, "piece"), plural(holes, "hole"))
    };
    if let Some(empty) = regions.iter().position(|region| region.is_empty()) {
        return Err(call
            .fault("regions", format!("section {empty} is empty"))
            .hint("for a point, give a tip as `start` or `end`"));
    } else if let Some(odd) = regions.iter().position(|region| described(region) != described(regions[0])) {
        let message = format!(
            "section 0 has {}, but section {odd} has {}",
            described(regions[0]),
            described(regions[odd])
        );
        let has_holes = regions.iter().any(|region| holes_of(region) > 0);
        return Err(call.fault("regions", message).hint(match has_holes {
            true => "loft the outsides, and subtract the holes from that",
            false => "make a loft for each piece, and unite those",
        }));
    }
    // Each outline's centroid and signed size, as shares of its region's.
    let marks = |region: &Region| -> Vec<Vec3> {
        let bounds = region.bounds();
        let mark = |(area, centroid): (f64, Vec3)| {
            let size = (area.abs() / (bounds.size().x * bounds.size().y)).sqrt().copysign(area);
            (centroid - bounds.center()).xy().component_div(&bounds.size().xy()).push(size)
        };
        region.outline_moments().into_iter().map(mark).collect()
    };
    let mut matched: Vec<(Vec<usize>, f64)> = regions[0]
        .outline_moments()
        .iter()
        .enumerate()
        .map(|(index, (area, _))| (vec![index], *area))
        .collect();
    matched.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    for (step, pair) in regions.windows(2).enumerate() {
        call.spend(matched.len() * matched.len())?;
        let (before, after) = (marks(pair[0]), marks(pair[1]));
        let mut options: Vec<(f64, usize, usize)> = Vec::new();
        for (tube, (indices, _)) in matched.iter().enumerate() {
            let mark = before[indices[step]];
            let alike = after.iter().enumerate().filter(|(_, other)| other.z * mark.z > 0.0);
            options.extend(alike.map(|(index, other)| ((other - mark).norm(), tube, index)));
        }
        options.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_taken = vec![false; after.len()];
        for (_, tube, index) in options {
            if matched[tube].0.len() == step + 1 && !std::mem::replace(&mut is_taken[index], true) {
                matched[tube].0.push(index);
            }
        }
    }
    Ok(matched)
}
