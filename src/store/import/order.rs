//! Putting families in an order in which neighbours on the map follow each other.

use super::stage::{Family, Staged};

/// Sorts along a Hilbert curve over the extent of the import. Families without geometry go last.
pub(super) fn sort_families(staged: &mut Staged) {
    let [x0, y0, x1, y1] = staged.totals.bounds.map_or([0.0; 4], |bounds| bounds.footprint().to_f64());
    let cells_per_unit = f64::from(u32::MAX) / (x1 - x0).max(y1 - y0);
    for index in 0..staged.families.len() {
        let family = staged.families.get(index);
        let [x, y] = [family.centre[0] - x0, family.centre[1] - y0].map(|distance| (distance * cells_per_unit) as u32);
        let place = if family.centre[0].is_nan() { u64::MAX } else { fast_hilbert::xy2h(x, y, 32) };
        staged.families.set(index, Family { place, ..family });
    }
    staged.families.sort_by_key(|family| (family.place, family.origin));
}
