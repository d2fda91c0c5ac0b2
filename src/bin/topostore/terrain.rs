//! `topostore terrain`

use std::path::PathBuf;

use topostore::{Classes, Decimal, TerrainOptions, TerrainReport};

use crate::reading::CoordinateArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::Source;
use crate::text::counted;

/// Build a terrain from points, as one solid with its buildings, bridges and tunnels
///
/// The ground is the exact Delaunay triangulation of the points; of those with the same x and y, the
/// lowest is kept. The solid is closed by sides and an underside.
#[derive(clap::Args)]
pub struct Args {
    /// The store, which is made if it does not exist
    store: PathBuf,
    /// LAS, LAZ, GeoTIFF, XYZ, CSV or ASCII grids, or any file that `import` reads; - is standard input
    #[arg(value_name = "POINTS", required = true)]
    points: Vec<PathBuf>,
    /// The lidar points to take: all, or classes such as 2,9 [default: the ground class, if there is one]
    #[arg(long, value_name = "N|all")]
    class: Option<Classes>,
    /// Footprints to raise: by their height attribute, or else --height, or else the lidar points on them
    #[arg(long, value_name = "FILE")]
    buildings: Option<PathBuf>,
    /// The height of footprints without one, above the highest ground along their walls
    #[arg(long, value_name = "H", requires = "buildings", allow_negative_numbers = true)]
    height: Option<Decimal>,
    /// The attribute that has a footprint's height
    #[arg(long, value_name = "KEY", default_value = "height", requires = "buildings")]
    height_attribute: String,
    /// Lines with the attributes kind (bridge or tunnel), width and height, whose ends lie on the ground
    #[arg(long, value_name = "FILE")]
    structures: Option<PathBuf>,
    /// Leave out the footprints and structures that do not fit, and name them
    #[arg(long, alias = "skip-invalid")]
    skip_bad: bool,
    /// The name of the new layer
    #[arg(long, value_name = "NAME", default_value = "terrain")]
    layer: String,
    /// Replace a layer of that name
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    coordinates: CoordinateArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let inputs = args.points.iter().chain(&args.buildings).chain(&args.structures);
    args.coordinates.check_inputs(inputs.map(PathBuf::as_path))?;
    let read = args.coordinates.for_other_file();
    let open = |path: &Option<PathBuf>| path.as_ref().map(|path| Source::open_aside(path, &read, session)).transpose();
    let (buildings, structures) = (open(&args.buildings)?, open(&args.structures)?);
    let mut options = TerrainOptions::default()
        .layer(&args.layer)
        .replace(args.replace)
        .classes(args.class.clone().unwrap_or_default())
        .height_attribute(&args.height_attribute)
        .skip_bad(args.skip_bad);
    options = args.height.into_iter().fold(options, TerrainOptions::height);
    options =
        buildings.as_ref().map(Source::only_layer).transpose()?.into_iter().fold(options, TerrainOptions::buildings);
    options =
        structures.as_ref().map(Source::only_layer).transpose()?.into_iter().fold(options, TerrainOptions::structures);

    let store = session.options.create_on_commit(&args.store)?;
    let mut points = store.point_cloud();
    let reading = args.coordinates.import_options(&args.points);
    args.points.iter().try_for_each(|path| points.read(path, &reading))?;
    let report = store.build_terrain(points, &options)?;
    session.warn(&report.warnings);
    report.skipped.iter().for_each(|skipped| session.tell(&format!("skipped: {skipped}")));
    session.print(&report, describe)?;
    Ok(Answer::Yes)
}

fn describe(report: &TerrainReport) -> String {
    let merged =
        (report.duplicate_points > 0).then(|| format!(" ({} merged)", counted(report.duplicate_points, "duplicate")));
    let joined = [(report.buildings, "building"), (report.bridges, "bridge"), (report.tunnels, "tunnel")];
    let joined: String = joined
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, noun)| format!(", {}", counted(count, noun)))
        .collect();
    format!(
        "Built layer {:?} from {}{}: {} of ground{joined}\nOne solid of genus {}: {}, {}, {}",
        report.layer,
        counted(report.points, "point"),
        merged.unwrap_or_default(),
        counted(report.terrain_triangles, "triangle"),
        report.genus,
        counted(report.vertices, "vertex"),
        counted(report.edges, "edge"),
        counted(report.faces, "face"),
    )
}
