//! The faces near a box, a point or a vertical ray.
//!
//! A geometry of several pages has its faces in the order of a Hilbert curve, and the box of each page in the box
//! index. So only the pages near the question are loaded. On each, a face is passed over if all its corners lie beyond
//! one side of the box (Cohen and Sutherland).

use bigdecimal::{RoundingMode, ToPrimitive};

use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{Bounds, Frame, Offsets, Rect};
use crate::spill::SortDyn;
use crate::storage::PageNumber;
use crate::storage::amendments::Kind;
use crate::storage::box_index::BoxEntry;
use crate::storage::topology_page::Cut;
use crate::topology::pinned::PinnedPatch;
use crate::topology::{Face, FaceAt, Geometry, HalfEdge, Layer};

/// A closed box, which may be without end upwards or downwards.
#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub footprint: Rect,
    pub bottom: Option<Decimal>,
    pub top: Option<Decimal>,
}

impl Region {
    pub fn of(bounds: Bounds) -> Self {
        Self { footprint: bounds.footprint(), bottom: Some(bounds.min.0[2]), top: Some(bounds.max.0[2]) }
    }

    /// All heights over a part of the map.
    pub fn over(footprint: Rect) -> Self {
        Self { footprint, bottom: None, top: None }
    }

    /// Its low and its high corner in the steps of a frame, rounded outwards.
    fn in_frame(&self, frame: Frame) -> [Offsets; 2] {
        let [[x0, y0], [x1, y1]] = self.footprint.corners();
        let corner = |coordinates: [Option<Decimal>; 3], rounding: RoundingMode, unbounded: i128| {
            std::array::from_fn(|axis| {
                let [origin, step] =
                    [frame.origin, frame.step].map(|part| Decimal::new(part[axis], frame.exponent).to_big());
                let steps = coordinates[axis].map(|at| ((at.to_big() - origin) / step).with_scale_round(0, rounding));
                steps.and_then(|steps| steps.to_i128()).unwrap_or(unbounded)
            })
        };
        [
            corner([Some(x0), Some(y0), self.bottom], RoundingMode::Floor, i128::MIN),
            corner([Some(x1), Some(y1), self.top], RoundingMode::Ceiling, i128::MAX),
        ]
    }
}

impl<'a> Geometry<'a> {
    /// Shows `visit` the faces whose boxes meet a region, and some others, for as long as it returns true.
    pub(crate) fn faces_near(&self, region: &Region, visit: &mut dyn FnMut(Face<'a>) -> Result<bool>) -> Result<()> {
        self.patches_near(region.footprint, &mut |patch| {
            for slot in slots_near(&patch, region) {
                if !visit(patch.face(slot))? {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    fn patches_near(&self, footprint: Rect, visit: &mut dyn FnMut(PinnedPatch<'a>) -> Result<bool>) -> Result<()> {
        let (head, layer) = (self.head(), self.feature().layer);
        if head.pages == 1 || !self.has_face_boxes() {
            return self
                .patches()
                .map(|patch| visit(patch?))
                .find(|go_on| !matches!(go_on, Ok(true)))
                .transpose()
                .map(drop);
        }
        let mut pages = Vec::new();
        for entry in layer.pages.search(footprint.to_f64()) {
            let entry = entry?;
            pages.extend(self.has_page(entry.page).then_some(entry.page));
        }
        pages.sort_dyn();
        pages.dedup();
        for page in pages {
            if !visit(layer.patch(PageNumber(page), 0)?)? {
                break;
            }
        }
        Ok(())
    }
}

/// For each vertex of a patch, a bit for each side of a region that it lies beyond.
fn sides_beyond(patch: &PinnedPatch, region: &Region) -> Vec<u8> {
    let columns = patch.pin.columns();
    let [low, high] = region.in_frame(columns.frame(patch.index));
    let sides = |point: Offsets| {
        (0..3).fold(0u8, |bits, axis| {
            bits << 2 | u8::from(point[axis] < low[axis]) << 1 | u8::from(point[axis] > high[axis])
        })
    };
    columns.points(patch.index, columns.vertices_of(patch.index)).map(sides).collect()
}

/// A page of a decomposition.
pub(crate) struct PlanePage {
    pub number: u32,
    /// The least y of its edges, as the nearest double.
    pub bottom: f64,
}

impl Layer {
    /// In the layer of the elements of a decomposition, the pages whose edges may meet a rectangle, the lowest first.
    pub(crate) fn plane_pages_near(&self, area: Rect) -> Result<Vec<PlanePage>> {
        let page = |entry: BoxEntry| PlanePage { number: entry.page, bottom: entry.footprint[1] };
        let mut pages = self.pages.search(area.to_f64()).map(|entry| entry.map(page)).collect::<Result<Vec<_>>>()?;
        pages.sort_dyn_by(|a, b| a.bottom.total_cmp(&b.bottom));
        Ok(pages)
    }

    /// The half-edges of such a page whose edges have a box that meets a rectangle, and some others.
    pub(crate) fn half_edges_near(&self, page: &PlanePage, area: Rect) -> Result<Vec<HalfEdge<'_>>> {
        let patch = self.patch(PageNumber(page.number), 0)?;
        let (page, origins) = (&patch.pin.page, patch.pin.columns().origins);
        if !page.has_patch(0) {
            return Err(self.damaged("a page of its decomposition is empty"));
        }
        let sides = sides_beyond(&patch, &Region::over(area));
        let sides_of = |slot: usize| sides.get(usize::from(origins.get(slot)?.to_native())).copied();
        // The page does not tell where an edge ends that is amended or cut by a seam.
        let is_beside = |slot: usize| Some(sides_of(slot)? & sides_of(page.next[slot].into())? != 0);
        let slots = patch
            .packed(Kind::HalfEdge)
            .filter(|slot| is_beside(*slot) != Some(true) && page.has(Kind::HalfEdge, *slot));
        Ok(slots.chain(patch.added(Kind::HalfEdge)).map(|slot| patch.half_edge(slot)).collect())
    }
}

fn slots_near(patch: &PinnedPatch, region: &Region) -> Vec<usize> {
    let (pin, columns) = (&patch.pin, patch.pin.columns());
    let (sides, vertices) = (sides_beyond(patch, region), columns.vertices_of(patch.index));
    let is_near = |slot: &usize| {
        let is_cut = *slot + 1 == columns.face_ends.len() && columns.seam.after >= Cut::Face;
        // Such a face cannot be amended when one of its vertices moves.
        let is_odd = |ring: usize| columns.half_edges_of(ring).is_empty() || !columns.unclosed_rings.is_empty();
        let may_have_moved = || pin.page.amendments().is_some() && columns.rings_of(*slot).any(is_odd);
        is_cut || pin.page.amended::<FaceAt>(*slot).is_some() || may_have_moved() || {
            let corners = columns.rings_of(*slot).flat_map(|ring| &columns.origins[columns.half_edges_of(ring)]);
            corners.fold(u8::MAX, |all, origin| all & sides[usize::from(origin.to_native()) - vertices.start]) == 0
        }
    };
    patch.slots(Kind::Face).filter(is_near).collect()
}
