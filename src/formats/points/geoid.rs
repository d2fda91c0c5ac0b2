//! A grid of the sea's height above the ellipsoid, as PROJ distributes them: GeoTIFF, or NOAA's GTX.

use std::path::{Path, PathBuf};

use super::raster::{CellVisitor, Cells, Layout};
use crate::error::{Error, Result};
use crate::formats::input::Input;
use crate::formats::window::Window;
use crate::spill::{ByteSource, Column, MemoryBudget};

const GTX_HEADER_BYTES: u64 = 40;
const GTX_NO_DATA: f32 = -88.8888;
/// The geoid is nowhere this far from the ellipsoid, in metres.
const FARTHEST: f64 = 200.0;

/// The rows of a grid that a layer needs.
pub(crate) struct Geoid {
    path: PathBuf,
    layout: Layout,
    first_row: u32,
    heights: Column<f32>,
}

impl Geoid {
    /// `latitudes` are the least and the greatest that will be asked for.
    pub fn read(path: &Path, latitudes: [f64; 2], memory: MemoryBudget) -> Result<Self> {
        let input = Input::open(path)?;
        let new = |layout, each_cell: &mut dyn FnMut(Cells, CellVisitor) -> Result<()>| {
            let Layout { size: [columns, rows], origin, steps } = layout;
            if steps[0][1] != 0.0 || steps[1][0] != 0.0 || steps[0][0] <= 0.0 || origin[1].abs() > 91.0 {
                return Err(Error::input(path, "a geoid grid must be in degrees, with its rows from west to east"));
            }
            let [a, b] = latitudes.map(|latitude| (latitude - origin[1]) / steps[1][1]);
            let wanted = ((a.min(b) - 1.0) as u32).min(rows)..((a.max(b) + 3.0) as u32).min(rows);
            let mut heights = Column::new(memory);
            heights.reset(wanted.len() * columns as usize, f32::NAN);
            each_cell(Cells { columns: 0..columns, rows: wanted.clone() }, &mut |[column, row], height| {
                heights.set((row - wanted.start) as usize * columns as usize + column as usize, height as f32);
            })?;
            Ok(Self { path: path.into(), layout, first_row: wanted.start, heights })
        };
        if super::is_tiff(&input)? {
            #[cfg(feature = "geotiff")]
            return super::geotiff::GeoTiff::open(&input)
                .and_then(|mut raster| new(raster.layout, &mut |cells, visit| raster.each_cell(cells, visit)));
            #[cfg(not(feature = "geotiff"))]
            return Err(super::without_geotiff(&input));
        }
        let layout = gtx_layout(&input)?;
        new(layout, &mut |cells, visit| each_gtx_cell(&input, layout, cells, visit))
    }

    /// Interpolated bilinearly between the four cells around a place.
    pub fn height_at(&self, [longitude, latitude]: [f64; 2]) -> Result<f64> {
        let Layout { size: [columns, _], origin, steps } = self.layout;
        let column = (longitude - origin[0]).rem_euclid(360.0) / steps[0][0];
        let row = (latitude - origin[1]) / steps[1][1] - f64::from(self.first_row);
        let goes_round = (f64::from(columns) + 0.5) * steps[0][0] > 360.0;
        let at = |column: f64, row: f64| {
            let column = if goes_round { column % f64::from(columns) } else { column };
            let place = row * f64::from(columns) + column;
            let is_inside = row >= 0.0 && column < f64::from(columns) && place < self.heights.len() as f64;
            if is_inside { self.heights.get(place as usize).into() } else { f64::NAN }
        };
        let between = |a: f64, b: f64, place: f64| a + (b - a) * place.fract();
        let along = |row: f64| between(at(column.floor(), row), at(column.ceil(), row), column);
        Some(between(along(row.floor()), along(row.ceil()), row)).filter(|height| height.abs() < FARTHEST).ok_or_else(
            || {
                Error::input(
                    &self.path,
                    format!("it has no height of the geoid at longitude {longitude:.5}, latitude {latitude:.5}"),
                )
            },
        )
    }
}

fn gtx_layout(input: &Input) -> Result<Layout> {
    let mut header = input.head(GTX_HEADER_BYTES)?;
    header.resize(GTX_HEADER_BYTES as usize, 0);
    let [south, west, up, across] = [0, 1, 2, 3].map(|place| f64::from_be_bytes(header.as_chunks().0[place]));
    let [rows, columns] = [8, 9].map(|place| u32::from_be_bytes(header.as_chunks().0[place]));
    let cells = u64::from(rows) * u64::from(columns);
    if cells == 0 || input.size().checked_sub(GTX_HEADER_BYTES) != cells.checked_mul(4) || !(up * across).is_normal() {
        return Err(Error::input(&input.path, "it is no geoid grid: neither a GeoTIFF nor a GTX"));
    }
    Ok(Layout { size: [columns, rows], origin: [west, south], steps: [[across, 0.0], [0.0, up]] })
}

fn each_gtx_cell(input: &Input, layout: Layout, Cells { columns, rows }: Cells, visit: CellVisitor) -> Result<()> {
    let row_bytes = 4 * u64::from(layout.size[0]);
    let mut window = Window::new(input, GTX_HEADER_BYTES + u64::from(rows.start) * row_bytes..input.size());
    for row in rows {
        let values = window.take_exactly(row_bytes as usize)?.unwrap_or_default().as_chunks().0;
        for column in columns.clone() {
            let height = f32::from_be_bytes(values[column as usize]);
            visit([column, row], if height == GTX_NO_DATA { f64::NAN } else { height.into() });
        }
    }
    Ok(())
}
