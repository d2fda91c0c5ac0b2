//! The height of a terrain, or of any model, at a place on the map.

use bigdecimal::BigDecimal;
use num_bigint::BigInt;

use crate::error::{Error, Result};
use crate::exact::{Decimal, FlatCoordinate, LIMIT, Point2, side_of_ring};
use crate::geom2d::{Directions, Polygon};
use crate::mesh::Region;
use crate::model::{Point, Rect, Space};
use crate::spill::SortDyn;
use crate::topology::{Face, FeatureNumber, Layer};

/// Where a vertical line meets a face from above.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let ridge = &town.heights_at(155_005.into(), "463004.1".parse()?)?[0];
/// assert_eq!((ridge.z, ridge.face.geometry()?.feature().id()), (8.4, "house-1"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Height<'a> {
    /// The nearest double to the exact height.
    pub z: f64,
    /// The face; see [`Face::terrain_part`].
    pub face: Face<'a>,
}

/// The faces of one geometry with one semantic surface. Where several have the same height, one stands for all.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Surface {
    feature: FeatureNumber,
    geometry: usize,
    label: u32,
}

struct Hit<'a> {
    surface: Surface,
    height: Height<'a>,
}

/// The faces that look upwards at a place, highest first.
pub(crate) fn heights_at(layer: &Layer, place: [Decimal; 2]) -> Result<Vec<Height<'_>>> {
    let footprint = Rect::new(place, place);
    let mut found = Vec::new();
    for feature in layer.features_in(footprint) {
        let feature = feature?;
        for geometry in
            feature.geometries().filter(|geometry| geometry.kind().has_faces() && geometry.space() == Space::Solid)
        {
            geometry.faces_near(&Region::over(footprint), &mut |face| {
                let surface = Surface { feature: feature.number(), geometry: geometry.index(), label: face.label() };
                found.extend(height_of(&face, place)?.map(|z| Hit { surface, height: Height { z, face } }));
                Ok(true)
            })?;
        }
    }
    found.sort_dyn_by(|a, b| b.height.z.total_cmp(&a.height.z).then(a.surface.cmp(&b.surface)));
    found.dedup_by(|a, b| a.surface == b.surface && a.height.z == b.height.z);
    Ok(found.into_iter().map(|hit| hit.height).collect())
}

/// It triangulates the face as seen from above, finds the triangle that holds the place, and weighs the heights of its
/// corners by the exact barycentric coordinates.
fn height_of(face: &Face, place: [Decimal; 2]) -> Result<Option<f64>> {
    let (mut points, mut ring_ends) = (Vec::<Point>::new(), Vec::new());
    for first in face.rings() {
        first?.ring().try_for_each(|edge| edge?.vertex().map(|vertex| points.push(vertex.point())))?;
        ring_ends.push(points.len() as u32);
    }
    let is_beside = |axis: usize| {
        points.iter().all(|point| point.0[axis] < place[axis]) || points.iter().all(|point| point.0[axis] > place[axis])
    };
    if is_beside(0) || is_beside(1) || [0].iter().chain(&ring_ends).zip(&ring_ends).any(|(start, end)| end - start < 3)
    {
        return Ok(None);
    }
    let exponent =
        points.iter().flat_map(|point| &point.0[..2]).chain(&place).map(|value| value.exponent()).fold(0, i16::min);
    let on_grid = |[x, y]: [Decimal; 2]| {
        let [x, y] = [x, y].map(|value| value.mantissa_at(exponent).filter(|steps| steps.unsigned_abs() < LIMIT));
        x.zip(y)
            .map(Point2::from)
            .ok_or_else(|| Error::argument("the place and the model need more than 37 digits on one grid"))
    };
    let place = on_grid(place)?;
    let flat = points.iter().map(|Point([x, y, _])| on_grid([*x, *y])).collect::<Result<Vec<_>>>()?;
    let mut polygon = Polygon::default();
    polygon.points.clone_from(&flat);
    if !polygon.check(&ring_ends, Directions::Free, |_, _| ()) {
        return Ok(None);
    }
    polygon.make_delaunay();
    let holds = |triangle: &&[u32; 3]| {
        let [a, b, c] = triangle.map(|corner| flat[corner as usize]);
        i128::orient(a, b, c).is_gt() && side_of_ring([a, b, c].into_iter(), place).is_ge()
    };
    Ok(polygon.triangles().iter().find(holds).map(|triangle| {
        let from_place =
            |corner: usize| [0, 1].map(|axis| BigInt::from(flat[triangle[corner % 3] as usize][axis] - place[axis]));
        let weights = [0, 1, 2].map(|corner| {
            let ([a, b], [c, d]) = (from_place(corner + 1), from_place(corner + 2));
            BigDecimal::from(a * d - b * c)
        });
        let sum: BigDecimal =
            (0..3).map(|corner| &weights[corner] * points[triangle[corner] as usize].0[2].to_big()).sum();
        Decimal::nearest(&(sum / weights.iter().sum::<BigDecimal>())).to_f64()
    }))
}
