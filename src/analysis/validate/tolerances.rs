//! The user's tolerances, and what they come to on the grid of one geometry.

use bigdecimal::{BigDecimal, ToPrimitive};
use ethnum::I256;
use num_bigint::BigInt;
use num_integer::Integer;

use crate::error::{Error, Result};
use crate::exact::Decimal;

/// How far a geometry may be from perfect. The defaults are val3dity's.
///
/// ```
/// let strict = topostore::Tolerances::default().snap("0.0001".parse()?).planarity_angle(1.0);
/// # Ok::<(), topostore::ParseDecimalError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    pub(crate) snap: Decimal,
    pub(crate) planarity_distance: Decimal,
    pub(crate) planarity_angle: f64,
    pub(crate) overlap: Decimal,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self {
            snap: Decimal::new(1, -3),
            planarity_distance: Decimal::new(1, -2),
            planarity_angle: 20.0,
            overlap: 0.into(),
        }
    }
}

impl Tolerances {
    /// Points of one shell that are closer than this are one vertex. In metres; 0.001 by default.
    ///
    /// ```
    /// let only_equal_points = topostore::Tolerances::default().snap(0.into());
    /// ```
    #[must_use]
    pub fn snap(self, distance: Decimal) -> Self {
        Self { snap: distance, ..self }
    }

    /// How far a point may be from the best plane through its face. In metres; 0.01 by default.
    ///
    /// ```
    /// # use topostore::Tolerances;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// // A point of its roof is 0.086 from the plane.
    /// let lenient = Tolerances::default().planarity_distance("0.1".parse()?);
    /// assert!(town.feature("house-10")?.validate(lenient)?.valid);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn planarity_distance(self, distance: Decimal) -> Self {
        Self { planarity_distance: distance, ..self }
    }

    /// How far the triangles of a face may tilt against each other, in degrees; 20 by default.
    /// 180 turns the rule off.
    ///
    /// ```
    /// let no_folds = topostore::Tolerances::default().planarity_angle(1.0);
    /// ```
    #[must_use]
    pub fn planarity_angle(self, degrees: f64) -> Self {
        Self { planarity_angle: degrees, ..self }
    }

    /// Solids are eroded by a cube of this half-side before they are tested for overlap (501, 601), and dilated
    /// by it before they are tested for connection (503). So along an axis, twice this is forgiven. 0, the
    /// default, or less turns it off.
    ///
    /// ```
    /// let forgiving_2_cm = topostore::Tolerances::default().overlap("0.01".parse()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn overlap(self, distance: Decimal) -> Self {
        Self { overlap: distance.max(0.into()), ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.snap.min(self.planarity_distance) < Decimal::default() {
            return Err(Error::argument("a tolerance cannot be negative"));
        }
        if !(0.0..=180.0).contains(&self.planarity_angle) {
            return Err(Error::argument("the tolerance for normals must be from 0 to 180 degrees"));
        }
        Ok(())
    }

    /// The tolerances where one step of the coordinates is `unit` long.
    pub(super) fn on_grid(&self, unit: Decimal) -> GridTolerances {
        let places =
            [self.snap, unit].map(|length| -i64::from(length.exponent())).into_iter().max().unwrap_or_default();
        let [snap, step] = [self.snap, unit].map(|length| length.to_big().with_scale(places).into_bigint_and_scale().0);
        // No two points are this far apart.
        let far = BigInt::from(1) << 127u32;
        let squared = (&snap * &snap).div_ceil(&(&step * &step)).min(&far * &far);
        let in_steps: BigDecimal = self.planarity_distance.to_big() / unit.to_big();
        GridTolerances {
            unit,
            snap_reach: snap.div_floor(&step).min(far - 1).to_i128().unwrap_or(i128::MAX),
            snap_squared: squared.to_string().parse().unwrap_or(I256::MAX),
            planarity_distance: in_steps.to_f64().unwrap_or(f64::INFINITY),
            planarity_degrees: self.planarity_angle,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct GridTolerances {
    pub unit: Decimal,
    /// Points that snap differ by at most this along each axis.
    pub snap_reach: i128,
    /// Points snap if their squared distance is below this.
    pub snap_squared: I256,
    pub planarity_distance: f64,
    pub planarity_degrees: f64,
}

impl GridTolerances {
    /// Distinct points on a grid are at least one step apart.
    pub fn can_snap(&self) -> bool {
        self.snap_squared > 1
    }
}
