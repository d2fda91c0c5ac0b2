//! Making the contacts between the rooms of a layer: first those that its files declare, then those of geometry.

use std::num::NonZeroUsize;
use std::rc::Rc;

use lru::LruCache;
use serde::Serialize;

use super::Position;
use super::find::Room;
use super::hull::{Extent, are_near};
use super::plan::{position, spot};
use crate::error::Result;
use crate::exact::Decimal;
use crate::model::{LinkKind, Losses, Stage};
use crate::storage::{FeatureNumber, WallsRecord};
use crate::topology::edit::Editor;
use crate::topology::{FaceAt, Layer, Passage};

const LOWEST_STOREY: f64 = 2.0;
/// What a room is taken to need while it is kept for its neighbours.
const BYTES_PER_ROOM: usize = 8 << 10;

/// How rooms are [linked](crate::Store::link_rooms).
#[derive(Clone, Debug)]
#[must_use]
pub struct RoomOptions {
    thickest_wall: Decimal,
}

impl Default for RoomOptions {
    fn default() -> Self {
        Self { thickest_wall: Decimal::new(6, -1) }
    }
}

impl RoomOptions {
    /// Where no file says which rooms are neighbours, they are those that face each other across at most this many
    /// metres; 0.6 by default.
    pub fn thickest_wall(mut self, thickness: Decimal) -> Self {
        self.thickest_wall = thickness.max(0.into());
        self
    }
}

/// What linking the rooms of a layer has found.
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
    pub layer: &'a Layer,
    pub thickest: f64,
    pub losses: Losses,
    /// Whether a file has said which rooms lie on the two sides of a wall.
    pub has_declared_walls: bool,
    pub report: RoomReport,
    /// The lowest and the highest.
    exit_levels: [f64; 2],
    /// `None` for what is no room, or has no faces.
    rooms: LruCache<FeatureNumber, Option<Rc<Room>>, foldhash::fast::FixedState>,
}

pub(super) fn passage(at: Position, width: Option<f64>, owner: Option<FeatureNumber>) -> Passage {
    let width = width.map(|own| (own * 1e4).round() / 1e4);
    Passage { at: position(spot(at), (at[2] * 1e4).round() / 1e4), width, owner: owner.map(|own| own.0) }
}

impl Linker<'_, '_> {
    pub fn room(&mut self, number: FeatureNumber) -> Result<Option<Rc<Room>>> {
        let read = || {
            let feature = self.layer.feature_at(number)?;
            Ok(feature.is_room().then(|| Room::of(&feature)).transpose()?.flatten().map(Rc::new))
        };
        self.rooms.try_get_or_insert(number, read).cloned()
    }

    /// The objects whose boxes on the map come that near, ascending.
    pub fn objects_near(&self, [low, high]: Extent, reach: f64) -> Result<Vec<FeatureNumber>> {
        let mut numbers = Vec::new();
        for entry in
            self.layer.search_in_metres(self.layer.metric(), low.map(|own| own - reach), high.map(|own| own + reach))
        {
            let entry = entry?;
            numbers.extend(entry.is_whole_feature.then_some(FeatureNumber(entry.feature)));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn rooms_near(&mut self, extent: Extent, reach: f64) -> Result<Vec<Rc<Room>>> {
        let mut rooms = Vec::new();
        for number in self.objects_near(extent, reach)? {
            rooms.extend(self.room(number)?.filter(|room| are_near([&room.hull.extent, &extent], reach)));
        }
        Ok(rooms)
    }

    /// A face that is given twice leads outside.
    pub fn add(&mut self, faces: [FaceAt; 2], area: f64, kind: LinkKind, passage: Option<Passage>) -> Result<()> {
        let exit = passage.filter(|_| faces[0] == faces[1] && kind.is_passable()).map(|own| own.at[2]);
        exit.into_iter().for_each(|z| self.exit_levels = [self.exit_levels[0].min(z), self.exit_levels[1].max(z)]);
        self.editor.add_link(faces, area, kind, passage)
    }

    pub fn count(&mut self, kind: LinkKind, is_exit: bool) {
        self.report.passages += u64::from(kind.is_passable());
        self.report.exits += u64::from(kind.is_passable() && is_exit);
    }
}

/// Replaces all contacts of a layer.
pub(crate) fn link_rooms(editor: &mut Editor, options: &RoomOptions) -> Result<RoomReport> {
    let thickest = options.thickest_wall;
    editor.drop_all_contacts()?;
    let layer = &editor.layer.clone();
    let (heads, kept) = (layer.head_count(), layer.budget.share(1, 8).0 / BYTES_PER_ROOM);
    let rooms = LruCache::with_hasher(NonZeroUsize::MIN.saturating_add(kept.max(256)), Default::default());
    let (losses, report) = Default::default();
    let mut linker = Linker {
        editor,
        layer,
        thickest: thickest.to_f64(),
        losses,
        has_declared_walls: false,
        exit_levels: [f64::MAX, f64::MIN],
        report,
        rooms,
    };
    for is_of_rooms in [false, true] {
        for number in (0..heads).map(FeatureNumber) {
            let Some(feature) = layer.features_at(number.0..number.0 + 1).next().transpose()? else { continue };
            match (is_of_rooms, feature.is_room()) {
                (false, false) => linker.add_portal(&feature)?,
                (true, true) => linker.add_neighbours(&feature)?,
                _ => continue,
            }
            layer.reporter.report(
                Stage::Relating,
                u64::from(heads) * u64::from(is_of_rooms) + u64::from(number.0),
                2 * u64::from(heads),
            );
        }
    }
    let Linker { losses, report, exit_levels: [low, high], .. } = linker;
    let balconies = (high > low + LOWEST_STOREY).then(|| {
        format!(
            "doors lead outside at heights from {low} to {high}; --highest-exit leaves out those to balconies and roofs"
        )
    });
    editor.record().walls =
        Some(WallsRecord { tolerance: thickest, lod: None, heads, rooms: Some(report.passages > 0) });
    Ok(RoomReport { warnings: losses.messages().chain(balconies).collect(), ..report })
}

/// Links the rooms if they are not, or if anything has been added or reshaped since. Returns the warnings.
pub(crate) fn renew_rooms(editor: &mut Editor) -> Result<Vec<String>> {
    let (is_reshaped, record) = (editor.pending.reshaped.take().is_some(), editor.record());
    match record.walls.as_ref().map(|walls| (walls.tolerance, walls.heads == record.heads && !is_reshaped)) {
        Some((_, true)) => Ok(Vec::new()),
        old => {
            let options = old.map(|(thickest_wall, _)| RoomOptions { thickest_wall }).unwrap_or_default();
            Ok(link_rooms(editor, &options)?.warnings)
        }
    }
}
