//! A transaction under way, with the pages that it has changed and not yet written.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use lru::LruCache;
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};
use redb::WriteTransaction;

use super::amendments::Amendments;
use super::archive::Flaw;
use super::cache::AnyPage;
use super::file::Shared;
use super::keys;
use super::snapshot::Page;
use crate::error::{Error, Result};

/// A kind of page that is changed in memory, and written when it is evicted or committed.
pub(crate) trait Changeable: Page {
    fn copy(&self) -> Result<Self, Flaw>;

    fn store(&self, changes: &mut Changes, shared: &Shared, key: u64) -> Result<()>;

    /// All the memory that it takes.
    fn bytes(&self) -> usize;
}

struct Dirty {
    page: AnyPage,
    bytes: usize,
    store: fn(&AnyPage, &mut Changes, &Shared, u64) -> Result<()>,
}

pub(crate) struct Changes {
    pub transaction: WriteTransaction,
    dirty: LruCache<u64, Dirty, foldhash::fast::FixedState>,
    dirty_bytes: usize,
    buffer: Vec<u8>,
}

pub(super) struct Open {
    /// `None` once the transaction has ended.
    changes: Mutex<Option<Changes>>,
    /// Counts the operations, so that a layer can tell whether it was read before the latest.
    edition: AtomicU64,
}

impl Open {
    pub fn new(transaction: WriteTransaction) -> Self {
        let dirty = LruCache::unbounded_with_hasher(Default::default());
        let changes = Changes { transaction, dirty, dirty_bytes: 0, buffer: Vec::new() };
        Self { changes: Mutex::new(Some(changes)), edition: AtomicU64::new(0) }
    }

    pub fn lock(&self) -> Result<MappedMutexGuard<'_, Changes>> {
        MutexGuard::try_map(self.changes.lock(), Option::as_mut).map_err(|_| outdated())
    }

    pub fn end(&self) -> Option<Changes> {
        self.next_edition();
        self.changes.lock().take()
    }

    pub fn edition(&self) -> u64 {
        self.edition.load(Ordering::Acquire)
    }

    pub fn next_edition(&self) {
        self.edition.fetch_add(1, Ordering::AcqRel);
    }
}

pub(super) fn outdated() -> Error {
    Error::argument("the layer is of a transaction that has changed or ended since; ask for the layer again")
}

impl Changes {
    pub fn dirty(&mut self, key: u64) -> Option<AnyPage> {
        self.dirty.get(&key).map(|dirty| dirty.page.clone())
    }

    pub fn write(&mut self, shared: &Shared, key: u64, fill: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        self.forget(key);
        self.buffer.clear();
        fill(&mut self.buffer);
        self.buffer.extend(keys::checksum(&self.buffer, key));
        shared.shielded(|| Ok(self.transaction.open_table(keys::PAGES)?.insert(key, &*self.buffer).map(drop)?))
    }

    /// They lie apart from their page, which would otherwise outgrow its node and be written anew.
    pub fn write_amendments(&mut self, shared: &Shared, key: u64, amendments: Option<&Amendments>) -> Result<()> {
        let value = amendments
            .filter(|amendments| !amendments.is_empty())
            .map(|amendments| keys::seal(&amendments.to_bytes(), key));
        shared.shielded(|| {
            let mut table = self.transaction.open_table(keys::AMENDMENTS)?;
            Ok(match value {
                Some(value) => table.insert(key, &*value).map(drop),
                None => table.remove(key).map(drop),
            }?)
        })
    }

    pub fn hold<P: Changeable>(&mut self, key: u64, page: Arc<P>) {
        self.forget(key);
        let store = |page: &AnyPage, changes: &mut Self, shared: &Shared, key| {
            page.downcast_ref::<P>().map_or(Ok(()), |page| page.store(changes, shared, key))
        };
        self.dirty_bytes += page.bytes();
        self.dirty.put(key, Dirty { bytes: page.bytes(), page, store });
    }

    /// Changes a page that is held, and that no reader has pinned. Otherwise `change` comes back.
    pub fn try_change<P: Changeable, R, F: FnOnce(&mut P) -> R>(&mut self, key: u64, change: F) -> Result<R, F> {
        let Some(Dirty { page, bytes, .. }) = self.dirty.get_mut(&key) else { return Err(change) };
        let Some(page) = Arc::get_mut(page).and_then(|page| page.downcast_mut::<P>()) else { return Err(change) };
        let result = change(page);
        self.dirty_bytes = self.dirty_bytes + page.bytes() - std::mem::replace(bytes, page.bytes());
        Ok(result)
    }

    /// Writes the pages that were used longest ago, until the rest take at most `bytes` or are `kept`.
    pub fn write_back(&mut self, shared: &Shared, bytes: usize, kept: usize) -> Result<()> {
        while self.dirty_bytes > bytes && self.dirty.len() > kept {
            let Some((key, dirty)) = self.dirty.pop_lru() else { break };
            self.dirty_bytes -= dirty.bytes;
            (dirty.store)(&dirty.page, self, shared, key)?;
        }
        Ok(())
    }

    pub fn forget_all(&mut self, doomed: impl Fn(u64) -> bool) {
        let keys: Vec<_> = self.dirty.iter().map(|(key, _)| *key).filter(|key| doomed(*key)).collect();
        keys.into_iter().for_each(|key| self.forget(key));
    }

    fn forget(&mut self, key: u64) {
        self.dirty_bytes -= self.dirty.pop(&key).map_or(0, |dirty| dirty.bytes);
    }
}
