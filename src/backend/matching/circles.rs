//! Chooses one set of directions for the vertices of a group of circles in parallel planes.
//!
//! Polygons with their vertices in the same directions are scaled copies of each other. So those of equal circles
//! are equal, and those of nested circles are nested. If those touch, their chords would lie on each other for a whole step to either
//! side, so there the outer one takes half steps.

use super::segment::{SAME_ANGLE, within_turn};
use crate::backend::tessellate::arc_steps;
use crate::space::Angle;

/// Stations are rounded to so many parts of a degree, so that turned copies get the very same ones.
const DEGREE_PARTS: f64 = 1e10;

/// A circle or an arc. Its angles are in degrees.
#[derive(Clone, Debug)]
pub struct Circle {
    /// The direction of its start, in the frame of its group.
    pub start: f64,
    /// Positive counter-clockwise in that frame.
    pub sweep: f64,
    /// How many chords it needs for a whole turn.
    pub chords: usize,
    /// How far along it there must be vertices.
    pub stops: Vec<f64>,
    pub freedom: Freedom,
    /// Directions in the frame of its group, beside which it takes half steps.
    pub cusps: Vec<f64>,
}

/// In the order of their right to set the directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Freedom {
    /// It keeps its even steps whatever the others do.
    Fixed,
    /// It is a whole circle that needs no vertex at its start.
    Seamless,
    /// It needs a vertex at each end.
    Ended,
}

impl Circle {
    pub fn direction(&self, along: f64) -> f64 {
        within_turn(self.start + along * self.sweep.signum())
    }

    fn even_directions(&self) -> impl Iterator<Item = f64> {
        let steps = arc_steps(self.chords, self.sweep.abs());
        (0..=steps).map(move |step| self.direction(self.sweep.abs() * step as f64 / steps as f64))
    }

    /// Between those of some directions in order that have a cusp at either end.
    fn half_steps(&self, directions: &[f64]) -> Vec<f64> {
        let is_cusp =
            |direction: f64| self.cusps.iter().any(|cusp| within_turn(cusp - direction) <= SAME_ANGLE);
        let steps = directions.iter().zip(directions.iter().cycle().skip(1));
        let halved = steps.filter(|(from, to)| is_cusp(**from) || is_cusp(**to));
        halved.map(|(from, to)| from + within_turn(to - from) / 2.0).collect()
    }

    /// How far along it those of the directions are that it reaches, with its ends unless it is seamless.
    fn stations(&self, directions: &[f64]) -> Vec<Angle> {
        let length = self.sweep.abs();
        let mut stations: Vec<f64> = directions
            .iter()
            .copied()
            .chain(self.half_steps(directions))
            .map(|direction| within_turn((direction - self.start) * self.sweep.signum()))
            .collect();
        if self.freedom != Freedom::Seamless {
            stations.retain(|along| SAME_ANGLE < *along && *along < length - SAME_ANGLE);
            stations.extend([0.0, length]);
        }
        stations.sort_by(f64::total_cmp);
        stations.iter().map(|along| Angle::degrees((along * DEGREE_PARTS).round() / DEGREE_PARTS)).collect()
    }

    /// Whether these are the stations that it would have by itself.
    pub fn is_even(&self, stations: &[Angle]) -> bool {
        let steps = arc_steps(self.chords, self.sweep.abs());
        let is_in_step = |(step, station): (usize, &Angle)| {
            (station.degrees - self.sweep.abs() * step as f64 / steps as f64).abs() <= SAME_ANGLE
        };
        stations.len() == steps + usize::from(self.freedom != Freedom::Seamless)
            && stations.iter().enumerate().all(is_in_step)
    }
}

fn distinct(directions: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut directions: Vec<f64> = directions.collect();
    directions.sort_by(f64::total_cmp);
    directions.dedup_by(|next, kept| *next - *kept <= SAME_ANGLE);
    directions
}

/// The stations of each circle, or nothing if their even steps agree already.
pub fn common_stations(circles: &[Circle]) -> Option<Vec<Vec<Angle>>> {
    let stops =
        || circles.iter().flat_map(|circle| circle.stops.iter().map(|along| circle.direction(*along)));
    let natural = distinct(circles.iter().flat_map(Circle::even_directions).chain(stops()));
    if circles.iter().all(|circle| circle.is_even(&circle.stations(&natural))) {
        return None;
    }
    let leader = circles.iter().min_by_key(|circle| circle.freedom)?;
    let chords = circles.iter().map(|circle| circle.chords).max()?;
    // A circle's bounds are exact only with a vertex at each quarter.
    let anchors = if leader.freedom == Freedom::Fixed { leader.chords } else { 4 };
    let anchors = (0..anchors).map(|step| leader.direction(Angle::of_turn(step, anchors).degrees));
    let ended = circles.iter().filter(|circle| circle.freedom != Freedom::Seamless);
    let ends = ended.flat_map(|circle| [0.0, circle.sweep.abs()].map(|along| circle.direction(along)));
    let required = distinct(anchors.chain(ends).chain(stops()));
    let mut directions = Vec::new();
    for (index, from) in required.iter().enumerate() {
        let gap = required.get(index + 1).copied().unwrap_or(required[0] + 360.0) - from;
        let steps = arc_steps(chords, gap);
        directions.extend((0..steps).map(|step| from + gap * step as f64 / steps as f64));
    }
    Some(circles.iter().map(|circle| circle.stations(&directions)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(start: f64, chords: usize) -> Circle {
        Circle {
            start,
            sweep: 360.0,
            chords,
            stops: Vec::new(),
            freedom: Freedom::Seamless,
            cusps: Vec::new(),
        }
    }

    #[test]
    fn circles_that_agree_are_left_alone() {
        let quarter = Circle { sweep: -90.0, freedom: Freedom::Ended, ..whole(30.0, 36) };
        assert!(common_stations(&[whole(0.0, 36), whole(10.0, 36), quarter]).is_none());
    }

    #[test]
    fn an_arc_gives_its_ends_to_a_circle_and_no_step_grows() {
        let arc = Circle { sweep: -100.0, freedom: Freedom::Ended, ..whole(7.0, 48) };
        let circles = [whole(0.0, 36), arc];
        let stations = common_stations(&circles).unwrap();
        let [of_circle, of_arc] = [0, 1].map(|index| {
            distinct(stations[index].iter().map(|station| circles[index].direction(station.degrees)))
        });
        let is_shared = |direction: &f64| of_circle.iter().any(|other| (other - direction).abs() < 1e-9);
        assert!(of_arc.iter().chain(&[7.0, 267.0, 0.0, 90.0, 180.0, 270.0]).all(is_shared));
        assert_eq!(of_circle.iter().filter(|at| **at < 7.01 || **at > 266.99).count(), of_arc.len());
        assert!(of_circle.windows(2).all(|pair| pair[1] - pair[0] <= 360.0 / 48.0 + 1e-9));
    }
}
