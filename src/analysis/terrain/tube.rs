//! A bridge or a tunnel as a tube between two portals in the ground. A bridge is a tunnel upside down.
//!
//! ```text
//!            lintel ______________________ lintel
//!   portal       .´        vault          `.
//!   in the     .´                           `.
//!   ground    ´_______________way_____________`
//!           sill                             sill
//! ```

use std::ops::Range;

use super::TerrainPart;
use super::corridor::Corridor;
use super::grid::{Flat, Grid, Spot, flat};
use super::ground::{Ground, box_around};
use super::parts::Lining;
use crate::error::Result;
use crate::spill::SortDyn;
use crate::topology::edit::Growth;
use crate::topology::{HalfEdgeAt, VertexAt};

/// The four edges along a tube.
const WAY_RIGHT: usize = 0;
const WAY_LEFT: usize = 1;
const VAULT_RIGHT: usize = 2;
const VAULT_LEFT: usize = 3;

/// Where one of those edges, a rail, passes through a section.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Corner {
    pub section: usize,
    pub rail: usize,
}

pub(super) struct Tube {
    part: TerrainPart,
    /// That of its approach. Its portals have it until it is built.
    pub label: u32,
    /// The corners of each section, by rail. At a sill, the vault's are those of the way.
    sections: Vec<[Spot; 4]>,
    /// The sections of the two lintels.
    lintels: [usize; 2],
    /// The vertices of the portals, in the order of their corners.
    pub portals: [Vec<VertexAt>; 2],
}

impl Tube {
    pub fn new(corridor: &Corridor, clear: Range<f64>, grid: Grid, label: u32) -> Self {
        // A lintel that is nearly on a bend is put there.
        let bend_near = |station: f64| {
            let bends = corridor.sections[1..corridor.sections.len() - 1].iter().map(|section| section.station);
            bends
                .clone()
                .find(|bend| (bend - station).abs() < corridor.height / 16.0 && clear.contains(bend))
                .unwrap_or(station)
        };
        let [first, last] = [clear.start, clear.end].map(bend_near);
        let mut stations = Vec::from_iter(corridor.sections.iter().map(|section| section.station).chain([first, last]));
        stations.sort_dyn_by(f64::total_cmp);
        stations.dedup();
        let corners = |station: &f64| {
            let (section, rest) = (corridor.at(*station), corridor.length() - station);
            let share = (station / first).min(rest / (corridor.length() - last)).min(1.0);
            let [way, vault] =
                [0.0, share].map(|share| grid.nearest(2, section.level + corridor.upwards() * corridor.height * share));
            let [right, left] = section.ends(grid);
            [(right, way), (left, way), (right, vault), (left, vault)].map(|([x, y], z)| [x, y, z])
        };
        let lintels = [first, last].map(|lintel| stations.partition_point(|station| *station < lintel));
        Self {
            part: corridor.part,
            label,
            sections: stations.iter().map(corners).collect(),
            lintels,
            portals: Default::default(),
        }
    }

    pub fn is_bridge(&self) -> bool {
        self.part == TerrainPart::Bridge
    }

    /// Whether it has portals, a span, and some height everywhere between its sills.
    pub fn has_body(&self) -> bool {
        let ([first, last], end) = (self.lintels, self.sections.len() - 1);
        0 < first
            && first < last
            && last < end
            && self.sections[1..end].iter().all(|rails| rails[WAY_RIGHT] != rails[VAULT_RIGHT])
    }

    pub fn spot(&self, Corner { section, rail }: Corner) -> Spot {
        self.sections[section][rail]
    }

    pub fn footprint(&self) -> Option<[Flat; 2]> {
        box_around(None, self.sections.iter().flatten().copied().map(flat))
    }

    pub fn ends(&self, section: usize) -> [Flat; 2] {
        [WAY_RIGHT, WAY_LEFT].map(|rail| flat(self.sections[section][rail]))
    }

    /// Cell `i` lies between the sections `i` and `i + 1`.
    pub fn cells(&self) -> Range<usize> {
        0..self.sections.len() - 1
    }

    pub fn portal_cells(&self, end: usize) -> Range<usize> {
        if end == 0 { 0..self.lintels[0] } else { self.lintels[1]..self.cells().end }
    }

    /// Counter-clockwise from above.
    pub fn portal(&self, end: usize) -> Vec<Corner> {
        let sections = self.portal_cells(end).start..=self.portal_cells(end).end;
        let right = sections.clone().map(|section| self.corner(section, VAULT_RIGHT));
        right.chain(sections.rev().map(|section| self.corner(section, VAULT_LEFT))).collect()
    }

    /// The vault's triangle at the first lintel, from that edge on, as the ground beyond has the edge.
    pub fn first_vault(&self) -> [Corner; 3] {
        [(self.lintels[0], VAULT_LEFT), (self.lintels[0], VAULT_RIGHT), (self.lintels[0] + 1, VAULT_LEFT)]
            .map(|(section, rail)| Corner { section, rail })
    }

    pub fn triangles(&self, cell: usize) -> impl Iterator<Item = [Corner; 3]> {
        let mut rails = vec![[WAY_RIGHT, WAY_LEFT], [WAY_RIGHT, VAULT_RIGHT], [WAY_LEFT, VAULT_LEFT]];
        rails.extend(self.spans(cell).then_some([VAULT_RIGHT, VAULT_LEFT]));
        let halves = rails.into_iter().flat_map(move |[a, b]| [[(0, a), (1, a), (1, b)], [(0, a), (1, b), (0, b)]]);
        let triangles = halves.map(move |corners| corners.map(|(step, rail)| self.corner(cell + step, rail)));
        triangles.filter(|[a, b, c]| a != b && b != c && c != a)
    }

    /// Joins the two portals with a handle, and divides its one face.
    pub fn build(&self, ground: &mut Ground) -> Result<()> {
        let mut vertices = vec![[None; 4]; self.sections.len()];
        for (end, portal) in self.portals.iter().enumerate() {
            self.portal(end)
                .into_iter()
                .zip(portal)
                .for_each(|(Corner { section, rail }, vertex)| vertices[section][rail] = Some(*vertex));
            self.open(ground, portal)?;
        }
        let ([first, last], end) = (self.lintels, self.cells().end);
        for (rail, from, to) in
            [(WAY_RIGHT, 0, end), (WAY_LEFT, 0, end), (VAULT_LEFT, first, last), (VAULT_RIGHT, first, last)]
        {
            let ends = [from, to].map(|section| vertices[section][rail]);
            let growth = if rail == WAY_RIGHT { Growth::Handle } else { Growth::Face };
            let back = self.connect(ground, ends, growth)?;
            let mut edge = ground.editor.sym(back)?;
            for (section, rails) in (from + 1..).zip(&mut vertices[from + 1..to]) {
                edge = ground.editor.split_edge(edge, ground.grid.point(self.sections[section][rail]))?;
                rails[rail] = Some(ground.editor.origin(edge)?);
            }
        }
        let vertex = |section: usize, rail: usize| vertices[section][self.corner(section, rail).rail];
        for cell in self.cells() {
            let way = if self.spans(cell) { Lining::Span } else { Lining::Approach };
            let mut linings = vec![
                ([WAY_LEFT, WAY_RIGHT], way),
                ([WAY_RIGHT, VAULT_RIGHT], Lining::Side),
                ([VAULT_LEFT, WAY_LEFT], Lining::Side),
            ];
            linings.extend(self.spans(cell).then_some(([VAULT_RIGHT, VAULT_LEFT], Lining::Vault)));
            for (rails @ [_, inner], lining) in linings {
                let is_side = matches!(lining, Lining::Side);
                if cell + 1 < if matches!(lining, Lining::Vault) { last } else { end } {
                    self.connect(ground, rails.map(|rail| vertex(cell + 1, rail)), Growth::Face)?;
                }
                // Each lining has the rail that it names last on its right, running onwards.
                let [from, to] = [cell, cell + 1].map(|section| vertex(section, inner).ok_or_else(|| ground.damage()));
                let mut faces = vec![ground.edge(from?, to?)?];
                if !is_side {
                    let (right, left) = (rails[0].min(rails[1]), rails[0].max(rails[1]));
                    let diagonal = self.connect(ground, [vertex(cell, right), vertex(cell + 1, left)], Growth::Face)?;
                    faces = vec![diagonal, ground.editor.sym(diagonal)?];
                }
                for edge in faces {
                    ground.editor.set_label(ground.editor.half_edge(edge)?.face, self.label + lining as u32)?;
                }
            }
        }
        Ok(())
    }

    fn spans(&self, cell: usize) -> bool {
        (self.lintels[0]..self.lintels[1]).contains(&cell)
    }

    fn corner(&self, section: usize, rail: usize) -> Corner {
        Corner { section, rail: if section == 0 || section == self.cells().end { rail % 2 } else { rail } }
    }

    /// Makes one face of the triangles of a portal.
    fn open(&self, ground: &mut Ground, portal: &[VertexAt]) -> Result<()> {
        for vertex in portal {
            for edge in ground.star(*vertex)? {
                if ground.label(edge)? == self.label && ground.label(ground.editor.sym(edge)?)? == self.label {
                    ground.editor.disconnect(edge, Growth::Face)?;
                }
            }
        }
        Ok(())
    }

    /// An edge between two vertices: through the face of the tube that has both, or for a handle, between the portals.
    fn connect(&self, ground: &mut Ground, ends: [Option<VertexAt>; 2], growth: Growth) -> Result<HalfEdgeAt> {
        let mut choices = [Vec::new(), Vec::new()];
        for (choices, vertex) in choices.iter_mut().zip(ends) {
            for edge in ground.star(vertex.ok_or_else(|| ground.damage())?)? {
                let is_of_tube = (self.label..=self.label + Lining::Vault as u32).contains(&ground.label(edge)?);
                choices.extend(is_of_tube.then_some((edge, ground.editor.half_edge(edge)?.face)));
            }
        }
        let mut pairs = choices[0].iter().flat_map(|a| choices[1].iter().map(move |b| (a, b)));
        let (a, b) = pairs.find(|(a, b)| (a.1 == b.1) == (growth == Growth::Face)).ok_or_else(|| ground.damage())?;
        ground.editor.connect(a.0, b.0, growth)
    }
}
