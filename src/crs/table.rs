//! Every system of the EPSG, and those of Esri, by their codes.
//!
//! `systems.tsv` is made by `tools/make_crs_table.py`, and sorted by code. A row starts with the code, a letter for the
//! kind and the name. The letter is small if the code is deprecated. The columns that follow are:
//!
//! | kind | columns |
//! |---|---|
//! | G geographic, H the same with heights, X geocentric | the three codes of [`Tie::Registered`], the datum's names, the ellipsoid's name, axis and inverse flattening, the prime meridian, degrees per unit, axes, area |
//! | P projected | the geographic system, method, parameters in degrees and metres, metres per unit, axes, area |
//! | V vertical | datum, metres per unit |
//! | C compound | the horizontal and the vertical system |
//! | L local | metres per unit |

use super::name::{Code, Codes, letters};
use super::projection::{Parameters, Projection};
use super::system::{
    Area, Coordinates, Datum, Directions, Ellipsoid, Horizontal, System, Tie, Vertical, are_one_number, datum_letters,
};

const TABLE: &str = include_str!("systems.tsv");

#[derive(Clone, Copy)]
struct Row {
    code: Code,
    /// As a capital.
    kind: u8,
    is_deprecated: bool,
    name: &'static str,
    rest: &'static str,
}

impl Row {
    fn parse(line: &'static str) -> Option<Self> {
        let mut columns = line.splitn(4, '\t');
        let code = Code(columns.next()?.parse().ok()?);
        let kind = *columns.next()?.as_bytes().first()?;
        let (name, rest) = (columns.next()?, columns.next()?);
        Some(Self { code, kind: kind.to_ascii_uppercase(), is_deprecated: kind.is_ascii_lowercase(), name, rest })
    }

    /// Bisects the text, so that a process reads only the few lines on its way.
    fn of(code: Code) -> Option<Self> {
        let mut lines = TABLE.split_once('\n')?.1;
        while !lines.is_empty() {
            let start = memchr::memrchr(b'\n', &lines.as_bytes()[..lines.len() / 2]).map_or(0, |end| end + 1);
            let (line, after) = lines[start..].split_once('\n')?;
            let row = Self::parse(line.trim_end_matches('\r'))?;
            match code.cmp(&row.code) {
                std::cmp::Ordering::Equal => return Some(row),
                std::cmp::Ordering::Less => lines = &lines[..start],
                std::cmp::Ordering::Greater => lines = after,
            }
        }
        None
    }

    fn all(kinds: &[u8]) -> impl Iterator<Item = Self> {
        TABLE.lines().filter_map(Self::parse).filter(|row| kinds.contains(&row.kind))
    }

    fn columns<const N: usize>(self) -> [&'static str; N] {
        let mut columns = self.rest.split('\t');
        std::array::from_fn(|_| columns.next().unwrap_or_default())
    }

    fn datum(self) -> Option<Datum> {
        let [code, family, via, names, ellipsoid, axis, inverse_flattening, meridian, unit] = self.columns();
        Some(Datum {
            name: names.split('|').next()?.into(),
            system_name: self.name.into(),
            system_code: Some(self.code),
            ellipsoid: Ellipsoid {
                name: ellipsoid.into(),
                semi_major_axis: axis.parse().ok()?,
                inverse_flattening: inverse_flattening.parse().ok()?,
            },
            prime_meridian: meridian.parse().ok()?,
            degrees_per_unit: unit.parse().ok()?,
            tie: Tie::Registered { code: code_in(code)?, family: code_in(family)?, via: code_in(via) },
        })
    }

    fn horizontal(self) -> Option<Horizontal> {
        let (datum, coordinates, axes, area) = match self.kind {
            b'G' | b'H' | b'X' => {
                let [.., axes, area] = self.columns::<11>();
                let geographic = Coordinates::Geographic { has_heights: self.kind == b'H' };
                (self.datum(), if self.kind == b'X' { Coordinates::Geocentric } else { geographic }, axes, area)
            }
            b'P' => {
                let [base, method, parameters, unit, axes, area] = self.columns();
                let datum = datum(code_in(base)?)?;
                let directions = Directions::of(axes);
                let projection = Projection::new(method, parameters_in(parameters), &datum.ellipsoid);
                let metres_per_unit = unit.parse().ok()?;
                (Some(datum), Coordinates::Projected { projection, metres_per_unit, directions }, axes, area)
            }
            b'L' => (None, Coordinates::Local { metres_per_unit: self.rest.parse().ok()? }, "", ""),
            _ => return None,
        };
        let name = self.name.into();
        let has_northing_first = axes.starts_with('N');
        Some(Horizontal { name, code: Some(self.code), datum, coordinates, has_northing_first, area: area_in(area) })
    }

    fn vertical(self) -> Option<Vertical> {
        let [datum, unit] = self.columns();
        let metres_per_unit = unit.parse().ok().filter(|_| self.kind == b'V')?;
        Some(Vertical { name: self.name.into(), code: Some(self.code), datum: datum.into(), metres_per_unit })
    }
}

fn code_in(column: &str) -> Option<Code> {
    column.parse().ok().map(Code)
}

fn area_in(column: &str) -> Option<Area> {
    let mut numbers = column.split(',').map_while(|number| number.parse().ok());
    Some(Area { west: numbers.next()?, south: numbers.next()?, east: numbers.next()?, north: numbers.next()? })
}

fn parameters_in(column: &str) -> Parameters {
    let mut parameters = Parameters::default();
    for (name, value) in column.split(',').filter_map(|pair| pair.split_once('=')) {
        parameters.set(name, |_| value.parse().unwrap_or_default());
    }
    parameters
}

pub(super) fn horizontal(code: Code) -> Option<Horizontal> {
    Row::of(code)?.horizontal()
}

pub(super) fn vertical(code: Code) -> Option<Vertical> {
    Row::of(code)?.vertical()
}

/// That of a geographic system.
pub(super) fn datum(code: Code) -> Option<Datum> {
    Row::of(code).filter(|row| b"GHX".contains(&row.kind))?.datum()
}

/// The system that a name's codes stand for. Heights whose code is not known are left out.
pub(super) fn pair(codes: Codes) -> Option<System> {
    let row = Row::of(codes.whole)?;
    if row.kind != b'C' {
        return Some(System::new(row.horizontal()?, codes.heights.and_then(vertical)));
    }
    let [map, heights] = row.columns().map(code_in);
    Some(System { code: Some(row.code), horizontal: horizontal(map?)?, vertical: vertical(heights?) })
}

pub(super) fn compound_of(map: Code, heights: Code) -> Option<Code> {
    let parts = format!("\t{}\t{}\n", map.0, heights.0);
    let ends = memchr::memmem::find_iter(TABLE.as_bytes(), &parts);
    let mut rows = ends.filter_map(|end| Row::parse(TABLE[..end + parts.len() - 1].rsplit('\n').next()?));
    rows.find(|row| row.kind == b'C' && !row.is_deprecated).map(|row| row.code)
}

/// The registered datum that a definition means by its names, if the ellipsoid bears that out.
pub(super) fn datum_like(given: &Datum) -> Option<Datum> {
    let name = datum_letters(&given.name);
    let system_name = letters(given.system_name.trim_start_matches("GCS_"));
    let has_name = |row: &Row| row.columns::<4>()[3].split('|').any(|known| datum_letters(known) == name);
    let has_system_name = |row: &Row| letters(row.name.trim_start_matches("GCS_")) == system_name;
    let first = |is_named: &dyn Fn(&Row) -> bool| {
        let named = Row::all(b"G").filter(is_named).filter_map(|row| Some((row.is_deprecated, row.datum()?)));
        let fitting = named.filter(|(_, datum)| datum.ellipsoid.is(&given.ellipsoid));
        fitting.min_by_key(|(is_deprecated, _)| *is_deprecated).map(|(_, datum)| datum)
    };
    // Older names, which files keep using, are known to proj-core.
    let by_alias = || {
        let known = proj_core::lookup_datum_code_for_name(&given.name)?;
        first(&|row| proj_core::lookup_datum_code_for_crs(row.code.0) == Some(known))
    };
    given.system_code.and_then(datum).or_else(|| first(&has_name)).or_else(by_alias).or_else(|| first(&has_system_name))
}

/// The registered system with the same definition. Some differ only in their area or their order of axes, and then
/// their names decide.
pub(super) fn horizontal_like(given: &Horizontal) -> Option<Horizontal> {
    let datum = given.datum.as_ref().filter(|datum| matches!(datum.tie, Tie::Registered { .. }))?;
    let candidates = match &given.coordinates {
        Coordinates::Projected { projection, .. } => {
            let is_near = |row: &Row| {
                let [_, method, parameters] = row.columns();
                Projection::new(method, parameters_in(parameters), &datum.ellipsoid).is(projection)
            };
            // Most rows are ruled out by the text of their longitude, without parsing the rest.
            let longitude = |row: &Row| row.rest.split_once("lon=")?.1.split([',', '\t']).next()?.parse().ok();
            let may_be_near = |row: &Row| are_one_number(longitude(row).unwrap_or(0.0), projection.longitude);
            Vec::from_iter(Row::all(b"P").filter(may_be_near).filter(is_near))
        }
        Coordinates::Geographic { has_heights: false } => Row::all(b"G").collect(),
        Coordinates::Geographic { has_heights: true } => Row::all(b"H").collect(),
        Coordinates::Geocentric => Row::all(b"X").collect(),
        Coordinates::Local { .. } => return None,
    };
    let name = letters(given.name.trim_start_matches("GCS_"));
    let same = candidates.into_iter().filter_map(|row| Some((row, row.horizontal()?)));
    let rank = |(row, known): &(Row, Horizontal)| {
        let has_other_datum = known.datum.as_ref().is_some_and(|its_datum| its_datum.system_code != datum.system_code);
        let is_plain = row.code == Code::WGS84 || known.code == datum.system_code;
        let distance = strsim::levenshtein(&letters(row.name), &name);
        (row.code.authority() != "EPSG", row.is_deprecated, !is_plain, distance + 4 * usize::from(has_other_datum))
    };
    same.filter(|(_, known)| known.is_same_map(given)).min_by_key(rank).map(|(_, known)| known)
}

/// The registered heights with the same datum and unit.
pub(super) fn vertical_like(given: &Vertical) -> Option<Vertical> {
    let (datum, name) = (letters(&given.datum), letters(&given.name));
    let is_same = |known: &Vertical| {
        are_one_number(known.metres_per_unit, given.metres_per_unit)
            && !known.name.contains("depth")
            && (letters(&known.datum) == datum || letters(&known.name) == name)
    };
    Row::all(b"V").filter(|row| !row.is_deprecated).filter_map(Row::vertical).find(is_same)
}

#[cfg(test)]
pub(super) fn current_epsg_codes() -> impl Iterator<Item = Code> {
    Row::all(b"GHXPCL").filter(|row| !row.is_deprecated && row.code.authority() == "EPSG").map(|row| row.code)
}
