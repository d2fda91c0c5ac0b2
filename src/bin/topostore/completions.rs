//! `topostore completions`

use std::io::Write;

use clap_complete::Shell;

use crate::session::{Answer, Outcome, Session};

/// Print the script that completes commands and options in a shell
///
/// For bash, put `source <(topostore completions bash)` into ~/.bashrc.
#[derive(clap::Args)]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command, session: &Session) -> Outcome {
    // The generator would panic on a closed pipe.
    let mut script = Vec::new();
    let mut out = session.output();
    clap_complete::generate(args.shell, &mut command, "topostore", &mut script);
    out.write_all(&script).and_then(|()| out.flush())?;
    Ok(Answer::Yes)
}
