//! The types, the levels of detail and the attributes that a layer has.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::error::{Error, Result};
use crate::formats::json::members_of;
use crate::spill::parallel;
use crate::topology::Layer;

const HEADS_PER_JOB: u32 = 2048;
const MOST_LISTED: usize = 10_000;

/// What the objects of a layer have. Each list has the first 10,000 names by the alphabet.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let contents = town.contents()?;
/// assert!(contents.types["Building"] > 20 && contents.lods.contains_key("2"));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Contents {
    /// How many objects there are of each [type](crate::Feature::kind).
    pub types: BTreeMap<String, u64>,
    /// How many geometries there are at each level of detail.
    pub lods: BTreeMap<String, u64>,
    /// The attributes, by their names.
    pub attributes: BTreeMap<String, AttributeUse>,
    /// Whether a list has been cut short.
    pub is_truncated: bool,
}

/// The values that an attribute has in a layer.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let year = &town.contents()?.attributes["yearOfConstruction"];
/// assert_eq!(Vec::from_iter(&year.types), [&"integer"]);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct AttributeUse {
    /// How many objects have it, other than as `null`.
    pub count: u64,
    /// Of `boolean`, `integer`, `number`, `text`, `list` and `object`. Integers among other numbers are numbers too.
    pub types: BTreeSet<&'static str>,
}

fn type_of(json: &str) -> Option<&'static str> {
    Some(match json.as_bytes().first()? {
        b'n' => return None,
        b't' | b'f' => "boolean",
        b'"' => "text",
        b'[' => "list",
        b'{' => "object",
        _ if json.contains(['.', 'e', 'E']) => "number",
        _ => "integer",
    })
}

impl Contents {
    fn of(layer: &Layer, heads: std::ops::Range<u32>) -> Result<Self> {
        let mut contents = Self::default();
        for object in layer.features_at(heads) {
            let object = object?;
            contents.count_type(object.kind(), 1);
            for geometry in object.geometries() {
                if let Some(lod) = geometry.template()?.as_ref().unwrap_or(&geometry).lod() {
                    contents.count_lod(lod, 1);
                }
            }
            for (name, json) in members_of(object.attributes()?.as_json().as_bytes())? {
                let kind = type_of(&json);
                contents.count_attribute(name, kind.is_some().into(), kind);
            }
        }
        Ok(contents)
    }

    fn count_type(&mut self, name: &str, count: u64) {
        *self.types.entry(name.into()).or_default() += count;
        self.is_truncated |= trim(&mut self.types);
    }

    fn count_lod(&mut self, name: &str, count: u64) {
        *self.lods.entry(name.into()).or_default() += count;
        self.is_truncated |= trim(&mut self.lods);
    }

    fn count_attribute(&mut self, name: String, count: u64, types: impl IntoIterator<Item = &'static str>) {
        let known = self.attributes.entry(name).or_default();
        known.count += count;
        known.types.extend(types);
        self.is_truncated |= trim(&mut self.attributes);
    }
}

/// Returns whether a name had to go.
fn trim<T>(list: &mut BTreeMap<String, T>) -> bool {
    list.len() > MOST_LISTED && list.pop_last().is_some()
}

pub(crate) fn contents_of(layer: &Layer) -> Result<Contents> {
    let (heads, mut all) = (layer.head_count(), Contents::default());
    let work = |(): &mut (), job: usize| {
        let first = job as u32 * HEADS_PER_JOB;
        Contents::of(layer, first..heads.min(first.saturating_add(HEADS_PER_JOB)))
    };
    parallel::map_in_order(
        layer.budget.threads(),
        heads.div_ceil(HEADS_PER_JOB) as usize,
        || (),
        work,
        |part: Contents| {
            all.is_truncated |= part.is_truncated;
            part.types.into_iter().for_each(|(name, count)| all.count_type(&name, count));
            part.lods.into_iter().for_each(|(name, count)| all.count_lod(&name, count));
            part.attributes.into_iter().for_each(|(name, found)| all.count_attribute(name, found.count, found.types));
            Ok::<_, Error>(())
        },
    )?;
    all.attributes
        .values_mut()
        .filter(|found| found.types.contains("number"))
        .for_each(|found| _ = found.types.remove("integer"));
    Ok(all)
}
