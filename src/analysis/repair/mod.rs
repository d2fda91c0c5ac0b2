//! Making polygons and solids valid, and layers partitions: in the plane by choosing faces of the labelled
//! decomposition, and in space by snapping and Boolean operations.

mod assign;
mod cells;
mod cover;
mod faults;
mod features;
mod in_space;
mod options;
mod partition;
mod polygon;
mod solid;

pub use faults::PartitionReport;
pub(crate) use faults::{check_partition, each_fault};
pub use features::{Change, RepairReport};
pub(crate) use features::{Repairer, make_all_valid};
pub(crate) use in_space::write_templates;
pub use options::{FillRule, RepairOptions, Strategy};
pub(crate) use polygon::make_valid;
pub(crate) use solid::{CarryAppearance, Mender};
