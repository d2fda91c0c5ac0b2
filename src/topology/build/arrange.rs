//! Ordering the faces of a large geometry so that neighbours share a page.

use crate::model::{Frame, Shape};
use crate::spill::Column;
use crate::spill::SortDyn;

/// Sorts the faces of each shell along a Hilbert curve over the geometry's two longest axes.
/// `ranks` gets the place that each had before.
pub(super) fn arrange(shape: &mut Shape, ranks: &mut Column<u32>) {
    let extent = Frame::extremes(shape.points.iter()).unwrap_or_default()[1];
    let length = |axis: usize, steps: i128| steps as f64 * shape.frame.step[axis] as f64;
    let mut axes = [0, 1, 2];
    axes.sort_dyn_by(|&a, &b| length(b, extent[b]).total_cmp(&length(a, extent[a])));
    let cells_per_unit = f64::from(u32::MAX) / length(axes[0], extent[axes[0]]);
    let mut places = Column::<[u32; 4]>::new(ranks.memory());
    for shell in 0..shape.shell_ends.len() {
        for face in shape.shell_ends.span(shell) {
            let corners = shape.corners.range(shape.corners_of(shape.face_ends.span(face)));
            let [low, high] =
                Frame::extremes(corners.map(|point| shape.points.get(point as usize))).unwrap_or_default();
            let [x, y, _] = axes.map(|axis| (length(axis, low[axis].midpoint(high[axis])) * cells_per_unit) as u32);
            let place: u64 = fast_hilbert::xy2h(x, y, 32);
            places.push([shell as u32, (place >> 32) as u32, place as u32, face as u32]);
        }
    }
    places.sort_by_key(|place| *place);
    ranks.extend(places.iter().map(|[.., face]| face));
    drop(places);
    shape.reorder_faces(ranks.iter());
}
