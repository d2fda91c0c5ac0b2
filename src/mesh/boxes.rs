//! Cutting a test into boxes that fit in memory.
//!
//! 1. Load the triangles that meet the box, and those over its low corner, which tell what holds that corner.
//! 2. If they are too many, or cut each other into too many pieces, halve the box and try each half.
//! 3. Give up only if a box cannot be halved, or if the work has grown far past the size of the input.
//!
//! The sizes here are constants, so the budget changes neither the boxes nor the answer.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::geom3d::complex::Complex;
use crate::geom3d::{Decomposition, Extent, Group, Label, Limit, RegionBuilder, Regions, Tangled};

/// The most triangles that are loaded for one box.
pub(super) const MOST_LOADED: usize = 16_000;
/// Cutting takes more than linear time, so a box with more triangles than this is halved if that parts them.
const MOST_CUT_AT_ONCE: usize = 1500;
/// The most facets in a box that can still be halved.
const MOST_FACETS: Limit = Limit(20_000);
/// How many boxes may turn out too tangled: some, and one more for so many triangles of the input.
const TANGLED_BOXES: usize = 64;
const TRIANGLES_PER_TANGLED_BOX: usize = 250;
/// How often, on average, a triangle may be loaded.
const LOADS_PER_TRIANGLE: usize = 256;

/// Why a test has no answer.
pub(crate) enum Stop {
    Failed(Error),
    Undecided(Tangled),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Tangled> for Stop {
    fn from(cause: Tangled) -> Self {
        Self::Undecided(cause)
    }
}

/// Parts the errors, which end a job, from what is undecided, which it reports.
pub(crate) fn decided<T>(outcome: Result<T, Stop>) -> Result<Result<T, Tangled>> {
    match outcome {
        Ok(answer) => Ok(Ok(answer)),
        Err(Stop::Undecided(cause)) => Ok(Err(cause)),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// What a test has in one box.
pub(crate) struct Cropped {
    pub group: Rc<Group>,
    /// Those of the group's members that take part.
    pub members: Vec<usize>,
    /// The caller's number of each of those.
    pub names: Vec<u32>,
}

impl Cropped {
    pub fn name_of(&self, member: u32) -> u32 {
        self.names[self.members.partition_point(|other| *other < member as usize)]
    }

    pub fn cut(&self, domain: Extent, limit: Limit) -> Result<Decomposition<'_>, Tangled> {
        Decomposition::new(&self.group, &self.members, domain, limit)
    }
}

pub(super) struct Subdivision<'a> {
    /// `None` if the box has too many triangles.
    pub load: &'a mut dyn FnMut(Extent) -> Result<Option<Cropped>, Stop>,
    /// How many triangles take part in all.
    pub triangles: usize,
    /// For a box that cannot be halved.
    pub last_resort: Limit,
    /// Each box is grown by this before it is loaded and tested.
    pub margin: i128,
}

/// Tests one box. It returns whether to go on, and must change nothing if it fails.
pub(super) type BoxTest<'a> = &'a mut dyn FnMut(&Cropped, Extent, Limit) -> Result<bool, Tangled>;

impl Subdivision<'_> {
    /// Tests boxes that tile `domain`, in the order of a k-d tree.
    pub fn run(self, domain: Extent, test: BoxTest) -> Result<(), Stop> {
        let mut tangled_boxes_left = TANGLED_BOXES + self.triangles / TRIANGLES_PER_TANGLED_BOX;
        let mut loads_left = LOADS_PER_TRIANGLE * (self.triangles + MOST_LOADED);
        let mut pending = vec![domain];
        while let Some(extent) = pending.pop() {
            let (grown, cropped) = (extent.grown(self.margin), (self.load)(extent.grown(self.margin))?);
            let count =
                cropped.as_ref().map_or(MOST_LOADED, |cropped| cropped.group.count_near(&cropped.members, grown));
            loads_left = loads_left.checked_sub(count + 1).ok_or(Tangled::Work)?;
            let longest = || extent.halves((0..3).max_by_key(|axis| extent.side(*axis)).unwrap_or_default());
            let mut halves = match &cropped {
                Some(cropped) if count > MOST_CUT_AT_ONCE => parting_halves(cropped, extent, count),
                Some(_) => None,
                None => Some(longest().ok_or(Tangled::Pieces(MOST_LOADED))?),
            };
            if let Some(cropped) = cropped.filter(|_| halves.is_none()) {
                match test(&cropped, grown, longest().map_or(self.last_resort, |_| MOST_FACETS)) {
                    Ok(true) => continue,
                    Ok(false) => return Ok(()),
                    Err(cause @ Tangled::Pieces(_)) => {
                        tangled_boxes_left = tangled_boxes_left.checked_sub(1).ok_or(Tangled::Work)?;
                        halves = Some(parting_halves(&cropped, extent, count).or_else(longest).ok_or(cause)?);
                    }
                    Err(cause) => return Err(cause.into()),
                }
            }
            pending.extend(halves.into_iter().flatten().rev());
        }
        Ok(())
    }
}

/// The halves that have the fewest triangles, if few are in both.
fn parting_halves(cropped: &Cropped, extent: Extent, count: usize) -> Option<[Extent; 2]> {
    let counted = (0..3).filter_map(|axis| extent.halves(axis)).map(|halves| {
        let [low, high] = halves.map(|half| cropped.group.count_near(&cropped.members, half));
        (low.max(high), low + high, halves)
    });
    counted.filter(|(_, both, _)| 2 * both < 3 * count).min_by_key(|(larger, ..)| *larger).map(|(.., halves)| halves)
}

/// Labels the cells of a box. It may cut them further first.
pub(crate) type Labeller<'a> = &'a dyn Fn(&Cropped, &mut Decomposition) -> Result<Vec<Label>, Tangled>;

/// Labels each cell with the members that hold it.
pub(crate) fn holders(cropped: &Cropped, cells: &mut Decomposition) -> Result<Vec<Label>, Tangled> {
    let label = |cell: u32| {
        let mut names = Label::from_iter(cells.members(cell).map(|member| cropped.name_of(member)));
        names.dedup();
        names
    };
    Ok(cells.cells().map(label).collect())
}

/// The connected regions with one label within `domain`. A box for which `is_open` holds is not cut: all empty space in and
/// around it must lead outside.
pub(crate) fn regions(
    load: &mut dyn FnMut(Extent) -> Result<Option<Cropped>, Stop>,
    triangles: usize,
    domain: Extent,
    last_resort: Limit,
    is_open: &dyn Fn(&Cropped, Extent) -> bool,
    labels: Labeller,
) -> Result<Regions, Stop> {
    let mut builder = RegionBuilder::new(domain);
    Subdivision { load, triangles, last_resort, margin: 0 }.run(domain, &mut |cropped, extent, limit| {
        if is_open(cropped, extent) {
            builder.add_open_box(extent);
        } else {
            let mut cells = cropped.cut(extent, limit)?;
            let labels = labels(cropped, &mut cells)?;
            builder.add_box(&mut cells, extent, &labels);
        }
        Ok(true)
    })?;
    Ok(builder.finish())
}
