//! `topostore dissolve`

use std::path::PathBuf;

use crate::destination::{OutLayerArgs, output_path};
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;

/// Merge the features of a 2D layer: all of them, or those that agree in an attribute
///
/// A merged feature keeps the attributes in which all its features agree.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A file or a store; - is WKT on standard output
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// Merge the features that have the same value of this attribute, or of this column of ids
    #[arg(long, value_name = "KEY")]
    by: Option<String>,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let destination = args.out_layer.open(&args.out, "dissolved", &[&args.source.path], &args.read, session)?;
    let layer = source.only_layer()?;
    destination.deliver(session, |store, options| store.dissolve(layer, args.by.as_deref(), options))?;
    Ok(Answer::Yes)
}
