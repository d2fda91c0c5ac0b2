#!/usr/bin/env python3
"""Writes src/crs/systems.tsv, the table of reference systems, from the database of PROJ.

    python tools/make_crs_table.py > src/crs/systems.tsv

It needs pyproj. src/crs/table.rs describes the columns.
"""

import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyproj
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]

WGS84 = 4326
ETRS89 = 4258
# Esri's own codes start above those of the EPSG.
LAST_EPSG_CODE = 32767
# The EPSG's codes of parameters, by the name that the table has for them.
PARAMETERS = {
    "lat": (8801, 8811, 8821),
    "lon": (8802, 8812, 8822, 8833),
    "k": (8805, 8815, 8819),
    "x": (8806, 8816, 8826),
    "y": (8807, 8817, 8827),
    "p1": (8818, 8823, 8832),
    "p2": (8824,),
    "azimuth": (1036, 8813),
    "angle": (8814,),
    "extra": (1038, 1039),
}
NAMES = {str(code): name for name, codes in PARAMETERS.items() for code in codes}
DATABASE = sqlite3.connect(Path(pyproj.datadir.get_data_dir()) / "proj.db")


def query(sql: str, *values: object) -> list[Any]:
    return DATABASE.execute(sql, values).fetchall()


def number(value: float) -> str:
    return f"{value:.14g}"


def axes_of(crs: CRS) -> str:
    """The first letters of the directions. Around a pole both axes point one way, and their names tell."""
    first, second = crs.axis_info[:2]
    if first.direction == second.direction:
        return "NE" if first.name.startswith("North") else "EN"
    return (first.direction[0] + second.direction[0]).upper()


def area_in_degrees(crs: CRS) -> str:
    return ",".join(map(number, crs.area_of_use.bounds)) if crs.area_of_use else ""


def area_on_the_map(crs: CRS) -> str:
    """The box around the area of use, in the system's own coordinates, for one that has the northing first."""
    if axes_of(crs) != "NE" or crs.area_of_use is None or crs.geodetic_crs is None or crs.prime_meridian is None:
        return ""
    west, south, east, north = crs.area_of_use.bounds
    width = east - west if east > west else east - west + 360
    meridian = meridian_of(crs)
    steps = [step / 8 for step in range(9)]
    try:
        project = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        return ""
    points = [project(west + width * u - meridian, south + (north - south) * v) for u in steps for v in steps]
    xs, ys = zip(*(point for point in points if math.isfinite(point[0])), strict=True)
    return ",".join(str(round(value)) for value in (min(xs), min(ys), max(xs), max(ys)))


def flat_system_of(authority: str, code: int) -> int:
    """The geographic 2D system on Greenwich that stands for its datum."""
    siblings = query(
        """SELECT b.auth_name, b.code FROM geodetic_crs a JOIN geodetic_crs b USING (datum_auth_name, datum_code)
        WHERE a.auth_name = ? AND a.code = ? AND b.type = 'geographic 2D' AND b.auth_name IN ('EPSG', 'ESRI')
        ORDER BY b.deprecated, b.auth_name, b.code""",
        authority,
        code,
    )
    flat = int(siblings[0][1]) if siblings else code
    rotations = query(
        """SELECT code, target_crs_code FROM other_transformation
        WHERE method_code = 9601 AND source_crs_auth_name = 'EPSG' AND source_crs_code = ? AND NOT deprecated""",
        flat,
    )
    # A rotation that also corrects an old error of longitude leads to another datum.
    return next((int(target) for rotation, target in rotations if turns_by_meridian(rotation, flat)), flat)


def meridian_of(crs: CRS) -> float:
    assert crs.prime_meridian
    return math.degrees(float(crs.prime_meridian.longitude) * float(crs.prime_meridian.unit_conversion_factor))


def turns_by_meridian(rotation: int, system: int) -> bool:
    (offset,) = CoordinateOperation.from_epsg(rotation).params
    degrees = math.degrees(float(offset.value) * offset.unit_conversion_factor)
    return abs(degrees - meridian_of(CRS.from_epsg(system))) < 1e-6


def neighbours_of(code: int) -> list[int]:
    """The systems that a shift without a grid leads to, the most accurate first."""
    rows = query(
        """SELECT CASE source_crs_code WHEN ?1 THEN target_crs_code ELSE source_crs_code END
        FROM helmert_transformation_table WHERE auth_name = 'EPSG' AND NOT deprecated
        AND ?1 IN (source_crs_code, target_crs_code) ORDER BY coalesce(accuracy, 999), code""",
        code,
    )
    return [int(row[0]) for row in rows]


def way_to_wgs84(code: int) -> str:
    """A system in between, where no shift leads there directly."""
    neighbours = neighbours_of(code)
    between = (other for other in neighbours if WGS84 in neighbours_of(other))
    return "" if code == WGS84 or WGS84 in neighbours else str(next(between, ""))


def family_of(crs: CRS, flat: int) -> int:
    """ETRS89 for a national form of that, since files and versions of the dataset name either for the same map."""
    null_shifts = query(
        """SELECT code FROM helmert_transformation_table WHERE source_crs_code IN (?1, ?2)
        AND target_crs_code IN (?1, ?2) AND method_code = 9603 AND tx = 0 AND ty = 0 AND tz = 0""",
        flat,
        ETRS89,
    )
    is_on_grs80 = crs.ellipsoid is not None and crs.ellipsoid.name == "GRS 1980"
    return ETRS89 if crs.name.startswith("ETRS89-") or null_shifts and is_on_grs80 else flat


def geodetic(crs: CRS, authority: str, code: int) -> list[str]:
    assert crs.datum and crs.ellipsoid and crs.prime_meridian
    kind = "X" if crs.is_geocentric else "G" if len(crs.axis_info) == 2 else "H"
    aliases = query(
        """SELECT alt_name FROM alias_name JOIN geodetic_crs g
        ON alias_name.auth_name = g.datum_auth_name AND alias_name.code = g.datum_code
        WHERE table_name = 'geodetic_datum' AND source = 'ESRI' AND g.auth_name = ? AND g.code = ?""",
        authority,
        code,
    )
    flat, unit = flat_system_of(authority, code), crs.axis_info[0]
    return [
        kind,
        crs.name,
        str(flat),
        str(family_of(crs, flat)),
        way_to_wgs84(flat),
        "|".join([crs.datum.name.removesuffix(" ensemble"), *(row[0] for row in aliases if kind == "G")]),
        crs.ellipsoid.name,
        number(crs.ellipsoid.semi_major_metre),
        number(crs.ellipsoid.inverse_flattening),
        number(meridian_of(crs)),
        "0.9" if unit.unit_name == "grad" else "1",
        "" if kind == "X" else axes_of(crs),
        "" if kind == "X" else area_in_degrees(crs),
    ]


def parameters_of(crs: CRS) -> Iterator[str]:
    """In degrees and metres."""
    assert crs.coordinate_operation
    parameters = crs.coordinate_operation.params
    has_two_origins = {"8801", "8821"} <= {str(parameter.code) for parameter in parameters}
    for parameter in parameters:
        name = "p1" if has_two_origins and str(parameter.code) == "8801" else NAMES.get(str(parameter.code))
        value = float(parameter.value) * parameter.unit_conversion_factor
        if name and (value or name in ("p1", "p2", "angle")):
            yield f"{name}={number(math.degrees(value) if parameter.unit_category == 'angular' else value)}"


def projected(crs: CRS) -> list[str]:
    assert crs.coordinate_operation
    base = crs.to_json_dict()["base_crs"].get("id")
    if base is None or base["authority"] == "ESRI" and int(base["code"]) <= LAST_EPSG_CODE:
        return []
    return [
        "P",
        crs.name,
        str(base["code"]),
        crs.coordinate_operation.method_name,
        ",".join(parameters_of(crs)),
        number(crs.axis_info[0].unit_conversion_factor),
        axes_of(crs),
        area_on_the_map(crs),
    ]


def columns_of(authority: str, code: int) -> list[str]:
    crs = CRS.from_authority(authority, code)
    unit = number(crs.axis_info[0].unit_conversion_factor)
    if crs.is_compound:
        parts = query(
            "SELECT horiz_crs_code, vertical_crs_code FROM compound_crs WHERE auth_name = ? AND code = ?",
            authority,
            code,
        )
        return ["C", crs.name, *map(str, parts[0])]
    if crs.is_vertical:
        return ["V", crs.name, crs.datum.name if crs.datum else "", unit]
    if crs.type_name == "Projected CRS":
        return projected(crs)
    if crs.is_geographic or crs.is_geocentric:
        return geodetic(crs, authority, code)
    return ["L", crs.name, unit]


def main() -> None:
    versions = dict(query("SELECT key, value FROM metadata"))
    print(
        f"# Made by tools/make_crs_table.py from the EPSG dataset {versions['EPSG.VERSION']} (IOGP) and Esri's"
        f" definitions ({versions['ESRI.VERSION']}), as PROJ {pyproj.proj_version_str} has them."
    )
    systems = query(
        """SELECT CAST(code AS INTEGER), auth_name, deprecated FROM crs_view
        WHERE auth_name = 'EPSG' OR auth_name = 'ESRI' AND CAST(code AS INTEGER) > ? ORDER BY 1""",
        LAST_EPSG_CODE,
    )
    for code, authority, is_deprecated in systems:
        if columns := columns_of(authority, code):
            print(code, columns[0].lower() if is_deprecated else columns[0], *columns[1:], sep="\t")


if __name__ == "__main__":
    main()
