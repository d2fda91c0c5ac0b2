//! Keeping a layer's decomposition in the store.

use super::Store;
use crate::error::{Error, Result};
use crate::model::IdSource;
use crate::relate::{Decomposed, decompose};
use crate::scratch::{Column, catch_spill_failure};
use crate::storage::archive::Archivable;
use crate::storage::feature_page::{GeometryHead, Head, HeadAppender};
use crate::storage::text::{Extent, StoredList, TextAppender};
use crate::storage::topology_page::Columns;
use crate::storage::{DecompositionRecord, FeatureNumber, LayerRecord, RelationsRecord, Writer};
use crate::topology::Layer;
use crate::topology::build::{Encoder, Packer};

const PAGE_BYTES: usize = 64 << 10;

impl Store {
    /// Works out a 2D layer's [`Decomposition`](crate::Decomposition) and stores it, unless it has one.
    /// Joins within the layer, neighbours and matrices are then only read. An import into the layer
    /// renews it.
    pub fn decompose(&self, layer: &str) -> Result<()> {
        if self.read()?.layer(layer)?.decomposition().is_some() {
            return Ok(());
        }
        let (size_before, mut transaction) = (self.file.size(), self.write()?);
        let (layer, writer) = (transaction.before.layer(layer)?, &mut transaction.writer);
        writer.clear_decomposition(&layer.pages.record)?;
        let decomposition = catch_spill_failure(|| write(writer, &layer, decompose(&layer)?))?;
        writer.catalog.put(LayerRecord { decomposition: Some(Box::new(decomposition)), ..layer.pages.record.clone() });
        drop(layer);
        transaction.commit().map(|()| self.file.trim(size_before))
    }
}

fn write(writer: &mut Writer, layer: &Layer, decomposed: Decomposed) -> Result<DecompositionRecord> {
    let Decomposed { mut surface, pairs, profiles, invalid, warnings } = decomposed;
    let record = writer.catalog.new_layer(layer.name())?;
    let empty = writer.before.pages_of(record);
    let (mut packer, mut bytes) = (Packer::new(&empty, PAGE_BYTES), Vec::new());
    let counts = Encoder::new(layer.budget.large_room(), PAGE_BYTES).encode(&mut surface, |records, _| {
        records.archive_into(&mut bytes);
        packer.place(writer, &Columns::read(&bytes).map_err(Error::argument)?, FeatureNumber(0), 0, false).map(drop)
    })?;
    let topology_pages = packer.finish(writer)?;

    let mut text = TextAppender::new(&empty)?;
    let mut append = |column: &Column<u8>| {
        let extent = Extent { at: text.end(), len: column.len() as u64 };
        column.try_chunks(0..column.len(), |bytes| text.append(writer, bytes).map(drop)).map(|()| extent)
    };
    let relations = RelationsRecord { pairs: append(&pairs)?, features: append(&profiles)?, invalid, warnings };
    let surfaces = StoredList { texts: append(&surface.surfaces.bytes)?, count: surface.surfaces.len() as u32 };
    surface.surfaces.ends.iter().try_for_each(|end| text.append(writer, &end.to_le_bytes()).map(drop))?;

    // As a template, its head is in no index.
    let geometry = GeometryHead { pages: topology_pages, surfaces, ..GeometryHead::of(&mut surface) };
    let mut heads = HeadAppender::new(&empty)?;
    heads.append(
        writer,
        Head { id_source: IdSource::Position, is_template: true, geometries: vec![geometry], ..Head::default() },
    )?;
    let (heads, text_bytes, own) = (heads.finish(writer)?, text.finish(writer)?, &layer.pages.record);
    let pages = LayerRecord {
        heads,
        topology_pages,
        text_bytes,
        counts,
        crs: own.crs.clone(),
        bounds: own.bounds,
        ..empty.record
    };
    Ok(DecompositionRecord { pages, relations })
}
