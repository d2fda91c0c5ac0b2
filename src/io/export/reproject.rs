//! A layer's copy in another reference system.

use super::ExportOptions;
use super::select::Selection;
use crate::api::repair::header_of;
use crate::api::{ImportOptions, ImportReport, Store};
use crate::error::Result;
use crate::formats::Workspace;
use crate::io::import::Made;
use crate::model::{self, Format, Object, Sink, SourceHeader};
use crate::topology::{Family, Layer};

impl Store {
    /// Copies a layer, which may be of another store, into the layer that `into` names, in a reference system such as
    /// `EPSG:28992`. Points are rounded to about a tenth of a millimetre. The report warns of a coarse datum shift.
    pub fn reproject(&self, layer: &Layer, crs: &str, into: &ImportOptions) -> Result<ImportReport> {
        let options = ExportOptions::default().to_crs(crs);
        let (selection, numbers) = (Selection::new(layer, &options, Format::CityJson)?, layer.template_numbers()?);
        let templates = |_: &mut Workspace, sink: &mut dyn Sink| {
            let mut value = model::Geometry::new(layer.budget.per_column());
            for &number in &numbers {
                for geometry in layer.feature_at(number)?.all_geometries() {
                    geometry.read_into(&mut value).and_then(|()| sink.geometry(&mut value))?;
                }
                sink.object(Object::default())?;
            }
            Ok(())
        };
        let copy = &mut |work: &mut Workspace, sink: &mut dyn Sink| {
            let mut value = model::Geometry::new(layer.budget.per_large_column());
            let warnings = selection.projection.iter().flat_map(|projection| projection.warnings());
            warnings.for_each(|warning| work.losses().note(warning.clone()));
            for root in
                layer.features().filter(|feature| feature.as_ref().map_or(true, |it| it.head.parent_distance == 0))
            {
                let root = root?;
                let family = Family::of(&root)?;
                for feature in layer.features_at(root.subtree()) {
                    let feature = feature?;
                    for geometry in feature.all_geometries() {
                        selection.read(&geometry, &mut value)?;
                        value.template =
                            value.template.map(|number| numbers.partition_point(|other| other.0 < number) as u32);
                        sink.geometry(&mut value)?;
                    }
                    sink.object(family.placed(&feature, selection.object(&feature)?))?;
                }
                sink.end_family(root.rank_in_input())?;
            }
            Ok(())
        };
        let header =
            SourceHeader { crs: selection.crs(), transform: None, northing_first_in: None, ..header_of(layer)? };
        self.import_made_like(layer.name(), &Made { header, templates: &templates }, into, copy, |_, _| Ok(()))
    }
}
