//! The level of a roof, from the lidar points above its footprint.

use bytemuck::{Pod, Zeroable};

use super::grid::{Grid, Spot, flat};
use crate::exact::side_of_ring;
use crate::model::{Cloud, Point};
use crate::spill::{Column, Keyed, Sorter, StoreBudget};
use crate::topology::Layer;

const BUILDING_CLASS: u8 = 6;
/// Ground, low noise, water and high noise.
const NO_ROOF_CLASSES: [u8; 4] = [2, 7, 9, 18];
/// The roof is above this many of ten points, which leaves out chimneys and birds.
const TENTHS_BELOW: usize = 9;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sample {
    strip: i64,
    point: [f64; 3],
}

/// Doubles in an order of integers.
fn ordered(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Keyed for Sample {
    type Key = (i64, i64);

    fn key(&self) -> Self::Key {
        (self.strip, ordered(self.point[0]))
    }
}

/// Sorted by strips of y, and by x within each. A [`BoxTree`](crate::geom3d::BoxTree) would more than double the bytes
/// of each of these millions of points, and would not keep those of one roof together on disk.
pub(super) struct RoofPoints {
    samples: Column<Sample>,
    strip_width: f64,
}

impl RoofPoints {
    /// Takes the points that are classed as buildings, or if there are none, all that may be.
    pub fn new(cloud: &Cloud, footprints: &Layer, budget: StoreBudget) -> Option<Self> {
        let has_buildings = cloud.has_class[usize::from(BUILDING_CLASS)];
        let may_be_roof =
            |class: u8| if has_buildings { class == BUILDING_CLASS } else { !NO_ROOF_CLASSES.contains(&class) };
        let [x0, y0, x1, y1] = footprints.info().bbox?.footprint().to_f64();
        let strip_width = ((x1 - x0) * (y1 - y0) / footprints.info().counts.objects as f64).sqrt() / 4.0;
        let (mut sorter, mut samples) = (Sorter::new(budget.share(1, 16)), Column::new(budget.per_large_column()));
        for point in cloud.points(|class| class.is_some_and(may_be_roof)).map(Point::to_f64) {
            if (x0..=x1).contains(&point[0]) && (y0..=y1).contains(&point[1]) {
                sorter.push(Sample { strip: (point[1] / strip_width) as i64, point });
            }
        }
        samples.extend(sorter.into_sorted());
        Some(Self { samples, strip_width })
    }

    pub fn level(&self, rings: &[Vec<Spot>], grid: Grid) -> Option<i128> {
        let [low, high] = super::ground::box_around(None, rings.iter().flatten().copied().map(flat))?
            .map(|corner| corner.map(|steps| grid.length(steps)));
        let mut heights = Column::<i128>::new(self.samples.memory());
        let place = |strip: i64, x: f64| self.samples.partition_point(|sample| sample.key() < (strip, ordered(x)));
        let (mut next, last) = (place((low[1] / self.strip_width) as i64, low[0]), (high[1] / self.strip_width) as i64);
        while let Some(strip) =
            (next < self.samples.len()).then(|| self.samples.get(next).strip).filter(|strip| *strip <= last)
        {
            for Sample { point, .. } in self.samples.range(place(strip, low[0])..place(strip, high[0])) {
                let spot: Spot = std::array::from_fn(|axis| grid.nearest(axis, point[axis]));
                let around =
                    rings.iter().filter(|ring| side_of_ring(ring.iter().copied().map(flat), flat(spot)).is_gt());
                heights.extend((around.count() % 2 == 1).then_some(spot[2]));
            }
            next = self.samples.partition_point(|sample| sample.strip <= strip);
        }
        heights.sort_by_key(|height| *height);
        (!heights.is_empty()).then(|| heights.get((heights.len() - 1) * TENTHS_BELOW / 10))
    }
}
