//! Matches the arguments of a call to one signature, and says why they do not match.

use smallvec::SmallVec;

use super::types::{Bindings, UNBOUND};
use super::{Checker, Signature, Type};
use crate::diagnostic::{Diagnostic, Span, closest, listed, plural};
use crate::syntax::ast::{Expr, Name};

/// An argument, with as much of its type as is known.
pub struct Given<'e> {
    pub name: Option<&'e Name>,
    pub value: &'e Expr,
    pub found: Type,
}

pub struct Fit {
    /// The parameter that each argument goes to.
    pub slots: SmallVec<[Option<usize>; 6]>,
    pub bindings: Bindings,
    pub problems: SmallVec<[Problem; 4]>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Problem {
    /// These hold the index of an argument.
    Surplus(usize),
    UnknownName(usize),
    Repeated(usize),
    WrongType(usize),
    /// This holds the index of a parameter.
    Missing(usize),
}

impl Fit {
    pub fn new(signature: &Signature, given: &[Given]) -> Fit {
        let parameters = &signature.parameters;
        let mut fit = Fit { slots: SmallVec::new(), bindings: UNBOUND, problems: SmallVec::new() };
        let mut filled = SmallVec::<[bool; 16]>::from_elem(false, parameters.len());
        for (index, argument) in given.iter().enumerate() {
            let slot = match argument.name {
                Some(name) => parameters.iter().position(|parameter| parameter.name == name.text),
                None => (index < parameters.len()).then_some(index),
            };
            fit.problems.extend(match slot {
                None if argument.name.is_some() => Some(Problem::UnknownName(index)),
                None => Some(Problem::Surplus(index)),
                Some(slot) if std::mem::replace(&mut filled[slot], true) => Some(Problem::Repeated(index)),
                Some(slot) => (!parameters[slot].declared.admits(&argument.found, &mut fit.bindings))
                    .then_some(Problem::WrongType(index)),
            });
            fit.slots.push(slot);
        }
        // A misspelt name is most likely the one that is missing.
        if !fit
            .problems
            .iter()
            .any(|problem| matches!(problem, Problem::UnknownName(_) | Problem::Repeated(_)))
        {
            fit.problems.extend(
                (0..parameters.len())
                    .filter(|slot| !filled[*slot] && parameters[*slot].default.is_none())
                    .map(Problem::Missing),
            );
        }
        fit
    }

    /// A quick look at the first argument, which rules out most overloads.
    pub fn is_possible(signature: &Signature, given: &[Given]) -> bool {
        let first = given.first().filter(|first| first.name.is_none()).zip(signature.parameters.first());
        first.is_none_or(|(first, parameter)| parameter.declared.takes(&first.found))
    }

    /// Whether the first parameter gets what it wants, which is what picks a user's function.
    pub fn suits_first(&self) -> bool {
        match self.slots.iter().position(|slot| *slot == Some(0)) {
            Some(argument) => !self.problems.contains(&Problem::WrongType(argument)),
            None => self.problems.is_empty(),
        }
    }

    /// How far the call is from this signature. The first argument says most about what was meant.
    pub fn distance(&self) -> usize {
        self.problems.iter().map(|problem| if *problem == Problem::WrongType(0) { 5 } else { 2 }).sum()
    }
}

impl Checker<'_> {
    /// The errors for a call that fits none of `signatures`, told against the nearest.
    pub(super) fn misfit(
        &self,
        signatures: &[&Signature],
        given: &[Given],
        callee: Span,
        call: Span,
    ) -> Vec<Diagnostic> {
        let fits: Vec<(&Signature, Fit)> =
            signatures.iter().map(|signature| (*signature, Fit::new(signature, given))).collect();
        let convertible = |(signature, fit): &(&Signature, Fit)| match fit.problems.first() {
            Some(Problem::WrongType(at)) => self
                .conversion(given[*at].value.span, &given[*at].found, &wanted(signature, fit, *at))
                .is_some(),
            _ => false,
        };
        let Some((nearest, fit)) = fits.iter().min_by_key(|pair| (pair.1.distance(), !convertible(pair)))
        else {
            return Vec::new();
        };
        let name = &nearest.name;
        let parameter = |slot: usize| match nearest.parameters[slot].name.as_str() {
            "" => format!("argument {}", slot + 1),
            name => format!("`{name}`"),
        };
        let explain = |problem: &Problem| match *problem {
            Problem::Surplus(at) => {
                let most =
                    if nearest.parameters.iter().any(|p| p.default.is_some()) { "at most " } else { "" };
                let message = format!(
                    "`{name}` takes {most}{}, but this call has {}",
                    plural(nearest.parameters.len(), "argument"),
                    given.len()
                );
                Diagnostic::error(given[at].value.span, message).label("one too many")
            }
            Problem::UnknownName(at) => {
                let Name { text, span } = given[at].name.expect("only a named argument has an unknown name");
                let names = || nearest.parameters.iter().map(|parameter| parameter.name.as_str());
                let guess = closest(text, names())
                    .or_else(|| names().find(|name| text.len() == 1 && name.starts_with(text.as_str())));
                let halve = (matches!(text.as_str(), "d" | "diameter")
                    && names().any(|name| name == "radius"))
                .then(|| "give half of it as `radius`".to_string());
                Diagnostic::error(*span, format!("`{name}` has no parameter `{text}`"))
                    .maybe_hint(halve.or(guess.map(|guess| format!("did you mean `{guess}`?"))))
            }
            Problem::Repeated(at) => {
                let first = fit.slots.iter().position(|slot| *slot == fit.slots[at]).unwrap_or(at);
                Diagnostic::error(
                    given[at].value.span,
                    format!("{} is given twice", parameter(fit.slots[at].unwrap_or(0))),
                )
                .label("again here")
                .related(given[first].value.span, "first here")
            }
            Problem::WrongType(at) => {
                let (Given { value, found, .. }, slot) = (&given[at], fit.slots[at].unwrap_or(0));
                let mut accepted: Vec<String> = Vec::new();
                for (signature, other) in fits.iter().filter(|(_, other)| other.problems == fit.problems) {
                    let text = format!("`{}`", wanted(signature, other, at));
                    accepted.extend((!accepted.contains(&text)).then_some(text));
                }
                Diagnostic::error(
                    value.span,
                    format!(
                        "`{name}` expects {} for {}, found `{found}`",
                        listed(&accepted, "or"),
                        parameter(slot)
                    ),
                )
                .label(format!("this is `{found}`"))
                .maybe_hint(self.conversion(value.span, found, &wanted(nearest, fit, at)))
            }
            Problem::Missing(_) => {
                let missing = fit.problems.iter().filter_map(|p| {
                    if let Problem::Missing(slot) = p { Some(parameter(*slot)) } else { None }
                });
                let span = Span { start: callee.start, ..call };
                Diagnostic::error(
                    span,
                    format!("this call of `{name}` lacks {}", listed(&missing.collect::<Vec<_>>(), "and")),
                )
            }
        };
        // After one argument that is out of place, the types of the rest say little.
        let only_types = fit
            .problems
            .iter()
            .all(|problem| matches!(problem, Problem::WrongType(_) | Problem::UnknownName(_)));
        let shown = if only_types && signatures.len() == 1 { fit.problems.len() } else { 1 };
        let note = if signatures.len() == 1 {
            format!("it is `{nearest}`")
        } else {
            format!("the nearest form is `{nearest}`")
        };
        let advice = match (&nearest.parameters[..], given) {
            ([only], [first, _, ..]) if only.declared.item() == Some(&first.found) => {
                Some(format!("put them all in one list: `{name}([a, b])`"))
            }
            (
                _,
                [
                    Given { found: Type::Solid | Type::Surface | Type::Group, .. },
                    Given { found: Type::Angle, .. },
                    ..,
                ],
            ) if name == "rotate" => Some("say which axis: `rotate_x`, `rotate_y` or `rotate_z`".into()),
            _ => given.first().and_then(|first| advice(name, &first.found, given.len())).map(String::from),
        };
        let advised = |mut error: Diagnostic| {
            advice.iter().for_each(|advice| error.hints = vec![advice.clone()]);
            error.note(&note)
        };
        fit.problems.iter().take(shown).map(explain).map(advised).collect()
    }
}

/// How to do what a call of a built-in with this first argument was probably meant to.
fn advice(name: &str, first: &Type, count: usize) -> Option<&'static str> {
    Some(match (name, first, first.item()) {
        ("loft", _, Some(Type::Region)) if count == 1 => {
            "say where each region lies: `loft([a, b], [0, 10])`, or give a list of planes"
        }
        ("loft", Type::Region, _) => {
            "put the regions in a list, and their heights in another: `loft([a, b], [0, 10])`"
        }
        ("fillet" | "chamfer", Type::Curve2, _) => {
            "the corners of a region can be cut, so make one first with `.close()`"
        }
        ("fillet" | "chamfer", _, Some(Type::Vec2)) => "make a region of the points first, with `polygon`",
        ("chamfer", Type::Solid, _) => "chamfer the region before you `extrude` or `revolve` it",
        ("fillet" | "chamfer", Type::Surface | Type::Group | Type::Curve3, _) => {
            "`fillet` and `chamfer` cut the corners of a region; `fillet` and `round_edges` also round a solid"
        }
        ("on", Type::Region, _) => {
            "a region stays on XY, so give it a height first: `extrude(region, 5).on(plane)`"
        }
        _ => return None,
    })
}

/// The type that a signature wants for an argument.
pub fn wanted(signature: &Signature, fit: &Fit, argument: usize) -> Type {
    fit.slots[argument].map_or(Type::Hole, |slot| signature.parameters[slot].declared.bound(&fit.bindings))
}
