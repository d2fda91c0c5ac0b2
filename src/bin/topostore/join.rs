//! `topostore join`

use std::path::PathBuf;

use topostore::{ErrorKind, JoinOptions, Layer, Predicate, Store};

use crate::reading::ReadArgs;
use crate::session::{Failure, Outcome, Session};
use crate::solids::{SolidArgs, answer_unless_undecided, warn_of_left_out};
use crate::source::{Source, SourceArgs};
use crate::table::Table;

const PAIRS: Table = Table { header: "a,b,matrix", member: "pairs" };

/// List every pair of features that intersect, as CSV: a,b,matrix
///
/// Within one layer each pair is listed once. The first such join of a 2D layer in a store keeps the
/// layer's decomposition there; later ones only read it. In 3D, a feature is the solids of it and
/// its parts, or else the surfaces; invalid ones are left out and named.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A second store or file, whose features are the b of each pair; it is reprojected if need be
    other: Option<PathBuf>,
    /// The layer of OTHER, or a second layer of SOURCE
    #[arg(long, value_name = "NAME")]
    other_layer: Option<String>,
    /// Only pairs of which this holds: equals, touches, crosses, within, contains, overlaps, covers, covered_by, or a pattern
    #[arg(long, alias = "pattern", value_name = "P")]
    predicate: Option<Predicate>,
    /// Leave out features with an invalid polygon, rather than stop at them
    #[arg(long, alias = "skip-bad")]
    skip_invalid: bool,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// A store that cannot be written to now is joined all the same.
fn keep_decomposition(source: &mut Source) -> Result<(), Failure> {
    let name = source.only_layer()?.name().to_string();
    source.layers.clear();
    match source.store.decompose(&name) {
        Err(error) if !matches!(error.kind(), ErrorKind::Busy { .. } | ErrorKind::Io { .. }) => {
            return Err(error.into());
        }
        _ => source.layers.push(source.store.read()?.layer(&name)?),
    }
    Ok(())
}

/// Such a layer in degrees would be torn apart on a local map, so the other one is reprojected.
fn spans_a_continent(layer: &Layer) -> bool {
    let Some([[west, south, _], [east, north, _]]) =
        layer.info().bbox.map(|bounds| [bounds.min.to_f64(), bounds.max.to_f64()])
    else {
        return false;
    };
    -361.0 <= west && east <= 361.0 && -91.0 <= south && north <= 91.0 && east - west > 30.0
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let mut source = args.source.open_beside(args.other.as_deref(), &args.read, session)?;
    let other_path = args.other.as_ref().or(args.other_layer.as_ref().map(|_| &args.source.path));
    let open = |path: &PathBuf| Source::open(path, args.other_layer.as_deref(), &args.read, session);
    let (other, warnings) = match other_path.map(open).transpose()? {
        Some(other) if spans_a_continent(other.only_layer()?) => {
            let warnings;
            (source, warnings) = source.in_system_of(other.only_layer()?, session)?;
            (Some(other), warnings)
        }
        Some(other) => {
            other.in_system_of(source.only_layer()?, session).map(|(other, warnings)| (Some(other), warnings))?
        }
        None => (None, Vec::new()),
    };
    if other.is_none() && Store::is_store(&source.path) && source.only_layer()?.info().counts.geometries_3d == 0 {
        keep_decomposition(&mut source)?;
    }
    let options =
        args.predicate.into_iter().fold(JoinOptions::default().skip_invalid(args.skip_invalid), JoinOptions::predicate);
    let ours = args.solids.view(source.only_layer()?, None, session);
    let theirs =
        other.as_ref().map(Source::only_layer).transpose()?.map(|layer| args.solids.view(layer, None, session));
    let report = PAIRS.write(session.streaming_output(), session.json, |print| {
        let mut report = match &theirs {
            Some(theirs) => ours.join(theirs, &options, print),
            None => ours.self_join(&options, print),
        }?;
        report.warnings.splice(0..0, warnings);
        Ok(report)
    })?;
    warn_of_left_out(&report.left_out, &report.warnings, session);
    answer_unless_undecided(report.undecided)
}
