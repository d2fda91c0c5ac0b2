//! Where formats meet pages: import, export, tiles and reports.

pub(crate) mod export;
pub(crate) mod flow;
pub(crate) mod import;
pub(crate) mod picture;
mod sources;
