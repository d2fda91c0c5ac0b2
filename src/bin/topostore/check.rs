//! `topostore check`

use std::path::PathBuf;

use serde::Serialize;
use topostore::ErrorKind;

use crate::session::{Answer, Outcome, Session};

/// Verify every page, link and index of a store
///
/// This is about the file, not the geometry in it: see `validate` for that. Exit status 0 if the
/// store is whole, 1 if it is damaged.
#[derive(clap::Args)]
pub struct Args {
    /// The store
    store: PathBuf,
}

#[derive(Serialize)]
struct Finding {
    ok: bool,
    damage: Option<String>,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let damage = match session.options.open(&args.store).and_then(|store| store.check()) {
        Ok(()) => None,
        Err(error) if matches!(error.kind(), ErrorKind::Damaged { .. }) => Some(error.to_string()),
        Err(error) => return Err(error.into()),
    };
    let finding = Finding { ok: damage.is_none(), damage };
    session.print(&finding, |finding| {
        finding.damage.clone().unwrap_or_else(|| format!("{}: every page and link is whole", args.store.display()))
    })?;
    Ok(if finding.ok { Answer::Yes } else { Answer::No })
}
