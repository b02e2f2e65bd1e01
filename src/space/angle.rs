//! Angles, kept in degrees so that quarter turns are exact.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::Vec3;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Angle {
    pub degrees: f64,
}

impl Angle {
    pub const fn degrees(degrees: f64) -> Angle {
        Angle { degrees }
    }

    pub fn radians(radians: f64) -> Angle {
        Angle { degrees: radians / PI * 180.0 }
    }

    /// `step` parts of a turn divided into `count`.
    pub fn of_turn(step: usize, count: usize) -> Angle {
        Angle { degrees: 360.0 * step as f64 / count as f64 }
    }

    pub fn sin(self) -> f64 {
        self.quarter_turned_sin(0)
    }

    pub fn cos(self) -> f64 {
        self.quarter_turned_sin(1)
    }

    /// Reduces to within 45 degrees of an axis, which loses nothing, before going to radians.
    fn quarter_turned_sin(self, quarters: i64) -> f64 {
        let degrees = if self.degrees.abs() < 1e12 { self.degrees } else { self.degrees % 360.0 };
        let nearest = (degrees / 90.0 + 0.5f64.copysign(degrees)) as i64;
        let rest = degrees - 90.0 * nearest as f64;
        let quadrant = (nearest + quarters) & 3;
        let value = match (quadrant & 1 == 0, rest.abs()) {
            (true, 30.0) => 0.5f64.copysign(rest),
            (true, 45.0) => FRAC_1_SQRT_2.copysign(rest),
            (false, 45.0) => FRAC_1_SQRT_2,
            (true, _) => libm::sin(rest * (PI / 180.0)),
            (false, _) => libm::cos(rest * (PI / 180.0)),
        };
        if quadrant < 2 { value } else { 0.0 - value }
    }
}

/// The angle between two vectors in radians; zero if either is zero.
pub fn angle_between(a: &Vec3, b: &Vec3) -> f64 {
    libm::atan2(a.cross(b).norm(), a.dot(b) + 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_libm_and_is_exact_on_the_axes() {
        for step in -2000..2000 {
            let angle = Angle::degrees(f64::from(step) * 0.75);
            assert!((angle.sin() - libm::sin(angle.degrees * PI / 180.0)).abs() < 1e-14);
            assert!((angle.cos() - libm::cos(angle.degrees * PI / 180.0)).abs() < 1e-14);
        }
        let sines = [-90.0, 0.0, 30.0, 90.0, 180.0, 270.0, 3.6e20].map(|d| Angle::degrees(d).sin());
        assert_eq!(sines, [-1.0, 0.0, 0.5, 1.0, 0.0, -1.0, 0.0]);
    }
}
