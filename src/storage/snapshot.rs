//! Reading pages as of one commit, or within a transaction.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashSet;
use parking_lot::{MappedMutexGuard, Mutex};
use redb::{AccessGuard, ReadOnlyTable, ReadTransaction, ReadableTable, TableError};

use super::archive::Flaw;
use super::cache::Request;
use super::file::{Connection, Shared};
use super::keys::{self, CATALOG_KEY, FORMAT_VERSION, PageKind, VERSION_KEY, page_key};
use super::open::{Changes, Open, outdated};
use super::{Catalog, LayerRecord, thinned};
use crate::error::{Error, ErrorKind, Result};
use crate::spill::go_on;

/// What the cache counts for a small page, which takes an entry and some allocations beside its bytes.
const SMALLEST_COUNTED: usize = 4096;

/// The payload of a page. It is a copy: a value that redb lends keeps its whole snapshot alive.
pub(crate) type PageBytes = Box<[u8]>;

/// A kind of page. It is checked once, when it enters the cache.
pub(crate) trait Page: Any + Send + Sync + Sized {
    const KIND: PageKind;
    /// Only a topology page has amendments, and may be thinned.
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
type RowTable = ReadOnlyTable<u128, &'static [u8]>;

#[expect(clippy::large_enum_variant, reason = "there is one for each view")]
pub(super) enum Source {
    /// A store that was written by 0.1 has no table of derived rows.
    Committed {
        pages: Table,
        amendments: Table,
        notes: RowTable,
        derived: Option<RowTable>,
    },
    Open(Arc<Open>),
}

/// The store as of one commit, or as a transaction has changed it so far.
pub(crate) struct View {
    pub(super) shared: Arc<Shared>,
    serial: u64,
    pub(super) source: Source,
    /// A transaction has only the number of the commit that it started from; the rest is with its
    /// [`Writer`](super::Writer).
    pub catalog: Catalog,
    /// The keys of the pages that a transaction has changed.
    changed: Mutex<HashSet<u64>>,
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
            let derived = match transaction.open_table(keys::DERIVED) {
                Err(TableError::TableDoesNotExist(_)) => None,
                table => Some(table?),
            };
            Ok(Source::Committed { pages, amendments, notes: transaction.open_table(keys::NOTES)?, derived })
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
            changed: Mutex::default(),
            _connection: connection,
        })
    }

    pub fn pages_of(self: &Arc<Self>, record: LayerRecord) -> LayerPages {
        LayerPages { view: self.clone(), edition: None, record }
    }

    fn request(&self, page: u64) -> Request {
        let is_changed = matches!(self.source, Source::Open(_)) && self.changed.lock().contains(&page);
        Request { page, view: self.serial, commit: (!is_changed).then_some(self.catalog.commit) }
    }

    /// Says that a transaction changes a page.
    pub(super) fn note_change(&self, page: u64) {
        self.changed.lock().insert(page);
        self.shared.cache.remove(self.request(page));
    }

    /// Says that a transaction has been committed.
    pub(super) fn note_commit(&self) {
        let changed = self.changed.lock();
        self.shared.cache.carry_over(self.catalog.commit, |page| changed.contains(&page));
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.shared.cache.remove_all(|view, _| view == Some(self.serial));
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
        Some(1..=FORMAT_VERSION) => keys::unseal(&catalog, CATALOG_KEY)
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

    /// See [`Catalog::content_commit`].
    pub fn content_commit(&self) -> u64 {
        self.view.catalog.content_commit()
    }

    /// The page, from the cache or else from the file.
    pub fn get<P: Page>(&self, number: u32) -> Result<Arc<P>> {
        go_on()?;
        // Held to the end, so that the page cannot change before it is in the cache.
        let mut changes = self.changes()?;
        let (request, cache) = (self.view.request(page_key(self.record.id, P::KIND, number)), &self.view.shared.cache);
        let held = changes.as_mut().and_then(|changes| changes.dirty(request.page)).or_else(|| cache.get(request));
        if let Some(page) = held.and_then(|page| page.downcast().ok()) {
            return Ok(page);
        }
        let (bytes, amendments) = self.read(changes.as_deref(), P::KIND, number, P::MAY_BE_AMENDED)?;
        let size = bytes.len().max(SMALLEST_COUNTED);
        let page = match amendments {
            Some(amendments) => P::load_amended(bytes, &amendments, number),
            None => P::load(bytes, number),
        };
        let page = Arc::new(page.map_err(|flaw| self.flawed(P::KIND, number, flaw))?);
        cache.insert(request, page.clone(), size + page.extra_bytes());
        Ok(page)
    }

    fn flawed(&self, kind: PageKind, number: u32, flaw: Flaw) -> Error {
        self.damaged(format!("{kind:?} page {number}: {flaw}").to_lowercase())
    }

    fn payload(&self, changes: Option<&Changes>, kind: PageKind, number: u32) -> Result<PageBytes> {
        let key = page_key(self.record.id, kind, number);
        let checked = |value: AccessGuard<&[u8]>| keys::unseal(value.value(), key).map(PageBytes::from);
        let found = self.view.shared.shielded(|| match (&self.view.source, changes) {
            (Source::Committed { pages, .. }, _) => Ok(pages.get(key)?.map(checked)),
            (_, Some(changes)) => Ok(changes.transaction.open_table(keys::PAGES)?.get(key)?.map(checked)),
            (_, None) => Ok(None),
        })?;
        let sound = found.ok_or("it is missing").and_then(|payload| payload.ok_or("its checksum is wrong"));
        sound.map_err(|flaw| self.flawed(kind, number, flaw))
    }

    /// The payload of a page, and that of its amendments.
    fn read(
        &self,
        changes: Option<&Changes>,
        kind: PageKind,
        number: u32,
        is_topology: bool,
    ) -> Result<(PageBytes, Option<Vec<u8>>)> {
        let key = page_key(self.record.id, kind, number);
        let mut bytes = self.payload(changes, kind, number)?;
        if !is_topology {
            return Ok((bytes, None));
        }
        if let Some(has_remainder) = thinned::has_remainder(&bytes) {
            let remainder = has_remainder.then(|| self.payload(changes, PageKind::Remainder, number)).transpose()?;
            bytes = thinned::restore(&bytes, &remainder.unwrap_or_default())
                .map_err(|flaw| self.flawed(kind, number, flaw))?;
        }
        let amendments = self.view.shared.shielded(|| match (&self.view.source, changes) {
            (Source::Committed { amendments, .. }, _) => find_sealed(amendments, key),
            (_, Some(changes)) => find_sealed(&changes.transaction.open_table(keys::AMENDMENTS)?, key),
            (_, None) => Ok(Ok(None)),
        })?;
        Ok((bytes, amendments.map_err(|()| self.flawed(kind, number, "the checksum of amendments is wrong"))?))
    }

    /// Those of the transaction that it reads, if it does.
    #[inline]
    pub(super) fn changes(&self) -> Result<Option<MappedMutexGuard<'_, Changes>>> {
        match &self.view.source {
            Source::Committed { .. } => Ok(None),
            Source::Open(open) if self.edition.is_some_and(|edition| edition != open.edition()) => Err(outdated()),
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
        self.view.shared.cache.remove(self.view.request(page_key(self.record.id, P::KIND, number)));
    }

    pub fn unload_all(&self) {
        let first = keys::first_page_key(self.record.id);
        self.view
            .shared
            .cache
            .remove_all(|view, page| view.is_none_or(|view| view == self.view.serial) && page >> 40 == first >> 40);
    }

    pub fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        self.view.shared.damaged(format!("layer {:?}: {cause}", self.record.name))
    }
}
