#!/usr/bin/env python3
"""Writes a small file of each format into the corpus of `readers`. Arguments are more files to start from."""
import io
import json
import os
import shlex
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMAND = shlex.split(os.environ.get("TOPOSTORE", "cargo run -q --"))
NEXT_FILE = b"\n--next--\n"
POINTS = [[0, 0, 0], [0, 1.5, 0], [1, 0, 0], [0, 0, 2]]
RINGS = [[0, 1, 2], [0, 2, 3], [2, 1, 3], [1, 0, 3]]


def lidar() -> bytes:
    header = bytearray(b"LASF".ljust(227, b"\0"))
    header[24:26] = 1, 2
    struct.pack_into("<HIIBHI", header, 94, 227, 227, 0, 0, 20, 3)
    struct.pack_into("<6d", header, 131, 0.01, 0.01, 0.01, 1000, 2000, 0)
    return bytes(header) + b"".join(struct.pack("<3i3xB4x", x, y, 7, 2) for x, y in [(0, 0), (90, 0), (0, 90)])


def shapefile() -> bytes:
    record = struct.pack("<I32x4I16d", 5, 2, 8, 0, 4, 2, 1, 3, 1, 3, 2, 2, 1, 0, 0, 4, 4, 4, 0, 0, 0)
    words = len(record) // 2
    shapes = struct.pack(">I20xI", 9994, 54 + words) + struct.pack("<2I64x", 1000, 5) + struct.pack(">2I", 1, words) + record
    fields = b"".join(struct.pack("<11sc4xB15x", name, kind, 5) for name, kind in [(b"NAME", b"C"), (b"AREA", b"N")])
    table = struct.pack("<2I2H20x", 3, 1, 97, 11) + fields + b"\r plot   7.5\x1a"
    system = b'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],UNIT["degree",0.0174532925]]'
    return NEXT_FILE.join([shapes, table, system])


def zipped(name: str, content: bytes) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def written() -> dict[str, bytes]:
    solid = {"type": "Solid", "boundaries": [[[ring] for ring in RINGS]], "vertices": POINTS}
    polyhedron = {"type": "Polyhedron", "coordinates": [[[[POINTS[own] for own in ring + ring[:1]]] for ring in RINGS]]}
    return {
        "a.off": b"OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n",
        "a.poly": b"3 3 0 0\n0 0 0 0\n1 1 0 0\n2 0 1 0\n1 0\n1 0\n3 0 1 2\n0\n0\n",
        "a.xyz": b"x y z\n0 0 1.5\n1 0 2\n0 1 3\n",
        "a.asc": b"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1.5 -9\n",
        "a.las": lidar(),
        "a.shp": shapefile(),
        "a.zip": zipped("a.wkt", b"GEOMETRYCOLLECTION (POINT Z (1 2 3), MULTILINESTRING ((0 0, 1e3 -1)))"),
        "entities.gml": b"<!DOCTYPE a [<!ENTITY a '&b;&#65;'><!ENTITY b 'x'>]><CityModel><Building id='&a;'/></CityModel>",
        "tu3d.json": json.dumps({"type": "tu3djson", "features": [{"type": "Thing", "geometry": solid}]}).encode(),
        "fg.json": json.dumps({"type": "Feature", "geometry": None, "place": polyhedron}).encode(),
    }


def made(folder: Path) -> dict[str, bytes]:
    def run(*words: str | Path) -> None:
        subprocess.run(words, cwd=ROOT, check=True)

    for name in "a.gml", "a.city.json", "a.city.jsonl":
        run("tools/make_town.py", "--buildings=1", folder / name)
    run("tools/make_office.py", "--storeys=1", "--offices=1", folder / "a.xml")
    run(*COMMAND, "graph", folder / "a.xml", folder / "indoor.gml")
    run(*COMMAND, "export", folder / "a.gml", folder / "a.obj")
    for kind in "wkt", "wkb", "geojson", "geojsonl", "csv", "fgb", "csv.gz":
        run(*COMMAND, "export", "samples/parcels.geojson", folder / f"a.{kind}", "--id=p1")
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix != ".prj"}


def main() -> None:
    corpus = ROOT / "fuzz/corpus/readers"
    corpus.mkdir(parents=True, exist_ok=True)
    given = {file.name: file.read_bytes() for file in [ROOT / "tests/suite/rich.city.json", *map(Path, sys.argv[1:])]}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (written() | made(Path(folder)) | given).items():
            (corpus / name).write_bytes(name.rsplit(".", 1)[-1].encode() + b"\n" + content)


if __name__ == "__main__":
    main()
