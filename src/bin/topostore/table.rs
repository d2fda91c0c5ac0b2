//! Tables that are written while the work goes on.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value};
use topostore::OutputFile;

use crate::destination::refuse_overwriting;
use crate::reading::ReadArgs;
use crate::session::{Failure, Session};

#[derive(Clone, Copy)]
pub struct Table {
    /// The first row of the CSV.
    pub header: &'static str,
    /// The member of the JSON object that lists the rows.
    pub member: &'static str,
}

impl Table {
    /// Writes the rows that `fill` hands over, and nothing before the first. In JSON, the members of what it
    /// returns follow them.
    pub fn write<T: Display + Serialize, R: Serialize>(
        self,
        mut out: impl Write,
        is_json: bool,
        fill: impl FnOnce(&mut dyn FnMut(T) -> Result<(), Failure>) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let mut opening = Some(if is_json { format!("{{\"{}\":[", self.member) } else { self.header.into() });
        let report = fill(&mut |row| {
            writeln!(out, "{}", opening.take().as_deref().unwrap_or(if is_json { "," } else { "" }))?;
            Ok(if is_json {
                serde_json::to_writer(&mut out, &row).map_err(io::Error::from)
            } else {
                write!(out, "{row}")
            }?)
        })?;
        write!(out, "{}", opening.unwrap_or_default())?;
        if is_json {
            let members = serde_json::to_value(&report).map_err(io::Error::from)?;
            write!(out, "\n]")?;
            for (name, value) in
                members.as_object().into_iter().flat_map(Map::iter).filter(|(name, _)| *name != self.member)
            {
                write!(out, ",{}:{value}", Value::from(&**name))?;
            }
            write!(out, "}}")?;
        }
        writeln!(out)?;
        out.flush()?;
        Ok(report)
    }
}

/// Where a table goes: a .csv file, or else standard output.
#[derive(Clone, Copy)]
pub struct TableFile<'a>(pub Option<&'a Path>);

impl<'a> TableFile<'a> {
    pub fn check(out: Option<&'a Path>, input: &Path, read: &ReadArgs) -> Result<Self, Failure> {
        let Some(path) = out.filter(|out| *out != Path::new("-")) else { return Ok(Self(None)) };
        refuse_overwriting(path, &[input], read)?;
        match path.extension() {
            Some(extension) if !["csv", "txt"].iter().any(|name| extension.eq_ignore_ascii_case(name)) => {
                Err(Failure::Usage(format!("{}: the table is written to a .csv file", path.display())))
            }
            _ => Ok(Self(Some(path))),
        }
    }

    /// See [`Table::write`]. A file appears whole or not at all.
    pub fn write<T: Display + Serialize, R: Serialize>(
        self,
        table: Table,
        session: &Session,
        fill: impl FnOnce(&mut dyn FnMut(T) -> Result<(), Failure>) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let mut file = self.0.map(OutputFile::create).transpose()?;
        let out: Box<dyn Write> = match &mut file {
            Some(file) => Box::new(file),
            None => Box::new(session.streaming_output()),
        };
        let report = table.write(out, session.json && self.0.is_none(), fill)?;
        file.map(OutputFile::finish).transpose()?;
        Ok(report)
    }
}
