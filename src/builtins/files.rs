//! Shapes read from files. Paths are relative to the file that names them.

use std::path::Path;
use std::rc::Rc;

use super::graph::color;
use super::meshes::{Origin, sheet, solid};
use super::patches::surface;
use crate::diagnostic::{Diagnostic, Result, Sources};
use crate::eval::{Builtin, Call, Value};
use crate::formats::artwork::White;
use crate::formats::{
    Format, MAX_DATA_BYTES, Parsed, Remark, Remarked, airfoil, dxf, heights, meshes, patches, products,
    read_bytes, scan, svg, table, text,
};
use crate::scene::{Class, Kind};
use crate::space::{Vec2, Vec3};

const MIN_DPI: f64 = 0.001;
const MAX_DPI: f64 = 1e6;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "read_solid(path: Str) -> Solid",
        doc: "Imports the solids of a STEP file, united and with their exact faces, or of a 3MF, glTF, STL, OBJ, PLY or \
              OFF file. Cracks, small holes, fins, inner walls and overlaps in a mesh are repaired, with a warning.",
        example: "read_solid(\"cube.off\") - sphere(6)",
        body: |call| call.once_per_file(|call| shape(call, Class::Solid)),
    },
    Builtin {
        declaration: "read_surface(path: Str) -> Surface",
        doc: "Imports the faces of a STEP, 3MF, glTF, STL, OBJ, PLY or OFF file as a surface, which need not be closed.",
        example: "read_surface(\"cube.off\").thicken(1)",
        body: |call| call.once_per_file(|call| shape(call, Class::Surface)),
    },
    Builtin {
        declaration: "read_group(path: Str) -> Group",
        doc: "Imports the assembly in a STEP, 3MF or glTF file, with its names and colours. Its solids and surfaces stay \
              apart, and copies share one mesh. Any other mesh file gives a group of one solid.",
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
        declaration: "read_region(path: Str, layer: Str = auto, dpi: Num = auto, white: Str = auto, strokes: Bool = false, \
                      color: Str = auto, id: Str = auto) -> Region",
        doc: "Imports an SVG or DXF file as a region in millimetres. Filled shapes are united, and lines are joined into \
              outlines that follow the even-odd rule. `layer` chooses a layer of a DXF file. The rest is for SVG: `dpi` \
              is 96 unless given, `white` is `\"solid\"` unless it is `\"cut\"`, `strokes` reads strokes at their width, \
              and `color` and `id` choose what to read.",
        example: "extrude(read_region(\"washer.svg\"), 2)",
        body: |call| call.once_per_file(region),
    },
    Builtin {
        declaration: "read_heights(path: Str) -> [[Num]]",
        doc: "Imports the brightness of a PNG picture, from 0 for black to 1 for white, in rows from the top. What is \
              transparent counts as black.",
        example: "terrain(read_heights(\"hill.png\"), (40, 40, 10))",
        body: |call| {
            call.once_per_file(|call| {
                let (rows, _) =
                    call.read("path", |path| heights::parse(&read_bytes(path, MAX_DATA_BYTES)?))?;
                let list =
                    |row: Vec<f64>| call.allow_list(row.len()).map(|_| row.into_iter().collect::<Value>());
                rows.into_iter().map(list).collect()
            })
        },
    },
    Builtin {
        declaration: "read_points2(path: Str) -> [Vec2]",
        doc: "Imports 2D points from a CSV file or a table of text, one from each row: the columns headed x and y, or \
              else the first two columns of numbers.",
        example: "read_points2(\"points.csv\")[1] == (4, 5.5)",
        body: |call| call.once_per_file(|call| points(call, table::points::<2>, Vec2::from)),
    },
    Builtin {
        declaration: "read_points3(path: Str) -> [Vec3]",
        doc: "Imports 3D points from a CSV file or a table of text, one from each row: the columns headed x, y and z, \
              or else the first three columns of numbers.",
        example: "read_points3(\"points.csv\")[1] == (4, 5.5, 6)",
        body: |call| call.once_per_file(|call| points(call, table::points::<3>, Vec3::from)),
    },
    Builtin {
        declaration: "read_airfoil(path: Str) -> [Vec2]",
        doc: "Imports the points of an airfoil file in Selig or Lednicer format. They run from the trailing edge over \
              the top, and back below.",
        example: "polygon(read_airfoil(\"foil.dat\")).scale(50).extrude(20)",
        body: |call| {
            call.once_per_file(|call| {
                points(call, |content| Ok((airfoil::parse(content)?, None)), |point| point)
            })
        },
    },
    Builtin {
        declaration: "read_cloud(path: Str) -> Cloud",
        doc: "Imports a point cloud from the vertices of a PLY, OBJ, OFF or STL file, or from a table such as XYZ, with \
              their normals if the file has them.",
        example: "bounds(read_cloud(\"points.csv\")).max == (7, 8, 9)",
        body: |call| {
            call.once_per_file(|call| {
                let ((cloud, remark), path) = call.read("path", scan::read)?;
                tell(call, &path, remark);
                call.cloud(cloud)
            })
        },
    },
];

fn shape(call: &mut Call, class: Class) -> Result<Value> {
    if products::holds_products(&call.path("path")?) {
        return super::assemblies::read(call, class).map(Value::from);
    }
    let (mesh, path) = call.read("path", meshes::read_model)?;
    let shape = if class == Class::Surface { sheet } else { solid }(call, mesh, Origin::File(&path))?;
    if class == Class::Group { call.shape(Kind::Group, vec![shape]) } else { Ok(shape.into()) }
}

fn region(call: &mut Call) -> Result<Value> {
    let is_dxf = Format::from_path(&call.path("path")?) == Some(Format::Dxf);
    let mut is_given = |name: &str| call.optional::<Value>(name).map(|value| value.is_some());
    let [has_layer, has_dpi, has_white, has_color, has_id] =
        [is_given("layer")?, is_given("dpi")?, is_given("white")?, is_given("color")?, is_given("id")?];
    let has_strokes: bool = call.get("strokes")?;
    let (drawing, path) = if is_dxf {
        let others = [
            ("dpi", has_dpi),
            ("white", has_white),
            ("strokes", has_strokes),
            ("color", has_color),
            ("id", has_id),
        ];
        if let Some((name, _)) = others.into_iter().find(|(_, is_given)| *is_given) {
            return Err(call
                .fault(name, format!("`{name}` is for SVG files"))
                .hint("a DXF file takes only `layer:`"));
        }
        let layer: Option<Rc<str>> = call.optional("layer")?;
        call.read("path", |path| dxf::parse(&read_bytes(path, Sources::MAX_BYTES)?, layer.as_deref()))?
    } else if has_layer {
        return Err(call
            .fault("layer", "`layer` is for DXF files")
            .hint("`id:` also takes the name of a layer in Inkscape"));
    } else {
        let id: Option<Rc<str>> = call.optional("id")?;
        let is_sensible = |dpi: f64| (MIN_DPI..=MAX_DPI).contains(&dpi);
        let options = svg::Options {
            dpi: has_dpi
                .then(|| call.number("dpi", format!("from {MIN_DPI} to {MAX_DPI}"), is_sensible))
                .transpose()?,
            white: has_white
                .then(|| call.choice("white", &[("solid", White::Solid), ("cut", White::Cut)]))
                .transpose()?,
            strokes: if has_strokes { svg::Strokes::Painted } else { svg::Strokes::Cut },
            color: has_color
                .then(|| color(call, "color").map(|[red, green, blue, _]| [red, green, blue]))
                .transpose()?,
            id: id.as_deref(),
        };
        call.read("path", |path| svg::parse(&text::read(path)?, &options))?
    };
    tell(call, &path, drawing.remarks);
    call.region(drawing.region, None)
}

fn tell(call: &mut Call, path: &Path, remarks: impl IntoIterator<Item = Remark>) {
    for Remark { what, hint } in remarks {
        call.warn(Diagnostic::warning(call.span, format!("`{}`: {what}", path.display())).hint(hint));
    }
}

fn points<R, P: Into<Value>>(
    call: &mut Call,
    parse: fn(&str) -> Parsed<Remarked<Vec<R>>>,
    point: fn(R) -> P,
) -> Result<Value> {
    let ((rows, remark), path) = call.read("path", |path: &Path| {
        products::refuse(path)?;
        parse(&text::read(path)?)
    })?;
    tell(call, &path, remark);
    call.allow_list(rows.len())?;
    Ok(rows.into_iter().map(point).collect())
}
