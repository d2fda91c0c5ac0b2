//! The regions that solids enclose and do not fill.
//!
//! 1. The box around a block of solids that hang together is cut into boxes that fit, each with all solids that are
//!    near it.
//! 2. A void has a ceiling over a floor. A column without such a pair is open, and costs no more than loading it.
//! 3. The other boxes are decomposed, and their empty cells joined to regions. Those that do not lead outside are
//!    voids.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::envelope::rounded;
use crate::analysis::relate::body::{Bodies, whole_of};
use crate::analysis::relate::nearby::wholes_near;
use crate::geom3d::complex::Complex;
use crate::geom3d::{Extent, Grid3};
use crate::mesh::{Cropped, Member, Solids, Stop, crop_members, holders, regions};
use crate::model::{Bounds, Point};
use crate::topology::FeatureNumber;

/// A block with more triangles is not first searched as a whole for a ceiling over a floor.
const MOST_SEARCHED_WHOLE: usize = 16_000;

/// A region that solids enclose, and none of them fills.
///
/// ```
/// # use topostore::{GeometryKind, NewFeature, NewGeometry};
/// # let store = topostore::Store::options().temporary()?;
/// # let cube = |min: i32, side: i32| (0..8).map(move |i| [0, 1, 2].map(|k| f64::from(min + side * (i >> k & 1))));
/// # let outer = [0, 2, 3, 1, 4, 5, 7, 6, 0, 1, 5, 4, 2, 6, 7, 3, 0, 4, 6, 2, 1, 3, 7, 5];
/// # let faces = Vec::from_iter(outer.into_iter().chain(outer.into_iter().rev().map(|i| i + 8)));
/// # let solid = NewGeometry::new(GeometryKind::Solid, Vec::from_iter(cube(0, 4).chain(cube(1, 2))), faces);
/// # let mut change = store.write()?;
/// # change.insert("vault", &NewFeature::new("walls").geometry(solid.rings([4; 12]).shells([6, 6])))?;
/// # let vault = change.layer("vault")?;
/// // Walls around a space of 2 by 2 by 2, which no room fills.
/// let report = vault.check_partition()?;
/// assert_eq!(report.voids[0].volume, 8.0);
/// assert_eq!(report.voids[0].features, ["walls"]);
/// # Ok::<(), topostore::Error>(())
/// ```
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

/// Objects that hang together.
struct Block {
    /// It also holds the solids around them.
    grid: Grid3,
    /// A box around all its voids.
    domain: Extent,
    triangles: usize,
}

impl Block {
    /// `None` if it plainly has no void.
    fn of(bodies: &mut Bodies, objects: &[u32]) -> Result<Option<Self>, Stop> {
        let layer = bodies.layer;
        let mut triangles = 0;
        let mut small = Vec::new();
        let body_of =
            |bodies: &mut Bodies, object: u32| bodies.get(whole_of(layer.feature_at(FeatureNumber(object))?)?.number());
        for &object in objects {
            let body = body_of(bodies, object)?;
            triangles += body
                .pieces
                .iter()
                .filter(|piece| piece.object.0 == object)
                .map(|piece| piece.triangles.count())
                .sum::<usize>();
            small.extend((triangles <= MOST_SEARCHED_WHOLE).then_some((object, body)));
        }
        let mut bounds = None;
        if small.len() == objects.len() {
            let pieces =
                small.iter().flat_map(|(object, body)| body.pieces.iter().filter(|piece| piece.object.0 == *object));
            let solids = Solids::new(pieces.flat_map(|piece| piece.members()).collect(), 0.into(), bodies.limit)?;
            let Some(extent) = solids.extent_of_voids() else { return Ok(None) };
            bounds = Some((solids.grid.frame, extent));
        }
        drop(small);

        let mut all = None;
        for &object in objects {
            let body = body_of(bodies, object)?;
            all = body
                .pieces
                .iter()
                .filter(|piece| piece.object.0 == object)
                .fold(all, |all, piece| Bounds::union(all, Some(piece.extent)));
        }
        let Some(all) = all else { return Ok(None) };
        let mut grid = None::<Grid3>;
        for number in wholes_near(layer, layer.metric(), &mut [all].into_iter(), 0.into())? {
            let body = bodies.get(number)?;
            let frames = Vec::from_iter(
                body.pieces.iter().map(|piece| piece.triangles.frame()).chain(grid.map(|grid| grid.frame)),
            );
            grid = (!frames.is_empty()).then(|| Grid3::holding(frames.into_iter(), 0.into())).transpose()?;
        }
        let Some(grid) = grid else { return Ok(None) };
        let domain = match bounds {
            Some((frame, extent)) => grid.placement(frame)?.apply_to(extent)?,
            None => grid.extent_of(all)?,
        };
        Ok(Some(Self { grid, domain: domain.grown(1), triangles }))
    }
}

/// The voids of some objects that hang together, given in ascending order. Others that float within a void are taken
/// out of its volume.
pub(super) fn voids_of(bodies: &mut Bodies, objects: &[u32]) -> Result<Vec<Void>, Stop> {
    debug_assert!(objects.is_sorted());
    let Some(Block { grid, domain, triangles }) = Block::of(bodies, objects)? else { return Ok(Vec::new()) };
    let Bodies { layer, limit, .. } = *bodies;
    let mut lowest_x = BTreeMap::new();
    let mut load = |extent: Extent| {
        // A step more, so that what is open in a column is known to be so just beside it too.
        let near = extent.grown(1);
        let inside = Extent(near.0.map(|corner| {
            std::array::from_fn(|axis| corner[axis].clamp(domain.0[0][axis] + 1, domain.0[1][axis] - 1))
        }));
        let mut boxes = grid.frame.bounds(inside.0.into_iter()).into_iter();
        let numbers = wholes_near(layer, layer.metric(), &mut boxes, 0.into())?;
        if numbers.len() > MOST_SEARCHED_WHOLE / 4 && extent.side(0).max(extent.side(1)) > 1 {
            return Ok(None);
        }
        let mut held = Vec::new();
        for number in numbers {
            held.push(bodies.get(number)?);
        }
        // One member for each geometry: its solids are one object's, so it does not matter which of them holds a cell.
        let mut members = Vec::new();
        for piece in held.iter().flat_map(|body| &body.pieces).filter(|piece| piece.is_solid) {
            let member = Member { triangles: &piece.triangles, shells: None, is_closed: true };
            let all = member.extent_on(&grid)?;
            lowest_x.entry(piece.object.0).and_modify(|x: &mut i128| *x = all.0[0][0].min(*x)).or_insert(all.0[0][0]);
            members.push((piece.object.0, member, all));
        }
        crop_members(grid, &mut members.into_iter(), near, extent.0[0])
    };
    let is_open = |cropped: &Cropped, extent: Extent| {
        extent.side(2) == domain.side(2) && cropped.group.extent_of_voids().is_none()
    };
    let regions = regions(&mut load, triangles, domain, limit, &is_open, &holders)?;

    let is_void = |region: u32| region != regions.unbounded() && regions.members(region).next().is_none();
    let mut around = BTreeMap::<u32, BTreeSet<u32>>::new();
    for [region, other] in regions.facets().flat_map(|[a, b]| [[a, b], [b, a]]).filter(|[region, _]| is_void(*region)) {
        around.entry(region).or_default().extend(regions.members(other));
    }
    let mut voids = Vec::new();
    for (region, bounding) in around {
        // A void is told by its outermost bounding solid, so that of a floating block is not counted here.
        if bounding
            .iter()
            .min_by_key(|object| lowest_x[*object])
            .is_some_and(|object| objects.binary_search(object).is_ok())
        {
            let ids = bounding.into_iter().map(|object| Ok(layer.feature_at(FeatureNumber(object))?.id().to_owned()));
            let features = ids.collect::<Result<BTreeSet<_>, Stop>>()?;
            let volume = regions.measure(region) * grid.unit().powi(3);
            let point = layer.metric().back(grid.point(regions.centre(region)));
            voids.push(Void { volume: rounded(volume, volume), point, features: features.into_iter().collect() });
        }
    }
    Ok(voids)
}
