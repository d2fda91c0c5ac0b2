//! What the commands that test solids against each other have in common.

use topostore::{Decimal, Layer, LeftOut};

use crate::session::Session;
use crate::text::grouped;

/// How many of those that are left out get a warning of their own.
const MOST_NAMED: usize = 20;

#[derive(clap::Args)]
pub struct SolidArgs {
    /// In 3D, use the geometry of this level of detail [default: the highest of each feature]
    #[arg(long, value_name = "L")]
    pub lod: Option<String>,
}

impl SolidArgs {
    pub fn view(&self, layer: &Layer, tolerance: Option<Decimal>) -> Layer {
        let layer = self.lod.as_ref().map_or_else(|| layer.clone(), |lod| layer.at_lod(lod));
        tolerance.map(|distance| layer.with_tolerance(distance)).unwrap_or(layer)
    }
}

pub fn parse_distance(text: &str) -> Result<Decimal, String> {
    text.parse().ok().filter(|distance| *distance >= Decimal::default()).ok_or("give a number from 0".into())
}

pub fn warn_of_left_out(left_out: &[LeftOut], warnings: &[String], session: &Session) {
    let named = left_out.iter().take(MOST_NAMED).map(|entry| format!("{:?} is left out: {}", entry.id, entry.cause));
    let more = left_out.len().checked_sub(MOST_NAMED + 1).map(|more| grouped(more as u64 + 1));
    let more =
        more.map(|count| format!("more that are left out: {count}; `validate --list` names all that is invalid"));
    session.warn(&Vec::from_iter(named.chain(more).chain(warnings.iter().cloned())));
}
