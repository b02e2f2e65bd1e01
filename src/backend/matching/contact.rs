//! Finds the surfaces of revolution that coincide, are tangent, or come within the tolerance of that.
//!
//! Two with parallel axes are nearest in the plane through both axes, so it is enough to compare their meridians
//! there. Facets are inscribed, so those of surfaces that touch from opposite sides never cross, and only a surface
//! that is nested in the other needs to match it.

use rayon::prelude::*;

use super::leaf::{Form, RoundLeaf, Spindle};
use super::segment::{SAME_ANGLE, Segment, Touch, heading, within_turn};
use crate::space::{Affine, Bounds, Bvh, Mat3, Vec2, Vec3, epsilon, perpendiculars};

/// A spindle among the others.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    /// Which copy of which leaf it belongs to.
    pub occurrence: usize,
    pub leaf: &'a RoundLeaf,
    pub spindle: &'a Spindle,
    pub origin: Vec3,
    /// The unit vectors of its frame, which may be a left hand.
    pub axes: Mat3,
    scale: f64,
    bounds: Bounds,
}

pub struct Contact {
    pub spindles: [usize; 2],
    /// If the axes are apart, how far round each spindle the contact is, in degrees.
    pub turns: Option<[f64; 2]>,
    /// Which of the two then runs round the other.
    pub outer: usize,
    pub meridians: Vec<MeridianContact>,
}

pub struct MeridianContact {
    /// An index into each meridian.
    pub segments: [usize; 2],
    /// For each that is an arc and needs a vertex there, how far along it that is, in degrees.
    pub stops: [Option<f64>; 2],
    /// Whether both are arcs, and one lies in the other.
    pub is_nested: bool,
}

impl<'a> Placed<'a> {
    /// The placement must keep angles.
    pub fn new(occurrence: usize, leaf: &'a RoundLeaf, spindle: &'a Spindle, placement: &Affine) -> Self {
        let frame = placement.after(&spindle.frame);
        let scale = frame.linear.column(2).norm();
        let bounds = spindle.bounds.grown(leaf.allowance).transformed(placement);
        Placed { occurrence, leaf, spindle, origin: frame.shift, axes: frame.linear / scale, scale, bounds }
    }

    pub fn axis(&self) -> Vec3 {
        self.axes.column(2).into()
    }

    pub fn is_sphere(&self) -> bool {
        matches!(self.leaf.form, Form::Domed { is_sphere: true, .. })
    }

    /// How many degrees from the start of the turn a direction is, if the turn goes that far.
    fn turn_toward(&self, direction: &Vec3) -> Option<f64> {
        let sweep = self.spindle.sweep;
        let turn = within_turn(heading(self.axes.tr_mul(direction).xy()) * sweep.signum());
        if turn <= sweep.abs() + SAME_ANGLE { Some(turn) } else { None }
    }

    /// Whether they are meshed alike without any help.
    fn is_copy_of(&self, other: &Placed) -> bool {
        std::ptr::eq(self.spindle, other.spindle)
            && (self.axes * self.scale - other.axes * other.scale).amax() <= self.noise(other)
            && (self.origin - other.origin).norm() <= self.noise(other)
    }

    fn noise(&self, other: &Placed) -> f64 {
        epsilon::COPLANAR * self.bounds.reach().max(other.bounds.reach())
    }
}

/// The contacts among these spindles. A sphere that has any is turned to suit them.
pub fn contacts(spindles: &mut [Placed]) -> Vec<Contact> {
    let bvh = Bvh::new(spindles.iter().map(|placed| placed.bounds));
    let all = &*spindles;
    let partners = |first: usize| {
        let mut found = Vec::new();
        bvh.meeting(&all[first].bounds, |second| {
            if second >= first && !(all[first].is_sphere() && all[first].is_copy_of(&all[second])) {
                found.extend(if_turned(all, [first, second]));
            }
        });
        found.sort_by_key(|contact| contact.spindles);
        found
    };
    let possible: Vec<Contact> = (0..all.len()).into_par_iter().flat_map_iter(partners).collect();
    if !possible.iter().flat_map(|contact| contact.spindles).any(|index| all[index].is_sphere()) {
        return possible;
    }
    turn_spheres(spindles, &possible);
    let all = &*spindles;
    let found = |pair: [usize; 2]| contact(pair, pair.map(|index| &all[index]));
    possible.par_iter().filter_map(|possible| found(possible.spindles)).collect()
}

/// The contact that two spindles have if a sphere among them takes the other's axis.
fn if_turned(all: &[Placed], pair: [usize; 2]) -> Option<Contact> {
    let [mut a, mut b] = pair.map(|index| all[index]);
    if b.is_sphere() {
        b.axes = a.axes;
    } else if a.is_sphere() {
        a.axes = b.axes;
    }
    contact(pair, [&a, &b])
}

/// Gives each sphere the axis of one partner. A contact all round a circle comes before one at a point, and a
/// partner that cannot turn before another sphere.
fn turn_spheres(spindles: &mut [Placed], possible: &[Contact]) {
    let mut is_settled: Vec<bool> = spindles.iter().map(|placed| !placed.is_sphere()).collect();
    let mut in_order: Vec<&Contact> = possible.iter().collect();
    in_order.sort_by_key(|contact| {
        (contact.spindles.iter().all(|index| !is_settled[*index]), contact.turns.is_some())
    });
    for contact in in_order {
        let [first, second] = contact.spindles;
        let (leader, follower) = if is_settled[second] { (second, first) } else { (first, second) };
        if !is_settled[follower] {
            spindles[follower].axes = spindles[leader].axes;
        }
        is_settled[first] = true;
        is_settled[second] = true;
    }
}

fn contact(spindles: [usize; 2], [a, b]: [&Placed; 2]) -> Option<Contact> {
    if a.axis().cross(&b.axis()).norm() > epsilon::PARALLEL {
        return None;
    }
    let noise = a.noise(b);
    let near = a.leaf.allowance * a.scale + b.leaf.allowance * b.scale;
    let height = (b.origin - a.origin).dot(&a.axis());
    let offset = b.origin - a.origin - a.axis() * height;
    let is_coaxial = offset.norm() <= noise;
    let is_one_leaf = a.occurrence == b.occurrence;
    if is_one_leaf && !is_coaxial {
        return None;
    }
    let toward = if is_coaxial { perpendiculars(a.axis()).0 } else { offset.normalize() };
    for outward in [toward, -toward].iter().take(if is_coaxial { 1 } else { 2 }) {
        let turns = a.turn_toward(outward).zip(b.turn_toward(outward)).map(<[f64; 2]>::from);
        if turns.is_none() && !is_coaxial {
            continue;
        }
        let b_factors = Vec2::new(1.0, a.axis().dot(&b.axis()).signum()) * b.scale;
        let b_shift = Vec2::new(offset.dot(outward), height);
        let mut meridians = Vec::new();
        for (i, of_a) in a.spindle.meridian.iter().enumerate() {
            let of_a = of_a.segment.mapped(Vec2::repeat(a.scale), Vec2::zeros());
            for (j, of_b) in b.spindle.meridian.iter().enumerate() {
                let of_b = of_b.segment.mapped(b_factors, b_shift);
                // Within one meridian, only the two sides of a thin dome can cross.
                if spindles[0] == spindles[1] && (j <= i || !of_a.is_concentric_with(&of_b, noise)) {
                    continue;
                }
                for touch in of_a.touches(&of_b, near, noise) {
                    let found = meridian_contact([i, j], [&of_a, &of_b], &touch);
                    let is_at_pole = touch.points[0].x.min(touch.points[1].x - b_shift.x) <= near;
                    if found.is_nested || !is_at_pole {
                        meridians.push(found);
                    }
                }
            }
        }
        if !meridians.is_empty() {
            let outer = usize::from(b_shift.x < 0.0);
            return Some(Contact { spindles, turns: turns.filter(|_| !is_coaxial), outer, meridians });
        }
    }
    None
}

/// Arcs whose normals at a touch have a cosine above this lie one in the other. It is that of 30 degrees, the
/// longest step of any circle.
const COS_NESTED: f64 = 0.866;

fn meridian_contact(segments: [usize; 2], pair: [&Segment; 2], touch: &Touch) -> MeridianContact {
    let on_arc = |side: usize| match pair[side] {
        Segment::Arc(arc) => arc.along(&touch.points[side]).map(|along| (along, arc.spoke(along))),
        Segment::Line(_) => None,
    };
    let on_arcs = [0, 1].map(on_arc);
    MeridianContact {
        segments,
        stops: on_arcs.map(|found| found.filter(|_| touch.is_stop).map(|(along, _)| along)),
        is_nested: matches!(on_arcs, [Some((_, a)), Some((_, b))] if a.dot(&b) > COS_NESTED),
    }
}
