//! The solid under a height map. A cell that is nearly flat is two triangles. A twisted one is four round its middle,
//! which have the volume of the bilinear patch. Triangles at height 0 are left out, with the base under them.

use super::{Face, Mesh};
use crate::space::Vec3;

/// A cell is twisted if its diagonals pass each other by more than this share of the greatest height. That is more than
/// rounding to 8 bits does.
const TWISTED: f64 = 0.005;

impl Mesh {
    /// At most, with the base.
    pub const TRIANGLES_PER_HEIGHT: usize = 6;

    /// The first row is at the greatest y. There are two or more each way, and no height is negative.
    pub fn terrain(rows: &[Vec<f64>], size: Vec3) -> Mesh {
        let (width, depth) = (rows[0].len(), rows.len());
        let highest = rows.iter().flatten().fold(0.0, |highest: f64, height| highest.max(*height)) * size.z;
        let mut mesh = Mesh::default();
        let (top, flat) = (mesh.add_face(Face::faceted()), mesh.add_face(Face::default()));
        for (j, row) in rows.iter().rev().enumerate() {
            let place =
                |i: usize| Vec3::new(i as f64 / (width - 1) as f64, j as f64 / (depth - 1) as f64, row[i]);
            mesh.points.extend((0..width).map(|i| place(i).component_mul(&size)));
        }
        let at = |i: usize, j: usize| (j * width + i) as u32;
        let mut feet: Vec<Option<u32>> = vec![None; width * depth];
        let mut foot = |mesh: &mut Mesh, vertex: u32| match mesh.point(vertex) {
            point if point.z == 0.0 => vertex,
            point => *feet[vertex as usize].get_or_insert_with(|| mesh.add_point(point.xy().push(0.0))),
        };
        let is_raised = mesh.points.iter().all(|point| point.z > 0.0);
        for (i, j) in (0..depth - 1).flat_map(|j| (0..width - 1).map(move |i| (i, j))) {
            let mut corners = [at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)];
            let [a, b, c, d] = corners.map(|corner| mesh.point(corner).z);
            if (b - d).abs() < (a - c).abs() {
                corners.rotate_left(1);
            }
            let halves = [[0, 1, 2], [0, 2, 3]].map(|half| half.map(|k| corners[k]));
            let is_standing = halves.map(|half| half.iter().any(|corner| mesh.point(*corner).z > 0.0));
            let touches_base = [a, b, c, d].contains(&0.0);
            let is_twisted = (a + c - b - d).abs() / 2.0 > if touches_base { 0.0 } else { TWISTED * highest };
            if is_twisted {
                let middle =
                    mesh.add_point(corners.iter().map(|corner| mesh.point(*corner)).sum::<Vec3>() / 4.0);
                (0..4).for_each(|k| mesh.add_polygon(&[corners[k], corners[(k + 1) % 4], middle], top));
            }
            for (half, _) in
                halves.iter().zip(is_standing).filter(|(_, is_standing)| *is_standing || is_twisted)
            {
                if !is_twisted {
                    mesh.add_polygon(half, top);
                }
                if !is_raised {
                    let [p, q, r] = half.map(|corner| foot(&mut mesh, corner));
                    mesh.add_polygon(&[p, r, q], flat);
                }
            }
        }
        let rim: Vec<u32> = ((0..width - 1).map(|i| at(i, 0)))
            .chain((0..depth - 1).map(|j| at(width - 1, j)))
            .chain((1..width).rev().map(|i| at(i, depth - 1)))
            .chain((1..depth).rev().map(|j| at(0, j)))
            .collect();
        let hub = is_raised.then(|| mesh.add_point(size.xy().push(0.0) / 2.0));
        for (from, to) in rim.iter().copied().zip(rim.iter().copied().cycle().skip(1)) {
            let [below_from, below_to] = [from, to].map(|corner| foot(&mut mesh, corner));
            mesh.add_polygon(&[below_from, below_to, to, from], flat);
            hub.into_iter().for_each(|hub| mesh.add_polygon(&[hub, below_to, below_from], flat));
        }
        if !is_raised {
            // Hills that meet at their feet pair up, since the surface is closed.
            _ = mesh.separate_bodies();
        }
        mesh.compact();
        mesh
    }
}
