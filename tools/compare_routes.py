#!/usr/bin/env python3
"""Times a complex of 640 box rooms and a route through it beside topologicpy, and a route within one
building of a campus of a million rooms beside the same building alone.

    pip install topologicpy topologic_core
    tools/compare_routes.py /tmp/rooms

The folder needs 3 GB.
"""
import argparse
import itertools
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from make_office import box, prism
from timing import TIMER, Times, build, in_turns, run, seconds

ROOMS = list(itertools.product(range(8), range(8), range(10)))
WIDTH, HEIGHT = 40, 30  # decimetres
ROUTE_REPEATS = 20


def faces_of(room: tuple[int, int, int]) -> list[list[tuple[float, ...]]]:
    x, y, z = room
    rings = prism(box(x * WIDTH, y * WIDTH, (x + 1) * WIDTH, (y + 1) * WIDTH), z * HEIGHT)
    return [[tuple(value / 10 for value in point) for point in ring] for ring in rings]


def name_of(room: tuple[int, int, int]) -> str:
    return "room-{}-{}-{}".format(*room)


def write_boxes(path: Path) -> None:
    with path.open("w", encoding="utf-8") as out:
        for room in ROOMS:
            print("o", name_of(room), file=out)
            for ring in faces_of(room):
                print(*("v {} {} {}".format(*point) for point in ring), "f -4 -3 -2 -1", sep="\n", file=out)


def topologic() -> Times:
    from topologicpy.CellComplex import CellComplex
    from topologicpy.Face import Face
    from topologicpy.TGraph import TGraph
    from topologicpy.Vertex import Vertex

    rings = {frozenset(ring): ring for room in ROOMS for ring in faces_of(room)}.values()
    faces = [Face.ByVertices([Vertex.ByCoordinates(*point) for point in ring]) for ring in rings]
    start = time.process_time()
    graph = TGraph.ByTopology(CellComplex.ByFaces(faces))
    building = time.process_time() - start
    corners = sorted(range(TGraph.Order(graph)), key=lambda vertex: sum(TGraph.Coordinates(graph, vertex)))
    assert len(corners) == len(ROOMS)
    return {"peer_building": building, "peer_route": seconds(lambda: TGraph.ShortestPath(graph, corners[0], corners[-1]), ROUTE_REPEATS)}


def compare_boxes(folder: Path, rounds: int) -> None:
    write_boxes(folder / "boxes.obj")
    times = in_turns(rounds, ["rooms", folder / "boxes.obj", name_of(ROOMS[0]), name_of(ROOMS[-1])], topologic)
    for job, peer in [("building", "peer_building"), ("first_route", "peer_route"), ("route", "peer_route")]:
        print(f"{job}: {times[job] * 1e3:.3f} ms, topologicpy {times[peer] * 1e3:.1f} ms, {times[peer] / times[job]:.1f} times as fast")


def compare_campus(folder: Path, buildings: int) -> None:
    stores = [folder / f"campus-{count}.topo" for count in (1, buildings)]
    for store, count in zip(stores, (1, buildings)):
        if not store.exists():
            file = store.with_suffix(".city.jsonl")
            maker = [sys.executable, Path(__file__).with_name("make_office.py"), file]
            subprocess.run([*maker, f"--buildings={count}", "--storeys=10", "--offices=7"], check=True)
            print(f"import of {100 * count:,} rooms: {run('import', store, file, '--layer=a', '--memory=32M')}")
    ends = [[f"b{building}-office-9-1", f"b{building}-office-0-7"] for building in (0, buildings // 2)]
    rounds = [[json.loads(subprocess.check_output([TIMER, "route", store, *pair])) for store, pair in zip(stores, ends)] for _ in range(41)]
    (alone, pages_alone), (campus, pages) = ([statistics.median(own[key] for own in runs) for key in ("cpu", "pages")] for runs in zip(*rounds))
    print(f"a route: {campus * 1e3:.2f} ms and {pages} pages; alone {alone * 1e3:.2f} ms and {pages_alone}; {campus / alone:.2f} times as much")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--buildings", type=int, default=10_000)
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    compare_campus(arguments.folder, arguments.buildings)
    compare_boxes(arguments.folder, arguments.rounds)


if __name__ == "__main__":
    main()
