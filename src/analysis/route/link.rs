//! Making the contacts between the rooms of a layer.
//!
//! 1. Each portal (a door, a declared wall, stairs) links its rooms, in the order of the objects.
//! 2. Each room is linked to the later rooms that it faces, and its faces that are still bare to the outside.
//!
//! [Mending](super::mend) runs the same two passes over a few objects.

use serde::Serialize;

use super::Position;
use super::nearby::Nearby;
use super::plan::{position, spot};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{LinkKind, Losses};
use crate::spill::{Column, Stage};
use crate::topology::edit::Editor;
use crate::topology::{Face, Feature, FeatureNumber, Link, MendingRecord, Passage};

const LOWEST_STOREY: f64 = 2.0;
/// The catalog lists the remote portals, and each edit looks at them all. With more, a layer is not mended.
const MOST_REMOTE: usize = 10_000;

/// How rooms are [linked](crate::Store::link_rooms).
///
/// ```
/// # use topostore::RoomOptions;
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// let report = store.link_rooms("office", &RoomOptions::default())?;
/// assert_eq!(report.rooms, 12);
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RoomOptions {
    pub(super) thickest_wall: Decimal,
}

impl Default for RoomOptions {
    fn default() -> Self {
        Self { thickest_wall: Decimal::new(6, -1) }
    }
}

impl RoomOptions {
    /// Where no file says which rooms are neighbours, they are those that face each other across at most this many
    /// metres; 0.6 by default.
    ///
    /// ```
    /// let castle = topostore::RoomOptions::default().thickest_wall("1.5".parse()?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn thickest_wall(mut self, thickness: Decimal) -> Self {
        self.thickest_wall = thickness.max(0.into());
        self
    }
}

/// What linking the rooms of a layer has found.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/office.xml"], &Default::default())?;
/// let report = store.link_rooms("office", &Default::default())?;
/// assert_eq!((report.rooms, report.exits), (12, 1));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RoomReport {
    /// How many rooms there are.
    pub rooms: u64,
    /// Doors, openings, stairs and the like.
    pub passages: u64,
    /// Those of them that lead outside.
    pub exits: u64,
    /// What could not be linked, a line for each kind.
    pub warnings: Vec<String>,
}

pub(super) struct Linker<'a, 'w> {
    pub editor: &'a mut Editor<'w>,
    pub nearby: Nearby<'a>,
    /// The objects that get contacts, ascending; `None` for all.
    due: Option<&'a Column<u32>>,
    pub found: MendingRecord,
    pub losses: Losses,
    pub report: RoomReport,
    lowest_exit: f64,
    highest_exit: f64,
}

pub(super) fn passage(at: Position, width: Option<f64>, owner: Option<FeatureNumber>) -> Passage {
    let rounded = |length: f64| (length * 1e4).round() / 1e4;
    Passage { at: position(spot(at), rounded(at[2])), width: width.map(rounded), owner: owner.map(|number| number.0) }
}

impl<'a, 'w> Linker<'a, 'w> {
    pub fn new(editor: &'a mut Editor<'w>, nearby: Nearby<'a>, due: Option<&'a Column<u32>>) -> Self {
        let found = MendingRecord {
            by_type: nearby.layer.counts().spaces > 0,
            metric: nearby.metric,
            declared_wall: None,
            passage: None,
            remote: Vec::new(),
        };
        let (losses, report) = Default::default();
        Self { editor, nearby, due, found, losses, report, lowest_exit: f64::MAX, highest_exit: f64::MIN }
    }

    pub fn is_due(&self, number: FeatureNumber) -> bool {
        self.due.is_none_or(|due| due.has_key(number.0, |number| number))
    }

    /// Runs both passes over `count` objects. `number_at` gives their numbers, ascending.
    pub fn link(&mut self, count: usize, number_at: &dyn Fn(usize) -> u32) -> Result<()> {
        let layer = self.nearby.layer;
        for (pass, is_of_rooms) in [false, true].into_iter().enumerate() {
            for index in 0..count {
                let object = layer.living_object(number_at(index))?;
                let Some(object) = object.filter(|object| object.is_room() == is_of_rooms) else { continue };
                if is_of_rooms { self.add_neighbours(&object) } else { self.add_portal(&object) }?;
                layer.reporter.report(Stage::Relating, (pass * count + index) as u64, 2 * count as u64);
            }
        }
        Ok(())
    }

    fn add_portal(&mut self, object: &Feature) -> Result<()> {
        let Some(portal) = self.nearby.portal(object)? else { return Ok(()) };
        portal.flaw.into_iter().for_each(|flaw| self.losses.count(flaw));
        if portal.is_remote && self.found.remote.len() <= MOST_REMOTE {
            self.found.remote.push(object.number().0);
        }
        if portal.is_wall() {
            self.found.declared_wall.get_or_insert(object.number().0);
        }
        if let Some(last) = portal.links.last() {
            self.count(last.kind, last.leads_outside());
        }
        portal.links.into_iter().try_for_each(|link| self.add(link))
    }

    /// Stores a link on those of its faces whose objects are due.
    pub fn add(&mut self, link: Link) -> Result<()> {
        if let Some(exit) = link.passage.filter(|_| link.leads_outside() && link.kind.is_passable()) {
            self.lowest_exit = self.lowest_exit.min(exit.at[2]);
            self.highest_exit = self.highest_exit.max(exit.at[2]);
        }
        let layer = self.nearby.layer;
        for side in 0..if link.leads_outside() { 1 } else { 2 } {
            let object = || Face::at(layer, link.faces[side])?.geometry().map(|geometry| geometry.feature().number());
            if link.kind.is_passable() && self.found.passage.is_none() {
                self.found.passage = Some(object()?.0);
            }
            if self.due.is_none() || self.is_due(object()?) {
                self.editor.add_link_one_way(&link, side)?;
            }
        }
        Ok(())
    }

    pub fn count(&mut self, kind: LinkKind, is_exit: bool) {
        self.report.passages += u64::from(kind.is_passable());
        self.report.exits += u64::from(kind.is_passable() && is_exit);
    }

    pub fn finish(self, options: &RoomOptions) -> RoomReport {
        let Self { editor, found, losses, report, lowest_exit: low, highest_exit: high, .. } = self;
        let has_passages = found.passage.is_some();
        let mending = (found.remote.len() <= MOST_REMOTE).then_some(found);
        editor.record_room_links(options.thickest_wall, has_passages, mending);
        let balconies = (high > low + LOWEST_STOREY).then(|| {
            format!(
                "doors lead outside at heights from {low} to {high}; --highest-exit leaves out those to balconies and roofs"
            )
        });
        RoomReport { warnings: losses.messages().chain(balconies).collect(), ..report }
    }
}

/// Replaces all contacts of a layer.
pub(crate) fn link_rooms(editor: &mut Editor, options: &RoomOptions) -> Result<RoomReport> {
    editor.drop_all_contacts()?;
    let layer = &editor.layer.clone();
    let mut linker = Linker::new(editor, Nearby::new(layer, options), None);
    linker.link(layer.head_count() as usize, &|index| index as u32)?;
    Ok(linker.finish(options))
}
