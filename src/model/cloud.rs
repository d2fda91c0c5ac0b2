//! The points that a terrain is made of.

use super::{Losses, Point, Vertices};
use crate::spill::{Column, MemoryBudget};

const NO_CLASS: u16 = u16::MAX;

pub(crate) struct Cloud {
    points: Vertices,
    classes: Column<u16>,
    /// Which classes of lidar points there are.
    pub has_class: [bool; 256],
    pub crs: Option<String>,
    pub losses: Losses,
    /// Whether the points that come now have the northing first.
    pub swaps_axes: bool,
}

impl Cloud {
    pub fn new(memory: MemoryBudget) -> Self {
        let points = Vertices::new(memory);
        let classes = Column::new(MemoryBudget(memory.0 / 16));
        Self { points, classes, has_class: [false; 256], crs: None, losses: Losses::default(), swaps_axes: false }
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    /// Only a lidar point has a class.
    pub fn push(&mut self, point: Point, class: Option<u8>) {
        self.points.push(if self.swaps_axes { point.with_axes_swapped() } else { point }.0);
        self.classes.push(class.map_or(NO_CLASS, u16::from));
        class.into_iter().for_each(|class| self.has_class[usize::from(class)] = true);
    }

    /// The points whose class is wanted.
    pub fn points(&self, is_wanted: impl Fn(Option<u8>) -> bool) -> impl Iterator<Item = Point> {
        let wanted = (0..).zip(self.classes.iter()).filter(move |(_, class)| is_wanted(u8::try_from(*class).ok()));
        wanted.map(|(index, _)| Point(self.points.get(index)))
    }
}
