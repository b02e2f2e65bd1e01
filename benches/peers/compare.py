#!/usr/bin/env python3
"""Runs cagd and its peers in turn on the same work, and prints the tables of docs/performance.md.

The peers are installed under target/peers, but for OpenSCAD, which comes from the system's packages. Linux only.
"""

import argparse
import math
import os
import random
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
WORK = ROOT / "target/peers"
OURS, THEIRS = WORK / "ours.stl", WORK / "peer.stl"
# The exit status of `timeout`.
TIMED_OUT = 124
# A run of fewer seconds is timed again by itself.
BRIEF = 0.1
PACKAGES = ["numpy", "scipy", "manifold3d==4.0.*", "cadquery-ocp-novtk==8.0.*", "scikit-image", "build123d==0.14.*"]


class Run(NamedTuple):
    seconds: float
    megabytes: float


class Contest(NamedTuple):
    scene: list
    peer: str
    # The fastest of these counts.
    commands: list
    distance: Callable


def install():
    WORK.mkdir(parents=True, exist_ok=True)
    if not (WORK / "python").exists():
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", WORK / "python", *PACKAGES], check=True)
    sys.path.insert(0, str(WORK / "python"))
    os.environ["PYTHONPATH"] = str(WORK / "python")
    subprocess.run(["cargo", "build", "-q", "--release", "--target-dir", WORK], cwd=HERE / "fidget", check=True)
    if not (shutil.which("openscad") and shutil.which("time")):
        sudo = ["sudo"] if os.geteuid() else []
        subprocess.run([*sudo, "apt-get", "install", "-qy", "--no-install-recommends", "openscad", "time"], check=True, stdout=sys.stderr)


def unwrapped(command: list) -> float:
    """The seconds of a command without GNU time, whose own start takes most of a millisecond."""
    for output in {OURS, THEIRS}.intersection(command):
        output.unlink(missing_ok=True)
    start = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - start


def run(command, limit=math.inf):
    """A peer that prints a number has timed itself. One that takes longer than `limit` is stopped."""
    # Freeing a large file takes time that would be charged to whoever replaces it.
    for output in {OURS, THEIRS}.intersection(command):
        output.unlink(missing_ok=True)
    guard = ["timeout", str(limit)] if limit < math.inf else []
    start = time.perf_counter()
    ran = subprocess.run([*guard, "time", "-f", "%M", *command], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if guard and ran.returncode == TIMED_OUT:
        return Run(math.inf, math.nan)
    if ran.returncode:
        sys.exit(f"{command} failed:\n{ran.stderr}")
    if not ran.stdout and seconds < BRIEF:
        seconds = unwrapped(command)
    return Run(float(ran.stdout or seconds), int(ran.stderr.split()[-1]) / 1000)


def fastest(commands):
    best, least = commands[0], math.inf
    for command in commands if commands[1:] else []:
        if (seconds := run(command, least).seconds) < least:
            best, least = command, seconds
    return best


def in_turn(commands, runs):
    """The median of each command."""
    rounds = [[run(command) for command in commands] for _ in range(runs)]
    return [Run(*map(statistics.median, zip(*runs))) for runs in zip(*rounds)]


def contests(teapot):
    import shapes

    def python(scene):
        return [[sys.executable, HERE / "peers.py", scene, THEIRS, teapot or ""]]

    def fidget(scene):
        return [[WORK / "release/fidget-peer", scene, engine, THEIRS] for engine in ["jit", "vm"]]

    openscad = ["openscad", "-q", "--export-format", "binstl", "-o", THEIRS, HERE / "scenes/bracket.scad"]
    return {
        "plate": Contest(["plate"], "Manifold", python("plate"), lambda p: shapes.to_plate(p, 0)),
        "sieve": Contest(["sieve"], "Manifold", python("sieve"), lambda p: shapes.to_plate(p, 1)),
        "balls": Contest(["balls"], "Manifold", python("balls"), lambda p: shapes.to_rounds(p, shapes.balls(0))),
        "foam": Contest(["balls", "-Ddisorder=1"], "Manifold", python("foam"), lambda p: shapes.to_rounds(p, shapes.balls(1))),
        "heap": Contest(["heap"], "Manifold", python("heap"), lambda p: shapes.to_rounds(p, shapes.heap())),
        "jumble": Contest(["jumble"], "Manifold", python("jumble"), shapes.to_jumble),
        "menger": Contest(["menger"], "Manifold", python("menger"), shapes.to_menger),
        "teapot": Contest(["teapot", f"-Dpatches={teapot}"], "OpenCASCADE", python("teapot"), lambda p: shapes.to_patches(p, shapes.patches(teapot))),
        "gyroid": Contest(["gyroid"], "Fidget", fidget("gyroid"), shapes.to_gyroid),
        "grid": Contest(["gyroid", "--cell=0.125", "--no-simplify"], "scikit-image", python("grid"), shapes.to_gyroid),
        "lattice": Contest(["lattice"], "Fidget", fidget("lattice"), shapes.to_lattice),
        **{name: Contest([name], "OpenCASCADE", python(name), getattr(shapes, f"to_{name}")) for name in ["tray", "tee", "hub", "block", "case", "chamfers"]},
        "rolled_tray": Contest(["rolled_tray"], "OpenCASCADE", python("tray"), shapes.to_either_tray),
        **{f"rolled_{name}": Contest([f"rolled_{name}"], "OpenCASCADE", python(name), getattr(shapes, f"to_{name}")) for name in ["tee", "hub"]},
        "bracket": Contest(["bracket"], "OpenSCAD", [openscad], shapes.to_bracket),
    }


def judged(path, result, distance):
    import stl

    corners = stl.read(path)
    deviation = abs(distance(stl.samples(corners))).max()
    closed = "yes" if stl.is_closed(corners) else "no"
    return f"{result.seconds:.3g} | {result.megabytes:.0f} | {len(corners):,} | {deviation:.4f} | {closed}"


def compare(chosen, build, runs):
    print("| scene | program | seconds | MB | triangles | deviation | closed | times faster |\n|---|---|--:|--:|--:|--:|---|--:|")
    for name, (scene, peer, commands, distance) in chosen.items():
        ours, theirs = in_turn([build(*scene), fastest(commands)], runs)
        print(f"| {name} | cagd | {judged(OURS, ours, distance)} | **{theirs.seconds / ours.seconds:.1f}** |")
        print(f"| | {peer} | {judged(THEIRS, theirs, distance)} | |", flush=True)


def scale(chosen, build, runs):
    changes = [(name, "one thread", "-j2", "-j1") for name in ["balls", "teapot", "gyroid", "lattice"]] + [
        ("plate", "10 times the holes", "-Drows=40", "-Drows=400"),
        ("chamfers", "10 times the edges", "-Drows=10", "-Drows=100"),
        ("balls", "10 times the balls", "-Dlayers=3", "-Dlayers=30"),
        ("lattice", "10 times the struts", "-Dlayers=3", "-Dlayers=27"),
        ("teapot", "10 times the triangles", "--tolerance=0.001", "--tolerance=0.0001"),
        ("gyroid", "half the cell", "--cell=0.25", "--cell=0.125"),
    ]
    print("\n| scene | change | time | memory |\n|---|---|--:|--:|")
    for name, change, *flags in (row for row in changes if row[0] in chosen):
        before, after = in_turn([build(*chosen[name].scene, flag) for flag in flags], runs)
        print(f"| {name} | {change} | × {after.seconds / before.seconds:.2f} | × {after.megabytes / before.megabytes:.1f} |", flush=True)


def check(cagd, runs):
    pick = random.Random(1).choice
    solids = ["box(1, 2, 3)", "sphere(2)", "cylinder(0.5, 3)", "cylinder(radius: 1, height: 2 * 3)"]
    moves = [".translate(x: 1.5)", ".translate(y: -2, z: 1 + 2)", ".rotate_z(30deg)", ".rotate_x(-5deg)", ".scale(2)"]
    scenes = {
        "one shape": lambda k: f"box({k % 9 + 1}, 2, 3)",
        "four shapes": lambda k: f"(box({k % 9 + 1}, 2, 3) - cylinder(0.5, 3)).translate(x: {k} * 1.5)",
        "six shapes, in random forms": lambda k: f"({pick(solids)}{pick(moves)} {pick('+-&')} {pick(solids)}{pick(moves)}){pick(moves)}",
    }
    print("\n| each line makes | seconds |\n|---|--:|")
    for name, shape in scenes.items():
        lines = [f"let s{k} = {shape(k)};" for k in range(9999)]
        (WORK / "long.cagd").write_text("\n".join([*lines, f"part all = group([{', '.join(f's{k}' for k in range(9999))}]);"]))
        print(f"| {name} | {in_turn([[cagd, 'check', WORK / 'long.cagd']], runs)[0].seconds:.3f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the scenes to run; all by default")
    parser.add_argument("--teapot", type=os.path.abspath, help="Newell's teapot as a .bpt file; without it that scene is left out")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--cagd", help="a binary to use, in place of a fresh release build")
    options = parser.parse_args()
    install()
    if not options.cagd:
        subprocess.run(["cargo", "build", "-q", "--release"], cwd=ROOT, check=True)
    cagd, known = options.cagd or ROOT / "target/release/cagd", contests(options.teapot)
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no scene {unknown.pop()}; choose from {', '.join(known)}")
    chosen = {name: known[name] for name in options.names or known if options.teapot or name != "teapot"}

    def build(scene, *flags):
        return [cagd, "build", HERE / f"scenes/{scene}.cagd", "-o", OURS, *flags]

    compare(chosen, build, options.runs)
    scale(chosen, build, options.runs)
    check(cagd, options.runs)


if __name__ == "__main__":
    main()
