//! What every reader is to the importer.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::archive::LatestArchive;
use super::cityjson::Listing;
use super::vertices::{Gatherer, Vertices};
use crate::error::{Error, Result};
use crate::model::Losses;
use crate::model::{Crs, Geometry, GeometryKind, Sink, SourceHeader, Transform};
use crate::scratch::{Room, TextList};

/// How many bytes of a file make one part: enough to outweigh handing it to a thread.
pub(super) const PART_BYTES: u64 = 256 << 10;

/// A file that has been surveyed. Its parts can be read in any order, by several threads at once.
pub(crate) trait Document: Send + Sync {
    fn header(&self) -> &SourceHeader;

    /// The materials and the textures that the file lists for all its features.
    fn appearance(&self) -> Option<[&TextList; 2]> {
        None
    }

    /// Hands the file's geometry templates to `sink`, as objects of one geometry, in no family.
    fn read_templates(&self, _work: &mut Workspace, _sink: &mut dyn Sink) -> Result<()> {
        Ok(())
    }

    fn parts(&self) -> usize;

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()>;
}

/// What the faces of an OBJ, OFF or POLY file are meant to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Primitive {
    /// A closed shell.
    #[default]
    Solid,
    /// One surface, which may be open.
    CompositeSurface,
    /// Loose faces.
    MultiSurface,
}

impl Primitive {
    pub(crate) fn kind(self) -> GeometryKind {
        match self {
            Self::Solid => GeometryKind::Solid,
            Self::CompositeSurface => GeometryKind::CompositeSurface,
            Self::MultiSurface => GeometryKind::MultiSurface,
        }
    }
}

impl fmt::Display for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind().fmt(f)
    }
}

impl FromStr for Primitive {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::Solid, Self::CompositeSurface, Self::MultiSurface].into_iter();
        all.find(|primitive| primitive.kind().name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            Error::argument(format!("a primitive is Solid, CompositeSurface or MultiSurface, not {text:?}"))
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    pub primitive: Primitive,
    /// POLY files with the cavities of the solid.
    pub inner_shells: Vec<PathBuf>,
    /// Of text that is not UTF-8.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// The name of the layer, which chooses among the layers of a file.
    pub layer: Option<String>,
    /// The reference system of files that name none.
    pub crs: Option<String>,
}

impl ReadOptions {
    /// The reference system of a file that names `own`. The user's also stands in for one that is not known.
    pub fn crs_of(&self, own: Option<String>, path: &Path) -> Result<Option<String>> {
        Crs::settle(own, self.crs.as_deref(), path)
    }

    /// Which of the layers in a file to read.
    pub(super) fn choose(&self, path: &Path, what: &str, names: &[&str]) -> Result<usize> {
        match (names.iter().position(|name| Some(*name) == self.layer.as_deref()), names.len()) {
            (Some(chosen), _) => Ok(chosen),
            (None, 1) => Ok(0),
            (None, 0) => Err(Error::input(path, format!("it holds no {what} of features"))),
            (None, _) => {
                Err(Error::input(path, format!("it holds more than one {what}; choose one of {names:?} with --layer")))
            }
        }
    }
}

/// The memory that one thread reads in.
pub(crate) struct Workspace {
    pub(super) room: Room,
    pub(super) builder: Builder,
    /// For formats whose features have vertices of their own.
    pub(super) vertices: Vertices,
    /// For the line of a CityJSONSeq file that is being read.
    pub(super) listing: Listing,
    pub(super) archive: LatestArchive,
}

impl Workspace {
    pub fn new(room: Room) -> Self {
        let builder =
            Builder { geometry: Geometry::new(room), gatherer: Gatherer::new(room), losses: Losses::default() };
        Self {
            room,
            builder,
            vertices: Vertices::new(room),
            listing: Listing::new(room, room),
            archive: LatestArchive::default(),
        }
    }

    /// The room for a whole file's vertices, which are read in any order.
    pub(super) fn file_room(&self) -> Room {
        self.room.times(4)
    }

    pub fn losses(&mut self) -> &mut Losses {
        &mut self.builder.losses
    }

    pub fn take_losses(&mut self) -> Losses {
        std::mem::take(&mut self.builder.losses)
    }
}

/// The geometry that is being read.
pub(super) struct Builder {
    pub geometry: Geometry,
    gatherer: Gatherer,
    pub losses: Losses,
}

impl Builder {
    /// Completes a geometry whose corners are indices of `vertices`.
    pub fn gather(&mut self, vertices: &Vertices, transform: &Transform) -> Result<&mut Geometry, String> {
        self.gatherer.gather(&mut self.geometry.shape, vertices, transform, &mut self.losses)?;
        Ok(&mut self.geometry)
    }
}
