#!/usr/bin/env python3
"""Checks STEP against OpenCASCADE, both ways: step.py CAGD.

Each example's file must be valid there, and read back into cagd as the same solid. Solids that OpenCASCADE writes, as they
are and as NURBS in inches, must read with the volume that it gives them. Curves must have their lengths there.
"""

from __future__ import annotations

import json
import math
import multiprocessing
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCone, BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeSphere, BRepPrimAPI_MakeTorus
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.Interface import Interface_Static
from OCP.Message import Message, Message_Gravity
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Reader, STEPControl_Writer

CAGD = sys.argv[1]
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
TOLERANCE = 0.01


def cagd(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([CAGD, *map(str, arguments)], capture_output=True, text=True)


def of_example(scene: Path) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "out.step"
        built = cagd("build", scene, "-o", path)
        if built.returncode or "for a curved face" in built.stderr:
            return f"{scene.name}: {built.stderr}"
        reader = STEPControl_Reader()
        reader.ReadFile(str(path))
        if not reader.TransferRoots() or not BRepCheck_Analyzer(reader.OneShape()).IsValid():
            return f"{scene.name}: OpenCASCADE finds it invalid"
        compared = cagd("diff", scene, path, "-o", Path(folder) / "diff.glb")
        return f"{scene.name}: {compared.stdout}{compared.stderr}" if compared.returncode else None


def solids() -> dict[str, Any]:
    across = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(-20, 1, 4), gp_Dir(1, 0, 0)), 2, 40).Shape()
    ball, cone = BRepPrimAPI_MakeSphere(9).Shape(), BRepPrimAPI_MakeCone(8, 0, 16).Shape()
    return {
        "torus": BRepPrimAPI_MakeTorus(10, 3).Shape(),
        "bored ball": BRepAlgoAPI_Cut(ball, across).Shape(),
        "bored cone": BRepAlgoAPI_Cut(cone, across).Shape(),
        "tee": BRepAlgoAPI_Fuse(BRepPrimAPI_MakeCylinder(5, 10).Shape(), across).Shape(),
        "hollow ball": BRepAlgoAPI_Cut(ball, BRepPrimAPI_MakeSphere(4).Shape()).Shape(),
    }


def of_solid(name: str, shape: Any, unit: str) -> str | None:
    volume = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, volume, 1e-9)
    with tempfile.TemporaryDirectory() as folder:
        path, writer = Path(folder) / "in.step", STEPControl_Writer()
        Interface_Static.SetCVal_s("write.step.unit", unit)
        writer.Model(True)
        writer.Transfer(BRepBuilderAPI_NurbsConvert(shape, True).Shape() if unit == "INCH" else shape, STEPControl_AsIs)
        writer.Write(str(path))
        ran = cagd("info", path, "--json")
    if ran.stderr:
        return f"{name} in {unit}: {ran.stderr}"
    found = json.loads(ran.stdout)
    is_right = found["closed"] and abs(found["volume"] - volume.Mass()) <= TOLERANCE * found["area"]
    return None if is_right else f"{name} in {unit}: {found}, but the volume is {volume.Mass()}"


def of_curves() -> str | None:
    scene = """part flat = [arc(5, 30deg, -200deg), arc(2).translate(x: 9), polyline([(0, 0), (3, 0), (3, 4)])];
        part coil = helix(3, 8 * pi, 1); part tilted = arc(4, to: 90deg).lift().rotate_x(50deg);"""
    with tempfile.TemporaryDirectory() as folder:
        path, reader, length = Path(folder) / "out.step", STEPControl_Reader(), GProp_GProps()
        subprocess.run([CAGD, "build", "-", "-o", path], input=scene, text=True, check=True)
        reader.ReadFile(str(path))
    reader.TransferRoots()
    BRepGProp.LinearProperties_s(reader.OneShape(), length)
    wanted = 5 * math.radians(230) + 7 + (4 + 10 + 2) * math.pi
    return None if abs(length.Mass() - wanted) < 1e-5 else f"curves: {length.Mass()} mm long, not {wanted}"


def main() -> None:
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    with multiprocessing.get_context("fork").Pool() as pool:
        faults = pool.map(of_example, sorted(EXAMPLES.glob("*.cagd")), chunksize=1)
    faults += [of_solid(name, shape, unit) for name, shape in solids().items() for unit in ["MM", "INCH"]]
    faults.append(of_curves())
    print(f"STEP: {faults.count(None)} of {len(faults)} hold", *filter(None, faults), sep="\n")
    sys.exit(any(faults))


if __name__ == "__main__":
    main()
