//! From and to the values of `geo-types`.

use geo_types::{Coord, Geometry, LineString, Polygon};

use super::SimpleGeometry;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::Sketch;
use crate::model::{Corner, GeometryKind, Node, Rect};

/// Each double means the shortest decimal that reads back as it.
impl TryFrom<&Geometry> for SimpleGeometry {
    type Error = Error;

    fn try_from(geometry: &Geometry) -> Result<Self> {
        Self::sketched(|sketch| draw(geometry, sketch))
    }
}

macro_rules! from_each {
    ($($kind:ident),*) => {$(
        impl TryFrom<geo_types::$kind> for SimpleGeometry {
            type Error = Error;

            fn try_from(geometry: geo_types::$kind) -> Result<Self> {
                Self::try_from(&Geometry::$kind(geometry))
            }
        }
    )*};
}
from_each!(
    Point,
    Line,
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection,
    Rect,
    Triangle
);

fn draw(geometry: &Geometry, sketch: &mut Sketch) -> Result<()> {
    match geometry {
        Geometry::Point(point) => draw_lines(GeometryKind::Point, [[point.0].as_slice()], sketch),
        Geometry::MultiPoint(points) => {
            draw_lines(GeometryKind::MultiPoint, points.iter().map(|point| std::slice::from_ref(&point.0)), sketch)
        }
        Geometry::Line(line) => draw_lines(GeometryKind::LineString, [[line.start, line.end].as_slice()], sketch),
        Geometry::LineString(line) => draw_lines(GeometryKind::LineString, [line.0.as_slice()], sketch),
        Geometry::MultiLineString(lines) => {
            draw_lines(GeometryKind::MultiLineString, lines.iter().map(|line| line.0.as_slice()), sketch)
        }
        Geometry::Polygon(polygon) => draw_polygons(GeometryKind::Polygon, [polygon], sketch),
        Geometry::MultiPolygon(polygons) => draw_polygons(GeometryKind::MultiPolygon, polygons, sketch),
        Geometry::Rect(rect) => draw_polygons(GeometryKind::Polygon, [&rect.to_polygon()], sketch),
        Geometry::Triangle(triangle) => draw_polygons(GeometryKind::Polygon, [&triangle.to_polygon()], sketch),
        Geometry::GeometryCollection(members) => {
            sketch.open_collection(Error::argument)?;
            members.iter().try_for_each(|member| draw(member, sketch)).map(|()| sketch.close_collection())
        }
    }
}

fn draw_corners(corners: &[Coord], sketch: &mut Sketch) {
    corners.iter().for_each(|corner| sketch.corner_of_doubles([corner.x, corner.y], None));
}

fn draw_lines<'a>(kind: GeometryKind, lines: impl IntoIterator<Item = &'a [Coord]>, sketch: &mut Sketch) -> Result<()> {
    sketch.begin(kind);
    for line in lines {
        draw_corners(line, sketch);
        sketch.end_part();
    }
    sketch.end()
}

fn draw_polygons<'a>(
    kind: GeometryKind,
    polygons: impl IntoIterator<Item = &'a Polygon>,
    sketch: &mut Sketch,
) -> Result<()> {
    sketch.begin(kind);
    for polygon in polygons {
        for LineString(ring) in [polygon.exterior()].into_iter().chain(polygon.interiors()) {
            draw_corners(ring, sketch);
            sketch.end_ring();
        }
        sketch.end_part();
    }
    sketch.end()
}

/// In the nearest doubles, and without heights. An empty point is an error, as `geo-types` has none.
impl TryFrom<&SimpleGeometry> for Geometry {
    type Error = Error;

    fn try_from(geometry: &SimpleGeometry) -> Result<Self> {
        geometry.value.root().map_or(Ok(Self::GeometryCollection(geo_types::GeometryCollection(Vec::new()))), convert)
    }
}

fn convert(node: Node) -> Result<Geometry> {
    let coordinates = |corner: Corner| {
        let [x, y, _] = corner.to_f64();
        Coord { x, y }
    };
    let line = |part: usize| LineString::from_iter(node.corners_of_part(part).map(coordinates));
    let polygon = |part: usize| {
        let mut rings = node.rings(part).map(|ring| LineString::from_iter(node.corners(ring).map(coordinates)));
        Polygon::new(rings.next().unwrap_or(LineString(Vec::new())), rings.collect())
    };
    let mut points =
        node.parts().flat_map(|part| node.corners_of_part(part)).map(|corner| geo_types::Point(coordinates(corner)));
    let only = node.parts().next();
    Ok(match node.kind().standard() {
        GeometryKind::Point => points.next().ok_or_else(|| Error::argument("geo-types has no empty point"))?.into(),
        GeometryKind::MultiPoint => Geometry::MultiPoint(points.collect()),
        GeometryKind::LineString => only.map_or(LineString(Vec::new()), line).into(),
        GeometryKind::MultiLineString => Geometry::MultiLineString(node.parts().map(line).collect()),
        GeometryKind::Polygon => only.map_or(Polygon::new(LineString(Vec::new()), Vec::new()), polygon).into(),
        GeometryKind::MultiPolygon => Geometry::MultiPolygon(node.parts().map(polygon).collect()),
        _ => Geometry::GeometryCollection(geo_types::GeometryCollection(
            node.members().map(convert).collect::<Result<_>>()?,
        )),
    })
}

impl From<Rect> for geo_types::Rect {
    fn from(rect: Rect) -> Self {
        let [low, high] = rect.corners().map(|corner| corner.map(Decimal::to_f64));
        Self::new(low, high)
    }
}

impl TryFrom<geo_types::Rect> for Rect {
    type Error = Error;

    fn try_from(rect: geo_types::Rect) -> Result<Self> {
        let exact = |value: f64| {
            Decimal::try_from(value).map_err(|_| Error::argument(format!("the box has the coordinate {value}")))
        };
        Ok(Self::new([exact(rect.min().x)?, exact(rect.min().y)?], [exact(rect.max().x)?, exact(rect.max().y)?]))
    }
}
