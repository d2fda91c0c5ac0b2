//! From a layer to the formats of 2D features, in the order of the input.

use std::path::Path;

use super::ExportReport;
use super::select::Selection;
use crate::error::Result;
use crate::formats::{Companion, Output, RowWriter, Table, row_writer, swap_geometry};
use crate::model::{Bounds, Format, GeometryKind, Losses, Simple, Space};
use crate::spill::{Sorter, Stage};
use crate::topology::{FeatureNumber, Geometry};

/// What a first pass over the features finds out.
struct Survey {
    /// All that a writer must know before the first row.
    table: Table,
    /// Sorts the objects into the order of the input, by `[file, place in the file, number]`.
    order: Sorter<[u64; 3]>,
    report: ExportReport,
}

/// Also returns the files that belong beside `out`. `old` is the gzipped file that it will replace.
pub(super) fn export(selection: &Selection, out: Output, old: Option<&Path>) -> Result<(ExportReport, Vec<Companion>)> {
    let Survey { table, order, report } = survey(selection)?;
    write_rows(selection, &table, order, row_writer(selection.format, out, old, &table)?, report)
}

/// Adds a table to a GeoPackage, which is made if need be.
#[cfg(feature = "geopackage")]
pub(super) fn export_to_geopackage(selection: &Selection, path: &Path, may_replace: bool) -> Result<ExportReport> {
    let Survey { table, order, report } = survey(selection)?;
    let writer = crate::formats::geopackage::Writer::to_file(path, &table, may_replace)?;
    let (report, _companions) = write_rows(selection, &table, order, Box::new(writer), report)?;
    Ok(report)
}

fn survey(selection: &Selection) -> Result<Survey> {
    let layer = selection.layer;
    let has_columns =
        matches!(selection.format, Format::Csv | Format::GeoPackage | Format::FlatGeobuf | Format::Shapefile);
    let bounds = if selection.has_everything() { layer.bounds() } else { selection.bounds()? };
    let bounds = if selection.swaps_axes { bounds.map(Bounds::with_axes_swapped) } else { bounds };
    let name = selection.options.table.as_deref().unwrap_or(layer.name());
    let schema = match has_columns {
        // No row tells of the columns, so the whole layer must.
        true if selection.objects().next().is_none() => layer.full_schema()?,
        true => layer.declared_schema()?,
        false => Default::default(),
    };
    let mut table = Table::new(name, selection.crs(), bounds, schema, layer.budget.per_large_column());
    let mut order = Sorter::new(layer.budget.per_large_column().times(4));
    let report = selection.each_object(|feature, _| {
        let (source, offset) = feature.place_in_input();
        order.push([source.into(), offset, feature.number().0.into()]);
        if !has_columns {
            return Ok(());
        }
        let geometries = selection.shapes(feature)?;
        if needs_collection(&geometries) {
            table.note_geometry(GeometryKind::GeometryCollection, Space::Flat);
        }
        geometries
            .iter()
            .for_each(|geometry| table.note_geometry(geometry.kind().simple().standard(), geometry.space()));
        table.note_object(&selection.object(feature)?)?;
        table.check_width()
    })?;
    table.close();
    Ok(Survey { table, order, report })
}

fn write_rows(
    selection: &Selection,
    table: &Table,
    order: Sorter<[u64; 3]>,
    mut writer: Box<dyn RowWriter + '_>,
    mut report: ExportReport,
) -> Result<(ExportReport, Vec<Companion>)> {
    let layer = selection.layer;
    let mut value = Simple::new(layer.budget.per_large_column());
    let mut losses = Losses::default();
    let declares_type = matches!(selection.format, Format::GeoPackage | Format::FlatGeobuf);
    let multi = table.geometry_type().filter(|kind| declares_type && kind.is_multi());
    for (done, [.., number]) in (1..).zip(order.into_sorted()) {
        let feature = layer.feature_at(FeatureNumber(number as u32))?;
        let geometries = selection.shapes(&feature)?;
        value.clear();
        if needs_collection(&geometries) {
            value.add().reset(GeometryKind::GeometryCollection);
        }
        for geometry in &geometries {
            let member = value.add();
            selection.read(geometry, member)?;
            if selection.swaps_axes {
                swap_geometry(member)?;
            }
            member.depth += u8::from(needs_collection(&geometries));
            losses.count_many(
                "instances of templates, which are written as their points",
                member.template.is_some().into(),
            );
        }
        if let Some(multi) = multi {
            value.promote_to(multi);
        }
        writer.row(&selection.object(&feature)?, &value, &mut losses)?;
        if !selection.is_tile {
            layer.reporter.report(Stage::Exporting, done, report.objects);
        }
    }
    let companions = writer.finish(&mut losses)?;
    report.warnings.extend(losses.messages());
    Ok((report, companions))
}

/// A city object may have several geometries, and a feature here only one.
fn needs_collection(geometries: &[Geometry]) -> bool {
    geometries.len() > 1 && geometries[0].kind() != GeometryKind::GeometryCollection
}
