//! `topostore delete`

use serde::Serialize;
use topostore::ErrorKind;

use crate::selection::SelectionArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::text::counted;

/// Delete features with their parts, or a whole layer; all or nothing
///
/// With --layer and nothing else, the layer is deleted. The members of a deleted group stay. `compact`
/// gives the space back. A filter picks each feature or part by its own geometry and attributes.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: SelectionArgs,
    /// The ids of features or parts
    #[arg(value_name = "ID", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// The same, as `export` spells it
    #[arg(long = "id", value_name = "ID", hide = true)]
    more_ids: Vec<String>,
}

#[derive(Serialize)]
struct Deleted<'a> {
    layer: &'a str,
    layer_deleted: bool,
    /// Features and their parts.
    objects: u64,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let ids = [&args.ids[..], &args.more_ids].concat();
    let layer_deleted = ids.is_empty() && !args.selection.filter.is_given();
    if layer_deleted && args.selection.layer.is_none() {
        return Err(Failure::Usage(
            "say what to delete: ids, --where, --bbox or --polygon, or a whole layer with --layer".into(),
        ));
    }
    let source = args.selection.open(session)?;
    let mut change = source.store.write()?;
    let name = source.only_layer()?.name();
    // Read as the writer, so that nobody changes it in between.
    let layer = source.store.read()?.layer(name)?;
    let mut objects = 0;
    if layer_deleted {
        objects = layer.info().counts.objects;
        change.delete_layer(name)?;
    } else {
        args.selection.each(&layer, &ids, session, |feature| match change.delete(name, feature.id()) {
            // It has gone with its parent.
            Err(error) if matches!(error.kind(), ErrorKind::NoSuchFeature { .. }) => Ok(()),
            deleted => deleted.map(|count| objects += count),
        })?;
    }
    change.commit()?;
    session.print(&Deleted { layer: name, layer_deleted, objects }, |_| match layer_deleted {
        true => format!("Deleted layer {name:?}, with {}", counted(objects, "object")),
        false => format!("Deleted {} from layer {name:?}", counted(objects, "object")),
    })?;
    Ok(Answer::Yes)
}
