//! What the commands that test solids against each other have in common.

use topostore::{Decimal, Layer, LeftOut};

use crate::session::{Answer, Failure, Outcome, Session};
use crate::text::{counted, grouped};

/// How many of those that are left out get a warning of their own.
const MOST_NAMED: usize = 20;

#[derive(clap::Args)]
pub struct SolidArgs {
    /// In 3D, use the geometry of this level of detail [default: the highest of each feature]
    #[arg(long, value_name = "L")]
    pub lod: Option<String>,
}

impl SolidArgs {
    pub fn view(&self, layer: &Layer, tolerance: Option<Decimal>, session: &Session) -> Layer {
        warn_if_flat(layer, &[("--lod", self.lod.is_some()), ("--tolerance", tolerance.is_some())], session);
        let layer = self.lod.as_ref().map_or_else(|| layer.clone(), |lod| layer.at_lod(lod));
        tolerance.map(|distance| layer.with_tolerance(distance)).unwrap_or(layer)
    }
}

pub fn is_flat(layer: &Layer) -> bool {
    let counts = layer.info().counts;
    counts.geometries_3d + counts.templates == 0
}

/// Warns of options for geometry in 3D, if a layer has none. Each comes with whether it is given.
pub fn warn_if_flat(layer: &Layer, options: &[(&str, bool)], session: &Session) {
    let idle = options.iter().filter(|(_, is_given)| *is_given && is_flat(layer));
    let warning = |(option, _): &(&str, bool)| {
        format!("{option} has no effect: layer {:?} is in 2D, where every answer is exact", layer.name())
    };
    session.warn(&Vec::from_iter(idle.map(warning)));
}

pub fn parse_distance(text: &str) -> Result<Decimal, String> {
    text.parse().ok().filter(|distance| *distance >= Decimal::default()).ok_or("give a number from 0".into())
}

pub fn warn_of_left_out(left_out: &[LeftOut], warnings: &[String], session: &Session) {
    let named = left_out.iter().take(MOST_NAMED).map(|entry| {
        format!("{:?} is {}: {}", entry.id, if entry.undecided { "undecided" } else { "left out" }, entry.cause)
    });
    let more = left_out.len().checked_sub(MOST_NAMED + 1).map(|more| grouped(more as u64 + 1));
    let more =
        more.map(|count| format!("more that are left out: {count}; `validate --list` names all that is invalid"));
    session.warn(&Vec::from_iter(named.chain(more).chain(warnings.iter().cloned())));
}

/// An answer with holes in it is no success.
pub fn answer_unless_undecided(undecided: u64) -> Outcome {
    match undecided {
        0 => Ok(Answer::Yes),
        _ => Err(Failure::Undecided(format!(
            "{} too tangled to finish, so the answer may lack something",
            counted(undecided, "test")
        ))),
    }
}
