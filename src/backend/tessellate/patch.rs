//! Prepares a patch for tessellation: places it where it will be measured, cuts it at creases, and probes it.

use std::sync::Arc;

use super::probe::Probe;
use crate::backend::fault::{Fault, Meshed};
use crate::diagnostic::{Diagnostic, Span};
use crate::mesh::Material;
use crate::region::Region;
use crate::scene::{Patch, Wrapping};
use crate::space::{Affine, Bounds, Digest, Vec3};
use crate::spline::fit::Unfit;
use crate::spline::{Breaks, Jet, NurbsSurface, Placed, Surface};

#[derive(Clone)]
pub struct PlacedPatch {
    pub patch: Patch,
    /// Its tolerance is a multiple of the job's.
    pub wrapping: Wrapping,
    pub span: Span,
}

pub struct PreparedPatch {
    /// The surface, then any offsets of it that its grid must suit too.
    pub layers: Vec<Arc<dyn Surface>>,
    pub trim: Option<Arc<Region>>,
    pub tolerance: f64,
    pub probe: Probe,
    /// Its normal, if it lies in a plane.
    pub flat: Option<Vec3>,
    /// Whether it faces against Su × Sv.
    pub turned: bool,
    /// Whether the surface is a Bézier triangle drawn out over a square.
    pub is_collapsed_triangle: bool,
    pub material: Option<Material>,
    pub span: Span,
}

/// A rectangle of a surface, raised along its normal.
#[derive(Debug)]
struct Window {
    surface: Arc<dyn Surface>,
    domain: [[f64; 2]; 2],
    height: f64,
}

impl Surface for Window {
    fn domain(&self) -> [[f64; 2]; 2] {
        self.domain
    }

    fn breaks(&self, along: usize) -> Breaks {
        self.surface.breaks(along).within(self.domain[along])
    }

    fn bounds(&self) -> Bounds {
        self.surface.bounds().grown(self.height.abs())
    }

    fn digest(&self) -> Digest {
        crate::space::Digester::new("window")
            .digests([self.surface.digest()])
            .numbers(self.domain.as_flattened())
            .numbers([&self.height])
            .finish()
    }

    fn points(&self, us: &[f64], vs: &[f64]) -> crate::spline::Net<Vec3> {
        match self.height {
            0.0 => self.surface.points(us, vs),
            _ => crate::spline::Net::from_fn([us.len(), vs.len()], |i, j| self.point([us[i], vs[j]])),
        }
    }

    /// Only a window that is not raised is asked, since faces take their surfaces from the first layer.
    fn fitted(&self, allowance: f64) -> Result<NurbsSurface, Unfit> {
        let whole = self.surface.fitted(allowance)?;
        Ok(whole.parts(0, &self.domain[0]).remove(0).parts(1, &self.domain[1]).remove(0))
    }

    /// Its far edges belong to it, though the surface may have a crease there. Tangents are the surface's own.
    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let inside = [0, 1].map(|d| at[d].min(self.domain[d][1].next_down()));
        if self.height == 0.0 {
            return self.surface.jet(inside, order);
        }
        let jet = self.surface.jet(inside, order.max(1));
        let normal = match jet.is_regular(self.domain) {
            true => jet.normal(),
            false => Window { surface: self.surface.clone(), domain: self.domain, height: 0.0 }.normal(at),
        };
        Jet { point: jet.point + normal.unwrap_or_default() * self.height, ..jet }
    }
}

fn rectangle([[u0, u1], [v0, v1]]: [[f64; 2]; 2]) -> Bounds {
    Bounds { min: Vec3::new(u0, v0, 0.0), max: Vec3::new(u1, v1, 0.0) }
}

/// With `heights`, the patch is cut along its creases, where its offsets would be torn.
pub fn prepare(
    placed: &PlacedPatch,
    stretch: &Affine,
    tolerance: f64,
    heights: Option<[f64; 2]>,
) -> Meshed<Vec<PreparedPatch>> {
    let PlacedPatch { patch, wrapping, span } = placed;
    let placement = stretch.after(&wrapping.placement);
    let surface = Placed { surface: patch.meshed_surface().clone(), placement }.surface();
    let tolerance = tolerance * wrapping.tolerance;
    let spans = [0, 1].map(|along| {
        let [from, to] = surface.domain()[along];
        let creases = surface.breaks(along).creases;
        [vec![from], if heights.is_some() { creases } else { Vec::new() }, vec![to]].concat()
    });
    let mut found = Vec::new();
    for mut domain in
        spans[0].windows(2).flat_map(|us| spans[1].windows(2).map(move |vs| [[us[0], us[1]], [vs[0], vs[1]]]))
    {
        let mut trim = patch.trim.clone();
        if let Some(kept) = &mut trim {
            if domain != surface.domain() {
                let inside = Region::intersection(&[kept, &Region::rectangle(&rectangle(domain), 0.0)]);
                *kept = Arc::new(inside.map_err(|why| Fault::Reported(Diagnostic::error(*span, why.0)))?);
            }
            let bounds = kept.bounds().intersection(&rectangle(domain));
            domain = [0, 1].map(|d| [bounds.min[d], bounds.max[d]]);
        }
        if trim.as_ref().is_some_and(|trim| trim.is_empty()) {
            continue;
        }
        let window = |height: f64| match height == 0.0 && domain == surface.domain() {
            true => surface.clone(),
            false => Arc::new(Window { surface: surface.clone(), domain, height }),
        };
        let layers: Vec<_> = [0.0]
            .into_iter()
            .chain(heights.into_iter().flatten().rev().filter(|height| *height != 0.0))
            .map(window)
            .collect();
        let probe = Probe::new(&layers, tolerance)?;
        if probe.cells_of(0).map(|(_, cell)| cell.area_vector().norm()).sum::<f64>()
            > probe.noise * probe.size
        {
            let flat = probe.flat_normal();
            let turned = placement.mirrors() != wrapping.flipped;
            found.push(PreparedPatch {
                layers,
                trim,
                tolerance,
                probe,
                flat,
                turned,
                is_collapsed_triangle: !Arc::ptr_eq(patch.meshed_surface(), &patch.surface),
                material: wrapping.material,
                span: *span,
            });
        }
    }
    if found.is_empty() { Err(Fault::NoArea) } else { Ok(found) }
}
