//! Puts the vertices of a marched mesh on the surface, and gives them their normals.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::atlas::{Atlas, BATCH, Plane};
use super::refine::{Refiner, State};
use crate::field::Sample;
use crate::mesh::{Mesh, Normals, Triangle};
use crate::space::{Vec3, direction, parallel};

impl<'a> Refiner<'a> {
    pub fn new(atlas: &'a Atlas, mut mesh: Mesh, cell: f64, allowance: f64) -> Self {
        // A last step of Newton's method puts flat faces where they are, to rounding.
        let is_near = |plane: &Plane, point: &Vec3| (plane.foot - point).norm_squared() <= 1e-8 * cell * cell;
        let (mut normals, mut forms) = (
            (0..mesh.points.len()).into_par_iter().map(|_| Normals::new()).collect::<Vec<_>>(),
            vec![0; mesh.points.len()],
        );
        let batches =
            (mesh.points.par_chunks_mut(BATCH), normals.par_chunks_mut(BATCH), forms.par_chunks_mut(BATCH));
        batches.into_par_iter().for_each(|(points, normals, forms)| {
            for (at, Sample { value, gradient, form }) in atlas.samples(points).into_iter().enumerate() {
                let plane = Plane::sloping(&points[at], value, gradient);
                if let Some(plane) = plane.filter(|plane| is_near(plane, &points[at])) {
                    (points[at], normals[at], forms[at]) =
                        (plane.foot, Normals::from_buf([plane.normal]), form);
                }
            }
        });
        // A polygon's centre has further to go. Where the field jumps, its slope says nothing, and the
        // triangles give the normal.
        let is_astray: Vec<bool> = normals.par_iter().map(Normals::is_empty).collect();
        let mut facets = FxHashMap::<u32, Vec3>::default();
        let has_astray = |own: &Triangle| own.corners.iter().any(|corner| is_astray[*corner as usize]);
        for index in parallel::indices_where(&mesh.triangles, has_astray) {
            let triangle = &mesh.triangles[index as usize];
            for corner in triangle.corners.into_iter().filter(|corner| is_astray[*corner as usize]) {
                *facets.entry(corner).or_default() += mesh.area_vector(triangle);
            }
        }
        let settled = |vertex: u32| {
            let point = &mesh.points[vertex as usize];
            let facet = facets.get(&vertex).and_then(|facet| direction(*facet)).unwrap_or(Vec3::z());
            let step = atlas.plane(point).filter(|plane| (plane.foot - *point).norm() < cell);
            let plane =
                step.and_then(|step| atlas.plane(&step.foot).filter(|plane| is_near(plane, &step.foot)));
            let plane = plane.or_else(|| Some(atlas.project(point, &facet, cell)?.0));
            (vertex as usize, plane.unwrap_or(Plane { foot: *point, normal: facet }))
        };
        let astray = parallel::indices_where(&is_astray, |is_astray| *is_astray);
        for (at, plane) in astray.into_par_iter().map(settled).collect::<Vec<_>>() {
            (mesh.points[at], normals[at], forms[at]) = (plane.foot, smallvec![plane.normal], at as u32);
        }
        let mut refiner = Refiner { atlas, mesh, normals, forms, states: Vec::new(), cell, allowance };
        let unsettled = parallel::batches(refiner.mesh.triangles.len(), &|range| {
            let mut found = Vec::new();
            for (triangle, index) in refiner.mesh.triangles[range.clone()].iter().zip(range.start as u32..) {
                found.extend(
                    Some((index, refiner.state(triangle))).filter(|(_, state)| *state != State::Settled),
                );
            }
            found
        });
        refiner.states = vec![State::Settled; refiner.normals.len()];
        for (index, state) in unsettled.into_iter().flatten() {
            for corner in refiner.mesh.triangles[index as usize].corners {
                refiner.states[corner as usize] = refiner.states[corner as usize].max(state);
            }
        }
        refiner
    }
}
