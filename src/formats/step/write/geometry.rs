//! Writes curves and surfaces.

use super::data::{Data, Id, List, Logical, Real};
use crate::exact::{EdgeCurve, Ellipse, Geometry, Meridian};
use crate::space::{Affine, Frame, Vec3};
use crate::spline::{Feature, KnotVector, Limit, NurbsCurve, NurbsSurface, projected};

/// Its multiplicities, and its distinct knots.
fn knots(knots: &KnotVector) -> (List<Vec<usize>>, String) {
    let runs = || knots.knots().chunk_by(|a, b| a == b);
    (List(runs().map(<[f64]>::len).collect()), List(runs().map(|run| Real(run[0]))).to_string())
}

impl Data {
    fn frame(&mut self, frame: Frame, placement: &Affine) -> Id {
        self.placement(&placement.after(&frame.placement()))
    }

    /// After a rigid move.
    pub fn curve(&mut self, curve: &EdgeCurve, placement: &Affine) -> Id {
        match curve {
            EdgeCurve::Line([from, to]) => {
                let (start, along) = (
                    self.point(placement.point(from)),
                    self.direction(placement.linear * (to - from).normalize()),
                );
                let vector = self.add(format_args!("VECTOR('',{along},1.)"));
                self.add(format_args!("LINE('',{start},{vector})"))
            }
            EdgeCurve::Arc(ellipse, _) => {
                let ([a, b], [x, y]) = (ellipse.radii(), ellipse.axes.map(|axis| axis.normalize()));
                let frame =
                    self.frame(Frame { origin: ellipse.center, x, y, normal: ellipse.normal() }, placement);
                match ellipse.is_circle() {
                    true => self.add(format_args!("CIRCLE('',{frame},{})", Real(a))),
                    false => self.add(format_args!("ELLIPSE('',{frame},{},{})", Real(a), Real(b))),
                }
            }
            EdgeCurve::Spline(curve) => self.spline_curve(&curve.transformed(placement), Data::point),
        }
    }

    /// A smooth curve that is no edge, and so must say where it ends.
    pub fn bounded_curve(&mut self, curve: &NurbsCurve) -> Id {
        let ([from, to], [start, _]) = (curve.ends(), curve.domain());
        let circle = |center: Vec3| {
            let axis = (from - center).cross(&curve.tangent(start, Limit::Right)?);
            Ellipse::circle(center, axis.normalize(), (from - center).norm())
        };
        let basis = match curve.feature() {
            Feature::Line => EdgeCurve::Line([from, to]),
            Feature::Arc(center) if let Some(circle) = circle(center) => {
                circle.arc(&from, (!curve.is_closed()).then_some(&to))
            }
            _ => return self.spline_curve(curve, Data::point),
        };
        let (written, ends) = (self.curve(&basis, &Affine::IDENTITY), [from, to].map(|end| self.point(end)));
        let range = match basis {
            EdgeCurve::Arc(_, range) => range,
            _ => [0.0, (to - from).norm()],
        };
        let [first, last] =
            [0, 1].map(|end| format!("({},PARAMETER_VALUE({}))", ends[end], Real(range[end])));
        self.add(format_args!("TRIMMED_CURVE('',{written},{first},{last},.T.,.PARAMETER.)"))
    }

    /// On a surface that has been written.
    pub fn pcurve(&mut self, surface: Id, curve: &NurbsCurve, context: Id) -> Id {
        let curve = self.spline_curve(curve, |data, uv| {
            data.add(format_args!("CARTESIAN_POINT('',({},{}))", Real(uv.x), Real(uv.y)))
        });
        let representation = self.add(format_args!("DEFINITIONAL_REPRESENTATION('',({curve}),{context})"));
        self.add(format_args!("PCURVE('',{surface},{representation})"))
    }

    fn spline_curve(&mut self, curve: &NurbsCurve, point: fn(&mut Data, Vec3) -> Id) -> Id {
        let points: Vec<Id> = curve.control_points().map(|at| point(self, at)).collect();
        let shape =
            format!("{},{},.UNSPECIFIED.,{},.F.", curve.degree(), List(points), Logical(curve.is_closed()));
        let (repeats, values) = knots(curve.knots());
        if !curve.is_rational() {
            return self
                .add(format_args!("B_SPLINE_CURVE_WITH_KNOTS('',{shape},{repeats},{values},.UNSPECIFIED.)"));
        }
        let weights: Vec<f64> = curve.weights().collect();
        self.add(format_args!(
            "(BOUNDED_CURVE()B_SPLINE_CURVE({shape})B_SPLINE_CURVE_WITH_KNOTS({repeats},{values},.UNSPECIFIED.)CURVE()\
             GEOMETRIC_REPRESENTATION_ITEM()RATIONAL_B_SPLINE_CURVE({})REPRESENTATION_ITEM(''))",
            List(weights.iter().copied().map(Real))
        ))
    }

    /// After a rigid move, and with the same normal.
    pub fn surface(&mut self, geometry: &Geometry, placement: &Affine) -> Id {
        let (mut frame, meridian) = match geometry {
            Geometry::Plane(frame) => {
                let frame = self.frame(*frame, placement);
                return self.add(format_args!("PLANE('',{frame})"));
            }
            Geometry::Spline(patch) => {
                return self.spline_surface(
                    &patch.nurbs.transformed(placement),
                    [0, 1].map(|d| patch.period(d).is_some()),
                );
            }
            Geometry::Revolved(frame, meridian) => (*frame, *meridian),
        };
        let (kind, sizes) = match meridian {
            Meridian::Line { radius, slope: 0.0 } => ("CYLINDRICAL", Real(radius).to_string()),
            // A cone must widen along its axis, and have a radius at its origin.
            Meridian::Line { radius, slope } => {
                let height = if radius > 0.0 { 0.0 } else { (1.0 - radius) / slope };
                frame.origin += frame.normal * height;
                (frame.normal, frame.y) = (frame.normal * slope.signum(), frame.y * slope.signum());
                ("CONICAL", format!("{},{}", Real(radius + slope * height), Real(libm::atan(slope.abs()))))
            }
            Meridian::Circle { major: 0.0, minor } => ("SPHERICAL", Real(minor).to_string()),
            Meridian::Circle { major, minor } if major >= minor => {
                ("TOROIDAL", format!("{},{}", Real(major), Real(minor)))
            }
            Meridian::Circle { major, minor } => (
                "DEGENERATE_TOROIDAL",
                format!("{},{},{}", Real(major.abs()), Real(minor), Logical(major > 0.0)),
            ),
        };
        let frame = self.frame(frame, placement);
        self.add(format_args!("{kind}_SURFACE('',{frame},{sizes})"))
    }

    fn spline_surface(&mut self, nurbs: &NurbsSurface, is_closed: [bool; 2]) -> Id {
        let rows = nurbs.net().rows();
        let points: Vec<String> = rows
            .iter()
            .map(|row| {
                List(row.iter().map(|point| self.point(projected(point))).collect::<Vec<_>>()).to_string()
                    + "\n"
            })
            .collect();
        let [along_u, along_v] = nurbs.knots();
        let [closed_u, closed_v] = is_closed.map(Logical);
        let shape = format!(
            "{},{},{},.UNSPECIFIED.,{closed_u},{closed_v},.F.",
            along_u.degree(),
            along_v.degree(),
            List(&points)
        );
        let [(repeats_u, values_u), (repeats_v, values_v)] = [along_u, along_v].map(knots);
        let knots = format!("{repeats_u},{repeats_v},{values_u},{values_v},.UNSPECIFIED.");
        if rows.iter().flatten().all(|point| point.w == rows[0][0].w) {
            return self.add(format_args!("B_SPLINE_SURFACE_WITH_KNOTS('',{shape},{knots})"));
        }
        let weights = rows.iter().map(|row| format!("{}\n", List(row.iter().map(|point| Real(point.w)))));
        self.add(format_args!(
            "(BOUNDED_SURFACE()B_SPLINE_SURFACE({shape})B_SPLINE_SURFACE_WITH_KNOTS({knots})GEOMETRIC_REPRESENTATION_ITEM()\
             RATIONAL_B_SPLINE_SURFACE({})REPRESENTATION_ITEM('')SURFACE())",
            List(weights)
        ))
    }
}
