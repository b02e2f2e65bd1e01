"""Slices cagd's 3MF with PrusaSlicer, and reads the project that it saves. Usage: slice.py CAGD"""

import json
import math
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

TOWER = """
let floor = box(10, 10, 10);
part tower = group([floor.named("low & wide").color("red"), group([floor.translate(z: 10), floor.translate(z: 20).named("top")])]);
"""
# The height and volume of each.
SCENES = {
    TOWER: (30, 3000),
    'part cube = group([box(8, 8, 8).named("inner")]).rotate_z(30deg);': (8, 512),
    "part crossing = group([box(20, 4, 4), box(4, 20, 4)]);": (4, 576),
}


def run(*command: str | Path, given: str = "") -> str:
    done = subprocess.run(command, input=given, text=True, capture_output=True)
    assert done.returncode == 0, (command, done.stdout, done.stderr)
    return done.stdout


with tempfile.TemporaryDirectory() as name:
    model, code, project = (Path(name, file) for file in ["a.3mf", "a.gcode", "project.3mf"])
    slicer = ["prusa-slicer", "--datadir", name, "--layer-height", "0.25", "--first-layer-height", "0.25"]
    for scene, (height, volume) in SCENES.items():
        run(sys.argv[1], "build", "-", "-o", model, "--deny-warnings", given=scene)
        run(*slicer, "--export-gcode", "--output", code, model)
        layers = [float(z) for z in re.findall(r"^;Z:(.*)", code.read_text(), re.MULTILINE)]
        assert max(layers) == height, (scene, max(layers))

        run(*slicer, "--export-3mf", "--output", project, model)
        settings = zipfile.ZipFile(project).read("Metadata/Slic3r_PE_model.config").decode()
        assert settings.count("<object ") == 1, settings
        assert scene != TOWER or 'value="low &amp; wide"' in settings, settings
        summary = json.loads(run(sys.argv[1], "info", project, "--json", "--deny-warnings"))
        assert math.isclose(summary["volume"], volume, rel_tol=1e-5), (scene, summary)
print("PrusaSlicer: ok")
