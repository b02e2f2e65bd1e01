//! Meshes of shapes that start from polygons or a file's faces, and changes to a shape's mesh.

use super::fault::{Fault, Meshed};
use super::tolerance::LocalTolerance;
use super::{Remarks, enclose, tessellate};
use crate::diagnostic::{Diagnostic, Span, rounded};
use crate::exact::ExactBody;
use crate::mesh::{Closure, Holes, MAX_TRIANGLES, Mesh, Repairs, TooFine};
use crate::scene::{Class, Discrete, Kind, Rework, Shape, Wrapping};

/// By how many allowances and gaps the edges of a face in a file may cross each other.
const OVERLAP: f64 = 4.0;

pub fn mesh(
    discrete: &Discrete,
    tolerance: &LocalTolerance,
    span: Span,
    remarks: &mut Remarks,
) -> Meshed<Mesh> {
    match discrete {
        Discrete::Polyhedron(shells) => match enclose::assemble(shells.to_vec()) {
            Err(Fault::Kernel) => enclose::assemble_exactly(shells),
            outcome => outcome,
        },
        Discrete::Sheet(mesh) => Ok((**mesh).clone()),
        Discrete::Limit(cage, scheme) => cage
            .limit(*scheme, tolerance.allowance(), MAX_TRIANGLES)
            .map_err(|TooFine(count)| Fault::TooFine(count)),
        Discrete::Exact { body, closure, .. } => {
            let (mesh, repairs) = exact(body, *closure, tolerance.allowance())?;
            remarks.warnings.extend(repairs.diagnose(span, "the mesh of this file's faces"));
            if body.gap > tolerance.allowance() {
                let gap = rounded(body.gap * tolerance.magnification());
                let message = format!(
                    "the edges in this file are up to {gap} mm from its faces, which is more than the tolerance"
                );
                let warning = Diagnostic::warning(span, message).note("the mesh follows the edges there");
                remarks.warnings.push(warning.hint("export the file more precisely, or raise the tolerance"));
            }
            Ok(mesh)
        }
        Discrete::Reconstruction(..) => unreachable!("it always has a recipe"),
    }
}

/// Faces that a file has turned the wrong way, or has given edges of their own, are mended as a mesh's are.
fn exact(body: &ExactBody, closure: Closure, allowance: f64) -> Meshed<(Mesh, Repairs)> {
    let (mut mesh, found) = tessellate::exact_body(body, allowance, OVERLAP * (allowance + body.gap))?;
    mesh.set_allowance(allowance);
    mesh.compact();
    let is_sound = found == Some(Closure::Solid) && (!body.is_pinched() || mesh.separate_bodies().is_ok());
    match closure {
        Closure::Solid if is_sound => {
            let nested = mesh.nested();
            Ok((
                enclose::assemble(nested.shells)?,
                Repairs { dropped: nested.flat_triangles, ..Repairs::default() },
            ))
        }
        Closure::Solid => {
            let (shells, repairs) = enclose::repaired(mesh, Holes::Refuse).map_err(Fault::Leaky)?;
            // The shells of voids face either way in files, and a crack within the tolerance changes no shape.
            let crack = repairs.crack.filter(|width| *width > allowance);
            Ok((enclose::assemble(shells)?, Repairs { crack, inverted: 0, ..repairs }))
        }
        Closure::Sheet => {
            if !is_sound {
                mesh.repair_sheet(mesh.max_crack_width().min(allowance / 2.0));
            }
            Ok((mesh, Repairs::default()))
        }
    }
}

/// `mesh` is that of `shape`.
pub fn rework(rework: Rework, shape: &Shape, mut mesh: Mesh, tolerance: &LocalTolerance) -> Meshed<Mesh> {
    if mesh.is_empty() {
        return Ok(mesh);
    }
    match rework {
        Rework::Simplify(distance) => {
            let inner = &Wrapping::new(1.0).unwrap_surface(shape).kind;
            let is_exact = matches!(inner, Kind::Discrete(Discrete::Polyhedron(_) | Discrete::Sheet(_)));
            // Any other mesh has already used some of the distance to its true surface.
            let left =
                if is_exact { distance } else { (distance - tolerance.allowance()).max(distance / 2.0) };
            mesh.forget_surfaces();
            mesh = mesh
                .decimated(left, if shape.class == Class::Solid { Closure::Solid } else { Closure::Sheet });
        }
        Rework::Denoise(steps) => {
            mesh.forget_surfaces();
            mesh.denoise(steps);
        }
        Rework::Unwrap(weights) => mesh.unwrap(weights).map_err(Fault::Unflattenable)?,
    }
    Ok(mesh)
}
