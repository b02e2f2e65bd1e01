//! Joins spindles that are in contact into groups, and gives each group its stations: round the axis, and along
//! the arcs of the meridians.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::circles::{Circle, Freedom, common_stations};
use super::contact::{Contact, Placed};
use super::leaf::Form;
use super::segment::{Segment, heading};
use crate::scene::Stations;
use crate::space::{Angle, DisjointSets, Vec2};

/// A circle of a spindle: the one that it turns through, or an arc of its meridian.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct CircleId {
    spindle: usize,
    segment: Option<usize>,
}

/// The circles that have any contact, and which of them must share their directions.
#[derive(Default)]
struct Links {
    index: FxHashMap<CircleId, u32>,
    circles: Vec<(CircleId, Vec<f64>)>,
    pairs: Vec<[u32; 2]>,
}

impl Links {
    fn add(&mut self, id: CircleId, stop: Option<f64>) -> u32 {
        let index = *self.index.entry(id).or_insert_with(|| {
            self.circles.push((id, Vec::new()));
            self.circles.len() as u32 - 1
        });
        self.circles[index as usize].1.extend(stop);
        index
    }

    fn add_contact(&mut self, contact: &Contact) {
        let turns = [0, 1].map(|side| {
            let id = CircleId { spindle: contact.spindles[side], segment: None };
            self.add(id, contact.turns.map(|turns| turns[side]))
        });
        self.pairs.push(turns);
        for meridian in &contact.meridians {
            let arcs = [0, 1].map(|side| {
                let id = CircleId { spindle: contact.spindles[side], segment: Some(meridian.segments[side]) };
                if meridian.is_nested || meridian.stops[side].is_some() {
                    Some(self.add(id, meridian.stops[side]))
                } else {
                    None
                }
            });
            if let ([Some(a), Some(b)], true) = (arcs, meridian.is_nested) {
                self.pairs.push([a, b]);
            }
        }
    }

    fn groups(self) -> Vec<Vec<(CircleId, Vec<f64>)>> {
        let mut sets = DisjointSets::new(self.circles.len());
        self.pairs.iter().for_each(|[a, b]| sets.join(*a, *b));
        let (count, labels) = sets.labels();
        let mut groups = vec![Vec::new(); count];
        for (circle, label) in self.circles.into_iter().zip(labels) {
            groups[label as usize].push(circle);
        }
        groups.iter_mut().for_each(|group| group.sort_by_key(|(id, _)| *id));
        groups
    }
}

/// Which spindles run round which.
#[derive(Default)]
struct Nesting {
    /// For a spindle, those that must have all its directions.
    around: FxHashMap<usize, Vec<usize>>,
    /// For a spindle, how far round it is touched from inside.
    touches: FxHashMap<usize, Vec<f64>>,
}

impl Nesting {
    fn new(contacts: &[Contact]) -> Nesting {
        let mut nesting = Nesting::default();
        for Contact { spindles, turns, outer, .. } in contacts {
            let [round, within] = [spindles[*outer], spindles[1 - outer]];
            nesting.around.entry(within).or_default().push(round);
            match turns {
                Some(turns) => nesting.touches.entry(round).or_default().push(turns[*outer]),
                None => nesting.around.entry(round).or_default().push(within),
            }
        }
        nesting
    }

    /// Gives each circle that is touched from inside a cusp there, and so all round it, unless one of them is fixed.
    fn add_cusps(&self, group: &[(CircleId, Vec<f64>)], circles: &mut [Circle]) {
        let position = |spindle: usize| {
            group.binary_search_by_key(&CircleId { spindle, segment: None }, |(id, _)| *id).ok()
        };
        for (index, (id, _)) in group.iter().enumerate().filter(|(_, (id, _))| id.segment.is_none()) {
            let Some(turns) = self.touches.get(&id.spindle) else { continue };
            let cusps: Vec<f64> = turns.iter().map(|turn| circles[index].direction(*turn)).collect();
            let (mut reached, mut pending) = (FxHashSet::default(), vec![id.spindle]);
            while let Some(spindle) = pending.pop() {
                if position(spindle).is_some_and(|at| reached.insert(at)) {
                    pending.extend(self.around.get(&spindle).into_iter().flatten());
                }
            }
            if reached.iter().all(|at| circles[*at].freedom != Freedom::Fixed) {
                reached.into_iter().for_each(|at| circles[at].cusps.extend(&cusps));
            }
        }
    }
}

/// The stations of each occurrence that cannot keep its usual mesh.
pub fn stations(spindles: &[Placed], contacts: &[Contact]) -> BTreeMap<usize, Stations> {
    let mut links = Links::default();
    contacts.iter().for_each(|contact| links.add_contact(contact));
    let nesting = Nesting::new(contacts);
    let mut changed: BTreeMap<usize, Stations> = BTreeMap::new();
    for group in links.groups() {
        let first = &spindles[group[0].0.spindle];
        let mut circles: Vec<Circle> =
            group.iter().map(|(id, stops)| circle(&spindles[id.spindle], id.segment, stops, first)).collect();
        nesting.add_cusps(&group, &mut circles);
        for (id, _) in &group {
            if matches!(spindles[id.spindle].leaf.form, Form::Domed { .. }) {
                changed.entry(spindles[id.spindle].occurrence).or_default();
            }
        }
        let Some(stations) = common_stations(&circles) else { continue };
        for (((id, _), circle), angles) in group.iter().zip(&circles).zip(stations) {
            if circle.freedom != Freedom::Fixed && !circle.is_even(&angles) {
                let placed = &spindles[id.spindle];
                record(changed.entry(placed.occurrence).or_default(), placed, id.segment, angles);
            }
        }
    }
    changed.values_mut().for_each(|stations| stations.arcs.sort_by_key(|(curve, _)| *curve));
    changed
}

fn record(stations: &mut Stations, placed: &Placed, segment: Option<usize>, angles: Vec<Angle>) {
    match (segment, &placed.leaf.form) {
        (Some(segment), _) => stations.arcs.push((placed.spindle.meridian[segment].curve, angles)),
        (None, Form::Prism) => stations.arcs.push((placed.spindle.curve, angles)),
        (None, _) => stations.turns = angles,
    }
}

/// A circle of a spindle, in the frame of the group's `first`.
fn circle(placed: &Placed, segment: Option<usize>, stops: &[f64], first: &Placed) -> Circle {
    let stops = stops.to_vec();
    let axes = first.axes.tr_mul(&placed.axes);
    let Some(segment) = segment.map(|index| &placed.spindle.meridian[index]) else {
        let freedom = match placed.leaf.form {
            Form::RoundedBox => Freedom::Fixed,
            Form::Revolved { .. } | Form::Domed { .. } if placed.spindle.sweep == 360.0 => Freedom::Seamless,
            _ => Freedom::Ended,
        };
        let sense = axes.column(0).cross(&axes.column(1)).z.signum();
        let start = heading(axes.column(0).xy());
        return Circle {
            start,
            sweep: placed.spindle.sweep * sense,
            chords: placed.spindle.chords,
            stops,
            freedom,
            cusps: Vec::new(),
        };
    };
    let upright = Vec2::new(1.0, axes[(2, 2)].signum());
    let Segment::Arc(arc) = segment.segment.mapped(upright, Vec2::zeros()) else {
        unreachable!("only an arc has stops or is nested")
    };
    Circle {
        start: arc.start,
        sweep: arc.sweep,
        chords: segment.chords,
        stops,
        freedom: Freedom::Ended,
        cusps: Vec::new(),
    }
}
