//! `topostore info`

use serde::Serialize;
use topostore::{AttributeUse, Contents, Layer, LayerInfo};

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
    layers: Vec<Described>,
}

#[derive(Serialize)]
struct Described {
    #[serde(flatten)]
    layer: LayerInfo,
    #[serde(flatten)]
    contents: Contents,
}

/// A longer list is for `--json`.
const MOST_SHOWN: usize = 100;

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let described = |layer: &Layer| Ok(Described { layer: layer.info(), contents: layer.contents()? });
    let info = Info { layers: source.layers.iter().map(described).collect::<topostore::Result<_>>()? };
    session.print(&info, |info| match info.layers.as_slice() {
        [] => "The store has no layers.".into(),
        layers => layers.iter().map(describe).collect::<Vec<_>>().join("\n\n"),
    })?;
    Ok(Answer::Yes)
}

fn listed(items: impl ExactSizeIterator<Item = String>, separator: &str) -> Option<String> {
    let more = (items.len() > MOST_SHOWN).then(|| format!("and {} more", grouped((items.len() - MOST_SHOWN) as u64)));
    Some(Vec::from_iter(items.take(MOST_SHOWN).chain(more)).join(separator)).filter(|list| !list.is_empty())
}

fn describe(Described { layer, contents }: &Described) -> String {
    let with_count = |(name, count): (&String, &u64)| format!("{name} ({})", grouped(*count));
    let attribute = |(name, found): (&String, &AttributeUse)| match found.count {
        0 => format!("{name}: always null"),
        count => format!("{name}: {} ({})", Vec::from_iter(found.types.iter().copied()).join(" or "), grouped(count)),
    };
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
        ("types", listed(contents.types.iter().map(with_count), ", ")),
        ("levels of detail", listed(contents.lods.iter().map(with_count), ", ")),
        ("attributes", listed(contents.attributes.iter().map(attribute), &format!("\n{:20}", ""))),
    ];
    let rows = rows.into_iter().filter_map(|(name, value)| Some(format!("\n  {name:<17} {}", value?)));
    format!("Layer {:?}{}", layer.name, rows.collect::<String>())
}
