//! Validity by ISO 19107 and by OGC Simple Features, with the error codes and the tolerances of val3dity (Ledoux,
//! 2018).
//!
//! 1. `layer` hands features to threads, and takes those that have not changed from the store (`kept`).
//! 2. `feature` checks each geometry of a feature and of its parts, and then the parts against each other.
//! 3. `shell` goes through the faces of one shell: `snap`, then the rules of each `face`, then those of the links
//!    (`manifold`), and last `self_intersection`. Each stage runs only if those before it have found nothing.
//! 4. `between` tests shells, solids and parts against each other.

mod between;
mod chords;
mod code;
mod face;
mod feature;
mod findings;
mod geometry;
mod indoor;
mod kept;
mod layer;
mod manifold;
mod pieces;
mod planar;
mod report;
mod self_intersection;
mod shell;
mod snap;
mod surfaces;
mod tolerances;

pub use code::Code;
#[cfg(feature = "view")]
pub(crate) use feature::has_own_verdict;
pub(crate) use feature::verdict_on;
pub(crate) use geometry::{GeometryChecker, NoTriangles, Points};
pub(crate) use kept::KeptFaults;
pub use layer::ValidateOptions;
pub(crate) use layer::validate_layer;
pub(crate) use planar::{faults_in_the_plane, first_fault, obstacle_to_relating};
pub(crate) use report::PrimitiveVerdict;
pub use report::{CodeCount, Fault, OtherPart, Summary, Verdict};
pub use tolerances::Tolerances;
