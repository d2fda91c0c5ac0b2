//! Writing a Shapefile. Its header has the length and the box of all shapes, so those wait in a column.

use bytemuck::{Pod, Zeroable};

use super::rings::runs_counterclockwise;
use super::shp::patch;
use super::write_dbf::DbfWriter;
use super::{HEADER_BYTES, MAGIC, MULTIPATCH};
use crate::error::{Error, Result};
use crate::formats::table::{RowWriter, Table, to_doubles};
use crate::formats::{Companion, Out, Output};
use crate::model::{GeometryKind, Losses, Node, Object, Simple, Space};
use crate::spill::{Column, SortDyn};

/// Offsets are signed counts of two bytes.
const LONGEST_FILE: usize = 2 * i32::MAX as usize;
const POINT: u32 = 1;
const POLYLINE: u32 = 3;
const POLYGON: u32 = 5;
const MULTIPOINT: u32 = 8;
/// Added to any of those.
const WITH_HEIGHTS: u32 = 10;

/// The least and the greatest x, y and z.
#[derive(Clone, Copy)]
struct Extent([[f64; 3]; 2]);

impl Extent {
    const EMPTY: Self = Self([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]]);

    fn with(self, point: [f64; 3]) -> Self {
        let [low, high] = self.0;
        Self([[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))])
    }

    fn put(self, axes: std::ops::Range<usize>, out: &mut impl Out) {
        for value in self.0.iter().flat_map(|corner| &corner[axes.clone()]) {
            out.put(&if value.is_finite() { *value } else { 0.0 }.to_le_bytes());
        }
    }
}

/// A ring or a line of a shape.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Part {
    first_point: u32,
    /// Its type, if the shape is a MultiPatch.
    patch_type: u32,
}

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
    shape_type: u32,
    extent: Extent,
    /// The `.shp` and the `.shx`, without their headers.
    records: Column<u8>,
    index: Column<u8>,
    attributes: DbfWriter,
    /// Of the current shape.
    points: Column<[f64; 3]>,
    parts: Column<Part>,
}

/// A Shapefile has one type of shape.
fn shape_type(table: &Table) -> Result<u32> {
    let declared = table.geometry_type().filter(|_| table.kinds.is_empty());
    let kinds = table.kinds.iter().copied().chain(declared).filter(|kind| *kind != GeometryKind::GeometryCollection);
    let mut parts = Vec::from_iter(kinds.clone().map(GeometryKind::part));
    parts.sort_dyn_by_key(|part| part.number());
    parts.dedup();
    let flat = match parts[..] {
        [] => return Ok(0),
        [GeometryKind::Polygon] if table.spaces.contains(&Space::Solid) => return Ok(MULTIPATCH),
        [GeometryKind::Polygon] => POLYGON,
        [GeometryKind::LineString] => POLYLINE,
        [_] if table.geometry_type() == Some(GeometryKind::Point) => POINT,
        [_] => MULTIPOINT,
        _ => {
            let names = Vec::from_iter(parts.iter().map(|part| part.name())).join(" and ");
            return Err(Error::argument(format!(
                "a Shapefile has one type of geometry, and these features have {names}; write a GeoPackage"
            )));
        }
    };
    Ok(flat + if table.has_z() { WITH_HEIGHTS } else { 0 })
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(out: Output<'out>, table: &'a Table) -> Result<Self> {
        let memory = table.memory;
        Ok(Self {
            out,
            table,
            shape_type: shape_type(table)?,
            extent: Extent::EMPTY,
            records: Column::new(memory),
            index: Column::new(memory),
            attributes: DbfWriter::new(table)?,
            points: Column::new(memory),
            parts: Column::new(memory),
        })
    }

    /// Lists the parts and the points of a geometry. Outer rings run clockwise, and holes the other way.
    fn gather(&mut self, node: Node, losses: &mut Losses) {
        for rings in node.parts().map(|part| node.rings(part)) {
            for ring in rings.clone() {
                let start = self.points.len();
                let is_outer = ring == rings.start;
                self.points.extend(node.corners(ring).map(|corner| to_doubles(&corner, losses)));
                let end = self.points.len();
                if start == end {
                    continue;
                }
                let patch_type = if is_outer { patch::OUTER_RING } else { patch::INNER_RING };
                self.parts.push(Part { first_point: start as u32, patch_type });
                let runs_wrong =
                    || runs_counterclockwise(self.points.range(start..end).map(|[x, y, _]| [x, y])) == is_outer;
                if self.shape_type == MULTIPATCH || node.kind().has_faces() && runs_wrong() {
                    for (early, late) in (start..start.midpoint(end)).zip((start..end).rev()) {
                        let kept = self.points.get(early);
                        self.points.set(early, self.points.get(late));
                        self.points.set(late, kept);
                    }
                }
            }
        }
    }

    /// Writes what has been gathered, after the record's header.
    fn put_shape(&mut self) {
        let Self { records: out, points, parts, shape_type, .. } = self;
        let number = |out: &mut Column<u8>, value: u32| out.put(&value.to_le_bytes());
        if points.is_empty() {
            return number(out, 0);
        }
        number(out, *shape_type);
        let extent = points.iter().fold(Extent::EMPTY, Extent::with);
        self.extent = self.extent.with(extent.0[0]).with(extent.0[1]);
        let (is_patch, flat_type) = (*shape_type == MULTIPATCH, *shape_type % WITH_HEIGHTS);
        let is_point = flat_type == POINT && !is_patch;
        if !is_point {
            extent.put(0..2, out);
            if flat_type != MULTIPOINT {
                number(out, parts.len() as u32);
            }
            number(out, points.len() as u32);
            parts.iter().filter(|_| flat_type != MULTIPOINT).for_each(|part| number(out, part.first_point));
            parts.iter().filter(|_| is_patch).for_each(|part| number(out, part.patch_type));
        }
        points.iter().flat_map(|[x, y, _]| [x, y]).for_each(|value| out.put(&value.to_le_bytes()));
        if *shape_type > WITH_HEIGHTS {
            if !is_point {
                extent.put(2..3, out);
            }
            points.iter().for_each(|[.., z]| out.put(&z.to_le_bytes()));
        }
    }

    fn header(&self, body: &Column<u8>) -> Vec<u8> {
        let mut header = MAGIC.to_vec();
        header.resize(24, 0);
        header.extend(words(HEADER_BYTES + body.len()));
        header.extend([1000, self.shape_type].into_iter().flat_map(u32::to_le_bytes));
        self.extent.put(0..2, &mut header);
        self.extent.put(2..3, &mut header);
        header.resize(HEADER_BYTES, 0);
        header
    }
}

fn words(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        self.attributes.row(self.table.cells(object)?);
        self.points.clear();
        self.parts.clear();
        geometry.root().into_iter().flat_map(Node::leaves).for_each(|leaf| self.gather(leaf, losses));
        let is_empty = geometry.root().is_some() && self.points.is_empty();
        losses.count_many("empty geometries, which are null in a Shapefile", is_empty.into());
        let is_collection = geometry.root().is_some_and(|root| root.leaves().count() > 1);
        losses.count_many("features of several geometries, which become one shape", is_collection.into());
        let lacks_z = self.table.has_z() && !self.points.is_empty() && !geometry.has_z();
        losses.count_many("geometries without heights among others with them, which get height 0", lacks_z.into());

        let start = self.records.len();
        self.records.put(&(self.index.len() as u32 / 8 + 1).to_be_bytes());
        self.records.put(&[0; 4]);
        self.put_shape();
        let length = words(self.records.len() - start - 8);
        (start + 4..).zip(length).for_each(|(place, byte)| self.records.set(place, byte));
        self.index.put(&words(HEADER_BYTES + start));
        self.index.put(&length);
        if HEADER_BYTES + self.records.len() > LONGEST_FILE {
            return Err(Error::argument("the shapes are past a Shapefile's limit of 4 GiB; write a GeoPackage"));
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, losses: &mut Losses) -> Result<Vec<Companion>> {
        let [mut index, mut code_page] = [(); 2].map(|()| Column::new(self.table.memory));
        index.put(&self.header(&self.index));
        index.put_column(&self.index);
        code_page.put(b"UTF-8");
        self.out.put(&self.header(&self.records));
        self.out.put_column(&self.records);
        self.out.finish()?;
        let companions = [("shx", index), ("dbf", self.attributes.finish(losses)), ("cpg", code_page)];
        Ok(companions.map(|(extension, content)| Companion { extension, content }).into())
    }
}
