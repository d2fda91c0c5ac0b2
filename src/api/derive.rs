//! Layers that are made from others: overlay and dissolve.

use std::collections::{HashMap, HashSet};

use super::{ImportOptions, ImportReport, SimpleGeometry, Store};
use crate::analysis::relate::{Fineness, Operation, Outcome, Overlay, Scene};
use crate::error::{Error, Result};
use crate::formats::json::{members_of, to_object};
use crate::formats::wkt::read_text;
use crate::formats::{NamedText, Sketch, Workspace};
use crate::model::{Field, IdSource, Losses, Member, Object, Schema, Simple, Sink, Space};
use crate::spill::{Column, Sorter};
use crate::storage::FeatureNumber;
use crate::topology::{Feature, Layer};

impl Store {
    /// Adds geometries to the layer that `into` names, each as a feature without attributes.
    pub fn import_geometries(&self, geometries: &[SimpleGeometry], into: &ImportOptions) -> Result<ImportReport> {
        self.import_made("geometries", None, Schema::default(), into, &mut |work: &mut Workspace, sink| {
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
        let (schema, new_names) = schema_of_overlay(operation, first.full_schema()?, second.full_schema()?);
        self.import_made("overlay", crs, schema, into, &mut |work, sink| {
            let (scene, divide) = (scene_of(&[first, second], work.losses())?, first.pages.record.heads);
            let pair = only_feature(first)?.zip(only_feature(second)?);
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
    /// which all its features agree. `by` may also be the column that gave the features their ids.
    pub fn dissolve(&self, layer: &Layer, by: Option<&str>, into: &ImportOptions) -> Result<ImportReport> {
        let mut schema = layer.full_schema()?;
        let key = by.map(|name| Key::named(name, &schema, layer)).transpose()?;
        let is_empty = layer.pages.record.counts.objects == 0;
        schema.fields.retain(|field| !field.is_id || key == Some(Key::Id));
        schema.fields.iter_mut().for_each(|field| field.is_optional = !is_empty);
        self.import_made("dissolve", layer.info().crs, schema, into, &mut |work, sink| {
            let (scene, groups) = (scene_of(&[layer], work.losses())?, Groups::new(layer, key)?);
            let mut positions = 0..;
            scene.overlay(Overlay::Dissolve(&groups.of_feature), |outcome| {
                let group = outcome.sources[0].unwrap_or_default();
                let members = groups.common_attributes(layer, group)?;
                let first = || layer.feature_at(FeatureNumber(groups.features.get(group as usize)));
                let object = match (key, members.iter().find(|member| Some(member.0.as_str()) == by)) {
                    (None, _) => Object::at_position(0),
                    (Some(Key::Id), _) => {
                        let first = first()?;
                        Object {
                            id_source: first.to_object()?.id_source,
                            ..Object::generic(first.original_id().into())
                        }
                    }
                    (_, value) => {
                        let json = value.map_or("null", |member| &member.1);
                        let id = serde_json::from_str(json).unwrap_or_else(|_| json.into());
                        // The id says no more than the attribute does, so it is not written as a column too.
                        Object { id_source: IdSource::Position, ..Object::generic(id) }
                    }
                };
                emit(outcome, object, &members, positions.next().unwrap_or_default(), sink)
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

/// Also returns, for each attribute of the second layer that the first has too, a name that neither has.
fn schema_of_overlay(operation: Operation, first: Schema, second: Schema) -> (Schema, HashMap<String, String>) {
    let is_alike = operation == Operation::Difference || first.geometry_type == second.geometry_type;
    let geometry_type = if is_alike { first.geometry_type } else { 0 };
    let attributes = |schema: Schema| {
        let fields = schema.fields.into_iter().filter(|field| !field.is_id);
        Vec::from_iter(fields.map(|field| Field { is_optional: false, ..field }))
    };
    let (mut fields, mut others) = (attributes(first), attributes(second));
    let names = |fields: &[Field]| HashSet::<String>::from_iter(fields.iter().map(|field| field.name.clone()));
    let of_first = names(&fields);
    let (mut taken, mut new_names) = (&of_first | &names(&others), HashMap::new());
    for field in others.iter_mut().filter(|field| of_first.contains(&field.name)) {
        let free = (2..).map(|number| format!("{}_{number}", field.name)).find(|new| taken.insert(new.clone()));
        let old = std::mem::replace(&mut field.name, free.unwrap_or_default());
        new_names.insert(old, field.name.clone());
    }
    if operation != Operation::Difference {
        fields.append(&mut others);
    }
    (Schema { fields, geometry_type, ..Schema::default() }, new_names)
}

/// The scene of layers whose polygons are all valid.
fn scene_of(layers: &[&Layer], losses: &mut Losses) -> Result<Scene> {
    let (mut scene, mut value) =
        (Scene::of_layers(layers, Fineness::ForNewPoints)?, Simple::new(layers[0].budget.per_large_column()));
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

/// What features are grouped by.
#[derive(Clone, Copy, PartialEq)]
enum Key<'a> {
    Attribute(&'a str),
    /// The id that a feature had in its file.
    Id,
}

impl<'a> Key<'a> {
    fn named(name: &'a str, schema: &Schema, layer: &Layer) -> Result<Self> {
        let has = |is_id: bool| schema.fields.iter().any(|field| field.is_id == is_id && field.name == name);
        if has(false) || layer.pages.record.counts.objects == 0 {
            Ok(Self::Attribute(name))
        } else if has(true) {
            Ok(Self::Id)
        } else {
            Err(Error::argument(format!("no feature of layer {:?} has the attribute {name:?}", layer.name())))
        }
    }

    /// As JSON.
    fn value_of(self, feature: &Feature) -> Result<Option<String>> {
        Ok(match self {
            Self::Attribute(name) => {
                attributes(feature)?.into_iter().find(|member| member.0 == name).map(|member| member.1)
            }
            Self::Id => Some(serde_json::Value::from(feature.original_id()).to_string()),
        })
    }
}

struct Groups {
    /// A group's number is the place of its first feature in `features`.
    of_feature: Column<u32>,
    /// Group after group.
    features: Column<u32>,
}

impl Groups {
    fn new(layer: &Layer, key: Option<Key>) -> Result<Self> {
        let memory = layer.budget.per_large_column();
        let mut hashes = Sorter::<[u64; 3]>::new(memory);
        for feature in layer.features() {
            let feature = feature?;
            let value = key.map_or(Ok(None), |key| key.value_of(&feature))?;
            let hash = xxhash_rust::xxh3::xxh3_128(canonical(value.as_deref().unwrap_or("null")).as_bytes());
            hashes.push([(hash >> 64) as u64, hash as u64, feature.number().0.into()]);
        }
        let mut groups = Self { of_feature: Column::new(memory), features: Column::new(memory) };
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
