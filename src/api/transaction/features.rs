//! Inserting, replacing and deleting features and layers.

use std::borrow::Cow;
use std::path::Path;

use super::{NewFeature, Target, Transaction};
use crate::error::{Error, Result};
use crate::formats::json::{members_of, to_object};
use crate::io::import::{ImportOptions, ImportReport, StagedFiles, stage_each, stage_files, stage_made};
use crate::model::Attributes;
use crate::storage::FeatureNumber;
use crate::topology::edit::Editor;

impl Transaction {
    /// Adds files to a layer, as [`Store::import`](crate::Store::import) does.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// change.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// change.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
    /// change.commit()?; // Both layers appear at once.
    /// assert_eq!(store.read()?.layers().count(), 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn import(&mut self, files: &[impl AsRef<Path>], options: &ImportOptions) -> Result<ImportReport> {
        self.import_paths(&Vec::from_iter(files.iter().map(AsRef::as_ref)), options)
    }

    fn import_paths(&mut self, paths: &[&Path], options: &ImportOptions) -> Result<ImportReport> {
        self.apply(|this| {
            let StagedFiles { staged, files, options } = stage_files(paths, options, &this.settings)?;
            this.add_staged(staged, &files, &options, Target::New)
        })
    }

    /// Adds a feature to a layer, which is made if need be. Its id must not be taken.
    ///
    /// ```
    /// # use topostore::{NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// let mut change = store.write()?;
    /// let well = NewFeature::new("well-1").shape(&"POINT (3 4)".parse()?);
    /// change.insert("wells", &well)?;
    /// assert!(change.insert("wells", &well).is_err());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn insert(&mut self, layer: &str, feature: &NewFeature) -> Result<()> {
        self.put(layer, feature, Target::Unique)
    }

    /// Adds many features to the layer that `into` names, on all threads, and far faster than one by one: all of them
    /// or, on any error, none. No id may be taken, unless the options say [`update`](ImportOptions::update). They may
    /// also name the [reference system](ImportOptions::crs).
    ///
    /// ```
    /// # use topostore::{GeometryKind, ImportOptions, NewFeature, NewGeometry, Store};
    /// # let store = Store::options().temporary()?;
    /// let tent = |number: u32| {
    ///     let corners = [[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 3]];
    ///     let corners = corners.map(|[x, y, z]| [x + 10 * number, y, z].map(f64::from));
    ///     let solid = NewGeometry::new(GeometryKind::Solid, corners, [0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3]);
    ///     NewFeature::new(format!("tent-{number}")).kind("Building").geometry(solid.lod("1"))
    /// };
    /// let mut change = store.write()?;
    /// let into = ImportOptions::default().layer("camp").crs("EPSG:28992");
    /// change.insert_batch(&Vec::from_iter((0..100).map(tent)), &into)?;
    /// change.commit()?;
    /// assert_eq!(store.read()?.layer("camp")?.feature("tent-7")?.measures()?.volume, Some(8.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn insert_batch(&mut self, features: &[NewFeature], into: &ImportOptions) -> Result<ImportReport> {
        const NAME: &str = "features";
        let options = into.completed(NAME.as_ref())?;
        let first: u64 = self.writer.catalog.layer(options.layer_name()).map_or(0, |layer| layer.heads.into());
        self.apply(|this| {
            let staged = stage_each(features.len(), &options, &this.settings, &|index, work, sink| {
                features[index].read(first + index as u64, work, sink)
            })?;
            this.add_staged(staged, &[NAME.into()], &options, Target::Unique)
        })
    }

    /// Gives the feature or the part with the same id this type, these attributes and these geometries. It
    /// keeps its parent, its parts, its groups and its addresses; the locations of those go with the old geometries.
    ///
    /// ```
    /// # use topostore::{NewFeature, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.replace("parcels", &NewFeature::new("p1").shape(&"POLYGON ((0 0, 8 0, 8 8, 0 0))".parse()?))?;
    /// assert!(change.layer("parcels")?.neighbours("p1")?.is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn replace(&mut self, layer: &str, feature: &NewFeature) -> Result<()> {
        if !feature.parts.is_empty() {
            return Err(Error::argument(format!(
                "{:?} keeps its parts when it is replaced; to change them, delete and insert it",
                feature.id
            )));
        }
        let old = self.layer(layer)?.feature(&feature.id)?;
        let (number, mut feature) = (old.number(), Cow::Borrowed(feature));
        // A room may have been given by its name.
        (feature.id != old.id()).then(|| feature.to_mut().id = old.id().into());
        drop(old);
        self.put(layer, &feature, Target::InPlaceOf(number))
    }

    /// Deletes a feature or a part, with all parts below it, and returns how many objects that are. The
    /// members of a group stay, and cells that were joined to it are parted from it.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// assert_eq!(change.delete("town", "hall-1")?, 3); // With its nave and its tower.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn delete(&mut self, layer: &str, id: &str) -> Result<u64> {
        self.edit_feature(layer, id, |editor, number| editor.delete(number))
    }

    /// Deletes a layer with all that it holds.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.delete_layer("town")?;
    /// change.commit()?;
    /// assert_eq!(store.read()?.layers().count(), 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn delete_layer(&mut self, name: &str) -> Result<()> {
        self.apply(|this| {
            this.clear(this.writer.catalog.require(name)?.clone())?;
            this.writer.catalog.layers.retain(|layer| layer.name != name);
            Ok(())
        })
    }

    /// Replaces the attributes of a feature or a part.
    ///
    /// ```
    /// # use serde_json::json;
    /// # use topostore::{Attributes, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.set_feature_attributes("town", "house-1", &Attributes::new(&json!({"use": "shop"}))?)?;
    /// assert_eq!(change.layer("town")?.feature("house-1")?.attributes()?.as_json(), r#"{"use":"shop"}"#);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn set_feature_attributes(&mut self, layer: &str, id: &str, attributes: &Attributes) -> Result<()> {
        let json = if attributes.is_empty() { "" } else { attributes.as_json() };
        self.edit_feature(layer, id, |editor, number| editor.set_feature_attributes(number, json.as_bytes()))
    }

    /// Sets the attributes of a feature or a part that `changes` has, and removes those named in `removed`.
    /// The others keep their order and their digits.
    ///
    /// ```
    /// # use serde_json::json;
    /// # use topostore::{Attributes, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// let mut change = store.write()?;
    /// change.update_feature_attributes("town", "house-1", &Attributes::new(&json!({"floors": 2}))?, &["use"])?;
    /// let attributes = change.layer("town")?.feature("house-1")?.attributes()?;
    /// assert_eq!(attributes.as_json(), r#"{"yearOfConstruction":1997,"floors":2}"#);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn update_feature_attributes(
        &mut self,
        layer: &str,
        id: &str,
        changes: &Attributes,
        removed: &[&str],
    ) -> Result<()> {
        let mut members = members_of(self.layer(layer)?.feature(id)?.attributes()?.as_json().as_bytes())?;
        members.retain(|(key, _)| !removed.contains(&key.as_str()));
        for (key, new) in members_of(changes.as_json().as_bytes())? {
            // JSON may have a key twice.
            let mut namesakes = members.iter_mut().filter(|(name, _)| *name == key).peekable();
            match namesakes.peek() {
                Some(_) => namesakes.for_each(|(_, old)| old.clone_from(&new)),
                None => members.push((key, new)),
            }
        }
        self.set_feature_attributes(layer, id, &Attributes::from_json(to_object(&members)))
    }

    fn edit_feature<T>(
        &mut self,
        layer: &str,
        id: &str,
        operation: impl FnOnce(&mut Editor, FeatureNumber) -> Result<T>,
    ) -> Result<T> {
        self.edit(self.writer.catalog.require(layer)?.id, |editor| {
            let number = editor.layer.feature(id)?.number();
            operation(editor, number)
        })
    }

    fn put(&mut self, layer: &str, feature: &NewFeature, target: Target) -> Result<()> {
        let position = self.writer.catalog.layer(layer).map_or(0, |layer| layer.heads.into());
        let name = format!("feature {:?}", feature.id);
        self.apply(|this| {
            let options = ImportOptions::default().layer(layer).completed(name.as_ref())?;
            let staged = stage_made(None, &options, &this.settings, &mut |work, sink| {
                feature.read(position, work, sink)?;
                work.losses().refuse_rounding(true, &name)
            })?;
            this.add_staged(staged, &[name.into()], &options, target).map(drop)
        })
    }
}
