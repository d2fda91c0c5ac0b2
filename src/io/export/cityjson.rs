//! From a layer to CityJSON and CityJSONSeq.

use super::ExportReport;
use super::cells::CellFitter;
use super::elements::add_to_semantics;
use super::select::Selection;
use crate::error::Result;
use crate::formats::cityjson::{Preamble, Writer, adopt_foreign};
use crate::formats::{Output, swap_object};
use crate::model::{self, Format, Lattice, Losses, Object, SourceHeader};
use crate::storage::SourceRecord;
use crate::topology::{Feature, Layer};

pub(super) fn export(selection: &Selection, out: Output, is_sequence: bool) -> Result<ExportReport> {
    let layer = selection.layer;
    let memory = layer.budget.per_column();
    let sources = layer.pages.sources()?;
    let mut losses = Losses::default();
    let mut writer = Writer::new(out, preamble(selection, &sources, is_sequence, &mut losses)?, memory)?;
    if selection.has_everything() {
        sources.iter().try_for_each(|source| write_appearance_lists(layer, source, is_sequence, &mut writer))?;
    }
    let mut value = model::Geometry::new(memory);
    let mut cells = CellFitter::new(layer);
    let templates = layer.template_numbers()?;
    for &number in &templates {
        for geometry in layer.feature_at(number)?.all_geometries() {
            geometry.read_into(&mut value)?;
            add_to_semantics(&geometry, &mut value, &mut losses)?;
            writer.template(&value)?;
        }
    }
    writer.begin_objects();
    let mut report = selection.each_object(|feature, is_first| {
        let mut object = read_object(selection, feature)?;
        let is_foreign =
            sources.get(feature.head.source.to_native() as usize).is_some_and(|source| !source.is_cityjson);
        if is_foreign {
            adopt_foreign(&mut object)?;
        }
        if selection.swaps_axes {
            swap_object(&mut object)?;
        }
        if is_first {
            writer.begin_feature(&object.id)?;
        }
        writer.begin_object(&object)?;
        for geometry in selection.geometries(feature)? {
            let Some(kind) = geometry.kind().in_cityjson() else { continue };
            selection.read(&geometry, &mut value)?;
            if is_foreign && value.shape.corners.is_empty() {
                losses.count("empty geometries, for which CityJSON has no room");
                continue;
            }
            value.kind = kind;
            add_to_semantics(&geometry, &mut value, &mut losses)?;
            super::count_not_finite(value.not_finite.len(), &mut losses);
            value.template = value.template.map(|number| templates.partition_point(|other| other.0 < number) as u32);
            losses.count_many(
                "rings that were not closed, which CityJSON closes",
                value.shape.unclosed_rings.len() as u64,
            );
            cells.write(&geometry, &value, |fitted| writer.geometry(fitted))?;
        }
        writer.end_object(&object)
    })?;
    losses.merge(writer.finish()?);
    report.warnings.extend(losses.messages().chain(cells.warnings()));
    Ok(report)
}

fn preamble(
    selection: &Selection,
    sources: &[SourceRecord],
    is_sequence: bool,
    losses: &mut Losses,
) -> Result<Preamble> {
    let pages = &selection.layer.pages;
    let mut header = SourceHeader { crs: selection.crs(), ..SourceHeader::new(Format::CityJson) };
    let mut lists_can_grow = sources.len() > 1;
    for source in sources {
        let of_source: SourceHeader = pages.json(source.header)?;
        lists_can_grow |= of_source.format == Format::CityJsonSeq && !is_sequence;
        header.absorb(of_source, losses)?;
    }
    let extent = match sources {
        _ if !selection.has_everything() => Some(selection.bounds()?),
        [only] if only.is_cityjson && !header.members.is_empty() && !pages.record.is_edited => None,
        _ => Some(pages.record.bounds),
    };
    let mut lattice = pages.record.lattice.clone();
    if let Some(projection) = &selection.projection {
        let anchor = extent.flatten().map(|bounds| bounds.min).unwrap_or_default();
        header.transform = None;
        lattice = Some(Lattice { anchor, ..Lattice::of(&projection.grid) });
    }
    Ok(Preamble { is_sequence, header, lattice, extent, lists_can_grow, swaps_axes: selection.swaps_axes })
}

/// Starts the lists of materials and textures with those of a file, used or not, in their order. The
/// first line of a sequence gets only what a first line had: its features list what they use.
fn write_appearance_lists(layer: &Layer, source: &SourceRecord, is_sequence: bool, writer: &mut Writer) -> Result<()> {
    let pages = &layer.pages;
    if !is_sequence || pages.json::<SourceHeader>(source.header)?.format == Format::CityJsonSeq {
        for index in 0..source.materials.count {
            writer.material(&pages.bytes(pages.list_item(source.materials, index)?)?);
        }
        for index in 0..source.textures.count {
            writer.texture(&pages.bytes(pages.list_item(source.textures, index)?)?);
        }
    }
    Ok(())
}

/// The object, without the ids of parents that are left out, nor in a tile those of members.
fn read_object(selection: &Selection, feature: &Feature) -> Result<Object> {
    let layer = selection.layer;
    let mut object = selection.object(feature)?;
    let kept = |ids: Vec<String>| {
        let is_kept = |id: String| {
            Ok(layer.find_feature(&id)?.is_none_or(|relative| selection.contains(&relative)).then_some(id))
        };
        ids.into_iter().filter_map(|id| is_kept(id).transpose()).collect::<Result<Vec<_>>>()
    };
    if !selection.has_all_features() {
        object.parents = object.parents.map(kept).transpose()?.filter(|ids| !ids.is_empty());
    }
    if selection.is_tile && feature.head.has_members {
        object.children = object.children.map(kept).transpose()?;
    }
    Ok(object)
}
