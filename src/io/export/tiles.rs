//! From a layer to a folder of tiles.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde_json::json;

use super::scene::{self, Stage};
use super::select::Selection;
use super::{ExportOptions, ExportReport};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::formats::{Output, Tile, format_by_name, write_index, write_tileset};
use crate::model::{self, Bounds, Format, Metric};
use crate::spill::{Column, Sorter, catch_spill_failure, parallel, write_whole_folder};
use crate::storage::FeatureNumber;
use crate::topology::{Feature, Layer};

const INDEX: &str = "index.json";
const TILESET: &str = "tileset.json";
/// Columns and rows are within this of 0.
const FARTHEST_CELL: f64 = (1u64 << 31) as f64;
const MOST_WARNINGS: usize = 100;
/// Of an index.
const LONGEST_LINE: u64 = 1 << 16;

/// The families of each tile, in the order of a curve.
struct Plan {
    /// Each a column, a row, and where its families end.
    cells: Column<[i64; 3]>,
    families: Column<[u32; 2]>,
}

/// The middle of a family's box, or else of that of its first member.
fn middle(root: &Feature) -> Result<Option<[f64; 3]>> {
    let of_member = || root.members().next().transpose()?.map_or(Ok(None), |own| own.bounds());
    let corners =
        root.bounds()?.map_or_else(of_member, |own| Ok(Some(own)))?.map(|own| [own.min.to_f64(), own.max.to_f64()]);
    Ok(corners.map(|[low, high]| std::array::from_fn(|axis| low[axis].midpoint(high[axis]))))
}

impl Plan {
    /// `size` is in the units that are written.
    fn new(all: &Selection, size: [f64; 2]) -> Result<Self> {
        let memory = all.layer.budget.per_large_column();
        let (mut order, mut plan) =
            (Sorter::<[u64; 3]>::new(memory), Self { cells: Column::new(memory), families: Column::new(memory) });
        for root in all.objects().filter(|own| own.as_ref().map_or(true, |own| own.head.parent_distance == 0)) {
            let root = root?;
            let centre =
                middle(&root)?.map(|own| all.projection.as_ref().map_or(Ok(own), |projection| projection.apply(own)));
            let cell = centre.transpose()?.map(|own| [0, 1].map(|axis| (own[axis] / size[axis]).floor()));
            if cell.is_some_and(|own| own.iter().any(|own| own.abs() >= FARTHEST_CELL - 1.0)) {
                return Err(Error::argument("the tiles are too small: there would be more than 2^31 in a row"));
            }
            let [x, y] = cell.map_or([u32::MAX; 2], |own| own.map(|own| (own + FARTHEST_CELL) as u32));
            order.push([fast_hilbert::xy2h(x, y, 32), u64::from(x) << 32 | u64::from(y), root.number().0.into()]);
        }
        let mut order = order.into_sorted().peekable();
        while let Some([_, cell, number]) = order.next() {
            let family = all.layer.feature_at(FeatureNumber(number as u32))?.subtree();
            plan.families.push([family.start, family.end]);
            if order.peek().is_none_or(|next| next[1] != cell) {
                let [x, y] = if cell == u64::MAX {
                    Tile::NOWHERE
                } else {
                    [cell >> 32, cell & 0xffff_ffff].map(|own| own as i64 - FARTHEST_CELL as i64)
                };
                plan.cells.push([x, y, plan.families.len() as i64]);
            }
        }
        Ok(plan)
    }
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
    let Some(mut index) = Some(folder.join(INDEX))
        .filter(|path| path.is_file())
        .and_then(|path| File::open(path).ok())
        .map(BufReader::new)
    else {
        return 0;
    };
    let mut lines = std::iter::from_fn(|| {
        let mut line = String::new();
        (&mut index).take(LONGEST_LINE).read_line(&mut line).is_ok_and(|count| count > 0).then_some(line)
    });
    let Some(head) = lines.next().filter(|head| head.contains("\"tile_size\":")) else { return 0 };
    let is_there =
        |name: &str| !name.contains(['/', '\\']) && folder.join(name).symlink_metadata().is_ok_and(|it| it.is_file());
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

/// Adds up the counts at the ends of equal warnings.
fn add_warnings(all: &mut BTreeMap<String, Option<u64>>, warnings: Vec<String>) {
    for warning in warnings {
        let counted = warning.rsplit_once(": ").and_then(|(text, count)| Some((text, count.parse::<u64>().ok()?)));
        let (text, count) = counted.map_or((&*warning, None), |(text, count)| (text, Some(count)));
        if all.len() < MOST_WARNINGS || all.contains_key(text) {
            let sum = all.entry(text.into()).or_default();
            *sum = count.map(|own| own + sum.unwrap_or_default());
        }
    }
}

impl Layer {
    /// Writes a folder with a file for each cell of a grid that has features, and an `index.json`. A feature with its
    /// parts is in the cell that has the middle of its box. The folder appears only when it is complete.
    ///
    /// `size` is in metres. The format is CityJSON, or GeoJSON for a 2D layer, unless the options name another.
    pub fn export_tiles(&self, folder: impl AsRef<Path>, size: f64, options: &ExportOptions) -> Result<ExportReport> {
        let folder = folder.as_ref();
        let usual = if self.is_in_space() { Format::CityJson } else { Format::GeoJson };
        let format = options.format.or(format_by_name(folder)).unwrap_or(usual);
        let extension = match format {
            _ if !(size > 0.0 && size.is_finite()) => {
                return Err(Error::argument(format!("{size} is no size of a tile")));
            }
            Format::CityJson => "city.json",
            Format::CityJsonSeq => "city.jsonl",
            Format::GeoJson => "geojson",
            Format::Glb | Format::Tiles3d => "glb",
            _ => return Err(Error::argument(format!("tiles are GeoJSON, CityJSON, GLB or 3D Tiles, not {format}"))),
        };
        check_replaceable(folder)?;
        write_whole_folder(folder, |new| {
            let report = catch_spill_failure(|| self.write_tiles(new, (format, extension), size, options))?;
            // Somebody may have put a file there meanwhile.
            check_replaceable(folder).map(|()| report)
        })
    }

    fn write_tiles(
        &self,
        folder: &Path,
        (format, extension): (Format, &str),
        size: f64,
        options: &ExportOptions,
    ) -> Result<ExportReport> {
        let (all, mut total, mut warnings) =
            (Selection::new(self, options, format)?, ExportReport::default(), BTreeMap::new());
        let is_lifted = options.geoid.is_some() || options.height_offset.is_some();
        let stage = match format {
            Format::Tiles3d if self.info().crs.is_some() || is_lifted => Stage::on_the_globe(&all)?,
            _ => Stage::flat(&all)?,
        };
        if let Some(globe) = &stage.globe {
            warnings.extend(globe.warnings.iter().map(|warning| (warning.clone(), None)));
        } else if format == Format::Tiles3d {
            warnings
                .insert("the tiles have no place on the globe; --crs names the layer's reference system".into(), None);
        }
        let corner =
            all.projection.as_ref().zip(self.info().bbox).map(|(own, bounds)| own.point(bounds.min)).transpose()?;
        let [x, y, _] =
            Metric::of(all.crs().as_deref().map(Crs), corner.map(Bounds::of).or(self.info().bbox)).back_near([size; 3]);
        let (plan, mut tiles) = (Plan::new(&all, [x, y])?, Column::new(self.budget.per_large_column()));
        let write = |(): &mut (), job: usize| {
            let ([column, row, end], start) =
                (plan.cells.get(job), job.checked_sub(1).map_or(0, |own| plan.cells.get(own)[2]));
            let (own, name) =
                (all.tile(plan.families.range(start as usize..end as usize)), Tile::file([column, row], extension));
            let (report, in_scene) = write_synced(folder, &name, |out| match extension {
                "glb" => scene::export(&own, &stage, out),
                _ => Ok((own.write(out, None)?.0, None)),
            })?;
            let extent = own.bounds()?.map_or([[f64::NAN; 3]; 2], |own| [own.min.to_f64(), own.max.to_f64()]);
            Ok((Tile { cell: [column, row], features: report.features, extent }, in_scene, report))
        };
        let mut in_scenes = Column::new(tiles.memory());
        parallel::map_in_order(
            self.budget.threads(),
            plan.cells.len(),
            || (),
            write,
            |(tile, in_scene, report): (Tile, _, ExportReport)| {
                tiles.push(tile);
                in_scenes.extend(in_scene.map(|extent| Tile { extent, ..tile }));
                (total.features, total.objects) = (total.features + report.features, total.objects + report.objects);
                total.geometries += report.geometries;
                add_warnings(&mut warnings, report.warnings);
                self.reporter.report(model::Stage::Exporting, tiles.len() as u64, plan.cells.len() as u64);
                Ok::<_, Error>(())
            },
        )?;
        let head = json!({"format": format.to_string(), "tile_size": size, "cell_size": [x, y], "crs": all.crs().map(|own| Crs(&own).label())});
        write_synced(folder, INDEX, |out| write_index(&head, &tiles, extension, out))?;
        if format == Format::Tiles3d {
            let place = stage.globe.map(|globe| globe.horizon.axes);
            write_synced(folder, TILESET, |out| write_tileset(&in_scenes, place, out))?;
        }
        let line =
            |(text, count): (String, Option<u64>)| count.map_or(text.clone(), |count| format!("{text}: {count}"));
        let report = ExportReport {
            tiles: Some(tiles.len() as u64),
            warnings: warnings.into_iter().map(line).collect(),
            ..total
        };
        Ok(all.completed(report))
    }
}
