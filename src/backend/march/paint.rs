//! Gives each triangle of a field's mesh the material of the operand that it is nearest to, after
//! splitting the edges that cross a border between two materials.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::smallvec;

use super::atlas::Atlas;
use super::refine::Refiner;
use crate::backend::fault::Meshed;
use crate::field::Tape;
use crate::mesh::Triangle;
use crate::space::{Vec3, direction};

/// A border this near to the end of an edge, as a share of the allowance, passes through that end.
const SNAP: f64 = 0.2;

impl Refiner<'_> {
    /// Sets each triangle's face to the index of the tape that is least there.
    pub(super) fn paint(&mut self, nearness: Vec<Tape>) -> Meshed<()> {
        let bounds = self.mesh.bounds();
        let nearness: Vec<Atlas> =
            nearness.into_iter().map(|tape| Atlas::new(Arc::new(tape), &bounds, self.cell)).collect();
        let nearest = |point: &Vec3| {
            let values = nearness.iter().map(|atlas| atlas.value(point)).zip(0..);
            values.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, face)| face)
        };
        let faces: Vec<u32> = self.mesh.points.par_iter().map(nearest).collect();
        let border = |edge: [u32; 2]| {
            let (ends, own) = (edge.map(|end| self.point(end)), faces[edge[0] as usize]);
            let (mut bracket, snap) = (ends, SNAP * self.allowance);
            while (bracket[1] - bracket[0]).norm() > snap / 4.0 {
                let middle = (bracket[0] + bracket[1]) / 2.0;
                bracket[usize::from(nearest(&middle) != own)] = middle;
            }
            let point =
                Some(bracket[0]).filter(|point| ends.iter().all(|end| (end - point).norm() > snap))?;
            // Along a crease the edge is as near as any point that lies in both faces.
            if edge.iter().all(|end| self.normals[*end as usize].len() > 1) {
                return Some((edge, (point, self.normals[edge[0] as usize].clone())));
            }
            let ([first, second], length) = (self.pair(edge), (ends[1] - ends[0]).norm());
            let (plane, _) = self.atlas.project(&point, &direction(first + second)?, length)?;
            Some((edge, (plane.foot, smallvec![plane.normal])))
        };
        let edges = self.mesh.triangles.par_iter().flat_map_iter(Triangle::edges);
        let splits =
            edges.filter(|[a, b]| a < b && faces[*a as usize] != faces[*b as usize]).filter_map(border);
        self.insert(splits.collect())?;
        let points = &self.mesh.points;
        self.mesh.triangles.par_iter_mut().for_each(|triangle| {
            triangle.face =
                nearest(&(triangle.corners.iter().map(|c| points[*c as usize]).sum::<Vec3>() / 3.0))
        });
        Ok(())
    }
}
