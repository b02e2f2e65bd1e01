//! Turns the faces, loops, edges and vertices of some shells into an exact body. Faces and edges are read in parallel.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::super::entity::{Entity, Field};
use super::super::exchange::Exchange;
use super::curves::{Curve, Extent};
use super::styles::Styles;
use super::surfaces::surface;
use super::units::Units;
use crate::diagnostic::rounded;
use crate::exact::{Coedge, EdgeCurve, ExactBody, ExactFace, Geometry, reverse};
use crate::formats::{Parsed, Unreadable};
use crate::mesh::{Material, sorted};
use crate::space::{Bounds, Vec3, epsilon};

/// As shares of a body's size: vertices this near may be one, and a vertex further than that from its curve or its
/// face is no matter of rounding.
const WIDEST_JOINT: f64 = 1e-4;
const WIDEST_GAP: f64 = 0.02;

/// A face as a shell lists it.
pub struct Listed {
    id: u32,
    is_forward: bool,
    material: Option<Material>,
}

/// The entities that an edge stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum EdgeKey {
    Curve(u32),
    /// Between two points of a polygon, the lower number first.
    Side([u32; 2]),
}

/// The number of its entity, and its point.
type Vertex = (u32, Vec3);

struct Unlinked {
    listed: Listed,
    /// Nothing for a polygon.
    surface: Option<u32>,
    same_sense: bool,
    loops: Vec<Vec<(EdgeKey, bool)>>,
    /// Those of the loops that are only a vertex.
    points: Vec<Vec3>,
}

/// The faces of a shell, which may be given turned over. A lone face or surface stands for itself.
pub fn faces_of(shell: &Entity, material: Option<Material>, styles: &Styles) -> Parsed<Vec<Listed>> {
    let material = styles.get(&shell.id).copied().or(material);
    let listed = |face: u32, is_forward: bool| Listed {
        id: face,
        is_forward,
        material: styles.get(&face).copied().or(material),
    };
    let all = |shell: &Entity, is_forward: bool| {
        if !matches!(shell.kind(), "CLOSED_SHELL" | "OPEN_SHELL" | "CONNECTED_FACE_SET") {
            return Err(shell.unsupported("a shell"));
        }
        shell.field(1).list(|face| Ok(listed(face.target()?, is_forward)))
    };
    match shell.kind() {
        "ORIENTED_CLOSED_SHELL" | "ORIENTED_OPEN_SHELL" => {
            all(&shell.field(2).entity()?, shell.field(3).truth()?)
        }
        "ADVANCED_FACE" | "FACE_SURFACE" => Ok(vec![listed(shell.id, true)]),
        _ if super::splines::is_spline(shell) => Ok(vec![listed(shell.id, true)]),
        _ => all(shell, true),
    }
}

fn unlinked(file: &Exchange, mut listed: Listed, units: Units) -> Parsed<Unlinked> {
    let mut face = file.known(listed.id)?;
    if face.kind() == "ORIENTED_FACE" {
        listed.is_forward = listed.is_forward == face.field(3).truth()?;
        face = face.field(2).entity()?;
    }
    let (surface, same_sense) = match face.kind() {
        "ADVANCED_FACE" | "FACE_SURFACE" => (Some(face.field(2).target()?), face.field(3).truth()?),
        "FACE" => (None, true),
        _ if super::splines::is_spline(&face) => {
            return Ok(Unlinked {
                surface: Some(listed.id),
                listed,
                same_sense: true,
                loops: Vec::new(),
                points: Vec::new(),
            });
        }
        _ => return Err(face.unsupported("a face")),
    };
    let (mut loops, mut points) = (Vec::new(), Vec::new());
    for bound in face.field(1).list(Field::entity)? {
        let ring = bound.field(1).entity()?;
        let mut keys: Vec<(EdgeKey, bool)> = match ring.kind() {
            "EDGE_LOOP" => ring.field(1).list(|item| {
                let oriented = item.entity()?;
                if oriented.kind() != "ORIENTED_EDGE" {
                    return Err(oriented.unsupported("an oriented edge"));
                }
                Ok((EdgeKey::Curve(oriented.field(3).target()?), oriented.field(4).truth()?))
            })?,
            "POLY_LOOP" => {
                let corners = ring.field(1).list(Field::target)?;
                let sides = corners.iter().zip(corners.iter().cycle().skip(1));
                sides.map(|(from, to)| (EdgeKey::Side(sorted([*from, *to])), from < to)).collect()
            }
            "VERTEX_LOOP" => {
                points.push(vertex(ring.field(1), units)?.1);
                continue;
            }
            _ => return Err(ring.unsupported("a loop")),
        };
        if !bound.field(2).truth()? {
            keys = keys.into_iter().rev().map(|(key, is_forward)| (key, !is_forward)).collect();
        }
        loops.push(keys);
    }
    Ok(Unlinked { listed, surface, same_sense, loops, points })
}

fn vertex(field: Field, units: Units) -> Parsed<Vertex> {
    let vertex = field.entity()?;
    if vertex.kind() == "VERTEX_POINT" {
        Ok((vertex.id, units.point(vertex.field(1))?))
    } else {
        Err(vertex.unsupported("a vertex"))
    }
}

/// Its ends, and its curve unless that has no length.
fn edge(file: &Exchange, key: EdgeKey, units: Units) -> Parsed<([Vertex; 2], Option<EdgeCurve>)> {
    let edge = match key {
        EdgeKey::Curve(id) => file.known(id)?,
        EdgeKey::Side(ids) => {
            let point = |id: u32| {
                file.known(id).and_then(|point| Ok((id, units.coordinates(&point, point.field(1))?)))
            };
            let ends = [point(ids[0])?, point(ids[1])?];
            return Ok((ends, (ends[0].1 != ends[1].1).then_some(EdgeCurve::Line(ends.map(|end| end.1)))));
        }
    };
    if edge.kind() != "EDGE_CURVE" {
        return Err(edge.unsupported("an edge"));
    }
    let ends @ [(_, from), (_, to)] = [vertex(edge.field(1), units)?, vertex(edge.field(2), units)?];
    let (curve, agrees) = Curve::read(&edge.field(3).entity()?, units, Extent::Untrimmed, 0)?;
    let is_along = agrees == edge.field(4).truth()?;
    Ok((
        ends,
        if is_along {
            curve.between([from, to])
        } else {
            curve.between([to, from]).map(|curve| curve.reversed())
        },
    ))
}

/// The first fault in the order of the items, whatever the threads did.
fn in_parallel<T: Send, U: Send>(
    items: Vec<T>,
    work: impl Fn(T) -> Parsed<U> + Send + Sync,
) -> Parsed<Vec<U>> {
    items.into_par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}

pub fn body(file: &Exchange, faces: Vec<Listed>, units: Units) -> Parsed<ExactBody> {
    let faces = in_parallel(faces, |listed| unlinked(file, listed, units))?;
    let mut numbers: FxHashMap<EdgeKey, Option<u32>> = FxHashMap::default();
    let all = faces.iter().flat_map(|face| face.loops.iter().flatten()).map(|(key, _)| *key);
    let keys: Vec<EdgeKey> = all.filter(|key| numbers.insert(*key, None).is_none()).collect();
    let edges = in_parallel(keys.clone(), |key| edge(file, key, units))?;
    let size = edges
        .iter()
        .filter_map(|(_, curve)| curve.as_ref())
        .fold(Bounds::EMPTY, |all, curve| {
            all.union(&Bounds::of([0.0, 0.3, 0.6, 1.0].map(|share| curve.at(share))))
        })
        .size()
        .norm();
    let mut body = ExactBody::default();
    let mut vertices = FxHashMap::default();
    for (key, (ends, curve)) in keys.into_iter().zip(edges) {
        let Some(curve) = curve else { continue };
        let gap = (curve.at(0.0) - ends[0].1).norm().max((curve.at(1.0) - ends[1].1).norm());
        if let (EdgeKey::Curve(id), false) = (key, gap <= WIDEST_GAP * size) {
            return Err(file
                .known(id)?
                .fault(format_args!("has a vertex that is {} mm from its curve", rounded(gap))));
        }
        body.gap = body.gap.max(gap);
        let ends = ends.map(|(id, point)| *vertices.entry(id).or_insert_with(|| body.add_vertex(point)));
        numbers.insert(key, Some(body.add_edge(ends, curve)));
    }
    let linked = in_parallel(faces, |face| linked(file, &body, &numbers, face, units, WIDEST_GAP * size))?;
    for (mut face, gap) in linked {
        if face.loops.is_empty() && !face.geometry.is_closed() {
            body.add_natural_loop(&mut face);
        }
        body.gap = body.gap.max(gap);
        body.faces.push(face);
    }
    let size = size.max(Bounds::of(body.vertices.iter().copied()).size().norm());
    body.gap = body.gap.min(WIDEST_JOINT * size).max(epsilon::PARALLEL * size.min(10.0));
    let blame = |origin: u32, what: &str| -> Unreadable {
        file.known(origin).map_or_else(|fault| fault, |face| face.fault(what))
    };
    if let Some(face) = body.faces.iter().find(|face| face.loops.is_empty() && !face.geometry.is_closed()) {
        return Err(blame(face.origin, "has no edges to bound it"));
    }
    body.link_loops(WIDEST_JOINT * size)
        .map_err(|origin| blame(origin, "has edges that do not join into a loop"))?;
    for index in 0..body.faces.len() {
        body.faces[index].sense = body.spindle_sense(&body.faces[index]).unwrap_or(body.faces[index].sense);
    }
    body.cut_open().map_err(|origin| blame(origin, "has loops that bound no part of its surface"))?;
    Ok(body)
}

/// With how far its edges start from its surface.
fn linked(
    file: &Exchange,
    body: &ExactBody,
    numbers: &FxHashMap<EdgeKey, Option<u32>>,
    Unlinked { listed, surface: id, same_sense, loops, mut points }: Unlinked,
    units: Units,
    widest_gap: f64,
) -> Parsed<(ExactFace, f64)> {
    let coedges = |keys: Vec<(EdgeKey, bool)>| -> Vec<Coedge> {
        keys.into_iter()
            .filter_map(|(key, is_forward)| Some(Coedge { edge: numbers[&key]?, is_forward }))
            .collect()
    };
    let mut loops: Vec<Vec<Coedge>> =
        loops.into_iter().map(coedges).filter(|coedges| !coedges.is_empty()).collect();
    let curves = || loops.iter().flatten().map(|coedge| &body.edge(coedge.edge).curve);
    let entity = id.map(|id| file.known(id)).transpose()?;
    let starts: Vec<Vec3> = curves().map(|curve| curve.at(0.0)).collect();
    if entity
        .as_ref()
        .is_some_and(|entity| !matches!(entity.kind(), "PLANE" | "CYLINDRICAL_SURFACE" | "SPHERICAL_SURFACE"))
    {
        points.extend(curves().flat_map(|curve| curve.stations().into_iter().map(|t| curve.point(t))));
    }
    let (geometry, sense) = match &entity {
        Some(entity) => surface(entity, units, &points, 0)?,
        None => {
            let ends = loops
                .iter()
                .flatten()
                .map(|coedge| body.ends(*coedge).map(|end| body.vertices[end as usize] - starts[0]));
            let normal = ends.map(|[from, to]| from.cross(&to)).sum();
            let plane = starts.first().and_then(|start| Geometry::plane(*start, normal));
            (plane.ok_or(file.known(listed.id)?.fault("has no area"))?, 1.0)
        }
    };
    let gap = starts.iter().map(|point| geometry.distance(point)).fold(0.0, f64::max);
    if gap > widest_gap {
        return Err(file
            .known(listed.id)?
            .fault(format_args!("has an edge that is {} mm from its surface", rounded(gap))));
    }
    if !listed.is_forward {
        loops.iter_mut().for_each(|coedges| reverse(coedges));
    }
    let sense = if same_sense == listed.is_forward { sense } else { -sense };
    Ok((ExactFace { geometry, sense, loops, material: listed.material, origin: listed.id }, gap))
}
