//! Reading pages as of one commit, or within a transaction.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::MappedMutexGuard;
use redb::{OwnedAccessGuard, ReadOnlyTable, ReadTransaction, ReadableTable, TableError};

use super::archive::Flaw;
use super::cache::CacheKey;
use super::file::{Connection, Shared};
use super::keys::{self, CATALOG_KEY, FORMAT_VERSION, PageKind, VERSION_KEY, page_key};
use super::open::{Changes, Open, outdated};
use super::{Catalog, LayerRecord};
use crate::error::{Error, ErrorKind, Result};

/// The value of a page: where redb read it, or copied out of an open transaction.
pub(crate) enum PageBytes {
    Read(OwnedAccessGuard<&'static [u8]>),
    Copied(Box<[u8]>),
}

impl PageBytes {
    pub fn payload(&self) -> &[u8] {
        self.value().split_last_chunk::<8>().map_or(&[], |(payload, _)| payload)
    }

    pub fn copy(&self) -> Self {
        Self::Copied(self.value().into())
    }

    fn value(&self) -> &[u8] {
        match self {
            Self::Read(guard) => guard.value(),
            Self::Copied(bytes) => bytes,
        }
    }
}

/// A kind of page. It is checked once, when it enters the cache.
pub(crate) trait Page: Any + Send + Sync + Sized {
    const KIND: PageKind;
    const MAY_BE_AMENDED: bool = false;

    fn load(bytes: PageBytes, number: u32) -> Result<Self, Flaw>;

    fn load_amended(bytes: PageBytes, _amendments: &[u8], number: u32) -> Result<Self, Flaw> {
        Self::load(bytes, number)
    }

    /// The memory that it takes beside its bytes.
    fn extra_bytes(&self) -> usize {
        0
    }
}

type Table = ReadOnlyTable<u64, &'static [u8]>;

#[expect(clippy::large_enum_variant, reason = "there is one for each view")]
pub(super) enum Source {
    Committed { pages: Table, amendments: Table, notes: ReadOnlyTable<u128, &'static [u8]> },
    Open(Arc<Open>),
}

/// The store as of one commit, or as a transaction has changed it so far.
pub(crate) struct View {
    pub(super) shared: Arc<Shared>,
    serial: u64,
    pub(super) source: Source,
    /// A transaction's own is with its [`Writer`](super::Writer).
    pub catalog: Catalog,
    /// Last, so that the file is closed after its tables.
    _connection: Arc<Connection>,
}

impl View {
    /// Gives `previous` back if nothing has been committed since.
    pub(super) fn new(
        shared: Arc<Shared>,
        connection: Arc<Connection>,
        transaction: &ReadTransaction,
        previous: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>> {
        let catalog = read_catalog(&shared, transaction)?;
        if let Some(view) = previous.filter(|view| view.catalog.commit == catalog.commit) {
            return Ok(view.clone());
        }
        let source = shared.shielded(|| {
            let (pages, amendments) = (transaction.open_table(keys::PAGES)?, transaction.open_table(keys::AMENDMENTS)?);
            Ok(Source::Committed { pages, amendments, notes: transaction.open_table(keys::NOTES)? })
        })?;
        Ok(Self::of(shared, connection, source, catalog))
    }

    pub(super) fn of(shared: Arc<Shared>, connection: Arc<Connection>, source: Source, catalog: Catalog) -> Arc<Self> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self {
            shared,
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            source,
            catalog,
            _connection: connection,
        })
    }

    pub fn pages_of(self: &Arc<Self>, record: LayerRecord) -> LayerPages {
        LayerPages { view: self.clone(), edition: None, record }
    }

    pub(super) fn uncache(&self, page: u64) {
        self.shared.cache.remove(CacheKey { view: self.serial, page });
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.shared.cache.remove_all(|key| key.view == self.serial);
    }
}

fn read_catalog(shared: &Shared, transaction: &ReadTransaction) -> Result<Catalog> {
    let values = shared.shielded(|| match transaction.open_table(keys::META) {
        Err(TableError::TableDoesNotExist(_)) => Ok(None),
        table => {
            let table = table?;
            let value = |key| table.get(key).map(|value| value.map(|value| value.value().to_vec()).unwrap_or_default());
            Ok(Some((value(VERSION_KEY)?, value(CATALOG_KEY)?)))
        }
    })?;
    let (version, catalog) = values.ok_or_else(|| shared.not_a_store("it is a redb database without our tables"))?;
    let version = keys::unseal(&version, VERSION_KEY).and_then(|bytes| bytes.try_into().ok()).map(u32::from_le_bytes);
    match version {
        Some(FORMAT_VERSION) => keys::unseal(&catalog, CATALOG_KEY)
            .and_then(|json| serde_json::from_slice(json).ok())
            .ok_or_else(|| shared.damaged("its list of layers is unreadable")),
        Some(found) if found > FORMAT_VERSION => {
            Err(ErrorKind::NewerVersion { path: shared.path.clone(), found, supported: FORMAT_VERSION }.into())
        }
        _ => Err(shared.damaged("its format version is unreadable")),
    }
}

/// The payload under a key, or `Err` for damage. Both rows around an absent key are checked, so that a damaged key
/// does not pass for an absent one.
fn find_sealed(
    table: &impl ReadableTable<u64, &'static [u8]>,
    key: u64,
) -> Result<Result<Option<Vec<u8>>, ()>, redb::Error> {
    let after = table.range(key..)?.next().transpose()?;
    let before = table.range(..key)?.next_back().transpose()?;
    for (found, value) in [after, before].into_iter().flatten() {
        match keys::unseal(value.value(), found.value()) {
            Some(payload) if found.value() == key => return Ok(Ok(Some(payload.into()))),
            Some(_) => {}
            None => return Ok(Err(())),
        }
    }
    Ok(Ok(None))
}

/// The pages of one layer in one view.
#[derive(Clone)]
pub(crate) struct LayerPages {
    pub(super) view: Arc<View>,
    /// The only edition of a transaction that it may read.
    pub(super) edition: Option<u64>,
    pub record: LayerRecord,
}

impl LayerPages {
    pub fn is_of_same_layer(&self, other: &Self) -> bool {
        self.record.id == other.record.id && Arc::ptr_eq(&self.view.shared, &other.view.shared)
    }

    fn cache_key<P: Page>(&self, number: u32) -> CacheKey {
        CacheKey { view: self.view.serial, page: page_key(self.record.id, P::KIND, number) }
    }

    /// The page, from the cache or else from the file.
    pub fn get<P: Page>(&self, number: u32) -> Result<Arc<P>> {
        let (key, shared) = (self.cache_key::<P>(number), &self.view.shared);
        // Held to the end, so that the page cannot change before it is in the cache.
        let mut changes = self.changes()?;
        let held = changes.as_mut().and_then(|changes| changes.dirty(key.page)).or_else(|| shared.cache.get(key));
        if let Some(page) = held.and_then(|page| page.downcast().ok()) {
            return Ok(page);
        }
        let flawed = |flaw: Flaw| self.damaged(format!("{:?} page {number}: {flaw}", P::KIND).to_lowercase());
        let bytes = match (&self.view.source, &changes) {
            (Source::Committed { pages, .. }, _) => shared.shielded(|| {
                // A damaged node shows when the value is first looked at.
                Ok(pages.get_owned(key.page)?.map(PageBytes::Read).inspect(|bytes| _ = bytes.value()))
            })?,
            (_, changes) => changes.as_ref().map_or(Ok(None), |changes| changes.read(shared, key.page))?,
        };
        let bytes = bytes.ok_or_else(|| flawed("it is missing"))?;
        keys::unseal(bytes.value(), key.page).ok_or_else(|| flawed("its checksum is wrong"))?;
        let amendments = shared.shielded(|| match (&self.view.source, &changes) {
            (Source::Committed { amendments, .. }, _) if P::MAY_BE_AMENDED => find_sealed(amendments, key.page),
            (_, Some(changes)) if P::MAY_BE_AMENDED => {
                find_sealed(&changes.transaction.open_table(keys::AMENDMENTS)?, key.page)
            }
            _ => Ok(Ok(None)),
        })?;
        let len = bytes.value().len();
        let page = match amendments.map_err(|()| flawed("the checksum of amendments is wrong"))? {
            Some(amendments) => P::load_amended(bytes, &amendments, number),
            None => P::load(bytes, number),
        };
        let page = Arc::new(page.map_err(flawed)?);
        // The value keeps its whole B-tree node alive.
        shared.cache.insert(key, page.clone(), len.next_power_of_two().max(4096) + page.extra_bytes());
        Ok(page)
    }

    /// Those of the transaction that it reads, if it does.
    #[inline]
    pub(super) fn changes(&self) -> Result<Option<MappedMutexGuard<'_, Changes>>> {
        match &self.view.source {
            Source::Committed { .. } => Ok(None),
            Source::Open(open) if self.edition.is_some_and(|own| own != open.edition()) => Err(outdated()),
            Source::Open(open) => open.lock().map(Some),
        }
    }

    /// The pages of the layer's decomposition, if it has one.
    pub fn decomposition(&self) -> Option<Self> {
        self.record
            .decomposition
            .as_ref()
            .map(|record| Self { edition: self.edition, ..self.view.pages_of(record.pages.clone()) })
    }

    /// Says that the pages to come will be used again.
    pub fn keep_what_is_loaded(&self) {
        self.view.shared.cache.grow_to_capacity();
    }

    pub fn unload<P: Page>(&self, number: u32) {
        self.view.shared.cache.remove(self.cache_key::<P>(number));
    }

    pub fn unload_all(&self) {
        let first = keys::first_page_key(self.record.id);
        self.view.shared.cache.remove_all(|key| key.view == self.view.serial && key.page >> 40 == first >> 40);
    }

    pub fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        self.view.shared.damaged(format!("layer {:?}: {cause}", self.record.name))
    }
}
