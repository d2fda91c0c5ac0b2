//! What the files of a layer have said of their columns and their axes.

use crate::error::Result;
use crate::formats::Table;
use crate::model::{Format, Schema, SourceHeader};
use crate::topology::Layer;

impl Layer {
    fn source_headers(&self) -> Result<impl Iterator<Item = Result<SourceHeader>>> {
        Ok(self.pages.sources()?.into_iter().map(|source| self.pages.json(source.header)))
    }

    /// The columns that its files declare.
    pub(crate) fn declared_schema(&self) -> Result<Schema> {
        let mut schema = Schema::default();
        for header in self.source_headers()? {
            schema.absorb(header?.schema);
        }
        Ok(schema)
    }

    /// Those, and all that its features have. It reads every feature.
    pub(crate) fn full_schema(&self) -> Result<Schema> {
        let mut table = Table::new(self.name(), None, None, self.declared_schema()?, self.budget.per_column());
        for feature in self.features() {
            let feature = feature?;
            table.note_object(&feature.to_object()?)?;
            if let Some(geometry) = feature.geometries().next() {
                table.note_geometry(geometry.kind().simple().standard(), geometry.space());
            }
        }
        Ok(table.into_schema())
    }

    /// The format of its files, if they all had the northing first.
    pub(crate) fn northing_first_in(&self) -> Result<Option<Format>> {
        let mut common = None;
        for header in self.source_headers()? {
            match header?.northing_first_in {
                Some(format) if *common.get_or_insert(format) == format => {}
                _ => return Ok(None),
            }
        }
        Ok(common)
    }
}
