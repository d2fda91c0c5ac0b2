//! What features look like: their faces as triangles with colours, for scenes, the report and the viewer.

mod drawing;
mod painter;
mod report;

pub(crate) use painter::{Painter, shown};
pub(crate) use report::Between;
pub use report::HtmlReport;
