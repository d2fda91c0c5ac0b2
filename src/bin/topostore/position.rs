//! A place on the map, as arguments.

use topostore::Decimal;

#[derive(clap::Args)]
pub struct PositionArgs {
    /// The easting or longitude
    #[arg(allow_hyphen_values = true)]
    pub x: Decimal,
    /// The northing or latitude
    #[arg(allow_hyphen_values = true)]
    pub y: Decimal,
}
