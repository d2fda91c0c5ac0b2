#!/usr/bin/env python3
"""Runs import, validate and export on one file, and prints time, peak memory and sizes.

    tools/make_town.py --buildings 270000 /tmp/city.city.jsonl
    tools/measure_memory.py /tmp/city.city.jsonl --memory 32M
"""
import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COMMAND, TIMER = ROOT / "target/release/topostore", ROOT / "target/release/examples/stopwatch"


class Usage(NamedTuple):
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.mebibytes:5.0f} MiB"


def build() -> None:
    subprocess.run(["cargo", "build", "-q", "--release", "--all-features", "--bins", "--example=stopwatch"], cwd=ROOT, check=True)


def run(*arguments: str | Path, program: Path = COMMAND) -> Usage:
    start = time.monotonic()
    with tempfile.TemporaryFile("w+") as messages:
        child = subprocess.Popen([program, *arguments], stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(child.pid, 0)
        if os.waitstatus_to_exitcode(status) not in ((0, 1) if program == COMMAND else (0,)):
            messages.seek(0)
            raise SystemExit(f"{arguments[0]} failed: {messages.read()}")
    return Usage(time.monotonic() - start, usage.ru_maxrss / 1024)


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
        measure("validate", store, budget)
        measure("export", store, Path(folder, "out.city.jsonl"), budget)
        size, source = store.stat().st_size, arguments.file.stat().st_size
        print(f"store     {size / 1e6:6.1f} MB, {size / source:.2f} of the file's {source / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
