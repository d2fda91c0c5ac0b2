//! One question each. An analysis reads geometry through `mesh` and the handles of `topology`, and knows neither the
//! layout of a page nor a file format.

pub(crate) mod adjacency;
pub(crate) mod overlay;
pub(crate) mod query;
pub(crate) mod relate;
pub(crate) mod repair;
pub(crate) mod route;
pub(crate) mod terrain;
pub(crate) mod validate;
