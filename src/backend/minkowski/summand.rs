//! A solid of a Minkowski sum, and what it has furthest along a direction: its support set.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::backend::fault::Meshed;
use crate::backend::hull::hull_with_face;
use crate::brep::{Brep, Circle, Form};
use crate::mesh::{Face, Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, direction, distinct, epsilon};

/// Points are level with each other to within this share of the allowance.
const LEVEL: f64 = 1e-3;
/// So many level points show a flat face.
const MAX_SET: usize = 32;
/// No more extremes are looked for than so many pairs of a circle and a face or an edge give.
const MAX_PAIRS: usize = 100_000;

/// Indices into the points of a summand.
pub type SupportSet = SmallVec<[u32; 8]>;

pub struct Summand {
    pub brep: Brep,
    /// Those of its mesh, and then any extremes.
    pub points: Vec<Vec3>,
    /// For each point.
    places: Vec<Place>,
    triangles: Bvh,
    /// If it is convex, those of each point on its hull, and one such point.
    neighbours: Vec<SmallVec<[u32; 6]>>,
    on_hull: u32,
}

/// The faces and the borders that a point is on.
#[derive(Clone, Default)]
struct Place {
    faces: SmallVec<[u32; 3]>,
    borders: SmallVec<[u32; 3]>,
}

/// A point of a circular border that the sum needs as a vertex, for its planes to be true.
pub struct Extreme {
    point: Vec3,
    border: u32,
}

impl Summand {
    pub fn new(solid: &Mesh, allowance: f64) -> Summand {
        let brep = Brep::new(solid.copy(), allowance);
        let mut places = vec![Place::default(); brep.mesh.points.len()];
        let add = |known: &mut SmallVec<[u32; 3]>, index: u32| {
            known.extend((!known.contains(&index)).then_some(index))
        };
        for (triangle, face) in brep.mesh.triangles.iter().zip(&brep.face_of) {
            triangle.corners.iter().for_each(|corner| add(&mut places[*corner as usize].faces, *face));
        }
        for (border, index) in brep.borders.iter().zip(0..) {
            border.vertices.iter().for_each(|vertex| add(&mut places[*vertex as usize].borders, index));
        }
        let triangles =
            Bvh::new(brep.mesh.triangles.iter().map(|triangle| Bounds::of(brep.mesh.corners(triangle))));
        Summand {
            points: brep.mesh.points.clone(),
            places,
            triangles,
            neighbours: Vec::new(),
            on_hull: 0,
            brep,
        }
    }

    pub fn point(&self, index: u32) -> Vec3 {
        self.points[index as usize]
    }

    pub fn circle(&self, border: u32) -> Option<Circle> {
        if let Form::Circle(circle) = self.brep.border(border).form { Some(circle) } else { None }
    }

    /// Where its circles are furthest along the normals of another's planes, and where the faces beside them have silhouettes
    /// as seen along the other's straight edges.
    pub fn extremes_toward(&self, other: &Summand) -> Vec<Extreme> {
        let borders = 0..self.brep.borders.len() as u32;
        let circles: Vec<(u32, Circle)> =
            borders.filter_map(|border| Some((border, self.circle(border)?))).collect();
        let normals: Vec<Vec3> =
            other.brep.faces.iter().filter_map(|face| Some(face.support.plane()?.normal)).collect();
        let lines = other.brep.borders.iter().filter(|border| matches!(border.form, Form::Line));
        let lines: Vec<Vec3> = lines.filter_map(|border| direction(border.chord())).collect();
        if circles.len() * (normals.len() + lines.len()) > MAX_PAIRS {
            return Vec::new();
        }
        let mut extremes: Vec<Extreme> = Vec::new();
        for (border, circle) in circles {
            let silhouettes = lines.iter().flat_map(|along| self.silhouettes(border, &circle, along));
            let points =
                normals.iter().copied().chain(silhouettes).filter_map(|way| self.furthest_on(border, &way));
            let mut known = self.brep.border(border).points.clone();
            for point in points {
                if known.iter().all(|other| (other - point).norm() > self.brep.noise) {
                    known.push(point);
                    extremes.push(Extreme { point, border });
                }
            }
        }
        extremes
    }

    /// The ways from the centre of a circular border in which a face that is turned about its axis runs along a direction.
    fn silhouettes(&self, border: u32, circle: &Circle, along: &Vec3) -> SmallVec<[Vec3; 4]> {
        let border = self.brep.border(border);
        let (rise, across) = (circle.axis.dot(along), along - circle.axis * circle.axis.dot(along));
        let of_face = |face: u32| {
            let normal = self.brep.tangent_plane(face, &border.points[0])?.normal;
            let outward = normal.dot(&(border.points[0] - circle.center)) / circle.radius;
            let cosine = -normal.dot(&circle.axis) * rise / (outward * across.norm());
            let x = across.try_normalize(epsilon::PARALLEL).filter(|_| cosine.abs() <= 1.0)?;
            let aside = circle.axis.cross(&x) * (1.0 - cosine * cosine).sqrt();
            Some([x * cosine + aside, x * cosine - aside])
        };
        border.faces.into_iter().filter_map(of_face).flatten().collect()
    }

    /// The point of a border's circle that is furthest along a direction, if the border goes that far.
    pub fn furthest_on(&self, border: u32, way: &Vec3) -> Option<Vec3> {
        let Circle { center, axis, radius } = self.circle(border)?;
        let point = center + (way - axis * axis.dot(way)).try_normalize(epsilon::PARALLEL)? * radius;
        (self.brep.border(border).distance(&point) <= 2.0 * self.brep.allowance).then_some(point)
    }

    /// Gives the hull of its points and some extremes, for which it stands from then on.
    pub fn as_convex(&mut self, extremes: Vec<Extreme>) -> Meshed<Mesh> {
        for Extreme { point, border } in extremes {
            self.points.push(point);
            let faces = self.brep.border(border).faces.into_iter().collect();
            self.places.push(Place { faces, borders: [border].into_iter().collect() });
        }
        let hull = hull_with_face(&self.points, Face::default())?;
        let key = |point: &Vec3| [point.x, point.y, point.z].map(f64::to_bits);
        let index_at: FxHashMap<[u64; 3], u32> = self.points.iter().map(key).zip(0..).collect();
        self.neighbours = vec![SmallVec::new(); self.points.len()];
        for edge in hull.triangles.iter().flat_map(Triangle::edges) {
            if let [Some(from), Some(to)] = edge.map(|end| index_at.get(&key(&hull.point(end)))) {
                self.neighbours[*from as usize].push(*to);
                self.on_hull = *from;
            }
        }
        Ok(hull)
    }

    /// Of a convex one, with its height. By hill climbing.
    pub fn support_set(&self, normal: &Vec3) -> (SupportSet, f64) {
        let height = |index: u32| self.point(index).dot(normal);
        let higher = |at: &u32| {
            let highest = self.neighbours[*at as usize]
                .iter()
                .copied()
                .max_by(|a, b| height(*a).total_cmp(&height(*b)));
            highest.filter(|highest| height(*highest) > height(*at))
        };
        let top = std::iter::successors(Some(self.on_hull), higher).last().unwrap_or(self.on_hull);
        let mut set: SupportSet = smallvec![top];
        let mut done = 0;
        while let Some(at) = set.get(done).copied().filter(|_| set.len() < MAX_SET) {
            for other in &self.neighbours[at as usize] {
                if height(top) - height(*other) <= LEVEL * self.brep.allowance && !set.contains(other) {
                    set.push(*other);
                }
            }
            done += 1;
        }
        (set, height(top))
    }

    /// The points at a height that are extremes, or corners of the triangles near a box.
    pub fn support_set_near(&self, bounds: &Bounds, normal: &Vec3, height: f64) -> SupportSet {
        let mesh = &self.brep.mesh;
        let mut near: Vec<u32> = (mesh.points.len() as u32..self.points.len() as u32).collect();
        let query = bounds.grown(2.0 * self.brep.allowance);
        self.triangles.meeting(&query, |index| near.extend(mesh.triangles[index].corners));
        near.retain(|index| (self.point(*index).dot(normal) - height).abs() <= LEVEL * self.brep.allowance);
        distinct(near).into()
    }

    /// The faces that all these points are on.
    pub fn faces_of<'a>(&'a self, set: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
        let faces = |index: &u32| &self.places[*index as usize].faces;
        let of_first = set.first().into_iter().flat_map(faces).copied();
        of_first.filter(move |face| set.iter().all(|index| faces(index).contains(face)))
    }

    /// The circular borders that one of these points is on, each with how many are.
    pub fn circles_of(&self, set: &[u32]) -> SmallVec<[(u32, usize); 4]> {
        let mut counts: SmallVec<[(u32, usize); 4]> = SmallVec::new();
        for border in set.iter().flat_map(|index| &self.places[*index as usize].borders) {
            match counts.iter_mut().find(|(known, _)| known == border) {
                Some((_, count)) => *count += 1,
                None => counts.extend(self.circle(*border).map(|_| (*border, 1))),
            }
        }
        counts
    }

    /// Whether three faces meet at a point, or it is the tip of a cone.
    pub fn is_corner(&self, index: u32) -> bool {
        let faces = &self.places[index as usize].faces;
        faces.len() >= 3
            || faces.iter().any(|face| self.brep.tangent_plane(*face, &self.point(index)).is_none())
    }

    /// Its ends, if these points lie along one. A ruling is none, since it is only one of many.
    pub fn straight_border(&self, set: &[u32]) -> Option<[u32; 2]> {
        self.line_of(set).filter(|ends| ends.iter().all(|end| self.is_corner(*end)))
    }

    /// The ends of a straight border or a ruling, if these points lie along one.
    pub fn line_of(&self, set: &[u32]) -> Option<[u32; 2]> {
        let furthest = |from: u32| {
            let distance = |index: &u32| (self.point(*index) - self.point(from)).norm_squared();
            set.iter().copied().max_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let start = furthest(*set.first()?)?;
        let end = furthest(start).filter(|end| *end != start)?;
        let middle = (self.point(start) + self.point(end)) / 2.0;
        let holds =
            |face: u32| self.brep.height(face, &middle).is_some_and(|height| height.abs() <= self.brep.noise);
        let is_straight = self.faces_of(set).next().is_some() && self.faces_of(set).all(holds);
        is_straight.then_some([start.min(end), start.max(end)])
    }
}
