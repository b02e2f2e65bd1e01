//! Shows a choice on its solid: faces as a coat of paint, and edges as beads.

use crate::mesh::{Face, Material, Mesh, Plane};
use crate::scene::{Choice, Element};
use crate::space::{Angle, Vec3, direction, perpendiculars};

const PAINT: Material = Material { color: [255, 96, 32, 255], ..Material::PLAIN };
/// The thickness of the coat and the radius of a bead, as shares of the solid's diagonal.
const COAT: f64 = 5e-4;
const BEAD: f64 = 5e-3;
const SIDES_OF_BEAD: usize = 12;
/// The cosine of the least turn that is a corner.
const CORNER: f64 = 0.85;

pub fn highlight(Choice { brep, element, items, .. }: &Choice) -> Mesh {
    let diagonal = brep.mesh.bounds().size().norm();
    let mut mesh = Mesh::default();
    for item in items {
        mesh.append(&match element {
            Element::Face => {
                let mut coat = brep
                    .mesh
                    .subset(brep.face(*item).triangles.iter().map(|index| *brep.mesh.triangle(*index)));
                // The part itself may be meshed with other facets.
                let thickness = COAT * diagonal + brep.slack(*item);
                for point in &mut coat.points {
                    *point += brep
                        .tangent_plane(*item, point)
                        .map(|Plane { normal, .. }| normal * thickness)
                        .unwrap_or_default();
                }
                coat
            }
            Element::Edge => bead(&brep.border(*item).points, BEAD * diagonal),
        });
    }
    mesh.paint(PAINT);
    mesh
}

/// A tube along a polyline.
pub fn bead(points: &[Vec3], radius: f64) -> Mesh {
    let mut mesh = Mesh { faces: vec![Face::faceted()], ..Mesh::default() };
    let mut across = None;
    // A corner gets a ring for each of its sides and one between, so the tube keeps its thickness.
    let rings = points.iter().enumerate().flat_map(|(index, point)| {
        let [before, after] =
            [point - points[index.saturating_sub(1)], points[(index + 1).min(points.len() - 1)] - point];
        let is_corner = direction(before).zip(direction(after)).is_some_and(|(a, b)| a.dot(&b) < CORNER);
        let chords = if is_corner {
            vec![before, before.normalize() + after.normalize(), after]
        } else {
            vec![before + after]
        };
        chords.into_iter().filter_map(direction).map(move |along| (point, along))
    });
    for (point, along) in rings {
        let carried = across.and_then(|before: Vec3| direction(before - along * along.dot(&before)));
        let x = *across.insert(carried.unwrap_or(perpendiculars(along).0));
        let first = mesh.points.len() as u32;
        for angle in (0..SIDES_OF_BEAD).map(|step| Angle::of_turn(step, SIDES_OF_BEAD)) {
            mesh.add_point(point + (x * angle.cos() + along.cross(&x) * angle.sin()) * radius);
        }
        let sides = SIDES_OF_BEAD as u32;
        for step in (0..sides).filter(|_| first > 0) {
            let [a, b] = [step, (step + 1) % sides].map(|step| first + step);
            mesh.add_polygon(&[a - sides, b - sides, b, a], 0);
        }
    }
    mesh
}
