"""Has ezdxf write random DXF drawings, and holds what cagd reads against shapely. Usage: drawings.py CAGD [COUNT]"""

import functools
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import ezdxf
import ezdxf.disassemble
import ezdxf.path
import numpy as np
import shapely
from ezdxf.entities import DXFGraphic
from ezdxf.layouts import BaseLayout
from scipy.interpolate import BSpline

SAG = 1e-4
MIRRORED = {"extrusion": (0, 0, -1)}
MILLIMETRES = {1: 25.4, 4: 1.0, 5: 10.0}


def star(rng: random.Random, count: int) -> list[tuple[float, float]]:
    spokes = [(rng.uniform(6, 9), math.tau * k / count) for k in range(count)]
    return [(radius * math.cos(angle), radius * math.sin(angle)) for radius, angle in spokes]


def bulged(rng: random.Random) -> list[tuple[float, float, float]]:
    return [(x, y, rng.choice([0, 0.3, -0.2])) for x, y in star(rng, 5)]


def edged_hatch(layout: BaseLayout, rng: random.Random) -> DXFGraphic:
    hatch = layout.add_hatch()
    edges = hatch.paths.add_edge_path()
    is_ccw = rng.random() < 0.5
    if rng.random() < 0.5:
        edges.add_arc((0, 0), 8, 20, 250, ccw=is_ccw)
    else:
        edges.add_ellipse((0, 0), (7, 3), 0.5, 20, 250, ccw=is_ccw)
    edges.add_line(edges.edges[0].real_end_point, edges.edges[0].real_start_point)
    hatch.paths.add_polyline_path([(-1, 1, 1), (-2, 1, 1)])
    return hatch


def closed_spline(layout: BaseLayout, rng: random.Random) -> DXFGraphic:
    spline = layout.add_spline()
    spline.set_closed_rational([(x, y, 0) for x, y in star(rng, 7)], [rng.uniform(0.5, 2) for _ in range(7)])
    return spline


def fitted_spline(layout: BaseLayout, rng: random.Random) -> DXFGraphic:
    points = star(rng, 6)
    spline = layout.add_spline(points + points[:1])
    if rng.random() < 0.5:
        spline.dxf.start_tangent, spline.dxf.end_tangent = (0, 1), (0, 1)
    return spline


Maker = Callable[[BaseLayout, random.Random], DXFGraphic]
OF_RELEASE_12: list[Maker] = [
    lambda layout, rng: layout.add_circle((1, 0), rng.uniform(2, 8), dxfattribs=MIRRORED),
    lambda layout, rng: layout.add_polyline2d(bulged(rng), format="xyb", close=True),
    lambda layout, rng: layout.add_polyline2d(bulged(rng), format="xyb", close=True, dxfattribs=MIRRORED),
    lambda layout, rng: layout.add_solid([(0, 0), (5, 0), (1, 4), (6, rng.uniform(3, 7))]),
]
LATER: list[Maker] = [
    lambda layout, rng: layout.add_lwpolyline(bulged(rng), format="xyb", close=True, dxfattribs=MIRRORED),
    lambda layout, rng: layout.add_ellipse((1, 1), (6, 3), rng.uniform(0.2, 1), dxfattribs=MIRRORED),
    edged_hatch,
    closed_spline,
    fitted_spline,
]


def area_of(entity: DXFGraphic) -> shapely.Geometry:
    if entity.dxftype() == "SPLINE" and entity.closed:
        # ezdxf follows a periodic spline beyond its domain.
        weights = np.array(entity.weights)[:, None]
        curve = BSpline(entity.knots, np.hstack([np.array(list(entity.control_points))[:, :2] * weights, weights]), 3)
        points = curve(np.linspace(entity.knots[3], entity.knots[-4], 2000))
        return shapely.Polygon(points[:, :2] / points[:, 2:])
    paths = ezdxf.path.from_hatch(entity) if entity.dxftype() == "HATCH" else [ezdxf.path.make_path(entity, segments=64)]
    rings = [shapely.Polygon([(point.x, point.y) for point in path.flattening(SAG)]).buffer(0) for path in paths]
    return functools.reduce(shapely.symmetric_difference, rings)


def check(cagd: str, seed: int, path: Path) -> None:
    rng = random.Random(seed)
    release = rng.choice(["R12", "R2000", "R2007", "R2018"])
    unit = 4 if release == "R12" else rng.choice(list(MILLIMETRES))
    document = ezdxf.new(release, units=unit if release != "R12" else 0)
    space = document.modelspace()
    makers = OF_RELEASE_12 + (LATER if release != "R12" else [])
    for k in range(4):
        inner = document.blocks.new(f"inner{k}", base_point=(1, 2))
        rng.choice(makers)(inner, rng)
        outer = document.blocks.new(f"outer{k}")
        outer.add_blockref(inner.name, (2, 0), {"rotation": rng.uniform(0, 360), **rng.choice([{}, MIRRORED])})
        size = rng.uniform(0.5, 1.5)
        placing = {"xscale": size * rng.choice([1, -1]), "yscale": size, "rotation": rng.uniform(0, 360)}
        space.add_blockref(outer.name, (300 * k, 100), placing).grid((1, rng.randint(1, 2)), (0, 60))
    expected = shapely.union_all([area_of(entity) for entity in ezdxf.disassemble.recursive_decompose(space)])
    # A plate with a hole, in separate lines and arcs of any order.
    plate = [space.add_polyline2d(bulged(rng), format="xyb", close=True) for _ in range(2)]
    plate[1].scale_uniform(0.3)
    expected = expected.union(area_of(plate[0]) - area_of(plate[1]))
    pieces = [piece for polyline in plate for piece in polyline.virtual_entities()]
    rng.shuffle(pieces)
    for polyline in plate:
        space.delete_entity(polyline)
    for piece in pieces:
        space.add_entity(piece)
    document.saveas(path, fmt=rng.choice(["asc", "bin"]))

    scene = f'let r = read_region("{path}"); print(area(r), centroid(r).x, centroid(r).y);'
    said = subprocess.run([cagd, "check", "-", "--deny-warnings"], input=scene, text=True, capture_output=True)
    assert said.returncode == 0, (seed, said.stderr)
    area, x, y = map(float, said.stderr.split())
    scale = MILLIMETRES[unit]
    assert math.isclose(area, expected.area * scale**2, rel_tol=1e-3), (seed, area, expected.area * scale**2)
    assert math.dist((x / scale, y / scale), expected.centroid.coords[0]) < 0.1, (seed, x, y, expected.centroid)


with tempfile.TemporaryDirectory() as folder:
    for seed in range(int(sys.argv[2]) if len(sys.argv) > 2 else 60):
        check(sys.argv[1], seed, Path(folder, "drawing.dxf"))
print("DXF: ok")
