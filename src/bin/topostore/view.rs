//! `topostore view`

use std::io::IsTerminal;

use topostore::Viewer;

use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;

/// Show a store or a file in the browser
///
/// It serves this machine only, needs no network, and changes nothing. Ctrl-C ends it.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Only print the address; so it does unless the output is a terminal
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let viewer = Viewer::bind(source.layers.clone(), args.port.unwrap_or_default())?;
    session.print(&serde_json::json!({"url": viewer.url()}), |_| format!("Serving {} until Ctrl-C", viewer.url()))?;
    if !args.no_open && std::io::stdout().is_terminal() && open::that_detached(viewer.url()).is_err() {
        session.warn(&["no browser could be started; open the address in one".into()]);
    }
    viewer.run()?;
    Ok(Answer::Yes)
}
