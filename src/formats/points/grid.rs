//! Esri's ASCII grid: a header of keywords, then the heights row by row from the north.

use crate::error::Result;
use crate::exact::Decimal;
use crate::formats::input::Input;
use crate::formats::lines::{Line, Lines};
use crate::formats::vertices::{parse_coordinate, quote};
use crate::model::{Cloud, Losses, Point};
use crate::spill::ByteSource;

const KEYWORDS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "dx", "dy", "cellsize", "nodata_value"];
const NO_DATA: usize = 9;
/// What the format takes for no data where the header names nothing.
const USUAL_NO_DATA: Decimal = Decimal::new(-9999, 0);

fn keyword(line: &Line) -> Option<usize> {
    let word = line.rest().split(u8::is_ascii_whitespace).next()?;
    KEYWORDS.iter().position(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()))
}

pub(super) fn is_grid(input: &Input) -> Result<bool> {
    Ok(Lines::new(input, 0..input.size()).next()?.is_some_and(|line| keyword(&line).is_some_and(|index| index < 6)))
}

/// `None` for NaN. Words are parted by spaces alone, so a comma is a decimal sign.
fn value(line: &Line, word: &[u8], losses: &mut Losses) -> Result<Option<Decimal>> {
    if word.strip_prefix(b"-").unwrap_or(word).eq_ignore_ascii_case(b"nan") {
        return Ok(None);
    }
    super::list::number(word, true, |text| parse_coordinate(text, losses)).map(Some).map_err(|cause| line.error(cause))
}

pub(super) fn read(input: &Input, cloud: &mut Cloud) -> Result<()> {
    let mut lines = Lines::new(input, 0..input.size());
    let mut header = [None; KEYWORDS.len()];
    let mut grid = None;
    let mut count = 0;
    while let Some(mut line) = lines.next()? {
        if let Some(index) = keyword(&line).filter(|_| grid.is_none()) {
            line.word();
            let word = line.word().ok_or_else(|| line.error(format!("{} has no value", KEYWORDS[index])))?;
            header[index] = value(&line, word, &mut cloud.losses)?;
            continue;
        }
        let grid = match &grid {
            Some(grid) => grid,
            None => grid.insert(Grid::new(header).map_err(|cause| line.error(cause))?),
        };
        while let Some(word) = line.word() {
            if count == grid.cells {
                return Err(line.error(format!("{} is one more than the {count} values of the grid", quote(word))));
            }
            let is_data = |z: &Decimal| *z != header[NO_DATA].unwrap_or(USUAL_NO_DATA) && !super::list::is_no_data(*z);
            match value(&line, word, &mut cloud.losses)?.filter(is_data) {
                Some(z) => cloud.push(grid.centre(count, z), None),
                None => cloud.losses.count("cells of a grid without data, which the triangles span"),
            }
            count += 1;
        }
    }
    match grid.map(|grid| grid.cells) {
        Some(cells) if cells == count => Ok(()),
        Some(cells) => Err(input.error_at(input.size(), format!("the file ends after {count} of {cells} values"))),
        None => Err(input.error_at(input.size(), "the grid has no values".into())),
    }
}

struct Grid {
    columns: u64,
    cells: u64,
    exponent: i16,
    /// The centre of the first cell, and the steps to the next column and row.
    first: [i128; 2],
    step: [i128; 2],
}

impl Grid {
    fn new(header: [Option<Decimal>; KEYWORDS.len()]) -> Result<Self, String> {
        let count = |index: usize| {
            let count =
                header[index].and_then(|count| count.mantissa_at(0)).and_then(|count| u32::try_from(count).ok());
            count
                .filter(|count| *count > 0)
                .ok_or(format!("the header needs {} as a whole number from 1", KEYWORDS[index]))
        };
        let (columns, rows) = (u64::from(count(0)?), u64::from(count(1)?));
        // One more place holds half a cell.
        let exponent = header[2..NO_DATA].iter().flatten().map(|value| value.exponent()).fold(0, i16::min) - 1;
        let axis = |axis: usize, cells: u64| {
            let size = header[6 + axis]
                .or(header[8])
                .filter(|size| *size > 0.into())
                .ok_or("the header needs a cellsize above 0")?;
            let low =
                header[4 + axis].or(header[2 + axis]).ok_or(format!("the header lacks {}", KEYWORDS[2 + axis]))?;
            let ends = || {
                let step = size.mantissa_at(exponent)?;
                let low =
                    low.mantissa_at(exponent)?.checked_add(if header[4 + axis].is_some() { 0 } else { step / 2 })?;
                Some((low, low.checked_add(step.checked_mul((cells - 1).into())?)?, step))
            };
            ends().ok_or(String::from("the corner and the cell size need more than 37 digits together"))
        };
        let ((west, _, across), (_, north, down)) = (axis(0, columns)?, axis(1, rows)?);
        Ok(Self { columns, cells: columns * rows, exponent, first: [west, north], step: [across, -down] })
    }

    fn centre(&self, cell: u64, z: Decimal) -> Point {
        let along = |axis: usize, steps: u64| {
            Decimal::new(self.first[axis] + self.step[axis] * i128::from(steps), self.exponent)
        };
        Point([along(0, cell % self.columns), along(1, cell / self.columns), z])
    }
}
