//! Functions of lists and text.

use std::rc::Rc;

use super::numbers::{lerp, reduce};
use crate::check::Type;
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call, Closure, List, Value};
use crate::field::Binary;
use crate::space::{Angle, Vec2, Vec3};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "len(list: [T]) -> Num",
        doc: "How many items a list has.",
        example: "len(0..5) == 5",
        body: |call| Ok(call.get::<Rc<List>>("list")?.len().into()),
    },
    Builtin {
        declaration: "len(text: Str) -> Num",
        doc: "How many characters a string has.",
        example: "len(\"größe\") == 5",
        body: |call| {
            let text: Rc<str> = call.get("text")?;
            call.spend(text.len() / 8)?;
            Ok(text.chars().count().into())
        },
    },
    Builtin {
        declaration: "sum(list: [Linear]) -> Linear",
        doc: "The total of a list; zero if it is empty.",
        example: "sum(1..=4) == 10 and sum([(1, 2), (3, 4)]) == (4, 6)",
        body: sum,
    },
    Builtin {
        declaration: "reverse(list: [T]) -> [T]",
        doc: "The items of a list in reverse order.",
        example: "reverse([1, 2, 3]) == [3, 2, 1]",
        body: |call| {
            let items: Rc<List> = call.get("list")?;
            call.allow_list(items.len())?;
            Ok(items.iter().rev().cloned().collect())
        },
    },
    Builtin {
        declaration: "flatten(lists: [[T]]) -> [T]",
        doc: "Joins a list of lists into one list.",
        example: "flatten([[1], [2, 3]]) == [1, 2, 3]",
        body: |call| {
            let lists: Vec<Rc<List>> = call.get("lists")?;
            call.allow_list(lists.iter().map(|list| list.len()).sum())?;
            Ok(lists.iter().flat_map(|list| list.iter().cloned()).collect())
        },
    },
    Builtin {
        declaration: "fold(list: [T], start: U, function: fn(U, T) -> U) -> U",
        doc: "Reduces a list to one value, beginning with `start`: `function` gets the value so far and the next item.",
        example: "fold(1..=4, 1, |product, x| product * x) == 24",
        body: |call| {
            let (items, function): (Rc<List>, Rc<Closure>) = (call.get("list")?, call.get("function")?);
            items
                .iter()
                .try_fold(call.get("start")?, |so_far, item| call.apply(&function, [so_far, item.clone()]))
        },
    },
    Builtin {
        declaration: "first(list: [T]) -> T",
        doc: "The first item of a list, which must not be empty.",
        example: "first([4, 5, 6]) == 4",
        body: |call| end_item(call, <[Value]>::first),
    },
    Builtin {
        declaration: "last(list: [T]) -> T",
        doc: "The last item of a list, which must not be empty.",
        example: "last([4, 5, 6]) == 6",
        body: |call| end_item(call, <[Value]>::last),
    },
    Builtin {
        declaration: "slice(list: [T], from: Num, to: Num = auto) -> [T]",
        doc: "The items from the index `from` up to `to`, which is left out, or else to the end.",
        example: "slice([4, 5, 6, 7], 1, 3) == [5, 6] and slice([4, 5, 6], 2) == [6]",
        body: |call| {
            let items: Rc<List> = call.get("list")?;
            let range = index_range(call, items.len())?;
            call.allow_list(range.len())?;
            Ok(items[range].iter().cloned().collect())
        },
    },
    Builtin {
        declaration: "slice(text: Str, from: Num, to: Num = auto) -> Str",
        doc: "The characters from the index `from` up to `to`, which is left out, or else to the end.",
        example: "slice(\"M8x1\", 0, 2) == \"M8\"",
        body: |call| {
            let text: Rc<str> = call.get("text")?;
            call.spend(text.len() / 4)?;
            let range = index_range(call, text.chars().count())?;
            Ok(text.chars().take(range.end).skip(range.start).collect::<String>().as_str().into())
        },
    },
    Builtin {
        declaration: "sort(list: [Ordered]) -> [Ordered]",
        doc: "The items of a list in ascending order. Strings are ordered by their code points.",
        example: "sort([3, 1, 2]) == [1, 2, 3]",
        body: |call| call.get("list").and_then(|keys| sorted(call, "list", keys)),
    },
    Builtin {
        declaration: "sort(list: [T], by: fn(T) -> Ordered) -> [T]",
        doc: "The items of a list in ascending order of what `by` gives for each. The sort is stable: items that tie \
              keep their order.",
        example: "sort([(1, 5), (2, 3), (3, 5)], by: |p| p.y) == [(2, 3), (1, 5), (3, 5)]",
        body: |call| {
            let (items, by): (Rc<List>, Rc<Closure>) = (call.get("list")?, call.get("by")?);
            let keys = items.iter().map(|item| call.apply(&by, [item.clone()])).collect::<Result<_>>()?;
            sorted(call, "by", keys)
        },
    },
    Builtin {
        declaration: "any(list: [Bool]) -> Bool",
        doc: "Whether some item of a list is true. For an empty list it is false.",
        example: "any([x > 2 for x in [1, 2, 3]])",
        body: |call| truth(call, Binary::Max),
    },
    Builtin {
        declaration: "all(list: [Bool]) -> Bool",
        doc: "Whether every item of a list is true. For an empty list it is true.",
        example: "not all([x > 2 for x in [1, 2, 3]])",
        body: |call| truth(call, Binary::Min),
    },
    Builtin {
        declaration: "linspace(from: Linear, to: Linear, count: Num) -> [Linear]",
        doc: "`count` evenly spaced values from `from` to `to`, both ends included.",
        example: "linspace(0, 1, 5) == [0, 0.25, 0.5, 0.75, 1]",
        body: |call| {
            let (from, to, count) = (call.get("from")?, call.get("to")?, call.whole("count", 0)?);
            let last = count.max(2) as f64 - 1.0;
            (0..call.allow_list(count)?)
                .map(|step| lerp(&from, &to, &(step as f64 / last).into(), call))
                .collect()
        },
    },
    Builtin {
        declaration: "random(seed: Num, count: Num) -> [Num]",
        doc: "`count` pseudo-random numbers, uniform from 0 up to 1. A seed gives the same numbers on every machine \
              and in every release.",
        example: "random(7, 2) == [random(7, 3)[i] for i in 0..2] and random(7, 1) != random(8, 1)",
        body: |call| {
            let (seed, count): (f64, _) = (call.get("seed")?, call.whole("count", 0)?);
            Ok((0..call.allow_list(count)?).map(|index| crate::space::random(seed, index as u64)).collect())
        },
    },
    Builtin {
        declaration: "str(value: T) -> Str",
        doc: "A value as a string, written as `print` shows it.",
        example: "\"M\" + str(4) == \"M4\" and str((1.5, 90deg / 1deg)) == \"(1.5, 90)\"",
        body: |call| {
            let text = call.get::<Settled>("value")?.0.text(call.span)?;
            call.spend(text.len())?;
            Ok(text.as_str().into())
        },
    },
    Builtin {
        declaration: "str(value: Num, decimals: Num) -> Str",
        doc: "A number as a string, rounded to exactly so many decimals. Halves go away from zero, as in `round`.",
        example: "str(2 / 3, decimals: 2) == \"0.67\" and str(5, decimals: 1) == \"5.0\"",
        body: |call| {
            let rule = format!("a whole number from 0 to {MAX_DECIMALS}");
            let decimals = call.number("decimals", rule, |count| {
                count.fract() == 0.0 && (0.0..=MAX_DECIMALS).contains(&count)
            })?;
            Ok(fixed(call.get("value")?, decimals as usize).as_str().into())
        },
    },
];

const MAX_DECIMALS: f64 = 20.0;

/// Rounds the digits that `print` shows, so that 1.005 goes up as it seems it should.
fn fixed(value: f64, decimals: usize) -> String {
    let shortest = value.abs().to_string();
    let (whole, fraction) = shortest.split_once('.').unwrap_or((&shortest, ""));
    let mut digits = format!("0{whole}{fraction:0<width$}", width = decimals + 1).into_bytes();
    let mut carries = digits[1 + whole.len() + decimals] >= b'5';
    digits.truncate(1 + whole.len() + decimals);
    for digit in digits.iter_mut().rev() {
        let next = *digit + u8::from(carries);
        carries = next > b'9';
        *digit = if carries { b'0' } else { next };
    }
    let sign = if value < 0.0 && digits.iter().any(|digit| *digit != b'0') { "-" } else { "" };
    let digits: String =
        digits.iter().skip(usize::from(digits[0] == b'0')).map(|digit| char::from(*digit)).collect();
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    format!("{sign}{whole}{}{fraction}", if decimals == 0 { "" } else { "." })
}

fn end_item(call: &mut Call, end: fn(&[Value]) -> Option<&Value>) -> Result<Value> {
    let items: Rc<List> = call.get("list")?;
    end(&items).cloned().ok_or_else(|| {
        call.fault("list", format!("this list is empty, so it has no {} item", call.signature.name))
    })
}

fn index_range(call: &mut Call, length: usize) -> Result<std::ops::Range<usize>> {
    let index = |call: &mut Call, name: &str, least: usize| {
        let rule = format!("a whole number from {least} to {length}");
        call.number(name, rule, |at| at.fract() == 0.0 && (least as f64..=length as f64).contains(&at))
            .map(|at| at as usize)
    };
    let from = index(call, "from", 0)?;
    Ok(from..if call.optional::<f64>("to")?.is_some() { index(call, "to", from)? } else { length })
}

/// The list in the order of these keys, which come from the argument `name`.
fn sorted(call: &mut Call, name: &str, keys: Vec<Value>) -> Result<Value> {
    let items: Rc<List> = call.get("list")?;
    call.allow_list(items.len())?;
    let mut keyed: Vec<(f64, Option<&str>, &Value)> = Vec::new();
    for (key, item) in keys.iter().zip(items.iter()) {
        let (number, text) = match key {
            Value::Str(text) => (0.0, Some(&**text)),
            _ => (call.known::<f64>(name, &Value::Num(key.scalars()[0].clone()))? + 0.0, None),
        };
        call.spend((1 + text.map_or(0, str::len) / 64) * items.len().ilog2() as usize / 4)?;
        keyed.push((number, text, item));
    }
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    Ok(keyed.into_iter().map(|(.., item)| item.clone()).collect())
}

fn truth(call: &mut Call, op: Binary) -> Result<Value> {
    let items: Vec<Value> = call.get("list")?;
    if items.is_empty() { Ok((op == Binary::Min).into()) } else { reduce(&items, op, call) }
}

/// A value with nothing in it that depends on the point.
struct Settled(Value);

impl crate::eval::FromValue for Settled {
    const COPIES: bool = true;

    fn from_value(value: &Value) -> Option<Settled> {
        let is_settled = match value.members() {
            Some(members) => members.iter().all(|member| Settled::from_value(member).is_some()),
            None => value.scalars().iter().all(|scalar| scalar.known().is_some()),
        };
        is_settled.then(|| Settled(value.clone()))
    }
}

fn sum(call: &mut Call) -> Result<Value> {
    let items: Vec<Value> = call.get("list")?;
    match call.signature.result {
        _ if !items.is_empty() => reduce(&items, Binary::Add, call),
        Type::Angle => Ok(Angle::degrees(0.0).into()),
        Type::Vec2 => Ok(Vec2::zeros().into()),
        Type::Vec3 => Ok(Vec3::zeros().into()),
        _ => Ok(0.0.into()),
    }
}
