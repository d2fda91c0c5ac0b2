#!/usr/bin/env python3
"""Takes a made-up city of 554,763 buildings and one of a tenth through each job with --memory 128M, and times a tile,
one building, two threads and CityGML.

    tools/measure_scale.py /tmp/scale

The folder needs 8 GB.
"""
import argparse
import filecmp
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from timing import COMMAND, TIMER, Usage, build, run

WHOLE, TENTH, SMALL = 554_763, 55_476, 5_000
BUDGET = "--memory=128M"
# Five blocks by three: 405 buildings, with their trees.
TILE = "155260,463250,155905,463630"
BUILDINGS_IN_2_GB = 440_000


def city(folder: Path, buildings: int, suffix: str = ".city.jsonl") -> Path:
    path = folder / f"{buildings}{suffix}"
    if not path.exists():
        subprocess.run([sys.executable, Path(__file__).with_name("make_town.py"), f"--buildings={buildings}", path], check=True)
    return path


def timed(*arguments: str | Path) -> dict[str, Any]:
    return json.loads(subprocess.run([TIMER, *arguments], capture_output=True, check=True).stdout)


def imported(source: Path, store: Path, *options: str) -> Usage:
    store.unlink(missing_ok=True)
    return run("import", store, source, "--layer=city", BUDGET, *options)


def jobs(source: Path, store: Path) -> dict[str, Usage]:
    return {
        "import": imported(source, store),
        "validate": run("validate", store, "--no-store", BUDGET),
        "walk every edge": run("walk", store, program=TIMER),
        "walls": run("walls", store, BUDGET),
        "tiles of 500 m": run("export", store, store.with_suffix(".tiles"), "--tile-size=500", "--format=glb", BUDGET),
    }


def growth(folder: Path, rounds: int) -> None:
    all_rounds = [[jobs(city(folder, own), folder / f"{own}.topo") for own in (TENTH, WHOLE)] for _ in range(rounds)]
    for job in all_rounds[0][0]:
        tenth, whole = (sorted(own[size][job] for own in all_rounds)[rounds // 2] for size in (0, 1))
        print(f"{job:<16} a tenth {tenth}, the whole {whole}: {whole.seconds / tenth.seconds:.1f} times as long")


def small_jobs(folder: Path) -> None:
    imported(city(folder, SMALL), folder / f"{SMALL}.topo")
    for job, argument in ("tile", TILE), ("fetch", "house-2000"):
        turns = [[timed(job, folder / f"{own}.topo", argument) for own in (SMALL, WHOLE)] for _ in range(5)]
        small, whole = (sorted(own["cpu"] for own in column)[2] for column in zip(*turns))
        counts = f" of {[own['features'] for own in turns[0]]} features" if job == "tile" else ""
        print(f"{job}{counts}: {small * 1e3:.2f} ms among {SMALL}, {whole * 1e3:.2f} ms among {WHOLE}: {whole / small:.2f}")


def threads(folder: Path, rounds: int) -> None:
    def both(count: int) -> tuple[float, float]:
        store, option = folder / f"threads-{count}.topo", f"--threads={count}"
        return imported(city(folder, WHOLE), store, option).seconds, run("validate", store, "--no-store", BUDGET, option).seconds

    turns = [[both(1), both(2)] for _ in range(rounds)]
    for place, job in enumerate(["import", "validate"]):
        one, two = (sorted(own[count][place] for own in turns)[rounds // 2] for count in (0, 1))
        print(f"{job}: {one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f}")
    for words in ["validate", "--no-store", "--json"], ["export", "-", "--format=cityjsonseq"]:
        for count in 1, 2:
            with open(folder / f"{count}.out", "wb") as out:
                subprocess.run([COMMAND, words[0], folder / f"threads-{count}.topo", *words[1:], f"--threads={count}"], stdout=out)
        print(f"{words[0]} writes the same on both: {filecmp.cmp(folder / '1.out', folder / '2.out', shallow=False)}")


def citygml(folder: Path, others: list[Path]) -> None:
    for file in [city(folder, SMALL, ".gml"), *others]:
        times = timed("citygml", file)
        print(f"{file.name:<32} {times['ours'] * 1e3:6.1f} ms, {times['ours'] / times['bare']:.1f} passes of quick-xml")
    large = city(folder, BUILDINGS_IN_2_GB, ".gml")
    print(f"CityGML of {large.stat().st_size / 1e9:.2f} GB: {imported(large, folder / 'gml.topo')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("citygml", type=Path, nargs="*", help="more files to time")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    build()
    growth(arguments.folder, arguments.rounds)
    small_jobs(arguments.folder)
    threads(arguments.folder, arguments.rounds)
    citygml(arguments.folder, arguments.citygml)


if __name__ == "__main__":
    main()
