//! The features of an overlay of two layers: their ids, their columns and their attributes.

use std::collections::{HashMap, HashSet};

use super::{ResultWriter, attributes_of};
use crate::analysis::overlay::{Operation, Overlay, settled_scene};
use crate::error::Result;
use crate::model::{Field, Losses, Object, Schema, Sink};
use crate::topology::{Feature, FeatureNumber, Layer};

pub(crate) struct LayerOverlay<'a> {
    operation: Operation,
    first: &'a Layer,
    second: &'a Layer,
    pub schema: Schema,
    /// For each attribute of the second layer that the first has too, a name that neither has.
    new_names: HashMap<String, String>,
}

impl<'a> LayerOverlay<'a> {
    pub fn new(operation: Operation, first: &'a Layer, second: &'a Layer) -> Result<Self> {
        let (of_first, of_second) = (first.full_schema()?, second.full_schema()?);
        let keeps_type = operation == Operation::Difference || of_first.geometry_type == of_second.geometry_type;
        let geometry_type = if keeps_type { of_first.geometry_type } else { 0 };
        let mut fields = attribute_fields(of_first);
        let mut second_fields = attribute_fields(of_second);
        let new_names = rename_clashes(&fields, &mut second_fields);
        if operation != Operation::Difference {
            fields.append(&mut second_fields);
        }
        let schema = Schema { fields, geometry_type, ..Schema::default() };
        Ok(Self { operation, first, second, schema, new_names })
    }

    pub fn write(&self, losses: &mut Losses, sink: &mut dyn Sink) -> Result<()> {
        let Self { operation, first, second, .. } = *self;
        let scene = settled_scene(&[first, second], losses)?;
        let second_start = first.head_count();
        let overlay = match only_feature(first)?.zip(only_feature(second)?) {
            Some((a, b)) => Overlay::OfTwo(operation, [a, second_start + b]),
            None => Overlay::OfLayers { operation, second_start },
        };
        let mut writer = ResultWriter::new(sink);
        scene.overlay(overlay, &mut |outcome| {
            let a = outcome.first.map(|number| first.feature_at(FeatureNumber(number))).transpose()?;
            let b = outcome.second.filter(|_| operation != Operation::Difference);
            let b = b.map(|number| second.feature_at(FeatureNumber(number - second_start))).transpose()?;
            let mut attributes = a.as_ref().map_or(Ok(Vec::new()), attributes_of)?;
            for (name, json) in b.as_ref().map_or(Ok(Vec::new()), attributes_of)? {
                attributes.push((self.new_names.get(&name).cloned().unwrap_or(name), json));
            }
            let [a_id, b_id] = [&a, &b].map(|feature| feature.as_ref().map_or("", Feature::id));
            let id = if operation == Operation::Difference { a_id.into() } else { format!("{a_id}+{b_id}") };
            writer.write(outcome, Object::generic(id), &attributes)
        })
    }
}

/// The number of a layer's feature, if it has just one.
fn only_feature(layer: &Layer) -> Result<Option<u32>> {
    if layer.counts().objects != 1 {
        return Ok(None);
    }
    Ok(layer.features().next().transpose()?.map(|feature| feature.number().0))
}

fn attribute_fields(schema: Schema) -> Vec<Field> {
    let fields = schema.fields.into_iter().filter(|field| !field.is_id);
    fields.map(|field| Field { is_optional: false, ..field }).collect()
}

/// Gives each of `second` whose name is among `first` a suffix, and returns the new names by the old ones.
fn rename_clashes(first: &[Field], second: &mut [Field]) -> HashMap<String, String> {
    let names = |fields: &[Field]| HashSet::<String>::from_iter(fields.iter().map(|field| field.name.clone()));
    let of_first = names(first);
    let mut taken = &of_first | &names(second);
    let mut new_names = HashMap::new();
    for field in second.iter_mut().filter(|field| of_first.contains(&field.name)) {
        let free = (2..).map(|number| format!("{}_{number}", field.name)).find(|name| taken.insert(name.clone()));
        let old = std::mem::replace(&mut field.name, free.unwrap_or_default());
        new_names.insert(old, field.name.clone());
    }
    new_names
}
