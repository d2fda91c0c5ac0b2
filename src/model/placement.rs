//! Where an instance puts the points of its template.

use bigdecimal::BigDecimal;
use serde::Deserialize;

use super::Point;
use crate::exact::Decimal;

#[derive(Deserialize)]
pub(crate) struct Placement {
    /// Four rows of four.
    #[serde(rename = "transformationMatrix")]
    pub matrix: [Decimal; 16],
    #[serde(skip)]
    pub anchor: Point,
}

impl Placement {
    /// Whether it turns a solid inside out.
    pub fn mirrors(&self) -> bool {
        let at = |row: usize, column: usize| self.matrix[4 * row + column % 3].to_big();
        (0..3)
            .map(|first| at(0, first) * (at(1, first + 1) * at(2, first + 2) - at(1, first + 2) * at(2, first + 1)))
            .sum::<BigDecimal>()
            < 0
    }

    pub fn apply(&self, point: Point) -> Point {
        Point(std::array::from_fn(|row| {
            let factors = &self.matrix[4 * row..][..4];
            let turned: BigDecimal =
                factors.iter().zip(point.0).map(|(factor, value)| factor.to_big() * value.to_big()).sum();
            Decimal::nearest(&(turned + factors[3].to_big() + self.anchor.0[row].to_big()))
        }))
    }
}
