//! Sharing files and their parts among threads, so that one large file and a thousand tiles both
//! keep all of them busy.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use parking_lot::{Condvar, Mutex};

use super::ImportOptions;
use super::stage::{Staged, Stager};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{self, Document, Workspace};
use crate::spill::{Context, Reporter, Stage, StoreBudget, guarded, in_callers_code};

/// Progress is reported in whole numbers: this many for each file.
const STEPS_PER_FILE: u64 = 1_000_000;

/// Orders jobs as the input does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    file: usize,
    /// `None` is the survey of the file, which opens it and comes before its parts.
    part: Option<usize>,
}

enum Job {
    Survey { file: usize },
    Read { file: usize, part: usize, document: Arc<dyn Document> },
}

impl Job {
    fn position(&self) -> Position {
        match *self {
            Self::Survey { file } => Position { file, part: None },
            Self::Read { file, part, .. } => Position { file, part: Some(part) },
        }
    }
}

struct Failure {
    position: Position,
    error: Error,
}

struct OpenFile {
    file: usize,
    document: Arc<dyn Document>,
    next_part: usize,
}

#[derive(Default)]
struct State {
    next_file: usize,
    /// How many surveys are under way. Each may yet bring parts to read.
    surveying: usize,
    open: VecDeque<OpenFile>,
    /// The earliest in the input, so that the message does not depend on the timing of the threads.
    failure: Option<Failure>,
    files_done: f64,
}

struct Queue<'a> {
    files: &'a [PathBuf],
    options: &'a ImportOptions,
    reporter: &'a Reporter,
    state: Mutex<State>,
    surveyed: Condvar,
}

pub(super) fn stage_files(
    files: &[PathBuf],
    options: &ImportOptions,
    budget: StoreBudget,
    reporter: &Reporter,
) -> Result<Staged> {
    let queue = Queue { files, options, reporter, state: Mutex::default(), surveyed: Condvar::new() };
    let context = Context::current();
    let work = |number| {
        let _entered = context.clone().enter();
        queue.work(Stager::new(number, budget.per_column(), options.page_bytes), Workspace::new(budget.per_column()))
    };
    let stagers: Vec<_> = thread::scope(|scope| {
        let helpers: Vec<_> = (1..budget.threads()).map(|number| scope.spawn(move || work(number))).collect();
        let joined =
            helpers.into_iter().map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        std::iter::once(work(0)).chain(joined).collect()
    });
    if let Some(Failure { error, .. }) = queue.state.into_inner().failure {
        return Err(error);
    }
    let mut staged = Staged::new(budget.per_column());
    stagers.into_iter().for_each(|stager| staged.add(stager));
    Ok(staged)
}

/// Wakes the threads that wait for a survey, however it ends.
struct Surveying<'a>(&'a Queue<'a>);

impl Drop for Surveying<'_> {
    fn drop(&mut self) {
        self.0.state.lock().surveying -= 1;
        self.0.surveyed.notify_all();
    }
}

impl Queue<'_> {
    fn work(&self, mut stager: Stager, mut work: Workspace) -> Stager {
        while let Some(job) = self.take() {
            let position = job.position();
            let result = guarded(|| match &job {
                Job::Survey { file } => self.survey(*file, &mut stager, &mut work),
                Job::Read { file, part, document } => {
                    stager.stage_features(*file, &mut work, &mut |work, sink| document.read_part(*part, work, sink))
                }
            });
            let in_file = |error: Error| match error.kind() {
                ErrorKind::Unfit { .. } => Error::input(&self.files[position.file], error.to_string()),
                _ => error,
            };
            let state = &mut *self.state.lock();
            if let Err(error) = result.map_err(in_file) {
                if state.failure.as_ref().is_none_or(|known| position < known.position) {
                    state.failure = Some(Failure { position, error });
                }
            } else if let Job::Read { document, .. } = job {
                state.files_done += 1.0 / document.parts() as f64;
                let done = (state.files_done * STEPS_PER_FILE as f64) as u64;
                // The other threads may wait for this one, so it must not unwind. The next part notices a cancellation.
                in_callers_code(|| {
                    self.reporter.report(Stage::Reading, done, self.files.len() as u64 * STEPS_PER_FILE)
                });
            }
        }
        stager
    }

    fn survey(&self, file: usize, stager: &mut Stager, work: &mut Workspace) -> Result<()> {
        let _surveying = Surveying(self);
        let document: Arc<dyn Document> = formats::open(&self.files[file], &self.options.read, work)?.into();
        stager.stage_source(file, &*document, work)?;
        self.state.lock().open.push_back(OpenFile { file, document, next_part: 0 });
        Ok(())
    }

    /// A part of an open file, or else a file to survey. So no more files are open than there are threads.
    fn take(&self) -> Option<Job> {
        let mut state = self.state.lock();
        loop {
            // After a failure, only the jobs before it still run: one of them may fail too, and then that is reported.
            let end = Position { file: self.files.len(), part: None };
            let limit = state.failure.as_ref().map_or(end, |failure| failure.position);
            state.open.retain(|open| {
                open.next_part < open.document.parts()
                    && Position { file: open.file, part: Some(open.next_part) } < limit
            });
            let survey = Job::Survey { file: state.next_file };
            if let Some(open) = state.open.front_mut() {
                let job = Job::Read { file: open.file, part: open.next_part, document: open.document.clone() };
                open.next_part += 1;
                return Some(job);
            } else if survey.position() < limit {
                state.next_file += 1;
                state.surveying += 1;
                return Some(survey);
            } else if state.surveying == 0 {
                return None;
            }
            self.surveyed.wait(&mut state);
        }
    }
}
