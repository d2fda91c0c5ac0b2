//! What a picture of a geometry is made of.

/// What something is, as far as its colour goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Look {
    Plain,
    Roof,
    Wall,
    Floor,
    Glass,
    Door,
    Road,
    Plant,
    Water,
    Land,
    Room,
}

/// A line of a picture's legend.
#[derive(Clone, Copy)]
pub(crate) struct LegendEntry {
    pub look: Look,
    #[cfg_attr(not(feature = "view"), expect(dead_code))]
    pub name: &'static str,
    /// In sRGB.
    pub colour: [u8; 3],
}

impl Look {
    pub const ALL: [LegendEntry; 11] = [
        LegendEntry { look: Self::Roof, name: "roof", colour: [204, 104, 82] },
        LegendEntry { look: Self::Wall, name: "wall", colour: [238, 230, 214] },
        LegendEntry { look: Self::Floor, name: "floor", colour: [170, 166, 160] },
        LegendEntry { look: Self::Glass, name: "window", colour: [138, 190, 222] },
        LegendEntry { look: Self::Door, name: "door", colour: [150, 106, 66] },
        LegendEntry { look: Self::Room, name: "room", colour: [240, 214, 160] },
        LegendEntry { look: Self::Road, name: "road", colour: [140, 144, 152] },
        LegendEntry { look: Self::Plant, name: "plant", colour: [108, 160, 96] },
        LegendEntry { look: Self::Water, name: "water", colour: [104, 164, 214] },
        LegendEntry { look: Self::Land, name: "land", colour: [190, 204, 164] },
        LegendEntry { look: Self::Plain, name: "other", colour: [208, 212, 220] },
    ];

    /// By the type of a semantic surface or of an object.
    pub fn of(kind: &str) -> Option<Self> {
        let words: [(&[&str], Self); 10] = [
            (&["Water"], Self::Water),
            (&["Roof"], Self::Roof),
            (&["Window", "IfcPlate"], Self::Glass),
            (&["Door"], Self::Door),
            (&["Wall"], Self::Wall),
            (&["Road", "Rail", "Traffic", "Transport"], Self::Road),
            (&["Ground", "Floor", "Ceiling", "Slab", "Stair", "Footing"], Self::Floor),
            (&["Plant", "Vegetation"], Self::Plant),
            (&["Relief", "LandUse", "Terrain"], Self::Land),
            (&["Space", "Room"], Self::Room),
        ];
        words.into_iter().find(|(all, _)| all.iter().any(|word| kind.contains(word))).map(|(_, look)| look)
    }

    /// In sRGB.
    pub fn colour(self) -> [u8; 3] {
        Self::ALL.iter().find(|entry| entry.look == self).map_or([0; 3], |entry| entry.colour)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MarkKind {
    Face,
    Line,
    Point,
}

pub(crate) struct Mark<'a> {
    pub kind: MarkKind,
    pub look: Look,
    pub points: &'a mut [[f64; 3]],
    pub ring_ends: &'a [u32],
    /// Places among the points. An invalid face may have none.
    pub triangles: &'a [[u32; 3]],
}

impl Mark<'_> {
    pub fn rings(&self) -> impl Iterator<Item = std::ops::Range<u32>> {
        self.ring_ends.iter().scan(0, |start, end| Some(std::mem::replace(start, *end)..*end))
    }
}
