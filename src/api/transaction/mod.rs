//! Changing a store.

mod features;
mod import;
mod new_feature;
mod new_geometry;
mod operators;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

pub(super) use import::Target;
pub use new_feature::NewFeature;
pub use new_geometry::NewGeometry;

use super::{Settings, decompose};
use crate::analysis::adjacency::renew_walls;
use crate::analysis::relate::mend_decomposition;
use crate::analysis::route::renew_rooms;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Attributes;
use crate::storage::{DecompositionRecord, LayerId, LayerRecord, Writer};
use crate::topology::edit::{Editor, Pending};
use crate::topology::{ElementId, Layer};

/// Changes that reach the file together at [`commit`](Self::commit), or not at all.
///
/// A transaction may be larger than the memory budget: changed pages are written when they are evicted,
/// to places that no reader sees. A call that is refused changes nothing, and the transaction goes on.
/// After one that failed halfway, as on a full disk, it can only be dropped.
///
/// ```
/// # use topostore::{Attributes, ImportOptions, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
/// let town = store.read()?.layer("town")?;
/// let house = town.feature("terrace-1")?.cells().next().unwrap()?.id();
///
/// let mut change = store.write()?;
/// change.set_attributes(house, &Attributes::new(&serde_json::json!({"number": 12}))?)?;
/// change.commit()?;
///
/// let town = store.read()?.layer("town")?;
/// assert_eq!(town.cell(house)?.attributes()?.get("number")?, Some(12));
/// # Ok::<(), topostore::Error>(())
/// ```
#[must_use = "a transaction that is dropped changes nothing"]
pub struct Transaction {
    pub(super) writer: Writer,
    pub(super) settings: Settings,
    /// Whether ids of new elements can be had before the commit.
    pub(super) is_public: bool,
    layers: OnceLock<Vec<Layer>>,
    chores: BTreeMap<LayerId, Chores>,
    has_failed: bool,
}

/// What is left to the commit, so that it is done once for many edits.
#[derive(Default)]
pub(super) struct Chores {
    pub shrink_bounds: bool,
    pub decompose: bool,
    /// The decomposition from before the first change of geometry. Its pages are still there.
    outdated: Option<Box<DecompositionRecord>>,
    pending: Pending,
}

impl Transaction {
    pub(super) fn new(writer: Writer, settings: Settings, is_public: bool) -> Self {
        Self { writer, settings, is_public, layers: OnceLock::new(), chores: BTreeMap::new(), has_failed: false }
    }

    /// A layer with the changes so far. Until the commit, its bounds may be wider than they need be, the
    /// relatives of a deleted object still name it, and changed geometry leaves it without its stored decomposition.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.delete("town", "house-3")?;
    /// assert!(change.layer("town")?.feature("house-3").is_err());
    /// assert!(store.read()?.layer("town")?.feature("house-3").is_ok());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn layer(&self, name: &str) -> Result<&Layer> {
        let (id, records) = (self.writer.catalog.require(name)?.id, self.writer.catalog.layers.iter());
        let layer_of = |record: &LayerRecord| self.settings.layer(self.writer.pages_for_now(record.clone()));
        let layers = self.layers.get_or_init(|| records.map(layer_of).collect());
        layers.iter().find(|layer| layer.pages.record.id == id).ok_or_else(layer_is_gone)
    }

    /// Replaces the attributes of a cell, a face, a half-edge or a vertex. An export adds those of cells to
    /// their feature's. Those of faces go into the semantic surfaces of CityJSON, and into the table of glTF.
    ///
    /// ```
    /// # use serde_json::json;
    /// # use topostore::{Attributes, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// # let floor = house.faces().next().unwrap()?;
    /// let mut change = store.write()?;
    /// change.set_attributes(floor.id(), &Attributes::new(&json!({"material": "oak"}))?)?;
    /// assert_eq!(change.layer("town")?.face(floor.id())?.attributes()?.as_json(), r#"{"material":"oak"}"#);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn set_attributes(&mut self, element: impl Into<ElementId>, attributes: &Attributes) -> Result<()> {
        let (element, json) = (element.into(), (!attributes.is_empty()).then(|| attributes.as_json()));
        self.edit(element.layer(), |editor| {
            let key = editor.layer.resolve(element)?.note_key();
            editor.writer.put_note(&mut editor.layer.pages.record, key, json)
        })
    }

    /// Makes the changes durable, and visible to new snapshots.
    ///
    /// What the store keeps of a layer is mended around the features that have changed or are new: its
    /// [contacts](crate::Face::contacts), and its decomposition with the matrices. A layer that can no longer be
    /// decomposed, as it has got geometry in 3D or too many digits, loses its decomposition.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.delete("town", "house-3")?;
    /// change.commit()?;
    /// assert_eq!(store.read()?.layer("town")?.info().counts.features, 65);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn commit(self) -> Result<()> {
        self.commit_with_warnings().map(drop)
    }

    pub(super) fn commit_with_warnings(mut self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        self.apply(|_| Ok(()))?;
        for (layer, shrink_bounds) in Vec::from_iter(self.chores.iter().map(|(id, chores)| (*id, chores.shrink_bounds)))
        {
            warnings.extend(self.edit(layer, |editor| {
                // This comes first, as the length of a degree depends on the bounds.
                if shrink_bounds {
                    editor.settle_bounds()?;
                }
                editor.settle_relatives()?;
                let record = editor.record();
                match record.walls.as_ref().map_or(record.counts.spaces > 0, |walls| walls.rooms.is_some()) {
                    true => renew_rooms(editor),
                    false => renew_walls(editor),
                }
            })?);
        }
        for (layer, Chores { decompose, outdated, pending, .. }) in std::mem::take(&mut self.chores) {
            if let Some(outdated) = outdated {
                let (pages, changed) = (outdated.pages.id, pending.bounds_before.unwrap_or_default());
                let is_mended = self.edit(layer, |editor| {
                    editor.record().decomposition = mend_decomposition(editor, *outdated, changed)?.map(Box::new);
                    Ok(editor.record().decomposition.is_some())
                })?;
                if is_mended {
                    continue;
                }
                self.writer.clear_layer(pages)?;
            }
            if decompose {
                let outcome = self.edit(layer, decompose::decompose_anew);
                match outcome {
                    Err(cause) if !self.has_failed && !matches!(cause.kind(), ErrorKind::Io { .. }) => {
                        warnings.push(format!("the layer's decomposition is not renewed: {cause}"))
                    }
                    outcome => outcome?,
                }
            }
        }
        self.writer.commit().map(|()| warnings)
    }

    /// Frees what edits have left behind in all layers.
    pub(super) fn reclaim(&mut self) -> Result<()> {
        let layers = Vec::from_iter(self.writer.catalog.layers.iter().map(|record| record.id));
        layers.into_iter().try_for_each(|layer| {
            self.edit(layer, |editor| {
                editor.reclaim()?;
                let is_mended = editor.record().decomposition.as_ref().is_some_and(|stored| stored.pages.is_mended);
                if is_mended { decompose::decompose_anew(editor) } else { Ok(()) }
            })
        })
    }

    /// Runs one operation.
    pub(super) fn apply<T>(&mut self, operation: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.has_failed {
            return Err(Error::argument("an earlier change failed halfway, so the transaction can only be dropped"));
        }
        self.layers.take();
        self.writer.outdate_readers();
        let writes = self.writer.writes();
        let outcome = self.settings.budget.run(|| operation(self));
        self.has_failed |= outcome.is_err() && self.writer.writes() != writes;
        outcome
    }

    /// Runs one operation on a layer.
    pub(super) fn edit<T>(&mut self, layer: LayerId, operation: impl FnOnce(&mut Editor) -> Result<T>) -> Result<T> {
        self.apply(|this| {
            let record =
                this.writer.catalog.layers.iter().find(|record| record.id == layer).ok_or_else(layer_is_gone)?;
            let pending = &mut this.chores.entry(layer).or_default().pending;
            let layer = this.settings.layer(this.writer.pages_of(record.clone()));
            if record.decomposition.is_some() {
                pending.bounds_before.get_or_insert_default();
            }
            let mut editor = Editor::new(&mut this.writer, layer);
            editor.pending = std::mem::take(pending);
            let result = operation(&mut editor);
            *pending = std::mem::take(&mut editor.pending);
            let result = result?;
            editor.settle_boxes()?;
            let Editor { layer, has_reshaped, may_have_shrunk, .. } = editor;
            this.keep(layer.pages.record, has_reshaped)?.shrink_bounds |= may_have_shrunk;
            Ok(result)
        })
    }

    /// Puts a layer's record into the catalog.
    pub(super) fn keep(&mut self, mut record: LayerRecord, has_reshaped: bool) -> Result<&mut Chores> {
        let chores = self.chores.entry(record.id).or_default();
        if let Some(outdated) = record.decomposition.take_if(|_| has_reshaped) {
            chores.decompose = true;
            chores.outdated = Some(outdated);
        }
        record.verdicts.iter_mut().for_each(|set| set.is_current = false);
        record.partition = record.partition.filter(|_| !has_reshaped);
        self.writer.catalog.put(record);
        Ok(chores)
    }

    /// Removes the pages of a layer, but leaves its place in the catalog. Returns whether it was decomposed.
    pub(super) fn clear(&mut self, mut record: LayerRecord) -> Result<bool> {
        self.writer.clear_layer(record.id)?;
        let Chores { decompose: is_due, outdated, .. } = self.chores.remove(&record.id).unwrap_or_default();
        record.decomposition = record.decomposition.or(outdated);
        Ok(self.writer.clear_decomposition(&mut record)? || is_due)
    }
}

fn layer_is_gone() -> Error {
    ErrorKind::NoSuchElement { cause: "the id is of a layer that is gone".into() }.into()
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
