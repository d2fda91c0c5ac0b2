//! The stored forms of public enums. They keep rkyv out of the public API, and fix the byte of each variant.

use super::topology_page::EdgeJoin;
use crate::model::{GeometryKind, LinkKind};

/// A field of the public type is stored `with` its twin. New variants go last.
macro_rules! twin {
    ($public:ident => $twin:ident, $archived:ident: $($variant:ident)*) => {
        #[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
        #[rkyv(remote = $public, archived = $archived, derive(Clone, Copy))]
        pub(crate) enum $twin {
            $($variant,)*
        }

        impl From<$twin> for $public {
            fn from(twin: $twin) -> Self {
                match twin {
                    $($twin::$variant => Self::$variant,)*
                }
            }
        }

        impl $archived {
            #[allow(dead_code, reason = "some are only read with their whole record")]
            #[inline]
            pub fn get(self) -> $public {
                match self {
                    $(Self::$variant => $public::$variant,)*
                }
            }
        }
    };
}

twin!(GeometryKind => StoredKind, ArchivedKind:
    MultiPoint MultiLineString MultiSurface CompositeSurface Solid MultiSolid CompositeSolid
    GeometryInstance Point LineString LinearRing Polygon MultiPolygon GeometryCollection);
twin!(LinkKind => StoredLink, ArchivedLink: Wall Slab Window Door Air Opening Transition Stairs Ramp Lift Edge);
twin!(EdgeJoin => StoredJoin, ArchivedJoin: Taped Open Misoriented NonManifold);
