//! A region extruded with a draft: each section is the region's mitred offset.
//!
//! Two walls are trimmed or extended to the edge in which they meet. Where that would use one up, they keep their
//! whole lengths and are joined through the corner that they started from. The mesh then passes through itself, and
//! the solid is what it winds round, as for the offset of a region. So walls that meet end in a ridge.

mod ridge;
mod side;

use rayon::prelude::*;

use super::boolean;
use super::fault::{Fault, Meshed};
use super::kernel::{self, Winding};
use super::tessellate::USABLE;
use crate::mesh::{Face, Mesh};
use crate::region::{Outline, Region, right_of};
use crate::space::{Vec2, Vec3, angle_between, epsilon};
pub(super) use side::Side;

/// The index of the face that all flat triangles have.
const FLAT: u32 = 0;
const NEWTON_STEPS: usize = 20;
/// The step in a side's share from which its tangent is taken.
const DIFFERENCE: f64 = 1e-6;
/// The most even steps in height, and how many are taken to find which walls are used up.
const MAX_STEPS: usize = 256;
const TRIAL_STEPS: usize = 8;
/// The cosine of the turn beyond which a corner is a slit, whose mitre would have no end.
const COS_SLIT: f64 = -0.9999;

/// How a side meets the one before it.
#[derive(Clone)]
enum Joint {
    Smooth,
    /// At each level, the shares of both at which they cross.
    Mitred(Vec<[f64; 2]>),
    /// They keep their ends, and are joined through a point that moves by this for each unit of distance.
    Bridged(Vec3),
}

struct Ring {
    sides: Vec<Side>,
    /// The joint at the start of each side.
    joints: Vec<Joint>,
}

/// `slope` is how far the walls move outward for each unit of height.
pub fn drafted(region: &Region, height: f64, slope: f64, allowance: f64) -> Meshed<Mesh> {
    if slope > 0.0 {
        return drafted_piece(region, height, slope, allowance);
    }
    let of_piece = |piece: &Region| {
        drafted_piece(piece, height.min(ridge::beyond_inradius(piece) / -slope), slope, allowance)
    };
    boolean::unite(
        region.pieces().par_iter().map(of_piece).collect::<Vec<_>>().into_iter().collect::<Meshed<_>>()?,
    )
}

fn drafted_piece(region: &Region, height: f64, slope: f64, allowance: f64) -> Meshed<Mesh> {
    let allowance = USABLE * allowance;
    let noise = epsilon::COPLANAR * region.hull_bounds().reach().max(height);
    let mut mesh = Mesh::default();
    mesh.add_face(Face::default());
    let (mut bottoms, mut tops) = (Vec::new(), Vec::new());
    for outline in &region.outlines {
        let (ring, distances) = Ring::fitted(outline, slope * height, allowance, noise);
        let is_bridged = ring.joints.iter().any(|joint| matches!(joint, Joint::Bridged(_)));
        if is_bridged
            && slope < 0.0
            && let Some(solid) = ridge::of_convex_polygon(region, height, slope)
        {
            return solid;
        }
        let mut rows = ring.add_walls(&mut mesh, &distances, slope, allowance, noise)?;
        tops.extend(rows.pop());
        bottoms.push(rows.swap_remove(0));
    }
    mesh.points.iter_mut().for_each(|point| point.z *= height);
    let mut plain = capped(mesh.clone(), [&bottoms, &tops]);
    if !kernel::intersects_itself(&plain) {
        plain.clean_solid(noise);
        return Ok(plain);
    }
    // Rings that cross have no tidy cap. So the walls go on, back to the outlines, and are cut off afterwards.
    let first_above = mesh.points.len() as u32;
    mesh.points.extend(mesh.points.clone().iter().map(|point| point.xy().push(2.0 * height)));
    let lids: Vec<Vec<u32>> =
        bottoms.iter().map(|ring| ring.iter().map(|vertex| vertex + first_above).collect()).collect();
    for (top, lid) in tops.iter().zip(&lids) {
        add_band(&mut mesh, [top, lid], &vec![FLAT; top.len()]);
    }
    boolean::cut(
        boolean::self_union(capped(mesh, [&bottoms, &lids]), Winding::Positive, allowance)?,
        Vec3::z(),
        height,
    )
}

/// Closes walls below and above. The rings may repeat a vertex.
fn capped(mut mesh: Mesh, ends: [&Vec<Vec<u32>>; 2]) -> Mesh {
    for (end, rings) in ends.into_iter().enumerate() {
        let mut rings = rings.clone();
        for ring in &mut rings {
            ring.dedup();
            let first = ring[0];
            ring.pop_if(|last| *last == first);
        }
        let rings: Vec<&[u32]> = rings.iter().filter(|ring| ring.len() >= 3).map(Vec::as_slice).collect();
        for [a, b, c] in kernel::triangulate(&rings, &mesh.points, Vec3::z()) {
            mesh.add_polygon(&[[c, b, a], [a, b, c]][end], FLAT);
        }
    }
    mesh.compact();
    mesh
}

/// `faces` has the one that follows each vertex.
fn add_band(mesh: &mut Mesh, [lower, upper]: [&[u32]; 2], faces: &[u32]) {
    for (at, face) in faces.iter().enumerate() {
        let next = (at + 1) % faces.len();
        mesh.add_polygon(&[lower[at], lower[next], upper[next], upper[at]], *face);
    }
}

impl Ring {
    /// With the distances of as many levels as its edges need, from 0 to `distance`.
    fn fitted(outline: &Outline, distance: f64, allowance: f64, noise: f64) -> (Ring, Vec<f64>) {
        let mut ring = Ring { sides: outline.iter().map(Side::new).collect(), joints: Vec::new() };
        let even = |steps: usize| -> Vec<f64> {
            (0..=steps).map(|step| distance * step as f64 / steps as f64).collect()
        };
        ring.join(&even(TRIAL_STEPS), noise);
        let mut steps = 1;
        if ring.bends() {
            steps = 2;
            while steps < MAX_STEPS && ring.chord_error(&even(2 * steps), noise) > allowance / 4.0 {
                steps *= 2;
            }
        }
        let mut distances = even(steps);
        let is_passed = |focus: &f64| focus * distance > 0.0 && focus.abs() < distance.abs() - noise;
        distances.extend(ring.sides.iter().filter_map(Side::focus).filter(is_passed));
        distances.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        distances.dedup_by(|next, kept| {
            (*next - *kept).abs() <= noise.min(distance.abs() / MAX_STEPS as f64 / 2.0)
        });
        ring.join(&distances, noise);
        (ring, distances)
    }

    fn before(&self, index: usize) -> usize {
        (index + self.sides.len() - 1) % self.sides.len()
    }

    /// Whether any edge between its walls, or any line up one, may be curved.
    fn bends(&self) -> bool {
        (0..self.sides.len()).any(|index| {
            let side = &self.sides[index];
            !side.is_line() && (side.focus().is_none() || self.slides(index))
        })
    }

    fn slides(&self, index: usize) -> bool {
        [index, (index + 1) % self.sides.len()]
            .iter()
            .any(|joint| matches!(self.joints[*joint], Joint::Mitred(_)))
    }

    /// How far every second of these levels is from the chord between its neighbours, on the edges and along the walls.
    fn chord_error(&mut self, distances: &[f64], noise: f64) -> f64 {
        const SAMPLES: usize = 16;
        self.join(distances, noise);
        let mut worst: f64 = 0.0;
        for index in (0..self.sides.len()).filter(|index| !self.sides[*index].is_line()) {
            for share in (0..=SAMPLES).map(|sample| sample as f64 / SAMPLES as f64) {
                let points: Vec<Vec3> = distances
                    .iter()
                    .enumerate()
                    .map(|(level, distance)| self.point(index, share, level, *distance))
                    .collect();
                let errors =
                    points.windows(3).step_by(2).map(|three| (three[1] - (three[0] + three[2]) / 2.0).norm());
                worst = errors.fold(worst, f64::max);
            }
        }
        worst
    }

    /// The shares of a side at which its wall starts and ends.
    fn span(&self, index: usize, level: usize) -> [f64; 2] {
        [0, 1].map(|end| match &self.joints[(index + end) % self.sides.len()] {
            Joint::Mitred(shares) => shares[level][1 - end],
            _ => end as f64,
        })
    }

    fn point(&self, index: usize, share: f64, level: usize, distance: f64) -> Vec3 {
        let [from, to] = self.span(index, level);
        self.sides[index].point(if share == 1.0 { to } else { from + (to - from) * share }, distance)
    }

    /// Decides each joint.
    fn join(&mut self, distances: &[f64], noise: f64) {
        let count = self.sides.len();
        let outward = distances[distances.len() - 1].signum();
        let headings =
            |index: usize| [self.sides[self.before(index)].heading(1.0), self.sides[index].heading(0.0)];
        let bridged = |index: usize| {
            let [arriving, leaving] = headings(index);
            let cosine = arriving.dot(&leaving);
            let opens = arriving.cross(&leaving).z * outward > 0.0 && cosine > COS_SLIT;
            Joint::Bridged(if opens { right_of(arriving + leaving) / (1.0 + cosine) } else { Vec3::zeros() })
        };
        let bridges: Vec<Joint> = (0..count).map(bridged).collect();
        let joint =
            |index: usize| match angle_between(&headings(index)[0], &headings(index)[1]) <= epsilon::KINK {
                true => Joint::Smooth,
                false => self
                    .crossings(index, distances, noise)
                    .map_or_else(|| bridges[index].clone(), Joint::Mitred),
            };
        self.joints = (0..count).map(joint).collect();
        loop {
            let is_used_up = |index: &usize| {
                (0..distances.len()).any(
                    |level| matches!(self.span(*index, level), [from, to] if from.max(0.0) >= to.min(1.0)),
                )
            };
            let ends = (0..count).filter(is_used_up).flat_map(|index| [index, (index + 1) % count]);
            let trims = |joint: &usize| matches!(&self.joints[*joint], Joint::Mitred(shares) if shares.iter().any(|[end, start]| *end < 1.0 || *start > 0.0));
            let trimming: Vec<usize> = ends.filter(trims).collect();
            if trimming.is_empty() {
                return;
            }
            trimming.into_iter().for_each(|index| self.joints[index] = bridges[index].clone());
        }
    }

    /// Follows the point at which a side crosses the one before it, by Newton's method.
    fn crossings(&self, index: usize, distances: &[f64], noise: f64) -> Option<Vec<[f64; 2]>> {
        let sides = [&self.sides[self.before(index)], &self.sides[index]];
        let mut shares = Vec2::new(1.0, 0.0);
        let mut follow = |distance: &f64| {
            for _ in 0..NEWTON_STEPS {
                let points = [0, 1].map(|k| sides[k].point(shares[k], *distance));
                let miss = (points[1] - points[0]).xy();
                if miss.norm() <= noise * epsilon::KINK {
                    return Some(shares.into());
                }
                let [a, b] = [0, 1].map(|k| {
                    (sides[k].point(shares[k] + DIFFERENCE, *distance) - points[k]).xy() / DIFFERENCE
                });
                shares += Vec2::new(miss.perp(&b), miss.perp(&a)) / a.perp(&b);
                let overruns = |k: usize| sides[k].overruns(shares[k]);
                if !shares.sum().is_finite() || overruns(0) || overruns(1) {
                    return None;
                }
            }
            None
        };
        let is_slit = sides[0].heading(1.0).dot(&sides[1].heading(0.0)) <= COS_SLIT;
        if is_slit { None } else { distances.iter().map(&mut follow).collect() }
    }

    /// Gives the vertices round each level. Their heights run from 0 to 1.
    fn add_walls(
        &self,
        mesh: &mut Mesh,
        distances: &[f64],
        slope: f64,
        allowance: f64,
        noise: f64,
    ) -> Meshed<Vec<Vec<u32>>> {
        let top = distances[distances.len() - 1];
        let mut rows: Vec<Vec<Vec3>> = vec![Vec::new(); distances.len()];
        // The face that follows each point of a row.
        let mut faces = Vec::new();
        for (index, side) in self.sides.iter().enumerate() {
            let spans = (0..distances.len()).map(|level| self.span(index, level));
            let longest = spans.map(|[from, to]| to - from).fold(1.0, f64::max);
            let shares =
                side.shares(top, longest, if self.slides(index) { allowance / 2.0 } else { allowance })?;
            Fault::afford(2.0 * ((faces.len() + shares.len()) * distances.len()) as f64)?;
            if let Joint::Bridged(velocity) = self.joints[index] {
                rows.iter_mut()
                    .zip(distances)
                    .for_each(|(row, distance)| row.push(side.point(0.0, 0.0) + velocity * *distance));
                faces.push(FLAT);
            }
            for (level, row) in rows.iter_mut().enumerate() {
                row.extend(shares.iter().map(|share| self.point(index, *share, level, distances[level])));
            }
            let face = if side.is_line() { FLAT } else { mesh.add_face(side.face(slope)) };
            faces.extend(std::iter::repeat_n(face, shares.len() - 1).chain([FLAT]));
        }
        let vertices = |(row, distance): (Vec<Vec3>, &f64)| {
            // A kink too slight for a corner leaves a gap as slight.
            let gap = noise.max(epsilon::KINK * distance.abs());
            let mut vertices: Vec<u32> = Vec::new();
            for point in row.iter().map(|point| point.xy().push(distance / top)) {
                let same = vertices
                    .last()
                    .into_iter()
                    .chain(vertices.first())
                    .copied()
                    .find(|known| (mesh.point(*known) - point).norm() <= gap);
                vertices.push(same.unwrap_or_else(|| mesh.add_point(point)));
            }
            vertices
        };
        let rows: Vec<Vec<u32>> = rows.into_iter().zip(distances).map(vertices).collect();
        rows.windows(2).for_each(|pair| add_band(mesh, [&pair[0], &pair[1]], &faces));
        Ok(rows)
    }
}
