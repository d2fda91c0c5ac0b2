//! Finding a room by its name.

use super::{Feature, Layer};
use crate::error::{Error, Result};

const MOST_LISTED: usize = 20;

impl Layer {
    /// The one room with a name, in any case. It reads the attributes of all rooms.
    pub(super) fn room_by_name(&self, name: &str) -> Result<Option<Feature<'_>>> {
        if self.counts().spaces == 0 && !self.has_room_links() {
            return Ok(None);
        }
        let (wanted, mut found, mut count) = (name.trim().to_lowercase(), Vec::new(), 0);
        for feature in self.features() {
            let feature = feature?;
            if feature.is_room() && feature.attributes()?.room_names().iter().any(|name| name.to_lowercase() == wanted)
            {
                count += 1;
                found.extend((count <= MOST_LISTED).then_some(feature));
            }
        }
        match count {
            0 | 1 => Ok(found.pop()),
            _ => Err(several_rooms_named(name, count, &found)),
        }
    }
}

pub(crate) fn several_rooms_named(name: &str, count: usize, rooms: &[Feature]) -> Error {
    let ids = Vec::from_iter(rooms.iter().take(MOST_LISTED).map(Feature::id)).join(", ");
    Error::argument(format!("{count} rooms are named {name:?}; give the id of one: {ids}"))
}
