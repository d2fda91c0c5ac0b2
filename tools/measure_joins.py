#!/usr/bin/env python3
"""Joins generated layers of 500,000 and of 5 million vertices, and prints time and peak memory.

    tools/measure_joins.py /tmp/layers --memory 128M

The layers are kept in the folder for the next run. The joins of a store do not include its import.
"""
import argparse
import math
import random
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import make_parcels
from timing import COMMAND, Usage, build, run

SIZES = (500_000, 5_000_000)


def write_coverage(path: Path, vertices: int) -> None:
    make_parcels.write(path, size=round(math.sqrt(vertices / 20)), wiggles=4)


def write_lines_and_points(path: Path, vertices: int) -> None:
    """A field of points, and for every hundred of them a line across the whole field."""
    chance, side = random.Random(1), 1_000_000
    with open(path, "w", encoding="utf-8") as out:
        for line in range(vertices // 100):
            height = line * side // (vertices // 100)
            points = ", ".join(f"{chance.randrange(side)} {chance.randrange(side)}" for _ in range(97))
            out.write(f"LINESTRING (0 {height}, {side} {height + side // 10})\n")
            out.write(f"MULTIPOINT ({points}, {side // 2} {height + side // 20})\n")


LAYERS: dict[str, Callable[[Path, int], None]] = {"coverage.geojson": write_coverage, "lines.wkt": write_lines_and_points}


def measure(folder: Path, name: str, vertices: int, budget: str) -> dict[str, Usage]:
    file, store, copy = folder / f"{vertices}-{name}", folder / "layer.topo", folder / "copy.topo"
    if not file.exists():
        LAYERS[name](file, vertices)
    store.unlink(missing_ok=True)
    subprocess.run([COMMAND, "import", store, file, budget], check=True, stdout=subprocess.DEVNULL)
    first = min(run("join", shutil.copy(store, copy), budget) for _ in range(2))
    of_file = min(run("join", file, budget) for _ in range(2))
    return {"join of the file": of_file, "first join, with storing": first, "stored join": run("join", copy, budget)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--memory", default="128M")
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    for name in LAYERS:
        small, large = (measure(arguments.folder, name, size, f"--memory={arguments.memory}") for size in SIZES)
        for job in small:
            print(f"{name:<17} {job:<25} {small[job]} | {large[job]} | {large[job].seconds / small[job].seconds:.1f} times")


if __name__ == "__main__":
    main()
