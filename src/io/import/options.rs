//! How files are imported.

use std::path::{Path, PathBuf};

use crate::crs::{AxisOrder, Crs};
use crate::error::{Error, Result};
use crate::formats::{CrsOverride, ReadOptions, TextEncoding, stem_of};
use crate::model::Primitive;

/// How files are imported.
///
/// ```
/// # use topostore::ImportOptions;
/// # let store = topostore::Store::options().temporary()?;
/// store.import(&["samples/parcels.geojson"], &ImportOptions::default().layer("cadastre").replace(true))?;
/// assert_eq!(store.read()?.layer("cadastre")?.info().counts.features, 16);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ImportOptions {
    layer: Option<String>,
    pub(crate) replace: bool,
    pub(crate) update: bool,
    pub(crate) page_bytes: usize,
    encoding: Option<String>,
    pub(super) read: ReadOptions,
}

impl Default for ImportOptions {
    fn default() -> Self {
        Self {
            layer: None,
            replace: false,
            update: false,
            page_bytes: 64 << 10,
            encoding: None,
            read: ReadOptions::default(),
        }
    }
}

impl ImportOptions {
    /// The layer to add to, which is made if need be. By default it is the first file's name up to its first dot.
    /// Without a [`table`](Self::table), it also chooses among the tables of a GeoPackage.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().layer("buildings");
    /// ```
    pub fn layer(self, name: impl Into<String>) -> Self {
        Self { layer: Some(name.into()), ..self }
    }

    /// The table of a GeoPackage to read, or the file of a folder or an archive, by its name up to its first dot.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().table("road_segments").layer("roads");
    /// ```
    pub fn table(mut self, name: impl Into<String>) -> Self {
        self.read.table = Some(name.into());
        self
    }

    /// Whether the files take the place of what the layer holds.
    ///
    /// ```
    /// let afresh = topostore::ImportOptions::default().layer("parcels").replace(true);
    /// ```
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Whether an object whose id the layer has takes the place of that one and its parts. By default it
    /// gets a new id. An object without an id of its own is refused, and so is a part without its parent.
    ///
    /// ```
    /// # use topostore::ImportOptions;
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// let again = store.import(&["samples/parcels.geojson"], &ImportOptions::default().update(true))?;
    /// assert_eq!((again.updated, again.duplicate_ids), (16, 0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn update(self, update: bool) -> Self {
        Self { update, ..self }
    }

    /// What the faces of OBJ, OFF and POLY files are meant to be; a solid by default. In the formats of 2D features it
    /// makes polygons with heights geometry in 3D.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Primitive};
    /// let open_mesh = ImportOptions::default().primitive(Primitive::CompositeSurface);
    /// ```
    pub fn primitive(mut self, primitive: Primitive) -> Self {
        self.read.primitive = Some(primitive);
        self
    }

    /// Adds a POLY file as a cavity to the solid of each imported POLY file.
    ///
    /// ```
    /// let hollow = topostore::ImportOptions::default().inner_shell("cavity.poly");
    /// ```
    pub fn inner_shell(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.inner_shells.push(path.into());
        self
    }

    /// The encoding of text that is not UTF-8, by its name on the web or its code page: `windows-1252`, `cp850`.
    ///
    /// ```
    /// # use topostore::ImportOptions;
    /// # let store = topostore::Store::options().temporary()?;
    /// let options = ImportOptions::default().encoding("windows-1252");
    /// store.import_from(&b"id,x,y\ncaf\xe9,1,2"[..], "places.csv", &options)?;
    /// assert!(store.read()?.layer("places")?.feature("café").is_ok());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn encoding(self, name: impl Into<String>) -> Self {
        Self { encoding: Some(name.into()), ..self }
    }

    /// The reference system of files that name none, such as `EPSG:28992`.
    ///
    /// ```
    /// let dutch_grid = topostore::ImportOptions::default().crs("EPSG:28992");
    /// ```
    pub fn crs(mut self, name: impl Into<String>) -> Self {
        self.read.crs = Some(name.into());
        self
    }

    /// The reference system of all files, whatever they name. No coordinate changes.
    ///
    /// ```
    /// let mislabelled = topostore::ImportOptions::default().override_crs("EPSG:25832");
    /// ```
    pub fn override_crs(mut self, name: impl Into<String>) -> Self {
        self.read.overrides.push(CrsOverride { path: None, crs: name.into() });
        self
    }

    /// The same for one file, or for those in a folder or an archive. It goes before that of all.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().override_crs_of("tiles/north.shp", "EPSG:25832");
    /// ```
    pub fn override_crs_of(mut self, path: impl Into<PathBuf>, name: impl Into<String>) -> Self {
        self.read.overrides.push(CrsOverride { path: Some(path.into()), crs: name.into() });
        self
    }

    /// Which coordinate the files have first. By default the area of their reference system tells.
    ///
    /// ```
    /// # use topostore::{AxisOrder, ImportOptions};
    /// let latitude_first = ImportOptions::default().crs("EPSG:4326").axis_order(AxisOrder::NorthEast);
    /// ```
    pub fn axis_order(mut self, order: AxisOrder) -> Self {
        self.read.axis_order = Some(order);
        self
    }

    /// The column of a CSV file that has the easting or the longitude. By default the usual names are looked for.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Point};
    /// # let store = topostore::Store::options().temporary()?;
    /// let options = ImportOptions::default().x_column("rechts").y_column("hoch");
    /// store.import_from(&b"hoch,rechts\n20,10"[..], "wells.csv", &options)?;
    /// assert_eq!(store.read()?.layer("wells")?.info().bbox.unwrap().min, Point::new([10, 20, 0]));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn x_column(mut self, name: impl Into<String>) -> Self {
        self.read.columns.x = Some(name.into());
        self
    }

    /// The column of a CSV file that has the northing or the latitude.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().x_column("rechts").y_column("hoch");
    /// ```
    pub fn y_column(mut self, name: impl Into<String>) -> Self {
        self.read.columns.y = Some(name.into());
        self
    }

    /// The column of a CSV file that has the height.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().z_column("ground_level");
    /// ```
    pub fn z_column(mut self, name: impl Into<String>) -> Self {
        self.read.columns.z = Some(name.into());
        self
    }

    /// The column of a CSV file that has WKT or hexadecimal WKB.
    ///
    /// ```
    /// let options = topostore::ImportOptions::default().geometry_column("outline");
    /// ```
    pub fn geometry_column(mut self, name: impl Into<String>) -> Self {
        self.read.columns.geometry = Some(name.into());
        self
    }

    /// The column of a CSV file that has the ids.
    ///
    /// ```
    /// # use topostore::ImportOptions;
    /// # let store = topostore::Store::options().temporary()?;
    /// store.import_from(&b"code,x,y\nW-17,10,20"[..], "wells.csv", &ImportOptions::default().id_column("code"))?;
    /// assert!(store.read()?.layer("wells")?.feature("W-17").is_ok());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn id_column(mut self, name: impl Into<String>) -> Self {
        self.read.columns.id = Some(name.into());
        self
    }

    /// How far the chords that stand for a circular arc may be from it, in metres; 0.001 by default.
    ///
    /// ```
    /// let fewer_chords = topostore::ImportOptions::default().arc_tolerance(0.05);
    /// ```
    pub fn arc_tolerance(mut self, metres: f64) -> Self {
        self.read.arc_tolerance = Some(metres);
        self
    }

    /// The size of topology pages: a power of two from 1 KiB to 64 KiB, which is the default. Smaller
    /// pages load faster, and are crossed more often.
    ///
    /// ```
    /// let for_scattered_reads = topostore::ImportOptions::default().page_size(8 << 10);
    /// ```
    pub fn page_size(self, bytes: usize) -> Self {
        Self { page_bytes: bytes, ..self }
    }

    pub(crate) fn for_readers(&self) -> &ReadOptions {
        &self.read
    }

    pub(crate) fn layer_name(&self) -> &str {
        self.layer.as_deref().unwrap_or_default()
    }

    /// The options, checked and with a layer.
    pub(crate) fn completed(&self, first_file: &Path) -> Result<Self> {
        let layer = self.layer.clone().unwrap_or_else(|| stem_of(first_file));
        check_layout(&layer, self.page_bytes)?;
        let columns = &self.read.columns;
        if columns.x.is_some() != columns.y.is_some() {
            return Err(Error::argument("name the columns of both x and y, or of neither"));
        } else if columns.geometry.is_some() && (columns.x.is_some() || columns.z.is_some()) {
            return Err(Error::argument("name a column of geometry, or columns of coordinates, but not both"));
        } else if self.read.arc_tolerance.is_some_and(|metres| !(metres > 0.0 && metres.is_finite())) {
            return Err(Error::argument("the tolerance of arcs must be above 0"));
        }
        let find = |name: &String| {
            TextEncoding::named(name).ok_or_else(|| Error::argument(format!("{name:?} is no encoding")))
        };
        let mut read = ReadOptions {
            crs: self.read.crs.as_deref().map(Crs::named).transpose()?,
            encoding: self.encoding.as_ref().map(find).transpose()?,
            layer: self.layer.clone(),
            ..self.read.clone()
        };
        for given in &mut read.overrides {
            given.crs = Crs::named(&given.crs)?;
        }
        Ok(Self { layer: Some(layer), read, ..self.clone() })
    }
}

pub(crate) fn check_layout(layer: &str, page_bytes: usize) -> Result<()> {
    if layer.is_empty() {
        return Err(Error::argument("a layer needs a name"));
    }
    if !page_bytes.is_power_of_two() || !(1 << 10..=64 << 10).contains(&page_bytes) {
        return Err(Error::argument("the page size must be a power of two from 1 KiB to 64 KiB"));
    }
    Ok(())
}
