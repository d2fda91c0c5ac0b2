//! Writing pages in one transaction.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use parking_lot::MappedMutexGuard;
use redb::WriteTransaction;

use super::amendments::Stamp;
use super::archive::Archivable;
use super::file::{Connection, Shared};
use super::keys::{self, CATALOG_KEY, VERSION_KEY, page_key, seal};
use super::open::{Changeable, Changes, Open, outdated};
use super::page_writer::PageWriter;
use super::rows::{RowTable, derived_keys_of};
use super::snapshot::{Page, Source};
use super::{Catalog, LayerId, LayerPages, LayerRecord, View};
use crate::error::Result;
use crate::spill::go_on;
use std::ops::Range;

/// An operator touches a few pages, which stay in memory even under the smallest budget.
const FEWEST_DIRTY_PAGES: usize = 4;

/// Dropping it leaves the store as it was.
pub(crate) struct Writer {
    pub(super) shared: Arc<Shared>,
    open: Arc<Open>,
    /// The store with the changes so far.
    view: Arc<View>,
    /// Written at the commit.
    pub catalog: Catalog,
    dirty_capacity: usize,
    writes: u64,
    last_stamp: Stamp,
    page_writer: Option<PageWriter>,
}

impl Writer {
    pub(super) fn new(
        shared: Arc<Shared>,
        connection: Arc<Connection>,
        transaction: WriteTransaction,
        catalog: Catalog,
        dirty: usize,
    ) -> Self {
        let open = Arc::new(Open::new(transaction));
        let view = View::of(
            shared.clone(),
            connection,
            Source::Open(open.clone()),
            Catalog { commit: catalog.commit, ..Catalog::default() },
        );
        // A dropped transaction leaves no trace, so only chance keeps its stamps apart from later ones.
        // They stay below 2^53, which any reader of JSON keeps exactly.
        let last_stamp = Stamp(RandomState::new().hash_one(std::time::SystemTime::now()) >> 12);
        Self { shared, open, view, catalog, dirty_capacity: dirty, writes: 0, last_stamp, page_writer: None }
    }

    /// Gives a new file its tables, its version and an empty catalog.
    pub(super) fn initialize(shared: Arc<Shared>, transaction: WriteTransaction) -> Result<()> {
        shared.shielded(|| {
            transaction.open_table(keys::PAGES)?;
            transaction.open_table(keys::AMENDMENTS)?;
            transaction.open_table(keys::NOTES)?;

            commit(transaction, &Catalog::default())
        })
    }

    /// The pages of a layer, which follow every change.
    pub fn pages_of(&self, record: LayerRecord) -> LayerPages {
        self.view.pages_of(record)
    }

    /// The same until [`outdate_readers`](Self::outdate_readers), and errors after that.
    pub fn pages_for_now(&self, record: LayerRecord) -> LayerPages {
        LayerPages { edition: Some(self.open.edition()), ..self.pages_of(record) }
    }

    pub fn outdate_readers(&self) {
        self.open.next_edition();
    }

    /// A number that grows with every write.
    pub fn writes(&self) -> u64 {
        self.writes
    }

    pub fn new_stamp(&mut self) -> Stamp {
        self.last_stamp.0 += 1;
        self.last_stamp
    }

    pub fn put<P: Page>(&mut self, layer: LayerId, number: u32, content: &impl Archivable) -> Result<()> {
        let mut archive = Vec::new();
        content.archive_into(&mut archive);
        self.put_with::<P>(layer, number, |bytes| *bytes = archive)
    }

    /// `fill` writes the payload.
    pub(super) fn put_with<P: Page>(
        &mut self,
        layer: LayerId,
        number: u32,
        fill: impl FnOnce(&mut Vec<u8>) + Send + 'static,
    ) -> Result<()> {
        let key = page_key(layer, P::KIND, number);
        self.view.note_change(key);
        self.submit(move |shared, changes| changes.write(shared, key, fill))
    }

    /// Runs a task now, or in its turn while the writer is [behind](Self::write_behind).
    pub(super) fn submit(
        &mut self,
        task: impl FnOnce(&Shared, &mut Changes) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let Some(page_writer) = &self.page_writer else {
            return self.changes().and_then(|(shared, mut changes)| task(shared, &mut changes));
        };
        self.writes += 1;
        if page_writer.accepts(Box::new(task)) { Ok(()) } else { self.catch_up() }
    }

    /// Leaves the pages that are [put](Self::put) to another thread. They cannot be read before it has
    /// [caught up](Self::catch_up).
    pub fn write_behind(&mut self) {
        self.page_writer =
            self.page_writer.take().or_else(|| PageWriter::start(self.shared.clone(), self.open.clone()));
    }

    pub fn catch_up(&mut self) -> Result<()> {
        self.page_writer.take().map_or(Ok(()), PageWriter::finish)
    }

    /// Like [`put`](Self::put), for a page that may well change again.
    pub(super) fn hold<P: Changeable>(&mut self, layer: LayerId, number: u32, page: Arc<P>) -> Result<()> {
        let (key, capacity) = (page_key(layer, P::KIND, number), self.dirty_capacity);
        self.view.note_change(key);
        let (shared, mut changes) = self.changes()?;
        changes.hold(key, page);
        changes.write_back(shared, capacity, FEWEST_DIRTY_PAGES)
    }

    /// Changes a page in memory. A reader that has it pinned keeps it as it was.
    pub fn change<P: Changeable, R>(
        &mut self,
        pages: &LayerPages,
        number: u32,
        change: impl FnOnce(&mut P) -> R,
    ) -> Result<R> {
        let (key, capacity) = (page_key(pages.record.id, P::KIND, number), self.dirty_capacity);
        let (shared, mut changes) = self.changes()?;
        let change = match changes.try_change(key, change) {
            Ok(result) => return changes.write_back(shared, capacity, FEWEST_DIRTY_PAGES).map(|()| result),
            Err(change) => change,
        };
        drop(changes);
        let page = pages.get::<P>(number)?;
        self.view.note_change(key);
        let mut page = Arc::try_unwrap(page).or_else(|pinned| pinned.copy()).map_err(|flaw| pages.damaged(flaw))?;
        let result = change(&mut page);
        self.hold(pages.record.id, number, Arc::new(page)).map(|()| result)
    }

    /// Removes a layer's pages and rows, but not its record.
    pub fn clear_layer(&mut self, layer: LayerId) -> Result<()> {
        self.remove_pages(keys::first_page_key(layer)..keys::first_page_key(LayerId(layer.0 + 1)))?;
        self.remove_rows(RowTable::Notes, super::notes::keys_of(layer))?;
        self.remove_rows(RowTable::Derived, derived_keys_of(layer))
    }

    /// Nobody asks for these again unless they are written anew, so the cache need not hear of it.
    pub(super) fn remove_pages(&mut self, keys: Range<u64>) -> Result<()> {
        let (shared, mut changes) = self.changes()?;
        changes.forget_all(|key| keys.contains(&key));
        shared.shielded(|| {
            for table in [keys::PAGES, keys::AMENDMENTS] {
                changes.transaction.open_table(table)?.retain_in(keys.clone(), |_, _| false)?;
            }
            Ok(())
        })
    }

    /// Removes the pages of a layer's decomposition, and returns whether it had one.
    pub fn clear_decomposition(&mut self, layer: &mut LayerRecord) -> Result<bool> {
        layer.decomposition.take().map_or(Ok(false), |record| self.clear_layer(record.pages.id).map(|()| true))
    }

    pub fn commit(mut self) -> Result<()> {
        self.catalog.verdict_commits = 0;
        self.finish()
    }

    /// For a transaction that has changed nothing but verdicts, so that others from the same snapshot may follow.
    pub fn commit_verdicts(mut self) -> Result<()> {
        self.catalog.verdict_commits += 1;
        self.finish()
    }

    fn finish(mut self) -> Result<()> {
        self.catch_up()?;
        // From here on the commit finishes, whatever becomes of its job.
        go_on()?;
        let mut changes = self.open.end().ok_or_else(outdated)?;
        changes.write_back(&self.shared, 0, 0)?;
        self.catalog.commit += 1;
        self.shared.shielded(|| commit(changes.transaction, &self.catalog))?;
        self.view.note_commit();
        self.shared.publish()
    }

    pub(super) fn changes(&mut self) -> Result<(&Shared, MappedMutexGuard<'_, Changes>)> {
        go_on()?;
        self.catch_up()?;
        self.writes += 1;
        Ok((&self.shared, self.open.lock()?))
    }
}

impl Drop for Writer {
    /// Layers may outlive their transaction, and must not keep it open.
    fn drop(&mut self) {
        self.open.end();
        _ = self.catch_up();
    }
}

fn commit(transaction: WriteTransaction, catalog: &Catalog) -> Result<(), redb::Error> {
    let json = serde_json::to_vec(catalog).map_err(std::io::Error::other)?;
    for (key, payload) in [(VERSION_KEY, &catalog.version().to_le_bytes()[..]), (CATALOG_KEY, &json)] {
        transaction.open_table(keys::META)?.insert(key, &*seal(payload, key))?;
    }
    Ok(transaction.commit()?)
}
