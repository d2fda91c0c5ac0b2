//! `topostore measure`

use std::path::PathBuf;

use serde::Serialize;
use topostore::{Feature, Layer, MeasuredFace, Measures, Store, ValidateOptions};

use crate::destination::output_path;
use crate::reading::ReadArgs;
use crate::session::{Answer, Failure, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::{Source, SourceArgs};
use crate::table::{Table, TableFile};
use crate::text::{counted, grouped};

const FEATURES: Table = Table { header: "id,volume,area,footprint_area,height,length,flaw", member: "features" };
const FACES: Table = Table { header: "id,face,semantics,area,slope,azimuth,part,geometry", member: "faces" };

/// Give the volume, area, footprint, height and length of each feature as CSV, in metres
///
/// A building is measured with its parts. An invalid solid gets a figure where one makes sense, and the column `flaw`
/// says what is wrong with it.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// A .csv file for the table [default: standard output]
    #[arg(value_parser = output_path())]
    out: Option<PathBuf>,
    /// Only this feature; repeat it for more
    #[arg(long)]
    id: Vec<String>,
    /// A row for each face: its area, its slope (0 is flat, 90 upright) and its azimuth (0 is north, 90 east)
    #[arg(long)]
    faces: bool,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Default, Serialize)]
struct Totals {
    measured: u64,
    flawed: u64,
    unchecked: u64,
}

type Print<'a, T> = &'a mut dyn FnMut(T) -> Result<(), Failure>;

fn measure_features(layer: &Layer, chosen: &[Feature], print: Print<Measures>) -> Result<Totals, Failure> {
    if !chosen.is_empty() {
        let all = chosen.iter().map(Feature::measures).collect::<Result<Vec<_>, _>>()?;
        let flawed = all.iter().filter(|measures| measures.flaw.is_some()).count() as u64;
        return all.into_iter().try_for_each(print).map(|()| Totals {
            measured: chosen.len() as u64,
            flawed,
            unchecked: 0,
        });
    }
    let report = layer.measure(print)?;
    Ok(Totals { measured: report.features, flawed: report.flawed, unchecked: report.unchecked })
}

fn measure_faces<'a>(
    layer: &'a Layer,
    chosen: &[Feature<'a>],
    print: Print<MeasuredFace<'a>>,
) -> Result<Totals, Failure> {
    let mut measured = 0;
    let mut measure = |feature: &Feature<'a>| {
        feature.measure_faces(|face| {
            measured += 1;
            print(face)
        })
    };
    chosen.iter().try_for_each(&mut measure)?;
    for feature in layer.features().take_while(|_| chosen.is_empty()) {
        let feature = feature?;
        (feature.whole()? == feature).then(|| measure(&feature)).transpose()?;
    }
    Ok(Totals { measured, ..Totals::default() })
}

/// A file has no verdicts to mark its flaws by, until its temporary store has them.
fn with_verdicts(source: &Source) -> Result<Layer, Failure> {
    let layer = source.only_layer()?;
    source.store.validate(layer, &ValidateOptions::default(), |_| Ok::<_, Failure>(()))?;
    Ok(source.store.read()?.layer(layer.name())?)
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let target = TableFile::check(args.out.as_deref(), &args.source.path, &args.read)?;
    let source = args.source.open(&args.read, session)?;
    let needs_verdicts = !args.faces && args.id.is_empty() && !Store::is_store(&source.path);
    let layer = if needs_verdicts { with_verdicts(&source)? } else { source.only_layer()?.clone() };
    let layer = args.solids.view(&layer, None, session);
    let chosen = args.id.iter().map(|id| layer.feature(id)).collect::<Result<Vec<_>, _>>()?;
    let totals = match args.faces {
        true => target.write(FACES, session, |print| measure_faces(&layer, &chosen, print)),
        false => target.write(FEATURES, session, |print| measure_features(&layer, &chosen, print)),
    }?;
    let flawed = format!("features with a flaw, whose figures may be off: {}", grouped(totals.flawed));
    let unchecked = format!(
        "features that have not been validated, so that a flaw may be unmarked: {}; `validate` the store first",
        grouped(totals.unchecked)
    );
    session.warn(&Vec::from_iter(
        [(totals.flawed > 0).then_some(flawed), (totals.unchecked > 0).then_some(unchecked)].into_iter().flatten(),
    ));
    if let Some(path) = target.0 {
        let noun = if args.faces { "face" } else { "feature" };
        session.print(&totals, |totals| format!("Wrote {} to {}", counted(totals.measured, noun), path.display()))?;
    }
    Ok(Answer::Yes)
}
