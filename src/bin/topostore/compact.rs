//! `topostore compact`

use std::path::PathBuf;

use serde::Serialize;

use crate::session::{Answer, Outcome, Session};
use crate::text::megabytes;

/// Give a store's free space back to the disk
///
/// Replacing a layer leaves space that later imports reuse. No other process may be using the store.
#[derive(clap::Args)]
pub struct Args {
    /// The store
    store: PathBuf,
}

#[derive(Serialize)]
struct Sizes {
    bytes_before: u64,
    bytes_after: u64,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let size = || args.store.metadata().map_or(0, |file| file.len());
    let bytes_before = size();
    session.options.open(&args.store)?.compact()?;
    session.print(&Sizes { bytes_before, bytes_after: size() }, |sizes| {
        format!("{}: from {} to {}", args.store.display(), megabytes(sizes.bytes_before), megabytes(sizes.bytes_after))
    })?;
    Ok(Answer::Yes)
}
