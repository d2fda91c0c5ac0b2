#!/usr/bin/env python3
"""Times topostore's repairs beside GEOS's, in turns, and repairs two large generated inputs.

    pip install shapely
    tools/compare_repair.py /path/to/corpus/planar /tmp/layers

Times beside GEOS are CPU time, without reading and writing files. The generated files are kept in the
second folder for the next run.
"""
import argparse
import math
from pathlib import Path

import shapely

import make_parcels
from compare_geos import read
from timing import Times, build, in_turns, run, seconds

DIRTY = ["colorado-gaps.shp", "denver-precincts.shp", "nl-zoning.csv", "tokyo-municipalities.shp", "world-timezones.fgb"]
HOLES_PER_SIDE, POINTS_PER_HOLE = 88, 155


def write_large_polygon(path: Path) -> None:
    """Wavy holes on a grid. Every tenth reaches into its neighbours."""
    side = 100 * (HOLES_PER_SIDE + 1)
    rings = [[(0.0, 0.0), (side, 0.0), (side, side), (0.0, side)]]
    for hole in range(HOLES_PER_SIDE**2):
        x, y = (100 * (place + 1) for place in divmod(hole, HOLES_PER_SIDE))
        angles = (2 * math.pi * point / POINTS_PER_HOLE for point in range(POINTS_PER_HOLE))
        reach = [(angle, (62 if hole % 10 == 0 else 38) + 3 * math.sin(7 * angle + hole)) for angle in angles]
        rings.append([(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle, radius in reach])
    texts = (", ".join(f"{x:.3f} {y:.3f}" for x, y in ring + ring[:1]) for ring in rings)
    path.write_text(f"POLYGON (({'), ('.join(texts)}))\n")


def compare_polygons(corine: Path, large: Path, rounds: int) -> None:
    polygon = read(corine, keep_invalid=True)[1][0]
    times = in_turns(rounds, ["polygon", corine], lambda: {"geos": seconds(lambda: shapely.make_valid(polygon, method="structure"))})
    print(f"{corine.stem}: {times['ours'] * 1e3:.0f} ms, {times['geos'] / times['ours']:.1f} times as fast as make_valid")
    time, vertices = in_turns(3, ["polygon", large], dict)["ours"], HOLES_PER_SIDE**2 * POINTS_PER_HOLE
    ratio = time / vertices / (times["ours"] / shapely.get_num_coordinates(polygon))
    print(f"{vertices:,} vertices: {time:.2f} s, {ratio:.2f} times as much for each")


def compare_partition(path: Path, rounds: int) -> None:
    polygons = read(path, keep_invalid=True)[1]
    times: Times = in_turns(rounds, ["partition", path], lambda: {"geos": seconds(lambda: shapely.coverage_clean(polygons))})
    print(f"{path.stem}: {times['ours'] * 1e3:.0f} ms, {times['geos'] / times['ours']:.1f} times as fast as coverage_clean")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--memory", default="256M")
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    polygon, dirty, clean = (arguments.folder / name for name in ("holes.wkt", "dirty.geojson", "clean.geojson"))
    if not polygon.exists():
        write_large_polygon(polygon)
    if not dirty.exists():
        make_parcels.write(dirty, size=253, wiggles=25, dirt=0.05)
    compare_polygons(arguments.corpus / "corine-polygon.geojson", polygon, arguments.rounds)
    for name in DIRTY:
        compare_partition(arguments.corpus / name, arguments.rounds)
    print(f"64,009 dirty parcels, from file to file: {run('repair', dirty, clean, '--partition', f'--memory={arguments.memory}')}")


if __name__ == "__main__":
    main()
