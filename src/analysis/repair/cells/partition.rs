//! The passes over a layer. Each element is worked on with its neighbours alone, and waits on a spill cache between.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::order::{Role, is_type, place_of};
use super::rough::Rough;
use super::snap::snap;
use crate::analysis::relate::{geometries_of, wholes};
use crate::analysis::repair::solid::{Mender, Soup, gentle};
use crate::analysis::validate::Tolerances;
use crate::error::{Error, ErrorKind, Result};
use crate::geom3d::Tangled;
use crate::geom3d::boolean::{Boundary, Filling, Member, Polyhedron, Span};
use crate::model::{Frame, Geometry, Stage};
use crate::spill::{Column, Sorter, SpillCache};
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

/// An object with geometry for the partition.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Element {
    pub role: Role,
    pub cells: Vec<Cell>,
    /// For each of its geometries that takes part, what of that encloses no volume; `None` if it is too large.
    pub sheets: Vec<(usize, Option<Soup>)>,
    /// In steps.
    pub volume: f64,
    pub moved: f64,
}

/// What each cell of an element owns.
type Surfaces = Vec<Polyhedron>;

pub(in crate::analysis::repair) struct Partition<'a> {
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
    solids.map(|own| own.faces.len() + 1).sum::<usize>() * BYTES_PER_FACE + 256
}

impl<'a> Partition<'a> {
    /// The types in `first` go before all others.
    pub fn new(layer: &'a Layer, first: &[String], tolerances: Tolerances) -> Result<Self> {
        let [mut mender, mut gentle] = [tolerances, gentle(tolerances)].map(|own| Mender::in_units_of(own, layer));
        let (heads, memory, share) =
            (layer.head_count() as usize, layer.budget.per_large_column(), layer.budget.share(1, 10));
        mender.frame = common_frame(layer, &mender).ok_or_else(|| unfit(layer.name(), Tangled::Digits))?;
        gentle.frame = mender.frame;
        let mut this = Self {
            layer,
            mender,
            gentle,
            ranks: Column::new(memory),
            spans: Column::new(memory),
            is_valid: Column::new(memory),
            elements: SpillCache::new(heads, share, |own| weight(own.cells.iter().map(|own| &own.solid))),
            boundaries: SpillCache::new(heads, share, |own| (own.len() + 1) * BYTES_PER_FACE),
            surfaces: SpillCache::new(heads, share, |own| weight(own.iter())),
            unknown_types: first.to_vec(),
        };
        this.ranks.reset(heads, NO_RANK);
        this.spans.reset(heads, Span::EMPTY);
        this.is_valid.reset(heads, 0);
        let mut order = Sorter::<[u64; 4]>::new(memory);
        for whole in wholes(layer, 0..heads as u32) {
            let geometries = geometries_of(&whole?, layer.lod.as_deref())?;
            for object in
                geometries.chunk_by(|a, b| a.feature().number() == b.feature().number()).map(|own| own[0].feature())
            {
                let ((_, key), (file, offset)) = (place_of(object, first)?, object.place_in_input());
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
        let (role, reach) = (place_of(&object, first)?.0, self.mender.scale().snap);
        let mut element = Element { role, cells: Vec::new(), sheets: Vec::new(), volume: 0.0, moved: 0.0 };
        let chosen = geometries_of(&object, self.layer.lod.as_deref())?;
        for geometry in chosen.iter().filter(|own| own.feature().number() == object.number()) {
            geometry.read_into(value)?;
            let Some(rough) = self.rough(value) else {
                element.sheets.push((geometry.index(), None));
                continue;
            };
            let points =
                rough.solids.iter().flat_map(|(own, _)| (0..own.points.len() as u32).map(|vertex| own.at(vertex)));
            let earlier = self.near(points.map(Span::at).fold(Span::EMPTY, Span::union).grown(reach), number)?;
            for (soup, filling) in rough.solids {
                let span = soup.span(0..soup.points.len() as u32).grown(reach);
                let cells = earlier.iter().flat_map(|(_, own)| &own.cells).chain(&element.cells).map(|own| &own.solid);
                let fixed = Vec::from_iter(cells.filter(|own| own.index().all.meets(&span)));
                let (solid, moved) = self.exact(&soup, filling, &fixed);
                (element.volume, element.moved) = (element.volume + soup.volume(soup.all()), element.moved.max(moved));
                element.cells.push(Cell { geometry: geometry.index(), solid, is_chip: false });
            }
            element.sheets.push((geometry.index(), Some(rough.sheets)));
        }
        self.ranks.set(number as usize, rank);
        self.spans
            .set(number as usize, element.cells.iter().map(|own| own.solid.index().all).fold(Span::EMPTY, Span::union));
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
        let area = |own: &Rough| own.solids.iter().map(|(soup, _)| soup.area(soup.all())).sum::<f64>();
        Some(if area(&other) >= area(&rough) { other } else { rough })
    }

    pub fn is_empty(&self) -> bool {
        self.ranks.iter().all(|rank| rank == NO_RANK)
    }

    /// A valid solid is not snapped so far that it breaks, as a thin one would.
    fn exact(&mut self, soup: &Soup, filling: Filling, fixed: &[&Polyhedron]) -> (Polyhedron, f64) {
        let mut reach = self.mender.scale().snap;
        loop {
            let (mut solid, moved) = snap(soup, filling, fixed, reach);
            if filling == Filling::Plain && moved == 0.0 {
                return (solid, moved);
            }
            let is_valid = matches!(&*solid.solids(), [shells] if self.mender.faults_of(&solid, shells).is_empty());
            if is_valid || filling != Filling::Plain {
                solid.filling = if is_valid { Filling::Plain } else { filling };
                return (solid, moved);
            }
            reach = if reach > 4.0 { reach / 4.0 } else { 0.0 };
        }
    }

    /// The elements whose boxes meet a box, in their order. `asker` is named if they are too many.
    fn near(&mut self, span: Span, asker: u32) -> Result<Vec<(u32, Rc<Element>)>> {
        let (mut all, mut bytes) = (Vec::new(), 0);
        for number in self.numbers_near(span)? {
            let Some(element) = self.elements.get(number) else { continue };
            bytes += weight(element.cells.iter().map(|own| &own.solid));
            if bytes > self.mender.checker.limit.0 * BYTES_PER_FACE {
                return Err(self.too_tangled(asker, Tangled::Pieces(self.mender.checker.limit.0)));
            }
            all.push((number, element));
        }
        Ok(all)
    }

    fn numbers_near(&self, span: Span) -> Result<Vec<u32>> {
        // The index has the boxes from before snapping.
        let (wide, mut numbers) = (span.grown(2.0 * self.mender.scale().snap + 2.0), Vec::new());
        let corners = (span.low[0] <= span.high[0])
            .then(|| [wide.low, wide.high].map(|own| self.mender.frame.point(own.map(|own| own as i128)).to_f64()));
        for entry in
            corners.into_iter().flat_map(|[low, high]| self.layer.pages.search([low[0], low[1], high[0], high[1]]))
        {
            let entry = entry?;
            numbers.extend(
                (entry.is_whole_feature && self.spans.get(entry.feature as usize).meets(&span))
                    .then_some(entry.feature),
            );
        }
        numbers.sort_unstable_by_key(|own| self.ranks.get(*own as usize));
        Ok(numbers)
    }

    pub(super) fn is_alone(&self, number: u32) -> Result<bool> {
        Ok(self.numbers_near(self.spans.get(number as usize).grown(4.0 * self.mender.scale().snap))?.len() == 1)
    }

    fn too_tangled(&self, number: u32, cause: Tangled) -> Error {
        self.layer.feature_at(FeatureNumber(number)).map_or_else(|error| error, |own| unfit(own.id(), cause))
    }

    /// The parts of an element's faces between different owners.
    fn boundary(&mut self, number: u32) -> Result<Rc<Boundary>> {
        if let Some(known) = self.boundaries.get(number) {
            return Ok(known);
        }
        let (span, near) = (self.spans.get(number as usize), self.near(self.spans.get(number as usize), number)?);
        let (mut members, mut roles, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (other, element) in &near {
            let mut cells =
                Vec::from_iter(element.cells.iter().enumerate().filter(|(_, own)| own.solid.index().all.meets(&span)));
            cells.sort_by_key(|(_, own)| !own.is_chip);
            for (index, cell) in cells {
                own.extend((*other == number).then_some(members.len()));
                members.push(Member { solid: &cell.solid, name: name(*other, index) });
                roles.push(element.role);
            }
        }
        let rule = |holders: &[usize]| {
            let is_carved = holders.iter().any(|own| roles[*own] == Role::Opening);
            holders.iter().copied().find(|own| !is_carved || roles[*own] > Role::Opening)
        };
        let boundary = Boundary::new(&members, own, &rule, self.mender.checker.limit);
        Ok(self.boundaries.put(number, boundary.map_err(|cause| self.too_tangled(number, cause))?))
    }

    pub(super) fn surfaces(&mut self, number: u32, cells: usize) -> Result<Rc<Surfaces>> {
        if let Some(known) = self.surfaces.get(number) {
            return Ok(known);
        }
        let span = self.spans.get(number as usize);
        let near = self.numbers_near(span)?.into_iter().map(|own| self.boundary(own)).collect::<Result<Vec<_>>>()?;
        let near = Vec::from_iter(near.iter().map(|own| &**own));
        let names = name(number, 0)..name(number, cells);
        Ok(self.surfaces.put(number, Boundary::surfaces(&near, names, span)))
    }

    /// Cuts chips from each cell of an element that touches itself, which its neighbours must then meet.
    fn split(&mut self, number: u32) -> Result<()> {
        let Some(element) = self.elements.get(number) else { return Ok(()) };
        let (surfaces, mut chips, mut is_valid) = (self.surfaces(number, element.cells.len())?, Vec::new(), true);
        for (Cell { geometry, .. }, surface) in element.cells.iter().zip(&*surfaces) {
            let (solids, are_valid) = self.mender.split(surface);
            chips.extend(solids.into_iter().map(|solid| Cell { geometry: *geometry, solid, is_chip: true }));
            is_valid &= are_valid;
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

fn name(number: u32, cell: usize) -> u64 {
    u64::from(number) << 32 | cell as u64
}

fn unfit(name: &str, cause: Tangled) -> Error {
    ErrorKind::Unfit { name: format!("{name:?}"), cause: format!("it cannot be fitted to its neighbours: {cause}") }
        .into()
}

fn common_frame(layer: &Layer, mender: &Mender) -> Option<Frame> {
    let own = layer.pages.record.lattice.as_ref().map_or(Some(Frame::default()), |own| own.frame())?;
    let mut frame = mender.fine_enough(own);
    while frame.unit().to_f64() < mender.checker.tolerances.snap.to_f64().min(1e-2) * FINEST_SHARE {
        frame.step = [10i128.checked_pow(frame.step[0].ilog10() + 1)?; 3];
        frame.origin = frame.origin.map(|own| own - own.rem_euclid(frame.step[0]));
    }
    let zeros = (0..37)
        .take_while(|digits| frame.origin.iter().chain(&frame.step).all(|own| own % 10i128.pow(*digits) == 0))
        .last()?;
    let shortened = |values: [i128; 3]| values.map(|own| own / 10i128.pow(zeros));
    Some(Frame {
        exponent: frame.exponent + zeros as i16,
        origin: shortened(frame.origin),
        step: shortened(frame.step),
    })
}
