//! `topostore info`

use serde::Serialize;
use topostore::{Layer, LayerInfo};

use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;
use crate::text::{counted, elements, grouped, unmatched_edges};

/// Show what a store or a file holds
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Info {
    layers: Vec<LayerInfo>,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let info = Info { layers: args.source.open(&args.read, session)?.layers.iter().map(Layer::info).collect() };
    session.print(&info, |info| match info.layers.as_slice() {
        [] => "The store has no layers.".into(),
        layers => layers.iter().map(describe).collect::<Vec<_>>().join("\n\n"),
    })?;
    Ok(Answer::Yes)
}

fn describe(layer: &LayerInfo) -> String {
    let counts = &layer.counts;
    let rows = [
        (
            "features",
            Some(format!("{} ({} with their parts)", grouped(counts.features), counted(counts.objects, "object"))),
        ),
        ("topology", Some(elements(counts))),
        ("unmatched edges", unmatched_edges(counts)),
        ("templates", (counts.templates > 0).then(|| grouped(counts.templates))),
        ("reference system", Some(layer.crs.clone().unwrap_or("not given".into()))),
        ("bounds", layer.bbox.map(|bounds| format!("{} to {}", bounds.min, bounds.max))),
    ];
    let rows = rows.into_iter().filter_map(|(name, value)| Some(format!("\n  {name:<17} {}", value?)));
    format!("Layer {:?}{}", layer.name, rows.collect::<String>())
}
