//! Which features and geometries an export takes.

use serde_json::value::RawValue;

use super::{ExportOptions, ExportReport};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{Bounds, Object, Role, Stage};
use crate::scratch::Column;
use crate::storage::FeatureNumber;
use crate::topology::{Feature, Geometry, Layer};

/// Ascending, disjoint ranges of feature numbers. Each is made of whole subtrees.
type Ranges = Column<[u32; 2]>;

pub(super) struct Selection<'a> {
    pub layer: &'a Layer,
    options: &'a ExportOptions,
    ranges: Ranges,
}

impl<'a> Selection<'a> {
    pub fn new(layer: &'a Layer, options: &'a ExportOptions) -> Result<Self> {
        let mut selection = Self { layer, options, ranges: Column::new(layer.budget.room()) };
        selection.ranges.push([0, layer.pages.record.heads]);
        if !options.ids.is_empty() {
            selection.ranges = selection.narrowed(options.ids.iter().map(|id| layer.feature(id)))?;
        }
        if let Some(area) = options.area {
            selection.ranges = selection.narrowed(layer.features_in(area))?;
        }
        for (key, value) in &options.conditions {
            let test = |feature: Feature<'a>| Ok(has_attribute(&feature, key, value)?.then_some(feature));
            selection.ranges =
                selection.narrowed(selection.objects().filter_map(|feature| feature.and_then(test).transpose()))?;
        }
        Ok(selection)
    }

    pub fn has_all_features(&self) -> bool {
        self.options.ids.is_empty() && self.options.area.is_none() && self.options.conditions.is_empty()
    }

    pub fn has_everything(&self) -> bool {
        self.has_all_features() && self.options.lod.is_none()
    }

    pub fn contains(&self, feature: &Feature) -> bool {
        let place = self.ranges.partition_point(|[_, end]| end <= feature.number().0);
        place < self.ranges.len() && self.ranges.get(place)[0] <= feature.number().0
    }

    pub fn objects(&self) -> impl Iterator<Item = Result<Feature<'a>>> {
        self.ranges.iter().flat_map(|[start, end]| self.layer.features_at(start..end))
    }

    /// Shows `write` each object, with whether it starts and whether it ends a family, and counts them.
    pub fn each_object(&self, mut write: impl FnMut(&Feature<'a>, [bool; 2]) -> Result<()>) -> Result<ExportReport> {
        let total = self.ranges.iter().map(|[start, end]| u64::from(end - start)).sum();
        let (mut report, mut family_end) = (ExportReport::default(), 0);
        for object in self.objects() {
            let object = object?;
            let is_first = object.number().0 >= family_end;
            family_end = family_end.max(object.subtree().end);
            write(&object, [is_first, object.number().0 + 1 == family_end])?;
            report.features += u64::from(is_first);
            report.objects += 1;
            report.geometries +=
                self.geometries(&object)?.iter().filter(|geometry| geometry.role() == Role::Shape).count() as u64;
            self.layer.reporter.report(Stage::Exporting, report.objects, total);
        }
        Ok(report)
    }

    /// An object's geometries at the chosen level of detail, and the locations of its addresses.
    pub fn geometries(&self, object: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
        let mut chosen = Vec::new();
        for geometry in object.all_geometries() {
            let is_chosen = match &self.options.lod {
                Some(wanted) if geometry.role() == Role::Shape => {
                    geometry.template()?.as_ref().unwrap_or(&geometry).lod().is_some_and(|lod| same_value(lod, wanted))
                }
                _ => true,
            };
            chosen.extend(is_chosen.then_some(geometry));
        }
        Ok(chosen)
    }

    pub fn bounds(&self) -> Result<Option<Bounds>> {
        let mut bounds = None;
        for object in self.objects() {
            for geometry in self.geometries(&object?)?.iter().filter(|geometry| geometry.role() == Role::Shape) {
                bounds = Bounds::union(bounds, geometry.bounds()?);
            }
        }
        Ok(bounds)
    }

    /// The ranges, cut down to the whole features that `matches` are parts of.
    fn narrowed(&self, matches: impl Iterator<Item = Result<Feature<'a>>>) -> Result<Ranges> {
        let mut wholes = Ranges::new(self.ranges.room());
        for feature in matches {
            let range = self.layer.feature_at(whole_of(feature?)?)?.subtree();
            wholes.push([range.start, range.end]);
        }
        wholes.sort_by_key(|range| *range);
        let (mut narrowed, mut covered) = (Ranges::new(self.ranges.room()), 0);
        for [start, end] in wholes.iter() {
            // Subtrees are nested or apart.
            if end > covered {
                let first = self.ranges.partition_point(|kept| kept[1] <= start);
                let overlapping = self.ranges.range(first..self.ranges.len()).take_while(|kept| kept[0] < end);
                narrowed.extend(overlapping.map(|kept| [kept[0].max(start), kept[1].min(end)]));
                covered = end;
            }
        }
        Ok(narrowed)
    }
}

fn whole_of(mut feature: Feature) -> Result<FeatureNumber> {
    while let Some(parent) = feature.parent()?.filter(|parent| parent.kind() != Object::GROUP) {
        feature = parent;
    }
    Ok(feature.number())
}

fn has_attribute(feature: &Feature, key: &str, wanted: &str) -> Result<bool> {
    Ok(match feature.attributes()?.get::<Box<RawValue>>(key)? {
        Some(json) => serde_json::from_str::<String>(json.get())
            .map_or_else(|_| same_value(json.get(), wanted), |text| text == wanted),
        None => key == "type" && feature.kind() == wanted,
    })
}

fn same_value(a: &str, b: &str) -> bool {
    a == b || matches!((a.parse::<Decimal>(), b.parse::<Decimal>()), (Ok(a), Ok(b)) if a == b)
}
