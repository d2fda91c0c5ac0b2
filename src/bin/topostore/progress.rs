//! The progress bar, on a terminal only.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use topostore::{Options, Progress, Stage};

const STEPS: u64 = 1000;

struct ShownBar {
    stage: Stage,
    bar: ProgressBar,
}

#[derive(Default)]
struct State {
    shown: Option<ShownBar>,
    is_off: bool,
}

#[derive(Clone, Default)]
pub struct Bar(Arc<Mutex<State>>);

impl Bar {
    pub fn attach(&self, options: Options) -> Options {
        let bar = self.clone();
        if std::io::stderr().is_terminal() { options.on_progress(move |progress| bar.show(progress)) } else { options }
    }

    pub fn clear(&self) {
        self.state().shown.take().into_iter().for_each(|shown| shown.bar.finish_and_clear());
    }

    /// Shows no more bars if the result would be printed through them.
    pub fn yield_to_output(&self) {
        self.state().is_off = std::io::stdout().is_terminal();
    }

    fn show(&self, progress: Progress) {
        let state = &mut *self.state();
        if state.is_off {
            return;
        }
        state
            .shown
            .take_if(|shown| shown.stage != progress.stage)
            .into_iter()
            .for_each(|shown| shown.bar.finish_and_clear());
        let ShownBar { bar, .. } = state.shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3}% {eta:>4}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(STEPS).with_style(style).with_message(progress.stage.to_string());
            ShownBar { stage: progress.stage, bar }
        });
        bar.set_position((progress.fraction * STEPS as f64) as u64);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
