//! The dimensionally extended nine-intersection model, and the predicates that it defines.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::geom2d::decomposition::Location;

/// How two geometries relate: for the interior, the boundary and the exterior of each, the dimension
/// of what they have in common. It prints as its nine characters, such as `212101212`.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/parcels.geojson"], &Default::default())?;
/// # let parcels = store.read()?.layer("parcels")?;
/// let matrix = parcels.relate("p1", "p2")?;
/// assert_eq!(matrix.to_string(), "212111212");
/// assert!(matrix.overlaps());
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Matrix(pub(super) u32);

/// One more than a dimension; 0 for nothing.
pub(super) type Rank = u8;

const BITS_PER_CELL: usize = 3;

impl Matrix {
    /// Row by row.
    pub(super) fn new(ranks: [Rank; 9]) -> Self {
        debug_assert!(ranks.iter().all(|rank| rank >> BITS_PER_CELL == 0), "a rank fits its cell");
        Self(ranks.iter().rev().fold(0, |bits, &rank| bits << BITS_PER_CELL | u32::from(rank)))
    }

    fn ranks(self) -> [Rank; 9] {
        std::array::from_fn(|cell| (self.0 >> (BITS_PER_CELL * cell) & 7) as Rank)
    }

    /// The same, where some parts have at least a dimension in common.
    pub(super) fn with_at_least(self, first: Location, second: Location, dimension: u8) -> Self {
        let mut ranks = self.ranks();
        let rank = &mut ranks[3 * first as usize + second as usize];
        *rank = (dimension + 1).max(*rank);
        Self::new(ranks)
    }

    /// The dimension of what a part of the first geometry shares with a part of the second, if anything.
    ///
    /// ```
    /// # use topostore::{Location, SimpleGeometry};
    /// let field: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
    /// let matrix = field.relate(&"LINESTRING (-5 1, 5 1)".parse()?)?;
    /// assert_eq!(matrix.dimension(Location::Boundary, Location::Interior), Some(0)); // It crosses the border.
    /// assert_eq!(matrix.dimension(Location::Interior, Location::Boundary), None); // Neither end is in the field.
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn dimension(self, first: Location, second: Location) -> Option<u8> {
        self.ranks()[3 * first as usize + second as usize].checked_sub(1)
    }

    /// The matrix of the two geometries in the other order.
    ///
    /// ```
    /// # use topostore::SimpleGeometry;
    /// let field: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
    /// let matrix = field.relate(&"POINT (1 1)".parse()?)?;
    /// assert!(matrix.contains() && matrix.transposed().within());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    #[must_use]
    pub fn transposed(self) -> Self {
        let ranks = self.ranks();
        Self::new(std::array::from_fn(|cell| ranks[cell % 3 * 3 + cell / 3]))
    }

    /// Whether a named predicate holds, or a pattern matches.
    ///
    /// ```
    /// # use topostore::{Predicate, SimpleGeometry};
    /// let field: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
    /// let matrix = field.relate(&"POINT (4 1)".parse()?)?;
    /// assert!(matrix.is(Predicate::Touches) && matrix.is("F**0*****".parse()?));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn is(self, predicate: Predicate) -> bool {
        let ranks @ [ii, ib, ie, bi, bb, be, ei, eb, _] = self.ranks();
        // The rank of each geometry is the highest that its interior has.
        let (first, second) = (ii.max(ib).max(ie), ii.max(bi).max(ei));
        let meet = ii | ib | bi | bb > 0;
        let (sticks_out, is_short) = (ie | be > 0, ei | eb > 0);
        match predicate {
            Predicate::Equals => !sticks_out && !is_short,
            Predicate::Disjoint => !meet,
            Predicate::Intersects => meet,
            Predicate::Touches => meet && ii == 0,
            Predicate::Crosses if first == second => (2..4).contains(&first) && (1..first).contains(&ii),
            Predicate::Crosses => ii > 0 && if first < second { ie > 0 } else { ei > 0 },
            Predicate::Within => ii > 0 && !sticks_out,
            Predicate::Contains => ii > 0 && !is_short,
            Predicate::Overlaps => first == second && ii == first && ie > 0 && ei > 0,
            Predicate::Covers => meet && !is_short,
            Predicate::CoveredBy => meet && !sticks_out,
            Predicate::Pattern(pattern) => pattern.iter().zip(ranks).all(|(wanted, rank)| match wanted {
                b'*' => true,
                b'T' => rank > 0,
                _ => *wanted == symbol(rank),
            }),
        }
    }
}

fn symbol(rank: Rank) -> u8 {
    if rank == 0 { b'F' } else { b'0' + rank - 1 }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(&self.ranks().map(symbol)))
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Matrix {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

macro_rules! predicates {
    ($($variant:ident, $method:ident, $meaning:literal;)*) => {
        /// A question to a [`Matrix`]. It parses from its name in any case, or from a pattern.
        ///
        /// ```
        /// # use topostore::Predicate;
        /// assert_eq!("WITHIN".parse::<Predicate>()?, Predicate::Within);
        /// assert!(matches!("T*F**F***".parse()?, Predicate::Pattern { .. }));
        /// # Ok::<(), topostore::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Predicate {
            $(#[doc = $meaning] $variant,)*
            /// Nine of `T` (anything), `F` (nothing), `*` (either) and the dimensions. Made by parsing.
            #[non_exhaustive]
            Pattern([u8; 9]),
        }

        impl Predicate {
            /// All that have a name, with it.
            ///
            /// ```
            /// # use topostore::{Predicate, SimpleGeometry};
            /// let field: SimpleGeometry = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?;
            /// let matrix = field.relate(&"POINT (1 1)".parse()?)?;
            /// let holding = Predicate::NAMED.iter().filter(|(predicate, _)| matrix.is(*predicate));
            /// assert!(holding.map(|(_, name)| *name).eq(["intersects", "contains", "covers"]));
            /// # Ok::<(), topostore::Error>(())
            /// ```
            pub const NAMED: &[(Self, &str)] = &[$((Self::$variant, stringify!($method)),)*];
        }

        impl Matrix {
            $(
                #[doc = $meaning]
                ///
                /// ```
                /// # use topostore::{Predicate, SimpleGeometry};
                /// let road: SimpleGeometry = "LINESTRING (-5 1, 5 1)".parse()?;
                /// let matrix = road.relate(&"POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))".parse()?)?;
                #[doc = concat!("let answer = matrix.", stringify!($method), "();")]
                #[doc = concat!("assert_eq!(answer, matrix.is(Predicate::", stringify!($variant), "));")]
                /// # Ok::<(), topostore::Error>(())
                /// ```
                pub fn $method(self) -> bool {
                    self.is(Predicate::$variant)
                }
            )*
        }
    };
}

predicates! {
    Equals, equals, "They are the same set of points.";
    Disjoint, disjoint, "They have no point in common.";
    Intersects, intersects, "They have a point in common.";
    Touches, touches, "They meet, but their interiors do not.";
    Crosses, crosses, "The one of lower dimension runs both in and outside the other, or two lines meet in points, or two surfaces in no area.";
    Within, within, "The first lies in the second, and not only on its boundary.";
    Contains, contains, "The second lies in the first, and not only on its boundary.";
    Overlaps, overlaps, "They have one dimension, share a part of that dimension, and neither covers the other.";
    Covers, covers, "The second lies in the first.";
    CoveredBy, covered_by, "The first lies in the second.";
}

impl FromStr for Predicate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = |name: &str| name.replace(['_', '-', ' '], "").to_ascii_uppercase();
        let named = Self::NAMED.iter().find(|(_, name)| plain(name) == plain(text)).map(|named| named.0);
        let pattern = <[u8; 9]>::try_from(text.to_ascii_uppercase().as_bytes())
            .ok()
            .filter(|pattern| pattern.iter().all(|symbol| b"TF*0123".contains(symbol)));
        named.or(pattern.map(Self::Pattern)).ok_or_else(|| {
            let names = Vec::from_iter(Self::NAMED.iter().map(|named| named.1)).join(", ");
            Error::argument(format!(
                "{text:?} is neither a pattern of nine of T, F, *, 0, 1, 2 and 3, nor one of {names}"
            ))
        })
    }
}
