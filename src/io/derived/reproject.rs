//! A layer's copy in another reference system.

use crate::error::Result;
use crate::io::export::{ExportOptions, Selection};
use crate::io::sources::header_of;
use crate::model::{self, Format, Losses, Object, Sink, SourceHeader};
use crate::topology::{Family, FeatureNumber, Layer};

pub(crate) struct Reprojection<'a> {
    /// The whole layer, as an export to the new system sees it.
    selection: Selection<'a>,
    /// Ascending. An instance in the copy names its template by the place in this list.
    templates: Vec<FeatureNumber>,
}

impl<'a> Reprojection<'a> {
    /// `options` name the new system.
    pub fn new(layer: &'a Layer, options: &'a ExportOptions) -> Result<Self> {
        Ok(Self { selection: Selection::new(layer, options, Format::CityJson)?, templates: layer.template_numbers()? })
    }

    pub fn header(&self) -> Result<SourceHeader> {
        let header = header_of(self.selection.layer)?;
        Ok(SourceHeader { crs: self.selection.crs(), transform: None, northing_first_in: None, ..header })
    }

    /// Templates have coordinates of their own, so they are copied as they are.
    pub fn write_templates(&self, sink: &mut dyn Sink) -> Result<()> {
        let layer = self.selection.layer;
        let mut value = model::Geometry::new(layer.budget.per_column());
        for &number in &self.templates {
            for geometry in layer.feature_at(number)?.all_geometries() {
                geometry.read_into(&mut value)?;
                sink.geometry(&mut value)?;
            }
            sink.object(Object::default())?;
        }
        Ok(())
    }

    pub fn write_features(&self, losses: &mut Losses, sink: &mut dyn Sink) -> Result<()> {
        let Self { selection, templates } = self;
        let mut value = model::Geometry::new(selection.layer.budget.per_large_column());
        for warning in selection.projection.iter().flat_map(|projection| projection.warnings()) {
            losses.note(warning.clone());
        }
        for root in selection.roots() {
            let root = root?;
            let family = Family::of(&root)?;
            for feature in selection.layer.features_at(root.subtree()) {
                let feature = feature?;
                for geometry in feature.all_geometries() {
                    selection.read(&geometry, &mut value)?;
                    value.template =
                        value.template.map(|number| templates.partition_point(|other| other.0 < number) as u32);
                    sink.geometry(&mut value)?;
                }
                sink.object(family.placed(&feature, selection.object(&feature)?))?;
            }
            sink.end_family(root.rank_in_input())?;
        }
        Ok(())
    }
}
