//! A NURBS surface under a face: whether it closes up or has poles, and point inversion by the Gauss-Newton method.

use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix2, Matrix3x2};
use smallvec::SmallVec;

use super::Pole;
use crate::mesh::{Plane, TrueSurface, closest_on_triangle};
use crate::space::{Bounds, Bvh, Vec2, Vec3, direction, epsilon};
use crate::spline::{Jet, NurbsCurve, NurbsSurface, Pieces, Surface};

/// Opposite sides are one seam, and a side is a pole, within this share of the patch's size. Files have as few as six
/// digits.
const JOINED: f64 = 1e-5;
/// Normals that differ by more than this make a crease.
const SHARP: f64 = 0.05;
const MAX_STEPS: usize = 30;
/// The nearest point is found to within this share of its distance.
const FAR: f64 = 1e-8;
/// The parameters have come to a halt where they move at this share of their speed nearby.
const STALLED: f64 = 0.1;
/// A point within this share of the domain from a side may be on it.
const BESIDE: f64 = 2e-3;
/// A step that leads further away is halved so many times.
const MAX_HALVINGS: usize = 10;
/// As a share of the tangents' squared lengths. It holds still a parameter that no longer matters, as at a pole.
const DAMPING: f64 = 1e-14;

pub struct SplinePatch {
    pub nurbs: NurbsSurface,
    pub(super) poles: SmallVec<[Pole; 2]>,
    is_closed: [bool; 2],
    /// Whether it closes up with a crease.
    is_creased: [bool; 2],
    size: f64,
    seeds: OnceLock<Seeds>,
    sides: OnceLock<Vec<Side>>,
}

/// A side of the domain that is no pole. Where the patch closes up, its joint is one if that is a crease.
pub struct Side {
    pub curve: NurbsCurve,
    pub pieces: Pieces,
    pub is_joint: bool,
}

/// A grid on the surface, with two triangles to a cell.
struct Seeds {
    lines: [Vec<f64>; 2],
    triangles: Vec<[Vec3; 3]>,
    bvh: Bvh,
    /// About how far those are from the surface, at most.
    sag: f64,
}

impl std::fmt::Debug for SplinePatch {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("SplinePatch")
    }
}

/// A point of the surface, and how far that is from another.
struct Found {
    uv: Vec2,
    jet: Jet,
    distance: f64,
}

/// They run counter-clockwise.
fn grid_corners(triangle: usize, rows: usize) -> [[usize; 2]; 3] {
    let (i, j) = (triangle / 2 / rows, triangle / 2 % rows);
    if triangle.is_multiple_of(2) {
        [[i, j], [i + 1, j], [i + 1, j + 1]]
    } else {
        [[i, j], [i + 1, j + 1], [i, j + 1]]
    }
}

impl Seeds {
    fn new(nurbs: &NurbsSurface) -> Seeds {
        let lines = [0, 1].map(|along| nurbs.breaks(along).lines);
        let points = nurbs.points(&lines[0], &lines[1]);
        let rows = lines[1].len() - 1;
        let triangles: Vec<[Vec3; 3]> = (0..2 * rows * (lines[0].len() - 1))
            .map(|index| grid_corners(index, rows).map(|at| points[at]))
            .collect();
        let [us, vs] = lines
            .each_ref()
            .map(|lines| lines.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect::<Vec<_>>());
        let middles = nurbs.points(&us, &vs);
        let height = |([a, b, c], middle): (&[Vec3; 3], &Vec3)| {
            direction((b - a).cross(&(c - a))).map_or(0.0, |normal| normal.dot(&(middle - a)).abs())
        };
        let sag = 2.0 * triangles.iter().step_by(2).zip(middles.items()).map(height).fold(0.0, f64::max);
        Seeds { bvh: Bvh::new(triangles.iter().map(|corners| Bounds::of(*corners))), lines, triangles, sag }
    }
}

impl SplinePatch {
    pub fn new(nurbs: NurbsSurface) -> SplinePatch {
        let size = nurbs.bounds().size().norm();
        let domain = nurbs.domain();
        let mut poles = SmallVec::new();
        let is_closed = [0, 1].map(|fixed| {
            let sides = domain[fixed].map(|value| {
                nurbs.iso(fixed, value).map_or(Vec::new(), |side| side.control_points().collect())
            });
            let mut has_pole = false;
            for (side, end) in sides.iter().zip(0..) {
                let extent = Bounds::of(side.iter().copied());
                if extent.size().norm() <= JOINED * size {
                    poles.push(Pole {
                        fixed,
                        value: domain[fixed][end],
                        is_high: end == 1,
                        point: extent.center(),
                    });
                    has_pole = true;
                }
            }
            !has_pole && sides[0].iter().zip(&sides[1]).all(|(a, b)| (a - b).norm() <= JOINED * size)
        });
        let is_creased = [0, 1].map(|fixed| {
            is_closed[fixed]
                && nurbs.breaks(1 - fixed).lines.iter().any(|along| {
                    let [a, b] = domain[fixed]
                        .map(|at| nurbs.normal(if fixed == 0 { [at, *along] } else { [*along, at] }));
                    a.zip(b).is_some_and(|(a, b)| (a - b).norm() > SHARP)
                })
        });
        SplinePatch {
            nurbs,
            poles,
            is_closed,
            is_creased,
            size,
            seeds: OnceLock::new(),
            sides: OnceLock::new(),
        }
    }

    pub fn period(&self, along: usize) -> Option<f64> {
        let [from, to] = self.nurbs.domain()[along];
        self.is_closed[along].then_some(to - from)
    }

    /// Parameters brought into the domain: round by whole periods, or else to its border.
    pub fn within(&self, uv: Vec2) -> [f64; 2] {
        [0, 1].map(|d| {
            let [from, to] = self.nurbs.domain()[d];
            match self.period(d) {
                Some(period) if !(from..=to).contains(&uv[d]) => from + (uv[d] - from).rem_euclid(period),
                _ => uv[d].max(from).min(to),
            }
        })
    }

    pub fn jet(&self, uv: Vec2, order: usize) -> Jet {
        self.nurbs.jet(self.within(uv), order)
    }

    pub fn plane_at(&self, uv: Vec2) -> Option<Plane> {
        self.plane_of(&Found { uv, jet: self.jet(uv, 1), distance: 0.0 })
    }

    fn plane_of(&self, Found { uv, jet, .. }: &Found) -> Option<Plane> {
        let is_regular = self.poles.iter().all(|pole| (pole.point - jet.point).norm() > JOINED * self.size);
        let normal = jet.normal().filter(|_| is_regular).or_else(|| self.nurbs.normal(self.within(*uv)))?;
        Some(Plane { foot: jet.point, normal })
    }

    /// In each direction, the parameters from end to end that part it into smooth pieces. Nothing if it is one.
    pub fn smooth_pieces(&self) -> Option<[Vec<f64>; 2]> {
        let (nurbs, domain) = (&self.nurbs, self.nurbs.domain());
        let breaks = [0, 1].map(|d| nurbs.breaks(d));
        let stops = [0, 1].map(|d| [&domain[d][..1], &breaks[d].creases, &domain[d][1..]].concat());
        let at = |d: usize, along: f64, across: f64| if d == 0 { [along, across] } else { [across, along] };
        let is_pole = |fixed: usize, value: f64| {
            self.poles.iter().any(|pole| (pole.fixed, pole.value) == (fixed, value))
        };
        let is_sharp = |d: usize, crease: &f64| {
            breaks[1 - d].lines.iter().filter(|across| !is_pole(1 - d, **across)).any(|across| {
                let [a, b] =
                    [crease.next_down(), *crease].map(|along| nurbs.jet(at(d, along, *across), 1).normal());
                a.zip(b).is_some_and(|(a, b)| (a - b).norm() > SHARP)
            })
        };
        // As where a loft goes from a corner to an arc.
        let halts = |d: usize, range: &[f64]| {
            domain[1 - d].iter().any(|side| {
                let [a, b, c] = [range[0], (range[0] + range[1]) / 2.0, range[1]]
                    .map(|along| nurbs.point(at(d, along, *side)));
                !is_pole(1 - d, *side) && (b - a).norm() + (c - b).norm() <= JOINED * self.size
            })
        };
        let needs_cuts = [0, 1].map(|d| {
            breaks[d].creases.iter().any(|crease| is_sharp(d, crease))
                || stops[d].windows(2).any(|range| halts(d, range))
        });
        needs_cuts
            .contains(&true)
            .then(|| [0, 1].map(|d| if needs_cuts[d] { stops[d].clone() } else { domain[d].to_vec() }))
    }

    pub fn sides(&self) -> &[Side] {
        let side = |fixed: usize, end: usize| {
            let values = self.nurbs.domain()[fixed];
            let is_pole = self.poles.iter().any(|pole| (pole.fixed, pole.value) == (fixed, values[end]));
            let is_joint = self.is_closed[fixed];
            let curve = self
                .nurbs
                .iso(fixed, values[end])
                .filter(|_| !is_pole && (!is_joint || end == 0 && self.is_creased[fixed]))?
                .clamped();
            Some(Side { pieces: Pieces::of([&curve]), curve, is_joint })
        };
        self.sides.get_or_init(|| {
            [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter_map(|(fixed, end)| side(fixed, end)).collect()
        })
    }

    /// Of the nearest point. Among points that are all but as near, that reached from `near` is taken.
    pub fn parameters(&self, point: &Vec3, near: Option<Vec2>) -> Vec2 {
        let Found { mut uv, distance, .. } =
            match near.map(|near| self.descend(point, self.within(near).into())) {
                Some(followed) if followed.distance <= epsilon::PARALLEL * self.size => followed,
                followed => {
                    let nearest = self.nearest(point);
                    followed.filter(|followed| followed.distance <= 2.0 * nearest.distance).unwrap_or(nearest)
                }
            };
        // Where a surface comes to a halt at a side, or even turns back a little, that side is meant.
        for (d, [from, to]) in self.nurbs.domain().into_iter().enumerate() {
            let mut on_side = uv;
            on_side[d] = if uv[d] - from < to - uv[d] { from } else { to };
            let is_beside = on_side != uv && (on_side[d] - uv[d]).abs() < BESIDE * (to - from);
            if is_beside
                && (self.jet(on_side, 0).point - point).norm() <= distance + epsilon::COINCIDENT * self.size
            {
                uv = on_side;
            }
        }
        uv
    }

    fn nearest(&self, point: &Vec3) -> Found {
        let Seeds { lines: [us, vs], triangles, bvh, sag } =
            self.seeds.get_or_init(|| Seeds::new(&self.nurbs));
        let foot = |index: usize| {
            let shares = closest_on_triangle(point, &triangles[index]);
            (shares, (0..3).map(|k| triangles[index][k] * shares[k]).sum::<Vec3>())
        };
        let exact = 100.0 * epsilon::ROUNDING * self.size;
        let from_triangle = |reach: f64, is_wanted: &dyn Fn(&[Vec3; 3]) -> bool| {
            let squared = |index: usize| {
                if is_wanted(&triangles[index]) {
                    (foot(index).1 - point).norm_squared()
                } else {
                    f64::INFINITY
                }
            };
            let (index, _) = bvh.nearest(&Bounds::of([*point]), reach * reach, squared)?;
            let corners = grid_corners(index, vs.len() - 1).map(|[i, j]| Vec2::new(us[i], vs[j]));
            let found = self.descend(
                point,
                corners.iter().zip(foot(index).0).map(|(corner, share)| corner * share).sum(),
            );
            // Where the parameters come to a halt, as at a trailing edge, the method may stall.
            let cell = (corners[2] - corners[0]).abs() + (corners[1] - corners[0]).abs();
            let [a, b, c] = triangles[index];
            let shortest = (b - a).norm().min((c - a).norm()).min((c - b).norm());
            let is_stalled = found.distance > exact
                && (0..2).any(|d| found.jet.tangents[d].norm() * cell[d] < STALLED * shortest);
            let again = is_stalled.then(|| self.descend(point, corners.iter().sum::<Vec2>() / 3.0));
            Some(again.filter(|again| again.distance < found.distance).unwrap_or(found))
        };
        let first = from_triangle(f64::INFINITY, &|_| true)
            .unwrap_or_else(|| self.descend(point, Vec2::new(us[0], vs[0])));
        if first.distance <= exact {
            return first;
        }
        // At a thin place, such as a trailing edge, the nearest triangle may be on the other side.
        let normal = self.plane_of(&first).map_or(Vec3::zeros(), |plane| plane.normal);
        let second =
            from_triangle(first.distance + sag, &|[a, b, c]| (b - a).cross(&(c - a)).dot(&normal) < 0.0);
        second.filter(|second| second.distance < first.distance).unwrap_or(first)
    }

    /// To a local minimum of the distance.
    fn descend(&self, point: &Vec3, start: Vec2) -> Found {
        let domain = self.nurbs.domain();
        let widths = Vec2::from(domain.map(|[from, to]| to - from));
        let noise = epsilon::ROUNDING * (self.size + point.amax());
        let is_bounded = |d: usize| !self.is_closed[d] || self.is_creased[d];
        let bounded = |uv: Vec2| {
            Vec2::from_fn(
                |d, _| if is_bounded(d) { uv[d].max(domain[d][0]).min(domain[d][1]) } else { uv[d] },
            )
        };
        let mut uv = start;
        let mut jet = self.jet(uv, 1);
        for _ in 0..MAX_STEPS {
            let miss = point - jet.point;
            let tangents = Matrix3x2::from_columns(&[0, 1].map(|d| jet.tangents[d] * widths[d]));
            let gram = tangents.tr_mul(&tangents) + Matrix2::identity() * DAMPING * tangents.norm_squared();
            let mut step = gram.try_inverse().unwrap_or_default() * tangents.tr_mul(&miss);
            // At a border that it would leave, the other parameter goes on alone.
            let is_held =
                |d: usize, step: Vec2| is_bounded(d) && uv[d] == domain[d][usize::from(step[d] > 0.0)];
            if let Some(held) = (0..2).find(|d| is_held(*d, step)) {
                let free = 1 - held;
                step = Vec2::ith(free, tangents.column(free).dot(&miss) / gram[(free, free)]);
                step[free] = if is_held(free, step) { 0.0 } else { step[free] };
            }
            if !step.iter().all(|share| share.is_finite())
                || (tangents * step).norm() <= noise.max(FAR * miss.norm())
            {
                break;
            }
            let tried = |(uv, jet): (Vec2, Jet), step: Vec2| {
                // A long step could leap to another sheet of the surface.
                let next: Vec2 = self
                    .within(bounded(uv + step.component_mul(&widths) / (4.0 * step.amax()).max(1.0)))
                    .into();
                Some((next, self.jet(next, 1)))
                    .filter(|(_, there)| (point - there.point).norm() <= (point - jet.point).norm() + noise)
            };
            // Where the method fails, as beside a parameter that comes to a halt, each parameter goes alone.
            let alone = |here: (Vec2, Jet), d: usize| {
                let tangent = here.1.tangents[d] * widths[d];
                let length = Some(tangent.dot(&(point - here.1.point)) / tangent.norm_squared())
                    .filter(|length| length.is_finite())?;
                (0..MAX_HALVINGS).find_map(|halvings| {
                    tried(here, Vec2::ith(d, length.clamp(-0.25, 0.25) / f64::from(1 << halvings)))
                })
            };
            let whole = tried((uv, jet), step).filter(|_| step.amax() <= 0.25);
            (uv, jet) =
                whole.unwrap_or_else(|| (0..2).fold((uv, jet), |here, d| alone(here, d).unwrap_or(here)));
            if (point - jet.point - miss).norm() <= noise {
                break;
            }
        }
        Found { uv, distance: (point - jet.point).norm(), jet }
    }
}

impl TrueSurface for SplinePatch {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        self.plane_of(&self.nearest(point))
    }

    fn parametric(&self, _over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        Some(Arc::new(self.nurbs.clone()))
    }
}
