//! From the links between features to CSV, GraphML and IndoorGML, and from the graph of walks to CSV.

use std::io::Write;
use std::path::Path;

use super::{indoorgml, unnamed_output};
use crate::analysis::adjacency::GraphReport;
use crate::analysis::route::Router;
use crate::error::{Error, Result};
use crate::formats::{GraphWriter, IndoorWriter, Out, Output};
use crate::model::OUTSIDE;
use crate::spill::{Column, write_whole};
use crate::topology::{Feature, Layer};

pub(crate) fn to_file(layer: &Layer, path: &Path) -> Result<GraphReport> {
    let has_extension = |name: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(name));
    if has_extension("gml") || has_extension("indoorgml") {
        return write_whole(path, |file| {
            layer.budget.run(|| indoorgml::export(layer, IndoorWriter::new(Output::new(path, file))))
        });
    }
    let unknown = || Error::argument(format!("{}: a graph is written as .csv, .graphml or .gml", path.display()));
    let is_graphml = GraphWriter::is_graphml(path).ok_or_else(unknown)?;
    write_whole(path, |file| {
        layer.budget.run(|| write_links(layer, GraphWriter::new(Output::new(path, file), is_graphml)))
    })
}

pub(crate) fn to_writer(layer: &Layer, writer: &mut dyn Write) -> Result<GraphReport> {
    layer.budget.run(|| write_links(layer, GraphWriter::new(unnamed_output(writer), false)))
}

fn write_links(layer: &Layer, mut out: GraphWriter) -> Result<GraphReport> {
    let mut nodes = Nodes::new(layer)?;
    // A feature without links is a node too.
    for feature in layer.features() {
        let feature = feature?;
        let is_node = if layer.has_room_links() { feature.is_room() } else { feature.head.parent_distance == 0 };
        if is_node {
            nodes.add(Some(&feature), &mut out);
        }
    }
    let mut report = layer.graph(|link| {
        nodes.add(Some(&link.a), &mut out);
        nodes.add(link.b.as_ref(), &mut out);
        out.edge(nodes.name(&link.a), link.b.as_ref().map(|b| nodes.name(b)), &link.kind.to_string(), link.shared)
    })?;
    if let Some(name) = nodes.substitute {
        let warning = format!("the feature {OUTSIDE:?} is written as {name:?}, since its id stands for the exterior");
        report.warnings.push(warning);
    }
    out.finish().map(|()| report)
}

/// Writes each node once.
struct Nodes {
    /// By the number of a feature.
    is_written: Column<u8>,
    has_outside: bool,
    /// A free id for the feature whose id is that of the exterior, if there is such a feature.
    substitute: Option<String>,
}

impl Nodes {
    fn new(layer: &Layer) -> Result<Self> {
        let mut is_written = Column::new(layer.budget.per_large_column());
        is_written.reset(layer.head_count() as usize, 0);
        let mut free = OUTSIDE.to_owned();
        for number in 2.. {
            if layer.find_feature(&free)?.is_none() {
                break;
            }
            free = format!("{OUTSIDE}~{number}");
        }
        Ok(Self { is_written, has_outside: false, substitute: (free != OUTSIDE).then_some(free) })
    }

    fn name<'a>(&'a self, feature: &'a Feature) -> &'a str {
        self.substitute.as_deref().filter(|_| feature.id() == OUTSIDE).unwrap_or(feature.id())
    }

    /// `None` is the exterior.
    fn add(&mut self, feature: Option<&Feature>, out: &mut GraphWriter) {
        if let Some(feature) = feature {
            if std::mem::replace(self.is_written.get_mut(feature.number().0 as usize), 1) == 0 {
                out.node(Some(self.name(feature)), feature.kind());
            }
        } else if !std::mem::replace(&mut self.has_outside, true) {
            out.node(None, "outside");
        }
    }
}

pub(crate) fn walkways_to_file(router: &mut Router, path: &Path) -> Result<GraphReport> {
    if GraphWriter::is_graphml(path) != Some(false) {
        return Err(Error::argument(format!("{}: the graph of walks is written as .csv", path.display())));
    }
    write_whole(path, |file| write_walkways(router, Output::new(path, file)))
}

pub(crate) fn walkways_to_writer(router: &mut Router, writer: &mut dyn Write) -> Result<GraphReport> {
    write_walkways(router, unnamed_output(writer))
}

fn write_walkways(router: &mut Router, mut out: Output) -> Result<GraphReport> {
    let mut links = 0;
    out.put(b"a,b,kind,length\n");
    router.walkways(|way| {
        links += 1;
        out.put(format!("{way}\n").as_bytes());
        out.check()
    })?;
    out.finish().map(|()| GraphReport { links, ..GraphReport::default() })
}
