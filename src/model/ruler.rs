//! Lengths and areas in metres, anywhere in a layer.
//!
//! A [`Metric`](super::Metric) has one scale for a whole layer, so that what touches stays so. A measure wants the true
//! scale at its own place, which for degrees changes with the latitude.

use super::Bounds;
use super::metric::latitudes;
use crate::crs::{Crs, ECCENTRICITY_SQUARED, RADIUS, Units};
use crate::exact::{length, minus};

/// An edge in degrees is integrated in pieces of at most this many radians.
const LONGEST_PIECE: f64 = 0.02;
/// Gauss's rule of two points, on the way from 0 to 1.
const SAMPLES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
/// No way on the ellipsoid is shorter than this share of that on a sphere.
const LEAST_OF_SPHERICAL: f64 = 0.99;

#[derive(Clone, Copy)]
pub(crate) struct Ruler {
    /// The metres in a unit, or for an angle the radians.
    units: [f64; 3],
    /// The axis of the latitude, if x and y are angles.
    north: Option<usize>,
}

/// The radii of the parallel and of the meridian at a latitude.
fn radii(latitude: f64) -> [f64; 2] {
    let (sine, cosine) = latitude.sin_cos();
    let flattened = 1.0 - ECCENTRICITY_SQUARED * sine * sine;
    let across = RADIUS / flattened.sqrt();
    [across * cosine, across * (1.0 - ECCENTRICITY_SQUARED) / flattened]
}

/// The area between the equator and a latitude, for each radian of longitude (Snyder, "Map projections", 3-12).
fn zone(latitude: f64) -> f64 {
    let (sine, eccentricity) = (latitude.sin(), ECCENTRICITY_SQUARED.sqrt());
    let authalic = sine / (1.0 - ECCENTRICITY_SQUARED * sine * sine) + (eccentricity * sine).atanh() / eccentricity;
    RADIUS * RADIUS * (1.0 - ECCENTRICITY_SQUARED) * authalic / 2.0
}

/// The mean of a function between two latitudes.
fn mean(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    let pieces = ((to - from).abs() / LONGEST_PIECE).ceil().clamp(1.0, 200.0);
    let shares = (0..pieces as u32).flat_map(|piece| SAMPLES.map(|sample| (f64::from(piece) + sample) / pieces));
    shares.map(|share| function(from + share * (to - from))).sum::<f64>() / (2.0 * pieces)
}

impl Ruler {
    pub fn of(crs: Option<Crs>, bounds: Option<Bounds>) -> Self {
        let units = crs.map_or(Units::METRES, Crs::units);
        match (units.degrees, latitudes(units, bounds)) {
            (Some(degrees), Some(latitudes)) => {
                Self { units: [degrees.to_radians(), degrees.to_radians(), units.height], north: Some(latitudes.axis) }
            }
            (Some(_), None) => Self { units: [1.0; 3], north: None },
            (None, _) => Self { units: [units.map, units.map, units.height], north: None },
        }
    }

    /// Nobody draws a template in degrees.
    pub fn of_templates(self) -> Self {
        Self { units: [self.units[2]; 3], north: None }
    }

    pub fn has_angles(self) -> bool {
        self.north.is_some()
    }

    /// The metres in a unit along each axis, at a place that is only asked for if it matters.
    #[inline]
    pub fn factors_at(self, place: impl FnOnce() -> [f64; 3]) -> [f64; 3] {
        let Some(north) = self.north else { return self.units };
        let ([parallel, meridian], mut factors) = (radii(self.angles(place())[1]), self.units);
        factors[1 - north] *= parallel.max(1.0);
        factors[north] *= meridian;
        factors
    }

    /// The longitude and the latitude, in radians.
    fn angles(self, place: [f64; 3]) -> [f64; 2] {
        let north = self.north.unwrap_or(1);
        [place[1 - north], place[north]].map(|angle| angle * self.units[0])
    }

    /// The length of an edge that is straight in the layer. It comes as its start and the way from there.
    pub fn length(self, start: [f64; 3], way: [f64; 3]) -> f64 {
        if self.north.is_none() {
            return length([0, 1, 2].map(|axis| way[axis] * self.units[axis]));
        }
        let ([_, from], [east, north]) = (self.angles(start), self.angles(way));
        mean(from, from + north, |latitude| {
            let [parallel, meridian] = radii(latitude);
            length([east * parallel, north * meridian, way[2] * self.units[2]])
        })
    }

    /// The area on the map within a ring, whose corners are given as the ways from `start`.
    pub fn area(self, start: [f64; 3], ways: impl Iterator<Item = [f64; 3]> + Clone) -> f64 {
        let edges = ways.clone().zip(ways.cycle().skip(1));
        if self.north.is_none() {
            let doubled: f64 = edges.map(|(from, to)| from[0] * to[1] - from[1] * to[0]).sum();
            return doubled.abs() / 2.0 * self.units[0] * self.units[1];
        }
        let base = self.angles(start)[1];
        let under = |(from, to): ([f64; 3], [f64; 3])| {
            let ([west, low], [east, high]) = (self.angles(from), self.angles(to));
            (east - west) * mean(base + low, base + high, |latitude| zone(latitude) - zone(base))
        };
        edges.map(under).sum::<f64>().abs()
    }

    /// The shortest way over the ellipsoid between two places in angles: the arc over their chord, with the Earth's
    /// mean curvature there. That is right to a millimetre within 10 km, and to half a percent across the globe.
    pub fn distance(self, places: [[f64; 3]; 2]) -> f64 {
        let angles = places.map(|place| self.angles(place));
        let [a, b] = angles.map(|[longitude, latitude]| {
            let across = RADIUS / (1.0 - ECCENTRICITY_SQUARED * latitude.sin().powi(2)).sqrt();
            let (sine, cosine) = longitude.sin_cos();
            let parallel = across * latitude.cos();
            [parallel * cosine, parallel * sine, across * (1.0 - ECCENTRICITY_SQUARED) * latitude.sin()]
        });
        let diameter = length(a) + length(b);
        diameter * (length(minus(a, b)) / diameter).min(1.0).asin()
    }

    /// No place in a box of angles is nearer than this.
    pub fn least_distance(self, place: [f64; 3], [low, high]: [[f64; 3]; 2]) -> f64 {
        use std::f64::consts::{PI, TAU};
        let ([longitude, latitude], [west, south], [east, north]) =
            (self.angles(place), self.angles(low), self.angles(high));
        let past_west = (longitude - west).rem_euclid(TAU);
        let aside = (past_west - (east - west)).min(TAU - past_west).clamp(0.0, PI);
        let to = |other: f64| {
            let half_sine = |angle: f64| (angle / 2.0).sin().powi(2);
            2.0 * (half_sine(other - latitude) + latitude.cos() * other.cos() * half_sine(aside))
                .clamp(0.0, 1.0)
                .sqrt()
                .asin()
        };
        let nearest_on_meridian = latitude.sin().atan2(latitude.cos() * aside.cos()).max(south).min(north);
        LEAST_OF_SPHERICAL * RADIUS * [south, north, nearest_on_meridian].map(to).into_iter().fold(PI, f64::min)
    }
}
