//! File formats, to and from the values of [`model`](crate::model).

mod archive;
mod citygml;
pub(crate) mod cityjson;
mod csv;
mod detect;
mod document;
mod entities;
#[cfg(feature = "flatgeobuf")]
mod flatgeobuf;
mod floor_plans;
mod geojson;
#[cfg(feature = "geopackage")]
mod geopackage;
mod glb;
mod graph;
mod indoor;
mod input;
pub(crate) mod json;
mod lines;
pub(crate) mod obj;
mod off;
mod output;
mod points;
mod poly;
mod row_writers;
mod shapefile;
mod sidecar;
mod sketch;
mod svg;
mod table;
mod tile_index;
mod tu3djson;
mod vertices;
mod window;
pub(crate) mod wkt;
mod xml;
mod xml_element;
mod xml_index;
mod xml_tree;

pub(crate) use archive::expand;
pub(crate) use detect::{format_by_name, open};
pub use document::Primitive;
pub(crate) use document::{Document, ReadOptions, Workspace};
pub(crate) use floor_plans::{FloorPlan, PlanRoom, draw_plans};
pub(crate) use glb::GlbWriter;
pub(crate) use graph::GraphWriter;
pub(crate) use indoor::{IndoorWriter, Section};
pub(crate) use input::NamedText;
pub(crate) use output::{Out, Output};
pub(crate) use points::read_points;
pub(crate) use row_writers::{FORMATS_WRITTEN, row_writer};
pub(crate) use sidecar::Sidecar;
pub(crate) use sketch::Sketch;
pub(crate) use table::Table;
pub(crate) use tile_index::{Tile, write_index, write_tileset};
pub(crate) use window::LONGEST_TEXT;
