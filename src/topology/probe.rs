//! The faces that a vertical line may pass through.

use bigdecimal::{RoundingMode, ToPrimitive};

use super::pinned::PinnedPatch;
use super::{Face, Layer};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{Rect, Space};
use crate::spill::SortDyn;
use crate::storage::amendments::{FaceAt, Kind};
use crate::storage::topology_page::Cut;
use crate::storage::{FeatureNumber, PageNumber};

impl Layer {
    /// Shows `visit` the faces of 3D geometries whose box holds a place on the map, and some others.
    pub(crate) fn faces_near<'a>(
        &'a self,
        place: [Decimal; 2],
        mut visit: impl FnMut(Face<'a>) -> Result<()>,
    ) -> Result<()> {
        let mut entries: Vec<_> = self.pages.search(Rect::new(place, place).to_f64()).collect::<Result<_>>()?;
        entries.sort_dyn_by_key(|entry| (entry.feature, entry.page));
        for entries in entries.chunk_by(|a, b| a.feature == b.feature) {
            let feature = self.feature_at(FeatureNumber(entries[0].feature))?;
            for geometry in feature.geometries().filter(|own| own.kind().has_faces() && own.space() == Space::Solid) {
                let mut scan = |patch: PinnedPatch<'a>| faces_near(&patch, place).try_for_each(&mut visit);
                // Only where no face is cut in two does the box of a page hold its faces.
                if !geometry.head().is_manifold || geometry.head().pages == 1 {
                    geometry.patches().try_for_each(|patch| scan(patch?))?;
                    continue;
                }
                let (head, first) = (geometry.head(), geometry.head().first_page.to_native());
                for page in entries.chunk_by(|a, b| a.page == b.page).map(|entries| entries[0].page) {
                    if page.wrapping_sub(first) < head.pages.to_native() || head.overflow_pages.contains(&page.into()) {
                        scan(self.patch(PageNumber(page), 0)?)?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn faces_near<'a>(patch: &PinnedPatch<'a>, place: [Decimal; 2]) -> impl Iterator<Item = Face<'a>> {
    let (pin, columns) = (&patch.pin, patch.pin.columns());
    let (frame, vertices) = (columns.frame(patch.index), columns.vertices_of(patch.index));
    let [x, y] = [0, 1].map(|axis| {
        let [origin, step] = [frame.origin, frame.step].map(|own| Decimal::new(own[axis], frame.exponent).to_big());
        let steps = ((place[axis].to_big() - origin) / step).with_scale_round(0, RoundingMode::Floor);
        steps.to_i128().unwrap_or(-1)
    });
    // A bit for each side of the place that a vertex lies on.
    let side = |point: [i128; 3]| {
        [point[0] < x, point[0] > x, point[1] < y, point[1] > y]
            .into_iter()
            .fold(0, |bits, bit| bits << 1 | u8::from(bit))
    };
    let sides: Vec<u8> = columns.points(patch.index, vertices.clone()).map(side).collect();
    let is_near = move |slot: &usize| {
        let is_cut = *slot + 1 == columns.face_ends.len() && columns.seam.after >= Cut::Face;
        // Such a face cannot be amended when one of its vertices moves.
        let is_odd = |ring: usize| columns.half_edges_of(ring).is_empty() || !columns.unclosed_rings.is_empty();
        let may_have_moved = || pin.page.amendments().is_some() && columns.rings_of(*slot).any(is_odd);
        is_cut || pin.page.amended::<FaceAt>(*slot).is_some() || may_have_moved() || {
            let corners =
                columns.rings_of(*slot).take(1).flat_map(|ring| &columns.origins[columns.half_edges_of(ring)]);
            corners.fold(0xf, |all, origin| all & sides[usize::from(origin.to_native()) - vertices.start]) == 0
        }
    };
    patch.slots(Kind::Face).filter(is_near).map(|slot| Face { pin: pin.clone(), slot, mirrored: false })
}
