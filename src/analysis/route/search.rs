//! Dijkstra's search over the gates, and A* where the goal is a point and the cost is length.
//!
//! A node is a gate as reached from within its cell. To settle one is to pass it into the cell beyond, which loads if
//! need be, and to offer the way to each other gate of that cell. Marks carry the number of their search, so the
//! next search clears nothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::Network;
use super::{Position, Step, distance};
use crate::error::Result;
use crate::model::LinkKind;
use crate::spill::checkpoint;

/// What a wheelchair manages: a threshold, and a slope.
const HIGHEST_THRESHOLD: f64 = 0.2;
const STEEPEST_SLOPE: f64 = 1.0 / 12.0;

/// What is known of the way to a gate, from within its cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    search: u32,
    is_final: bool,
    pub cost: f64,
    pub length: f64,
    /// The gate of the same cell that it comes from, and that one in the cell before.
    pub from: u32,
    pub before: Option<u32>,
    /// The gate where it has started.
    pub origin: u32,
}

#[derive(Default)]
pub(super) struct Search {
    marks: Vec<Mark>,
    number: u32,
    /// By the bits of the estimate, which order as it does, and then the gate. As one number, it needs no branch.
    open: BinaryHeap<Reverse<u128>>,
    /// A gate that is in no cell's list.
    pub goal: Option<usize>,
    aim: Option<Position>,
    /// Whether people walk it the other way.
    is_backwards: bool,
    /// Whether it has a goal, and a detour is never cheaper.
    is_metric: bool,
}

/// The way between two gates of one cell.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub cost: f64,
    pub length: f64,
}

impl Network<'_> {
    /// `None` if it is forbidden.
    #[inline(always)]
    pub(super) fn step(&mut self, [from, to]: [usize; 2], is_backwards: bool) -> Option<Leg> {
        self.gates[to].obstacle.is_none().then_some(())?;
        let run = self.run(from, to);
        let [from, to] = if is_backwards { [to, from] } else { [from, to] }.map(|gate| &self.gates[gate]);
        let (cell, rise) = (&self.cells[from.cell], to.at[2] - from.at[2]);
        let length = if rise == 0.0 { run } else { (run * run + rise * rise).sqrt() };
        if self.options.is_step_free && rise.abs() > HIGHEST_THRESHOLD + run * STEEPEST_SLOPE {
            (cell.has_lift || [from, to].iter().any(|gate| matches!(gate.kind, Some(LinkKind::Lift | LinkKind::Ramp))))
                .then_some(())?;
        }
        let Some(cost) = &self.options.cost else { return Some(Leg { cost: length, length }) };
        // Adding 0 turns -0 into 0, whose bits order as the heap needs.
        let step = Step { within: &cell.id, length, rise, kind: to.kind, door: to.door.as_deref(), width: to.width };
        cost(&step).filter(|cost| *cost >= 0.0 && cost.is_finite()).map(|cost| Leg { cost: cost + 0.0, length })
    }
}

impl Search {
    pub fn begin(&mut self, network: &Network, goal: Option<usize>, is_backwards: bool) {
        if self.number == u32::MAX {
            *self = Self::default();
        }
        self.open.clear();
        self.aim = goal.filter(|_| network.options.cost.is_none()).map(|goal| network.gates[goal].at);
        self.is_metric = self.aim.is_some() && !network.options.is_step_free;
        self.number += 1;
        self.goal = goal;
        self.is_backwards = is_backwards;
    }

    pub fn mark(&self, gate: usize) -> Option<Mark> {
        self.marks.get(gate).copied().filter(|mark| mark.search == self.number)
    }

    pub fn start_at(&mut self, network: &mut Network, gate: usize) {
        self.cross(network, gate, Mark { origin: gate as u32, ..Mark::default() });
    }

    /// Offers the ways from a gate through its cell.
    fn cross(&mut self, network: &mut Network, from: usize, so_far: Mark) {
        self.marks.resize(self.marks.len().max(network.gates.len()), Mark::default());
        let (cell, gates) = (network.gates[from].cell, network.cells[network.gates[from].cell].gates.clone());
        let extra = self.goal.filter(|goal| network.gates[*goal].cell == cell && !gates.contains(goal));
        for to in gates.chain(extra) {
            // With a goal, the centres of other rooms are of no use.
            let is_idle = self.goal.is_some_and(|goal| goal != to) && network.gates[to].kind.is_none();
            let known = self.mark(to).map_or(f64::INFINITY, |mark| if mark.is_final { 0.0 } else { mark.cost });
            if is_idle || known <= so_far.cost || to == from && network.gates[to].kind.is_some() {
                continue;
            }
            let known = known.min(self.cost_from_behind(network, to));
            if known <= so_far.cost {
                continue;
            }
            let Some(Leg { cost, length }) = network.step([from, to], self.is_backwards) else { continue };
            let (cost, length) = (so_far.cost + cost, so_far.length + length);
            if cost < known {
                self.marks[to] =
                    Mark { search: self.number, is_final: false, cost, length, from: from as u32, ..so_far };
                self.open.push(Reverse(u128::from(self.estimate(network, to).to_bits()) << 32 | to as u128));
            }
        }
    }

    /// Where lengths alone count, it never pays to go back through a gate that was reached sooner from behind.
    #[inline]
    fn cost_from_behind(&self, network: &Network, gate: usize) -> f64 {
        let behind = network.gates[gate].across.filter(|_| self.is_metric).and_then(|twin| self.marks.get(twin));
        behind.filter(|mark| mark.search == self.number).map_or(f64::INFINITY, |mark| mark.cost)
    }

    #[inline]
    fn estimate(&self, network: &Network, gate: usize) -> f64 {
        self.marks[gate].cost + self.aim.map_or(0.0, |aim| distance(aim, network.gates[gate].at))
    }

    /// The next gate whose way is final.
    pub fn next(&mut self, network: &Network) -> Option<(usize, Mark)> {
        checkpoint();
        loop {
            let gate = self.open.pop()?.0 as u32 as usize;
            let is_new = !std::mem::replace(&mut self.marks[gate].is_final, true);
            if is_new && self.marks[gate].cost <= self.cost_from_behind(network, gate) {
                return Some((gate, self.marks[gate]));
            }
        }
    }

    /// Goes on through a gate that [`next`](Self::next) has given.
    pub fn pass(&mut self, network: &mut Network, gate: usize) -> Result<()> {
        if let Some(entry) = network.across(gate)?.filter(|entry| !network.cells[network.gates[*entry].cell].is_barred)
        {
            self.cross(network, entry, Mark { before: Some(gate as u32), ..self.marks[gate] });
        }
        Ok(())
    }
}
