//! The surface record of a blend: a plane, cylinder, cone, sphere or torus if it is one, and otherwise a canal surface
//! round the ball's path, or a ruled surface between the borders of a chamfer.

use std::sync::Arc;

use super::section::{Roller, Section, Size};
use crate::backend::canal;
use crate::backend::flank::{self, Flank};
use crate::backend::tessellate::face_of;
use crate::brep::{Circle, Form};
use crate::mesh::{Face, Generatrix, SurfaceRecord};
use crate::space::{Vec2, Vec3, epsilon};
use crate::spline::{End, Interpolation, Spacing, Surface, skin, weighted};

/// Points lie on a line or a circle if they are within this many times the noise of it.
const FIT: f64 = 10.0;
/// The fewest sections from which a surface is told.
const LEAST_SECTIONS: usize = 7;
const SPLINE: Interpolation =
    Interpolation { degree: 5, spacing: Spacing::Chord, ends: [End::Averaged; 2], closed: false };

/// Of the steps between these sections, which all touch the same faces.
pub fn surface(roller: &Roller, sections: &[Section]) -> Face {
    let brep = roller.brep;
    let first = sections[0];
    let is_straight = first.faces.iter().all(|face| brep.face(*face).support.plane().is_some());
    match roller.size {
        Size::Radius(radius) if is_straight => {
            // The edge may still be on a curved face, and head another way.
            let [left, right] = first.contacts.map(|contact| contact.normal);
            let axis = left.cross(&right).try_normalize(epsilon::KINK).unwrap_or(first.heading);
            return canal::cylinder(first.center, axis * axis.dot(&first.heading).signum(), radius);
        }
        Size::Chamfer(_) if is_straight => return Face::default(),
        _ => {}
    }
    let (from, to) = (first.place, sections[sections.len() - 1].place);
    let even = (1..LEAST_SECTIONS)
        .filter_map(|step| roller.section(from + (to - from) * step as f64 / LEAST_SECTIONS as f64));
    let sections: Vec<Section> = match sections {
        [first, .., last] if sections.len() < LEAST_SECTIONS => {
            [*first].into_iter().chain(even).chain([*last]).collect()
        }
        _ => sections.to_vec(),
    };
    let gap = FIT * brep.noise;
    let flanks = || first.faces.map(|face| Flank::of(brep, face));
    let path = |point: &dyn Fn(&Section) -> Vec3| -> Vec<Vec3> { sections.iter().map(point).collect() };
    let found = match roller.size {
        Size::Radius(radius) => {
            let mut spine = path(&|section| section.center);
            spine.dedup_by(|next, kept| (*next - *kept).norm() <= gap);
            match Form::through(&spine, gap) {
                _ if spine.len() == 1 => Some(canal::sphere(spine[0], radius)),
                Form::Line => Some(canal::cylinder(first.center, spine[spine.len() - 1] - spine[0], radius)),
                Form::Circle(circle) => Some(canal::torus(circle, radius)),
                Form::Free => SPLINE
                    .curve(&spine)
                    .ok()
                    .map(|spine| canal::around(spine, radius, flanks(), -roller.sense * radius)),
            }
        }
        Size::Chamfer(_) => {
            chamfer([0, 1].map(|side| path(&|section| section.contacts[side].foot)), flanks(), gap)
        }
    };
    found.unwrap_or_else(Face::faceted)
}

fn chamfer(borders: [Vec<Vec3>; 2], flanks: [Flank; 2], gap: f64) -> Option<Face> {
    let circle = borders.iter().find_map(|border| {
        if let Form::Circle(circle) = Form::through(border, gap) { Some(circle) } else { None }
    });
    if let Some(Circle { center, axis, .. }) = circle {
        let meridian =
            |point: &Vec3| Vec2::new((point - center).cross(&axis).norm(), (point - center).dot(&axis));
        let ends = borders.each_ref().map(|border| meridian(&border[0]));
        if borders
            .iter()
            .zip(ends)
            .all(|(border, end)| border.iter().all(|point| (meridian(point) - end).norm() <= gap))
        {
            let is_level = (ends[0].y - ends[1].y).abs() <= gap;
            return Some(if is_level {
                Face::default()
            } else {
                canal::placed(SurfaceRecord::Revolved(Generatrix::line(ends)), center, axis)
            });
        }
    }
    let curves = SPLINE
        .curves(&borders.map(|border| border.iter().map(|point| weighted(point, 1.0)).collect()))
        .ok()?;
    let ruled = skin::ruled(&curves[0], &curves[1]).ok()?;
    let lines = [0, 1].map(|along| ruled.knots()[along].breaks().map(|(knot, _)| knot).collect::<Vec<f64>>());
    let lines = if lines[0].len() > 2 { lines } else { [ruled.breaks(0).lines, lines[1].clone()] };
    Some(face_of(Arc::new(ruled), lines).with_parametric(move |_| flank::ruled(&flanks, &curves)))
}
