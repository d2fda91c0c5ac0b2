//! Validity by ISO 19107 and by OGC Simple Features, with the error codes and the tolerances of val3dity (Ledoux, 2018).

mod between;
mod chords;
mod code;
mod face;
mod feature;
mod findings;
mod geometry;
mod indoor;
mod manifold;
mod mesh;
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
pub(crate) use geometry::{GeometryChecker, Points};
pub(crate) use planar::{faults_in_the_plane, first_fault, obstacle_to_relating};
pub use report::{CodeCount, Fault, OtherPart, Summary, Verdict};
pub use tolerances::Tolerances;
