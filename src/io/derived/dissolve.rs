//! The features of a dissolve: what they are grouped by, their ids and their attributes.

use super::{ResultWriter, attributes_of};
use crate::analysis::overlay::{Groups, Overlay, settled_scene};
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::model::{IdSource, Losses, Member, Object, Schema, Sink};
use crate::topology::{Feature, Layer};

#[derive(Clone, Copy, PartialEq)]
enum GroupBy<'a> {
    /// All features form one group.
    Nothing,
    Attribute(&'a str),
    /// The id that a feature had in its file.
    Id,
}

impl<'a> GroupBy<'a> {
    fn column(name: &'a str, schema: &Schema, layer: &Layer) -> Result<Self> {
        let has = |is_id: bool| schema.fields.iter().any(|field| field.is_id == is_id && field.name == name);
        if has(false) || layer.counts().objects == 0 {
            Ok(Self::Attribute(name))
        } else if has(true) {
            Ok(Self::Id)
        } else {
            Err(Error::argument(format!("no feature of layer {:?} has the attribute {name:?}", layer.name())))
        }
    }

    /// A text that is the same for all features of a group.
    fn key_of(self, feature: &Feature) -> Result<String> {
        Ok(match self {
            Self::Nothing => canonical("null"),
            Self::Attribute(name) => canonical(json_of(name, &attributes_of(feature)?)),
            Self::Id => canonical(&serde_json::Value::from(feature.original_id()).to_string()),
        })
    }
}

pub(crate) struct Dissolve<'a> {
    layer: &'a Layer,
    by: GroupBy<'a>,
    pub schema: Schema,
}

impl<'a> Dissolve<'a> {
    pub fn new(layer: &'a Layer, column: Option<&'a str>) -> Result<Self> {
        let mut schema = layer.full_schema()?;
        let by = column.map_or(Ok(GroupBy::Nothing), |name| GroupBy::column(name, &schema, layer))?;
        schema.fields.retain(|field| !field.is_id || by == GroupBy::Id);
        schema.fields.iter_mut().for_each(|field| field.is_optional = layer.counts().objects > 0);
        Ok(Self { layer, by, schema })
    }

    pub fn write(&self, losses: &mut Losses, sink: &mut dyn Sink) -> Result<()> {
        let scene = settled_scene(&[self.layer], losses)?;
        let groups = Groups::new(self.layer, &|feature| self.by.key_of(feature))?;
        let mut writer = ResultWriter::new(sink);
        scene.overlay(Overlay::Dissolve(&groups), &mut |outcome| {
            let group = outcome.first.unwrap_or_default();
            let attributes = self.common_attributes(&groups, group)?;
            let object = match self.by {
                GroupBy::Nothing => Object::at_position(0),
                GroupBy::Id => {
                    let first = self.layer.feature_at(groups.first_of(group))?;
                    Object { id_source: first.to_object()?.id_source, ..Object::generic(first.original_id().into()) }
                }
                GroupBy::Attribute(name) => {
                    let json = json_of(name, &attributes);
                    let id = serde_json::from_str(json).unwrap_or_else(|_| json.into());
                    // The id says no more than the attribute does, so it is not written as a column too.
                    Object { id_source: IdSource::Position, ..Object::generic(id) }
                }
            };
            writer.write(outcome, object, &attributes)
        })
    }

    /// The attributes in which all features of a group agree, as its first one spells them.
    fn common_attributes(&self, groups: &Groups, group: u32) -> Result<Vec<Member>> {
        let mut common: Option<Vec<Member>> = None;
        for number in groups.features_of(group) {
            let attributes = attributes_of(&self.layer.feature_at(number)?)?;
            let is_shared = |(name, json): &Member| {
                attributes.iter().any(|(other, other_json)| other == name && canonical(other_json) == canonical(json))
            };
            match &mut common {
                Some(common) => common.retain(is_shared),
                None => common = Some(attributes),
            }
        }
        Ok(common.unwrap_or_default())
    }
}

/// An attribute that is missing counts as null.
fn json_of<'a>(wanted: &str, attributes: &'a [Member]) -> &'a str {
    attributes.iter().find(|(name, _)| name == wanted).map_or("null", |(_, json)| json)
}

/// One spelling for each number and for each string.
fn canonical(json: &str) -> String {
    let number = json.parse::<Decimal>().ok().map(|number| number.to_string());
    let string = || serde_json::from_str::<String>(json).ok().map(|text| format!("\"{text}"));
    number.or_else(string).unwrap_or_else(|| json.into())
}
