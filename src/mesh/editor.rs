//! The mesh editor: local changes that keep a manifold mesh manifold.
//!
//! They are the half-edge collapse, the edge flip, the edge split, and the cutting of a neck. A collapse keeps the
//! topology if it meets the link condition (Dey, Edelsbrunner, Guha and Nekhayev, 1999). The editor knows
//! only connectivity: whether a change suits the geometry is for its caller to judge.

use smallvec::SmallVec;

use super::{Mesh, Stars, Triangle};
use crate::space::Vec3;

/// Triangles or vertices near one vertex.
pub type Indices = SmallVec<[u32; 14]>;

/// One triangle of a vertex's star, as seen from that vertex.
#[derive(Clone, Copy)]
pub struct FanTriangle {
    pub triangle: u32,
    pub face: u32,
    /// The corners after and before the vertex.
    pub next: u32,
    pub previous: u32,
}

/// All the triangles of one vertex, in no particular order.
pub type Fan = SmallVec<[FanTriangle; 12]>;

/// A mesh being edited. Vertices and triangles keep their indices until [`Editor::finish`]: a removed
/// triangle stays in its place, with a repeated corner.
pub struct Editor<'a> {
    mesh: &'a mut Mesh,
    stars: Stars,
}

impl<'a> Editor<'a> {
    /// No triangle may repeat a corner.
    pub fn new(mesh: &'a mut Mesh) -> Self {
        Editor { stars: Stars::new(mesh), mesh }
    }

    #[inline]
    pub fn mesh(&self) -> &Mesh {
        self.mesh
    }

    /// Drops the triangles and vertices that were removed.
    pub fn finish(self) {
        self.mesh.drop_collapsed_triangles();
        self.mesh.compact();
    }

    /// The triangles that have not been removed, of those from an index on.
    pub fn triangles_from(&self, first: usize) -> Vec<u32> {
        let indices = first as u32..self.mesh.triangles.len() as u32;
        indices.filter(|index| !self.mesh.triangle(*index).repeats_a_corner()).collect()
    }

    /// The triangles round a vertex. Those that it has gained come last.
    #[inline]
    pub fn star(&self, vertex: u32) -> &[u32] {
        self.stars.of(vertex)
    }

    /// The star in ascending order, which does not depend on the order of earlier edits.
    pub fn sorted_star(&self, vertex: u32) -> Indices {
        let mut star = Indices::from_slice(self.star(vertex));
        star.sort_unstable();
        star
    }

    /// The link of a vertex: the edge opposite it in each triangle of its star.
    #[inline]
    pub fn link(&self, vertex: u32) -> impl Iterator<Item = [u32; 2]> + Clone {
        self.star(vertex).iter().map(move |index| self.mesh.triangle(*index).opposite_edge(vertex))
    }

    #[inline]
    pub fn fan(&self, vertex: u32) -> Fan {
        let triangle = |index: &u32| {
            let triangle = self.mesh.triangle(*index);
            let [next, previous] = triangle.opposite_edge(vertex);
            FanTriangle { triangle: *index, face: triangle.face, next, previous }
        };
        self.star(vertex).iter().map(triangle).collect()
    }

    /// The one-ring of a vertex, in ascending order.
    pub fn neighbours(&self, vertex: u32) -> Indices {
        let mut found: SmallVec<[u32; 32]> = SmallVec::new();
        self.link(vertex).for_each(|edge| found.extend_from_slice(&edge));
        found.sort_unstable();
        found.dedup();
        Indices::from_slice(&found)
    }

    /// The number of edges at a vertex.
    pub fn valence(&self, vertex: u32) -> usize {
        self.star(vertex).len() + usize::from(self.is_on_boundary(vertex))
    }

    #[inline]
    pub fn is_on_boundary(&self, vertex: u32) -> bool {
        // In a closed link each vertex starts one edge and ends another, so the hashes cancel.
        self.link(vertex).fold(0, |balance, [from, to]| balance ^ hash(from) ^ hash(to)) != 0
    }

    /// The triangle to the left of a directed edge, and its third corner.
    pub fn left_of(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        let mut triangles = self.star(from).iter().zip(self.link(from));
        triangles.find(|(_, [next, _])| *next == to).map(|(index, [_, apex])| (*index, apex))
    }

    /// The triangles to the left and right of an edge.
    pub fn sides(&self, [from, to]: [u32; 2]) -> Option<[u32; 2]> {
        Some([self.left_of(from, to)?.0, self.left_of(to, from)?.0])
    }

    /// The link condition: the ends of an edge may have no common neighbours but the apexes of its own
    /// triangles. The outside of a boundary counts as one more vertex, and a tetrahedron cannot shrink.
    #[inline]
    pub fn can_collapse(&self, gone: u32, kept: u32) -> bool {
        let bit = |vertex: u32| 1u64 << (vertex % u64::BITS);
        // A bit for each neighbour of `gone` rules out most others at a glance.
        let mut ring_bits = 0;
        let mut apexes = [None; 2];
        for [next, previous] in self.link(gone) {
            ring_bits |= bit(next) | bit(previous);
            if next == kept {
                apexes[0] = Some(previous);
            } else if previous == kept {
                apexes[1] = Some(next);
            }
        }
        let is_stray = |vertex: u32| {
            ring_bits & bit(vertex) != 0
                && !apexes.contains(&Some(vertex))
                && self.link(gone).any(|edge| edge.contains(&vertex))
        };
        if self.link(kept).any(|[next, previous]| is_stray(next) || is_stray(previous)) {
            return false;
        }
        match apexes {
            [None, None] => false,
            [Some(left), Some(right)] => {
                let joins_boundaries = self.is_on_boundary(gone) && self.is_on_boundary(kept);
                let has_valence_three = |end: u32| self.star(end).len() <= 3 && self.valence(end) == 3;
                left != right && !joins_boundaries && !(has_valence_three(gone) && has_valence_three(kept))
            }
            // A triangle that stands alone would vanish.
            _ => self.star(gone).len() + self.star(kept).len() > 2,
        }
    }

    /// The half-edge collapse: merges `gone` into its neighbour `kept`, which stays where it is.
    /// [`Editor::can_collapse`] must hold.
    #[inline]
    pub fn collapse(&mut self, gone: u32, kept: u32) {
        let star = Indices::from_slice(self.star(gone));
        self.stars.clear(gone);
        for index in star {
            let triangle = &mut self.mesh.triangles[index as usize];
            if triangle.corners.contains(&kept) {
                for corner in triangle.opposite_edge(gone) {
                    self.stars.remove(corner, index);
                }
            } else {
                self.stars.insert(kept, index);
            }
            *triangle = triangle.with_corner(gone, kept);
        }
    }

    /// Collapses an edge if the link condition allows it.
    pub fn try_collapse(&mut self, gone: u32, kept: u32) -> bool {
        let is_allowed = self.can_collapse(gone, kept);
        if is_allowed {
            self.collapse(gone, kept);
        }
        is_allowed
    }

    /// What a flip would put in the places of the triangles to the left and right of an edge. Both take the
    /// face on the right. Nothing if the edge is on the boundary, or the other diagonal is an edge already.
    pub fn flipped(&self, from: u32, to: u32) -> Option<[(u32, Triangle); 2]> {
        let (left, left_apex) = self.left_of(from, to)?;
        let (right, right_apex) = self.left_of(to, from)?;
        if left_apex == right_apex || self.link(left_apex).any(|edge| edge.contains(&right_apex)) {
            return None;
        }
        let face = self.mesh.triangle(right).face;
        Some([
            (left, Triangle { corners: [from, right_apex, left_apex], face }),
            (right, Triangle { corners: [to, left_apex, right_apex], face }),
        ])
    }

    /// The edge flip: replaces an edge by the other diagonal of its two triangles, if it can.
    pub fn try_flip(&mut self, from: u32, to: u32) -> bool {
        let Some(triangles) = self.flipped(from, to) else { return false };
        for ((index, triangle), dropped_corner) in triangles.into_iter().zip([to, from]) {
            self.mesh.triangles[index as usize] = triangle;
            self.stars.remove(dropped_corner, index);
            self.stars.insert(triangle.corners[1], index);
        }
        true
    }

    /// The edge split: puts a new vertex into an edge, and gives it.
    pub fn split_edge(&mut self, [from, to]: [u32; 2], point: Vec3) -> u32 {
        let middle = self.add_vertex(point);
        for [start, end] in [[from, to], [to, from]] {
            let Some((index, _)) = self.left_of(start, end) else { continue };
            let triangle = *self.mesh.triangle(index);
            self.mesh.triangles[index as usize] = triangle.with_corner(end, middle);
            self.stars.remove(end, index);
            self.stars.insert(middle, index);
            self.add_triangle(triangle.with_corner(start, middle));
        }
        middle
    }

    /// Cuts a mesh along a loop of three edges, and closes each side with a triangle. It fails where the
    /// loop touches the boundary from its left.
    pub fn try_cut_neck(&mut self, neck: [u32; 3]) -> bool {
        let mut left_fans = [Vec::new(), Vec::new(), Vec::new()];
        for (at, fan) in left_fans.iter_mut().enumerate() {
            let mut spoke = neck[(at + 1) % 3];
            while spoke != neck[(at + 2) % 3] {
                match self.left_of(neck[at], spoke) {
                    Some((triangle, apex)) if !fan.contains(&triangle) => {
                        fan.push(triangle);
                        spoke = apex;
                    }
                    _ => return false,
                }
            }
        }
        let face = self.mesh.triangle(left_fans[0][0]).face;
        let copies = neck.map(|vertex| self.add_vertex(self.mesh.point(vertex)));
        for ((vertex, copy), fan) in neck.into_iter().zip(copies).zip(left_fans) {
            for index in fan {
                self.mesh.triangles[index as usize] = self.mesh.triangle(index).with_corner(vertex, copy);
                self.stars.remove(vertex, index);
                self.stars.insert(copy, index);
            }
        }
        for corners in [neck, [copies[2], copies[1], copies[0]]] {
            self.add_triangle(Triangle { corners, face });
        }
        true
    }

    pub fn add_vertex(&mut self, point: Vec3) -> u32 {
        self.stars.add_vertex();
        self.mesh.add_point(point)
    }

    /// Whether it fits its neighbours is for the caller to see to.
    pub fn add_triangle(&mut self, triangle: Triangle) -> u32 {
        let index = self.mesh.triangles.len() as u32;
        triangle.corners.iter().for_each(|corner| self.stars.insert(*corner, index));
        self.mesh.triangles.push(triangle);
        index
    }

    /// Removes a triangle, which must have an edge on the boundary unless the hole is to be filled.
    pub fn remove_triangle(&mut self, index: u32) {
        let corners = &mut self.mesh.triangles[index as usize].corners;
        corners.iter().for_each(|corner| self.stars.remove(*corner, index));
        *corners = [corners[0]; 3];
    }

    /// Puts another triangle in the place of one, which may have been removed. It is for rolling edits back: the
    /// mesh is manifold again only once all are replaced.
    pub fn replace_triangle(&mut self, index: u32, triangle: Triangle) {
        let old = std::mem::replace(&mut self.mesh.triangles[index as usize], triangle);
        if !old.repeats_a_corner() {
            old.corners.iter().for_each(|corner| self.stars.remove(*corner, index));
        }
        if !triangle.repeats_a_corner() {
            triangle.corners.iter().for_each(|corner| self.stars.insert(*corner, index));
        }
    }

    /// Records that any face may touch another. Those that differed only in that become one.
    pub fn let_faces_touch(&mut self) {
        self.mesh.faces.iter_mut().for_each(|face| face.may_touch = true);
        self.mesh.merge_faces();
    }

    pub fn move_vertex(&mut self, vertex: u32, point: Vec3) {
        self.mesh.points[vertex as usize] = point;
    }
}

/// The far ends of the edges of a fan that lie on the boundary, or between two faces.
pub fn border_neighbours(fan: &[FanTriangle]) -> Indices {
    let mut found = Indices::new();
    for triangle in fan {
        if !fan.iter().any(|other| other.previous == triangle.next && other.face == triangle.face) {
            found.push(triangle.next);
        }
        if fan.iter().all(|other| other.next != triangle.previous) {
            found.push(triangle.previous);
        }
    }
    found
}

/// A one-to-one scrambling of an index, with the multipliers of SplitMix64.
#[inline]
fn hash(vertex: u32) -> u64 {
    let mixed = (u64::from(vertex) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{Closure, fixtures};
    use crate::space::random;

    /// Makes every random collapse and flip that the editor allows.
    fn edit_at_random(mesh: &mut Mesh, seed: f64) {
        let mut editor = Editor::new(mesh);
        for step in 0..4000 {
            let pick = |k: u64, count: usize| (random(seed, 4 * step + k) * count as f64) as usize;
            let triangle = editor.mesh().triangles[pick(0, editor.mesh().triangles.len())];
            let [from, to] = triangle.edges()[pick(1, 3)];
            if triangle.repeats_a_corner() {
                continue;
            }
            match pick(2, 3) {
                0 => editor.try_flip(from, to),
                1 => editor.try_collapse(from, to),
                _ => editor.try_collapse(to, from),
            };
        }
        for vertex in 0..editor.mesh().points.len() as u32 {
            let has_vertex = |index: &u32| {
                let triangle = editor.mesh().triangle(*index);
                triangle.corners.contains(&vertex) && !triangle.repeats_a_corner()
            };
            let expected: Indices = (0..editor.mesh().triangles.len() as u32).filter(has_vertex).collect();
            assert_eq!(editor.sorted_star(vertex), expected);
        }
        editor.finish();
    }

    #[test]
    fn collapses_and_flips_keep_the_topology() {
        for seed in 0..20 {
            for (mut mesh, genus, boundaries) in
                [(fixtures::torus(12, 8), 1, 0), (fixtures::tube(10, 6), 0, 2), (fixtures::sheet(8), 0, 1)]
            {
                let before = mesh.triangles.len();
                edit_at_random(&mut mesh, f64::from(seed));
                let summary = mesh.summary();
                assert!(summary.triangles < before / 2 && mesh.unpaired_edge(Closure::Sheet).is_none());
                assert_eq!((summary.shells, summary.genus), (1, Some(genus)));
                assert_eq!(mesh.boundary_loops().len(), boundaries);
            }
        }
    }

    #[test]
    fn the_link_condition_refuses_a_tetrahedron_a_neck_and_a_bridge() {
        let mut tetrahedron = fixtures::tetrahedron();
        assert!(!Editor::new(&mut tetrahedron).can_collapse(0, 1));
        // Vertices 0, 1 and 2 go round the tube, and 3 is in the next ring.
        let mut narrow = fixtures::torus(6, 3);
        let editor = Editor::new(&mut narrow);
        assert!(!editor.can_collapse(0, 1) && editor.can_collapse(0, 3));
        let mut band = fixtures::tube(8, 2);
        let editor = Editor::new(&mut band);
        assert!(!editor.can_collapse(0, 1) && editor.can_collapse(0, 2));
        assert_eq!((editor.valence(0), editor.star(0).len()), (4, 3));
    }

    #[test]
    fn cutting_a_neck_takes_away_a_handle() {
        let mut mesh = fixtures::torus(6, 3);
        let mut editor = Editor::new(&mut mesh);
        assert!(editor.try_cut_neck([0, 1, 2]));
        editor.finish();
        let summary = mesh.summary();
        assert_eq!((summary.closed, summary.shells, summary.genus), (true, 1, Some(0)));
    }
}
