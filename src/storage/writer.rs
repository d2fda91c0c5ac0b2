//! Writing pages in one transaction.

use std::sync::Arc;

use redb::WriteTransaction;

use super::archive::Archivable;
use super::file::Shared;
use super::keys::{self, CATALOG_KEY, FORMAT_VERSION, VERSION_KEY, page_key, seal};
use super::snapshot::Page;
use super::{Catalog, LayerId, LayerRecord, View};
use crate::error::Result;

/// Dropping it leaves the store as it was.
pub(crate) struct Writer {
    pub(super) shared: Arc<Shared>,
    pub(super) transaction: WriteTransaction,
    /// The store before this transaction.
    pub before: Arc<View>,
    /// Written at the commit.
    pub catalog: Catalog,
    buffer: Vec<u8>,
}

impl Writer {
    pub(super) fn new(shared: Arc<Shared>, transaction: WriteTransaction, before: Arc<View>) -> Self {
        Self { shared, transaction, catalog: before.catalog.clone(), before, buffer: Vec::new() }
    }

    /// Gives a new file its tables, its version and an empty catalog.
    pub(super) fn initialize(shared: Arc<Shared>, transaction: WriteTransaction) -> Result<()> {
        shared.shielded(|| {
            transaction.open_table(keys::PAGES)?;
            transaction.open_table(keys::NOTES)?;
            transaction
                .open_table(keys::META)?
                .insert(VERSION_KEY, &*seal(&FORMAT_VERSION.to_le_bytes(), VERSION_KEY))?;
            commit(transaction, &Catalog::default())
        })
    }

    pub fn put<P: Page>(&mut self, layer: LayerId, number: u32, content: &impl Archivable) -> Result<()> {
        content.archive_into(&mut self.buffer);
        self.put_buffer(page_key(layer, P::KIND, number))
    }

    pub(super) fn put_bytes<P: Page>(&mut self, layer: LayerId, number: u32, bytes: &[u8]) -> Result<()> {
        self.buffer.clear();
        self.buffer.extend_from_slice(bytes);
        self.put_buffer(page_key(layer, P::KIND, number))
    }

    fn put_buffer(&mut self, key: u64) -> Result<()> {
        self.buffer.extend(keys::checksum(&self.buffer, key));
        self.shared.shielded(|| Ok(self.transaction.open_table(keys::PAGES)?.insert(key, &*self.buffer).map(drop)?))
    }

    /// Removes a layer's pages and notes, but not its record.
    pub fn clear_layer(&mut self, layer: LayerId) -> Result<()> {
        let next = LayerId(layer.0 + 1);
        self.shared.shielded(|| {
            let pages = keys::first_page_key(layer)..keys::first_page_key(next);
            self.transaction.open_table(keys::PAGES)?.retain_in(pages, |_, _| false)?;
            Ok(self.transaction.open_table(keys::NOTES)?.retain_in(super::notes::keys_of(layer), |_, _| false)?)
        })
    }

    /// Removes the pages of a layer's decomposition, if it has one.
    pub fn clear_decomposition(&mut self, layer: &LayerRecord) -> Result<()> {
        layer.decomposition.as_ref().map_or(Ok(()), |record| self.clear_layer(record.pages.id))
    }

    pub fn commit(self) -> Result<()> {
        let Self { shared, transaction, mut catalog, before, .. } = self;
        drop(before);
        catalog.commit += 1;
        shared.shielded(|| commit(transaction, &catalog))
    }
}

fn commit(transaction: WriteTransaction, catalog: &Catalog) -> Result<(), redb::Error> {
    let json = serde_json::to_vec(catalog).map_err(std::io::Error::other)?;
    transaction.open_table(keys::META)?.insert(CATALOG_KEY, &*seal(&json, CATALOG_KEY))?;
    Ok(transaction.commit()?)
}
