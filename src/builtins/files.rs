//! Shapes read from files. Paths are relative to the file that names them.

use std::path::Path;

use super::meshes::{Origin, sheet, solid};
use super::patches::surface;
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Builtin, Call, Value};
use crate::formats::{Format, Parsed, airfoil, meshes, patches, scan, svg, table, text};
use crate::scene::{Class, Kind};
use crate::space::{Vec2, Vec3};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "read_solid(path: Str) -> Solid",
        doc: "Imports the solids of a STEP file, united and with their exact faces, or a watertight mesh from an STL, \
              OBJ, PLY or OFF file. Hairline cracks and wrong winding in a mesh are repaired, with a warning.",
        example: "read_solid(\"cube.off\") - sphere(6)",
        body: |call| call.once_per_file(|call| shape(call, Class::Solid)),
    },
    Builtin {
        declaration: "read_surface(path: Str) -> Surface",
        doc: "Imports the faces of a STEP, STL, OBJ, PLY or OFF file as a surface, which need not be closed.",
        example: "read_surface(\"cube.off\").thicken(1)",
        body: |call| call.once_per_file(|call| shape(call, Class::Surface)),
    },
    Builtin {
        declaration: "read_group(path: Str) -> Group",
        doc: "Imports the assembly in a STEP file, with its names and colours. Its solids and surfaces stay apart, and \
              copies share one mesh. A mesh file gives a group of one solid.",
        example: "read_group(\"cube.off\").translate(z: 5)",
        body: |call| call.once_per_file(|call| shape(call, Class::Group)),
    },
    Builtin {
        declaration: "read_cage(path: Str) -> Cage",
        doc: "Imports the polygons of an STL, OBJ, PLY or OFF file as a cage. The points keep their order, and are \
              counted from 0.",
        example: "read_cage(\"cube.off\").subdivide(\"doo-sabin\").solid()",
        body: |call| {
            call.once_per_file(|call| {
                let (cage, path) = call.read("path", meshes::read)?;
                super::cages::wound(call, cage, Origin::File(&path))
            })
        },
    },
    Builtin {
        declaration: "read_patches(path: Str) -> [Surface]",
        doc: "Imports the Bézier patches of a `.bpt` file, or of a file in the indexed format of Newell's teapot.",
        example: "sew(read_patches(\"dome.bpt\"))",
        body: |call| {
            let (surfaces, _) = call.read("path", |path| patches::read(&text::read(path)?))?;
            surfaces.into_iter().map(|patch| surface(call, "path", Ok(patch))).collect()
        },
    },
    Builtin {
        declaration: "read_region(path: Str) -> Region",
        doc: "Imports an SVG file as a region in millimetres, with y up from the bottom of the page. Filled shapes \
              follow their fill rule, and closed outlines without a fill follow the even-odd rule.",
        example: "extrude(read_region(\"washer.svg\"), 2)",
        body: |call| {
            call.once_per_file(|call| {
                let (drawing, path) = call.read("path", |path| svg::parse(&text::read(path)?))?;
                for (what, hint) in drawing.passed_over {
                    call.warn(
                        Diagnostic::warning(call.span, format!("`{}`: {what}", path.display())).hint(hint),
                    );
                }
                call.region(drawing.region, None)
            })
        },
    },
    Builtin {
        declaration: "read_points2(path: Str) -> [Vec2]",
        doc: "Imports 2D points from a CSV file or a table of text, one from each row: the columns headed x and y, or \
              else the first two columns of numbers.",
        example: "read_points2(\"points.csv\")[1] == (4, 5.5)",
        body: |call| {
            call.once_per_file(|call| points(call, |content| table::rows::<2>(content, 1), Vec2::from))
        },
    },
    Builtin {
        declaration: "read_points3(path: Str) -> [Vec3]",
        doc: "Imports 3D points from a CSV file or a table of text, one from each row: the columns headed x, y and z, \
              or else the first three columns of numbers.",
        example: "read_points3(\"points.csv\")[1] == (4, 5.5, 6)",
        body: |call| {
            call.once_per_file(|call| points(call, |content| table::rows::<3>(content, 1), Vec3::from))
        },
    },
    Builtin {
        declaration: "read_airfoil(path: Str) -> [Vec2]",
        doc: "Imports the points of an airfoil file in Selig or Lednicer format. They run from the trailing edge over \
              the top, and back below.",
        example: "polygon(read_airfoil(\"foil.dat\")).scale(50).extrude(20)",
        body: |call| call.once_per_file(|call| points(call, airfoil::parse, |point| point)),
    },
    Builtin {
        declaration: "read_cloud(path: Str) -> Cloud",
        doc: "Imports a point cloud from the vertices of a mesh file such as PLY, or from a table such as XYZ, with \
              their normals if the file has them.",
        example: "bounds(read_cloud(\"points.csv\")).max == (7, 8, 9)",
        body: |call| {
            call.once_per_file(|call| call.read("path", scan::read).and_then(|(cloud, _)| call.cloud(cloud)))
        },
    },
];

fn shape(call: &mut Call, class: Class) -> Result<Value> {
    if Format::from_path(&call.path("path")?) == Some(Format::Step) {
        return super::assemblies::read(call, class).map(Value::from);
    }
    let (mesh, path) = call.read("path", |path| Ok(meshes::read(path)?.triangulated()))?;
    let shape = if class == Class::Surface { sheet } else { solid }(call, mesh, Origin::File(&path))?;
    if class == Class::Group { call.shape(Kind::Group, vec![shape]) } else { Ok(shape.into()) }
}

fn points<R, P: Into<Value>>(
    call: &mut Call,
    parse: fn(&str) -> Parsed<Vec<R>>,
    point: fn(R) -> P,
) -> Result<Value> {
    let (rows, _) = call.read("path", |path: &Path| parse(&text::read(path)?))?;
    call.allow_list(rows.len())?;
    Ok(rows.into_iter().map(point).collect())
}
