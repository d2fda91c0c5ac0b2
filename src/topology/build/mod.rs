//! From a geometry's faces to topology pages: weld, arrange, tape, glue, cut, encode, pack.

mod arrange;
mod cut;
mod encode;
mod glue;
mod pack;
mod tape;
mod weld;

pub(crate) use encode::Encoder;
pub(crate) use pack::Packer;
pub(crate) use tape::{Link, tape};
