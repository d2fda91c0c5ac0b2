//! What the terrain analysis reads and writes of stored things, beside their handles.

use super::edit::Editor;
use super::{Feature, VertexAt};
use crate::error::Result;
use crate::model::IdSource;
use crate::spill::TextList;
use crate::storage::amendments::Place;
use crate::storage::archive::owned;
use crate::storage::text::TextAppender;

impl Feature<'_> {
    /// Whether its file gave it no id, so that it has its position there for one.
    pub(crate) fn is_named_by_position(&self) -> bool {
        owned::<IdSource>(&self.head.id_source) == IdSource::Position
    }
}

impl VertexAt {
    /// A number to keep it by in a column. These ascend with the pages.
    pub(crate) fn to_key(self) -> u64 {
        u64::from(self.0.page) << 16 | u64::from(self.0.slot)
    }

    pub(crate) fn from_key(key: u64) -> Self {
        Self(Place { page: (key >> 16) as u32, slot: key as u16 })
    }
}

impl Editor<'_> {
    /// Replaces the semantic surfaces of the geometry in focus.
    pub fn set_surfaces(&mut self, surfaces: &TextList) -> Result<()> {
        let mut text = TextAppender::new(&self.layer.pages)?;
        let list = text.append_list(self.writer, surfaces)?;
        self.record().text_bytes = text.finish(self.writer)?;
        self.change_geometry_head(|head| head.surfaces = list)
    }
}
