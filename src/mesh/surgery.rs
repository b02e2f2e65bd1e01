//! Local changes to a manifold mesh that keep it manifold: edge collapse, edge flip, and cutting a neck.

use smallvec::SmallVec;

use super::{Mesh, Triangle};
use crate::space::parallel::Grouped;

/// The triangles or the neighbours of one vertex.
pub type Few = SmallVec<[u32; 14]>;

/// The triangles around each vertex.
pub struct Stars(Grouped);

impl Stars {
    pub fn new(mesh: &Mesh) -> Stars {
        let entries = |Triangle { corners: [a, b, c], .. }: &Triangle, at| [(*a, at), (*b, at), (*c, at)];
        Stars(Grouped::new(mesh.points.len(), &mesh.triangles, entries))
    }

    /// The triangle on the other side of a directed edge.
    pub fn across(&self, mesh: &Mesh, [from, to]: [u32; 2]) -> Option<usize> {
        self.of(to)
            .iter()
            .map(|other| *other as usize)
            .find(|other| mesh.triangles[*other].others(to)[0] == from)
    }

    pub fn of(&self, vertex: u32) -> &[u32] {
        self.0.of(vertex)
    }
}

impl Triangle {
    /// The corners after and before `corner`.
    pub fn others(&self, corner: u32) -> [u32; 2] {
        let [a, b, c] = self.corners;
        if corner == a {
            [b, c]
        } else if corner == b {
            [c, a]
        } else {
            [a, b]
        }
    }
}

/// A mesh being edited. Removed triangles keep their place, with a repeated corner, until `finish`.
pub struct Surgery<'a> {
    pub mesh: &'a mut Mesh,
    original: Stars,
    /// For each vertex, 0 or its place from 1 in `changed`.
    slots: Vec<u32>,
    changed: Vec<Few>,
}

impl<'a> Surgery<'a> {
    pub fn new(mesh: &'a mut Mesh) -> Self {
        Surgery { original: Stars::new(mesh), slots: vec![0; mesh.points.len()], mesh, changed: Vec::new() }
    }

    pub fn finish(self) {
        self.mesh.triangles.retain(|triangle| !triangle.repeats_a_corner());
        self.mesh.compact();
    }

    pub fn star(&self, vertex: u32) -> impl Iterator<Item = (u32, Triangle)> {
        let listed = match self.slots[vertex as usize] {
            0 => self.original.of(vertex),
            slot => &self.changed[slot as usize - 1],
        };
        let triangles = listed.iter().map(|index| (*index, self.mesh.triangles[*index as usize]));
        triangles
            .filter(move |(_, triangle)| triangle.corners.contains(&vertex) && !triangle.repeats_a_corner())
    }

    /// The vertices joined to `vertex`, in ascending order.
    pub fn neighbours(&self, vertex: u32) -> Few {
        let mut found: SmallVec<[u32; 32]> = SmallVec::new();
        self.star(vertex).for_each(|(_, triangle)| found.extend_from_slice(&triangle.others(vertex)));
        found.sort_unstable();
        found.dedup();
        Few::from_slice(&found)
    }

    /// The triangle with the directed edge, and its third corner.
    pub fn beside(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        self.star(from).find_map(|(index, triangle)| {
            let [next, third] = triangle.others(from);
            (next == to).then_some((index, third))
        })
    }

    fn attach(&mut self, vertex: u32, triangles: impl IntoIterator<Item = u32>) {
        let mut star: Few = self.star(vertex).map(|(index, _)| index).chain(triangles).collect();
        star.sort_unstable();
        star.dedup();
        self.set_star(vertex, star);
    }

    fn set_star(&mut self, vertex: u32, star: Few) {
        self.slots.resize(self.mesh.points.len(), 0);
        match self.slots[vertex as usize] {
            0 => {
                self.changed.push(star);
                self.slots[vertex as usize] = self.changed.len() as u32;
            }
            slot => self.changed[slot as usize - 1] = star,
        }
    }

    /// Whether merging `gone` into `kept` leaves the surface unpinched.
    pub fn can_collapse(&self, gone: u32, kept: u32) -> bool {
        let wings = [self.beside(gone, kept), self.beside(kept, gone)].iter().flatten().count();
        let (ours, theirs) = (self.neighbours(gone), self.neighbours(kept));
        let shared = ours.iter().filter(|vertex| theirs.binary_search(vertex).is_ok()).count();
        let on_rim = |vertex, neighbours: &[u32]| self.star(vertex).count() < neighbours.len();
        let bridges_rims = wings == 2 && on_rim(gone, &ours) && on_rim(kept, &theirs);
        let is_tetrahedron = wings == 2 && ours.len() == 3 && theirs.len() == 3;
        wings > 0 && shared == wings && !bridges_rims && !is_tetrahedron
    }

    /// Merges `gone` into its neighbour `kept`, if it can.
    pub fn collapse(&mut self, gone: u32, kept: u32) -> bool {
        if !self.can_collapse(gone, kept) {
            return false;
        }
        let star: Few = self.star(gone).map(|(index, _)| index).collect();
        star.iter().for_each(|triangle| self.replace_corner(*triangle, gone, kept));
        self.attach(kept, star);
        true
    }

    /// A vertex on the edge of a triangle that its three neighbours make cannot be flipped away, but can slide off.
    pub fn collapse_if_three_sided(&mut self, gone: u32, kept: u32) -> bool {
        self.neighbours(gone).len() == 3 && self.collapse(gone, kept)
    }

    /// Cuts a closed mesh along a loop of three edges, and closes each side with a triangle.
    pub fn sever(&mut self, ring: [u32; 3]) -> bool {
        let mut left = [Vec::new(), Vec::new(), Vec::new()];
        for (at, fan) in left.iter_mut().enumerate() {
            let mut spoke = ring[(at + 1) % 3];
            while spoke != ring[(at + 2) % 3] {
                let Some((triangle, next)) = self.beside(ring[at], spoke).filter(|(t, _)| !fan.contains(t))
                else {
                    return false;
                };
                fan.push(triangle);
                spoke = next;
            }
        }
        let face = self.mesh.triangles[left[0][0] as usize].face;
        let copies = ring.map(|vertex| self.mesh.add_point(self.mesh.points[vertex as usize]));
        let lid = self.mesh.triangles.len() as u32;
        self.mesh
            .triangles
            .extend([ring, [copies[2], copies[1], copies[0]]].map(|corners| Triangle { corners, face }));
        for ((vertex, copy), mut fan) in ring.into_iter().zip(copies).zip(left) {
            fan.iter().for_each(|triangle| self.replace_corner(*triangle, vertex, copy));
            fan.push(lid + 1);
            self.set_star(copy, fan.into());
            self.attach(vertex, [lid]);
        }
        true
    }

    fn replace_corner(&mut self, triangle: u32, old: u32, new: u32) {
        let corners = &mut self.mesh.triangles[triangle as usize].corners;
        *corners = corners.map(|corner| if corner == old { new } else { corner });
    }

    /// Whether the other diagonal of an edge's two triangles is not an edge already.
    pub fn can_flip(&self, from: u32, to: u32) -> bool {
        self.beside(from, to).zip(self.beside(to, from)).is_some_and(|((_, apex), (_, opposite))| {
            apex != opposite && self.star(apex).all(|(_, triangle)| !triangle.corners.contains(&opposite))
        })
    }

    /// Replaces an edge by the other diagonal of its two triangles, if it can.
    /// Both new triangles take the face on the edge's right.
    pub fn flip(&mut self, from: u32, to: u32) -> bool {
        let (Some((left, apex)), Some((right, opposite))) = (self.beside(from, to), self.beside(to, from))
        else {
            return false;
        };
        if !self.can_flip(from, to) {
            return false;
        }
        let face = self.mesh.triangles[right as usize].face;
        self.mesh.triangles[left as usize] = Triangle { corners: [from, opposite, apex], face };
        self.mesh.triangles[right as usize] = Triangle { corners: [to, apex, opposite], face };
        self.attach(opposite, [left]);
        self.attach(apex, [right]);
        true
    }
}
