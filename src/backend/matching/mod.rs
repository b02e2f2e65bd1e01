//! Matched facets: curved faces that coincide or touch are meshed with the same vertices there.
//!
//! Two polygons on one circle cross at every side unless their vertices agree, and a boolean of them is full of
//! shards and tunnels. So before a CSG tree is planned its round faces are described as surfaces of revolution
//! (`leaf.rs`), their contacts are found (`contact.rs`), and each group in contact gets common stations
//! (`groups.rs`, `circles.rs`). Only a leaf whose usual mesh does not suit its group is replaced, so other subtrees
//! keep their digests, and copies still share a mesh.

mod circles;
mod contact;
mod groups;
mod leaf;
mod segment;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::operand::Context;
use super::tolerance::{INPUT_SHARE, LocalTolerance};
use crate::diagnostic::Result;
use crate::scene::{Effect, Kind, Shape};
use crate::space::{Affine, Digest, Mat3, deeper};
use contact::Placed;
use leaf::RoundLeaf;

/// The most round leaves, and the most spindles, that are matched at once, counting each repetition.
const MAX_OCCURRENCES: usize = 200_000;
/// A sphere's frame is rounded to so many parts, so that turned copies get the very same one.
const FRAME_PARTS: f64 = (1u64 << 42) as f64;

#[derive(Default)]
pub struct Matcher {
    /// How many round leaves each subtree has.
    counts: FxHashMap<Digest, usize>,
    leaves: FxHashMap<Digest, Option<Arc<RoundLeaf>>>,
}

/// One copy of a round leaf.
struct Occurrence<'a> {
    shape: &'a Shape,
    leaf: Option<Arc<RoundLeaf>>,
    placement: Affine,
}

/// Whether the faces of a node's children reach its own mesh, with their shapes kept.
pub fn is_transparent(kind: &Kind) -> bool {
    match kind {
        Kind::Placed(placement) => placement.uniform_scale().is_some(),
        Kind::Boolean(_) | Kind::Cut { .. } | Kind::Hull(_) | Kind::Complement | Kind::Group => true,
        Kind::Named(_) | Kind::Painted(_) | Kind::Tolerance(_) | Kind::Detailed(_) => true,
        // A rolling ball keeps the facets that it does not change.
        Kind::Effect(Effect::Round(_)) => true,
        _ => false,
    }
}

impl Matcher {
    /// The same shapes, with matched facets. Nothing if they have too many leaves to be taken at once.
    pub fn matched(&mut self, shapes: &[&Shape], context: Context) -> Result<Option<Vec<Shape>>> {
        if shapes.iter().map(|shape| self.count(shape)).fold(0, usize::saturating_add) > MAX_OCCURRENCES {
            return Ok(None);
        }
        let mut occurrences = Vec::new();
        for shape in shapes {
            self.gather(shape, &Affine::IDENTITY, context, &mut occurrences);
        }
        let leaves = occurrences.iter().filter_map(|occurrence| occurrence.leaf.as_ref());
        if leaves.map(|leaf| leaf.spindles.len()).sum::<usize>() > MAX_OCCURRENCES {
            return Ok(None);
        }
        let replacements = replacements(&occurrences)?;
        let mut next = 0;
        shapes
            .iter()
            .map(|shape| self.rewritten(shape, &mut next, &replacements))
            .collect::<Result<_>>()
            .map(Some)
    }

    fn count(&mut self, shape: &Shape) -> usize {
        if let Some(count) = self.counts.get(&shape.digest) {
            return *count;
        }
        let count = if is_transparent(&shape.kind) {
            shape.children.iter().map(|child| deeper(|| self.count(child))).fold(0, usize::saturating_add)
        } else {
            usize::from(leaf::may_be_round(&shape.kind))
        };
        self.counts.insert(shape.digest, count);
        count
    }

    fn gather<'a>(
        &mut self,
        shape: &'a Shape,
        placement: &Affine,
        context: Context,
        found: &mut Vec<Occurrence<'a>>,
    ) {
        if self.count(shape) == 0 {
            return;
        }
        let (placement, context) = match &shape.kind {
            Kind::Placed(inner) => (placement.after(inner), context),
            Kind::Tolerance(tolerance) => (*placement, Context { tolerance: *tolerance, ..context }),
            Kind::Effect(_) => {
                (*placement, Context { tolerance: INPUT_SHARE * context.tolerance, ..context })
            }
            _ => (*placement, context),
        };
        if shape.children.is_empty() {
            let tolerance = LocalTolerance::new(context.to_world * placement.linear, context.tolerance);
            let key = tolerance.digester().digests([shape.digest]).finish();
            let leaf =
                self.leaves.entry(key).or_insert_with(|| RoundLeaf::new(shape, &tolerance).map(Arc::new));
            found.push(Occurrence { shape, leaf: leaf.clone(), placement });
        }
        for child in &shape.children {
            deeper(|| self.gather(child, &placement, context, found));
        }
    }

    /// `next` counts the occurrences that have been passed.
    fn rewritten(
        &mut self,
        shape: &Shape,
        next: &mut usize,
        replacements: &BTreeMap<usize, Shape>,
    ) -> Result<Shape> {
        let within = *next..*next + self.count(shape);
        let result = match replacements.range(within.clone()).next() {
            None => shape.clone(),
            Some((_, replacement)) if shape.children.is_empty() => replacement.clone(),
            Some(_) => {
                let children =
                    shape.children.iter().map(|child| deeper(|| self.rewritten(child, next, replacements)));
                Shape::new(shape.kind.clone(), children.collect::<Result<_>>()?, shape.span)?
            }
        };
        *next = within.end;
        Ok(result)
    }
}

/// What takes the place of each occurrence that must change.
fn replacements(occurrences: &[Occurrence]) -> Result<BTreeMap<usize, Shape>> {
    let mut spindles = Vec::new();
    for (index, Occurrence { leaf, placement, .. }) in occurrences.iter().enumerate() {
        let Some(leaf) = leaf else { continue };
        spindles.extend(leaf.spindles.iter().map(|spindle| Placed::new(index, leaf, spindle, placement)));
    }
    let contacts = contact::contacts(&mut spindles);
    let mut replacements = BTreeMap::new();
    for (index, stations) in groups::stations(&spindles, &contacts) {
        let Occurrence { shape, placement, .. } = &occurrences[index];
        let placed = &spindles[spindles.partition_point(|placed| placed.occurrence < index)];
        let mut frame = placed.spindle.frame;
        if placed.is_sphere() {
            frame.linear = seen_from(&placed.axes, placement);
        }
        replacements.insert(index, placed.leaf.faceted(shape, frame, stations)?);
    }
    Ok(replacements)
}

/// Unit vectors in the coordinates of what has this placement.
fn seen_from(axes: &Mat3, placement: &Affine) -> Mat3 {
    let turned = placement.linear.tr_mul(axes) / placement.linear.column(0).norm();
    turned.map(|entry| (entry * FRAME_PARTS).round() / FRAME_PARTS + 0.0)
}
