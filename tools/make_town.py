#!/usr/bin/env python3
"""Writes a made-up town as CityJSON, CityJSONSeq or CityGML. The same arguments give the same bytes.

    tools/make_town.py samples/town.city.json
    tools/make_town.py --buildings 270000 city.city.jsonl

Each block has detached houses, a terrace, a courtyard building, a hall with a tower, and trees.
The first block has six houses with the faults that surveyed models most often have.
"""
import argparse
import itertools
import json
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import citygml

Json = dict[str, Any]
Point = tuple[int, int, int]  # millimetres
Ring = list[Point]
Outline = list[tuple[int, int]]

METRE = 1000
BLOCK_SIZE = 130 * METRE
BUILDINGS_PER_BLOCK = 27
SURFACES = ["GroundSurface", "WallSurface", "RoofSurface"]
GROUND, WALL, ROOF = range(3)


@dataclass
class Face:
    surface: int
    rings: list[Ring]


Shell = list[Face]


@dataclass
class Vertices:
    indices: dict[Point, int] = field(default_factory=dict)

    def of(self, point: Point) -> int:
        return self.indices.setdefault(point, len(self.indices))

    def shell(self, faces: Shell) -> list[list[list[int]]]:
        return [[[self.of(point) for point in ring] for ring in face.rings] for face in faces]


def rectangle(x: int, y: int, width: int, depth: int) -> Outline:
    return [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth)]


def prism(outlines: list[Outline], height: int) -> Shell:
    """The first outline runs counter-clockwise, those of courtyards clockwise."""
    walls = [
        Face(WALL, [[(*a, 0), (*b, 0), (*b, height), (*a, height)]])
        for outline in outlines
        for a, b in zip(outline, outline[1:] + outline[:1])
    ]
    ground = Face(GROUND, [[(*corner, 0) for corner in reversed(outline)] for outline in outlines])
    return [ground, *walls, Face(ROOF, [[(*corner, height) for corner in outline] for outline in outlines])]


def gabled(x: int, y: int, width: int, depth: int, eaves: int, ridge: int) -> Shell:
    """The ridge runs along x. Faces: ground, south, east gable, north, west gable, two roofs."""
    ground, south, east, north, west, _ = prism([rectangle(x, y, width, depth)], eaves)
    west_top, east_top = (x, y + depth // 2, ridge), (x + width, y + depth // 2, ridge)
    east.rings[0].insert(3, east_top)
    west.rings[0].insert(3, west_top)
    roofs = [
        Face(ROOF, [[*reversed(south.rings[0][2:]), east_top, west_top]]),
        Face(ROOF, [[*reversed(north.rings[0][2:]), west_top, east_top]]),
    ]
    return [ground, south, east, north, west, *roofs]


def move(shell: Shell, point: Point, to: Point) -> None:
    for ring in (ring for face in shell for ring in face.rings):
        ring[:] = [to if corner == point else corner for corner in ring]


def lose_a_wall(house: Shell) -> None:
    del house[3]


def turn_a_roof(house: Shell) -> None:
    house[5].rings[0].reverse()


def sag_the_ridge(house: Shell) -> None:
    x, y, z = house[2].rings[0][3]
    move(house, (x, y, z), (x, y, z - 400))


def repeat_a_point(house: Shell) -> None:
    house[1].rings[0].insert(1, house[1].rings[0][1])


def twist_a_wall(house: Shell) -> None:
    ring = house[1].rings[0]
    ring[2], ring[3] = ring[3], ring[2]


def turn_inside_out(house: Shell) -> None:
    for face in house:
        face.rings[0].reverse()


FAULTS: dict[int, Callable[[Shell], None]] = {
    3: lose_a_wall,
    7: turn_a_roof,
    10: sag_the_ridge,
    14: repeat_a_point,
    18: twist_a_wall,
    21: turn_inside_out,
}


def solids(vertices: Vertices, *shells: Shell) -> Json:
    boundaries: list[Any] = [[vertices.shell(shell)] for shell in shells]
    values: list[Any] = [[[face.surface for face in shell]] for shell in shells]
    is_one = len(shells) == 1
    return {
        "type": "Solid" if is_one else "CompositeSolid",
        "lod": "2",
        "boundaries": boundaries[0] if is_one else boundaries,
        "semantics": {"surfaces": [{"type": name} for name in SURFACES], "values": values[0] if is_one else values},
    }


def tree_template() -> Json:
    vertices = Vertices()
    ring: Ring = [(2, 0, 3), (0, 2, 3), (-2, 0, 3), (0, -2, 3)]
    pairs = list(zip(ring, ring[1:] + ring[:1]))
    crown = [Face(ROOF, [[a, b, (0, 0, 7)]]) for a, b in pairs] + [Face(ROOF, [[b, a, (0, 0, 0)]]) for a, b in pairs]
    template = {"type": "Solid", "lod": "2", "boundaries": [vertices.shell(crown)]}
    return {"templates": [template], "vertices-templates": list(vertices.indices)}


def block(number: int, x: int, y: int, vertices: Vertices) -> Iterator[Json]:
    """Yields each feature as its city objects."""
    chance = random.Random(number)

    def building(use: str, *geometry: Json) -> Json:
        attributes = {"use": use, "yearOfConstruction": chance.randint(1890, 2020)}
        return {"type": "Building", "attributes": attributes} | ({"geometry": list(geometry)} if geometry else {})

    for lot in range(24):
        width, depth, eaves = (chance.randrange(low, low + 3 * METRE, 50) for low in (8 * METRE, 7 * METRE, 3 * METRE))
        house = gabled(x + lot % 8 * 15 * METRE, y + lot // 8 * 20 * METRE, width, depth, eaves, eaves + 3 * METRE)
        if number == 0 and lot + 1 in FAULTS:
            FAULTS[lot + 1](house)
        yield {f"house-{24 * number + lot + 1}": building("home", solids(vertices, house))}

    y += 70 * METRE
    row = [gabled(x + place * 6 * METRE, y, 6 * METRE, 10 * METRE, 6 * METRE, 9 * METRE) for place in range(3)]
    yield {f"terrace-{number + 1}": building("home", solids(vertices, *row))}

    outer = rectangle(x + 30 * METRE, y, 36 * METRE, 32 * METRE)
    yard = rectangle(x + 40 * METRE, y + 10 * METRE, 16 * METRE, 12 * METRE)[::-1]
    yield {f"school-{number + 1}": building("school", solids(vertices, prism([outer, yard], 11 * METRE)))}

    hall = f"hall-{number + 1}"
    parts = {
        f"{hall}-nave": gabled(x + 88 * METRE, y, 24 * METRE, 12 * METRE, 9 * METRE, 15 * METRE),
        f"{hall}-tower": prism([rectangle(x + 80 * METRE, y + 2 * METRE, 8 * METRE, 8 * METRE)], 28 * METRE),
    }
    yield {hall: building("hall") | {"children": list(parts)}} | {
        name: {"type": "BuildingPart", "parents": [hall], "geometry": [solids(vertices, shell)]}
        for name, shell in parts.items()
    }

    for place in range(6):
        size = chance.randrange(80, 140, 5) / 100
        instance = {
            "type": "GeometryInstance",
            "template": 0,
            "boundaries": [vertices.of((x + (5 + 20 * place) * METRE, y - 9 * METRE, 0))],
            "transformationMatrix": [size, 0, 0, 0, 0, size, 0, 0, 0, 0, size, 0, 0, 0, 0, 1],
        }
        yield {f"tree-{6 * number + place + 1}": {"type": "SolitaryVegetationObject", "geometry": [instance]}}


def features(buildings: int, vertices: Vertices) -> Iterator[Json]:
    """Those of as many blocks as it takes; a last one that is not full has no trees."""
    blocks = math.ceil(buildings / BUILDINGS_PER_BLOCK)
    columns = math.ceil(math.sqrt(blocks))
    for number in range(blocks):
        own = block(number, number % columns * BLOCK_SIZE, number // columns * BLOCK_SIZE, vertices)
        wanted = buildings - number * BUILDINGS_PER_BLOCK
        yield from own if wanted >= BUILDINGS_PER_BLOCK else itertools.islice(own, wanted)


def write(out: TextIO, buildings: int, suffix: str) -> None:
    def line(value: Json) -> None:
        out.write(json.dumps(value, separators=(",", ":")) + "\n")

    root: Json = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": [155000, 463000, 0]},
        "metadata": {"title": "A made-up town", "referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/7415"},
        "geometry-templates": tree_template(),
        "CityObjects": {},
    }
    vertices = Vertices()
    if suffix == ".gml":
        out.write(citygml.START)
        for objects in features(buildings, vertices):
            out.write(citygml.member(objects, list(vertices.indices), root))
            vertices.indices.clear()
        out.write(citygml.END)
    elif suffix == ".jsonl":
        line(root | {"vertices": []})
        for objects in features(buildings, vertices):
            name = next(iter(objects))
            line({"type": "CityJSONFeature", "id": name, "CityObjects": objects, "vertices": list(vertices.indices)})
            vertices.indices.clear()
    else:
        for objects in features(buildings, vertices):
            root["CityObjects"] |= objects
        line(root | {"vertices": list(vertices.indices)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="a .city.json, .city.jsonl or .gml file")
    parser.add_argument("--buildings", type=int, default=54, help="a block has 27, and 6 trees (default: 54)")
    arguments = parser.parse_args()
    with open(arguments.out, "w", encoding="utf-8", newline="\n") as out:
        write(out, arguments.buildings, arguments.out.suffix)


if __name__ == "__main__":
    main()
