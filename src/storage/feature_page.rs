//! Feature pages: what each object is, and where its topology and its text lie.

use std::sync::Arc;

use rkyv::vec::ArchivedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::archive::{Archivable, Flaw, access, compressed, decompressed, owned};
use super::enums::StoredKind;
use super::file::Shared;
use super::keys::PageKind;
use super::open::{Changeable, Changes};
use super::snapshot::{Page, PageBytes};
use super::text::{Extent, StoredList};
use super::{FeatureNumber, LayerId, LayerPages, Writer};
use crate::error::{Error, Result};
use crate::model::{Geometry, GeometryKind, IdSource, NotFinite, Object, Role, Space, class_of, is_space};

pub(crate) const HEADS_PER_PAGE: u32 = 64;

/// The `source` of an object that a program has made.
pub(crate) const NO_SOURCE: u32 = u32::MAX;

/// An object, or a template.
#[derive(Default, Archive, Serialize, Deserialize)]
pub(crate) struct Head {
    pub id: String,
    /// The id in the file, if it was taken and `id` is another.
    pub original_id: Option<String>,
    pub id_source: IdSource,
    pub kind: String,
    pub is_template: bool,
    /// Nothing else of it is left but its place in its family.
    pub is_deleted: bool,
    /// The index of its file among the layer's sources.
    pub source: u32,
    /// Where its family stands in that file.
    pub offset: u64,
    pub parent_distance: u32,
    pub descendants: u32,
    /// Whether it is a room by its class.
    pub is_space: bool,
    /// Whether it is in a group.
    pub is_member: bool,
    /// Whether `links` names children that are not below it.
    pub has_members: bool,
    /// `[parents, children]` as JSON, or empty.
    pub links: Extent,
    pub attributes: Extent,
    pub members: Extent,
    /// The place of its whole box in the box index.
    pub box_entry: Option<u64>,
    pub geometries: Vec<GeometryHead>,
}

#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct GeometryHead {
    #[rkyv(with = StoredKind)]
    pub kind: GeometryKind,
    pub role: Role,
    pub space: Space,
    pub depth: u8,
    pub not_finite: Vec<NotFinite>,
    pub lod: Option<String>,
    /// The feature number of an instance's template.
    pub template: Option<u32>,
    pub joined_by_index: bool,
    pub has_plain_semantics: bool,
    /// It is patch `patch` of `first_page`; or, on several pages, the only patch of each.
    pub first_page: u32,
    pub pages: u32,
    pub patch: u16,
    /// Further pages, which hold nothing but what edits have added to it.
    pub overflow_pages: Vec<u32>,
    /// Whether its faces or its points differ from its packed records.
    pub is_edited: bool,
    /// Whether it is known that the faces at each vertex form one closed fan.
    pub is_manifold: bool,
    pub surfaces: StoredList,
    pub appearance: Extent,
    pub fractions: Option<StoredList>,
}

// As `storage-format.md` has them.
const _: () = assert!(size_of::<ArchivedHead>() == 116 && size_of::<ArchivedGeometryHead>() == 109);

impl Head {
    /// The head of an object, without its geometries and its texts.
    pub fn of(object: &Object) -> Self {
        let Object { id_source, parent_distance, descendants, is_member, has_members, .. } = *object;
        let (id, kind) = (object.id.clone(), object.kind.clone());
        let is_space = is_space(&class_of(&kind, &object.members));
        Self { id, id_source, kind, is_space, parent_distance, descendants, is_member, has_members, ..Self::default() }
    }
}

impl GeometryHead {
    /// The head of a geometry, without its pages and its texts.
    pub fn of(geometry: &mut Geometry) -> Self {
        let Geometry { kind, role, space, depth, template, joined_by_index, has_plain_semantics, .. } = *geometry;
        let (lod, not_finite) = (geometry.lod.take(), std::mem::take(&mut geometry.not_finite));
        let (surfaces, appearance) = Default::default();
        Self {
            kind,
            role,
            space,
            depth,
            not_finite,
            lod,
            template,
            joined_by_index,
            has_plain_semantics,
            first_page: 0,
            pages: 0,
            patch: 0,
            overflow_pages: Vec::new(),
            is_edited: false,
            is_manifold: false,
            surfaces,
            appearance,
            fractions: None,
        }
    }
}

type Heads<'a> = &'a [ArchivedHead];

self_cell::self_cell!(
    pub(crate) struct FeaturePage {
        owner: Vec<u8>,
        #[covariant]
        dependent: Heads,
    }
);

impl FeaturePage {
    fn of_archive(archive: Vec<u8>) -> Result<Self, Flaw> {
        Self::try_new(archive, |archive| Ok(access::<ArchivedVec<ArchivedHead>>(archive)?.as_slice()))
    }

    fn of(heads: &Vec<Head>) -> Result<Arc<Self>> {
        let mut archive = Vec::new();
        heads.archive_into(&mut archive);
        Self::of_archive(archive).map(Arc::new).map_err(Error::argument)
    }
}

impl Page for FeaturePage {
    const KIND: PageKind = PageKind::Feature;

    fn load(bytes: PageBytes, _: u32) -> Result<Self, Flaw> {
        Self::of_archive(decompressed(&bytes)?)
    }

    fn extra_bytes(&self) -> usize {
        self.borrow_owner().capacity()
    }
}

impl Changeable for FeaturePage {
    fn copy(&self) -> Result<Self, Flaw> {
        Self::of_archive(self.borrow_owner().clone())
    }

    fn store(&self, changes: &mut Changes, shared: &Shared, key: u64) -> Result<()> {
        changes.write(shared, key, |bytes| bytes.extend(compressed(self.borrow_owner())))
    }

    fn bytes(&self) -> usize {
        self.extra_bytes()
    }
}

/// A head, with its page pinned.
#[derive(Clone)]
pub(crate) struct PinnedHead {
    page: Arc<FeaturePage>,
    number: FeatureNumber,
}

impl PinnedHead {
    pub fn number(&self) -> FeatureNumber {
        self.number
    }

    /// Another head, if it is on the same page and needs no check: it has no parent and no parts.
    #[inline]
    pub fn on_same_page(self, number: FeatureNumber) -> Option<Self> {
        let head = self.page.borrow_dependent().get((number.0 % HEADS_PER_PAGE) as usize)?;
        let is_alone = head.parent_distance == 0 && head.descendants == 0;
        (is_alone && number.0 / HEADS_PER_PAGE == self.number.0 / HEADS_PER_PAGE).then_some(Self { number, ..self })
    }
}

impl std::ops::Deref for PinnedHead {
    type Target = ArchivedHead;

    fn deref(&self) -> &ArchivedHead {
        &self.page.borrow_dependent()[(self.number.0 % HEADS_PER_PAGE) as usize]
    }
}

impl LayerPages {
    pub fn head(&self, number: FeatureNumber) -> Result<PinnedHead> {
        let page = self.get::<FeaturePage>(number.0 / HEADS_PER_PAGE)?;
        match page.borrow_dependent().get((number.0 % HEADS_PER_PAGE) as usize) {
            Some(head)
                if head.parent_distance <= number.0
                    && head.descendants < self.record.heads.saturating_sub(number.0) =>
            {
                Ok(PinnedHead { page, number })
            }
            _ => Err(self.damaged(format!("feature {} is missing, or its family is", number.0))),
        }
    }
}

impl Writer {
    pub fn change_head(
        &mut self,
        pages: &LayerPages,
        number: FeatureNumber,
        change: impl FnOnce(&mut Head),
    ) -> Result<()> {
        pages.head(number)?;
        self.change_heads(pages, number.0 / HEADS_PER_PAGE, |heads| {
            change(&mut heads[(number.0 % HEADS_PER_PAGE) as usize])
        })
    }

    /// The same for all heads of a feature page.
    pub fn change_heads(&mut self, pages: &LayerPages, page: u32, change: impl FnOnce(&mut [Head])) -> Result<()> {
        let mut heads: Vec<Head> = pages.get::<FeaturePage>(page)?.borrow_dependent().iter().map(owned).collect();
        change(&mut heads);
        self.hold(pages.record.id, page, FeaturePage::of(&heads)?)
    }
}

/// Adds heads to the end of a layer.
pub(crate) struct HeadAppender {
    layer: LayerId,
    count: u32,
    last_page: Vec<Head>,
}

impl HeadAppender {
    pub fn new(before: &LayerPages) -> Result<Self> {
        let count = before.record.heads;
        let kept =
            (count - count % HEADS_PER_PAGE..count).map(|number| Ok(owned(&*before.head(FeatureNumber(number))?)));
        Ok(Self { layer: before.record.id, count, last_page: kept.collect::<Result<_>>()? })
    }

    pub fn next_number(&self) -> FeatureNumber {
        FeatureNumber(self.count)
    }

    pub fn append(&mut self, writer: &mut Writer, head: Head) -> Result<()> {
        let too_many = || Error::argument(format!("a layer holds at most {} objects", u32::MAX));
        self.count = self.count.checked_add(1).ok_or_else(too_many)?;
        self.last_page.push(head);
        if self.count.is_multiple_of(HEADS_PER_PAGE) {
            let mut archive = Vec::new();
            std::mem::take(&mut self.last_page).archive_into(&mut archive);
            let number = self.count / HEADS_PER_PAGE - 1;
            writer.put_with::<FeaturePage>(self.layer, number, move |bytes| bytes.extend(compressed(&archive)))?;
        }
        Ok(())
    }

    /// Returns the count of heads.
    pub fn finish(self, writer: &mut Writer) -> Result<u32> {
        if !self.last_page.is_empty() {
            writer.hold(self.layer, self.count / HEADS_PER_PAGE, FeaturePage::of(&self.last_page)?)?;
        }
        Ok(self.count)
    }
}
