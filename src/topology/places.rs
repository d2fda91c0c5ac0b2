//! What a question about one place reads of a layer: its box index, and the pages of its large geometries.

use super::{Face, FaceAt, FaceId, Geometry, Layer};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{Bounds, InstanceReach, Ruler, Space};
use crate::storage::PageNumber;
use crate::storage::amendments::{Kind, Place};
pub(crate) use crate::storage::box_index::{Below, Footprint, NodeAt};

/// A geometry of up to this many pages is read whole in a few milliseconds.
const MOST_READ_WHOLE: u32 = 4;

impl Layer {
    pub(crate) fn ruler(&self) -> Ruler {
        Ruler::of(self.crs(), self.bounds())
    }

    pub(crate) fn box_root(&self) -> Option<NodeAt> {
        self.pages.box_root()
    }

    pub(crate) fn box_node(&self, node: NodeAt) -> Result<Vec<(Footprint, Below)>> {
        self.pages.box_node(node)
    }

    /// The objects and the pages whose boxes meet one. A page may come twice.
    pub(crate) fn boxes_meeting(&self, footprint: Footprint) -> impl Iterator<Item = Result<Below>> {
        self.pages.search(footprint).map(|entry| entry.map(Below::of_leaf))
    }

    /// How far along each axis a point of an instance may be from its anchor. It reads the templates.
    pub(crate) fn instance_reach(&self) -> Result<[f64; 3]> {
        if self.counts().templates == 0 {
            return Ok([0.0; 3]);
        }
        let mut all = None;
        for number in self.template_numbers()? {
            all = Bounds::union(all, self.feature_at(number)?.own_bounds()?);
        }
        let [low, high] = all.map_or([[0.0; 3]; 2], |all| [all.min.to_f64(), all.max.to_f64()]);
        let matrices = self.pages.record.instance_reach.map_or_else(|| self.read_all_matrices(), Ok)?;
        Ok(matrices.along_axes([0, 1, 2].map(|axis| low[axis].abs().max(high[axis].abs()))))
    }

    fn read_all_matrices(&self) -> Result<InstanceReach> {
        let mut reach = InstanceReach::default();
        for feature in self.features() {
            for geometry in feature?.geometries() {
                let matrix = geometry.matrix()?.map(|matrix| InstanceReach::of_matrix(matrix.map(Decimal::to_f64)));
                reach = reach.union(matrix.unwrap_or_default());
            }
        }
        Ok(reach)
    }
}

impl<'a> Geometry<'a> {
    /// Whether it has faces in space, on so many pages that it is worth reading only some.
    pub(crate) fn has_many_pages(&self) -> bool {
        self.head().pages > MOST_READ_WHOLE && self.kind().has_faces() && self.space() == Space::Solid
    }

    /// Whether the box index has, for each of its pages, a box around the faces that start there.
    pub(crate) fn has_face_boxes(&self) -> bool {
        self.feature().layer.pages.record.has_face_boxes || self.head().is_manifold
    }

    /// With those that edits have added.
    pub(crate) fn page_numbers(&self) -> impl Iterator<Item = u32> {
        let (head, first) = (self.head(), self.head().first_page.to_native());
        (first..first.saturating_add(head.pages.to_native()))
            .chain(head.overflow_pages.iter().map(|page| page.to_native()))
    }

    pub(crate) fn has_page(&self, page: u32) -> bool {
        let head = self.head();
        page.wrapping_sub(head.first_page.to_native()) < head.pages.to_native()
            || head.overflow_pages.contains(&page.into())
    }

    /// The faces that start on one of its several pages.
    pub(crate) fn faces_on(&self, page: u32) -> Result<impl Iterator<Item = Face<'a>> + use<'a>> {
        let patch = self.feature().layer.patch(PageNumber(page), 0)?;
        if !patch.pin.page.has_patch(0) {
            return Err(self.feature().layer.damaged(format!("page {page} lacks a geometry")));
        }
        Ok(patch.slots(Kind::Face).map(move |slot| patch.face(slot)))
    }
}

impl FaceId {
    /// Where its face is, if that is of this layer.
    pub(crate) fn place_in(self, layer: &Layer) -> Option<FaceAt> {
        (self.0.layer == layer.pages.record.id).then_some(FaceAt(Place { page: self.0.page, slot: self.0.slot }))
    }
}
