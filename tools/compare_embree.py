#!/usr/bin/env python3
"""Casts a million rays through a city model with topostore and with Embree, and compares their speed and their hits.

tools/compare_embree.py 3dbag.city.json
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from embreex import mesh_construction, rtcore_scene  # type: ignore[import-not-found, import-untyped, unused-ignore]
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 5
# Floats are this exact within a kilometre, but for a ray that meets its face at a small angle.
SAME_METRES = 0.01

Floats = NDArray[np.float32]


def cast_with_embree(triangles: Floats, rays: Floats) -> tuple[float, Floats]:
    """The CPU seconds with the tree built, and the distance of each hit."""
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, triangles)
    starts, directions = np.ascontiguousarray(rays[:, 0]), np.ascontiguousarray(rays[:, 1])
    hits = scene.run(starts, directions, output=1)
    before = time.process_time()
    scene.run(starts, directions)
    return time.process_time() - before, np.where(hits["primID"] < 0, np.inf, hits["tfar"]).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--bench", help="benches/queries.rs, if it is built already")
    arguments = parser.parse_args()
    bench = (
        [arguments.bench] if arguments.bench else ["cargo", "bench", "-q", "--all-features", "--bench=queries", "--"]
    )
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for _ in range(ROUNDS):
            printed = subprocess.check_output([*bench, "rays", arguments.model.resolve(), folder], cwd=ROOT)
            ours.append(json.loads(printed)["warm"])
            triangles, rays, found = (
                np.fromfile(folder / part, np.float32) for part in ("triangles", "rays", "distances")
            )
            seconds, expected = cast_with_embree(triangles.reshape(-1, 3, 3), rays.reshape(-1, 2, 3))
            theirs.append(seconds)
    our_rate, their_rate = (len(found) / statistics.median(times) / 1e6 for times in (ours, theirs))
    print(f"{len(triangles) // 9} triangles; {np.isfinite(found).mean():.0%} of {len(found)} rays hit one")
    print(
        f"million rays per CPU second: {our_rate:.2f} against {their_rate:.2f} = {our_rate / their_rate:.2f} (target: 0.25)"
    )
    print(f"hits that differ by over {SAME_METRES} m: {(~np.isclose(found, expected, rtol=0, atol=SAME_METRES)).sum()}")


if __name__ == "__main__":
    main()
