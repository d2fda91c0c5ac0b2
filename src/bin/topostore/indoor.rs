//! What the commands on rooms have in common.

use topostore::{Layer, RoomOptions, RouteOptions, Store};

use crate::session::{Failure, Session};
use crate::source::Source;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Which ways are taken")]
pub struct WayArgs {
    /// No stairs and no steps; ramps and lifts are taken
    #[arg(long)]
    step_free: bool,
    /// No lifts, as in a fire
    #[arg(long)]
    no_lifts: bool,
    /// No door or opening that is narrower
    #[arg(long, value_name = "WIDTH", value_parser = parse_length)]
    min_width: Option<f64>,
    /// Not through this room or door, by id or name; repeat it for more
    #[arg(long, value_name = "ID")]
    avoid: Vec<String>,
    /// A route may leave by one exit and enter by another
    #[arg(long, alias = "outside")]
    via_outside: bool,
    /// Walls and floors can be passed, as they can in a model without any door
    #[arg(long)]
    through_walls: bool,
    /// Doors to the outside above this height, as to a balcony, are no exits
    #[arg(long, value_name = "Z", allow_negative_numbers = true)]
    highest_exit: Option<f64>,
}

pub fn parse_length(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|length| *length >= 0.0).ok_or("give a number from 0".into())
}

impl WayArgs {
    pub fn options(&self) -> RouteOptions {
        let options =
            RouteOptions::default().step_free(self.step_free).no_lifts(self.no_lifts).via_outside(self.via_outside);
        let options = self.avoid.iter().fold(options.through_walls(self.through_walls), RouteOptions::avoid);
        let options = self.min_width.into_iter().fold(options, RouteOptions::min_width);
        self.highest_exit.into_iter().fold(options, RouteOptions::highest_exit)
    }
}

/// Shows `work` the layer with its rooms linked. A store in which they are not stays as it is.
pub fn with_rooms<T>(
    source: &Source,
    session: &Session,
    work: impl FnOnce(&Layer) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let layer = source.only_layer()?;
    if layer.has_room_links() {
        return work(layer);
    }
    let mut change = source.store.write()?;
    session.warn(&change.link_rooms(layer.name(), &RoomOptions::default())?.warnings);
    if Store::is_store(&source.path) {
        session.warn(&["the rooms are linked for this command only; `topostore rooms` keeps the links".into()]);
    }
    work(change.layer(layer.name())?)
}
