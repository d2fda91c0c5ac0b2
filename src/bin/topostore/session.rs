//! What all commands share: their options, their output, and how they end.

use std::io::{self, BufWriter, Write};

use serde::Serialize;
use topostore::{ErrorKind, Options, Store};

use crate::progress::Bar;
use crate::text::printable;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct SharedArgs {
    /// The memory budget, such as 64M or 2G; the process stays within it plus 32 MB
    #[arg(long, global = true, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    memory: usize,
    /// The most threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<std::num::NonZero<usize>>,
    /// The folder for temporary files [default: TMPDIR, or the system's]
    #[arg(long, global = true, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
    /// Refuse coordinates that need more than 37 digits on one grid, rather than round them
    #[arg(long, global = true)]
    exact: bool,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

fn parse_size(text: &str) -> Result<usize, String> {
    let upper = text.trim().to_ascii_uppercase();
    let number = upper.trim_end_matches(char::is_alphabetic);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|prefix| ["", "B", "IB"].iter().any(|unit| upper[number.len()..] == format!("{prefix}{unit}")));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number * 1024f64.powi(power as i32) >= f64::from(1 << 20) => {
            Ok((number * 1024f64.powi(power as i32)) as usize)
        }
        _ => Err("give a size of at least 1M, such as 64M or 2G".into()),
    }
}

/// Exit status 0 or 1.
pub enum Answer {
    Yes,
    No,
}

/// Exit status 2.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Library(#[from] topostore::Error),
    #[error("cannot write the result: {0}")]
    Output(#[from] io::Error),
    #[error("{0}")]
    Usage(String),
    #[error("undecided: {0}")]
    Undecided(String),
}

impl Failure {
    /// Whoever closed the pipe wants to hear nothing more.
    pub fn is_closed_pipe(&self) -> bool {
        let cause = match self {
            Self::Output(cause) => Some(cause),
            Self::Library(error) => {
                if let ErrorKind::Io { source, .. } = error.kind() {
                    Some(source)
                } else {
                    None
                }
            }
            Self::Usage(_) | Self::Undecided(_) => None,
        };
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    }
}

pub type Outcome = Result<Answer, Failure>;

pub struct Session {
    pub options: Options,
    pub json: bool,
    pub memory: usize,
    pub temporary_folder: PathBuf,
    is_exact: bool,
    bar: Bar,
}

impl Session {
    pub fn new(args: &SharedArgs) -> Self {
        let bar = Bar::default();
        let options = Store::options().memory(args.memory).exact(args.exact);
        let options = args.threads.into_iter().fold(options, |options, threads| options.threads(threads.get()));
        let options = args.temp_dir.iter().fold(options, Options::temporary_folder);
        Self {
            temporary_folder: args.temp_dir.clone().unwrap_or_else(std::env::temp_dir),
            options: bar.attach(options),
            json: args.json,
            memory: args.memory,
            is_exact: args.exact,
            bar,
        }
    }

    /// Standard output. The progress bar makes way for it.
    pub fn output(&self) -> impl Write + use<> {
        self.bar.clear();
        BufWriter::new(io::stdout().lock())
    }

    /// Standard output, for a result that is printed while the work goes on.
    pub fn streaming_output(&self) -> impl Write + use<> {
        self.bar.yield_to_output();
        self.output()
    }

    /// Prints `result` as JSON if that was asked for, and otherwise what `describe` makes of it.
    pub fn print<T: Serialize>(&self, result: &T, describe: impl FnOnce(&T) -> String) -> Result<(), Failure> {
        let text = if self.json {
            serde_json::to_string(result).map_err(io::Error::from)?
        } else {
            printable(&describe(result))
        };
        let mut out = self.output();
        writeln!(out, "{text}")?;
        Ok(out.flush()?)
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| self.tell(&format!("warning: {warning}")));
    }

    /// Passes on the warnings about geometries given as text, or with `--exact` refuses them.
    pub fn accept_rounding(&self, warnings: &[String]) -> Result<(), Failure> {
        if let Some(rounding) = warnings.iter().find(|warning| self.is_exact && warning.contains("rounded")) {
            return Err(Failure::Usage(format!("--exact refuses {rounding}")));
        }
        self.warn(warnings);
        Ok(())
    }

    /// Writes a line to standard error. If that fails, there is nowhere left to say so.
    pub fn tell(&self, line: &str) {
        self.bar.clear();
        _ = writeln!(io::stderr(), "{}", printable(line));
    }
}
