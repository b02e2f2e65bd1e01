//! A planar arrangement: directed curves cut at every meeting, with the winding number beside each edge.
//!
//! A bounding volume hierarchy finds the pairs to cut, and ray casting gives the winding numbers.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::crossings::cuts;
use crate::space::{Bounds, Bvh, Vec3, cluster};
use crate::spline::{Bezier, NurbsCurve, solve_rising};

pub struct Arrangement {
    pub curves: Vec<NurbsCurve>,
    /// Each with the index of its curve.
    pub pieces: Vec<(usize, Bezier)>,
    pub vertices: Vec<Vec3>,
    pub edges: Vec<Edge>,
    pub gap: f64,
    bvh: Bvh,
}

/// A part of a piece between two vertices.
#[derive(Clone, Copy)]
pub struct Edge {
    pub piece: usize,
    pub range: [f64; 2],
    pub ends: [u32; 2],
    /// How many curves run along it, less how many run against it.
    pub weight: i32,
}

impl Arrangement {
    pub fn new(curves: Vec<NurbsCurve>) -> Arrangement {
        let gap = super::gap(&super::hull_bounds(&curves));
        Arrangement::with_gap(curves, gap)
    }

    /// Points that are within `gap` of each other count as one.
    pub fn with_gap(curves: Vec<NurbsCurve>, gap: f64) -> Arrangement {
        Arrangement::cut(curves, gap).indexed()
    }

    /// It still has the edges whose curves cancel, and cannot yet give winding numbers.
    pub(super) fn cut(curves: Vec<NurbsCurve>, gap: f64) -> Arrangement {
        let pieces: Vec<(usize, Bezier)> = curves
            .par_iter()
            .enumerate()
            .flat_map_iter(|(index, curve)| {
                curve.gentle_pieces().into_iter().map(move |piece| (index, piece))
            })
            .collect();
        let boxes = Bvh::new(pieces.iter().map(|(_, piece)| piece.bounds()));
        // Ends come first, so that a vertex is at a point that was given wherever there is one.
        let mut stops: Vec<(usize, f64, Vec3)> = pieces
            .iter()
            .enumerate()
            .flat_map(|(index, (_, piece))| [0, 1].map(|end| (index, end as f64, piece.ends()[end])))
            .collect();
        stops.par_extend(pieces.par_iter().enumerate().flat_map_iter(|(index, (_, piece))| {
            let mut found = Vec::new();
            boxes.meeting(&piece.bounds().grown(gap), |other| {
                for cut in if index < other { cuts([piece, &pieces[other].1], gap) } else { Vec::new() } {
                    found.extend(
                        [index, other]
                            .into_iter()
                            .zip(cut.parameters)
                            .filter_map(|(piece, s)| Some((piece, s?, cut.point))),
                    );
                }
            });
            found
        }));
        let (vertices, vertex_of) = cluster(&stops.iter().map(|stop| stop.2).collect::<Vec<_>>(), 2.0 * gap);
        let mut stops: Vec<(usize, f64, u32)> =
            stops.iter().zip(vertex_of).map(|((piece, s, _), vertex)| (*piece, *s, vertex)).collect();
        // At equal parameters a piece's own ends stay outermost.
        let (piece_ends, _) = stops.split_at_mut(2 * pieces.len());
        piece_ends.iter_mut().for_each(|stop| stop.1 = 3.0 * stop.1 - 1.0);
        stops.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));

        let mut edges: Vec<Edge> = Vec::new();
        let mut between: BTreeMap<[u32; 2], Vec<usize>> = BTreeMap::new();
        for pair in stops.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].2 != pair[1].2) {
            let edge = Edge {
                piece: pair[0].0,
                range: [pair[0].1, pair[1].1].map(|s| s.clamp(0.0, 1.0)),
                ends: [pair[0].2, pair[1].2],
                weight: 1,
            };
            let rivals =
                between.entry([edge.ends[0].min(edge.ends[1]), edge.ends[0].max(edge.ends[1])]).or_default();
            let runs_along = |rival: &&usize| {
                let (theirs, ours) = (&pieces[edges[**rival].piece].1, &pieces[edge.piece].1);
                let on_ours =
                    |share: f64| ours.point(edge.range[0] + (edge.range[1] - edge.range[0]) * share);
                [0.3, 0.7]
                    .map(on_ours)
                    .iter()
                    .all(|point| (theirs.point(theirs.foot(point)) - point).norm() <= 4.0 * gap)
            };
            match rivals.iter().find(runs_along).copied() {
                Some(same) => edges[same].weight += if edges[same].ends == edge.ends { 1 } else { -1 },
                None => {
                    rivals.push(edges.len());
                    edges.push(edge);
                }
            }
        }
        Arrangement { curves, pieces, vertices, edges, gap, bvh: Bvh::new([]) }
    }

    pub(super) fn indexed(mut self) -> Arrangement {
        self.edges.retain(|edge| edge.weight != 0);
        self.bvh =
            Bvh::new(self.edges.iter().map(|edge| self.pieces[edge.piece].1.bounds().grown(4.0 * self.gap)));
        self
    }

    /// The point at a share of an edge.
    pub fn along(&self, edge: &Edge, share: f64) -> Vec3 {
        self.pieces[edge.piece].1.point(edge.range[0] + (edge.range[1] - edge.range[0]) * share)
    }

    /// For each edge, the winding numbers on its left and on its right.
    pub fn windings(&self) -> Vec<[i32; 2]> {
        let beside = |(index, edge): (usize, &Edge)| {
            // Not the middle, where symmetry likes to put a touching curve.
            let left = self.winding(&self.along(edge, 0.4142), Some(index));
            [left, left - edge.weight]
        };
        self.edges.par_iter().enumerate().map(beside).collect()
    }

    /// How often the curves wind round a point. A point on the edge `on_edge` counts as just left of it.
    ///
    /// A ray along X counts the chords, exactly; then the lens between a chord and its curve is added.
    pub fn winding(&self, point: &Vec3, on_edge: Option<usize>) -> i32 {
        let mut total = 0;
        self.bvh.meeting(&Bounds { min: *point, max: Vec3::new(f64::INFINITY, point.y, point.z) }, |index| {
            let edge = &self.edges[index];
            let ([a, b], piece) =
                (edge.ends.map(|vertex| self.vertices[vertex as usize]), &self.pieces[edge.piece].1);
            let [ra, rb, rp] = [a, b, *point].map(|p| robust::Coord { x: p.x, y: p.y });
            let (side, chord) = (robust::orient2d(ra, rb, rp), b - a);
            let left_of_chord =
                side > 0.0 || side == 0.0 && (chord.x > 0.0 || chord.x == 0.0 && chord.y < 0.0);
            let (rises, falls) = (a.y <= point.y && point.y < b.y, b.y <= point.y && point.y < a.y);
            let is_abreast = (point - a).dot(&chord) > 0.0 && (point - b).dot(&chord) < 0.0;
            let left_of_curve = if on_edge == Some(index) {
                true
            } else if piece.is_line() || !is_abreast || side.abs() > chord.norm_squared() {
                left_of_chord
            } else {
                let s = solve_rising(edge.range, (edge.range[0] + edge.range[1]) / 2.0, |s| {
                    let (here, velocity) = piece.point_and_velocity(s);
                    ((here - point).dot(&chord), velocity.dot(&chord))
                });
                chord.cross(&(point - piece.point(s))).z > 0.0
            };
            let crossing = i32::from(rises && left_of_chord) - i32::from(falls && !left_of_chord);
            total += edge.weight * (crossing + i32::from(left_of_curve) - i32::from(left_of_chord));
        });
        total
    }

    /// For one closed curve, a place of self-intersection.
    pub fn self_crossing(&self) -> Option<Vec3> {
        let mut seen = vec![[0, 0]; self.vertices.len()];
        for (edge, [left, right]) in self.edges.iter().zip(self.windings()) {
            for vertex in edge.ends {
                let [least, most] = &mut seen[vertex as usize];
                (*least, *most) = (left.min(right).min(*least), left.max(right).max(*most));
            }
        }
        let meetings =
            |vertex: &usize| self.edges.iter().filter(|edge| edge.ends.contains(&(*vertex as u32))).count();
        let crossed: Vec<usize> =
            (0..seen.len()).filter(|vertex| seen[*vertex][1] - seen[*vertex][0] > 1).take(100).collect();
        crossed
            .iter()
            .copied()
            .find(|vertex| meetings(vertex) > 2)
            .or(crossed.first().copied())
            .map(|vertex| self.vertices[vertex])
    }
}
