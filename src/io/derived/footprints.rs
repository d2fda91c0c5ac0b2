//! The footprints of a layer's features, as a layer in the plane.

use crate::analysis::query::{Filter, footprint};
use crate::analysis::relate::whole_of;
use crate::error::Result;
use crate::io::export::{ExportOptions, Selection};
use crate::model::{Format, Losses, Object, Sink};
use crate::topology::Layer;

pub(crate) fn write_footprints(layer: &Layer, filter: &Filter, losses: &mut Losses, sink: &mut dyn Sink) -> Result<()> {
    let options = ExportOptions::default().filter(filter.clone());
    let selection = Selection::new(layer, &options, Format::GeoJson)?;
    let write = |feature: &crate::topology::Feature, _| {
        if whole_of(feature.clone())?.number() != feature.number() {
            return Ok(());
        }
        let mut outline = footprint(feature, losses)?;
        if outline.shape.corners.is_empty() {
            losses.count_named("features that cover no area, and so are left out", feature.id().into());
            return Ok(());
        }
        let Object { id, id_source, kind, attributes, .. } = selection.object(feature)?;
        sink.geometry(&mut outline)?;
        sink.object(Object { id, id_source, kind, attributes, ..Object::default() })?;
        sink.end_family(feature.rank_in_input())
    };
    selection.each_object(write).map(drop)
}
