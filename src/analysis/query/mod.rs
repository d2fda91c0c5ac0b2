//! Questions about one place.

mod height;
mod locate;

pub use height::Height;
pub(crate) use height::heights_at;
pub(crate) use locate::locate;
