//! From a layer to the formats of 2D features, in the order of the input.

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::formats::{Output, Table, row_writer};
use crate::model::{Format, GeometryKind, Losses, Role, Simple, Space, Stage};
use crate::scratch::Sorter;
use crate::storage::FeatureNumber;
use crate::topology::{Feature, Geometry};

pub(super) fn export(selection: &Selection, out: Output, format: Format) -> Result<ExportReport> {
    let layer = selection.layer;
    let bounds = if selection.has_everything() { layer.pages.record.bounds } else { selection.bounds()? };
    let (mut table, mut order) = (
        Table::new(layer.name(), selection.crs(), bounds),
        Sorter::<[u64; 3]>::new(layer.budget.large_room().times(4)),
    );
    let has_columns = matches!(format, Format::Csv | Format::GeoPackage | Format::FlatGeobuf);
    let mut report = selection.each_object(|feature, _| {
        let (geometries, (source, offset)) = (shapes(selection, feature)?, feature.place_in_input());
        order.push([source.into(), offset, feature.number().0.into()]);
        let kind = geometries.first().map(|first| {
            if needs_collection(&geometries) {
                GeometryKind::GeometryCollection
            } else {
                first.kind().simple().standard()
            }
        });
        let has_z = geometries.iter().any(|geometry| geometry.space() != Space::Flat);
        if has_columns { table.survey(&feature.to_object()?, kind, has_z) } else { Ok(()) }
    })?;
    let (mut writer, mut value, mut losses) =
        (row_writer(format, out, &table)?, Simple::new(layer.budget.large_room()), Losses::default());
    for (done, [.., number]) in (1..).zip(order.into_sorted()) {
        let feature = layer.feature_at(FeatureNumber(number as u32))?;
        let geometries = shapes(selection, &feature)?;
        value.clear();
        if needs_collection(&geometries) {
            value.add().reset(GeometryKind::GeometryCollection);
        }
        for geometry in &geometries {
            let member = value.add();
            selection.read(geometry, member)?;
            member.depth += u8::from(needs_collection(&geometries));
            losses.count_many(
                "instances of templates, which are written as their points",
                member.template.is_some().into(),
            );
        }
        writer.row(&selection.object(&feature)?, &value, &mut losses)?;
        if !selection.is_tile {
            layer.reporter.report(Stage::Exporting, done, report.objects);
        }
    }
    report.warnings.extend(losses.messages());
    writer.finish().map(|()| report)
}

fn shapes<'a>(selection: &Selection<'a>, feature: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
    Ok(selection.geometries(feature)?.into_iter().filter(|geometry| geometry.role() == Role::Shape).collect())
}

/// A city object may have several geometries, and a feature here only one.
fn needs_collection(geometries: &[Geometry]) -> bool {
    geometries.len() > 1 && geometries[0].kind() != GeometryKind::GeometryCollection
}
