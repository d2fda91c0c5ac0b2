"""The made-up town's features as CityGML 2.0, laid out as most cities publish it."""
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

MODULES = {"": "", ":bldg": "building/", ":gen": "generics/", ":veg": "vegetation/"}
START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<CityModel '
    + " ".join(f'xmlns{prefix}="http://www.opengis.net/citygml/{path}2.0"' for prefix, path in MODULES.items())
    + ' xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink">\n'
)
END = "</CityModel>\n"
CRS = 'srsName="urn:ogc:def:crs:EPSG::7415" srsDimension="3"'


def within(names: str, content: str) -> str:
    """Nests elements, whose names are parted by slashes."""
    for name in reversed(names.split("/")):
        content = f"<{name}>{content}</{name.split()[0]}>"
    return content


def polygon(rings: list[list[int]], points: list[str], attributes: str = "") -> str:
    def ring(side: str, corners: list[int]) -> str:
        return within(f"gml:{side}/gml:LinearRing/gml:posList", " ".join(points[own] for own in corners + corners[:1]))

    sides = (ring("interior" if place else "exterior", own) for place, own in enumerate(rings))
    return within(f"gml:surfaceMember/gml:Polygon{attributes}", "".join(sides))


def solid(name: str, geometry: Json, points: list[str]) -> Iterator[str]:
    """The solid refers forwards to the polygons, which stand in the semantic surfaces."""
    is_one, semantics = geometry["type"] == "Solid", geometry["semantics"]
    solids, values = ([own] if is_one else own for own in (geometry["boundaries"], semantics["values"]))
    shells, surfaces = [], []
    for [faces], [labels] in zip(solids, values):
        ids = [f"{name}-face-{len(surfaces) + place}" for place in range(len(faces))]
        members = "".join(f'<gml:surfaceMember xlink:href="#{own}"/>' for own in ids)
        shells.append(within(f"gml:Solid {CRS}/gml:exterior/gml:CompositeSurface", members))
        for own, face, label in zip(ids, faces, labels):
            path = f"bldg:boundedBy/bldg:{semantics['surfaces'][label]['type']}/bldg:lod2MultiSurface/gml:MultiSurface"
            surfaces.append(within(path, polygon(face, points, f' gml:id="{own}"')))
    members = "".join(within("gml:solidMember", own) for own in shells)
    yield within("bldg:lod2Solid", shells[0] if is_one else within("gml:CompositeSolid", members))
    yield from surfaces


def building(name: str, objects: Json, points: list[str]) -> str:
    own, lines = objects[name], []
    if attributes := own.get("attributes"):
        lines.append(within('gen:stringAttribute name="use"/gen:value', attributes["use"]))
        lines.append(within("bldg:yearOfConstruction", attributes["yearOfConstruction"]))
    for geometry in own.get("geometry", []):
        lines.extend(solid(name, geometry, points))
    lines.extend(within("bldg:consistsOfBuildingPart", building(part, objects, points)) for part in own.get("children", []))
    return within(f'bldg:{own["type"]} gml:id="{name}"', "".join(f"\n  {line}" for line in lines) + "\n")


def tree(name: str, instance: Json, points: list[str], templates: Json) -> str:
    """The first tree holds the template, and the others refer back to it."""
    template = '<relativeGMLGeometry xlink:href="#tree"/>'
    if name == "tree-1":
        corners = [" ".join(map(str, own)) for own in templates["vertices-templates"]]
        faces = "".join(polygon(own, corners) for own in templates["templates"][0]["boundaries"][0])
        template = within('relativeGMLGeometry/gml:Solid gml:id="tree"/gml:exterior/gml:CompositeSurface', faces)
    matrix = within("transformationMatrix", " ".join(map(str, instance["transformationMatrix"])))
    point = within("referencePoint/gml:Point/gml:pos", points[instance["boundaries"][0]])
    path = f'veg:SolitaryVegetationObject gml:id="{name}"/veg:lod2ImplicitRepresentation/ImplicitGeometry'
    return within(path, matrix + template + point)


def member(objects: Json, vertices: list[tuple[int, int, int]], root: Json) -> str:
    """One feature, from its objects in CityJSON with vertices in millimetres."""
    origin, (name, first) = root["transform"]["translate"], next(iter(objects.items()))
    points = [" ".join(f"{base + own / 1000:.3f}" for base, own in zip(origin, vertex)) for vertex in vertices]
    if first["type"] == "Building":
        return within("cityObjectMember", building(name, objects, points)) + "\n"
    return within("cityObjectMember", tree(name, first["geometry"][0], points, root["geometry-templates"])) + "\n"
