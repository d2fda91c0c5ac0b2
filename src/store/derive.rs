//! Layers that are made from others: overlay and dissolve.

use std::collections::{BTreeSet, HashMap};

use super::{ImportOptions, ImportReport, SimpleGeometry, Store};
use crate::error::{Error, Result};
use crate::formats::json::{members_of, to_object};
use crate::formats::wkt::read_text;
use crate::formats::{NamedText, Sketch, Workspace};
use crate::model::{IdSource, Losses, Member, Object, Simple, Sink, Space};
use crate::relate::{Fineness, Operation, Outcome, Overlay, Scene};
use crate::scratch::{Column, Sorter};
use crate::storage::FeatureNumber;
use crate::topology::{Feature, Layer};

impl Store {
    /// Adds geometries to the layer that `into` names, each as a feature without attributes.
    pub fn import_geometries(&self, geometries: &[SimpleGeometry], into: &ImportOptions) -> Result<ImportReport> {
        self.import_made("geometries", None, into, &mut |work: &mut Workspace, sink| {
            (0..).zip(geometries).try_for_each(|(position, geometry)| {
                read_text(&NamedText("the WKT", geometry.to_string().as_bytes()), &mut Sketch::new(work, sink))?;
                sink.object(Object::at_position(position))?;
                sink.end_family(position as u64)
            })
        })
    }

    /// Overlays two layers, which may be of other stores, into the layer that `into` names.
    ///
    /// There is a feature `a+b` for each pair that intersects, with the attributes of both; and as the
    /// operation has it, a feature `a+` or `+b` for what the other layer leaves of each. In a difference
    /// the ids stay as they are. Two layers of one feature each give one feature, as
    /// [`SimpleGeometry::overlay`] would.
    pub fn overlay(
        &self,
        operation: Operation,
        first: &Layer,
        second: &Layer,
        into: &ImportOptions,
    ) -> Result<ImportReport> {
        let crs = first.info().crs.or(second.info().crs);
        self.import_made("overlay", crs, into, &mut |work, sink| {
            let (scene, divide) = (scene_of(&[first, second], work.losses())?, first.pages.record.heads);
            let (pair, new_names) = (only_feature(first)?.zip(only_feature(second)?), new_names(first, second)?);
            let mut positions = 0..;
            scene.overlay(
                pair.map_or(Overlay::OfLayers(operation, divide), |(a, b)| Overlay::OfTwo(operation, [a, divide + b])),
                |outcome| {
                    let a = outcome.sources[0].map(|number| first.feature_at(FeatureNumber(number))).transpose()?;
                    let b = outcome.sources[1].filter(|_| operation != Operation::Difference);
                    let b = b.map(|number| second.feature_at(FeatureNumber(number - divide))).transpose()?;
                    let mut members = a.as_ref().map_or(Ok(Vec::new()), attributes)?;
                    let others = b.as_ref().map_or(Ok(Vec::new()), attributes)?.into_iter();
                    members.extend(others.map(|(name, value)| (new_names.get(&name).cloned().unwrap_or(name), value)));
                    let [a_id, b_id] = [&a, &b].map(|feature| feature.as_ref().map_or("", Feature::id));
                    let id = if operation == Operation::Difference { a_id.into() } else { format!("{a_id}+{b_id}") };
                    emit(outcome, Object::generic(id), &members, positions.next().unwrap_or_default(), sink)
                },
            )
        })
    }

    /// Merges the features of a layer into the layer that `into` names: all into one, or those with
    /// the same value of the attribute `by`, which becomes the id. A result keeps the attributes in
    /// which all its features agree.
    pub fn dissolve(&self, layer: &Layer, by: Option<&str>, into: &ImportOptions) -> Result<ImportReport> {
        self.import_made("dissolve", layer.info().crs, into, &mut |work, sink| {
            let (scene, groups) = (scene_of(&[layer], work.losses())?, Groups::new(layer, by)?);
            let mut positions = 0..;
            scene.overlay(Overlay::Dissolve(&groups.of_feature), |outcome| {
                let (members, position) = (
                    groups.common_attributes(layer, outcome.sources[0].unwrap_or_default())?,
                    positions.next().unwrap_or_default(),
                );
                let object = match members.iter().find(|member| Some(member.0.as_str()) == by) {
                    Some((_, json)) => Object::generic(serde_json::from_str(json).unwrap_or_else(|_| json.clone())),
                    None if by.is_some() => Object::generic("null".into()),
                    None => Object::at_position(0),
                };
                // The id says no more than the attribute does, so it is not written as a column too.
                emit(outcome, Object { id_source: IdSource::Position, ..object }, &members, position, sink)
            })
        })
    }
}

fn only_feature(layer: &Layer) -> Result<Option<u32>> {
    let only = layer.features().take(usize::from(layer.pages.record.counts.objects == 1)).next();
    Ok(only.transpose()?.map(|feature| feature.number().0))
}

fn attributes(feature: &Feature) -> Result<Vec<Member>> {
    members_of(feature.attributes()?.as_json().as_bytes())
}

/// For each attribute of the second layer that the first has too, a name that neither has.
fn new_names(first: &Layer, second: &Layer) -> Result<HashMap<String, String>> {
    let mut names = [BTreeSet::new(), BTreeSet::new()];
    for (names, layer) in names.iter_mut().zip([first, second]) {
        for feature in layer.features() {
            names.extend(attributes(&feature?)?.into_iter().map(|member| member.0));
        }
    }
    let mut taken = &names[0] | &names[1];
    let rename = |name: &String| {
        let free = (2..).map(|number| format!("{name}_{number}")).find(|new| taken.insert(new.clone()));
        (name.clone(), free.unwrap_or_default())
    };
    Ok(names[0].intersection(&names[1]).map(rename).collect())
}

/// The scene of layers whose polygons are all valid.
fn scene_of(layers: &[&Layer], losses: &mut Losses) -> Result<Scene> {
    let (mut scene, mut value) =
        (Scene::of_layers(layers, Fineness::ForNewPoints)?, Simple::new(layers[0].budget.large_room()));
    for feature in layers.iter().flat_map(|layer| layer.features()) {
        feature?.refuse_invalid(&mut value)?;
        let has_heights = value.geometries().iter().any(|geometry| geometry.space == Space::FlatWithHeights);
        losses.count_many("features with heights, which the result does not have", has_heights.into());
        losses.count_many(
            "features that are null or empty, and so add nothing to the result",
            value.bounds().is_none().into(),
        );
    }
    scene.settle()?;
    losses.merge(std::mem::take(&mut scene.losses));
    Ok(scene)
}

fn emit(outcome: Outcome, object: Object, attributes: &[Member], position: u64, sink: &mut dyn Sink) -> Result<()> {
    outcome.trace(|geometry| sink.geometry(geometry))?;
    sink.object(Object { attributes: to_object(attributes).into(), ..object })?;
    sink.end_family(position)
}

struct Groups {
    /// A group's number is the place of its first feature in `features`.
    of_feature: Column<u32>,
    /// Group after group.
    features: Column<u32>,
}

impl Groups {
    fn new(layer: &Layer, by: Option<&str>) -> Result<Self> {
        let (room, mut is_known) = (layer.budget.large_room(), false);
        let mut hashes = Sorter::<[u64; 3]>::new(room);
        for feature in layer.features() {
            let feature = feature?;
            let value =
                attributes(&feature)?.into_iter().find(|member| Some(member.0.as_str()) == by).map(|member| member.1);
            is_known |= value.is_some();
            let hash = xxhash_rust::xxh3::xxh3_128(canonical(value.as_deref().unwrap_or("null")).as_bytes());
            hashes.push([(hash >> 64) as u64, hash as u64, feature.number().0.into()]);
        }
        if let Some(key) = by.filter(|_| !is_known && layer.pages.record.counts.objects > 0) {
            return Err(Error::argument(format!("no feature of layer {:?} has the attribute {key:?}", layer.name())));
        }
        let mut groups = Self { of_feature: Column::new(room), features: Column::new(room) };
        groups.of_feature.reset(layer.pages.record.heads as usize, 0);
        let mut current = (None, 0);
        for (place, [high, low, feature]) in (0..).zip(hashes.into_sorted()) {
            if current.0 != Some([high, low]) {
                current = (Some([high, low]), place);
            }
            groups.of_feature.set(feature as usize, current.1);
            groups.features.push(feature as u32);
        }
        Ok(groups)
    }

    fn common_attributes(&self, layer: &Layer, group: u32) -> Result<Vec<Member>> {
        let mut common: Option<Vec<Member>> = None;
        for number in self
            .features
            .range(group as usize..self.features.len())
            .take_while(|number| self.of_feature.get(*number as usize) == group)
        {
            let own = attributes(&layer.feature_at(FeatureNumber(number))?)?;
            let is_shared = |member: &Member| {
                own.iter().any(|other| other.0 == member.0 && canonical(&other.1) == canonical(&member.1))
            };
            common.get_or_insert_with(|| own.clone()).retain(is_shared);
        }
        Ok(common.unwrap_or_default())
    }
}

/// One spelling for each number and for each string.
fn canonical(json: &str) -> String {
    let number = json.parse::<crate::exact::Decimal>().ok().map(|number| number.to_string());
    number
        .or_else(|| serde_json::from_str::<String>(json).ok().map(|text| format!("\"{text}")))
        .unwrap_or_else(|| json.into())
}
