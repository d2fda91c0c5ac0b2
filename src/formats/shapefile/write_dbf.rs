//! Writing the attributes of a Shapefile, as UTF-8.

use super::dbf::BLOCK_BYTES;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::formats::Out;
use crate::formats::table::{Cell, Table, TableColumn};
use crate::model::{FieldType, Losses};
use crate::spill::Column;

const MOST_FIELDS: usize = 255;
const LONGEST_NAME: usize = 10;
const LONGEST_VALUE: usize = 254;
/// A number that would be wider gets an exponent.
const WIDEST_NUMBER: usize = 48;

struct Field {
    name: String,
    kind: u8,
    width: usize,
    decimals: usize,
}

impl Field {
    fn of(column: &TableColumn, name: String) -> Self {
        let declared = usize::from(column.field.width);
        let (kind, width, decimals) = match column.kind() {
            FieldType::Boolean => (b'L', 1, 0),
            FieldType::Date => (b'D', 8, 0),
            // Readers take the width for the size of the integer.
            FieldType::Int64 if declared == 0 => (b'N', column.whole_digits.max(18), 0),
            kind if kind.is_integer() => (b'N', column.whole_digits.max(if declared == 0 { 9 } else { declared }), 0),
            kind if kind.is_number() => {
                let decimals = column.decimals.max(column.field.decimals.into()).clamp(1, WIDEST_NUMBER / 2);
                let needed =
                    if column.decimals > decimals { WIDEST_NUMBER } else { column.whole_digits + 1 + decimals };
                (b'N', needed.min(WIDEST_NUMBER).max(declared), decimals)
            }
            _ => (b'C', column.longest.max(if declared == 0 { 80 } else { declared }), 0),
        };
        Self { name, kind, width: width.min(LONGEST_VALUE), decimals }
    }

    /// With the decimals of the field, or else with an exponent.
    fn number(&self, digits: &str) -> String {
        let Ok(number) = digits.parse::<Decimal>().map(Decimal::trimmed) else {
            return format!("{:e}", digits.parse::<f64>().unwrap_or_default());
        };
        let fixed = number.to_big().with_scale(self.decimals as i64).to_plain_string();
        let fits = fixed.len() <= self.width && -i32::from(number.exponent()) <= self.decimals as i32;
        if fits { fixed } else { format!("{}e{}", number.mantissa(), number.exponent()) }
    }
}

/// The longest start of a text that has whole characters and at most so many bytes.
fn cut(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

pub(super) struct DbfWriter {
    fields: Vec<Field>,
    /// A table needs a column, so one without gets the numbers of its rows.
    counts_rows: bool,
    rows: u64,
    file: Column<u8>,
    losses: Losses,
}

impl DbfWriter {
    pub fn new(table: &Table) -> Result<Self> {
        let mut fields = Vec::<Field>::new();
        let mut losses = Losses::default();
        for column in &table.columns {
            let wanted = &column.field.name;
            let numbered = (1..)
                .map(|number| format!("_{number}"))
                .map(|end| cut(wanted, LONGEST_NAME - end.len()).to_owned() + &end);
            let is_free =
                |name: &String| !name.is_empty() && !fields.iter().any(|field| field.name.eq_ignore_ascii_case(name));
            let name = [cut(wanted, LONGEST_NAME).into()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
            if name != *wanted {
                losses.count_named("columns that are renamed to fit ten bytes", format!("{wanted:?} to {name:?}"));
            }
            if matches!(column.kind(), FieldType::DateTime | FieldType::Blob | FieldType::Json) {
                losses.count_named("columns of times, blobs or lists, which become text", format!("{wanted:?}"));
            }
            fields.push(Field::of(column, name));
        }
        let counts_rows = fields.is_empty();
        fields.extend(counts_rows.then(|| Field { name: "FID".into(), kind: b'N', width: 11, decimals: 0 }));
        let row_bytes = u16::try_from(1 + fields.iter().map(|field| field.width).sum::<usize>()).ok();
        let row_bytes = row_bytes.filter(|_| fields.len() <= MOST_FIELDS).ok_or_else(|| {
            Error::argument(format!(
                "the features have more than a Shapefile's limit of {MOST_FIELDS} attributes; write a GeoPackage"
            ))
        })?;
        // dBASE III. The date of the last change is a fixed one, so that equal layers give equal files.
        let mut header = vec![3, 100, 1, 1];
        header.extend((table.rows as u32).to_le_bytes());
        header.extend(((BLOCK_BYTES * (fields.len() + 1) + 1) as u16).to_le_bytes());
        header.extend(row_bytes.to_le_bytes());
        header.resize(BLOCK_BYTES, 0);
        for field in &fields {
            let mut block = [0; BLOCK_BYTES];
            block[..field.name.len()].copy_from_slice(field.name.as_bytes());
            block[11] = field.kind;
            block[16..18].copy_from_slice(&[field.width as u8, field.decimals as u8]);
            header.extend(block);
        }
        let mut file = Column::new(table.memory);
        file.put(&header);
        file.put(b"\r");
        Ok(Self { fields, counts_rows, rows: 0, file, losses })
    }

    pub fn row(&mut self, mut cells: Vec<Cell>) {
        cells.extend(self.counts_rows.then_some(Cell::Integer(self.rows as i64)));
        self.rows += 1;
        self.file.put(b" ");
        for (field, cell) in self.fields.iter().zip(cells) {
            let text = match cell {
                Cell::Null => if field.kind == b'L' { "?" } else { "" }.into(),
                Cell::Boolean(value) => if value { "T" } else { "F" }.into(),
                Cell::Integer(value) => value.to_string(),
                Cell::Real(digits) => field.number(&digits),
                Cell::Text(date) if field.kind == b'D' => date.replace('-', ""),
                Cell::Text(text) => text,
            };
            let kept = cut(&text, field.width);
            if kept.len() < text.len() {
                self.losses.count_named("texts that are cut to 254 bytes", format!("in {:?}", field.name));
            }
            let padding = vec![b' '; field.width - kept.len()];
            let pieces = if field.kind == b'N' { [&padding, kept.as_bytes()] } else { [kept.as_bytes(), &padding] };
            pieces.into_iter().for_each(|piece| self.file.put(piece));
        }
    }

    pub fn finish(mut self, losses: &mut Losses) -> Column<u8> {
        losses.merge(self.losses);
        self.file.put(b"\x1a");
        self.file
    }
}
