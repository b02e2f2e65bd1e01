#!/usr/bin/env python3
"""Fillets and chamfers random edges of random parts, in cagd and in OpenCASCADE: blends.py CAGD FIRST_SEED COUNT.

It needs build123d, libigl, NumPy and SciPy. A result of cagd is wrong if it is open, cracked or warned of, has other shells or
handles than the part, or misses the volume of a valid result of OpenCASCADE. It differs if it only strays from that one's surface,
or misses its volume by no more than its splines may, for which either may be to blame. Each program has its own corner, which is
left out, where three chamfers meet, or two of different heights, or a convex edge and a concave one alone. It prints those cases
and both rates, and fails if one is wrong.
"""

from __future__ import annotations

import contextlib
import json
import multiprocessing
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, Callable, NamedTuple

import build123d as occ
import igl
import numpy as np
from OCP.BRepMesh import BRepMesh_IncrementalMesh

import stl

TOLERANCE = 0.002
SIZES = [0.5, 1, 1, 1.5, 2, 2, 3]
SECONDS = 20
# Both meshes stray, and OpenCASCADE's by more than it is told.
APART = 5 * TOLERANCE
# The share of the size by which its splines may stray. On a cross bore they are 5% off the formula, and cagd 0.05%.
SPLINES = 0.06
# A free corner reaches this many sizes from its vertex.
CORNER = 5
LOW = (occ.Align.MIN,) * 3
UPRIGHT = (occ.Align.CENTER, occ.Align.CENTER, occ.Align.MIN)


Point = tuple[float, ...]
Mesh = tuple[np.ndarray, np.ndarray]


class Solid(NamedTuple):
    """One solid in both programs."""

    text: str
    shape: Any

    def at(self, x: float, y: float, z: float) -> Solid:
        return Solid(f"{self.text}.translate({x}, {y}, {z})", occ.Pos(x, y, z) * self.shape)

    def tilted(self, degrees: float) -> Solid:
        return Solid(f"{self.text}.rotate_x({degrees}deg)", occ.Rot(degrees, 0, 0) * self.shape)

    def plus(self, other: Solid) -> Solid:
        return Solid(f"({self.text} + {other.text})", self.shape + other.shape)

    def minus(self, other: Solid) -> Solid:
        return Solid(f"({self.text} - {other.text})", self.shape - other.shape)


class Case(NamedTuple):
    part: str
    blended: str
    # Its points and triangles, or None if OpenCASCADE has failed.
    mesh: Mesh | None
    # For each of those triangles, whether it lies on a spline.
    on_spline: np.ndarray
    volume: float
    # The corners whose shape each program chooses for itself.
    corners: list[Point]
    size: float


def box(x: float, y: float, z: float) -> Solid:
    return Solid(f"box({x}, {y}, {z})", occ.Box(x, y, z, align=LOW))


def cylinder(radius: float, height: float) -> Solid:
    return Solid(f"cylinder({radius}, {height})", occ.Cylinder(radius, height, align=UPRIGHT))


def sphere(radius: float) -> Solid:
    return Solid(f"sphere({radius})", occ.Sphere(radius))


def prism(points: list[tuple[float, float]], height: float, draft: float = 0) -> Solid:
    face = occ.Polygon(*points, align=None)
    return Solid(f"extrude(polygon({points}), {height}, draft: {draft}deg)", occ.extrude(face, height, taper=draft))


def turned(points: list[tuple[float, float]], degrees: float) -> Solid:
    face = occ.Plane.XZ * occ.Polygon(*points, align=None)
    return Solid(f"revolve(polygon({points}), {degrees}deg)", occ.revolve(face, occ.Axis.Z, degrees))


def rounded(x: float, y: float, z: float, radius: float) -> Solid:
    face = occ.RectangleRounded(x, y, radius, align=LOW[:2])
    return Solid(f"extrude(rect({x}, {y}, round: {radius}), {z})", occ.extrude(face, z))


def parts(pick: Callable[[list[Any]], Any]) -> dict[str, Callable[[], Solid]]:
    x, y, z = pick([30, 40, 50]), pick([20, 24, 30]), pick([4, 6, 10])
    outlines = [
        [(0, 0), (30, 0), (30, 10), (10, 10), (10, 25), (0, 25)],
        [(0, 0), (30, 0), (20, 15), (5, 15)],
        [(0, 0), (30, 0), (0, 20)],
        [(0, 0), (30, 0), (30, 20), (15, 12), (0, 20)],
        [(5, 0), (15, 0), (20, 9), (15, 18), (5, 18), (0, 9)],
    ]
    hub = [(pick([0, 4]), 0), (20, 0), (20, 6), (12, 6), (pick([8, 12]), 20)]
    return {
        "block": lambda: box(x, y, z),
        "prism": lambda: prism(pick(outlines), z),
        "drafted": lambda: prism(pick(outlines), z, pick([3, 5, 10])),
        "rounded": lambda: rounded(x, y, z, pick([2, 3, 5])),
        "bracket": lambda: box(x, y, z).plus(box(pick([4, 10]), pick([y, 12]), 25)),
        "boss": lambda: box(x, y, z).plus(pick([box(10, 8, 20).at(8, 6, 0), cylinder(pick([3, 5]), 20).at(15, y / 2, 0)])),
        "pocket": lambda: box(x, y, 12).minus(pick([box(x - 10, y - 10, 8), rounded(x - 10, y - 10, 8, 3)]).at(5, 5, 4)),
        "drilled": lambda: box(x, y, z).minus(cylinder(pick([2, 4]), z).at(pick([0, 8, 15]), y / 2, 0)),
        "slotted": lambda: box(x, y, 12).minus(box(8, y, 6).at(10, pick([0, 8]), 6)),
        "hub": lambda: turned([*hub, (hub[0][0], 20)], pick([360, 360, 270, 90])),
        "tee": lambda: cylinder(10, 40).at(0, 0, -20).plus(cylinder(pick([4, 6, 8]), 25).tilted(pick([90, 90, 60]))),
        "cross bore": lambda: cylinder(10, 30).minus(cylinder(pick([3, 5]), 30).tilted(90).at(pick([0, 2]), 15, 15)),
        "slanted post": lambda: box(x, 40, 10).plus(cylinder(4, 25).tilted(pick([15, 30])).at(15, 25, 5)),
        "dome": lambda: pick([box(x, 30, 10).plus(sphere(8).at(15, 15, pick([8, 10]))), sphere(12).minus(cylinder(4, 30).at(0, 0, -15))]),
        "flat": lambda: cylinder(10, 20).minus(box(30, 30, 20).at(pick([0, 6]), -15, pick([0, 10]))),
        "gusset": lambda: box(x, 30, z).plus(prism([(0, 0), (pick([10, 18]), 0), (pick([0, 4]), 12)], 6).tilted(90).at(6, 18, z)),
        "notch": lambda: box(x, 30, 16).minus(prism([(0, 0), (pick([4, 9]), -10), (18, 0)], 12).tilted(90).at(6, 21, 16)),
        "lying boss": lambda: box(x, 30, z).plus(cylinder(8, 14).tilted(90).at(15, 22, z + pick([-3, 0, 4]))),
        "leaning rib": lambda: box(x, 40, 10).plus(box(12, 6, 20).tilted(pick([10, 30])).at(9, 20, 4)),
        "rib": lambda: cylinder(10, 20).plus(box(25, 6, pick([12, 20])).at(0, -3, 0)),
    }


def cosine(shape: Any, edge: Any, point: Any) -> float:
    """Of the angle between the normals at an edge, or 1 at a seam."""
    faces = [face for face in shape.faces() if any(edge.is_same(side) for side in face.edges())]
    return faces[0].normal_at(point).dot(faces[-1].normal_at(point))


def free_corners(shape: Any, edges: list[Any], kind: str) -> list[Point]:
    meeting: dict[Point, list[Any]] = {}
    for edge in edges:
        for vertex in edge.vertices():
            meeting.setdefault(tuple(round(value, 4) for value in vertex), []).append(edge)

    def is_free(at: Point, met: list[Any]) -> bool:
        cosines = [cosine(shape, edge, occ.Vector(at)) for edge in met]
        is_uneven = len(met) > 2 or max(cosines) - min(cosines) > 0.01
        return sorted(edge.is_interior for edge in met) == [False, True] or kind == "chamfer" and is_uneven

    return [at for at, met in meeting.items() if is_free(at, met)]


def meshed(shape: Any) -> tuple[Mesh, np.ndarray]:
    """With which triangles lie on splines."""
    BRepMesh_IncrementalMesh(shape.wrapped, TOLERANCE, False, 0.2, False)
    corners, on_spline = [], []
    for face in shape.faces():
        points, triangles = face.tessellate(1)
        corners += [tuple(points[corner]) for triangle in triangles for corner in triangle]
        on_spline += [face.geom_type == occ.GeomType.BSPLINE] * len(triangles)
    return soup(np.array(corners)), np.array(on_spline)


def soup(corners: np.ndarray) -> Mesh:
    return corners, np.arange(len(corners), dtype=np.int64).reshape(-1, 3)


def case(seed: int, results: Any) -> None:
    """Sends the case as failed, and again once OpenCASCADE has a valid result. It may crash in between."""
    chance = random.Random(seed)
    solid = chance.choice(list(parts(chance.choice).values()))()
    sharp = [edge for edge in solid.shape.edges() if cosine(solid.shape, edge, edge.position_at(0.43)) < 0.9999]
    of_face = chance.choice(solid.shape.faces()).edges()
    round_face = [edge for edge in sharp if any(edge.is_same(side) for side in of_face)]
    concave = [edge for edge in sharp if edge.is_interior]
    edges = chance.choice([[chance.choice(sharp)], chance.sample(sharp, min(3, len(sharp))), round_face or sharp, concave or sharp, sharp])
    kind, size = chance.choice(["fillet", "fillet", "chamfer"]), chance.choice(SIZES)
    places = [tuple(round(value, 6) + 0 for value in edge.position_at(0.43)) for edge in edges]
    choice = "all" if edges is sharp else " + ".join(f"all.nearest({place})" for place in places)
    blended = f"{{ let all = {solid.text}.edges(); ({choice}).{kind}({size}) }}"
    found = Case(solid.text, blended, None, np.array([]), 0, free_corners(solid.shape, edges, kind), size)
    results.send(found)
    try:
        result = getattr(occ, kind)(edges, size)
        if result.is_valid and len(result.solids()) == 1:
            mesh, on_spline = meshed(result)
            results.send(found._replace(mesh=mesh, on_spline=on_spline, volume=result.volume))
    except Exception:
        pass


def of_opencascade(seed: int) -> Case:
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=case, args=(seed, theirs))
    process.start()
    found = ours.recv()
    theirs.close()
    with contextlib.suppress(EOFError):
        found = ours.recv() if ours.poll(SECONDS) else found
    process.kill()
    return found


def built(cagd: str, solid: str, path: Path) -> tuple[dict[str, Any] | None, str]:
    """The measures of a solid unless it is refused, and the messages."""
    command = [cagd, "build", "-", "-o", str(path), f"--tolerance={TOLERANCE}", "--message-format=short"]
    ran = subprocess.run(command, input=f"part p = {solid};", text=True, capture_output=True, timeout=SECONDS)
    if ran.returncode:
        return None, ran.stderr.strip()
    measures = json.loads(subprocess.run([cagd, "info", str(path), "--json"], capture_output=True, check=True).stdout)
    return {**measures, "closed": stl.is_closed(stl.read(path))}, ran.stderr.strip()


def verdict(cagd: str, found: Case, path: Path) -> tuple[str, str]:
    before, _ = built(cagd, found.part, path)
    after, messages = built(cagd, found.blended, path)
    if after is None or before is None:
        return "refused", messages
    if messages or not after["closed"] or any(after[key] != before[key] for key in ("shells", "genus")):
        return "wrong", messages or "its topology has changed"
    ours = soup(stl.read(path).astype(float).reshape(-1, 3))
    if (at := crack(ours)) is not None:
        return "wrong", f"a crack or a fin at {at.round(2).tolist()}"
    if found.mesh is None:
        return "built", ""
    excess = abs(after["volume"] - found.volume) - TOLERANCE * after["area"] - len(found.corners) * found.size**3
    if excess > 0:
        spline_area = igl.doublearea(*found.mesh)[found.on_spline].sum() / 2
        outcome = "wrong" if excess > SPLINES * found.size * spline_area else "differs"
        return outcome, f"volume {after['volume']:.3f}, not {found.volume:.3f}, from {before['volume']:.3f}"
    points, distances = strays(ours, found.mesh, found)
    is_bound = np.ones(len(points), dtype=bool)
    for corner in found.corners:
        is_bound &= np.linalg.norm(points - corner, axis=1) > CORNER * found.size
    if is_bound.any():
        worst = np.argmax(distances * is_bound)
        return "differs", f"{distances[worst]:.3f} from OpenCASCADE at {points[worst].round(2).tolist()}"
    return "other corners" if len(points) else "built", ""


def crack(mesh: Mesh) -> np.ndarray | None:
    """A place where two triangles lie back to back, and are wider than the tolerance."""
    points, joined = np.unique(mesh[0], axis=0, return_inverse=True)
    triangles = joined.reshape(-1, 3).astype(np.int64)
    a, b, c = points[triangles].transpose(1, 0, 2)
    areas = np.cross(b - a, c - a)
    sizes = np.linalg.norm(areas, axis=1)
    normals = areas / sizes[:, None] * (sizes > TOLERANCE * np.linalg.norm([b - a, c - b, a - c], axis=2).max(axis=0))[:, None]
    cosines = np.einsum("ij,ikj->ik", normals, normals[igl.triangle_triangle_adjacency(triangles)[0]])
    return next(iter(a[cosines.min(axis=1) < -0.9999]), None)


def strays(ours: Mesh, theirs: Mesh, found: Case) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the triangles of each mesh that are too far from the other, and how far."""
    centers = [points[triangles].mean(axis=1) for points, triangles in (ours, theirs)]
    there, nearest, _ = igl.point_mesh_squared_distance(centers[0], *theirs)
    back, _, _ = igl.point_mesh_squared_distance(centers[1], *ours)
    distances = np.sqrt(np.concatenate([there, back]))
    is_far = distances > APART + SPLINES * found.size * np.concatenate([found.on_spline[nearest], found.on_spline])
    return np.concatenate(centers)[is_far], distances[is_far]


def main() -> None:
    cagd, first, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    tally: Counter[tuple[str, bool]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            found = of_opencascade(seed)
            outcome, why = verdict(cagd, found, Path(folder) / "part.stl")
            tally[outcome, found.mesh is not None] += 1
            if outcome in ("wrong", "differs") or outcome == "refused" and found.mesh is not None:
                print(f"{seed} {outcome}: {why}\n    {found.blended}", flush=True)
    ours, other, differ, wrong = (tally[outcome, True] + tally[outcome, False] for outcome in ("built", "other corners", "differs", "wrong"))
    theirs = sum(number for (_, is_valid), number in tally.items() if is_valid)
    print(f"of {count}: cagd built {ours + other + differ} and OpenCASCADE {theirs}.")
    print(f"{tally['built', True]} agree, {other} differ only by the shape of their corners, {differ} differ elsewhere, and {wrong} are wrong.")
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
