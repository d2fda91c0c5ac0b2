//! Which features cover each face of a layer, and where that is not exactly one.

use bytemuck::{Pod, Zeroable};

use super::FillRule;
use super::polygon::make_valid;
use crate::analysis::relate::require_plane;
use crate::analysis::validate::first_fault;
use crate::error::{Error, Result};
use crate::exact::Position;
use crate::geom2d::decomposition::{Grid, Part, Regions, Segments, UNCOVERED, feed_rings};
use crate::model::{Bounds, Lattice, Losses, Simple};
use crate::spill::{Column, MemoryBudget};
use crate::topology::Layer;

/// The polygons of the extent all count as the feature with this number.
const EXTENT: u32 = u32::MAX;
/// How far rounding may have moved a border, in steps of the last digit of a new point.
const ROUNDING_UNITS: f64 = 8.0;

/// The rings of a layer and of its extent, on one grid.
pub(super) fn rings_of(
    layer: &Layer,
    extent: Option<&Layer>,
    rule: FillRule,
    losses: &mut Losses,
) -> Result<(Segments, Grid)> {
    let layers = [Some(layer), extent].into_iter().flatten();
    let memory = layer.budget.per_large_column();
    layers.clone().try_for_each(|each| require_plane(each).and_then(|()| layer.check_same_system(each)))?;
    extent.and_then(|extent| layer.doubt_about_system_of(extent)).into_iter().for_each(|doubt| losses.note(doubt));
    let lattice = layers.clone().map(|layer| layer.lattice()).fold(None, Lattice::merge);
    let bounds = layers.clone().map(|layer| layer.bounds()).fold(None, Bounds::union);
    let grid = Grid::holding(lattice, bounds).for_result_within(extent.map_or(bounds, |extent| extent.bounds()));
    let grid = grid.with_new_points();
    let mut segments = Segments::new(memory.times(16));
    let mut value = Simple::new(memory);
    let mut members = 0..;
    if let Some(extent) = extent.filter(|extent| extent.counts().half_edges == 0) {
        return Err(Error::argument(format!("the extent {:?} has no polygon", extent.name())));
    }
    for (is_extent, layer) in [false, true].into_iter().zip(layers) {
        for feature in layer.features() {
            let feature = feature?;
            feature.read_into(&mut value)?;
            let number = if is_extent { EXTENT } else { feature.number().0 };
            for geometry in value.geometries_mut().iter_mut().filter(|geometry| geometry.kind.has_faces()) {
                let is_remade = rule != FillRule::OddEven && first_fault(geometry).is_some();
                let part = Part::new(number, members.next().unwrap_or_default());
                if is_remade {
                    make_valid(geometry, rule, memory, losses)?;
                }
                // New points of a small polygon may be finer than the layer's grid, which is no loss.
                let mut unseen = Losses::default();
                let projection = grid.projection(geometry.shape.frame);
                let project = |offsets| projection.apply(offsets, if is_remade { &mut unseen } else { &mut *losses });
                feed_rings(geometry, |_, _| part, project, &mut |segment| segments.push(segment));
            }
        }
    }
    Ok((segments, grid))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// The unbounded face, or beyond the extent.
    Outside,
    Gap,
    Of(u32),
    Overlap,
}

/// A stretch of boundary between a gap or an overlap and another face.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Border {
    face: u32,
    pub other: u32,
    pub length: f64,
}

/// For each label, its features in ascending order.
struct Lists {
    features: Column<u32>,
    ends: Column<u32>,
}

impl Lists {
    fn get(&self, label: u32) -> impl DoubleEndedIterator<Item = u32> + Clone {
        self.features.range(self.ends.span(label as usize))
    }
}

pub(super) struct Cover {
    /// The faces that are in use, and the label of each number.
    pub faces: Column<u32>,
    labels: Column<u32>,
    /// By face, in square units of the layer.
    pub areas: Column<f64>,
    lists: Lists,
    /// By face.
    borders: Column<Border>,
    has_extent: bool,
}

impl Cover {
    /// Lines among the segments divide faces that would otherwise be one.
    pub fn new(segments: Segments, grid: Grid, has_extent: bool, memory: MemoryBudget) -> (Self, Regions) {
        let mut lists = Lists { features: Column::new(memory), ends: Column::new(memory) };
        lists.ends.push(0);
        let mut regions = Regions::new(segments, grid, memory, |parts, _| {
            if parts.is_empty() {
                return UNCOVERED;
            }
            lists.features.extend(parts.chunk_by(|a, b| a.feature() == b.feature()).map(|parts| parts[0].feature()));
            lists.ends.push(lists.features.len() as u32);
            lists.ends.len() as u32 - 1
        });
        regions.merge(true, |a, b| lists.get(a).eq(lists.get(b)));
        let square = grid.step() * grid.step();
        let mut areas = Column::new(memory);
        areas.extend(regions.areas().iter().map(|area| area * square));
        let (mut faces, mut labels) = (Column::new(memory), Column::new(memory));
        faces.extend(regions.faces());
        labels.extend((0..regions.end()).map(|face| regions.label(face)));
        let mut cover = Self { faces, labels, areas, lists, borders: Column::new(memory), has_extent };
        cover.find_borders(&mut regions, memory);
        (cover, regions)
    }

    fn find_borders(&mut self, regions: &mut Regions, memory: MemoryBudget) {
        let mut is_problem = Column::<u8>::new(memory);
        is_problem.extend((0..regions.end()).map(|face| u8::from(self.is_problem(face))));
        let borders = &mut self.borders;
        // Edges of one border mostly follow each other, so each side of them is summed until its faces change.
        let mut latest = [Border::zeroed(); 2];
        regions.each_edge(|[left, right], [from, to]| {
            for (latest, (face, other)) in latest.iter_mut().zip([(left, right), (right, left)]) {
                if is_problem.get(face as usize) == 1 {
                    if (latest.face, latest.other) != (face, other) {
                        borders.push(std::mem::replace(latest, Border { face, other, length: 0.0 }));
                    }
                    latest.length += Position::of(from).distance(&Position::of(to));
                }
            }
        });
        borders.extend(latest);
        borders.sort_by_key(|border| (border.face, border.other, border.length.to_bits()));
    }

    /// Whether the layer is a partition of its extent but for rounding. Trimming leaves new vertices a
    /// little beside the outline, and another repair must not go after those slivers.
    ///
    /// If so, returns an area that no sliver within the extent exceeds, as those may be true gaps.
    pub fn fits_extent(&self, regions: &mut Regions, grid: Grid, max_gap_area: f64) -> Option<f64> {
        let mut perimeters = Column::<f64>::new(self.areas.memory());
        perimeters.reset(self.areas.len(), 0.0);
        regions.each_edge(|faces, [from, to]| {
            let length = Position::of(from).distance(&Position::of(to));
            faces.into_iter().for_each(|face| perimeters.set(face as usize, perimeters.get(face as usize) + length));
        });
        let width = ROUNDING_UNITS * grid.unit_of_new_points() as f64 * grid.step() * grid.step();
        let is_open = |face: u32| self.standing(face) == Standing::Outside && self.features(face).next().is_none();
        self.faces.iter().try_fold(0.0, |largest: f64, face| {
            let area = self.areas.get(face as usize);
            let of_a_sliver = width * perimeters.get(face as usize) / 2.0;
            match self.standing(face) {
                Standing::Of(_) => Some(largest),
                Standing::Outside if is_open(face) => Some(largest),
                Standing::Gap if area > max_gap_area => Some(largest),
                _ if area > of_a_sliver => None,
                Standing::Gap if !self.borders(face).any(|border| is_open(border.other)) => {
                    Some(largest.max(of_a_sliver).min(max_gap_area))
                }
                _ => Some(largest),
            }
        })
    }

    /// The features that cover a face.
    pub fn features(&self, face: u32) -> impl Iterator<Item = u32> + Clone {
        self.lists.get(self.labels.get(face as usize)).filter(|feature| *feature != EXTENT)
    }

    pub fn standing(&self, face: u32) -> Standing {
        let is_beyond = self.has_extent && self.lists.get(self.labels.get(face as usize)).next_back() != Some(EXTENT);
        let mut features = self.features(face);
        match (features.next(), features.next()) {
            _ if face == 0 || is_beyond => Standing::Outside,
            (None, _) => Standing::Gap,
            (Some(only), None) => Standing::Of(only),
            _ => Standing::Overlap,
        }
    }

    pub fn is_problem(&self, face: u32) -> bool {
        matches!(self.standing(face), Standing::Gap | Standing::Overlap)
    }

    /// Those of a gap or an overlap.
    pub fn borders(&self, face: u32) -> impl Iterator<Item = Border> {
        let first = self.borders.partition_point(|border| border.face < face);
        self.borders.range(first..self.borders.len()).take_while(move |border| border.face == face)
    }
}
