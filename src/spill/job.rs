//! What a thread knows of the call that it works for: whether that is cancelled, who hears of its progress, and where
//! its temporary files go.
//!
//! A column is indexed and a sweep advances far from any `Result` or any option. So this is kept with the thread, and
//! handed on to the threads that it starts. A cancelled job unwinds from the next [`checkpoint`] to the nearest
//! [`guarded`].

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{fmt, io};

use parking_lot::Mutex;

use super::progress::{Progress, Reporter};
use crate::error::{Error, ErrorKind, Result};

/// How many jobs are cancelled and not yet dropped. While there is none, a checkpoint is one load.
static CANCELLED_JOBS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CONTEXT: RefCell<Context> = const { RefCell::new(Context { run: None, folder: TemporaryFolder(None) }) };
    /// Whether unwinding would be caught before it reaches the caller's code.
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Some calls that can be watched and cancelled together. Its clones are the same job.
///
/// A call that is cancelled stops within about 100 ms with [`ErrorKind::Cancelled`], and changes nothing. One that has
/// begun to commit finishes. A [`Transaction`](crate::Transaction) whose call is cancelled halfway can only be dropped.
///
/// ```
/// # use topostore::{ErrorKind, ImportOptions, Job, Store};
/// let store = Store::options().temporary()?;
/// let job = Job::with_progress(|progress| println!("{} {:.0}%", progress.stage, 100.0 * progress.fraction));
/// let import = || store.import(&["samples/town.city.json"], &ImportOptions::default());
/// job.run(import)?;
///
/// let button = job.clone();
/// std::thread::spawn(move || button.cancel()).join().unwrap();
/// assert!(matches!(job.run(import).unwrap_err().kind(), ErrorKind::Cancelled));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Job(Arc<JobState>);

#[derive(Default)]
struct JobState {
    is_cancelled: AtomicBool,
    reporter: Reporter,
    /// It is cancelled with that one too, and reports to it.
    parent: Option<Job>,
}

impl Drop for JobState {
    fn drop(&mut self) {
        CANCELLED_JOBS.fetch_sub(usize::from(*self.is_cancelled.get_mut()), Relaxed);
    }
}

impl Job {
    /// A job that calls `listener`, from any thread, as its calls advance. [`Job::default`] is one without.
    ///
    /// ```
    /// let job = topostore::Job::with_progress(|progress| eprintln!("{}", progress.fraction));
    /// ```
    pub fn with_progress(listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self::of(Reporter(Some(Arc::new(listener))), None)
    }

    /// A part of the job that this thread runs, if it runs any.
    pub(crate) fn within_current() -> Self {
        Self::of(Reporter::default(), Context::current().run.map(|run| run.job))
    }

    fn of(reporter: Reporter, parent: Option<Self>) -> Self {
        Self(Arc::new(JobState { is_cancelled: false.into(), reporter, parent }))
    }

    /// Runs `calls` on this thread. Whatever they ask of any store is part of the job.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// let job = topostore::Job::default();
    /// job.run(|| store.check())?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn run<T>(&self, calls: impl FnOnce() -> T) -> T {
        let _entered =
            Context { run: Some(Run { job: self.clone(), has_stopped: Arc::default() }), ..Context::current() }.enter();
        calls()
    }

    /// Stops its calls, and any later ones. It returns at once.
    ///
    /// ```
    /// let job = topostore::Job::default();
    /// job.cancel();
    /// assert!(job.is_cancelled());
    /// ```
    pub fn cancel(&self) {
        CANCELLED_JOBS.fetch_add(usize::from(!self.0.is_cancelled.swap(true, Relaxed)), Relaxed);
    }

    /// Whether it has been [cancelled](Self::cancel). A long loop of the caller's can ask this too.
    ///
    /// ```
    /// assert!(!topostore::Job::default().is_cancelled());
    /// ```
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed) || self.0.parent.as_ref().is_some_and(Self::is_cancelled)
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job").field("is_cancelled", &self.is_cancelled()).finish()
    }
}

/// Where temporary files go. The default is the system's folder.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TemporaryFolder(Option<&'static Path>);

impl TemporaryFolder {
    /// Each path is kept once for the life of the process, so that a budget can be copied freely.
    pub fn at(path: &Path) -> Self {
        static KNOWN: Mutex<Vec<&Path>> = Mutex::new(Vec::new());
        let mut known = KNOWN.lock();
        let found = known.iter().copied().find(|other| *other == path);
        Self(Some(found.unwrap_or_else(|| *known.push_mut(Box::leak(path.into())))))
    }

    /// That of the call that this thread works for.
    pub fn current() -> PathBuf {
        CONTEXT.with_borrow(|context| context.folder).0.map_or_else(std::env::temp_dir, Into::into)
    }
}

/// One [`Job::run`].
#[derive(Clone)]
struct Run {
    job: Job,
    /// Whether any of its threads has been told that the job is cancelled.
    has_stopped: Arc<AtomicBool>,
}

#[derive(Clone)]
pub(crate) struct Context {
    run: Option<Run>,
    folder: TemporaryFolder,
}

/// Puts back the context from before.
pub(crate) struct Entered(Context);

impl Context {
    pub fn current() -> Self {
        CONTEXT.with_borrow(Clone::clone)
    }

    pub(super) fn with_folder(folder: TemporaryFolder) -> Self {
        Self { folder, ..Self::current() }
    }

    #[must_use]
    pub fn enter(self) -> Entered {
        Entered(CONTEXT.replace(self))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        CONTEXT.with_borrow_mut(|context| std::mem::swap(context, &mut self.0));
    }
}

pub(super) fn report_to_job(progress: Progress) {
    let mut job = Context::current().run.map(|run| run.job);
    while let Some(Job(state)) = job {
        state.reporter.0.iter().for_each(|listener| in_callers_code(|| listener(progress)));
        job = state.parent.clone();
    }
}

/// An error if the job of this thread is cancelled.
#[inline]
pub(crate) fn go_on() -> Result<()> {
    if CANCELLED_JOBS.load(Relaxed) == 0 { Ok(()) } else { stop_if_cancelled() }
}

#[cold]
fn stop_if_cancelled() -> Result<()> {
    let Some(run) = Context::current().run.filter(|run| run.job.is_cancelled()) else { return Ok(()) };
    run.has_stopped.store(true, Relaxed);
    Err(ErrorKind::Cancelled.into())
}

/// The same for code that cannot return an error.
#[inline]
pub(crate) fn checkpoint() {
    if CANCELLED_JOBS.load(Relaxed) != 0 {
        unwind_if_cancelled();
    }
}

#[cold]
fn unwind_if_cancelled() {
    if IS_GUARDED.get()
        && !std::thread::panicking()
        && let Err(error) = stop_if_cancelled()
    {
        panic::resume_unwind(Box::new(error));
    }
}

/// Puts back whether the thread is guarded.
struct WasGuarded(bool);

impl Drop for WasGuarded {
    fn drop(&mut self) {
        IS_GUARDED.set(self.0);
    }
}

/// Runs work that may unwind with an error, and returns that. No panic hook runs.
///
/// Indexing a column cannot return an error without burdening every algorithm, so a full disk unwinds to here, and so
/// does a [`checkpoint`].
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let _before = WasGuarded(IS_GUARDED.replace(true));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(error_of(payload)));
    refuse_if_stopped().and(outcome)
}

fn error_of(payload: Box<dyn std::any::Any + Send>) -> Error {
    *payload.downcast().unwrap_or_else(|other| panic::resume_unwind(other))
}

/// The work may have passed over the error of [`go_on`], or put it in other words. Its result is not to be trusted
/// then.
fn refuse_if_stopped() -> Result<()> {
    let has_stopped = |context: &Context| context.run.as_ref().is_some_and(|run| run.has_stopped.load(Relaxed));
    if CANCELLED_JOBS.load(Relaxed) != 0 && CONTEXT.with_borrow(has_stopped) { stop_if_cancelled() } else { Ok(()) }
}

/// Runs a closure of the caller's. Nothing unwinds through that, as it may hold a lock or be written in C.
pub(crate) fn in_callers_code<T>(closure: impl FnOnce() -> T) -> T {
    let _before = WasGuarded(IS_GUARDED.replace(false));
    closure()
}

/// A writer that fails once the job of its thread is cancelled.
pub(crate) struct Cancellable<W>(pub W);

impl<W: io::Write> io::Write for Cancellable<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        go_on().map_err(io::Error::other)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
