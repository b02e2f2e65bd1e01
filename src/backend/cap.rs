//! Hole filling: caps the planar openings of a mesh. An opening inside another in the same plane is a hole in its cap.

use super::fault::{Fault, Meshed};
use super::kernel;
use crate::mesh::{Face, Mesh, loops};
use crate::space::{Bounds, Bvh, DisjointSets, Vec2, Vec3, direction, perpendiculars};

struct Opening {
    /// Counter-clockwise about `normal`, which is the way its cap's triangles must run.
    ring: Vec<u32>,
    normal: Vec3,
    area: f64,
    bounds: Bounds,
    /// The smallest opening around it, and how many there are.
    parent: Option<usize>,
    depth: usize,
}

/// An opening may be off its plane by `flatness`.
pub fn cap(mesh: &mut Mesh, flatness: f64) -> Meshed<()> {
    let mut openings = openings(mesh, flatness)?;
    // Separate shells, like the walls of a tube, are first turned to agree across the caps that will join them.
    let (count, shell_of) = mesh.shell_labels();
    let mut agreeing = DisjointSets::new(2 * count);
    for opening in openings.iter().filter(|opening| opening.depth % 2 == 1) {
        let outer = &openings[opening.parent.unwrap_or(0)];
        let [a, b] = [outer, opening].map(|opening| 2 * shell_of[opening.ring[0] as usize]);
        let clash = u32::from(outer.normal.dot(&opening.normal) > 0.0);
        agreeing.join(a, b ^ clash);
        agreeing.join(a ^ 1, b ^ clash ^ 1);
    }
    let mut is_turned = |vertex: u32| agreeing.find(2 * shell_of[vertex as usize]) % 2 == 1;
    mesh.triangles
        .iter_mut()
        .filter(|triangle| is_turned(triangle.corners[0]))
        .for_each(|triangle| triangle.corners.swap(1, 2));
    for opening in openings.iter_mut().filter(|opening| is_turned(opening.ring[0])) {
        opening.ring.reverse();
        opening.normal = -opening.normal;
    }

    let face = mesh
        .add_face(Face { material: mesh.faces.first().and_then(|face| face.material), ..Face::default() });
    for (index, outer) in openings.iter().enumerate().filter(|(_, opening)| opening.depth % 2 == 0) {
        let holes = openings.iter().filter(|opening| opening.parent == Some(index));
        let rings: Vec<&[u32]> = [outer].into_iter().chain(holes).map(|opening| &opening.ring[..]).collect();
        kernel::triangulate(&rings, &mesh.points, outer.normal)
            .iter()
            .for_each(|corners| mesh.add_polygon(corners, face));
    }
    Ok(())
}

fn openings(mesh: &Mesh, flatness: f64) -> Meshed<Vec<Opening>> {
    let points = |ring: &[u32]| ring.iter().map(|vertex| mesh.points[*vertex as usize]).collect::<Vec<_>>();
    let mut openings = Vec::new();
    let edges = mesh.boundary_edges();
    for ring in loops(edges.iter().map(|[from, to]| [*to, *from])) {
        let points = points(&ring);
        let center = points.iter().sum::<Vec3>() / points.len() as f64;
        let area: Vec3 = points
            .iter()
            .zip(points.iter().cycle().skip(1))
            .map(|(a, b)| (a - center).cross(&(b - center)))
            .sum();
        let bounds = Bounds::of(points.iter().copied());
        // A slit is no opening, however long. A tiny round one is.
        let normal = direction(area)
            .filter(|_| area.norm() > flatness.min(bounds.size().max()) * bounds.size().max() / 100.0)
            .ok_or_else(|| super::enclose::widest_gap(mesh))?;
        let heights = points.iter().map(|point| ((point - center).dot(&normal).abs(), *point));
        let (off, at) =
            heights.fold((0.0, center), |worst, next| if next.0 > worst.0 { next } else { worst });
        if off > flatness {
            // Two flat openings that cross each other make one that is not flat.
            let is_crossing = |vertex: &&u32| edges.iter().filter(|[from, _]| from == *vertex).count() > 1;
            return Err(match ring.iter().find(is_crossing) {
                Some(vertex) => Fault::Crossed(mesh.point(*vertex)),
                None => Fault::Warped { at, off, width: bounds.size().max() },
            });
        }
        openings.push(Opening {
            ring,
            normal,
            area: area.norm(),
            bounds: bounds.grown(flatness),
            parent: None,
            depth: 0,
        });
    }
    openings.sort_by(|a, b| b.area.total_cmp(&a.area));
    let bvh = Bvh::new(openings.iter().map(|opening| opening.bounds));
    for index in 0..openings.len() {
        let ring = points(&openings[index].ring);
        let mut parent = None;
        bvh.meeting(&openings[index].bounds, |other| {
            if other < index
                && parent < Some(other)
                && surrounds(&points(&openings[other].ring), openings[other].normal, &ring, 2.0 * flatness)
            {
                parent = Some(other);
            }
        });
        (openings[index].parent, openings[index].depth) =
            (parent, parent.map_or(0, |parent| openings[parent].depth + 1));
    }
    Ok(openings)
}

/// Whether `inner` lies in the plane of `outer` and inside it. They may touch, so three points vote.
fn surrounds(outer: &[Vec3], normal: Vec3, inner: &[Vec3], flatness: f64) -> bool {
    let (x, y) = perpendiculars(normal);
    let is_inside = |point: &Vec3| {
        let flat = |corner: &Vec3| Vec2::new((corner - point).dot(&x), (corner - point).dot(&y));
        let sides = outer.iter().map(flat).zip(outer.iter().cycle().skip(1).map(flat));
        sides.filter(|(a, b)| (a.y > 0.0) != (b.y > 0.0) && (a.perp(b) > 0.0) == (b.y > 0.0)).count() % 2 == 1
    };
    inner.iter().all(|point| (point - outer[0]).dot(&normal).abs() <= flatness)
        && (0..3).filter(|k| is_inside(&inner[k * inner.len() / 3])).count() >= 2
}
