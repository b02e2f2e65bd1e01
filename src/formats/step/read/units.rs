//! The units of a representation's context, and the points, directions and placements that are given in them.

use super::super::entity::{Entity, Field};
use crate::formats::Parsed;
use crate::space::{Affine, Frame, Mat3, Vec3, direction, epsilon};

/// A unit may be defined by another so many times over.
const MAX_CONVERSIONS: usize = 8;
const PREFIXES: [(&str, f64); 9] = [
    ("", 1e3),
    ("KILO", 1e6),
    ("HECTO", 1e5),
    ("DECA", 1e4),
    ("DECI", 1e2),
    ("CENTI", 10.0),
    ("MILLI", 1.0),
    ("MICRO", 1e-3),
    ("NANO", 1e-6),
];

#[derive(Clone, Copy)]
pub struct Units {
    /// In millimetres.
    pub length: f64,
    /// In radians.
    pub angle: f64,
}

/// Whether it is a length or an angle, by its SI unit, and its size in millimetres or radians.
fn size<'a>(unit: &Entity<'a>, conversions: usize) -> Parsed<(&'a str, f64)> {
    if unit.is("SI_UNIT") {
        let [prefix, name] = [0, 1].map(|index| unit.field_of("SI_UNIT", 1, index).word());
        let factor =
            PREFIXES.iter().find(|(known, _)| *known == prefix).ok_or_else(|| unit.unsupported("a unit"))?.1;
        return Ok((name, if name == "METRE" { factor } else { factor / 1e3 }));
    } else if !unit.is("CONVERSION_BASED_UNIT") {
        return if unit.is("LENGTH_UNIT") { Err(unit.unsupported("a unit")) } else { Ok(("", 1.0)) };
    } else if conversions == MAX_CONVERSIONS {
        return Err(unit.fault("is defined by itself"));
    }
    let measure = unit.field_of("CONVERSION_BASED_UNIT", 1, 1).entity()?;
    let (name, base) = size(&measure.field_of("MEASURE_WITH_UNIT", 0, 1).entity()?, conversions + 1)?;
    let factor = base * measure.field_of("MEASURE_WITH_UNIT", 0, 0).number()?;
    if factor > 0.0 && factor.is_finite() {
        Ok((name, factor))
    } else {
        Err(measure.fault("is no size for a unit"))
    }
}

impl Units {
    pub const PLAIN: Units = Units { length: 1.0, angle: 1.0 };

    pub fn of(context: &Entity) -> Parsed<Units> {
        const KIND: &str = "GLOBAL_UNIT_ASSIGNED_CONTEXT";
        let mut units = Units::PLAIN;
        for unit in
            if context.is(KIND) { context.field_of(KIND, 2, 0).list(Field::entity)? } else { Vec::new() }
        {
            match size(&unit, 0)? {
                ("METRE", length) => units.length = length,
                // A degree is often given to nine digits only.
                ("RADIAN", angle) if (angle.to_degrees() - 1.0).abs() < epsilon::KINK => {
                    units.angle = 1f64.to_radians()
                }
                ("RADIAN", angle) => units.angle = angle,
                _ => {}
            }
        }
        Ok(units)
    }

    pub fn within_reach(self, owner: &Entity, length: f64) -> Parsed<f64> {
        Some(length * self.length)
            .filter(|length| length.abs() <= epsilon::MAX_REACH)
            .ok_or_else(|| owner.fault(format_args!("reaches further than {:e} mm", epsilon::MAX_REACH)))
    }

    pub fn length(self, owner: &Entity, index: usize) -> Parsed<f64> {
        self.within_reach(owner, owner.field(index).number()?)
    }

    pub fn radius(self, owner: &Entity, index: usize) -> Parsed<f64> {
        Some(self.length(owner, index)?)
            .filter(|radius| *radius > 0.0)
            .ok_or_else(|| owner.fault("has a radius that is not above 0"))
    }

    pub fn coordinates(self, owner: &Entity, field: Field) -> Parsed<Vec3> {
        let mut point = Vec3::zeros();
        for (coordinate, item) in point.iter_mut().zip(field.items()?) {
            *coordinate = self.within_reach(owner, item.number()?)?;
        }
        Ok(point)
    }

    pub fn point(self, field: Field) -> Parsed<Vec3> {
        let point = field.entity()?;
        if !point.is("CARTESIAN_POINT") {
            return Err(point.unsupported("a point"));
        }
        self.coordinates(&point, point.field_of("CARTESIAN_POINT", 1, 0))
    }

    /// Its direction, and its length.
    pub fn vector(self, field: Field) -> Parsed<(Vec3, f64)> {
        let vector = field.entity()?;
        Ok((unit_vector(vector.field(1), Vec3::z())?, self.length(&vector, 2)?))
    }

    /// Of a placement with one axis or two.
    pub fn frame(self, placement: &Entity) -> Parsed<Frame> {
        if !matches!(placement.kind(), "AXIS2_PLACEMENT_3D" | "AXIS1_PLACEMENT") {
            return Err(placement.unsupported("a placement"));
        }
        let (origin, normal) = (self.point(placement.field(1))?, unit_vector(placement.field(2), Vec3::z())?);
        let toward = [unit_vector(placement.field(3), Vec3::x())?, Vec3::x(), Vec3::y()];
        let y =
            toward.iter().find_map(|x| normal.cross(x).try_normalize(epsilon::PARALLEL)).unwrap_or(Vec3::y());
        Ok(Frame { origin, x: y.cross(&normal), y, normal })
    }

    /// Of a placement, or of an operator that may also scale and mirror.
    pub fn transform(self, item: &Entity) -> Parsed<Affine> {
        if !item.is("CARTESIAN_TRANSFORMATION_OPERATOR_3D") {
            return Ok(self.frame(item)?.placement());
        }
        // Its supertypes give it two names and a description.
        let first = 3;
        let z = unit_vector(item.field(first + 4), Vec3::z())?;
        let across = z.cross(&unit_vector(item.field(first), Vec3::x())?).try_normalize(epsilon::PARALLEL);
        let y = across.ok_or_else(|| item.fault("has axes that are parallel"))?;
        let side = unit_vector(item.field(first + 1), y)?.dot(&y).signum();
        let scale = if item.field(first + 3).is_set() { item.field(first + 3).number()? } else { 1.0 };
        let transform = Affine {
            linear: Mat3::from_columns(&[y.cross(&z), y * side, z]) * scale,
            shift: self.point(item.field(first + 2))?,
        };
        transform.inverse().map(|_| transform).ok_or_else(|| item.fault("has a scale of 0"))
    }
}

fn unit_vector(field: Field, default: Vec3) -> Parsed<Vec3> {
    if !field.is_set() {
        return Ok(default);
    }
    let entity = field.entity()?;
    direction(Units::PLAIN.coordinates(&entity, entity.field(1))?)
        .ok_or_else(|| entity.fault("has no direction"))
}
