//! Places, as arguments.

use topostore::{Decimal, Point};

#[derive(clap::Args)]
pub struct PositionArgs {
    /// The easting or longitude
    #[arg(allow_hyphen_values = true)]
    pub x: Decimal,
    /// The northing or latitude
    #[arg(allow_hyphen_values = true)]
    pub y: Decimal,
}

/// Numbers with commas between them.
#[derive(Clone)]
pub struct Numbers(pub Vec<Decimal>);

pub fn parse_numbers(text: &str) -> Result<Numbers, String> {
    let number = |word: &str| word.trim().parse().map_err(|cause| format!("{word:?} is {cause}"));
    text.split(',').map(number).collect::<Result<_, _>>().map(Numbers)
}

pub fn parse_point(text: &str) -> Result<Point, String> {
    let Numbers(numbers) = parse_numbers(text)?;
    let count = numbers.len();
    numbers.try_into().map(Point).map_err(|_| format!("a point is X,Y,Z, and not {count} numbers"))
}
