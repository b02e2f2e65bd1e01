//! Fills the cavities in two faces up to their true cut, and in any others there, by Delaunay refinement.
//!
//! Both faces are seen along their common normal, stretched by their curvature so that triangles run the way they are
//! straight. Points are added until no edge sags by the allowance. The two sides of a thin wedge get the same points, and so
//! mostly the same triangles, which cannot cross. An edge of just one may sag by only a share of the wedge's thickness.

use nalgebra::Matrix2;

use super::gap::Gap;
use super::side::Side;
use crate::mesh::{Editor, Mesh, Plane, Triangle, fill_outlines_around};
use crate::space::{Bounds, Vec2, Vec3, distance_to_segment, distinct, epsilon, perpendiculars};

/// The least cosine of the angle between a triangle and the common normal, and between a new one and its surface.
const COS_SEEN: f64 = 0.2;
const COS_UPRIGHT: f64 = 0.5;
/// A face is taken to bend every way by at least this share of the way it bends most.
const LEAST_BEND: f64 = 0.01;
/// The shares of the allowance, and of a wedge's thickness, by which a new edge may sag.
const MAX_SAG: f64 = 0.7;
const MAX_SAG_IN_WEDGE: f64 = 0.3;
/// No point is added nearer to a side of a hole than this share of its length.
const CLEARANCE: f64 = 0.05;
/// Nor within so many allowances of an old side, which may be one below the surface.
const LEDGE: f64 = 3.0;
const LIFT_STEPS: usize = 4;
const MAX_ROUNDS: usize = 7;
const MAX_POINTS: usize = 600;

pub struct Cavity<'a> {
    pub gap: &'a Gap<'a>,
    /// Those of the gap, and then any others.
    pub sides: &'a [Side<'a>],
    /// A point at which the faces are seen squarely.
    pub center: Vec3,
    /// What goes, of all faces, in ascending order.
    pub triangles: Vec<u32>,
    /// The edges between them that go.
    pub cut: Vec<[u32; 2]>,
}

/// A stretch of a true edge from one vertex to another.
pub struct Arc {
    /// None if it is a closed loop.
    pub ends: Option<[u32; 2]>,
    pub points: Vec<Vec3>,
    /// Which sides of the cavity are to its left and right.
    pub sides: [usize; 2],
}

impl Arc {
    /// With the first face of the gap to its left.
    pub fn of_cut(ends: Option<[u32; 2]>, points: Vec<Vec3>) -> Arc {
        Arc { ends, points, sides: [0, 1] }
    }
}

/// New points, which are numbered on from those of a mesh.
struct Points<'a> {
    mesh: &'a Mesh,
    added: Vec<Vec3>,
}

impl Points<'_> {
    fn at(&self, vertex: u32) -> Vec3 {
        let added = (vertex as usize).checked_sub(self.mesh.points.len());
        added.map_or_else(|| self.mesh.point(vertex), |index| self.added[index])
    }

    fn add(&mut self, point: Vec3) -> u32 {
        self.added.push(point);
        (self.mesh.points.len() + self.added.len() - 1) as u32
    }
}

/// The cavity in one face.
struct Hole<'a> {
    surface: Side<'a>,
    view: View,
    /// 1 if it faces the viewer, and else -1.
    facing: f64,
    outline: Vec<[u32; 2]>,
    /// How many edges of the outline are not new. They come first.
    old_edges: usize,
    inner: Vec<u32>,
    /// Where the sides of the outline and the inner points are seen.
    chords: Vec<[Vec3; 2]>,
    places: Vec<Vec3>,
}

/// A parallel projection.
#[derive(Clone, Copy)]
struct View {
    center: Vec3,
    up: Vec3,
    axes: [Vec3; 2],
    stretch: Matrix2<f64>,
}

impl View {
    /// Curvature is measured over `step`.
    fn of(sides: [Side; 2], center: Vec3, step: f64) -> Option<View> {
        let up = sides[0].tangent_plane(&center)?.normal;
        let axes = perpendiculars(up).into();
        let [first, second] = sides.map(|side| side.shape_operator(&center, axes, step));
        let bending = with_eigenvalues(first?, f64::abs) + with_eigenvalues(second?, f64::abs);
        let most = bending.trace();
        let stretch =
            with_eigenvalues(
                bending,
                |bend| if most > 0.0 { (bend / most).max(LEAST_BEND).sqrt() } else { 1.0 },
            );
        Some(View { center, up, axes, stretch })
    }

    fn seen(&self, point: &Vec3) -> Vec2 {
        self.stretch * Vec2::from(self.axes.map(|axis| axis.dot(&(point - self.center))))
    }

    /// The point of a surface that is seen at the same place.
    fn lifted(&self, point: Vec3, surface: Side) -> Option<Vec3> {
        (0..LIFT_STEPS).try_fold(point, |point, _| {
            let Plane { foot, normal } = surface.tangent_plane(&point)?;
            let cosine = Some(normal.dot(&self.up)).filter(|cosine| cosine.abs() > COS_SEEN)?;
            Some(point + self.up * ((foot - point).dot(&normal) / cosine))
        })
    }
}

fn with_eigenvalues(symmetric: Matrix2<f64>, change: impl Fn(f64) -> f64) -> Matrix2<f64> {
    let mut eigen = symmetric.symmetric_eigen();
    eigen.eigenvalues = eigen.eigenvalues.map(change);
    eigen.recompose()
}

impl Hole<'_> {
    fn filling(&self, points: &Points) -> Option<Vec<[u32; 3]>> {
        let seen =
            |vertex: u32| self.view.seen(&points.at(vertex)).component_mul(&Vec2::new(self.facing, 1.0));
        fill_outlines_around(&self.outline, &self.inner, seen)
    }

    /// Takes the point that is seen at this one, if it has room for it.
    fn try_add(&mut self, point: Vec3, points: &mut Points) {
        let place = self.view.seen(&point).push(0.0);
        let crowds = |&[from, to]: &[Vec3; 2]| {
            distance_to_segment(&place, [from, to])
                < CLEARANCE * (place - from).norm().min((place - to).norm())
        };
        let noise = epsilon::JOINED * point.amax();
        let is_free = !self.places.iter().any(|known| (known - place).norm() <= noise)
            && !self.chords.iter().any(crowds);
        let is_clear = |lifted: &Vec3| {
            let least = LEDGE * self.surface.allowance();
            self.outline[..self.old_edges]
                .iter()
                .all(|edge| distance_to_segment(lifted, edge.map(|end| points.at(end))) >= least)
        };
        if is_free && let Some(lifted) = self.view.lifted(point, self.surface).filter(is_clear) {
            self.inner.push(points.add(lifted));
            self.places.push(place);
        }
    }

    fn is_upright(&self, [a, b, c]: [Vec3; 3]) -> bool {
        let area = (b - a).cross(&(c - a));
        self.surface.tangent_plane(&((a + b + c) / 3.0)).is_some_and(|Plane { normal, .. }| {
            normal.dot(&self.view.up).abs() > COS_SEEN && normal.dot(&area).abs() > COS_UPRIGHT * area.norm()
        })
    }

    /// Those of the inner edges of a filling.
    fn middles(&self, filling: &[[u32; 3]], points: &Points) -> Vec<Vec3> {
        let sides = filling.iter().flat_map(|corners| Triangle { corners: *corners, face: 0 }.edges());
        let inner = sides.filter(|edge| edge[0] < edge[1] && !self.outline.contains(edge));
        inner.map(|[from, to]| (points.at(from) + points.at(to)) / 2.0).collect()
    }

    /// Whether a place of its view is inside its outline, by the even-odd rule.
    fn covers(&self, place: &Vec2) -> bool {
        let is_crossed = |[from, to]: &&[Vec3; 2]| {
            (from.y > place.y) != (to.y > place.y)
                && place.x < from.x + (to.x - from.x) * (place.y - from.y) / (to.y - from.y)
        };
        self.chords.iter().filter(is_crossed).count() % 2 == 1
    }

    fn sag_at(&self, point: &Vec3) -> Option<f64> {
        Some(self.surface.tangent_plane(point)?.distance(point))
    }
}

impl Cavity<'_> {
    /// Changes nothing if it fails.
    pub fn refill(&self, editor: &mut Editor, arcs: &[Arc]) -> Option<()> {
        let mesh = editor.mesh();
        let mut points = Points { mesh, added: Vec::new() };
        let mut new_edges = vec![Vec::new(); self.sides.len()];
        for Arc { ends, points: between, sides: [left, right] } in arcs {
            let between: Vec<u32> = between.iter().map(|point| points.add(*point)).collect();
            let path = match ends {
                Some([start, end]) => [&[*start], &between[..], &[*end]].concat(),
                None => [&between[..], &between[..1]].concat(),
            };
            new_edges[*left].extend(path.windows(2).map(|ends| [ends[0], ends[1]]));
            new_edges[*right].extend(path.windows(2).map(|ends| [ends[1], ends[0]]));
        }
        let holes = new_edges.into_iter().enumerate().map(|(side, edges)| self.hole(&points, side, edges));
        let mut holes: Vec<Hole> = holes.collect::<Option<_>>()?;
        let filled = |holes: &[Hole], points: &Points| {
            holes.iter().map(|hole| hole.filling(points)).collect::<Option<Vec<_>>>()
        };
        let mut fillings = filled(&holes, &points)?;
        for _ in 0..MAX_ROUNDS {
            let middles: Vec<Vec<Vec3>> =
                holes.iter().zip(&fillings).map(|(hole, filling)| hole.middles(filling, &points)).collect();
            let count = points.added.len();
            for middle in
                self.sagging_in_gap(&holes, &middles).into_iter().take(MAX_POINTS.saturating_sub(count))
            {
                holes[..2].iter_mut().for_each(|hole| hole.try_add(middle, &mut points));
            }
            for (hole, middles) in holes.iter_mut().zip(middles).skip(2) {
                for middle in middles {
                    if hole.sag_at(&middle)? > MAX_SAG * self.gap.allowance {
                        hole.try_add(middle, &mut points);
                    }
                }
            }
            if points.added.len() == count {
                break;
            }
            fillings = filled(&holes, &points)?;
        }
        let mut triangles = Vec::new();
        for (hole, filling) in holes.iter().zip(fillings) {
            if !filling.iter().all(|corners| hole.is_upright(corners.map(|corner| points.at(corner)))) {
                return None;
            }
            triangles
                .extend(filling.into_iter().map(|corners| Triangle { corners, face: hole.surface.face }));
        }
        let added = points.added;
        self.try_replace(editor, added, triangles)
    }

    /// Those middles of the inner edges of the first two holes that need a point.
    fn sagging_in_gap(&self, holes: &[Hole], middles: &[Vec<Vec3>]) -> Vec<Vec3> {
        let view = holes[0].view;
        let seen = [&middles[0], &middles[1]].map(|middles| {
            let mut seen: Vec<(Vec2, Vec3)> =
                middles.iter().map(|middle| (view.seen(middle), *middle)).collect();
            seen.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
            seen
        });
        let is_wedge = holes[0].facing != holes[1].facing;
        let sags = |side: usize, middle: &Vec3| {
            let sag = holes[side].sag_at(middle)?;
            let noise = epsilon::JOINED * middle.amax();
            let (place, others) = (view.seen(middle), &seen[1 - side]);
            let from = others.partition_point(|(other, _)| other.x < place.x - noise);
            let mut near = others[from..].iter().take_while(|(other, _)| other.x <= place.x + noise);
            let twin = near.find(|(other, _)| (other - place).norm() <= noise).map(|(_, twin)| twin);
            let may_cross = || match twin {
                Some(twin) => Some((twin - middle).norm() <= MAX_SAG_IN_WEDGE * self.gap.width_at(middle)?),
                None => Some(
                    sag > MAX_SAG_IN_WEDGE * self.gap.width_at(middle)? && holes[1 - side].covers(&place),
                ),
            };
            Some(sag > MAX_SAG * self.gap.allowance || is_wedge && may_cross()?)
        };
        let of_side =
            |side: usize| middles[side].iter().filter(move |middle| sags(side, middle) == Some(true));
        of_side(0).chain(of_side(1)).copied().collect()
    }

    fn hole(&self, points: &Points, side: usize, new_edges: Vec<[u32; 2]>) -> Option<Hole<'_>> {
        let (mesh, surface) = (points.mesh, self.sides[side]);
        let view =
            View::of(if side < 2 { self.gap.sides } else { [surface; 2] }, self.center, self.gap.allowance)?;
        let triangles = self.triangles.iter().filter(|index| surface.holds(mesh, **index));
        let triangles: Vec<&Triangle> = triangles.map(|index| mesh.triangle(*index)).collect();
        let area: Vec3 = triangles.iter().map(|triangle| mesh.area_vector(triangle)).sum();
        let edges = distinct(triangles.iter().flat_map(|triangle| triangle.edges()));
        let is_kept = |&[from, to]: &[u32; 2]| {
            edges.binary_search(&[to, from]).is_err()
                && !self.cut.iter().any(|edge| [[from, to], [to, from]].contains(edge))
        };
        let mut outline: Vec<[u32; 2]> = edges.iter().copied().filter(is_kept).collect();
        let old_edges = outline.len();
        outline.extend(new_edges);
        let chords =
            outline.iter().map(|edge| edge.map(|end| view.seen(&points.at(end)).push(0.0))).collect();
        let facing = view.up.dot(&area).signum();
        Some(Hole {
            surface,
            view,
            facing,
            outline,
            old_edges,
            inner: Vec::new(),
            chords,
            places: Vec::new(),
        })
    }

    /// Takes the new triangles out again if they sag, double an edge or a vertex, or meet each other or their neighbours.
    fn try_replace(&self, editor: &mut Editor, points: Vec<Vec3>, triangles: Vec<Triangle>) -> Option<()> {
        let old: Vec<Triangle> = self.triangles.iter().map(|index| *editor.mesh().triangle(*index)).collect();
        self.triangles.iter().for_each(|index| editor.remove_triangle(*index));
        points.into_iter().for_each(|point| _ = editor.add_vertex(point));
        let added: Vec<u32> = triangles.iter().map(|triangle| editor.add_triangle(*triangle)).collect();
        let mesh = editor.mesh();
        let is_paired = |[from, to]: [u32; 2]| {
            [[from, to], [to, from]]
                .iter()
                .all(|[from, to]| editor.link(*from).filter(|[next, _]| next == to).count() == 1)
        };
        let sags = |triangle: &Triangle| mesh.sags(triangle, self.gap.surfaces);
        let near = distinct(
            triangles
                .iter()
                .flat_map(|triangle| triangle.corners)
                .flat_map(|corner| editor.star(corner))
                .copied(),
        );
        let boxes: Vec<Bounds> =
            near.iter().map(|index| Bounds::of(mesh.corners(mesh.triangle(*index)))).collect();
        let meets_another = |index: &u32| {
            let (triangle, bounds) = (mesh.triangle(*index), Bounds::of(mesh.corners(mesh.triangle(*index))));
            let mut earlier = near.iter().zip(&boxes).take_while(|(other, _)| *other < index);
            earlier.any(|(other, others)| {
                bounds.meets(others) && mesh.triangles_meet(triangle, mesh.triangle(*other))
            })
        };
        if triangles.iter().flat_map(Triangle::edges).all(is_paired)
            && distinct(triangles.iter().flat_map(|triangle| triangle.corners))
                .into_iter()
                .all(|corner| has_one_fan(editor, corner))
            && !triangles.iter().any(sags)
            && !added.iter().any(meets_another)
        {
            return Some(());
        }
        added.into_iter().for_each(|index| editor.remove_triangle(index));
        self.triangles
            .iter()
            .zip(old)
            .for_each(|(index, triangle)| editor.replace_triangle(*index, triangle));
        None
    }
}

/// Whether the triangles of a vertex, whose edges must be paired, make just one ring round it.
fn has_one_fan(editor: &Editor, vertex: u32) -> bool {
    let Some([first, _]) = editor.link(vertex).next() else { return true };
    let onward = |spoke: &u32| Some(editor.left_of(vertex, *spoke)?.1).filter(|next| *next != first);
    let count = editor.star(vertex).len();
    std::iter::successors(Some(first), onward).take(count).count() == count
}
