//! `topostore ray`

use serde::Serialize;
use serde_json::json;
use topostore::{Hit, Point, Ray};

use crate::position::parse_point;
use crate::reading::ReadArgs;
use crate::session::{Answer, Outcome, Session};
use crate::solids::SolidArgs;
use crate::source::SourceArgs;

/// Find the first face between two points
///
/// No ray slips between two faces, and a face that the first point lies on does not count. Exit status 1 if the way is
/// free.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
    /// Where it starts
    #[arg(value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = parse_point)]
    from: Point,
    /// Where it ends
    #[arg(value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = parse_point)]
    to: Point,
    #[command(flatten)]
    solids: SolidArgs,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Serialize)]
struct Found {
    id: String,
    /// The feature itself, or the part of it that has the face.
    part: String,
    face: u32,
    semantics: Option<String>,
    point: [f64; 3],
    distance: f64,
}

fn describe(hit: Hit) -> topostore::Result<Found> {
    let face = hit.face()?;
    Ok(Found {
        id: hit.feature()?.id().into(),
        part: hit.geometry()?.feature().id().into(),
        face: face.index()?,
        semantics: face.semantics()?.get("type").ok().flatten(),
        point: hit.point,
        distance: hit.distance,
    })
}

pub fn run(args: &Args, session: &Session) -> Outcome {
    let ray = Ray::between(args.from, args.to)?;
    let source = args.source.open(&args.read, session)?;
    let caster = args.solids.view(source.only_layer()?, None, session).raycaster()?;
    let hit = caster.first_hit(&ray)?.map(describe).transpose()?;
    session.print(&json!({"hit": hit}), |_| match &hit {
        None => "The way is free.".into(),
        Some(Found { id, part, face, semantics, point: [x, y, z], distance }) => {
            let part = if part == id { String::new() } else { format!(" of part {part}") };
            let kind = semantics.as_ref().map(|kind| format!(" ({kind})")).unwrap_or_default();
            format!("{id}, face {face}{kind}{part}, at {x},{y},{z} after {distance:.3} m")
        }
    })?;
    Ok(if hit.is_some() { Answer::Yes } else { Answer::No })
}
