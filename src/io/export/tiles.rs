//! From a layer to a folder of tiles.
//!
//! Each family goes to the cell of a grid that has the middle of its box. The families are sorted by the place of their
//! cell on a Hilbert curve, so that tiles that are written one after the other read the same pages. Threads then export
//! a tile each, and the index is written last.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use serde_json::json;

use super::scene::{self, SceneFrame};
use super::select::{NumberRange, Selection};
use super::{ExportOptions, ExportReport};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::{Output, Tile, format_by_name, write_index, write_tileset};
use crate::model::{Bounds, Format, Metric};
use crate::spill::{Column, Sorter, Stage, parallel, write_whole_folder};
use crate::topology::{Feature, FeatureNumber, Layer};

const INDEX: &str = "index.json";
const TILESET: &str = "tileset.json";
/// Columns and rows are within this of 0.
const FARTHEST_CELL: f64 = (1u64 << 31) as f64;
const MOST_WARNINGS: usize = 100;
/// In bytes. A longer line is none that an index has.
const LONGEST_LINE: u64 = 1 << 16;

pub(crate) fn to_folder(layer: &Layer, folder: &Path, size: f64, options: &ExportOptions) -> Result<ExportReport> {
    if !(size > 0.0 && size.is_finite()) {
        return Err(Error::argument(format!("{size} is no size of a tile")));
    }
    let usual = if layer.is_in_space() { Format::CityJson } else { Format::GeoJson };
    let format = options.format.or(format_by_name(folder)).unwrap_or(usual);
    let extension = match format {
        Format::CityJson => "city.json",
        Format::CityJsonSeq => "city.jsonl",
        Format::GeoJson => "geojson",
        Format::Glb | Format::Tiles3d => "glb",
        _ => return Err(Error::argument(format!("tiles are GeoJSON, CityJSON, GLB or 3D Tiles, not {format}"))),
    };
    check_replaceable(folder)?;
    write_whole_folder(folder, |draft| {
        let report =
            layer.budget.run(|| write_tiles(&Selection::new(layer, options, format)?, draft, extension, size))?;
        // Somebody may have put a file there meanwhile.
        check_replaceable(folder).map(|()| report)
    })
}

/// `size` is in metres.
fn write_tiles(all: &Selection, folder: &Path, extension: &str, size: f64) -> Result<ExportReport> {
    let Selection { layer, options, format, .. } = *all;
    let is_lifted = options.geoid.is_some() || options.height_offset.is_some();
    let frame = match format {
        Format::Tiles3d if layer.crs().is_some() || is_lifted => SceneFrame::on_the_globe(all)?,
        _ => SceneFrame::flat(all)?,
    };
    let mut warnings = Warnings::default();
    if let Some(globe) = &frame.globe {
        globe.warnings.iter().for_each(|warning| warnings.note(warning));
    } else if format == Format::Tiles3d {
        warnings.note("the tiles have no place on the globe; --crs names the layer's reference system");
    }
    let cell_size = cell_size(all, size)?;
    let plan = Plan::new(all, cell_size)?;

    let write = |(): &mut (), index: usize| {
        write_tile(&all.tile(plan.families_of(index)), plan.cells.get(index).cell, &frame, folder, extension)
    };
    let mut tiles = Column::new(layer.budget.per_large_column());
    let mut scene_tiles = Column::new(tiles.memory());
    let mut total = ExportReport::default();
    let gather = |WrittenTile { tile, scene_extent, report }| {
        tiles.push(tile);
        scene_tiles.extend(scene_extent.map(|extent| Tile { extent, ..tile }));
        total.features += report.features;
        total.objects += report.objects;
        total.geometries += report.geometries;
        report.warnings.iter().for_each(|warning| warnings.add(warning));
        layer.reporter.report(Stage::Exporting, tiles.len() as u64, plan.cells.len() as u64);
        Ok::<_, Error>(())
    };
    parallel::map_in_order(layer.budget.threads(), plan.cells.len(), || (), write, gather)?;

    let crs = all.crs().map(|name| Crs(&name).label());
    let head = json!({"format": format.to_string(), "tile_size": size, "cell_size": cell_size, "crs": crs});
    write_synced(folder, INDEX, |out| write_index(&head, &tiles, extension, out))?;
    if format == Format::Tiles3d {
        let axes = frame.globe.map(|globe| globe.horizon.axes);
        write_synced(folder, TILESET, |out| write_tileset(&scene_tiles, axes, out))?;
    }
    Ok(all.completed(ExportReport { tiles: Some(tiles.len() as u64), warnings: warnings.into_lines(), ..total }))
}

/// The sides of a square of `metres`, in the units that are written.
fn cell_size(all: &Selection, metres: f64) -> Result<[f64; 2]> {
    let bounds = match (&all.projection, all.layer.bounds()) {
        (Some(projection), Some(bounds)) => Some(Bounds::of(projection.point(bounds.min)?)),
        (_, bounds) => bounds,
    };
    let [x, y, _] = Metric::of(all.crs().as_deref().map(Crs), bounds).back_near([metres; 3]);
    Ok([x, y])
}

struct WrittenTile {
    tile: Tile,
    /// For glTF, its box in the coordinates of the scene.
    scene_extent: Option<[[f64; 3]; 2]>,
    report: ExportReport,
}

fn write_tile(
    content: &Selection,
    cell: [i64; 2],
    frame: &SceneFrame,
    folder: &Path,
    extension: &str,
) -> Result<WrittenTile> {
    let (report, scene_extent) = write_synced(folder, &Tile::file(cell, extension), |out| match content.format {
        Format::Glb | Format::Tiles3d => scene::export(content, frame, out).map(|scene| (scene.report, scene.extent)),
        _ => content.write(out, None).map(|(report, _companions)| (report, None)),
    })?;
    let extent = content.bounds()?.map_or([[f64::NAN; 3]; 2], |bounds| [bounds.min.to_f64(), bounds.max.to_f64()]);
    Ok(WrittenTile { tile: Tile { cell, features: report.features, extent }, scene_extent, report })
}

/// The families of each tile.
struct Plan {
    /// Those that have features, in the order of the curve.
    cells: Column<PlannedCell>,
    /// Cell after cell.
    families: Column<NumberRange>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PlannedCell {
    /// Its column and its row.
    cell: [i64; 2],
    families_end: u64,
}

impl Plan {
    fn new(all: &Selection, cell_size: [f64; 2]) -> Result<Self> {
        let memory = all.layer.budget.per_large_column();
        let mut along_curve = Sorter::<[u64; 3]>::new(memory);
        for root in all.roots() {
            let root = root?;
            let [x, y] = shifted_cell(all, &root, cell_size)?;
            let packed = u64::from(x) << 32 | u64::from(y);
            along_curve.push([fast_hilbert::xy2h(x, y, 32), packed, root.number().0.into()]);
        }
        let mut plan = Self { cells: Column::new(memory), families: Column::new(memory) };
        let mut sorted = along_curve.into_sorted().peekable();
        while let Some([_, packed, root]) = sorted.next() {
            plan.families.push(NumberRange::family_of(&all.layer.feature_at(FeatureNumber(root as u32))?));
            if sorted.peek().is_none_or(|[_, next, _]| *next != packed) {
                let cell = match packed {
                    u64::MAX => Tile::NOWHERE,
                    _ => [packed >> 32, packed & 0xffff_ffff].map(|shifted| shifted as i64 - FARTHEST_CELL as i64),
                };
                plan.cells.push(PlannedCell { cell, families_end: plan.families.len() as u64 });
            }
        }
        Ok(plan)
    }

    fn families_of(&self, index: usize) -> impl Iterator<Item = NumberRange> {
        let end_of = |index: usize| self.cells.get(index).families_end as usize;
        self.families.range(index.checked_sub(1).map_or(0, end_of)..end_of(index))
    }
}

/// A family's column and row, shifted so that neither is negative. Both are `u32::MAX` if it has no geometry.
fn shifted_cell(all: &Selection, root: &Feature, cell_size: [f64; 2]) -> Result<[u32; 2]> {
    let Some(mut middle) = middle(root)? else { return Ok([u32::MAX; 2]) };
    if let Some(projection) = &all.projection {
        middle = projection.apply(middle)?;
    }
    let cell = [0, 1].map(|axis| (middle[axis] / cell_size[axis]).floor());
    if cell.iter().any(|index| index.abs() >= FARTHEST_CELL - 1.0) {
        return Err(Error::argument("the tiles are too small: there would be more than 2^31 in a row"));
    }
    Ok(cell.map(|index| (index + FARTHEST_CELL) as u32))
}

/// The middle of a family's box, or else of that of its first member.
fn middle(root: &Feature) -> Result<Option<[f64; 3]>> {
    let bounds = match root.bounds()? {
        None => root.members().next().transpose()?.map_or(Ok(None), |member| member.bounds())?,
        bounds => bounds,
    };
    let corners = bounds.map(|bounds| [bounds.min.to_f64(), bounds.max.to_f64()]);
    Ok(corners.map(|[low, high]| std::array::from_fn(|axis| low[axis].midpoint(high[axis]))))
}

/// Refuses a folder with anything in it but the tiles of an earlier export.
fn check_replaceable(folder: &Path) -> Result<()> {
    let is_free = |entries: std::fs::ReadDir| entries.count() == files_of_export(folder);
    if folder == Path::new("-") || folder.exists() && !folder.read_dir().is_ok_and(is_free) {
        return Err(Error::argument(format!(
            "{}: tiles need a folder that is new, empty, or has nothing but earlier tiles",
            folder.display()
        )));
    }
    Ok(())
}

/// How many of a folder's files an earlier export has written, by its index, which has a line for each tile.
fn files_of_export(folder: &Path) -> usize {
    let path = folder.join(INDEX);
    // Opening a pipe would wait for its other end.
    let Some(Ok(file)) = path.is_file().then(|| File::open(path)) else { return 0 };
    let mut index = BufReader::new(file);
    let mut lines = std::iter::from_fn(|| {
        let mut line = String::new();
        (&mut index).take(LONGEST_LINE).read_line(&mut line).is_ok_and(|count| count > 0).then_some(line)
    });
    let Some(head) = lines.next().filter(|head| head.contains("\"tile_size\":")) else { return 0 };
    let is_there = |name: &str| {
        !name.contains(['/', '\\']) && folder.join(name).symlink_metadata().is_ok_and(|found| found.is_file())
    };
    let has_tileset = head.contains(&format!("\"{}\"", Format::Tiles3d)) && is_there(TILESET);
    let is_tile = |line: &String| {
        line.split_once("\"file\":\"").and_then(|(_, rest)| rest.split('"').next()).is_some_and(is_there)
    };
    1 + usize::from(has_tileset) + lines.filter(is_tile).count()
}

fn write_synced<T>(folder: &Path, name: &str, write: impl FnOnce(Output) -> Result<T>) -> Result<T> {
    let failed = |cause| Error::io(name.as_ref(), cause);
    let mut file = File::create(folder.join(name)).map_err(failed)?;
    let result = write(Output::new(name.as_ref(), &mut file))?;
    file.sync_all().map(|()| result).map_err(failed)
}

/// The warnings of all tiles, each text once, with the sum of its counts if it has any.
#[derive(Default)]
struct Warnings(BTreeMap<String, Option<u64>>);

impl Warnings {
    fn note(&mut self, text: &str) {
        self.0.insert(text.into(), None);
    }

    /// Adds a tile's warning, which may end in a count.
    fn add(&mut self, warning: &str) {
        let counted = warning.rsplit_once(": ").and_then(|(text, count)| Some((text, count.parse::<u64>().ok()?)));
        let (text, count) = counted.map_or((warning, None), |(text, count)| (text, Some(count)));
        if self.0.len() < MOST_WARNINGS || self.0.contains_key(text) {
            let sum = self.0.entry(text.into()).or_default();
            *sum = count.map(|count| count + sum.unwrap_or_default());
        }
    }

    fn into_lines(self) -> Vec<String> {
        let line = |(text, count): (String, Option<u64>)| match count {
            Some(count) => format!("{text}: {count}"),
            None => text,
        };
        self.0.into_iter().map(line).collect()
    }
}
