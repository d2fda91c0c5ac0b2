#!/usr/bin/env python3
"""Writes a made-up layer of parcels as GeoJSON. The same arguments give the same bytes.

    tools/make_parcels.py samples/parcels.geojson --overlap
    tools/make_parcels.py --size 500 --wiggles 4 large.geojson

The parcels lie on a jittered grid and share their borders exactly.
"""
import argparse
import json
import random
from collections.abc import Iterator
from pathlib import Path

Point = tuple[float, float]

SIDE = 40
ORIGIN = (155_000, 463_000)
USES = ["field", "meadow", "wood"]


def jitter(*key: int | str) -> Point:
    chance = random.Random(str(key))
    return chance.uniform(-1, 1), chance.uniform(-1, 1)


def corner(column: int, row: int) -> Point:
    x, y = jitter(column, row)
    return round(ORIGIN[0] + SIDE * (column + x / 8), 2), round(ORIGIN[1] + SIDE * (row + y / 8), 2)


def border(start: tuple[int, int], end: tuple[int, int], wiggles: int) -> list[Point]:
    """From one corner to just before the next. Both parcels get the same points."""
    low, high = sorted([start, end])
    (x0, y0), (x1, y1), steps = corner(*low), corner(*high), wiggles + 1
    chance, reach = random.Random(str((low, high))), SIDE / steps / 8
    between = [
        (
            round(x0 + (x1 - x0) * step / steps + chance.uniform(-reach, reach), 2),
            round(y0 + (y1 - y0) * step / steps + chance.uniform(-reach, reach), 2),
        )
        for step in range(1, steps)
    ]
    return [(x0, y0), *between] if start == low else [(x1, y1), *reversed(between)]


def rings(size: int, wiggles: int) -> Iterator[list[Point]]:
    for row in range(size):
        for column in range(size):
            corners = [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1), (column, row)]
            ring = [point for start, end in zip(corners, corners[1:]) for point in border(start, end, wiggles)]
            yield ring + ring[:1]


def soiled(ring: list[Point], share: float, chance: random.Random) -> list[Point]:
    """A share of the points, moved by up to a decimetre."""
    def move(at: float) -> float:
        return round(at + chance.uniform(-0.1, 0.1), 2)

    points = [(move(x), move(y)) if chance.random() < share else (x, y) for x, y in ring[:-1]]
    return points + points[:1]


def write(path: Path, size: int, wiggles: int, overlap: bool = False, dirt: float = 0) -> None:
    with open(path, "w", encoding="utf-8", newline="\n") as out:
        crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}
        out.write(f'{{"type": "FeatureCollection", "crs": {json.dumps(crs)}, "features": [')
        for number, ring in enumerate(rings(size, wiggles)):
            if overlap and number == 0:
                x, y = ring[wiggles + 2]
                ring[wiggles + 2] = (x + 6, y)
            if dirt:
                ring = soiled(ring, dirt, random.Random(number))
            feature = {
                "type": "Feature",
                "id": f"p{number + 1}",
                "properties": {"use": USES[(number % size + 2 * (number // size)) // 3 % 3], "row": number // size + 1},
                "geometry": {"type": "Polygon", "coordinates": [ring]},
            }
            out.write(("," if number else "") + "\n" + json.dumps(feature, separators=(",", ":")))
        out.write("\n]}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--size", type=int, default=4, help="parcels along a side (default: 4)")
    parser.add_argument("--wiggles", type=int, default=2, help="points within each border (default: 2)")
    parser.add_argument("--overlap", action="store_true", help="let the first parcel reach into the second")
    parser.add_argument("--dirt", type=float, default=0, help="the share of points that miss their neighbour's")
    arguments = parser.parse_args()
    write(arguments.out, arguments.size, arguments.wiggles, arguments.overlap, arguments.dirt)


if __name__ == "__main__":
    main()
