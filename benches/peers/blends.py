#!/usr/bin/env python3
"""Fillets and chamfers random edges of random parts, in cagd and in OpenCASCADE: blends.py CAGD FIRST_SEED COUNT.

It needs build123d, NumPy and SciPy. A result of cagd is wrong if it is open or warned of, has other shells or handles than the
part, or misses the volume of a valid result of OpenCASCADE. Where chamfers meet, or a convex edge meets a
concave one alone, each program has its own corner, which may differ by the cube of the size.
It prints what is wrong and both rates, and fails if one is wrong.
"""

from __future__ import annotations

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

import stl

TOLERANCE = 0.002
SIZES = [0.5, 1, 1, 1.5, 2, 2, 3]
SECONDS = 20
LOW = (occ.Align.MIN,) * 3
UPRIGHT = (occ.Align.CENTER, occ.Align.CENTER, occ.Align.MIN)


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
    # None if OpenCASCADE has failed.
    volume: float | None
    # The volume of the corners whose shape each program chooses for itself.
    corners: float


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
        "rib": lambda: cylinder(10, 20).plus(box(25, 6, pick([12, 20])).at(0, -3, 0)),
    }


def is_sharp(shape: Any, edge: Any) -> bool:
    faces = [face for face in shape.faces() if any(edge.is_same(side) for side in face.edges())]
    normals = [face.normal_at(edge.position_at(0.43)) for face in faces]
    return len(normals) == 2 and normals[0].dot(normals[1]) < 0.9999


def free_corners(edges: list[Any], kind: str) -> int:
    """Counts where three chamfers meet, or where one convex edge meets one concave edge alone."""
    meeting: dict[tuple[float, ...], list[bool]] = {}
    for edge in edges:
        for vertex in edge.vertices():
            meeting.setdefault(tuple(round(value, 4) for value in vertex), []).append(edge.is_interior)
    return sum(sorted(kinds) == [False, True] or kind == "chamfer" and len(kinds) > 2 for kinds in meeting.values())


def case(seed: int, results: Any) -> None:
    """Sends the case as failed, and again once OpenCASCADE has a valid result. It may crash in between."""
    chance = random.Random(seed)
    solid = chance.choice(list(parts(chance.choice).values()))()
    sharp = [edge for edge in solid.shape.edges() if is_sharp(solid.shape, edge)]
    of_face = chance.choice(solid.shape.faces()).edges()
    round_face = [edge for edge in sharp if any(edge.is_same(side) for side in of_face)]
    edges = chance.choice([[chance.choice(sharp)], chance.sample(sharp, min(3, len(sharp))), round_face or sharp, sharp])
    kind, size = chance.choice(["fillet", "fillet", "chamfer"]), chance.choice(SIZES)
    places = [tuple(round(value, 6) + 0 for value in edge.position_at(0.43)) for edge in edges]
    choice = "all" if edges is sharp else " + ".join(f"all.nearest({place})" for place in places)
    found = Case(solid.text, f"{{ let all = {solid.text}.edges(); ({choice}).{kind}({size}) }}", None, free_corners(edges, kind) * size**3)
    results.send(found)
    try:
        result = getattr(occ, kind)(edges, size)
        if result.is_valid and len(result.solids()) == 1:
            results.send(found._replace(volume=result.volume))
    except Exception:
        pass


def of_opencascade(seed: int) -> Case:
    ours, theirs = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=case, args=(seed, theirs))
    process.start()
    process.join(SECONDS)
    process.kill()
    found = ours.recv()
    return ours.recv() if ours.poll() else found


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
    miss = 0 if found.volume is None else abs(after["volume"] - found.volume) - TOLERANCE * after["area"]
    if 0 < miss <= found.corners:
        return "other corners", ""
    if miss > 0:
        return "wrong", f"volume {after['volume']:.3f}, not {found.volume:.3f}, from {before['volume']:.3f}"
    return "built", ""


def main() -> None:
    cagd, first, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    tally: Counter[tuple[str, bool]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            found = of_opencascade(seed)
            outcome, why = verdict(cagd, found, Path(folder) / "part.stl")
            tally[outcome, found.volume is not None] += 1
            if outcome == "wrong" or outcome == "refused" and found.volume is not None:
                print(f"{seed} {outcome}: {why}\n    {found.blended}", flush=True)
    ours, other, wrong = (tally[outcome, True] + tally[outcome, False] for outcome in ("built", "other corners", "wrong"))
    theirs = sum(number for (_, is_valid), number in tally.items() if is_valid)
    print(f"of {count}: cagd built {ours + other} and OpenCASCADE {theirs}.")
    print(f"{tally['built', True]} agree, {other} differ only by the shape of their corners, and {wrong} are wrong.")
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
