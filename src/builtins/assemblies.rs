//! Turns the products of a STEP, 3MF or glTF file into shapes.

use std::path::Path;

use super::meshes::{Origin, sheet, solid};
use crate::diagnostic::{Diagnostic, Result, plural};
use crate::eval::Call;
use crate::formats::products::{self, Content, Document, Member, Piece, Product, Wanted};
use crate::mesh::Closure;
use crate::scene::{Class, Discrete, Kind, Operation, Shape};
use crate::space::Affine;

/// How programs name a member that the user has not.
const MADE_UP: [&str; 6] = ["NAUO", "Next assembly", "=>", "NONE", "MAPPED_ITEM", "Open CASCADE STEP"];

/// The file as one solid, one surface or a group.
pub fn read(call: &mut Call, class: Class) -> Result<Shape> {
    let wanted = if class == Class::Solid { Wanted::Solids } else { Wanted::All };
    let mut beside = Vec::new();
    let outcome = call.read("path", |path| products::read(path, wanted, &mut beside));
    beside.into_iter().for_each(|file| call.depend_on(file));
    let (Document { pieces, products, roots, left_out }, path) = outcome?;
    if let Some(first) = left_out.first() {
        let warning = Diagnostic::warning(call.span, first.remark(&path));
        call.warn(if left_out.len() > 1 {
            warning.note(format!("{} also left out", plural(left_out.len() - 1, "more item")))
        } else {
            warning
        });
    }
    let names: Vec<String> = pieces.iter().map(|piece| piece.name.clone()).collect();
    let are_loose = class == Class::Solid && pieces.iter().all(|piece| piece.closure == Closure::Sheet);
    let inner = if are_loose { Class::Surface } else { class };
    let pieces =
        pieces.into_iter().map(|piece| shape(call, piece, inner, &path)).collect::<Result<Vec<_>>>()?;
    let mut shapes: Vec<Option<Shape>> = Vec::new();
    for Product { name, pieces: chosen, members, cuts } in &products {
        let mut parts = Vec::new();
        for piece in chosen {
            let name = if chosen.len() + members.len() > 1 { &names[*piece] } else { "" };
            parts.push(named(call, pieces[*piece].clone(), name, inner)?);
        }
        for Member { name, product, placement } in members {
            let Some(member) = placed(call, &shapes[*product], placement)? else { continue };
            let name = if name.starts_with(&products[*product].name) { "" } else { name };
            parts.push(named(call, member, name, inner)?);
        }
        for Member { product, placement, .. } in cuts {
            let Some(tool) = placed(call, &shapes[*product], placement)? else { continue };
            if parts.iter().chain([&tool]).any(|shape| shape.class != Class::Solid) {
                let message =
                    format!("`{}` has a negative part, which can only be cut from solids", path.display());
                return Err(call.fault("path", message).hint("read it with `read_solid`"));
            }
            let cut = |part: Shape| call.node(Kind::Boolean(Operation::Difference), vec![part, tool.clone()]);
            parts = parts.into_iter().map(cut).collect::<Result<_>>()?;
        }
        let whole = if members.is_empty() || inner != Class::Group {
            gathered(call, parts, inner)?
        } else {
            grouped(call, parts)?
        };
        shapes.push(whole.map(|whole| named(call, whole, name, inner)).transpose()?);
    }
    let whole = gathered(call, roots.iter().filter_map(|root| shapes[*root].clone()).collect(), inner)?;
    let whole = whole
        .ok_or_else(|| call.fault("path", format!("`{}` has no solid and no surface", path.display())))?;
    match class {
        Class::Solid if are_loose => call.node(Kind::Enclosed, vec![whole]),
        Class::Group if whole.class != Class::Group => call.node(Kind::Group, vec![whole]),
        _ => Ok(whole),
    }
}

fn shape(
    call: &mut Call,
    Piece { content, closure, material, .. }: Piece,
    class: Class,
    path: &Path,
) -> Result<Shape> {
    let closure = if class == Class::Surface { Closure::Sheet } else { closure };
    let shape = match content {
        Content::Exact(body, digest) => {
            call.spend_on_points(body.faces.len() + body.edges.len())?;
            call.node(Kind::Discrete(Discrete::Exact { body, closure, digest }), Vec::new())?
        }
        Content::Facets(mesh) if closure == Closure::Solid && class == Class::Group => {
            solid(call, mesh.clone(), Origin::File(path)).or_else(|fault| {
                call.warn(
                    Diagnostic::warning(call.span, &fault.message).note("that mesh is read as a surface"),
                );
                sheet(call, mesh, Origin::File(path))
            })?
        }
        Content::Facets(mesh) if closure == Closure::Solid => solid(call, mesh, Origin::File(path))?,
        Content::Facets(mesh) => sheet(call, mesh, Origin::File(path))?,
    };
    material.map_or(Ok(shape.clone()), |material| call.node(Kind::Painted(material), vec![shape]))
}

fn placed(call: &mut Call, shape: &Option<Shape>, placement: &Affine) -> Result<Option<Shape>> {
    match shape {
        Some(shape) if *placement != Affine::IDENTITY => {
            call.node(Kind::Placed(*placement), vec![shape.clone()]).map(Some)
        }
        _ => Ok(shape.clone()),
    }
}

/// Only a group keeps names.
fn named(call: &mut Call, shape: Shape, name: &str, class: Class) -> Result<Shape> {
    let name = name.trim();
    if class != Class::Group || name.is_empty() || MADE_UP.iter().any(|start| name.starts_with(start)) {
        return Ok(shape);
    }
    call.node(Kind::Named(name.into()), vec![shape])
}

fn grouped(call: &mut Call, parts: Vec<Shape>) -> Result<Option<Shape>> {
    (!parts.is_empty()).then(|| call.node(Kind::Group, parts)).transpose()
}

fn gathered(call: &mut Call, mut parts: Vec<Shape>, class: Class) -> Result<Option<Shape>> {
    match class {
        _ if parts.len() < 2 => Ok(parts.pop()),
        Class::Solid => call.node(Kind::Boolean(Operation::Union), parts).map(Some),
        Class::Surface => call.node(Kind::Sewn, parts).map(Some),
        Class::Group => grouped(call, parts),
    }
}
