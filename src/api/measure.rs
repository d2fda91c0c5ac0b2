//! The sizes of faces, cells and features, and the shapes of footprints and shared walls.

use num_rational::BigRational;

use super::listener::with_listener;
use super::{SimpleGeometry, Store};
use crate::analysis::query::{
    CellMeasures, FaceMeasures, Filter, MeasureReport, MeasuredFace, Measurer, Measures, Piece, exact_volume,
    footprint, measure_feature, measure_layer, wall_shape,
};
use crate::error::{Error, Result};
use crate::io::derived::write_footprints;
use crate::io::import::{ImportOptions, ImportReport};
use crate::model::Losses;
use crate::topology::{Cell, Contact, Face, Feature, Layer};

impl Layer {
    /// Hands `each` the [measures](Feature::measures) of every feature, in the order of [`features`](Self::features).
    /// It works on all threads, and does not validate: for all flaws to be marked, let the store
    /// [keep](Store::validate) the verdicts first.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut volume = 0.0;
    /// town.measure(|feature| Ok::<_, topostore::Error>(volume += feature.volume.unwrap_or(0.0)))?;
    /// assert!(volume > 10_000.0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn measure<E: From<Error>>(&self, each: impl FnMut(Measures) -> Result<(), E>) -> Result<MeasureReport, E> {
        with_listener(self.budget, each, |each| measure_layer(self, each))
    }
}

impl<'a> Feature<'a> {
    /// Its measures with its parts, each at its highest [level of detail](Layer::at_lod). It is validated too, unless
    /// the store has its verdict, so that any flaw is marked.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let house = town.feature("house-1")?.measures()?;
    /// println!("{:?} m³ on {:?} m²", house.volume, house.footprint_area);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn measures(&self) -> Result<Measures> {
        self.layer.budget.run(|| measure_feature(self))
    }

    /// Hands `each` the faces that its [measures](Self::measures) are of.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let mut roof = 0.0;
    /// town.feature("house-1")?.measure_faces(|face| {
    ///     roof += if face.measures.slope < Some(80.0) { face.measures.area } else { 0.0 };
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert!(roof > 50.0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn measure_faces<E: From<Error>>(&self, each: impl FnMut(MeasuredFace<'a>) -> Result<(), E>) -> Result<(), E> {
        with_listener(self.layer.budget, each, |each| Measurer::new(self.layer).faces(self, each))
    }

    /// What it covers on the map with its parts, as a valid Polygon or MultiPolygon in the layer's coordinates, even if
    /// it is invalid itself. That is empty if it covers no area.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let footprint = town.feature("terrace-1")?.footprint()?;
    /// assert!(footprint.to_string().starts_with("POLYGON ((") && footprint.faults().is_empty());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn footprint(&self) -> Result<SimpleGeometry> {
        let mut losses = Losses::default();
        let outline = self.layer.budget.run(|| footprint(self, &mut losses))?;
        Ok(SimpleGeometry::of(outline, losses))
    }
}

impl Face<'_> {
    /// Its area and direction. For a face of a template they are in the template's own units; see
    /// [`Feature::measure_faces`].
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// for face in town.feature("house-1")?.cells().next().unwrap()?.faces() {
    ///     let measures = face?.measures()?;
    ///     println!("{} m² at {:?}°", measures.area, measures.slope);
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn measures(&self) -> Result<FaceMeasures> {
        let geometry = self.geometry()?;
        let layer = geometry.feature().layer;
        layer.budget.run(|| Measurer::new(layer).face(self, &Piece::of(geometry)?))
    }

    /// Its place among the faces of its geometry, from 0, in the order of its file or of an export.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let third = town.feature("house-1")?.cells().next().unwrap()?.faces().nth(2).unwrap()?;
    /// assert_eq!(third.index()?, 2);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn index(&self) -> Result<u32> {
        self.patch().pin.layer.budget.run(|| self.place_in_file())
    }
}

impl Cell<'_> {
    /// Its volume and centroid. One that lacks a few faces, or has some that look the wrong way, has those too, and a
    /// [flaw](CellMeasures::flaw).
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// for home in town.feature("terrace-1")?.cells() {
    ///     assert!(home?.measures()?.volume.is_some());
    /// }
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn measures(&self) -> Result<CellMeasures> {
        self.layer().budget.run(|| Measurer::new(self.layer()).cell(self))
    }

    /// Its volume in cubic metres, without any rounding. It is an error if it is not closed. A unit that is no metre
    /// counts as the nearest double to its length.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let volume = town.feature("house-1")?.cells().next().unwrap()?.exact_volume()?;
    /// println!("{} / {}", volume.numer(), volume.denom());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn exact_volume(&self) -> Result<BigRational> {
        self.layer().budget.run(|| exact_volume(self))
    }
}

impl Contact<'_> {
    /// The part of its [face](Self::face) that the other lies against, as a MultiPolygon with heights. New corners have
    /// three more digits than the faces.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// store.link_walls(&store.read()?.layer("town")?, |_| Ok::<_, topostore::Error>(()))?;
    /// let town = store.read()?.layer("town")?;
    /// let wall = town.faces().flat_map(|face| face.unwrap().contacts()).next().unwrap()?;
    /// assert!(wall.shape()?.to_string().starts_with("MULTIPOLYGON Z"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn shape(&self) -> Result<SimpleGeometry> {
        let outline = self.face.patch().pin.layer.budget.run(|| wall_shape(self))?;
        Ok(SimpleGeometry::of(outline, Losses::default()))
    }
}

impl Store {
    /// Adds the [footprints](Feature::footprint) of a layer's features, with their ids, types and attributes, to the 2D
    /// layer that `into` names. The filter picks whole features, as in an [export](crate::ExportOptions::filter).
    ///
    /// ```
    /// # use topostore::{Filter, ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &ImportOptions::default())?;
    /// let buildings = Filter::default().condition("type=Building".parse()?);
    /// store.footprints(&store.read()?.layer("town")?, &buildings, &ImportOptions::default().layer("map"))?;
    /// assert!(store.read()?.layer("map")?.feature("house-1")?.has_attribute("use", "home")?);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn footprints(&self, layer: &Layer, filter: &Filter, into: &ImportOptions) -> Result<ImportReport> {
        self.import_made("footprints", layer.info().crs, layer.declared_schema()?, into, &mut |work, sink| {
            write_footprints(layer, filter, work.losses(), sink)
        })
    }
}
