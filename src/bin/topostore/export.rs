//! `topostore export`

use std::path::PathBuf;

use topostore::{ExportOptions, Filter, Format, ImportOptions, Layer};

use crate::destination::{OutLayerArgs, export, options_for_file, output_path};
use crate::reading::{ReadArgs, parse_crs};
use crate::selection::FilterArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::SourceArgs;
use crate::text::counted;

/// Write a layer, or a part of it, to a file
///
/// The filters pick whole features, with all their parts. A feature must pass every filter.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// The file: .city.json, .city.jsonl, .obj, .glb, .geojson, .geojsonl, .gpkg, .fgb, .shp, .csv, .wkt, .wkb or .svg,
    /// and then .gz to compress it; - is standard output
    #[arg(value_parser = output_path())]
    out: PathBuf,
    /// Only this feature; repeat it for more
    #[arg(long)]
    id: Vec<String>,
    #[command(flatten)]
    filter: FilterArgs,
    /// Write what each feature covers on the map, as a valid polygon with its attributes
    #[arg(long)]
    footprints: bool,
    /// Only geometries of this level of detail, such as 2.2
    #[arg(long, value_name = "L")]
    lod: Option<String>,
    /// The format, by its name or extension, whatever OUT is named [default on standard output: cityjson, or geojson
    /// for 2D]
    #[arg(long)]
    format: Option<Format>,
    /// Write a grid of tiles this wide, with an index, into the folder OUT; --format is geojson, cityjson, glb or
    /// 3dtiles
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

impl Args {
    fn options(&self) -> Result<ExportOptions, Failure> {
        let inputs = Vec::from_iter(
            [self.source.path.as_path()].into_iter().chain(self.geoid.as_deref()).chain(self.filter.input()),
        );
        let options = options_for_file(&self.out, self.out_layer.out_layer.as_deref(), &inputs, &self.read)?;
        let options = self.format.into_iter().fold(options, ExportOptions::format);
        let options = self.geoid.iter().fold(options, ExportOptions::geoid);
        let options = self.height_offset.into_iter().fold(options, ExportOptions::height_offset);
        Ok(self.to_crs.iter().fold(options, ExportOptions::to_crs))
    }

    /// A temporary layer.
    fn footprints(&self, layer: &Layer, filter: &Filter, session: &Session) -> Result<Layer, Failure> {
        let (store, layer) = (
            session.options.clone().memory(session.memory / 2).temporary()?,
            SolidArgs { lod: self.lod.clone() }.view(layer, None, session),
        );
        session.warn(&store.footprints(&layer, filter, &ImportOptions::default().layer(layer.name()))?.warnings);
        Ok(store.read()?.layer(layer.name())?)
    }
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let options = args.options()?;
    let source = args.source.open(&args.read, session)?;
    let filter = args.filter.filter(&args.id, source.only_layer()?, session)?;
    let (layer, options) = match args.footprints {
        true => (args.footprints(source.only_layer()?, &filter, session)?, options),
        false => (source.only_layer()?.clone(), args.lod.iter().fold(options.filter(filter), ExportOptions::lod)),
    };
    let Some(size) = args.tile_size else {
        return export(&layer, &args.out, &options, session).map(|()| Answer::Yes);
    };
    let report = layer.export_tiles(&args.out, size, &options)?;
    session.warn(&report.warnings);
    session.print(&report, |report| {
        let tiles = counted(report.tiles.unwrap_or_default(), "tile");
        format!("Wrote {} in {tiles} to {}", counted(report.features, "feature"), args.out.display())
    })?;
    Ok(Answer::Yes)
}
