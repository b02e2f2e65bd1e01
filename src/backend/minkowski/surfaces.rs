//! The true surfaces of a Minkowski sum's facets, from the support sets of its two solids.
//!
//! A face that is moved to a corner keeps its surface. A circle that is moved along a line gives a cylinder, which may be elliptic. A
//! face that is turned about an axis, moved round a circle about a parallel one, gives the same meridian at another radius. An
//! extruded spline gives its offset with such a circle, and a drafted wall with a cone. Other pairs of curved things have no surface
//! here, and are left as facets.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::summand::Summand;
use crate::backend::draft::Side;
use crate::brep::{Circle, Support};
use crate::exact::{Geometry, Meridian};
use crate::mesh::{Face, Generatrix, Mesh, Shading, SurfaceRecord, Triangle};
use crate::space::{Affine, Bounds, Mat3, Vec2, Vec3, direction, epsilon, perpendiculars};
use crate::spline::NurbsCurve;

/// A triangle runs along a surface if the cosine of the angle between their normals is above this.
const COS_ALONG: f64 = 0.9;

/// What a facet is the sum of. Its first part is of the solid on `side`, and its second of the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    side: usize,
    parts: Parts,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Parts {
    /// A flat face and anything, or two lines.
    Flat,
    FaceAtCorner {
        face: u32,
        corner: u32,
    },
    CircleAlongLine {
        border: u32,
        line: [u32; 2],
    },
    /// The meridian's spoke, against the face's axis crossed with the line.
    MeridianAlongLine {
        face: u32,
        line: [u32; 2],
        sense: Sense,
    },
    WallRoundCircle {
        wall: u32,
        border: u32,
    },
    /// The wall's border with a flat face that is square to it.
    ConeAlongOutline {
        cone: u32,
        wall: u32,
        cap: u32,
    },
    /// The spokes to both parts, against that to their sum.
    FaceRoundCircle {
        face: u32,
        border: u32,
        senses: [Sense; 2],
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sense {
    Alike,
    Opposite,
}

impl Sense {
    fn of(a: &Vec3, b: &Vec3) -> Sense {
        if a.dot(b) < 0.0 { Sense::Opposite } else { Sense::Alike }
    }

    fn sign(self) -> f64 {
        if self == Sense::Alike { 1.0 } else { -1.0 }
    }
}

/// A facet of the sum, with the support set of each solid.
#[derive(Clone, Copy)]
struct Facet<'a> {
    center: Vec3,
    normal: Vec3,
    ours: &'a Summand,
    our_set: &'a [u32],
    theirs: &'a Summand,
    their_set: &'a [u32],
}

/// `convex` must be so.
pub fn assign(sum: &mut Mesh, solid: &Summand, convex: &Summand, allowance: f64) {
    let summands = [solid, convex];
    let pairs: Vec<Option<Pair>> =
        sum.triangles.par_iter().map(|triangle| pair(sum, triangle, summands)).collect();
    let Some(plain) = sum.faces.first().cloned() else { return };
    let mut faces: FxHashMap<Pair, Option<u32>> = FxHashMap::default();
    for (index, pair) in pairs.into_iter().enumerate().filter_map(|(index, pair)| Some((index, pair?))) {
        let face = *faces.entry(pair).or_insert_with(|| {
            let mut face = Face { shading: pair.face(summands)?.shading, ..plain.clone() };
            face.set_allowance(allowance);
            Some(sum.add_face(face))
        });
        if let Some(face) =
            face.filter(|face| follows(sum, &sum.triangles[index], &sum.faces[*face as usize]))
        {
            sum.triangles[index].face = face;
        }
    }
    sum.compact();
}

fn follows(mesh: &Mesh, triangle: &Triangle, face: &Face) -> bool {
    let (center, area) = (mesh.centroid(triangle), mesh.area_vector(triangle));
    face.exact().is_none_or(|surface| {
        surface.tangent_plane(&center).is_some_and(|plane| {
            plane.distance(&center) <= surface.allowance
                && plane.normal.dot(&area).abs() > COS_ALONG * area.norm()
        })
    })
}

fn pair(sum: &Mesh, triangle: &Triangle, summands @ [solid, convex]: [&Summand; 2]) -> Option<Pair> {
    let (center, normal) = (sum.centroid(triangle), direction(sum.area_vector(triangle))?);
    let (of_convex, height) = convex.support_set(&normal);
    let near = Bounds::of(of_convex.iter().map(|index| center - convex.point(*index)));
    let sets = [solid.support_set_near(&near, &normal, center.dot(&normal) - height), of_convex];
    let seen_from = |side: usize| {
        let [(ours, our_set), (theirs, their_set)] =
            [side, 1 - side].map(|side| (summands[side], &sets[side][..]));
        Facet { center, normal, ours, our_set, theirs, their_set }
    };
    let kinds = [
        Facet::flat,
        Facet::meridian_along_line,
        Facet::face_round_circle,
        Facet::wall_round_circle,
        Facet::cone_along_outline,
        Facet::face_at_corner,
        Facet::circle_along_line,
    ];
    kinds.into_iter().find_map(|kind| {
        let of_side = |side: usize| {
            kind(seen_from(side))
                .map(|parts| Pair { side: if parts == Parts::Flat { 0 } else { side }, parts })
        };
        of_side(0).or_else(|| of_side(1))
    })
}

impl Facet<'_> {
    /// Our curved face, if our points span a facet or a ruling of one.
    fn curved_face(self) -> Option<u32> {
        let Facet { normal, ours, our_set, .. } = self;
        let turn_to =
            |face: u32| Some(ours.brep.tangent_plane(face, &ours.point(our_set[0]))?.normal.cross(&normal));
        let mut turns = ours.faces_of(our_set).filter_map(turn_to);
        // The normals between those of two faces belong to their edge.
        let is_edge = turns.next().zip(turns.next()).is_some_and(|(a, b)| a.dot(&b) < 0.0);
        let is_chord = ours.circles_of(our_set).iter().any(|(_, count)| *count == our_set.len());
        let is_spanned = our_set.len() >= 2 && !is_chord && !is_edge;
        ours.faces_of(our_set).find(|face| is_spanned && ours.brep.face(*face).support.is_exact())
    }

    fn flat(self) -> Option<Parts> {
        let Facet { normal, ours, our_set, theirs, their_set, .. } = self;
        let is_parallel = |face: u32| {
            let plane = ours.brep.face(face).support.plane();
            plane.is_some_and(|plane| (plane.normal - normal).norm() <= epsilon::KINK)
        };
        let along = |summand: &Summand, set| {
            summand.line_of(set).map(|[from, to]| summand.point(to) - summand.point(from))
        };
        let are_lines = || {
            let lines = along(ours, our_set).zip(along(theirs, their_set));
            lines.is_some_and(|(a, b)| a.cross(&b).norm() > epsilon::KINK * a.norm() * b.norm())
        };
        (ours.faces_of(our_set).any(is_parallel) || are_lines()).then_some(Parts::Flat)
    }

    fn face_round_circle(self) -> Option<Parts> {
        let Facet { normal, ours, our_set, theirs, their_set, .. } = self;
        let face = self.curved_face()?;
        let Geometry::Revolved(frame, _) = geometry(ours, face)? else { return None };
        let across = |vector: Vec3| vector - frame.normal * frame.normal.dot(&vector);
        let middle = our_set.iter().map(|index| ours.point(*index)).sum::<Vec3>() / our_set.len() as f64;
        theirs.circles_of(their_set).into_iter().find_map(|(border, _)| {
            let Circle { center, axis, radius } = theirs.circle(border)?;
            let spokes = [middle - frame.origin, theirs.point(their_set[0]) - center].map(across);
            let way = direction(across(normal))? * Sense::of(&spokes[1], &normal).sign();
            theirs.furthest_on(border, &way).filter(|_| way.dot(&spokes[1]) > COS_ALONG * radius)?;
            let senses = spokes.map(|spoke| Sense::of(&spoke, &(self.center - frame.origin - center)));
            (axis.cross(&frame.normal).norm() <= epsilon::PARALLEL).then_some(Parts::FaceRoundCircle {
                face,
                border,
                senses,
            })
        })
    }

    /// The silhouette of a sphere is a great circle, and that of a torus, as seen square to its axis, a meridian. The mesh must have
    /// its vertices on that.
    fn meridian_along_line(self) -> Option<Parts> {
        let Facet { ours, our_set, theirs, their_set, .. } = self;
        let (face, line) = (self.curved_face()?, theirs.straight_border(their_set)?);
        let Geometry::Revolved(frame, Meridian::Circle { major, .. }) = geometry(ours, face)? else {
            return None;
        };
        let along = direction(theirs.point(line[1]) - theirs.point(line[0]))?;
        let spokes = || our_set.iter().map(|index| ours.point(*index) - frame.origin);
        let sense = Sense::of(&spokes().sum(), &(frame.normal.cross(&along) * major));
        let is_meridian = (major == 0.0 || frame.normal.dot(&along).abs() <= epsilon::PARALLEL)
            && spokes().all(|spoke| spoke.dot(&along).abs() <= ours.brep.noise);
        is_meridian.then_some(Parts::MeridianAlongLine { face, line, sense })
    }

    fn wall_round_circle(self) -> Option<Parts> {
        let wall = self.curved_face()?;
        let (_, placement) = outline(self.ours, wall)?;
        let is_level = |border: &u32| {
            self.theirs.circle(*border).is_some_and(|circle| is_upright(placement, &circle.axis))
                && self.theirs.furthest_on(*border, &self.normal).is_some()
        };
        let border =
            self.theirs.circles_of(self.their_set).into_iter().map(|(border, _)| border).find(is_level)?;
        Some(Parts::WallRoundCircle { wall, border })
    }

    fn cone_along_outline(self) -> Option<Parts> {
        let Facet { normal, ours, theirs, their_set, .. } = self;
        let cone = self.curved_face()?;
        let Geometry::Revolved(frame, Meridian::Line { .. }) = geometry(ours, cone)? else { return None };
        let normal_of =
            |face: u32| Some(theirs.brep.tangent_plane(face, &theirs.point(their_set[0]))?.normal);
        let is_cap = |face: &u32| {
            normal_of(*face).is_some_and(|its| its.cross(&frame.normal).norm() <= epsilon::PARALLEL)
        };
        let (caps, walls): (Vec<u32>, Vec<u32>) = theirs.faces_of(their_set).partition(is_cap);
        let turn = |wall: &u32| normal_of(*wall).map_or(0.0, |its| its.cross(&normal).dot(&frame.normal));
        let is_at_corner = matches!(&walls[..], [a, b] if turn(a) * turn(b) < 0.0);
        let is_outline = |wall: &u32| {
            outline(theirs, *wall).is_some_and(|(_, placement)| is_upright(placement, &frame.normal))
        };
        let wall =
            walls.into_iter().filter(is_outline).min_by(|a, b| turn(a).abs().total_cmp(&turn(b).abs()))?;
        Some(Parts::ConeAlongOutline { cone, wall, cap: *caps.first().filter(|_| !is_at_corner)? })
    }

    fn face_at_corner(self) -> Option<Parts> {
        let corner = self.their_set.iter().copied().find(|index| self.theirs.is_corner(*index))?;
        Some(Parts::FaceAtCorner { face: self.curved_face()?, corner })
    }

    fn circle_along_line(self) -> Option<Parts> {
        let (border, _) = self.ours.circles_of(self.our_set).into_iter().find(|(_, count)| *count >= 2)?;
        Some(Parts::CircleAlongLine { border, line: self.theirs.straight_border(self.their_set)? })
    }
}

/// If it is a cylinder, a cone, a sphere or a torus.
fn geometry(summand: &Summand, face: u32) -> Option<Geometry> {
    let Support::Exact { surface, .. } = &summand.brep.face(face).support else { return None };
    let over = [summand.brep.landmark_of_face(face)];
    (!surface.is_free_form()).then(|| Geometry::of_record(surface, &over, &[]))?
}

/// The spline of which a face is an extrusion, and its placement, if that is a rigid move.
fn outline(summand: &Summand, face: u32) -> Option<(&NurbsCurve, &Affine)> {
    let Support::Exact { surface, .. } = &summand.brep.face(face).support else { return None };
    let (SurfaceRecord::Extruded(Generatrix::Spline(curve, _)), placement) = surface.record() else {
        return None;
    };
    placement
        .uniform_scale()
        .filter(|scale| (scale - 1.0).abs() <= epsilon::COINCIDENT)
        .map(|_| (curve, placement))
}

fn is_upright(placement: &Affine, axis: &Vec3) -> bool {
    placement.linear.column(2).cross(axis).norm() <= epsilon::PARALLEL
}

/// The cylinder that a circle sweeps along a line, and its placement.
fn swept(Circle { center, axis, radius }: Circle, [from, to]: [Vec3; 2]) -> Option<(Face, Affine)> {
    let along = direction(to - from)?;
    let [x, y] = <[Vec3; 2]>::from(perpendiculars(axis)).map(|spoke| spoke - along * along.dot(&spoke));
    let circle = Generatrix::Circle { center: Vec2::zeros(), radius };
    let placement = Affine { linear: Mat3::from_columns(&[x, y, along]), shift: center + from };
    Some((Face::curved(SurfaceRecord::Extruded(circle)), placement))
}

impl Pair {
    fn face(self, summands: [&Summand; 2]) -> Option<Face> {
        let (ours, theirs) = (summands[self.side], summands[1 - self.side]);
        let (mut face, placement) = match self.parts {
            Parts::Flat => return Some(Face { shading: Shading::Flat, ..Face::default() }),
            Parts::FaceAtCorner { face, corner } => {
                let mesh = &ours.brep.mesh;
                let record = mesh.triangle(ours.brep.face(face).triangles[0]).face;
                (mesh.faces[record as usize].clone(), Affine::translation(theirs.point(corner)))
            }
            Parts::CircleAlongLine { border, line } => {
                swept(ours.circle(border)?, line.map(|end| theirs.point(end)))?
            }
            Parts::MeridianAlongLine { face, line, sense } => {
                let Geometry::Revolved(frame, Meridian::Circle { major, minor }) = geometry(ours, face)?
                else {
                    return None;
                };
                let ends = line.map(|end| theirs.point(end));
                let axis = direction(ends[1] - ends[0])?;
                let spoke = frame.normal.cross(&axis) * major * sense.sign();
                swept(Circle { center: frame.origin + spoke, axis, radius: minor }, ends)?
            }
            Parts::WallRoundCircle { wall, border } => {
                let Support::Exact { surface, sense } = &ours.brep.face(wall).support else { return None };
                let Circle { center, radius, .. } = theirs.circle(border)?;
                let shading = Shading::Curved(surface.parallel(radius * sense));
                (Face { shading, ..Face::default() }, Affine::translation(center))
            }
            Parts::ConeAlongOutline { cone, wall, cap } => {
                let Geometry::Revolved(frame, Meridian::Line { radius, slope }) = geometry(ours, cone)?
                else {
                    return None;
                };
                let Support::Exact { sense, .. } = theirs.brep.face(wall).support else { return None };
                let (curve, placement) = outline(theirs, wall).filter(|_| slope != 0.0)?;
                let up: Vec3 = placement.linear.column(2).into();
                let level = up * up.dot(&(theirs.brep.face(cap).support.plane()?.foot - placement.shift));
                let apex = frame.origin - frame.normal * (radius / slope);
                let side = Side::new(curve).face(sense * slope * up.dot(&frame.normal));
                (side, Affine::translation(apex + level).after(placement))
            }
            Parts::FaceRoundCircle { face, border, senses } => {
                let Circle { center, radius, .. } = theirs.circle(border)?;
                let Geometry::Revolved(frame, meridian) = geometry(ours, face)? else { return None };
                let (sense, shift) = (senses[0].sign(), senses[1].sign() * radius);
                let meridian = match meridian {
                    Meridian::Line { radius, slope } => {
                        Meridian::Line { radius: sense * radius + shift, slope: sense * slope }
                    }
                    Meridian::Circle { major, minor } => {
                        Meridian::Circle { major: sense * major + shift, minor }
                    }
                };
                (Geometry::Revolved(frame, meridian).record(), Affine::translation(center))
            }
        };
        face.transform(&placement);
        placement.inverse().map(|_| face)
    }
}
