//! Which features hold a point.

use super::scene::require_plane;
use super::{Fineness, Scene, relate_two};
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom2d::decomposition::Location;
use crate::model::{Frame, GeometryKind, Rect, Simple};
use crate::spill::catch_spill_failure;
use crate::topology::{Feature, Layer};

impl Layer {
    /// The features whose interior or boundary holds a point. An invalid polygon is taken to cover what
    /// lies inside an odd number of its rings. For many points, [`join`](Self::join) is far faster.
    pub fn locate(&self, x: Decimal, y: Decimal) -> Result<Vec<(Feature<'_>, Location)>> {
        require_plane(self)?;
        let memory = self.budget.per_large_column();
        let (mut point, mut value, mut found) = (Simple::new(memory), Simple::new(memory), Vec::new());
        let (geometry, exponent) = (point.add(), x.exponent().min(y.exponent()));
        geometry.reset(GeometryKind::Point);
        let origin = x.mantissa_at(exponent).zip(y.mantissa_at(exponent));
        let (x_digits, y_digits) =
            origin.ok_or_else(|| crate::Error::argument("x and y have too many digits together"))?;
        geometry.shape.frame = Frame { exponent, origin: [x_digits, y_digits, 0], step: [1; 3] };
        geometry.shape.points.push([0; 3]);
        geometry.shape.corners.push(0);
        geometry.shape.end_ring();
        geometry.shape.end_face();
        for feature in self.features_in(Rect::new([x, y], [x, y])) {
            let feature = feature?;
            let matrix = catch_spill_failure(|| {
                feature.read_into(&mut value)?;
                let scene = Scene::of_values(&[&point, &value], Fineness::OfInput, memory);
                scene.losses.refuse_rounding(true, "the point")?;
                relate_two(scene)
            })?;
            let holds = |location: &Location| matrix.dimension(Location::Interior, *location).is_some();
            found.extend(
                [Location::Interior, Location::Boundary].into_iter().find(holds).map(|location| (feature, location)),
            );
        }
        Ok(found)
    }
}
