//! Spares the self-union what lies above the ridge of an inward draft, where every wall would cross every other.

use crate::backend::boolean;
use crate::backend::fault::Meshed;
use crate::backend::tessellate::plain_box;
use crate::mesh::Mesh;
use crate::region::{Region, RegionDistance, right_of};
use crate::space::{Bounds, Vec3, epsilon};

/// The cells along each side of a region's box in which its widest place is looked for.
const CELLS: usize = 48;

/// A distance by which no point of a region is from its outline.
pub fn beyond_inradius(region: &Region) -> f64 {
    let bounds = region.bounds();
    let cell = bounds.size() / CELLS as f64;
    let distance = RegionDistance::new(region);
    let center = |at: usize| Vec3::new((at % CELLS) as f64 + 0.5, (at / CELLS) as f64 + 0.5, 0.0);
    let depths =
        (0..CELLS * CELLS).map(|at| -distance.measure(&(bounds.min + cell.component_mul(&center(at)))).0);
    depths.fold(0.0, f64::max) + cell.norm()
}

/// For a convex polygon, the solid as an intersection of half-spaces.
pub fn of_convex_polygon(region: &Region, height: f64, slope: f64) -> Option<Meshed<Mesh>> {
    let [outline] = &region.outlines[..] else { return None };
    let side = |curve: &crate::spline::NurbsCurve| Some(curve.ends()).filter(|_| curve.degree() == 1);
    let sides: Vec<[Vec3; 2]> = outline.iter().map(side).collect::<Option<_>>()?;
    let headings: Vec<Vec3> = sides.iter().map(|[from, to]| (to - from).normalize()).collect();
    if headings.iter().zip(headings.iter().cycle().skip(1)).any(|(a, b)| a.cross(b).z < -epsilon::PARALLEL) {
        return None;
    }
    let Bounds { min, max } = region.bounds().grown(region.bounds().size().max());
    let slab = plain_box(&Bounds { min: min.xy().push(0.0), max: max.xy().push(height) });
    Some(sides.iter().zip(headings).try_fold(slab, |solid, ([from, _], heading)| {
        let normal = (right_of(heading) - Vec3::z() * slope).normalize();
        boolean::cut(solid, normal, normal.dot(from))
    }))
}
