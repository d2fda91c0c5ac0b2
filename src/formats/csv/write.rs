//! Writing rows.

use super::types::name_of;
use crate::error::Result;
use crate::formats::json::is_json_number;
use crate::formats::table::{Cell, RowWriter, Table, TableColumn};
use crate::formats::wkt::write_wkt;
use crate::formats::{Companion, Out, Output};
use crate::model::{FieldType, Losses, Object, Simple, csv_field};
use crate::spill::Column;

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(mut out: Output<'out>, table: &'a Table) -> Self {
        for name in table.columns.iter().map(|column| column.field.name.clone()) {
            // Readers take the column of that name for the geometry.
            let name = if name.eq_ignore_ascii_case("WKT") { table.unused_name(&name) } else { name };
            out.put(format!("{},", csv_field(&name)).as_bytes());
        }
        out.put(b"WKT\n");
        Self { out, table }
    }
}

impl RowWriter for Writer<'_, '_> {
    fn row(&mut self, object: &Object, geometry: &Simple, _: &mut Losses) -> Result<()> {
        let (out, cells) = (&mut self.out, self.table.cells(object)?);
        let is_blank = geometry.root().is_none() && cells.iter().all(|cell| matches!(cell, Cell::Null));
        for cell in cells {
            match cell {
                Cell::Null => {}
                Cell::Boolean(value) => out.put(value.to_string().as_bytes()),
                Cell::Integer(value) => out.put_integer(value),
                Cell::Real(digits) => out.put(digits.as_bytes()),
                // The quotes keep it text.
                Cell::Text(text) if is_json_number(text.trim().as_bytes()) => out.put(format!("\"{text}\"").as_bytes()),
                Cell::Text(text) => out.put(csv_field(&text).as_bytes()),
            }
            out.put(b",");
        }
        // A blank row would not be read as a feature.
        if geometry.root().is_some() || is_blank {
            out.put(b"\"");
            write_wkt(geometry, out);
            out.put(b"\"");
        }
        out.put(b"\n");
        out.check()
    }

    /// A `.csvt` goes with it if the cells alone would not give the types back.
    fn finish(self: Box<Self>, _: &mut Losses) -> Result<Vec<Companion>> {
        self.out.finish()?;
        let needs_type = |column: &TableColumn| match column.kind() {
            FieldType::Text => false,
            kind => !kind.is_number() || !column.has_values,
        };
        let mut content = Column::new(self.table.memory);
        self.table.columns.iter().for_each(|column| content.put(format!("{},", name_of(column.kind())).as_bytes()));
        content.put(b"WKT\n");
        Ok(Vec::from_iter(
            self.table.columns.iter().any(needs_type).then_some(Companion { extension: "csvt", content }),
        ))
    }
}
