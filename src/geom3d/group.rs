//! Solids and surfaces on one grid.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use num_integer::Integer;

use super::{Box3, BoxTree, Mesh, Tangled, Triangle, contact};
use crate::exact::{Coordinate, Decimal, FlatCoordinate, NARROW_BITS, Point3, power_of_ten};
use crate::model::{Frame, Offsets, Point};
use crate::spill::MemoryBudget;

/// A closed box.
#[derive(Clone, Copy)]
pub(crate) struct Extent<C = i128>(pub [Point3<C>; 2]);

impl<C: Copy + Ord> Extent<C> {
    #[inline]
    pub fn around(first: Point3<C>, others: impl IntoIterator<Item = Point3<C>>) -> Self {
        others.into_iter().fold(Self([first; 2]), |all, point| all.union(Self([point; 2])))
    }

    #[inline]
    pub fn union(self, Self([low, high]): Self) -> Self {
        Self([
            std::array::from_fn(|axis| self.0[0][axis].min(low[axis])),
            std::array::from_fn(|axis| self.0[1][axis].max(high[axis])),
        ])
    }

    #[inline]
    pub fn intersection(self, Self([low, high]): Self) -> Option<Self> {
        let low: Point3<C> = std::array::from_fn(|axis| self.0[0][axis].max(low[axis]));
        let high: Point3<C> = std::array::from_fn(|axis| self.0[1][axis].min(high[axis]));
        (0..3).all(|axis| low[axis] <= high[axis]).then_some(Self([low, high]))
    }

    #[inline]
    pub fn meets(&self, Self([low, high]): &Self) -> bool {
        (0..3).fold(true, |all, axis| all & (low[axis] <= self.0[1][axis]) & (self.0[0][axis] <= high[axis]))
    }
}

impl Extent {
    pub fn grown(self, by: i128) -> Self {
        Self([self.0[0].map(|own| own - by), self.0[1].map(|own| own + by)])
    }

    pub fn has_volume(self) -> bool {
        (0..3).all(|axis| self.0[0][axis] < self.0[1][axis])
    }
}

pub(super) struct Member {
    pub triangles: Range<usize>,
    pub is_closed: bool,
    pub extent: Extent,
    /// Those of its mesh.
    pub fractions: Arc<[Vec<u8>]>,
}

/// Its members are numbered in the order in which they were given. Coordinates are never negative.
pub(crate) struct Group {
    pub frame: Frame,
    /// A length of the caller's, in steps.
    pub reach: i128,
    pub(super) points: Vec<Offsets>,
    /// The same, if they have few enough bits.
    pub(super) narrow: Option<Vec<Point3<i64>>>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) members: Vec<Member>,
}

/// Runs an expression on the points of a group, in the narrowest type that holds them.
macro_rules! with_points {
    ($group:expr, |$points:ident| $work:expr) => {
        match (&$group.narrow, &$group.points) {
            (Some($points), _) => $work,
            (None, $points) => $work,
        }
    };
}
pub(super) use with_points;

/// The coarsest frame with one step that holds some others and a length, and that length in its steps.
fn common_frame(frames: impl Iterator<Item = Frame> + Clone, length: Decimal) -> Option<(Frame, i128)> {
    let exponent =
        frames.clone().map(|frame| frame.exponent).chain((length != 0.into()).then(|| length.exponent())).min()?;
    let (length, mut all) = (length.mantissa_at(exponent)?, None);
    for frame in frames {
        let (origin, step) = scaled(frame, exponent)?;
        let (low, common): &mut (Offsets, i128) = all.get_or_insert((origin, length));
        for axis in 0..3 {
            let distance = origin[axis].checked_sub(low[axis])?;
            *common = if *common == 1 || step == 1 { 1 } else { common.gcd(&step).gcd(&distance) };
            low[axis] = low[axis].min(origin[axis]);
        }
    }
    all.map(|(origin, step)| (Frame { exponent, origin, step: [step; 3] }, length / step))
}

fn scaled(frame: Frame, exponent: i16) -> Option<(Offsets, i128)> {
    let scale = power_of_ten(i32::from(frame.exponent) - i32::from(exponent))?;
    let [x, y, z] = frame.origin.map(|own| own.checked_mul(scale));
    Some(([x?, y?, z?], frame.step[0].checked_mul(scale)?))
}

impl Group {
    /// Each member is some triangles of a mesh, at least one, and whether they enclose a volume. Members of
    /// one mesh must follow each other.
    pub fn new<'a>(
        members: impl Iterator<Item = (&'a Mesh, Range<usize>, bool)> + Clone,
        reach: Decimal,
    ) -> Result<Self, Tangled> {
        let (frame, reach) =
            common_frame(members.clone().map(|(mesh, ..)| mesh.frame), reach).ok_or(Tangled::Digits)?;
        let mut group =
            Self { frame, reach, points: Vec::new(), narrow: None, triangles: Vec::new(), members: Vec::new() };
        let (mut latest, mut base) = (std::ptr::null(), 0);
        for (mesh, triangles, is_closed) in members {
            if !std::ptr::eq(std::mem::replace(&mut latest, mesh), mesh) {
                base = group.points.len() as u32;
                group.add_points(mesh).ok_or(Tangled::Digits)?;
            }
            let start = group.triangles.len();
            group.triangles.extend(mesh.triangles[triangles].iter().map(|corners| corners.map(|own| base + own)));
            let mut corners = group.triangles[start..].as_flattened().iter().map(|own| group.points[*own as usize]);
            let extent = Extent::around(corners.next().unwrap_or_default(), corners);
            let fractions = mesh.fractions.clone();
            group.members.push(Member { triangles: start..group.triangles.len(), is_closed, extent, fractions });
        }
        let bits = group.points.as_flattened().iter().fold(reach, |all, own| all | own);
        group.narrow =
            (bits < 1 << NARROW_BITS).then(|| group.points.iter().map(|point| point.map(|own| own as i64)).collect());
        if bits < 1 << 123 { Ok(group) } else { Err(Tangled::Digits) }
    }

    fn add_points(&mut self, mesh: &Mesh) -> Option<()> {
        let ((origin, step), unit) = (scaled(mesh.frame, self.frame.exponent)?, self.frame.step[0]);
        let in_steps = |length: i128| if unit == 1 { length } else { length / unit };
        let (shift, factor): (Offsets, _) =
            (std::array::from_fn(|axis| in_steps(origin[axis] - self.frame.origin[axis])), in_steps(step));
        for point in &mesh.points {
            let along = |axis: usize| {
                if factor == 1 { Some(point[axis]) } else { point[axis].checked_mul(factor) }?.checked_add(shift[axis])
            };
            self.points.push([along(0)?, along(1)?, along(2)?]);
        }
        Some(())
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// The box around some members.
    pub fn extent(&self, members: impl IntoIterator<Item = usize>) -> Extent {
        members
            .into_iter()
            .map(|member| self.members[member].extent)
            .reduce(Extent::union)
            .unwrap_or(Extent([[0; 3]; 2]))
    }

    /// The length of a step.
    pub fn unit(&self) -> f64 {
        self.frame.unit().to_f64()
    }

    /// The grid point nearest to a position.
    pub fn point(&self, position: [f64; 3]) -> Point {
        self.frame.point(position.map(|own| own.round() as i128))
    }

    pub fn first_point(&self, member: usize) -> Offsets {
        self.corners(self.members[member].triangles.start)[0]
    }

    pub(super) fn corners(&self, triangle: usize) -> [Offsets; 3] {
        self.triangles[triangle].map(|vertex| self.points[vertex as usize])
    }

    /// How often a closed member winds around a point that is moved by (ε, ε², ε³), and so is on no face.
    pub fn winding(&self, member: usize, point: Offsets) -> i32 {
        let Member { triangles, extent, .. } = &self.members[member];
        let crossing = |triangle: usize| {
            let (corners, flat) = (self.corners(triangle), |[x, y, _]: Offsets| [x, y]);
            let turn = |a: Offsets, b: Offsets| {
                i128::orient(flat(a), flat(b), flat(point)).then(a[1].cmp(&b[1])).then(b[0].cmp(&a[0]))
            };
            let facing = turn(corners[0], corners[1]);
            (facing.is_ne() && turn(corners[1], corners[2]) == facing && turn(corners[2], corners[0]) == facing)
                .then_some(())?;
            let plane = i128::plane(corners);
            let side = i128::normal(&plane).iter().fold(i128::side(&plane, point), |side, own| {
                side.then(own.partial_cmp(&0.0).unwrap_or(Ordering::Equal))
            });
            (side != facing).then_some(facing as i32)
        };
        if extent.meets(&Extent([point; 2])) { triangles.clone().filter_map(crossing).sum() } else { 0 }
    }

    pub fn has_on_surface(&self, member: usize, point: Offsets) -> bool {
        self.members[member].triangles.clone().map(|own| self.corners(own)).any(|corners| {
            let is_on_the_left = |axis: usize| {
                let flat = |own: Offsets| [own[(axis + 1) % 3], own[(axis + 2) % 3]];
                let [a, b, c] = corners.map(flat);
                let turn = i128::orient(a, b, c);
                turn.is_eq()
                    || [(a, b), (b, c), (c, a)]
                        .iter()
                        .all(|(from, to)| i128::orient(*from, *to, flat(point)) != turn.reverse())
            };
            i128::side(&i128::plane(corners), point).is_eq() && (0..3).all(is_on_the_left)
        })
    }

    /// The pairs of members whose boxes meet.
    pub fn near_pairs(&self) -> Vec<[usize; 2]> {
        let (extents, mut pairs) =
            (Vec::from_iter(self.members.iter().map(|member| member.extent).zip(0..)), Vec::new());
        each_pair(&extents, &extents, |a, b| {
            pairs.extend((a < b).then_some([a, b]));
            ControlFlow::<()>::Continue(())
        });
        pairs.sort_unstable();
        pairs
    }

    /// Whether the surfaces of two members have a point in common.
    pub fn surfaces_meet(&self, pair: [usize; 2]) -> bool {
        with_points!(self, |points| {
            let placed = |triangle: usize, vertices| Triangle {
                vertices,
                points: self.triangles[triangle].map(|own| points[own as usize]),
            };
            let test = |a, b| {
                contact(&placed(a, [0, 1, 2]), &placed(b, [3, 4, 5]))
                    .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
            };
            let [ours, theirs] = self.triangles_near(points, pair);
            each_pair(&ours, &theirs, test).is_some()
        })
    }

    /// Whether two members have no point in common.
    pub fn are_apart(&self, pair @ [a, b]: [usize; 2]) -> bool {
        let holds = |outer: usize, inner: usize| {
            let Member { triangles, is_closed, .. } = &self.members[inner];
            // A solid hangs together, and a surface need not.
            let mut samples = triangles.clone().take(if *is_closed { 1 } else { usize::MAX });
            self.members[outer].is_closed && samples.any(|own| self.winding(outer, self.corners(own)[0]) != 0)
        };
        !self.surfaces_meet(pair) && !holds(a, b) && !holds(b, a)
    }

    /// For each of two members, the boxes of its triangles that meet the box of the other.
    pub(super) fn triangles_near<C: Coordinate>(
        &self,
        points: &[Point3<C>],
        [a, b]: [usize; 2],
    ) -> [Vec<(Extent<C>, usize)>; 2] {
        [[a, b], [b, a]].map(|[own, other]| {
            let target = Extent(self.members[other].extent.0.map(|corner| corner.map(C::from_i128)));
            let extent = |triangle: usize| {
                let [a, b, c] = self.triangles[triangle].map(|vertex| points[vertex as usize]);
                (Extent::around(a, [b, c]), triangle)
            };
            self.members[own].triangles.clone().map(extent).filter(|(extent, _)| extent.meets(&target)).collect()
        })
    }
}

/// Shows `visit` the items of each pair of boxes that meet, one from each list, until it has an answer.
pub(super) fn each_pair<C: Copy + Ord + Into<i128>, T>(
    ours: &[(Extent<C>, usize)],
    theirs: &[(Extent<C>, usize)],
    mut visit: impl FnMut(usize, usize) -> ControlFlow<T>,
) -> Option<T> {
    if ours.len().min(theirs.len()) < 128 {
        let mut against = |(extent, a): &(Extent<C>, usize)| {
            theirs.iter().filter(|(other, _)| extent.meets(other)).try_for_each(|(_, b)| visit(*a, *b))
        };
        return ours.iter().try_for_each(&mut against).break_value();
    }
    let [low, high] = ours
        .iter()
        .chain(theirs)
        .map(|(extent, _)| *extent)
        .reduce(Extent::union)?
        .0
        .map(|corner| corner.map(Into::<i128>::into));
    let shift = (0..3).fold(1, |all, axis| all | (high[axis] - low[axis])).ilog2().saturating_sub(NARROW_BITS - 1);
    let coarse = |Extent(corners): Extent<C>| {
        let [a, b] = corners.map(|corner| {
            Box3::of_point(std::array::from_fn(|axis| ((corner[axis].into() - low[axis]) >> shift) as i32))
        });
        a.union(b)
    };
    let mut tree = BoxTree::new(MemoryBudget::UNLIMITED);
    for (index, (extent, _)) in (0..).zip(theirs) {
        let mut bounds = coarse(*extent);
        bounds.item = index;
        tree.push(bounds);
    }
    tree.build();
    ours.iter().find_map(|(extent, a)| {
        let mut answer = None;
        tree.search(&coarse(*extent), |found| {
            let (other, b) = &theirs[found.item as usize];
            if answer.is_none() && extent.meets(other) {
                answer = visit(*a, *b).break_value();
            }
        });
        answer
    })
}
