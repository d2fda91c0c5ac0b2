//! Checked pages in memory, least recently used out first.
//!
//! The cache starts small, and grows by each page that it is asked for soon after evicting it. So a pass over a
//! layer, which needs each page once, takes the same memory for a city as for a village.
//!
//! A page is shared by all snapshots in which it is the same, and outlives a commit that does not touch it.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use serde::Serialize;

/// The cache starts with an eighth of its capacity, but with this much if it may.
const LEAST_LIMIT: usize = 8 << 20;

/// What the page cache holds and has done since the store was opened.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// town.preload_all()?;
/// let misses = store.cache_stats().misses;
/// assert_eq!(town.cells().count(), 60);
/// assert_eq!(store.cache_stats().misses, misses); // The walk has read nothing from the file.
/// # Ok::<(), topostore::Error>(())
/// ```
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
struct CacheKey {
    /// The serial number of the only view that has this version of the page, or `None` for the latest that is
    /// committed.
    view: Option<u64>,
    page: u64,
}

/// A page as one view sees it.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub page: u64,
    pub view: u64,
    /// The commit that it is of, unless the view is a transaction that has changed it.
    pub commit: Option<u64>,
}

impl Request {
    fn shared(self) -> CacheKey {
        CacheKey { view: None, page: self.page }
    }

    fn private(self) -> CacheKey {
        CacheKey { view: Some(self.view), page: self.page }
    }
}

pub(super) type AnyPage = Arc<dyn Any + Send + Sync>;

struct Entry {
    page: AnyPage,
    bytes: usize,
    /// The commits in which a shared page is known to be this.
    commits: RangeInclusive<u64>,
}

struct State {
    entries: LruCache<CacheKey, Entry>,
    /// What they may take for now.
    limit: usize,
    /// The sizes of the evicted pages that a cache at its capacity would still hold, and their sum.
    evicted: LruCache<CacheKey, usize>,
    evicted_bytes: usize,
    stats: CacheStats,
}

impl State {
    fn remove(&mut self, key: &CacheKey) {
        self.stats.bytes -= self.entries.pop(key).map_or(0, |entry| entry.bytes);
    }

    fn evict(&mut self) {
        while self.stats.bytes > self.limit
            && let Some((key, Entry { bytes, .. })) = self.entries.pop_lru()
        {
            self.stats.bytes -= bytes;
            self.stats.evictions += 1;
            self.evicted.put(key, bytes);
            self.evicted_bytes += bytes;
        }
        while self.stats.bytes + self.evicted_bytes > self.stats.capacity
            && let Some((_, bytes)) = self.evicted.pop_lru()
        {
            self.evicted_bytes -= bytes;
        }
        debug_assert!(self.stats.bytes <= self.limit && self.limit <= self.stats.capacity);
    }
}

/// A page that a handle has pinned outlives its eviction, until the handle moves on.
pub(super) struct PageCache(Mutex<State>);

impl PageCache {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::new(State {
            entries: LruCache::unbounded(),
            limit: (capacity / 8).max(LEAST_LIMIT).min(capacity),
            evicted: LruCache::unbounded(),
            evicted_bytes: 0,
            stats: CacheStats { capacity, ..Default::default() },
        }))
    }

    pub fn grow_to_capacity(&self) {
        let state = &mut *self.0.lock();
        state.limit = state.stats.capacity;
    }

    pub fn get(&self, request: Request) -> Option<AnyPage> {
        let state = &mut *self.0.lock();
        let shared = request.commit.and_then(|commit| {
            state
                .entries
                .get(&request.shared())
                .filter(|entry| entry.commits.contains(&commit))
                .map(|entry| entry.page.clone())
        });
        let page = shared.or_else(|| Some(state.entries.get(&request.private())?.page.clone()))?;
        state.stats.hits += 1;
        Some(page)
    }

    pub fn insert(&self, request: Request, page: AnyPage, bytes: usize) {
        let state = &mut *self.0.lock();
        let latest = state.entries.peek(&request.shared()).map_or(0, |entry| *entry.commits.end());
        let (key, commit) = match request.commit {
            Some(commit) if commit >= latest => (request.shared(), commit),
            _ => (request.private(), 0),
        };
        // Two threads may have read the page at once.
        state.remove(&key);
        state.entries.put(key, Entry { page, bytes, commits: commit..=commit });
        state.stats.misses += 1;
        state.stats.bytes += bytes;
        if let Some(missed) = state.evicted.pop(&key) {
            state.evicted_bytes -= missed;
            state.limit = (state.limit + missed).min(state.stats.capacity);
        }
        state.evict();
    }

    /// Lets the shared pages of a commit serve the next one too, but for those that it has changed.
    pub fn carry_over(&self, commit: u64, is_changed: impl Fn(u64) -> bool) {
        for (key, entry) in self.0.lock().entries.iter_mut() {
            if key.view.is_none() && *entry.commits.end() == commit && !is_changed(key.page) {
                entry.commits = *entry.commits.start()..=commit + 1;
            }
        }
    }

    /// Removes what a view would find.
    pub fn remove(&self, request: Request) {
        let state = &mut *self.0.lock();
        state.remove(&request.private());
        request.commit.into_iter().for_each(|_| state.remove(&request.shared()));
    }

    /// Removes the pages that are `doomed`, given the view that alone has each and its key.
    pub fn remove_all(&self, doomed: impl Fn(Option<u64>, u64) -> bool) {
        let state = &mut *self.0.lock();
        let keys: Vec<_> = state.entries.iter().map(|(key, _)| *key).filter(|key| doomed(key.view, key.page)).collect();
        keys.iter().for_each(|key| state.remove(key));
    }

    pub fn stats(&self) -> CacheStats {
        let state = self.0.lock();
        CacheStats { pages: state.entries.len(), ..state.stats }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the misses of one pass over some pages of 1 MiB.
    fn pass(cache: &PageCache, pages: u64) -> u64 {
        let before = cache.stats().misses;
        for key in
            (0..pages).map(|page| Request { page, view: 0, commit: Some(0) }).filter(|key| cache.get(*key).is_none())
        {
            cache.insert(key, Arc::new(()), 1 << 20);
        }
        cache.stats().misses - before
    }

    #[test]
    fn it_grows_only_for_pages_that_it_could_have_kept() {
        let cache = PageCache::new(64 << 20);
        assert_eq!([pass(&cache, 1000), pass(&cache, 1000)], [1000; 2]);
        assert_eq!(cache.stats().bytes, LEAST_LIMIT);
        let cache = PageCache::new(64 << 20);
        assert_eq!([(); 3].map(|()| pass(&cache, 60)), [60, 52, 0]);
        let cache = PageCache::new(64 << 20);
        cache.grow_to_capacity();
        assert_eq!([(); 2].map(|()| pass(&cache, 64)), [64, 0]);
    }
}
