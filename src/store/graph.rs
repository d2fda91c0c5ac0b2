//! Writing the graph between features.

use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::{GraphWriter, Output};
use crate::relate::JoinReport;
use crate::scratch::{Column, catch_spill_failure, write_whole};
use crate::topology::{Feature, Layer};

impl Layer {
    /// Writes its [`graph`](Self::graph) as `.csv`, with the columns `a,b,kind`, or as `.graphml`. The outside
    /// has the id `outside`. The file appears only when it is complete.
    pub fn export_graph(&self, path: impl AsRef<Path>) -> Result<JoinReport> {
        let path = path.as_ref();
        let is_graphml = GraphWriter::is_graphml(path)
            .ok_or_else(|| Error::argument(format!("{}: a graph is written as .csv or .graphml", path.display())))?;
        write_whole(path, |mut file| self.write_graph(GraphWriter::new(Output::new(path, &mut file), is_graphml)))
    }

    /// Writes the same as CSV, to anything.
    pub fn export_graph_to(&self, mut writer: impl Write) -> Result<JoinReport> {
        self.write_graph(GraphWriter::new(Output::new(Path::new("output"), &mut writer), false))
    }

    fn write_graph(&self, mut out: GraphWriter) -> Result<JoinReport> {
        catch_spill_failure(|| {
            let (mut is_written, mut has_outside) = (Column::<u8>::new(self.budget.large_room()), false);
            is_written.reset(self.pages.record.heads as usize, 0);
            let mut add_node = |out: &mut GraphWriter, feature: &Feature| {
                if std::mem::replace(is_written.get_mut(feature.number().0 as usize), 1) == 0 {
                    out.node(Some(feature.id()), feature.kind());
                }
            };
            for feature in self.features() {
                feature.iter().filter(|own| own.head.parent_distance == 0).for_each(|own| add_node(&mut out, own));
                feature?;
            }
            let report = self.graph(|link| {
                [Some(&link.a), link.b.as_ref()].into_iter().flatten().for_each(|own| add_node(&mut out, own));
                if link.b.is_none() && !std::mem::replace(&mut has_outside, true) {
                    out.node(None, "outside");
                }
                out.edge(link.a.id(), link.b.as_ref().map(Feature::id), &link.kind.to_string(), link.shared)
            })?;
            out.finish().map(|()| report)
        })
    }
}
