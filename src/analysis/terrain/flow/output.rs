//! Catchments, streams and the paths of drops, as features.

use serde_json::{Value, json};

use super::network::{NONE, Network, OUTSIDE};
use super::wet::{BARRIER, Surface, Vector, cross};
use super::{FlowOptions, FlowReport, FlowSink};
use crate::analysis::terrain::grid::last_place;
use crate::error::{Error, Result};
use crate::exact::Decimal;
use crate::geom2d::decomposition::{Grid, Kind, Part, Regions, Segment, Segments, UNCOVERED};
use crate::model::{Lattice, Losses, Metric, Point};
use crate::spill::Column;

struct Writer<'a> {
    surface: &'a Surface,
    network: &'a Network,
    /// The metres in a unit along x and y.
    unit: [f64; 2],
    /// For each triangle, the first vertex that its rain reaches.
    targets: Column<u32>,
    /// For each vertex, the last one that its water reaches, and the area that drains through it.
    roots: Column<u32>,
    areas: Column<f64>,
    /// The last vertex of each catchment, largest first; and by vertex, the place in that list.
    outlets: Column<u32>,
    ranks: Column<u32>,
}

pub(super) fn write(
    surface: &Surface,
    network: &Network,
    metric: Metric,
    options: &FlowOptions,
    sink: &mut dyn FlowSink,
) -> Result<FlowReport> {
    let (column, areas) = (|| Column::new(surface.memory), Column::new(surface.memory));
    let [x, y, _] = metric.factors();
    let mut writer = Writer {
        surface,
        network,
        unit: [x, y],
        targets: column(),
        roots: network.roots(),
        areas,
        outlets: column(),
        ranks: column(),
    };
    writer.accumulate();
    let area = writer.outlets.iter().map(|outlet| writer.areas.get(outlet as usize)).sum();
    let mut report = FlowReport {
        catchments: writer.outlets.len() as u64,
        area,
        drops: options.drops.len() as u64,
        ..FlowReport::default()
    };
    if options.drops.is_empty() {
        writer.catchments(sink)?;
    }
    (1..).zip(&options.drops).try_for_each(|(number, place)| writer.drop_at(*place, number, sink))?;
    for from in options.least_stream_area.into_iter().flat_map(|_| 0..network.receivers.len() as u32) {
        let (to, area) = (network.receivers.get(from as usize), writer.areas.get(from as usize));
        if to < OUTSIDE && Some(area) >= options.least_stream_area {
            let mut points = vec![surface.point(from)];
            network.trace(surface, from, to, &mut |point| points.push(point));
            report.streams += 1;
            let attributes = json!({"kind": "stream", "area": area, "catchment": writer.catchment_of(from)});
            writer.line(format!("stream-{}", report.streams), points, attributes, sink)?;
        }
    }
    Ok(report)
}

impl Writer<'_> {
    fn accumulate(&mut self) {
        let (surface, receivers) = (self.surface, &self.network.receivers);
        self.areas.reset(receivers.len(), 0.0);
        for (index, triangle) in (0..).zip(surface.triangles.iter()) {
            let corners = triangle.vertices.map(|vertex| surface.point(vertex));
            let centre = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / 3.0);
            let is_span = surface.spans.has_key(index, |span| span);
            let target = if is_span { NONE } else { surface.run_from(index, centre, &mut |_| ()) };
            self.targets.push(target);
            if target != NONE {
                let doubled = cross(surface.direction(4 * index), surface.direction(4 * index + 1));
                *self.areas.get_mut(target as usize) +=
                    (doubled * self.unit[0] * self.unit[1]).max(f64::MIN_POSITIVE) / 2.0;
            }
        }
        // A vertex passes its area on once all that drain into it have.
        let mut waiting = Column::<u32>::new(surface.memory);
        waiting.reset(receivers.len(), 0);
        receivers.iter().filter(|to| *to < OUTSIDE).for_each(|to| *waiting.get_mut(to as usize) += 1);
        for mut from in 0..receivers.len() {
            while waiting.get(from) == 0 && receivers.get(from) < OUTSIDE {
                let (to, area) = (receivers.get(from) as usize, self.areas.get(from));
                *self.areas.get_mut(to) += area;
                *waiting.get_mut(to) -= 1;
                waiting.set(std::mem::replace(&mut from, to), NONE);
            }
        }
        let is_outlet =
            |vertex: &u32| receivers.get(*vertex as usize) >= OUTSIDE && self.areas.get(*vertex as usize) > 0.0;
        self.outlets.extend((0..receivers.len() as u32).filter(is_outlet));
        self.outlets.sort_by_key(|outlet| (!self.areas.get(*outlet as usize).to_bits(), *outlet));
        self.ranks.reset(receivers.len(), NONE);
        (0..).zip(self.outlets.iter()).for_each(|(rank, outlet)| self.ranks.set(outlet as usize, rank));
    }

    fn rank_of(&self, vertex: u32) -> u32 {
        if vertex == NONE { NONE } else { self.ranks.get(self.roots.get(vertex as usize) as usize) }
    }

    fn catchment_of(&self, vertex: u32) -> Option<String> {
        self.rank_of(vertex).checked_add(1).map(|number| format!("catchment-{number}"))
    }

    /// Where the water of a vertex ends, as attributes.
    fn fate(&self, vertex: u32, mut attributes: Value) -> Value {
        let outlet = self.roots.get(vertex as usize) as usize;
        attributes["ends"] = if self.network.receivers.get(outlet) == OUTSIDE { "edge" } else { "pit" }.into();
        attributes["outlet"] = json!(self.surface.frame.point(self.surface.offsets.get(outlet)).to_f64());
        attributes
    }

    fn catchments(&self, sink: &mut dyn FlowSink) -> Result<()> {
        let (surface, frame) = (self.surface, self.surface.frame);
        let grid = Grid::holding(Some(Lattice::of(&frame)), frame.bounds(surface.offsets.iter())).with_new_points();
        let rank = |side: u32| if side >= BARRIER { NONE } else { self.rank_of(self.targets.get(side as usize / 4)) };
        let segments = |losses: &mut Losses| {
            let (mut segments, projection) = (Segments::new(surface.memory.times(4)), grid.projection(frame));
            for (side, _) in surface.sides().filter(|(side, twin)| rank(*side) != NONE && rank(*side) != rank(*twin)) {
                let [from, to] =
                    surface.ends(side).map(|vertex| projection.apply(surface.offsets.get(vertex as usize), losses));
                segments.push_with_stop(Segment::new(from, to, Part::new(rank(side), 0), Kind::InteriorAbove));
            }
            segments
        };
        let losses = sink.losses();
        let label = |parts: &[Part], _| parts.first().map_or(UNCOVERED, |part| part.feature() + 1);
        let mut found = Regions::settled(segments, grid, surface.memory, label, losses)?;
        found.outlines(grid, |number, outline| {
            let outlet = self.outlets.get(number as usize - 1);
            sink.polygon(outline)?;
            let attributes = self.fate(outlet, json!({"kind": "catchment", "area": self.areas.get(outlet as usize)}));
            sink.end_feature(format!("catchment-{number}"), attributes)
        })
    }

    fn drop_at(&self, [x, y]: [Decimal; 2], number: u64, sink: &mut dyn FlowSink) -> Result<()> {
        let (surface, Point(origin)) = (self.surface, self.surface.frame.point([0; 3]));
        let place: Vector = [(x, 0), (y, 1)]
            .map(|(coordinate, axis)| Decimal::nearest(&(coordinate.to_big() - origin[axis].to_big())).to_f64());
        let holds = |triangle: &u32| {
            (4 * triangle..4 * triangle + 3).all(|side| {
                // Worked out the same way from both sides of an edge, so that no place falls between them.
                let [a, b] = surface.ends(side);
                let ([x, y, _], [run, rise, _]) = (surface.point(a.min(b)), surface.between(a.min(b), a.max(b)));
                cross([run, rise], [place[0] - x, place[1] - y]) * if a < b { 1.0 } else { -1.0 } >= 0.0
            })
        };
        let top = (0..surface.triangles.len() as u32)
            .filter(holds)
            .max_by(|a, b| surface.height(*a, place).total_cmp(&surface.height(*b, place)));
        let top = top.ok_or_else(|| Error::argument(format!("the drop at ({x}, {y}) misses the terrain")))?;
        let mut points = vec![[place[0], place[1], surface.height(top, place)]];
        let first = surface.run_from(top, place, &mut |point| points.push(point));
        for (from, to) in self.network.downstream(first).zip(self.network.downstream(first).skip(1)) {
            self.network.trace(surface, from, to, &mut |point| points.push(point));
        }
        let [east, north] = self.unit;
        let length: f64 =
            points.array_windows().map(|[a, b]| ((a[0] - b[0]) * east).hypot((a[1] - b[1]) * north)).sum();
        let attributes =
            self.fate(first, json!({"kind": "drop", "length": length, "catchment": self.catchment_of(first)}));
        self.line(format!("drop-{number}"), points, attributes, sink)
    }

    /// A line without length on the map is written as its last point.
    fn line(&self, id: String, points: Vec<[f64; 3]>, attributes: Value, sink: &mut dyn FlowSink) -> Result<()> {
        let (frame, origin) = (self.surface.frame, self.surface.frame.point([0; 3]).to_f64());
        let coordinate = |axis: usize, distance: f64| {
            let value = origin[axis] + distance;
            let place =
                last_place(Decimal::new(frame.step[axis], frame.exponent), value.abs()).min(frame.exponent.max(-6));
            Decimal::new((value / Decimal::new(1, place).to_f64()).round() as i128, place)
        };
        let mut points =
            Vec::from_iter(points.into_iter().map(|point| [0, 1, 2].map(|axis| coordinate(axis, point[axis]))));
        points.dedup();
        let is_point = points.iter().all(|point| point[..2] == points[0][..2]);
        sink.line(&points[if is_point { points.len() - 1 } else { 0 }..])?;
        sink.end_feature(id, attributes)
    }
}
