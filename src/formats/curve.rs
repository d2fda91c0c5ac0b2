//! The types that SQL/MM adds to Simple Features, and circular arcs as chords.

use std::f64::consts::TAU;

use crate::model::GeometryKind;

/// A type of WKB, WKT and FlatGeobuf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WellKnownType {
    Plain(GeometryKind),
    CircularString,
    CompoundCurve,
    CurvePolygon,
    MultiCurve,
    MultiSurface,
    PolyhedralSurface,
    Tin,
    Triangle,
}

impl WellKnownType {
    /// With their numbers in WKB.
    const EXTENDED: [(Self, u32, &str); 8] = [
        (Self::CircularString, 8, "CircularString"),
        (Self::CompoundCurve, 9, "CompoundCurve"),
        (Self::CurvePolygon, 10, "CurvePolygon"),
        (Self::MultiCurve, 11, "MultiCurve"),
        (Self::MultiSurface, 12, "MultiSurface"),
        (Self::PolyhedralSurface, 15, "PolyhedralSurface"),
        (Self::Tin, 16, "Tin"),
        (Self::Triangle, 17, "Triangle"),
    ];

    pub fn of_number(number: u32) -> Option<Self> {
        let plain = GeometryKind::OF_SIMPLE_FEATURES.get(number.wrapping_sub(1) as usize).copied().map(Self::Plain);
        plain.or_else(|| Self::EXTENDED.iter().find(|(_, known, _)| *known == number).map(|(kind, ..)| *kind))
    }

    /// All types, with their names in WKT.
    pub fn all() -> impl Iterator<Item = (Self, &'static str)> {
        let plain = GeometryKind::OF_SIMPLE_FEATURES.into_iter().chain([GeometryKind::LinearRing]);
        plain.map(|kind| (Self::Plain(kind), kind.name())).chain(Self::EXTENDED.map(|(kind, _, name)| (kind, name)))
    }

    pub fn name(self) -> &'static str {
        Self::all().find(|(kind, _)| *kind == self).map_or("", |(_, name)| name)
    }

    /// What it is stored as.
    pub fn kind(self) -> GeometryKind {
        match self {
            Self::Plain(kind) => kind,
            Self::CircularString | Self::CompoundCurve => GeometryKind::LineString,
            Self::CurvePolygon | Self::Triangle => GeometryKind::Polygon,
            Self::MultiCurve => GeometryKind::MultiLineString,
            Self::MultiSurface => GeometryKind::MultiPolygon,
            Self::PolyhedralSurface | Self::Tin => GeometryKind::CompositeSurface,
        }
    }

    /// The usual type of its members, if it has any that carry a type of their own. Collections aside.
    pub fn member(self) -> Option<Self> {
        Some(Self::Plain(match self {
            Self::CompoundCurve | Self::CurvePolygon => GeometryKind::LineString,
            Self::PolyhedralSurface | Self::Tin => GeometryKind::Polygon,
            _ if self.kind().is_multi() => self.kind().part(),
            _ => return None,
        }))
    }

    /// The error is the cause.
    pub fn check_member(self, member: Self) -> Result<(), String> {
        let fits = self.member().map(Self::kind) == Some(member.kind()) && member != self;
        fits.then_some(()).ok_or_else(|| format!("a {} holds a {}", self.name(), member.name()))
    }
}

/// A chord spans at most this angle, so that a small circle is still round.
const WIDEST_CHORD: f64 = TAU / 90.0;
/// Of a radius. It keeps a circle to some 22,000 chords.
const LEAST_SHARE: f64 = 1e-8;

/// The points that lie between the start and the middle of an arc, and between the middle and the end. No chord is
/// farther from the arc than `tolerance`, or than a hundred-millionth of its radius.
///
/// The centre is the circumcentre of the three points. A chord over the angle θ is about `radius × θ² / 8` from its
/// arc, which gives the widest step. Each half of the arc is divided evenly into steps that are no wider.
///
/// Neighbours run along their common arc in opposite directions, and must get the same points. So an arc is always
/// worked out from its lesser end.
pub(super) fn chords([start, middle, end]: [[f64; 3]; 3], tolerance: f64) -> [Vec<[f64; 3]>; 2] {
    if end[..2] < start[..2] {
        let [mut second, mut first] = chords([end, middle, start], tolerance);
        first.reverse();
        second.reverse();
        return [first, second];
    }
    let [to_middle, to_end] = [middle, end].map(|point| [point[0] - start[0], point[1] - start[1]]);
    let square = |way: [f64; 2]| way[0] * way[0] + way[1] * way[1];
    let turn = 2.0 * (to_middle[0] * to_end[1] - to_middle[1] * to_end[0]);
    // From the start. If that is also the end, the arc is a whole circle, and its middle lies opposite.
    let centre = if to_end == [0.0; 2] {
        to_middle.map(|length| length / 2.0)
    } else {
        [
            (to_end[1] * square(to_middle) - to_middle[1] * square(to_end)) / turn,
            (to_middle[0] * square(to_end) - to_end[0] * square(to_middle)) / turn,
        ]
    };
    let radius = square(centre).sqrt();
    if !radius.is_normal() {
        return Default::default();
    }
    let step = (8.0 * (tolerance / radius).max(LEAST_SHARE)).sqrt().min(WIDEST_CHORD);
    let sense = if turn < 0.0 { -1.0 } else { 1.0 };
    [[start, middle], [middle, end]].map(|[from, to]| {
        let [a, b] = [from, to].map(|point| [0, 1].map(|axis| point[axis] - start[axis] - centre[axis]));
        let across = a[0] * (to[1] - from[1]) - a[1] * (to[0] - from[0]);
        let along = a[0] * b[0] + a[1] * b[1];
        let sweep = (sense * across.atan2(along)).rem_euclid(TAU);
        let count = (sweep / step).ceil();
        let point = |number: u32| {
            let share = f64::from(number) / count;
            let angle = sense * sweep * share;
            // The cosine less one, without the cancelling that a large radius would magnify.
            let sine = angle.sin();
            let drop = -2.0 * (angle / 2.0).sin().powi(2);
            [
                from[0] + a[0] * drop - a[1] * sine,
                from[1] + a[1] * drop + a[0] * sine,
                from[2] + (to[2] - from[2]) * share,
            ]
        };
        (1..count as u32).map(point).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chords_keep_to_their_arc_from_either_end() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let radius = 10f64.powf(4.0 * random.f64() - 1.0);
            let first = TAU * random.f64();
            let sweep = (0.01 + 6.2 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
            let at = |share: f64| {
                let (sine, cosine) = (first + sweep * share).sin_cos();
                [155_000.0 + radius * cosine, 463_000.0 + radius * sine, 0.0]
            };
            let line = |points @ [start, middle, end]: [[f64; 3]; 3]| {
                let [early, late] = chords(points, 0.001);
                [vec![start], early, vec![middle], late, vec![end]].concat()
            };
            let middle = at(0.1 + 0.8 * random.f64());
            let forwards = line([at(0.0), middle, at(1.0)]);
            assert!(forwards.iter().eq(line([at(1.0), middle, at(0.0)]).iter().rev()));
            let mut length = 0.0;
            for [a, b] in forwards.array_windows() {
                let inside = radius - (a[0].midpoint(b[0]) - 155_000.0).hypot(a[1].midpoint(b[1]) - 463_000.0);
                assert!((-1e-6..=0.001_001).contains(&inside), "{inside}");
                length += (a[0] - b[0]).hypot(a[1] - b[1]);
            }
            assert!((length / (radius * sweep.abs()) - 1.0).abs() < 0.001);
        }
    }

    #[test]
    fn three_points_in_a_line_are_a_line() {
        assert_eq!(chords([[0.0; 3], [1.0, 1.0, 0.0], [3.0, 3.0, 0.0]], 0.001), [Vec::<[f64; 3]>::new(), Vec::new()]);
    }
}
