#!/usr/bin/env python3
"""Writes made-up offices as gbXML, or a campus of them as CityJSONSeq.

    tools/make_office.py samples/office.xml
    tools/make_office.py --buildings 10000 --storeys 10 --offices 7 campus.city.jsonl

Each storey has an L-shaped corridor with offices along its long leg, and a stairwell and a lift on its short one.
"""
import argparse
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

Point = tuple[int, int, int]  # decimetres
Ring = list[Point]
Outline = list[tuple[int, int]]
HEIGHT = 30


@dataclass
class Room:
    id: str
    name: str
    storey: int
    faces: list[Ring]


@dataclass
class Link:
    id: str
    kind: str
    spaces: list[str]
    ring: Ring


def upright(a: tuple[int, int], b: tuple[int, int], z: int, height: int) -> Ring:
    return [(*a, z), (*b, z), (*b, z + height), (*a, z + height)]


def prism(outline: Outline, z: int) -> list[Ring]:
    walls = [upright(a, b, z, HEIGHT) for a, b in zip(outline, outline[1:] + outline[:1])]
    return [[(x, y, z) for x, y in reversed(outline)], [(x, y, z + HEIGHT) for x, y in outline], *walls]


def box(x0: int, y0: int, x1: int, y1: int) -> Outline:
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def building(storeys: int, offices: int) -> Iterator[Room | Link]:
    end = 40 * offices
    for storey in range(storeys):
        z, corridor = storey * HEIGHT, f"corridor-{storey}"
        outline = [(0, 0), (end + 20, 0), (end + 20, 120), (end, 120), (end, 20), (0, 20)]
        yield Room(corridor, f"Corridor {storey}", storey, prism(outline, z))
        for office in range(offices):
            x, own = 40 * office, f"office-{storey}-{office + 1}"
            yield Room(own, f"Office {storey}.{office + 1}", storey, prism(box(x, -52, x + 38, -2), z))
            yield Link(f"door-{own}", "door", [own, corridor], upright((x + 10, -1), (x + (17 if office == 0 else 19), -1), z, 21))
        for name, y, door in [("stairs", 80, 95), ("lift", 30, 40)]:
            own, outline = f"{name}-{storey}", box(end + 22, y, end + 62, y + 40)
            yield Room(own, f"{name.title()} {storey}", storey, prism(outline, z))
            yield Link(f"door-{own}", "door", [own, corridor], upright((end + 21, door), (end + 21, door + 10), z, 21))
            if storey:
                yield Link(f"floor-{own}", name, [f"{name}-{storey - 1}", own], [(x, y, z) for x, y in outline])
    yield Link("entrance", "door", ["corridor-0", "outside"], upright((0, 4), (0, 16), 0, 21))


def loop(ring: Ring) -> str:
    points = ("".join(f"<Coordinate>{value / 10:g}</Coordinate>" for value in point) for point in ring)
    return "<PolyLoop>" + "".join(f"<CartesianPoint>{point}</CartesianPoint>" for point in points) + "</PolyLoop>"


def write_gbxml(out: TextIO, storeys: int, offices: int) -> None:
    items = list(building(storeys, offices))
    print('<?xml version="1.0" encoding="UTF-8"?>\n<gbXML xmlns="http://www.gbxml.org/schema" lengthUnit="Meters">', file=out)
    print('<Campus id="campus"><Building id="building" buildingType="Office">', file=out)
    for storey in range(storeys):
        print(f'<BuildingStorey id="storey-{storey}"><Name>Storey {storey}</Name></BuildingStorey>', file=out)
    for room in (item for item in items if isinstance(item, Room)):
        shell = f'<ShellGeometry id="shell-{room.id}"><ClosedShell>{"".join(map(loop, room.faces))}</ClosedShell></ShellGeometry>'
        print(f'<Space id="{room.id}" buildingStoreyIdRef="storey-{room.storey}"><Name>{room.name}</Name>{shell}</Space>', file=out)
    print("</Building>", file=out)
    for link in (item for item in items if isinstance(item, Link)):
        spaces = "".join(f'<AdjacentSpaceId spaceIdRef="{space}"/>' for space in link.spaces if space != "outside")
        shape = f"<PlanarGeometry>{loop(link.ring)}</PlanarGeometry>"
        if link.kind == "door":
            kind = "ExteriorWall" if "outside" in link.spaces else "InteriorWall"
            door = f'<Opening id="{link.id}" openingType="NonSlidingDoor">{shape}</Opening>'
            print(f'<Surface id="wall-{link.id}" surfaceType="{kind}">{spaces}{shape}{door}</Surface>', file=out)
        else:
            print(f'<Surface id="{link.id}" surfaceType="Air">{spaces}{shape}</Surface>', file=out)
    print("</Campus>\n</gbXML>", file=out)


def as_feature(item: Room | Link) -> str:
    """With @ for the prefix of ids, and without its vertices."""
    if isinstance(item, Room):
        faces, kind, attributes = item.faces, "BuildingRoom", {"name": item.name, "storey": item.storey}
    else:
        spaces = [space if space == "outside" else f"@{space}" for space in item.spaces]
        faces, kind, attributes = [item.ring, item.ring[::-1]], "GenericCityObject", {"link": item.kind, "spaces": spaces}
    corners = corners_of(item)
    shell = [[[corners.index(point) for point in face]] for face in faces]
    geometry = {"type": "Solid", "boundaries": [shell]} if isinstance(item, Room) else {"type": "MultiSurface", "boundaries": shell}
    objects = {f"@{item.id}": {"type": kind, "attributes": attributes, "geometry": [{**geometry, "lod": "2"}]}}
    return json.dumps({"type": "CityJSONFeature", "id": f"@{item.id}", "CityObjects": objects}, separators=(",", ":"))[:-1]


def corners_of(item: Room | Link) -> list[Point]:
    return sorted({point for face in (item.faces if isinstance(item, Room) else [item.ring]) for point in face})


def write_campus(out: TextIO, buildings: int, storeys: int, offices: int) -> None:
    transform = {"scale": [0.1] * 3, "translate": [0] * 3}
    print(json.dumps({"type": "CityJSON", "version": "2.0", "transform": transform, "CityObjects": {}, "vertices": []}), file=out)
    items, columns = [(as_feature(item), corners_of(item)) for item in building(storeys, offices)], math.isqrt(buildings)
    for number in range(buildings):
        east, north = (40 * offices + 200) * (number % columns), 300 * (number // columns)
        for text, corners in items:
            vertices = ",".join(f"[{x + east},{y + north},{z}]" for x, y, z in corners)
            print(f'{text.replace("@", f"b{number}-")},"vertices":[{vertices}]}}', file=out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="an .xml or a .city.jsonl file")
    parser.add_argument("--buildings", type=int, default=1, help="only for a campus")
    parser.add_argument("--storeys", type=int, default=2)
    parser.add_argument("--offices", type=int, default=3, help="on each storey")
    arguments = parser.parse_args()
    with arguments.out.open("w", encoding="utf-8") as out:
        if arguments.out.suffix == ".xml":
            write_gbxml(out, arguments.storeys, arguments.offices)
        else:
            write_campus(out, arguments.buildings, arguments.storeys, arguments.offices)


if __name__ == "__main__":
    main()
