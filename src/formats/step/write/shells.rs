//! Writes the solids or surfaces of one body: shells, faces, loops, edges and vertices.

use rayon::prelude::*;

use super::super::strings::encode;
use super::data::{Data, Id, List, Logical};
use crate::backend::Recovered;
use crate::exact::{Coedge, EdgeCurve, ExactBody, ExactFace, Geometry, SplinePatch, Unrolled};
use crate::mesh::{Closure, Material};
use crate::space::Affine;

pub struct Shells<'a> {
    data: &'a mut Data,
    body: &'a ExactBody,
    placement: &'a Affine,
    vertices: Vec<Option<Id>>,
    edges: Vec<Option<Id>>,
    /// Those of spline faces are written first, since their edges refer to them.
    surfaces: Vec<Option<Id>>,
    /// For each edge, with their surfaces.
    pcurves: Vec<Vec<(Id, Id)>>,
    /// The solids and faces that have a colour.
    painted: Vec<(Id, Material)>,
}

/// The items of its representation, and all that has a colour. `paint` covers that of the faces.
pub fn write(
    data: &mut Data,
    Recovered { body, pieces, .. }: &Recovered,
    closure: Closure,
    name: &str,
    paint: Option<Material>,
    placement: &Affine,
) -> (Vec<Id>, Vec<(Id, Material)>) {
    let (vertices, edges) = (vec![None; body.vertices.len()], vec![None; body.edges.len()]);
    let (surfaces, pcurves) = (Vec::new(), vec![Vec::new(); body.edges.len()]);
    let mut shells =
        Shells { data, body, placement, vertices, edges, surfaces, pcurves, painted: Vec::new() };
    shells.add_splines();
    let items = pieces.iter().map(|piece| shells.piece(piece, closure, &encode(name), paint)).collect();
    (items, shells.painted)
}

impl Shells<'_> {
    fn add_splines(&mut self) {
        let Shells { data, body, .. } = self;
        let mut context = None;
        for unrolled in body.faces.par_iter().map(|face| body.unrolled(face)).collect::<Vec<_>>() {
            let Some(Unrolled { nurbs, pcurves }) = unrolled else {
                self.surfaces.push(None);
                continue;
            };
            let surface = data.surface(&Geometry::Spline(SplinePatch::new(nurbs).into()), self.placement);
            let context = *context.get_or_insert_with(|| {
                data.add(
                    "(GEOMETRIC_REPRESENTATION_CONTEXT(2)\
                     PARAMETRIC_REPRESENTATION_CONTEXT()REPRESENTATION_CONTEXT('',''))",
                )
            });
            for (edge, curve) in pcurves {
                // In the file a line's parameter is its length.
                let curve = if let EdgeCurve::Line([from, to]) = body.edge(edge).curve {
                    curve.over([0.0, (to - from).norm()])
                } else {
                    curve
                };
                self.pcurves[edge as usize].push((surface, data.pcurve(surface, &curve, context)));
            }
            self.surfaces.push(Some(surface));
        }
    }

    fn piece(&mut self, shells: &[Vec<u32>], closure: Closure, name: &str, paint: Option<Material>) -> Id {
        let body = self.body;
        let mut materials = shells.iter().flatten().map(|face| body.faces[*face as usize].material);
        let first = materials.next().flatten();
        let paint = paint.or(first.filter(|_| materials.all(|material| material == first)));
        let mut shell = |(index, faces): (usize, &Vec<u32>)| {
            let face = |number: &u32| {
                let mut face = body.faces[*number as usize].clone();
                // A void is written as a solid would be, and then turned over.
                if index > 0 {
                    face.flip();
                }
                let id = self.face(&face, self.surfaces[*number as usize]);
                self.painted.extend(face.material.filter(|_| paint.is_none()).map(|material| (id, material)));
                id
            };
            let faces = List(faces.iter().map(face).collect::<Vec<_>>());
            let shell = self.data.add(format_args!(
                "{}_SHELL('',{faces})",
                if closure == Closure::Solid { "CLOSED" } else { "OPEN" }
            ));
            if index == 0 {
                shell
            } else {
                self.data.add(format_args!("ORIENTED_CLOSED_SHELL('',*,{shell},.F.)"))
            }
        };
        let shells: Vec<Id> = shells.iter().enumerate().map(&mut shell).collect();
        let item = match (closure, &shells[..]) {
            (Closure::Solid, [outer]) => self.data.add(format_args!("MANIFOLD_SOLID_BREP({name},{outer})")),
            (Closure::Solid, [outer, voids @ ..]) => {
                self.data.add(format_args!("BREP_WITH_VOIDS({name},{outer},{})", List(voids)))
            }
            _ => self.data.add(format_args!("SHELL_BASED_SURFACE_MODEL({name},{})", List(&shells))),
        };
        self.painted.extend(paint.map(|material| (item, material)));
        item
    }

    fn face(&mut self, face: &ExactFace, surface: Option<Id>) -> Id {
        let mut bound = |(index, coedges): (usize, &Vec<Coedge>)| {
            let mut oriented = |Coedge { edge, is_forward }: &Coedge| {
                let edge = self.edge(*edge);
                self.data.add(format_args!("ORIENTED_EDGE('',*,*,{edge},{})", Logical(*is_forward)))
            };
            let edges: Vec<Id> = coedges.iter().map(&mut oriented).collect();
            let ring = self.data.add(format_args!("EDGE_LOOP('',{})", List(edges)));
            self.data.add(format_args!("FACE_{}BOUND('',{ring},.T.)", if index == 0 { "OUTER_" } else { "" }))
        };
        let bounds: Vec<Id> = face.loops.iter().enumerate().map(&mut bound).collect();
        let surface = surface.unwrap_or_else(|| self.data.surface(&face.geometry, self.placement));
        self.data.add(format_args!(
            "ADVANCED_FACE('',{},{surface},{})",
            List(bounds),
            Logical(face.sense > 0.0)
        ))
    }

    fn edge(&mut self, index: u32) -> Id {
        if let Some(known) = self.edges[index as usize] {
            return known;
        }
        let edge = self.body.edge(index);
        let [from, to] = edge.ends.map(|end| {
            *self.vertices[end as usize].get_or_insert_with(|| {
                let point = self.data.point(self.placement.point(&self.body.vertices[end as usize]));
                self.data.add(format_args!("VERTEX_POINT('',{point})"))
            })
        });
        let mut curve = self.data.curve(&edge.curve, self.placement);
        let pcurves = &self.pcurves[index as usize];
        if !pcurves.is_empty() {
            let kind = if matches!(pcurves[..], [(first, _), (second, _)] if first == second) {
                "SEAM"
            } else {
                "SURFACE"
            };
            curve = self.data.add(format_args!(
                "{kind}_CURVE('',{curve},{},.CURVE_3D.)",
                List(pcurves.iter().map(|(_, pcurve)| pcurve))
            ));
        }
        *self.edges[index as usize]
            .insert(self.data.add(format_args!("EDGE_CURVE('',{from},{to},{curve},.T.)")))
    }
}
