#!/usr/bin/env python3
"""Times the exact partition of IFC models beside manifold3d's union and pairwise intersections of the same meshes.

    pip install manifold3d numpy shapely
    tools/compare_partition.py /path/to/corpus/indoor /tmp/models

Times are CPU time, without meshing and without reading files. Ours runs from the stored meshes to the stored cells.
manifold3d gets each closed solid that it accepts, unites those of an element, and intersects the elements whose boxes
meet. The meshes are kept in the second folder as CityJSON; making them needs a build with `--features ifc`.
"""
import argparse
import json
import subprocess
from pathlib import Path

import numpy
from manifold3d import Manifold, ManifoldError, Mesh64, OpType

from timing import COMMAND, build, in_turns, seconds

MODELS = ["fzk-haus.ifc", "duplex.ifc", "smiley-west.ifc", "kit-institute.ifczip"]


def elements(path: Path) -> list[list[Mesh64]]:
    model = json.loads(path.read_text())
    points = numpy.array(model["vertices"], dtype=float) * model["transform"]["scale"]

    def mesh(solid: list[list[list[list[int]]]]) -> Mesh64:
        used, corners = numpy.unique([face[0] for shell in solid for face in shell], return_inverse=True)
        return Mesh64(points[used], corners.reshape(-1, 3).astype(numpy.uint64))

    def solids(geometry: dict) -> list:
        boundaries = geometry["boundaries"]
        return {"Solid": [boundaries], "MultiSolid": boundaries, "MultiSurface": [[boundaries]]}[geometry["type"]]

    bodies = ([own for own in item.get("geometry", []) if own["lod"] == "3"] for item in model["CityObjects"].values())
    return [list(filter(is_accepted, (mesh(solid) for geometry in body for solid in solids(geometry)))) for body in bodies]


def is_accepted(mesh: Mesh64) -> bool:
    try:
        return not Manifold(mesh).is_empty()
    except ManifoldError:
        return False


def unite_and_intersect(meshes: list[list[Mesh64]]) -> None:
    parts = ([Manifold(mesh) for mesh in own] for own in meshes)
    solids = [Manifold.batch_boolean(own, OpType.Add) for own in parts if own]
    boxes = numpy.array([solid.bounding_box() for solid in solids])
    Manifold.batch_boolean(solids, OpType.Add).volume()
    meet = (boxes[:, None, :3] <= boxes[None, :, 3:]).all(axis=2)
    for a, b in numpy.argwhere(numpy.triu(meet & meet.T, 1)):
        (solids[a] ^ solids[b]).volume()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    for name in MODELS:
        path = arguments.folder / f"{Path(name).stem}.city.json"
        if not path.exists():
            command = [COMMAND, "export", arguments.corpus / name, path]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        meshes = elements(path)
        times = in_turns(arguments.rounds, ["partition", path], lambda: {"peer": seconds(lambda: unite_and_intersect(meshes))})
        print(f"{name}: {times['ours']:.2f} s, {times['ours'] / times['peer']:.1f} times manifold3d's {times['peer']:.2f} s")


if __name__ == "__main__":
    main()
