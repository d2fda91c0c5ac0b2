//! What a file says about itself.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Point;
use crate::exact::Decimal;

/// A file format.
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
}

impl Format {
    pub(crate) fn is_cityjson(self) -> bool {
        matches!(self, Self::CityJson | Self::CityJsonSeq)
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
}

impl SourceHeader {
    pub fn new(format: Format) -> Self {
        Self { format, crs: None, transform: None, members: Vec::new(), appearance: Vec::new() }
    }
}

/// A reference system's name as an OGC URL, if it is one of the usual spellings of a single code.
pub(crate) fn crs_url(name: &str) -> Option<String> {
    let name = name.trim().trim_start_matches('[').trim_end_matches(']');
    let lower = name.to_ascii_lowercase();
    let prefixes = ["urn:ogc:def:crs:", "http://www.opengis.net/def/crs/", "https://www.opengis.net/def/crs/"];
    let start = prefixes.iter().find(|prefix| lower.starts_with(*prefix)).map_or(0, |prefix| prefix.len());
    let (authority, code) = match name[start..].split([':', '/']).collect::<Vec<_>>()[..] {
        [authority, code] | [authority, _, code] => (authority.to_ascii_uppercase(), code),
        _ => return None,
    };
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_word(&authority) && is_word(code)).then(|| format!("https://www.opengis.net/def/crs/{authority}/0/{code}"))
}

#[cfg(test)]
mod tests {
    use super::crs_url;

    #[test]
    fn spellings_of_one_system_agree() {
        let url = "https://www.opengis.net/def/crs/EPSG/0/7415";
        for name in [url, "urn:ogc:def:crs:EPSG::7415", "epsg:7415", "[EPSG:7415]", &url.replace("https", "http")] {
            assert_eq!(crs_url(name).as_deref(), Some(url), "{name}");
        }
        assert_eq!(crs_url("urn:ogc:def:crs,crs:EPSG::2180,crs:PL-KRON86-NH"), None);
    }
}
