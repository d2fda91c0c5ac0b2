//! `topostore set`

use serde::Serialize;
use serde_json::value::RawValue;
use topostore::Attributes;

use crate::selection::SelectionArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::text::counted;

/// Set or remove attributes of features; all or nothing
///
/// For example: `topostore set city.topo house-1 storeys=3 owner=Ada --unset draft`. A value is JSON if it
/// reads as JSON, and otherwise text: 3 is a number, '"3"' and 03 are text. Other attributes stay. A filter picks each
/// feature or part by its own geometry and attributes.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: SelectionArgs,
    /// The ids of features or parts, and what to set
    #[arg(value_name = "ID|KEY=VALUE", allow_negative_numbers = true)]
    words: Vec<String>,
    /// An id, which may have = in it
    #[arg(long = "id", value_name = "ID")]
    ids: Vec<String>,
    /// Every feature and part of the layer
    #[arg(long)]
    all: bool,
    /// An attribute to remove
    #[arg(long, value_name = "KEY")]
    unset: Vec<String>,
}

/// Serializes as a map, in the order given.
struct Changes<'a>(Vec<(&'a str, &'a str)>);

impl Serialize for Changes<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;
        let mut map = serializer.serialize_map(None)?;
        for (key, text) in &self.0 {
            match serde_json::from_str::<&RawValue>(text) {
                Ok(json) => map.serialize_entry(key, json)?,
                Err(_) => map.serialize_entry(key, text)?,
            }
        }
        map.end()
    }
}

#[derive(Serialize)]
struct Changed<'a> {
    layer: &'a str,
    objects: u64,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let changes = Changes(args.words.iter().filter_map(|word| word.split_once('=')).collect());
    let ids = Vec::from_iter(args.words.iter().filter(|word| !word.contains('=')).chain(&args.ids).cloned());
    if changes.0.is_empty() && args.unset.is_empty() || changes.0.iter().any(|(key, _)| key.is_empty()) {
        return Err(Failure::Usage("say what to change: KEY=VALUE, or --unset KEY".into()));
    } else if let Some((key, _)) = changes.0.iter().find(|(key, _)| args.unset.iter().any(|removed| removed == key)) {
        return Err(Failure::Usage(format!("{key:?} is both set and unset")));
    } else if ids.is_empty() && !args.selection.filter.is_given() && !args.all {
        return Err(Failure::Usage("say which features to change: ids, --where, --bbox, --polygon or --all".into()));
    }
    let changes = Attributes::new(&changes)?;
    let removed = Vec::from_iter(args.unset.iter().map(String::as_str));
    let source = args.selection.open(session)?;
    let mut change = source.store.write()?;
    let name = source.only_layer()?.name();
    let mut objects = 0;
    // Read as the writer, so that nobody changes it in between.
    args.selection.each(&source.store.read()?.layer(name)?, &ids, session, |feature| {
        objects += 1;
        change.update_feature_attributes(name, feature.id(), &changes, &removed)
    })?;
    change.commit()?;
    session.print(&Changed { layer: name, objects }, |_| {
        format!("Changed {} of layer {name:?}", counted(objects, "object"))
    })?;
    Ok(Answer::Yes)
}
