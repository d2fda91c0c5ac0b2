//! Tables on standard output.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

use crate::session::{Failure, Session};

/// Prints the rows that `fill` hands over, as CSV or as a JSON array. Nothing is printed before the first.
pub fn print_table<T: Display + Serialize>(
    header: &str,
    session: &Session,
    fill: impl FnOnce(&mut dyn FnMut(T) -> Result<(), Failure>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (mut out, mut opening) = (session.streaming_output(), Some(if session.json { "[" } else { header }));
    fill(&mut |row| {
        writeln!(out, "{}", opening.take().unwrap_or(if session.json { "," } else { "" }))?;
        Ok(if session.json {
            serde_json::to_writer(&mut out, &row).map_err(io::Error::from)
        } else {
            write!(out, "{row}")
        }?)
    })?;
    writeln!(out, "{}{}", opening.unwrap_or_default(), if session.json { "\n]" } else { "" })?;
    Ok(out.flush()?)
}
