//! Puts the vertices of a marched mesh on the surface, and gives them their normals.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::atlas::{Atlas, BATCH, Plane};
use super::refine::Refiner;
use crate::mesh::{Mesh, Normals, Triangle};
use crate::space::{Vec3, direction};

/// The cosine of an angle, 26 degrees, below which no corner or tip is looked for.
const CALM: f64 = 0.9;

impl<'a> Refiner<'a> {
    pub fn new(atlas: &'a Atlas, mut mesh: Mesh, cell: f64, allowance: f64) -> Self {
        // A last step of Newton's method puts flat faces where they are, to rounding.
        let is_near = |plane: &Plane, point: &Vec3| (plane.foot - point).norm() <= 1e-4 * cell;
        let (mut normals, mut forms) = (Vec::new(), vec![0; mesh.points.len()]);
        normals.par_extend(rayon::iter::repeat_n(Normals::new(), mesh.points.len()));
        let batches =
            (mesh.points.par_chunks_mut(BATCH), normals.par_chunks_mut(BATCH), forms.par_chunks_mut(BATCH));
        batches.into_par_iter().for_each(|(points, normals, forms)| {
            for (at, (plane, form)) in atlas.planes(points).into_iter().enumerate() {
                if let Some(plane) = plane.filter(|plane| is_near(plane, &points[at])) {
                    (points[at], normals[at], forms[at]) = (plane.foot, smallvec![plane.normal], form);
                }
            }
        });
        // A polygon's centre has further to go. Where the field jumps, its slope says nothing, and the
        // triangles give the normal.
        let is_astray: Vec<bool> = normals.par_iter().map(Normals::is_empty).collect();
        let mut facets = FxHashMap::<u32, Vec3>::default();
        for triangle in &mesh.triangles {
            for corner in triangle.corners.into_iter().filter(|corner| is_astray[*corner as usize]) {
                *facets.entry(corner).or_default() += mesh.area_vector(triangle);
            }
        }
        let vertices =
            (&mut mesh.points, &mut normals, &mut forms, 0..is_astray.len() as u32).into_par_iter();
        vertices.filter(|(.., vertex)| is_astray[*vertex as usize]).for_each(
            |(point, normals, form, vertex)| {
                let facet = facets.get(&vertex).and_then(|facet| direction(*facet)).unwrap_or(Vec3::z());
                let step = atlas.plane(point).filter(|plane| (plane.foot - *point).norm() < cell);
                let plane =
                    step.and_then(|step| atlas.plane(&step.foot).filter(|plane| is_near(plane, &step.foot)));
                let plane = plane.or_else(|| Some(atlas.project(point, &facet, cell)?.0));
                *point = plane.map_or(*point, |plane| plane.foot);
                (*normals, *form) = (smallvec![plane.map_or(facet, |plane| plane.normal)], vertex);
            },
        );
        let turns = |[a, b]: [u32; 2]| normals[a as usize][0].dot(&normals[b as usize][0]) < CALM;
        let rough: Vec<&Triangle> =
            mesh.triangles.par_iter().filter(|own| own.edges().into_iter().any(turns)).collect();
        let mut is_calm = vec![true; normals.len()];
        rough.iter().flat_map(|own| own.corners).for_each(|corner| is_calm[corner as usize] = false);
        Refiner { atlas, mesh, normals, forms, is_calm, cell, allowance }
    }
}
