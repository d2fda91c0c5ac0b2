//! Ctrl-C.

use std::sync::Mutex;

/// Held from the signal on, so that the error of a job whose files have gone is not told, and does not end the process.
static ENDING: Mutex<()> = Mutex::new(());

/// As a shell gives for SIGINT.
const STATUS: i32 = 130;

pub fn tidy_up_on_signal() {
    // It fails where a signal is ignored on purpose, as under nohup, and that is to stay so.
    _ = ctrlc::try_set_handler(|| {
        let _ending = ENDING.lock();
        topostore::abandon_unfinished_files();
        std::process::exit(STATUS);
    });
}

pub fn wait_if_interrupted() {
    drop(ENDING.lock());
}
