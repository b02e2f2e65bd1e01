"""The benchmark scenes for the peers that Python drives: peers.py SCENE OUTPUT [PATCHES].

It prints the seconds from after the imports until the file is written.
"""

import importlib
import math
import sys
import time
from types import ModuleType
from typing import Any

import numpy as np

import shapes
import stl


def write_manifold(solid, path):
    mesh = solid.to_mesh()
    stl.write(path, mesh.vert_properties[:, :3], mesh.tri_verts)


def drill(manifold, radius):
    return manifold.Manifold.cylinder(7, radius, quality=math.ceil(math.pi / math.acos(1 - 0.01 / radius)))


def plate(manifold, path):
    one = drill(manifold, 3)
    holes = [one.translate((x, y, -1)) for x, y, _ in shapes.holes(0)]
    write_manifold(manifold.Manifold.batch_boolean([manifold.Manifold.cube((400, 400, 5)), *holes], manifold.OpType.Subtract), path)


def sieve(manifold, path):
    holes = [drill(manifold, radius).translate((x, y, -1)) for x, y, radius in shapes.holes(1)]
    tilted = [solid.rotate((20, 0, 35)) for solid in [manifold.Manifold.cube((400, 400, 5)), *holes]]
    write_manifold(manifold.Manifold.batch_boolean(tilted, manifold.OpType.Subtract), path)


def balls(manifold, path, disorder=0):
    # The fewest segments that keep the largest ball within 0.05 mm.
    unit = manifold.Manifold.sphere(1, 40)
    each = [unit.scale([radius] * 3).translate(center) for *center, radius in shapes.balls(disorder)]
    write_manifold(manifold.Manifold.batch_boolean(each, manifold.OpType.Add), path)


def foam(manifold, path):
    balls(manifold, path, 1)


def heap(manifold: ModuleType, path: str) -> None:
    ball = manifold.Manifold.sphere(6, 40)
    write_manifold(manifold.Manifold.batch_boolean([ball.translate(center) for *center, _ in shapes.heap()], manifold.OpType.Add), path)


def jumble(manifold: ModuleType, path: str) -> None:
    # The fewest triangles that keep each within 0.05 mm.
    rod = manifold.Manifold.cylinder(24, 3, quality=18, center=True)
    ring = manifold.Manifold.revolve(manifold.CrossSection.circle(2, 20).translate((8, 0)), 45)
    each = [[rod, ring][k % 2].rotate((tilt, 0, turn)).translate(center) for k, (tilt, turn, *center) in enumerate(shapes.jumble())]
    write_manifold(manifold.Manifold.batch_boolean(each, manifold.OpType.Add), path)


def menger(manifold, path):
    def carpet(side):
        middle = manifold.Manifold.cube((side / 3, side / 3, 100), True)
        if side == 3:
            return middle
        inner = carpet(side / 3)
        around = [inner.translate((x * side / 3, y * side / 3, 0)) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
        return manifold.Manifold.batch_boolean([middle, *around], manifold.OpType.Add)

    bores = carpet(81)
    write_manifold(manifold.Manifold.cube((81, 81, 81), True) - bores - bores.rotate((90, 0, 0)) - bores.rotate((0, 90, 0)), path)


def teapot(ocp, path):
    sewing = ocp.BRepBuilderAPI.BRepBuilderAPI_Sewing(1e-6)
    array = getattr(ocp.TColgp, "TColgp_Array2OfPnt", None) or ocp.collections.Array2_gp_Pnt
    for net in shapes.patches(sys.argv[3]):
        poles = array(1, 4, 1, 4)
        for i, j in np.ndindex(4, 4):
            poles.SetValue(i + 1, j + 1, ocp.gp.gp_Pnt(*net[i, j]))
        sewing.Add(ocp.BRepBuilderAPI.BRepBuilderAPI_MakeFace(ocp.Geom.Geom_BezierSurface(poles), 1e-7).Face())
    sewing.Perform()
    shape, writer = sewing.SewedShape(), ocp.StlAPI.StlAPI_Writer()
    ocp.BRepMesh.BRepMesh_IncrementalMesh(shape, 0.001, False, 0.5, True)
    writer.ASCIIMode = False
    writer.Write(shape, path)


def write_blended(occ: ModuleType, solid: Any, path: str) -> None:
    from OCP.BRepMesh import BRepMesh_IncrementalMesh
    from OCP.StlAPI import StlAPI_Writer

    # build123d's own export takes its tolerance as a share of each edge.
    BRepMesh_IncrementalMesh(solid.wrapped, 0.01, False, 0.5, True)
    writer = StlAPI_Writer()
    writer.ASCIIMode = False
    writer.Write(solid.wrapped, path)


def tray(occ: ModuleType, path: str) -> None:
    solid = occ.Box(40, 30, 10) - occ.Pos(0, 0, 1) * occ.Box(36, 26, 8)
    inner = [edge for edge in solid.edges() if abs(edge.center().X) < 19 and abs(edge.center().Y) < 14 and edge.center().Z < 4]
    write_blended(occ, occ.fillet(inner, 2), path)


def tee(occ: ModuleType, path: str) -> None:
    solid = occ.Cylinder(10, 60) + occ.Pos(0, -15, 0) * occ.Rot(90, 0, 0) * occ.Cylinder(6, 30)
    write_blended(occ, occ.fillet(solid.edges().filter_by(occ.GeomType.BSPLINE), 1.5), path)


def hub(occ: ModuleType, path: str) -> None:
    outline = occ.Plane.XZ * occ.Polygon((4, 0), (20, 0), (20, 6), (12, 6), (12, 20), (4, 20), align=None)
    solid = occ.revolve(outline, occ.Axis.Z)
    write_blended(occ, occ.fillet(solid.edges().filter_by(occ.GeomType.CIRCLE), 1), path)


def block(occ: ModuleType, path: str) -> None:
    solid = occ.Box(40, 30, 20) - occ.Cylinder(5, 20)
    edges = [edge for edge in solid.edges() if edge.geom_type == occ.GeomType.CIRCLE or abs(edge.center().X) > 6 or abs(edge.center().Y) > 6]
    write_blended(occ, occ.fillet(edges, 2), path)


def case(occ: ModuleType, path: str) -> None:
    solid = occ.fillet(occ.Box(40, 30, 20).edges(), 4)
    write_blended(occ, solid - occ.offset(solid, -2), path)


def chamfers(occ: ModuleType, path: str) -> None:
    drills = [occ.Pos(20 * i - 90, 20 * j - 90, 0) * occ.Cylinder(3, 4) for i in range(10) for j in range(10)]
    solid = occ.Box(200, 200, 4) - drills
    write_blended(occ, occ.chamfer(solid.faces().sort_by(occ.Axis.Z)[-1].edges().filter_by(occ.GeomType.CIRCLE), 0.5), path)


def grid(measure, path):
    line = np.linspace(-32, 32, 513, dtype=np.float32)
    (sin, cos), squares = (wave(line * np.float32(math.pi / 10)) for wave in (np.sin, np.cos)), line * line
    field = np.empty((513,) * 3, np.float32)
    for x, layer in enumerate(field):
        wall = np.abs(sin[x] * cos[:, None] + sin[:, None] * cos + sin * cos[x]) - np.float32(0.3)
        np.maximum(wall, np.sqrt(squares[x] + squares[:, None] + squares) - 30, out=layer)
    points, triangles, *_ = measure.marching_cubes(field, 0)
    stl.write(path, points * 0.125 - 32, triangles)


if __name__ == "__main__":
    scene = sys.argv[1]
    libraries = {"teapot": "OCP", "grid": "skimage.measure", **dict.fromkeys(["tray", "tee", "hub", "block", "case", "chamfers"], "build123d")}
    library = importlib.import_module(libraries.get(scene, "manifold3d"))
    getattr(library, "marching_cubes", None)  # scikit-image imports lazily.
    start = time.perf_counter()
    globals()[scene](library, sys.argv[2])
    print(time.perf_counter() - start)
