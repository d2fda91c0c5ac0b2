//! The regions that solids enclose and do not fill.

use std::collections::BTreeSet;
use std::rc::Rc;

use serde::Serialize;

use super::body::{Bodies, Body, Piece, solids_by_object, whole_of};
use super::envelope::rounded;
use super::nearby::near;
use crate::error::Result;
use crate::geom3d::complex::{Complex, Region, flaws_of_subdivision};
use crate::geom3d::{Decomposition, Group, Limit, Tangled};
use crate::model::{Point, ShellRole};
use crate::spill::MemoryBudget;
use crate::topology::FeatureNumber;

/// A region that solids enclose, and none of them fills.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Void {
    /// Its volume.
    pub volume: f64,
    /// A point in it, rounded to the grid of the solids.
    pub point: Point,
    /// The ids of the features and parts around it.
    pub features: Vec<String>,
}

/// The voids of some objects that hang together. Others that float within are taken out of their volume.
pub(super) fn voids_of(bodies: &mut Bodies, objects: &[u32]) -> Result<Result<Vec<Void>, Tangled>> {
    let (layer, limit, mut triangles) = (bodies.layer, bodies.limit, 0);
    let mut held = Vec::new();
    for object in objects.iter().map(|number| FeatureNumber(*number)) {
        let body = bodies.get(whole_of(layer.feature_at(object)?)?.number())?;
        triangles +=
            body.pieces.iter().filter(|own| own.object == object).map(|own| own.mesh.triangles.len()).sum::<usize>();
        if triangles > limit.0 {
            return Ok(Err(Tangled::Pieces(limit.0)));
        }
        held.push((object, body));
    }
    let mut voids = match search(&held, limit) {
        Ok(voids) if !voids.is_empty() => voids,
        other => return Ok(other.map(|_| Vec::new())),
    };
    let before = held.len();
    for number in BTreeSet::from_iter(
        held.iter().map(|(_, body)| near(body, layer, 0.into())).collect::<Result<Vec<_>>>()?.concat(),
    ) {
        let body = bodies.get(number)?;
        let others = solids_by_object(&body.pieces).into_iter().map(|own| own[0].object);
        held.extend(others.filter(|own| objects.binary_search(&own.0).is_err()).map(|own| (own, body.clone())));
    }
    if held.len() > before {
        // A void is told by its outermost bounding solid, so that of a floating group is not counted here.
        voids = match search(&held, limit) {
            Ok(voids) => voids,
            Err(cause) => return Ok(Err(cause)),
        };
        voids.retain(|void| objects.binary_search(&void.outermost.0).is_ok());
    }
    let id = |number: &FeatureNumber| Ok(layer.feature_at(*number)?.id().to_owned());
    let named = |void: Hollow| {
        let features = void.around.iter().map(id).collect::<Result<BTreeSet<_>>>()?.into_iter().collect();
        Ok(Void { volume: rounded(void.volume, void.volume), point: layer.metric().back(void.point), features })
    };
    voids.into_iter().map(named).collect::<Result<_>>().map(Ok)
}

struct Hollow {
    volume: f64,
    point: Point,
    around: BTreeSet<FeatureNumber>,
    outermost: FeatureNumber,
}

fn search(objects: &[(FeatureNumber, Rc<Body>)], limit: Limit) -> Result<Vec<Hollow>, Tangled> {
    let pieces = objects.iter().flat_map(|(object, body)| body.pieces.iter().filter(|own| own.object == *object));
    let owners = Vec::from_iter(pieces.clone().flat_map(|piece| piece.members().map(|_| piece.object)));
    let has_cavity = pieces.clone().any(|piece| piece.mesh.shells.iter().any(|(_, role)| *role == ShellRole::Inner));
    let group = Group::new(pieces.flat_map(Piece::members), 0.into())?;
    let Some(domain) = group.room_for_voids().filter(|_| has_cavity || group.len() > 1) else { return Ok(Vec::new()) };
    let cells = Decomposition::new(&group, &Vec::from_iter(0..group.len()), domain.grown(1), limit)?;
    let mut around = vec![Vec::new(); cells.end() as usize];
    cells
        .facets()
        .for_each(|[a, b]| [(a, b), (b, a)].into_iter().for_each(|(own, other)| around[own as usize].push(other)));
    let regions =
        Vec::from_iter(flaws_of_subdivision(&cells, MemoryBudget::UNLIMITED).filter(|region| region.members == 0));
    let hollow = |region: Region| {
        let (mut seen, mut pending, mut members) = (BTreeSet::from([region.cell]), vec![region.cell], BTreeSet::new());
        while let Some(cell) = pending.pop() {
            for &other in &around[cell as usize] {
                members.extend(cells.members(other).map(|member| member as usize));
                pending.extend((cells.members(other).next().is_none() && seen.insert(other)).then_some(other));
            }
        }
        let outermost = members.iter().copied().min_by_key(|member| group.extent([*member]).0[0]).unwrap_or_default();
        Hollow {
            volume: region.measure * group.unit().powi(3),
            point: group.point(cells.centre(region.cell)),
            around: members.into_iter().map(|member| owners[member]).collect(),
            outermost: owners[outermost],
        }
    };
    Ok(regions.into_iter().map(hollow).collect())
}
