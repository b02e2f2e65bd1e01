//! Shapes made of triangles, and changes to the mesh of any shape.

use std::fmt;
use std::path::Path;

use crate::backend::repaired;
use crate::diagnostic::{Diagnostic, Result, plural};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::{Holes, MAX_TRIANGLES, Mesh, Repairs, Weights};
use crate::scene::{Discrete, Kind, Rework, Shape, check_reach};
use crate::space::{Affine, Vec3, deeper};

const MAX_DENOISING_STEPS: f64 = 1000.0;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "simplify(shape: Shape, tolerance: Num) -> Shape",
        doc: "Mesh decimation: the shape with fewer triangles, within a Hausdorff distance of `tolerance` from its \
              mesh before. Topology, boundaries and colours are kept.",
        example: "sphere(10).simplify(0.3)",
        body: |call| {
            call.positive("tolerance")
                .and_then(|tolerance| reworked(call, "shape", Rework::Simplify(tolerance)))
        },
    },
    Builtin {
        declaration: "denoise(shape: Shape, steps: Num) -> Shape",
        doc: "Feature-preserving mesh smoothing: removes noise that is smaller than the triangles, and keeps sharp \
              edges. 5 to 20 steps suit a scan.",
        example: "volume(read_solid(\"cube.off\").denoise(5)) > 999.9",
        body: |call| {
            call.whole("steps", 0)?;
            let steps = call.number("steps", format!("at most {MAX_DENOISING_STEPS}"), |steps| {
                steps <= MAX_DENOISING_STEPS
            })?;
            reworked(call, "shape", Rework::Denoise(steps as usize))
        },
    },
    Builtin {
        declaration: "unwrap(surface: Surface, method: Str = \"mean-value\") -> Surface",
        doc: "UV parametrisation: gives a surface texture coordinates without folds, by `\"mean-value\"` or \
              `\"tutte\"` weights. They are written to glTF and OBJ. The surface must have a boundary, and no handle \
              (genus 0).",
        example: "revolve(arc(10, 0deg, 90deg)).unwrap()",
        body: |call| {
            let weights =
                call.choice("method", &[("mean-value", Weights::MeanValue), ("tutte", Weights::Equal)])?;
            reworked(call, "surface", Rework::Unwrap(weights))
        },
    },
    Builtin {
        declaration: "terrain(heights: [[Num]], size: Vec3) -> Solid",
        doc: "The solid under a height map, from the origin to `size.x` and `size.y`. The rows lie as they are written, \
              seen from above: the first is at the back. A height of 1 is `size.z`, and where it is 0 there is nothing.",
        example: "volume(terrain([[1, 1], [0.5, 0.5]], (10, 20, 4))) == 600",
        body: terrain,
    },
];

fn terrain(call: &mut Call) -> Result<Value> {
    let rows: Vec<Vec<f64>> = call.get("heights")?;
    let size: Vec3 = call.get("size")?;
    let width = rows.first().map_or(0, Vec::len);
    let all = || rows.iter().flatten();
    let fault: Option<String> = if rows.len() < 2 || width < 2 {
        Some("there must be at least 2 rows of 2 heights".into())
    } else if let Some(row) = rows.iter().position(|row| row.len() != width) {
        Some(format!("row {row} has {}, but row 0 has {width}", plural(rows[row].len(), "height")))
    } else if let Some(at) = all().position(|height| *height < 0.0) {
        Some(format!("height {} of row {} is below 0", at % width, at / width))
    } else if all().all(|height| *height == 0.0) {
        Some("every height is 0, which leaves nothing".into())
    } else if Mesh::TRIANGLES_PER_HEIGHT * width * rows.len() > MAX_TRIANGLES {
        Some(format!(
            "{width} × {} heights may need more than {MAX_TRIANGLES} triangles; use fewer",
            rows.len()
        ))
    } else {
        None
    };
    if let Some(fault) = fault {
        return Err(call.fault("heights", fault));
    } else if size.min() <= 0.0 {
        return Err(call.fault("size", "`size` of `terrain` must be more than 0 along each axis"));
    }
    check_reach(all().map(|height| Vec3::new(size.x, size.y, height * size.z)), call.span)?;
    call.spend_on_points(width * rows.len())?;
    let shells = Mesh::terrain(&rows, size).nested().shells;
    if shells.is_empty() {
        return Err(call.fault("heights", "these heights are too low to enclose a volume"));
    }
    call.shape(Kind::Discrete(Discrete::Polyhedron(shells.into())), Vec::new())
}

fn reworked(call: &mut Call, name: &str, rework: Rework) -> Result<Value> {
    let shape = call.get(name)?;
    each_member(call, &shape, Affine::IDENTITY, rework).map(Value::from)
}

/// Groups, names and paint stay outside the change. Moves go inside, since it works in their units.
fn each_member(call: &mut Call, shape: &Shape, placement: Affine, rework: Rework) -> Result<Shape> {
    match &shape.kind {
        Kind::Placed(transform) => {
            deeper(|| each_member(call, &shape.children[0], placement.after(transform), rework))
        }
        Kind::Group | Kind::Named(_) | Kind::Painted(_) | Kind::Tolerance(_) => {
            let members =
                shape.children.iter().map(|child| deeper(|| each_member(call, child, placement, rework)));
            let members = members.collect::<Result<_>>()?;
            call.node(shape.kind.clone(), members)
        }
        _ => {
            let placed = call.node(Kind::Placed(placement), vec![shape.clone()])?;
            call.node(Kind::Reworked(rework), vec![placed])
        }
    }
}

/// Where polygons come from, as messages name it.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin<'a> {
    Cage,
    File(&'a Path),
}

impl fmt::Display for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Origin::Cage => f.write_str("this cage"),
            Origin::File(path) => write!(f, "`{}`", path.display()),
        }
    }
}

pub fn solid(call: &mut Call, mesh: Mesh, origin: Origin) -> Result<Shape> {
    call.spend_on_points(mesh.points.len() + mesh.triangles.len())?;
    let as_surface = if origin == Origin::Cage { "surface" } else { "read_surface" };
    let holes = if origin == Origin::Cage { Holes::Refuse } else { Holes::Fill };
    let (shells, mut repairs) =
        repaired(mesh, holes).map_err(|fault| fault.diagnose(call.span, &origin.to_string(), as_surface))?;
    if origin == Origin::Cage {
        repairs.inverted = 0;
    }
    report(call, repairs, origin);
    call.node(Kind::Discrete(Discrete::Polyhedron(shells.into())), Vec::new())
}

pub fn sheet(call: &mut Call, mut mesh: Mesh, origin: Origin) -> Result<Shape> {
    call.spend_on_points(mesh.points.len() + mesh.triangles.len())?;
    let repairs = mesh.repair_sheet(if origin == Origin::Cage { 0.0 } else { mesh.max_crack_width() });
    if mesh.area() == 0.0 {
        return Err(Diagnostic::error(call.span, format!("{origin} has no area")));
    }
    report(call, repairs, origin);
    call.node(Kind::Discrete(Discrete::Sheet(mesh.into())), Vec::new())
}

fn report(call: &mut Call, repairs: Repairs, origin: Origin) {
    repairs.diagnose(call.span, &origin.to_string()).into_iter().for_each(|warning| call.warn(warning));
}
