//! Surface records: the true surface of a curved face, with its normal and its nearest point.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use crate::space::{Affine, Bounds, Vec2, Vec3, direction, epsilon};
use crate::spline::{Limit, NurbsCurve, NurbsSurface, Pieces, Surface};

pub enum SurfaceRecord {
    /// What is at this distance from a box, which may have no thickness: a sphere, a capsule or a rounded box.
    Rounded { core: Bounds, radius: f64 },
    /// A curve of the XY plane moved along Z. A circle gives a cylinder.
    Extruded(Generatrix),
    /// A curve of radius and height turned about Z. A line gives a cylinder or a cone, a circle a sphere or a torus.
    Revolved(Generatrix),
    /// What is at this distance from another, on both its sides.
    Offset { middle: ExactSurface, distance: f64 },
    /// What is at this distance along the normals of another.
    Parallel { middle: ExactSurface, distance: f64 },
    /// A spline patch or a field.
    Evaluated(Arc<dyn TrueSurface>),
}

/// A curve of the plane. A line and a circle go on past the ends of the face.
pub enum Generatrix {
    Line { point: Vec2, normal: Vec2 },
    Circle { center: Vec2, radius: f64 },
    Spline(NurbsCurve, OnceLock<Pieces>),
}

/// A surface that answers for points on or near it.
pub trait TrueSurface: Send + Sync {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane>;

    /// Up to sign and length.
    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        Some(self.tangent_plane(point)?.normal)
    }

    /// A form of it with parameters, which reaches at least under these points. The first is well inside a face.
    fn parametric(&self, _over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        None
    }

    /// The surface at a distance along its normals, if that is of the same kind.
    fn parallel(&self, _distance: f64) -> Option<Arc<dyn TrueSurface>> {
        None
    }
}

/// A surface, and a function that stands for its [`TrueSurface::parametric`].
pub(super) struct WithParametric<N>(pub Arc<dyn TrueSurface>, pub N);

impl<N: Fn(&[Vec3]) -> Option<NurbsSurface> + Send + Sync> TrueSurface for WithParametric<N> {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        self.0.tangent_plane(point)
    }

    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        self.0.normal(point)
    }

    fn parametric(&self, over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        Some(Arc::new(self.1(over)?))
    }
}

impl<F: Fn(&Vec3) -> Option<Plane> + Send + Sync> TrueSurface for F {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        self(point)
    }
}

/// A plane by a point and a unit normal, which may face either way.
#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub foot: Vec3,
    pub normal: Vec3,
}

/// The same as [`direction`] but for rounding, with one division in place of six.
#[inline]
pub(super) fn unit(vector: Vec3) -> Option<Vec3> {
    let squared = vector.norm_squared();
    if squared.is_normal() { Some(vector * squared.sqrt().recip()) } else { direction(vector) }
}

impl Plane {
    /// The plane that a field's value and gradient at a point put its surface in. Its foot is nearest to that point.
    pub fn from_gradient(point: &Vec3, value: f64, gradient: Vec3) -> Option<Plane> {
        let squared = gradient.norm_squared();
        let (normal, distance) = if squared.is_normal() {
            let inverse = squared.sqrt().recip();
            (gradient * inverse, value * inverse)
        } else {
            direction(gradient).map(|normal| (normal, value / gradient.dot(&normal)))?
        };
        distance.is_finite().then(|| Plane { foot: point - normal * distance, normal })
    }

    /// How far a point is from it, positive on the side that `outward` points to.
    pub fn height(&self, point: &Vec3, outward: &Vec3) -> f64 {
        (point - self.foot).dot(&self.normal) * self.normal.dot(outward).signum()
    }

    pub fn distance(&self, point: &Vec3) -> f64 {
        (point - self.foot).dot(&self.normal).abs()
    }
}

/// The point of all the planes that is nearest to `start`, by Gram-Schmidt orthogonalization. A plane that adds no new direction is passed over.
pub fn nearest_on_planes(start: &Vec3, planes: &[Plane]) -> Vec3 {
    /// Planes that meet at less than this many radians count as one.
    const TANGENT: f64 = 1e-3;
    let mut point = *start;
    let mut fixed: SmallVec<[Vec3; 3]> = SmallVec::new();
    for plane in planes {
        let free = fixed.iter().fold(plane.normal, |free, axis| free - axis * axis.dot(&free));
        if let Some(axis) = free.try_normalize(TANGENT) {
            point += axis * ((plane.foot - point).dot(&plane.normal) / axis.dot(&plane.normal));
            fixed.push(axis);
        }
    }
    point
}

impl Generatrix {
    pub fn line([from, to]: [Vec2; 2]) -> Generatrix {
        Generatrix::Line { point: from, normal: Vec2::new(to.y - from.y, from.x - to.x).normalize() }
    }

    pub fn of(curve: &NurbsCurve) -> Generatrix {
        match curve.circular() {
            Some(circle) => Generatrix::Circle { center: circle.center.xy(), radius: circle.radius },
            None if curve.degree() == 1 => Generatrix::line(curve.ends().map(|end| end.xy())),
            None => Generatrix::Spline(curve.clone(), OnceLock::new()),
        }
    }

    /// The nearest point, and the unit normal there.
    fn nearest(&self, target: &Vec2) -> Option<(Vec2, Vec2)> {
        Some(match self {
            Generatrix::Line { point, normal } => (target - normal * normal.dot(&(target - point)), *normal),
            Generatrix::Circle { center, radius } => {
                let normal = (target - center).try_normalize(0.0)?;
                (center + normal * *radius, normal)
            }
            Generatrix::Spline(curve, pieces) => {
                let t = pieces.get_or_init(|| Pieces::of([curve])).closest(&target.push(0.0)).0;
                (curve.point(t).xy(), curve.tangent(t, Limit::Right)?.cross(&Vec3::z()).xy())
            }
        })
    }
}

impl SurfaceRecord {
    pub(super) fn is_free_form(&self) -> bool {
        matches!(
            self,
            SurfaceRecord::Evaluated(_) | SurfaceRecord::Offset { .. } | SurfaceRecord::Parallel { .. }
        )
    }

    /// The surface at a distance along its normals, if that is of the same kind.
    fn parallel_record(&self, distance: f64) -> Option<SurfaceRecord> {
        let beside = |curve: &Generatrix| match *curve {
            Generatrix::Line { point, normal } => {
                Some(Generatrix::Line { point: point + normal * distance, normal })
            }
            Generatrix::Circle { center, radius } => {
                Some(Generatrix::Circle { center, radius: radius + distance })
            }
            Generatrix::Spline(..) => None,
        };
        match self {
            SurfaceRecord::Rounded { core, radius } => {
                Some(SurfaceRecord::Rounded { core: *core, radius: radius + distance })
            }
            SurfaceRecord::Extruded(curve) => beside(curve).map(SurfaceRecord::Extruded),
            SurfaceRecord::Revolved(curve) => beside(curve).map(SurfaceRecord::Revolved),
            SurfaceRecord::Evaluated(surface) => surface.parallel(distance).map(SurfaceRecord::Evaluated),
            _ => None,
        }
    }
}

impl TrueSurface for SurfaceRecord {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        match self {
            SurfaceRecord::Rounded { core, radius } => {
                let inner = core.clamp(point);
                let normal = unit(point - inner)?;
                Some(Plane { foot: inner + normal * *radius, normal })
            }
            SurfaceRecord::Extruded(curve) => {
                let (foot, normal) = curve.nearest(&point.xy())?;
                Some(Plane { foot: foot.push(point.z), normal: normal.push(0.0) })
            }
            SurfaceRecord::Revolved(curve) => {
                let (foot, normal) = curve.nearest(&Vec2::new(point.xy().norm(), point.z))?;
                // On the axis a dome has a normal, and the tip of a cone has none.
                let is_level = normal.x.abs() < epsilon::KINK;
                let radial =
                    point.xy().try_normalize(0.0).or(if is_level { Some(Vec2::zeros()) } else { None })?;
                Some(Plane {
                    foot: (radial * foot.x).push(foot.y),
                    normal: (radial * normal.x).push(normal.y),
                })
            }
            SurfaceRecord::Offset { middle, distance } => {
                let Plane { foot, normal } = middle.tangent_plane(point)?;
                Some(Plane { foot: foot + normal * distance.copysign(normal.dot(&(point - foot))), normal })
            }
            SurfaceRecord::Parallel { middle, distance } => {
                let near = point - middle.tangent_plane(point)?.normal * *distance;
                let Plane { foot, normal } = middle.nearest_plane(&near)?;
                Some(Plane { foot: foot + normal * *distance, normal })
            }
            SurfaceRecord::Evaluated(surface) => surface.tangent_plane(point),
        }
    }

    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        match self {
            SurfaceRecord::Evaluated(surface) => surface.normal(point),
            SurfaceRecord::Offset { middle, .. } => Some(
                middle.to_surface.linear.tr_mul(&middle.surface.normal(&middle.to_surface.point(point))?),
            ),
            _ => Some(self.tangent_plane(point)?.normal),
        }
    }
}

/// A surface as a face holds it.
#[derive(Clone)]
pub struct Curved {
    pub surface: Arc<SurfaceRecord>,
    /// From the surface's coordinates to the mesh's.
    pub placement: Affine,
    /// How far the face's triangles may be from the surface, in the surface's coordinates. If it is not
    /// given, they take only their normals from it.
    pub allowance: Option<f64>,
}

impl Curved {
    /// `to_surface` is the inverse of the placement.
    pub(super) fn normal(&self, to_surface: &Affine, point: &Vec3) -> Option<Vec3> {
        direction(to_surface.linear.tr_mul(&self.surface.normal(&to_surface.point(point))?))
    }

    /// The most that the placement lengthens a coordinate axis.
    pub(super) fn stretch(&self) -> f64 {
        self.placement.linear.column_iter().map(|column| column.norm()).fold(0.0, f64::max)
    }

    pub fn exact(&self) -> Option<ExactSurface> {
        let allowance = self.allowance? * self.stretch();
        ExactSurface::new(self.surface.clone(), self.placement, allowance)
    }
}

impl std::fmt::Debug for Curved {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Curved")
    }
}

/// A surface that a face's triangles follow, in the mesh's coordinates.
#[derive(Clone)]
pub struct ExactSurface {
    pub allowance: f64,
    /// Its centre and radius, if it is a sphere. That common case then needs no change of coordinates.
    sphere: Option<(Vec3, f64)>,
    /// Whether its placement keeps angles.
    is_even: bool,
    surface: Arc<SurfaceRecord>,
    placement: Affine,
    to_surface: Affine,
}

impl ExactSurface {
    pub(super) fn new(
        surface: Arc<SurfaceRecord>,
        placement: Affine,
        allowance: f64,
    ) -> Option<ExactSurface> {
        let scale = placement.uniform_scale();
        let sphere = match *surface {
            SurfaceRecord::Rounded { core, radius } if core.min == core.max => {
                scale.map(|scale| (placement.point(&core.min), radius * scale))
            }
            _ => None,
        };
        let to_surface = placement.inverse()?;
        Some(ExactSurface { allowance, sphere, is_even: scale.is_some(), surface, placement, to_surface })
    }

    /// With the move from its coordinates to the mesh's.
    pub fn record(&self) -> (&SurfaceRecord, &Affine) {
        (&self.surface, &self.placement)
    }

    /// Which part of it a point is on: of a rounded box each edge and corner is one, and any other is all one.
    pub fn piece_at(&self, point: &Vec3) -> [i8; 3] {
        let SurfaceRecord::Rounded { core, .. } = *self.surface else { return [0; 3] };
        let local = self.to_surface.point(point);
        let side =
            |axis: usize| i8::from(local[axis] > core.max[axis]) - i8::from(local[axis] < core.min[axis]);
        [0, 1, 2].map(|axis| if core.size()[axis] > 0.0 { side(axis) } else { 0 })
    }

    /// The tangent plane at the nearest point, also under an uneven scale and from afar. It is slower.
    pub fn nearest_plane(&self, point: &Vec3) -> Option<Plane> {
        /// The steps toward the foot go only part of the way, or they would overshoot outside a tight bend.
        const DAMPING: f64 = 0.6;
        const MAX_STEPS: usize = 60;
        let mut plane = self.tangent_plane(point)?;
        for _ in 0..if self.is_even { 0 } else { MAX_STEPS } {
            let aside = point - plane.foot - plane.normal * plane.normal.dot(&(point - plane.foot));
            if aside.norm() <= epsilon::ROUNDING * point.amax() {
                break;
            }
            plane = self.tangent_plane(&(plane.foot + aside * DAMPING))?;
        }
        Some(plane)
    }

    pub fn is_offset(&self) -> bool {
        matches!(*self.surface, SurfaceRecord::Offset { .. } | SurfaceRecord::Parallel { .. })
    }

    pub fn is_free_form(&self) -> bool {
        self.surface.is_free_form()
    }

    /// The surface at a distance along its normals. That must not pass a centre of curvature.
    pub fn parallel(&self, distance: f64) -> Curved {
        let record =
            self.placement.uniform_scale().and_then(|scale| self.surface.parallel_record(distance / scale));
        let (record, placement) = match record {
            Some(record) => (record, self.placement),
            None => (SurfaceRecord::Parallel { middle: self.clone(), distance }, Affine::IDENTITY),
        };
        let mut curved = Curved { surface: Arc::new(record), placement, allowance: None };
        curved.allowance = Some(self.allowance / curved.stretch());
        curved
    }

    /// At the nearest point, or under an uneven scale at one that is near.
    #[inline]
    pub fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        if let Some((center, radius)) = self.sphere {
            return unit(point - center).map(|normal| Plane { foot: center + normal * radius, normal });
        }
        let Plane { foot, normal } = self.surface.tangent_plane(&self.to_surface.point(point))?;
        Some(Plane {
            foot: self.placement.point(&foot),
            normal: unit(self.to_surface.linear.tr_mul(&normal))?,
        })
    }
}
