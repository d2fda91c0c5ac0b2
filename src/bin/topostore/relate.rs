//! `topostore relate`

use std::path::Path;

use serde::Serialize;
use topostore::{Matrix, Predicate};

use crate::operand::{Operand, only_feature};
use crate::reading::ReadArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::Source;

/// Print how two geometries relate, as the nine characters of their DE-9IM matrix
///
/// A and B are WKT, hexadecimal WKB, or files of one geometry. With three arguments they are a store
/// or a file, and the ids of two of its features. The answer is exact for the digits as written.
/// Solids and surfaces in 3D are related in space, with dimensions up to 3.
#[derive(clap::Args)]
#[command(override_usage = "topostore relate [OPTIONS] A B\n       topostore relate [OPTIONS] SOURCE ID ID")]
pub struct Args {
    #[arg(num_args = 2..=3, required = true, hide = true, allow_negative_numbers = true)]
    operands: Vec<String>,
    /// A pattern such as T*F**F***, or a name such as within: exit with 0 if it holds, and 1 if not
    #[arg(long, alias = "predicate", value_name = "P")]
    pattern: Option<Predicate>,
    /// The layer of a store
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Relation {
    matrix: Matrix,
    predicates: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    matches: Option<bool>,
}

fn matrix(args: &Args, session: &Session) -> Result<Matrix, Failure> {
    if let [source, a, b] = &args.operands[..] {
        args.read.coordinates.check_inputs([Path::new(source)])?;
        let source = Source::open(source.as_ref(), args.layer.as_deref(), &args.read, session)?;
        return Ok(args.solids.view(source.only_layer()?, None, session).relate(a, b)?);
    }
    args.read.coordinates.check_inputs(args.operands.iter().map(Path::new))?;
    let [a, b] = [0, 1].map(|index| Operand::read(&args.operands[index], args.layer.as_deref(), &args.read, session));
    let (a, b) = match (a?, b?) {
        (Operand::File(a), Operand::File(b)) => {
            let (b, warnings) = b.in_system_of(a.only_layer()?, session)?;
            session.warn(&warnings);
            (Operand::File(a), Operand::File(b))
        }
        operands => operands,
    };
    if let (Operand::File(a), Operand::File(b)) = (&a, &b) {
        let [first, second] = [a.only_layer()?, b.only_layer()?].map(|layer| args.solids.view(layer, None, session));
        session.warn(first.doubt_about_system_of(&second).as_slice());
        if [&first, &second].iter().any(|layer| layer.info().counts.geometries_3d > 0) {
            return Ok(only_feature(&first, &a.path)?.relate_in_space(&only_feature(&second, &b.path)?)?);
        }
    }
    let (matrix, warnings) = a.into_geometry()?.relate_rounding(&b.into_geometry()?)?;
    session.accept_rounding(&warnings).map(|()| matrix)
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let matrix = matrix(args, session)?;
    let predicates =
        Predicate::NAMED.iter().filter(|(predicate, _)| matrix.is(*predicate)).map(|(_, name)| *name).collect();
    let relation = Relation { matrix, predicates, matches: args.pattern.map(|pattern| matrix.is(pattern)) };
    session.print(&relation, |relation| relation.matrix.to_string())?;
    Ok(if relation.matches == Some(false) { Answer::No } else { Answer::Yes })
}
