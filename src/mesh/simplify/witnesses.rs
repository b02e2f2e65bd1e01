//! The points of the surface that each triangle answers for, as chains that are cheap to hand over.

use smallvec::SmallVec;

use crate::space::Vec3;

const END: u32 = u32::MAX;

/// Those of one triangle, on their way to another cube.
pub type Carried = SmallVec<[Vec3; 1]>;

#[derive(Default)]
pub struct Witnesses {
    /// Each triangle's first.
    firsts: Vec<u32>,
    /// Each with the next of its triangle.
    all: Vec<(Vec3, u32)>,
}

impl Witnesses {
    pub fn add_triangle(&mut self, own: Carried) {
        self.firsts.push(END);
        for point in own {
            let witness = self.add(point);
            self.give(witness, self.firsts.len() as u32 - 1);
        }
    }

    /// One that no triangle has yet.
    pub fn add(&mut self, point: Vec3) -> u32 {
        self.all.push((point, END));
        self.all.len() as u32 - 1
    }

    /// Its last triangle must have been cleared.
    pub fn give(&mut self, witness: u32, triangle: u32) {
        self.all[witness as usize].1 = std::mem::replace(&mut self.firsts[triangle as usize], witness);
    }

    pub fn clear(&mut self, triangle: u32) {
        self.firsts[triangle as usize] = END;
    }

    pub fn of(&self, triangle: u32) -> impl Iterator<Item = (u32, &Vec3)> {
        let mut at = self.firsts[triangle as usize];
        std::iter::from_fn(move || {
            let (point, next) = self.all.get(at as usize)?;
            Some((std::mem::replace(&mut at, *next), point))
        })
    }
}
