//! Parts the triangles of a rounded mesh that touch or cross by a few f32 steps.
//!
//! A solid may truly touch itself, at a point or along a line, and rounding turns such a contact or a sliver into a
//! self-intersection. Each is removed by a local search: some corners of the two triangles move a few steps, and
//! the move is kept if fewer pairs meet afterwards. The test is exact. What is deeper goes to `tangles.rs`.

use smallvec::SmallVec;

use super::tangles::{self, collapse_tangles};
use super::{f32_step, has_no_area, in_order, snapped};
use crate::mesh::intersection::{Surroundings, triangle_intersection};
use crate::mesh::{Editor, Mesh, Triangle};
use crate::space::{Bounds, Vec3, direction, distinct, parallel};

/// How many f32 steps a vertex is moved, in the order tried.
const MOVES: [f64; 3] = [1.5, 4.0, 12.0];
/// How many steps a vertex may end up from where it was, which is also the deepest crossing that is undone.
const MAX_STEPS: f64 = 32.0;
/// A triangle that is no more steps high than this is a sliver.
const SLIVER_STEPS: f64 = 1.0;
const MAX_PASSES: usize = 8;
/// The most pairs that are tested in the search, for each triangle of the mesh and for the mesh itself.
const TESTS_PER_TRIANGLE: usize = 200;
const LEAST_TESTS: usize = 20_000_000;

type Vertices = SmallVec<[u32; 6]>;

struct Search<'a> {
    editor: Editor<'a>,
    /// Of the triangles that a move may change.
    surroundings: Surroundings,
    start: Vec<Vec3>,
    finest: f64,
    tests_left: usize,
}

/// Gives a place at which triangles still meet, if there is one. `parted` has the places, in order, to which vertices that
/// coincided have been moved.
pub fn part_contacts(mesh: &mut Mesh, parted: &[Vec3], finest: f64) -> Option<Vec3> {
    // Rounding can tip a sliver through its neighbours, though they all face alike.
    let least_height = SLIVER_STEPS * f32_step(mesh.bounds().reach());
    let is_parted = |point: &Vec3| parted.binary_search_by(|other| in_order(other, point)).is_ok();
    let is_suspect = |triangle: &Triangle| {
        mesh.faces[triangle.face as usize].may_touch && mesh.is_thin(triangle, least_height)
            || !parted.is_empty() && mesh.corners(triangle).iter().any(is_parted)
    };
    let touching = [
        mesh.touching_triangles(),
        parallel::indices_where(&mesh.triangles, is_suspect),
        tangles::suspects(mesh),
    ]
    .concat();
    if touching.is_empty() {
        return None;
    }
    let margin = MAX_STEPS * f32_step(mesh.bounds().reach());
    let tests_left = LEAST_TESTS.max(TESTS_PER_TRIANGLE * mesh.triangles.len());
    let start = mesh.points.clone();
    let editor = Editor::new(mesh);
    let suspects = with_neighbours(&editor, &touching);
    let mut covered = with_neighbours(&editor, &with_neighbours(&editor, &suspects));
    let surroundings = Surroundings::of(editor.mesh(), &covered, margin);
    let mut pairs = surroundings.meeting_pairs(editor.mesh(), &suspects);
    let mut search = Search { editor, surroundings, start, finest, tests_left };
    for _ in 0..MAX_PASSES {
        let changeable = with_neighbours(&search.editor, pairs.as_flattened());
        if changeable.iter().any(|index| covered.binary_search(index).is_err()) {
            covered = with_neighbours(&search.editor, &changeable);
            search.surroundings = Surroundings::of(search.editor.mesh(), &covered, margin);
        }
        let has_moved = pairs.iter().filter(|pair| search.part(**pair)).count() > 0;
        pairs = search.surroundings.meeting_pairs(search.editor.mesh(), &changeable);
        if pairs.is_empty() || !has_moved {
            break;
        }
    }
    if pairs.is_empty() {
        return None;
    }
    let mut editor = search.editor;
    let pairs = collapse_tangles(&mut editor, pairs);
    let mesh = editor.mesh();
    let area = |index: &&u32| mesh.area_vector(mesh.triangle(**index)).norm();
    let smaller = pairs.iter().take(1).flatten().min_by(|a, b| area(a).total_cmp(&area(b)));
    let place = smaller.map(|index| mesh.centroid(mesh.triangle(*index)));
    editor.finish();
    place
}

/// These triangles and all that share a vertex with one, in ascending order.
fn with_neighbours(editor: &Editor, triangles: &[u32]) -> Vec<u32> {
    let corners = distinct(triangles.iter().flat_map(|index| editor.mesh().triangle(*index).corners));
    distinct(corners.into_iter().flat_map(|corner| editor.star(corner)).copied())
}

impl Search<'_> {
    /// Whether it has moved any vertex.
    fn part(&mut self, pair: [u32; 2]) -> bool {
        let mesh = self.editor.mesh();
        let [first, second] = pair.map(|index| *mesh.triangle(index));
        let corners = [mesh.corners(&first), mesh.corners(&second)];
        let step = f32_step(Bounds::of(corners.into_iter().flatten()).reach()).max(self.finest);
        if self.tests_left == 0
            || !mesh.triangles_meet(&first, &second)
            || triangle_intersection(&corners[0], &corners[1], MAX_STEPS * step).is_some()
        {
            return false;
        }
        let [a, b] =
            [first, second].map(|triangle| direction(mesh.area_vector(&triangle)).unwrap_or_default());
        let mut directions = vec![-a, -b, a, b, b - a, a - b];
        for [p, q] in first.edges() {
            for [r, s] in second.edges() {
                let across = (mesh.point(q) - mesh.point(p)).cross(&(mesh.point(s) - mesh.point(r)));
                directions.extend([across, -across]);
            }
        }
        directions.retain(|direction| *direction != Vec3::zeros());

        let mut movers: Vec<Vertices> = Vec::new();
        for size in 1..=3 {
            for triangle in [first, second] {
                let from = |start: usize| (0..size).map(|k| triangle.corners[(start + k) % 3]).collect();
                movers.extend((0..if size == 3 { 1 } else { 3 }).map(from));
            }
        }
        let mut neighbourhoods: Vec<Option<Neighbourhood>> = movers.iter().map(|_| None).collect();
        for steps in MOVES {
            for (vertices, neighbourhood) in movers.iter().zip(&mut neighbourhoods) {
                for direction in &directions {
                    let shift = direction * (steps * step / direction.amax());
                    if self.try_move(pair, vertices, &shift, step, neighbourhood) {
                        return true;
                    }
                }
            }
        }
        false
    }

    /// Keeps the move if it parts the pair, and fewer pairs meet than did before.
    fn try_move(
        &mut self,
        pair: [u32; 2],
        vertices: &[u32],
        shift: &Vec3,
        step: f64,
        neighbourhood: &mut Option<Neighbourhood>,
    ) -> bool {
        let before: SmallVec<[Vec3; 3]> =
            vertices.iter().map(|vertex| self.editor.mesh().point(*vertex)).collect();
        let after: SmallVec<[Vec3; 3]> =
            before.iter().map(|point| snapped(&(point + shift), self.finest)).collect();
        let strays =
            |(vertex, point): (&u32, &Vec3)| (point - self.start[*vertex as usize]).amax() > MAX_STEPS * step;
        if vertices.iter().zip(&after).any(strays) {
            return false;
        }
        self.tests_left = self.tests_left.saturating_sub(1);
        self.place(vertices, &after);
        let mesh = self.editor.mesh();
        let is_parted = !mesh.triangles_meet(mesh.triangle(pair[0]), mesh.triangle(pair[1]));
        self.place(vertices, &before);
        if !is_parted {
            return false;
        }
        let neighbourhood = neighbourhood.get_or_insert_with(|| self.neighbourhood(vertices));
        self.tests_left = self.tests_left.saturating_sub(neighbourhood.pairs.len());
        self.place(vertices, &after);
        let is_better = neighbourhood.has_improved(self.editor.mesh());
        if !is_better {
            self.place(vertices, &before);
        }
        is_better
    }

    fn place(&mut self, vertices: &[u32], points: &[Vec3]) {
        vertices.iter().zip(points).for_each(|(vertex, point)| self.editor.move_vertex(*vertex, *point));
    }

    fn neighbourhood(&self, vertices: &[u32]) -> Neighbourhood {
        let mesh = self.editor.mesh();
        let triangles = distinct(vertices.iter().flat_map(|vertex| self.editor.star(*vertex)).copied());
        let margin =
            MAX_STEPS * f32_step(Bounds::of(vertices.iter().map(|vertex| mesh.point(*vertex))).reach());
        let mut pairs = Vec::new();
        for (at, index) in triangles.iter().enumerate() {
            pairs.extend(triangles[..at].iter().map(|other| [*index, *other]));
            self.surroundings.bvh.meeting(
                &Bounds::of(mesh.corners(mesh.triangle(*index))).grown(margin),
                |other| {
                    if triangles.binary_search(&(other as u32)).is_err() {
                        pairs.push([*index, other as u32]);
                    }
                },
            );
        }
        let meeting =
            pairs.iter().filter(|[a, b]| mesh.triangles_meet(mesh.triangle(*a), mesh.triangle(*b))).count();
        Neighbourhood { triangles, pairs, meeting }
    }
}

/// The triangles that change with some vertices, and the pairs that they could be part of.
struct Neighbourhood {
    triangles: Vec<u32>,
    pairs: Vec<[u32; 2]>,
    /// How many of the pairs met before the move.
    meeting: usize,
}

impl Neighbourhood {
    fn has_improved(&self, mesh: &Mesh) -> bool {
        let mut meeting =
            self.pairs.iter().filter(|[a, b]| mesh.triangles_meet(mesh.triangle(*a), mesh.triangle(*b)));
        !self.triangles.iter().any(|index| has_no_area(mesh, mesh.triangle(*index)))
            && self.meeting.checked_sub(1).is_some_and(|fewer| meeting.nth(fewer).is_none())
    }
}
