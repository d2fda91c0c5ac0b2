//! The passes over a layer. Each element is worked on with its neighbours alone, and is in a spill cache in between.
//!
//! 1. The elements are sorted by precedence.
//! 2. In that order, each is closed, snapped to those before it, and made exact.
//! 3. Its faces are divided by who owns their two sides, which gives the surface of what each cell owns. Where that
//!    touches itself, chips are cut from it, and the surfaces around them are made again when they are asked for.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::order::{Role, is_type, precedence_of};
use super::rough::{Rough, RoughSolid};
use super::snap::{Snapped, snap};
use super::split::Chips;
use crate::analysis::relate::{geometries_of, wholes};
use crate::analysis::repair::solid::{CarryAppearance, Mender, Soup, gentle};
use crate::analysis::validate::Tolerances;
use crate::error::{Error, ErrorKind, Result};
use crate::geom3d::Tangled;
use crate::geom3d::boolean::{Boundary, Filling, Member, Polyhedron, Span};
use crate::model::{Frame, Geometry};
use crate::spill::{Column, SortDyn, Sorter, SpillCache, Stage};
use crate::topology::{self, FeatureNumber, Layer};

const NO_RANK: u32 = u32::MAX;
/// What a face takes in memory, with its share of points and boxes.
const BYTES_PER_FACE: usize = 400;
/// Input that is finer than this share of the snap tolerance is rounded to it, which keeps numbers short.
const FINEST_SHARE: f64 = 1e-4;

/// One solid of an element.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Cell {
    /// Its place among the geometries of its object.
    pub geometry: usize,
    pub solid: Polyhedron,
    /// It is a piece that has been cut from another of them, and so goes before that.
    pub is_chip: bool,
}

/// A geometry that takes part.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Input {
    /// Its place among the geometries of its object.
    pub geometry: usize,
    /// What of it encloses no volume; `None` if it is too large.
    pub sheets: Option<Soup>,
}

/// An object with geometry for the partition.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Element {
    pub role: Role,
    pub cells: Vec<Cell>,
    pub inputs: Vec<Input>,
    /// In steps.
    pub volume: f64,
    pub moved: f64,
}

impl Element {
    fn solids(&self) -> impl Iterator<Item = &Polyhedron> {
        self.cells.iter().map(|cell| &cell.solid)
    }
}

struct Neighbour {
    number: u32,
    element: Rc<Element>,
}

/// What each cell of an element owns.
type Surfaces = Vec<Polyhedron>;

pub(crate) struct Partition<'a> {
    layer: &'a Layer,
    pub(super) mender: Mender,
    /// For what the snap tolerance would weld flat.
    pub(super) gentle: Mender,
    /// By feature number.
    ranks: Column<u32>,
    spans: Column<Span>,
    /// Whether its shells have been found valid, and have not changed since.
    pub(super) is_valid: Column<u8>,
    pub(super) elements: SpillCache<Element>,
    boundaries: SpillCache<Boundary>,
    surfaces: SpillCache<Surfaces>,
    /// The types of the order that no element has.
    pub unknown_types: Vec<String>,
}

fn weight<'a>(solids: impl Iterator<Item = &'a Polyhedron>) -> usize {
    solids.map(|solid| solid.faces.len() + 1).sum::<usize>() * BYTES_PER_FACE + 256
}

impl<'a> Partition<'a> {
    /// The types in `first` go before all others.
    pub fn new(layer: &'a Layer, first: &[String], tolerances: Tolerances, carry: CarryAppearance) -> Result<Self> {
        let mut mender = Mender::in_units_of(tolerances, layer, carry);
        let mut gentle = Mender::in_units_of(gentle(tolerances), layer, carry);
        let heads = layer.head_count() as usize;
        let memory = layer.budget.per_large_column();
        let share = layer.budget.share(1, 10);
        mender.frame = common_frame(layer, &mender).ok_or_else(|| unfit(layer.name(), Tangled::Digits))?;
        gentle.frame = mender.frame;
        let mut this = Self {
            layer,
            mender,
            gentle,
            ranks: Column::new(memory),
            spans: Column::new(memory),
            is_valid: Column::new(memory),
            elements: SpillCache::new(heads, share, |element| weight(element.solids())),
            boundaries: SpillCache::new(heads, share, |boundary| (boundary.len() + 1) * BYTES_PER_FACE),
            surfaces: SpillCache::new(heads, share, |surfaces| weight(surfaces.iter())),
            unknown_types: first.to_vec(),
        };
        this.ranks.reset(heads, NO_RANK);
        this.spans.reset(heads, Span::EMPTY);
        this.is_valid.reset(heads, 0);
        let mut order = Sorter::<[u64; 4]>::new(memory);
        for whole in wholes(layer, 0..heads as u32) {
            let geometries = geometries_of(&whole?, layer.lod.as_deref())?;
            for object in geometries
                .chunk_by(|a, b| a.feature().number() == b.feature().number())
                .map(|geometries| geometries[0].feature())
            {
                let key = precedence_of(object, first)?.key;
                let (file, offset) = object.place_in_input();
                for class in [Some(object.clone()), object.parent()?].iter().flatten().map(topology::Feature::class) {
                    let class = class?;
                    this.unknown_types.retain(|name| !is_type(&class, name));
                }
                order.push([key, file.into(), offset, object.number().0.into()]);
            }
        }
        let mut value = Geometry::new(memory);
        for (rank, [.., number]) in (0..).zip(order.into_sorted()) {
            this.add(number as u32, rank, first, &mut value)?;
            layer.reporter.report(Stage::Relating, rank.into(), 2 * heads as u64);
        }
        for number in 0..heads as u32 {
            this.split(number)?;
            layer.reporter.report(Stage::Relating, (heads + number as usize) as u64, 2 * heads as u64);
        }
        Ok(this)
    }

    /// Makes the cells of an object, snapped to those before them.
    fn add(&mut self, number: u32, rank: u32, first: &[String], value: &mut Geometry) -> Result<()> {
        let object = self.layer.feature_at(FeatureNumber(number))?;
        let role = precedence_of(&object, first)?.role;
        let reach = self.mender.scale().snap;
        let mut element = Element { role, cells: Vec::new(), inputs: Vec::new(), volume: 0.0, moved: 0.0 };
        let chosen = geometries_of(&object, self.layer.lod.as_deref())?;
        for geometry in chosen.iter().filter(|geometry| geometry.feature().number() == object.number()) {
            geometry.read_into(value)?;
            let Some(rough) = self.rough(value) else {
                element.inputs.push(Input { geometry: geometry.index(), sheets: None });
                continue;
            };
            let span_of = |soup: &Soup| soup.span(0..soup.points.len() as u32);
            let whole = rough.solids.iter().map(|solid| span_of(&solid.soup)).fold(Span::EMPTY, Span::union);
            let earlier = self.near(whole.grown(reach), number)?;
            for RoughSolid { soup, filling } in rough.solids {
                let span = span_of(&soup).grown(reach);
                let solids = earlier.iter().flat_map(|neighbour| neighbour.element.solids()).chain(element.solids());
                let fixed = Vec::from_iter(solids.filter(|solid| solid.index().all.meets(&span)));
                let Snapped { solid, moved } = self.exact(&soup, filling, &fixed);
                element.volume += soup.volume(soup.all());
                element.moved = element.moved.max(moved);
                element.cells.push(Cell { geometry: geometry.index(), solid, is_chip: false });
            }
            element.inputs.push(Input { geometry: geometry.index(), sheets: Some(rough.sheets) });
        }
        self.ranks.set(number as usize, rank);
        self.spans.set(number as usize, element.solids().map(|solid| solid.index().all).fold(Span::EMPTY, Span::union));
        self.elements.put(number, element);
        Ok(())
    }

    /// `None` if the geometry is too large.
    fn rough(&mut self, geometry: &Geometry) -> Option<Rough> {
        let rough = self.mender.can_hold(geometry).then(|| self.mender.rough(geometry))??;
        let may_be_thin = rough.solids.is_empty() || !rough.sheets.faces.is_empty();
        if !may_be_thin || self.gentle.scale().snap == self.mender.scale().snap {
            return Some(rough);
        }
        let other = self.gentle.rough(geometry)?;
        let area =
            |rough: &Rough| rough.solids.iter().map(|RoughSolid { soup, .. }| soup.area(soup.all())).sum::<f64>();
        Some(if area(&other) >= area(&rough) { other } else { rough })
    }

    pub fn is_empty(&self) -> bool {
        self.ranks.iter().all(|rank| rank == NO_RANK)
    }

    /// A valid solid is not snapped so far that it breaks, as a thin one would.
    fn exact(&mut self, soup: &Soup, filling: Filling, fixed: &[&Polyhedron]) -> Snapped {
        let mut reach = self.mender.scale().snap;
        loop {
            let Snapped { mut solid, moved } = snap(soup, filling, fixed, reach);
            if filling == Filling::Plain && moved == 0.0 {
                return Snapped { solid, moved };
            }
            let is_valid = matches!(&*solid.solids(), [shells] if self.mender.faults_of(&solid, shells).is_empty());
            if is_valid || filling != Filling::Plain {
                solid.filling = if is_valid { Filling::Plain } else { filling };
                return Snapped { solid, moved };
            }
            reach = if reach > 4.0 { reach / 4.0 } else { 0.0 };
        }
    }

    /// The elements whose boxes meet a box, in their order. `asker` is named if they are too many.
    fn near(&mut self, span: Span, asker: u32) -> Result<Vec<Neighbour>> {
        let mut all = Vec::new();
        let mut bytes = 0;
        for number in self.numbers_near(span)? {
            let Some(element) = self.elements.get(number) else { continue };
            bytes += weight(element.solids());
            if bytes > self.mender.checker.limit.0 * BYTES_PER_FACE {
                return Err(self.too_tangled(asker, Tangled::Pieces(self.mender.checker.limit.0)));
            }
            all.push(Neighbour { number, element });
        }
        Ok(all)
    }

    fn numbers_near(&self, span: Span) -> Result<Vec<u32>> {
        if span.low[0] > span.high[0] {
            return Ok(Vec::new());
        }
        // The index has the boxes from before snapping.
        let wide = span.grown(2.0 * self.mender.scale().snap + 2.0);
        let in_units = |corner: [f64; 3]| self.mender.frame.point(corner.map(|steps| steps as i128)).to_f64();
        let mut numbers = self.layer.numbers_meeting(in_units(wide.low), in_units(wide.high))?;
        numbers.retain(|number| self.spans.get(*number as usize).meets(&span));
        numbers.sort_dyn_by_key(|number| self.ranks.get(*number as usize));
        Ok(numbers)
    }

    pub(super) fn is_alone(&self, number: u32) -> Result<bool> {
        Ok(self.numbers_near(self.spans.get(number as usize).grown(4.0 * self.mender.scale().snap))?.len() == 1)
    }

    fn too_tangled(&self, number: u32, cause: Tangled) -> Error {
        self.layer.feature_at(FeatureNumber(number)).map_or_else(|error| error, |feature| unfit(feature.id(), cause))
    }

    /// The parts of an element's faces between different owners.
    fn boundary(&mut self, number: u32) -> Result<Rc<Boundary>> {
        if let Some(known) = self.boundaries.get(number) {
            return Ok(known);
        }
        let span = self.spans.get(number as usize);
        let near = self.near(span, number)?;
        let (mut members, mut roles, mut divided) = (Vec::new(), Vec::new(), Vec::new());
        for Neighbour { number: other, element } in &near {
            let cells = element.cells.iter().enumerate().filter(|(_, cell)| cell.solid.index().all.meets(&span));
            let chips = cells.clone().filter(|(_, cell)| cell.is_chip);
            for (index, cell) in chips.chain(cells.filter(|(_, cell)| !cell.is_chip)) {
                divided.extend((*other == number).then_some(members.len()));
                members.push(Member { solid: &cell.solid, name: name(*other, index) });
                roles.push(element.role);
            }
        }
        // A place goes to the first that holds it, but within an opening not to structure, nor to the opening.
        let rule = |holders: &[usize]| {
            let is_carved = holders.iter().any(|member| roles[*member] == Role::Opening);
            holders.iter().copied().find(|member| !is_carved || roles[*member] > Role::Opening)
        };
        let boundary = Boundary::new(&members, divided, &rule, self.mender.checker.limit);
        Ok(self.boundaries.put(number, boundary.map_err(|cause| self.too_tangled(number, cause))?))
    }

    pub(super) fn surfaces(&mut self, number: u32, cells: usize) -> Result<Rc<Surfaces>> {
        if let Some(known) = self.surfaces.get(number) {
            return Ok(known);
        }
        let span = self.spans.get(number as usize);
        let near =
            self.numbers_near(span)?.into_iter().map(|other| self.boundary(other)).collect::<Result<Vec<_>>>()?;
        let near = Vec::from_iter(near.iter().map(|boundary| &**boundary));
        let names = name(number, 0)..name(number, cells);
        Ok(self.surfaces.put(number, Boundary::surfaces(&near, names, span)))
    }

    /// Cuts chips from each cell of an element that touches itself, which its neighbours must then meet.
    fn split(&mut self, number: u32) -> Result<()> {
        let Some(element) = self.elements.get(number) else { return Ok(()) };
        let surfaces = self.surfaces(number, element.cells.len())?;
        let mut chips = Vec::new();
        let mut is_valid = true;
        for (Cell { geometry, .. }, surface) in element.cells.iter().zip(&*surfaces) {
            let Chips { solids, are_all_valid } = self.mender.split(surface);
            chips.extend(solids.into_iter().map(|solid| Cell { geometry: *geometry, solid, is_chip: true }));
            is_valid &= are_all_valid;
        }
        self.is_valid.set(number as usize, is_valid.into());
        for chip in &chips {
            for other in self.numbers_near(chip.solid.index().all)? {
                self.boundaries.remove(other);
                self.surfaces.remove(other);
                self.is_valid.set(other as usize, 0);
            }
        }
        if !chips.is_empty() {
            let mut element = Rc::unwrap_or_clone(element);
            element.cells.append(&mut chips);
            self.elements.put(number, element);
        }
        Ok(())
    }
}

/// The name under which a cell of an element owns space.
fn name(number: u32, cell: usize) -> u64 {
    u64::from(number) << 32 | cell as u64
}

fn unfit(name: &str, cause: Tangled) -> Error {
    ErrorKind::Unfit { name: format!("{name:?}"), cause: format!("it cannot be fitted to its neighbours: {cause}") }
        .into()
}

/// The one grid of all elements, in the shortest numbers.
fn common_frame(layer: &Layer, mender: &Mender) -> Option<Frame> {
    let mut frame = mender.fine_enough(layer.lattice().map_or(Some(Frame::default()), |lattice| lattice.frame())?);
    while frame.unit().to_f64() < mender.checker.tolerances.snap.to_f64().min(1e-2) * FINEST_SHARE {
        frame.step = [10i128.checked_pow(frame.step[0].ilog10() + 1)?; 3];
        frame.origin = frame.origin.map(|mantissa| mantissa - mantissa.rem_euclid(frame.step[0]));
    }
    let zeros = (0..37)
        .take_while(|digits| frame.origin.iter().chain(&frame.step).all(|mantissa| mantissa % 10i128.pow(*digits) == 0))
        .last()?;
    let shortened = |values: [i128; 3]| values.map(|mantissa| mantissa / 10i128.pow(zeros));
    Some(Frame {
        exponent: frame.exponent + zeros as i16,
        origin: shortened(frame.origin),
        step: shortened(frame.step),
    })
}
