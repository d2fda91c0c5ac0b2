//! Finding the bridges and tunnels that fit a terrain, and cutting their portals into its ground.

use super::TerrainPart;
use super::clearance::{Clash, boxes_meet};
use super::corridor::{Corridor, Request, cell};
use super::fittings::{Rejects, attribute, length, name_of};
use super::grid::flat;
use super::ground::Ground;
use super::parts::{GROUND, Surfaces};
use super::raise::Blocks;
use super::tube::Tube;
use crate::error::{Error, Result};
use crate::exact::side_of_ring;
use crate::geom2d::{Directions, Polygon};
use crate::model::{GeometryKind, Simple};
use crate::spill::SortDyn;
use crate::topology::{Feature, Layer};

/// Structures are held in memory, and each is tested against the others.
const MOST_STRUCTURES: u64 = 20_000;
const MOST_POINTS: usize = 2_000;
/// How far the lintels are moved inwards at each try, in heights.
const TRIES: [f64; 6] = [0.0, 0.125, 0.25, 0.5, 1.0, 2.0];

/// Takes the structures in the order of their file.
pub(super) fn cut_portals(
    layer: &Layer,
    ground: &mut Ground,
    surfaces: &mut Surfaces,
    blocks: &Blocks,
    rejects: &mut Rejects,
) -> Result<Vec<Tube>> {
    if layer.info().counts.objects > MOST_STRUCTURES {
        return Err(Error::argument(format!("{}: a terrain takes at most {MOST_STRUCTURES} structures", layer.name())));
    }
    let mut order: Vec<_> = layer
        .features()
        .map(|feature| feature.map(|feature| (feature.place_in_input(), feature.number())))
        .collect::<Result<_>>()?;
    order.sort_dyn();
    let mut tubes = Vec::new();
    for (_, number) in order {
        let feature = layer.feature_at(number)?;
        let outcome = match corridor(&feature, ground)? {
            Ok(corridor) => {
                Obstacles { surfaces, blocks, tubes: &tubes }.fit(&corridor, ground)?.map(|tube| (tube, corridor.part))
            }
            Err(cause) => Err(cause),
        };
        match outcome {
            Ok((tube, part)) => {
                surfaces.add_structure(&name_of(&feature)?, part);
                tubes.push(tube);
            }
            Err(cause) => rejects.add(&feature, cause)?,
        }
    }
    Ok(tubes)
}

fn request(feature: &Feature) -> Result<Result<Request, String>> {
    let (kind, mut value) = (attribute(feature, "kind")?, Simple::new(feature.layer.budget.per_large_column()));
    let sizes = [("width", length(feature, "width")?), ("height", length(feature, "height")?)];
    feature.read_into(&mut value)?;
    let read = || {
        let part = match kind.as_deref().map(|kind| kind.trim().to_lowercase()).as_deref() {
            Some("bridge") => TerrainPart::Bridge,
            Some("tunnel") => TerrainPart::Tunnel,
            Some(other) => return Err(format!("its kind is {other:?}, and must be \"bridge\" or \"tunnel\"")),
            None => return Err("it has no attribute \"kind\", which must be \"bridge\" or \"tunnel\"".into()),
        };
        let [width, height] = sizes.map(|(name, size)| size?.ok_or(format!("it has no attribute {name:?}")));
        let line =
            value.root().filter(|line| line.kind().part() == GeometryKind::LineString && line.parts().len() == 1);
        let line = line.ok_or("it must be one LineString")?.corners_of_part(0);
        let mut points = Vec::from_iter(line.take(MOST_POINTS + 1).map(|corner| corner.to_f64()));
        if points.len() > MOST_POINTS {
            return Err(format!("it has more than the limit of {MOST_POINTS} points"));
        }
        points.dedup_by_key(|[x, y, _]| [*x, *y]);
        if points.len() < 2 || !points.as_flattened().iter().all(|value| value.is_finite()) {
            return Err("it needs two different points, and finite coordinates".into());
        }
        Ok(Request { part, width: width?, height: height?, line: points })
    };
    Ok(read())
}

fn corridor(feature: &Feature, ground: &mut Ground) -> Result<Result<Corridor, String>> {
    let mut request = match request(feature)? {
        Ok(request) => request,
        Err(cause) => return Ok(Err(cause)),
    };
    let line = &mut request.line;
    // Many programs write a height of 0 for none.
    let (has_levels, grid) = (line.iter().any(|point| point[2] != 0.0), ground.grid);
    for end in [0, line.len() - 1] {
        let place = [0, 1].map(|axis| grid.nearest(axis, line[end][axis]));
        let Some(level) = ground.height(place)? else {
            return Ok(Err(format!("its end {} is off the terrain", grid.name(place))));
        };
        line[end][2] = grid.length(level);
    }
    let corridor = Corridor::new(&request, has_levels);
    Ok(corridor.flaw(ground)?.map_or(Ok(corridor), Err))
}

/// What is there already.
struct Obstacles<'a> {
    surfaces: &'a Surfaces,
    blocks: &'a Blocks,
    tubes: &'a [Tube],
}

impl Obstacles<'_> {
    /// Leaves the ground as it was, unless the structure fits.
    fn fit(&self, corridor: &Corridor, ground: &mut Ground) -> Result<Result<Tube, String>> {
        let (grid, mut first_clash) = (ground.grid, None);
        let clear = match corridor.clear_stretch(ground)? {
            Ok(clear) => clear,
            Err(cause) => return Ok(Err(cause)),
        };
        for inwards in TRIES
            .map(|share| share * corridor.height)
            .into_iter()
            .filter(|inwards| 2.0 * inwards < clear.end - clear.start)
        {
            let tube =
                Tube::new(corridor, clear.start + inwards..clear.end - inwards, grid, self.surfaces.next_label());
            if !tube.has_body() || tube.cells().any(|index| cell(tube.ends(index), tube.ends(index + 1)).is_none()) {
                continue;
            }
            match ground.attempt(|ground| self.try_tube(tube, ground))? {
                Ok(tube) => return Ok(Ok(tube)),
                Err(clash) => first_clash = first_clash.or(Some(clash)),
            }
        }
        Ok(Err(match first_clash {
            Some(Clash::Ground(place)) => corridor.trespass(place, grid),
            Some(Clash::With(label, place)) => {
                format!("the {} runs into {} near {}", corridor.part, self.surfaces.owner(label), grid.name(place))
            }
            Some(Clash::Itself(place)) => format!("the {} runs into itself near {}", corridor.part, grid.name(place)),
            None => format!("the {} is too small for the digits of the terrain", corridor.part),
        }))
    }

    fn try_tube(&self, mut tube: Tube, ground: &mut Ground) -> Result<Result<Tube, Clash>> {
        let mut near = self.tubes.iter().filter(|other| boxes_meet(other.footprint(), tube.footprint()));
        if let Some(clash) = tube.clash_with(&tube).or_else(|| near.find_map(|other| tube.clash_with(other))) {
            return Ok(Err(clash));
        }
        for end in 0..2 {
            if let Some(clash) = cut_portal(&mut tube, end, ground)? {
                return Ok(Err(clash));
            }
        }
        if let Some(clash) = tube.clash_with_ground(ground, self.surfaces, self.blocks)? {
            return Ok(Err(clash));
        }
        // The portals have changed the ground around them, which another may depend on.
        let touched = ground.touched;
        for other in self.tubes.iter().filter(|other| boxes_meet(other.footprint(), touched)) {
            if other.clash_with_ground(ground, self.surfaces, self.blocks)?.is_some() {
                return Ok(Err(Clash::With(other.label, tube.ends(0)[0])));
            }
        }
        Ok(Ok(tube))
    }
}

fn cut_portal(tube: &mut Tube, end: usize, ground: &mut Ground) -> Result<Option<Clash>> {
    let ring = Vec::from_iter(tube.portal(end).into_iter().map(|corner| tube.spot(corner)));
    let (mut covered, mut clash, mut areas) = (Vec::new(), None, Vec::new());
    for index in tube.portal_cells(end) {
        areas.extend(cell(tube.ends(index), tube.ends(index + 1)).into_iter().flatten());
    }
    for area in areas {
        ground.each_under(area, |facet| {
            clash = clash.take().or((facet.label != GROUND).then_some(Clash::With(facet.label, area[0])));
            let corners = facet.vertices.into_iter().zip(facet.flat());
            covered.extend(
                corners.filter(|(_, place)| side_of_ring(area.into_iter(), *place).is_ge()).map(|(vertex, _)| vertex),
            );
        })?;
    }
    let mut polygon = Polygon::<i128>::default();
    polygon.points.extend(ring.iter().copied().map(flat));
    if !polygon.check(&[ring.len() as u32], Directions::Free, |_, _| ()) {
        clash = Some(Clash::Itself(flat(ring[0])));
    }
    if clash.is_none() {
        covered.sort_dyn();
        covered.dedup();
        covered.into_iter().try_for_each(|vertex| ground.remove(vertex))?;
        tube.portals[end] = ground.cut(&[ring], tube.label)?;
    }
    Ok(clash)
}
