//! The codes of reference systems, in their many spellings.

use std::fmt;

/// What GeoJSON is in unless it says otherwise. A layer has the easting first, so this is also EPSG 4326.
pub(crate) const WGS84: &str = "https://www.opengis.net/def/crs/OGC/0/CRS84";
const URL_START: &str = "https://www.opengis.net/def/crs/";
/// Esri's own codes lie above, so a number says whose it is. Files often call Esri's codes EPSG.
const LAST_EPSG_CODE: u32 = 32_767;
/// Web Mercator went by this code before the EPSG gave it one.
const GOOGLE_CODE: u32 = 900_913;

/// The number of a system with the EPSG or with Esri.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Code(pub u32);

impl Code {
    pub const WGS84: Self = Self(4326);

    pub fn authority(self) -> &'static str {
        if self.0 <= LAST_EPSG_CODE || self.0 == GOOGLE_CODE { "EPSG" } else { "ESRI" }
    }

    pub fn url(self) -> String {
        format!("{URL_START}{}/0/{}", self.authority(), self.0)
    }

    pub fn urn(self) -> String {
        format!("urn:ogc:def:crs:{}::{}", self.authority(), self.0)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.authority(), self.0)
    }
}

/// What a name says.
#[derive(Clone, Copy)]
pub(super) struct Codes {
    /// Of a pair, the first.
    pub whole: Code,
    pub heights: Option<Code>,
}

pub(super) fn codes_in(name: &str) -> Option<Codes> {
    let whole = match crs_url(name)?.strip_prefix(URL_START)?.to_ascii_uppercase().split_once("/0/")? {
        ("OGC", "CRS84") | ("CRS", "84") => 4326,
        ("OGC", "CRS84H") => 4979,
        ("OGC", "CRS83") => 4269,
        ("OGC", "CRS27") => 4267,
        ("EPSG" | "ESRI", number) => number.parse().ok()?,
        _ => return None,
    };
    Some(Codes { whole: Code(whole), heights: code_of_heights(name).map(Code) })
}

/// A system's name as an OGC URL, if it is one of the usual spellings of a code. Of a pair, the first is left.
pub(crate) fn crs_url(name: &str) -> Option<String> {
    let name = name.trim().trim_start_matches('[').trim_end_matches(']');
    let lower = name.to_ascii_lowercase();
    if let Some(code) = code_on_the_map(&lower) {
        return Some(Code(code).url());
    }
    let prefixes = ["urn:ogc:def:crs:", "http://www.opengis.net/def/crs/", URL_START, "urn:x-ogc:def:crs:"];
    let start = prefixes.iter().find(|prefix| lower.starts_with(*prefix)).map_or(0, |prefix| prefix.len());
    let (authority, code) = match name[start..].split([':', '/']).collect::<Vec<_>>()[..] {
        [authority, code] | [authority, _, code] => (authority.to_ascii_uppercase(), code),
        _ => return None,
    };
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_word(&authority) && is_word(code)).then(|| format!("{URL_START}{authority}/0/{code}"))
}

/// The code of x and y in a compound name, a name of the German surveys, or one of GML 2.
fn code_on_the_map(name: &str) -> Option<u32> {
    let number = |text: &str| text.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<u32>().ok();
    if let Some(rest) = name.strip_prefix("urn:adv:crs:") {
        let in_zone = |prefix: &str, zone_0: u32| number(rest.strip_prefix(prefix)?)?.checked_add(zone_0);
        return in_zone("etrs89_utm", 25_800).or_else(|| in_zone("de_dhdn_3gk", 31_464));
    } else if let Some((_, rest)) = name.split_once("epsg.xml#") {
        return number(rest);
    }
    let in_urn = || name.strip_prefix("urn:ogc:def:crs,crs:epsg:")?.split(',').next()?.rsplit(':').next();
    let in_url = || name.split_once("crs-compound?")?.1.split('&').next()?.rsplit('/').next();
    let in_sum = || Some(name.strip_prefix("epsg:").or(name.strip_prefix("esri:"))?.split_once('+')?.0);
    number(in_urn().or_else(in_url).or_else(in_sum)?)
}

/// The code of the heights in a compound name.
fn code_of_heights(name: &str) -> Option<u32> {
    let name = name.trim().to_ascii_lowercase();
    let is_compound = ["crs,crs:", "crs-compound?", "+"].iter().any(|mark| name.contains(mark));
    let last = name.rsplit_once([',', '&', '+'])?.1;
    let is_code = last.contains("epsg") || !last.contains(':');
    last.rsplit([':', '/']).next()?.parse().ok().filter(|_| is_compound && is_code)
}

/// A name without what the dialects of WKT differ in: case, spaces and signs.
pub(super) fn letters(name: &str) -> String {
    // CH1903+ is not CH1903.
    name.chars()
        .filter(|letter| letter.is_ascii_alphanumeric() || *letter == '+')
        .map(|letter| letter.to_ascii_lowercase())
        .collect()
}
