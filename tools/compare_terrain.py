#!/usr/bin/env python3
"""Times a terrain of a million lidar points beside startinpy's, builds one of 20 million within a budget,
and times an edit in that beside the same edit in a terrain of a thousand points.

    pip install shapely startinpy "laspy[lazrs]"
    tools/compare_terrain.py /path/to/corpus/terrain /tmp/terrain

The points are those of the Delft tiles in the order of their files, repeated side by side. The folder
needs 2 GB.
"""
import argparse
import json
import statistics
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import laspy
import numpy
import startinpy
from timing import TIMER, build, in_turns, run, seconds

TILES = ["delft_ahn3_west.laz", "delft_ahn3_east.laz"]
COPIES_IN_A_ROW = 5
EDITS = 41


def write_points(corpus: Path, path: Path, count: int, every: int = 1) -> None:
    tiles = [laspy.read(corpus / name) for name in TILES]
    one = numpy.vstack([numpy.column_stack([tile.X, tile.Y, tile.Z]) for tile in tiles])[::every]
    size = one.max(axis=0) - one.min(axis=0) + 1
    header = laspy.LasHeader(point_format=0)
    header.scales, header.offsets = tiles[0].header.scales, tiles[0].header.offsets
    with laspy.open(path, mode="w", header=header) as writer:
        for copy, done in enumerate(range(0, count, len(one))):
            points = one[: count - done] + size * [copy % COPIES_IN_A_ROW, copy // COPIES_IN_A_ROW, 0]
            record = laspy.ScaleAwarePointRecord.zeros(len(points), header=header)
            record.X, record.Y, record.Z = points.T
            writer.write_points(record)


def compare_building(path: Path, rounds: int) -> None:
    points = laspy.read(path).xyz
    times = in_turns(rounds, ["terrain", path], lambda: {"peer": seconds(lambda: startinpy.DT().insert(points))})
    print(f"{len(points):,} points: {times['ours']:.3f} s, startinpy {times['peer']:.3f} s, {times['peer'] / times['ours']:.2f} times as fast")


def compare_edits(stores: list[Path]) -> None:
    """Each edit is at another place within the first tile, in a process of its own."""
    places = [(f"{84850.0005 + 2.3 * edit:.4f}", f"{447480.0003 + 2.9 * edit:.4f}") for edit in range(EDITS)]
    runs = [[json.loads(subprocess.check_output([TIMER, "edit", store, *place])) for store in stores] for place in places]
    for clock, what in [("cpu", "one edit, CPU time"), ("clock", "one edit, on the clock"), ("finding", "finding its face")]:
        small, large = (statistics.median(run[clock] for run in column) for column in zip(*runs))
        print(f"{what}: {small * 1e3:.2f} ms and {large * 1e3:.2f} ms, {large / small:.2f} times as much")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--memory", default="256M")
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    small, million, large = (arguments.folder / f"{name}.las" for name in ("small", "million", "large"))
    # A child's peak memory starts at that of its parent, so this process stays small until the stores are built.
    with ProcessPoolExecutor(1) as pool:
        for path, count, every in [(small, 1000, 848), (million, 1_000_000, 1), (large, 20_000_000, 1)]:
            if not path.exists():
                pool.submit(write_points, arguments.corpus, path, count, every).result()
    stores = [path.with_suffix(".topo") for path in (small, large)]
    for store in stores:
        store.unlink(missing_ok=True)
        usage = run("terrain", store, store.with_suffix(".las"), f"--memory={arguments.memory}")
        print(f"{store.stem}: {usage}, a store of {store.stat().st_size / 1e6:.1f} MB")
    compare_edits(stores)
    compare_building(million, arguments.rounds)


if __name__ == "__main__":
    main()
