//! Finding the rooms and the other objects near a box, while rooms are linked.

use std::num::NonZeroUsize;
use std::rc::Rc;

use lru::LruCache;

use super::RoomOptions;
use super::find::Room;
use super::hull::{Extent, are_near};
use super::portals::FARTHEST_TREAD;
use crate::error::Result;
use crate::model::Metric;
use crate::topology::{FeatureNumber, Layer};

/// What a room is taken to need while it is kept for its neighbours.
const BYTES_PER_ROOM: usize = 8 << 10;

/// All lengths are in metres.
pub(super) struct Nearby<'a> {
    pub layer: &'a Layer,
    pub metric: Metric,
    pub thickest_wall: f64,
    /// No link of a room depends on anything farther from its box, unless that names the room or is a
    /// [remote](super::portals::Portal::is_remote) portal. Mending relies on this.
    pub reach: f64,
    /// `None` for what is no room, or has no faces.
    rooms: LruCache<FeatureNumber, Option<Rc<Room>>, foldhash::fast::FixedState>,
}

impl<'a> Nearby<'a> {
    pub fn new(layer: &'a Layer, options: &RoomOptions) -> Self {
        let kept = (layer.budget.share(1, 8).0 / BYTES_PER_ROOM).max(256);
        let rooms = LruCache::with_hasher(NonZeroUsize::MIN.saturating_add(kept), Default::default());
        let thickest_wall = options.thickest_wall.to_f64();
        Self { layer, metric: layer.metric(), thickest_wall, reach: FARTHEST_TREAD.max(2.0 * thickest_wall), rooms }
    }

    pub fn room(&mut self, number: FeatureNumber) -> Result<Option<Rc<Room>>> {
        let read = || {
            let feature = self.layer.feature_at(number)?;
            Ok(feature.is_room().then(|| Room::of(&feature)).transpose()?.flatten().map(Rc::new))
        };
        self.rooms.try_get_or_insert(number, read).cloned()
    }

    /// The objects whose boxes on the map come that near, ascending.
    pub fn objects_on_the_map(&self, [low, high]: Extent, distance: f64) -> Result<Vec<FeatureNumber>> {
        let (low, high) = (low.map(|least| least - distance), high.map(|most| most + distance));
        let mut numbers = Vec::new();
        for entry in self.layer.search_in_metres(self.metric, low, high) {
            let entry = entry?;
            numbers.extend(entry.is_whole_feature.then_some(FeatureNumber(entry.feature)));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// The rooms whose boxes come that near, ascending.
    pub fn rooms(&mut self, extent: Extent, distance: f64) -> Result<Vec<Rc<Room>>> {
        debug_assert!(distance <= self.reach);
        let mut rooms = Vec::new();
        for number in self.objects_on_the_map(extent, distance)? {
            rooms.extend(self.room(number)?.filter(|room| are_near([&room.hull.extent, &extent], distance)));
        }
        Ok(rooms)
    }
}
