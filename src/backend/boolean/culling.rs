//! Bounding-box culling for booleans: spares the kernel the part of an operand that lies clear of the other.
//!
//! Triangles wholly beyond one side of the other's box are set aside, and each opening is closed by a
//! cone on that same side. That changes nothing within the box, so the boolean is the same there.
//! Afterwards the far triangles take the cones' place, provided that the seams and the cones' volume came through
//! unchanged.

use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::Expected;
use crate::mesh::{Mesh, Triangle, loops};
use crate::space::{Affine, Bounds, Vec3};

/// The fewest triangles that are worth setting aside beyond one side.
const LEAST_CULLED: usize = 48;
/// The height of a cone over its width. It is no round number, so that the apex meets no vertex.
const STEEPNESS: f64 = 0.739;
/// The sides of a box: the lower along each axis, then the upper. A point's outcode has a bit for each that it
/// is beyond.
const SIDES: u8 = 6;
const OUTCODES: usize = 1 << SIDES;
/// The group of the triangles that stay. Those beyond a side have that side's number.
const NEAR: u8 = SIDES;

/// What was set aside.
pub struct FarPart<'a> {
    whole: &'a Mesh,
    /// The group of each triangle of the whole.
    groups: Vec<u8>,
    /// The edges of far triangles between vertices that their group shares with another.
    seam_edges: FxHashSet<[u32; 2]>,
    /// What each vertex of the near part is.
    roles: Vec<Role>,
}

/// A far part, with the roles of the near part's vertices by their places. The kernel keeps places, not indices.
pub struct LocatedFarPart<'a> {
    part: FarPart<'a>,
    roles: FxHashMap<[u64; 3], Role>,
    /// The volume between the cones and `tip`.
    cones: Expected,
    tip: Vec3,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    /// It has this index in the whole mesh.
    Seam(u32),
    Apex,
}

fn key(point: &Vec3) -> [u64; 3] {
    [point.x, point.y, point.z].map(|c| (c + 0.0).to_bits())
}

/// The group of each triangle, if at least a quarter lie beyond the box.
fn groups(mesh: &Mesh, bounds: &Bounds) -> Option<Vec<u8>> {
    let outcode = |point: &Vec3| {
        (0..3).fold(0, |bits, k| {
            bits | u8::from(point[k] < bounds.min[k]) << k | u8::from(point[k] > bounds.max[k]) << (k + 3)
        })
    };
    let of_points: Vec<u8> = mesh.points.iter().map(outcode).collect();
    let common = |Triangle { corners: [a, b, c], .. }: &Triangle| {
        of_points[*a as usize] & of_points[*b as usize] & of_points[*c as usize]
    };
    let outcodes: Vec<u8> = mesh.triangles.iter().map(common).collect();
    let mut counts = [0; OUTCODES];
    outcodes.iter().for_each(|code| counts[usize::from(*code)] += 1);
    // The side with the most triangles beyond it takes them, and so on with those that are left.
    let mut group_of = [NEAR; OUTCODES];
    loop {
        let beyond =
            |side: u8| (0..OUTCODES).filter(move |code| code >> side & 1 == 1 && group_of[*code] == NEAR);
        let (count, side) =
            (0..SIDES).map(|side| (beyond(side).map(|code| counts[code]).sum::<usize>(), side)).max()?;
        if count < LEAST_CULLED {
            break;
        }
        beyond(side).for_each(|code| group_of[code] = side);
    }
    let near: usize = (0..OUTCODES).filter(|code| group_of[*code] == NEAR).map(|code| counts[code]).sum();
    if near == 0 || 4 * near >= 3 * outcodes.len() {
        return None;
    }
    Some(outcodes.into_iter().map(|code| group_of[usize::from(code)]).collect())
}

/// A closed mesh that is the same as `whole` within the box, unless it would be little smaller.
pub fn cull<'a>(whole: &'a Mesh, bounds: &Bounds) -> Option<(Mesh, FarPart<'a>)> {
    let groups = groups(whole, bounds)?;
    let mut groups_at = vec![0u8; whole.points.len()];
    for (triangle, group) in whole.triangles.iter().zip(&groups) {
        triangle.corners.iter().for_each(|corner| groups_at[*corner as usize] |= 1 << group);
    }
    let is_on_seam = |vertex: u32| groups_at[vertex as usize].count_ones() > 1;
    let mut near = Mesh::default();
    let mut roles = Vec::new();
    let mut new_index = vec![0; whole.points.len()];
    for (vertex, point) in (0..).zip(&whole.points) {
        if is_on_seam(vertex) || groups_at[vertex as usize] == 1 << NEAR {
            new_index[vertex as usize] = near.add_point(*point);
            roles.push(if is_on_seam(vertex) { Role::Seam(vertex) } else { Role::Free });
        }
    }
    let mut seam_edges: [Vec<[u32; 2]>; SIDES as usize] = Default::default();
    let mut new_faces = vec![None; whole.faces.len()];
    for (triangle, group) in whole.triangles.iter().zip(&groups) {
        if *group == NEAR {
            let old = triangle.face as usize;
            let face = *new_faces[old].get_or_insert_with(|| near.add_face(whole.faces[old].clone()));
            near.triangles
                .push(Triangle { corners: triangle.corners.map(|corner| new_index[corner as usize]), face });
        } else {
            let on_seam = triangle.edges().into_iter().filter(|[a, b]| is_on_seam(*a) && is_on_seam(*b));
            seam_edges[usize::from(*group)].extend(on_seam);
        }
    }
    for (side, edges) in seam_edges.iter().enumerate() {
        let openings = loops(edges.iter().map(|edge| edge.map(|end| new_index[end as usize])));
        for ring in openings.iter().flat_map(|ring| simple_loops(ring)) {
            add_cone(&mut near, &ring, side);
            roles.push(Role::Apex);
        }
    }
    Some((near, FarPart { whole, groups, seam_edges: seam_edges.into_iter().flatten().collect(), roles }))
}

/// Closes a loop that lies beyond one side of a box with a cone that points away from it.
fn add_cone(mesh: &mut Mesh, ring: &[u32], side: usize) {
    let bounds = Bounds::of(ring.iter().map(|vertex| mesh.point(*vertex)));
    let height = STEEPNESS * bounds.size().max();
    let axis = side % 3;
    let mut apex = bounds.center();
    apex[axis] = if side < 3 { bounds.min[axis] - height } else { bounds.max[axis] + height };
    let apex = mesh.add_point(apex);
    (0..ring.len()).for_each(|k| mesh.add_polygon(&[ring[k], ring[(k + 1) % ring.len()], apex], 0));
}

/// The same edges, in loops that pass no vertex twice.
fn simple_loops(ring: &[u32]) -> Vec<Vec<u32>> {
    let mut rings = Vec::new();
    let mut open = Vec::new();
    let mut seen = FxHashSet::default();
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

impl<'a> FarPart<'a> {
    /// Notes where the near part's vertices are now. It fails if one that matters is not alone in its place.
    pub fn located_in(self, near: &Mesh) -> Option<LocatedFarPart<'a>> {
        let vertices = || near.points.iter().zip(&self.roles);
        let roles: FxHashMap<_, _> = vertices()
            .filter(|(_, role)| **role != Role::Free)
            .map(|(point, role)| (key(point), *role))
            .collect();
        if vertices().any(|(point, role)| roles.get(&key(point)).is_some_and(|found| found != role)) {
            return None;
        }
        let tip = *near.points.first()?;
        Some(LocatedFarPart { cones: measure_cones(near, &self.roles, &tip), tip, part: self, roles })
    }

    /// Whether some triangles have the reverse of each of its open edges, and none of its edges themselves.
    fn fits(&self, triangles: &[Triangle], roles: &[Role]) -> bool {
        let edges = &self.seam_edges;
        let mut matched = 0;
        for edge in triangles.iter().flat_map(Triangle::edges) {
            if let [Role::Seam(a), Role::Seam(b)] = edge.map(|end| roles[end as usize]) {
                if a == b || edges.contains(&[a, b]) {
                    return false;
                }
                matched += usize::from(edges.contains(&[b, a]));
            }
        }
        matched == edges.iter().filter(|[a, b]| !edges.contains(&[*b, *a])).count()
    }
}

fn has_apex(triangle: &Triangle, roles: &[Role]) -> bool {
    triangle.corners.iter().any(|corner| roles[*corner as usize] == Role::Apex)
}

fn measure_cones(mesh: &Mesh, roles: &[Role], tip: &Vec3) -> Expected {
    let (volume, area) =
        mesh.volume_and_area(mesh.triangles.iter().filter(|triangle| has_apex(triangle, roles)), tip);
    Expected { volume, area }
}

/// The whole result, from that of the near parts, which `back` turns into place.
pub fn restore(mut result: Mesh, back: &Affine, far_parts: &[LocatedFarPart], snap: f64) -> Option<Mesh> {
    let roles_in_result = |far: &LocatedFarPart| -> Vec<Role> {
        result.points.iter().map(|point| far.roles.get(&key(point)).copied().unwrap_or(Role::Free)).collect()
    };
    let roles: Vec<Vec<Role>> = far_parts.iter().map(roles_in_result).collect();
    let has_its_cones = |(far, roles): (&LocatedFarPart, &Vec<Role>)| {
        far.cones.is_met_by(measure_cones(&result, roles, &far.tip).volume, snap)
    };
    if !far_parts.iter().zip(&roles).all(has_its_cones) {
        return None;
    }
    result.transform(back);
    let mut new_index: Vec<u32> = (0..result.points.len() as u32).collect();
    let mut restored = Vec::new();
    for (LocatedFarPart { part, .. }, roles) in far_parts.iter().zip(&roles) {
        result.triangles.retain(|triangle| !has_apex(triangle, roles));
        if !part.fits(&result.triangles, roles) {
            return None;
        }
        let first_point = result.points.len() as u32;
        let first_face = result.faces.len() as u32;
        result.points.extend(&part.whole.points);
        result.faces.extend(part.whole.faces.iter().cloned());
        for (index, role) in new_index.iter_mut().zip(roles) {
            if let Role::Seam(vertex) = role {
                *index = first_point + vertex;
            }
        }
        let far = part.whole.triangles.iter().zip(&part.groups).filter(|(_, group)| **group != NEAR);
        restored.extend(far.map(|(triangle, _)| Triangle {
            corners: triangle.corners.map(|corner| corner + first_point),
            face: triangle.face + first_face,
        }));
    }
    result.renumber_vertices(&new_index);
    result.triangles.append(&mut restored);
    result.merge_faces();
    result.compact();
    Some(result)
}
