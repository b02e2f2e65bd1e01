//! Whether a ball can touch every point of a blended solid, and roll over each edge that is left, without passing into
//! the solid that it was made from. If so, the blends are all that an opening or a closing would change.
//!
//! The centres of the ball over a triangle of contacts make a triangle too, which must keep a radius from every facet.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::layout::Layout;
use super::scoop::Scoops;
use crate::brep::{Brep, INWARD, Join};
use crate::mesh::{
    ExactSurface, Face, Mesh, Plane, Shading, Triangle, closest_on_triangle,
    squared_distance_between_triangles,
};
use crate::space::{Bounds, Bvh, Vec3, direction, distinct};

/// Facets may belong to faces that are opposite each other if the cosine between their normals is below the first. The
/// faces are so where it is below the second.
const COS_FACING: f64 = -0.9;
const COS_OPPOSITE: f64 = -0.9999;
/// The most times that a triangle of contacts is halved.
const MAX_HALVINGS: usize = 16;
/// The fewest triangles that are worth a thread.
const BATCH: usize = 64;

/// Places where the ball touches, with normals that point at its centre, and all those between them.
type Contacts = [Plane; 3];

pub struct Clearance<'a> {
    brep: &'a Brep,
    radius: f64,
    /// 1 if the ball is outside the solid, and else -1.
    side: f64,
    bvh: Bvh,
    /// Of each facet, toward the ball's side.
    normals: Vec<Vec3>,
}

impl<'a> Clearance<'a> {
    /// For the ball that rounds edges of this kind.
    pub fn new(brep: &'a Brep, join: Join, radius: f64) -> Clearance<'a> {
        let (mesh, side) = (&brep.mesh, -join.sense());
        let normal = |triangle| direction(mesh.area_vector(triangle) * side).unwrap_or_default();
        let bvh = Bvh::new(mesh.triangles.iter().map(|triangle| Bounds::of(mesh.corners(triangle))));
        Clearance { brep, radius, side, bvh, normals: mesh.triangles.iter().map(normal).collect() }
    }

    pub fn along_blends(&self, layout: &Layout) -> bool {
        let steps: Vec<_> = layout.strips.iter().flat_map(|strip| strip.sections.array_windows()).collect();
        steps.into_par_iter().with_min_len(BATCH).all(|[from, to]| {
            let slack = self.brep.slack(from.faces[0]);
            self.is_free(&[from, to, to].map(|section| self.toward_ball(section.contacts[0])), slack)
        })
    }

    /// Over these edges and their ends, some of which are in scoops.
    pub fn over_edges(&self, edges: &[u32], scoops: &Scoops) -> bool {
        let brep = self.brep;
        let across = |edge: u32, point: &Vec3| -> Option<[Plane; 2]> {
            let [left, right] = brep.border(edge).faces.map(|face| brep.tangent_plane(face, point));
            Some([left?, right?].map(|plane| self.toward_ball(plane)))
        };
        let along = |edge: &u32| {
            let border = brep.border(*edge);
            let slack = brep.slack(border.faces[0]).max(brep.slack(border.faces[1]));
            let clear = |point: Vec3| {
                let ends = border.ends().into_iter().zip([border.chord(), -border.chord()]);
                ends.fold(point, |point, (end, along)| {
                    scoops.get(&end).map_or(point, |scoop| scoop.clear_of_corner(point, &along))
                })
            };
            let rows: Option<Vec<_>> =
                border.points.iter().map(|point| across(*edge, &clear(*point))).collect();
            let is_free = |[[a, b], [c, d]]: &[[Plane; 2]; 2]| {
                self.is_free(&[*a, *b, *c], slack) && self.is_free(&[*b, *c, *d], slack)
            };
            rows.is_some_and(|rows| rows.array_windows().all(is_free))
        };
        let round = |vertex: u32| {
            if let Some(scoop) = scoops.get(&vertex) {
                // It is made to clear the faces there.
                let faces =
                    distinct(brep.borders_at(vertex).iter().flat_map(|edge| brep.border(*edge).faces));
                let mut swept = scoop.swept_contacts(brep.allowance).into_iter();
                return Some(swept.all(|contacts| self.is_free_but_for(&faces, &contacts, brep.allowance)));
            }
            let foot = brep.mesh.point(vertex);
            let sides = brep.borders_at(vertex).iter().map(|border| across(*border, &foot));
            let sides: Vec<[Plane; 2]> = sides.collect::<Option<_>>()?;
            let middle = Plane { foot, normal: direction(sides.iter().flatten().map(|at| at.normal).sum())? };
            Some(sides.iter().all(|[a, b]| self.is_free(&[*a, *b, middle], brep.allowance)))
        };
        let ends = distinct(edges.iter().flat_map(|edge| brep.border(*edge).ends()));
        edges.par_iter().all(along) && ends.into_par_iter().all(|end| round(end) == Some(true))
    }

    /// On what the blends have left of the solid's own faces.
    pub fn on_faces(&self, blended: &Mesh) -> bool {
        let address = |face: &Face| match &face.shading {
            Shading::Curved(curved) => Some(Arc::as_ptr(&curved.surface)),
            _ => None,
        };
        let old: FxHashSet<_> = self.brep.mesh.faces.iter().map(address).collect();
        let surfaces: Vec<Option<ExactSurface>> =
            blended.faces.iter().map(|face| face.exact().filter(|_| old.contains(&address(face)))).collect();
        let is_old = |triangle: &&Triangle| {
            let face = triangle.face as usize;
            blended.faces[face].is_flat() || surfaces[face].is_some()
        };
        let (kept, blends): (Vec<&Triangle>, Vec<&Triangle>) = blended.triangles.iter().partition(is_old);
        let mut on_blend = vec![false; blended.points.len()];
        blends.iter().flat_map(|blend| blend.corners).for_each(|corner| on_blend[corner as usize] = true);
        // Facets of a curved face may run this far under a blend. The blend's own ball is near enough to that strip.
        let overlap = (self.radius * self.brep.allowance).sqrt();
        let is_free = |triangle: &Triangle| {
            let normal = direction(blended.area_vector(triangle) * self.side)?;
            let Some(surface) = &surfaces[triangle.face as usize] else {
                return Some(
                    self.is_free(&blended.corners(triangle).map(|foot| Plane { foot, normal }), 0.0),
                );
            };
            let middle = blended.centroid(triangle);
            let [a, b, c] = triangle.corners.map(|vertex| {
                let corner = blended.point(vertex);
                let inward = if on_blend[vertex as usize] {
                    (overlap / (middle - corner).norm()).min(1.0)
                } else {
                    INWARD
                };
                let plane = surface.nearest_plane(&corner.lerp(&middle, inward))?;
                Some(Plane { normal: plane.normal * plane.normal.dot(&normal).signum(), ..plane })
            });
            Some(self.is_free(&[a?, b?, c?], self.brep.allowance))
        };
        let is_in_strip = |triangle: &Triangle| {
            let middle = blended.centroid(triangle);
            let is_near = |vertex: &u32| (blended.point(*vertex) - middle).norm() <= overlap;
            triangle.corners.iter().any(|vertex| on_blend[*vertex as usize])
                && triangle.corners.iter().all(is_near)
        };
        kept.into_par_iter().with_min_len(BATCH).all(|triangle| {
            blended.is_thin(triangle, self.brep.noise)
                || is_in_strip(triangle)
                || is_free(triangle) == Some(true)
        })
    }

    fn toward_ball(&self, outward: Plane) -> Plane {
        Plane { normal: outward.normal * self.side, ..outward }
    }

    fn center(&self, contact: &Plane) -> Vec3 {
        contact.foot + contact.normal * self.radius
    }

    fn facet(&self, index: usize) -> [Vec3; 3] {
        self.brep.mesh.corners(&self.brep.mesh.triangles[index])
    }

    /// The side across which the normals turn most, and how far centres may be from their triangle for that reason.
    fn widest(&self, contacts: &Contacts) -> (usize, f64) {
        let turn = |side: usize| (contacts[side].normal - contacts[(side + 1) % 3].normal).norm_squared();
        let side = (0..3).max_by(|a, b| turn(*a).total_cmp(&turn(*b))).unwrap_or(0);
        (side, self.radius * turn(side) / 4.0)
    }

    /// The triangle of the contacts may be `slack` from the surface.
    fn is_free(&self, contacts: &Contacts, slack: f64) -> bool {
        self.is_free_but_for(&[], contacts, slack)
    }

    fn is_free_but_for(&self, faces: &[u32], contacts: &Contacts, slack: f64) -> bool {
        let reach = self.radius + self.widest(contacts).1 + self.brep.allowance;
        let mut near = Vec::new();
        self.bvh.meeting(&Bounds::of(contacts.map(|at| self.center(&at))).grown(reach), |index| {
            if !faces.contains(&self.brep.face_of[index]) && self.is_ahead(index, contacts, slack) {
                near.push(index);
            }
        });
        self.passes(contacts, &near, slack, MAX_HALVINGS) && self.fits_between_faces(contacts, &near)
    }

    /// A ball cannot meet a facet that is behind the plane which it touches.
    fn is_ahead(&self, facet: usize, contacts: &Contacts, slack: f64) -> bool {
        self.facet(facet).iter().any(|point| {
            contacts.iter().any(|at| at.normal.dot(&(point - at.foot)) > slack + self.brep.noise)
        })
    }

    fn passes(&self, contacts: &Contacts, near: &[usize], slack: f64, halvings: usize) -> bool {
        let (side, sag) = self.widest(contacts);
        let centers = contacts.map(|at| self.center(&at));
        let play = |facet: usize| slack + self.brep.slack(self.brep.face_of[facet]) + self.brep.noise;
        if sag <= self.brep.allowance {
            return near.iter().all(|facet| {
                let least = (self.radius - sag - play(*facet)).max(0.0);
                self.is_parted(*facet, &centers, least)
                    || squared_distance_between_triangles(&centers, &self.facet(*facet)) >= least * least
            });
        }
        let is_in_doubt = |facet: &usize| {
            self.is_ahead(*facet, contacts, slack)
                && !self.is_parted(*facet, &centers, self.radius + sag - play(*facet))
        };
        let near: Vec<usize> = near.iter().copied().filter(is_in_doubt).collect();
        if near.is_empty() {
            return true;
        }
        let [a, b, c] = [0, 1, 2].map(|step| contacts[(side + step) % 3]);
        let Some(normal) = direction(a.normal + b.normal).filter(|_| halvings > 0) else { return false };
        let middle = Plane { foot: (a.foot + b.foot) / 2.0, normal };
        [[a, middle, c], [middle, b, c]].iter().all(|half| self.passes(half, &near, slack, halvings - 1))
    }

    /// Whether a likely separating axis shows a facet to be this far from a triangle.
    fn is_parted(&self, facet: usize, centers: &[Vec3; 3], distance: f64) -> bool {
        let corners = self.facet(facet);
        let parts = |axis: Vec3| {
            let span = |points: &[Vec3; 3]| Vec3::from(points.map(|point| axis.dot(&point)));
            let (ours, theirs) = (span(centers), span(&corners));
            (ours.min() - theirs.max()).max(theirs.min() - ours.max()) >= distance
        };
        let from_nearest = |center: Vec3| {
            let weights = closest_on_triangle(&center, &corners);
            direction(corners.iter().zip(weights).map(|(corner, weight)| (center - corner) * weight).sum())
        };
        parts(self.normals[facet]) || from_nearest(centers.iter().sum::<Vec3>() / 3.0).is_some_and(parts)
    }

    /// A gap or a wall that is a hair narrower than the ball vanishes whole, so there the true surfaces decide.
    fn fits_between_faces(&self, contacts: &Contacts, near: &[usize]) -> bool {
        let faces_us = |index: &&usize| self.normals[**index].dot(&contacts[0].normal) < COS_FACING;
        distinct(near.iter().filter(faces_us).map(|index| self.brep.face_of[*index])).into_iter().all(
            |face| {
                contacts.iter().all(|contact| {
                    let center = self.center(contact);
                    self.brep.tangent_plane(face, &center).is_some_and(|plane| {
                        self.side * plane.normal.dot(&contact.normal) > COS_OPPOSITE
                            || plane.distance(&center) >= self.radius - self.brep.noise
                    })
                })
            },
        )
    }
}
