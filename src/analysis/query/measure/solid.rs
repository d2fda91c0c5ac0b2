//! The volume of a geometry, also of one that is not quite a solid.
//!
//! By the divergence theorem, a volume is the sum of the signed tetrahedra between any point and the triangles of a
//! closed shell. So:
//!
//! 1. Faces that disagree with their neighbours on which side is outside are turned.
//! 2. Each opening is closed by a fan, which is exact for one that is flat, such as a missing floor.
//! 3. A shell counts as positive and a cavity as negative, whichever way they look.
//!
//! What cannot be turned one way, or is more opening than it is wall, has no volume.

use std::ops::Range;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::face::Scales;
use super::{CellMeasures, Measurer};
use crate::analysis::query::Piece;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Coordinate, Decimal, RationalPoint, cross, dot, length, minus, plus, tidy};
use crate::model::{Offsets, ShellRole};
use crate::spill::{Column, DisjointSets};
use crate::topology::{Cell, EdgeJoin, Face};

/// The openings of what has a volume are at most this share of its faces.
const MOST_OPEN: f64 = 0.5;

/// From the least to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flaw {
    InsideOut,
    Misoriented,
    NotManifold,
    Open,
}

impl Flaw {
    pub fn words(self) -> &'static str {
        match self {
            Self::InsideOut => "a shell is inside out",
            Self::Misoriented => "faces look the wrong way",
            Self::NotManifold => "more than two faces meet in an edge",
            Self::Open => "a shell is not closed",
        }
    }
}

/// Six times a volume, and 24 times its moment, in steps.
#[derive(Clone, Copy, Default)]
struct Mass {
    volume: f64,
    moment: [f64; 3],
}

impl Mass {
    /// `across` is the vector of the triangle.
    #[inline]
    fn add(&mut self, [a, b, c]: [[f64; 3]; 3], across: [f64; 3], sign: f64) {
        let volume = sign * dot(a, across);
        self.volume += volume;
        self.moment = plus(self.moment, plus(a, plus(b, c)).map(|sum| sum * volume));
    }
}

/// The faces that look down, which tell the footprint of a closed shell.
#[derive(Default)]
pub(super) struct Undersides {
    pub count: u32,
    /// On the map, in square metres.
    pub area: f64,
    /// The height of each, in steps, while they are all level and at one.
    level: Option<i128>,
    pub are_uneven: bool,
    /// Whether a face looks up in some places and down in others.
    pub has_twist: bool,
}

/// What one pass over the faces of a piece gives.
#[derive(Default)]
pub(super) struct Sums {
    pub area: f64,
    /// In steps from the first vertex.
    mass: Mass,
    /// That of the fans over its openings.
    open_area: f64,
    has_open_edges: bool,
    is_one_sided: bool,
    pub flaw: Option<Flaw>,
    pub undersides: Undersides,
}

impl Sums {
    pub fn volume(&self, scales: &Scales) -> Option<f64> {
        let has_one = !self.is_one_sided && self.open_area <= MOST_OPEN * self.area && self.area > 0.0;
        has_one.then(|| self.mass.volume.max(0.0) / 6.0 * scales.to_metres.determinant().abs())
    }

    pub fn is_closed(&self) -> bool {
        !self.has_open_edges && self.flaw.is_none_or(|flaw| flaw == Flaw::InsideOut)
    }
}

impl<'a> Measurer<'a> {
    /// Over the solids of a piece with these numbers. It leaves the reader with the piece's points.
    pub(super) fn sums(&mut self, piece: &Piece<'a>, solids: Range<u32>) -> Result<(Sums, Scales)> {
        let (mut sums, scales, is_misoriented) = self.pass(piece, solids.clone(), None)?;
        if is_misoriented {
            match self.turns(piece)? {
                Some(turns) => sums = self.pass(piece, solids, Some(&turns))?.0,
                None => sums.is_one_sided = true,
            }
            sums.flaw = sums.flaw.max(Some(Flaw::Misoriented));
        }
        Ok((sums, scales))
    }

    /// Also returns whether any two faces disagree.
    fn pass(
        &mut self,
        piece: &Piece<'a>,
        solids: Range<u32>,
        turns: Option<&Column<u8>>,
    ) -> Result<(Sums, Scales, bool)> {
        self.reader.begin(&piece.source)?;
        let (scales, mut sums, mut is_misoriented) = (self.scales(piece), Sums::default(), false);
        let origin = self.reader.points.iter().next().unwrap_or_default();
        let at = move |point: Offsets| i128::difference(point, origin).map(i128::to_f64);
        let (mut solid, mut faces, upwards) = (u32::MAX, 0, scales.for_normals.rows[2]);
        let mut open_edges = Column::<[u32; 2]>::new(self.reader.points.memory());
        while let Some(role) = self.reader.next_shell()? {
            solid = solid.wrapping_add(u32::from(role != ShellRole::Inner));
            let mut mass = Mass::default();
            while self.reader.next_face()? {
                faces += 1;
                if !solids.contains(&solid) {
                    continue;
                }
                let is_turned = turns.is_some_and(|turns| turns.get(faces - 1) == 1);
                let (sign, mut ways) = (if is_turned { -1.0 } else { 1.0 }, [false; 2]);
                let sum = self.sum_face(&scales, |face, corners, across| {
                    mass.add(corners.map(|corner| at(face.corners[corner])), across, sign);
                    let rise = dot(upwards, across);
                    ways = [ways[0] || rise < 0.0, ways[1] || rise > 0.0];
                })?;
                let face = &self.reader.face;
                sums.area += sum.area;
                sums.undersides.add(face, dot(upwards, sum.vector), !sum.is_flat && ways == [true; 2]);
                if face.loops.links.iter().all(|link| link.join() == EdgeJoin::Taped) {
                    continue;
                }
                for (link, ends) in face.loops.links.iter().zip(face.edges(true)) {
                    let [from, to] = ends.map(|corner| face.loops.vertices[corner]);
                    match link.join() {
                        EdgeJoin::Taped => continue,
                        EdgeJoin::Misoriented => is_misoriented = true,
                        join => {
                            sums.has_open_edges |= join == EdgeJoin::Open;
                            sums.flaw = sums.flaw.max((join == EdgeJoin::NonManifold).then_some(Flaw::NotManifold));
                            open_edges.push(if is_turned { [to, from] } else { [from, to] });
                        }
                    }
                }
            }
            if !open_edges.is_empty() {
                sums.open_area += self.close_openings(&open_edges, &scales, &at, &mut mass);
                open_edges.clear();
            }
            let sign = mass.volume.signum() * if role == ShellRole::Inner { -1.0 } else { 1.0 };
            sums.flaw = sums.flaw.max((sign < 0.0 && mass.volume != 0.0).then_some(Flaw::InsideOut));
            sums.mass.volume += sign * mass.volume;
            sums.mass.moment = plus(sums.mass.moment, mass.moment.map(|part| sign * part));
        }
        // Surfaces may look either way, and may meet without sharing their edges.
        let is_solid = piece.source.kind().has_shells();
        sums.flaw = sums.flaw.filter(|flaw| is_solid || *flaw != Flaw::InsideOut);
        sums.flaw = sums.flaw.max((sums.has_open_edges && (is_solid || sums.open_area > 0.0)).then_some(Flaw::Open));
        Ok((sums, scales, is_misoriented))
    }

    /// Adds a fan for each connected set of edges, and returns the area of those.
    fn close_openings(
        &self,
        edges: &Column<[u32; 2]>,
        scales: &Scales,
        at: &dyn Fn(Offsets) -> [f64; 3],
        mass: &mut Mass,
    ) -> f64 {
        let (points, memory) = (&self.reader.points, edges.memory());
        let (mut openings, mut by_opening) = (DisjointSets::new(memory), Column::<[u32; 3]>::new(memory));
        openings.reset(points.len());
        edges.iter().for_each(|[from, to]| _ = openings.unite(from, to));
        by_opening.extend(edges.iter().map(|[from, to]| [openings.find(from), to, from]));
        by_opening.sort_by_key(|fan| *fan);
        let (mut area, mut vector, mut fans) = (0.0, [0.0; 3], by_opening.iter().peekable());
        while let Some(triangle) = fans.next() {
            let corners @ [a, b, c] = triangle.map(|vertex| at(points.get(vertex as usize)));
            let across = cross(minus(b, a), minus(c, a));
            mass.add(corners, across, 1.0);
            vector = plus(vector, across);
            if fans.peek().is_none_or(|next| next[0] != triangle[0]) {
                area += length(scales.for_normals.way(std::mem::take(&mut vector))) / 2.0;
            }
        }
        area
    }

    /// For each face, whether it must be turned to agree with the first that it hangs together with. `None` if that
    /// cannot be.
    ///
    /// Each face has two sides in a union-find, and a link joins the sides that look the same way.
    fn turns(&mut self, piece: &Piece<'a>) -> Result<Option<Column<u8>>> {
        let memory = self.reader.points.memory();
        let (mut face_of, mut sides) = (Column::<u32>::new(memory), DisjointSets::new(memory));
        let mut faces = 0;
        self.reader.each(&piece.source, &mut |face| {
            let ours = [sides.add(), sides.add()];
            face_of.extend(face.loops.links.iter().map(|_| faces));
            for link in face.loops.links.iter().filter(|link| (link.half_edge() as usize) < face_of.len()) {
                if let join @ (EdgeJoin::Taped | EdgeJoin::Misoriented) = link.join() {
                    let theirs = 2 * face_of.get(link.half_edge() as usize) + u32::from(join == EdgeJoin::Misoriented);
                    sides.unite(ours[0], theirs);
                    sides.unite(ours[1], theirs ^ 1);
                }
            }
            faces += 1;
            Ok(())
        })?;
        let mut turns = Column::new(memory);
        turns.extend((0..faces).map(|face| (sides.find(2 * face) % 2) as u8));
        Ok((0..faces).all(|face| sides.find(2 * face) != sides.find(2 * face + 1)).then_some(turns))
    }

    /// Whether a piece of surfaces has a volume.
    pub fn encloses_volume(&mut self, piece: &Piece<'a>) -> Result<bool> {
        if !piece.source.kind().has_faces() {
            return Ok(false);
        }
        let (sums, scales) = self.sums(piece, 0..u32::MAX)?;
        Ok(sums.volume(&scales).is_some_and(|volume| volume > 0.0))
    }

    /// The geometry of a cell, and its number among the solids of that.
    fn solid_of(&mut self, cell: &Cell<'a>) -> Result<Option<(Piece<'a>, u32)>> {
        let Some(geometry) = cell.geometry()?.filter(|geometry| geometry.space() == crate::model::Space::Solid) else {
            return Ok(None);
        };
        let (piece, mut solid) = (Piece::of(geometry)?, u32::MAX);
        if !piece.source.kind().has_many_solids() {
            return Ok(Some((piece, 0)));
        }
        self.reader.begin(&piece.source)?;
        while let Some(role) = self.reader.next_shell()? {
            solid = solid.wrapping_add(u32::from(role != ShellRole::Inner));
            if self.reader.next_face()? && Face::at(self.layer, self.reader.face.loops.place())?.cell()? == *cell {
                return Ok(Some((piece, solid)));
            }
            while self.reader.next_face()? {}
        }
        Ok(None)
    }

    pub fn cell(&mut self, cell: &Cell<'a>) -> Result<CellMeasures> {
        let Some((piece, solid)) = self.solid_of(cell)? else { return Ok(CellMeasures::default()) };
        let (sums, scales) = self.sums(&piece, solid..solid + 1)?;
        let (volume, origin) = (sums.volume(&scales), self.reader.points.iter().next().unwrap_or_default());
        let centroid = volume.filter(|volume| *volume > 0.0).map(|_| {
            let way = scales.to_layer.way(sums.mass.moment.map(|part| part / (4.0 * sums.mass.volume)));
            let start = scales.to_layer.point(origin);
            [0, 1, 2].map(|axis| tidy(start[axis] + way[axis], (start[axis].abs() / 100.0).max(way[axis].abs())))
        });
        let flaw = sums.flaw.filter(|_| volume.is_some() || piece.source.kind().has_shells());
        Ok(CellMeasures {
            volume: volume.map(|volume| tidy(volume, volume)),
            centroid,
            flaw: flaw.map(|flaw| flaw.words().into()),
        })
    }
}

impl Undersides {
    #[inline]
    fn add(&mut self, face: &crate::mesh::PlainFace, rise: f64, has_twist: bool) {
        self.has_twist |= has_twist;
        if rise < 0.0 {
            let level = *self.level.get_or_insert(face.corners[0][2]);
            self.are_uneven |= face.corners.iter().any(|corner| corner[2] != level);
            self.count += 1;
            self.area -= rise / 2.0;
        }
    }
}

fn ratio(value: Decimal) -> BigRational {
    BigRational::from_integer(value.mantissa().into())
        * BigRational::from_integer(10.into()).pow(value.exponent().into())
}

/// In cubic metres. A unit that is no metre counts as the nearest double to its length.
pub(crate) fn exact_volume(cell: &Cell) -> Result<BigRational> {
    let measurer = &mut Measurer::new(cell.layer());
    let (piece, solid) = measurer.solid_of(cell)?.ok_or_else(|| Error::argument("the cell has no faces in space"))?;
    let (sums, scales) = measurer.sums(&piece, solid..solid + 1)?;
    if !sums.is_closed() {
        let name = format!("a cell of feature {:?}", piece.geometry.feature().id());
        let cause = format!("{}, so it has no exact volume", sums.flaw.unwrap_or(Flaw::Open).words());
        return Err(ErrorKind::InvalidGeometry { name, cause }.into());
    }
    let Measurer { reader, triangulator, .. } = measurer;
    reader.begin(&piece.source)?;
    let (mut total, mut number) = (BigRational::default(), u32::MAX);
    while let Some(role) = reader.next_shell()? {
        number = number.wrapping_add(u32::from(role != ShellRole::Inner));
        let mut of_shell = BigRational::default();
        while reader.next_face()? {
            let face = &reader.face;
            let exact = |corner: &Offsets| {
                let point = face.frame.point(*corner);
                Ok(piece.source.fraction_at(point)?.unwrap_or_else(|| RationalPoint::of_decimals(point.0)).fraction())
            };
            if number == solid {
                let (corners, is_flat) =
                    (face.corners.iter().map(exact).collect::<Result<Vec<_>>>()?, triangulator.is_flat(face));
                triangulator.each_signed(face, is_flat, |triangle| {
                    let [a, b, c] = triangle.map(|corner| &corners[corner]);
                    let term = |(i, j, k): (usize, usize, usize)| &a[i] * (&b[j] * &c[k] - &b[k] * &c[j]);
                    let determinant: BigInt = [(0, 1, 2), (1, 2, 0), (2, 0, 1)].into_iter().map(term).sum();
                    of_shell += BigRational::new(determinant, &a[3] * &b[3] * &c[3] * 6);
                })?;
            }
        }
        total += if (of_shell < BigRational::default()) == (role == ShellRole::Inner) { of_shell } else { -of_shell };
    }
    let factors = scales.ruler.factors_at(|| scales.to_layer.shift);
    Ok(factors.into_iter().fold(total, |volume, factor| volume * ratio(factor.try_into().unwrap_or_default())))
}
