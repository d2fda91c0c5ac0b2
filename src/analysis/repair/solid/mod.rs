//! Making one solid or surface valid, with as little change as will do.
//!
//! `mender` has the order of the steps, which work on a [`Soup`] of faces:
//!
//! | step | file |
//! |---|---|
//! | weld near points, and make each face a valid polygon | `faces` |
//! | close T-junctions, drop doubles and fins, turn the faces one way, fill holes | `close`, `turn`, `holes` |
//! | flatten or cut warped faces | `flat` |
//! | part a shell where it touches itself | `pinch` |
//! | resolve what passes through itself, exactly; round it, and start again | `geom3d::boolean`, `merge` |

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
pub(crate) use rewrite::CarryAppearance;
pub(super) use rewrite::{Rewrite, solids_of, volume_of};
pub(super) use soup::{Face, Piece, Soup};
