//! Writing the graph between features.

use std::io::Write;
use std::path::Path;

use crate::analysis::adjacency::GraphReport;
use crate::analysis::route::Router;
use crate::error::{Error, Result};
use crate::formats::{GraphWriter, IndoorWriter, Out, Output};
use crate::io::export::indoorgml;
use crate::model::OUTSIDE;
use crate::spill::{Column, catch_spill_failure, write_whole};
use crate::topology::{Feature, Layer};

impl Layer {
    /// Writes its [`graph`](Self::graph) as `.csv`, with the columns `a,b,kind`, as `.graphml`, or for rooms
    /// as IndoorGML (`.gml`). The outside has the id `outside`. The file appears only when it is complete.
    pub fn export_graph(&self, path: impl AsRef<Path>) -> Result<GraphReport> {
        let path = path.as_ref();
        if path.extension().is_some_and(|own| ["gml", "indoorgml"].iter().any(|name| own.eq_ignore_ascii_case(name))) {
            return write_whole(path, |file| {
                catch_spill_failure(|| indoorgml::export(self, IndoorWriter::new(Output::new(path, file))))
            });
        }
        let is_graphml = GraphWriter::is_graphml(path).ok_or_else(|| {
            Error::argument(format!("{}: a graph is written as .csv, .graphml or .gml", path.display()))
        })?;
        write_whole(path, |file| self.write_graph(GraphWriter::new(Output::new(path, file), is_graphml)))
    }

    /// Writes the same as CSV, to anything.
    pub fn export_graph_to(&self, mut writer: impl Write) -> Result<GraphReport> {
        self.write_graph(GraphWriter::new(Output::new(Path::new("output"), &mut writer), false))
    }

    fn write_graph(&self, mut out: GraphWriter) -> Result<GraphReport> {
        catch_spill_failure(|| {
            let (mut is_written, mut has_outside) = (Column::<u8>::new(self.budget.per_large_column()), false);
            is_written.reset(self.pages.record.heads as usize, 0);
            let namesake = self.name_for_feature_called_outside()?;
            let name =
                |feature: &Feature| namesake.clone().filter(|_| feature.id() == OUTSIDE).unwrap_or(feature.id().into());
            let mut add_node = |out: &mut GraphWriter, feature: &Feature| {
                if std::mem::replace(is_written.get_mut(feature.number().0 as usize), 1) == 0 {
                    out.node(Some(&name(feature)), feature.kind());
                }
            };
            for feature in self.features() {
                let is_node =
                    |own: &&Feature| if self.has_room_links() { own.is_room() } else { own.head.parent_distance == 0 };
                feature.iter().filter(is_node).for_each(|own| add_node(&mut out, own));
                feature?;
            }
            let mut report = self.graph(|link| {
                [Some(&link.a), link.b.as_ref()].into_iter().flatten().for_each(|own| add_node(&mut out, own));
                if link.b.is_none() && !std::mem::replace(&mut has_outside, true) {
                    out.node(None, "outside");
                }
                out.edge(&name(&link.a), link.b.as_ref().map(name).as_deref(), &link.kind.to_string(), link.shared)
            })?;
            let renamed =
                |name| format!("the feature {OUTSIDE:?} is written as {name:?}, since its id stands for the exterior");
            report.warnings.extend(namesake.map(renamed));
            out.finish().map(|()| report)
        })
    }

    /// A free id, if a feature has that of the exterior.
    fn name_for_feature_called_outside(&self) -> Result<Option<String>> {
        let mut name = OUTSIDE.to_owned();
        for number in 2.. {
            if self.find_feature(&name)?.is_none() {
                break;
            }
            name = format!("{OUTSIDE}~{number}");
        }
        Ok((name != OUTSIDE).then_some(name))
    }
}

impl Router<'_> {
    /// Writes its [`walkways`](Self::walkways) as `.csv`.
    pub fn export_walkways(&mut self, path: impl AsRef<Path>) -> Result<GraphReport> {
        let path = path.as_ref();
        if GraphWriter::is_graphml(path) != Some(false) {
            return Err(Error::argument(format!("{}: the graph of walks is written as .csv", path.display())));
        }
        write_whole(path, |file| self.write_walkways(Output::new(path, file)))
    }

    /// The same, to anything.
    pub fn export_walkways_to(&mut self, mut writer: impl Write) -> Result<GraphReport> {
        self.write_walkways(Output::new(Path::new("output"), &mut writer))
    }

    fn write_walkways(&mut self, mut out: Output) -> Result<GraphReport> {
        let mut count = 0;
        out.put(b"a,b,kind,length\n");
        self.walkways(|way| {
            count += 1;
            out.put(format!("{way}\n").as_bytes());
            out.check()
        })?;
        out.finish().map(|()| GraphReport { links: count, ..GraphReport::default() })
    }
}
