//! Giving back the space of what edits have deleted or replaced, without moving any element.

use super::Editor;
use crate::error::Result;
use crate::spill::{Column, Sorter};
use crate::storage::PageNumber;
use crate::storage::archive::owned;
use crate::storage::box_index::{BoxAppender, BoxEntry, EVERYWHERE};
use crate::storage::feature_page::{HEADS_PER_PAGE, Head};
use crate::storage::id_index;
use crate::storage::text::{self, Extent};

impl Editor<'_> {
    pub fn reclaim(&mut self) -> Result<()> {
        self.blank_unused_text()?;
        if self.record().is_edited {
            self.thin_pages()?;
            self.drop_unused_boxes()?;
            let buckets = id_index::shrink(self.writer, &self.layer.pages, self.layer.budget.per_large_column())?;
            self.record().id_bucket_bits = buckets.bits;
            self.record().id_buckets_split = buckets.split;
        }
        Ok(())
    }

    fn blank_unused_text(&mut self) -> Result<()> {
        let pages = &self.layer.pages;
        let mut used = Sorter::<[u64; 2]>::new(self.layer.budget.per_large_column());
        let mut keep = |extent: Extent| {
            if extent.len > 0 {
                used.push([extent.at, extent.range().end]);
            }
        };
        keep(pages.record.sources);
        for source in pages.sources()? {
            [source.header, source.materials.whole(), source.textures.whole()].into_iter().for_each(&mut keep);
        }
        for feature in self.layer.numbered_features() {
            let Head { links, attributes, members, geometries, .. } = owned(&*feature?.head);
            [links, attributes, members].into_iter().for_each(&mut keep);
            for geometry in geometries {
                let fractions = geometry.fractions.unwrap_or_default();
                [geometry.appearance, geometry.surfaces.whole(), fractions.whole()].into_iter().for_each(&mut keep);
            }
        }
        text::blank_unused(self.writer, pages, used.into_sorted())
    }

    fn thin_pages(&mut self) -> Result<()> {
        let mut has_thinned_pages = false;
        for number in (0..self.record().topology_pages).map(PageNumber) {
            let page = self.layer.pages.topology(number)?;
            has_thinned_pages |= self.writer.thin(self.layer.pages.record.id, &page)?;
        }
        self.record().has_thinned_pages = has_thinned_pages;
        Ok(())
    }

    /// Writes the box index anew, and tells the heads where their entries have gone.
    fn drop_unused_boxes(&mut self) -> Result<()> {
        let (pages, memory) = (self.layer.pages.clone(), self.layer.budget.per_large_column());
        let (mut footprints, mut owners) = (Column::<[f64; 4]>::new(memory), Column::<[u32; 3]>::new(memory));
        for entry in pages.search(EVERYWHERE) {
            let BoxEntry { footprint, feature, page, is_whole_feature } = entry?;
            footprints.push(footprint);
            owners.push([feature, page, is_whole_feature.into()]);
        }
        if owners.len() as u64 == pages.record.box_entries {
            return Ok(());
        }
        let mut tree = BoxAppender::anew(self.writer, pages.record.id)?;
        let mut places = Sorter::<[u64; 2]>::new(memory);
        for (footprint, [feature, page, is_whole]) in footprints.iter().zip(owners.iter()) {
            let place =
                tree.append(self.writer, BoxEntry { footprint, feature, page, is_whole_feature: is_whole == 1 })?;
            if is_whole == 1 {
                places.push([feature.into(), place]);
            }
        }
        self.record().box_entries = tree.finish(self.writer)?;
        let mut places = places.into_sorted().peekable();
        for page in 0..pages.record.heads.div_ceil(HEADS_PER_PAGE) {
            self.writer.change_heads(&pages, page, |heads| {
                for (number, head) in (u64::from(page * HEADS_PER_PAGE)..).zip(heads) {
                    head.box_entry = places.next_if(|[feature, _]| *feature == number).map(|[_, place]| place);
                }
            })?;
        }
        Ok(())
    }
}
