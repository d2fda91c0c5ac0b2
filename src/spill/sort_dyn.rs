//! Sorting in memory where speed does not matter.
//!
//! The standard library's sorts are compiled anew for each closure, at some thousand lines each. These share one copy.

use std::cmp::Ordering;

/// All three are stable.
pub(crate) trait SortDyn<T> {
    fn sort_dyn_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn sort_dyn_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.sort_dyn_by(|a, b| key(a).cmp(&key(b)));
    }

    fn sort_dyn(&mut self)
    where
        T: Ord,
    {
        self.sort_dyn_by(T::cmp);
    }
}

impl<T> SortDyn<T> for [T] {
    fn sort_dyn_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        let order = sorted_indices(self.len(), &mut |a, b| compare(&self[a], &self[b]));
        permute(order, &mut |a, b| self.swap(a, b));
    }
}

#[inline(never)]
fn sorted_indices(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..if count > 1 { count } else { 0 });
    order.sort_by(|a, b| compare(*a, *b));
    order
}

/// Brings item `order[i]` to place `i`, cycle by cycle.
#[inline(never)]
fn permute(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut order[place], place);
            if source == start || source == place {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equals_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(3);
        for count in 0..200 {
            let mut items = Vec::from_iter((0..count).map(|place| (random.u8(..20), place)));
            let mut expected = items.clone();
            expected.sort_by_key(|(key, _)| *key);
            items.sort_dyn_by_key(|(key, _)| *key);
            assert_eq!(items, expected);
        }
    }
}
