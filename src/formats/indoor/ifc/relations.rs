//! What the relationships of an IFC file say about each product.

use std::collections::{HashMap, HashSet};

use super::library::{Model, Value};
use crate::model::Losses;

/// A chain of wholes or of containers that is longer runs in a circle.
const DEEPEST: usize = 32;

/// A space that an element bounds.
pub(super) struct SpaceBoundary {
    pub space: u32,
    /// Whether the outside is on its other side.
    pub is_external: bool,
}

#[derive(Default)]
pub(super) struct Relations {
    /// The element that another is a part of, and the storey or the space that holds a product.
    pub wholes: HashMap<u32, u32>,
    containers: HashMap<u32, u32>,
    /// The spaces that an element bounds.
    pub bounds: HashMap<u32, Vec<SpaceBoundary>>,
    /// For each space with any boundaries, how many are virtual.
    pub open_sides: HashMap<u32, u32>,
    property_sets: HashMap<u32, Vec<u32>>,
    hosts: HashMap<u32, u32>,
    filled: HashSet<u32>,
}

impl Relations {
    pub fn read(model: &mut Model, losses: &mut Losses) -> Self {
        let mut this = Self::default();
        let products = HashSet::<u32>::from_iter(model.products());
        for id in model.relations() {
            let Some(relation) = model.get(id) else { continue };
            let [firsts, seconds] = [4, 5].map(|index| relation.references(index));
            let dangling = firsts.iter().chain(&seconds).filter(|id| model.get(**id).is_none()).count();
            losses.count_many("references to an entity that the file lacks", dangling as u64);
            let pairs = firsts.iter().flat_map(|first| seconds.iter().map(|second| (*first, *second)));
            match relation.kind.as_str() {
                "IfcRelAggregates" => {
                    for (whole, part) in pairs {
                        let is_element = products.contains(&whole)
                            && model.get(whole).is_some_and(|entity| entity.kind != "IfcSpace");
                        if is_element { &mut this.wholes } else { &mut this.containers }.insert(part, whole);
                    }
                }
                "IfcRelContainedInSpatialStructure" => this.containers.extend(pairs),
                "IfcRelDefinesByProperties" => {
                    pairs.for_each(|(product, set)| this.property_sets.entry(product).or_default().push(set))
                }
                "IfcRelVoidsElement" => this.hosts.extend(pairs.map(|(host, opening)| (opening, host))),
                "IfcRelFillsElement" => this.filled.extend(&firsts),
                kind if kind.starts_with("IfcRelSpaceBoundary") => {
                    let is = |index, start| matches!(relation.values.get(index), Some(Value::Word(word)) if word.starts_with(start));
                    firsts
                        .iter()
                        .for_each(|space| *this.open_sides.entry(*space).or_default() += u32::from(is(7, "VIRTUAL")));
                    pairs.for_each(|(space, element)| {
                        this.bounds
                            .entry(element)
                            .or_default()
                            .push(SpaceBoundary { space, is_external: is(8, "EXTERNAL") })
                    });
                }
                _ => {}
            }
        }
        this
    }

    /// The outermost element that it is a part of, or else itself.
    pub fn whole_of(&self, id: u32) -> u32 {
        let chain =
            Vec::from_iter(std::iter::successors(Some(id), |part| self.wholes.get(part).copied()).take(DEEPEST));
        if chain.len() < DEEPEST { chain[chain.len() - 1] } else { id }
    }

    pub fn storey(&self, id: u32, model: &mut Model) -> Option<String> {
        let above = |product: &u32| {
            [&self.containers, &self.wholes, &self.hosts].into_iter().find_map(|map| map.get(product).copied())
        };
        let mut chain = std::iter::successors(Some(id), above).take(DEEPEST).filter_map(|product| model.get(product));
        let storey = chain.find(|entity| entity.kind == "IfcBuildingStorey")?;
        storey.text(2).or(storey.text(0)).map(String::from)
    }

    /// Whether an opening is in a wall, and has no door or window.
    pub fn is_doorway(&self, opening: u32, model: &mut Model) -> bool {
        let host = self.hosts.get(&opening).and_then(|host| model.get(*host));
        !self.filled.contains(&opening) && host.is_some_and(|host| host.kind.contains("Wall"))
    }

    /// Its single values and its quantities, named `set.property`.
    pub fn properties(&self, id: u32, model: &mut Model) -> Vec<(String, serde_json::Value)> {
        let mut all = Vec::new();
        for set in self.property_sets.get(&id).into_iter().flatten() {
            let Some(set) = model.get(*set) else { continue };
            let is_quantities = set.kind == "IfcElementQuantity";
            for property in
                set.references(4 + usize::from(is_quantities)).into_iter().filter_map(|property| model.get(property))
            {
                let value = match property.values.get(2 + usize::from(is_quantities)) {
                    Some(Value::Text(text)) => text.as_str().into(),
                    Some(Value::Number(number)) => (*number).into(),
                    Some(Value::Word(word)) if word == "T" || word == "F" => (word == "T").into(),
                    _ => continue,
                };
                all.push((
                    format!("{}.{}", set.text(2).unwrap_or_default(), property.text(0).unwrap_or_default()),
                    value,
                ));
            }
        }
        all
    }
}
