//! What open lines cut off from the outside, together with each other and with the outlines that they land on.
//!
//! A contact is where the end of a line lies on another line or on an outline. Lines without contacts at two places
//! are pruned, which may take contacts from others. Each connected set of the rest gives its silhouette.

use std::collections::BTreeMap;

use super::Line;
use crate::region::Region;
use crate::space::{Bounds, Bvh, DisjointSets, Vec3};
use crate::spline::{Impossible, NurbsCurve, Pieces};

struct Contact {
    line: usize,
    /// 0 for its start.
    end: usize,
    /// A line, or an outline counted after all the lines.
    target: usize,
    at: Vec3,
}

/// The areas outside the outlines, and for each line that was pruned an end that is loose.
pub fn cut_off(
    lines: &mut [Line],
    outlines: &[Region],
    gap: f64,
) -> Result<(Vec<Region>, Vec<Option<Vec3>>), Impossible> {
    if lines.is_empty() {
        return Ok(Default::default());
    }
    let mut contacts = contacts(lines, outlines, gap);
    let loose_ends = prune(lines, &contacts, gap);
    let is_live = |item: usize| loose_ends.get(item).is_none_or(Option::is_none);
    contacts.retain(|contact| is_live(contact.line) && is_live(contact.target));
    let mut sets = DisjointSets::new(lines.len() + outlines.len());
    contacts.iter().for_each(|contact| sets.join(contact.line as u32, contact.target as u32));
    for of_end in contacts.chunk_by(|a, b| (a.line, a.end) == (b.line, b.end)) {
        let (line, end) = (of_end[0].line, of_end[0].end);
        let from = lines[line].ends()[end];
        let nearest = of_end.iter().min_by(|a, b| (a.at - from).norm().total_cmp(&(b.at - from).norm()));
        lines[line].move_end(end, nearest.map_or(from, |contact| contact.at));
    }
    let mut connected = BTreeMap::<u32, Vec<usize>>::new();
    for item in (0..lines.len() + outlines.len()).filter(|item| is_live(*item)) {
        connected.entry(sets.find(item as u32)).or_default().push(item);
    }
    let mut panels = Vec::new();
    for items in connected.values().filter(|items| items[0] < lines.len()) {
        let (open, closed) = items.split_at(items.partition_point(|item| *item < lines.len()));
        let closed: Vec<&Region> = closed.iter().map(|item| &outlines[item - lines.len()]).collect();
        let curves = open
            .iter()
            .flat_map(|line| &lines[*line].curves)
            .chain(closed.iter().flat_map(|all| all.curves()));
        let whole = Region::silhouette(curves.flat_map(NurbsCurve::smooth_parts).collect())?;
        panels.push(whole.difference(&Region::union(&closed)?)?);
    }
    panels.retain(|panel| !panel.is_empty());
    Ok((panels, loose_ends))
}

/// In the order of their ends.
fn contacts(lines: &[Line], outlines: &[Region], gap: f64) -> Vec<Contact> {
    let of_lines = lines.iter().map(|line| line.curves.iter().collect::<Vec<_>>());
    let owners = of_lines.chain(outlines.iter().map(|outline| outline.curves().collect())).enumerate();
    // Each curve, with its owner and its place there.
    let curves: Vec<(usize, usize, &NurbsCurve)> = owners
        .flat_map(|(owner, curves)| {
            curves.into_iter().enumerate().map(move |(index, curve)| (owner, index, curve))
        })
        .collect();
    let bvh = Bvh::new(curves.iter().map(|(.., curve)| curve.hull_bounds()));
    let mut pieces: Vec<Option<Pieces>> = curves.iter().map(|_| None).collect();
    let mut contacts = Vec::new();
    for (line, end) in (0..lines.len()).flat_map(|line| [(line, 0), (line, 1)]) {
        let point = lines[line].ends()[end];
        let last = end * (lines[line].curves.len() - 1);
        bvh.meeting(&Bounds::of([point]).grown(gap), |found| {
            let (target, index, curve) = curves[found];
            if target != line || index.abs_diff(last) > 1 {
                let (at, _) = pieces[found].get_or_insert_with(|| Pieces::of([curve])).foot(&point);
                if (at - point).norm() <= gap {
                    contacts.push(Contact { line, end, target, at });
                }
            }
        });
    }
    contacts
}

/// For each line that bounds nothing, its end that is furthest from any contact.
fn prune(lines: &[Line], contacts: &[Contact], gap: f64) -> Vec<Option<Vec3>> {
    // The other party and the place of each contact.
    let mut held: Vec<Vec<(usize, Vec3)>> = vec![Vec::new(); lines.len()];
    for Contact { line, target, at, .. } in contacts {
        held[*line].push((*target, *at));
        held.get_mut(*target).into_iter().for_each(|held| held.push((*line, *at)));
    }
    let mut loose_ends: Vec<Option<Vec3>> = vec![None; lines.len()];
    let mut pending: Vec<usize> = (0..lines.len()).rev().collect();
    while let Some(line) = pending.pop() {
        let live =
            || held[line].iter().filter(|(other, _)| loose_ends.get(*other).is_none_or(Option::is_none));
        let [start, end] = lines[line].ends();
        let span = Bounds::of(live().map(|(_, at)| *at));
        let is_held = !span.is_empty() && span.size().norm() > gap.min((end - start).norm() / 2.0);
        if loose_ends[line].is_none() && !is_held {
            pending.extend(
                live().map(|(other, _)| *other).filter(|other| *other < lines.len() && *other != line),
            );
            let is_met = |point: Vec3| held[line].iter().any(|(_, at)| (at - point).norm() <= gap);
            loose_ends[line] = Some(if is_met(start) { end } else { start });
        }
    }
    loose_ends
}
