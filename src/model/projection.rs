//! Points, shapes and instances on their way to another reference system.

use super::{Bounds, Frame, Point, Shape};
use crate::crs::{Crs, Transformation};
use crate::error::{Error, Result};
use crate::exact::{Decimal, minus};

pub(crate) struct Projection {
    transformation: Transformation,
    is_from_degrees: bool,
    pub target: String,
    /// Results are rounded to its steps, which are about a tenth of a millimetre.
    pub grid: Frame,
}

impl Projection {
    /// `bounds` are those of the layer, so that every part of it gets the same datum shift.
    pub fn new(from: Option<&str>, to: &str, bounds: Option<Bounds>) -> Result<Self> {
        let from = from.map(Crs).ok_or_else(|| {
            Error::argument("the layer has no reference system to reproject from; name it with --crs")
        })?;
        let target = Crs::named(to)?;
        let transformation = Transformation::new(from, Crs(&target), bounds.map(Bounds::middle))?;
        let grid = if Crs(&target).is_in_degrees() {
            Frame { exponent: -9, step: [1, 1, 100_000], ..Frame::default() }
        } else {
            Frame { exponent: -4, ..Frame::default() }
        };
        Ok(Self { transformation, is_from_degrees: from.is_in_degrees(), target, grid })
    }

    /// What the results rest on, such as a coarse datum shift.
    pub fn warnings(&self) -> &[String] {
        &self.transformation.warnings
    }

    pub fn apply(&self, position: [f64; 3]) -> Result<[f64; 3]> {
        self.transformation.apply(position)
    }

    fn offsets(&self, point: Point) -> Result<[i128; 3]> {
        let position = self.apply(point.to_f64())?;
        let step = |axis: usize| Decimal::new(self.grid.step[axis], self.grid.exponent).to_f64();
        Ok(std::array::from_fn(|axis| (position[axis] / step(axis)).round() as i128))
    }

    pub fn point(&self, point: Point) -> Result<Point> {
        Ok(self.grid.point(self.offsets(point)?))
    }

    pub fn shape(&self, shape: &mut Shape) -> Result<()> {
        for index in 0..shape.points.len() {
            shape.points.set(index, self.offsets(shape.frame.point(shape.points.get(index)))?);
        }
        shape.frame = shape.start_at_zero(self.grid).expect("its numbers have under 25 digits");
        Ok(())
    }

    /// The matrix that places a template in the new system as `matrix` did in the old one. It is `matrix`, multiplied
    /// by the Jacobian of the transformation at the anchor, which difference quotients give.
    pub fn matrix(&self, matrix: [Decimal; 16], anchor: Point) -> Result<[Decimal; 16]> {
        let anchor = anchor.to_f64();
        let step = if self.is_from_degrees { [1e-5, 1e-5, 1.0] } else { [1.0; 3] };
        let slope = |axis: usize| {
            let ahead =
                self.apply(std::array::from_fn(|index| anchor[index] + if index == axis { step[axis] } else { 0.0 }))?;
            Ok::<_, Error>(minus(ahead, self.apply(anchor)?).map(|change| change / step[axis]))
        };
        let slopes = [slope(0)?, slope(1)?, slope(2)?];
        Ok(std::array::from_fn(|index| {
            let sum =
                |row: usize| (0..3).map(|axis| slopes[axis][row] * matrix[4 * axis + index % 4].to_f64()).sum::<f64>();
            if index < 12 { format!("{:.7e}", sum(index / 4)).parse().unwrap_or_default() } else { matrix[index] }
        }))
    }
}
