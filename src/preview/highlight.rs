//! Shows a choice on its solid: faces as a coat of paint, and edges as beads.

use crate::mesh::{Face, Material, Mesh, Plane};
use crate::scene::{Choice, Element};
use crate::space::{Angle, Vec3, direction, perpendiculars};

const PAINT: Material = Material { color: [255, 96, 32, 255], ..Material::PLAIN };
/// The thickness of the coat and the radius of a bead, as shares of the solid's diagonal.
const COAT: f64 = 5e-4;
const BEAD: f64 = 5e-3;
const SIDES_OF_BEAD: usize = 12;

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
fn bead(points: &[Vec3], radius: f64) -> Mesh {
    let mut mesh = Mesh { faces: vec![Face::faceted()], ..Mesh::default() };
    let mut across = None;
    for (index, point) in points.iter().enumerate() {
        let chord = points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)];
        let Some(along) = direction(chord) else { continue };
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
