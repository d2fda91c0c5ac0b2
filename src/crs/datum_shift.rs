//! From the longitudes and latitudes of one datum to those of another.
//!
//! Of the EPSG's shifts that need no grid file, we take the most accurate one that is meant for the place: a direct one,
//! or else two that meet in WGS 84. One shift serves a whole layer, so that what touches still does.

use proj_core::{
    Coord, CoordinateOperation, CoordinateOperationMetadata, CrsDef, GeographicCrsDef, HelmertParams, OperationDomain,
    OperationMethod, SelectionOptions, Transform,
};

use super::Code;
use super::system::{Datum, Tie};
use super::transformation::library_ellipsoid;

/// The EPSG's estimate, in metres, beyond which a shift is warned of.
const COARSE: f64 = 2.0;

#[derive(Default)]
pub(super) struct DatumShift {
    steps: Vec<Transform>,
    /// The sum of the steps' estimates, in metres.
    error: f64,
    has_no_estimate: bool,
    /// Whether a step is meant for another part of the world.
    is_out_of_area: bool,
    /// The datums whose shift is left out.
    unknown: Vec<Datum>,
}

impl DatumShift {
    /// `place` is a longitude and a latitude in the middle of the data.
    pub fn new(from: &Datum, to: &Datum, place: [f64; 2]) -> Self {
        if from.is(to) {
            return Self::default();
        }
        let direct = codes_of(from).flat_map(|a| codes_of(to).filter_map(move |b| Self::direct(a, b, place)));
        let direct = direct.min_by(|a, b| a.rank().total_cmp(&b.rank()));
        if direct.as_ref().is_some_and(|shift| !shift.is_out_of_area && shift.error <= COARSE) {
            return direct.unwrap_or_default();
        }
        let around = Self::to_wgs84(from, place).then(Self::to_wgs84(to, place).reversed());
        direct.filter(|direct| direct.rank() <= around.rank()).unwrap_or(around)
    }

    /// The lower, the better.
    fn rank(&self) -> f64 {
        let flaws = [(!self.unknown.is_empty(), 1e6), (self.is_out_of_area, 1e4), (self.has_no_estimate, 1e2)];
        self.error + flaws.into_iter().filter(|(applies, _)| *applies).map(|(_, penalty)| penalty).sum::<f64>()
    }

    fn to_wgs84(datum: &Datum, place: [f64; 2]) -> Self {
        let found = match datum.tie {
            Tie::Registered { via, .. } => {
                let direct = |code| Self::direct(code, Code::WGS84, place);
                let through = |code| Some(Self::direct(code, via?, place)?.then(direct(via?)?));
                codes_of(datum).find_map(|code| direct(code).or_else(|| through(code)))
            }
            Tie::Helmert(parameters) => Self::stated(datum, parameters),
            Tie::Unknown => None,
        };
        found.unwrap_or_else(|| Self { unknown: vec![datum.clone()], ..Self::default() })
    }

    fn direct(from: Code, to: Code, [longitude, latitude]: [f64; 2]) -> Option<Self> {
        if from == to {
            return Some(Self::default());
        }
        let (source, target) = (proj_core::lookup_epsg(from.0)?, proj_core::lookup_epsg(to.0)?);
        let point = Coord::new(longitude, latitude);
        let is_meant = |shift: &CoordinateOperationMetadata| {
            let whole = shift.id.and_then(proj_core::lookup_operation);
            whole.is_some_and(|whole| whole.areas_of_use.iter().any(|area| area.contains_point(point)))
        };
        let mut shifts = proj_core::operation_candidates_between(&source, &target).ok()?;
        shifts.retain(|shift| !shift.uses_grids && !shift.deprecated);
        // The library ranks them by accuracy. Off all their areas, the nearest is the best guess.
        shifts.sort_by_cached_key(|shift| if is_meant(shift) { 0 } else { 1 + distance_to(shift, point) });
        shifts.iter().find_map(|shift| {
            let options = SelectionOptions::new().with_operation(shift.id?);
            Some(Self {
                steps: vec![Transform::from_crs_defs_with_selection_options(&source, &target, options).ok()?],
                error: shift.accuracy.map_or(0.0, |accuracy| accuracy.meters),
                has_no_estimate: shift.accuracy.is_none(),
                is_out_of_area: !is_meant(shift),
                unknown: Vec::new(),
            })
        })
    }

    /// The shift that a definition gives itself.
    fn stated(datum: &Datum, [dx, dy, dz, rx, ry, rz, scale]: [f64; 7]) -> Option<Self> {
        let datum =
            proj_core::Datum::new(library_ellipsoid(&datum.ellipsoid)?, proj_core::DatumToWgs84::Unknown).ok()?;
        let options = SelectionOptions::new().with_coordinate_operation(CoordinateOperation {
            id: None,
            name: "TOWGS84".into(),
            source_crs_epsg: None,
            target_crs_epsg: None,
            source_datum_epsg: None,
            target_datum_epsg: None,
            accuracy: None,
            areas_of_use: Default::default(),
            deprecated: false,
            preferred: true,
            approximate: false,
            superseded: false,
            domain: OperationDomain::HorizontalOnly,
            method: OperationMethod::Helmert { params: HelmertParams::new(dx, dy, dz, rx, ry, rz, scale).ok()? },
        });
        let source = CrsDef::Geographic(GeographicCrsDef::new(0, datum, ""));
        let target = proj_core::lookup_epsg(4326)?;
        let step = Transform::from_crs_defs_with_selection_options(&source, &target, options).ok()?;
        Some(Self { steps: vec![step], ..Self::default() })
    }

    fn then(mut self, next: Self) -> Self {
        self.steps.extend(next.steps);
        self.unknown.extend(next.unknown);
        self.error += next.error;
        self.has_no_estimate |= next.has_no_estimate;
        self.is_out_of_area |= next.is_out_of_area;
        self
    }

    fn reversed(self) -> Self {
        let inverse = |step: &Transform| step.inverse().expect("a shift without a grid has an inverse");
        Self { steps: self.steps.iter().rev().map(inverse).collect(), ..self }
    }

    pub fn apply(&self, [longitude, latitude]: [f64; 2]) -> proj_core::Result<[f64; 2]> {
        self.steps.iter().try_fold((longitude, latitude), |place, step| step.convert(place)).map(Into::into)
    }

    /// What a user should know of it.
    pub fn warning(&self, from: &Datum, to: &Datum) -> Option<String> {
        let shift = format!("the datum shift from {} to {}", from.system_name, to.system_name);
        let error = (self.error * 10.0).round() / 10.0;
        if !self.unknown.is_empty() {
            // A datum on the ellipsoid of the satellites was measured by them.
            let is_modern = |datum: &Datum| datum.ellipsoid.semi_major_axis == super::RADIUS;
            let size = if self.unknown.iter().all(is_modern) { "a few metres" } else { "hundreds of metres" };
            Some(format!("{shift} is unknown without a grid file, and is left out; places may be off by {size}"))
        } else if self.is_out_of_area {
            Some(format!("{shift} is meant for another area, where it is good to {error} m; here it may be far worse"))
        } else if self.has_no_estimate {
            Some(format!("{shift} has no stated accuracy; places may be off by tens of metres"))
        } else {
            (self.error > COARSE).then(|| format!("{shift} is good to about {error} m"))
        }
    }
}

/// The geographic systems that shifts of a datum may start from, its own first.
fn codes_of(datum: &Datum) -> impl Iterator<Item = Code> + use<> {
    let codes = match datum.tie {
        Tie::Registered { code, family, .. } => [Some(code), (family != code).then_some(family)],
        _ => [None; 2],
    };
    codes.into_iter().flatten()
}

/// Roughly, in hundredths of a degree.
fn distance_to(shift: &CoordinateOperationMetadata, point: Coord) -> u32 {
    shift.area_of_use.as_ref().map_or(u32::MAX - 1, |area| {
        let turn = |to: f64| ((point.x - to + 180.0).rem_euclid(360.0) - 180.0).abs();
        let is_between = (point.x - area.west).rem_euclid(360.0) <= (area.east - area.west).rem_euclid(360.0);
        let across = if is_between { 0.0 } else { turn(area.west).min(turn(area.east)) };
        (100.0 * across.hypot((area.south - point.y).max(point.y - area.north).max(0.0))) as u32
    })
}
