//! The OUT of the commands that make features: a file, standard output, or a layer of a store.

use std::path::{Path, PathBuf};

use topostore::{ExportOptions, ExportReport, Format, ImportOptions, ImportReport, Layer, Store, check_output};

use crate::reading::ReadArgs;
use crate::session::{Failure, Session};
use crate::text::counted;

/// An OUT, in which the names of standard output become `-`.
pub fn output_path() -> impl clap::builder::TypedValueParser<Value = PathBuf> {
    let is_standard_output =
        |path: &Path| ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name));
    clap::builder::TypedValueParser::map(clap::builder::PathBufValueParser::new(), move |path| {
        if is_standard_output(&path) { "-".into() } else { path }
    })
}

/// Refuses an output that would take the place of a store, of one of `inputs`, or of a file that `read` names.
pub fn refuse_overwriting(out: &Path, inputs: &[&Path], read: &ReadArgs) -> Result<(), Failure> {
    let mut inputs = inputs.iter().copied().chain(read.ishell.iter().map(PathBuf::as_path));
    Ok(inputs.try_for_each(|input| check_output(out, input))?)
}

/// The same for a layer, which a GeoPackage that is read can take under a name of its own.
pub fn options_for_file(
    out: &Path,
    name: Option<&str>,
    inputs: &[&Path],
    read: &ReadArgs,
) -> Result<ExportOptions, Failure> {
    let options = name.into_iter().fold(ExportOptions::default(), ExportOptions::table);
    let is_geopackage = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gpkg"));
    match refuse_overwriting(out, inputs, read) {
        Err(_) if is_geopackage && name.is_some() && !Store::is_store(out) => Ok(options.replace_table(false)),
        Err(refusal) if is_geopackage => Err(Failure::Usage(format!("{refusal}; --out-layer adds a table to it"))),
        checked => checked.map(|()| options),
    }
}

#[derive(clap::Args)]
pub struct OutLayerArgs {
    /// The name of the new layer, if OUT is a store or a GeoPackage [default: by the command; by the file's name]
    #[arg(long, value_name = "NAME")]
    pub out_layer: Option<String>,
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
    /// `None` for a store.
    export: Option<ExportOptions>,
}

impl OutLayerArgs {
    /// `usual` is the name of the layer in a store, unless the user gives one. A new store appears only with its layer.
    pub fn open<'a>(
        &'a self,
        out: &'a Path,
        usual: &'a str,
        inputs: &[&Path],
        read: &ReadArgs,
        session: &Session,
    ) -> Result<Destination<'a>, Failure> {
        let given = self.out_layer.as_deref();
        if !Store::is_store(out) {
            let export = Some(options_for_file(out, given, inputs, read)?);
            let stem = out.file_name().and_then(|name| name.to_str()?.split('.').find(|part| !part.is_empty()));
            let layer = stem.filter(|stem| *stem != "-").unwrap_or(usual);
            return Ok(Destination { store: session.options.temporary()?, out, layer, export });
        }
        let store = session.options.create_on_commit(out)?;
        let layer = given.unwrap_or(usual);
        if store.read()?.layer(layer).is_ok() {
            let cause = format!("it has a layer {layer:?} already; name another with --out-layer");
            return Err(Failure::Usage(format!("{}: {cause}", out.display())));
        }
        Ok(Destination { store, out, layer, export: None })
    }
}

impl Destination<'_> {
    pub fn options(&self) -> ImportOptions {
        ImportOptions::default().layer(self.layer)
    }

    /// Writes the layer to its file, if it has one.
    pub fn finish(&self, session: &Session) -> Result<(), Failure> {
        let Some(options) = self.export.clone() else { return Ok(()) };
        let format = (self.out == Path::new("-")).then_some(if session.json { Format::GeoJson } else { Format::Wkt });
        let options = format.into_iter().fold(options, ExportOptions::format);
        write(&self.store.read()?.layer(self.layer)?, self.out, &options, session).map(drop)
    }

    /// Lets `make` fill the layer, and says how many features that has.
    pub fn deliver(
        &self,
        session: &Session,
        make: impl FnOnce(&Store, &ImportOptions) -> topostore::Result<ImportReport>,
    ) -> Result<(), Failure> {
        let report = make(&self.store, &self.options())?;
        session.warn(&report.warnings);
        self.finish(session)?;
        if self.out == Path::new("-") {
            return Ok(());
        }
        let layer = if self.export.is_none() { format!("layer {:?} of ", self.layer) } else { String::new() };
        session.print(&report, |report| {
            format!("Wrote {} to {layer}{}", counted(report.counts.features, "feature"), self.out.display())
        })
    }
}
