//! Reading features in the order of the file, past its index.

use flatgeobuf::packed_r_tree::PackedRTree;
use flatgeobuf::{
    Column, ColumnType, Geometry, GeometryType, size_prefixed_root_as_feature, size_prefixed_root_as_header,
};
use serde_json::Value;

use super::MAGIC;
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::table::hexadecimal;
use crate::formats::window::Window;
use crate::formats::{Document, Sketch, Workspace};
use crate::model::{Format, GeometryKind, Object, Sink, SourceHeader};
use crate::scratch::ByteSource;

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    kind: GeometryType,
    columns: Vec<(String, ColumnType)>,
    /// 0 if the writer did not know.
    count: u64,
    first_feature: u64,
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

fn names_and_types<'a>(columns: impl IntoIterator<Item = Column<'a>>) -> Vec<(String, ColumnType)> {
    columns.into_iter().map(|column| (column.name().into(), column.type_())).collect()
}

impl Reader {
    pub fn open(input: Input) -> Result<Self> {
        if !input.starts_with(&MAGIC[..7])? || input.size() < MAGIC.len() as u64 {
            return Err(error(&input, 0, "this is not FlatGeobuf of version 3"));
        }
        let mut window = Window::new(&input, MAGIC.len() as u64..input.size());
        let own =
            size_prefixed_root_as_header(take_buffer(&input, &mut window)?).map_err(|cause| error(&input, 8, cause))?;
        let crs = own.crs().and_then(|crs| match (crs.code(), crs.code_string()) {
            // Only the codes of EPSG can be looked up.
            _ if crs.wkt().is_some() && crs.org().is_some_and(|org| !["EPSG", "OGC"].contains(&org)) => {
                crs.wkt().map(Into::into)
            }
            (code @ 1.., _) => Some(format!("{}:{code}", crs.org().unwrap_or("EPSG"))),
            (_, Some(code)) if crs.org().is_some() => Some(format!("{}:{code}", crs.org()?)),
            _ => crs.wkt().map(Into::into),
        });
        let (kind, columns, count, node_size) = (
            own.geometry_type(),
            names_and_types(own.columns().into_iter().flatten()),
            own.features_count(),
            own.index_node_size(),
        );
        let index = if (1..input.size()).contains(&count) && node_size > 1 {
            PackedRTree::index_size(count as usize, node_size) as u64
        } else {
            0
        };
        let first_feature = (window.offset() + index).min(input.size());
        Ok(Self {
            input,
            header: SourceHeader { crs, ..SourceHeader::new(Format::FlatGeobuf) },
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
        let (sketch, mut window) =
            (&mut Sketch::new(work, sink), Window::new(&self.input, self.first_feature..self.input.size()));
        let mut position = 0;
        while !window.unread().is_empty() || (position as u64) < self.count {
            let (offset, mut object) = (window.offset(), Object::at_position(position));
            let blame = |cause: String| error(&self.input, offset, cause);
            let feature = size_prefixed_root_as_feature(take_buffer(&self.input, &mut window)?)
                .map_err(|cause| blame(cause.to_string()))?;
            let (own_columns, mut bytes) =
                (feature.columns().map(names_and_types), feature.properties().map_or(&[][..], |bytes| bytes.bytes()));
            while !bytes.is_empty() {
                let read = read_property(&mut bytes, own_columns.as_ref().unwrap_or(&self.columns), &mut object);
                read.ok_or_else(|| blame("the properties of the feature are malformed".into()))?;
            }
            feature.geometry().map_or(Ok(()), |geometry| read_geometry(geometry, self.kind, &blame, sketch))?;
            sketch.end_feature(object.close_attributes(), offset)?;
            position += 1;
        }
        Ok(())
    }
}

fn read_property(bytes: &mut &[u8], columns: &[(String, ColumnType)], object: &mut Object) -> Option<()> {
    fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
        bytes.split_off(..N)?.try_into().ok()
    }
    let (name, kind) = columns.get(usize::from(u16::from_le_bytes(take(bytes)?)))?;
    let value: Value = match *kind {
        ColumnType::Bool => (take(bytes)? != [0]).into(),
        ColumnType::Byte => i8::from_le_bytes(take(bytes)?).into(),
        ColumnType::UByte => u8::from_le_bytes(take(bytes)?).into(),
        ColumnType::Short => i16::from_le_bytes(take(bytes)?).into(),
        ColumnType::UShort => u16::from_le_bytes(take(bytes)?).into(),
        ColumnType::Int => i32::from_le_bytes(take(bytes)?).into(),
        ColumnType::UInt => u32::from_le_bytes(take(bytes)?).into(),
        ColumnType::Long => i64::from_le_bytes(take(bytes)?).into(),
        ColumnType::ULong => u64::from_le_bytes(take(bytes)?).into(),
        ColumnType::Float => f32::from_le_bytes(take(bytes)?).to_string().parse::<f64>().ok()?.into(),
        ColumnType::Double => f64::from_le_bytes(take(bytes)?).into(),
        _ => {
            let len = u32::from_le_bytes(take(bytes)?);
            match (bytes.split_off(..len as usize)?, *kind) {
                (own, ColumnType::Binary) => hexadecimal(own),
                (own, ColumnType::Json) if let Ok(json) = serde_json::from_slice(own) => json,
                (own, _) => str::from_utf8(own).ok()?.into(),
            }
        }
    };
    object.add_attribute(name, value);
    Some(())
}

fn read_geometry(
    geometry: Geometry,
    inherited: GeometryType,
    blame: &dyn Fn(String) -> Error,
    sketch: &mut Sketch,
) -> Result<()> {
    let number = if geometry.type_() == GeometryType::Unknown { inherited } else { geometry.type_() };
    let kind = GeometryKind::OF_SIMPLE_FEATURES.get(usize::from(number.0).wrapping_sub(1));
    let kind =
        *kind.ok_or_else(|| blame(format!("a {number:?} is not read; the seven types of Simple Features are")))?;
    let mut parts = geometry.parts().into_iter().flatten();
    if kind == GeometryKind::GeometryCollection {
        sketch.open_collection(blame)?;
        return parts
            .try_for_each(|member| read_geometry(member, GeometryType::Unknown, blame, sketch))
            .map(|()| sketch.close_collection());
    }
    sketch.begin(kind);
    let mut read = |part| {
        read_coordinates(part, kind, sketch)
            .ok_or_else(|| blame("the lengths of the geometry's arrays do not fit".into()))
    };
    if kind == GeometryKind::MultiPolygon && geometry.xy().is_none() {
        parts.try_for_each(read)?
    } else {
        read(geometry)?
    }
    sketch.end()
}

fn read_coordinates(geometry: Geometry, kind: GeometryKind, sketch: &mut Sketch) -> Option<()> {
    let (plane, heights) = (geometry.xy().unwrap_or_default(), geometry.z().filter(|z| !z.is_empty()));
    let count = plane.len() / 2;
    let ends: Vec<_> = match geometry.ends().filter(|ends| !ends.is_empty()) {
        _ if kind.part() == GeometryKind::Point => (1..=count).collect(),
        Some(ends) => ends.iter().map(|end| end as usize).collect(),
        None => Vec::from_iter((count > 0).then_some(count)),
    };
    let has_one_part = kind.is_multi() || kind.has_faces() || ends.len() <= 1;
    (has_one_part
        && ends.is_sorted()
        && ends.last().is_none_or(|last| *last == count)
        && heights.is_none_or(|z| z.len() == count))
    .then_some(())?;
    sketch.losses().count_many("geometries whose measures are not kept", geometry.m().is_some().into());
    for (start, end) in [0].into_iter().chain(ends.iter().copied()).zip(&ends) {
        (start..*end).for_each(|point| {
            sketch.corner_of_doubles([plane.get(2 * point), plane.get(2 * point + 1)], heights.map(|z| z.get(point)))
        });
        if kind.has_faces() { sketch.end_ring() } else { sketch.end_part() }
    }
    if kind.has_faces() {
        sketch.end_part();
    }
    Some(())
}
