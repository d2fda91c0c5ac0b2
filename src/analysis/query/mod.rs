//! What an application asks: how large, where, what is near, and what a ray hits.

mod condition;
mod filter;
mod footprint;
mod height;
mod locate;
mod locate_in_space;
mod measure;
mod meshes;
mod nearest;
mod pieces;
mod polygon_filter;
mod ray;
mod shown;
mod wall_shape;

pub use condition::{Comparison, Condition};
pub use filter::Filter;
pub(crate) use filter::{Criterion, Test, find};
pub(crate) use footprint::footprint;
pub use height::Height;
pub(crate) use height::heights_at;
pub(crate) use locate::locate;
pub(crate) use locate_in_space::locate_in_space;
pub use measure::{CellMeasures, FaceMeasures, MeasureReport, MeasuredFace, Measures};
pub(crate) use measure::{Measurer, exact_volume, measure_feature, measure_layer};
pub use meshes::Mesh;
pub(crate) use meshes::Mesher;
pub(crate) use nearest::nearest;
pub(crate) use pieces::Piece;
pub use ray::{Hit, Ray, Raycaster};
pub(crate) use shown::shown;
pub(crate) use wall_shape::wall_shape;
