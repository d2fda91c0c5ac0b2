//! Finding the footprints that fit a terrain, and cutting them into its ground.

use super::TerrainOptions;
use super::fittings::{Rejects, length, name_of};
use super::grid::{Grid, Spot, flat};
use super::ground::Ground;
use super::parts::Surfaces;
use super::raise::{Blocks, Roof};
use super::roofs::RoofPoints;
use crate::analysis::relate::JoinOptions;
use crate::analysis::validate::first_fault;
use crate::error::{Error, Result};
use crate::exact::FlatCoordinate;
use crate::geom2d::decomposition::Location;
use crate::model::{GeometryKind, Point, Simple};
use crate::spill::{Column, Sorter, Stage};
use crate::topology::{Feature, FeatureNumber, Layer};

pub(super) struct Footprints<'a> {
    layer: &'a Layer,
    /// By feature number: its roof, or nothing, and where its corners start in `heights`.
    roofs: Column<Roof>,
    starts: Column<u64>,
    /// Of the ground under each corner, before any footprint has changed it.
    heights: Column<i128>,
    /// How many lack a height attribute that the user has named.
    pub without_attribute: u64,
}

/// The rings of a footprint, with its inside on their left, or why it has none.
fn rings(feature: &Feature, grid: Grid, value: &mut Simple) -> Result<Result<Vec<Vec<Spot>>, String>> {
    feature.read_into(value)?;
    let polygon = match value.geometries() {
        [only] if only.kind.part() == GeometryKind::Polygon && !only.shape.corners.is_empty() => only,
        [first, ..] if !first.shape.corners.is_empty() || first.kind == GeometryKind::GeometryCollection => {
            return Ok(Err(format!("it is a {}, and a footprint must be a polygon", first.kind)));
        }
        _ => return Ok(Err("it has no geometry".into())),
    };
    if let Some(fault) = first_fault(polygon) {
        return Ok(Err(format!("it is invalid: {}; `topostore repair` makes polygons valid", fault.message)));
    }
    let (shape, mut rings) = (&polygon.shape, Vec::new());
    for (index, ring) in (0..shape.face_ends.len()).flat_map(|face| shape.face_ends.span(face).enumerate()) {
        let points = shape
            .corners
            .range(shape.ring_ends.span(ring))
            .map(|point| shape.frame.point(shape.points.get(point as usize)));
        let spots = points.map(|Point([x, y, _])| grid.spot(Point([x, y, 0.into()].map(|value| value.trimmed()))));
        let Some(mut ring) = spots.collect::<Option<Vec<_>>>() else {
            return Ok(Err("it lies far off the terrain".into()));
        };
        ring.dedup();
        ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
        let Some(least) = (0..ring.len()).min_by_key(|corner| ring[*corner]) else { continue };
        let [a, b, c] = [ring.len() - 1, 0, 1].map(|step| flat(ring[(least + step) % ring.len()]));
        if i128::orient(a, b, c).is_gt() != (index == 0) {
            ring.reverse();
        }
        rings.push(ring);
    }
    Ok(Ok(rings))
}

impl<'a> Footprints<'a> {
    /// Changes nothing.
    pub fn classify(
        layer: &'a Layer,
        options: &TerrainOptions,
        roof_points: Option<RoofPoints>,
        ground: &mut Ground,
        rejects: &mut Rejects,
    ) -> Result<Self> {
        let memory = ground.editor.layer.budget.per_large_column();
        let mut footprints = Self {
            layer,
            roofs: Column::new(memory),
            starts: Column::new(memory),
            heights: Column::new(memory),
            without_attribute: 0,
        };
        let mut value = Simple::new(memory);
        for feature in layer.numbered_features() {
            let feature = feature?;
            footprints.starts.push(footprints.heights.len() as u64);
            let roof = match rings(&feature, ground.grid, &mut value)? {
                _ if layer.living_object(feature.number().0)?.is_none() => Ok(Roof::NONE),
                Ok(rings) => footprints.plan(&feature, &rings, options, roof_points.as_ref(), ground)?,
                Err(cause) => Err(cause),
            };
            footprints.roofs.push(roof.or_else(|cause| rejects.add(&feature, cause).map(|()| Roof::NONE))?);
        }
        drop(roof_points);
        footprints.reject_overlaps(rejects).map(|()| footprints)
    }

    fn plan(
        &mut self,
        feature: &Feature,
        rings: &[Vec<Spot>],
        options: &TerrainOptions,
        roof_points: Option<&RoofPoints>,
        ground: &mut Ground,
    ) -> Result<Result<Roof, String>> {
        let (grid, mut highest) = (ground.grid, i128::MIN);
        for corner in rings.iter().flatten().copied().map(flat) {
            let Some(height) = ground.height(corner)? else {
                return Ok(Err(format!("its corner {} is off the terrain, or on its edge", grid.name(corner))));
            };
            self.heights.push(height);
            highest = highest.max(height);
        }
        let name = &options.height_attribute;
        let given = length(feature, name)?;
        self.without_attribute += u64::from(given == Ok(None) && *name != TerrainOptions::default().height_attribute);
        Ok(given.and_then(|given| match given.or(options.height.map(|height| height.to_f64())) {
            Some(height) => Ok(Roof::above_ground(grid.nearest(2, height))),
            None => match roof_points.and_then(|points| points.level(rings, grid)) {
                Some(level) if level > highest => Ok(Roof::at(level)),
                Some(_) => {
                    Err(format!("it has no attribute {name:?}, and the lidar points on it are not above the ground"))
                }
                None => Err(format!(
                    "it has no attribute {name:?} and no lidar points above it; give a height with --height"
                )),
            },
        }))
    }

    /// Of two that overlap, the later in its file is rejected.
    fn reject_overlaps(&mut self, rejects: &mut Rejects) -> Result<()> {
        let mut pairs = Sorter::<[u64; 3]>::new(self.roofs.memory());
        self.layer.self_join(&JoinOptions::default().skip_invalid(true), |pair| {
            if pair.matrix.dimension(Location::Interior, Location::Interior).is_some() {
                let (file, offset) = pair.b.place_in_input();
                pairs.push([file.into(), offset, u64::from(pair.b.number().0) << 32 | u64::from(pair.a.number().0)]);
            }
            Ok::<_, Error>(())
        })?;
        for [later, earlier] in pairs.into_sorted().map(|[.., both]| [(both >> 32) as u32, both as u32]) {
            if [later, earlier].iter().all(|number| self.roofs.get(*number as usize) != Roof::NONE) {
                self.roofs.set(later as usize, Roof::NONE);
                let other = name_of(&self.layer.feature_at(FeatureNumber(earlier))?)?;
                let cause = format!("it lies over footprint {other:?}; `topostore repair --partition` mends overlaps");
                rejects.add(&self.layer.feature_at(FeatureNumber(later))?, cause)?;
            }
        }
        Ok(())
    }

    /// Returns how many there are.
    pub fn cut(self, ground: &mut Ground, surfaces: &mut Surfaces, blocks: &mut Blocks) -> Result<u64> {
        let (mut value, mut count) = (Simple::new(self.roofs.memory()), 0);
        for (number, roof) in (0..).zip(self.roofs.iter()).filter(|(_, roof)| *roof != Roof::NONE) {
            let feature = self.layer.feature_at(FeatureNumber(number))?;
            let mut rings = rings(&feature, ground.grid, &mut value)?.map_err(|_| ground.damage())?;
            let heights = self.heights.range(self.starts.get(number as usize) as usize..self.heights.len());
            rings.iter_mut().flatten().zip(heights).for_each(|(corner, height)| corner[2] = height);
            blocks.add(roof, ground.cut(&rings, surfaces.add_building(&name_of(&feature)?))?);
            count += 1;
            ground.editor.layer.reporter.report(Stage::Building, number.into(), self.roofs.len() as u64);
        }
        Ok(count)
    }
}
