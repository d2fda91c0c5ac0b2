//! Which features and geometries an export takes.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::elements;
use super::{ExportOptions, ExportReport};
use crate::analysis::query::{Criterion, Filter, Test, find};
use crate::error::{Error, Result};
use crate::formats::json::{members_of, to_object};
use crate::model::{self, Bounds, Format, Object, Projection, Role, same_value};
use crate::spill::SortDyn;
use crate::spill::{Column, Stage};
use crate::topology::{Feature, FeatureNumber, Geometry, Layer};

/// The numbers of the objects of one family, or of several that follow each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct NumberRange {
    start: u32,
    end: u32,
}

impl NumberRange {
    pub fn family_of(root: &Feature) -> Self {
        let Range { start, end } = root.subtree();
        Self { start, end }
    }
}

/// Ascending and disjoint.
type Ranges = Column<NumberRange>;

pub(in crate::io) struct Selection<'a> {
    pub layer: &'a Layer,
    pub options: &'a ExportOptions,
    pub format: Format,
    ranges: Ranges,
    pub projection: Option<Arc<Projection>>,
    /// Whether the northing is written first, as it was read. Each format swaps for itself.
    pub swaps_axes: bool,
    pub is_tile: bool,
}

impl<'a> Selection<'a> {
    pub fn new(layer: &'a Layer, options: &'a ExportOptions, format: Format) -> Result<Self> {
        if format != Format::Tiles3d && (options.geoid.is_some() || options.height_offset.is_some()) {
            return Err(Error::argument("a geoid and an offset of heights are for 3D Tiles (--format 3dtiles)"));
        }
        let project = |to| Projection::new(layer.crs().map(|crs| crs.0), to, layer.bounds()).map(Arc::new);
        let projection = options.crs.as_deref().map(project).transpose()?;
        let swaps_axes = projection.is_none() && layer.northing_first_in()? == Some(format.family());
        let mut ranges = Column::new(layer.budget.per_column());
        ranges.push(NumberRange { start: 0, end: layer.head_count() });
        let mut selection = Self { layer, options, format, ranges, projection, swaps_axes, is_tile: false };
        if !options.filter.ids.is_empty() {
            selection.ranges = selection.narrowed(options.filter.ids.iter().map(|id| layer.feature(id)))?;
        }
        // Places go first, as the box index answers them.
        let mut criteria =
            Vec::from_iter(options.area.map(Criterion::Area).into_iter().chain(options.filter.criteria.clone()));
        criteria.sort_dyn_by_key(|criterion| criterion.area().is_none());
        for criterion in criteria {
            selection.ranges = if criterion.area().is_some() {
                selection.narrowed(find(layer, &Filter::default().and(criterion))?)?
            } else {
                let mut test = Test::new(layer, &criterion)?;
                let mut passing = |feature: Feature<'a>| Ok(test.passes(&feature)?.then_some(feature));
                selection
                    .narrowed(selection.objects().filter_map(|feature| feature.and_then(&mut passing).transpose()))?
            };
        }
        Ok(selection)
    }

    /// Some whole families of it, ascending.
    pub(super) fn tile(&self, families: impl IntoIterator<Item = NumberRange>) -> Self {
        let mut ranges = Column::new(self.ranges.memory());
        ranges.extend(families);
        Self { ranges, projection: self.projection.clone(), is_tile: true, ..*self }
    }

    /// The reference system of what is written.
    pub fn crs(&self) -> Option<String> {
        self.projection.as_ref().map(|projection| projection.target.clone()).or(self.layer.info().crs)
    }

    /// Fills `value` with a geometry in that system.
    pub fn read(&self, geometry: &Geometry, value: &mut model::Geometry) -> Result<()> {
        geometry.read_into(value)?;
        let Some(projection) = &self.projection else { return Ok(()) };
        if value.template.is_some() {
            let placement = geometry.placement()?;
            let mut members = members_of(&Vec::from_iter(value.appearance.iter()))?;
            let matrix = format!("{:?}", projection.matrix(placement.matrix, placement.anchor)?).replace(' ', "");
            for (_, json) in members.iter_mut().filter(|(name, _)| name == "transformationMatrix") {
                json.clone_from(&matrix);
            }
            value.appearance.clear();
            value.appearance.extend_from_slice(to_object(&members).as_bytes());
        }
        value.fractions = None;
        projection.shape(&mut value.shape)
    }

    /// An object, with the [attributes of its cells](elements). If it is reprojected it loses the box that its file
    /// gave it, which is in the old system.
    pub fn object(&self, feature: &Feature) -> Result<Object> {
        let mut object = feature.to_object()?;
        if self.layer.has_notes() {
            elements::add_to_object(&self.shapes(feature)?, &mut object)?;
        }
        if self.projection.is_some() && !object.members.is_empty() {
            let mut members = members_of(&object.members)?;
            members.retain(|(name, _)| name != "geographicalExtent" && name != "bbox");
            object.members = if members.is_empty() { Vec::new() } else { to_object(&members).into() };
        }
        Ok(object)
    }

    pub fn has_one_lod(&self) -> bool {
        self.options.lod.is_some()
    }

    pub fn has_all_features(&self) -> bool {
        !self.is_tile && self.options.area.is_none() && self.options.filter.passes_all()
    }

    pub fn has_everything(&self) -> bool {
        self.has_all_features() && self.options.lod.is_none() && self.projection.is_none()
    }

    pub fn contains(&self, feature: &Feature) -> bool {
        let place = self.ranges.partition_point(|range| range.end <= feature.number().0);
        place < self.ranges.len() && self.ranges.get(place).start <= feature.number().0
    }

    pub fn objects(&self) -> impl Iterator<Item = Result<Feature<'a>>> {
        self.ranges.iter().flat_map(|range| self.layer.features_at(range.start..range.end))
    }

    /// The objects that are no parts of others.
    pub fn roots(&self) -> impl Iterator<Item = Result<Feature<'a>>> {
        self.objects().filter(|object| object.as_ref().map_or(true, |object| object.head.parent_distance == 0))
    }

    /// Shows `write` each object, with whether it starts a feature, and counts them. A group and its
    /// members are one feature.
    pub fn each_object(&self, mut write: impl FnMut(&Feature<'a>, bool) -> Result<()>) -> Result<ExportReport> {
        let total = self.ranges.iter().map(|range| u64::from(range.end - range.start)).sum();
        let mut report = ExportReport::default();
        let mut families = Families::new(self.layer);
        // Outermost groups go first, so that they are the ones to take their members along.
        for only_outer_groups in [true, false] {
            for root in self.roots() {
                let root = root?;
                if only_outer_groups && !is_outer_group(&root)? {
                    continue;
                }
                let mut is_first = true;
                let visit = |object: &Feature<'a>| {
                    report.features += u64::from(is_first);
                    report.objects += 1;
                    report.geometries += self.shapes(object)?.len() as u64;
                    if !self.is_tile {
                        self.layer.reporter.report(Stage::Exporting, report.objects, total);
                    }
                    write(object, std::mem::take(&mut is_first))
                };
                families.visit(root, |member| self.contains(member), visit)?;
            }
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
                _ => geometry.role() != Role::LOST,
            };
            chosen.extend(is_chosen.then_some(geometry));
        }
        Ok(chosen)
    }

    /// The same without the addresses.
    pub fn shapes(&self, object: &Feature<'a>) -> Result<Vec<Geometry<'a>>> {
        let mut geometries = self.geometries(object)?;
        geometries.retain(|geometry| geometry.role() == Role::Shape);
        Ok(geometries)
    }

    /// The box around what is written.
    pub fn bounds(&self) -> Result<Option<Bounds>> {
        let mut bounds = None;
        let mut value = model::Geometry::new(self.ranges.memory());
        for object in self.objects() {
            for geometry in self.shapes(&object?)? {
                let of_geometry = if self.projection.is_none() {
                    geometry.bounds()?
                } else {
                    self.read(&geometry, &mut value)?;
                    value.shape.frame.bounds(value.shape.points.iter())
                };
                bounds = Bounds::union(bounds, of_geometry);
            }
        }
        Ok(bounds)
    }

    /// The ranges, cut down to the whole features that `matches` are parts of.
    fn narrowed(&self, matches: impl Iterator<Item = Result<Feature<'a>>>) -> Result<Ranges> {
        let mut narrowed = Ranges::new(self.ranges.memory());
        let mut families = Families::new(self.layer);
        for feature in matches {
            families.visit(
                feature?,
                |_| true,
                |object| {
                    if object.head.parent_distance == 0 && self.contains(object) {
                        narrowed.push(NumberRange::family_of(object));
                    }
                    Ok(())
                },
            )?;
        }
        narrowed.sort_by_key(|range| *range);
        Ok(narrowed)
    }
}

/// Whether an object has members, and is itself a member of no group.
fn is_outer_group(object: &Feature) -> Result<bool> {
    if !object.head.has_members {
        return Ok(false);
    }
    let [parents, _] = object.relatives()?;
    Ok(parents.is_none_or(|ids| ids.is_empty()))
}

/// Visits whole families, with those of their members, each only once.
struct Families<'a> {
    layer: &'a Layer,
    /// A bit for each feature number.
    seen: Column<u64>,
    /// The roots of the families in the current breadth-first search.
    pending: Column<u32>,
}

impl<'a> Families<'a> {
    fn new(layer: &'a Layer) -> Self {
        let mut seen = Column::new(layer.budget.per_column());
        seen.reset(layer.head_count().div_ceil(64) as usize, 0);
        Self { layer, seen, pending: Column::new(layer.budget.per_column()) }
    }

    fn visit(
        &mut self,
        start: Feature<'a>,
        follows: impl Fn(&Feature) -> bool,
        mut visit: impl FnMut(&Feature<'a>) -> Result<()>,
    ) -> Result<()> {
        self.pending.clear();
        self.add(start)?;
        let mut next = 0;
        while next < self.pending.len() {
            let layer = self.layer;
            for object in layer.features_at(layer.feature_at(FeatureNumber(self.pending.get(next)))?.subtree()) {
                let object = object?;
                visit(&object)?;
                for member in object.members() {
                    let member = member?;
                    if follows(&member) {
                        self.add(member)?;
                    }
                }
            }
            next += 1;
        }
        Ok(())
    }

    fn add(&mut self, mut feature: Feature) -> Result<()> {
        while let Some(parent) = feature.parent()? {
            feature = parent;
        }
        let word = feature.number().0 as usize / 64;
        let bit = 1 << (feature.number().0 % 64);
        if self.seen.get(word) & bit == 0 {
            self.seen.set(word, self.seen.get(word) | bit);
            self.pending.push(feature.number().0);
        }
        Ok(())
    }
}
