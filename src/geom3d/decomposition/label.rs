//! Which solids hold each cell: known for one cell, and changed by the triangles on each facet that is crossed.

use super::{BEYOND, Decomposition, Winding};
use crate::model::Offsets;

impl Decomposition<'_> {
    /// `first` is the cell that has `corner`, moved a little along each axis.
    pub(super) fn label(&mut self, members: &[usize], first: u32, corner: Offsets) {
        let group = self.group;
        let mut is_known = vec![false; self.cells.len()];
        let closed = members.iter().filter(|member| group.members[**member].is_closed);
        let windings = &mut self.cells[first as usize].windings;
        windings.extend(
            closed
                .map(|member| Winding { member: *member as u32, turns: group.winding(*member, corner) })
                .filter(|winding| winding.turns != 0),
        );
        windings.sort_unstable();
        is_known[BEYOND as usize] = true;
        is_known[first as usize] = true;
        let mut pending = vec![first];
        while let Some(cell) = pending.pop() {
            for index in 0..self.cells[cell as usize].facets.len() {
                let facet = &self.facets[self.cells[cell as usize].facets[index] as usize];
                let is_forwards = facet.cells[0] == cell;
                let other = facet.cells[usize::from(is_forwards)];
                if std::mem::replace(&mut is_known[other as usize], true) {
                    continue;
                }
                let mut windings = self.cells[cell as usize].windings.clone();
                for cover in facet.covers.iter().filter(|cover| group.members[cover.member as usize].is_closed) {
                    let change = if cover.is_aligned == is_forwards { -1 } else { 1 };
                    match windings.binary_search_by_key(&cover.member, |winding| winding.member) {
                        Ok(place) => windings[place].turns += change,
                        Err(place) => windings.insert(place, Winding { member: cover.member, turns: change }),
                    }
                }
                windings.retain(|winding| winding.turns != 0);
                self.cells[other as usize].windings = windings;
                pending.push(other);
            }
        }
        debug_assert!(is_known.iter().all(|known| *known), "facets connect all cells of a box");
    }
}
