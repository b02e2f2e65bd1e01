//! What is done to chosen faces and edges: fillets, chamfers, drafts, offsets, shells and paint.
//!
//! The choice is found again in the mesh at hand by its landmarks. If a size does not fit, the largest that does is found
//! by bisection.

mod blend;
mod moving;
mod shell;

use super::fault::{Fault, Meshed};
use super::offset;
use crate::brep::{Brep, Join};
use crate::diagnostic::{Diagnostic, Span, place, rounded, rounded_down};
use crate::mesh::{Closure, Face, Mesh};
use crate::scene::{Change, Detail, Profile};
use crate::space::{Vec3, distinct, epsilon};
use moving::{Draft, Moved, Shift, as_half_spaces};

/// The halvings that find the largest size, which is at least this share of the one given.
const HALVINGS: usize = 17;
const LEAST_SHARE: f64 = 1e-12;
/// A size is no longer looked for below this many allowances.
const LEAST_SIZE: f64 = 2.0;

/// What is wanted of an attempt.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Solid,
    /// Only whether it fits, as far as that can be told cheaply.
    Check,
}

/// Why an attempt has failed, and where.
#[derive(Clone)]
struct Misfit {
    at: Vec3,
    trouble: Trouble,
}

#[derive(Clone)]
enum Trouble {
    Size,
    /// So many faces meet here that no shape is known for it.
    Corner,
    /// A face that moves is tangent to one that does not follow.
    Tangent,
    /// The tool of a blend has left a skin, a fin or a crack.
    Skin,
    /// The round join of a shell has no room.
    RoundJoin,
    Fault(Fault),
}

impl Misfit {
    fn at(at: Vec3) -> Misfit {
        Misfit { at, trouble: Trouble::Size }
    }
}

pub fn detailed(
    solid: Mesh,
    Detail { landmarks, change }: &Detail,
    allowance: f64,
    span: Span,
) -> Meshed<Mesh> {
    let brep = Brep::new(solid, allowance);
    let chosen = match change {
        Change::Blend(_) => distinct(brep.edges_at(landmarks, f64::INFINITY).into_iter().flatten()),
        _ => brep.faces_at(landmarks),
    };
    if chosen.is_empty() {
        let error = Diagnostic::error(span, "what was chosen here is lost at the tolerance of this mesh");
        return Err(Fault::Reported(error.hint("lower the tolerance")));
    }
    attempt(&brep, &chosen, change, Goal::Solid).map_err(|misfit| match misfit.trouble {
        Trouble::Fault(fault) => fault,
        _ => Fault::Reported(explain(&brep, &chosen, change, misfit, span)),
    })
}

/// The closing of a solid if the radius is positive, and else its opening. Fillets are much quicker than two offsets, so
/// they are used wherever they give the same.
pub fn rolled(mut solid: Mesh, radius: f64, allowance: f64) -> Meshed<Mesh> {
    if solid.is_empty() {
        return Ok(solid);
    }
    solid.make_edges_true();
    let brep = Brep::new(solid, allowance);
    let join = if radius > 0.0 { Join::Concave } else { Join::Convex };
    blend::rolled(&brep, join, radius.abs()).map_or_else(|| offset::rolled(&brep, radius, allowance), Ok)
}

fn attempt(brep: &Brep, chosen: &[u32], change: &Change, goal: Goal) -> Result<Mesh, Misfit> {
    let shifts = |is_chosen: &dyn Fn(u32) -> bool, shift: Shift| -> Vec<Shift> {
        (0..brep.faces.len() as u32).map(|face| if is_chosen(face) { shift } else { Shift::Kept }).collect()
    };
    let is_chosen = |face: u32| chosen.binary_search(&face).is_ok();
    match change {
        Change::Blend(profile) => blend::blended(brep, chosen, profile, goal),
        Change::Shell(wall) => shell::shell(brep, chosen, *wall, goal),
        Change::Draft { angle, plane } => {
            let walls = with_tangent_walls(brep, chosen, &plane.normal);
            let shifts =
                shifts(&|face| walls[face as usize], Shift::Draft(Draft { plane: *plane, angle: *angle }));
            let moved = Moved::new(brep, &shifts).and_then(|moved| moved.plain());
            moved.or_else(|misfit| as_half_spaces(brep, &shifts).ok_or(misfit))
        }
        Change::Offset(distance) => {
            let shifts = shifts(&is_chosen, Shift::Offset(*distance));
            let solid = |moved: Moved| match moved.plain() {
                // Each face may break through once or twice. More holes than that are pinholes.
                Err(misfit) if moved.reversal.is_none() && goal == Goal::Solid => {
                    let most = brep.mesh.count_shells_and_handles() + 2 * chosen.len();
                    moved
                        .trimmed()
                        .ok()
                        .filter(|solid| solid.count_shells_and_handles() <= most)
                        .ok_or(misfit)
                }
                plain => plain,
            };
            Moved::new(brep, &shifts)
                .and_then(solid)
                .and_then(|solid| {
                    solid.unpaired_edge(Closure::Solid).map_or(Ok(solid), |at| Err(Misfit::at(at)))
                })
                .or_else(|misfit| as_half_spaces(brep, &shifts).ok_or(misfit))
        }
        Change::Paint(material) => {
            let mut mesh = brep.mesh.copy();
            let unpainted = mesh.faces.len() as u32;
            mesh.faces.extend(
                brep.mesh.faces.iter().map(|face| Face { material: Some(*material), ..face.clone() }),
            );
            let triangles = chosen.iter().flat_map(|face| &brep.face(*face).triangles);
            triangles.for_each(|index| mesh.triangles[*index as usize].face += unpainted);
            mesh.compact();
            Ok(mesh)
        }
    }
}

/// For each face, whether it is chosen, or runs on smoothly from one that is and stands along a direction.
fn with_tangent_walls(brep: &Brep, chosen: &[u32], up: &Vec3) -> Vec<bool> {
    let stands = |face: u32| {
        let normal = |index: &u32| {
            Some(brep.tangent_plane(face, &brep.mesh.centroid(brep.mesh.triangle(*index)))?.normal)
        };
        brep.face(face)
            .triangles
            .iter()
            .filter_map(normal)
            .all(|normal| normal.dot(up).abs() <= epsilon::KINK)
    };
    let mut is_wall = vec![false; brep.faces.len()];
    let mut pending = chosen.to_vec();
    while let Some(face) = pending.pop() {
        if !std::mem::replace(&mut is_wall[face as usize], true) {
            pending.extend(
                brep.tangent_neighbours(face).filter(|other| !is_wall[*other as usize] && stands(*other)),
            );
        }
    }
    is_wall
}

fn explain(brep: &Brep, chosen: &[u32], change: &Change, misfit: Misfit, span: Span) -> Diagnostic {
    let (what, unit) = match change {
        Change::Blend(Profile::Round(_)) => ("a radius", ""),
        Change::Blend(Profile::Chamfer { .. }) => ("a chamfer", ""),
        Change::Draft { .. } => ("a draft", "deg"),
        Change::Shell(_) => ("a thickness", ""),
        Change::Offset(_) | Change::Paint(_) => ("an offset", ""),
    };
    let error = |message: String| Diagnostic::error(span, message);
    if matches!(misfit.trouble, Trouble::Tangent) {
        return error(format!(
            "a face that moves runs smoothly into one that does not, at {}",
            place(misfit.at)
        ))
        .hint("choose that face too, or round the edge afterwards");
    } else if matches!(misfit.trouble, Trouble::Corner) {
        return error(format!("too many faces meet at {} for {what} there", place(misfit.at)))
            .hint("do this before the faces are brought together, or move them apart");
    }
    let size = change.size();
    let attempt = |size: f64, goal: Goal| attempt(brep, chosen, &change.resized(size), goal).err();
    let goal = if attempt(size, Goal::Check).is_some() { Goal::Check } else { Goal::Solid };
    let (largest, last) = largest_size(size, LEAST_SIZE * brep.allowance, |size| attempt(size, goal));
    let at = last.as_ref().unwrap_or(&misfit).at;
    let part = match change {
        Change::Blend(_) => brep.edges_at(&[at], f64::INFINITY)[0].map(|edge| brep.describe_edge(edge)),
        _ => None,
    };
    let part = part.unwrap_or_else(|| format!("at {}", place(at)));
    let advice = match largest {
        Some(largest) => format!("the largest that fits is {}{unit}", rounded_down(largest)),
        None => "nor does any smaller one".into(),
    };
    let error = error(format!("{what} of {}{unit} does not fit {part}; {advice}", rounded(size)));
    error.maybe_hint(
        matches!(misfit.trouble, Trouble::RoundJoin).then_some("`join: \"miter\"` needs less room"),
    )
}

/// The largest size below one that fails, unless that is under `least`, and the failure just above it.
fn largest_size(
    size: f64,
    least: f64,
    failure: impl Fn(f64) -> Option<Misfit>,
) -> (Option<f64>, Option<Misfit>) {
    let (mut good, mut bad, mut last) = (size / 2.0, size, None);
    while let Some(misfit) = failure(good) {
        (bad, last) = (good, Some(misfit));
        good /= if good > size * epsilon::KINK { 2.0 } else { 8.0 };
        if good < least.max(size * LEAST_SHARE) {
            return (None, last);
        }
    }
    for _ in 0..HALVINGS {
        let middle = (good + bad) / 2.0;
        match failure(middle) {
            None => good = middle,
            misfit => (bad, last) = (middle, misfit),
        }
    }
    // A limit is mostly a round number, which the halvings stop just short of. A round that uses up its faces may fit where
    // one a little smaller does not.
    let unit = libm::pow(10.0, libm::log10(bad).floor() - 1.0);
    let rounds = [(bad / unit).ceil() * unit, rounded_down(bad).parse().unwrap_or(good)];
    let fits = |round: &f64| good < *round && *round < size && failure(*round).is_none();
    (Some(rounds.into_iter().find(fits).unwrap_or(good)), last)
}
