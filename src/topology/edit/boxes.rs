//! Keeping the box index, the bounds and the lattice true while vertices come, go and move.
//!
//! A feature's box stays exact. That of one of its pages only grows, and holds all faces that start there.

use super::Editor;
use crate::error::Result;
use crate::model::{Bounds, Lattice, Point};
use crate::storage::FeatureNumber;
use crate::storage::amendments::FaceAt;
use crate::storage::box_index::{self, BoxAppender, BoxEntry, Footprint, NO_PAGE, NOWHERE};

use crate::topology::Face;
use crate::topology::decomposed::footprint;

impl Editor<'_> {
    pub(super) fn gain_point(&mut self, point: Point) -> Result<()> {
        let record = self.record();
        record.bounds = Bounds::union(record.bounds, Some(Bounds::of(point)));
        let spacing = record.lattice.as_ref().map_or([1.into(); 3], |lattice| lattice.spacing);
        record.lattice = Lattice::merge(record.lattice.take(), Some(Lattice { anchor: point, spacing }));
        let Some(place) = self.focus.whole_box else {
            let place = Some(self.append_box(NO_PAGE, footprint(point))?);
            self.focus.whole_box = place;
            let feature = FeatureNumber(self.focus.feature);
            return self.writer.change_head(&self.layer.pages, feature, |head| head.box_entry = place);
        };
        self.grow_box(place, footprint(point))
    }

    /// Notes that a vertex leaves a point, for good or for another.
    pub(super) fn lose_point(&mut self, point: Point, instead: Option<Point>) -> Result<()> {
        let changes = |axis: &usize| instead.is_none_or(|instead| instead.0[*axis] != point.0[*axis]);
        if let Some(Bounds { min, max }) = self.record().bounds {
            self.may_have_shrunk |=
                (0..3).filter(changes).any(|axis| [min.0[axis], max.0[axis]].contains(&point.0[axis]));
        }
        if let Some(place) = self.focus.whole_box {
            let (whole, lost) = (self.layer.pages.box_entry(place)?.footprint, footprint(point));
            self.focus.may_have_shrunk |=
                (0..2).filter(changes).any(|axis| [whole[axis], whole[axis + 2]].contains(&lost[axis]));
        }
        Ok(())
    }

    /// Says that a face has new points. Its record is amended, so that nobody trusts its packed ones.
    pub(super) fn cover(&mut self, face: FaceAt) -> Result<()> {
        let handle = Face::at(&self.layer, face)?;
        let mut points = handle.half_edges().map(|edge| Ok(footprint(edge?.vertex()?.point())));
        let all =
            points.try_fold(NOWHERE, |all, corner: Result<_>| corner.map(|corner| box_index::union(all, corner)))?;
        let record = handle.to_record()?;
        drop((points, handle));
        record.map_or(Ok(()), |record| self.set(face, record))?;
        let page = face.0.page;
        let place = match self.page_box(page, all)? {
            Some(place) => place,
            None => self.append_box(page, all)?,
        };
        self.focus.page_boxes.insert(page, place);
        self.grow_box(place, all)
    }

    /// Makes the box of the feature in focus exact again.
    pub fn settle_boxes(&mut self) -> Result<()> {
        let has_shrunk = std::mem::take(&mut self.focus.may_have_shrunk);
        let Some(place) = self.focus.whole_box.filter(|_| has_shrunk) else { return Ok(()) };
        let bounds = self.layer.feature_at(FeatureNumber(self.focus.feature))?.own_bounds()?;
        let footprint = bounds.map_or(NOWHERE, |bounds| bounds.footprint().to_f64());
        box_index::set(self.writer, &self.layer.pages, place, footprint)
    }

    /// Makes the layer's bounds exact again. This reads all of it only if they have shrunk: it starts with what lies
    /// on their four sides, and stops as soon as it has met all six.
    pub fn settle_bounds(&mut self) -> Result<()> {
        let (layer, old) = (&self.layer, self.layer.bounds());
        let sides = old.into_iter().flat_map(|old| {
            let [x0, y0, x1, y1] = old.footprint().to_f64();
            [[x0, y0, x0, y1], [x1, y0, x1, y1], [x0, y0, x1, y0], [x0, y1, x1, y1]]
        });
        let outermost = sides.filter_map(|side| layer.pages.search(side).next());
        let mut bounds = None;
        for feature in outermost.map(|entry| layer.feature_at(FeatureNumber(entry?.feature))).chain(layer.features()) {
            bounds = Bounds::union(bounds, feature?.own_bounds()?);
            if bounds.is_some() && bounds == old {
                break;
            }
        }
        self.record().bounds = bounds;
        Ok(())
    }

    /// Takes an object out of the index.
    pub(super) fn drop_boxes(&mut self, feature: FeatureNumber, whole: Option<u64>, is_edited: bool) -> Result<()> {
        let Some(whole) = whole else { return Ok(()) };
        let entry = self.layer.pages.box_entry(whole)?;
        let mut places = vec![whole];
        if entry.page == NO_PAGE || is_edited {
            let mut search = self.layer.pages.search(entry.footprint);
            while let Some(other) = search.next().transpose()? {
                places.extend((other.feature == feature.0).then(|| search.place()));
            }
        }
        places.into_iter().try_for_each(|place| box_index::set(self.writer, &self.layer.pages, place, NOWHERE))
    }

    /// An entry of the feature in focus for a page. One that does not meet `near` is not worth growing.
    fn page_box(&self, page: u32, near: Footprint) -> Result<Option<u64>> {
        if let Some(known) = self.focus.page_boxes.get(&page) {
            return Ok(Some(*known));
        }
        let mut search = self.layer.pages.search(near);
        while let Some(entry) = search.next().transpose()? {
            if (entry.feature, entry.page) == (self.focus.feature, page) {
                return Ok(Some(search.place()));
            }
        }
        Ok(None)
    }

    pub(super) fn grow_box(&mut self, place: u64, footprint: Footprint) -> Result<()> {
        let old = self.layer.pages.box_entry(place)?.footprint;
        if box_index::holds(old, footprint) {
            return Ok(());
        }
        box_index::set(self.writer, &self.layer.pages, place, box_index::union(old, footprint))
    }

    pub(super) fn append_box(&mut self, page: u32, footprint: Footprint) -> Result<u64> {
        let mut boxes = BoxAppender::new(&self.layer.pages)?;
        let entry = BoxEntry { footprint, feature: self.focus.feature, page, is_whole_feature: page == NO_PAGE };
        let place = boxes.append(self.writer, entry)?;
        self.record().box_entries = boxes.finish(self.writer)?;
        Ok(place)
    }
}
