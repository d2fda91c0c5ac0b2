//! Files of points: lidar, lists of numbers, grids, GeoTIFF, and the vertices of any other format.

mod geoid;
#[cfg(feature = "geotiff")]
mod geotiff;
mod grid;
mod las;
mod list;
mod raster;

use std::path::Path;

pub(crate) use geoid::Geoid;
pub(super) use las::SIGNATURE as LAS_SIGNATURE;

use super::detect::{format_by_name, open_input};
use super::input::Input;
use super::sidecar::sidecar_crs;
use super::{ColumnNames, ReadOptions, Workspace};
use crate::crs::{AxisOrder, Crs};
use crate::error::{Error, Result};
use crate::model::{Cloud, Format, Geometry, Object, Role, Sink};
use crate::spill::{ByteSource, MemoryBudget};

pub(super) fn is_tiff(input: &Input) -> Result<bool> {
    Ok(matches!(&input.head(4)?[..], b"II*\0" | b"MM\0*" | b"II+\0" | b"MM\0+"))
}

#[cfg(not(feature = "geotiff"))]
fn without_geotiff(input: &Input) -> Error {
    Error::input(&input.path, "GeoTIFF needs topostore to be built with the cargo feature \"geotiff\"")
}

/// Adds the points of a file to a cloud.
pub(crate) fn read_points(path: &Path, options: &ReadOptions, memory: MemoryBudget, cloud: &mut Cloud) -> Result<()> {
    let input = Input::open(path)?;
    let name = input.path.clone();
    let has_columns = options.columns != ColumnNames::default();
    cloud.swaps_axes = options.axis_order == Some(AxisOrder::NorthEast);
    if has_columns && (input.starts_with(LAS_SIGNATURE)? || is_tiff(&input)?) {
        cloud.losses.note("naming columns has no effect: it is for CSV".into());
    }
    let crs = if input.size() == 0 {
        return Err(Error::input(&name, "the file is empty"));
    } else if input.starts_with(LAS_SIGNATURE)? {
        las::read(&input, cloud)?
    } else if is_tiff(&input)? {
        #[cfg(not(feature = "geotiff"))]
        return Err(without_geotiff(&input));
        #[cfg(feature = "geotiff")]
        geotiff::read(&input, cloud)?
    } else if has_columns
        || format_by_name(path).is_some_and(|format| format != Format::Csv)
        || list::is_something_else(&input)?
    {
        // Its reader puts the easting first by itself.
        cloud.swaps_axes = false;
        read_vertices(input, path, options, memory, cloud)?
    } else {
        let input = input.decoded(options.encoding)?;
        if grid::is_grid(&input)? { grid::read(&input, cloud) } else { list::read(&input, cloud) }?;
        None
    };
    let Some(of_file) = options.crs_of(crs.map_or_else(|| sidecar_crs(path), |crs| Ok(Some(crs)))?, path)? else {
        return Ok(());
    };
    match cloud.crs.as_deref().map(Crs) {
        Some(common) if !common.goes_with(Crs(&of_file)) => {
            let both = format!(
                "its reference system is {}, and that of the other points {}",
                Crs(&of_file).label(),
                common.label()
            );
            return Err(Error::input(&name, both));
        }
        Some(common) if common.names_heights() || !Crs(&of_file).names_heights() => {}
        _ => cloud.crs = Some(of_file),
    }
    Ok(())
}

/// Returns the reference system.
fn read_vertices(
    input: Input,
    path: &Path,
    options: &ReadOptions,
    memory: MemoryBudget,
    cloud: &mut Cloud,
) -> Result<Option<String>> {
    let name = input.path.clone();
    let mut work = Workspace::new(memory);
    let document = open_input(input, path, options, &mut work)?;
    let mut sink = VertexSink { cloud, name: &name };
    (0..document.parts()).try_for_each(|part| document.read_part(part, &mut work, &mut sink))?;
    cloud.losses.merge(work.take_losses());
    Ok(document.header().crs.clone())
}

struct VertexSink<'a> {
    cloud: &'a mut Cloud,
    name: &'a Path,
}

impl Sink for VertexSink<'_> {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        if !geometry.not_finite.is_empty() {
            return Err(Error::input(self.name, "a coordinate is not finite"));
        }
        let points = geometry.shape.points.iter().filter(|_| geometry.role == Role::Shape);
        points.for_each(|offsets| self.cloud.push(geometry.shape.frame.point(offsets), None));
        Ok(())
    }

    fn object(&mut self, _: Object) -> Result<()> {
        Ok(())
    }

    fn end_family(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}
