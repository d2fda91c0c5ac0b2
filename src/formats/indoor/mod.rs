//! Buildings from the inside. The readers give rooms and *links*: objects whose attribute `link` says what they
//! are, and `spaces` what they lie between.

pub(super) mod gbxml;
mod gml;
#[cfg(feature = "ifc")]
pub(super) mod ifc;
pub(super) mod indoorgml;
mod item;
mod write_indoorgml;

pub(crate) use write_indoorgml::{IndoorWriter, Section};
