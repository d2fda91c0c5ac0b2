//! Where formats meet pages: import, export, tiles and reports.
//!
//! Nothing here opens a store or commits to one. That is left to `api`.

pub(crate) mod contents;
pub(crate) mod derived;
pub(crate) mod export;
pub(crate) mod flow;
pub(crate) mod import;
pub(crate) mod painter;
pub(crate) mod report;
pub(crate) mod sources;
