//! The parts of faces that have different owners on their two sides.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::arrangement::{Arrangement, Winding};
use super::{BoxIndex, Facet, Filling, NO_SOURCE, Numbering, Polyhedron, Ring, Span, edges, polygons};
use crate::exact::{RationalPoint, dot};
use crate::geom3d::{Limit, Tangled};
use crate::spill::SortDyn;
use crate::spill::checkpoint;

/// A solid, and the name under which it owns space. Members are listed in the same order wherever they meet.
#[derive(Clone, Copy)]
pub(crate) struct Member<'a> {
    pub solid: &'a Polyhedron,
    pub name: u64,
}

/// Given the places of the members that hold a point, ascending, that of the one that owns it.
pub(crate) type Rule<'a> = &'a dyn Fn(&[usize]) -> Option<usize>;

/// Who is behind a part of a face and in front of it, and the faces of nearby that it lies on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Label {
    owners: [Option<u64>; 2],
    sources: [u32; 2],
}

#[derive(Serialize, Deserialize)]
struct Part {
    facet: Facet,
    label: Label,
}

/// Where faces of several members lie on each other, it has only the parts of the first.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Boundary {
    points: Vec<RationalPoint>,
    parts: Vec<Part>,
}

/// What an outline of the arrangement is of.
#[derive(Clone, Copy)]
enum Outline {
    /// A face in the plane, and whether it looks the same way.
    Face { member: usize, face: usize, is_aligned: bool },
    /// A member's section just behind the plane (0) or in front of it (1).
    Section { member: usize, side: usize },
}

type Holders = SmallVec<[usize; 8]>;

/// Divides the faces of one member after another.
struct Divider<'a> {
    members: &'a [Member<'a>],
    /// The member whose turn it is.
    current: usize,
    rule: Rule<'a>,
    limit: Limit,
    arrangement: Arrangement,
    outlines: Vec<Outline>,
    numbering: Numbering,
    parts: Vec<Part>,
}

impl Boundary {
    /// That on the faces of the `divided` members.
    pub fn new(
        members: &[Member],
        divided: impl IntoIterator<Item = usize>,
        rule: Rule,
        limit: Limit,
    ) -> Result<Self, Tangled> {
        let (arrangement, outlines, numbering, parts) = Default::default();
        let mut divider = Divider { members, current: 0, rule, limit, arrangement, outlines, numbering, parts };
        for member in divided {
            divider.current = member;
            divider.divide_all().ok_or(Tangled::Pieces(limit.0))?;
        }
        Ok(Self { points: divider.numbering.points, parts: divider.parts })
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// The surface of what each of some members owns, which all lie in a box. `all` must have every part that meets
    /// that. Their points become vertices of the edges that they lie on, so that neighbours share whole edges.
    pub fn surfaces(all: &[&Self], names: Range<u64>, span: Span) -> Vec<Polyhedron> {
        let points = all.iter().flat_map(|boundary| &boundary.points);
        let corners = Vec::from_iter(points.filter(|point| span.meets(&Span::around([*point]))));
        let index = BoxIndex::new(corners.iter().map(|corner| Span::around([*corner])).collect());
        let mut surfaces = Vec::from_iter(names.clone().map(|_| (Numbering::default(), Vec::new())));
        let parts = all.iter().flat_map(|boundary| boundary.parts.iter().map(move |part| (boundary, part)));
        for ((boundary, Part { facet, label }), side) in parts.flat_map(|part| [(part, 0), (part, 1)]) {
            let Some(name) = label.owners[side].filter(|name| names.contains(name)) else { continue };
            let (numbering, faces) = &mut surfaces[(name - names.start) as usize];
            let mut ring = |ring: &Ring| {
                let mut new = Ring::new();
                for ends in edges(std::slice::from_ref(ring)) {
                    let ends = ends.map(|end| &boundary.points[end as usize]);
                    new.push(numbering.number(ends[0]));
                    new.extend(between(ends, &corners, &index).into_iter().map(|point| numbering.number(point)));
                }
                if side == 1 {
                    new.reverse();
                }
                new
            };
            let plane = if side == 1 { facet.plane.reversed() } else { facet.plane.clone() };
            faces.push(Facet {
                plane,
                rings: facet.rings.iter().map(&mut ring).collect(),
                source: label.sources[side],
            });
        }
        surfaces
            .into_iter()
            .map(|(numbering, faces)| Polyhedron::new(numbering.points, faces, Filling::Plain))
            .collect()
    }

    /// What a solid has outside some cutters, and what within them.
    pub fn cut(solid: &Polyhedron, cutters: &[Polyhedron], limit: Limit) -> Result<Vec<Polyhedron>, Tangled> {
        let members = Vec::from_iter(
            (0..).zip([solid].into_iter().chain(cutters)).map(|(name, solid)| Member { solid, name: name.min(1) }),
        );
        let last_within_solid = |holders: &[usize]| holders.last().copied().filter(|_| holders[0] == 0);
        let mut all = Self::new(&members, 0..members.len(), &last_within_solid, limit)?;
        // A cutter owns parts of the solid's faces.
        all.parts.iter_mut().for_each(|part| part.label.sources = [part.facet.source; 2]);
        Ok(Self::surfaces(&[&all], 0..2, Span::around(&all.points)))
    }

    /// What each of some solids owns, if there are no others.
    pub fn divide(solids: &[&Polyhedron], rule: Rule, limit: Limit) -> Result<Vec<Polyhedron>, Tangled> {
        let members = Vec::from_iter((0..).zip(solids).map(|(name, solid)| Member { solid, name }));
        let all = Self::new(&members, 0..members.len(), rule, limit)?;
        Ok(Self::surfaces(&[&all], 0..solids.len() as u64, Span::around(&all.points)))
    }
}

/// The points that lie within an edge, in its order.
fn between<'a>(
    ends @ [from, to]: [&RationalPoint; 2],
    all: &[&'a RationalPoint],
    index: &BoxIndex,
) -> Vec<&'a RationalPoint> {
    let way = from.order(to, [0, 1, 2]);
    let mut found = Vec::new();
    index.search(&Span::around(ends), |place| {
        let point = all[place];
        let is_in_line =
            || [[0, 1], [1, 2], [2, 0]].into_iter().all(|view| RationalPoint::orient([from, to, point], view).is_eq());
        let is_within = || from.order(point, [0, 1, 2]) == way && point.order(to, [0, 1, 2]) == way;
        found.extend((point != from && point != to && is_in_line() && is_within()).then_some(point));
    });
    found.sort_dyn_by(|a, b| if way == Ordering::Less { a.order(b, [0, 1, 2]) } else { b.order(a, [0, 1, 2]) });
    found.dedup();
    found
}

impl Divider<'_> {
    fn divide_all(&mut self) -> Option<()> {
        let solid = self.members[self.current].solid;
        // The members with a face near this one's box, and of the rest, those that hold all of it.
        let (mut near, mut around) = (Vec::new(), Holders::new());
        let Some(sample) = solid.faces.first().map(|face| solid.point(face.rings[0][0])) else { return Some(()) };
        for (member, other) in self.members.iter().enumerate().filter(|(member, _)| *member != self.current) {
            let mut is_near = false;
            other.solid.index().search(&solid.index().all, |_| is_near = true);
            near.extend(is_near.then_some(member));
            around.extend((!is_near && other.solid.holds(sample)).then_some(member));
        }
        for (number, face) in solid.faces.iter().enumerate() {
            let span = solid.index().each[number];
            let mut around = around.clone();
            let mut touching = Holders::from_iter((solid.filling != Filling::Plain).then_some(self.current));
            for &member in &near {
                let other = self.members[member].solid;
                let mut may_touch = false;
                other.index().search(&span, |place| {
                    let nearby = &other.faces[place];
                    may_touch =
                        may_touch || !other.is_clear_of(nearby, &face.plane) && !solid.is_clear_of(face, &nearby.plane);
                });
                touching.extend(may_touch.then_some(member));
                around.extend((!may_touch && other.holds(solid.point(face.rings[0][0]))).then_some(member));
            }
            self.outlines.clear();
            self.outlines.push(Outline::Face { member: self.current, face: number, is_aligned: true });
            if !touching.is_empty() {
                self.divide(number, &touching, &around)?;
            } else if let Some(label) = self.label(&[Winding { outline: 0, count: 1 }], &around) {
                let facet = face.renumbered(|vertex| self.numbering.number(solid.point(vertex)));
                self.parts.push(Part { facet, label });
            }
        }
        Some(())
    }

    /// `around` hold all of the face.
    fn divide(&mut self, number: usize, touching: &[usize], around: &[usize]) -> Option<()> {
        checkpoint();
        let solid = self.members[self.current].solid;
        let Facet { plane, rings, source } = &solid.faces[number];
        let span = solid.index().each[number];
        let view @ [u, v] = plane.view();
        // Windings are counted from below, so all that lies below the face in this view is cut too.
        let mut below = span;
        below.low[v] = f64::NEG_INFINITY;
        below.low[3 - u - v] = f64::NEG_INFINITY;
        below.high[3 - u - v] = f64::INFINITY;
        let Self { arrangement, outlines, .. } = self;
        arrangement.clear();
        edges(rings).for_each(|ends| arrangement.add(ends.map(|end| solid.point(end)), 0));
        for &member in touching {
            let other = self.members[member].solid;
            let first = outlines.len() as u32;
            outlines.extend([0, 1].map(|side| Outline::Section { member, side }));
            other.index().search(&below, |face| {
                let nearby = &other.faces[face];
                let is_in_plane = other.section(nearby, plane, |ends, sides| {
                    (0..2).filter(|side| sides[*side as usize]).for_each(|side| arrangement.add(ends, first + side));
                });
                if is_in_plane && (member, face) != (self.current, number) && other.index().each[face].meets(&span) {
                    edges(&nearby.rings)
                        .for_each(|ends| arrangement.add(ends.map(|end| other.point(end)), outlines.len() as u32));
                    let is_aligned = dot(nearby.plane.normal(), plane.normal()) > 0.0;
                    outlines.push(Outline::Face { member, face, is_aligned });
                }
            });
        }
        let mut arrangement = std::mem::take(arrangement);
        let mut rims = Vec::new();
        arrangement.edges(view, span, self.limit.0, |[from, to], sides| {
            let [left, right] = sides.map(|windings| self.label(windings, around));
            if left != right {
                rims.extend(left.map(|label| (label, [from, to])));
                rims.extend(right.map(|label| (label, [to, from])));
            }
        })?;
        rims.sort_unstable();
        let points = &arrangement.numbering.points;
        for rim in rims.chunk_by(|(a, _), (b, _)| a == b) {
            let (label, _) = rim[0];
            for polygon in polygons(&mut Vec::from_iter(rim.iter().map(|(_, ends)| *ends)), points, view) {
                let mut corners = |ring: &Ring| {
                    let at = |place: usize| &points[ring[place % ring.len()] as usize];
                    let bends =
                        |place: &usize| RationalPoint::orient([place - 1, *place, place + 1].map(at), view).is_ne();
                    (1..=ring.len()).filter(bends).map(|place| self.numbering.number(at(place))).collect()
                };
                let rings = polygon.iter().map(&mut corners).collect();
                self.parts.push(Part { facet: Facet { plane: plane.clone(), rings, source: *source }, label });
            }
        }
        self.arrangement = arrangement;
        Some(())
    }

    /// `None` for a place that is not on the face, parts no two owners, or is left to an earlier face.
    fn label(&self, windings: &[Winding], around: &[usize]) -> Option<Label> {
        let (Some(Winding { outline: 0, .. }), Outline::Face { face: number, .. }) =
            (windings.first(), self.outlines[0])
        else {
            return None;
        };
        let mut holders = [(); 2].map(|()| Holders::from_slice(around));
        let mut faces = SmallVec::<[_; 4]>::new();
        holders[0].extend((self.members[self.current].solid.filling == Filling::Plain).then_some(self.current));
        for &Winding { outline, count } in windings {
            match self.outlines[outline as usize] {
                Outline::Face { member, face, .. } if (member, face) < (self.current, number) => return None,
                Outline::Face { member, face, is_aligned } => faces.push((member, face, is_aligned)),
                Outline::Section { member, side } => {
                    holders[side].extend(self.members[member].solid.filling.holds(count).then_some(member))
                }
            }
        }
        let owners = holders.map(|mut members| {
            members.sort_unstable();
            (self.rule)(&members)
        });
        let source = |side: usize| {
            let of_owner = faces.iter().filter(|(member, ..)| Some(*member) == owners[side]);
            let best = of_owner.min_by_key(|(_, face, is_aligned)| (*is_aligned == (side == 1), *face));
            best.map_or(NO_SOURCE, |(member, face, _)| self.members[*member].solid.faces[*face].source)
        };
        let names = owners.map(|owner| owner.map(|member| self.members[member].name));
        (names[0] != names[1]).then(|| Label { owners: names, sources: [source(0), source(1)] })
    }
}
