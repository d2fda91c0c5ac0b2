//! Layers that are made from other layers. Each type here hands features to a [`Sink`], as the reader of a file does,
//! so that an import can store them.

mod dissolve;
mod footprints;
mod overlay;
mod reproject;

pub(crate) use dissolve::Dissolve;
pub(crate) use footprints::write_footprints;
pub(crate) use overlay::LayerOverlay;
pub(crate) use reproject::Reprojection;

use crate::analysis::overlay::Outcome;
use crate::error::Result;
use crate::formats::json::{members_of, to_object};
use crate::model::{Member, Object, Sink};
use crate::topology::Feature;

fn attributes_of(feature: &Feature) -> Result<Vec<Member>> {
    members_of(feature.attributes()?.as_json().as_bytes())
}

/// Writes the results of an overlay or a dissolve as features, and numbers them in that order.
struct ResultWriter<'a> {
    sink: &'a mut dyn Sink,
    count: u64,
}

impl<'a> ResultWriter<'a> {
    fn new(sink: &'a mut dyn Sink) -> Self {
        Self { sink, count: 0 }
    }

    fn write(&mut self, outcome: Outcome, object: Object, attributes: &[Member]) -> Result<()> {
        outcome.trace(|geometry| self.sink.geometry(geometry))?;
        self.sink.object(Object { attributes: to_object(attributes).into(), ..object })?;
        self.sink.end_family(self.count)?;
        self.count += 1;
        Ok(())
    }
}
