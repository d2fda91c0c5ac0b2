//! Keeping a layer's decomposition in the store.

use super::Store;
use crate::analysis::relate::{Decomposed, decompose};
use crate::error::{Error, Result};
use crate::model::IdSource;
use crate::storage::archive::Archivable;
use crate::storage::box_index::NOWHERE;
use crate::storage::feature_page::{GeometryHead, Head};
use crate::storage::topology_page::Columns;
use crate::storage::{DecompositionRecord, LayerRecord, RelationsRecord};
use crate::topology::build::{Appender, Encoder};
use crate::topology::edit::Editor;

const PAGE_BYTES: usize = 64 << 10;

impl Store {
    /// Works out a 2D layer's [`Decomposition`](crate::Decomposition) and stores it, unless it has one.
    /// Joins within the layer, neighbours and matrices are then only read. A commit that changes the
    /// layer's geometry renews it.
    pub fn decompose(&self, layer: &str) -> Result<()> {
        if self.read()?.layer(layer)?.decomposition().is_some() {
            return Ok(());
        }
        let stored =
            self.change_and_trim(|change| change.edit(change.writer.catalog.require(layer)?.id, store_decomposition));
        stored.map(drop)
    }
}

pub(super) fn store_decomposition(editor: &mut Editor) -> Result<()> {
    let Editor { writer, layer, .. } = editor;
    let Decomposed { mut surface, pairs, profiles, invalid, warnings } = decompose(layer)?;
    writer.clear_decomposition(&mut layer.pages.record)?;
    let (record, memory, mut bytes) =
        (writer.catalog.new_layer(layer.name())?, layer.budget.per_large_column(), Vec::new());
    let mut appender = Appender::new(writer, record, PAGE_BYTES, memory)?;
    let counts = Encoder::new(memory, PAGE_BYTES).encode(&mut surface, |records, _| {
        records.archive_into(&mut bytes);
        appender.page(&Columns::read(&bytes).map_err(Error::argument)?, 0, NOWHERE, false)
    })?;
    let Appender { writer, text, .. } = &mut appender;
    let (pairs, features) = (text.append_column(writer, &pairs)?, text.append_column(writer, &profiles)?);
    let geometry =
        GeometryHead { surfaces: text.append_list(writer, &surface.surfaces)?, ..GeometryHead::of(&mut surface) };
    // As a template, its head is in no index.
    appender.object(Head {
        id_source: IdSource::Position,
        is_template: true,
        geometries: vec![geometry],
        ..Head::default()
    })?;
    let own = &mut layer.pages.record;
    let pages = LayerRecord { counts, crs: own.crs.clone(), bounds: own.bounds, ..appender.finish()? };
    let relations = RelationsRecord { pairs, features, invalid, warnings };
    own.decomposition = Some(Box::new(DecompositionRecord { pages, relations }));
    Ok(())
}
