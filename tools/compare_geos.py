#!/usr/bin/env python3
"""Times topostore's joins beside GEOS's, in turns, and prints the medians and their ratios.

    pip install shapely
    tools/compare_geos.py /path/to/corpus/planar

Times are CPU time, without reading the files. Both sides leave out invalid features, and give the
matrix of every pair that intersects.
"""
import argparse
import csv
import json
import subprocess
import tempfile
from pathlib import Path

import numpy
import shapely

from timing import COMMAND, Times, build, in_turns, seconds

SUFFIXES = {".csv", ".fgb", ".geojson", ".gpkg", ".shp"}
LARGE_POLYGON = 1000


def read(path: Path, keep_invalid: bool = False) -> tuple[list[str], numpy.ndarray]:
    """The ids and the geometries of a file's features."""
    written = subprocess.run([COMMAND, "export", path, "-", "--format", "geojsonl"], capture_output=True, check=True)
    features = [json.loads(line) for line in written.stdout.splitlines()]
    geometries = shapely.from_geojson([feature["geometry"] and json.dumps(feature["geometry"]) for feature in features])
    valid = numpy.flatnonzero(shapely.is_valid(geometries) | keep_invalid)
    return [str(features[index].get("id", index)) for index in valid], geometries[valid]


def geos_self_join(geometries: numpy.ndarray) -> numpy.ndarray:
    shapely.prepare(geometries)
    a, b = shapely.STRtree(geometries).query(geometries)
    return shapely.relate(geometries[a[a < b]], geometries[b[a < b]])


def median_large_pair(geometries: numpy.ndarray) -> list[int]:
    """Of the intersecting pairs of large polygons, the one of median size."""
    sizes = shapely.get_num_coordinates(geometries) * (shapely.get_dimensions(geometries) == 2)
    pairs = shapely.STRtree(geometries).query(geometries, predicate="intersects").T.tolist()
    large = [[a, b] for a, b in pairs if a < b and min(sizes[a], sizes[b]) >= LARGE_POLYGON]
    return sorted(large, key=lambda pair: sizes[pair].sum())[len(large) // 2] if large else []


def compare_self_join(path: Path, rounds: int) -> None:
    ids, geometries = read(path)
    pair = median_large_pair(geometries)

    def geos() -> Times:
        shapely.destroy_prepared(geometries)
        times = {"geos": seconds(lambda: geos_self_join(geometries))}
        return times | ({"geos_pair": seconds(lambda: shapely.relate(*geometries[pair]), 20)} if pair else {})

    times = in_turns(rounds, ["self-join", path, *(ids[index] for index in pair)], geos)
    ratios = [f"{times[job] / times['geos']:.2f}" for job in ("first", "storing")]
    gains = [f"{times['geos'] / times['stored']:.0f}", f"{times['geos_pair'] / times['pair']:.0f}" if pair else ""]
    print(f"| {path.stem} | {times['pairs']:,.0f} | {times['geos'] * 1e3:.1f} ms |", " | ".join(ratios + gains), "|", flush=True)


def compare_points(path: Path, rounds: int) -> None:
    """A million points on a grid over France."""
    grid = [((-5200 + 15 * column) / 1000, (4120 + row) / 100) for column in range(1000) for row in range(1000)]
    points, polygons = shapely.points(grid), read(path)[1]

    def geos() -> Times:
        shapely.destroy_prepared(polygons)
        return {"geos": seconds(lambda: shapely.STRtree(points).query(polygons, predicate="intersects"))}

    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        csv.writer(file).writerows([("x", "y"), *grid])
        file.flush()
        times = in_turns(rounds, ["join", file.name, path], geos)
    print(f"\nA million points in {path.stem}: {times['pairs']:,.0f} pairs in {times['join']:.2f} s,", end=" ")
    print(f"{times['join'] / times['geos']:.2f} of GEOS's {times['geos']:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="every layer in it is joined with itself")
    parser.add_argument("--only", default="", help="only the files with this in their names")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    build()
    print(f"GEOS {shapely.geos_version_string}\n")
    print("| layer | pairs | GEOS | first join ÷ GEOS | with storing ÷ GEOS | GEOS ÷ stored join | GEOS ÷ stored pair |")
    print("|---|---|---|---|---|---|---|")
    files = sorted(path for path in arguments.folder.iterdir() if path.suffix in SUFFIXES and arguments.only in path.name)
    for path in files:
        compare_self_join(path, arguments.rounds)
    for path in files:
        if path.stem == "fr-departements":
            compare_points(path, arguments.rounds)


if __name__ == "__main__":
    main()
