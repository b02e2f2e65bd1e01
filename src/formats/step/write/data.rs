//! The data section as it grows, and how numbers, lists and references are spelt in it.

use std::fmt::{self, Display, Write};

use crate::space::{Affine, Vec3};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id(u32);

/// The shortest digits that read back the same, with the decimal point that the standard demands.
pub struct Real(pub f64);

pub struct Logical(pub bool);

pub struct List<I>(pub I);

#[derive(Default)]
pub struct Data {
    pub text: String,
    count: u32,
}

impl Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "#{}", self.0)
    }
}

impl Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = self.0 + 0.0;
        if value != 0.0 && !(1e-4..1e15).contains(&value.abs()) {
            let text = format!("{value:E}");
            f.write_str(&if text.contains('.') { text } else { text.replace('E', ".E") })
        } else if value.fract() == 0.0 {
            write!(f, "{}.", value as i64)
        } else {
            write!(f, "{value}")
        }
    }
}

impl Display for Logical {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.0 { ".T." } else { ".F." })
    }
}

impl<I: IntoIterator<Item: Display> + Clone> Display for List<I> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        /// Some readers cannot take long lines.
        const ITEMS_PER_LINE: usize = 12;
        f.write_char('(')?;
        for (index, item) in self.0.clone().into_iter().enumerate() {
            f.write_str(if index == 0 {
                ""
            } else if index % ITEMS_PER_LINE == 0 {
                ",\n"
            } else {
                ","
            })?;
            item.fmt(f)?;
        }
        f.write_char(')')
    }
}

impl Data {
    pub fn add(&mut self, entity: impl Display) -> Id {
        self.count += 1;
        _ = writeln!(self.text, "#{}={entity};", self.count);
        Id(self.count)
    }

    pub fn point(&mut self, point: Vec3) -> Id {
        self.add(format_args!("CARTESIAN_POINT('',({},{},{}))", Real(point.x), Real(point.y), Real(point.z)))
    }

    pub fn direction(&mut self, along: Vec3) -> Id {
        self.add(format_args!("DIRECTION('',({},{},{}))", Real(along.x), Real(along.y), Real(along.z)))
    }

    /// Of a rigid move.
    pub fn placement(&mut self, Affine { linear, shift }: &Affine) -> Id {
        let (origin, axis, x) = (
            self.point(*shift),
            self.direction(linear.column(2).into()),
            self.direction(linear.column(0).into()),
        );
        self.add(format_args!("AXIS2_PLACEMENT_3D('',{origin},{axis},{x})"))
    }
}
