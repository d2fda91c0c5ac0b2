//! FlatGeobuf.

mod buffer;
mod read;
mod write;

use flatgeobuf::ColumnType;
pub(super) use read::Reader;
pub(super) use write::Writer;

use crate::model::FieldType;

const MAGIC: &[u8] = b"fgb\x03fgb\0";
/// Where one of ours stands for several, the first is written.
const TYPES: [(FieldType, ColumnType); 16] = [
    (FieldType::Boolean, ColumnType::Bool),
    (FieldType::Int16, ColumnType::Short),
    (FieldType::Int16, ColumnType::Byte),
    (FieldType::Int16, ColumnType::UByte),
    (FieldType::Int32, ColumnType::Int),
    (FieldType::Int32, ColumnType::UShort),
    (FieldType::Int64, ColumnType::Long),
    (FieldType::Int64, ColumnType::UInt),
    (FieldType::Int64, ColumnType::ULong),
    (FieldType::Float32, ColumnType::Float),
    (FieldType::Float64, ColumnType::Double),
    (FieldType::Text, ColumnType::String),
    (FieldType::Json, ColumnType::Json),
    (FieldType::DateTime, ColumnType::DateTime),
    (FieldType::Date, ColumnType::DateTime),
    (FieldType::Blob, ColumnType::Binary),
];
/// The format has one type for dates and times. A column of this width has only dates, as it has to GDAL.
const DATE_WIDTH: i32 = 10;
