//! What the faces of a terrain belong to. That is kept in their semantic surfaces.

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::spill::{MemoryBudget, TextList};

pub(super) const GROUND: u32 = 0;
pub(super) const BASE: u32 = 1;
/// The member that marks a deck or a floor that lies over or under the ground.
pub(super) const SPANS: &str = "spans";

/// What a face of a terrain is.
///
/// ```
/// # use topostore::TerrainPart;
/// # let store = topostore::Store::options().temporary()?;
/// # let mut points = store.point_cloud();
/// # points.extend([[0, 0, 0], [100, 0, 0], [100, 100, 10], [0, 100, 10]].map(topostore::Point::new))?;
/// # store.build_terrain(points, &Default::default())?;
/// # let terrain = store.read()?.layer("terrain")?;
/// let top = &terrain.heights_at(20.into(), 50.into())?[0];
/// assert_eq!(top.face.terrain_part()?, Some((TerrainPart::Ground, None)));
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TerrainPart {
    /// The ground.
    Ground,
    /// The sides and the underside, which close the solid.
    Base,
    /// A wall of a building.
    Wall,
    /// A roof.
    Roof,
    /// The deck, a side or the underside of a bridge.
    Bridge,
    /// The floor, a wall or the ceiling of a tunnel.
    Tunnel,
}

impl std::fmt::Display for TerrainPart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What a face is to a bridge or a tunnel.
#[derive(Clone, Copy)]
pub(super) enum Lining {
    /// The deck or the floor, where it is the top of the terrain.
    Approach,
    Span,
    Side,
    /// The underside or the ceiling.
    Vault,
}

/// The semantic surfaces: the ground, the base, a roof and a wall for each building, and then the linings
/// of each structure.
pub(crate) struct Surfaces {
    pub list: TextList,
    buildings: u32,
}

impl Surfaces {
    pub fn new(memory: MemoryBudget) -> Self {
        let mut surfaces = Self { list: TextList::new(memory), buildings: 0 };
        surfaces.add(json!({"type": "GroundSurface", "part": TerrainPart::Ground}));
        surfaces.add(json!({"type": "ClosureSurface", "part": TerrainPart::Base}));
        surfaces
    }

    /// Returns the label of its roof. Buildings come before structures.
    pub(super) fn add_building(&mut self, id: &str) -> u32 {
        self.buildings += 1;
        self.add(json!({"type": "RoofSurface", "part": TerrainPart::Roof, "feature": id}));
        self.add(json!({"type": "WallSurface", "part": TerrainPart::Wall, "feature": id}));
        self.list.len() as u32 - 2
    }

    /// The label of the approach of the next structure. Its other linings follow that.
    pub(super) fn next_label(&self) -> u32 {
        self.list.len() as u32
    }

    pub(super) fn add_structure(&mut self, id: &str, part: TerrainPart) {
        let [way, side, vault] = match part {
            TerrainPart::Bridge => ["OuterFloorSurface", "WallSurface", "OuterCeilingSurface"],
            _ => ["FloorSurface", "InteriorWallSurface", "CeilingSurface"],
        };
        self.add(json!({"type": way, "part": part, "feature": id}));
        self.add(json!({"type": way, "part": part, "feature": id, SPANS: true}));
        [side, vault].into_iter().for_each(|kind| self.add(json!({"type": kind, "part": part, "feature": id})));
    }

    /// The number of the building whose roof has this label.
    pub(super) fn roof_of(&self, label: u32) -> Option<usize> {
        (label.is_multiple_of(2) && (1..=self.buildings).contains(&(label / 2))).then(|| label as usize / 2 - 1)
    }

    pub(super) fn is_wall(&self, label: u32) -> bool {
        label > BASE && self.roof_of(label - 1).is_some()
    }

    pub(super) fn wall_under(roof: u32) -> u32 {
        roof + 1
    }

    /// The building or the structure that has a label, in words.
    pub(super) fn owner(&self, label: u32) -> String {
        let mut json = Vec::new();
        if (label as usize) < self.list.len() {
            self.list.chunks(label as usize, |bytes| json.extend_from_slice(bytes));
        }
        let surface: serde_json::Value = serde_json::from_slice(&json).unwrap_or_default();
        match surface["part"].as_str() {
            Some("roof" | "wall") => format!("building {}", surface["feature"]),
            Some(part) => format!("{part} {}", surface["feature"]),
            None => "its own other end".into(),
        }
    }

    fn add(&mut self, surface: serde_json::Value) {
        self.list.bytes.extend_from_slice(surface.to_string().as_bytes());
        self.list.end_text();
    }
}
