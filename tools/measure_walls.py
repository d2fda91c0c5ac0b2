#!/usr/bin/env python3
"""Times the shared walls of 50,000 buildings beside validating them, both from a store.

    tools/measure_walls.py /path/to/corpus/city/3dbag_delft_v11.city.jsonl /tmp/walls

The city is that file's features, repeated side by side. The folder needs 3 GB.
"""
import argparse
import json
import math
import statistics
from pathlib import Path

from timing import build, run


def repeat(tile: Path, out: Path, buildings: int) -> None:
    header, *lines = tile.read_text(encoding="utf-8").splitlines()
    features = [json.loads(line) for line in lines]
    xs, ys, _ = zip(*(vertex for feature in features for vertex in feature["vertices"]))
    copies = math.ceil(buildings / len(features))
    width, height, columns = max(xs) - min(xs) + 1000, max(ys) - min(ys) + 1000, math.isqrt(copies) + 1
    with out.open("w", encoding="utf-8") as city:
        # FlatCityBuf refuses the metadata of the 3DBAG.
        print(json.dumps(json.loads(header) | {"metadata": {}}), file=city)
        for copy in range(copies):
            east, north = width * (copy % columns), height * (copy // columns)
            for feature in features:
                vertices = [[x + east, y + north, z] for x, y, z in feature["vertices"]]
                text = json.dumps({**feature, "vertices": vertices}, separators=(",", ":"))
                print(text.replace(f'"{feature["id"]}', f'"{copy}-{feature["id"]}'), file=city)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tile", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--buildings", type=int, default=50_000)
    parser.add_argument("--memory", default="128M")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    build()
    arguments.folder.mkdir(exist_ok=True)
    city, store = arguments.folder / "city.city.jsonl", arguments.folder / "city.topo"
    if not city.exists():
        repeat(arguments.tile, city, arguments.buildings)
    store.unlink(missing_ok=True)
    run("import", store, city)
    jobs = [["validate", "--no-store"], ["walls"], ["walls", "--tolerance=0.05"]]
    rounds = [[run(*job, store, f"--memory={arguments.memory}") for job in jobs] for _ in range(arguments.rounds)]
    seconds = [statistics.median(usage.seconds for usage in column) for column in zip(*rounds)]
    for job, column, time in zip(jobs, zip(*rounds), seconds):
        peak = max(usage.mebibytes for usage in column)
        print(f"{' '.join(job):<24} {time:5.1f} s {peak:4.0f} MiB, {time / seconds[0]:.2f} of validating")


if __name__ == "__main__":
    main()
