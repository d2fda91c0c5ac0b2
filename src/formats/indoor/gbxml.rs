//! gbXML: spaces, the surfaces between them, and the openings in those.

use super::item::{Corner, Item, Polygon, Shape, opened, reversed};
use crate::error::Result;
use crate::exact::{Decimal, cross, dot, plus};
use crate::formats::input::Input;
use crate::formats::vertices::parse_coordinate;
use crate::formats::xml_element::{self, Element};
use crate::formats::xml_index::Index;
use crate::formats::{Document, Workspace};
use crate::model::{Format, LinkKind, Losses, OUTSIDE, Point, Sink, SourceHeader};
use crate::spill::ByteSource;

const STOREY: u8 = 0;
const SURFACE_OF_SPACE: u8 = 1;
/// In metres.
const UNITS: [(&str, Decimal); 8] = [
    ("Meters", Decimal::new(1, 0)),
    ("Feet", Decimal::new(3048, -4)),
    ("Inches", Decimal::new(254, -4)),
    ("Millimeters", Decimal::new(1, -3)),
    ("Centimeters", Decimal::new(1, -2)),
    ("Kilometers", Decimal::new(1, 3)),
    ("Yards", Decimal::new(9144, -4)),
    ("Miles", Decimal::new(1_609_344, -3)),
];

pub(in crate::formats) struct Reader {
    index: Index,
    header: SourceHeader,
    scale: Decimal,
    /// Of the attributes `Area` and `Volume`.
    units: Vec<(String, String)>,
}

fn scale_of(unit: &str) -> Option<Decimal> {
    UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).map(|(_, scale)| *scale)
}

fn spaces_of(surface: &Element) -> Vec<&str> {
    surface.all("AdjacentSpaceId").filter_map(|adjacent| adjacent.attribute("spaceIdRef")).collect()
}

/// Whether it is nearer to level than to upright.
fn is_level(polygon: &Polygon) -> bool {
    let corners = Vec::from_iter(polygon[0].iter().map(|corner| Point(*corner).offset_from(Point(polygon[0][0]))));
    let parts = corners.array_windows().map(|[a, b]| cross(*a, *b));
    let normal = parts.fold([0.0; 3], plus);
    2.0 * normal[2] * normal[2] > dot(normal, normal)
}

impl Reader {
    pub fn open(input: Input, root: &Element, work: &mut Workspace) -> Result<Self> {
        let unit = root.attribute("lengthUnit").unwrap_or_else(|| {
            work.losses().count("files without a lengthUnit, which are taken to be in metres");
            "Meters"
        });
        let scale =
            scale_of(unit).ok_or_else(|| input.error_at(root.offset, format!("the lengthUnit {unit:?} is unknown")))?;
        let mut index = Index::new(input, work.file_memory());
        index.fill(|input, add_member, file| {
            xml_element::survey(input, |names, id, bytes| {
                match Vec::from_iter(names.iter().rev().take(2).map(String::as_str))[..] {
                    ["Space", "Building"] => add_member(bytes),
                    ["BuildingStorey", _] => file(STOREY, id.unwrap_or_default(), bytes),
                    ["Surface", "Campus"] => {
                        let surface = xml_element::tree(input, bytes.clone())?;
                        spaces_of(&surface).into_iter().for_each(|space| file(SURFACE_OF_SPACE, space, bytes.clone()));
                        add_member(bytes);
                    }
                    _ => {}
                }
                Ok(())
            })
        })?;
        if index.parts() == 0 {
            return Err(index.input.error_at(root.offset, "the gbXML has no Space and no Surface".into()));
        }
        let units =
            root.attributes.iter().filter(|(key, _)| key == "areaUnit" || key == "volumeUnit").cloned().collect();
        Ok(Self { index, header: SourceHeader::new(Format::GbXml), scale, units })
    }

    fn polygon(&self, poly_loop: &Element, losses: &mut Losses) -> Result<Polygon> {
        let mut corner = |point: &Element| {
            let mut read = |coordinate: &Element| {
                parse_coordinate(coordinate.text.as_bytes(), losses)
                    .map_err(|cause| self.index.input.error_at(coordinate.offset, cause))
            };
            let numbers = point.all("Coordinate").map(&mut read).collect::<Result<Vec<_>>>()?;
            let wrong = |numbers: Vec<_>| format!("the point has {} coordinates, and needs 3", numbers.len());
            Corner::try_from(numbers).map_err(|numbers| self.index.input.error_at(point.offset, wrong(numbers)))
        };
        Ok(vec![opened(poly_loop.all("CartesianPoint").map(&mut corner).collect::<Result<_>>()?)])
    }

    fn planar(&self, element: &Element, losses: &mut Losses) -> Result<Option<Polygon>> {
        let poly_loop = element.child("PlanarGeometry").and_then(|geometry| geometry.child("PolyLoop"));
        Ok(poly_loop.map(|ring| self.polygon(ring, losses)).transpose()?.filter(|polygon| !polygon[0].is_empty()))
    }

    fn space(&self, element: &Element, position: usize, losses: &mut Losses) -> Result<Item> {
        let mut item = Item::of(element, position);
        self.units.iter().for_each(|(key, unit)| item.set(key, unit.as_str()));
        if let Some(id) = element.attribute("buildingStoreyIdRef") {
            let storey = self.index.first(STOREY, id)?;
            losses.count_many("references to a storey that the file lacks", storey.is_none().into());
            item.set("storey", storey.as_ref().and_then(|storey| storey.child("Name")).map_or(id, |name| &name.text));
        }
        let unit = element.child("ShellGeometry").and_then(|geometry| geometry.attribute("unit"));
        let what = "shells whose unit is not the file's lengthUnit, in which they are read";
        losses.count_many(what, unit.is_some_and(|unit| scale_of(unit) != Some(self.scale)).into());
        let loops = element
            .child("ShellGeometry")
            .and_then(|geometry| geometry.child("ClosedShell"))
            .map(|shell| shell.all("PolyLoop"));
        let mut faces =
            loops.into_iter().flatten().map(|ring| self.polygon(ring, losses)).collect::<Result<Vec<_>>>()?;
        if !faces.is_empty() {
            item.shapes.push(Shape::solids(vec![vec![faces]]));
            return Ok(item);
        }
        // A surface looks away from the first space that it names.
        for surface in self.index.all(SURFACE_OF_SPACE, &item.object.id) {
            let surface = surface?;
            let spaces = spaces_of(&surface);
            let polygon = self.planar(&surface, losses)?;
            let polygon = polygon.filter(|_| spaces.len() == 1 || spaces[0] != spaces[1]);
            faces.extend(polygon.map(|face| if spaces[0] == item.object.id { face } else { reversed(face) }));
        }
        item.shapes.extend((!faces.is_empty()).then(|| Shape::surface(faces)));
        Ok(item)
    }

    /// The surface, and then its openings.
    fn surface(&self, element: &Element, position: usize, losses: &mut Losses) -> Result<Vec<Item>> {
        let spaces = match spaces_of(element)[..] {
            [] => Vec::new(),
            [only] => vec![only, OUTSIDE],
            [a, b, ..] if a == b => {
                losses.count("surfaces that name one space twice, which link nothing");
                Vec::new()
            }
            [a, b, ..] => vec![a, b],
        };
        let mut items = Vec::new();
        for part in [element].into_iter().chain(element.all("Opening")) {
            let mut item = Item::of(part, position);
            let polygon = self.planar(part, losses)?;
            let is_placeless = polygon.is_none() && part.name == "Opening";
            losses
                .count_many("openings without a PlanarGeometry, which get that of their surface", is_placeless.into());
            let polygon = if is_placeless { self.planar(element, losses)? } else { polygon };
            let class =
                part.attribute("surfaceType").or(part.attribute("openingType")).unwrap_or_default().to_lowercase();
            let is_opening = part.name == "Opening";
            let is_inside = !spaces.contains(&OUTSIDE);
            let is_level = polygon
                .as_ref()
                .map_or(["floor", "ceiling", "roof", "slab"].iter().any(|word| class.contains(word)), is_level);
            let kind = match class.as_str() {
                "air" if is_level && is_inside => LinkKind::Stairs,
                "air" if is_opening => LinkKind::Opening,
                "air" => LinkKind::Air,
                _ if is_opening && class.contains("door") => LinkKind::Door,
                _ if is_opening => LinkKind::Window,
                _ if is_level => LinkKind::Slab,
                _ => LinkKind::Wall,
            };
            let is_interior = element.attribute("surfaceType").is_some_and(|class| class.starts_with("Interior"));
            let what = "doors and openings in an interior surface that names one space, which are taken for exits";
            losses.count_many(what, (is_interior && !is_inside && kind.is_passable()).into());
            if !spaces.is_empty() {
                item.link(kind, &spaces);
            }
            item.set("surface", element.attribute("id").filter(|_| is_opening));
            let shape = if is_opening || kind.is_passable() { Shape::leaf } else { Shape::surface };
            item.shapes.extend(polygon.map(|face| shape(vec![face])));
            items.push(item);
        }
        Ok(items)
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        self.index.parts()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        for member in self.index.members_of(part) {
            let (position, element) = member?;
            let items = match element.name.as_str() {
                "Space" => vec![self.space(&element, position, work.losses())?],
                _ => self.surface(&element, position, work.losses())?,
            };
            for (offset, item) in (element.offset..).zip(items) {
                item.emit(self.scale, work, sink)?;
                sink.end_family(offset)?;
            }
        }
        Ok(())
    }
}
