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
    ///
    /// ```
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let report = office.export_graph(folder.join("rooms.graphml"))?;
    /// assert!(report.links > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_graph(&self, path: impl AsRef<Path>) -> Result<GraphReport> {
        graph::to_file(self, path.as_ref())
    }

    /// Writes the same as CSV, to anything.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut csv = Vec::new();
    /// office.export_graph_to(&mut csv)?;
    /// assert!(csv.starts_with(b"a,b,kind\n"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_graph_to(&self, mut writer: impl Write) -> Result<GraphReport> {
        graph::to_writer(self, &mut writer)
    }
}

impl Router<'_> {
    /// Writes its [`walkways`](Self::walkways) as `.csv`.
    ///
    /// ```
    /// # use topostore::{RouteOptions, Store};
    /// # let temporary = tempfile::tempdir().unwrap();
    /// # let folder = temporary.path();
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut router = office.router(&RouteOptions::default().step_free(true))?;
    /// assert!(router.export_walkways(folder.join("step-free.csv"))?.links > 0);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_walkways(&mut self, path: impl AsRef<Path>) -> Result<GraphReport> {
        graph::walkways_to_file(self, path.as_ref())
    }

    /// The same, to anything.
    ///
    /// ```
    /// # use topostore::{RouteOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/office.xml"], &Default::default())?;
    /// # let office = store.read()?.layer("office")?;
    /// let mut csv = Vec::new();
    /// office.router(&RouteOptions::default())?.export_walkways_to(&mut csv)?;
    /// assert!(csv.starts_with(b"a,b,kind,length\n"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn export_walkways_to(&mut self, mut writer: impl Write) -> Result<GraphReport> {
        graph::walkways_to_writer(self, &mut writer)
    }
}
