//! Rounds a mesh to f32, and removes the degenerate triangles and coincident vertices that this makes.
//!
//! The mesh must be manifold by its indices. A reader has no indices and welds equal corners, so it
//! sees the same mesh only if no two vertices share a place; and it rejects triangles without area.
//! Edges that have shrunk to nothing are collapsed, and other degenerate triangles flipped away. Vertices
//! that still coincide belong to sheets that touch, and each retreats a few f32 steps into its own corner.
//!
//! Last, triangles that touch or cross are parted (`contacts.rs`). No point moves more than a few tens of f32 steps, but a
//! tangle of tiny triangles is collapsed (`tangles.rs`).

mod contacts;
mod tangles;

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::cleanup::remove_cap;
use super::{Closure, Editor, Mesh, Triangle};
use crate::space::{Vec3, angle_between, direction, epsilon, parallel, random};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RoundingFailure {
    /// An edge does not have the triangles it should.
    Edge(Vec3),
    /// Something here is thinner than f32 can show at its distance from the origin.
    TooThin(Vec3),
}

const MAX_ROUNDS: usize = 24;
/// Removing triangles can go round in circles, so from this round on vertices are moved as well.
const FIRST_MOVING_ROUND: usize = 8;
/// Near the origin f32 is finer than the arithmetic that made the mesh, whose noise must go too. So the
/// finest step is that at this share of the mesh's reach.
const FINEST_SHARE: f64 = 1.0 / 1024.0;
/// A separate shell no wider than this many f32 steps is a speck that the file cannot show.
const SPECK_STEPS: f64 = 4.0;
/// A shell whose volume over its area is below this many of the finest steps has been flattened.
const FLATTENED_STEPS: f64 = 1e-3;
/// If the edges of a vertex pull it less than this, it is flat there, and retreats along its normal.
const LEAST_PULL: f64 = 1e-3;
/// A vertex retreats by this many f32 steps, and by one more after every so many rounds.
const FIRST_RETREAT_STEPS: usize = 2;
const ROUNDS_PER_RETREAT_STEP: usize = 4;
/// How far a vertex strays from its way, against the unit vector of that way.
const JITTER: f64 = 0.6;

/// Gives a place at which the mesh still intersects itself, if it has found one.
pub fn round_to_f32(mesh: &mut Mesh, closure: Closure) -> Result<Option<Vec3>, RoundingFailure> {
    if let Some(place) = mesh.unpaired_edge(closure) {
        return Err(RoundingFailure::Edge(place));
    }
    let bounds = mesh.bounds();
    let finest = f32_step(bounds.reach() * FINEST_SHARE);
    parallel::change(&mut mesh.points, |point| *point = snapped(point, finest));
    drop_specks(mesh, closure, finest)?;
    if mesh.is_empty() {
        return Err(RoundingFailure::TooThin(bounds.center()));
    }

    // The normal of a triangle thinner than a step is noise, which readers would try to repair.
    mesh.flip_caps(f32_step(bounds.reach()));
    let mut parted = remove_coincidences(mesh, closure, finest)?;
    parted.sort_by(in_order);
    Ok(contacts::part_contacts(mesh, &parted, finest))
}

fn in_order(a: &Vec3, b: &Vec3) -> Ordering {
    a.as_slice().partial_cmp(b.as_slice()).unwrap_or(Ordering::Equal)
}

/// Leaves no triangle without area, and no two vertices in one place. Gives the places to which it has moved any.
fn remove_coincidences(mesh: &mut Mesh, closure: Closure, finest: f64) -> Result<Vec<Vec3>, RoundingFailure> {
    let mut parted = Vec::new();
    for round in 0.. {
        let degenerate = parallel::indices_where(&mesh.triangles, |triangle| has_no_area(mesh, triangle));
        let coincident = coincident_vertices(mesh);
        let first_degenerate = degenerate.first().map(|index| mesh.triangle(*index).corners[0]);
        match first_degenerate.or(coincident.first().copied()) {
            None if round == 0 => return Ok(parted),
            None => break,
            Some(vertex) if round == MAX_ROUNDS => return Err(RoundingFailure::TooThin(mesh.point(vertex))),
            Some(_) => {}
        }
        let mut editor = Editor::new(mesh);
        let removed = degenerate.iter().filter(|index| remove_degenerate(&mut editor, **index)).count();
        if removed == 0 || round >= FIRST_MOVING_ROUND {
            let mesh = editor.mesh();
            let left = (degenerate.iter().map(|index| mesh.triangle(*index)))
                .filter(|triangle| !triangle.repeats_a_corner() && has_no_area(mesh, triangle));
            let crowded: Vec<u32> =
                left.map(|triangle| mesh.widest_vertex(triangle)).chain(coincident).collect();
            separate(&mut editor, &crowded, round, finest);
            parted.extend(crowded.iter().map(|vertex| editor.mesh().point(*vertex)));
        }
        editor.finish();
    }
    if let Some(place) = mesh.unpaired_edge(closure) {
        return Err(RoundingFailure::Edge(place));
    }
    if closure == Closure::Solid && mesh.volume() <= 0.0 {
        return Err(RoundingFailure::TooThin(mesh.bounds().center()));
    }
    Ok(parted)
}

/// The distance between f32 numbers of this size.
fn f32_step(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let power_of_two = f64::from_bits(size.to_bits() & EXPONENT_BITS);
    (power_of_two * epsilon::F32_STEP).max(f64::from(f32::MIN_POSITIVE))
}

/// Rounds to f32, and sends coordinates smaller than `finest` to zero.
fn snapped(point: &Vec3, finest: f64) -> Vec3 {
    point.map(|c| if c.abs() < finest / 2.0 { 0.0 } else { f64::from(c as f32) })
}

/// Drops the shells that are too small to show. It fails at a larger one that has lost its volume.
fn drop_specks(mesh: &mut Mesh, closure: Closure, finest: f64) -> Result<(), RoundingFailure> {
    let mut flattened = None;
    mesh.retain_shells(|shell| {
        let step = f32_step(shell.bounds.reach()).max(finest);
        let is_speck = shell.width() <= SPECK_STEPS * step;
        let is_flat =
            closure == Closure::Solid && shell.volume.abs() <= FLATTENED_STEPS * finest * shell.area;
        if is_flat && !is_speck {
            flattened.get_or_insert(shell.bounds.center());
        }
        !is_speck
    });
    flattened.map_or(Ok(()), |place| Err(RoundingFailure::TooThin(place)))
}

#[inline]
fn has_no_area(mesh: &Mesh, triangle: &Triangle) -> bool {
    mesh.area_vector(triangle).norm_squared() == 0.0
}

/// The vertices that share their place with another. The points must be exact in f32.
fn coincident_vertices(mesh: &Mesh) -> Vec<u32> {
    let key =
        |point: &Vec3| point.iter().fold(0u128, |key, c| key << 32 | u128::from((*c as f32 + 0.0).to_bits()));
    // A filter of bits passes only the few points that share a hash, and so spares sorting the rest.
    let words = (mesh.points.len() / 4).next_power_of_two();
    let [seen, seen_again] = [(); 2].map(|_| (0..words).map(|_| AtomicU64::new(0)).collect::<Vec<_>>());
    let bit_of = |point: &Vec3| {
        let hash = FxBuildHasher.hash_one(key(point)) as usize;
        ((hash / 64) & (words - 1), 1 << (hash % 64))
    };
    parallel::batches(mesh.points.len(), &|range| {
        for (word, bit) in mesh.points[range].iter().map(bit_of) {
            if seen[word].fetch_or(bit, Relaxed) & bit != 0 {
                seen_again[word].fetch_or(bit, Relaxed);
            }
        }
    });
    let candidates = parallel::indices_where(&mesh.points, |point| {
        let (word, bit) = bit_of(point);
        seen_again[word].load(Relaxed) & bit != 0
    });
    let mut keyed: Vec<u128> =
        candidates.into_iter().map(|vertex| key(&mesh.point(vertex)) << 32 | u128::from(vertex)).collect();
    keyed.par_sort_unstable();
    let runs = keyed.chunk_by(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 1);
    runs.flatten().map(|entry| *entry as u32).collect()
}

fn remove_degenerate(editor: &mut Editor, index: u32) -> bool {
    let mesh = editor.mesh();
    let triangle = *mesh.triangle(index);
    if triangle.repeats_a_corner() || !has_no_area(mesh, &triangle) {
        return false;
    }
    let shrunk: Vec<[u32; 2]> =
        triangle.edges().into_iter().filter(|[a, b]| mesh.point(*a) == mesh.point(*b)).collect();
    if !shrunk.is_empty() {
        return shrunk.into_iter().any(|[a, b]| editor.try_collapse(a.max(b), a.min(b)));
    }
    let [from, to] = triangle.opposite_edge(mesh.widest_vertex(&triangle));
    if editor.left_of(to, from).is_none() {
        editor.remove_triangle(index);
        return true;
    }
    remove_cap(editor, &triangle)
}

/// Moves each vertex into the corner that its triangles make, which parts sheets that touch there.
fn separate(editor: &mut Editor, vertices: &[u32], round: usize, finest: f64) {
    let steps = (FIRST_RETREAT_STEPS + round / ROUNDS_PER_RETREAT_STEP) as f64;
    let target = |vertex: &u32| {
        // Symmetry can send two vertices the same way, so from the second round each strays a little.
        let stray = if round == 0 { Vec3::zeros() } else { scatter(*vertex, round) };
        let way = direction(way_inward(editor, *vertex) + stray * JITTER).unwrap_or_default();
        let here = editor.mesh().point(*vertex);
        let in_steps = if way == Vec3::zeros() { way } else { way / way.amax() };
        here + in_steps.zip_map(&here, |share, c| share * steps * f32_step(c.abs()).max(finest))
    };
    let targets: Vec<Vec3> = vertices.iter().map(target).collect();
    for (vertex, target) in vertices.iter().zip(targets) {
        editor.move_vertex(*vertex, snapped(&target, finest));
    }
}

/// The direction in which the edges of a vertex pull it, or else that against its angle-weighted normal.
fn way_inward(editor: &Editor, vertex: u32) -> Vec3 {
    let mesh = editor.mesh();
    let mut pull = Vec3::zeros();
    let mut normal = Vec3::zeros();
    for index in editor.sorted_star(vertex) {
        let toward = |other: u32| direction(mesh.point(other) - mesh.point(vertex)).unwrap_or_default();
        let [a, b] = mesh.triangle(index).opposite_edge(vertex).map(toward);
        let angle = angle_between(&a, &b);
        pull += direction(a + b).unwrap_or_default() * libm::sin(angle / 2.0);
        normal += direction(a.cross(&b)).unwrap_or_default() * angle;
    }
    direction(if pull.norm() > LEAST_PULL { pull } else { -normal }).unwrap_or_default()
}

/// A repeatable vector in the cube from -1 to 1 that differs for each vertex and round.
fn scatter(vertex: u32, round: usize) -> Vec3 {
    Vec3::from_fn(|axis, _| 2.0 * random(round as f64, 3 * u64::from(vertex) + axis as u64) - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures;
    use crate::space::Affine;

    #[test]
    fn bodies_that_touch_at_a_point_are_parted() {
        let mut mesh = fixtures::tetrahedron();
        let mut other = fixtures::tetrahedron();
        other.transform(&Affine::translation(Vec3::x()));
        mesh.append(&other);
        assert_eq!(coincident_vertices(&mesh).len(), 2);
        assert_eq!(round_to_f32(&mut mesh, Closure::Solid), Ok(None));
        assert!(coincident_vertices(&mesh).is_empty() && (mesh.volume() - 1.0 / 3.0).abs() < 1e-6);
    }

    #[test]
    fn an_edge_shorter_than_a_step_is_collapsed() {
        let mut mesh = fixtures::torus(12, 8);
        mesh.points[2] = mesh.points[1] + Vec3::x() * 1e-12;
        assert_eq!(round_to_f32(&mut mesh, Closure::Solid), Ok(None));
        assert_eq!((mesh.triangles.len(), mesh.summary().genus), (2 * 12 * 8 - 2, Some(1)));
    }
}
