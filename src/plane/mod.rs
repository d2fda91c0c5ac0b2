//! Exact geometry in the plane: the rules of a valid polygon, its triangles, and the way from a
//! face in space to there.

mod chains;
mod delaunay;
mod fit;
mod flatten;
mod polygon;
mod sweep;

pub(crate) use flatten::{Flatness, flatten};
pub(crate) use polygon::{Defect, Polygon};

#[cfg(test)]
mod tests;
