//! The triangles of a part of the grid, and how such parts are joined.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lattice::Key;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, parallel};

/// The faces of the mesh: the field's own surface, and the caps on its bounds.
pub const SURFACE: u32 = 0;
pub const CAP: u32 = 1;

#[derive(Default)]
pub struct Piece {
    pub mesh: Mesh,
    /// The vertices that a neighbouring block may have too, in order, with their keys.
    pub shared: Vec<(u32, Key)>,
}

impl Piece {
    /// Covers a loop of vertices with triangles.
    pub fn fill(&mut self, corners: &[u32], needs_center: bool, face: u32) {
        if needs_center {
            let sum = corners.iter().map(|corner| self.mesh.points[*corner as usize]).sum::<Vec3>();
            // It is put on the surface later.
            let center = self.mesh.add_point(sum / corners.len() as f64);
            return (0..corners.len())
                .for_each(|k| self.add([center, corners[k], corners[(k + 1) % corners.len()]], face));
        }
        // Cutting off the corner with the shortest diagonal keeps triangles small and near the surface.
        let width =
            |a: u32, b: u32| (self.mesh.points[a as usize] - self.mesh.points[b as usize]).norm_squared();
        match *corners {
            [] | [_] | [_, _] => {}
            [a, b, c] => self.add([a, b, c], face),
            [a, b, c, d] => {
                let first = usize::from(width(b, d) < width(a, c));
                self.add([corners[first], corners[first + 1], corners[first + 2]], face);
                self.add([a, corners[2 - first], d], face);
            }
            _ => {
                let wrapped = |at: usize| if at < corners.len() { at } else { at - corners.len() };
                let widths =
                    (0..corners.len()).map(|at| (width(corners[at], corners[wrapped(at + 2)]).to_bits(), at));
                let best = widths.min().map_or(0, |(_, at)| at);
                self.add([corners[best], corners[wrapped(best + 1)], corners[wrapped(best + 2)]], face);
                let mut rest = SmallVec::<[u32; 12]>::from_slice(corners);
                rest.remove(wrapped(best + 1));
                self.fill(&rest, false, face);
            }
        }
    }

    fn add(&mut self, corners @ [a, b, c]: [u32; 3], face: u32) {
        if a != b && b != c && c != a {
            self.mesh.triangles.push(Triangle { corners, face });
        }
    }
}

/// One piece, which still shares the vertices whose keys are `open`.
pub fn join(pieces: Vec<Piece>, open: &dyn Fn(&Key) -> bool) -> Piece {
    let (mut known, mut shared, mut count) = (FxHashMap::<Key, u32>::default(), Vec::new(), 0);
    known.reserve(pieces.iter().map(|piece| piece.shared.len()).sum::<usize>() / 2);
    // The number of its first new vertex, and those that earlier pieces have, each with its number there.
    let number = |piece: &Piece| {
        let (first, mut repeats) = (count, Vec::new());
        for (vertex, key) in &piece.shared {
            let new = first + vertex - repeats.len() as u32;
            match *known.entry(*key).or_insert(new) {
                number if number != new => repeats.push((*vertex, number)),
                _ => shared.extend(open(key).then_some((new, *key))),
            }
        }
        count += (piece.mesh.points.len() - repeats.len()) as u32;
        (first, repeats)
    };
    let numbering: Vec<(u32, Vec<(u32, u32)>)> = pieces.iter().map(number).collect();
    let sizes = || pieces.iter().map(|piece| piece.mesh.triangles.len());
    let mut points = parallel::filled(Vec3::zeros(), count as usize);
    let mut triangles = parallel::filled(Triangle { corners: [0; 3], face: 0 }, sizes().sum());
    let added =
        pieces.iter().zip(&numbering).map(|(piece, (_, repeats))| piece.mesh.points.len() - repeats.len());
    let places = (parallel::divided(&mut points, added), parallel::divided(&mut triangles, sizes()));
    (places.0, places.1, numbering, pieces).into_par_iter().for_each(
        |(points, triangles, (first, repeats), piece)| {
            let (mut repeats, mut added) = (repeats.into_iter().peekable(), 0);
            let place = |(point, vertex): (&Vec3, u32)| match repeats.next_if(|(own, _)| *own == vertex) {
                Some((_, number)) => number,
                None => {
                    (points[added], added) = (*point, added + 1);
                    first + added as u32 - 1
                }
            };
            let numbers: Vec<u32> = piece.mesh.points.iter().zip(0..).map(place).collect();
            for (new, Triangle { corners, face }) in triangles.iter_mut().zip(piece.mesh.triangles) {
                *new = Triangle { corners: corners.map(|corner| numbers[corner as usize]), face };
            }
        },
    );
    Piece { mesh: Mesh { points, triangles, faces: Vec::new() }, shared }
}
