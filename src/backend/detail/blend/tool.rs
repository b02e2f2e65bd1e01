//! Builds the closed meshes that are added or subtracted: strips, their caps, and the patches at corners.
//!
//! Points that coincide are welded only where they are neighbours, so a tool may touch itself along a used-up face.

use super::band::{Band, Strip};
use super::ends::Closing;
use super::section::Size;
use super::section::slerp;
use super::surface::surface;
use crate::backend::canal;
use crate::backend::kernel;
use crate::backend::refine::split_edges;
use crate::backend::tessellate::circle_segments;
use crate::brep::Brep;
use crate::mesh::{Face, Material, Mesh, Plane, Triangle, loops, nearest_on_planes};
use crate::space::{DisjointSets, SKEW, Vec3, angle_between, direction, distinct};

/// The point behind a corner is lifted by this many times the sag of its faces.
const SAGS: f64 = 4.0;

/// The vertices round one end of a strip, in the order that a cap takes them.
#[derive(Clone)]
pub struct Rim {
    /// Across the blend, and back from its last point to its first.
    pub blend: Vec<u32>,
    back: Vec<u32>,
    /// All along the strip, the contacts to its left and to its right.
    pub contacts: [Vec<u32>; 2],
}

pub struct Tools<'a> {
    brep: &'a Brep,
    mesh: Mesh,
    welds: Vec<[u32; 2]>,
    /// The faces that will be seen.
    blends: Vec<u32>,
}

impl Rim {
    fn vertices(&self) -> impl Iterator<Item = u32> {
        self.blend.iter().chain(&self.back[1..self.back.len() - 1]).copied()
    }
}

fn sides(path: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    path.windows(2).map(|pair| [pair[0], pair[1]])
}

impl<'a> Tools<'a> {
    pub fn new(brep: &'a Brep) -> Tools<'a> {
        Tools { brep, mesh: Mesh::default(), welds: Vec::new(), blends: Vec::new() }
    }

    fn material(&self, face: u32) -> Option<Material> {
        self.brep.mesh.faces[self.brep.mesh.triangle(self.brep.face(face).triangles[0]).face as usize]
            .material
    }

    /// It takes the colour of a face of the solid.
    fn add_face(&mut self, face: Face, beside: u32) -> u32 {
        self.mesh.add_face(Face { material: self.material(beside), ..face })
    }

    fn weld_if_same(&mut self, a: u32, b: u32) {
        if (self.mesh.point(a) - self.mesh.point(b)).norm() <= self.brep.noise {
            self.welds.push([a, b]);
        }
    }

    pub fn add_strip(&mut self, band: &Band, Strip { sections, rings }: &Strip) -> [Rim; 2] {
        let (first, size) = (self.mesh.points.len() as u32, rings[0].len());
        let vertex = |row: usize, index: usize| first + (row * size + index % size) as u32;
        self.mesh.points.extend(rings.iter().flatten());
        let steps: Vec<usize> = (0..rings.len() - 1).collect();
        for run in steps.chunk_by(|a, b| sections[*a].faces == sections[*b].faces) {
            let faces = sections[run[0]].faces;
            let blend =
                self.add_face(surface(&band.roller, &sections[run[0]..=run[run.len() - 1] + 1]), faces[0]);
            self.blends.push(blend);
            let backs = faces.map(|face| {
                self.add_face(
                    if self.brep.slack(face) == 0.0 { Face::default() } else { Face::faceted() },
                    face,
                )
            });
            let face = |index: usize| match index {
                _ if index < band.steps
                    || index == band.steps && band.overruns[1]
                    || index == size - 1 && band.overruns[0] =>
                {
                    blend
                }
                _ => backs[usize::from(index < band.apex())],
            };
            for (row, index) in run.iter().flat_map(|row| (0..size).map(|index| (*row, index))) {
                let quad = [
                    vertex(row, index),
                    vertex(row, index + 1),
                    vertex(row + 1, index + 1),
                    vertex(row + 1, index),
                ];
                self.mesh.add_polygon(&quad, face(index));
            }
        }
        for (row, index) in (0..rings.len()).flat_map(|row| (0..size).map(move |index| (row, index))) {
            self.weld_if_same(vertex(row, index), vertex(row, index + 1));
            self.weld_if_same(vertex(row, index), vertex(row.saturating_sub(1), index));
        }
        let rim = |row: usize| Rim {
            blend: (0..=band.steps).map(|index| vertex(row, index)).collect(),
            contacts: [0, band.steps].map(|index| (0..rings.len()).map(|row| vertex(row, index)).collect()),
            back: (band.steps..=size).map(|index| vertex(row, index)).collect(),
        };
        let mut rims = [rim(0), rim(rings.len() - 1)];
        rims[0].blend.reverse();
        rims[0].back.reverse();
        rims
    }

    /// Welds the points that two rims share.
    pub fn join(&mut self, a: &Rim, b: &Rim) {
        a.vertices().for_each(|ours| b.vertices().for_each(|theirs| self.weld_if_same(ours, theirs)));
    }

    /// The same, but only for their contacts and the points behind those.
    pub fn join_contacts(&mut self, a: &Rim, b: &Rim) {
        let ends = |rim: &Rim| [0, 1, rim.back.len() - 2, rim.back.len() - 1].map(|index| rim.back[index]);
        ends(a)
            .into_iter()
            .for_each(|ours| ends(b).into_iter().for_each(|theirs| self.weld_if_same(ours, theirs)));
    }

    /// Ends the adding of strips. These rims get the vertices that are left.
    pub fn weld<'r>(&mut self, rims: impl Iterator<Item = &'r mut Rim>) {
        let mut same = DisjointSets::new(self.mesh.points.len());
        self.welds.drain(..).for_each(|[a, b]| same.join(a, b));
        let kept: Vec<u32> = (0..self.mesh.points.len() as u32).map(|vertex| same.find(vertex)).collect();
        self.mesh.renumber_vertices(&kept);
        self.mesh.drop_collapsed_triangles();
        rims.flat_map(|rim| {
            rim.blend.iter_mut().chain(&mut rim.back).chain(rim.contacts.iter_mut().flatten())
        })
        .for_each(|vertex| *vertex = kept[*vertex as usize]);
    }

    /// Triangles for rings that lie about in one plane. They are the same wherever a ring starts and whichever way it runs,
    /// so that two tools that abut on a curved cap leave no slit.
    fn filled(&self, mut rings: Vec<Vec<u32>>) -> Vec<[u32; 3]> {
        let area = |ring: &Vec<u32>| -> Vec3 {
            let spoke = |vertex: u32| self.mesh.point(vertex) - self.mesh.point(ring[0]);
            sides(ring).map(|[a, b]| spoke(a).cross(&spoke(b))).sum()
        };
        let normal = direction(rings.iter().map(area).sum()).unwrap_or(Vec3::z());
        let way = normal.dot(&SKEW).signum();
        for ring in &mut rings {
            if way < 0.0 {
                ring.reverse();
            }
            let height = |index: &usize| self.mesh.point(ring[*index]).dot(&SKEW);
            let lowest = (0..ring.len()).min_by(|a, b| height(a).total_cmp(&height(b)));
            ring.rotate_left(lowest.unwrap_or(0));
        }
        let rings: Vec<&[u32]> = rings.iter().map(Vec::as_slice).collect();
        let triangles = kernel::triangulate(&rings, &self.mesh.points, normal * way);
        triangles.into_iter().map(|[a, b, c]| if way < 0.0 { [a, c, b] } else { [a, b, c] }).collect()
    }

    /// `beside` is a face whose colour it takes.
    pub fn add_cap(&mut self, rim: &Rim, closing: Closing, beside: u32) {
        let corners = self.filled(loops(sides(&rim.blend).chain(sides(&rim.back))));
        let curved = if let Closing::On(face) | Closing::HiddenOn(face) = closing {
            Some(face).filter(|face| self.brep.face(*face).support.plane().is_none())
        } else {
            None
        };
        let Some(on) = curved else {
            let face = self.add_face(Face::default(), beside);
            return corners.iter().for_each(|corners| self.mesh.add_polygon(corners, face));
        };
        let brep = self.brep;
        let face = self.mesh.add_face(match closing {
            Closing::HiddenOn(_) => Face::faceted(),
            _ => brep.mesh.faces[brep.mesh.triangle(brep.face(on).triangles[0]).face as usize].clone(),
        });
        let old = distinct(corners.iter().flatten().copied());
        let local = |corners: &[u32; 3]| Triangle {
            corners: corners.map(|corner| old.partition_point(|other| *other < corner) as u32),
            face,
        };
        let mut cap = Mesh {
            points: old.iter().map(|vertex| self.mesh.point(*vertex)).collect(),
            triangles: corners.iter().map(local).collect(),
            faces: Vec::new(),
        };
        split_edges(&mut cap, |middle, _| {
            Some(brep.tangent_plane(on, middle)?.foot).filter(|foot| (foot - middle).norm() > brep.allowance)
        });
        let added = cap.points[old.len()..].iter().map(|point| self.mesh.add_point(*point));
        let vertices: Vec<u32> = old.iter().copied().chain(added).collect();
        cap.triangles.iter().for_each(|triangle| {
            self.mesh.add_polygon(&triangle.corners.map(|corner| vertices[corner as usize]), face)
        });
    }

    /// Closes the rims that meet at a vertex: with a piece of a ball or a flat facet, and behind with a cone.
    pub fn add_patch(&mut self, rims: &[&Rim], band: &Band, vertex: u32, center: Option<Vec3>) {
        let brep = self.brep;
        let faces = distinct(brep.borders_at(vertex).iter().flat_map(|index| brep.border(*index).faces));
        let corner = brep.mesh.point(vertex);
        for ring in loops(rims.iter().flat_map(|rim| sides(&rim.blend))) {
            match (center, band.roller.size) {
                (Some(center), Size::Radius(radius)) => self.add_ball(&ring, center, radius, faces[0]),
                _ => {
                    let face = self.add_face(Face::default(), faces[0]);
                    self.blends.push(face);
                    self.filled(vec![ring]).iter().for_each(|corners| self.mesh.add_polygon(corners, face));
                }
            }
        }
        let contacts: Vec<Vec3> = rims.iter().map(|rim| self.mesh.point(rim.blend[0])).collect();
        let behind = |face: &u32| {
            let Plane { foot, normal } = brep.tangent_plane(*face, &corner)?;
            let height = |point: &Vec3| brep.height(*face, point).unwrap_or(0.0).abs();
            let contact = contacts.iter().min_by(|a, b| height(a).total_cmp(&height(b)))?;
            let sag = if brep.slack(*face) == 0.0 { 0.0 } else { height(&((contact + corner) / 2.0)) };
            Some(Plane {
                foot: foot + normal * (band.clearance(*face) + band.roller.sense * SAGS * sag),
                normal,
            })
        };
        let apex = self
            .mesh
            .add_point(nearest_on_planes(&corner, &faces.iter().filter_map(behind).collect::<Vec<_>>()));
        let are_flat = faces.iter().all(|face| brep.slack(*face) == 0.0);
        let face = self.add_face(if are_flat { Face::default() } else { Face::faceted() }, faces[0]);
        for ring in loops(rims.iter().flat_map(|rim| sides(&rim.back))) {
            (0..ring.len())
                .for_each(|k| self.mesh.add_polygon(&[ring[k], ring[(k + 1) % ring.len()], apex], face));
        }
    }

    /// Fills a ring on a sphere with smaller and smaller rings.
    fn add_ball(&mut self, ring: &[u32], center: Vec3, radius: f64, beside: u32) {
        let spokes: Vec<Vec3> = ring.iter().map(|vertex| self.mesh.point(*vertex) - center).collect();
        let face = self.add_face(canal::sphere(center, radius), beside);
        self.blends.push(face);
        let pole = direction(spokes.iter().sum()).unwrap_or(Vec3::z()) * radius;
        // The rings are closer than a band's steps, since the edges between them run askew.
        let chords = circle_segments(radius, self.brep.allowance / 3.0).unwrap_or(1) as f64;
        let widest = spokes.iter().map(|spoke| angle_between(spoke, &pole)).fold(0.0, f64::max);
        let levels = (widest * chords / std::f64::consts::TAU).ceil().max(1.0) as usize;
        let mut outer = ring.to_vec();
        for level in (0..levels).rev() {
            let share = level as f64 / levels as f64;
            let count = ((ring.len() as f64 * libm::sin(widest * share) / libm::sin(widest)).ceil() as usize)
                .clamp(1, ring.len());
            let point = |step: usize| {
                let along = (step * ring.len()) as f64 / count as f64;
                let rim =
                    slerp([0, 1].map(|next| spokes[(along as usize + next) % ring.len()]), along.fract());
                center + slerp([pole, rim], share).normalize() * radius
            };
            let inner: Vec<u32> = (0..count).map(|step| self.mesh.add_point(point(step))).collect();
            let (mut i, mut j) = (0, 0);
            while i < outer.len() || j < count {
                let [a, b] = [outer[i % outer.len()], inner[j % count]];
                if j == count || i < outer.len() && (2 * i + 1) * count <= (2 * j + 1) * outer.len() {
                    i += 1;
                    self.mesh.add_polygon(&[a, outer[i % outer.len()], b], face);
                } else {
                    j += 1;
                    self.mesh.add_polygon(&[a, inner[j % count], b], face);
                }
            }
            outer = inner;
        }
    }

    /// Only the blends, which face as they will on the solid. The vertices keep their indices.
    pub fn into_blends(mut self) -> Mesh {
        self.mesh.triangles.retain(|triangle| self.blends.binary_search(&triangle.face).is_ok());
        self.mesh.set_allowance(self.brep.allowance);
        self.mesh
    }

    /// Each tool, facing outward.
    pub fn finish(mut self) -> Vec<Mesh> {
        self.mesh.compact();
        self.mesh.set_allowance(self.brep.allowance);
        let mut tools = self.mesh.into_shells();
        for tool in &mut tools {
            if tool.volume() < 0.0 {
                tool.flip();
            }
            tool.clean_solid(self.brep.noise / 10.0);
        }
        tools
    }
}
