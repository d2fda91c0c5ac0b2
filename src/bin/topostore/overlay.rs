//! `topostore overlay`

use std::path::PathBuf;

use topostore::Operation;

use crate::destination::{deliver, refuse_overwriting};
use crate::operand::Operand;
use crate::session::{Answer, Outcome, Session};
use crate::source::ReadArgs;

/// Intersect, unite or subtract two 2D geometries or layers
///
/// Two geometries give one. Layers give a feature for each pair that intersects, with the attributes
/// of both, and for what is left of each feature, as the operation has it. The result is valid as it
/// is written.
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
    out: Option<PathBuf>,
    /// The layer of A
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The layer of B
    #[arg(long, value_name = "NAME")]
    other_layer: Option<String>,
    /// The new layer, if OUT is a store
    #[arg(long, value_name = "NAME", default_value = "overlay")]
    out_layer: String,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let open = |argument: &String, layer: &Option<String>| {
        args.out.iter().try_for_each(|out| refuse_overwriting(out, argument.as_ref()))?;
        Operand::read(argument, layer.as_deref(), &args.read, session)?.into_source(session)
    };
    let (a, b) = (open(&args.a, &args.layer)?, open(&args.b, &args.other_layer)?);
    let (a, b) = (a.only_layer()?, b.only_layer()?);
    deliver(args.out.as_deref(), &args.out_layer, session, |store, options| {
        store.overlay(args.operation, a, b, options)
    })?;
    Ok(Answer::Yes)
}
