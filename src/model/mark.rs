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

impl Look {
    pub const ALL: [(Self, &str, [u8; 3]); 11] = [
        (Self::Roof, "roof", [204, 104, 82]),
        (Self::Wall, "wall", [238, 230, 214]),
        (Self::Floor, "floor", [170, 166, 160]),
        (Self::Glass, "window", [138, 190, 222]),
        (Self::Door, "door", [150, 106, 66]),
        (Self::Room, "room", [240, 214, 160]),
        (Self::Road, "road", [140, 144, 152]),
        (Self::Plant, "plant", [108, 160, 96]),
        (Self::Water, "water", [104, 164, 214]),
        (Self::Land, "land", [190, 204, 164]),
        (Self::Plain, "other", [208, 212, 220]),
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
        words.into_iter().find(|(all, _)| all.iter().any(|word| kind.contains(word))).map(|entry| entry.1)
    }

    /// In sRGB.
    pub fn colour(self) -> [u8; 3] {
        Self::ALL.iter().find(|entry| entry.0 == self).map_or([0; 3], |entry| entry.2)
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
