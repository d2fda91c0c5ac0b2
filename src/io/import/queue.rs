//! Sharing files and their parts among threads, so that one large file and a thousand tiles both
//! keep all of them busy.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::thread;

use parking_lot::{Condvar, Mutex};

use super::ImportOptions;
use super::stage::{Staged, Stager};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{self, Document, Workspace};
use crate::model::{Reporter, Stage};
use crate::spill::{StoreBudget, catch_spill_failure};

/// A file, and a part of it; `None` is its survey, which comes first.
type Position = (usize, Option<usize>);

struct OpenFile {
    file: usize,
    document: Arc<dyn Document>,
    next_part: usize,
}

#[derive(Default)]
struct State {
    next_file: usize,
    surveying: usize,
    open: VecDeque<OpenFile>,
    /// The earliest in the input, so that the message does not depend on the threads' luck.
    failure: Option<(Position, Error)>,
    files_done: f64,
}

struct Queue<'a> {
    files: &'a [&'a Path],
    options: &'a ImportOptions,
    reporter: &'a Reporter,
    state: Mutex<State>,
    surveyed: Condvar,
}

pub(super) fn stage_files(
    files: &[&Path],
    options: &ImportOptions,
    budget: StoreBudget,
    reporter: &Reporter,
) -> Result<Staged> {
    let queue = Queue { files, options, reporter, state: Mutex::default(), surveyed: Condvar::new() };
    let work = |number| {
        queue.work(Stager::new(number, budget.per_column(), options.page_bytes), Workspace::new(budget.per_column()))
    };
    let stagers: Vec<_> = thread::scope(|scope| {
        let helpers: Vec<_> = (1..budget.threads()).map(|number| scope.spawn(move || work(number))).collect();
        let joined =
            helpers.into_iter().map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        std::iter::once(work(0)).chain(joined).collect()
    });
    if let Some((_, error)) = queue.state.into_inner().failure {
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
        while let Some((file, part)) = self.take() {
            let position = (file, part.as_ref().map(|(_, part)| *part));
            let result = catch_spill_failure(|| match &part {
                None => self.survey(file, &mut stager, &mut work),
                Some((document, part)) => {
                    stager.stage_features(file, &mut work, &mut |work, sink| document.read_part(*part, work, sink))
                }
            });
            let in_file = |error: Error| match error.kind() {
                ErrorKind::Unfit { .. } => Error::input(self.files[file], error.to_string()),
                _ => error,
            };
            let state = &mut *self.state.lock();
            if let Err(error) = result.map_err(in_file) {
                state.failure =
                    state.failure.take().into_iter().chain([(position, error)]).min_by_key(|failure| failure.0);
            } else if let Some((document, _)) = part {
                state.files_done += 1.0 / document.parts() as f64;
                self.reporter.report(
                    Stage::Reading,
                    (state.files_done * 1e6) as u64,
                    self.files.len() as u64 * 1_000_000,
                );
            }
        }
        stager
    }

    fn survey(&self, file: usize, stager: &mut Stager, work: &mut Workspace) -> Result<()> {
        let _surveying = Surveying(self);
        let document: Arc<dyn Document> = formats::open(self.files[file], &self.options.read, work)?.into();
        stager.stage_source(file, &*document, work)?;
        self.state.lock().open.push_back(OpenFile { file, document, next_part: 0 });
        Ok(())
    }

    /// A part of an open file, or else a file to survey. So no more files are open than there are threads.
    #[allow(clippy::type_complexity, reason = "a position, with the document of a part")]
    fn take(&self) -> Option<(usize, Option<(Arc<dyn Document>, usize)>)> {
        let mut state = self.state.lock();
        loop {
            let limit = state.failure.as_ref().map_or((self.files.len(), None), |failure| failure.0);
            state
                .open
                .retain(|open| open.next_part < open.document.parts() && (open.file, Some(open.next_part)) < limit);
            if let Some(open) = state.open.front_mut() {
                open.next_part += 1;
                return Some((open.file, Some((open.document.clone(), open.next_part - 1))));
            } else if (state.next_file, None) < limit {
                (state.next_file, state.surveying) = (state.next_file + 1, state.surveying + 1);
                return Some((state.next_file - 1, None));
            } else if state.surveying == 0 {
                return None;
            }
            self.surveyed.wait(&mut state);
        }
    }
}
