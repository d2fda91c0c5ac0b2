//! Writing features in their order, behind an index of their boxes.
//!
//! Other writers sort the features along a curve, which makes a tighter index. But here a feature's position is its id.

use bytemuck::{Pod, Zeroable};
use flatbuffers::FlatBufferBuilder;
use flatgeobuf as fgb;

use super::buffer::{Buffers, ByteField, Gap};
use super::{DATE_WIDTH, MAGIC, TYPES};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::table::{Cell, RowWriter, Table, TableColumn, bytes_of, to_doubles, to_real};
use crate::formats::{Companion, Out, Output};
use crate::model::{FieldType, GeometryKind, Losses, Node, Object, Simple};
use crate::spill::Column;

const NODE_SIZE: usize = 16;

/// An entry of the index.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    /// The least x and y, and the greatest.
    footprint: [f64; 4],
    /// Of a leaf, the first byte of its feature. Otherwise the place of its first child in the index.
    offset: u64,
}

/// No box meets it.
const NOWHERE: [f64; 4] = [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
    /// They wait until the index is written.
    features: Buffers,
    leaves: Column<Entry>,
}

fn type_field(kind: GeometryKind) -> ByteField {
    ByteField { field: fgb::Geometry::VT_TYPE_, value: kind.number() as u8 }
}

fn header(table: &Table) -> Vec<u8> {
    let mut builder = FlatBufferBuilder::new();
    let column = |column: &TableColumn| {
        let type_ =
            TYPES.iter().find(|(kind, _)| *kind == column.kind()).map_or(fgb::ColumnType::String, |(_, type_)| *type_);
        let width = match column.kind() {
            FieldType::Date => DATE_WIDTH,
            FieldType::Text if usize::from(column.field.width) >= column.longest.max(1) => column.field.width.into(),
            _ => -1,
        };
        let name = Some(builder.create_string(&column.field.name));
        fgb::Column::create(&mut builder, &fgb::ColumnArgs { name, type_, width, ..Default::default() })
    };
    let columns = Vec::from_iter(table.columns.iter().map(column));
    let crs = table.crs.as_deref().map(Crs).map(|crs| {
        let code = crs.code().filter(|_| !crs.is_pair());
        let args = fgb::CrsArgs {
            org: code.map(|code| builder.create_string(code.authority())),
            code: code.map_or(0, |code| code.0 as i32),
            wkt: Some(builder.create_string(&crs.wkt().unwrap_or(crs.0.into()))),
            ..Default::default()
        };
        fgb::Crs::create(&mut builder, &args)
    });
    let args = fgb::HeaderArgs {
        name: Some(builder.create_string(&table.name)),
        envelope: table.bounds.map(|bounds| builder.create_vector(&bounds.footprint().to_f64())),
        geometry_type: fgb::GeometryType(table.geometry_type().map_or(0, |kind| kind.number() as u8)),
        has_z: table.has_z(),
        columns: Some(builder.create_vector(&columns)),
        features_count: table.rows,
        index_node_size: if table.rows == 0 { 0 } else { NODE_SIZE as u16 },
        crs,
        ..Default::default()
    };
    let header = fgb::Header::create(&mut builder, &args);
    builder.finish_size_prefixed(header, None);
    builder.finished_data().into()
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(out: Output<'out>, table: &'a Table) -> Self {
        Self { out, table, features: Buffers::new(Column::new(table.memory)), leaves: Column::new(table.memory) }
    }

    fn geometry(&mut self, at: Gap, node: Node, losses: &mut Losses) {
        let kind = node.kind().standard();
        let count = match kind {
            GeometryKind::GeometryCollection => node.members().count(),
            GeometryKind::MultiPolygon => node.parts().len(),
            _ => return self.coordinates(at, node, kind, node.parts().flat_map(|part| node.rings(part)), losses),
        };
        let [parts] = self.features.table(at, [Some(fgb::Geometry::VT_PARTS)], Some(type_field(kind)));
        let mut members = node.members();
        for (part, gap) in self.features.references(parts, count).enumerate() {
            match members.next() {
                Some(member) => self.geometry(gap, member, losses),
                None => self.coordinates(gap, node, kind.part(), node.rings(part), losses),
            }
        }
    }

    fn coordinates(
        &mut self,
        at: Gap,
        node: Node,
        kind: GeometryKind,
        rings: impl Iterator<Item = usize> + Clone,
        losses: &mut Losses,
    ) {
        let has_ends = rings.clone().nth(1).is_some() && kind.part() != GeometryKind::Point;
        let has_z = self.table.has_z();
        let fields = [
            has_ends.then_some(fgb::Geometry::VT_ENDS),
            Some(fgb::Geometry::VT_XY),
            has_z.then_some(fgb::Geometry::VT_Z),
        ];
        let [ends, plane, heights] = self.features.table(at, fields, Some(type_field(kind)));
        let corners = || rings.clone().flat_map(|ring| node.corners(ring));
        if has_ends {
            let add = |end: &mut u32, ring| {
                *end += node.corners(ring).size_hint().0 as u32;
                Some(end.to_le_bytes())
            };
            self.features.vector(ends, rings.clone().scan(0, add));
        }
        let doubles = corners().map(|corner| to_doubles(&corner, losses));
        self.features.vector(plane, doubles.flat_map(|[x, y, _]| [x, y]).map(f64::to_le_bytes));
        if has_z {
            self.features.vector(heights, corners().map(|corner| corner.to_f64()[2].to_le_bytes()));
        }
    }

    fn properties(&self, object: &Object, losses: &mut Losses) -> Result<Vec<u8>> {
        let mut properties = Vec::new();
        let counted = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
        for ((place, cell), column) in (0u16..).zip(self.table.cells(object)?).zip(&self.table.columns) {
            let value = match (cell, column.kind()) {
                (Cell::Null, _) => continue,
                (Cell::Boolean(value), _) => vec![value.into()],
                (Cell::Integer(value), FieldType::Int16) => value.to_le_bytes()[..2].into(),
                (Cell::Integer(value), FieldType::Int32) => value.to_le_bytes()[..4].into(),
                (Cell::Integer(value), _) => value.to_le_bytes().into(),
                (Cell::Real(digits), FieldType::Float32) => digits.parse().unwrap_or(f32::NAN).to_le_bytes().into(),
                (Cell::Real(digits), _) => to_real(&digits, losses).to_le_bytes().into(),
                (Cell::Text(digits), FieldType::Blob) => counted(&bytes_of(&digits)),
                (Cell::Text(text), _) => counted(text.as_bytes()),
            };
            properties.extend(place.to_le_bytes().into_iter().chain(value));
        }
        Ok(properties)
    }
}

/// Writes a packed R-tree. It is built from the leaves up, with one entry for each [`NODE_SIZE`] of the level below,
/// and written from the root down. Even one leaf has a root above it.
fn write_index(leaves: Column<Entry>, out: &mut Output) {
    let union = |a: [f64; 4], b: [f64; 4]| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])];
    let mut levels = vec![leaves];
    while let Some(below) = levels.last().filter(|level| level.len() > 1 || levels.len() == 1) {
        let mut level = Column::new(below.memory());
        level.extend(
            (0..below.len()).step_by(NODE_SIZE).map(|first| Entry {
                footprint: below
                    .range(first..below.len().min(first + NODE_SIZE))
                    .map(|child| child.footprint)
                    .fold(NOWHERE, union),
                offset: first as u64,
            }),
        );
        levels.push(level);
    }
    debug_assert_eq!(levels.last().map(Column::len), Some(1), "the tree has one root");
    let mut written = 0;
    for (height, level) in levels.iter().enumerate().rev() {
        written += level.len() as u64;
        for Entry { footprint, offset } in level.iter() {
            footprint.iter().for_each(|side| out.put(&side.to_le_bytes()));
            out.put(&(offset + if height == 0 { 0 } else { written }).to_le_bytes());
        }
    }
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        let footprint = geometry.bounds().map(|bounds| bounds.footprint().to_f64());
        let is_empty = geometry.root().is_some() && footprint.is_none();
        losses.count_many("empty geometries, which are null in FlatGeobuf", is_empty.into());
        let lacks_z = self.table.has_z() && footprint.is_some() && !geometry.has_z();
        losses.count_many("geometries without heights among others with them, which get height 0", lacks_z.into());
        self.leaves.push(Entry { footprint: footprint.unwrap_or(NOWHERE), offset: self.features.bytes.len() as u64 });

        let values = self.properties(object, losses)?;
        let root = geometry.root().filter(|_| !is_empty);
        let feature = self.features.begin();
        let fields = [root.map(|_| fgb::Feature::VT_GEOMETRY), Some(fgb::Feature::VT_PROPERTIES)];
        let [shape, properties] = self.features.table(feature, fields, None);
        self.features.vector(properties, values.into_iter().map(|byte| [byte]));
        root.into_iter().for_each(|root| self.geometry(shape, root, losses));
        match self.features.end() {
            true => Ok(()),
            false => Err(Error::argument(format!("feature {:?} is past FlatGeobuf's limit of 2 GiB", object.id))),
        }
    }

    fn finish(self: Box<Self>, _: &mut Losses) -> Result<Vec<Companion>> {
        let Self { mut out, table, features, leaves } = *self;
        out.put(MAGIC);
        out.put(&header(table));
        if !leaves.is_empty() {
            write_index(leaves, &mut out);
        }
        out.put_column(&features.bytes);
        out.finish().map(|()| Vec::new())
    }
}
