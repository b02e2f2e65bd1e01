//! Draws one view, a band of rows at a time: faces, the shadow on the ground, lines, then see-through faces.
//!
//! It uses a z-buffer with supersampling. Normals are interpolated by barycentric coordinates, and
//! silhouettes lie where they are square to the eye.

use std::ops::Range;

use rayon::prelude::*;

use super::Image;
use super::camera::Camera;
use super::light::{light, lit, srgb};
use super::raster::{between, scan, slope};
use super::sky::{SHARES, Sky};
use crate::preview::Mark;
use crate::preview::display::{Display, double};
use crate::space::{Vec3, direction};

/// Samples along the side of a pixel.
const FINE: usize = SHARES.isqrt();
/// Rows of pixels in a band.
const BAND: usize = 16;
const INK: [u8; 3] = [28, 34, 44];
/// How much of its light a surface loses if it sees no sky, and the ground.
const SHADE: f64 = 0.64;
const SHADOW: f64 = 0.42;
/// The lines of a wireframe are this opaque.
const FAINT: f32 = 0.6;
/// In pens: the radius of a dot, and how far behind a face a mark still shows, as on the axis of a curve's tube.
const DOT: f64 = 3.2;
const MARK_LIFT: f64 = 4.0;

struct Line {
    ends: [Vec3; 2],
    half_width: f64,
    opacity: f32,
    color: [u8; 3],
    /// How far in front of its place it counts as being.
    lift: f64,
}

/// The nearest triangle at a sample.
#[derive(Clone, Copy)]
struct Hit {
    depth: f32,
    triangle: u32,
}

const MISS: Hit = Hit { depth: f32::MIN, triangle: u32::MAX };

/// Its coordinates count samples.
pub struct Painter<'a> {
    display: &'a Display,
    sky: &'a Sky,
    camera: Camera,
    points: Vec<Vec3>,
    lines: Vec<Line>,
    /// The width of an edge.
    pen: f64,
}

impl<'a> Painter<'a> {
    pub fn new(display: &'a Display, sky: &'a Sky, camera: Camera, is_wireframe: bool) -> Self {
        let points: Vec<Vec3> = display
            .vertices
            .par_iter()
            .map(|vertex| camera.project(double(vertex.point)) * FINE as f64)
            .collect();
        let pen = FINE as f64 * (camera.size[0].min(camera.size[1]) as f64 / 640.0).max(1.15);
        let line = |ends: [u32; 2], width: f64, opacity| Line {
            ends: ends.map(|end| points[end as usize]),
            half_width: width * pen / 2.0,
            opacity,
            color: INK,
            lift: 0.0,
        };
        // Where a smooth face turns away from the eye.
        let contour = |corners: &[u32; 3]| {
            let facing = corners
                .map(|at| camera.axes.row(2).tr_dot(&double(display.vertices[at as usize].normal)) - 1e-4);
            let mut ends = [(0, 1), (1, 2), (2, 0)]
                .into_iter()
                .filter(|(i, j)| facing[*i] * facing[*j] < 0.0)
                .map(|(i, j)| {
                    points[corners[i] as usize]
                        .lerp(&points[corners[j] as usize], facing[i] / (facing[i] - facing[j]))
                });
            Some(Line {
                ends: [ends.next()?, ends.next()?],
                half_width: pen / 2.0,
                opacity: 0.8,
                color: INK,
                lift: 0.0,
            })
        };
        let mut lines: Vec<Line> = display.triangles.par_iter().filter_map(contour).collect();
        lines.extend(display.edges.iter().map(|ends| line(*ends, 1.0, 0.92)));
        let sides = display
            .triangles
            .iter()
            .filter(|_| is_wireframe)
            .flat_map(|[a, b, c]| [[*a, *b], [*b, *c], [*c, *a]]);
        lines.extend(sides.map(|ends| line(ends, 0.6, FAINT)));
        let lift = MARK_LIFT * pen;
        lines.extend(display.marks.iter().map(|Mark { ends, color }| Line {
            ends: ends.map(|end| camera.project(end.into()) * FINE as f64),
            half_width: if ends[0] == ends[1] { DOT * pen } else { pen / 2.0 },
            opacity: 1.0,
            color: *color,
            lift,
        }));
        Painter { display, sky, camera, points, lines, pen }
    }

    pub fn image(&self) -> Image {
        let [width, height] = self.camera.size;
        let bands = height.div_ceil(BAND);
        let sorted = |count: usize, heights: &dyn Fn(usize) -> [f64; 3]| {
            let mut items = vec![Vec::new(); bands];
            for index in 0..count {
                let heights = Vec3::from(heights(index));
                let band = |y: f64| (y as usize / (BAND * FINE)).min(bands - 1);
                let (first, last) = (
                    band(heights.min() - (DOT + 1.0) * self.pen),
                    band(heights.max() + (DOT + 1.0) * self.pen),
                );
                items[first..=last].iter_mut().for_each(|list| list.push(index as u32));
            }
            items
        };
        let triangles =
            sorted(self.display.triangles.len(), &|at| self.corners(at as u32).map(|corner| corner.y));
        let lines = sorted(self.lines.len(), &|at| [0, 1, 1].map(|end| self.lines[at].ends[end].y));
        let mut pixels = vec![[0; 3]; width * height];
        pixels.par_chunks_mut(width * BAND).enumerate().for_each(|(band, pixels)| {
            let rows = band * BAND * FINE..(band * BAND + pixels.len() / width) * FINE;
            self.band(&rows, &triangles[band], &lines[band], pixels);
        });
        Image { width, pixels }
    }

    fn corners(&self, triangle: u32) -> [Vec3; 3] {
        self.display.triangles[triangle as usize].map(|corner| self.points[corner as usize])
    }

    fn color(&self, triangle: u32) -> [u8; 4] {
        self.display.vertices[self.display.triangles[triangle as usize][0] as usize].color
    }

    fn band(&self, rows: &Range<usize>, triangles: &[u32], lines: &[u32], pixels: &mut [[u8; 3]]) {
        let width = self.camera.size[0] * FINE;
        let mut layers = [vec![MISS; width * rows.len()], vec![MISS; width * rows.len()]];
        for &triangle in triangles {
            let hits = &mut layers[usize::from(self.color(triangle)[3] < u8::MAX)];
            scan(self.corners(triangle), width, rows, |at, depth| {
                // Of faces that lie in each other, the first wins throughout.
                if depth - 0.05 > hits[at].depth {
                    hits[at] = Hit { depth, triangle };
                }
            });
        }
        let ([solid, glass], mut ink) = (layers, vec![(0.0f32, INK); width * rows.len()]);
        lines.iter().for_each(|line| self.stroke(&self.lines[*line as usize], rows, &solid, &mut ink));
        for (index, pixel) in pixels.iter_mut().enumerate() {
            let sample = |share: usize| {
                let (x, y) = (
                    index % self.camera.size[0] * FINE + share % FINE,
                    index / self.camera.size[0] * FINE + share / FINE,
                );
                let (at, place) =
                    (y * width + x, Vec3::new(x as f64 + 0.5, (rows.start + y) as f64 + 0.5, 0.0));
                let mut seen = match solid[at].triangle {
                    u32::MAX => self.ground(place, share),
                    _ => self.surface(solid[at], place, share),
                };
                if glass[at].depth > solid[at].depth {
                    seen = seen.lerp(
                        &self.surface(glass[at], place, share),
                        f64::from(self.color(glass[at].triangle)[3]) / 255.0,
                    );
                }
                if ink[at].0 > 0.0 { seen.lerp(&light(ink[at].1), f64::from(ink[at].0)) } else { seen }
            };
            *pixel = srgb((0..SHARES).map(sample).sum::<Vec3>() / SHARES as f64);
        }
    }

    fn surface(&self, Hit { depth, triangle }: Hit, place: Vec3, share: usize) -> Vec3 {
        let ([a, b, c], [red, green, blue, _]) = (self.corners(triangle), self.color(triangle));
        let vertices =
            self.display.triangles[triangle as usize].map(|at| &self.display.vertices[at as usize]);
        // These are negative on a face's front, since y points down.
        let weights = [(b, c), (c, a), (a, b)].map(|(from, to)| (from - place).xy().perp(&(to - place).xy()));
        let normal = (0..3).map(|k| double(vertices[k].normal) * -weights[k]).sum();
        let normal = direction(normal).unwrap_or(self.camera.axes.row(2).transpose());
        let point = self.camera.unproject((place + Vec3::z() * f64::from(depth)) / FINE as f64);
        let color = light([red, green, blue]);
        if vertices[0].is_cut {
            let is_hatch = (place.x + place.y) % (9.0 * self.pen) < 1.2 * self.pen;
            return color.lerp(&Vec3::repeat(1.0), 0.3) * if is_hatch { 0.45 } else { 1.0 };
        }
        lit(color, &(self.camera.axes * normal)) * (1.0 - SHADE * self.sky.shade(point, &normal, share))
    }

    /// White, but for a shadow that fades before it reaches the border.
    fn ground(&self, place: Vec3, share: usize) -> Vec3 {
        let (eye, place) = (self.camera.axes.row(2).transpose(), place / FINE as f64);
        if !(0.1..0.99).contains(&eye.z) {
            return Vec3::repeat(1.0);
        }
        let (start, [width, height]) =
            (self.camera.unproject(place), self.camera.size.map(|side| side as f64));
        let point = start + eye * ((self.sky.bounds.min.z - start.z) / eye.z);
        let off_center =
            Vec3::new(2.0 * place.x / width - 1.0, 2.0 * place.y / height - 1.0, 0.0).map(|c| c * c);
        let margin = ((1.0 - off_center.norm().sqrt()) / 0.3).clamp(0.0, 1.0);
        let away = (self.sky.bounds.clamp(&point) - point).norm() / (0.3 * self.sky.bounds.size().max());
        let smooth = |share: f64| share * share * (3.0 - 2.0 * share);
        let fade = smooth(margin) * smooth(1.0 - away.min(1.0));
        let blur = Vec3::new((share * 2 % SHARES) as f64 - 4.0, (share * 5 % SHARES) as f64 - 4.0, 0.0) / 6.0;
        Vec3::repeat(if fade > 0.0 { 1.0 - SHADOW * fade * self.sky.shadow(point, blur, share) } else { 1.0 })
    }

    fn stroke(
        &self,
        Line { ends: [a, b], half_width, opacity, color, lift }: &Line,
        rows: &Range<usize>,
        hits: &[Hit],
        ink: &mut [(f32, [u8; 3])],
    ) {
        let (width, along) = (self.camera.size[0] * FINE, b - a);
        let reach = half_width + 0.5;
        for row in between(a.y.min(b.y) - reach, a.y.max(b.y) + reach, rows) {
            let y = row as f64 + 0.5;
            let x_at = |y: f64, flat: f64| {
                a.x + along.x * if along.y == 0.0 { flat } else { ((y - a.y) / along.y).clamp(0.0, 1.0) }
            };
            let (from, to) = (x_at(y - reach, 0.0), x_at(y + reach, 1.0));
            for column in between(from.min(to) - reach, from.max(to) + reach, &(0..width)) {
                let (at, place) =
                    ((row - rows.start) * width + column, Vec3::new(column as f64 + 0.5, y, 0.0));
                let share = (place - a).xy().dot(&along.xy()) / along.xy().norm_squared().max(1e-12);
                let offset = a + along * share.clamp(0.0, 1.0) - place;
                let cover = opacity * (reach - offset.xy().norm()).min(1.0) as f32;
                // The face is followed from the sample to the middle of the line, where it may be level with it.
                let is_seen = |hit: Hit| {
                    let ([by_x, by_y], gap) =
                        (slope(&self.corners(hit.triangle)), f64::from(hit.depth) - offset.z);
                    gap + (by_x * offset.x + by_y * offset.y).max(-8.0 * self.pen).min(0.0)
                        < 0.8 * self.pen + lift
                };
                if (cover > ink[at].0 || cover == 1.0) && (hits[at].triangle == u32::MAX || is_seen(hits[at]))
                {
                    ink[at] = (cover, *color);
                }
            }
        }
    }
}
