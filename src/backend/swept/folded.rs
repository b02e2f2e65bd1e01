//! A sweep whose region reaches past the axis of a bend, beyond which it travels backward.
//!
//! The path is cut where its curvature is greatest or least. Along each such stretch, what travels one way does not
//! meet itself, by the Tait-Kneser theorem. So it is meshed as a solid from sections that are cut off at the axis, and
//! the solids are united. What travels backward is mostly covered by the rest, and is then left out.

use std::sync::Arc;

use rayon::prelude::*;

use crate::backend::boolean::{self_union, unite, without_pinholes};
use crate::backend::fault::{Fault, Meshed};
use crate::backend::kernel::{self, Winding};
use crate::backend::tessellate::{USABLE, face_of, shared_parameters};
use crate::mesh::{Closure, Face, Mesh, SignedDistance};
use crate::region::{Region, RegionDistance};
use crate::space::{Vec3, cluster, direction, epsilon};
use crate::spline::{NurbsCurve, Pose, Stretch, Sweep};

/// The points along each side of a region's box that are tried for being in it.
const PROBES: usize = 12;
/// The most times that a step along the path is halved.
const MAX_HALVINGS: usize = 12;
/// The index of the face that all flat triangles have, and of the one that the axis sweeps.
const FLAT: u32 = 0;
const ENVELOPE: u32 = 1;

#[derive(Clone, Copy)]
enum Travel {
    Forward,
    Backward,
}

/// A region as polygons.
struct Profile<'a> {
    /// Each with the parameters of its vertices, both ends included.
    curves: Vec<(&'a NurbsCurve, Vec<f64>)>,
    points: Vec<Vec3>,
    /// The curve that follows each point.
    curve_of: Vec<usize>,
    rings: Vec<std::ops::Range<usize>>,
}

pub fn folds(region: &Region, sweep: &Sweep) -> bool {
    let samples = region.samples();
    sweep.stretches().iter().any(|stretch| !sweep.folds(*stretch, &samples).is_empty())
}

pub fn folded(region: &Region, sweep: &Arc<Sweep>, allowance: f64) -> Meshed<Mesh> {
    let profile = Profile::new(region, USABLE * allowance / 2.0 / sweep.greatest_scale())?;
    let pieces = |stretches: &[Stretch], way: Travel| -> Meshed<Vec<Mesh>> {
        let pieces = stretches.par_iter().map(|stretch| profile.piece(sweep, *stretch, way, allowance));
        pieces.collect::<Vec<_>>().into_iter().collect()
    };
    let mut stretches = sweep.monotone_stretches();
    let forward =
        united(pieces(&[stretches.clone(), sweep.round_corners()].concat(), Travel::Forward)?, allowance)?;
    let distance = SignedDistance::new(forward.clone());
    let probes = probes(region);
    stretches.retain(|stretch| distance.first_outside(&sweep.folds(*stretch, &probes), allowance).is_some());
    let solid = united([vec![forward], pieces(&stretches, Travel::Backward)?].concat(), allowance)?;
    // The walls are given their allowance only now, since their facets are matched and must not be pushed.
    let mut solid = without_pinholes(solid, allowance);
    solid.set_allowance(allowance);
    Ok(solid)
}

/// By exact arithmetic if the kernel's usual way fails, as it can where many pieces meet in one edge.
fn united(pieces: Vec<Mesh>, allowance: f64) -> Meshed<Mesh> {
    unite(pieces.clone()).or_else(|_| {
        let mut all = Mesh::default();
        pieces.iter().for_each(|piece| all.append(piece));
        self_union(all, Winding::NonZero, allowance)
    })
}

/// Points on the region's outlines, and a grid of those inside it.
fn probes(region: &Region) -> Vec<Vec3> {
    let bounds = region.bounds();
    let shares = (0..PROBES * PROBES)
        .map(|at| Vec3::new((at % PROBES) as f64 + 0.5, (at / PROBES) as f64 + 0.5, 0.0) / PROBES as f64);
    let distance = RegionDistance::new(region);
    let inner = shares
        .map(|share| bounds.min + bounds.size().component_mul(&share))
        .filter(|point| distance.measure(point).0 < 0.0);
    region.samples().into_iter().chain(inner).collect()
}

impl<'a> Profile<'a> {
    fn new(region: &'a Region, allowance: f64) -> Meshed<Profile<'a>> {
        let mut profile =
            Profile { curves: Vec::new(), points: Vec::new(), curve_of: Vec::new(), rings: Vec::new() };
        for outline in &region.outlines {
            let first = profile.points.len();
            for curve in outline {
                let parameters = shared_parameters(curve, &[|t: f64| curve.point(t)], allowance)?;
                profile.points.extend(parameters[..parameters.len() - 1].iter().map(|t| curve.point(*t)));
                profile.curve_of.resize(profile.points.len(), profile.curves.len());
                profile.curves.push((curve, parameters));
            }
            profile.rings.push(first..profile.points.len());
        }
        Ok(profile)
    }

    /// The pairs of points that its sides join.
    fn sides(&self) -> impl Iterator<Item = [usize; 2]> {
        self.rings
            .iter()
            .flat_map(|ring| ring.clone().zip(ring.clone().cycle().skip(1)).map(<[usize; 2]>::from))
    }

    /// The parameters of a stretch at which it needs a section.
    fn stations(&self, sweep: &Sweep, stretch: Stretch, allowance: f64) -> Vec<f64> {
        let strays = |from: f64, to: f64| {
            let poses = [from, (from + to) / 2.0, to].map(|t| sweep.pose(stretch, t));
            let error = |[i, j]: [usize; 2]| {
                let [a, middle, b] = poses.each_ref().map(|pose| pose.place(&self.points[i]));
                let [d, c] = [0, 2].map(|end| poses[end].place(&self.points[j]));
                let normal = direction((c - a).cross(&(d - b))).unwrap_or_default();
                off_chord([a, middle, b]) + (a + c - b - d).dot(&normal).abs() / 4.0
            };
            let axis = match poses.each_ref().map(|pose| pose.axis_within(sweep.reach())) {
                [Some(a), Some(middle), Some(b)] => off_chord([a, middle, b]),
                _ => 0.0,
            };
            self.sides().map(error).fold(axis, f64::max) > allowance
        };
        let mut stations = sweep.first_stations(stretch);
        for _ in 0..MAX_HALVINGS {
            let steps = stations.windows(2).filter(|step| strays(step[0], step[1]));
            let middles: Vec<f64> = steps.map(|step| (step[0] + step[1]) / 2.0).collect();
            if middles.is_empty() {
                break;
            }
            stations.extend(middles);
            stations.sort_by(f64::total_cmp);
        }
        stations
    }

    /// The points of a section, each with whether it is held at the axis because it would travel the other way.
    fn section(&self, pose: &Pose, way: Travel) -> Vec<(Vec3, bool)> {
        let sense = match way {
            Travel::Forward => 1.0,
            Travel::Backward => -1.0,
        };
        let mut section = Vec::with_capacity(self.points.len());
        for ring in &self.rings {
            let points: Vec<Vec3> = self.points[ring.clone()].iter().map(|point| pose.place(point)).collect();
            let speeds: Vec<f64> = points.iter().map(|point| sense * pose.speed(point)).collect();
            let count = points.len();
            // The place at which the outline meets the axis, going from a point by so many at each step.
            let crossing = |start: usize, step: usize| {
                let indices = (0..count).map(|taken| [taken, taken + 1].map(|k| (start + k * step) % count));
                let (taken, [from, to]) = indices.enumerate().find(|(_, [_, to])| speeds[*to] >= 0.0)?;
                Some((taken, points[from].lerp(&points[to], speeds[from] / (speeds[from] - speeds[to]))))
            };
            let fastest = (0..count).max_by(|a, b| speeds[*a].total_cmp(&speeds[*b])).unwrap_or(0);
            section.extend((0..count).map(|index| {
                if speeds[index] >= 0.0 {
                    return (points[index], false);
                }
                let crossings = [1, count - 1].into_iter().filter_map(|step| crossing(index, step));
                (crossings.min_by_key(|(taken, _)| *taken).map_or(points[fastest], |(_, point)| point), true)
            }));
        }
        section
    }

    /// The solid that is swept one way along a stretch.
    fn piece(&self, sweep: &Arc<Sweep>, stretch: Stretch, way: Travel, allowance: f64) -> Meshed<Mesh> {
        let stations = self.stations(sweep, stretch, USABLE * allowance / 2.0);
        let count = self.points.len();
        Fault::afford(2.0 * (stations.len() * count) as f64)?;
        let (places, is_held): (Vec<Vec3>, Vec<bool>) =
            stations.iter().flat_map(|t| self.section(&sweep.pose(stretch, *t), way)).unzip();
        let noise = epsilon::COPLANAR * sweep.bounds().reach();
        let (points, vertex_of) = cluster(&places, noise);
        let mut mesh = Mesh { points, triangles: Vec::new(), faces: vec![Face::default(), Face::faceted()] };
        let face = |(curve, parameters): &(&NurbsCurve, Vec<f64>)| {
            let face =
                face_of(Arc::new(sweep.whole_wall(curve, stretch)), [parameters.clone(), stations.clone()]);
            if face.is_flat() { FLAT } else { mesh.add_face(face) }
        };
        let faces: Vec<u32> = self.curves.iter().map(face).collect();
        for row in (0..stations.len() - 1).map(|row| row * count) {
            for [i, j] in self.sides() {
                let quad = [row + i, row + j, row + count + j, row + count + i];
                for corners in halves(quad, &places) {
                    let is_on_axis = corners.iter().all(|corner| is_held[*corner]);
                    let face = if is_on_axis { ENVELOPE } else { faces[self.curve_of[i]] };
                    mesh.add_polygon(&corners.map(|corner| vertex_of[corner]), face);
                }
            }
        }
        for (end, t) in [stations[0], stations[stations.len() - 1]].into_iter().enumerate() {
            let row = &vertex_of[end * (stations.len() - 1) * count..];
            self.add_end(&mut mesh, row, sweep.pose(stretch, t).normal(), end);
        }
        if matches!(way, Travel::Backward) {
            mesh.flip();
        }
        mesh.compact();
        if mesh.unpaired_edge(Closure::Solid).is_none() {
            mesh.clean_solid(noise);
            if !kernel::intersects_itself(&mesh) {
                return Ok(mesh);
            }
        }
        self_union(mesh, Winding::NonZero, allowance)
    }

    /// `row` has the vertex of each point, and `end` is 0 or 1.
    fn add_end(&self, mesh: &mut Mesh, row: &[u32], normal: Vec3, end: usize) {
        let mut rings: Vec<Vec<u32>> = self.rings.iter().map(|ring| row[ring.clone()].to_vec()).collect();
        for ring in &mut rings {
            ring.dedup();
            let first = ring[0];
            ring.pop_if(|last| *last == first);
        }
        let rings: Vec<&[u32]> = rings.iter().filter(|ring| ring.len() >= 3).map(Vec::as_slice).collect();
        for [a, b, c] in kernel::triangulate(&rings, &mesh.points, normal) {
            mesh.add_polygon(&[[c, b, a], [a, b, c]][end], FLAT);
        }
    }
}

/// How far the second point is from the line through the others.
fn off_chord([a, middle, b]: [Vec3; 3]) -> f64 {
    direction(b - a).map_or((middle - a).norm(), |along| (middle - a).cross(&along).norm())
}

/// The two triangles of a quadrilateral that are less folded against each other.
fn halves([a, b, c, d]: [usize; 4], points: &[Vec3]) -> [[usize; 3]; 2] {
    let area = |[a, b, c]: [usize; 3]| (points[b] - points[a]).cross(&(points[c] - points[a]));
    let folds = |[first, second]: [[usize; 3]; 2]| area(first).dot(&area(second)) < 0.0;
    let rising = [[a, b, c], [a, c, d]];
    if folds(rising) { [[a, b, d], [b, c, d]] } else { rising }
}
