//! Putting families in an order in which neighbours on the map follow each other.

use super::stage::{Claim, Family, Staged};
use crate::error::Result;
use crate::model::Bounds;
use crate::spill::{Column, Context, StoreBudget, guarded};

/// Sorting fewer families takes less time than starting a thread.
const WORTH_A_THREAD: usize = 10_000;

impl Staged {
    /// Sorts the families along a Hilbert curve over their extent, those without geometry last; and the claims by key.
    pub fn sort(&mut self, budget: StoreBudget) -> Result<()> {
        let Self { families, claims, totals, .. } = self;
        let mut sort_claims = || {
            claims.sort_by_key(Claim::key);
            Ok(())
        };
        if budget.threads() == 1 || families.len() < WORTH_A_THREAD {
            sort_families(families, totals.bounds);
            return sort_claims();
        }
        std::thread::scope(|scope| {
            let context = Context::current();
            let other = scope.spawn(|| {
                let _entered = context.enter();
                guarded(sort_claims)
            });
            sort_families(families, totals.bounds);
            other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

fn sort_families(families: &mut Column<Family>, bounds: Option<Bounds>) {
    let [x0, y0, x1, y1] = bounds.map_or([0.0; 4], |bounds| bounds.footprint().to_f64());
    let cells_per_unit = f64::from(u32::MAX) / (x1 - x0).max(y1 - y0);
    for index in 0..families.len() {
        let family = families.get_mut(index);
        let [x, y] = [family.centre[0] - x0, family.centre[1] - y0].map(|distance| (distance * cells_per_unit) as u32);
        family.place = if family.centre[0].is_nan() { u64::MAX } else { fast_hilbert::xy2h(x, y, 32) };
    }
    families.sort_by_key(|family| (family.place, family.origin));
}
