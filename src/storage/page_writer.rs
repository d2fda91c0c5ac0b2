//! A thread that compresses and writes the pages of a transaction while its owner makes the next.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::file::Shared;
use super::open::{Changes, Open};
use crate::error::Result;

const MOST_WAITING: usize = 32;

pub(super) type Task = Box<dyn FnOnce(&Shared, &mut Changes) -> Result<()> + Send>;

pub(super) struct PageWriter {
    tasks: SyncSender<Task>,
    thread: JoinHandle<Result<()>>,
}

impl PageWriter {
    /// `None` if the system has no thread to spare.
    pub fn start(shared: Arc<Shared>, open: Arc<Open>) -> Option<Self> {
        let (tasks, waiting) = sync_channel::<Task>(MOST_WAITING);
        let work = move || waiting.into_iter().try_for_each(|task| task(&shared, &mut *open.lock()?));
        Some(Self { tasks, thread: std::thread::Builder::new().spawn(work).ok()? })
    }

    /// False if an earlier task has failed.
    pub fn accepts(&self, task: Task) -> bool {
        self.tasks.send(task).is_ok()
    }

    /// Waits for all tasks, or for the first that fails.
    pub fn finish(self) -> Result<()> {
        drop(self.tasks);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
