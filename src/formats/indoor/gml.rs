//! The polygons and solids of GML.

use super::item::{Corner, Polygon, Shell, opened, reversed};
use crate::error::Result;
use crate::formats::vertices::parse_coordinate;
use crate::formats::xml_element::Element;
use crate::formats::xml_index::Index;
use crate::model::Losses;
use crate::spill::ByteSource;

/// The relation under which an index has every element with an id.
pub(super) const ID: u8 = 0;
/// In place of a dimension: two, unless only three numbers to a point close a ring.
pub(super) const OF_A_PLAN: usize = 0;
/// References may lead in a circle, or multiply each other.
const DEEPEST_REFERENCE: usize = 16;
const MOST_REFERENCES: usize = 100_000;

pub(super) struct Gml<'a> {
    index: &'a Index,
    pub losses: &'a mut Losses,
    references: usize,
}

impl<'a> Gml<'a> {
    pub fn new(index: &'a Index, losses: &'a mut Losses) -> Self {
        Self { index, losses, references: 0 }
    }

    /// Those of a point, a line or a ring. `dimension` is what the elements around it say.
    pub fn corners(&mut self, element: &Element, dimension: usize) -> Result<Vec<Corner>> {
        let mut corners = Vec::new();
        let dimension = dimension_of(element, dimension);
        for list in &element.children {
            let failed = |cause| self.index.input.error_at(list.offset, cause);
            let words =
                list.text.split(|letter: char| letter.is_whitespace() || letter == ',' && list.name == "coordinates");
            let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
            let is_closed_by =
                |size: usize| words.len() % size == 0 && words.chunks(size).next() == words.chunks(size).next_back();
            let dimension = match list.name.as_str() {
                "pos" => words.len().clamp(2, 3),
                "posList" | "coordinates" => match dimension_of(list, dimension) {
                    OF_A_PLAN if !is_closed_by(3) || is_closed_by(2) => 2,
                    OF_A_PLAN => 3,
                    stated => stated,
                },
                // The curves of a ring each start where the one before ends.
                _ => {
                    let more = self.corners(list, dimension)?;
                    corners.extend(&more[usize::from(!more.is_empty() && more.first() == corners.last())..]);
                    continue;
                }
            };
            if words.len() % dimension != 0 {
                return Err(failed(format!("{} numbers are no points of {dimension} each", words.len())));
            }
            for point in words.chunks(dimension) {
                let mut read = |axis: usize| {
                    point.get(axis).map_or(Ok(0.into()), |word| parse_coordinate(word.as_bytes(), self.losses))
                };
                corners.push([read(0).map_err(failed)?, read(1).map_err(failed)?, read(2).map_err(failed)?]);
            }
        }
        Ok(corners)
    }

    fn ring(&mut self, element: &Element, dimension: usize) -> Result<Vec<Corner>> {
        let corners = self.corners(element, dimension)?;
        let is_open = corners.first() != corners.last();
        self.losses.count_many("rings that do not end on their first point, which are closed", is_open.into());
        Ok(opened(corners))
    }

    /// All polygons in and behind an element.
    pub fn polygons(&mut self, element: &Element, dimension: usize, depth: usize) -> Result<Shell> {
        let dimension = dimension_of(element, dimension);
        if let Some(id) = element.reference().filter(|_| element.children.is_empty()) {
            self.references += 1;
            if depth == DEEPEST_REFERENCE || self.references > MOST_REFERENCES {
                let cause = format!(
                    "references are past the limit of {DEEPEST_REFERENCE} in a row, or {MOST_REFERENCES} in all"
                );
                return Err(self.index.input.error_at(element.offset, cause));
            }
            let target = self.index.first(ID, id)?;
            self.losses.count_many("references to a surface that the file lacks", target.is_none().into());
            return target.map_or(Ok(Vec::new()), |target| self.polygons(&target, dimension, depth + 1));
        }
        if ["Polygon", "PolygonPatch", "Triangle", "Rectangle"].contains(&element.name.as_str()) {
            let rings =
                element.all("exterior").chain(element.all("interior")).filter_map(|boundary| boundary.children.first());
            return Ok(vec![rings.map(|ring| self.ring(ring, dimension)).collect::<Result<Polygon>>()?]);
        }
        let mut polygons = Vec::new();
        for child in &element.children {
            polygons.extend(self.polygons(child, dimension, depth)?);
        }
        Ok(if element.attribute("orientation") == Some("-") {
            polygons.into_iter().map(reversed).collect()
        } else {
            polygons
        })
    }

    pub fn shells(&mut self, solid: &Element) -> Result<Vec<Shell>> {
        solid.all("exterior").chain(solid.all("interior")).map(|shell| self.polygons(shell, 3, 0)).collect()
    }
}

fn dimension_of(element: &Element, around: usize) -> usize {
    element
        .attribute("srsDimension")
        .and_then(|text| text.parse().ok())
        .filter(|dimension| [2, 3].contains(dimension))
        .unwrap_or(around)
}
