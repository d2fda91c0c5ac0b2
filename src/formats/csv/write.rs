//! Writing rows.

use crate::error::Result;
use crate::formats::table::{Cell, RowWriter, Table};
use crate::formats::wkt::write_wkt;
use crate::formats::{Out, Output};
use crate::model::{Losses, Object, Simple, csv_field};

pub(in crate::formats) struct Writer<'a, 'out> {
    out: Output<'out>,
    table: &'a Table,
}

impl<'a, 'out> Writer<'a, 'out> {
    pub fn new(mut out: Output<'out>, table: &'a Table) -> Self {
        for (name, _) in table.columns() {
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

    fn finish(self: Box<Self>) -> Result<()> {
        self.out.finish()
    }
}
