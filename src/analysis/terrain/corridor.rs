//! The course of a bridge or a tunnel, and where along it the ground is out of its way.
//!
//! This only proposes where the portals end, in doubles. [`clearance`](super::clearance) decides.

use std::ops::Range;

use super::TerrainPart;
use super::grid::{Flat, Grid};
use super::ground::Ground;
use crate::error::Result;
use crate::exact::FlatCoordinate;
use crate::geom2d::clip;
use crate::spill::SortDyn;

type Vector = [f64; 2];

/// A cut across the way.
#[derive(Clone, Copy)]
pub(super) struct Section {
    /// The distance from the start.
    pub station: f64,
    /// Its right end and its left.
    ends: [Vector; 2],
    pub level: f64,
}

impl Section {
    pub fn ends(&self, grid: Grid) -> [Flat; 2] {
        self.ends.map(|end| [0, 1].map(|axis| grid.nearest(axis, end[axis])))
    }

    fn middle(&self) -> Vector {
        [0, 1].map(|axis| self.ends[0][axis].midpoint(self.ends[1][axis]))
    }
}

/// What a feature asks for.
pub(super) struct Request {
    pub part: TerrainPart,
    pub width: f64,
    pub height: f64,
    /// It has two points or more, and none twice in a row.
    pub line: Vec<[f64; 3]>,
}

pub(super) struct Corridor {
    pub part: TerrainPart,
    pub width: f64,
    pub height: f64,
    pub sections: Vec<Section>,
}

fn mix(from: f64, to: f64, share: f64) -> f64 {
    from + (to - from) * share
}

/// The two triangles between two sections, if they make a convex quadrilateral.
pub(super) fn cell([right, left]: [Flat; 2], [next_right, next_left]: [Flat; 2]) -> Option<[[Flat; 3]; 2]> {
    let ring = [right, next_right, next_left, left];
    let is_convex =
        (0..4).all(|corner| i128::orient(ring[corner], ring[(corner + 1) % 4], ring[(corner + 2) % 4]).is_gt());
    is_convex.then_some([[right, next_right, next_left], [right, next_left, left]])
}

/// Joins the stretches that meet.
fn merge(stretches: &mut Vec<Range<f64>>) {
    stretches.sort_dyn_by(|a, b| a.start.total_cmp(&b.start));
    stretches.dedup_by(|next, kept| {
        let meets = next.start <= kept.end;
        kept.end = if meets { kept.end.max(next.end) } else { kept.end };
        meets
    });
}

impl Corridor {
    /// The levels of the ends of the line are given; if `has_levels`, so are the others.
    pub fn new(&Request { part, width, height, ref line }: &Request, has_levels: bool) -> Self {
        let legs = Vec::from_iter(line.array_windows().map(|[a, b]| [b[0] - a[0], b[1] - a[1]]));
        let left_of =
            |leg: usize| [-legs[leg][1], legs[leg][0]].map(|component| component / legs[leg][0].hypot(legs[leg][1]));
        let (length, mut station) = (legs.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>(), 0.0);
        let section = |(index, point): (usize, &[f64; 3])| {
            station += index.checked_sub(1).map_or(0.0, |leg| legs[leg][0].hypot(legs[leg][1]));
            let [a, b] = [index.saturating_sub(1), index.min(legs.len() - 1)].map(left_of);
            let mitre = [0, 1].map(|axis| (a[axis] + b[axis]) / (1.0 + a[0] * b[0] + a[1] * b[1]) * width / 2.0);
            let level = if has_levels { point[2] } else { mix(line[0][2], line[legs.len()][2], station / length) };
            Section {
                station,
                ends: [-1.0, 1.0].map(|side| [0, 1].map(|axis| point[axis] + side * mitre[axis])),
                level,
            }
        };
        Self { part, width, height, sections: line.iter().enumerate().map(section).collect() }
    }

    pub fn length(&self) -> f64 {
        self.sections[self.sections.len() - 1].station
    }

    /// A tunnel lies above its way, and a bridge below.
    pub fn upwards(&self) -> f64 {
        if self.part == TerrainPart::Bridge { -1.0 } else { 1.0 }
    }

    pub fn at(&self, station: f64) -> Section {
        let next = self.sections.partition_point(|section| section.station < station).clamp(1, self.sections.len() - 1);
        let (a, b) = (self.sections[next - 1], self.sections[next]);
        let share = (station - a.station) / (b.station - a.station);
        let ends = [0, 1].map(|side| [0, 1].map(|axis| mix(a.ends[side][axis], b.ends[side][axis], share)));
        Section { station, ends, level: mix(a.level, b.level, share) }
    }

    /// That it meets the ground where it should not, in words.
    pub fn trespass(&self, place: Flat, grid: Grid) -> String {
        let what = if self.part == TerrainPart::Bridge { "the bridge enters" } else { "the tunnel leaves" };
        format!("{what} the ground near {}", grid.name(place))
    }

    /// Why its sides are no strip within the terrain, if they are not.
    pub fn flaw(&self, ground: &mut Ground) -> Result<Option<String>> {
        let grid = ground.grid;
        for [a, b] in self.sections.array_windows() {
            if cell(a.ends(grid), b.ends(grid)).is_none() {
                return Ok(Some(format!(
                    "it bends too sharply for its width near {}",
                    grid.name(self.place(a.station, grid))
                )));
            }
        }
        for end in self.sections.iter().flat_map(|section| section.ends(grid)) {
            if ground.locate(end)?.is_none() {
                return Ok(Some(format!("its side is off the terrain at {}", grid.name(end))));
            }
        }
        Ok(None)
    }

    /// The stretch in which all of its height is clear of the ground's surface, or why there is not just one.
    /// Bumps near an end, with less than its width or height between them, count as part of the portal.
    pub fn clear_stretch(&self, ground: &mut Ground) -> Result<Result<Range<f64>, String>> {
        let (grid, mut blocked, mut astray) = (ground.grid, vec![0.0..0.0, self.length()..self.length()], None);
        for &[a, b] in self.sections.array_windows() {
            for area in cell(a.ends(grid), b.ends(grid)).into_iter().flatten() {
                ground.each_under(area, |facet| {
                    let profile = self.profile(facet.spots.map(|spot| spot.map(|steps| grid.length(steps))), [a, b]);
                    let stations = clip(&profile, |[_, depth]| self.height - depth)
                        .into_iter()
                        .map(|[station, _]| station..station);
                    blocked.extend(stations.reduce(|all, next| all.start.min(next.start)..all.end.max(next.end)));
                    astray =
                        astray.or(profile.iter().find(|[_, depth]| *depth < -self.height).map(|[station, _]| *station));
                })?;
            }
            merge(&mut blocked);
        }
        let mut clear = Vec::from_iter(blocked.array_windows().map(|[before, after]| before.end..after.start));
        clear.sort_dyn_by(|a, b| (b.end - b.start).total_cmp(&(a.end - a.start)));
        let is_long = |stretch: &Range<f64>| stretch.end - stretch.start > self.width.max(self.height);
        let trespass = |station: f64| Err(self.trespass(self.place(station, grid), grid));
        Ok(match (astray, &clear[..]) {
            (Some(station), _) => trespass(station),
            (_, [main, other, ..]) if is_long(other) => {
                trespass(main.end.min(other.end).midpoint(main.start.max(other.start)))
            }
            (_, [main, ..]) if main.end - main.start > self.height / 64.0 => Ok(main.clone()),
            _ if self.part == TerrainPart::Bridge => Err(format!(
                "the bridge enters the ground all along: that is nowhere more than {} below its deck",
                self.height
            )),
            _ => Err(format!(
                "the tunnel leaves the ground all along: that is nowhere more than {} above its floor",
                self.height
            )),
        })
    }

    fn place(&self, station: f64, grid: Grid) -> Flat {
        let middle = self.at(station).middle();
        [0, 1].map(|axis| grid.nearest(axis, middle[axis]))
    }

    /// What a triangle of the ground has between two sections, as stations and as depths from the way into the structure.
    fn profile(&self, triangle: [[f64; 3]; 3], [a, b]: [Section; 2]) -> Vec<[f64; 2]> {
        let left_of = |from: Vector, to: Vector| {
            move |p: &[f64; 3]| (to[0] - from[0]) * (p[1] - from[1]) - (to[1] - from[1]) * (p[0] - from[0])
        };
        let (after, before) = (left_of(a.ends[1], a.ends[0]), left_of(b.ends[0], b.ends[1]));
        let sides = [left_of(a.ends[0], b.ends[0]), left_of(b.ends[1], a.ends[1]), after, before];
        let place = |point: &[f64; 3]| {
            // Both sections span the same width, so these are distances along the way, times that.
            let share = (after(point) / (after(point) + before(point))).clamp(0.0, 1.0);
            [mix(a.station, b.station, share), self.upwards() * (point[2] - mix(a.level, b.level, share))]
        };
        sides.into_iter().fold(triangle.to_vec(), |polygon, side| clip(&polygon, side)).iter().map(place).collect()
    }
}
