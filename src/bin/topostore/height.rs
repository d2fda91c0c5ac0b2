//! `topostore height`

use serde::Serialize;
use serde_json::json;
use topostore::{Height, TerrainPart};

use crate::position::PositionArgs;
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::source::SourceArgs;

/// Give the height of a terrain or a 3D model at a place
///
/// Lists each face that looks upwards there, highest first: a deck, the ground or a roof, the floor of a
/// tunnel. Exit status 1 if there is none.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    at: PositionArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Level {
    z: f64,
    part: Option<TerrainPart>,
    feature: Option<String>,
}

fn level(Height { z, face, .. }: Height) -> topostore::Result<Level> {
    Ok(match face.terrain_part()? {
        Some((part, feature)) => Level { z, part: Some(part), feature },
        None => {
            Level { z, part: None, feature: face.cell()?.geometry()?.map(|geometry| geometry.feature().id().into()) }
        }
    })
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let source = args.source.open(&args.read, session)?;
    let levels: Vec<_> =
        source.terrain()?.heights_at(args.at.x, args.at.y)?.into_iter().map(level).collect::<Result<_, _>>()?;
    session.print(&json!({"levels": levels}), |_| {
        let line = |Level { z, part, feature }: &Level| {
            let words = [Some(z.to_string()), part.map(|part| part.to_string()), feature.clone()];
            Vec::from_iter(words.into_iter().flatten()).join("  ")
        };
        if levels.is_empty() {
            "No face looks upwards there.".into()
        } else {
            Vec::from_iter(levels.iter().map(line)).join("\n")
        }
    })?;
    Ok(if levels.is_empty() { Answer::No } else { Answer::Yes })
}
