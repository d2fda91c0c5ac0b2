//! An embedded store for spatial topology.
//!
//! A [`Store`] keeps city models and 2D layers as half-edge and vertex records in one file, and pages them in and
//! out by itself within a memory budget. Coordinates are exact from the input's digits to the
//! output's.
//!
//! ```
//! use topostore::{ImportOptions, Store, Tolerances};
//!
//! let store = Store::options().memory(64 << 20).temporary()?;
//! store.import(&["samples/town.city.json"], &ImportOptions::default())?;
//! let town = store.read()?.layer("town")?;
//!
//! // Walk: what lies behind each face of a row of houses? Pages load as the steps need them.
//! let mut party_walls = 0;
//! for cell in town.feature("terrace-1")?.cells() {
//!     for face in cell?.faces() {
//!         let beyond = face?.half_edge()?.adjacent()?.cell()?;
//!         party_walls += usize::from(!beyond.is_exterior());
//!     }
//! }
//! assert_eq!(party_walls, 4);
//!
//! // Validate.
//! let summary = town.validate(Tolerances::default(), |verdict| {
//!     verdict.errors.iter().for_each(|fault| println!("{fault}"));
//!     Ok::<_, topostore::Error>(())
//! })?;
//! assert!(!summary.is_valid());
//! # Ok::<(), topostore::Error>(())
//! ```
//!
//! | to | start at |
//! |---|---|
//! | open, import, verify, compact | [`Store`], [`Options`] |
//! | add features from memory | [`Store::import_from`], [`Transaction::insert_batch`], [`NewGeometry`] |
//! | find features, load and unload tiles | [`Layer`], [`Filter`], [`Layer::nearest`], [`Layer::locate_in_space`] |
//! | measure | [`Feature::measures`], [`Face::measures`], [`Cell::measures`], [`Feature::footprint`] |
//! | cast rays, draw | [`Raycaster`], [`Layer::meshes`] |
//! | watch and cancel a call, keep a handle, iterate over results | [`Job`], [`Owned`], [`Results`] |
//! | walk the primal and the dual | [`HalfEdge`], [`DualHalfEdge`], [`Cell`] |
//! | change features, attributes and topology | [`Transaction`] |
//! | validate | [`Layer::validate`] |
//! | relate two geometries in the plane | [`SimpleGeometry`], [`Matrix`] |
//! | join 2D layers, find neighbours, locate points | [`Layer::self_join`], [`Layer::join`], [`Store::decompose`] |
//! | relate solids, find shared walls, write the graph | [`Layer::relate`], [`Store::link_walls`], [`Layer::graph`] |
//! | overlay and dissolve | [`Store::overlay`], [`Store::dissolve`] |
//! | repair polygons and partitions, find gaps and overlaps | [`Store::repair`], [`Layer::check_partition`] |
//! | build a terrain with buildings, bridges and tunnels; follow water | [`Store::build_terrain`], [`Layer::heights_at`], [`Store::flow`] |
//! | find routes and escape distances in buildings | [`Layer::router`], [`Store::link_rooms`] |
//! | write files, tiles and reports | [`Layer::export`], [`Layer::export_tiles`], [`HtmlReport`] |

mod analysis;
mod api;
mod crs;
mod error;
mod exact;
mod formats;
mod geom2d;
mod geom3d;
mod io;
mod mesh;
mod model;
mod spill;
mod storage;
mod topology;
#[cfg(feature = "view")]
mod viewer;

pub use analysis::adjacency::{BuildingMeasures, GraphReport, Link, Neighbour, SolidOverlap, Void, WallReport};
pub use analysis::overlay::Operation;
pub use analysis::query::{
    CellMeasures, Comparison, Condition, FaceMeasures, Filter, Height, Hit, MeasureReport, MeasuredFace, Measures,
    Mesh, Ray, Raycaster,
};
pub use analysis::relate::{Crossing, Decomposition, JoinOptions, JoinReport, LeftOut, Matrix, Pair, Predicate};
pub use analysis::repair::{Change, FillRule, PartitionReport, RepairOptions, RepairReport, Strategy};
pub use analysis::route::{
    CutOff, Escape, Place, Reached, RoomOptions, RoomReport, Route, RouteOptions, Router, Step, Walkway,
};
pub use analysis::terrain::{Classes, FlowOptions, FlowReport, Skipped, TerrainOptions, TerrainPart, TerrainReport};
pub use analysis::validate::{Code, CodeCount, Fault, OtherPart, Summary, Tolerances, ValidateOptions, Verdict};
pub use api::{
    NewFeature, NewGeometry, Options, PointCloud, Results, SimpleGeometry, Snapshot, Store, Transaction, check_output,
};
pub use crs::AxisOrder;
pub use error::{Error, ErrorKind, Result, TextPosition};
pub use exact::{Decimal, ParseDecimalError};
pub use geom2d::decomposition::Location;
pub use io::contents::{AttributeUse, Contents};
pub use io::export::meshes::Appearance;
pub use io::export::{ExportOptions, ExportReport};
pub use io::import::{ImportOptions, ImportReport};
pub use io::report::{HtmlReport, Val3dityReport};
pub use model::{Attributes, Bounds, Format, GeometryKind, LinkKind, Point, Primitive, Rect};
#[doc(no_inline)]
pub use num_rational::BigRational;
pub use spill::{Job, OutputFile, Progress, Stage, abandon_unfinished_files};
pub use storage::topology_page::EdgeJoin;
pub use storage::{CacheStats, Counts};
pub use topology::{
    Cell, CellId, Contact, DualHalfEdge, DualHalfEdgeId, ElementId, Face, FaceId, Feature, Geometry, HalfEdge,
    HalfEdgeId, Layer, LayerInfo, Owned, Vertex, VertexId,
};
#[cfg(feature = "view")]
pub use viewer::Viewer;
