//! Writing the graph between features, and the graph of walks.

use std::io::Write;
use std::path::Path;

use crate::analysis::adjacency::GraphReport;
use crate::analysis::route::Router;
use crate::error::Result;
use crate::io::export::graph;
use crate::topology::Layer;

impl Layer {
    /// Writes its [`graph`](Self::graph) as `.csv`, with the columns `a,b,kind`, as `.graphml`, or for rooms
    /// as IndoorGML (`.gml`). The outside has the id `outside`. The file appears only when it is complete.
    pub fn export_graph(&self, path: impl AsRef<Path>) -> Result<GraphReport> {
        graph::to_file(self, path.as_ref())
    }

    /// Writes the same as CSV, to anything.
    pub fn export_graph_to(&self, mut writer: impl Write) -> Result<GraphReport> {
        graph::to_writer(self, &mut writer)
    }
}

impl Router<'_> {
    /// Writes its [`walkways`](Self::walkways) as `.csv`.
    pub fn export_walkways(&mut self, path: impl AsRef<Path>) -> Result<GraphReport> {
        graph::walkways_to_file(self, path.as_ref())
    }

    /// The same, to anything.
    pub fn export_walkways_to(&mut self, mut writer: impl Write) -> Result<GraphReport> {
        graph::walkways_to_writer(self, &mut writer)
    }
}
