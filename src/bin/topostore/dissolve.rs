//! `topostore dissolve`

use std::path::PathBuf;

use crate::destination::{deliver, refuse_overwriting};
use crate::session::{Answer, Outcome, Session};
use crate::source::{ReadArgs, SourceArgs};

/// Merge the features of a 2D layer: all of them, or those that agree in an attribute
///
/// A merged feature keeps the attributes in which all its features agree.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A file or a store; - is WKT on standard output
    out: PathBuf,
    /// Merge the features that have the same value of this attribute
    #[arg(long, value_name = "KEY")]
    by: Option<String>,
    /// The new layer, if OUT is a store
    #[arg(long, value_name = "NAME", default_value = "dissolved")]
    out_layer: String,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    refuse_overwriting(&args.out, &args.source.path)?;
    let source = args.source.open(&args.read, session)?;
    let layer = source.only_layer()?;
    deliver(Some(&args.out), &args.out_layer, session, |store, options| {
        store.dissolve(layer, args.by.as_deref(), options)
    })?;
    Ok(Answer::Yes)
}
