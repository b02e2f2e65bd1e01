//! What a function takes and gives.

use std::fmt;

use super::Type;
use crate::diagnostic::Sources;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::syntax::parse_signature;

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    /// Which built-in it declares, if it does.
    pub builtin: usize,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    /// Empty for a function that is only a value.
    pub name: String,
    pub declared: Type,
    /// As written, or `?` if the compiler chooses.
    pub default: Option<String>,
    /// A built-in's default, if it is a value.
    pub constant: Option<Expr>,
}

/// The built-ins, as the checker sees them.
pub trait Library {
    fn overloads(&self, name: &str) -> &'static [Signature];
    /// The type of a built-in that is a value, like `pi`.
    fn constant(&self, name: &str) -> Option<f64>;
    fn names(&self) -> Vec<&'static str>;
}

/// Names that a built-in's declaration may use for one of several types. The names in one family
/// vary together, so that a `Curve2` goes with a `Vec2`.
pub const FAMILIES: [&[(&str, &[Type])]; 13] = [
    &[("Quantity", &[Type::Num, Type::Angle])],
    &[("Ordered", &[Type::Num, Type::Angle, Type::Str])],
    &[("Guide", &[Type::Curve2, Type::Vec2])],
    &[("Linear", &[Type::Num, Type::Angle, Type::Vec2, Type::Vec3])],
    &[("Point", &[Type::Vec2, Type::Vec3]), ("Curve", &[Type::Curve2, Type::Curve3])],
    &[("Shape", &[Type::Solid, Type::Surface, Type::Group])],
    &[("Figure", &[Type::Solid, Type::Surface, Type::Group, Type::Region])],
    &[(
        "Geometry",
        &[
            Type::Solid,
            Type::Surface,
            Type::Group,
            Type::Region,
            Type::Curve2,
            Type::Curve3,
            Type::Cage,
            Type::Cloud,
        ],
    )],
    &[(
        "Movable",
        &[
            Type::Solid,
            Type::Surface,
            Type::Group,
            Type::Region,
            Type::Curve2,
            Type::Curve3,
            Type::Cage,
            Type::Cloud,
            Type::Vec2,
            Type::Vec3,
            Type::Plane,
        ],
    )],
    &[(
        "Spatial",
        &[
            Type::Solid,
            Type::Surface,
            Type::Group,
            Type::Curve3,
            Type::Cage,
            Type::Cloud,
            Type::Vec3,
            Type::Plane,
        ],
    )],
    &[("Choice", &[Type::Faces, Type::Edges])],
    &[("Filled", &[Type::Solid, Type::Region])],
    &[("Planar", &[Type::Region, Type::Curve2, Type::Vec2])],
];

impl Signature {
    /// The overloads that a built-in's declaration stands for. `auto` is a default left to the body.
    pub fn declared(text: &str, builtin: usize) -> Vec<Signature> {
        let mut sources = Sources::default();
        let source = sources.add("", None, text);
        let written =
            parse_signature(text, source).unwrap_or_else(|error| panic!("{text}: {}", error.message));
        let mut overloads = Vec::new();
        for choice in 0.. {
            let mut choices = 1;
            let mut resolve = |_: Option<&Name>, name: &Name| match name.text.as_str() {
                "T" => Type::Variable(0),
                "U" => Type::Variable(1),
                "Member" => Type::Member,
                name => match FAMILIES.iter().copied().flatten().find(|(family, _)| *family == name) {
                    Some((_, members)) => {
                        choices = members.len();
                        members[choice].clone()
                    }
                    None => Type::named(name).unwrap_or_else(|| panic!("{text}: no type {name}")),
                },
            };
            let parameters = (written.parameters.iter())
                .map(|parameter| {
                    let constant =
                        parameter.default.clone().filter(|value| !matches!(value.kind, ExprKind::Name(_)));
                    let shown = constant.as_ref().map_or("?", |value| sources.text(value.span));
                    let declared = Type::written(&parameter.declared, &mut resolve);
                    Parameter {
                        name: parameter.name.text.to_string(),
                        declared,
                        default: parameter.default.as_ref().map(|_| shown.into()),
                        constant,
                    }
                })
                .collect();
            let result = Type::written(&written.result, &mut resolve);
            overloads.push(Signature { name: written.name.text.to_string(), parameters, result, builtin });
            if choice + 1 == choices {
                break;
            }
        }
        overloads
    }

    /// The signature of a value that is a function.
    pub fn of_value(name: &str, parameters: &[Type], result: &Type) -> Signature {
        let unnamed = |declared: &Type| Parameter {
            name: String::new(),
            declared: declared.clone(),
            default: None,
            constant: None,
        };
        Signature {
            name: name.into(),
            parameters: parameters.iter().map(unnamed).collect(),
            result: result.clone(),
            builtin: 0,
        }
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Parameter { name, declared, default, .. } = self;
        match default {
            _ if name.is_empty() => declared.fmt(f),
            Some(default) => write!(f, "{name}: {declared} = {default}"),
            None => write!(f, "{name}: {declared}"),
        }
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parameters: Vec<String> = self.parameters.iter().map(Parameter::to_string).collect();
        write!(f, "{}({}) -> {}", self.name, parameters.join(", "), self.result)
    }
}
