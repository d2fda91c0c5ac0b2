//! `topostore export`

use std::path::PathBuf;

use topostore::{ExportOptions, Format, Rect};

use crate::destination::{OutLayerArgs, export, options_for_file, output_path};
use crate::reading::{ReadArgs, parse_crs};
use crate::session::{Answer, Failure, Outcome, Session};
use crate::source::SourceArgs;
use crate::text::counted;

/// Write a layer, or a part of it, to a file
///
/// The filters pick whole features, with all their parts. A feature must pass every filter.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The file: .city.json, .city.jsonl, .obj, .glb, .geojson, .geojsonl, .gpkg, .fgb, .shp, .csv, .wkt, .wkb or .svg, and then .gz to compress it; - is standard output
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// Only this feature; repeat it for more
    #[arg(long)]
    id: Vec<String>,
    /// Only features whose box meets this one
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true)]
    bbox: Option<Rect>,
    /// Only features with this attribute value, or with type=TYPE this type; repeat it for more conditions
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = parse_condition)]
    conditions: Vec<Condition>,
    /// Only geometries of this level of detail, such as 2.2
    #[arg(long, value_name = "L")]
    lod: Option<String>,
    /// The format, by its name or extension, whatever OUT is named [default on standard output: cityjson, or geojson for 2D]
    #[arg(long)]
    format: Option<Format>,
    /// Write a grid of tiles this wide, with an index, into the folder OUT; --format is geojson, cityjson, glb or 3dtiles
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    tile_size: Option<f64>,
    /// Reproject to this reference system, such as EPSG:4326, or that of a .prj file
    #[arg(long, value_name = "NAME", value_parser = parse_crs)]
    to_crs: Option<String>,
    /// For 3D Tiles, a grid of the geoid (GeoTIFF or GTX), which lifts heights above the sea onto the ellipsoid
    #[arg(long, value_name = "FILE")]
    geoid: Option<PathBuf>,
    /// For 3D Tiles, what to add to every height, such as the geoid's height at that place
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    height_offset: Option<f64>,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// A value of `--where`.
#[derive(Clone)]
pub struct Condition {
    pub key: String,
    pub value: String,
}

pub fn parse_condition(text: &str) -> Result<Condition, &'static str> {
    let (key, value) = text.split_once('=').ok_or("a condition is KEY=VALUE")?;
    Ok(Condition { key: key.into(), value: value.into() })
}

impl Args {
    fn options(&self) -> Result<ExportOptions, Failure> {
        let inputs = Vec::from_iter([self.source.path.as_path()].into_iter().chain(self.geoid.as_deref()));
        let options = options_for_file(&self.out, self.out_layer.out_layer.as_deref(), &inputs, &self.read)?;
        let options = self.format.into_iter().fold(options, ExportOptions::format);
        let options = self.geoid.iter().fold(options, ExportOptions::geoid);
        let options = self.height_offset.into_iter().fold(options, ExportOptions::height_offset);
        let options = self.id.iter().fold(options, ExportOptions::id);
        let options = self.bbox.into_iter().fold(options, ExportOptions::area);
        let options =
            self.conditions.iter().fold(options, |options, Condition { key, value }| options.attribute(key, value));
        let options = self.to_crs.iter().fold(options, ExportOptions::to_crs);
        Ok(self.lod.iter().fold(options, ExportOptions::lod))
    }
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let options = args.options()?;
    let source = args.source.open(&args.read, session)?;
    let Some(size) = args.tile_size else {
        return export(source.only_layer()?, &args.out, &options, session).map(|()| Answer::Yes);
    };
    let report = source.only_layer()?.export_tiles(&args.out, size, &options)?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let tiles = counted(report.tiles.unwrap_or_default(), "tile");
        format!("Wrote {} in {tiles} to {}", counted(report.features, "feature"), args.out.display())
    })?;
    Ok(Answer::Yes)
}
