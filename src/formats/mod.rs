//! File formats, to and from the values of [`model`](crate::model).

pub(crate) mod cityjson;
mod detect;
mod document;
mod input;
pub(crate) mod json;
mod jsonfg;
mod lines;
mod losses;
pub(crate) mod obj;
mod off;
mod output;
mod poly;
mod tu3djson;
mod vertices;
mod window;

pub(crate) use detect::{format_by_name, open};
pub use document::Primitive;
pub(crate) use document::{Document, ReadOptions, Workspace};
pub(crate) use losses::Losses;
pub(crate) use output::{Out, Output};
