#!/usr/bin/env python3
"""Times STEP in cagd beside OpenCASCADE, and prints the tables of docs/performance.md: step.py CAGD [FILE.step ...].

It needs cadquery-ocp-novtk, and GNU time. Files that are given are read too.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.StlAPI import StlAPI_Writer
from OCP.STEPControl import STEPControl_Reader

SCENES = Path(__file__).resolve().parent / "scenes"
PARTS = ["bracket", "tray", "tee", "hub", "case", "chamfers"]
# Of 40 holes each. The second makes a file of 50 MB.
ROWS = [75, 750]
TOLERANCE = 0.01


def median(work: Callable[[], object], output: Path, runs: int = 7) -> float:
    def seconds() -> float:
        output.unlink(missing_ok=True)
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(seconds() for _ in range(runs))


def build(source: Path, output: Path, *flags: str, runs: int = 7) -> float:
    return median(lambda: subprocess.run([sys.argv[1], "build", source, "-o", output, *flags], check=True), output, runs)


def opencascade(source: Path, output: Path) -> None:
    reader, writer = STEPControl_Reader(), StlAPI_Writer()
    reader.ReadFile(str(source))
    reader.TransferRoots()
    shape = reader.OneShape()
    BRepMesh_IncrementalMesh(shape, TOLERANCE, False, 0.5, True)
    writer.ASCIIMode = False
    writer.Write(shape, str(output))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stl = folder / "out.stl"
        print("| part | to STL | to STEP | times as long |\n|---|--:|--:|--:|")
        for part in PARTS:
            mesh, exact = (build(SCENES / f"{part}.cagd", output) for output in (stl, folder / f"{part}.step"))
            print(f"| {part} | {mesh:.3g} | {exact:.3g} | {exact / mesh:.1f} |")
        print("\n| file | cagd | OpenCASCADE | times faster |\n|---|--:|--:|--:|")
        for source in [*(folder / f"{part}.step" for part in PARTS), *map(Path, sys.argv[2:])]:
            ours, theirs = build(source, stl), median(lambda: opencascade(source, stl), stl)
            print(f"| {source.stem} | {ours:.3g} | {theirs:.3g} | {theirs / ours:.1f} |")
        print("\n| holes | MB of STEP | seconds | MB of memory |\n|--:|--:|--:|--:|")
        for rows in ROWS:
            plate = folder / "plate.step"
            build(SCENES / "plate.cagd", plate, f"-Drows={rows}", runs=1)
            ran = subprocess.run(["time", "-f", "%e %M", sys.argv[1], "build", plate, "-o", stl], capture_output=True, text=True, check=True)
            seconds, kilobytes = ran.stderr.split()[-2:]
            print(f"| {40 * rows:,} | {plate.stat().st_size / 1e6:.0f} | {seconds} | {int(kilobytes) / 1000:.0f} |")


if __name__ == "__main__":
    main()
