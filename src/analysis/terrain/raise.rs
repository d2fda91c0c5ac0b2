//! Raising the footprints that have been cut into the ground: a wall on each edge between two levels,
//! and a column of vertices at each corner.
//!
//! 1. Each roof rises until it clears the ground at all its corners.
//! 2. Where buildings touch in a corner only, one is pulled back, so that the solid stays manifold.
//! 3. Each edge between two levels is doubled, which gives a wall without area.
//! 4. Each corner is split into a vertex for each level around it, which opens those walls.

use bytemuck::{Pod, Zeroable};

use super::grid::{Flat, SPARE_PLACES, flat};
use super::ground::{Ground, each_once};
use super::parts::Surfaces;
use crate::error::{ErrorKind, Result};
use crate::exact::FlatCoordinate;
use crate::model::Losses;
use crate::spill::{Column, MemoryBudget, SortDyn};
use crate::topology::edit::Growth;
use crate::topology::{HalfEdgeAt, VertexAt};

const PULLED: &str = "corners where buildings touch in a line only, which are moved apart by a last digit or a few";

#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Roof {
    /// It is at least at this level, and this far above the ground along its walls.
    level: i128,
    clearance: i128,
}

impl Roof {
    pub const NONE: Self = Self { level: 0, clearance: -1 };

    pub fn at(level: i128) -> Self {
        Self { level, clearance: 0 }
    }

    pub fn above_ground(height: i128) -> Self {
        Self { level: i128::MIN, clearance: height }
    }
}

/// The buildings, by the numbers that [`Surfaces`] gives them, and the vertices on their outlines.
pub(super) struct Blocks {
    roofs: Column<Roof>,
    corners: Column<u64>,
}

/// A face at a corner.
#[derive(Clone, Copy)]
struct Wedge {
    /// Its half-edge that leaves the corner.
    edge: HalfEdgeAt,
    /// A wall has none.
    level: Option<i128>,
}

impl Blocks {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { roofs: Column::new(memory), corners: Column::new(memory) }
    }

    pub fn add(&mut self, roof: Roof, outline: Vec<VertexAt>) {
        self.roofs.push(roof);
        self.corners.extend(outline.into_iter().map(VertexAt::to_key));
    }

    pub fn level(&self, building: usize) -> i128 {
        self.roofs.get(building).level
    }

    /// Settles the levels of the roofs, and makes room for walls at every corner.
    pub fn prepare(&mut self, ground: &mut Ground, surfaces: &Surfaces, losses: &mut Losses) -> Result<()> {
        each_once(self.copy_of_corners(), |corner| {
            let z = ground.spot(corner)?[2];
            for edge in ground.star(corner)? {
                if let Some(roof) = surfaces.roof_of(ground.label(edge)?).map(|building| self.roofs.get_mut(building)) {
                    roof.level = roof.level.max(z + roof.clearance.max(ground.grid.units[2]));
                }
            }
            Ok(())
        })?;
        each_once(self.copy_of_corners(), |corner| {
            while let Some(peak) = self.surplus_peak(ground, surfaces, corner)? {
                self.corners.push(pull_back(ground, surfaces, &peak)?.to_key());
                losses.count(PULLED);
            }
            Ok(())
        })
    }

    pub fn raise(self, ground: &mut Ground, surfaces: &Surfaces) -> Result<()> {
        each_once(self.copy_of_corners(), |corner| {
            self.add_walls(ground, surfaces, corner)?;
            self.add_column(ground, surfaces, corner)
        })
    }

    fn copy_of_corners(&self) -> Column<u64> {
        let mut copy = Column::new(self.corners.memory());
        copy.extend(self.corners.iter());
        copy
    }

    /// Counter-clockwise. `z` is the level of the ground.
    fn wedges(&self, ground: &Ground, surfaces: &Surfaces, corner: VertexAt, z: i128) -> Result<Vec<Wedge>> {
        let level = |label: u32| {
            (!surfaces.is_wall(label)).then(|| surfaces.roof_of(label).map_or(z, |building| self.level(building)))
        };
        ground.star(corner)?.into_iter().map(|edge| Ok(Wedge { edge, level: level(ground.label(edge)?) })).collect()
    }

    /// Where the levels around a corner rise and fall more than once, four walls would share one vertical
    /// edge. This gives the edges of the lowest peak that is narrower than a half turn, with both its sides.
    fn surplus_peak(&self, ground: &Ground, surfaces: &Surfaces, corner: VertexAt) -> Result<Option<Vec<HalfEdgeAt>>> {
        let spot = ground.spot(corner)?;
        let wedges = self.wedges(ground, surfaces, corner, spot[2])?;
        let (at, mut peaks) = (|index: usize| wedges[index % wedges.len()], Vec::new());
        for first in (1..=wedges.len()).filter(|first| at(*first).level > at(first - 1).level) {
            let end = (first..).find(|end| at(*end).level != at(first).level).unwrap_or(first);
            if at(end).level < at(first).level {
                let [a, b] = [first, end].map(|index| ground.facet(at(index).edge).map(|facet| flat(facet.spots[1])));
                peaks.push((i128::orient(flat(spot), a?, b?).is_le(), at(first).level, first, end));
            }
        }
        let lowest = peaks.iter().min().filter(|_| peaks.len() > 1);
        Ok(lowest.map(|&(.., first, end)| (first..=end).map(|index| at(index).edge).collect()))
    }

    /// Doubles each edge between two levels. The face between the two has no area yet.
    fn add_walls(&self, ground: &mut Ground, surfaces: &Surfaces, corner: VertexAt) -> Result<()> {
        let wedges = self.wedges(ground, surfaces, corner, ground.spot(corner)?[2])?;
        for (&Wedge { level: right, .. }, &Wedge { edge, level: left }) in
            wedges.iter().zip(wedges.iter().cycle().skip(1))
        {
            if left.is_some() && right.is_some() && left != right {
                let high = if left > right { edge } else { ground.editor.sym(edge)? };
                let label = Surfaces::wall_under(ground.label(high)?);
                let top = ground.editor.connect(high, ground.editor.next(high)?, Growth::Face)?;
                ground.editor.set_label(ground.editor.half_edge(top)?.face, label)?;
            }
        }
        Ok(())
    }

    /// Splits a vertex off for each level, with all the faces at that level or above.
    fn add_column(&self, ground: &mut Ground, surfaces: &Surfaces, mut corner: VertexAt) -> Result<()> {
        let [x, y, z] = ground.spot(corner)?;
        let mut levels: Vec<_> =
            self.wedges(ground, surfaces, corner, z)?.into_iter().filter_map(|wedge| wedge.level).collect();
        levels.sort_dyn();
        levels.dedup();
        if levels[0] != z {
            ground.editor.move_vertex(corner, ground.grid.point([x, y, levels[0]]))?;
        }
        for level in levels.into_iter().skip(1) {
            let mut wedges = self.wedges(ground, surfaces, corner, z)?;
            let low = wedges
                .iter()
                .position(|wedge| wedge.level.is_some_and(|other| other < level))
                .ok_or_else(|| ground.damage())?;
            wedges.rotate_left(low);
            let is_high = |wedge: &Wedge| wedge.level >= Some(level);
            let (first, last) =
                wedges.iter().position(is_high).zip(wedges.iter().rposition(is_high)).ok_or_else(|| ground.damage())?;
            let stop = wedges[(last + 2) % wedges.len()].edge;
            corner = ground.editor.split_vertex(wedges[first].edge, stop, ground.grid.point([x, y, level]))?;
        }
        Ok(())
    }
}

/// Gives the faces of a peak a corner of their own, a little inside the old one, and returns it. The two
/// slivers go to the neighbours.
fn pull_back(ground: &mut Ground, surfaces: &Surfaces, peak: &[HalfEdgeAt]) -> Result<VertexAt> {
    let corner = ground.facet(peak[0])?.spots[0];
    let fan: Vec<Flat> = peak.iter().map(|edge| Ok(flat(ground.facet(*edge)?.spots[1]))).collect::<Result<_>>()?;
    let (old, first, last) = (flat(corner), fan[0], fan[fan.len() - 1]);
    let unit_vector = |[x, y]: [f64; 2]| [x / x.hypot(y), y / x.hypot(y)];
    let [a, b] = [first, last].map(|end| unit_vector([0, 1].map(|axis| (end[axis] - old[axis]) as f64)));
    // The sum of the sides' normals, which stays true for a corner that is nearly flat or nearly closed.
    let inwards = unit_vector([a[0] + b[0] - a[1] + b[1], a[1] + b[1] + a[0] - b[0]]);
    let fits = |new: &Flat| {
        let mut triangles =
            fan.array_windows().map(|&[from, to]| [*new, from, to]).chain([[old, first, *new], [old, *new, last]]);
        triangles.all(|[a, b, c]| i128::orient(a, b, c).is_gt())
    };
    let unit = ground.grid.units[0];
    let mut candidates = (0..=SPARE_PLACES as u32).map(|place| 10i128.pow(place)).flat_map(|finer| {
        (1..=16 * finer).map(move |steps| {
            [0, 1].map(|axis| old[axis] + (inwards[axis] * steps as f64).round() as i128 * (unit / finer))
        })
    });
    let Some([x, y]) = candidates.find(fits) else {
        let cause =
            format!("it touches another at {} in a corner too thin to move; join or part them", ground.grid.name(old));
        return Err(ErrorKind::Unfit { name: surfaces.owner(ground.label(peak[0])?), cause }.into());
    };
    let editor = &mut *ground.editor;
    let (arriving, leaving) = (editor.sym(peak[0])?, peak[peak.len() - 1]);
    let stop = editor.sym(editor.half_edge(leaving)?.previous)?;
    let vertex = editor.split_vertex(peak[0], stop, ground.grid.point([x, y, corner[2]]))?;
    editor.connect(arriving, editor.next(editor.next(arriving)?)?, Growth::Face)?;
    editor.connect(editor.half_edge(leaving)?.previous, editor.next(leaving)?, Growth::Face)?;
    Ok(vertex)
}
