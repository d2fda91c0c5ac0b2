//! What a file says about itself.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Point, Schema};
use crate::exact::Decimal;

/// A file format.
///
/// ```
/// # use topostore::{ExportOptions, Format};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// let mut bytes = Vec::new();
/// town.export_to(&mut bytes, &ExportOptions::default().format(Format::Glb))?;
/// assert!(bytes.starts_with(b"glTF"));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// CityJSON: 1.0, 1.1 and 2.0 are read, 2.0 is written.
    CityJson,
    /// CityJSONSeq, a feature a line. Read and written.
    CityJsonSeq,
    /// Wavefront OBJ. Read and written.
    Obj,
    /// The Object File Format. Read.
    Off,
    /// TetGen's POLY. Read.
    Poly,
    /// OGC Features and Geometries JSON. Read.
    JsonFg,
    /// tu3djson. Read.
    Tu3dJson,
    /// Well-known text, a geometry a line. Read and written.
    Wkt,
    /// Well-known binary, one geometry after the other. Read and written.
    Wkb,
    /// GeoJSON. Read and written.
    GeoJson,
    /// GeoJSON, a feature a line. Read and written.
    GeoJsonSeq,
    /// CSV with a column of WKT, or with x and y. Read and written.
    Csv,
    /// GeoPackage. Read and written, with the cargo feature `geopackage`.
    GeoPackage,
    /// FlatGeobuf. Read and written, with the cargo feature `flatgeobuf`.
    FlatGeobuf,
    /// Shapefile. Read, also zipped, and written.
    Shapefile,
    /// A map as SVG. Written.
    Svg,
    /// gbXML. Read.
    GbXml,
    /// IndoorGML 1. Read, and written as a graph.
    IndoorGml,
    /// IFC 2x3 and 4, also zipped. Read, with the cargo feature `ifc`.
    Ifc,
    /// CityGML 1.0, 2.0 and 3.0. Read.
    CityGml,
    /// Binary glTF, with feature ids. Written.
    Glb,
    /// 3D Tiles 1.1. Written as [tiles](crate::Layer::export_tiles).
    Tiles3d,
}

impl Format {
    pub(crate) fn is_cityjson(self) -> bool {
        matches!(self, Self::CityJson | Self::CityJsonSeq)
    }

    /// The format whose sequence it is, or else itself.
    pub(crate) fn family(self) -> Self {
        match self {
            Self::CityJsonSeq => Self::CityJson,
            Self::GeoJsonSeq => Self::GeoJson,
            other => other,
        }
    }

    /// Whether its objects are read with the types of CityJSON.
    pub(crate) fn has_city_types(self) -> bool {
        self.is_cityjson() || self == Self::CityGml
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::CityJson => "CityJSON",
            Self::CityJsonSeq => "CityJSONSeq",
            Self::Obj => "OBJ",
            Self::Off => "OFF",
            Self::Poly => "POLY",
            Self::JsonFg => "JSON-FG",
            Self::Tu3dJson => "tu3djson",
            Self::Wkt => "WKT",
            Self::Wkb => "WKB",
            Self::GeoJson => "GeoJSON",
            Self::GeoJsonSeq => "GeoJSON lines",
            Self::Csv => "CSV",
            Self::GeoPackage => "GeoPackage",
            Self::FlatGeobuf => "FlatGeobuf",
            Self::Shapefile => "Shapefile",
            Self::Svg => "SVG",
            Self::GbXml => "gbXML",
            Self::IndoorGml => "IndoorGML",
            Self::Ifc => "IFC",
            Self::CityGml => "CityGML",
            Self::Glb => "GLB",
            Self::Tiles3d => "3D Tiles",
        })
    }
}

/// CityJSON's `transform`: a coordinate is `vertex × scale + translate`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Transform {
    pub scale: [Decimal; 3],
    pub translate: Point,
}

impl Transform {
    pub const IDENTITY: Self = Self { scale: [Decimal::new(1, 0); 3], translate: Point([Decimal::new(0, 0); 3]) };
}

/// A name, and its value as JSON text.
pub(crate) type Member = (String, String);

/// All of a file that belongs to no feature, apart from its templates, materials and textures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SourceHeader {
    pub format: Format,
    pub crs: Option<String>,
    pub transform: Option<Transform>,
    /// The members of a CityJSON root that are kept as they are: `metadata`, `extensions`…
    pub members: Vec<Member>,
    /// The same for its `appearance`: the default themes.
    pub appearance: Vec<Member>,
    /// If the file had the northing first, its format: an export to that gives the order back. All else here, and
    /// every coordinate in the store, has the easting first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub northing_first_in: Option<Format>,
    #[serde(default, skip_serializing_if = "Schema::is_empty")]
    pub schema: Schema,
    /// Whether it is in WGS 84 unless its coordinates, another file or the user say otherwise.
    #[serde(skip)]
    pub suggests_degrees: bool,
}

impl SourceHeader {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            crs: None,
            transform: None,
            members: Vec::new(),
            appearance: Vec::new(),
            northing_first_in: None,
            schema: Schema::default(),
            suggests_degrees: false,
        }
    }
}
