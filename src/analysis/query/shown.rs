//! Which geometries stand for an object, when it has several.

use crate::analysis::relate::body::with_parts;
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::same_value;
use crate::topology::{Feature, Geometry};

/// Faces are counted up to here when two geometries are compared.
const MOST_FACES_COUNTED: usize = 100_000;

/// The greater is shown rather than the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    lod: Option<Decimal>,
    is_solid: bool,
}

fn rank(geometry: &Geometry) -> Result<Rank> {
    let (lod, _) = geometry.template()?.as_ref().unwrap_or(geometry).fineness();
    Ok(Rank { lod, is_solid: geometry.kind().has_shells() })
}

/// An object's geometries at the level of detail of its layer, or else at its highest, without surfaces that seem to
/// repeat a solid. A footprint gives way to the geometries of the object's parts.
pub(crate) fn shown<'a>(object: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
    let (mut ranked, wanted) = (Vec::new(), object.layer.lod.as_deref().filter(|_| object.layer.is_in_space()));
    for geometry in object.geometries() {
        let template = geometry.template()?;
        let lod = template.as_ref().unwrap_or(&geometry).lod();
        if wanted.is_none_or(|wanted| lod.is_some_and(|lod| same_value(lod, wanted))) {
            ranked.push((rank(&geometry)?, geometry));
        }
    }
    let Some(best) = ranked.iter().map(|(rank, _)| *rank).max() else { return Ok(Vec::new()) };
    if wanted.is_none() && best.lod.is_some_and(|lod| lod < 1.into()) {
        for part in object.children() {
            if part?.geometries().next().is_some() {
                return Ok(Vec::new());
            }
        }
    }
    ranked.retain(|(rank, _)| rank.lod == best.lod);
    if best.is_solid && ranked.iter().any(|(rank, _)| !rank.is_solid) {
        // Surfaces with as many faces as the largest solid beside them are most often the same faces again.
        let count = |geometry: &Geometry| geometry.faces().take(MOST_FACES_COUNTED).count();
        let of_solid = ranked.iter().filter(|(rank, _)| rank.is_solid).map(|(_, solid)| count(solid)).max();
        ranked.retain(|(rank, geometry)| rank.is_solid || Some(count(geometry)) != of_solid);
    }
    Ok(ranked.into_iter().map(|(_, geometry)| geometry).collect())
}

/// Those of a feature and its parts that count nothing twice. A solid goes before the surfaces beside it. Of a whole
/// and its parts, one that is coarser by a whole level gives way, as in [`relate`](crate::analysis::relate).
pub(super) fn measured<'a>(whole: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
    let mut chosen = Vec::new();
    for object in with_parts(whole)? {
        let of_object = shown(&object)?;
        let has_solid = of_object.iter().any(|geometry| geometry.kind().has_shells());
        let is_surface = |geometry: &Geometry| geometry.kind().has_faces() && !geometry.kind().has_shells();
        chosen.extend(of_object.into_iter().filter(|geometry| !(has_solid && is_surface(geometry))));
    }
    let is_of_whole = |geometry: &Geometry| geometry.feature().number() == whole.number();
    if chosen.iter().any(is_of_whole) && !chosen.iter().all(is_of_whole) {
        let mut finest = [None; 2];
        for geometry in &chosen {
            let level = &mut finest[usize::from(is_of_whole(geometry))];
            *level = rank(geometry)?.lod.map(|lod| lod.to_f64() as u32).max(*level);
        }
        chosen.retain(|geometry| finest[usize::from(is_of_whole(geometry))] == finest[0].max(finest[1]));
    }
    Ok(chosen)
}
