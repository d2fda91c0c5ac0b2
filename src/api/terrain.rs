//! Building a terrain into a layer, and following the water on it.

use std::fmt;
use std::path::Path;

use super::Options;
use super::{ImportOptions, Store, Transaction};
use crate::analysis::terrain::{
    Fittings, FlowOptions, FlowReport, Surfaces, TerrainOptions, TerrainPart, TerrainReport, build_body, drain,
};
use crate::crs::{Crs, WGS84};
use crate::error::{Error, Result};
use crate::formats::read_points;
use crate::io::flow::FlowFeatures;
use crate::io::import::check_layout;
use crate::model::{Bounds, Cloud, Point, Schema};
use crate::spill::MemoryBudget;
use crate::spill::StoreBudget;
use crate::storage::LayerRecord;
use crate::topology::build::{Appender, MeshWriter};
use crate::topology::edit::Reach;
use crate::topology::{Face, Layer, Settings};

const FEATURE_ID: &str = "terrain";

/// Points on their way into a terrain. Those beyond the memory budget wait in a temporary file.
///
/// ```
/// # use topostore::{Point, Store, TerrainOptions};
/// # let store = Store::options().temporary()?;
/// let mut points = store.point_cloud();
/// points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
/// assert_eq!(store.build_terrain(points, &TerrainOptions::default())?.terrain_triangles, 4);
/// # Ok::<(), topostore::Error>(())
/// ```
pub struct PointCloud {
    cloud: Cloud,
    memory: MemoryBudget,
    budget: StoreBudget,
}

impl PointCloud {
    /// Adds the points of a file: LAS, LAZ, a GeoTIFF, an ASCII grid, XYZ or CSV, or the vertices of any file that
    /// [`Store::import`] reads. A point without a height gets 0. Of `options`, the
    /// encoding, the reference system, the order of axes and the columns count.
    ///
    /// After an error, the cloud may have some of the file's points.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store, TerrainOptions};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = Store::options().temporary()?;
    /// # std::fs::write(folder.join("survey.xyz"), "0 0 1\n8 0 1\n0 8 2\n").unwrap();
    /// let mut points = store.point_cloud();
    /// points.read(folder.join("survey.xyz"), &ImportOptions::default().crs("EPSG:28992"))?;
    /// assert_eq!(store.build_terrain(points, &TerrainOptions::default())?.points, 3);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn read(&mut self, path: impl AsRef<Path>, options: &ImportOptions) -> Result<()> {
        let options = options.completed(path.as_ref())?;
        self.budget.run(|| read_points(path.as_ref(), options.for_readers(), self.memory, &mut self.cloud))
    }

    /// Adds points.
    ///
    /// ```
    /// # use topostore::{Point, Store, TerrainOptions};
    /// # let store = Store::options().temporary()?;
    /// let mut points = store.point_cloud();
    /// points.extend((0..100).map(|index| Point::new([index % 10, index / 10, index % 3])))?;
    /// assert_eq!(store.build_terrain(points, &TerrainOptions::default())?.terrain_triangles, 2 * 9 * 9);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn extend(&mut self, points: impl IntoIterator<Item = Point>) -> Result<()> {
        self.budget.run(|| {
            points.into_iter().for_each(|point| self.cloud.push(point, None));
            Ok(())
        })
    }
}

impl fmt::Debug for PointCloud {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PointCloud of {}", self.cloud.len())
    }
}

impl Store {
    /// A cloud without points, which keeps to this store's budget.
    ///
    /// ```
    /// # use topostore::{Point, Store, TerrainOptions};
    /// # let store = Store::options().temporary()?;
    /// let mut points = store.point_cloud();
    /// points.extend([[0, 0, 1], [8, 0, 1], [0, 8, 2]].map(Point::new))?;
    /// store.build_terrain(points, &TerrainOptions::default().layer("slope"))?;
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn point_cloud(&self) -> PointCloud {
        PointCloud {
            cloud: Cloud::new(self.settings.budget.share(1, 8)),
            memory: self.settings.budget.per_column(),
            budget: self.settings.budget,
        }
    }

    /// Builds a new layer of one solid: the Delaunay triangulation of the points, closed underneath, with any
    /// buildings, bridges and tunnels joined to it. Those are reprojected if need be. On an error the store stays as
    /// it was.
    ///
    /// ```
    /// # use topostore::{Point, Store, TerrainOptions};
    /// # let store = Store::options().temporary()?;
    /// let mut points = store.point_cloud();
    /// points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// assert_eq!(store.build_terrain(points, &TerrainOptions::default())?.terrain_triangles, 4);
    ///
    /// let hill = store.read()?.layer("terrain")?;
    /// assert_eq!(hill.heights_at(2.into(), 4.into())?[0].z, 3.0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn build_terrain(&self, points: PointCloud, options: &TerrainOptions) -> Result<TerrainReport> {
        check_layout(&options.layer, options.page_bytes)?;
        let (mut cloud, mut warnings) = (points.cloud, Vec::new());
        let mut fit =
            |layer: Option<&Layer>| layer.map(|layer| self.in_system_of(&mut cloud, layer, &mut warnings)).transpose();
        let (buildings, structures) = (fit(options.buildings)?, fit(options.structures)?);
        let mut options: TerrainOptions<'_> = options.clone();
        options.buildings = buildings.as_ref();
        options.structures = structures.as_ref();
        let options = &options;
        let super::Committed { outcome: report, .. } = self.change(|change| {
            if !options.replace && change.writer.catalog.layer(&options.layer).is_some() {
                return Err(Error::argument(format!(
                    "the store has a layer {:?} already; use --replace, or name another with --layer",
                    options.layer
                )));
            }
            change.add_terrain(cloud, options, warnings)
        })?;
        self.file.trim();
        Ok(report)
    }

    /// Follows the water on a terrain, which may be of another store, into the 2D layer that `into` names.
    ///
    /// Water takes the steepest way down from face to face, runs along walls, and falls from roofs, decks and
    /// portals. The features have the attribute `kind`: a `catchment` is the polygon that drains to one
    /// `outlet`, with its `area`; a `drop` and a `stream` are lines with heights.
    ///
    /// ```
    /// # use topostore::{FlowOptions, ImportOptions, Point, Store};
    /// # let store = Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// # store.build_terrain(points, &Default::default())?;
    /// # let hill = store.read()?.layer("terrain")?;
    /// let options = FlowOptions::default().drop_at(3.into(), 4.into());
    /// let report = store.flow(&hill, &options, &ImportOptions::default().layer("water"))?;
    /// assert_eq!(report.drops, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn flow(&self, terrain: &Layer, options: &FlowOptions, into: &ImportOptions) -> Result<FlowReport> {
        let mut report = FlowReport::default();
        let stored = self.import_made("flow", terrain.info().crs, Schema::default(), into, &mut |work, sink| {
            drain(terrain, options, &mut FlowFeatures::new(work, sink)).map(|done| report = done)
        })?;
        Ok(FlowReport { layer: stored.layer, warnings: stored.warnings, ..report })
    }

    /// A layer that is to stand on some points, in their reference system. If they have none, they take the layer's.
    fn in_system_of(&self, cloud: &mut Cloud, layer: &Layer, warnings: &mut Vec<String>) -> Result<Layer> {
        let info = layer.info();
        let Some(of_layer) = info.crs.as_deref().map(Crs) else { return Ok(layer.clone()) };
        let of_points = cloud.crs.as_deref().map(Crs);
        if of_points.is_some_and(|of_points| !of_points.differs_from(of_layer)) {
            return Ok(layer.clone());
        }
        // GeoJSON without a reference system is taken for WGS 84 if it could be, as small local numbers can.
        let is_guess = of_layer.0 == WGS84;
        let is_on_the_points = || {
            let points = self
                .settings
                .budget
                .run(|| Ok(cloud.points(|_| true).map(|point| Some(Bounds::of(point))).fold(None, Bounds::union)))?;
            Ok::<_, Error>(points.zip(info.bbox).is_none_or(|(a, b)| a.footprint().intersects(&b.footprint())))
        };
        let (name, label) = (layer.name(), of_layer.label());
        match of_points {
            _ if is_guess && is_on_the_points()? => {}
            None if is_guess => {
                let cause = "is in degrees, and the points name no reference system; name theirs with --crs";
                return Err(Error::argument(format!("layer {name:?} {cause}")));
            }
            None => cloud.crs = info.crs,
            Some(of_points) if of_points.is_on_the_globe() && of_layer.is_on_the_globe() => {
                let aside = Options::beside(self.settings.budget).threads(1).temporary()?;
                let report = aside.reproject(layer, of_points.0, &ImportOptions::default().layer(name))?;
                warnings.push(format!("layer {name:?} is reprojected from {label} to {}", of_points.label()));
                warnings.extend(report.warnings);
                return aside.read()?.layer(name);
            }
            Some(of_points) => warnings.push(format!(
                "layer {name:?} is in {label}, and the terrain in {}; they are taken to be the same",
                of_points.label()
            )),
        }
        Ok(layer.clone())
    }
}

impl Face<'_> {
    /// For a face of a terrain, what it is, and the id of its building, bridge or tunnel. These are the
    /// members `part` and `feature` of its [`semantics`](Self::semantics).
    ///
    /// ```
    /// # use topostore::{Point, Store, TerrainPart};
    /// # let store = Store::options().temporary()?;
    /// # let mut points = store.point_cloud();
    /// # points.extend([[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0], [4, 4, 6]].map(Point::new))?;
    /// # store.build_terrain(points, &Default::default())?;
    /// # let hill = store.read()?.layer("terrain")?;
    /// let top = hill.heights_at(2.into(), 4.into())?.remove(0).face;
    /// assert_eq!(top.terrain_part()?, Some((TerrainPart::Ground, None)));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn terrain_part(&self) -> Result<Option<(TerrainPart, Option<String>)>> {
        let semantics = self.semantics()?;
        // Another model may use these names for something else.
        let (part, feature) = (semantics.get("part").ok().flatten(), semantics.get("feature").ok().flatten());
        Ok(part.map(|part| (part, feature)))
    }
}

impl Transaction {
    fn add_terrain(
        &mut self,
        cloud: Cloud,
        options: &TerrainOptions,
        mut warnings: Vec<String>,
    ) -> Result<TerrainReport> {
        let crs = cloud.crs.clone();
        let fittings = Fittings::new(options, &cloud, self.settings.budget)?;
        let record = LayerRecord { crs, ..self.layer_to_fill(&options.layer, true)? };
        let layer = record.id;
        let mut surfaces = Surfaces::new(self.settings.budget.per_large_column());
        let Settings { budget, reporter, .. } = &self.settings;
        let appender = Appender::new(&mut self.writer, record, options.page_bytes, budget.per_column())?;
        let mut writer = MeshWriter::new(appender, options.page_bytes);
        let mut body = build_body(cloud, options, fittings.deepest(), *budget, reporter, &mut writer)?;
        let record = writer.finish(FEATURE_ID, budget.per_column())?;
        self.keep(record, false)?.decompose = false;
        body.losses.refuse_rounding(self.settings.is_exact, "the terrain")?;
        let counts = self.edit(layer, |editor| {
            editor.focus(Reach::Faces, |layer| {
                layer.feature(FEATURE_ID)?.geometries().next().ok_or_else(|| layer.damaged("it is empty"))
            })?;
            if !fittings.are_none() {
                fittings.join(editor, &mut body, &mut surfaces)?;
            }
            editor.set_surfaces(&surfaces.list).map(|()| *editor.layer.counts())
        })?;
        let vertices = counts.vertices;
        let edges = counts.half_edges / 2;
        let faces = counts.faces;
        warnings.extend(body.losses.messages());
        Ok(TerrainReport { layer: options.layer.clone(), vertices, edges, faces, warnings, ..body.report })
    }
}
