//! Exact tests between solids and surfaces of any size.
//!
//! Small ones are put on one grid once, and cheap tests settle most pairs. What those leave open, and all that is large, is
//! [cut into boxes](super::boxes).

use std::ops::Range;
use std::rc::Rc;

use super::boxes::{BoxTest, Labeller, MOST_LOADED, Subdivision};
use super::triangles::{Crop, MOST_IN_MEMORY};
use super::{Cropped, Stop, Triangles, regions};
use crate::error::Result;
use crate::exact::{Coordinate, Decimal};
use crate::geom3d::complex::Complex;
use crate::geom3d::{Extent, Grid3, Group, GroupMember, Limit, Operand, Ranks, Regions, Tangled, near_pairs};
use crate::model::Offsets;

/// A solid, a shell or a surface. It has at least one triangle.
#[derive(Clone)]
pub(crate) struct Member<'a> {
    pub triangles: &'a Triangles,
    /// `None` for all of them.
    pub shells: Option<Range<usize>>,
    /// Whether it encloses a volume.
    pub is_closed: bool,
}

impl<'a> Member<'a> {
    /// One for each solid of a geometry.
    pub fn solids(triangles: &'a Triangles) -> impl Iterator<Item = Self> {
        triangles.solids().into_iter().map(move |shells| Self { triangles, shells, is_closed: true })
    }

    pub fn extent_on(&self, grid: &Grid3) -> Result<Extent, Tangled> {
        let extent = self.triangles.extent(self.shells.clone()).unwrap_or(Extent([[0; 3]; 2]));
        grid.placement(self.triangles.frame())?.apply_to(extent)
    }

    fn whole(&self) -> Option<GroupMember<'a>> {
        let mesh = self.triangles.as_whole()?;
        let triangles = self.shells.clone().map_or(mesh.all(), |shells| mesh.span(shells));
        Some(GroupMember { mesh, triangles, is_closed: self.is_closed, extent: None })
    }
}

/// Puts what some members have within `near` on a grid, with what tells whether they hold `probe`. `None` if that is too much.
/// Each comes with its name and its box on the grid.
pub(crate) fn crop_members(
    grid: Grid3,
    members: &mut dyn Iterator<Item = (u32, Member, Extent)>,
    near: Extent,
    probe: Offsets,
) -> Result<Option<Cropped>, Stop> {
    let mut parts = Vec::new();
    let mut names = Vec::new();
    let mut most = MOST_LOADED;
    for (name, Member { triangles, shells, is_closed }, extent) in members.filter(|(.., extent)| extent.meets(&near)) {
        let placement = grid.placement(triangles.frame())?;
        let probe = is_closed.then(|| placement.undo(Extent([probe; 2])).0[0]);
        let crop = Crop { extent: placement.undo(near), probe, takes_whole_faces: false, shells, most };
        let Some(mesh) = triangles.crop(&crop)? else { return Ok(None) };
        most -= mesh.triangles.len();
        parts.push((mesh, is_closed, extent));
        names.push(name);
    }
    let mut members = parts.iter().map(|(mesh, is_closed, extent)| GroupMember {
        mesh,
        triangles: mesh.all(),
        is_closed: *is_closed,
        extent: Some(*extent),
    });
    Ok(Some(Cropped { group: Rc::new(Group::new(grid, &mut members)?), members: (0..parts.len()).collect(), names }))
}

/// Some members on one grid, numbered in the order in which they were given.
pub(crate) struct Solids<'a> {
    members: Vec<Member<'a>>,
    extents: Vec<Extent>,
    pub grid: Grid3,
    /// All of them, if they are small.
    whole: Option<Rc<Group>>,
    last_resort: Limit,
}

impl<'a> Solids<'a> {
    /// Members of one geometry must follow each other. `reach` is the tolerance of the tests that have one.
    pub fn new(members: Vec<Member<'a>>, reach: Decimal, last_resort: Limit) -> Result<Self, Tangled> {
        let grid = Grid3::holding(members.iter().map(|member| member.triangles.frame()), reach)?;
        let count = members.iter().map(|member| Some(member.whole()?.triangles.len())).sum::<Option<usize>>();
        let whole = match count.is_some_and(|count| count <= 2 * MOST_IN_MEMORY) {
            true => Some(Rc::new(Group::new(grid, &mut members.iter().filter_map(Member::whole))?)),
            false => None,
        };
        let extent = |(number, member): (usize, &Member)| {
            whole.as_ref().map_or_else(|| member.extent_on(&grid), |group| Ok(group.extent([number])))
        };
        let extents = members.iter().enumerate().map(extent).collect::<Result<_, _>>()?;
        Ok(Self { members, extents, grid, whole, last_resort })
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// The box around some members, of which there must be one.
    pub fn extent(&self, members: impl IntoIterator<Item = usize>) -> Extent {
        members.into_iter().map(|member| self.extents[member]).reduce(Extent::union).unwrap_or(Extent([[0; 3]; 2]))
    }

    /// The pairs whose boxes meet.
    pub fn near_pairs(&self) -> Vec<[usize; 2]> {
        near_pairs(self.extents.iter().copied())
    }

    /// `members` ascend.
    fn load(&self, members: &[usize], extent: Extent) -> Result<Option<Cropped>, Stop> {
        if let Some(group) = self.whole.clone() {
            let names = members.iter().map(|member| *member as u32).collect();
            return Ok(Some(Cropped { group, members: members.into(), names }));
        }
        let mut members =
            members.iter().map(|&member| (member as u32, self.members[member].clone(), self.extents[member]));
        crop_members(self.grid, &mut members, extent.grown(self.grid.reach), extent.0[0])
    }

    fn count(&self, members: &[usize]) -> usize {
        let count = |member: &Member| member.whole().map_or(member.triangles.count(), |whole| whole.triangles.len());
        members.iter().map(|member| count(&self.members[*member])).sum()
    }

    fn each_box(&self, members: &[usize], domain: Extent, margin: i128, test: BoxTest) -> Result<(), Stop> {
        let load = &mut |extent| self.load(members, extent);
        Subdivision { load, triangles: self.count(members), last_resort: self.last_resort, margin }.run(domain, test)
    }

    /// A vertex of a member.
    pub fn first_point(&self, member: usize) -> Result<Offsets, Stop> {
        if let Some(group) = &self.whole {
            return Ok(group.first_point(member));
        }
        // The low wall of its box has one.
        let (mut wall, mut found) = (self.extents[member], None);
        wall.0[1][0] = wall.0[0][0];
        self.each_box(&[member], wall, 0, &mut |cropped, _, _| {
            found = cropped
                .members
                .first()
                .filter(|first| cropped.group.triangle_count(**first) > 0)
                .map(|first| cropped.group.first_point(*first));
            Ok(found.is_none())
        })?;
        Ok(found.unwrap_or(wall.0[0]))
    }

    fn at_point<T: Default>(&self, member: usize, point: Offsets, ask: impl Fn(&Group, usize) -> T) -> Result<T, Stop> {
        let cropped = self.load(&[member], Extent([point; 2]))?.ok_or(Tangled::Pieces(MOST_LOADED))?;
        Ok(cropped.members.first().map(|first| ask(&cropped.group, *first)).unwrap_or_default())
    }

    /// Whether a closed member holds a point that is moved by (ε, ε², ε³), and so is on no face.
    pub fn holds(&self, member: usize, point: Offsets) -> Result<bool, Stop> {
        self.at_point(member, point, |group, member| group.winding(member, point) != 0)
    }

    pub fn has_on_surface(&self, member: usize, point: Offsets) -> Result<bool, Stop> {
        self.at_point(member, point, |group, member| group.has_on_surface(member, point))
    }

    /// Whether the surfaces of two members have a point in common.
    pub fn surfaces_meet(&self, pair @ [a, b]: [usize; 2]) -> Result<bool, Stop> {
        if let Some(group) = &self.whole {
            return Ok(group.surfaces_meet(pair));
        }
        let Some(common) = self.extents[a].intersection(self.extents[b]) else { return Ok(false) };
        let mut meet = false;
        self.each_box(&pair, common, 0, &mut |cropped, _, _| {
            meet = cropped.members.len() == 2 && cropped.group.surfaces_meet([0, 1]);
            Ok(!meet)
        })?;
        Ok(meet)
    }

    /// True only if two members have no point in common. For large ones, it takes a closer look to say so.
    pub fn are_plainly_apart(&self, pair: [usize; 2]) -> bool {
        self.whole.as_ref().is_some_and(|group| group.are_apart(pair))
    }

    /// A place where the interiors of two closed members meet, after both are eroded by a cube with the reach as its half-side.
    pub fn overlap(&self, pair: [usize; 2]) -> Result<Option<[f64; 3]>, Stop> {
        let place = self.overlap_as_rounded(pair)?;
        match &self.whole {
            _ if place.is_none() => Ok(None),
            Some(group) if group.is_rounded(pair) => {
                Ok(if group.overlap_unrounded(pair, self.last_resort)? { place } else { None })
            }
            None if pair.iter().any(|member| self.members[*member].triangles.is_rounded()) => {
                Err(Tangled::Pieces(MOST_IN_MEMORY).into())
            }
            _ => Ok(place),
        }
    }

    fn overlap_as_rounded(&self, pair @ [a, b]: [usize; 2]) -> Result<Option<[f64; 3]>, Stop> {
        let common = self.extents[a].intersection(self.extents[b]).map(|common| common.grown(-self.grid.reach));
        let Some(common) = common.filter(|common| common.has_volume()) else { return Ok(None) };
        if let Some(answer) = self.whole.as_ref().and_then(|group| group.overlap_at_sight(pair)) {
            return Ok(answer);
        }
        let mut place = None;
        self.each_box(&pair, common, 0, &mut |cropped, extent, limit| {
            if cropped.members.iter().filter(|member| may_be_in(&cropped.group, **member, extent)).count() == 2 {
                let mut cells = cropped.cut(extent, limit)?;
                let mut shared = Vec::from_iter(cells.cells().filter(|cell| cells.members(*cell).count() == 2));
                if self.grid.reach > 0 {
                    shared = cells.erode(shared, &cropped.members, true)?;
                }
                place = shared.first().map(|cell| cells.centre(*cell));
            }
            Ok(place.is_none())
        })?;
        Ok(place)
    }

    /// The volume that the closed members before `divide` have in common with the others, in cubic metres.
    pub fn common_volume(&self, divide: usize) -> Result<f64, Stop> {
        let common = self.extent(0..divide).intersection(self.extent(divide..self.len()));
        let Some(common) = common.filter(|common| common.has_volume()) else { return Ok(0.0) };
        let mut volume = 0.0;
        self.each_box(&Vec::from_iter(0..self.len()), common, 0, &mut |cropped, extent, limit| {
            let has_both_sides = |members: &mut dyn Iterator<Item = u32>| {
                members.fold(0, |sides, member| sides | 1 << u8::from((cropped.name_of(member) as usize) < divide)) == 3
            };
            let present = cropped.members.iter().filter(|member| may_be_in(&cropped.group, **member, extent));
            if has_both_sides(&mut present.map(|member| *member as u32)) {
                let cells = cropped.cut(extent, limit)?;
                volume += cells
                    .cells()
                    .filter(|cell| has_both_sides(&mut cells.members(*cell)))
                    .map(|cell| cells.measure(cell))
                    .sum::<f64>();
            }
            Ok(true)
        })?;
        Ok(volume * self.grid.unit().powi(3))
    }

    /// The regions of space in and around some closed members, which ascend.
    pub fn regions(&self, members: &[usize], labels: Labeller) -> Result<Regions, Stop> {
        let domain = self.extent(members.iter().copied()).grown(self.grid.reach + 1);
        regions(
            &mut |extent| self.load(members, extent),
            self.count(members),
            domain,
            self.last_resort,
            &|_, _| false,
            labels,
        )
    }

    /// The nine intersections of the union of the members before `divide` with that of the others. Each side is all solids or
    /// all surfaces.
    pub fn ranks(&self, divide: usize) -> Result<[u8; 9], Stop> {
        let sides = [0..divide, divide..self.len()];
        let mut ranks = Ranks::new();
        let are_solid = [0, divide].map(|first| self.members[first].is_closed);
        let extents = sides.clone().map(|members| self.extent(members));
        let common = extents[0].intersection(extents[1]);
        // Only where both are near can they meet. All else lies in the other's exterior.
        for side in (0..2).filter(|side| common.is_none_or(|common| !common.holds(extents[*side]))) {
            ranks.add_sticking_out(side, are_solid[side]);
            if !are_solid[side] && self.has_rim_outside(sides[side].clone(), common)? {
                ranks.add_rim_sticking_out(side);
            }
        }
        if let Some(common) = common {
            // The boxes overlap, so that each point lies strictly within one.
            self.each_box(&Vec::from_iter(0..self.len()), common, 1, &mut |cropped, extent, limit| {
                let first_side = cropped.names.partition_point(|name| (*name as usize) < divide);
                let members = [0..first_side, first_side..cropped.names.len()];
                let [a, b] = [0, 1].map(|side| Operand { members: members[side].clone(), is_solid: are_solid[side] });
                ranks.add_box(&cropped.group, [&a, &b], extent, limit).map(|()| true)
            })?;
        }
        Ok(ranks.to_array())
    }

    fn has_rim_outside(&self, members: Range<usize>, inner: Option<Extent>) -> Result<bool, Stop> {
        let all = self.extent(members.clone());
        let mut is_found = false;
        let inner = inner.unwrap_or(Extent([[-1; 3]; 2]));
        if let Some(group) = &self.whole {
            return Ok(Operand { members, is_solid: false }.has_rim_outside(group, all, inner));
        }
        // Searching the whole box reads the whole surface, so the likely places come first.
        let mut places = Vec::new();
        for member in &self.members[members.clone()] {
            if let Triangles::Paged(mesh) = member.triangles {
                let placement = self.grid.placement(member.triangles.frame())?;
                for end in mesh.ends() {
                    places.push(placement.apply_to(Extent([end; 2]))?);
                }
            }
        }
        let members = Vec::from_iter(members);
        for place in places.into_iter().chain([all]) {
            self.each_box(&members, place, 0, &mut |cropped, extent, _| {
                let surfaces = Operand { members: 0..cropped.names.len(), is_solid: false };
                is_found = surfaces.has_rim_outside(&cropped.group, extent, inner);
                Ok(!is_found)
            })?;
            if is_found {
                break;
            }
        }
        Ok(is_found)
    }

    /// A box around all regions that its members, which are closed, may enclose.
    pub fn extent_of_voids(&self) -> Option<Extent> {
        self.whole.as_ref().map_or(Some(self.extent(0..self.len())), |group| group.extent_of_voids())
    }

    /// A grid point as a position.
    pub fn position(point: Offsets) -> [f64; 3] {
        point.map(i128::to_f64)
    }
}

/// False if a closed member has nothing in a box.
fn may_be_in(group: &Group, member: usize, extent: Extent) -> bool {
    group.count_near(&[member], extent) > 0 || group.winding(member, extent.0[0]) != 0
}
