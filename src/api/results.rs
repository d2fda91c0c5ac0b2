//! The results of a call as an iterator.

use std::fmt;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

use crate::error::{Error, ErrorKind, Result};
use crate::spill::Job;

/// How far the call may run ahead of its reader.
const MOST_WAITING: usize = 64;

/// Turns any call that hands its results to a closure into an iterator.
///
/// The call runs on a thread of its own, as a part of the current [`Job`], and waits while nobody reads. If it fails,
/// its error is the last item. Dropping the iterator cancels it.
///
/// ```
/// # use topostore::{ImportOptions, Results, Store, Tolerances};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
/// let town = store.read()?.layer("town")?;
/// let mut verdicts = Results::of(move |each| town.validate(Tolerances::default(), each));
/// for verdict in verdicts.by_ref().take(3) {
///     println!("{}", verdict?.id);
/// }
/// let summary = verdicts.finish()?;
/// assert_eq!(summary.features, 66);
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct Results<T, R> {
    /// `None` once the call has ended.
    running: Option<Running<T, R>>,
    report: Option<R>,
    job: Job,
}

struct Running<T, R> {
    items: Receiver<T>,
    thread: std::io::Result<JoinHandle<Result<R>>>,
}

impl<T, R> Running<T, R> {
    fn end(self) -> Result<R> {
        drop(self.items);
        let thread = self.thread.map_err(|cause| Error::io("a thread".as_ref(), cause))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl<T: Send + 'static, R: Send + 'static> Results<T, R> {
    /// Starts a call, which gets the closure to hand its results to. Handles among those are handed on as
    /// [`Owned`](crate::Owned).
    ///
    /// ```
    /// # use topostore::{ImportOptions, JoinOptions, Owned, Results, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
    /// let parcels = store.read()?.layer("parcels")?;
    /// let pairs = Results::of(move |each| {
    ///     parcels.self_join(&JoinOptions::default(), |pair| each((Owned::from(pair.a), Owned::from(pair.b))))
    /// });
    /// for pair in pairs {
    ///     let (a, b) = pair?;
    ///     println!("{} meets {}", a.get()?.id(), b.get()?.id());
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn of(call: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<R> + Send + 'static) -> Self {
        let (sender, items) = sync_channel(MOST_WAITING);
        let job = Job::within_current();
        let of_thread = job.clone();
        let run =
            move || of_thread.run(|| call(&mut |item| sender.send(item).map_err(|_| ErrorKind::Cancelled.into())));
        Self { running: Some(Running { items, thread: std::thread::Builder::new().spawn(run) }), report: None, job }
    }

    /// Passes over the results that are left, and returns what the call has: its report, with any warnings.
    ///
    /// ```
    /// let numbers = topostore::Results::of(|each| (1..=3).try_for_each(each).map(|()| "done"));
    /// assert_eq!(numbers.finish()?, "done");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn finish(mut self) -> Result<R> {
        self.try_for_each(|item| item.map(drop))?;
        self.report.take().ok_or_else(|| Error::argument("the call has failed, and so has no report"))
    }
}

impl<T, R> Iterator for Results<T, R> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        if let Ok(item) = self.running.as_ref()?.items.recv() {
            return Some(Ok(item));
        }
        self.running.take()?.end().map(|report| self.report = Some(report)).err().map(Err)
    }
}

impl<T, R> Drop for Results<T, R> {
    fn drop(&mut self) {
        if let Some(running) = self.running.take() {
            self.job.cancel();
            // It is waited for, so that its snapshot or its transaction has ended when this returns.
            _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| running.end()));
        }
    }
}

impl<T, R> fmt::Debug for Results<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").field("has_ended", &self.running.is_none()).finish()
    }
}
