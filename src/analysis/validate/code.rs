//! The rules that a geometry can break.

use std::fmt;

macro_rules! codes {
    ($($variant:ident = $number:literal, $name:literal, $meaning:literal;)*) => {
        /// A broken rule. The numbers and names are val3dity's, but for those from 51 in each hundred.
        ///
        /// ```
        /// # use topostore::Code;
        /// # let store = topostore::Store::options().temporary()?;
        /// # store.import(&["samples/town.city.json"], &Default::default())?;
        /// # let town = store.read()?.layer("town")?;
        /// let verdict = town.feature("house-3")?.validate(Default::default())?;
        /// assert_eq!(verdict.errors[0].code, Code::ShellNotClosed);
        /// # Ok::<(), topostore::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = concat!(stringify!($number), ": ", $meaning, ".")] $variant = $number,)*
        }

        impl Code {
            /// Every code, ascending.
            ///
            /// ```
            /// # use topostore::Code;
            /// let of_rings = Code::all().map(Code::number).take_while(|number| *number < 200);
            /// assert!(of_rings.eq([101, 102, 103, 104, 151]));
            /// ```
            pub fn all() -> impl Iterator<Item = Self> {
                std::collections::BTreeSet::from([$(Self::$variant,)*]).into_iter()
            }

            /// Its name, such as `SHELL_NOT_CLOSED`.
            ///
            /// ```
            /// assert_eq!(topostore::Code::ShellNotClosed.name(), "SHELL_NOT_CLOSED");
            /// ```
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What it means, in a few words.
            ///
            /// ```
            /// assert_eq!(topostore::Code::ShellNotClosed.meaning(), "a shell has an opening");
            /// ```
            pub fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

// A new code goes last, as cargo-semver-checks goes by their places. They compare by their numbers.
codes! {
    TooFewPoints = 101, "TOO_FEW_POINTS", "a ring has fewer than three points";
    ConsecutivePointsSame = 102, "CONSECUTIVE_POINTS_SAME", "a ring has the same point twice in a row";
    RingNotClosed = 103, "RING_NOT_CLOSED", "a ring does not end where it starts";
    RingSelfIntersection = 104, "RING_SELF_INTERSECTION", "a ring crosses or touches itself";
    InvalidCoordinate = 151, "INVALID_COORDINATE", "a coordinate is not a finite number";
    IntersectionRings = 201, "INTERSECTION_RINGS", "two rings of a face cross or overlap";
    DuplicatedRings = 202, "DUPLICATED_RINGS", "a face has the same ring twice";
    NonPlanarDistance = 203, "NON_PLANAR_POLYGON_DISTANCE_PLANE", "a point is too far from the plane of its face";
    NonPlanarNormals = 204, "NON_PLANAR_POLYGON_NORMALS_DEVIATION", "a face has a fold";
    PolygonInteriorDisconnected = 205, "POLYGON_INTERIOR_DISCONNECTED", "holes cut a face into pieces";
    InnerRingOutside = 206, "INNER_RING_OUTSIDE", "a hole lies outside its face";
    InnerRingsNested = 207, "INNER_RINGS_NESTED", "a hole lies inside another";
    OrientationRingsSame = 208, "ORIENTATION_RINGS_SAME", "a hole runs the same way as the outer ring";
    PolygonsIntersect = 251, "POLYGONS_INTERSECT", "two polygons of a MultiPolygon overlap or share an edge";
    NotValid2Manifold = 300, "NOT_VALID_2_MANIFOLD", "a surface has only one side";
    TooFewPolygons = 301, "TOO_FEW_POLYGONS", "a shell has fewer than four faces";
    ShellNotClosed = 302, "SHELL_NOT_CLOSED", "a shell has an opening";
    NonManifoldCase = 303, "NON_MANIFOLD_CASE", "a surface branches at an edge or is pinched at a vertex";
    MultipleConnectedComponents = 305, "MULTIPLE_CONNECTED_COMPONENTS", "a surface is in several pieces";
    ShellSelfIntersection = 306, "SHELL_SELF_INTERSECTION", "a surface passes through or touches itself";
    PolygonWrongOrientation = 307, "POLYGON_WRONG_ORIENTATION", "a face is turned the other way than its neighbours";
    IntersectionShells = 401, "INTERSECTION_SHELLS", "two shells of a solid cross, nest or share a patch";
    DuplicatedShells = 402, "DUPLICATED_SHELLS", "a solid has the same shell twice";
    InnerShellOutside = 403, "INNER_SHELL_OUTSIDE", "a cavity lies outside its solid";
    SolidInteriorDisconnected = 404, "SOLID_INTERIOR_DISCONNECTED", "cavities cut a solid into pieces";
    WrongOrientationShell = 405, "WRONG_ORIENTATION_SHELL", "a shell is inside out";
    IntersectionSolids = 501, "INTERSECTION_SOLIDS", "two solids of a composite overlap";
    DuplicatedSolids = 502, "DUPLICATED_SOLIDS", "a composite has the same solid twice";
    DisconnectedSolids = 503, "DISCONNECTED_SOLIDS", "the solids of a composite are in pieces, or enclose a void";
    BuildingPartsOverlap = 601, "BUILDINGPARTS_OVERLAP", "two parts of a building overlap";
    CellsOverlap = 701, "CELLS_OVERLAP", "two cells of IndoorGML overlap";
    DualVertexOutsideCell = 702, "DUAL_VERTEX_OUTSIDE_CELL", "the state of a cell lies outside it";
    PrimalDualXlinksError = 703, "PRIMAL_DUAL_XLINKS_ERROR", "cells, states and transitions do not refer to each other";
    PrimalDualAdjacenciesInconsistent = 704, "PRIMAL_DUAL_ADJACENCIES_INCONSISTENT", "a transition links cells that are not adjacent";
    EmptyPrimitive = 902, "EMPTY_PRIMITIVE", "a solid or a composite has no faces";
    TooTangled = 951, "TOO_TANGLED", "shells, solids or parts could not be tested against each other within the limit";
    FeaturesOverlap = 751, "FEATURES_OVERLAP", "features of a partition overlap";
    GapBetweenFeatures = 752, "GAP_BETWEEN_FEATURES", "features of a partition enclose a gap";
    BrokenReference = 952, "BROKEN_REFERENCE", "a feature refers to geometry that is in no file";
}

impl Code {
    /// Its number, such as 302.
    ///
    /// ```
    /// assert_eq!(topostore::Code::ShellNotClosed.number(), 302);
    /// ```
    pub fn number(self) -> u16 {
        self as u16
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.number(), self.name())
    }
}

/// In JSON a code is its number.
impl serde::Serialize for Code {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u16(self.number())
    }
}
