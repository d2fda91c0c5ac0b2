//! What the files of a layer said about themselves: their format, their columns and their axes.

use crate::error::Result;
use crate::formats::Table;
use crate::model::{Format, Losses, Schema, SourceHeader};
use crate::topology::Layer;

impl Layer {
    fn source_headers(&self) -> Result<impl Iterator<Item = Result<SourceHeader>>> {
        Ok(self.pages.sources()?.into_iter().map(|source| self.pages.json(source.header)))
    }

    /// The format of its first file.
    pub(super) fn first_format(&self) -> Result<Option<Format>> {
        Ok(self.source_headers()?.next().transpose()?.map(|header| header.format))
    }

    /// The columns that its files declare.
    pub(crate) fn declared_schema(&self) -> Result<Schema> {
        let mut schema = Schema::default();
        for header in self.source_headers()? {
            schema.absorb(header?.schema);
        }
        Ok(schema)
    }

    /// The declared columns, and all others that its features have. It reads every feature.
    pub(super) fn full_schema(&self) -> Result<Schema> {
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
    pub(super) fn northing_first_in(&self) -> Result<Option<Format>> {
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

/// What the files of a layer say about themselves. Their metadata is kept if they are all city models.
pub(crate) fn header_of(layer: &Layer) -> Result<SourceHeader> {
    let sources = layer.pages.sources()?;
    let is_cityjson = !sources.is_empty() && sources.iter().all(|source| source.is_cityjson);
    let mut header = SourceHeader::new(if is_cityjson { Format::CityJsonSeq } else { Format::Wkt });
    for source in sources.iter().filter(|_| is_cityjson) {
        header.absorb(layer.pages.json(source.header)?, &mut Losses::default())?;
    }
    let schema = layer.declared_schema()?;
    let northing_first_in = layer.northing_first_in()?;
    Ok(SourceHeader { crs: layer.info().crs, schema, northing_first_in, ..header })
}
