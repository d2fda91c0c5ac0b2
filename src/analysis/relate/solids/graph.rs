//! The dual graph between features: from the stored contacts, or else from their faces.

use std::collections::BTreeMap;

use super::body::{Bodies, Omissions, geometries_of, whole_of};
use super::envelope::rounded;
use super::nearby::each_whole;
use super::rooms;
use super::walls::{meetings, partitions};
use crate::analysis::relate::JoinOptions;
use crate::error::{Error, Result};
use crate::exact::{cross, length, plus};
use crate::model::{LinkKind, Metric};
use crate::spill::catch_spill_failure;
use crate::topology::{Face, Feature, FeatureNumber, Geometry, Layer};

/// A face is open to the outside if more than this share of its area lies against nothing. Areas are doubles.
const LEAST_OPEN_SHARE: f64 = 1e-9;

/// An edge of the graph between features.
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

    fn stored(bodies: &mut Bodies, feature: &Feature, omitted: &mut Omissions) -> Result<Self> {
        let (mut this, mut geometries) = (Self::default(), geometries_of(feature, bodies.lod)?);
        // Only a valid geometry has got contacts, so only the others need to be checked again.
        let has_contact = |own: &Geometry| own.faces().flatten().any(|face| face.contacts().next().is_some());
        if geometries.is_empty() || !geometries.iter().all(has_contact) {
            let body = bodies.get(whole_of(feature.clone())?.number())?;
            omitted.add(0, &body);
            geometries.retain(|own| body.pieces.iter().any(|piece| piece.is_of(own)));
        }
        let metric = feature.layer.metric();
        for geometry in geometries {
            for face in geometry.faces() {
                let (face, mut covered) = (face?, 0.0);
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

    fn found(bodies: &mut Bodies, feature: &Feature, omitted: &mut Omissions) -> Result<Self> {
        let (mut this, body) = (Self::default(), bodies.get(whole_of(feature.clone())?.number())?);
        let mut covered = Vec::from_iter(body.pieces.iter().map(|piece| vec![0.0; piece.mesh.face_ends.len()]));
        let is_own = |piece: usize| feature.subtree().contains(&body.pieces[piece].object.0);
        omitted.add(0, &body);
        for meeting in meetings(bodies, &body, |_| true, omitted)? {
            let objects = [body.pieces[meeting.pieces[0]].object, meeting.other.pieces[meeting.pieces[1]].object];
            for side in
                (0..1 + usize::from(meeting.other.number == body.number)).filter(|own| is_own(meeting.pieces[*own]))
            {
                *this.shared.entry(objects[1 - side]).or_default() += meeting.touch.area;
                covered[meeting.pieces[side]][meeting.touch.faces[side]] += meeting.touch.area;
            }
        }
        for (index, piece) in body.pieces.iter().enumerate().filter(|(index, _)| is_own(*index)) {
            for touch in partitions(piece, bodies.tolerance()).unwrap_or_default() {
                touch.faces.into_iter().for_each(|face| covered[index][face] += touch.area);
            }
            (0..).zip(&covered[index]).for_each(|(face, covered)| this.add_face(piece.mesh.measure(face).0, *covered));
        }
        Ok(this)
    }

    /// With each object counted to its whole, unless that is the feature's own.
    fn of(bodies: &mut Bodies, feature: &Feature, omitted: &mut Omissions) -> Result<Self> {
        let (layer, own) = (bodies.layer, whole_of(feature.clone())?.number());
        let Self { shared, open } = if layer.has_contacts() {
            Self::stored(bodies, feature, omitted)
        } else {
            Self::found(bodies, feature, omitted)
        }?;
        let mut this = Self { shared: BTreeMap::new(), open };
        for (object, area) in shared {
            let whole = whole_of(layer.feature_at(object)?)?.number();
            if whole != own || !feature.subtree().contains(&object.0) {
                *this.shared.entry(if whole == own { object } else { whole }).or_default() += area;
            }
        }
        Ok(this)
    }
}

/// That of its shadow on the plane in which that is largest.
pub(super) fn area_of(face: &Face, metric: Metric) -> Result<f64> {
    let (mut normal, mut origin) = ([0.0; 3], None);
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

pub(in crate::analysis::relate) fn neighbours<'a>(feature: &Feature<'a>) -> Result<Vec<(Feature<'a>, f64)>> {
    if feature.layer.has_room_links() && feature.is_room() {
        return rooms::neighbours(feature);
    }
    let (mut bodies, mut omitted) = (Bodies::as_for_walls(feature.layer), Omissions::default());
    let Surroundings { shared, .. } = catch_spill_failure(|| Surroundings::of(&mut bodies, feature, &mut omitted))?;
    // Without the faces of an invalid part, or those of a test that was given up, the answer would pass for complete.
    let body = catch_spill_failure(|| bodies.get(feature.number()))?;
    if let Some(entry) = body.left_out.first().map(|(_, entry)| entry).or(omitted.unanswered().next()) {
        return Err(entry.to_error());
    }
    shared.into_iter().map(|(number, area)| Ok((feature.layer.feature_at(number)?, rounded(area, area)))).collect()
}

/// What a graph has, and what it lacks.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct GraphReport {
    /// How many edges it has, those to the outside too.
    pub links: u64,
    /// In 3D, what is invalid or too tangled.
    pub left_out: Vec<super::LeftOut>,
    /// What was rounded or left out, a line for each kind.
    pub warnings: Vec<String>,
}

impl Layer {
    /// Hands `each` the edges of the graph between its features, with their parts: one for each two that share
    /// area, and one from each that has any face free to the outside. In the plane, those that share a border.
    ///
    /// It follows the stored [contacts](Face::contacts) if there are any, and otherwise finds them. If the
    /// layer's rooms are [linked](crate::Store::link_rooms), it is the graph of those, with a link for each door.
    pub fn graph<'a, E: From<Error>>(
        &'a self,
        mut each: impl FnMut(Link<'a>) -> Result<(), E>,
    ) -> Result<GraphReport, E> {
        let (mut count, mut all) = (0, Omissions::default());
        if !self.is_in_space() {
            let report = self.self_join(&JoinOptions::default().skip_invalid(true), |pair| {
                count += u64::from(pair.shared > 0.0);
                let link =
                    Link { a: pair.a, b: Some(pair.b), kind: LinkKind::Edge, through: None, shared: pair.shared };
                if link.shared > 0.0 { each(link) } else { Ok(()) }
            })?;
            return Ok(GraphReport { links: count, left_out: report.left_out, warnings: report.warnings });
        }
        if self.has_room_links() {
            for memory in self.features().filter(|own| own.as_ref().map_or(true, Feature::is_room)) {
                let links = rooms::links_of(&memory?)?.into_iter();
                let mut own = links.filter(|link| link.b.as_ref().is_none_or(|b| b.number() > link.a.number()));
                own.try_for_each(|link| each(link).map(|()| count += 1))?;
            }
            return Ok(GraphReport { links: count, ..GraphReport::default() });
        }
        let visit = |bodies: &mut Bodies, whole: &Feature, (links, omitted): &mut (Vec<_>, Omissions)| {
            let (Surroundings { shared, open }, own) = (Surroundings::of(bodies, whole, omitted)?, whole.number());
            links.extend(shared.into_iter().filter(|(other, _)| *other > own).map(|(b, area)| (own, Some(b), area)));
            links.extend((open > 0.0).then_some((own, None, open)));
            Ok(())
        };
        let consume = |(links, omitted): (Vec<(_, Option<_>, f64)>, _)| {
            all.merge(omitted);
            count += links.len() as u64;
            links.into_iter().try_for_each(|(a, b, area)| {
                let (a, b) = (self.feature_at(a)?, b.map(|b| self.feature_at(b)).transpose()?);
                each(Link { a, b, kind: LinkKind::Wall, through: None, shared: rounded(area, area) })
            })
        };
        each_whole(self, || Bodies::as_for_walls(self), visit, consume)?;
        let (left_out, warnings) = all.finish(self);
        Ok(GraphReport { links: count, left_out, warnings })
    }
}
