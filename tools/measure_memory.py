#!/usr/bin/env python3
"""Runs import, validate and export on one file, and prints time, peak memory and sizes.

    tools/make_town.py --buildings 270000 /tmp/city.city.jsonl
    tools/measure_memory.py /tmp/city.city.jsonl --memory 32M
"""
import argparse
import tempfile
from pathlib import Path

from timing import build, run


def measure(*arguments: str | Path) -> None:
    print(f"{arguments[0]!s:<9} {run(*arguments)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--memory", default="32M")
    arguments = parser.parse_args()
    build()
    with tempfile.TemporaryDirectory() as folder:
        store, budget = Path(folder, "model.topo"), f"--memory={arguments.memory}"
        measure("import", store, arguments.file, budget)
        measure("validate", store, "--no-store", budget)
        measure("export", store, Path(folder, "out.city.jsonl"), budget)
        size, source = store.stat().st_size, arguments.file.stat().st_size
        print(f"store     {size / 1e6:6.1f} MB, {size / source:.2f} of the file's {source / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
