//! The raw offset of a solid: its convolution with a ball, before anything is trimmed.
//!
//! Each triangle moves to its goal. A strip fills the gap at each edge, and a piece of the ball that at each vertex. The
//! result is closed, holds the true offset, and lies nowhere further from the solid. Where an edge or a vertex can be no
//! part of the true offset, its gap is closed by the fewest triangles, well out of the way.

use std::f64::consts::{FRAC_PI_6, PI};
use std::ops::Range;

use smallvec::SmallVec;

use super::patches::{Joins, Patch, Role};
use super::raw::Raw;
use super::sectors::{Corner, Sector, sectors};
use super::trim::{ends, previous, twins};
use crate::backend::fault::{Fault, Meshed};
use crate::brep::Brep;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, angle_between, direction, epsilon};

/// The share of the allowance by which the steps of a join sag. The rest is for the chords of its edge.
const JOIN_SHARE: f64 = 0.4;
/// Directions with a cosine below this are too nearly opposite to say which way round the arc between them goes.
/// True normals say it for longer than those of facets.
const OPPOSED: f64 = -0.85;
const TRULY_OPPOSED: f64 = -0.9995;
/// The rings of a corner's ball are this many steps apart.
const RING_STEPS: f64 = 1.1;
/// A buried corner is closed this share of the way down to its vertex.
const BURIED_DEPTH: f64 = 0.2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edges {
    Any,
    /// The solid is an offset on its way back, so the faces part at every edge.
    Opening,
}

pub struct Motion<'a> {
    pub brep: &'a Brep,
    /// The vertices, on their true edges.
    pub centers: Vec<Vec3>,
    /// For each half-edge, where the corner that it leaves goes.
    pub goals: Vec<Vec3>,
    pub patch_of: Vec<u32>,
    /// Positive outward.
    pub distance: f64,
    pub edges: Edges,
}

struct Builder<'a> {
    motion: &'a Motion<'a>,
    twins: Vec<u32>,
    joins: Joins<'a>,
    mesh: Mesh,
    feet: Vec<Vec3>,
    /// For each half-edge, the vertices round its start from the triangle on its right to that on its left, in `pool`.
    arcs: Vec<Range<u32>>,
    pool: Vec<u32>,
    /// The angle of one step of a join.
    step: f64,
}

/// The vertex whose gap is being closed.
#[derive(Clone, Copy)]
struct Hub {
    center: Vec3,
    foot: Vec3,
}

impl Motion<'_> {
    pub fn convolved(&self, patches: Vec<Patch>) -> Meshed<Raw> {
        let (solid, radius) = (&self.brep.mesh, self.distance.abs());
        let step =
            (2.0 * libm::acos(1.0 - (JOIN_SHARE * self.brep.allowance / radius).min(1.0))).min(FRAC_PI_6);
        Fault::afford(8.0 * PI / (step * step))?;
        let twins = twins(solid)?;
        let mut builder = Builder {
            motion: self,
            joins: Joins::new(self.brep, patches, &self.patch_of, radius),
            mesh: Mesh::default(),
            feet: Vec::new(),
            arcs: vec![0..0; twins.len()],
            pool: Vec::new(),
            twins,
            step,
        };
        for halfedge in 0..builder.twins.len() {
            if builder.arcs[halfedge].is_empty() {
                builder.vertex(halfedge as u32);
                Fault::afford(2.0 * builder.feet.len() as f64)?;
            }
        }
        (0..builder.twins.len() as u32).for_each(|halfedge| builder.strip(halfedge));
        let Builder { mut mesh, feet, arcs, pool, joins, .. } = builder;
        for (triangle, face) in self.patch_of.iter().enumerate() {
            let corners = [0, 1, 2].map(|corner| pool[arcs[3 * triangle + corner].end as usize - 1]);
            mesh.triangles.push(Triangle { corners, face: *face });
        }
        mesh.faces = joins.patches.iter().map(|patch| patch.face.clone()).collect();
        mesh.set_allowance(self.brep.allowance);
        let mut raw = Raw { mesh, feet, patches: joins.patches };
        raw.refine(radius, self.brep.allowance);
        Ok(raw)
    }
}

impl Builder<'_> {
    fn add(&mut self, hub: Hub, point: Vec3) -> u32 {
        self.feet.push(hub.foot);
        self.mesh.add_point(point)
    }

    fn add_on_ball(&mut self, hub: Hub, direction: Vec3) -> u32 {
        self.add(hub, hub.center + direction * self.motion.distance.abs())
    }

    fn direction(&self, hub: Hub, vertex: u32) -> Vec3 {
        (self.mesh.point(vertex) - hub.center).normalize()
    }

    fn along(&self, halfedge: u32) -> Vec3 {
        let [from, to] = ends(&self.motion.brep.mesh.triangles, halfedge);
        self.motion.brep.mesh.point(to) - self.motion.brep.mesh.point(from)
    }

    fn opposed(&self, halfedge: u32) -> f64 {
        let brep = self.motion.brep;
        let is_faceted = |side: u32| brep.face(brep.face_of[side as usize / 3]).support.is_faceted();
        if is_faceted(halfedge) || is_faceted(self.twins[halfedge as usize]) {
            OPPOSED
        } else {
            TRULY_OPPOSED
        }
    }

    /// Whether the faces part at an edge, given the directions to its right and left.
    fn opens(&self, halfedge: u32, [right, left]: [Vec3; 2]) -> bool {
        let Motion { brep, distance, edges, .. } = self.motion;
        let normal = |side: u32| brep.mesh.area_vector(brep.mesh.triangle(side / 3));
        let turn = match left.dot(&right) < self.opposed(halfedge) {
            true => normal(halfedge).cross(&normal(self.twins[halfedge as usize])),
            false => left.cross(&right),
        };
        *edges == Edges::Opening || turn.dot(&self.along(halfedge)) * distance > 0.0
    }

    fn vertex(&mut self, first: u32) {
        let Motion { brep, centers, goals, patch_of, .. } = self.motion;
        let vertex = ends(&brep.mesh.triangles, first)[0];
        let hub = Hub { center: centers[vertex as usize], foot: brep.mesh.point(vertex) };
        let after =
            |halfedge: &u32| Some(self.twins[previous(*halfedge) as usize]).filter(|next| *next != first);
        let corner = |halfedge: u32| {
            let goal = goals[halfedge as usize];
            let rank = self.joins.patches[patch_of[halfedge as usize / 3] as usize].rank();
            Corner { halfedge, goal, direction: (goal - hub.center).normalize(), rank }
        };
        let mut corners: SmallVec<[Corner; 12]> =
            std::iter::successors(Some(first), after).map(corner).collect();
        let sectors = sectors(&mut corners, &hub.center, libm::cos(self.step));
        let moved: SmallVec<[u32; 4]> = sectors.iter().map(|sector| self.add(hub, sector.goal)).collect();
        for (sector, vertex) in sectors.iter().zip(&moved) {
            let arc = self.store(&[*vertex]);
            corners[sector.corners.clone()]
                .iter()
                .for_each(|each| self.arcs[each.halfedge as usize] = arc.clone());
        }
        if sectors.len() > 1 {
            self.gap(hub, &corners, &sectors, &moved);
        }
    }

    fn store(&mut self, vertices: &[u32]) -> Range<u32> {
        self.pool.extend(vertices);
        (self.pool.len() - vertices.len()) as u32..self.pool.len() as u32
    }

    /// Makes the arcs between a vertex's sectors, and fills their loop.
    fn gap(&mut self, hub: Hub, corners: &[Corner], sectors: &[Sector], moved: &[u32]) {
        let count = sectors.len();
        let edge = |at: usize| corners[sectors[at].corners.start].halfedge;
        let sides = |at: usize| [moved[(at + count - 1) % count], moved[at]];
        let opens: SmallVec<[bool; 4]> = (0..count)
            .map(|at| self.opens(edge(at), sides(at).map(|side| self.direction(hub, side))))
            .collect();
        // Where one edge runs through the vertex, its two strips share an arc. At a knife edge that needs it to run straight.
        let is_one_edge = || {
            self.direction(hub, moved[0]).dot(&self.direction(hub, moved[1])) >= self.opposed(edge(0))
                || !opens.contains(&true)
                || !opens.contains(&false)
                    && angle_between(&self.along(edge(0)), &-self.along(edge(1))) <= self.step
        };
        if count == 2 && is_one_edge() {
            let mut arc =
                if opens.contains(&true) { self.arc(hub, edge(0), sides(0)) } else { sides(0).into() };
            self.arcs[edge(0) as usize] = self.store(&arc);
            arc.reverse();
            self.arcs[edge(1) as usize] = self.store(&arc);
            return;
        }
        let is_buried = count > 2
            && opens.contains(&false)
            && (!opens.contains(&true)
                || sectors.iter().any(|sector| self.is_wide(&corners[sector.corners.clone()])));
        let mut ring = Vec::new();
        for at in 0..count {
            let arc =
                if opens[at] || !is_buried { self.arc(hub, edge(at), sides(at)) } else { sides(at).into() };
            self.arcs[edge(at) as usize] = self.store(&arc);
            ring.extend(&arc[1..]);
        }
        let triangles: SmallVec<[u32; 12]> = corners.iter().map(|corner| corner.halfedge / 3).collect();
        if is_buried {
            let face = self.joins.faceted(Role::Buried, triangles[0]);
            let mean = ring.iter().map(|vertex| self.mesh.point(*vertex)).sum::<Vec3>() / ring.len() as f64;
            self.cone(&ring, hub, mean.lerp(&hub.center, BURIED_DEPTH), face);
        } else {
            let face = self.joins.at_corner(hub.center, &triangles);
            self.ball(hub, ring, face);
        }
    }

    /// Whether the corners of a sector reach half way round on one smooth surface. The vertex then stands out nowhere.
    fn is_wide(&self, corners: &[Corner]) -> bool {
        let angle =
            |each: &Corner| angle_between(&self.along(each.halfedge), &-self.along(previous(each.halfedge)));
        corners.iter().all(|each| (each.direction - corners[0].direction).amax() <= epsilon::KINK)
            && corners.iter().map(angle).sum::<f64>() >= PI - epsilon::KINK
    }

    /// From the right of an edge to its left, with both ends.
    fn arc(&mut self, hub: Hub, halfedge: u32, ends: [u32; 2]) -> Vec<u32> {
        let sides @ [right, left] = ends.map(|end| self.direction(hub, end));
        let middle = match right.dot(&left) < self.opposed(halfedge) {
            true => {
                let sense =
                    if self.opens(halfedge, sides) { 1.0 } else { -1.0 } * self.motion.distance.signum();
                direction(self.along(halfedge).cross(&(left - right)) * sense)
            }
            false => direction(left + right),
        };
        let middle = middle.unwrap_or(right);
        let angle = angle_between(&right, &middle) + angle_between(&middle, &left);
        let steps = (angle / self.step - epsilon::KINK).ceil().max(1.0) as usize;
        let inner = |at: usize| match 2.0 * at as f64 / steps as f64 {
            halves if halves < 1.0 => slerp(&right, &middle, halves),
            halves => slerp(&middle, &left, halves - 1.0),
        };
        let mut arc = vec![ends[0]];
        arc.extend((1..steps).map(|at| self.add_on_ball(hub, inner(at))));
        arc.push(ends[1]);
        arc
    }

    fn cone(&mut self, ring: &[u32], hub: Hub, apex: Vec3, face: u32) {
        if ring.len() == 3 {
            return self.mesh.add_polygon(ring, face);
        }
        let apex = self.add(hub, apex);
        for (at, vertex) in ring.iter().enumerate() {
            self.mesh.add_polygon(&[*vertex, ring[(at + 1) % ring.len()], apex], face);
        }
    }

    /// Fills a loop on the ball with rings that shrink toward its middle.
    fn ball(&mut self, hub: Hub, outline: Vec<u32>, face: u32) {
        /// A loop whose mean direction is shorter than this is nearly a great circle.
        const LEAST_MEAN: f64 = 0.2;
        let count = outline.len();
        let rim: Vec<Vec3> = outline.iter().map(|vertex| self.direction(hub, *vertex)).collect();
        let area = || (0..count).map(|at| rim[at].cross(&rim[(at + 1) % count]) * self.motion.distance).sum();
        let pole = (rim.iter().sum::<Vec3>() / count as f64).try_normalize(LEAST_MEAN);
        let pole = pole.or_else(|| direction(area())).unwrap_or(rim[0]);
        let widest = rim.iter().map(|direction| angle_between(direction, &pole)).fold(0.0, f64::max);
        let rings = (widest / (RING_STEPS * self.step)).ceil().max(1.0);
        let mut outer = outline;
        for ring in 1..rings as usize {
            let share = 1.0 - ring as f64 / rings;
            let girth = (libm::sin(share * widest) / libm::sin(widest.min(PI / 2.0))).min(1.0);
            let points = ((count as f64 * girth).ceil() as usize).max(3);
            let on_rim = |at: usize| {
                let (before, part) = (at * count / points, (at * count % points) as f64 / points as f64);
                rim[before].lerp(&rim[(before + 1) % count], part).normalize()
            };
            let inner: Vec<u32> =
                (0..points).map(|at| self.add_on_ball(hub, slerp(&pole, &on_rim(at), share))).collect();
            let [near, far] = [&outer, &inner].map(|ring| [&ring[..], &ring[..1]].concat());
            zip(&mut self.mesh, &near, &far, face);
            outer = inner;
        }
        self.cone(&outer, hub, hub.center + pole * self.motion.distance.abs(), face);
    }

    /// Joins the arcs at the two ends of an edge.
    fn strip(&mut self, halfedge: u32) {
        let twin = self.twins[halfedge as usize];
        let [ours, theirs] = [halfedge, twin].map(|each| self.arcs[each as usize].clone());
        if twin < halfedge || ours.len() + theirs.len() == 2 {
            return;
        }
        let [mut near, far] = [ours, theirs]
            .map(|arc| SmallVec::<[u32; 16]>::from(&self.pool[arc.start as usize..arc.end as usize]));
        let opens = |(side, arc): (u32, &[u32])| {
            let center = self.motion.centers[ends(&self.motion.brep.mesh.triangles, side)[0] as usize];
            let direction = |vertex: u32| (self.mesh.point(vertex) - center).normalize();
            arc.len() > 1 && self.opens(side, [arc[0], arc[arc.len() - 1]].map(direction))
        };
        let face = match [(halfedge, &near[..]), (twin, &far[..])].into_iter().any(opens) {
            true => {
                let ends = ends(&self.motion.brep.mesh.triangles, halfedge);
                self.joins
                    .at_edge([halfedge / 3, twin / 3], ends.map(|end| self.motion.centers[end as usize]))
            }
            false => self.joins.faceted(Role::Buried, halfedge / 3),
        };
        near.reverse();
        zip(&mut self.mesh, &near, &far, face);
    }
}

/// Triangles between two rows that run side by side. They have the first row's segments in its direction.
fn zip(mesh: &mut Mesh, near: &[u32], far: &[u32], face: u32) {
    let [near_steps, far_steps] = [near.len() - 1, far.len() - 1];
    let (mut i, mut j) = (0, 0);
    while i < near_steps || j < far_steps {
        let is_near_behind =
            j == far_steps || i < near_steps && (2 * i + 1) * far_steps <= (2 * j + 1) * near_steps;
        let third = if is_near_behind { near[i + 1] } else { far[j + 1] };
        mesh.triangles.push(Triangle { corners: [far[j], near[i], third], face });
        *(if is_near_behind { &mut i } else { &mut j }) += 1;
    }
}

/// A share of the way along the great circle between two unit vectors.
fn slerp(from: &Vec3, to: &Vec3, share: f64) -> Vec3 {
    let (sine, cosine) = libm::sincos(share * angle_between(from, to));
    direction(to - from * from.dot(to)).map_or(*from, |across| from * cosine + across * sine)
}
