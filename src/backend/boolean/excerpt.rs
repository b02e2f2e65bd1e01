//! Spares the kernel the part of an operand that lies clear of the other.
//!
//! Triangles wholly beyond one side of the other's box are set aside, and each opening is closed by a
//! cone on that same side. That changes nothing within the box, so the boolean is the same there.
//! Afterwards the cones are swapped back, provided that their rims came through unchanged.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::mesh::{Mesh, Triangle, loops};
use crate::space::{Affine, Bounds, Vec3};

/// The fewest triangles that are worth setting aside beyond one side.
const WORTH: usize = 48;
/// The height of a cone over its width. It is no round number, so that the tip meets no vertex.
const STEEPNESS: f64 = 0.739;
/// The group of the triangles that stay. Those beyond a side have that side's number.
const NEAR: u8 = 6;

/// What was set aside.
pub struct Rest<'a> {
    whole: &'a Mesh,
    groups: Vec<u8>,
    /// The edges of the rest between vertices that it shares with another group.
    edges: FxHashSet<[u32; 2]>,
    /// What each point of the excerpt is.
    roles: Vec<Role>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    /// It has this number in the whole mesh.
    Rim(u32),
    Tip,
}

/// The roles of an excerpt's points, by their places.
pub struct Marks(FxHashMap<[u64; 3], Role>);

fn key(point: &Vec3) -> [u64; 3] {
    [point.x, point.y, point.z].map(|c| (c + 0.0).to_bits())
}

/// The group of each triangle, if enough lie beyond `reach`.
fn groups(mesh: &Mesh, reach: &Bounds) -> Option<Vec<u8>> {
    let beyond = |p: &Vec3| {
        (0..3).fold(0, |bits, k| {
            bits | u8::from(p[k] < reach.min[k]) << k | u8::from(p[k] > reach.max[k]) << (k + 3)
        })
    };
    let (of_point, mut counts): (Vec<u8>, _) = (mesh.points.iter().map(beyond).collect(), [0; 64]);
    let shared = |Triangle { corners: [a, b, c], .. }: &Triangle| {
        of_point[*a as usize] & of_point[*b as usize] & of_point[*c as usize]
    };
    let mut groups: Vec<u8> = mesh.triangles.iter().map(shared).collect();
    groups.iter().for_each(|bits| counts[usize::from(*bits)] += 1);
    let mut group_of = [NEAR; 64];
    loop {
        let left = |side: u8| (0..64).filter(move |bits| bits >> side & 1 == 1 && group_of[*bits] == NEAR);
        let (count, side) =
            (0..6).map(|side| (left(side).map(|bits| counts[bits]).sum::<usize>(), side)).max()?;
        if count < WORTH {
            break;
        }
        left(side).for_each(|bits| group_of[bits] = side);
    }
    let near: usize = (0..64).filter(|bits| group_of[*bits] == NEAR).map(|bits| counts[bits]).sum();
    groups.iter_mut().for_each(|bits| *bits = group_of[usize::from(*bits)]);
    (0 < near && 4 * near < 3 * groups.len()).then_some(groups)
}

/// A closed mesh that is the same as `whole` within `reach`, unless it would be little smaller.
pub fn excerpt<'a>(whole: &'a Mesh, reach: &Bounds) -> Option<(Mesh, Rest<'a>)> {
    let groups = groups(whole, reach)?;
    let mut users = vec![0u8; whole.points.len()];
    for (triangle, group) in whole.triangles.iter().zip(&groups) {
        triangle.corners.iter().for_each(|corner| users[*corner as usize] |= 1 << group);
    }
    let is_shared = |vertex: u32| users[vertex as usize].count_ones() > 1;
    let (mut near, mut roles, mut new_index) = (Mesh::default(), Vec::new(), vec![0; users.len()]);
    for (vertex, point) in (0..).zip(&whole.points) {
        if is_shared(vertex) || users[vertex as usize] == 1 << NEAR {
            new_index[vertex as usize] = near.add_point(*point);
            roles.push(if is_shared(vertex) { Role::Rim(vertex) } else { Role::Free });
        }
    }
    let (mut sides, mut new_face): ([Vec<[u32; 2]>; 6], _) =
        (Default::default(), vec![None; whole.faces.len()]);
    for (triangle, group) in whole.triangles.iter().zip(&groups) {
        if *group == NEAR {
            let old = triangle.face as usize;
            let face = *new_face[old].get_or_insert_with(|| near.add_face(whole.faces[old].clone()));
            near.triangles.push(Triangle { corners: triangle.corners.map(|c| new_index[c as usize]), face });
        } else {
            let shared = triangle.edges().into_iter().filter(|[a, b]| is_shared(*a) && is_shared(*b));
            sides[usize::from(*group)].extend(shared);
        }
    }
    for (side, edges) in sides.iter().enumerate() {
        for ring in
            loops(edges.iter().map(|edge| edge.map(|end| new_index[end as usize]))).iter().flat_map(untangled)
        {
            let (own, axis) = (Bounds::of(ring.iter().map(|v| near.points[*v as usize])), side % 3);
            let (mut tip, height) = (own.center(), STEEPNESS * own.size().max());
            tip[axis] = if side < 3 { own.min[axis] - height } else { own.max[axis] + height };
            let tip = near.add_point(tip);
            roles.push(Role::Tip);
            (0..ring.len()).for_each(|k| near.add_polygon(&[ring[k], ring[(k + 1) % ring.len()], tip], 0));
        }
    }
    Some((near, Rest { whole, groups, edges: sides.into_iter().flatten().collect(), roles }))
}

/// The same edges, in loops that pass no vertex twice.
fn untangled(ring: &Vec<u32>) -> Vec<Vec<u32>> {
    let (mut rings, mut open, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
    for vertex in ring {
        if !seen.insert(*vertex)
            && let Some(at) = open.iter().rposition(|earlier| earlier == vertex)
        {
            rings.push(open.split_off(at));
        }
        open.push(*vertex);
    }
    rings.push(open);
    rings
}

impl Rest<'_> {
    /// Notes where the excerpt's points are now. It fails if one that matters is not alone in its place.
    pub fn marks(&self, excerpt: &Mesh) -> Option<Marks> {
        let all = || excerpt.points.iter().zip(&self.roles);
        let marks: FxHashMap<_, _> =
            all().filter(|(_, role)| **role != Role::Free).map(|(point, role)| (key(point), *role)).collect();
        all()
            .all(|(point, role)| marks.get(&key(point)).is_none_or(|found| found == role))
            .then_some(Marks(marks))
    }
}

/// The whole result, from that of excerpts which `back` turns into place.
pub fn restore(mut result: Mesh, back: &Affine, rests: &[(Rest, Marks)]) -> Option<Mesh> {
    let roles = |Marks(marks): &Marks| -> Vec<Role> {
        result.points.iter().map(|point| marks.get(&key(point)).copied().unwrap_or(Role::Free)).collect()
    };
    let roles: Vec<Vec<Role>> = rests.iter().map(|(_, marks)| roles(marks)).collect();
    result.transform(back);
    let mut places: Vec<u32> = (0..result.points.len() as u32).collect();
    let mut added = Vec::new();
    for ((Rest { whole, groups, edges, .. }, _), roles) in rests.iter().zip(&roles) {
        result.triangles.retain(|own| own.corners.iter().all(|c| roles[*c as usize] != Role::Tip));
        let mut open = edges.iter().filter(|[a, b]| !edges.contains(&[*b, *a])).count();
        for edge in result.triangles.iter().flat_map(Triangle::edges) {
            if let [Role::Rim(a), Role::Rim(b)] = edge.map(|end| roles[end as usize]) {
                open = open.checked_sub(usize::from(edges.contains(&[b, a])))?;
                (a != b && !edges.contains(&[a, b])).then_some(())?;
            }
        }
        (open == 0).then_some(())?;
        let (points, faces) = (result.points.len() as u32, result.faces.len() as u32);
        result.points.extend(&whole.points);
        result.faces.extend(whole.faces.iter().cloned());
        for (place, role) in places.iter_mut().zip(roles) {
            *place = if let Role::Rim(vertex) = role { points + vertex } else { *place };
        }
        let far = whole.triangles.iter().zip(groups).filter(|(_, group)| **group != NEAR);
        added.extend(
            far.map(|(own, _)| Triangle { corners: own.corners.map(|c| c + points), face: own.face + faces }),
        );
    }
    result.triangles.iter_mut().for_each(|own| own.corners = own.corners.map(|c| places[c as usize]));
    result.triangles.append(&mut added);
    result.merge_faces();
    result.compact();
    Some(result)
}
