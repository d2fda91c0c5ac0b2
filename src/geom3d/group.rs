//! Solids and surfaces on one grid.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use num_integer::Integer;

use super::{Box3, BoxTree, Mesh, Tangled, Triangle, contact};
use crate::exact::{Coordinate, Decimal, FlatCoordinate, NARROW_BITS, Point3, power_of_ten};
use crate::model::{Bounds, Frame, Offsets, Point};
use crate::spill::MemoryBudget;
use crate::spill::SortDyn;

/// A closed box.
#[derive(Clone, Copy)]
pub(crate) struct Extent<C = i128>(pub [Point3<C>; 2]);

/// A box, and the number of what it holds: a triangle, a face or a piece.
#[derive(Clone, Copy)]
pub(super) struct ItemBox<C = i128> {
    pub extent: Extent<C>,
    pub item: usize,
}

impl<C: Copy + Ord> Extent<C> {
    #[inline]
    pub(super) fn around_item(self, item: usize) -> ItemBox<C> {
        ItemBox { extent: self, item }
    }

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
        Self([self.0[0].map(|steps| steps - by), self.0[1].map(|steps| steps + by)])
    }

    pub fn of_triangle([a, b, c]: [Offsets; 3]) -> Self {
        Self::around(a, [b, c])
    }

    pub fn holds(self, other: Self) -> bool {
        self.union(other).0 == self.0
    }

    /// Its two halves across an axis, unless it is too thin.
    pub fn halves(self, axis: usize) -> Option<[Self; 2]> {
        let middle = self.0[0][axis].midpoint(self.0[1][axis]);
        let [mut low, mut high] = [self; 2];
        low.0[1][axis] = middle;
        high.0[0][axis] = middle;
        (self.side(axis) > 1).then_some([low, high])
    }

    pub fn side(self, axis: usize) -> i128 {
        self.0[1][axis] - self.0[0][axis]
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

/// One grid for several meshes and a length.
#[derive(Clone, Copy)]
pub(crate) struct Grid3 {
    /// It has one step for all axes, and its origin below all points.
    pub frame: Frame,
    /// The length, in steps.
    pub reach: i128,
}

impl Grid3 {
    /// The coarsest.
    pub fn holding(frames: impl Iterator<Item = Frame> + Clone, length: Decimal) -> Result<Self, Tangled> {
        let find = || {
            let exponents = frames.clone().map(|frame| frame.exponent);
            let exponent = exponents.chain((length != 0.into()).then(|| length.exponent())).min()?;
            let length = length.mantissa_at(exponent)?;
            // The lowest origin so far, and the greatest common divisor of all steps and distances.
            let mut all = None;
            for frame in frames {
                let Frame { origin, step: [step, ..], .. } = scaled(frame, exponent)?;
                let (low, common): &mut (Offsets, i128) = all.get_or_insert((origin, length));
                for axis in 0..3 {
                    let distance = origin[axis].checked_sub(low[axis])?;
                    *common = if *common == 1 || step == 1 { 1 } else { common.gcd(&step).gcd(&distance) };
                    low[axis] = low[axis].min(origin[axis]);
                }
            }
            all.map(|(origin, step)| Self { frame: Frame { exponent, origin, step: [step; 3] }, reach: length / step })
        };
        find().ok_or(Tangled::Digits)
    }

    /// The way onto the grid from one of the frames that it holds.
    pub fn placement(&self, frame: Frame) -> Result<Placement, Tangled> {
        let Frame { origin, step: [step, ..], .. } = scaled(frame, self.frame.exponent).ok_or(Tangled::Digits)?;
        let unit = self.frame.step[0];
        let in_steps = |length: i128| if unit == 1 { length } else { length / unit };
        Ok(Placement {
            shift: std::array::from_fn(|axis| in_steps(origin[axis] - self.frame.origin[axis])),
            factor: in_steps(step),
        })
    }

    /// A box whose corners are on the grid.
    pub fn extent_of(&self, bounds: Bounds) -> Result<Extent, Tangled> {
        let [low, high] = [bounds.min, bounds.max].map(|corner| self.frame.nearest(&Frame::at(corner)?, [0; 3]));
        low.zip(high).map(|(low, high)| Extent([low, high])).ok_or(Tangled::Digits)
    }

    /// The length of a step.
    pub fn unit(&self) -> f64 {
        self.frame.unit().to_f64()
    }

    /// The grid point nearest to a position.
    pub fn point(&self, position: [f64; 3]) -> Point {
        self.frame.point(position.map(|along| along.round() as i128))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Placement {
    shift: Offsets,
    factor: i128,
}

impl Placement {
    #[inline]
    pub fn apply(&self, point: Offsets) -> Result<Offsets, Tangled> {
        let along = |axis: usize| {
            let scaled = if self.factor == 1 { Some(point[axis]) } else { point[axis].checked_mul(self.factor) };
            scaled.and_then(|steps| steps.checked_add(self.shift[axis])).ok_or(Tangled::Digits)
        };
        Ok([along(0)?, along(1)?, along(2)?])
    }

    pub fn apply_to(&self, Extent([low, high]): Extent) -> Result<Extent, Tangled> {
        let placed = Extent([self.apply(low)?, self.apply(high)?]);
        if placed.0[1].iter().all(|steps| *steps < 1 << 123) { Ok(placed) } else { Err(Tangled::Digits) }
    }

    /// A box of the other frame around one of the grid.
    pub fn undo(&self, Extent([low, high]): Extent) -> Extent {
        Extent([
            std::array::from_fn(|axis| Integer::div_floor(&(low[axis] - self.shift[axis]), &self.factor)),
            std::array::from_fn(|axis| Integer::div_ceil(&(high[axis] - self.shift[axis]), &self.factor)),
        ])
    }
}

/// What a [`Group`] is made of.
pub(crate) struct GroupMember<'a> {
    pub mesh: &'a Mesh,
    pub triangles: Range<usize>,
    /// Whether it encloses a volume.
    pub is_closed: bool,
    /// If these are only some of its triangles, the box of all of them, on the group's grid.
    pub extent: Option<Extent>,
}

/// The same frame, written with a lower exponent. It must have one step for all axes.
fn scaled(frame: Frame, exponent: i16) -> Option<Frame> {
    let scale = power_of_ten(i32::from(frame.exponent) - i32::from(exponent))?;
    let [x, y, z] = frame.origin.map(|digits| digits.checked_mul(scale));
    Some(Frame { exponent, origin: [x?, y?, z?], step: [frame.step[0].checked_mul(scale)?; 3] })
}

impl Group {
    /// Members of one mesh must follow each other.
    pub fn new(Grid3 { frame, reach }: Grid3, members: &mut dyn Iterator<Item = GroupMember>) -> Result<Self, Tangled> {
        let mut group =
            Self { frame, reach, points: Vec::new(), narrow: None, triangles: Vec::new(), members: Vec::new() };
        let (mut latest, mut base) = (std::ptr::null(), 0);
        for GroupMember { mesh, triangles, is_closed, extent } in members {
            if !std::ptr::eq(std::mem::replace(&mut latest, mesh), mesh) {
                base = group.points.len() as u32;
                let placement = Grid3 { frame, reach }.placement(mesh.frame)?;
                group.points.reserve(mesh.points.len());
                for point in &mesh.points {
                    group.points.push(placement.apply(*point)?);
                }
            }
            let start = group.triangles.len();
            group.triangles.extend(mesh.triangles[triangles].iter().map(|corners| corners.map(|vertex| base + vertex)));
            let mut corners =
                group.triangles[start..].as_flattened().iter().map(|vertex| group.points[*vertex as usize]);
            let extent = extent.unwrap_or_else(|| Extent::around(corners.next().unwrap_or_default(), corners));
            let fractions = mesh.fractions.clone();
            group.members.push(Member { triangles: start..group.triangles.len(), is_closed, extent, fractions });
        }
        let highs = group.members.iter().flat_map(|member| &member.extent.0[1]);
        let bits = group.points.as_flattened().iter().chain(highs).fold(reach, |all, steps| all | steps);
        group.narrow = (bits < 1 << NARROW_BITS)
            .then(|| group.points.iter().map(|point| point.map(|steps| steps as i64)).collect());
        if bits < 1 << 123 { Ok(group) } else { Err(Tangled::Digits) }
    }

    /// The box around some members.
    pub fn extent(&self, members: impl IntoIterator<Item = usize>) -> Extent {
        members
            .into_iter()
            .map(|member| self.members[member].extent)
            .reduce(Extent::union)
            .unwrap_or(Extent([[0; 3]; 2]))
    }

    /// How many triangles of some members have a box that meets another.
    pub fn count_near(&self, members: &[usize], target: Extent) -> usize {
        let triangles = members.iter().flat_map(|member| self.members[*member].triangles.clone());
        triangles.filter(|triangle| Extent::of_triangle(self.corners(*triangle)).meets(&target)).count()
    }

    pub fn triangle_count(&self, member: usize) -> usize {
        self.members[member].triangles.len()
    }

    pub fn first_point(&self, member: usize) -> Offsets {
        self.corners(self.members[member].triangles.start)[0]
    }

    pub(super) fn corners(&self, triangle: usize) -> [Offsets; 3] {
        self.triangles[triangle].map(|vertex| self.points[vertex as usize])
    }

    /// How often a closed member winds around a point that is moved by (ε, ε², ε³), and so is on no face.
    ///
    /// It adds up the triangles that a ray straight upwards passes: 1 for one that looks up, and -1 for one that looks down.
    pub fn winding(&self, member: usize, point: Offsets) -> i32 {
        let Member { triangles, extent, .. } = &self.members[member];
        let crossing = |triangle: usize| {
            let corners = self.corners(triangle);
            let flat = |[x, y, _]: Offsets| [x, y];
            let turn = |a: Offsets, b: Offsets| {
                i128::orient(flat(a), flat(b), flat(point)).then(a[1].cmp(&b[1])).then(b[0].cmp(&a[0]))
            };
            let facing = turn(corners[0], corners[1]);
            (facing.is_ne() && turn(corners[1], corners[2]) == facing && turn(corners[2], corners[0]) == facing)
                .then_some(())?;
            let plane = i128::plane(corners);
            let side = i128::normal(&plane).iter().fold(i128::side(&plane, point), |side, component| {
                side.then(component.partial_cmp(&0.0).unwrap_or(Ordering::Equal))
            });
            (side != facing).then_some(facing as i32)
        };
        if extent.meets(&Extent([point; 2])) { triangles.clone().filter_map(crossing).sum() } else { 0 }
    }

    pub fn has_on_surface(&self, member: usize, point: Offsets) -> bool {
        self.members[member].triangles.clone().map(|triangle| self.corners(triangle)).any(|corners| {
            let is_on_the_left = |axis: usize| {
                let flat = |corner: Offsets| [corner[(axis + 1) % 3], corner[(axis + 2) % 3]];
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

    /// Whether the surfaces of two members have a point in common.
    pub fn surfaces_meet(&self, pair: [usize; 2]) -> bool {
        with_points!(self, |points| {
            let placed = |triangle: usize, vertices| Triangle {
                vertices,
                points: self.triangles[triangle].map(|vertex| points[vertex as usize]),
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
            self.members[outer].is_closed && samples.any(|triangle| self.winding(outer, self.corners(triangle)[0]) != 0)
        };
        !self.surfaces_meet(pair) && !holds(a, b) && !holds(b, a)
    }

    /// For each of two members, the boxes of its triangles that meet the box of the other.
    pub(super) fn triangles_near<C: Coordinate>(
        &self,
        points: &[Point3<C>],
        [a, b]: [usize; 2],
    ) -> [Vec<ItemBox<C>>; 2] {
        [[a, b], [b, a]].map(|[member, other]| {
            let target = Extent(self.members[other].extent.0.map(|corner| corner.map(C::from_i128)));
            let extent = |triangle: usize| {
                let [a, b, c] = self.triangles[triangle].map(|vertex| points[vertex as usize]);
                Extent::around(a, [b, c]).around_item(triangle)
            };
            self.members[member].triangles.clone().map(extent).filter(|near| near.extent.meets(&target)).collect()
        })
    }
}

/// The pairs of boxes that meet, ascending.
pub(crate) fn near_pairs(extents: impl Iterator<Item = Extent>) -> Vec<[usize; 2]> {
    let extents = Vec::from_iter(extents.zip(0..).map(|(extent, item)| extent.around_item(item)));
    let mut pairs = Vec::new();
    each_pair(&extents, &extents, |a, b| {
        pairs.extend((a < b).then_some([a, b]));
        ControlFlow::<()>::Continue(())
    });
    pairs.sort_dyn();
    pairs
}

/// Shows `visit` the items of each pair of boxes that meet, one from each list, until it has an answer.
///
/// With a short list it tries all pairs. Otherwise the second list goes into a [`BoxTree`] on a coarser grid, and what that
/// finds is tested again with the exact boxes.
pub(super) fn each_pair<C: Copy + Ord + Into<i128>, T>(
    ours: &[ItemBox<C>],
    theirs: &[ItemBox<C>],
    mut visit: impl FnMut(usize, usize) -> ControlFlow<T>,
) -> Option<T> {
    if ours.len().min(theirs.len()) < 128 {
        let mut against = |ItemBox { extent, item }: &ItemBox<C>| {
            theirs.iter().filter(|other| extent.meets(&other.extent)).try_for_each(|other| visit(*item, other.item))
        };
        return ours.iter().try_for_each(&mut against).break_value();
    }
    let [low, high] = ours
        .iter()
        .chain(theirs)
        .map(|listed| listed.extent)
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
    for (index, ItemBox { extent, .. }) in (0..).zip(theirs) {
        let mut bounds = coarse(*extent);
        bounds.item = index;
        tree.push(bounds);
    }
    tree.build();
    ours.iter().find_map(|ItemBox { extent, item }| {
        let mut answer = None;
        tree.search(&coarse(*extent), |found| {
            let other = &theirs[found.item as usize];
            if answer.is_none() && extent.meets(&other.extent) {
                answer = visit(*item, other.item).break_value();
            }
        });
        answer
    })
}
