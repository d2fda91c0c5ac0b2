//! The dual graph between features: from the stored contacts, or else from their faces.

use std::collections::BTreeMap;

use super::envelope::rounded;
use super::meetings::{Meeting, inner_touches, meetings};
use super::rooms;
use crate::analysis::relate::body::{Bodies, OmissionReport, Omissions, geometries_of, whole_of};
use crate::analysis::relate::nearby::each_whole;
use crate::analysis::relate::{JoinOptions, LeftOut, borders_of, join};
use crate::error::{Listener, Result};
use crate::exact::{cross, length, plus};
use crate::mesh::Touch;
use crate::model::{LinkKind, Metric};
use crate::spill::Column;
use crate::spill::{SortDyn, Sorter};
use crate::topology::{Face, Feature, FeatureNumber, Geometry, Layer};

/// A face is open to the outside if more than this share of its area lies against nothing. Areas are doubles.
const LEAST_OPEN_SHARE: f64 = 1e-9;

/// An edge of the graph between features.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// # let office = store.read()?.layer("office")?;
/// office.graph(|link| {
///     println!("{} to {}: {:?}", link.a.id(), link.b.as_ref().map_or("outside", |b| b.id()), link.kind);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link<'a> {
    /// One side.
    pub a: Feature<'a>,
    /// The other, unless that is the outside.
    pub b: Option<Feature<'a>>,
    /// What lies between them.
    pub kind: LinkKind,
    /// The door, the window or the stairs that it is, if that is a feature.
    pub through: Option<Feature<'a>>,
    /// Its area, or in the plane its length.
    pub shared: f64,
}

/// The area that an object with its parts shares with each other object, and that which it shares with none.
#[derive(Default)]
struct Surroundings {
    shared: BTreeMap<FeatureNumber, f64>,
    open: f64,
}

impl Surroundings {
    fn add_face(&mut self, area: f64, covered: f64) {
        self.open += if area - covered > LEAST_OPEN_SHARE * area { area - covered } else { 0.0 };
    }

    /// From the contacts that the store keeps.
    fn stored(bodies: &mut Bodies, feature: &Feature, omitted: &mut Omissions) -> Result<Self> {
        let mut this = Self::default();
        let mut geometries = geometries_of(feature, bodies.lod)?;
        // Only a valid geometry has got contacts, so only the others need to be checked again.
        let has_contact = |geometry: &Geometry| geometry.faces().flatten().any(|face| face.contacts().next().is_some());
        if geometries.is_empty() || !geometries.iter().all(has_contact) {
            let body = bodies.get(whole_of(feature.clone())?.number())?;
            omitted.add(0, &body);
            geometries.retain(|geometry| body.pieces.iter().any(|piece| piece.is_of(geometry)));
        }
        let metric = feature.layer.metric();
        for geometry in geometries {
            for face in geometry.faces() {
                let face = face?;
                let mut covered = 0.0;
                for contact in face.contacts() {
                    let contact = contact?;
                    *this.shared.entry(contact.beyond.geometry()?.feature().number()).or_default() += contact.area;
                    covered += contact.area;
                }
                match face.beyond()? {
                    None => this.add_face(area_of(&face, metric)?, covered),
                    Some(joined) if covered == 0.0 => {
                        *this.shared.entry(joined.geometry()?.feature().number()).or_default() +=
                            area_of(&face, metric)?
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(this)
    }

    /// By comparing its triangles with those of the bodies around it.
    fn found(bodies: &mut Bodies, feature: &Feature, with_open: bool, omitted: &mut Omissions) -> Result<Self> {
        let mut this = Self::default();
        let body = bodies.get(whole_of(feature.clone())?.number())?;
        let is_ours = |piece: usize| feature.subtree().contains(&body.pieces[piece].object.0);
        // The key of a face, and the bits of an area that something covers of it.
        let mut covered = Sorter::<[u64; 2]>::new(bodies.layer.budget.per_column());
        let mut cover =
            |touch: &Touch, side: usize| covered.push([touch.faces[side].place.key(), touch.area.to_bits()]);
        omitted.add(0, &body);
        meetings(bodies, &body, &|_| true, omitted, &mut |Meeting { other, pieces, touch }| {
            let objects = [body.pieces[pieces[0]].object, other.pieces[pieces[1]].object];
            for side in (0..1 + usize::from(other.number == body.number)).filter(|side| is_ours(pieces[*side])) {
                *this.shared.entry(objects[1 - side]).or_default() += touch.area;
                cover(&touch, side);
            }
            Ok(())
        })?;
        let pieces =
            || body.pieces.iter().enumerate().filter(|(index, _)| with_open && is_ours(*index)).map(|(_, piece)| piece);
        for piece in pieces() {
            inner_touches(bodies, piece, omitted, &mut |touch| {
                (0..2).for_each(|side| cover(&touch, side));
                Ok(())
            })?;
        }
        let mut sorted = Column::new(bodies.layer.budget.per_column());
        sorted.extend(covered.into_sorted());
        for piece in pieces() {
            piece.triangles.each_part(&mut |mesh| {
                for (number, face) in mesh.faces.iter().enumerate() {
                    let from = sorted.partition_point(|[key, _]| key < face.key);
                    let areas = sorted.range(from..sorted.len()).take_while(|[key, _]| *key == face.key);
                    this.add_face(mesh.measure(number).area, areas.map(|[_, bits]| f64::from_bits(bits)).sum());
                }
                Ok(())
            })?;
        }
        Ok(this)
    }

    /// With each object counted to its whole, unless that is the feature's own. The open area may be left out
    /// unless it is asked for.
    fn of(bodies: &mut Bodies, feature: &Feature, with_open: bool, omitted: &mut Omissions) -> Result<Self> {
        let layer = bodies.layer;
        let our_whole = whole_of(feature.clone())?.number();
        let Self { shared, open } = if layer.has_contacts() {
            Self::stored(bodies, feature, omitted)
        } else {
            Self::found(bodies, feature, with_open, omitted)
        }?;
        let mut this = Self { shared: BTreeMap::new(), open };
        for (object, area) in shared {
            let whole = whole_of(layer.feature_at(object)?)?.number();
            if whole != our_whole || !feature.subtree().contains(&object.0) {
                *this.shared.entry(if whole == our_whole { object } else { whole }).or_default() += area;
            }
        }
        Ok(this)
    }
}

/// That of its projection onto the plane in which that is largest: half the length of Newell's normal.
pub(super) fn area_of(face: &Face, metric: Metric) -> Result<f64> {
    let mut normal = [0.0; 3];
    let mut origin = None;
    for first in face.rings() {
        let mut corners = Vec::new();
        for edge in first?.ring() {
            let point = edge?.vertex()?.point();
            corners.push(metric.apply(point.offset_from(*origin.get_or_insert(point))));
        }
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            normal = plus(normal, cross(*from, *to));
        }
    }
    Ok(length(normal) / 2.0)
}

/// A feature that shares an edge with another, or in 3D a face or a part of one.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// store.import_from(&b"POLYGON((0 0,4 0,4 3,0 0))\nPOLYGON((0 0,4 3,0 3,0 0))"[..], "lots.wkt", &Default::default())?;
/// # let lots = store.read()?.layer("lots")?;
/// let neighbours = lots.neighbours("0")?;
/// assert_eq!((neighbours[0].id.as_str(), neighbours[0].shared), ("1", 5.0));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its id.
    pub id: String,
    /// The length of what they share, in the layer's units; in 3D its area, in square metres.
    pub shared: f64,
}

/// The longest border or the largest area first.
pub(crate) fn neighbours(feature: &Feature) -> Result<Vec<Neighbour>> {
    let mut found = match feature.layer {
        layer if !layer.is_in_space() => borders_of(feature)?,
        layer if layer.has_room_links() && feature.is_room() => rooms::neighbours(feature)?,
        _ => neighbours_in_space(feature)?,
    };
    found.sort_dyn_by(|a, b| b.1.total_cmp(&a.1).then(a.0.id().cmp(b.0.id())));
    Ok(found.into_iter().map(|(other, shared)| Neighbour { id: other.id().into(), shared }).collect())
}

fn neighbours_in_space<'a>(feature: &Feature<'a>) -> Result<Vec<(Feature<'a>, f64)>> {
    let mut bodies = Bodies::as_for_walls(feature.layer);
    let mut omitted = Omissions::default();
    let Surroundings { shared, .. } = Surroundings::of(&mut bodies, feature, false, &mut omitted)?;
    // Without the faces of an invalid part, or those of a test that was given up, the answer would pass for complete.
    let body = bodies.get(feature.number())?;
    if let Some(entry) = body.left_out.first().map(|object| &object.entry).or(omitted.unanswered().next()) {
        return Err(entry.to_error());
    }
    shared.into_iter().map(|(number, area)| Ok((feature.layer.feature_at(number)?, rounded(area, area)))).collect()
}

/// What a graph has, and what it lacks.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let report = town.export_graph_to(std::io::sink())?;
/// assert_eq!((report.left_out.len(), report.undecided), (6, 0)); // The invalid houses.
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct GraphReport {
    /// How many edges it has, those to the outside too.
    pub links: u64,
    /// In 3D, what is invalid or too tangled.
    pub left_out: Vec<LeftOut>,
    /// How many tests were given up, so that links may be missing.
    pub undecided: u64,
    /// What was rounded or left out, a line for each kind.
    pub warnings: Vec<String>,
}

pub(crate) fn graph<'a>(layer: &'a Layer, each: Listener<Link<'a>>) -> Result<GraphReport> {
    let mut count = 0;
    let mut all = Omissions::default();
    if !layer.is_in_space() {
        let report = join(layer, None, &JoinOptions::default().skip_invalid(true), &mut |pair| {
            count += u64::from(pair.shared > 0.0);
            let link = Link { a: pair.a, b: Some(pair.b), kind: LinkKind::Edge, through: None, shared: pair.shared };
            if link.shared > 0.0 { each(link) } else { Ok(()) }
        })?;
        return Ok(GraphReport { links: count, left_out: report.left_out, undecided: 0, warnings: report.warnings });
    }
    if layer.has_room_links() {
        for room in layer.features().filter(|feature| feature.as_ref().map_or(true, Feature::is_room)) {
            let links = rooms::links_of(&room?)?.into_iter();
            let mut onward = links.filter(|link| link.b.as_ref().is_none_or(|b| b.number() > link.a.number()));
            onward.try_for_each(|link| each(link).map(|()| count += 1))?;
        }
        return Ok(GraphReport { links: count, ..GraphReport::default() });
    }
    let visit = |bodies: &mut Bodies, whole: &Feature, (links, omitted): &mut (Vec<_>, Omissions)| {
        let Surroundings { shared, open } = Surroundings::of(bodies, whole, true, omitted)?;
        let number = whole.number();
        links.extend(shared.into_iter().filter(|(other, _)| *other > number).map(|(b, area)| (number, Some(b), area)));
        links.extend((open > 0.0).then_some((number, None, open)));
        Ok(())
    };
    let consume = |(links, omitted): (Vec<(_, Option<_>, f64)>, _)| {
        all.merge(omitted);
        count += links.len() as u64;
        links.into_iter().try_for_each(|(a, b, area)| {
            let (a, b) = (layer.feature_at(a)?, b.map(|b| layer.feature_at(b)).transpose()?);
            each(Link { a, b, kind: LinkKind::Wall, through: None, shared: rounded(area, area) })
        })
    };
    each_whole(layer, || Bodies::as_for_walls(layer), visit, consume)?;
    let OmissionReport { left_out, undecided, warnings } = all.finish(layer);
    Ok(GraphReport { links: count, left_out, undecided, warnings })
}
