//! Free-form deformation (Sederberg and Parry, 1986): a box is mapped by a trivariate Bézier volume.

use std::sync::{Arc, OnceLock};

use super::basis::bernstein;
use super::{Breaks, Impossible, Jet, KnotVector, Surface};
use crate::space::{Bounds, Bvh, Digest, Digester, Mat3, Vec3, epsilon};

/// Steps along each axis in the table from which inversion starts, for each control point along it.
const STEPS_PER_POINT: usize = 3;
const MAX_NEWTON_STEPS: usize = 30;

/// Control points, with z running fastest.
#[derive(Clone, Debug)]
struct Lattice {
    size: [usize; 3],
    points: Vec<Vec3>,
}

fn indices([a, b, c]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..a * b * c).map(move |at| [at / (b * c), at / c % b, at % c])
}

impl Lattice {
    fn value(&self, shares: &Vec3) -> Vec3 {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| bernstein(self.size[axis] - 1, shares[axis]));
        let line = |line: &[Vec3]| line.iter().zip(&zs).map(|(point, z)| point * *z).sum::<Vec3>();
        let sheet =
            |sheet: &[Vec3]| sheet.chunks(zs.len()).zip(&ys).map(|(all, y)| line(all) * *y).sum::<Vec3>();
        self.points.chunks(ys.len() * zs.len()).zip(&xs).map(|(all, x)| sheet(all) * *x).sum()
    }

    /// The hodograph along an axis, whose parameter grows at this rate.
    fn derivative(&self, axis: usize, rate: f64) -> Lattice {
        let (degree, mut size) = (self.size[axis] - 1, self.size);
        size[axis] = degree.max(1);
        let point = |[i, j, k]: [usize; 3]| self.points[(i * self.size[1] + j) * self.size[2] + k];
        let difference = |from: [usize; 3]| {
            let mut to = from;
            to[axis] += degree.min(1);
            (point(to) - point(from)) * (degree as f64 * rate)
        };
        Lattice { size, points: indices(size).map(difference).collect() }
    }

    fn greatest(&self) -> f64 {
        self.points.iter().map(Vec3::norm).fold(0.0, f64::max)
    }
}

#[derive(Debug)]
pub struct BezierVolume {
    from: Bounds,
    /// Shares of the box for each millimetre. It is 0 along an axis on which the box is flat.
    rates: Vec3,
    net: Lattice,
    first: [Lattice; 3],
    second: [[Lattice; 3]; 3],
    /// Points of the box, and an index of their images.
    table: OnceLock<(Vec<[Vec3; 2]>, Bvh)>,
}

impl BezierVolume {
    /// The net is indexed `[x][y][z]`.
    pub fn new(from: Bounds, net: Vec<Vec<Vec<Vec3>>>) -> Result<BezierVolume, Impossible> {
        let rows = || net.iter().flatten();
        let size = [net.len(), net.first().map_or(0, Vec::len), rows().next().map_or(0, Vec::len)];
        if net.iter().any(|sheet| sheet.len() != size[1]) || rows().any(|row| row.len() != size[2]) {
            return Err(Impossible(format!(
                "the net must be a full lattice: each layer needs {} rows of {} points, as the first has",
                size[1], size[2]
            )));
        } else if size.iter().any(|count| !(2..=KnotVector::MAX_DEGREE + 1).contains(count)) {
            let ([x, y, z], most) = (size, KnotVector::MAX_DEGREE + 1);
            return Err(Impossible(format!(
                "the net needs from 2 to {most} points along each axis, but it has {x} by {y} by {z}"
            )));
        }
        let noise = epsilon::COINCIDENT * from.reach();
        let rates = from.size().map(|side| if side > noise { 1.0 / side } else { 0.0 });
        let net = Lattice { size, points: rows().flatten().copied().collect() };
        let slopes = |lattice: &Lattice| [0, 1, 2].map(|axis| lattice.derivative(axis, rates[axis]));
        let first = slopes(&net);
        Ok(BezierVolume {
            from,
            rates,
            second: first.each_ref().map(slopes),
            first,
            net,
            table: OnceLock::new(),
        })
    }

    fn shares(&self, point: &Vec3) -> Vec3 {
        (point - self.from.center()).component_mul(&self.rates).add_scalar(0.5)
    }

    pub fn point(&self, point: &Vec3) -> Vec3 {
        self.net.value(&self.shares(point))
    }

    pub fn jacobian(&self, point: &Vec3) -> Mat3 {
        Mat3::from_columns(&self.first.each_ref().map(|slope| slope.value(&self.shares(point))))
    }

    /// The point that goes to `image`, by Newton's method.
    pub fn origin_of(&self, image: &Vec3) -> Vec3 {
        let (table, bvh) = self.table.get_or_init(|| {
            let size = self.net.size.map(|count| STEPS_PER_POINT * count);
            let entry = |index: [usize; 3]| {
                let shares = Vec3::from_fn(|axis, _| (index[axis] as f64 + 0.5) / size[axis] as f64);
                [self.from.min + self.from.size().component_mul(&shares), self.net.value(&shares)]
            };
            let table: Vec<[Vec3; 2]> = indices(size).map(entry).collect();
            let bvh = Bvh::new(table.iter().map(|[_, image]| Bounds::of([*image])));
            (table, bvh)
        });
        let nearest =
            bvh.nearest(&Bounds::of([*image]), f64::INFINITY, |at| (table[at][1] - image).norm_squared());
        let (mut point, room) =
            (table[nearest.map_or(0, |(at, _)| at)][0], self.from.grown(self.from.size().max()));
        for _ in 0..MAX_NEWTON_STEPS {
            let Some(step) = self.jacobian(&point).lu().solve(&(image - self.point(&point))) else { break };
            point = room.clamp(&(point + step));
            if step.amax() <= epsilon::COINCIDENT * self.from.size().max() {
                break;
            }
        }
        point
    }

    pub fn domain(&self) -> Bounds {
        self.from
    }

    /// A box that holds the image of its own.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.net.points.iter().copied())
    }

    /// About the most that it lengthens anything.
    pub fn stretch(&self) -> f64 {
        self.first.iter().map(Lattice::greatest).fold(1.0, f64::max)
    }

    /// For each axis, a bound on the sum of the second derivatives that are taken along it.
    pub fn bending(&self) -> [f64; 3] {
        self.second.each_ref().map(|row| row.iter().map(Lattice::greatest).sum())
    }

    pub fn degree(&self) -> usize {
        self.net.size.iter().map(|count| count - 1).sum()
    }

    pub fn digester(&self) -> Digester {
        let digester = Digester::new("volume").numbers(&self.from.min).numbers(&self.from.max);
        digester.indices(self.net.size.map(|count| count as u32)).numbers(self.net.points.iter().flatten())
    }
}

/// The image of a surface, with its derivatives by the chain rule.
#[derive(Debug)]
pub struct Deformed {
    pub surface: Arc<dyn Surface>,
    pub volume: Arc<BezierVolume>,
}

impl Surface for Deformed {
    fn domain(&self) -> [[f64; 2]; 2] {
        self.surface.domain()
    }

    fn breaks(&self, along: usize) -> Breaks {
        self.surface.breaks(along).with_at_least(4 * self.volume.degree())
    }

    fn bounds(&self) -> Bounds {
        self.volume.bounds()
    }

    fn digest(&self) -> Digest {
        self.volume.digester().digests([self.surface.digest()]).finish()
    }

    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let Jet { point, tangents, second } = self.surface.jet(at, order);
        let mut jet = Jet { point: self.volume.point(&point), ..Jet::default() };
        if order > 0 {
            let jacobian = self.volume.jacobian(&point);
            jet.tangents = tangents.map(|tangent| jacobian * tangent);
            if order > 1 {
                let shares = self.volume.shares(&point);
                let hessians = (self.volume.second.each_ref())
                    .map(|row| Mat3::from_columns(&row.each_ref().map(|bend| bend.value(&shares))));
                jet.second = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| {
                    let bent: Vec3 =
                        (0..3).map(|axis| hessians[axis] * tangents[b] * tangents[a][axis]).sum();
                    jacobian * second[a + b] + bent
                });
            }
        }
        jet
    }
}
