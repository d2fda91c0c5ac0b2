#!/usr/bin/env python3
"""Times the import of 50,000 buildings beside FlatCityBuf's writer, in turns, on the clock.

    cargo install fcb_cli
    tools/compare_import.py /path/to/corpus/city/3dbag_delft_v11.city.json /tmp/import

The city is that file's features, repeated side by side. The folder needs 1 GB, and FlatCityBuf 3 GB of memory.
"""
import argparse
from pathlib import Path

from measure_walls import repeat
from timing import build, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tile", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    build()
    city, store, peer = (arguments.folder / name for name in ("city.city.jsonl", "city.topo", "city.fcb"))
    if not city.exists():
        run("export", arguments.tile, arguments.folder / "tile.city.jsonl")
        repeat(arguments.folder / "tile.city.jsonl", city, 50_000)
    turns = []
    for _ in range(arguments.rounds):
        store.unlink(missing_ok=True)
        turns.append((run("import", store, city), run("ser", city, peer, program=Path("fcb"))))
    ours, theirs = (sorted(column)[arguments.rounds // 2] for column in zip(*turns))
    sizes = [path.stat().st_size / 1e6 for path in (store, peer, city)]
    print(f"of {sizes[2]:.0f} MB: topostore {ours} {sizes[0]:.0f} MB, FlatCityBuf {theirs} {sizes[1]:.0f} MB")
    print(f"{theirs.seconds / ours.seconds:.1f} times as fast, {ours.mebibytes / theirs.mebibytes:.3f} of its memory, {sizes[0] / sizes[1]:.2f} of its file")


if __name__ == "__main__":
    main()
