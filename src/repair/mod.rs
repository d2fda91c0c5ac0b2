//! Making polygons valid, and layers partitions, by choosing faces of the labelled decomposition.

mod assign;
mod cover;
mod faults;
mod features;
mod options;
mod partition;
mod polygon;

pub use faults::PartitionReport;
pub(crate) use faults::each_fault;
pub use features::{Change, RepairReport};
pub(crate) use features::{Repairer, make_all_valid};
pub use options::{FillRule, RepairOptions, Strategy};
pub(crate) use polygon::make_valid;
