//! The labelled decomposition: the plane, cut along every edge of some features into vertices, edges
//! and faces, each labelled with the features whose interior or boundary holds it. The idea is that
//! of Romanschek, Clemen and Huhnt (2021).
//!
//! The features' [`Segments`] are sorted on disk and come back a tile at a time, each tile a vertical
//! strip. One sweep passes over all tiles, and shows each vertex with its edges and faces to an
//! [`Observer`]: one relates features, one links half-edges, one selects the result of an overlay.

mod assemble;
mod feed;
mod graph;
mod grid;
mod labels;
mod noding;
mod point_filter;
mod regions;
mod rings;
mod segments;
mod status;
mod sweep;

pub(crate) use assemble::assemble;
pub(crate) use feed::{feed, feed_rings};
pub(crate) use graph::{Graph, Labels, Link, Ring};
pub(crate) use grid::Grid;
pub use labels::Location;
pub(crate) use labels::{Entry, Labeller};
pub(crate) use noding::settle;
pub(crate) use point_filter::{Filtered, PointFilter};
pub(crate) use regions::{Regions, UNCOVERED};
pub(crate) use rings::LooseRings;
pub(crate) use segments::{Kind, Part, Segment, Segments, Tag};
pub(crate) use sweep::{ActiveEdge, Observer, Vertex, sweep};

/// A point on the grid of a decomposition.
pub(crate) type Point = crate::exact::Point2<i128>;
