//! Files of points: lidar, lists of numbers, grids, and the vertices of any other format.

mod grid;
mod las;
mod list;

use std::path::Path;

pub(super) use las::SIGNATURE as LAS_SIGNATURE;

use super::detect::{format_by_name, open_input};
use super::input::Input;
use super::sidecar::sidecar_crs;
use super::{ReadOptions, Workspace};
use crate::error::{Error, Result};
use crate::model::{Cloud, Crs, Format, Geometry, Object, Role, Sink};
use crate::scratch::{ByteSource, Room};

/// Adds the points of a file to a cloud.
pub(crate) fn read_points(path: &Path, options: &ReadOptions, room: Room, cloud: &mut Cloud) -> Result<()> {
    let input = Input::open(path)?;
    let name = input.path.clone();
    let crs = if input.size() == 0 {
        return Err(Error::input(&name, "the file is empty"));
    } else if input.starts_with(LAS_SIGNATURE)? {
        las::read(&input, cloud)?
    } else if format_by_name(path).is_some_and(|format| format != Format::Csv) || list::is_something_else(&input)? {
        read_vertices(input, path, options, room, cloud)?
    } else {
        let input = input.decoded(options.encoding)?;
        if grid::is_grid(&input)? { grid::read(&input, cloud) } else { list::read(&input, cloud) }?;
        None
    };
    if let Some(own) = options.crs_of(crs.or_else(|| sidecar_crs(path)), &name)? {
        let (common, own) = (Crs(cloud.crs.get_or_insert_with(|| own.clone())), Crs(&own));
        if !common.is(own) {
            let cause =
                format!("its reference system is {}, and that of the other points {}", own.label(), common.label());
            return Err(Error::input(&name, cause));
        }
    }
    Ok(())
}

/// Returns the reference system.
fn read_vertices(
    input: Input,
    path: &Path,
    options: &ReadOptions,
    room: Room,
    cloud: &mut Cloud,
) -> Result<Option<String>> {
    let (name, mut work) = (input.path.clone(), Workspace::new(room));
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
