//! Making one solid or surface valid, with as little change as will do.

mod close;
mod faces;
mod flat;
mod holes;
mod mender;
mod merge;
mod pinch;
mod rewrite;
mod soup;
mod turn;

pub(super) use close::Closing;
pub(crate) use mender::Mender;
pub(super) use mender::{Scale, TOUCHES, gentle};
pub(super) use rewrite::{Rewrite, solids_of, volume_of};
pub(super) use soup::{Face, Soup};
