//! `topostore relate`

use serde::Serialize;
use topostore::{Matrix, Predicate};

use crate::operand::Operand;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::source::{ReadArgs, Source};

/// Print how two geometries relate, as the nine characters of their DE-9IM matrix
///
/// A and B are WKT, hexadecimal WKB, or files of one geometry. With three arguments they are a store
/// or a file, and the ids of two of its features. The answer is exact for the digits as written.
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
        return Ok(Source::open(source.as_ref(), args.layer.as_deref(), &args.read, session)?
            .only_layer()?
            .relate(a, b)?);
    }
    let [a, b] = [0, 1].map(|index| Operand::read(&args.operands[index], args.layer.as_deref(), &args.read, session));
    let (a, b) = (a?, b?);
    if let (Operand::File(a), Operand::File(b)) = (&a, &b) {
        a.only_layer()?.check_same_system(b.only_layer()?)?;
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
