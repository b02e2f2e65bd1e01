//! The types of the language.

use std::fmt;
use std::sync::Arc;

use smol_str::SmolStr;

use crate::syntax::ast::{Name, TypeExpr, TypeKind};

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Num,
    Angle,
    Bool,
    Str,
    Vec2,
    Vec3,
    Bounds,
    Plane,
    Curve2,
    Curve3,
    Region,
    Surface,
    Solid,
    Faces,
    Edges,
    Cage,
    Cloud,
    Group,
    List(Arc<Type>),
    Function(Arc<[Type]>, Arc<Type>),
    /// Its fields, in the order of their names.
    Record(Arc<[(SmolStr, Type)]>),
    /// Any of the things a group can hold.
    Member,
    /// In a built-in's declaration, any one type: `T` is 0 and `U` is 1.
    Variable(usize),
    /// Not known yet, like the items of `[]`.
    Hole,
    /// The type of a mistake already reported. It fits everywhere, so nothing follows from it.
    Error,
}

/// What the variables of a declaration stand for in one call.
pub type Bindings = [Type; 2];
pub const UNBOUND: Bindings = [Type::Hole, Type::Hole];

impl Type {
    pub const NAMED: [(&str, Type); 18] = [
        ("Num", Type::Num),
        ("Angle", Type::Angle),
        ("Bool", Type::Bool),
        ("Str", Type::Str),
        ("Vec2", Type::Vec2),
        ("Vec3", Type::Vec3),
        ("Bounds", Type::Bounds),
        ("Plane", Type::Plane),
        ("Curve2", Type::Curve2),
        ("Curve3", Type::Curve3),
        ("Region", Type::Region),
        ("Surface", Type::Surface),
        ("Solid", Type::Solid),
        ("Faces", Type::Faces),
        ("Edges", Type::Edges),
        ("Cage", Type::Cage),
        ("Cloud", Type::Cloud),
        ("Group", Type::Group),
    ];

    pub fn named(name: &str) -> Option<Type> {
        Type::NAMED.into_iter().find(|(known, _)| *known == name).map(|(_, found)| found)
    }

    /// `name` is given each name in it, after that of its module.
    pub fn written(written: &TypeExpr, name: &mut impl FnMut(Option<&Name>, &Name) -> Type) -> Type {
        match &written.kind {
            TypeKind::Named(module, named) => name(module.as_ref(), named),
            TypeKind::Record(fields) => Type::record(
                fields.iter().map(|(field, written)| (field.text.clone(), Type::written(written, name))),
            ),
            TypeKind::List(item) => Type::written(item, name).list(),
            TypeKind::Function(parameters, result) => Type::Function(
                parameters.iter().map(|p| Type::written(p, name)).collect(),
                Type::written(result, name).into(),
            ),
        }
    }

    pub fn list(self) -> Type {
        Type::List(Arc::new(self))
    }

    pub fn record(fields: impl IntoIterator<Item = (SmolStr, Type)>) -> Type {
        let mut fields: Vec<_> = fields.into_iter().collect();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        Type::Record(fields.into())
    }

    pub fn item(&self) -> Option<&Type> {
        if let Type::List(item) = self { Some(item) } else { None }
    }

    /// The name and type of each field, in the order that values hold them.
    pub fn fields(&self) -> Vec<(SmolStr, Type)> {
        let (names, each): (&[&str], _) = match self {
            Type::Record(fields) => return fields.to_vec(),
            Type::Vec2 => (&["x", "y"], Type::Num),
            Type::Vec3 => (&["x", "y", "z"], Type::Num),
            Type::Bounds => (&["min", "max", "size", "center"], Type::Vec3),
            Type::Plane => (&["origin", "normal", "x", "y"], Type::Vec3),
            _ => (&[], Type::Error),
        };
        names.iter().map(|name| ((*name).into(), each.clone())).collect()
    }

    /// The index and type of a field.
    pub fn field(&self, name: &str) -> Option<(usize, Type)> {
        self.fields()
            .into_iter()
            .enumerate()
            .find(|(_, field)| field.0 == name)
            .map(|(index, field)| (index, field.1))
    }

    /// Whether an argument suits this parameter, whatever the others are.
    pub fn takes(&self, given: &Type) -> bool {
        self.admits(given, &mut { UNBOUND })
    }

    fn parts(&self) -> impl Iterator<Item = &Type> {
        let (first, last): (&[Type], _) = match self {
            Type::List(item) => (&[], Some(&**item)),
            Type::Function(parameters, result) => (parameters, Some(&**result)),
            _ => (&[], None),
        };
        let fields: &[_] = if let Type::Record(fields) = self { fields } else { &[] };
        first.iter().chain(last).chain(fields.iter().map(|(_, field)| field))
    }

    pub fn mentions(&self, other: &Type) -> bool {
        self == other || self.parts().any(|part| part.mentions(other))
    }

    pub fn depth(&self) -> usize {
        1 + self.parts().map(Type::depth).max().unwrap_or(0)
    }

    /// How many types it is written with.
    pub fn size(&self) -> usize {
        1 + self.parts().map(Type::size).sum::<usize>()
    }

    /// The one type that both can be, each filling the other's holes.
    pub fn unify(&self, other: &Type) -> Option<Type> {
        match (self, other) {
            (Type::Error, _) | (_, Type::Error) => Some(Type::Error),
            (Type::Hole, known) | (known, Type::Hole) => Some(known.clone()),
            (Type::Member, Type::Solid | Type::Surface | Type::Group) => Some(Type::Member),
            (Type::List(a), Type::List(b)) => Some(a.unify(b)?.list()),
            (Type::Function(a, a_result), Type::Function(b, b_result)) if a.len() == b.len() => {
                let parameters = a.iter().zip(b.iter()).map(|(a, b)| a.unify(b)).collect::<Option<_>>()?;
                Some(Type::Function(parameters, a_result.unify(b_result)?.into()))
            }
            (Type::Record(a), Type::Record(b)) if a.len() == b.len() => {
                let field = |((name, a), (other, b)): (&(SmolStr, Type), &(SmolStr, Type))| {
                    if name == other { Some((name.clone(), a.unify(b)?)) } else { None }
                };
                Some(Type::Record(a.iter().zip(b.iter()).map(field).collect::<Option<_>>()?))
            }
            _ => (self == other).then(|| self.clone()),
        }
    }

    /// Whether an argument of type `given` suits this parameter, noting what its variables become.
    pub fn admits(&self, given: &Type, bindings: &mut Bindings) -> bool {
        match (self, given) {
            (Type::Variable(index), _) => {
                bindings[*index].unify(given).map(|bound| bindings[*index] = bound).is_some()
            }
            (_, Type::Error | Type::Hole) => self.parts().all(|part| part.admits(given, bindings)),
            (Type::List(a), Type::List(b)) => a.admits(b, bindings),
            (Type::Function(a, _), Type::Function(b, _)) => {
                a.len() == b.len() && self.parts().zip(given.parts()).all(|(a, b)| a.admits(b, bindings))
            }
            _ => self.unify(given).is_some(),
        }
    }

    pub fn bound(&self, bindings: &Bindings) -> Type {
        match self {
            Type::Variable(index) => bindings[*index].clone(),
            Type::List(item) => item.bound(bindings).list(),
            Type::Function(parameters, result) => Type::Function(
                parameters.iter().map(|p| p.bound(bindings)).collect(),
                result.bound(bindings).into(),
            ),
            _ => self.clone(),
        }
    }

    /// What two types have in common, with holes where they differ.
    pub fn common(&self, other: &Type) -> Type {
        match (self, other) {
            (Type::List(a), Type::List(b)) => a.common(b).list(),
            (Type::Function(a, a_result), Type::Function(b, b_result)) if a.len() == b.len() => {
                Type::Function(
                    a.iter().zip(b.iter()).map(|(a, b)| a.common(b)).collect(),
                    a_result.common(b_result).into(),
                )
            }
            _ if self == other => self.clone(),
            _ => Type::Hole,
        }
    }

    /// Whether `==` compares its values.
    pub fn is_data(&self) -> bool {
        use Type::*;
        matches!(self, Num | Angle | Bool | Str | Vec2 | Vec3 | Bounds | Hole | Error)
            || matches!(self, List(_) | Record(_)) && self.parts().all(Type::is_data)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::List(item) => write!(f, "[{item}]"),
            Type::Function(parameters, result) => {
                write!(
                    f,
                    "fn({}) -> {result}",
                    parameters.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")
                )
            }
            Type::Record(fields) => {
                let fields: Vec<String> =
                    fields.iter().map(|(name, field)| format!("{name}: {field}")).collect();
                write!(f, "{{ {} }}", fields.join(", "))
            }
            Type::Member => f.write_str("Solid, Surface or Group"),
            Type::Variable(index) => f.write_str(["T", "U"][*index]),
            Type::Hole | Type::Error => f.write_str("_"),
            simple => f.write_str(
                Type::NAMED.iter().find(|(_, known)| known == simple).map_or("_", |(name, _)| name),
            ),
        }
    }
}
