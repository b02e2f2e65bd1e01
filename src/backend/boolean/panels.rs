//! The flat faces of a closed mesh, each as an area of its own plane.

use std::sync::OnceLock;

use crate::mesh::{Mesh, Stars};
use crate::space::{Bounds, Bvh, DisjointSets, Mat3, Vec3, direction, perpendiculars};

pub struct Panel {
    pub triangles: Vec<usize>,
    /// It lies to their left.
    pub edges: Vec<[u32; 2]>,
    /// False if its triangles are each flush with the next, but bend as a whole.
    pub is_flat: bool,
    origin: Vec3,
    /// Its rows are two directions in the plane, and the outward normal.
    frame: Mat3,
    outline: OnceLock<(Vec<[Vec3; 2]>, Bvh)>,
}

pub struct Panels {
    pub all: Vec<Panel>,
    pub bvh: Bvh,
}

impl Panels {
    pub fn of(mesh: &Mesh, flush: f64) -> Option<Panels> {
        let (stars, mut sets) = (Stars::new(mesh), DisjointSets::new(mesh.triangles.len()));
        let mut across = Vec::with_capacity(mesh.triangles.len());
        for (index, triangle) in mesh.triangles.iter().enumerate() {
            let [a, b, c] = triangle.edges().map(|edge| stars.across(mesh, edge));
            let (others, normal) = ([a?, b?, c?], mesh.area_vector(triangle));
            for other in others.into_iter().filter(|other| mesh.triangles[*other].face == triangle.face) {
                let (own, origin) = (&mesh.triangles[other], mesh.corners(triangle)[0]);
                let is_flush = |corner: &Vec3| (corner - origin).dot(&normal).abs() <= flush * normal.norm();
                if mesh.corners(own).iter().all(is_flush) && mesh.area_vector(own).dot(&normal) > 0.0 {
                    sets.join(index as u32, other as u32);
                }
            }
            across.push(others);
        }
        let (count, labels) = sets.labels();
        let mut members = vec![Vec::new(); count];
        labels.iter().enumerate().for_each(|(index, label)| members[*label as usize].push(index));
        let corners = |own: &usize| mesh.corners(&mesh.triangles[*own]);
        let bvh = Bvh::new(members.iter().map(|own| Bounds::of(own.iter().flat_map(corners)).grown(flush)));
        let panel = |triangles: Vec<usize>| {
            let normal =
                direction(triangles.iter().map(|own| mesh.area_vector(&mesh.triangles[*own])).sum())?;
            let (origin, (x, y)) = (corners(&triangles[0])[0], perpendiculars(normal));
            let sides =
                triangles.iter().flat_map(|own| mesh.triangles[*own].edges().into_iter().zip(across[*own]));
            let outer = sides.filter(|(_, other)| labels[*other] != labels[triangles[0]]);
            Some(Panel {
                edges: outer.map(|(edge, _)| edge).collect(),
                is_flat: triangles
                    .iter()
                    .flat_map(corners)
                    .all(|p| (p - origin).dot(&normal).abs() <= flush / 4.0),
                triangles,
                origin,
                frame: Mat3::from_columns(&[x, y, normal]).transpose(),
                outline: OnceLock::new(),
            })
        };
        Some(Panels { all: members.into_iter().map(panel).collect::<Option<_>>()?, bvh })
    }
}

impl Panel {
    pub fn normal(&self) -> Vec3 {
        self.frame.row(2).transpose()
    }

    pub fn height(&self, point: &Vec3) -> f64 {
        self.normal().dot(&(point - self.origin))
    }

    /// A point's place in the plane, with z = 0.
    pub fn flattened(&self, point: &Vec3) -> Vec3 {
        (self.frame * (point - self.origin)).xy().push(0.0)
    }

    /// Whether a box of the plane is inside it, unless its outline passes through the box.
    pub fn holds(&self, mesh: &Mesh, area: &Bounds) -> Option<bool> {
        let (edges, bvh) = self.outline.get_or_init(|| {
            let place = |edge: &[u32; 2]| edge.map(|end| self.flattened(&mesh.points[end as usize]));
            let edges: Vec<[Vec3; 2]> = self.edges.iter().map(place).collect();
            let bvh = Bvh::new(edges.iter().map(|edge| Bounds::of(*edge)));
            (edges, bvh)
        });
        let (center, half) = (area.center(), area.size() / 2.0);
        let (mut is_crossed, mut is_inside) = (false, false);
        bvh.meeting(&Bounds { max: Vec3::new(f64::MAX, area.max.y, area.max.z), ..*area }, |edge| {
            let [a, b] = edges[edge];
            let (along, side) = (b - a, (b - a).cross(&(center - a)).z);
            is_crossed |= Bounds::of([a, b]).meets(area)
                && side.abs() <= (along.x * half.y).abs() + (along.y * half.x).abs();
            is_inside ^= (a.y > center.y) != (b.y > center.y) && (side > 0.0) == (along.y > 0.0);
        });
        (!is_crossed).then_some(is_inside)
    }
}
