//! Writing features as they come, without an index, which would reorder them.

use flatbuffers::{FlatBufferBuilder, WIPOffset};
use flatgeobuf as fgb;

use super::MAGIC;
use crate::error::Result;
use crate::formats::table::{Cell, ColumnType, RowWriter, Table, to_doubles, to_real};
use crate::formats::{Out, Output};
use crate::model::{Crs, GeometryKind, Losses, Node, Object, Simple};

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
    builder: FlatBufferBuilder<'static>,
}

fn type_of(kind: GeometryKind) -> fgb::GeometryType {
    fgb::GeometryType(kind.number() as u8)
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(mut out: Output<'out>, table: &'a Table) -> Self {
        let mut builder = FlatBufferBuilder::new();
        let column = |(name, kind): (String, ColumnType)| {
            let type_ = match kind {
                ColumnType::Boolean => fgb::ColumnType::Bool,
                ColumnType::Integer => fgb::ColumnType::Long,
                ColumnType::Real => fgb::ColumnType::Double,
                ColumnType::Text => fgb::ColumnType::String,
                ColumnType::Json => fgb::ColumnType::Json,
            };
            let name = Some(builder.create_string(&name));
            fgb::Column::create(&mut builder, &fgb::ColumnArgs { name, type_, ..Default::default() })
        };
        let columns: Vec<_> = table.columns().into_iter().map(column).collect();
        let crs = table.crs.as_deref().map(Crs).map(|crs| {
            let (code, wkt) = (crs.epsg_code(), Some(builder.create_string(crs.wkt().unwrap_or(crs.0))));
            let args = fgb::CrsArgs {
                org: code.map(|_| builder.create_string("EPSG")),
                code: code.unwrap_or(0) as i32,
                wkt,
                ..Default::default()
            };
            fgb::Crs::create(&mut builder, &args)
        });
        let args = fgb::HeaderArgs {
            name: Some(builder.create_string(&table.name)),
            envelope: table.bounds.map(|bounds| builder.create_vector(&bounds.footprint().to_f64())),
            geometry_type: table.kind.flatten().map_or(fgb::GeometryType::Unknown, type_of),
            has_z: table.has_z,
            columns: Some(builder.create_vector(&columns)),
            features_count: table.rows,
            index_node_size: 0,
            crs,
            ..Default::default()
        };
        let header = fgb::Header::create(&mut builder, &args);
        builder.finish_size_prefixed(header, None);
        out.put(MAGIC);
        out.put(builder.finished_data());
        Self { out, table, builder }
    }

    fn geometry(&mut self, node: Node, losses: &mut Losses) -> WIPOffset<fgb::Geometry<'static>> {
        let kind = node.kind().standard();
        let parts: Vec<_> = match kind {
            GeometryKind::GeometryCollection => node.members().map(|member| self.geometry(member, losses)).collect(),
            GeometryKind::MultiPolygon => {
                node.parts().map(|part| self.coordinates(node, kind.part(), node.rings(part), losses)).collect()
            }
            _ => return self.coordinates(node, kind, node.parts().flat_map(|part| node.rings(part)), losses),
        };
        let args = fgb::GeometryArgs {
            parts: Some(self.builder.create_vector(&parts)),
            type_: type_of(kind),
            ..Default::default()
        };
        fgb::Geometry::create(&mut self.builder, &args)
    }

    fn coordinates(
        &mut self,
        node: Node,
        kind: GeometryKind,
        rings: impl Iterator<Item = usize>,
        losses: &mut Losses,
    ) -> WIPOffset<fgb::Geometry<'static>> {
        let (mut plane, mut heights, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        for ring in rings {
            for [x, y, z] in node.corners(ring).map(|corner| to_doubles(&corner, losses)) {
                plane.extend([x, y]);
                heights.push(z);
            }
            ends.push(heights.len() as u32);
        }
        let args = fgb::GeometryArgs {
            xy: Some(self.builder.create_vector(&plane)),
            z: self.table.has_z.then(|| self.builder.create_vector(&heights)),
            ends: (ends.len() > 1 && kind.part() != GeometryKind::Point).then(|| self.builder.create_vector(&ends)),
            type_: type_of(kind),
            ..Default::default()
        };
        fgb::Geometry::create(&mut self.builder, &args)
    }
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        let mut properties = Vec::new();
        for (column, cell) in (0u16..).zip(self.table.cells(object)?) {
            let value = match cell {
                Cell::Null => continue,
                Cell::Boolean(value) => vec![value.into()],
                Cell::Integer(value) => value.to_le_bytes().into(),
                Cell::Real(digits) => to_real(&digits, losses).to_le_bytes().into(),
                Cell::Text(text) => [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat(),
            };
            properties.extend(column.to_le_bytes().into_iter().chain(value));
        }
        self.builder.reset();
        let is_empty = geometry.root().is_some() && geometry.bounds().is_none();
        losses.count_many("empty geometries, which are null in FlatGeobuf", is_empty.into());
        let lacks_z = self.table.has_z && geometry.bounds().is_some() && !geometry.has_z();
        losses.count_many("geometries without heights among others with them, which get height 0", lacks_z.into());
        let geometry = geometry.root().filter(|_| !is_empty).map(|root| self.geometry(root, losses));
        let args =
            fgb::FeatureArgs { geometry, properties: Some(self.builder.create_vector(&properties)), columns: None };
        let feature = fgb::Feature::create(&mut self.builder, &args);
        self.builder.finish_size_prefixed(feature, None);
        self.out.put(self.builder.finished_data());
        self.out.check()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.out.finish()
    }
}
