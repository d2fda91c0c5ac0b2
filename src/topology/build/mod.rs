//! From a geometry's faces to topology pages: weld, arrange, tape, glue, cut, encode, pack.

mod append;
mod arrange;
mod cut;
mod encode;
mod glue;
mod pack;
mod tape;
mod triangles;
mod weld;

pub(crate) use append::Appender;
pub(crate) use encode::Encoder;
pub(crate) use tape::{Link, tape, tape_shells};
pub(crate) use triangles::{MeshWriter, Triangle, TriangleMesh};
pub(crate) use weld::weld;
