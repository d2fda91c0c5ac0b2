//! Where an instance puts the points of its template.

use bigdecimal::BigDecimal;
use serde::{Deserialize, Serialize};

use super::{Frame, Offsets, Point};
use crate::exact::{Coordinate, Decimal, cross, dot, plus};

#[derive(Clone, Deserialize)]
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
        Point(self.apply_exactly(point).map(|coordinate| Decimal::nearest(&coordinate)))
    }

    pub fn apply_exactly(&self, point: Point) -> [BigDecimal; 3] {
        std::array::from_fn(|row| {
            let factors = &self.matrix[4 * row..][..4];
            let turned: BigDecimal =
                factors.iter().zip(point.0).map(|(factor, value)| factor.to_big() * value.to_big()).sum();
            turned + factors[3].to_big() + self.anchor.0[row].to_big()
        })
    }
}

/// From the offsets of a geometry to the layer's coordinates, in doubles.
#[derive(Clone, Copy)]
pub(crate) struct Affine {
    pub rows: [[f64; 3]; 3],
    pub shift: [f64; 3],
}

impl Affine {
    pub fn new(frame: Frame, placement: Option<&Placement>) -> Self {
        let [origin, step] =
            [frame.origin, frame.step].map(|vector| vector.map(|digits| Decimal::new(digits, frame.exponent).to_f64()));
        let Some(Placement { matrix, anchor }) = placement else {
            return Self { rows: [[step[0], 0.0, 0.0], [0.0, step[1], 0.0], [0.0, 0.0, step[2]]], shift: origin };
        };
        let (matrix, anchor) = (matrix.map(Decimal::to_f64), anchor.to_f64());
        let row = |row: usize| [0, 1, 2].map(|column| matrix[4 * row + column]);
        Self {
            rows: [0, 1, 2].map(|index| [0, 1, 2].map(|axis| row(index)[axis] * step[axis])),
            shift: [0, 1, 2].map(|index| dot(row(index), origin) + matrix[4 * index + 3] + anchor[index]),
        }
    }

    /// The same, and then each axis times a factor.
    pub fn scaled(self, factors: [f64; 3]) -> Self {
        Self {
            rows: [0, 1, 2].map(|axis| self.rows[axis].map(|entry| entry * factors[axis])),
            shift: [0, 1, 2].map(|axis| self.shift[axis] * factors[axis]),
        }
    }

    #[inline]
    pub fn point(&self, offsets: Offsets) -> [f64; 3] {
        plus(self.way(offsets.map(Coordinate::to_f64)), self.shift)
    }

    #[inline]
    pub fn way(&self, steps: [f64; 3]) -> [f64; 3] {
        self.rows.map(|row| dot(row, steps))
    }

    /// What it multiplies volumes by. It is negative for a mirror.
    pub fn determinant(&self) -> f64 {
        dot(self.rows[0], cross(self.rows[1], self.rows[2]))
    }

    /// What takes a vector across a face, as long as the face is large, to that of the face's image.
    pub fn for_normals(&self) -> Self {
        let ([a, b, c], sign) = (self.rows, self.determinant().signum());
        Self { rows: [cross(b, c), cross(c, a), cross(a, b)].map(|row| row.map(|entry| sign * entry)), shift: [0.0; 3] }
    }
}

/// The greatest magnitude of each entry of the first three rows, among the matrices of a layer's instances. The box
/// index has only their anchors, and this tells how far from those their faces can be.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct InstanceReach([f64; 12]);

impl InstanceReach {
    /// From the appearance of an instance. One without a matrix is shown nowhere.
    pub fn of(appearance: &[u8]) -> Self {
        #[derive(Deserialize)]
        struct Doubles {
            #[serde(rename = "transformationMatrix")]
            matrix: [f64; 16],
        }
        let parsed = serde_json::from_slice::<Doubles>(appearance);
        parsed.map_or_else(|_| Self::default(), |parsed| Self::of_matrix(parsed.matrix))
    }

    pub fn of_matrix(matrix: [f64; 16]) -> Self {
        Self(std::array::from_fn(|entry| matrix[entry].abs().min(f64::MAX)))
    }

    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|entry| self.0[entry].max(other.0[entry])))
    }

    /// Along each axis, for templates whose coordinates have at most these magnitudes. The last factor covers all
    /// rounding.
    pub fn along_axes(self, template: [f64; 3]) -> [f64; 3] {
        [0, 4, 8].map(|row| (dot([0, 1, 2].map(|column| self.0[row + column]), template) + self.0[row + 3]) * 1.001)
    }
}
