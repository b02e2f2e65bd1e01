//! Says which faces of a body are left as facets, and which expressions they come from.

use rustc_hash::FxHashSet;

use super::faces::Footing;
use super::layout::Layout;
use crate::diagnostic::{Diagnostic, Span, place, plural};
use crate::scene::{Discrete, Kind, Shape};
use crate::space::{Affine, Bounds, Vec3, deeper};

/// So many causes are pointed at.
const MAX_CAUSES: usize = 3;

#[derive(Default)]
pub struct Faceting {
    /// How many facets stand for faces whose surface is not known.
    unknown: usize,
    /// What those come from.
    causes: Vec<(Span, &'static str)>,
    given_up: Vec<GivenUp>,
}

/// The faces of one expression that could not be recovered.
struct GivenUp {
    source: Span,
    /// Where that failed for the first.
    at: Vec3,
    faces: usize,
    facets: usize,
}

/// Each node once, parents first.
fn nodes<'a>(shape: &'a Shape, mut descends: impl FnMut(&'a Shape) -> bool) {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![shape]);
    while let Some(shape) = pending.pop() {
        if descends(shape) {
            pending.extend(shape.children.iter().rev().filter(|child| seen.insert(child.digest)));
        }
    }
}

/// The widest gap between the surfaces of anything in a shape that was read from a file.
pub fn gap_of_files(shape: &Shape) -> f64 {
    let mut gap: f64 = 0.0;
    nodes(shape, |node| {
        if let Kind::Discrete(Discrete::Exact { body, .. }) = &node.kind {
            gap = gap.max(body.gap);
        }
        true
    });
    gap
}

/// The innermost expression that alone reaches a point.
fn source(shape: &Shape, point: Vec3, margin: f64) -> Span {
    let point = if let Kind::Placed(placement) = &shape.kind {
        placement.inverse().map_or(point, |back| back.point(&point))
    } else {
        point
    };
    let reaches =
        |child: &&Shape| child.extent.is_none_or(|extent| extent.grown(margin).holds(&Bounds::of([point])));
    let keeps_faces = matches!(
        shape.kind,
        Kind::Placed(_)
            | Kind::Named(_)
            | Kind::Painted(_)
            | Kind::Tolerance(_)
            | Kind::Boolean(_)
            | Kind::Cut { .. }
    );
    match shape.children.iter().filter(reaches).collect::<Vec<_>>()[..] {
        [only] if keeps_faces => deeper(|| source(only, point, margin)),
        _ => shape.span,
    }
}

impl Faceting {
    /// `placement` leads from the shape's coordinates to the layout's.
    pub(super) fn new(layout: &Layout, shape: &Shape, placement: Affine) -> Faceting {
        let mut counts = vec![0; layout.faces.all.len()];
        layout.regions.iter().for_each(|region| counts[region.face as usize] += 1);
        let source = |at: Vec3| {
            source(
                shape,
                placement.inverse().map_or(at, |back| back.point(&at)),
                layout.faces.precision.allowance,
            )
        };
        let mut faceting = Faceting::default();
        let mut inside = None;
        for (face, count) in layout.faces.all.iter().zip(counts) {
            match face.footing {
                Footing::Exact(..) => {}
                Footing::GivenUp(at) => {
                    let source = source(at);
                    match faceting.given_up.iter_mut().find(|known| known.source == source) {
                        Some(known) => (known.faces, known.facets) = (known.faces + 1, known.facets + count),
                        None => faceting.given_up.push(GivenUp { source, at, faces: 1, facets: count }),
                    }
                }
                Footing::Unknown => {
                    faceting.unknown += count;
                    let mesh = &layout.faces.mesh;
                    inside = inside
                        .or(face.triangles.first().map(|triangle| mesh.centroid(mesh.triangle(*triangle))));
                }
            }
        }
        let Some(inside) = inside else { return faceting };
        nodes(shape, |node| {
            let cause = match node.kind {
                _ if node.is_field() => Some("this is meshed as a field"),
                Kind::Discrete(Discrete::Exact { .. }) => None,
                Kind::Discrete(_) | Kind::Reworked(_) => Some("this is a mesh"),
                _ => None,
            };
            faceting.causes.extend(cause.map(|cause| (node.span, cause)));
            cause.is_none()
        });
        if faceting.causes.is_empty() {
            faceting.causes.push((source(inside), "this has faces without an exact surface"));
        }
        faceting
    }

    pub(super) fn is_empty(&self) -> bool {
        self.unknown == 0 && self.given_up.is_empty()
    }

    /// `subject` names the body, and `placement` leads to the world.
    pub fn warnings(&self, subject: &str, placement: &Affine) -> Vec<Diagnostic> {
        let unknown = self.causes.split_first().map(|((span, cause), others)| {
            let warning = Diagnostic::warning(
                *span,
                format!("{subject} is written to STEP with {}", plural(self.unknown, "flat facet")),
            )
            .label(*cause);
            let warning = others
                .iter()
                .take(MAX_CAUSES - 1)
                .fold(warning, |warning, (span, cause)| warning.related(*span, *cause));
            warning.hint("a larger tolerance gives fewer")
        });
        let given_up = self.given_up.iter().map(|GivenUp { source, at, faces, facets }| {
            let faces =
                if *faces == 1 { "a curved face".into() } else { format!("{faces} curved faces, the first") };
            let message =
                format!("{subject} is written to STEP with {} for {faces}", plural(*facets, "flat facet"));
            Diagnostic::warning(*source, format!("{message} at {}", place(placement.point(at))))
                .note("its exact edges could not be found there")
                .hint("faces that graze each other are the usual cause; moving one slightly may avoid it")
        });
        unknown.into_iter().chain(given_up).collect()
    }
}
