//! The reports of validation: a page with a drawing of each fault, and val3dity's JSON. Both take one verdict at a
//! time, and then the gaps and overlaps of a partition.

mod drawing;
mod html;
mod partition;
mod val3dity;

pub use html::HtmlReport;
pub use val3dity::Val3dityReport;
