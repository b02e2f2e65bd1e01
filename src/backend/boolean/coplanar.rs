//! Snapping of coplanar faces before a boolean: faces that were meant to be coplanar are made to behave so,
//! whatever rounding did to them.
//!
//! The kernel decides exact ties well, but 0.7 + 0.1 is not 0.8, and no oblique face is exactly in any plane;
//! left alone they give films and slits. Axis-aligned faces are therefore given the very same coordinate, after
//! turning both operands if that aligns all coplanar faces. Any other coplanar face of the second operand is
//! pushed a hair through its partner, as is a vertex that rests on the other operand (`resting.rs`). The step that this
//! leaves is cleaned away after the boolean.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::pushes::{Demands, Push, normal_axis, reliable_normal};
use super::resting;
use crate::mesh::{Mesh, Triangle};
use crate::scene::Operation;
use crate::space::{Affine, Bounds, Mat3, SKEW, Vec3, epsilon, perpendiculars};

/// Planes whose keys differ by more than this are not the same.
const KEY_WINDOW: f64 = 10.0 * epsilon::PARALLEL;

/// Adjusts both meshes by at most `snap` where they may meet; oblique faces of `b` end up `overlap`
/// beyond those of `a`. Gives the rotation that will bring them back, if it has turned them.
pub fn snap_together(a: &mut Mesh, operation: Operation, b: &mut Mesh, snap: f64, overlap: f64) -> Affine {
    let mut contacts = Contacts::between(a, operation, b, snap, overlap);
    let back = contacts.aligning_frame(snap);
    if let Some(back) = back {
        a.transform(&Affine::linear(back.transpose()));
        b.transform(&Affine::linear(back.transpose()));
        contacts = Contacts::between(a, operation, b, snap, overlap);
    }
    for axis in 0..3 {
        let (of_a, of_b) = (&contacts.of_a.levels[axis], &contacts.of_b.levels[axis]);
        let mut levels: Vec<f64> =
            of_b.iter().copied().filter(|level| nearest(of_a, *level, 2.0 * snap).is_none()).collect();
        levels.extend(of_a);
        levels.sort_by(f64::total_cmp);
        for point in a.points.iter_mut().chain(&mut b.points) {
            point[axis] = nearest(&levels, point[axis], snap).unwrap_or(point[axis]);
        }
    }
    weld(a, b, snap);
    let (mut of_a, mut of_b) = (Demands::default(), Demands::default());
    for (index, push) in contacts.pushes.iter().collect::<BTreeMap<_, _>>() {
        let triangle = &b.triangles[*index];
        if let Some(normal) = reliable_normal(b, triangle, snap) {
            triangle.corners.into_iter().for_each(|corner| of_b.add(corner, normal, *push));
        }
    }
    // What rests on a solid sinks into it, to join it or be cut off by it. A tool breaks out, and so does either part of an intersection.
    let height_of_b = if operation == Operation::Difference { overlap } else { -overlap };
    let (on_a, on_b) = rayon::join(|| resting::rests(b, a, snap), || resting::rests(a, b, snap));
    for (vertex, rest) in on_a {
        rest.lift(vertex, height_of_b, &mut of_b);
    }
    for (vertex, rest) in on_b {
        if !rest.is_at_vertex
            && rest.supports.iter().all(|support| !contacts.pushes.contains_key(&support.triangle))
        {
            rest.lift(vertex, -overlap, &mut of_a);
        }
    }
    of_a.apply(a, snap);
    of_b.apply(b, snap);
    back.map_or(Affine::IDENTITY, Affine::linear)
}

/// Gives each vertex of `b` that is within `snap` of one of `a` the very same place. Edges that touch all along then
/// tie, and do not cross at random.
fn weld(a: &Mesh, b: &mut Mesh, snap: f64) {
    let common = a.bounds().grown(snap).intersection(&b.bounds().grown(snap));
    let is_near = |point: &Vec3| common.clamp(point) == *point;
    if common.is_empty() {
        return;
    }
    let mut keyed: Vec<(f64, &Vec3)> =
        a.points.iter().filter(|point| is_near(point)).map(|point| (point.dot(&SKEW), point)).collect();
    keyed.sort_unstable_by(|p, q| p.0.total_cmp(&q.0));
    for point in b.points.iter_mut().filter(|point| is_near(point)) {
        let key = point.dot(&SKEW);
        let from = keyed.partition_point(|(other, _)| *other < key - snap);
        let mut near = keyed[from..].iter().take_while(|(other, _)| *other <= key + snap);
        if let Some((_, partner)) = near.find(|(_, other)| (*other - *point).norm() <= snap) {
            *point = **partner;
        }
    }
}

/// Pushes the axis-aligned faces of `b` that are level with one of `a` by `overlap`.
pub fn break_ties(a: &Mesh, operation: Operation, b: &mut Mesh, snap: f64, overlap: f64) {
    let levels = Planes::of(a, &b.bounds().grown(snap), snap).levels;
    // By axis and level, the triangles with their normals.
    let on_levels = |mesh: &Mesh| {
        let mut found: BTreeMap<(usize, u64), Vec<(Triangle, Vec3)>> = BTreeMap::new();
        for triangle in &mesh.triangles {
            let corners = mesh.corners(triangle);
            if let Some(normal) = reliable_normal(mesh, triangle, snap)
                && let Some(axis) = normal_axis(&Bounds::of(corners), snap)
                && let Some(level) = nearest(&levels[axis], corners[0][axis], snap)
            {
                found.entry((axis, level.to_bits())).or_default().push((*triangle, normal));
            }
        }
        found
    };
    let partners = on_levels(a);
    for (key @ (axis, _), face) in on_levels(b) {
        let partner =
            partners.get(&key).into_iter().flatten().map(|(triangle, _)| a.area_vector(triangle)).sum();
        let pushed = face.iter().zip(of_plane(&face, overlap, operation, &partner));
        let moves: FxHashMap<u32, f64> = pushed
            .flat_map(|((triangle, normal), push)| {
                triangle.corners.map(|corner| (corner, push.distance * normal[axis].signum()))
            })
            .collect();
        moves.into_iter().for_each(|(vertex, distance)| b.points[vertex as usize][axis] += distance);
    }
}

/// The push of each of some coplanar triangles with their normals, on a partner with this normal. Those that are joined
/// and face apart cannot both go outward.
fn of_plane(face: &[(Triangle, Vec3)], distance: f64, operation: Operation, partner: &Vec3) -> Vec<Push> {
    let mut pushes: Vec<Push> =
        face.iter().map(|(_, normal)| Push::new(distance, normal, operation, partner)).collect();
    let corners = |is_needed: bool| {
        let those = face.iter().zip(&pushes).filter(move |(_, push)| push.is_needed == is_needed);
        those.flat_map(|((triangle, _), _)| triangle.corners)
    };
    let needed: FxHashSet<u32> = corners(true).collect();
    if corners(false).any(|corner| needed.contains(&corner)) {
        pushes.iter_mut().filter(|push| !push.is_needed).for_each(|push| push.distance = -distance);
    }
    pushes
}

/// The planes of two meshes where their boxes overlap.
struct Contacts {
    of_a: Planes,
    of_b: Planes,
    /// For each oblique triangle of `b` that is coplanar with one of `a`.
    pushes: FxHashMap<usize, Push>,
}

/// The planes of the triangles in a box.
struct Planes {
    /// For each axis, the coordinates of the faces at right angles to it, ascending.
    levels: [Vec<f64>; 3],
    /// In the order of their keys.
    oblique: Vec<Oblique>,
}

/// A triangle that is not axis-aligned.
struct Oblique {
    /// Nearly equal for nearly equal planes, whichever way they face.
    key: f64,
    normal: Vec3,
    triangle: usize,
    area: f64,
    bounds: Bounds,
}

impl Contacts {
    fn between(a: &Mesh, operation: Operation, b: &Mesh, snap: f64, overlap: f64) -> Contacts {
        let common = a.bounds().grown(snap).intersection(&b.bounds().grown(snap));
        let (of_a, of_b) = rayon::join(|| Planes::of(a, &common, snap), || Planes::of(b, &common, snap));
        Contacts {
            pushes: pushes((a, &of_a.oblique), operation, (b, &of_b.oblique), snap, overlap),
            of_a,
            of_b,
        }
    }

    /// If some coplanar faces are oblique, a frame in which all are axis-aligned, if there is one.
    fn aligning_frame(&self, snap: f64) -> Option<Mat3> {
        let mut oblique: Vec<&Oblique> =
            self.of_b.oblique.iter().filter(|plane| self.pushes.contains_key(&plane.triangle)).collect();
        if oblique.is_empty() {
            return None;
        }
        oblique.sort_by(|p, q| q.area.total_cmp(&p.area));
        let has_contact = |axis: &usize| {
            self.of_b.levels[*axis]
                .iter()
                .any(|level| nearest(&self.of_a.levels[*axis], *level, snap).is_some())
        };
        let aligned = (0..3).filter(has_contact).map(|axis| Vec3::ith(axis, 1.0));
        frame_with_axes(&aligned.chain(oblique.iter().map(|plane| plane.normal)).collect::<Vec<_>>())
    }
}

/// A right-handed frame that has every one of these directions as an axis, if there is one.
fn frame_with_axes(normals: &[Vec3]) -> Option<Mat3> {
    let z = *normals.first()?;
    let across =
        normals.iter().copied().find(|normal| normal.dot(&z).abs() < 0.5).unwrap_or(perpendiculars(z).0);
    let y = z.cross(&across).normalize();
    let frame = Mat3::from_columns(&[y.cross(&z), y, z]);
    let is_axis = |normal: &Vec3| {
        let shares = frame.tr_mul(normal).abs();
        shares.sum() - shares.max() <= epsilon::COPLANAR
    };
    if normals.iter().all(is_axis) { Some(frame) } else { None }
}

impl Planes {
    fn of(mesh: &Mesh, region: &Bounds, snap: f64) -> Planes {
        let mut planes = Planes { levels: Default::default(), oblique: Vec::new() };
        let center = region.center();
        let size = region.size().norm();
        for (index, triangle) in mesh.triangles.iter().enumerate() {
            let corners = mesh.corners(triangle);
            let bounds = Bounds::of(corners);
            if !bounds.meets(region) {
                continue;
            }
            let Some(normal) = reliable_normal(mesh, triangle, snap) else { continue };
            match normal_axis(&bounds, snap) {
                Some(axis) if planes.levels[axis].last() == Some(&corners[0][axis]) => {}
                Some(axis) => planes.levels[axis].push(corners[0][axis]),
                None => planes.oblique.push(Oblique {
                    key: normal.dot(&SKEW).abs() + normal.dot(&(corners[0] - center)).abs() / size,
                    normal,
                    triangle: index,
                    area: mesh.area_vector(triangle).norm(),
                    bounds: bounds.grown(snap),
                }),
            }
        }
        for levels in &mut planes.levels {
            levels.sort_by(f64::total_cmp);
            levels.dedup_by(|next, kept| *next - *kept <= snap);
        }
        planes.oblique.sort_by(|a, b| a.key.total_cmp(&b.key));
        planes
    }
}

fn nearest(levels: &[f64], value: f64, within: f64) -> Option<f64> {
    let first = levels.partition_point(|level| *level < value - within);
    levels.get(first).copied().filter(|level| *level <= value + within)
}

/// See [`Contacts::pushes`].
fn pushes(
    (a, of_a): (&Mesh, &[Oblique]),
    operation: Operation,
    (b, of_b): (&Mesh, &[Oblique]),
    snap: f64,
    overlap: f64,
) -> FxHashMap<usize, Push> {
    let mut pushes = FxHashMap::default();
    for run in of_b.chunk_by(|p, q| q.key - p.key <= KEY_WINDOW) {
        let from = of_a.partition_point(|plane| plane.key < run[0].key - KEY_WINDOW);
        let to = of_a.partition_point(|plane| plane.key <= run[run.len() - 1].key + KEY_WINDOW);
        if from == to {
            continue;
        }
        // Each plane is taken whole, from its largest triangle: all of a face must move together.
        let mut rest: Vec<&Oblique> = run.iter().collect();
        rest.sort_by(|p, q| q.area.total_cmp(&p.area));
        while let Some(&largest) = rest.first() {
            let origin = b.corners(&b.triangles[largest.triangle])[0];
            let misfit = |mesh: &Mesh, plane: &Oblique| {
                let corners = mesh.corners(&mesh.triangles[plane.triangle]);
                Vec3::from(corners.map(|corner| (corner - origin).dot(&largest.normal))).amax()
            };
            let face: Vec<&Oblique>;
            (face, rest) = rest
                .into_iter()
                .partition(|plane| plane.triangle == largest.triangle || misfit(b, plane) <= snap);
            let bounds = face.iter().fold(Bounds::EMPTY, |all, plane| all.union(&plane.bounds));
            let nearby = of_a[from..to].iter().filter(|plane| plane.bounds.meets(&bounds));
            let partners: Vec<&Oblique> = nearby.filter(|plane| misfit(a, plane) <= snap).collect();
            let Some(partner) = partners.iter().max_by(|p, q| p.area.total_cmp(&q.area)) else { continue };
            let worst = |mesh: &Mesh, planes: &[&Oblique]| {
                planes.iter().map(|plane| misfit(mesh, plane)).fold(0.0, f64::max)
            };
            let distance = overlap + (worst(a, &partners) + worst(b, &face)).copysign(overlap);
            let triangles: Vec<(Triangle, Vec3)> =
                face.iter().map(|plane| (b.triangles[plane.triangle], plane.normal)).collect();
            let found = of_plane(&triangles, distance, operation, &partner.normal);
            pushes.extend(face.iter().map(|plane| plane.triangle).zip(found));
        }
    }
    pushes
}
