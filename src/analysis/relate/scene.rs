//! The features of one question, as segments on one grid.

use crate::analysis::validate::obstacle_to_relating;
use crate::error::{Error, ErrorKind, Result};
use crate::geom2d::decomposition::{Grid, Kind, Observer, Part, Point, Segment, Segments, feed, sweep};
use crate::model::{Bounds, Frame, GeometryKind, Lattice, Losses, Simple};
use crate::spill::{Column, MemoryBudget, Reporter, Stage};
use crate::topology::{Feature, Layer};

/// Features are numbered from 0 in the order in which they are added.
pub(crate) struct Scene {
    pub(in crate::analysis) grid: Grid,
    pub(in crate::analysis) segments: Segments,
    pub(in crate::analysis) memory: MemoryBudget,
    /// For each feature, whether it has to be validated. The sweep adds those that look wrong to it.
    pub(super) suspects: Column<u8>,
    /// For each feature, one more than its highest dimension.
    pub(in crate::analysis) ranks: Column<u8>,
    /// What was rounded to get onto the grid.
    pub losses: Losses,
    reporter: Reporter,
}

/// Whether a scene's grid has room for points between those of the input.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fineness {
    OfInput,
    ForNewPoints,
}

impl Scene {
    fn new(lattice: Option<Lattice>, bounds: Option<Bounds>, fineness: Fineness, memory: MemoryBudget) -> Self {
        let grid = Grid::holding(lattice, bounds);
        Self::on_grid(if fineness == Fineness::OfInput { grid } else { grid.with_new_points() }, memory)
    }

    pub(super) fn on_grid(grid: Grid, memory: MemoryBudget) -> Self {
        Self {
            grid,
            segments: Segments::new(memory.times(16)),
            memory,
            suspects: Column::new(memory),
            ranks: Column::new(memory),
            losses: Losses::default(),
            reporter: Reporter::default(),
        }
    }

    pub fn of_values(values: &[&Simple], fineness: Fineness, memory: MemoryBudget) -> Self {
        let lattice = values.iter().map(|value| value.lattice()).fold(None, Lattice::merge);
        let mut scene =
            Self::new(lattice, values.iter().map(|value| value.bounds()).fold(None, Bounds::union), fineness, memory);
        values.iter().for_each(|value| scene.add(value));
        scene
    }

    /// The features of one layer, and then those of the next.
    pub fn of_layers(layers: &[&Layer], fineness: Fineness) -> Result<Self> {
        let mut scene = Self::for_layers(layers, fineness)?;
        let mut value = Simple::new(scene.memory);
        for layer in layers {
            layer.numbered_features().try_for_each(|feature| scene.add_feature(&feature?, &mut value))?;
        }
        scene.check_exact(layers[0]).map(|()| scene)
    }

    /// Some features of a layer.
    pub fn of_features<'a>(layer: &'a Layer, features: &[Feature<'a>]) -> Result<Self> {
        let mut scene = Self::for_layers(&[layer], Fineness::OfInput)?;
        let mut value = Simple::new(scene.memory);
        features.iter().try_for_each(|feature| scene.add_feature(feature, &mut value))?;
        scene.check_exact(layer).map(|()| scene)
    }

    /// An empty scene with a grid for the layers.
    pub(super) fn for_layers(layers: &[&Layer], fineness: Fineness) -> Result<Self> {
        layers.iter().try_for_each(|layer| require_plane(layer))?;
        layers.iter().try_for_each(|layer| check_same_system(layers[0], layer))?;
        if layers.iter().map(|layer| u64::from(layer.head_count())).sum::<u64>() > u32::MAX.into() {
            return Err(Error::argument(format!("the layers have more than {} features together", u32::MAX)));
        }
        let lattice = layers.iter().map(|layer| layer.lattice()).fold(None, Lattice::merge);
        let mut scene = Self::new(
            lattice,
            layers.iter().map(|layer| layer.bounds()).fold(None, Bounds::union),
            fineness,
            layers[0].budget.per_large_column(),
        );
        layers
            .iter()
            .filter_map(|layer| doubt_about_system_of(layers[0], layer))
            .for_each(|doubt| scene.losses.note(doubt));
        Ok(Self { reporter: layers[0].reporter.clone(), ..scene })
    }

    pub(super) fn check_exact(&self, layer: &Layer) -> Result<()> {
        self.losses.refuse_rounding(layer.is_exact, &format!("layer {:?}", layer.name()))
    }

    fn add_feature(&mut self, feature: &Feature, value: &mut Simple) -> Result<()> {
        // Layers of points are large, and a point needs no walk.
        if let Some(frame) = feature.lone_point()? {
            let point = self.project(frame);
            self.add_point(point);
            return Ok(());
        }
        feature.read_into(value).map(|()| self.add(value))
    }

    /// Where the origin of a frame lies.
    #[inline]
    pub(super) fn project(&mut self, frame: Frame) -> Point {
        self.grid.projection(frame).apply([0; 3], &mut self.losses)
    }

    /// Adds a point as a feature, and returns its number.
    pub(super) fn add_point(&mut self, point: Point) -> u32 {
        let number = self.ranks.len() as u32;
        self.segments.push(Segment::dot(point, Part::new(number, 0), Kind::Point));
        self.suspects.push(0);
        self.ranks.push(1);
        number
    }

    fn add(&mut self, value: &Simple) {
        self.add_watched(value, |_| ());
    }

    pub(super) fn add_watched(&mut self, value: &Simple, mut watch: impl FnMut(&Segment)) {
        let number = self.ranks.len() as u32;
        let mut polygons = 0;
        let mut is_sound = true;
        let mut rank = 0;
        for geometry in value.geometries() {
            let projection = self.grid.projection(geometry.shape.frame);
            is_sound &= feed(
                geometry,
                number,
                &mut polygons,
                |offsets| projection.apply(offsets, &mut self.losses),
                &mut |segment| {
                    watch(&segment);
                    self.segments.push(segment);
                },
            );
            rank = rank.max(match geometry.kind.part() {
                _ if geometry.shape.corners.is_empty() => 0,
                GeometryKind::Point => 1,
                GeometryKind::LineString => 2,
                _ => 3,
            });
        }
        self.suspects.push((!is_sound).into());
        self.ranks.push(rank);
    }

    /// Sweeps the segments, which are gone after that.
    pub(in crate::analysis) fn sweep(&mut self, observer: &mut impl Observer) {
        let segments = std::mem::replace(&mut self.segments, Segments::new(self.memory));
        let total = segments.len();
        sweep(segments, observer, &|passed| self.reporter.report(Stage::Decomposing, passed, total));
    }
}

pub(crate) fn require_plane(layer: &Layer) -> Result<()> {
    match layer.is_in_space() {
        false => Ok(()),
        true => Err(Error::argument(format!(
            "layer {:?} has geometry in 3D, and this works on layers in the plane",
            layer.name()
        ))),
    }
}

/// `name` says which geometry it is.
pub(crate) fn refuse_invalid(value: &Simple, name: impl FnOnce() -> String) -> Result<()> {
    let Some(fault) = obstacle_to_relating(value) else { return Ok(()) };
    let place = fault.point.map(|point| format!(", at ({}, {})", point.0[0], point.0[1])).unwrap_or_default();
    Err(ErrorKind::InvalidGeometry {
        name: name(),
        cause: fault.message + &place + "; `topostore repair` makes polygons valid",
    }
    .into())
}

impl Feature<'_> {
    pub(crate) fn refuse_invalid(&self, value: &mut Simple) -> Result<()> {
        self.read_into(value)?;
        refuse_invalid(value, || format!("feature {:?} of layer {:?}", self.id(), self.layer.name()))
    }
}

/// An error that names both reference systems, if the layers have different ones. A layer without
/// one goes with any.
pub(crate) fn check_same_system(layer: &Layer, other: &Layer) -> Result<()> {
    match [layer, other].map(|layer| layer.crs()) {
        [Some(ours), Some(theirs)] if ours.differs_from(theirs) => {
            let (ours, theirs) = (
                format!("{:?} in {}", layer.name(), ours.label()),
                format!("{:?} in {}", other.name(), theirs.label()),
            );
            Err(Error::argument(format!("the layers are in different reference systems: {ours}, and {theirs}")))
        }
        _ => Ok(()),
    }
}

/// A warning if the layers lie apart, only one of them could be in degrees, and no reference system settles it.
pub(crate) fn doubt_about_system_of(layer: &Layer, other: &Layer) -> Option<String> {
    let (ours, theirs) = (layer.bounds()?, other.bounds()?);
    let unnamed = [layer, other].into_iter().find(|layer| layer.crs().is_none())?;
    let is_doubtful =
        ours.could_be_degrees() != theirs.could_be_degrees() && !ours.footprint().intersects(&theirs.footprint());
    let (in_degrees, projected) = if ours.could_be_degrees() { (layer, other) } else { (other, layer) };
    is_doubtful.then(|| {
            format!(
                "the layers lie apart: {:?} may be in degrees, and {:?} is not. Name the reference system of {:?} with --override-crs",
                in_degrees.name(),
                projected.name(),
                unnamed.name()
            )
        })
}
