//! The geometries of a feature.

use std::fmt;

use super::iterate::try_flat_map;
use super::pinned::{Pinned, PinnedPatch};
use super::{Cell, Face, Feature, Vertex};
use crate::error::Result;
use crate::exact::Decimal;
use crate::exact::RationalPoint;
use crate::model::{Attributes, Bounds, GeometryKind, Placement, Point, Role, Space, fraction};
use crate::spill::{MemoryBudget, TextList};
use crate::storage::amendments::Kind;
use crate::storage::archive::owned;
use crate::storage::feature_page::ArchivedGeometryHead;
use crate::storage::text::StoredList;
use crate::storage::{FeatureNumber, PageNumber};

/// One representation of a feature, at one level of detail.
///
/// ```
/// # use topostore::{GeometryKind, Store};
/// # let store = Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let solid = town.feature("house-1")?.geometries().next().unwrap();
/// assert_eq!((solid.kind(), solid.lod()), (GeometryKind::Solid, Some("2")));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone)]
pub struct Geometry<'a> {
    pub(super) feature: Feature<'a>,
    pub(super) index: usize,
}

impl<'a> Geometry<'a> {
    pub(super) fn of_patch(patch: &PinnedPatch<'a>) -> Result<Self> {
        let (layer, record) = (patch.pin.layer, &patch.pin.columns().patches[patch.index]);
        let feature = layer.feature_at(FeatureNumber(record.feature.into()))?;
        let index = record.geometry.to_native() as usize;
        if index >= feature.head.geometries.len() {
            return Err(layer.pages.damaged(format!("feature {:?} lacks geometry {index}", feature.id())));
        }
        Ok(Self { feature, index })
    }

    /// The feature that has it. For a template, that is a feature without an id or attributes.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let house = town.feature("house-1")?.cells().next().unwrap()?;
    /// let solid = house.geometry()?.unwrap();
    /// assert_eq!(solid.feature().id(), "house-1");
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn feature(&self) -> &Feature<'a> {
        &self.feature
    }

    /// Its type.
    ///
    /// ```
    /// # use topostore::{GeometryKind, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert_eq!(town.feature("terrace-1")?.geometries().next().unwrap().kind(), GeometryKind::CompositeSolid);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn kind(&self) -> GeometryKind {
        self.head().kind.get()
    }

    /// Its level of detail, such as `"2.2"`.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// assert!(town.feature("house-1")?.geometries().any(|geometry| geometry.lod() == Some("2")));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn lod(&self) -> Option<&str> {
        self.head().lod.as_deref()
    }

    /// The higher level of detail is the finer, and within one, solids are.
    pub(crate) fn fineness(&self) -> (Option<Decimal>, bool) {
        (self.lod().and_then(|lod| lod.trim().parse().ok()), self.kind().has_shells())
    }

    /// Its solids, or for a surface its one cell. Points, lines and instances have none.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let homes = town.feature("terrace-1")?.geometries().next().unwrap();
    /// assert_eq!(homes.cells().count(), 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn cells(&self) -> impl Iterator<Item = Result<Cell<'a>>> + use<'a> {
        try_flat_map(self.patches(), Cell::all_in)
    }

    /// Its vertices. An instance has one: the point where its template is placed.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let solid = town.feature("house-1")?.geometries().next().unwrap();
    /// assert_eq!(solid.vertices().count(), 10);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn vertices(&self) -> impl Iterator<Item = Result<Vertex<'a>>> + use<'a> {
        try_flat_map(self.patches(), |patch| patch.slots(Kind::Vertex).map(move |slot| Ok(patch.vertex(slot))))
    }

    /// The box around its [vertices](Self::vertices).
    ///
    /// ```
    /// # use topostore::{Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let solid = town.feature("house-1")?.geometries().next().unwrap();
    /// assert_eq!(solid.bounds()?.unwrap().min, Point::new([155_000, 463_000, 0]));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn bounds(&self) -> Result<Option<Bounds>> {
        self.patches().try_fold(None, |bounds, patch| {
            let patch = patch?;
            let pin = &patch.pin;
            let index = patch.index;
            let columns = patch.pin.columns();
            if pin.page.amendments().is_none() {
                return Ok(Bounds::union(
                    bounds,
                    columns.frame(index).bounds(columns.points(index, patch.packed(Kind::Vertex))),
                ));
            }
            let points = patch.slots(Kind::Vertex).map(|slot| Vertex { pin: pin.clone(), slot }.point());
            Ok(points.map(|point| Some(Bounds::of(point))).fold(bounds, Bounds::union))
        })
    }

    /// The template of an instance, which is stored once, in its own coordinates.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let tree = town.feature("tree-1")?.geometries().next().unwrap();
    /// assert_eq!(tree.vertices().count(), 1);
    /// assert!(tree.template()?.unwrap().vertices().count() > 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn template(&self) -> Result<Option<Self>> {
        let Some(number) = self.head().template.as_ref() else { return Ok(None) };
        let layer = self.feature.layer;
        let template = layer.feature_at(FeatureNumber(number.into()))?.all_geometries().next();
        template.ok_or_else(|| layer.pages.damaged("a template is missing")).map(Some)
    }

    /// The matrix of an instance, in four rows of four. A point of its [template](Self::template) is multiplied by
    /// that, and then added to the instance's one [vertex](Self::vertices).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let tree = town.feature("tree-1")?.geometries().next().unwrap();
    /// assert_eq!(tree.matrix()?.unwrap()[15], 1.into());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn matrix(&self) -> Result<Option<[Decimal; 16]>> {
        self.head().template.is_some().then(|| Ok(self.appearance::<Placement>()?.matrix)).transpose()
    }

    /// How an instance places its template.
    pub(crate) fn placement(&self) -> Result<Placement> {
        let pages = &self.feature.layer.pages;
        let anchor = self.bounds()?.ok_or_else(|| pages.damaged("an instance has no point"))?.min;
        Ok(Placement { anchor, ..pages.json(owned(&self.head().appearance))? })
    }

    /// See [`crate::model::Geometry::fractions`].
    pub(crate) fn fractions(&self, memory: MemoryBudget) -> Result<Option<TextList>> {
        let Some(list) = self.head().fractions.as_ref() else { return Ok(None) };
        let mut texts = TextList::new(memory);
        self.feature.layer.pages.read_list(owned(list), &mut texts).map(|()| Some(texts))
    }

    /// What one of its points is rounded from, if anything.
    pub(crate) fn fraction_at(&self, point: Point) -> Result<Option<RationalPoint>> {
        let (pages, key) = (&self.feature.layer.pages, fraction::key(point));
        let list: StoredList = self.head().fractions.as_ref().map(owned).unwrap_or_default();
        let mut range = 0..list.count;
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            let text = pages.bytes(pages.list_item(list, middle)?)?;
            if text.starts_with(key.as_bytes()) {
                return fraction::parse(&text).ok_or_else(|| pages.damaged("a fraction is malformed")).map(Some);
            }
            range = if text.as_slice() < key.as_bytes() { middle + 1..range.end } else { range.start..middle };
        }
        Ok(None)
    }

    /// Its place among the geometries of its feature.
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    pub(crate) fn head(&self) -> &ArchivedGeometryHead {
        &self.feature.head.geometries[self.index]
    }

    pub(crate) fn space(&self) -> Space {
        owned(&self.head().space)
    }

    pub(crate) fn role(&self) -> Role {
        owned(&self.head().role)
    }

    pub(crate) fn surfaces(&self) -> StoredList {
        owned(&self.head().surfaces)
    }

    /// The semantic surface with this index.
    pub(crate) fn surface(&self, label: u32) -> Result<Attributes> {
        let pages = &self.feature.layer.pages;
        if pages.record.is_mended && label >= self.surfaces().count {
            return self.feature.layer.added_label(label).map(Attributes::from_json);
        }
        pages.string(pages.list_item(self.surfaces(), label)?).map(Attributes::from_json)
    }

    pub(crate) fn surface_type(&self, label: u32) -> Result<Option<String>> {
        Ok(self.surface(label)?.get("type").ok().flatten())
    }

    /// Its faces, page by page.
    pub(crate) fn faces(&self) -> impl Iterator<Item = Result<Face<'a>>> + use<'a> {
        try_flat_map(self.patches(), |patch| patch.slots(Kind::Face).map(move |slot| Ok(patch.face(slot))))
    }

    pub(crate) fn patches(&self) -> impl Iterator<Item = Result<PinnedPatch<'a>>> + use<'a> {
        let (layer, head) = (self.feature.layer, self.head());
        let (first, patch) = (head.first_page.to_native(), usize::from(head.patch.to_native()));
        let owner = (self.feature.number().0, self.index as u32);
        let overflow_pages = owned::<Vec<u32>>(&head.overflow_pages);
        let packed = (0..head.pages.to_native()).map(move |distance| (first.wrapping_add(distance), patch));
        packed.chain(overflow_pages.into_iter().map(|page| (page, 0))).map(move |(page, index)| {
            let pin = Pinned::load(layer, PageNumber(page))?;
            match pin.columns().patches.get(index).filter(|_| pin.page.has_patch(index)) {
                Some(patch) if (patch.feature.into(), patch.geometry.into()) == owner => Ok(PinnedPatch { pin, index }),
                _ => Err(layer
                    .pages
                    .damaged(format!("page {} lacks a geometry of feature {}", pin.page.number.0, owner.0))),
            }
        })
    }
}

impl fmt::Debug for Geometry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of {:?}", self.kind(), self.index, self.feature)
    }
}
