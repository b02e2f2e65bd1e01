//! Groups, names, paint and local tolerance.

use std::rc::Rc;

use crate::diagnostic::{Result, closest};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::Material;
use crate::scene::{Figure, Kind};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "group(list: [Member]) -> Group",
        doc: "Gathers shapes into an assembly, without a union. In glTF they stay separate objects, and copies share \
              one mesh.",
        example: "group([box(10, 10, 2).named(\"base\"), sphere(3).translate(5, 5, 5)])",
        body: |call| call.get("list").and_then(|members| call.shape(Kind::Group, members)),
    },
    Builtin {
        declaration: "named(shape: Shape, name: Str) -> Shape",
        doc: "Names a part or a member of a group in the output file. The result of a boolean does not keep its \
              operands' names.",
        example: "sphere(3).named(\"ball\")",
        body: |call| call.get::<Rc<str>>("name").and_then(|name| wrapped(call, Kind::Named((*name).into()))),
    },
    Builtin {
        declaration: "color(shape: Figure, css_colour: Str) -> Figure",
        doc: "Gives a whole shape a CSS colour, in place of any it had. Colours survive booleans; a face cut by an \
              uncoloured cutter takes the colour of the solid that is cut.",
        example: "box(10, 10, 10).color(\"#d08030\") + sphere(6).color(\"steelblue\")",
        body: |call| {
            let material = Material { color: color(call, "css_colour")?, metallic: 0.0, roughness: 0.6 };
            wrapped(call, Kind::Painted(material))
        },
    },
    Builtin {
        declaration: "material(shape: Figure, color: Str, metallic: Num = 0, roughness: Num = 0.6) -> Figure",
        doc: "Gives a shape a physically based (PBR) glTF material: a CSS colour, and `metallic` and `roughness` from \
              0 to 1.",
        example: "torus(10, 3).material(\"gold\", metallic: 1, roughness: 0.2)",
        body: |call| {
            let mut share = |name| {
                call.number(name, "from 0 to 1", |value| (0.0..=1.0).contains(&value))
                    .map(|value| value as f32)
            };
            let material = Material {
                metallic: share("metallic")?,
                roughness: share("roughness")?,
                color: color(call, "color")?,
            };
            wrapped(call, Kind::Painted(material))
        },
    },
    Builtin {
        declaration: "tolerance(shape: Shape, mm: Num) -> Shape",
        doc: "Sets the mesh tolerance of one shape in place of the scene's, measured after all transforms. Where calls \
              are nested, the innermost wins.",
        example: "sphere(10).tolerance(0.5)",
        body: |call| call.positive("mm").and_then(|tolerance| wrapped(call, Kind::Tolerance(tolerance))),
    },
];

fn wrapped(call: &mut Call, kind: Kind) -> Result<Value> {
    match (call.get("shape")?, kind) {
        (Value::Region(figure), Kind::Painted(material)) => {
            Ok(Value::Region(Figure { material: Some(material), ..figure }))
        }
        (_, kind) => call.get("shape").and_then(|shape| call.shape(kind, vec![shape])),
    }
}

pub fn color(call: &mut Call, name: &str) -> Result<[u8; 4]> {
    let text: Rc<str> = call.get(name)?;
    csscolorparser::parse(&text).map(|color| color.to_rgba8()).map_err(|_| {
        let mut names: Vec<&str> = csscolorparser::NAMED_COLORS.keys().map(|name| name.as_ref()).collect();
        names.sort_unstable();
        let hint = match closest(&text, names) {
            Some(guess) => format!("did you mean {guess:?}?"),
            None => "write it as in CSS: \"orange\", \"#d08030\" or \"rgb(208 128 48)\"".into(),
        };
        call.fault(name, format!("{text:?} is not a colour")).hint(hint)
    })
}
