//! Each shortcut must be taken where it applies, decline where it does not, and agree with the kernel.
//!
//! That a shortcut was taken shows in the result, which is then the very mesh that the shortcut gives.

use super::separating_plane::are_separated;
use super::*;
use crate::backend::tolerance::LocalTolerance;
use crate::mesh::{Material, TriangleBvh};
use crate::scene::Primitive;
use crate::space::{Angle, random};

fn block(min: [f64; 3], size: [f64; 3]) -> Mesh {
    tessellate::plain_box(&Bounds { min: min.into(), max: Vec3::from(min) + Vec3::from(size) })
}

fn placed(primitive: Primitive, at: [f64; 3]) -> Mesh {
    let mut mesh = tessellate::primitive(&primitive, &LocalTolerance::new(Mat3::identity(), 0.05)).unwrap();
    mesh.transform(&Affine::translation(at.into()));
    mesh
}

fn ball(radius: f64, center: [f64; 3]) -> Mesh {
    placed(Primitive::Box { bounds: Bounds::of([Vec3::zeros()]).grown(radius), round: radius }, center)
}

fn post(radius: f64, height: f64, foot: [f64; 3]) -> Mesh {
    placed(Primitive::Frustum { radii: [radius; 2], heights: [0.0, height] }, foot)
}

fn turned(mut meshes: Vec<Mesh>) -> Vec<Mesh> {
    let turn = Affine::rotation(Vec3::new(1.0, 2.0, 3.0).normalize(), Angle::degrees(40.0));
    meshes.iter_mut().for_each(|mesh| mesh.transform(&turn));
    meshes
}

fn side_by_side(meshes: &[Mesh]) -> Mesh {
    let mut all = Mesh::default();
    meshes.iter().for_each(|mesh| all.append(mesh));
    all
}

fn boolean(operation: Operation, a: &Mesh, b: &Mesh) -> Boolean {
    Boolean::new(operation, &a.bounds(), &b.bounds(), 0.0)
}

/// The way in that the planner takes.
fn combined(operation: Operation, operands: &[Mesh]) -> Mesh {
    match operation {
        Operation::Union => unite(operands.to_vec()),
        Operation::Difference => subtract(operands[0].clone(), operands[1..].to_vec()),
        Operation::Intersection => intersect(operands.to_vec()),
    }
    .unwrap()
}

/// One operand after another, with no shortcut.
fn by_kernel_alone(operation: Operation, operands: &[Mesh]) -> Mesh {
    let step = |a: Mesh, b: &Mesh| boolean(operation, &a, b).of_whole_operands(a, b.clone()).unwrap();
    operands[1..].iter().fold(operands[0].clone(), step)
}

fn is_identical(a: &Mesh, b: &Mesh) -> bool {
    a.points == b.points && a.triangles == b.triangles
}

#[track_caller]
fn assert_same_solid(found: &Mesh, expected: &Mesh) {
    let (a, b) = (found.summary(), expected.summary());
    assert!(a.closed && b.closed && (a.shells, a.genus) == (b.shells, b.genus), "{a:?}\n{b:?}");
    assert!(
        (found.volume() - expected.volume()).abs() < 1e-6 && (a.area - b.area).abs() < 1e-5,
        "{a:?}\n{b:?}"
    );
    assert!(TriangleBvh::of(found).covers(expected, 1e-5) && TriangleBvh::of(expected).covers(found, 1e-5));
}

/// The result is the shortcut's, and is the solid that the kernel makes another mesh of.
#[track_caller]
fn assert_taken(operation: Operation, operands: &[Mesh], by_shortcut: &Mesh) {
    let by_kernel = by_kernel_alone(operation, operands);
    assert!(
        is_identical(&combined(operation, operands), by_shortcut) && !is_identical(by_shortcut, &by_kernel)
    );
    assert_same_solid(by_shortcut, &by_kernel);
}

#[track_caller]
fn assert_agrees(operation: Operation, operands: &[Mesh]) {
    assert_same_solid(&combined(operation, operands), &by_kernel_alone(operation, operands));
}

#[test]
fn solids_with_disjoint_boxes_are_left_as_they_are() {
    let operands = [ball(2.0, [0.0; 3]), ball(2.0, [5.0, 0.0, 0.0])];
    assert_taken(Operation::Union, &operands, &side_by_side(&operands));
    assert_taken(Operation::Difference, &operands, &operands[0]);
    assert!(combined(Operation::Intersection, &operands).is_empty());
    assert!(by_kernel_alone(Operation::Intersection, &operands).is_empty());
}

#[test]
fn a_separating_plane_is_found_between_balls_whose_boxes_meet_and_not_between_those_that_overlap() {
    let apart = [ball(2.0, [0.0; 3]), ball(2.0, [3.0, 3.0, 0.0])];
    assert!(apart[0].bounds().meets(&apart[1].bounds()));
    assert_taken(Operation::Union, &apart, &side_by_side(&apart));
    for step in 0..50 {
        let way = Vec3::from_fn(|axis, _| random(1.0, 3 * step + axis as u64) - 0.5).normalize();
        // Each mesh holds the ball that is smaller by the tolerance.
        assert!(!are_separated(&apart[0].points, &ball(2.0, (way * 3.89).into()).points, way, 0.0));
    }
    let touching = [block([0.0; 3], [1.0; 3]), block([1.0, 0.0, 0.0], [1.0; 3])];
    assert_eq!(combined(Operation::Union, &turned(touching.into())).triangles.len(), 12);
}

/// A slab, and 64 pillars of different heights that stand in it.
fn city() -> Vec<Mesh> {
    let pillar = |k: u32| {
        let [x, y] = [k % 8, k / 8].map(|at| f64::from(3 * at + 1));
        block([x, y, f64::from(k % 3) - 1.0], [2.0, 2.0, f64::from(3 + k % 2)])
    };
    [block([0.0; 3], [25.0, 25.0, 2.0])].into_iter().chain((0..64).map(pillar)).collect()
}

#[test]
fn right_angled_solids_are_combined_on_a_grid_in_any_frame() {
    for operands in [city(), turned(city())] {
        for operation in [Operation::Union, Operation::Difference] {
            let on_grid = rectilinear::combine(operation, &operands.iter().collect::<Vec<_>>()).unwrap();
            assert_taken(operation, &operands, &on_grid);
        }
        let pair = [operands[0].clone(), side_by_side(&operands[1..])];
        let on_grid = rectilinear::combine(Operation::Intersection, &[&pair[0], &pair[1]]).unwrap();
        assert_taken(Operation::Intersection, &pair, &on_grid);
    }
}

#[test]
fn the_grid_declines_few_triangles_a_slanted_face_and_a_second_colour() {
    let mut slanted = city();
    slanted[9].transform(&Affine::rotation(Vec3::z(), Angle::degrees(0.5)));
    let mut painted = city();
    painted[9].paint(Material::PLAIN);
    for operands in [city()[..10].to_vec(), slanted, painted] {
        assert!(rectilinear::combine(Operation::Union, &operands.iter().collect::<Vec<_>>()).is_none());
        assert_agrees(Operation::Union, &operands);
    }
}

#[test]
fn a_shortcut_declines_when_the_volumes_do_not_add_up() {
    // Without its lid, a pillar fills its columns to the top of the grid.
    let mut leaky = city();
    let lid: Vec<_> =
        leaky[9].triangles.iter().filter(|each| leaky[9].area_vector(each).z > 0.0).copied().collect();
    leaky[9].triangles.retain(|triangle| !lid.contains(triangle));
    assert!(rectilinear::combine(Operation::Union, &leaky.iter().collect::<Vec<_>>()).is_none());

    // The outlines of a post and of one inside it cannot both be holes in a face.
    let mut operands = plate_with_posts();
    operands.push(post(0.5, 5.0, [3.0, 3.0, -1.0]));
    assert!(
        Imprinting::new(&operands[0], 1e-8).unwrap().apply(&operands[1..], Operation::Difference).is_none()
    );
}

/// A plate, and posts that pass through it, end in it, or are flush with its faces.
fn plate_with_posts() -> Vec<Mesh> {
    let post = |k: u32| {
        let (foot, height) = [(-1.0, 5.0), (1.0, 4.0), (0.0, 3.0)][k as usize % 3];
        post(1.0, height, [f64::from(4 * (k % 4) + 3), f64::from(4 * (k / 4) + 3), foot])
    };
    [block([0.0; 3], [18.0, 14.0, 3.0])].into_iter().chain((0..12).map(post)).collect()
}

#[test]
fn many_tools_through_planar_faces_are_imprinted() {
    for operands in [plate_with_posts(), turned(plate_with_posts())] {
        let tools = side_by_side(&operands[1..]);
        for operation in [Operation::Union, Operation::Difference] {
            let imprinting =
                Imprinting::new(&operands[0], boolean(operation, &operands[0], &tools).snap).unwrap();
            let (imprinted, is_done) = imprinting.apply(&tools.shells(), operation).unwrap();
            assert_eq!(is_done, [true; 12]);
            assert_taken(operation, &[operands[0].clone(), tools.clone()], &imprinted);
        }
    }
}

#[test]
fn imprinting_declines_a_tool_across_an_edge_one_that_is_buried_and_one_in_a_corner() {
    let mut operands = plate_with_posts();
    operands[0] =
        combined(Operation::Union, &[operands[0].clone(), block([-4.0, 0.0, 0.0], [4.5, 14.0, 9.0])]);
    let imprinting = Imprinting::new(&operands[0], 1e-8).unwrap();
    let awkward = [post(1.0, 5.0, [17.5, 5.0, -1.0]), ball(0.5, [5.0, 5.0, 1.5]), ball(0.6, [0.7, 5.0, 3.2])];
    assert!(awkward.iter().all(|tool| imprinting.faces_met(tool).is_none()));
    operands.extend(awkward);
    assert_agrees(Operation::Difference, &operands);
    assert_agrees(Operation::Union, &operands);
}

#[test]
fn what_is_far_from_the_other_operand_is_culled() {
    let operands = [ball(10.0, [0.0; 3]), ball(8.0, [16.0, 1.0, 2.0])];
    for operation in [Operation::Union, Operation::Difference, Operation::Intersection] {
        let of_near_parts =
            boolean(operation, &operands[0], &operands[1]).of_near_parts(&operands[0], &operands[1]);
        let of_near_parts = of_near_parts.unwrap();
        assert!(is_identical(&combined(operation, &operands), &of_near_parts));
        assert_same_solid(&of_near_parts, &by_kernel_alone(operation, &operands));
    }
    let (near, _) = culling::cull(&operands[0], &operands[1].bounds()).unwrap();
    assert!(near.summary().closed && 3 * near.triangles.len() < operands[0].triangles.len());
    assert!(culling::cull(&operands[0], &ball(10.0, [1.0; 3]).bounds()).is_none());
}

#[test]
fn a_cascaded_union_of_random_balls_agrees_with_one_ball_at_a_time() {
    for seed in 0..4 {
        let center = |k: u64| [0, 1, 2].map(|axis| 12.0 * random(f64::from(seed), 3 * k + axis));
        assert_agrees(Operation::Union, &(0..20).map(|k| ball(2.5, center(k))).collect::<Vec<_>>());
    }
}

#[test]
fn coplanar_faces_leave_no_film_or_slit_whatever_their_rounding_and_angle() {
    let stacked = vec![block([0.0; 3], [1.0, 1.0, 0.7 + 0.1]), block([0.0, 0.0, 0.8], [1.0, 1.0, 0.2])];
    for operands in [stacked.clone(), turned(stacked)] {
        let cube = combined(Operation::Union, &operands);
        assert!(cube.triangles.len() == 12 && (cube.volume() - 1.0).abs() < 1e-9);
        assert!(combined(Operation::Intersection, &operands).is_empty());
    }
    // The sides of a prism are in no one frame, so they are pushed through.
    let prisms = turned(vec![post(3.0, 4.0, [0.0; 3]), post(3.0, 2.0, [0.0; 3])]);
    let rest = combined(Operation::Difference, &prisms);
    assert_same_solid(&rest, &turned(vec![post(3.0, 2.0, [0.0, 0.0, 2.0])])[0]);
}

#[test]
fn many_crossing_solids_are_united_in_one_pass() {
    let on_grid = |k: u32| ball(6.0, [k % 3, k / 3 % 2, k / 6].map(|at| f64::from(8 * at)));
    let at_random = |seed: u32| {
        let solid = move |k: u64| {
            let draw = |index: u64| random(f64::from(seed), 7 * k + index);
            let mut mesh = match k % 4 {
                0 => ball(1.0 + 3.0 * draw(0), [0.0; 3]),
                1 => post(1.0, 10.0, [0.0, 0.0, -5.0]),
                2 => placed(Primitive::Torus { major: 3.0, minor: 1.0 }, [0.0; 3]),
                _ => block([-2.0; 3], [3.0, 4.0, 5.0]),
            };
            let axis = Vec3::new(draw(1), draw(2), 0.5).normalize();
            let shift = Vec3::new(14.0 * draw(3), 8.0 * draw(4), 6.0 * draw(5));
            mesh.transform(&Affine { shift, ..Affine::rotation(axis, Angle::degrees(360.0 * draw(6))) });
            mesh
        };
        (0..16).map(solid).collect::<Vec<_>>()
    };
    // On the grid edges meet edges, and four balls meet in a point.
    for operands in [(0..12).map(on_grid).collect()].into_iter().chain((0..6).map(at_random)) {
        let united = transversal::unite(&operands.iter().collect::<Vec<_>>()).unwrap();
        assert!(!united.is_left_out.contains(&true));
        assert_same_solid(&united.mesh, &by_kernel_alone(Operation::Union, &operands));
    }
}

#[test]
fn one_pass_leaves_out_what_rests_on_another_solid_and_keeps_cavities() {
    let mut operands: Vec<Mesh> =
        (0..9).map(|k| ball(2.5, [f64::from(4 * k), 0.1 * f64::from(k), 0.0])).collect();
    operands[0] = combined(Operation::Difference, &[operands[0].clone(), ball(1.0, [0.0; 3])]);
    operands.push(ball(0.5, [8.0, 0.0, 0.0]));
    let in_one_pass = |operands: &[Mesh]| transversal::unite(&operands.iter().collect::<Vec<_>>());
    assert_taken(Operation::Union, &operands, &in_one_pass(&operands).unwrap().mesh);
    operands.extend([block([11.3, 0.0, 0.0], [1.0, 1.0, 4.0]), block([11.3, 0.0, 4.0], [1.0; 3])]);
    let is_left_out = in_one_pass(&operands).unwrap().is_left_out;
    assert!(is_left_out[11] && !is_left_out[..11].contains(&true));
    assert_agrees(Operation::Union, &operands);
    let flush: Vec<Mesh> = (0..9).map(|k| post(2.5, 3.0, [f64::from(4 * k), 0.0, 0.0])).collect();
    assert!(in_one_pass(&flush).is_none());
}
