#!/usr/bin/env python3
"""Compares the command with PROJ, on the middle of the area of every current EPSG system.

    python tools/compare_systems.py target/release/topostore

It needs pyproj. It counts how far the two put that point apart in WGS 84, whether the command warned, and whether it
finds the code of the system's definition in Esri's WKT.
"""

import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from pyproj import CRS, Geod, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType, WktVersion
from pyproj.exceptions import ProjError

KINDS = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS, PJType.COMPOUND_CRS]


@dataclass
class Case:
    code: str
    on_map: tuple[float, float]
    in_degrees: tuple[float, float]
    esri: str | None


def cases() -> list[Case]:
    found = []
    for info in query_crs_info(auth_name="EPSG", pj_types=KINDS):
        if info.area_of_use is None:
            continue
        west, south, east, north = info.area_of_use.bounds
        longitude = (west + ((east - west) % 360 or 360) / 2 + 180) % 360 - 180
        middle = (longitude, (south + north) / 2)
        system = CRS.from_epsg(info.code)
        try:
            on_map = Transformer.from_crs(4326, system, always_xy=True).transform(*middle)
        except ProjError:
            continue
        try:
            esri = system.to_wkt(WktVersion.WKT1_ESRI) if info.type == PJType.PROJECTED_CRS else None
        except ProjError:
            esri = None
        if all(math.isfinite(value) for value in on_map):
            found.append(Case(info.code, on_map, middle, esri))
    return found


def export(command: str, case: Case, options: list[str]) -> subprocess.CompletedProcess[str]:
    point = "POINT ({!r} {!r})".format(*case.on_map)
    words = [command, "export", "-", "-", "--threads", "1", *options]
    return subprocess.run(words, input=point, capture_output=True, text=True, check=False)


def place_of(command: str, case: Case) -> str:
    done = export(command, case, ["--crs", case.code, "--to-crs", "4326"])
    if done.returncode != 0:
        return "refused"
    longitude, latitude = json.loads(done.stdout)["features"][0]["geometry"]["coordinates"][:2]
    metres = Geod(ellps="WGS84").inv(longitude, latitude, *case.in_degrees)[2]
    if metres < 2:
        return "within 2 m"
    return ("within 30 m" if metres < 30 else "farther") + (", warned" if done.stderr else ", not warned")


def code_of(command: str, case: Case) -> str:
    if case.esri is None:
        return "no definition by Esri"
    with tempfile.TemporaryDirectory() as folder:
        prj = Path(folder, "a.prj")
        prj.write_text(case.esri)
        done = export(command, case, ["--crs", str(prj), "--format", "cityjson"])
    url = json.loads(done.stdout)["metadata"].get("referenceSystem") if done.returncode == 0 else None
    if url is None:
        return "no code"
    return "its code" if url.endswith("/" + case.code) else "another code"


def main() -> None:
    command, every = sys.argv[1], cases()
    for measure in (place_of, code_of):
        with ThreadPoolExecutor(2) as pool:
            outcomes = list(pool.map(measure, [command] * len(every), every))
        for outcome, count in Counter(outcomes).most_common():
            examples = [case.code for case, found in zip(every, outcomes, strict=True) if found == outcome]
            print(f"{count:5} {outcome}: {' '.join(examples[:: 1 + count // 25])}")


if __name__ == "__main__":
    main()
