//! Regions of the plane.

use std::rc::Rc;
use std::sync::Arc;

use super::curves::{NurbsOf, polyline};
use super::measuring::mesh;
use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call, Value};
use crate::formats::font;
use crate::mesh::Mesh;
use crate::region::{Fill, Join, Region};
use crate::scene::Figure;
use crate::space::{Affine, Bounds, Frame, Vec3, epsilon};
use crate::spline::{Curve, Impossible, NurbsCurve, construct, join};

pub const JOINS: [(&str, Join); 4] =
    [("round", Join::Round), ("miter", Join::Mitre), ("mitre", Join::Mitre), ("bevel", Join::Bevel)];

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "rect(x: Num, y: Num, center: Bool = false, round: Num = 0) -> Region",
        doc: "A rectangle with a corner at the origin, or with `center` centred on it. `round` is the radius of its \
              corners.",
        example: "rect(30, 20, round: 4)",
        body: |call| {
            let (x, y) = (call.positive("x")?, call.positive("y")?);
            let round = super::solids::rounding(call, x.min(y))?;
            let size = Vec3::new(x, y, 0.0);
            let min = if call.get("center")? { -size / 2.0 } else { Vec3::zeros() };
            call.region(Region::rectangle(&Bounds { min, max: min + size }, round), None)
        },
    },
    Builtin {
        declaration: "circle(radius: Num) -> Region",
        doc: "A disc centred on the origin.",
        example: "abs(area(circle(2)) - 4 * pi) < 1e-9",
        body: |call| call.positive("radius").and_then(|radius| call.region(Region::circle(radius), None)),
    },
    Builtin {
        declaration: "ellipse(x: Num, y: Num) -> Region",
        doc: "A filled ellipse centred on the origin, with the radii `x` and `y`.",
        example: "bounds(ellipse(8, 3)).max == (8, 3, 0)",
        body: |call| {
            let radii = Vec3::new(call.positive("x")?, call.positive("y")?, 1.0);
            call.region(Region::circle(1.0).transformed(&Affine::scaling(radii)), None)
        },
    },
    Builtin {
        declaration: "polygon(points: [Vec2], round: Num = 0) -> Region",
        doc: "The inside of a polygon, clockwise or counter-clockwise. `round` is the radius of its corners. A \
              self-intersection is an error.",
        example: "polygon([(0, 0), (10, 0), (0, 6)])",
        body: polygon,
    },
    Builtin {
        declaration: "polygon(points: [Vec2], round: [Num]) -> Region",
        doc: "A polygon with a radius for each corner. A radius of 0 leaves a corner sharp.",
        example: "polygon([(0, 0), (40, 0), (40, 20), (0, 20)], round: [0, 2, 5, 0])",
        body: polygon,
    },
    Builtin {
        declaration: "region(curve: Curve2) -> Region",
        doc: "The inside of a closed curve, clockwise or counter-clockwise. A self-intersection is an error.",
        example: "region(bspline([(0, 0), (20, 0), (20, 10), (0, 15)], closed: true))",
        body: |call| {
            let NurbsOf(curve) = call.get("curve")?;
            made(call, "curve", Region::inside(&curve), None)
        },
    },
    Builtin {
        declaration: "region(curves: [Curve2]) -> Region",
        doc: "The region inside several outlines by the even-odd rule, so an outline within another is a hole. An \
              outline is one closed curve, or open curves that follow each other end to end.",
        example: "region([arc(10, 0deg, 180deg), line((-10, 0), (10, 0)), arc(2).translate(y: 5)])",
        body: even_odd,
    },
    Builtin {
        declaration: "offset(region: Region, distance: Num, join: Str = \"round\") -> Region",
        doc: "Grows a region by `distance`, or shrinks it if that is negative. `join` shapes the corners: \"round\", \
              \"bevel\" or \"miter\". A mitre longer than 4 times the distance is bevelled.",
        example: "abs(area(rect(20, 10).offset(3)) - (380 + 9 * pi)) < 1e-9",
        body: |call| {
            let Figure { region, material } = call.get("region")?;
            let distance =
                call.number("distance", "within reach", |distance| distance.abs() < epsilon::MAX_REACH)?;
            let grown = region.offset(distance, call.choice("join", &JOINS)?);
            made(call, "region", grown, material)
        },
    },
    Builtin {
        declaration: "minkowski(a: Region, b: Region) -> Region",
        doc: "The Minkowski sum of two regions: all that `b` covers as its origin moves over `a`. One must be convex. \
              Lines and arcs stay exact.",
        example: "abs(area(minkowski(rect(20, 10), circle(3))) - (380 + 9 * pi)) < 1e-9",
        body: |call| {
            let (a, b): (Figure, Figure) = (call.get("a")?, call.get("b")?);
            let sum = a.region.minkowski_sum(&b.region).ok_or_else(|| {
                call.fault("b", "one operand of `minkowski` must be convex")
                    .hint("take the `hull` of one, or unite the sums with its convex pieces")
            })?;
            made(call, "a", sum, a.material.or(b.material))
        },
    },
    Builtin {
        declaration: "outlines(region: Region) -> [Curve2]",
        doc: "The boundary of a region as closed curves, each with the inside on its left.",
        example: "len(outlines(circle(5) - circle(2))) == 2",
        body: |call| {
            let Figure { region, .. } = call.get("region")?;
            let whole = |outline| {
                join(outline)
                    .map(|curve| Curve::from(curve.over([0.0, 1.0])))
                    .map_err(|why| call.fault("region", why))
            };
            region.outlines.iter().map(|outline| whole(&outline[..])).collect()
        },
    },
    Builtin {
        declaration: "section(solid: Solid, z: Num) -> Region",
        doc: "The cross-section (slice) of a solid at the height `z`. It has true lines and arcs where the \
              faces do, and is otherwise as accurate as the tolerance.",
        example: "abs(area(section(box(4, 5, 6), 6)) - 20) < 1e-9",
        body: |call| {
            let (z, mesh) = (call.get("z")?, mesh(call, "solid")?.0);
            section(call, &mesh, z)
        },
    },
    Builtin {
        declaration: "section(solid: Solid, plane: Plane) -> Region",
        doc: "The cross-section of a solid in a plane, in that plane's coordinates.",
        example: "abs(area(section(box(4, 5, 6), plane(\"yz\", at: 1))) - 30) < 1e-9",
        body: |call| mesh_over_plane(call).and_then(|mesh| section(call, &mesh, 0.0)),
    },
    Builtin {
        declaration: "project(solid: Solid, plane: Plane = auto) -> Region",
        doc: "The projection (silhouette) of a solid on a plane, by default XY, in that plane's coordinates. It is \
              taken from the mesh, so it is as accurate as the tolerance.",
        example: "project(torus(10, 3).rotate_x(45deg))",
        body: |call| {
            let segments = mesh_over_plane(call)?.silhouette();
            wound(call, &segments.into_iter().map(|[from, to]| construct::line(from, to)).collect::<Vec<_>>())
        },
    },
    Builtin {
        declaration: "text(string: Str, size: Num, font: Str = auto) -> Region",
        doc: "Text as a region, with its baseline starting at the origin. `size` is the font's em, and `font` a \
              TrueType or OpenType file; the default is DejaVu Sans. `\\n` starts a new line.",
        example: "text(\"Größe 8\", 10)",
        body: |call| {
            let (string, size): (Rc<str>, _) = (call.get("string")?, call.positive("size")?);
            let font_file = call
                .optional::<Rc<str>>("font")?
                .map(|_| {
                    call.read("font", |path| {
                        Ok(crate::formats::read_bytes(path, crate::formats::MAX_DATA_BYTES)?)
                    })
                })
                .transpose()?;
            call.spend(1000 * string.len())?;
            let lettering = font::lettering(font_file.as_ref().map(|(bytes, _)| &bytes[..]), &string, size)
                .map_err(|fault| match fault {
                font::Fault::NotAFont => call.fault("font", "this is not a TrueType or OpenType font"),
                font::Fault::Lacks(c) => call
                    .fault("string", format!("the font has no outline for {c:?} (U+{:04X})", c as u32))
                    .hint("name one that has with `font:`"),
                font::Fault::Pictured(c) => call
                    .fault(
                        "string",
                        format!("the font has {c:?} (U+{:04X}) only as a picture in colour", c as u32),
                    )
                    .hint("name one that has its outline with `font:`, such as Noto Emoji"),
                font::Fault::Outline(why) => call.fault("string", why),
            })?;
            call.region(lettering, None)
        },
    },
    Builtin {
        declaration: "union(list: [Region]) -> Region",
        doc: "The 2D CSG union of regions: what is in any of them, like `a + b`.",
        example: "union([circle(4).translate(x: 6 * i) for i in 0..4])",
        body: |call| of_list(call, Region::union),
    },
    Builtin {
        declaration: "intersection(list: [Region]) -> Region",
        doc: "The 2D CSG intersection of regions: what is in all of them, like `a & b`.",
        example: "intersection([circle(10), rect(16, 16, center: true)])",
        body: |call| {
            of_list(call, |regions| {
                if regions.is_empty() {
                    Err(Impossible("an intersection needs at least one region".into()))
                } else {
                    Region::intersection(regions)
                }
            })
        },
    },
    Builtin {
        declaration: "hull(list: [Region]) -> Region",
        doc: "The convex hull of regions: the smallest convex region that holds them all.",
        example: "abs(area(hull([circle(1), circle(1).translate(x: 5)])) - (10 + pi)) < 1e-9",
        body: |call| of_list(call, |regions| Region::hull(regions, &[])),
    },
    Builtin {
        declaration: "hull(list: [Vec2]) -> Region",
        doc: "The convex hull of points in the plane: the smallest convex region that holds them all.",
        example: "hull([(0, 0), (4, 0), (1, 1), (0, 4)])",
        body: |call| {
            let hull = Region::hull(&[], &call.get::<Vec<Vec3>>("list")?);
            made(
                call,
                "list",
                hull.and_then(|hull| {
                    if hull.is_empty() {
                        Err(Impossible("these points lie on one line".into()))
                    } else {
                        Ok(hull)
                    }
                }),
                None,
            )
        },
    },
];

fn polygon(call: &mut Call) -> Result<Value> {
    let outline = polyline(call, true)?;
    super::sketches::rounded_polygon(call, &outline)
}

pub fn made(
    call: &mut Call,
    name: &str,
    region: std::result::Result<Region, Impossible>,
    material: Option<crate::mesh::Material>,
) -> Result<Value> {
    let region = region.map_err(|why| call.fault(name, why))?;
    call.region(region, material)
}

fn of_list(
    call: &mut Call,
    combine: fn(&[&Region]) -> std::result::Result<Region, Impossible>,
) -> Result<Value> {
    let figures: Vec<Figure> = call.get("list")?;
    let region = combine(&figures.iter().map(|figure| &*figure.region).collect::<Vec<_>>());
    made(call, "list", region, figures.iter().find_map(|figure| figure.material))
}

/// The solid's mesh in the coordinates of the plane, if one is given.
fn mesh_over_plane(call: &mut Call) -> Result<Mesh> {
    let (mut mesh, _) = mesh(call, "solid")?;
    call.optional::<Frame>("plane")?.iter().for_each(|plane| mesh.transform(&plane.localization()));
    Ok(mesh)
}

fn section(call: &mut Call, mesh: &Mesh, z: f64) -> Result<Value> {
    wound(call, &mesh.section(z, epsilon::COPLANAR * mesh.bounds().reach()))
}

fn wound(call: &mut Call, curves: &[NurbsCurve]) -> Result<Value> {
    made(call, "solid", Region::filled(curves, Fill::AtLeast(1)), None)
}

fn even_odd(call: &mut Call) -> Result<Value> {
    let (mut regions, mut open) = (Vec::new(), Vec::new());
    let curves: Vec<NurbsOf> = call.get("curves")?;
    let all = curves.iter().fold(Bounds::EMPTY, |all, NurbsOf(curve)| all.union(&curve.hull_bounds()));
    let gap = epsilon::JOINED * all.size().max().max(all.reach());
    for (index, NurbsOf(curve)) in curves.iter().enumerate() {
        open.push(Arc::unwrap_or_clone(curve.clone()));
        // Joining after every curve would take quadratic time.
        let is_back =
            open[0].ends().iter().any(|start| curve.ends().iter().any(|end| (end - start).norm() <= gap));
        if !is_back && index + 1 < curves.len() {
            continue;
        }
        let fault = |why: Impossible| {
            call.fault(
                "curves",
                format!("in the outline from curve {}: {why}", number((index + 1 - open.len()) as f64)),
            )
        };
        let outline = join(&open).map_err(fault)?;
        if outline.is_closed() || index + 1 == curves.len() {
            regions.push(Region::inside(&outline).map_err(fault)?);
            open.clear();
        }
    }
    made(call, "curves", Region::exclusion(&regions.iter().collect::<Vec<_>>()), None)
}
