//! The options that say how files are read.

use std::io::Read;
use std::path::{Path, PathBuf};

use topostore::{AxisOrder, ImportOptions, Primitive};

use crate::session::Failure;

const LONGEST_PRJ: u64 = 1 << 20;

/// Where the coordinates of a file are, and what they mean.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading files")]
pub struct CoordinateArgs {
    /// The encoding of text that is not UTF-8, such as windows-1252, cp850 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The reference system of what names none: a code such as EPSG:28992, or a .prj file
    #[arg(long, value_name = "NAME", value_parser = parse_crs)]
    pub crs: Option<String>,
    /// The reference system of one input or of all, whatever they name; repeat it for more
    #[arg(long, value_name = "[FILE=]NAME", value_parser = parse_override)]
    override_crs: Vec<Override>,
    /// Which coordinate comes first: east-north or north-east [default: by the system's area of use]
    #[arg(long, value_name = "ORDER")]
    axis_order: Option<AxisOrder>,
    /// The column of a CSV with the easting or longitude [default: by the usual names]
    #[arg(long, value_name = "NAME", requires = "y_column")]
    x_column: Option<String>,
    /// The column with the northing or latitude
    #[arg(long, value_name = "NAME", requires = "x_column")]
    y_column: Option<String>,
    /// The column with the height
    #[arg(long, value_name = "NAME")]
    z_column: Option<String>,
    /// The column with WKT or hexadecimal WKB
    #[arg(long, value_name = "NAME", conflicts_with_all = ["x_column", "z_column"])]
    geometry_column: Option<String>,
}

/// How files of features are read.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading files")]
pub struct ReadArgs {
    #[command(flatten)]
    pub coordinates: CoordinateArgs,
    /// The column with the ids
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// What loose faces are: Solid, CompositeSurface or MultiSurface [default for OBJ, OFF and POLY: Solid]
    #[arg(short, long, value_name = "TYPE")]
    pub primitive: Option<Primitive>,
    /// A POLY file with a cavity of the solid; repeat it for each
    #[arg(long, value_name = "FILE")]
    pub ishell: Vec<PathBuf>,
    /// How far the chords that stand for a circular arc may be from it [default: 0.001]
    #[arg(long, value_name = "METRES")]
    arc_tolerance: Option<f64>,
    /// Whether the command gives `primitive` an effect where reading has none.
    #[arg(skip)]
    pub judges_primitive: bool,
}

#[derive(Clone)]
struct Override {
    /// `None` for all inputs.
    path: Option<PathBuf>,
    crs: String,
}

/// A name, or what the file of that name holds.
pub fn parse_crs(text: &str) -> Result<String, String> {
    if !Path::new(text).is_file() {
        return Ok(text.into());
    }
    let definition = std::fs::File::open(text).and_then(|file| std::io::read_to_string(file.take(LONGEST_PRJ)));
    definition.map(|text| text.trim_start_matches('\u{feff}').trim().into()).map_err(|cause| cause.to_string())
}

fn parse_override(text: &str) -> Result<Override, String> {
    // The URL of a compound system has `=` too.
    let (path, name) = match text.split_once('=').filter(|(path, _)| !path.contains("://") && !path.contains('"')) {
        Some((path, name)) => (Some(path.into()), name),
        None => (None, text),
    };
    Ok(Override { path, crs: parse_crs(name)? })
}

impl Override {
    /// Whether it names an input, a folder around it, or a file in it.
    fn is_about(&self, input: &Path) -> bool {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let are_related = |a: &Path, b: &Path| a.starts_with(b) || b.starts_with(a);
        self.path.as_ref().is_none_or(|path| are_related(path, input) || are_related(&real(path), &real(input)))
    }
}

impl CoordinateArgs {
    /// Refuses an override that is for none of a command's inputs.
    pub fn check_inputs<'a>(&self, inputs: impl IntoIterator<Item = &'a Path> + Clone) -> Result<(), Failure> {
        let is_idle = |given: &&Override| !inputs.clone().into_iter().any(|input| given.is_about(input));
        match self.override_crs.iter().filter(is_idle).find_map(|given| given.path.as_ref()) {
            Some(path) => Err(Failure::Usage(format!("--override-crs names {}, which is no input", path.display()))),
            None => Ok(()),
        }
    }

    /// The system that takes the place of that of a store.
    pub fn override_for(&self, store: &Path) -> Option<&str> {
        let closest =
            self.override_crs.iter().filter(|given| given.is_about(store)).max_by_key(|given| given.path.is_some());
        closest.map(|given| given.crs.as_str())
    }

    /// For a file that is read beside those which these options are about: the encoding, and what names it.
    pub fn for_other_file(&self) -> ReadArgs {
        let override_crs = self.override_crs.iter().filter(|given| given.path.is_some()).cloned().collect();
        let coordinates = Self { encoding: self.encoding.clone(), override_crs, ..Self::default() };
        ReadArgs { coordinates, ..ReadArgs::default() }
    }

    pub fn import_options(&self, inputs: &[impl AsRef<Path>]) -> ImportOptions {
        let mut options = self.encoding.iter().fold(ImportOptions::default(), ImportOptions::encoding);
        options = self.crs.iter().fold(options, ImportOptions::crs);
        options = self.axis_order.into_iter().fold(options, ImportOptions::axis_order);
        options = self.x_column.iter().fold(options, ImportOptions::x_column);
        options = self.y_column.iter().fold(options, ImportOptions::y_column);
        options = self.z_column.iter().fold(options, ImportOptions::z_column);
        options = self.geometry_column.iter().fold(options, ImportOptions::geometry_column);
        for given in self.override_crs.iter().filter(|given| inputs.iter().any(|input| given.is_about(input.as_ref())))
        {
            options = match &given.path {
                Some(path) => options.override_crs_of(path, &given.crs),
                None => options.override_crs(&given.crs),
            };
        }
        options
    }
}

impl ReadArgs {
    pub fn import_options(&self, inputs: &[impl AsRef<Path>]) -> ImportOptions {
        let mut options = self.coordinates.import_options(inputs);
        options = self.id_column.iter().fold(options, ImportOptions::id_column);
        options = self.primitive.into_iter().fold(options, ImportOptions::primitive);
        options = self.arc_tolerance.into_iter().fold(options, ImportOptions::arc_tolerance);
        self.ishell.iter().fold(options, ImportOptions::inner_shell)
    }

    /// The options that are given, and mean nothing to a store.
    pub fn only_for_files(&self) -> impl Iterator<Item = &'static str> {
        let CoordinateArgs { encoding, axis_order, x_column, z_column, geometry_column, .. } = &self.coordinates;
        let options = [
            ("--encoding", encoding.is_some()),
            ("--axis-order", axis_order.is_some()),
            ("--x-column", x_column.is_some()),
            ("--z-column", z_column.is_some()),
            ("--geometry-column", geometry_column.is_some()),
            ("--id-column", self.id_column.is_some()),
            ("--arc-tolerance", self.arc_tolerance.is_some()),
        ];
        options.into_iter().filter(|(_, is_given)| *is_given).map(|(name, _)| name)
    }
}
