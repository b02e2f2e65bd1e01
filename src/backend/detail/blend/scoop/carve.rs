//! Meshes a scoop at the end of a fillet. The fillet's last vertices move down to the crease, and rows of points go from there to the
//! corner.

use std::f64::consts::FRAC_PI_2;

use super::Scoop;
use crate::mesh::{Face, Material, Mesh, Stars, Triangle, TrueSurface};
use crate::space::{Vec2, angle_between};

/// So many counts of rows are tried, each half as many again as the last.
const TRIES: usize = 4;
/// A triangle is upright if the cosine of its angle to the surface is above this.
const COS_UPRIGHT: f64 = 0.7;

impl Scoop {
    /// Beside a contact the angle at the crease grows with the root of the distance, and so by many steps along one chord. The rim has
    /// each vertex with how far aside it is, and the new ones are not yet in their places.
    fn split_first_chord(
        &self,
        solid: &mut Mesh,
        stars: &Stars,
        rim: &mut Vec<(u32, f64)>,
        step: f64,
    ) -> Option<()> {
        let [(mut last, from), (next, to)] = [rim[0], rim[1]];
        let pieces = (libm::acos(self.crease_at(to)) / step).ceil() as usize;
        let beside =
            *stars.of(last).iter().find(|index| solid.triangle(**index).corners.contains(&next))? as usize;
        for piece in 1..pieces {
            let (vertex, share) = (solid.add_point(self.corner), piece as f64 / pieces as f64);
            let whole = solid.triangles[beside];
            solid.triangles[beside] = whole.with_corner(last, vertex);
            solid.triangles.push(whole.with_corner(next, vertex));
            rim.insert(piece, (vertex, from + (to - from) * share * share));
            last = vertex;
        }
        Some(())
    }

    /// Adds it to a solid whose fillet ends in this rim, and is so long. Gives what then takes the rim's place round the flat face.
    /// `stars` are those of the solid before any scoop was added.
    pub fn carve(
        &self,
        solid: &mut Mesh,
        stars: &Stars,
        rim: &[u32],
        length: f64,
        material: Option<Material>,
        allowance: f64,
    ) -> Option<Vec<u32>> {
        let aside = |vertex: &u32| {
            (solid.point(*vertex) - self.corner).dot(&self.aside()) / self.aside().norm_squared()
        };
        let mut rim: Vec<(u32, f64)> = rim.iter().map(|vertex| (*vertex, aside(vertex))).collect();
        let step = FRAC_PI_2 / self.steps(allowance) as f64;
        for _ in 0..2 {
            self.split_first_chord(solid, stars, &mut rim, step)?;
            rim.reverse();
        }
        let mut starts = Vec::new();
        for (index, (vertex, aside)) in rim.iter().enumerate() {
            let place = if index == 0 || index + 1 == rim.len() { 1.0 } else { self.crease_at(*aside) };
            starts.push(Vec2::new(libm::acos(place), aside / place));
            let on_crease = Some(self.point(place, aside / place));
            solid.points[*vertex as usize] =
                on_crease.filter(|on| (on - self.corner).dot(&self.axes[1]) > -length / 2.0 * self.radius)?;
        }
        let rim: Vec<u32> = rim.into_iter().map(|(vertex, _)| vertex).collect();
        let mut face = Face { material, ..Face::evaluated(self.clone()) };
        face.set_allowance(allowance);
        let face = solid.add_face(face);
        let counts =
            std::iter::successors(Some(self.steps(allowance)), |steps| Some((3 * steps).div_ceil(2)));
        counts.take(TRIES).find_map(|steps| self.fill(solid, &rim, &starts, steps, face, allowance))
    }

    /// In so many rows from the rim to the corner, each with fewer vertices as the arc between the contacts narrows. `starts` has the
    /// angle and the way across at each vertex of the rim. Nothing if a triangle sags.
    fn fill(
        &self,
        solid: &mut Mesh,
        rim: &[u32],
        starts: &[Vec2],
        steps: usize,
        face: u32,
        allowance: f64,
    ) -> Option<Vec<u32>> {
        let chords = rim.len() - 1;
        let arc = |angle: f64| {
            let [a, b] = self.contacts(libm::cos(angle));
            angle_between(&a.normal, &b.normal)
        };
        let mut rows: Vec<Vec<u32>> = vec![rim.to_vec()];
        for way in (1..steps).map(|step| step as f64 / steps as f64) {
            let count = (chords as f64 * arc(way * FRAC_PI_2) / arc(0.0)).ceil() as usize;
            let point = |at: usize| {
                let on_rim = (at * chords) as f64 / count as f64;
                let before = (on_rim as usize).min(chords - 1);
                let start = starts[before].lerp(&starts[before + 1], on_rim - before as f64);
                solid.add_point(self.point(libm::cos(start.x + (FRAC_PI_2 - start.x) * way), start.y))
            };
            rows.push((0..=count).map(point).collect());
        }
        rows.push(vec![self.vertex]);
        let mut triangles = Vec::new();
        for [low, high] in rows.array_windows() {
            let (mut i, mut j) = (0, 0);
            let span = |i: usize, j: usize| (solid.point(low[i]) - solid.point(high[j])).norm_squared();
            while i + j + 2 < low.len() + high.len() {
                let goes_low = j + 1 == high.len() || i + 1 < low.len() && span(i + 1, j) < span(i, j + 1);
                triangles.push(Triangle {
                    corners: [low[i], if goes_low { low[i + 1] } else { high[j + 1] }, high[j]],
                    face,
                });
                (i, j) = if goes_low { (i + 1, j) } else { (i, j + 1) };
            }
        }
        let fits = |triangle: &Triangle| {
            let ([a, b, c], area) = (solid.corners(triangle), solid.area_vector(triangle));
            [(a + b + c) / 3.0, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0].iter().all(|point| {
                self.tangent_plane(point).is_some_and(|plane| {
                    plane.distance(point) <= allowance
                        && plane.normal.dot(&area).abs() > COS_UPRIGHT * area.norm()
                })
            })
        };
        triangles.iter().all(fits).then(|| {
            solid.triangles.extend(triangles);
            let back = rows.iter().rev().skip(1).map(|row| row[row.len() - 1]);
            rows.iter().map(|row| row[0]).chain(back).collect()
        })
    }
}
