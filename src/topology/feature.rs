//! Features and their parts.

use std::ops::Range;

use serde_json::value::RawValue;

use super::iterate::{fallible, try_filter_map, try_flat_map};
use super::{Cell, Geometry, Layer};
use crate::error::Result;
use crate::model::{Attributes, Bounds, Frame, GeometryKind, Object, Role, class_of, same_value};
use crate::storage::archive::owned;
use crate::storage::feature_page::{NO_SOURCE, PinnedHead};
use crate::storage::{FeatureNumber, PageNumber};

/// An object of a layer: a building, a part of one, a road, a group.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let hall = town.feature("hall-1")?;
/// assert_eq!((hall.kind(), hall.children().count()), ("Building", 2));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Feature<'a> {
    pub(crate) layer: &'a Layer,
    pub(crate) head: PinnedHead,
}

impl<'a> Feature<'a> {
    /// Its id, which no other feature of the layer has.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// assert_eq!(office.feature("Office 1.3")?.id(), "office-1-3");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id(&self) -> &str {
        &self.head.id
    }

    /// Its type in the format that it first came from.
    pub(crate) fn class(&self) -> Result<String> {
        Ok(class_of(self.kind(), &self.layer.pages.bytes(owned(&self.head.members))?).into())
    }

    /// Whether its attribute `key` is `value`. Numbers compare by value. The key `type` also matches
    /// its [`kind`](Self::kind).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let house = town.feature("house-1")?;
    /// assert!(house.has_attribute("use", "home")? && house.has_attribute("yearOfConstruction", "1997.0")?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn has_attribute(&self, key: &str, value: &str) -> Result<bool> {
        Ok(match self.attributes()?.get::<Box<RawValue>>(key)? {
            _ if key == "type" && self.kind() == value => true,
            Some(json) => serde_json::from_str::<String>(json.get())
                .map_or_else(|_| same_value(json.get(), value), |text| text == value),
            None => false,
        })
    }

    /// Its id in its file. That differs from [`id`](Self::id) if it was taken: the second `a` is
    /// stored as `a~2`.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// store.import(&["samples/parcels.geojson"], &ImportOptions::default())?; // For the second time.
    /// assert_eq!(store.read()?.layer("parcels")?.feature("p1~2")?.original_id(), "p1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn original_id(&self) -> &str {
        self.head.original_id.as_deref().unwrap_or(self.id())
    }

    /// Its type, such as `"Building"`.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("hall-1-tower")?.kind(), "BuildingPart");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kind(&self) -> &str {
        &self.head.kind
    }

    /// Its attributes. They lie apart from the topology, and are read only by this call.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("house-1")?.attributes()?.get("yearOfConstruction")?, Some(1997));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn attributes(&self) -> Result<Attributes> {
        self.layer.pages.string(owned(&self.head.attributes)).map(Attributes::from_json)
    }

    /// The feature that it is a part of; of several, the first. A group is no parent.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("hall-1-tower")?.parent()?.unwrap().id(), "hall-1");
    /// assert!(town.feature("hall-1")?.parent()?.is_none());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn parent(&self) -> Result<Option<Self>> {
        let distance = self.head.parent_distance.to_native();
        (distance > 0).then(|| self.layer.feature_at(FeatureNumber(self.number().0 - distance))).transpose()
    }

    /// The features whose [`parent`](Self::parent) it is.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let parts = town.feature("hall-1")?.children().collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!([parts[0].id(), parts[1].id()], ["hall-1-nave", "hall-1-tower"]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn children(&self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        let layer = self.layer;
        let mut rest = self.subtree();
        rest.start += 1;
        fallible(move || {
            let Some(child) = layer.features_at(rest.clone()).next().transpose()? else { return Ok(None) };
            rest.start = child.subtree().end;
            Ok(Some(child))
        })
    }

    /// The members of a group; for other features, children that have another [`parent`](Self::parent).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # let json = r#"{"type": "CityJSON", "version": "2.0", "vertices": [],
    /// #     "transform": {"scale": [1, 1, 1], "translate": [0, 0, 0]}, "CityObjects": {
    /// #     "campus": {"type": "CityObjectGroup", "children": ["library"]},
    /// #     "library": {"type": "Building", "parents": ["campus"]}}}"#;
    /// # store.import_from(json.as_bytes(), "city.city.json", &Default::default())?;
    /// # let city = store.read()?.layer("city")?;
    /// let group = city.feature("campus")?;
    /// assert_eq!(group.members().next().unwrap()?.id(), "library");
    /// assert_eq!(group.children().count(), 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn members(&self) -> impl Iterator<Item = Result<Self>> + use<'a> {
        let (layer, family) = (self.layer, self.subtree());
        let ids = try_flat_map(self.head.has_members.then(|| self.relatives()).into_iter(), |[_, ids]| {
            ids.into_iter().flatten().map(Ok)
        });
        try_filter_map(ids, move |id| Ok(layer.find_feature(&id)?.filter(|child| !family.contains(&child.number().0))))
    }

    /// Its own geometries, in the order of its file.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("house-1")?.geometries().count(), 1);
    /// assert_eq!(town.feature("hall-1")?.geometries().count(), 0); // Its parts have them.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn geometries(&self) -> impl Iterator<Item = Geometry<'a>> + use<'a> {
        self.all_geometries().filter(|geometry| geometry.role() == Role::Shape)
    }

    /// The cells of its geometries and of those of all features below it, at every level of detail.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("terrace-1")?.cells().count(), 3);
    /// assert_eq!(town.feature("hall-1")?.cells().count(), 2); // Those of its parts.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cells(&self) -> impl Iterator<Item = Result<Cell<'a>>> + use<'a> {
        try_flat_map(self.geometries_below(), |geometry| geometry.cells())
    }

    /// The box around its geometries and those of all features below it.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let bounds = town.feature("house-1")?.bounds()?.unwrap();
    /// assert_eq!(bounds.max.to_f64(), [155_010.7, 463_008.2, 8.4]);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn bounds(&self) -> Result<Option<Bounds>> {
        self.geometries_below().try_fold(None, |bounds, geometry| Ok(Bounds::union(bounds, geometry?.bounds()?)))
    }

    pub(crate) fn own_bounds(&self) -> Result<Option<Bounds>> {
        self.geometries().try_fold(None, |bounds, geometry| Ok(Bounds::union(bounds, geometry.bounds()?)))
    }

    /// The feature that its file means by an id. Where several files have that, later ones got a suffix.
    ///
    /// It tries `id`, `id~2`, `id~3` and so on for one of its own file, and else takes `id`. Deletions leave gaps in
    /// that row. Each earlier file may have taken a place in it, so only a gap past that many ends the search.
    pub(crate) fn named(&self, id: &str) -> Result<Option<Self>> {
        let earlier_files = match self.head.source.to_native() {
            NO_SOURCE => 0,
            source => u64::from(source.min(self.layer.head_count())),
        };
        let first = self.layer.find_feature(id)?;
        let mut found = first.clone();
        for suffix in 2.. {
            match found {
                Some(other) if other.head.source == self.head.source => return Ok(Some(other)),
                None if suffix > earlier_files + 1 => break,
                _ => found = self.layer.find_feature(&format!("{id}~{suffix}"))?,
            }
        }
        Ok(first)
    }

    /// Its file, and where its family stands there.
    pub(crate) fn place_in_input(&self) -> (u32, u64) {
        (self.head.source.into(), self.head.offset.into())
    }

    /// The same as one number, which keeps the order of the input in a layer that is made of this one.
    pub(crate) fn rank_in_input(&self) -> u64 {
        /// How many bits of a feature's place are for its offset in its file.
        const OFFSET_BITS: u32 = 44;
        let (file, offset) = self.place_in_input();
        u64::from(file) << OFFSET_BITS | offset
    }

    /// All of it but its geometries.
    pub(crate) fn to_object(&self) -> Result<Object> {
        let (pages, [parents, children]) = (&self.layer.pages, self.relatives()?);
        let attributes = pages.bytes(owned(&self.head.attributes))?;
        let members = pages.bytes(owned(&self.head.members))?;
        let id = self.id().into();
        let id_source = owned(&self.head.id_source);
        let kind = self.kind().into();
        Ok(Object { id, id_source, kind, parents, children, attributes, members, ..Object::default() })
    }

    /// If it is nothing but a finite point, a frame whose origin is that point.
    pub(crate) fn lone_point(&self) -> Result<Option<Frame>> {
        let [head] = self.head.geometries.as_slice() else { return Ok(None) };
        if head.kind.get() != GeometryKind::Point || !head.not_finite.is_empty() || head.is_edited {
            return Ok(None);
        }
        let page = self.layer.pages.topology(PageNumber(head.first_page.into()))?;
        let (columns, patch) = (page.columns(), usize::from(head.patch.to_native()));
        Ok((patch < columns.patches.len() && columns.vertices_of(patch).len() == 1).then(|| columns.frame(patch)))
    }

    /// The ids of its parents and of its children, as its file lists them.
    pub(crate) fn relatives(&self) -> Result<[Option<Vec<String>>; 2]> {
        if self.head.links.len == 0 { Ok([None, None]) } else { self.layer.pages.json(owned(&self.head.links)) }
    }

    pub(crate) fn number(&self) -> FeatureNumber {
        self.head.number()
    }

    /// Its own number, and those of all features below it.
    pub(crate) fn subtree(&self) -> Range<u32> {
        self.number().0..self.number().0 + 1 + self.head.descendants.to_native()
    }

    /// By its [index](Geometry::index).
    pub(crate) fn geometry_at(&self, index: usize) -> Result<Geometry<'a>> {
        self.all_geometries().nth(index).ok_or_else(|| self.layer.damaged("a geometry is missing"))
    }

    /// With the locations of its addresses.
    pub(crate) fn all_geometries(&self) -> impl Iterator<Item = Geometry<'a>> + use<'a> {
        let feature = self.clone();
        (0..self.head.geometries.len()).map(move |index| Geometry { feature: feature.clone(), index })
    }

    fn geometries_below(&self) -> impl Iterator<Item = Result<Geometry<'a>>> + use<'a> {
        try_flat_map(self.layer.features_at(self.subtree()), |feature| feature.geometries().map(Ok))
    }
}

/// Features are equal if they have one id in one layer of one open store.
impl PartialEq for Feature<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id() && self.layer.pages.is_of_same_layer(&other.layer.pages)
    }
}

impl Eq for Feature<'_> {}

impl std::fmt::Debug for Feature<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.id().fmt(f)
    }
}
