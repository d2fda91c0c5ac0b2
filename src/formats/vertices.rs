//! From the text of coordinates to decimals, and from a file's vertices to one geometry's integers.

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};

use crate::exact::{DIGITS, Decimal, ParseDecimalError};
use crate::model::Losses;
pub(super) use crate::model::Vertices;
use crate::model::{Frame, MOST_CORNERS, Shape, Transform};
use crate::spill::{Column, HashSlots, MemoryBudget, mix};

/// The longest number that is read, in characters. The exact decimal of a double is shorter.
const LONGEST_NUMBER: usize = 1200;

/// Reads a coordinate. One of more digits than we keep is rounded, and counted.
pub(super) fn parse_coordinate(text: &[u8], losses: &mut Losses) -> Result<Decimal, String> {
    Decimal::parse(text).or_else(|cause| {
        let can_round = cause == ParseDecimalError::TooManyDigits && text.len() <= LONGEST_NUMBER;
        let Some(exact) = can_round.then(|| BigDecimal::parse_bytes(text, 10)).flatten() else {
            return Err(format!("the coordinate {} is {cause}", quote(text)));
        };
        let nearest = Decimal::nearest(&exact);
        losses.round(&exact, nearest);
        Ok(nearest)
    })
}

/// The start of some input, for a message.
pub(super) fn quote(text: &[u8]) -> String {
    format!("{:?}{}", String::from_utf8_lossy(&text[..text.len().min(40)]), if text.len() > 40 { "…" } else { "" })
}

/// Gives a shape the points that its corners refer to.
pub(super) struct Gatherer {
    slots: HashSlots,
    /// The file's index of each point.
    used: Column<u32>,
}

impl Gatherer {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { slots: HashSlots::new(memory), used: Column::new(memory) }
    }

    /// Takes corners that are indices of `vertices`, and leaves them as indices of the shape's points.
    ///
    /// A hash table numbers the vertices in the order of their first use. They are then put on the finest decimal grid
    /// that any of them needs, with the transform folded into the frame. Only if that takes too many digits are they
    /// rounded, and counted among the losses.
    pub fn gather(
        &mut self,
        shape: &mut Shape,
        vertices: &Vertices,
        transform: &Transform,
        losses: &mut Losses,
    ) -> Result<(), String> {
        if [shape.corners.len(), shape.ring_ends.len(), shape.face_ends.len(), shape.shell_ends.len()]
            .iter()
            .any(|&len| len >= MOST_CORNERS)
        {
            return Err(format!("the geometry is past the limit of {MOST_CORNERS} corners, rings, faces or shells"));
        }
        self.used.clear();
        self.slots.reset(shape.corners.len().min(vertices.len()));
        for corner in 0..shape.corners.len() {
            let index = shape.corners.get(corner);
            let new = self.used.len() as u32;
            let number = self
                .slots
                .find_or_insert(index as usize, mix(index.into()), new, |other| self.used.get(other as usize) == index);
            if number == new {
                self.used.push(index);
            }
            shape.corners.set(corner, number);
        }
        let used = self.used.iter().map(|index| vertices.get(index));
        shape.frame = match exact_points(used.clone(), transform, shape) {
            Some(frame) => frame,
            None => rounded_points(used, transform, shape, losses)?,
        };
        debug_assert_eq!(shape.points.len(), self.used.len(), "each vertex that is used has one point");
        Ok(())
    }
}

/// `None` if the points need more than 128 bits on one grid.
fn exact_points(
    vertices: impl Iterator<Item = [Decimal; 3]> + Clone,
    transform: &Transform,
    shape: &mut Shape,
) -> Option<Frame> {
    let finest = vertices
        .clone()
        .fold([0; 3], |finest, vertex| std::array::from_fn(|axis| vertex[axis].exponent().min(finest[axis])));
    let signs = transform.scale.map(|scale| scale.mantissa().signum());
    shape.points.clear();
    for vertex in vertices {
        let steps = |axis: usize| {
            vertex[axis]
                .mantissa_at(finest[axis])
                .map(|steps| if signs[axis] == 1 { steps } else { steps.saturating_mul(signs[axis]) })
        };
        shape.points.push([steps(0)?, steps(1)?, steps(2)?]);
    }
    let steps = [0, 1, 2].map(|axis| {
        Decimal::new(transform.scale[axis].mantissa().abs().max(1), transform.scale[axis].exponent() + finest[axis])
    });
    let exponent = steps.iter().chain(&transform.translate.0).map(|value| value.exponent()).min()?;
    let mantissas =
        |[x, y, z]: [Decimal; 3]| Some([x.mantissa_at(exponent)?, y.mantissa_at(exponent)?, z.mantissa_at(exponent)?]);
    shape.start_at_zero(Frame { exponent, origin: mantissas(transform.translate.0)?, step: mantissas(steps)? })
}

fn rounded_points(
    vertices: impl Iterator<Item = [Decimal; 3]> + Clone,
    transform: &Transform,
    shape: &mut Shape,
    losses: &mut Losses,
) -> Result<Frame, String> {
    let real = |vertex: [Decimal; 3]| -> [BigDecimal; 3] {
        std::array::from_fn(|axis| {
            vertex[axis].to_big() * transform.scale[axis].to_big() + transform.translate.0[axis].to_big()
        })
    };
    let largest = vertices.clone().flat_map(real).map(|value| value.abs()).max().unwrap_or_default();
    let places = i64::from(DIGITS) - 1 - largest.order_of_magnitude();
    shape.points.clear();
    for exact in vertices.map(real) {
        shape.points.push(exact.map(|exact| {
            let mantissa = exact
                .with_scale_round(places, RoundingMode::HalfEven)
                .into_bigint_and_scale()
                .0
                .to_i128()
                .unwrap_or_default();
            losses.round(&exact, Decimal::new(mantissa, -places as i16));
            mantissa
        }));
    }
    let frame = (largest.order_of_magnitude().abs() <= 400)
        .then(|| shape.start_at_zero(Frame { exponent: -places as i16, ..Frame::default() }));
    frame.flatten().ok_or_else(|| format!("the transform puts a coordinate {}", ParseDecimalError::OutOfRange))
}
