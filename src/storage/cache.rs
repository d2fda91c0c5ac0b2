//! Checked pages in memory, least recently used out first.

use std::any::Any;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use serde::Serialize;

/// What the page cache holds and has done since the store was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CacheStats {
    /// Requests for a page that was there. A step within a page makes no request.
    pub hits: u64,
    /// Pages read from the file.
    pub misses: u64,
    /// Pages dropped to make room.
    pub evictions: u64,
    /// Pages held now.
    pub pages: usize,
    /// The memory that they take.
    pub bytes: usize,
    /// The most that they may take: half of the store's budget.
    pub capacity: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CacheKey {
    /// The serial number of the view that read the page.
    pub view: u64,
    pub page: u64,
}

pub(super) type AnyPage = Arc<dyn Any + Send + Sync>;

struct Entry {
    page: AnyPage,
    bytes: usize,
}

struct State {
    entries: LruCache<CacheKey, Entry>,
    stats: CacheStats,
}

impl State {
    fn remove(&mut self, key: &CacheKey) {
        self.stats.bytes -= self.entries.pop(key).map_or(0, |entry| entry.bytes);
    }
}

/// A page that a handle has pinned outlives its eviction, until the handle moves on.
pub(super) struct PageCache(Mutex<State>);

impl PageCache {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::new(State { entries: LruCache::unbounded(), stats: CacheStats { capacity, ..Default::default() } }))
    }

    pub fn get(&self, key: CacheKey) -> Option<AnyPage> {
        let state = &mut *self.0.lock();
        let page = state.entries.get(&key)?.page.clone();
        state.stats.hits += 1;
        Some(page)
    }

    pub fn insert(&self, key: CacheKey, page: AnyPage, bytes: usize) {
        let state = &mut *self.0.lock();
        // Two threads may have read the page at once.
        state.remove(&key);
        state.entries.put(key, Entry { page, bytes });
        state.stats.misses += 1;
        state.stats.bytes += bytes;
        while state.stats.bytes > state.stats.capacity {
            let Some((_, oldest)) = state.entries.pop_lru() else { break };
            state.stats.bytes -= oldest.bytes;
            state.stats.evictions += 1;
        }
    }

    pub fn remove(&self, key: CacheKey) {
        self.0.lock().remove(&key);
    }

    pub fn remove_all(&self, doomed: impl Fn(CacheKey) -> bool) {
        let state = &mut *self.0.lock();
        let keys: Vec<_> = state.entries.iter().map(|(key, _)| *key).filter(|key| doomed(*key)).collect();
        keys.iter().for_each(|key| state.remove(key));
    }

    pub fn stats(&self) -> CacheStats {
        let state = self.0.lock();
        CacheStats { pages: state.entries.len(), ..state.stats }
    }
}
