//! From a layer to CityJSON and CityJSONSeq.

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::formats::Output;
use crate::formats::cityjson::{Preamble, Writer, adopt_foreign, retain_children};
use crate::model::{self, Format, Object, SourceHeader};
use crate::storage::archive::owned;
use crate::storage::{FeatureNumber, SourceRecord};
use crate::topology::{Feature, Layer};

pub(super) fn export(selection: &Selection, out: Output, is_sequence: bool) -> Result<ExportReport> {
    let (layer, room) = (selection.layer, selection.layer.budget.room());
    let sources = layer.pages.sources()?;
    let mut writer = Writer::new(out, preamble(selection, &sources, is_sequence)?, room)?;
    if selection.has_everything() {
        sources.iter().try_for_each(|source| write_own_lists(layer, source, is_sequence, &mut writer))?;
    }
    let mut value = model::Geometry::new(room);
    let templates: Vec<_> = sources
        .iter()
        .flat_map(|source| source.first_template..source.first_template.saturating_add(source.templates))
        .collect();
    for &number in &templates {
        for geometry in layer.feature_at(FeatureNumber(number))?.all_geometries() {
            geometry.read_into(&mut value)?;
            writer.template(&value)?;
        }
    }
    writer.begin_objects();
    let report = selection.each_object(|feature, [is_first, is_last]| {
        let mut object = read_object(selection, feature)?;
        if !sources.get(feature.head.source.to_native() as usize).is_some_and(|source| source.is_cityjson) {
            adopt_foreign(&mut object)?;
        }
        if is_first {
            writer.begin_family(&object.id);
        }
        writer.begin_object(&object);
        for geometry in selection.geometries(feature)? {
            geometry.read_into(&mut value)?;
            value.template = value.template.map(|number| templates.partition_point(|&other| other < number) as u32);
            writer.geometry(&value)?;
        }
        writer.end_object(&object)?;
        if is_last { writer.end_family() } else { Ok(()) }
    })?;
    writer.finish().map(|()| report)
}

fn preamble(selection: &Selection, sources: &[SourceRecord], is_sequence: bool) -> Result<Preamble> {
    let pages = &selection.layer.pages;
    let mut header = SourceHeader { crs: pages.record.crs.clone(), ..SourceHeader::new(Format::CityJson) };
    let mut lists_can_grow = sources.len() > 1;
    for source in sources {
        let own: SourceHeader = pages.json(source.header)?;
        lists_can_grow |= own.format == Format::CityJsonSeq && !is_sequence;
        header.absorb(own)?;
    }
    let extent = match sources {
        _ if !selection.has_everything() => Some(selection.bounds()?),
        [only] if only.is_cityjson => None,
        _ => Some(pages.record.bounds),
    };
    Ok(Preamble { is_sequence, header, lattice: pages.record.lattice.clone(), extent, lists_can_grow })
}

/// Starts the lists of materials and textures with a file's own, used or not, in their order. The
/// first line of a sequence gets only what a first line had: its features list what they use.
fn write_own_lists(layer: &Layer, source: &SourceRecord, is_sequence: bool, writer: &mut Writer) -> Result<()> {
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

/// The object, without the ids of relatives that are left out.
fn read_object(selection: &Selection, feature: &Feature) -> Result<Object> {
    let (layer, head) = (selection.layer, &feature.head);
    let (parents, children) = if head.links.len == 0 { (None, None) } else { layer.pages.json(owned(&head.links))? };
    let (attributes, members) = (layer.pages.bytes(owned(&head.attributes))?, layer.pages.bytes(owned(&head.members))?);
    let mut object = Object {
        id: feature.id().into(),
        kind: feature.kind().into(),
        parents,
        children,
        attributes,
        members,
        ..Object::default()
    };
    if !selection.has_all_features() {
        let stays = |id: &String| Ok(layer.find_feature(id)?.is_none_or(|relative| selection.contains(&relative)));
        let which_stay = |ids: &Option<Vec<String>>| ids.iter().flatten().map(stays).collect::<Result<Vec<_>>>();
        let (parents, children) = (which_stay(&object.parents)?, which_stay(&object.children)?);
        let kept =
            object.parents.take().into_iter().flatten().zip(parents).filter_map(|(id, stays)| stays.then_some(id));
        object.parents = Some(kept.collect::<Vec<_>>()).filter(|ids| !ids.is_empty());
        retain_children(&mut object, &children)?;
    }
    Ok(object)
}
