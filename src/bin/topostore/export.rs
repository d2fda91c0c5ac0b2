//! `topostore export`

use std::path::{Path, PathBuf};

use topostore::{ExportOptions, Format, Layer, Rect};

use crate::session::{Answer, Failure, Outcome, Session};
use crate::source::SourceArgs;
use crate::text::counted;

/// Write a layer, or a part of it, as CityJSON 2.0, CityJSONSeq or OBJ
///
/// The filters pick whole features, with all their parts. A feature must pass every filter.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The file: .city.json, .city.jsonl or .obj, and then .gz to compress it; - is standard output
    out: PathBuf,
    /// Only this feature; repeat it for more
    #[arg(long)]
    id: Vec<String>,
    /// Only features whose box meets this one
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true)]
    bbox: Option<Rect>,
    /// Only features with this attribute value, or with type=TYPE this type; repeat it for more conditions
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = parse_condition)]
    conditions: Vec<(String, String)>,
    /// Only geometries of this level of detail, such as 2.2
    #[arg(long, value_name = "L")]
    lod: Option<String>,
    /// The format, whatever OUT is named [default on standard output: cityjson]
    #[arg(long)]
    format: Option<OutputFormat>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum OutputFormat {
    Cityjson,
    Cityjsonseq,
    Obj,
}

fn parse_condition(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("a condition is KEY=VALUE")
}

impl Args {
    fn options(&self) -> ExportOptions {
        let format = self.format.map(|format| match format {
            OutputFormat::Cityjson => Format::CityJson,
            OutputFormat::Cityjsonseq => Format::CityJsonSeq,
            OutputFormat::Obj => Format::Obj,
        });
        let options = format.into_iter().fold(ExportOptions::default(), ExportOptions::format);
        let options = self.id.iter().fold(options, ExportOptions::id);
        let options = self.bbox.into_iter().fold(options, ExportOptions::area);
        let options = self.conditions.iter().fold(options, |options, (key, value)| options.attribute(key, value));
        self.lod.iter().fold(options, ExportOptions::lod)
    }
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    if args.out.canonicalize().is_ok_and(|out| args.source.path.canonicalize().is_ok_and(|source| source == out)) {
        return Err(Failure::Usage(format!("{}: the output would overwrite the source", args.out.display())));
    }
    let source = args.source.open(session)?;
    let [layer] = source.layers.as_slice() else {
        let names: Vec<_> = source.layers.iter().map(Layer::name).collect();
        return Err(Failure::Usage(format!(
            "{}: choose one of the layers {names:?} with --layer",
            args.source.path.display()
        )));
    };
    if args.out == Path::new("-") {
        session.warn(&layer.export_to(session.streaming_output(), &args.options())?.warnings);
        return Ok(Answer::Yes);
    }
    let report = layer.export(&args.out, &args.options())?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let [features, objects, geometries] = [
            counted(report.features, "feature"),
            counted(report.objects, "object"),
            counted(report.geometries, "geometry"),
        ];
        format!("Wrote {features} ({objects}, {geometries}) to {}", args.out.display())
    })?;
    Ok(Answer::Yes)
}
