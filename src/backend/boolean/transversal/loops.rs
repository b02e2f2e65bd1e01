//! The segments in which the triangles of two solids cross, by the exact test of Guigue and Devillers (2003).

use rustc_hash::FxHashMap;

use super::solid::{Facet, Place, Solid};
use crate::backend::boolean::coincident::coincidences;
use crate::backend::kernel::{KNIFE, KnifeEdge};
use crate::mesh::closest_on_triangle;
use crate::space::{Bounds, Slabs, Vec3, lesser, orientation};

/// A solid with no more points than this is measured anew for each other solid.
const FEW_POINTS: usize = 4096;

/// All the loops in which two solids cross.
#[derive(Default)]
pub struct Loops {
    pub segments: Vec<Segment>,
    /// Each segment starts at the crossing of its own number.
    pub crossings: Vec<Place>,
}

/// It has what is outside the second solid to its left in the first.
pub struct Segment {
    pub triangles: [u32; 2],
    /// Those that it starts and ends on.
    pub edges: [Edge; 2],
    /// The one that starts where it ends.
    pub next: u32,
}

/// An edge of one of a segment's triangles.
#[derive(Clone, Copy)]
pub struct Edge {
    /// Which of the two.
    pub solid: u8,
    /// The one that it leaves.
    pub corner: u8,
}

/// The triangles touch, to within a snap, where they do not plainly cross.
struct Contact;

/// How one triangle passes through the plane of another.
struct Passage {
    heights: [f64; 3],
    /// The corners that are left by the edge that goes in, and by the one that comes out.
    entering: usize,
    leaving: usize,
}

impl Passage {
    /// Nothing if the guest stays on one side.
    #[inline]
    fn of(guest: &[Vec3; 3], host: &Facet) -> Result<Option<Passage>, Contact> {
        let heights = [host.height(&guest[0]), host.height(&guest[1]), host.height(&guest[2])];
        let mut is_in_front = heights.map(|height| height > 0.0);
        let mut near = (0..3).filter(|corner| heights[*corner].abs() <= host.snap_height);
        if let Some(corner) = near.next() {
            if near.next().is_some() || is_over(host, &guest[corner]) {
                return Err(Contact);
            }
            is_in_front[corner] = host.has_in_front(&guest[corner]);
        }
        let [entering, leaving] = match is_in_front {
            [true, false, false] => [0, 2],
            [false, true, false] => [1, 0],
            [false, false, true] => [2, 1],
            [false, true, true] => [2, 0],
            [true, false, true] => [0, 1],
            [true, true, false] => [1, 2],
            _ => return Ok(None),
        };
        Ok(Some(Passage { heights, entering, leaving }))
    }

    /// The edge that goes in and the one that comes out, each by its end in front and then its end behind.
    fn edges<'a>(&self, corners: &'a [Vec3; 3]) -> [[&'a Vec3; 2]; 2] {
        [
            [&corners[self.entering], &corners[(self.entering + 1) % 3]],
            [&corners[(self.leaving + 1) % 3], &corners[self.leaving]],
        ]
    }
}

/// Whether a point of a triangle's plane is in it, or within a few snaps of it.
#[cold]
fn is_over(host: &Facet, point: &Vec3) -> bool {
    let weights = closest_on_triangle(point, &host.corners);
    let nearest: Vec3 = (0..3).map(|corner| host.corners[corner] * weights[corner]).sum();
    (nearest - point).norm() * host.normal.norm() <= 2.0 * host.snap_height
}

/// Whether an edge of the second triangle passes the first's plane further along their common line than an edge of
/// the first passes the second's.
fn is_further([a, b]: [&Vec3; 2], [c, d]: [&Vec3; 2]) -> Result<bool, Contact> {
    let volume = orientation([a, b, c, d]);
    if volume == 0.0 { Err(Contact) } else { Ok(volume > 0.0) }
}

impl Loops {
    /// Nothing if the solids have a [`Contact`], or curved faces that coincide.
    pub fn between(solids: [&Solid; 2]) -> Option<Loops> {
        let mut loops = Loops::default();
        // The larger triangles search for the smaller.
        let fineness = |solid: &Solid| solid.mesh.triangles.len() as f64 / solid.bounds.size().norm_squared();
        let coarse = usize::from(fineness(solids[1]) < fineness(solids[0]));
        let (ours, theirs) = (solids[coarse], solids[1 - coarse]);
        let mut outcome = Ok(());
        // Boxes overlap much further than round solids do, unless those lie along an axis.
        let toward = theirs.bounds.center() - ours.bounds.center();
        let nearest = match theirs.mesh.points.len() <= FEW_POINTS {
            true => theirs.mesh.points.iter().map(|point| point.dot(&toward)).fold(f64::INFINITY, lesser),
            false => f64::NEG_INFINITY,
        } - 2.0 * ours.snap * toward.abs().sum();
        let reaches = |bounds: &Bounds| {
            bounds.meets(&theirs.bounds)
                && (bounds.center().dot(&toward) + (bounds.max - bounds.min).dot(&toward.abs()) / 2.0
                    >= nearest)
        };
        ours.bvh().search(reaches, |triangle| {
            if outcome.is_err() {
                return;
            }
            let facet = ours.facet(triangle as u32);
            let bounds = Bounds::of(facet.corners).grown(ours.snap);
            let slabs = Slabs::round(&facet.corners, ours.snap);
            let is_near = |other: &Bounds| bounds.meets(other) && slabs.meet(other);
            theirs.bvh().search(is_near, |other| {
                let mut triangles = [other as u32; 2];
                triangles[coarse] = triangle as u32;
                if let Err(contact) = loops.add_crossing(solids, triangles, coarse, &facet) {
                    outcome = Err(contact);
                }
            });
        });
        outcome.ok()?;
        loops.link(solids)?;
        let meshes = solids.map(|solid| solid.mesh);
        if coincidences(meshes, &loops.knife_edges(solids)).is_empty() { Some(loops) } else { None }
    }

    /// `facet` is the triangle of the solid `known`.
    #[inline]
    fn add_crossing(
        &mut self,
        solids: [&Solid; 2],
        triangles: [u32; 2],
        known: usize,
        facet: &Facet,
    ) -> Result<(), Contact> {
        let corners = solids[1 - known].corners(triangles[1 - known]);
        let Some(through_known) = Passage::of(&corners, facet)? else { return Ok(()) };
        let other = Facet::new(corners, solids[0].snap);
        let Some(through_other) = Passage::of(&facet.corners, &other)? else { return Ok(()) };
        let (facets, passages) = match known {
            0 => ([facet, &other], [through_other, through_known]),
            _ => ([&other, facet], [through_known, through_other]),
        };
        // Along their common line, the first triangle reaches from where it enters to where it leaves, and the second
        // the other way.
        let [first_from, first_to] = passages[0].edges(&facets[0].corners);
        let [second_to, second_from] = passages[1].edges(&facets[1].corners);
        if !is_further(first_from, second_to)? || is_further(first_to, second_from)? {
            return Ok(());
        }
        let edge = |solid: u8, corner: usize| Edge { solid, corner: corner as u8 };
        let start = match is_further(first_from, second_from)? {
            true => edge(1, passages[1].leaving),
            false => edge(0, passages[0].entering),
        };
        let end = match is_further(first_to, second_to)? {
            true => edge(0, passages[0].leaving),
            false => edge(1, passages[1].entering),
        };
        let (guest, from) = (usize::from(start.solid), usize::from(start.corner));
        let (heights, to) = (passages[guest].heights, (from + 1) % 3);
        let place = |corners: [Vec3; 3], rise: f64| {
            let share = (heights[from] + rise) / (heights[from] - heights[to]);
            corners[from] + (corners[to] - corners[from]) * share.clamp(0.0, 1.0)
        };
        let mesh = solids[guest].mesh;
        let rise = facets[1 - guest].normal.dot(&(solids[1 - guest].shift - solids[guest].shift));
        self.crossings.push(Place {
            shifted: place(facets[guest].corners, 0.0),
            unshifted: place(mesh.corners(mesh.triangle(triangles[guest])), rise),
        });
        self.segments.push(Segment { triangles, edges: [start, end], next: 0 });
        Ok(())
    }

    /// Gives each segment its next one. Nothing if a loop does not close.
    fn link(&mut self, solids: [&Solid; 2]) -> Option<()> {
        let key = |segment: &Segment, end: usize| {
            let Edge { solid, corner } = segment.edges[end];
            let triangle = solids[usize::from(solid)].mesh.triangle(segment.triangles[usize::from(solid)]);
            // The next triangle has the edge the other way round.
            let ends = triangle.edges()[usize::from(corner)];
            (solid, ends[end], ends[1 - end], segment.triangles[usize::from(1 - solid)])
        };
        let starting: FxHashMap<_, u32> =
            self.segments.iter().map(|segment| key(segment, 0)).zip(0..).collect();
        for segment in &mut self.segments {
            segment.next = *starting.get(&key(segment, 1))?;
        }
        Some(())
    }

    fn knife_edges(&self, solids: [&Solid; 2]) -> Vec<KnifeEdge> {
        let knife_edge = |(segment, index): (&Segment, u32)| {
            let [ours, theirs] =
                [0, 1].map(|side| (solids[side].mesh, solids[side].mesh.triangle(segment.triangles[side])));
            let [a, b] = [ours, theirs].map(|(mesh, triangle)| mesh.area_vector(triangle));
            let (mesh, smaller) = if a.norm_squared() < b.norm_squared() { ours } else { theirs };
            let product = a.dot(&b);
            let is_sharp =
                product < 0.0 && product * product > KNIFE * KNIFE * a.norm_squared() * b.norm_squared();
            is_sharp.then(|| KnifeEdge {
                faces: [ours.1.face, theirs.1.face],
                ends: [index, segment.next],
                beside: mesh.centroid(smaller),
            })
        };
        self.segments.iter().zip(0..).filter_map(knife_edge).collect()
    }
}
