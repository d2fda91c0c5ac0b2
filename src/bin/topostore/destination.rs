//! The OUT of the commands that make features: a file, standard output, or a layer of a store.

use std::path::Path;

use topostore::{ExportOptions, Format, ImportOptions, ImportReport, Layer, Store};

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

/// Writes a layer to a file, or with `-` to standard output.
pub fn export(layer: &Layer, out: &Path, options: &ExportOptions, session: &Session) -> Result<(), Failure> {
    if out == Path::new("-") {
        session.warn(&layer.export_to(session.streaming_output(), options)?.warnings);
        return Ok(());
    }
    let report = layer.export(out, options)?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let objects = if report.objects == report.features {
            String::new()
        } else {
            format!(" ({})", counted(report.objects, "object"))
        };
        format!("Wrote {}{objects} to {}", counted(report.features, "feature"), out.display())
    })
}

/// Lets `make` fill a layer: one named `name` of the store OUT, or one on its way to the file OUT.
/// Without OUT it goes to standard output as WKT, or as GeoJSON if JSON was asked for.
pub fn deliver(
    out: Option<&Path>,
    name: &str,
    session: &Session,
    make: impl FnOnce(&Store, &ImportOptions) -> topostore::Result<ImportReport>,
) -> Result<(), Failure> {
    let out = out.unwrap_or(Path::new("-"));
    let is_store = Store::is_store(out);
    let stem = out.file_stem().and_then(|stem| stem.to_str()).filter(|stem| !is_store && *stem != "-");
    let store = if is_store { session.options.create(out)? } else { session.options.temporary()? };
    if store.read()?.layer(name).is_ok() {
        return Err(Failure::Usage(format!(
            "{}: it has a layer {name:?} already; name another with --out-layer",
            out.display()
        )));
    }
    let report = make(&store, &ImportOptions::default().layer(stem.unwrap_or(name)))?;
    session.warn(&report.warnings);
    if is_store {
        return session.print(&report, |report| {
            format!("Wrote {} to layer {name:?} of {}", counted(report.counts.features, "feature"), out.display())
        });
    }
    let on_the_terminal = (out == Path::new("-")).then_some(if session.json { Format::GeoJson } else { Format::Wkt });
    export(
        &store.read()?.layer(&report.layer)?,
        out,
        &on_the_terminal.into_iter().fold(ExportOptions::default(), ExportOptions::format),
        session,
    )
}
