//! Hints for a value of the wrong type.

use super::{Checker, Type};
use crate::diagnostic::{Span, closest};

/// The first way in which one record's fields are not another's.
fn field_difference(found: &Type, wanted: &Type) -> Option<String> {
    let missing: Vec<_> =
        wanted.fields().into_iter().filter(|(name, _)| found.field(name).is_none()).collect();
    for (name, given) in found.fields() {
        match (wanted.field(&name), closest(&name, missing.iter().map(|(name, _)| name.as_str()))) {
            (None, Some(guess)) => return Some(format!("did you mean `{guess}` for the field `{name}`?")),
            (None, None) => return Some(format!("the field `{name}` is one too many")),
            (Some((_, declared)), _) if declared.unify(&given).is_none() => {
                return Some(format!("the field `{name}` must be `{declared}`, but it is `{given}`"));
            }
            _ => {}
        }
    }
    missing.first().map(|(name, declared)| format!("it lacks the field `{name}: {declared}`"))
}

impl Checker<'_> {
    /// How the user might turn the `found` at `span` into a `wanted`.
    pub(super) fn conversion(&self, span: Span, found: &Type, wanted: &Type) -> Option<String> {
        let text = Some(self.sources.text(span)).filter(|text| text.len() <= 40 && !text.contains('\n'));
        let operand = match text {
            Some(text) if text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) => text.into(),
            Some(text) => format!("({text})"),
            None => "(...)".to_string(),
        };
        Some(match (found, wanted) {
            (Type::Num, Type::Angle) => {
                match text.filter(|text| text.parse::<f64>().is_ok_and(f64::is_finite)) {
                    Some(literal) => format!("an angle needs a unit: write `{literal}deg`"),
                    None => format!("an angle needs a unit: write `{operand} * 1deg` or `{operand} * 1rad`"),
                }
            }
            (Type::Angle, Type::Num) => format!("divide by a unit to get a number: `{operand} / 1deg`"),
            (Type::Num, Type::Bool) => format!("compare it: `{operand} != 0`"),
            (Type::Num | Type::Angle | Type::Bool | Type::Vec2 | Type::Vec3, Type::Str) => {
                format!("make it text: `str({})`", text?)
            }
            (Type::Vec2, Type::Vec3) => "a point in space has three coordinates: `(x, y, z)`".into(),
            (Type::Vec3, Type::Vec2) => "a point in the plane has two coordinates: `(x, y)`".into(),
            (Type::List(item), Type::Vec2 | Type::Vec3) if **item == Type::Num => {
                "a vector is written in round brackets: `(x, y, z)`".into()
            }
            (Type::List(item), Type::Solid | Type::Region) if **item == *wanted => {
                "make one shape of the list with `union`".into()
            }
            (Type::List(item), Type::Surface) if **item == *wanted => {
                "make one surface of the list with `sew`".into()
            }
            (Type::Record(_), Type::Record(_)) => field_difference(found, wanted)?,
            (Type::Vec2 | Type::Vec3 | Type::List(_), Type::Record(fields)) => {
                let fields: Vec<String> = fields.iter().map(|(name, _)| format!("{name}: ...")).collect();
                format!("a record names its fields: `{{ {} }}`", fields.join(", "))
            }
            (Type::Str, Type::Plane) => format!("make a plane of it: `plane({})`", text?),
            (Type::Curve2, Type::Curve3) => "put it in space with `.lift()`".into(),
            (Type::Curve2, Type::Region) => "fill a closed curve with `region`, or any with `close`".into(),
            (Type::Region, Type::Curve2) => "take its edge with `outlines(...)[0]`".into(),
            (Type::Region, Type::Solid) => "give it a height with `extrude`".into(),
            (Type::List(a), Type::List(b)) if (&**a, &**b) == (&Type::Curve2, &Type::Curve3) => {
                "put each curve in space with `.lift(z)`".into()
            }
            (Type::List(a), Type::List(b)) if matches!((&**a, &**b), (Type::Record(_), Type::Record(_))) => {
                field_difference(a, b)?
            }
            (Type::Surface, Type::Solid) => "a closed surface becomes a solid with `solid`".into(),
            (Type::List(item), _) if item.item().is_some() && **item == *wanted => {
                "remove one level of nesting with `flatten`".into()
            }
            (_, Type::List(item)) if **item == *found => format!("put it in a list: `[{}]`", text?),
            (Type::Function(..), _) if !matches!(wanted, Type::Function(..)) => {
                format!("call it: `{operand}(...)`")
            }
            _ => return None,
        })
    }
}
