//! What is exported, and as what.

use std::path::PathBuf;

use crate::analysis::query::{Comparison, Condition, Filter};
use crate::model::{Format, Rect};

/// What is exported, and as what.
///
/// Each filter picks whole features, with all their parts; a group comes with its members, but a
/// member without its group. A feature is exported if it passes every filter.
///
/// ```
/// # use topostore::ExportOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// let schools = ExportOptions::default().attribute("use", "school");
/// assert_eq!(town.export(folder.join("schools.obj"), &schools)?.features, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ExportOptions {
    pub(super) format: Option<Format>,
    pub(super) filter: Filter,
    pub(super) area: Option<Rect>,
    pub(super) lod: Option<String>,
    pub(super) crs: Option<String>,
    pub(super) table: Option<String>,
    #[cfg_attr(not(feature = "geopackage"), expect(dead_code))]
    pub(super) keeps_table: bool,
    pub(super) height_offset: Option<f64>,
    pub(super) geoid: Option<PathBuf>,
}

impl ExportOptions {
    /// The format. By default the file's extension tells.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let mut text = Vec::new();
    /// parcels.export_to(&mut text, &ExportOptions::default().format(Format::Wkt))?;
    /// assert!(text.starts_with(b"POLYGON"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Only the feature with this id, and those of further calls. An unknown id is an error.
    ///
    /// ```
    /// let two = topostore::ExportOptions::default().id("house-1").id("hall-1");
    /// ```
    pub fn id(mut self, id: impl Into<String>) -> Self {
        self.filter.ids.push(id.into());
        self
    }

    /// Only features with a part whose box meets `area`.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Rect};
    /// let tile = ExportOptions::default().area(Rect::new([155_000, 463_000], [155_500, 463_500]));
    /// ```
    pub fn area(self, area: Rect) -> Self {
        Self { area: Some(area), ..self }
    }

    /// Only features with a part that [has this attribute](crate::Feature::has_attribute).
    ///
    /// ```
    /// let schools = topostore::ExportOptions::default().attribute("use", "school");
    /// ```
    pub fn attribute(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.filter = self.filter.condition(Condition::new(key, Comparison::Equal, value.into()));
        self
    }

    /// Only features that pass all that a filter asks, each thing by any of their parts. So a building is picked by its
    /// own attribute and by the place of its part.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Filter};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// let recent = Filter::default().condition("yearOfConstruction>=2000".parse()?);
    /// let report = town.export_to(Vec::new(), &ExportOptions::default().filter(recent))?;
    /// assert!(report.features < town.info().counts.features);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn filter(mut self, Filter { ids, criteria }: Filter) -> Self {
        self.filter.ids.extend(ids);
        self.filter.criteria.extend(criteria);
        self
    }

    /// Only the geometries of this level of detail. Objects without one are kept, without geometry.
    ///
    /// ```
    /// let with_roofs = topostore::ExportOptions::default().lod("2.2");
    /// ```
    pub fn lod(self, lod: impl Into<String>) -> Self {
        Self { lod: Some(lod.into()), ..self }
    }

    /// Reprojects to a system such as `EPSG:4326`. The [`area`](Self::area) stays in that of the layer.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format};
    /// let for_a_web_map = ExportOptions::default().format(Format::GeoJson).to_crs("EPSG:4326");
    /// ```
    pub fn to_crs(self, name: impl Into<String>) -> Self {
        Self { crs: Some(name.into()), ..self }
    }

    /// The name of the table in a GeoPackage, or of the layer in a FlatGeobuf; the layer's own by default.
    ///
    /// ```
    /// let options = topostore::ExportOptions::default().table("parcels_2024");
    /// ```
    pub fn table(self, name: impl Into<String>) -> Self {
        Self { table: Some(name.into()), ..self }
    }

    /// Whether a table of that name in an existing GeoPackage gives way, as it does by default. Its others always stay.
    ///
    /// ```
    /// let only_if_new = topostore::ExportOptions::default().table("parcels_2024").replace_table(false);
    /// ```
    pub fn replace_table(self, replace: bool) -> Self {
        Self { keeps_table: !replace, ..self }
    }

    /// For 3D Tiles, the metres to add to every height so that it counts from the ellipsoid.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format};
    /// let options = ExportOptions::default().format(Format::Tiles3d).height_offset(43.0);
    /// ```
    pub fn height_offset(self, metres: f64) -> Self {
        Self { height_offset: Some(metres), ..self }
    }

    /// For 3D Tiles, a grid of the geoid's height above the ellipsoid, as GeoTIFF or GTX. It is added to every height.
    ///
    /// ```
    /// # use topostore::{ExportOptions, Format};
    /// let options = ExportOptions::default().format(Format::Tiles3d).geoid("grids/geoid.tif");
    /// ```
    pub fn geoid(self, grid: impl Into<PathBuf>) -> Self {
        Self { geoid: Some(grid.into()), ..self }
    }
}
