//! Reading features in the order of the file, past its index.

use flatbuffers::VerifierOptions;
use flatgeobuf::packed_r_tree::PackedRTree;
use flatgeobuf::{Column, ColumnType, Feature, Geometry, GeometryType, size_prefixed_root_as_header};
use serde_json::Value;

use super::{DATE_WIDTH, MAGIC, TYPES};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::curve::WellKnownType;
use crate::formats::input::Input;
use crate::formats::json::INFINITE_VALUES;
use crate::formats::table::{hexadecimal, single};
use crate::formats::window::Window;
use crate::formats::{Document, Sketch, Workspace};
use crate::model::{Field, FieldType, Format, GeometryKind, Losses, Object, Schema, Sink, SourceHeader};
use crate::spill::ByteSource;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    kind: GeometryType,
    columns: Vec<Property>,
    /// 0 if the writer did not know.
    count: u64,
    first_feature: u64,
}

/// A column, as far as its values need it.
struct Property {
    name: String,
    kind: ColumnType,
}

fn error(input: &Input, offset: u64, cause: impl std::fmt::Display) -> Error {
    Error::input(&input.path, format!("at byte {offset}: {}", cause.to_string().lines().next().unwrap_or_default()))
}

/// The next FlatBuffer, with the length in front of it.
fn take_buffer<'a>(input: &Input, window: &'a mut Window) -> Result<&'a [u8]> {
    let start = window.offset();
    let cut = || error(input, start, "the file is cut short");
    let Some(&[a, b, c, d]) = window.take_exactly(4)? else { return Err(cut()) };
    window.seek(start);
    window.take_exactly(4 + u32::from_le_bytes([a, b, c, d]) as usize)?.ok_or_else(cut)
}

fn names_and_types<'a>(columns: impl IntoIterator<Item = Column<'a>>) -> Vec<Property> {
    columns.into_iter().map(|column| Property { name: column.name().into(), kind: column.type_() }).collect()
}

fn field_of(column: Column) -> Field {
    let kind = TYPES.iter().find(|(_, type_)| *type_ == column.type_()).map(|(kind, _)| *kind);
    let is_date = kind == Some(FieldType::DateTime) && column.width() == DATE_WIDTH;
    let kind = if is_date { Some(FieldType::Date) } else { kind };
    Field { name: column.name().into(), kind, width: column.width().try_into().unwrap_or(0), ..Field::default() }
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        if !input.starts_with(&MAGIC[..7])? || input.size() < MAGIC.len() as u64 {
            return Err(error(&input, 0, "this is not FlatGeobuf of version 3"));
        }
        let mut window = Window::new(&input, MAGIC.len() as u64..input.size());
        let header =
            size_prefixed_root_as_header(take_buffer(&input, &mut window)?).map_err(|cause| error(&input, 8, cause))?;
        let crs = header.crs().and_then(|crs| {
            let code = (crs.code() > 0).then(|| crs.code().to_string()).or(crs.code_string().map(Into::into));
            let name = code.map(|code| format!("{}:{code}", crs.org().unwrap_or("EPSG")));
            name.clone().filter(|name| Crs(name).is_known()).or(crs.wkt().map(Into::into)).or(name)
        });
        let declared_type = WellKnownType::of_number(header.geometry_type().0.into());
        let schema = Schema {
            fields: header.columns().into_iter().flatten().map(field_of).collect(),
            geometry_type: declared_type.map_or(0, |known| known.kind().simple().number() as u8),
            ..Schema::default()
        };
        let kind = header.geometry_type();
        let columns = names_and_types(header.columns().into_iter().flatten());
        let count = header.features_count();
        let node_size = header.index_node_size();
        let index = if (1..input.size()).contains(&count) && node_size > 1 {
            PackedRTree::index_size(count as usize, node_size) as u64
        } else {
            0
        };
        let first_feature = (window.offset() + index).min(input.size());
        Ok(Self {
            input,
            header: SourceHeader { crs, schema, ..SourceHeader::new(Format::FlatGeobuf) },
            kind,
            columns,
            count,
            first_feature,
        })
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn parts(&self) -> usize {
        1
    }

    fn read_part(&self, _: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let sketch = &mut Sketch::new(work, sink);
        let mut window = Window::new(&self.input, self.first_feature..self.input.size());
        let mut position = 0;
        while !window.unread().is_empty() || (position as u64) < self.count {
            let offset = window.offset();
            let mut object = Object::at_position(position);
            let blame = |cause: String| error(&self.input, offset, cause);
            let buffer = take_buffer(&self.input, &mut window)?;
            // A mesh has a table for each triangle. More than its bytes have room for means that tables are shared.
            let limits = VerifierOptions { max_tables: buffer.len(), ..VerifierOptions::default() };
            let feature = flatbuffers::size_prefixed_root_with_opts::<Feature>(&limits, buffer)
                .map_err(|cause| blame(cause.to_string()))?;
            let feature_columns = feature.columns().map(names_and_types).filter(|columns| !columns.is_empty());
            let columns = feature_columns.as_ref().unwrap_or(&self.columns);
            let mut bytes = feature.properties().map_or(&[][..], |bytes| bytes.bytes());
            let mut values = vec![Value::Null; columns.len()];
            while !bytes.is_empty() {
                let read = read_property(&mut bytes, columns, sketch.losses());
                let (place, value) = read.ok_or_else(|| blame("the properties of the feature are malformed".into()))?;
                values[place] = value;
            }
            columns.iter().zip(values).for_each(|(column, value)| object.add_attribute(&column.name, value));
            feature.geometry().map_or(Ok(()), |geometry| read_geometry(geometry, self.kind, &blame, sketch))?;
            sketch.end_feature(object.close_attributes(), offset)?;
            position += 1;
        }
        Ok(())
    }
}

/// Returns the place of its column, and its value.
fn read_property(bytes: &mut &[u8], columns: &[Property], losses: &mut Losses) -> Option<(usize, Value)> {
    fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
        bytes.split_off(..N)?.try_into().ok()
    }
    let place = usize::from(u16::from_le_bytes(take(bytes)?));
    let kind = columns.get(place)?.kind;
    let value: Value = match kind {
        ColumnType::Bool => (take(bytes)? != [0]).into(),
        ColumnType::Byte => i8::from_le_bytes(take(bytes)?).into(),
        ColumnType::UByte => u8::from_le_bytes(take(bytes)?).into(),
        ColumnType::Short => i16::from_le_bytes(take(bytes)?).into(),
        ColumnType::UShort => u16::from_le_bytes(take(bytes)?).into(),
        ColumnType::Int => i32::from_le_bytes(take(bytes)?).into(),
        ColumnType::UInt => u32::from_le_bytes(take(bytes)?).into(),
        ColumnType::Long => i64::from_le_bytes(take(bytes)?).into(),
        ColumnType::ULong => u64::from_le_bytes(take(bytes)?).into(),
        ColumnType::Float => single(f32::from_le_bytes(take(bytes)?)),
        ColumnType::Double => {
            let value = f64::from_le_bytes(take(bytes)?);
            losses.count_many(INFINITE_VALUES, value.is_infinite().into());
            value.into()
        }
        _ => {
            let len = u32::from_le_bytes(take(bytes)?);
            match (bytes.split_off(..len as usize)?, kind) {
                (content, ColumnType::Binary) => hexadecimal(content),
                (content, ColumnType::Json) if let Ok(json) = serde_json::from_slice(content) => json,
                (content, _) => str::from_utf8(content).ok()?.into(),
            }
        }
    };
    Some((place, value))
}

fn read_geometry(
    geometry: Geometry,
    inherited: GeometryType,
    blame: &dyn Fn(String) -> Error,
    sketch: &mut Sketch,
) -> Result<()> {
    let number = if geometry.type_() == GeometryType::Unknown { inherited } else { geometry.type_() };
    let kind = type_of(number).map_err(blame)?;
    if kind.kind() == GeometryKind::GeometryCollection {
        sketch.open_collection(blame)?;
        let mut members = geometry.parts().into_iter().flatten();
        return members
            .try_for_each(|member| read_geometry(member, GeometryType::Unknown, blame, sketch))
            .map(|()| sketch.close_collection());
    }
    sketch.begin(kind.kind());
    read_parts(geometry, kind, sketch).map_err(blame)?;
    sketch.end()
}

/// Here and below, the error is the cause.
fn type_of(number: GeometryType) -> Result<WellKnownType, String> {
    WellKnownType::of_number(number.0.into()).ok_or_else(|| format!("{number:?} is no type that a geometry can have"))
}

fn each_member(
    geometry: Geometry,
    kind: WellKnownType,
    mut read: impl FnMut(Geometry, WellKnownType) -> Result<(), String>,
) -> Result<(), String> {
    geometry.parts().into_iter().flatten().try_for_each(|member| {
        let usual = kind.member().filter(|_| member.type_() == GeometryType::Unknown);
        let member_kind = usual.map_or_else(|| type_of(member.type_()), Ok)?;
        kind.check_member(member_kind)?;
        read(member, member_kind)
    })
}

/// Reads a point, a curve, a polygon, or many of one of those.
fn read_parts(geometry: Geometry, kind: WellKnownType, sketch: &mut Sketch) -> Result<(), String> {
    // Some writers leave an `xy` of no numbers beside the parts.
    let has_members = geometry.parts().is_some_and(|parts| !parts.is_empty());
    if kind.kind() == GeometryKind::LineString {
        return read_curve(geometry, kind, sketch).map(|()| sketch.end_part());
    } else if has_members && kind == WellKnownType::CurvePolygon {
        each_member(geometry, kind, |ring, kind| read_curve(ring, kind, sketch).map(|()| sketch.end_ring()))?;
    } else if has_members {
        return each_member(geometry, kind, |member, kind| read_parts(member, kind, sketch));
    } else {
        let is_polygon = kind.kind().has_faces() && kind != WellKnownType::Tin;
        let lines = read_lines(geometry, kind, sketch, |sketch| {
            if kind.kind().has_faces() {
                sketch.end_ring();
            }
            if !is_polygon {
                sketch.end_part();
            }
        })?;
        if !is_polygon || lines == 0 {
            return Ok(());
        }
    }
    sketch.end_part();
    Ok(())
}

fn read_curve(geometry: Geometry, kind: WellKnownType, sketch: &mut Sketch) -> Result<(), String> {
    let mut segment = |geometry: Geometry, kind: WellKnownType| {
        sketch.begin_segment(kind == WellKnownType::CircularString);
        read_lines(geometry, kind, sketch, |_| ())?;
        sketch.end_segment()
    };
    if kind == WellKnownType::CompoundCurve { each_member(geometry, kind, segment) } else { segment(geometry, kind) }
}

/// Reads a geometry's own coordinates, and calls `end` after each ring, line or point. Returns how many those are.
fn read_lines(
    geometry: Geometry,
    kind: WellKnownType,
    sketch: &mut Sketch,
    end: impl Fn(&mut Sketch),
) -> Result<usize, String> {
    let plane = geometry.xy().unwrap_or_default();
    let heights = geometry.z().filter(|z| !z.is_empty());
    let (count, kind) = (plane.len() / 2, kind.kind());
    let ends: Vec<_> = match geometry.ends().filter(|ends| !ends.is_empty()) {
        _ if kind.part() == GeometryKind::Point => (1..=count).collect(),
        Some(ends) => ends.iter().map(|end| end as usize).collect(),
        None => Vec::from_iter((count > 0).then_some(count)),
    };
    let may_have_several = kind.is_multi() || kind.has_faces();
    let ends_fit =
        (may_have_several || ends.len() <= 1) && ends.is_sorted() && ends.last().is_none_or(|last| *last == count);
    if !ends_fit || heights.is_some_and(|z| z.len() != count) {
        return Err("the lengths of the geometry's arrays do not fit".into());
    }
    sketch.losses().count_many("geometries whose measures are not kept", geometry.m().is_some().into());
    for (first, last) in [0].into_iter().chain(ends.iter().copied()).zip(&ends) {
        for point in first..*last {
            sketch.corner_of_doubles([plane.get(2 * point), plane.get(2 * point + 1)], heights.map(|z| z.get(point)));
        }
        end(sketch);
    }
    Ok(ends.len())
}
