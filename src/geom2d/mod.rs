//! Exact geometry in the plane: the rules of a valid polygon, its triangles, the way from a face in
//! space to there, and the labelled decomposition.

mod chains;
mod clip;
pub(crate) mod decomposition;
mod delaunay;
mod fit;
mod flatten;
mod polygon;
mod sweep;

pub(crate) use clip::clip;
pub(crate) use fit::fit;
pub(crate) use flatten::{Flatness, exact_axis, flatten, triangulate};
pub(crate) use polygon::{Defect, Directions, Polygon};

#[cfg(test)]
mod tests;
