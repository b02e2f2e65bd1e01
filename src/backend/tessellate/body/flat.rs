//! Fills a flat face whose border is simple, with no more memory than its triangulation takes.

use super::samples::{Corner, Samples};
use crate::exact::{ExactFace, Geometry};
use crate::mesh::fill_outlines;
use crate::space::Vec2;

/// Nothing unless the face is flat, and its border neither touches nor crosses itself.
pub fn fill(face: &ExactFace, samples: &Samples) -> Option<Vec<[Corner; 3]>> {
    let Geometry::Plane(frame) = &face.geometry else { return None };
    let (mut corners, mut places, mut sides) = (Vec::new(), Vec::new(), Vec::new());
    for coedges in &face.loops {
        let first = corners.len() as u32;
        for (coedge, next) in coedges.iter().zip(coedges.iter().cycle().skip(1)) {
            if samples.body.ends(*coedge)[1] != samples.body.ends(*next)[0] {
                return None;
            }
            let points = samples.points(coedge.edge);
            for step in 0..points.len() - 1 {
                let sample = if coedge.is_forward { step } else { points.len() - 1 - step };
                let offset = points[sample] - frame.origin;
                corners.push(samples.corner(coedge.edge, sample));
                places.push(Vec2::new(offset.dot(&frame.x), offset.dot(&frame.y) * face.sense));
            }
        }
        let end = Some(corners.len() as u32).filter(|end| end - first >= 3)?;
        sides.extend((first..end).map(|from| [from, if from + 1 == end { first } else { from + 1 }]));
    }
    let triangles =
        fill_outlines(&sides, move |corner| places[corner as usize]).filter(|_| !sides.is_empty())?;
    Some(triangles.into_iter().map(|triangle| triangle.map(|corner| corners[corner as usize])).collect())
}
