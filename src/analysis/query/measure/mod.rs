//! Areas, volumes, heights and lengths, in metres.
//!
//! They are sums in doubles of products of exact differences, so map coordinates cost them no digits.

mod face;
mod feature;
mod layer;
mod solid;

use std::fmt;

use foldhash::HashMap;
use serde::Serialize;

pub(crate) use layer::{measure_feature, measure_layer};
pub(crate) use solid::exact_volume;

use crate::mesh::{FaceReader, Triangulator};
use crate::model::{Metric, Ruler, csv_field};
use crate::topology::{Face, Feature, FeatureNumber, Geometry, Layer};

/// The measures of a feature with its parts, in metres. One that does not apply is `None`. It prints as a row of CSV.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let house = town.feature("house-1")?.measures()?;
/// assert!(house.volume.unwrap() < house.footprint_area.unwrap() * house.height.unwrap());
/// assert_eq!((house.length, house.flaw), (None, None));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// Its id.
    pub id: String,
    /// The sum of its solids, and of its surfaces that enclose something.
    pub volume: Option<f64>,
    /// That of all its faces.
    pub area: Option<f64>,
    /// That of its [footprint](crate::Feature::footprint).
    pub footprint_area: Option<f64>,
    /// From its lowest point to its highest.
    pub height: Option<f64>,
    /// That of its lines, and in the plane that of the rings of its polygons.
    pub length: Option<f64>,
    /// What is known to be wrong with the geometry that these are of.
    pub flaw: Option<String>,
}

impl fmt::Display for Measures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&csv_field(&self.id))?;
        write_cells(&[self.volume, self.area, self.footprint_area, self.height, self.length], f)?;
        write!(f, ",{}", csv_field(self.flaw.as_deref().unwrap_or_default()))
    }
}

/// The measures of a face. One without area has no direction.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let floor = town.feature("house-1")?.cells().next().unwrap()?.faces().next().unwrap()?.measures()?;
/// assert_eq!((floor.normal, floor.slope, floor.azimuth), (Some([0.0, 0.0, -1.0]), Some(180.0), None));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FaceMeasures {
    /// In square metres, without its holes. A face that is not quite flat counts as its triangles.
    pub area: f64,
    /// Where it looks: east, north and up, of length 1.
    pub normal: Option<[f64; 3]>,
    /// The degrees from looking straight up: 0 for a flat roof, 90 for a wall, 180 for a floor.
    pub slope: Option<f64>,
    /// Where it looks on the map, in degrees from 0 to below 360: north is 0, and east 90. A level face has none.
    pub azimuth: Option<f64>,
}

/// A face of a feature, with its measures where it stands. It prints as a row of CSV.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// town.feature("house-1")?.measure_faces(|face| {
///     println!("face {} of {:?} has {} m²", face.index, face.geometry, face.measures.area);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeasuredFace<'a> {
    /// The feature that is being measured.
    pub feature: Feature<'a>,
    /// The type of the face's [semantic surface](Face::semantics).
    pub semantics: Option<String>,
    /// For an instance, it is a face of the template.
    pub face: Face<'a>,
    /// The [index](Face::index) of the face.
    pub index: u32,
    /// The geometry, or the instance.
    pub geometry: Geometry<'a>,
    /// For an instance, they are those of the face as it is placed.
    pub measures: FaceMeasures,
}

/// A [`MeasuredFace`] in a table.
#[derive(Serialize)]
struct FaceRow<'a> {
    id: &'a str,
    face: u32,
    semantics: Option<&'a str>,
    #[serde(flatten)]
    measures: FaceMeasures,
    /// The feature itself or a part of it, and the place of the geometry among those of that.
    part: &'a str,
    geometry: usize,
}

impl MeasuredFace<'_> {
    fn row(&self) -> FaceRow<'_> {
        let Self { feature, semantics, index, geometry, measures, .. } = self;
        let place = geometry.feature().geometries().take_while(|other| other.index() < geometry.index()).count();
        let (id, part, semantics) = (feature.id(), geometry.feature().id(), semantics.as_deref());
        FaceRow { id, face: *index, semantics, measures: *measures, part, geometry: place }
    }
}

impl Serialize for MeasuredFace<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.row().serialize(serializer)
    }
}

impl fmt::Display for MeasuredFace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let FaceRow { id, face, semantics, measures, part, geometry } = self.row();
        write!(f, "{},{face},{}", csv_field(id), csv_field(semantics.unwrap_or_default()))?;
        write_cells(&[Some(measures.area), measures.slope, measures.azimuth], f)?;
        write!(f, ",{},{geometry}", csv_field(part))
    }
}

/// Each after a comma.
fn write_cells(numbers: &[Option<f64>], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut buffer = zmij::Buffer::new();
    numbers.iter().try_for_each(|number| {
        write!(f, ",{}", number.map_or("", |number| buffer.format(number).trim_end_matches(".0")))
    })
}

/// The measures of a solid, or of surfaces that enclose something.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let house = town.feature("house-1")?.cells().next().unwrap()?.measures()?;
/// assert!(house.volume.unwrap() > 100.0 && house.centroid.unwrap()[2] < 5.0);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellMeasures {
    /// In cubic metres, without its cavities.
    pub volume: Option<f64>,
    /// The centre of that volume, in the layer's coordinates.
    pub centroid: Option<[f64; 3]>,
    /// What its links show to be wrong with it.
    pub flaw: Option<String>,
}

/// What a run of [`Layer::measure`] has found.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let report = town.measure(|_| Ok::<_, topostore::Error>(()))?;
/// assert!(report.flawed > 0 && report.unchecked > 0);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct MeasureReport {
    /// How many features it has measured.
    pub features: u64,
    /// How many of them have a [flaw](Measures::flaw).
    pub flawed: u64,
    /// For how many the store has no [verdict](crate::Store::validate). Of those, only the flaws that links show are
    /// marked.
    pub unchecked: u64,
}

/// One thread's memory for measuring.
pub(crate) struct Measurer<'a> {
    layer: &'a Layer,
    ruler: Ruler,
    metric: Metric,
    reader: FaceReader<'a>,
    triangulator: Triangulator,
    /// The areas that templates cover, in their own units.
    shadows: HashMap<FeatureNumber, f64>,
}

impl<'a> Measurer<'a> {
    pub fn new(layer: &'a Layer) -> Self {
        let metric = layer.metric();
        Self {
            reader: FaceReader::new(layer.budget.per_column()),
            triangulator: Triangulator::new(metric),
            ruler: layer.ruler(),
            shadows: HashMap::default(),
            layer,
            metric,
        }
    }
}
