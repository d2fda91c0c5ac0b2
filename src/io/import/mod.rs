//! Import, in steps that each stay within the memory budget.
//!
//! 1. [`queue`] shares the files and their parts among threads.
//! 2. [`stage`]: each thread builds the topology of what it reads, and writes the records to a [`spool`] of its own.
//! 3. [`admit`](mod@admit) refuses what may not go into the layer. Up to here the store is not written to.
//! 4. [`order`] sorts the families along a Hilbert curve, so that neighbours on the map share pages.
//! 5. [`renames`] finds new ids for objects whose ids are taken.
//! 6. [`load`](mod@load) appends the records to the layer's pages, in one transaction.
//!
//! A family is a feature with all its parts. Ties are broken by the place in the input, so the result is the same on
//! any number of threads.

mod admit;
mod load;
mod options;
mod order;
mod queue;
mod renames;
mod spool;
mod stage;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use crate::crs::{AxisOrder, Crs};
use crate::error::{Error, Result};
use crate::formats::{Document, Siblings, Workspace, expand, stem_of};
use crate::model::{Format, Sink, SourceHeader};
use crate::spill::{Stage, go_on, parallel};
use crate::storage::Counts;
use crate::topology::Settings;
pub(crate) use admit::{admit, check_update, refuse_taken_ids};
pub(crate) use load::load;
pub use options::ImportOptions;
pub(crate) use options::check_layout;
pub(crate) use renames::Renames;
pub(crate) use stage::Staged;
use stage::Stager;

/// What an import added.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// let report = store.import(&["samples/parcels.geojson"], &Default::default())?;
/// assert_eq!((report.layer.as_str(), report.counts.features, report.duplicate_ids), ("parcels", 16, 0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    /// The layer's name.
    pub layer: String,
    /// The new elements, and the edges among them that could not be taped.
    #[serde(flatten)]
    pub counts: Counts,
    /// How many objects have a new id, because theirs was taken.
    pub duplicate_ids: u64,
    /// How many objects of the layer have made way, if it was [updated](ImportOptions::update).
    pub updated: u64,
    /// What did not go in as it was, a line for each kind.
    pub warnings: Vec<String>,
}

pub(crate) struct StagedFiles {
    pub staged: Staged,
    /// The files that the paths stand for, with folders and archives expanded.
    pub files: Vec<PathBuf>,
    /// The caller's options, checked and completed.
    pub options: ImportOptions,
}

pub(crate) fn stage_files(paths: &[&Path], options: &ImportOptions, settings: &Settings) -> Result<StagedFiles> {
    let first = paths.first().ok_or_else(|| Error::argument("there is no file to import"))?;
    let mut options = options.completed(first)?;
    let (files, mut warnings) = expand(paths, options.read.table.as_deref())?;
    let mut overrides = options.read.overrides.iter().filter(|crs| !files.iter().any(|file| crs.covers(file)));
    if let Some(path) = overrides.find_map(|crs| crs.path.as_ref()) {
        return Err(Error::input(
            path,
            "its reference system is overridden, but it is not among the files that are read",
        ));
    }
    options.read.siblings = Siblings::new(&files, options.read.encoding).into();
    let staged = queue::stage_files(&files, &options, settings.budget, &settings.reporter)?;
    warnings.extend(doubts(&staged, &files, &options));
    Ok(StagedFiles { staged: Staged { warnings, ..staged }, files, options })
}

/// Whether its reader has chosen a table: in a GeoPackage, or among the Shapefiles of an archive.
fn has_tables(file: &Path, format: Format) -> bool {
    format == Format::GeoPackage
        || format == Format::Shapefile
            && file.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("shp"))
}

/// Warnings of options that had no effect, and of coordinates that seem to be swapped.
fn doubts(staged: &Staged, files: &[PathBuf], options: &ImportOptions) -> Vec<String> {
    let formats = Vec::from_iter(staged.sources.values().map(|source| source.format));
    let mut doubts = Vec::from_iter(options.read.unused(&formats, staged.totals.counts.geometries_3d > 0));
    if let Some(table) = &options.read.table
        && !files.iter().zip(&formats).any(|(file, format)| has_tables(file, *format) || stem_of(file) == *table)
    {
        doubts.push(format!("{} has no layer {table:?} to choose; all of it is read", files[0].display()));
    }
    let crs = staged.sources.values().find_map(|source| source.crs.as_deref()).map(Crs);
    if let Some((crs, bounds)) = crs.zip(staged.totals.bounds)
        && options.read.axis_order.is_none()
        && let [x, y, _] = bounds.middle()
        && crs.order_that_fits([x, y]) == Some(AxisOrder::NorthEast)
    {
        doubts.push(format!(
            "the coordinates lie in the area of {} only if they are swapped; if so, use --axis-order north-east",
            crs.label()
        ));
    }
    doubts
}

/// Stages features that come from no file. With a `source`, the layer keeps its header and templates as it does a
/// file's.
pub(crate) fn stage_made(
    source: Option<&Made>,
    options: &ImportOptions,
    settings: &Settings,
    make: Maker,
) -> Result<Staged> {
    let memory = settings.budget.per_large_column();
    let mut stager = Stager::new(0, memory, options.page_bytes);
    let mut work = Workspace::new(memory);
    if let Some(source) = source {
        stager.stage_source(0, source, &mut work)?;
    }
    stager.stage_features(0, &mut work, make)?;
    let mut staged = Staged::new(memory);
    staged.add(stager);
    Ok(staged)
}

/// Stages the features below `count`, which `read` hands to a sink. Each thread takes an equal stretch of them.
pub(crate) fn stage_each(
    count: usize,
    options: &ImportOptions,
    settings: &Settings,
    read: &(dyn Fn(usize, &mut Workspace, &mut dyn Sink) -> Result<()> + Sync),
) -> Result<Staged> {
    /// Fewer are not worth a thread, nor a report of progress.
    const FEW: usize = 256;
    let (threads, memory) = (settings.budget.threads().min(count.div_ceil(FEW)), settings.budget.per_column());
    let (mut staged, done) = (Staged::new(memory), AtomicU64::new(0));
    let work = |(): &mut (), thread: usize| {
        let mut stager = Stager::new(thread, memory, options.page_bytes);
        stager.stage_features(0, &mut Workspace::new(memory), &mut |work, sink| {
            for index in count * thread / threads..count * (thread + 1) / threads {
                if index % FEW == FEW - 1 {
                    settings.reporter.report(Stage::Reading, done.fetch_add(FEW as u64, Relaxed), count as u64);
                }
                go_on().and_then(|()| read(index, work, sink))?;
            }
            Ok(())
        })?;
        Ok(stager)
    };
    parallel::map_in_order(
        threads,
        threads,
        || (),
        work,
        |stager| {
            staged.add(stager);
            Ok::<_, Error>(())
        },
    )?;
    Ok(staged)
}

/// Hands features to a sink.
pub(crate) type Maker<'a> = &'a mut dyn FnMut(&mut Workspace, &mut dyn Sink) -> Result<()>;

/// Stands in for the file of features that are made here.
pub(crate) struct Made<'a> {
    pub header: SourceHeader,
    pub templates: &'a (dyn Fn(&mut Workspace, &mut dyn Sink) -> Result<()> + Sync),
}

impl Document for Made<'_> {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn read_templates(&self, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        (self.templates)(work, sink)
    }

    fn parts(&self) -> usize {
        0
    }

    fn read_part(&self, _: usize, _: &mut Workspace, _: &mut dyn Sink) -> Result<()> {
        Ok(())
    }
}
