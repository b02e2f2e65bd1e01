"""Reads cagd's 3MF with lib3mf, and its OBJ and PLY with trimesh. Usage: read-back.py CAGD"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import lib3mf
import numpy as np
import trimesh

NAME = 'a "b" <c> & ../d\n零件 end_header'
SCENE = f"""
let brick = box(1, 2, 3);
part wall = group([brick.translate(x: 5).named({json.dumps(NAME, ensure_ascii=False)}), brick.rotate_z(90deg).translate(y: 9)]).color("red");
part mirrored = brick.mirror((1, 0, 0)).scale((2, 1, 1)).translate(z: 10);
part pair = (box(2, 2, 2).color("#00ff0080") + box(2, 2, 2).translate(x: 2).color("blue")).translate(z: -20);
"""
VOLUMES = {"wall": 12, "mirrored": 12, "pair": 16}
BOUNDS = {"wall": [[-2, 0, 0], [6, 10, 3]], "mirrored": [[-2, 0, 10], [0, 2, 13]], "pair": [[0, 0, -20], [4, 2, -18]]}
COLOURS = {(255, 0, 0, 255), (0, 255, 0, 128), (0, 0, 255, 255)}


def each(iterator, current):
    while iterator.MoveNext():
        yield getattr(iterator, current)()


def read_3mf(path):
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    assert reader.GetWarningCount() == 0 and model.GetUnit() == lib3mf.ModelUnit.MilliMeter
    for mesh in each(model.GetMeshObjects(), "GetCurrentMeshObject"):
        assert mesh.GetType() == lib3mf.ObjectType.Surface or mesh.IsManifoldAndOriented()
    return model


def placed(model, use):
    """The meshes of a build item or component, where it puts them."""
    resource = use.GetObjectResource()
    if resource.IsMeshObject():
        mesh = model.GetMeshObjectByID(resource.GetResourceID())
        points, faces = [v.Coordinates[:] for v in mesh.GetVertices()], [t.Indices[:] for t in mesh.GetTriangleIndices()]
        meshes = [trimesh.Trimesh(points, faces, process=False)]
    else:
        group = model.GetComponentsObjectByID(resource.GetResourceID())
        meshes = [mesh for k in range(group.GetComponentCount()) for mesh in placed(model, group.GetComponent(k))]
    transform = use.GetObjectTransform() if isinstance(use, lib3mf.BuildItem) else use.GetTransform()
    matrix = np.vstack([np.array([row[:] for row in transform.Fields]).T, [0, 0, 0, 1]])
    return [mesh.apply_transform(matrix) for mesh in meshes]


with tempfile.TemporaryDirectory() as folder:
    out = {kind: Path(folder, f"out.{kind}") for kind in ["3mf", "obj", "ply"]}
    subprocess.run([sys.argv[1], "build", "-", *(f"-o{path}" for path in out.values())], input=SCENE.encode(), check=True)

    model = read_3mf(out["3mf"])
    parts = {item.GetObjectResource().GetName(): placed(model, item) for item in each(model.GetBuildItems(), "GetCurrent")}
    assert list(parts) == list(VOLUMES)
    for name, meshes in parts.items():
        whole = trimesh.util.concatenate(meshes)
        assert np.isclose(whole.volume, VOLUMES[name]) and np.allclose(whole.bounds, BOUNDS[name]), name
    meshes = list(each(model.GetMeshObjects(), "GetCurrentMeshObject"))
    assert [mesh.GetName() for mesh in meshes] == list(VOLUMES)
    members = [meshes[0].GetTriangleSet(k) for k in range(meshes[0].GetTriangleSetCount())]
    assert [(member.GetName(), len(member.GetTriangleList())) for member in members] == [(NAME, 12), ("wall", 12)]
    colours = set()
    for paint in (paint for mesh in meshes for paint in mesh.GetAllTriangleProperties() if paint.ResourceID):
        group = model.GetColorGroupByID(paint.ResourceID)
        assert group.GetCount() == 1
        colour = group.GetColor(paint.PropertyIDs[0])
        colours.add((colour.Red, colour.Green, colour.Blue, colour.Alpha))
    assert colours == COLOURS, colours

    for kind in ["obj", "ply"]:
        mesh = trimesh.load(out[kind], force="mesh", process=False)
        assert np.isclose(mesh.volume, sum(VOLUMES.values())) and np.allclose(mesh.bounds, [[-2, 0, -20], [6, 10, 13]])
    assert COLOURS < set(map(tuple, mesh.visual.face_colors))
    painted = trimesh.load(out["obj"]).geometry.values()
    assert {colour[:3] for colour in COLOURS} < {tuple(mesh.visual.material.diffuse[:3]) for mesh in painted}

    for scene in sorted(Path(__file__).parent.parent.glob("tests/gltf/*.cagd")):
        subprocess.run([sys.argv[1], "build", scene, "-o", out["3mf"]], check=True)
        read_3mf(out["3mf"])
print("3MF, OBJ and PLY: ok")
