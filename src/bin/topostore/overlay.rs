//! `topostore overlay`

use std::path::{Path, PathBuf};

use topostore::Operation;

use crate::destination::{OutLayerArgs, output_path};
use crate::operand::Operand;
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};

/// Intersect, unite or subtract two 2D geometries or layers
///
/// Two geometries give one. Layers give a feature for each pair that intersects, with the attributes
/// of both, and for what is left of each feature, as the operation has it. The result is valid as it
/// is written. If B is in another reference system than A, it is reprojected.
#[derive(clap::Args)]
pub struct Args {
    /// intersection, union, difference or symdifference
    #[arg(value_name = "OP")]
    operation: Operation,
    /// WKT, hexadecimal WKB, a file or a store
    a: String,
    /// The same
    b: String,
    /// A file or a store [default: WKT on standard output]
    #[arg(value_parser = output_path())]
    out: Option<PathBuf>,
    /// The layer of A
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The layer of B
    #[arg(long, value_name = "NAME")]
    other_layer: Option<String>,
    #[command(flatten)]
    out_layer: OutLayerArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let inputs = [&args.a, &args.b].map(Path::new);
    args.read.coordinates.check_inputs(inputs)?;
    let open = |argument: &String, layer: &Option<String>| {
        Operand::read(argument, layer.as_deref(), &args.read, session)?.into_source(session)
    };
    let a = open(&args.a, &args.layer)?;
    let (b, warnings) = open(&args.b, &args.other_layer)?.in_system_of(a.only_layer()?, session)?;
    let (a, b) = (a.only_layer()?, b.only_layer()?);
    let out = args.out.as_deref().unwrap_or(Path::new("-"));
    args.out_layer.open(out, "overlay", &inputs, &args.read, session)?.deliver(session, |store, options| {
        let mut report = store.overlay(args.operation, a, b, options)?;
        report.warnings.splice(0..0, warnings);
        Ok(report)
    })?;
    Ok(Answer::Yes)
}
