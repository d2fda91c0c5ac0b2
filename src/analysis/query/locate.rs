//! Which features hold a point.

use crate::analysis::relate::{Fineness, Scene, locate_in_decomposition, relate_two};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom2d::decomposition::Location;
use crate::model::{Frame, GeometryKind, Rect, Simple};
use crate::spill::SortDyn;
use crate::topology::{Feature, Layer};

/// It walks the stored decomposition if there is one, and otherwise relates the point to each feature whose box holds
/// it.
pub(crate) fn locate(layer: &Layer, [x, y]: [Decimal; 2]) -> Result<Vec<(Feature<'_>, Location)>> {
    super::pieces::require_dimensions(layer, 2)?;
    let exponent = x.exponent().min(y.exponent());
    let digits = x.mantissa_at(exponent).zip(y.mantissa_at(exponent));
    let (x_digits, y_digits) = digits.ok_or_else(|| Error::argument("x and y have too many digits together"))?;
    let frame = Frame { exponent, origin: [x_digits, y_digits, 0], step: [1; 3] };
    if let Some(found) = locate_in_decomposition(layer, frame)? {
        return Ok(found);
    }

    let memory = layer.budget.per_large_column();
    let (mut point, mut value) = (Simple::new(memory), Simple::new(memory));
    let mut found = Vec::new();
    let geometry = point.add();
    geometry.reset(GeometryKind::Point);
    geometry.shape.frame = frame;
    geometry.shape.points.push([0; 3]);
    geometry.shape.corners.push(0);
    geometry.shape.end_ring();
    geometry.shape.end_face();
    for feature in layer.features_in(Rect::new([x, y], [x, y])) {
        let feature = feature?;
        feature.read_into(&mut value)?;
        let scene = Scene::of_values(&[&point, &value], Fineness::OfInput, memory);
        scene.losses.refuse_rounding(true, "the point")?;
        let matrix = relate_two(scene)?;
        let holds = |location: &Location| matrix.dimension(Location::Interior, *location).is_some();
        found.extend(
            [Location::Interior, Location::Boundary].into_iter().find(holds).map(|location| (feature, location)),
        );
    }
    found.sort_dyn_by_key(|(feature, _)| feature.number());
    Ok(found)
}
