//! Booleans of orthogonal polyhedra: solids that have only right angles, in one common frame and one colour.
//!
//! Their planes cut space into a grid of cells (coordinate compression), each wholly in or out, so all operands
//! are combined at once by counting winding numbers up each column. The result's vertices are then read off the
//! cells round each grid point. It is tried only while that grid is small beside the operands.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::audit::Expected;
use crate::mesh::{Face, Mesh, Shading, Triangle, fill_outlines};
use crate::scene::Operation;
use crate::space::{Affine, Bounds, Mat3, Vec2, Vec3, direction, epsilon};

/// With fewer triangles than this the kernel is as quick.
const LEAST_TRIANGLES: usize = 600;
const MAX_CELLS_PER_TRIANGLE: usize = 200;
const MAX_CELLS: usize = 1 << 28;
/// The eight cells round a grid point are the bits of a byte. For each axis, this has the shift from a cell to
/// the next along it, and the mask of the four lower cells.
const NEIGHBOUR_BITS: [(u8, u8); 3] = [(1, 0x55), (2, 0x33), (4, 0x0f)];

type Index = [usize; 3];

/// Cell `i` lies just before level `i`, so the first and last along each axis are outside.
struct Grid {
    levels: [Vec<f64>; 3],
    is_inside: Vec<bool>,
}

/// Summed over a grid's cells.
struct Volumes {
    /// A cell counts once for each operand that it is in.
    of_operands: f64,
    of_result: f64,
}

/// A grid point at which the solid changes along every axis.
struct Vertex {
    at: Index,
    /// Which of the cells round it are inside.
    cells: u8,
}

/// The faces at one level that look one way.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Layer {
    axis: usize,
    level: usize,
    /// 1 if they look up the axis, and 0 if down.
    up: usize,
}

/// A difference takes the others from the first.
pub fn combine(operation: Operation, operands: &[&Mesh]) -> Option<Mesh> {
    let triangle_count: usize = operands.iter().map(|operand| operand.triangles.len()).sum();
    if triangle_count < LEAST_TRIANGLES {
        return None;
    }
    let face = common_face(operation, operands)?;
    let frame = frame(operands[0])?;
    let in_frame = |operand: &&Mesh| operand.points.iter().map(|point| frame.tr_mul(point)).collect();
    let points: Vec<Vec<Vec3>> = operands.iter().map(in_frame).collect();
    let reaches = points.iter().map(|points| Bounds::of(points.iter().copied()).reach());
    let snap = epsilon::COPLANAR * reaches.fold(f64::MAX, f64::min);
    let levels = [0, 1, 2].map(|axis| {
        let mut levels: Vec<f64> = points.iter().flatten().map(|point| point[axis]).collect();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup_by(|next, kept| *next - *kept <= snap);
        levels
    });
    let cells = levels.iter().try_fold(1usize, |cells, levels| cells.checked_mul(levels.len() + 1))?;
    if cells > MAX_CELLS.min(MAX_CELLS_PER_TRIANGLE * triangle_count) {
        return None;
    }
    let mut grid = Grid { levels, is_inside: Vec::new() };
    // How the winding number changes from the cell below: that of the first operand, and that of the others.
    let mut steps = vec![[0i32; 2]; cells];
    for (operand, (mesh, points)) in operands.iter().zip(&points).enumerate() {
        for triangle in &mesh.triangles {
            let corners = triangle.corners.map(|corner| grid.index_of(&points[corner as usize]));
            let normal_axis =
                (0..3).find(|axis| corners.iter().all(|corner| corner[*axis] == corners[0][*axis]))?;
            if normal_axis == 2 {
                let above = corners[0][2] + 1;
                rasterise(corners, |[i, j], step| steps[grid.slot([i, j, above])][operand.min(1)] += step);
            }
        }
    }
    let is_inside = |[in_first, in_others]: [i32; 2]| match operation {
        Operation::Union => in_first + in_others > 0,
        Operation::Difference => in_first > 0 && in_others <= 0,
        Operation::Intersection => in_first + in_others >= operands.len() as i32,
    };
    let Volumes { of_operands, of_result } = grid.fill(&steps, is_inside);
    let expected: Expected = operands.iter().map(|operand| Expected::of(operand)).sum();
    let mut mesh = grid.surface(face.clone())?;
    if !expected.is_met_by(of_operands, snap)
        || !(Expected { volume: of_result, ..expected }).is_met_by(mesh.volume(), snap)
    {
        return None;
    }
    mesh.transform(&Affine::linear(frame));
    Some(mesh)
}

/// The one face that the result would have, if all are flat and of one colour.
fn common_face<'a>(operation: Operation, operands: &[&'a Mesh]) -> Option<&'a Face> {
    let first = operands.first()?.faces.first()?;
    let is_alike = |face: &Face| {
        let takes_colour = operation == Operation::Difference && face.material.is_none();
        matches!(face.shading, Shading::Flat)
            && face.chart.is_none()
            && (face.material == first.material || takes_colour)
    };
    let is_one_colour = operands[0].faces.iter().all(|face| face.material == first.material);
    if is_one_colour && operands.iter().flat_map(|operand| &operand.faces).all(is_alike) {
        Some(first)
    } else {
        None
    }
}

/// A rotation whose columns are the normals of two faces at right angles, and a third.
fn frame(mesh: &Mesh) -> Option<Mat3> {
    let largest = |is_wanted: &dyn Fn(&Vec3) -> bool| {
        let areas = mesh.triangles.iter().map(|triangle| mesh.area_vector(triangle)).filter(is_wanted);
        direction(areas.max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))?)
    };
    let z = largest(&|_| true)?;
    let y = direction(z.cross(&largest(&|area| area.dot(&z).abs() < area.norm() / 2.0)?))?;
    let is_aligned = [y, z].iter().all(|axis| axis.abs().sum() - axis.amax() <= epsilon::ROUNDING);
    Some(if is_aligned { Mat3::identity() } else { Mat3::from_columns(&[y.cross(&z), y, z]) })
}

/// Visits columns of cells, so that over a whole level face each gets 1 if the face looks down, and -1 if up.
fn rasterise(corners: [Index; 3], mut visit: impl FnMut([usize; 2], i32)) {
    let top = corners.iter().map(|corner| corner[1]).max().unwrap_or(0);
    for (from, to) in (0..3).map(|k| (corners[k], corners[(k + 1) % 3])) {
        let (left, right) = if from[0] < to[0] { (from, to) } else { (to, from) };
        let step = if from[0] < to[0] { -1 } else { 1 };
        for i in left[0]..right[0] {
            // A slanted edge becomes a staircase, the same from either of its triangles.
            let height = (left[1] * (right[0] - i) + right[1] * (i - left[0])) / (right[0] - left[0]);
            (height..top).for_each(|j| visit([i + 1, j + 1], step));
        }
    }
}

impl Grid {
    fn index_of(&self, point: &Vec3) -> Index {
        [0, 1, 2].map(|axis| self.levels[axis].partition_point(|level| *level <= point[axis]) - 1)
    }

    fn slot(&self, [i, j, k]: Index) -> usize {
        (i * (self.levels[1].len() + 1) + j) * (self.levels[2].len() + 1) + k
    }

    /// Sums the `steps` of two winding numbers up each column, and notes which cells are inside.
    fn fill(&mut self, steps: &[[i32; 2]], is_inside: impl Fn([i32; 2]) -> bool) -> Volumes {
        let [along_x, along_y, along_z] = self.levels.each_ref().map(|levels| {
            let inner = levels.windows(2).map(|pair| pair[1] - pair[0]);
            [0.0].into_iter().chain(inner).chain([0.0]).collect::<Vec<f64>>()
        });
        let areas = along_x.iter().flat_map(|x| along_y.iter().map(move |y| x * y));
        let mut volumes = Volumes { of_operands: 0.0, of_result: 0.0 };
        self.is_inside = vec![false; steps.len()];
        let columns = steps.chunks(along_z.len()).zip(self.is_inside.chunks_mut(along_z.len()));
        for ((steps, cells), area) in columns.zip(areas) {
            let mut windings = [0, 0];
            for (([first, others], cell), height) in steps.iter().zip(cells).zip(&along_z) {
                windings = [windings[0] + first, windings[1] + others];
                *cell = is_inside(windings);
                volumes.of_operands += f64::from(windings[0] + windings[1]) * height * area;
                volumes.of_result += f64::from(u8::from(*cell)) * height * area;
            }
        }
        volumes
    }

    fn vertex(&self, at: Index) -> Option<Vertex> {
        let cell = |corner: usize| self.is_inside[self.slot([0, 1, 2].map(|k| at[k] + (corner >> k & 1)))];
        let cells = (0..8).fold(0, |bits, corner| bits | u8::from(cell(corner)) << corner);
        let changes = |(shift, mask): &(u8, u8)| (cells ^ cells >> shift) & mask != 0;
        if NEIGHBOUR_BITS.iter().all(changes) { Some(Vertex { at, cells }) } else { None }
    }

    fn surface(&self, face: Face) -> Option<Mesh> {
        let [x, y, z] = self.levels.each_ref().map(Vec::len);
        let in_slice = |i| (0..y * z).filter_map(move |k| self.vertex([i, k / z, k % z]));
        let vertices: Vec<Vertex> = (0..x).into_par_iter().flat_map_iter(in_slice).collect();
        let points: Vec<Vec3> = vertices
            .iter()
            .map(|vertex| Vec3::from_fn(|axis, _| self.levels[axis][vertex.at[axis]]))
            .collect();
        let triangulate = |(Layer { axis, up, .. }, edges): (&Layer, &Vec<[u32; 2]>)| {
            let in_plane =
                |vertex: u32| Vec2::from([2 - up, 1 + up].map(|k| points[vertex as usize][(axis + k) % 3]));
            fill_outlines(edges, in_plane)
        };
        let filled: Vec<Vec<[u32; 3]>> =
            outlines(&vertices).par_iter().map(triangulate).collect::<Option<_>>()?;
        let triangles = filled.into_iter().flatten().map(|corners| Triangle { corners, face: 0 }).collect();
        let mut mesh = Mesh { points, triangles, faces: vec![face] };
        if vertices.iter().any(|vertex| !is_manifold(vertex.cells)) {
            mesh.separate_bodies().ok()?;
        }
        Some(mesh)
    }
}

/// The directed edges round the faces of each layer. An edge joins a vertex to the next on its grid line.
fn outlines(vertices: &[Vertex]) -> BTreeMap<Layer, Vec<[u32; 2]>> {
    let mut outlines = BTreeMap::<_, Vec<[u32; 2]>>::new();
    for along in 0..3 {
        let [u, v] = [(along + 1) % 3, (along + 2) % 3];
        let mut order: Vec<u32> = (0..vertices.len() as u32).collect();
        order.par_sort_unstable_by_key(|index| [u, v, along].map(|axis| vertices[*index as usize].at[axis]));
        for pair in order.windows(2) {
            let Vertex { at, cells } = vertices[pair[0] as usize];
            for (axis, across) in [(u, v), (v, u)] {
                let cell =
                    |side: usize, above: usize| cells >> (1 << along | side << across | above << axis) & 1;
                for up in 0..2 {
                    let [face_on_right, face_on_left] =
                        [0, 1].map(|side| cell(side, 1 - up) > cell(side, up));
                    if face_on_left != face_on_right {
                        let is_forward = (face_on_left == (across == u)) == (up == 1);
                        let edge = if is_forward { [pair[0], pair[1]] } else { [pair[1], pair[0]] };
                        outlines.entry(Layer { axis, level: at[axis], up }).or_default().push(edge);
                    }
                }
            }
        }
    }
    outlines
}

/// Whether the cells inside and those outside each hang together by their faces.
fn is_manifold(cells: u8) -> bool {
    [cells, !cells].into_iter().all(|alike| {
        let grown = |set: u8| {
            let steps = NEIGHBOUR_BITS.map(|(shift, mask)| (set & mask) << shift | set >> shift & mask);
            alike & steps.into_iter().fold(set, |all, more| all | more)
        };
        let lowest = alike & alike.wrapping_neg();
        (0..7).fold(lowest, |set, _| grown(set)) == alike
    })
}
