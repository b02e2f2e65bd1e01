//! The types of the language.

use std::fmt;
use std::sync::Arc;

use crate::syntax::ast::{TypeExpr, TypeKind};

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Num,
    Angle,
    Bool,
    Str,
    Vec2,
    Vec3,
    Bounds,
    Curve2,
    Curve3,
    Region,
    Surface,
    Solid,
    Cage,
    Cloud,
    Group,
    List(Arc<Type>),
    Function(Arc<[Type]>, Arc<Type>),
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
    pub const NAMED: [(&str, Type); 15] = [
        ("Num", Type::Num),
        ("Angle", Type::Angle),
        ("Bool", Type::Bool),
        ("Str", Type::Str),
        ("Vec2", Type::Vec2),
        ("Vec3", Type::Vec3),
        ("Bounds", Type::Bounds),
        ("Curve2", Type::Curve2),
        ("Curve3", Type::Curve3),
        ("Region", Type::Region),
        ("Surface", Type::Surface),
        ("Solid", Type::Solid),
        ("Cage", Type::Cage),
        ("Cloud", Type::Cloud),
        ("Group", Type::Group),
    ];

    pub fn named(name: &str) -> Option<Type> {
        Type::NAMED.into_iter().find(|(known, _)| *known == name).map(|(_, found)| found)
    }

    pub fn written(written: &TypeExpr, name: &mut impl FnMut(&str, &TypeExpr) -> Type) -> Type {
        match &written.kind {
            TypeKind::Named(text) => name(text, written),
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

    pub fn item(&self) -> Option<&Type> {
        if let Type::List(item) = self { Some(item) } else { None }
    }

    /// The names of its fields, and their type.
    pub fn fields(&self) -> (&'static [&'static str], Type) {
        match self {
            Type::Vec2 => (&["x", "y"], Type::Num),
            Type::Vec3 => (&["x", "y", "z"], Type::Num),
            Type::Bounds => (&["min", "max", "size", "center"], Type::Vec3),
            _ => (&[], Type::Error),
        }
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
        first.iter().chain(last)
    }

    pub fn mentions(&self, other: &Type) -> bool {
        self == other || self.parts().any(|part| part.mentions(other))
    }

    pub fn depth(&self) -> usize {
        1 + self.parts().map(Type::depth).max().unwrap_or(0)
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
            || self.item().is_some_and(Type::is_data)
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
            Type::Member => f.write_str("Solid, Surface or Group"),
            Type::Variable(index) => f.write_str(["T", "U"][*index]),
            Type::Hole | Type::Error => f.write_str("_"),
            simple => f.write_str(
                Type::NAMED.iter().find(|(_, known)| known == simple).map_or("_", |(name, _)| name),
            ),
        }
    }
}
