//! The list of layers, from which every page can be found.

use std::ops::{AddAssign, SubAssign};

use serde::{Deserialize, Serialize};

use super::LayerId;
use super::amendments::Stamp;
use super::text::{Extent, StoredList};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Decimal;
use crate::model::{Bounds, InstanceReach, Lattice, Metric};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Catalog {
    /// How many transactions have changed the store.
    pub commit: u64,
    /// How many of the latest ones have only kept verdicts.
    #[serde(default, skip_serializing_if = "is_default")]
    pub verdict_commits: u64,
    pub next_layer_id: u32,
    pub layers: Vec<LayerRecord>,
}

impl Catalog {
    /// The latest commit that may have changed a layer.
    pub fn content_commit(&self) -> u64 {
        self.commit.saturating_sub(self.verdict_commits)
    }

    pub fn layer(&self, name: &str) -> Option<&LayerRecord> {
        self.layers.iter().find(|layer| layer.name == name)
    }

    pub fn require(&self, name: &str) -> Result<&LayerRecord> {
        let layers = || self.layers.iter().map(|layer| layer.name.clone()).collect();
        Ok(self.layer(name).ok_or_else(|| ErrorKind::NoSuchLayer { name: name.into(), layers: layers() })?)
    }

    /// The record of an empty layer, which is not listed until it is [`put`](Self::put).
    pub fn new_layer(&mut self, name: &str) -> Result<LayerRecord> {
        if self.next_layer_id >= LayerId::LIMIT {
            return Err(Error::argument(format!("a store can have {} layers in its life", LayerId::LIMIT)));
        }
        self.next_layer_id += 1;
        Ok(LayerRecord {
            name: name.into(),
            id: LayerId(self.next_layer_id - 1),
            stamp: Stamp::default(),
            heads: 0,
            topology_pages: 0,
            text_bytes: 0,
            id_bucket_bits: 0,
            box_entries: 0,
            notes: 0,
            is_edited: false,
            has_joins: false,
            sources: Extent::default(),
            counts: Counts::default(),
            crs: None,
            bounds: None,
            lattice: None,
            decomposition: None,
            walls: None,
            partition: None,
            id_buckets_split: 0,
            has_thinned_pages: false,
            is_mended: false,
            has_face_boxes: true,
            verdicts: Vec::new(),
            outline_rules: None,
            instance_reach: Some(InstanceReach::default()),
        })
    }

    /// The oldest format version whose readers understand all of it. What they may ignore does not count.
    pub(super) fn version(&self) -> u32 {
        let is_newer = |layer: &LayerRecord| {
            let is_mended = layer.decomposition.as_ref().is_some_and(|stored| stored.pages.is_mended);
            layer.id_buckets_split > 0 || layer.has_thinned_pages || is_mended
        };
        1 + u32::from(self.layers.iter().any(is_newer))
    }

    pub fn put(&mut self, record: LayerRecord) {
        match self.layers.iter_mut().find(|layer| layer.name == record.name) {
            Some(old) => *old = record,
            None => self.layers.push(record),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LayerRecord {
    pub name: String,
    pub id: LayerId,
    /// Tells it from a layer with the same id that a dropped transaction has made.
    pub stamp: Stamp,
    /// Objects and templates, deleted ones too.
    pub heads: u32,
    pub topology_pages: u32,
    pub text_bytes: u64,
    pub id_bucket_bits: u32,
    pub box_entries: u64,
    pub notes: u64,
    /// Whether a geometry has been changed, or a feature deleted or made by a program.
    pub is_edited: bool,
    /// Whether faces have been joined since the import.
    pub has_joins: bool,
    /// A JSON array of [`SourceRecord`].
    pub sources: Extent,
    pub counts: Counts,
    pub crs: Option<String>,
    pub bounds: Option<Bounds>,
    pub lattice: Option<Lattice>,
    pub decomposition: Option<Box<DecompositionRecord>>,
    pub walls: Option<WallsRecord>,
    /// If a repair has made its solids a partition of space, and none has changed since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partition: Option<PartitionRecord>,
    /// How many of the id index's last buckets have one more bit than `id_bucket_bits`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub id_buckets_split: u32,
    /// Whether compaction has left out deleted records of pages.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_thinned_pages: bool,
    /// Whether it is a decomposition that edits have been worked into.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_mended: bool,
    /// Whether the box of a page holds all faces that start there, and in a decomposition all its edges. Without it,
    /// such a box only holds the page's vertices.
    #[serde(default)]
    pub has_face_boxes: bool,
    /// The latest last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<VerdictSet>,
    /// Under which rules the large geometries with a stored outline are valid, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outline_rules: Option<String>,
    /// Absent if release 0.1.0 has written the layer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instance_reach: Option<InstanceReach>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The stored verdicts of a layer under one set of rules.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct VerdictSet {
    /// The version of the rules, their tolerances, and all else that a verdict rests on.
    pub rules: String,
    /// Its part of the keys of its rows.
    pub number: u8,
    /// Whether nothing in the layer has changed since. Only then do the verdicts hold that rest on other features.
    pub is_current: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartitionRecord {
    pub lod: Option<String>,
}

/// How the contacts between faces were found, which commits keep to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WallsRecord {
    pub tolerance: Decimal,
    pub lod: Option<String>,
    /// How many heads the layer had then.
    pub heads: u32,
    /// If they are between rooms, whether any can be walked through. The tolerance is then the thickest wall.
    pub rooms: Option<bool>,
    /// Without it, the next edit links all rooms again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mending: Option<MendingRecord>,
}

/// What the links between rooms depend on that cannot be found near an edit. Numbers are those of features.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MendingRecord {
    /// Whether the rooms are those by type, rather than all solids.
    pub by_type: bool,
    pub metric: Metric,
    /// One of the objects that declare a wall between rooms, if there are any.
    pub declared_wall: Option<u32>,
    /// One of the objects with a contact that can be walked through, if there are any.
    pub passage: Option<u32>,
    /// The linking objects that neither a contact nor the box index leads to from their rooms, ascending.
    pub remote: Vec<u32>,
}

/// The labelled decomposition of a 2D layer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DecompositionRecord {
    /// A layer of one feature with one geometry. It is in no list.
    pub pages: LayerRecord,
    /// In the text of those pages.
    pub relations: RelationsRecord,
    /// How many labels lie in rows, past the end of the list.
    #[serde(default, skip_serializing_if = "is_default")]
    pub added_labels: u32,
    /// Absent if it was stored by 0.1, or has no face. It is then made anew after an edit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub walk: Option<WalkRecord>,
}

impl DecompositionRecord {
    pub fn half_edges(&self) -> u64 {
        self.pages.counts.half_edges
    }
}

/// What it takes to find places in a decomposition, and to mend it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct WalkRecord {
    /// The page and the slot of the unbounded face.
    pub outside: (u32, u16),
    /// No crossing is stored farther than 10 to this power from where it is.
    pub rounding_exponent: i16,
    /// How many heads the layer had when it was last made or mended.
    pub heads: u32,
}

/// Where the relations between features lie; see "Relations" in `storage-format.md`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RelationsRecord {
    pub pairs: Extent,
    pub features: Extent,
    /// How many features are invalid, and the first of them.
    pub invalid: Option<(u64, u32)>,
    /// What was rounded to put the layer on one grid.
    pub warnings: Vec<String>,
}

/// One imported file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SourceRecord {
    /// A [`SourceHeader`](crate::model::SourceHeader) as JSON.
    pub header: Extent,
    pub is_cityjson: bool,
    pub materials: StoredList,
    pub textures: StoredList,
    pub first_template: u32,
    pub templates: u32,
}

/// How much a layer holds. Only `templates` and `faces` count the geometry of templates.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let counts = town.info().counts;
/// assert_eq!((counts.features, counts.objects, counts.open_edges), (66, 70, 9));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Counts {
    /// Features and their parts.
    pub objects: u64,
    /// Objects that are neither parts nor, in CityJSON, members of a group.
    pub features: u64,
    /// Geometry templates.
    pub templates: u64,
    /// Geometries in space rather than in the plane.
    pub geometries_3d: u64,
    /// Features that are one finite point in the plane.
    pub points: u64,
    /// Objects that are rooms by their type.
    pub spaces: u64,
    /// Solids and surfaces.
    pub cells: u64,
    /// Faces; one between two cells counts in both, and one of a template once.
    pub faces: u64,
    /// Stored half-edges: one for each corner of each face.
    pub half_edges: u64,
    /// Distinct points, counted in each geometry.
    pub vertices: u64,
    /// Edges of a cell with a face on one side only.
    pub open_edges: u64,
    /// Edges whose two faces disagree on which side is outside.
    pub misoriented_edges: u64,
    /// Edges of a cell with more than two faces.
    pub non_manifold_edges: u64,
}

impl Counts {
    fn combine(&mut self, other: Self, operation: fn(u64, u64) -> u64) {
        macro_rules! each {
            ($($field:ident),*) => { *self = Self { $($field: operation(self.$field, other.$field)),* } };
        }
        each!(
            objects,
            features,
            templates,
            geometries_3d,
            points,
            spaces,
            cells,
            faces,
            half_edges,
            vertices,
            open_edges,
            misoriented_edges,
            non_manifold_edges
        );
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.combine(other, u64::saturating_add);
    }
}

impl SubAssign for Counts {
    fn sub_assign(&mut self, other: Self) {
        self.combine(other, u64::saturating_sub);
    }
}
