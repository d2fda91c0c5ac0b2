//! The OUT of the commands that make features: a file, standard output, or a layer of a store.

use std::cell::Cell;
use std::path::Path;

use topostore::{ExportOptions, ExportReport, Format, ImportOptions, ImportReport, Layer, Store};

use crate::session::{Failure, Session};
use crate::text::counted;

pub fn refuse_overwriting(out: &Path, source: &Path) -> Result<(), Failure> {
    if !Store::is_store(out)
        && out.canonicalize().is_ok_and(|out| source.canonicalize().is_ok_and(|source| source == out))
    {
        return Err(Failure::Usage(format!("{}: the output would overwrite the source", out.display())));
    }
    Ok(())
}

fn write(layer: &Layer, out: &Path, options: &ExportOptions, session: &Session) -> Result<ExportReport, Failure> {
    let is_piped = out == Path::new("-");
    let report =
        if is_piped { layer.export_to(session.streaming_output(), options) } else { layer.export(out, options) }?;
    session.warn(&report.warnings);
    Ok(report)
}

/// Writes a layer to a file, or with `-` to standard output.
pub fn export(layer: &Layer, out: &Path, options: &ExportOptions, session: &Session) -> Result<(), Failure> {
    let report = write(layer, out, options, session)?;
    if out == Path::new("-") {
        return Ok(());
    }
    session.print(&report, |report| {
        let objects = if report.objects == report.features {
            String::new()
        } else {
            format!(" ({})", counted(report.objects, "object"))
        };
        format!("Wrote {}{objects} to {}", counted(report.features, "feature"), out.display())
    })
}

/// A new layer: one of the store OUT, or one on its way to the file OUT. `-` is standard output, as WKT,
/// or as GeoJSON if JSON was asked for.
pub struct Destination<'a> {
    pub store: Store,
    out: &'a Path,
    layer: &'a str,
    is_store: bool,
    /// Declared after the store, which closes first.
    new_file: NewFile<'a>,
}

/// Removes a store that was made for work that then failed.
pub struct NewFile<'a>(Cell<Option<&'a Path>>);

impl<'a> NewFile<'a> {
    pub fn unless_present(path: &'a Path) -> Self {
        Self(Cell::new((!path.exists()).then_some(path)))
    }

    pub fn keep(&self) {
        self.0.set(None);
    }
}

impl Drop for NewFile<'_> {
    fn drop(&mut self) {
        self.0.get().into_iter().for_each(|path| _ = std::fs::remove_file(path));
    }
}

impl<'a> Destination<'a> {
    /// `name` is that of the layer in a store.
    pub fn open(out: &'a Path, name: &'a str, session: &Session) -> Result<Self, Failure> {
        let is_store = Store::is_store(out);
        let stem = out.file_name().and_then(|name| name.to_str()?.split('.').find(|part| !part.is_empty()));
        let stem = stem.filter(|stem| !is_store && *stem != "-");
        let is_new = is_store && !out.exists();
        let store = if is_store { session.options.create(out)? } else { session.options.temporary()? };
        if store.read()?.layer(name).is_ok() {
            return Err(Failure::Usage(format!(
                "{}: it has a layer {name:?} already; name another with --out-layer",
                out.display()
            )));
        }
        Ok(Self {
            store,
            out,
            layer: stem.unwrap_or(name),
            is_store,
            new_file: NewFile(Cell::new(is_new.then_some(out))),
        })
    }

    pub fn options(&self) -> ImportOptions {
        ImportOptions::default().layer(self.layer)
    }

    /// Writes the layer to its file, if it has one.
    pub fn finish(&self, session: &Session) -> Result<(), Failure> {
        if self.is_store {
            self.new_file.keep();
            return Ok(());
        }
        let format = (self.out == Path::new("-")).then_some(if session.json { Format::GeoJson } else { Format::Wkt });
        let options = format.into_iter().fold(ExportOptions::default(), ExportOptions::format);
        write(&self.store.read()?.layer(self.layer)?, self.out, &options, session).map(drop)
    }
}

/// Lets `make` fill the layer of OUT, and says how many features that has.
pub fn deliver(
    out: Option<&Path>,
    name: &str,
    session: &Session,
    make: impl FnOnce(&Store, &ImportOptions) -> topostore::Result<ImportReport>,
) -> Result<(), Failure> {
    let destination = Destination::open(out.unwrap_or(Path::new("-")), name, session)?;
    let report = make(&destination.store, &destination.options())?;
    session.warn(&report.warnings);
    destination.finish(session)?;
    if destination.out == Path::new("-") {
        return Ok(());
    }
    let layer = if destination.is_store { format!("layer {name:?} of ") } else { String::new() };
    session.print(&report, |report| {
        format!("Wrote {} to {layer}{}", counted(report.counts.features, "feature"), destination.out.display())
    })
}
