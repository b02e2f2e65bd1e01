#!/usr/bin/env python3
"""Draws the manual's pictures again: draw.py CAGD. It needs Pillow. view.png is a screenshot."""

import io
import subprocess
import sys
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


def draw(name, scene, *flags):
    png = subprocess.run([sys.argv[1], "render", "-", "-o", "-", *flags], input=scene.encode(), stdout=subprocess.PIPE, check=True).stdout
    # A palette makes it a third of the size.
    Image.open(io.BytesIO(png)).quantize(255, dither=Image.Dither.NONE).save(HERE / f"{name}.png", optimize=True)


def last_scene(page):
    return (ROOT / page).read_text().split("```cagd\n")[-1].split("```")[0]


for example in sorted(ROOT.glob("examples/*.cagd")):
    draw(example.stem, example.read_text(), "--size=360x300")
draw("readme", last_scene("README.md"), "--size=600x500")
draw("tutorial", last_scene("docs/tutorial.md"), "--size=480x360", "--view=60,25")
draw("sheet", (ROOT / "examples/caster.cagd").read_text(), "--size=900x720", "--sheet", "--section=x=0")
course = [text.split("```")[0] for text in (ROOT / "docs/splines.md").read_text().split("```cagd\n")[2:5]]
draw("comb", course[0], "--size=480x340", "--view=top", "--controls", "--combs")
draw("net", course[1], "--size=480x340", "--controls")
draw("deformed", course[2], "--size=300x340")
