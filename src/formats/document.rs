//! What every reader is to the importer.

use super::archive::LatestArchive;
use super::cityjson::Listing;
use super::sketch::SketchOptions;
use super::vertices::{Gatherer, Vertices};
use crate::crs::AxisOrder;
use crate::error::Result;
use crate::model::{Geometry, Losses, Sink, SourceHeader, Transform};
use crate::spill::{MemoryBudget, TextList};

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

    /// Tells it the reference system and the order of axes that it is read in. Returns whether it puts the easting
    /// first by itself.
    fn adopt(&mut self, _crs: Option<&str>, _order: AxisOrder) -> bool {
        false
    }

    fn parts(&self) -> usize;

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()>;
}

/// The memory that one thread reads in.
pub(crate) struct Workspace {
    pub(super) memory: MemoryBudget,
    pub(super) builder: Builder,
    /// For formats whose features have vertices of their own.
    pub(super) vertices: Vertices,
    /// For the line of a CityJSONSeq file that is being read.
    pub(super) listing: Listing,
    pub(super) archive: LatestArchive,
    /// Those of the file that is being read.
    pub(super) sketching: SketchOptions,
}

impl Workspace {
    pub fn new(memory: MemoryBudget) -> Self {
        let builder =
            Builder { geometry: Geometry::new(memory), gatherer: Gatherer::new(memory), losses: Losses::default() };
        Self {
            memory,
            builder,
            vertices: Vertices::new(memory),
            listing: Listing::new(memory, memory),
            archive: LatestArchive::default(),
            sketching: SketchOptions::default(),
        }
    }

    /// The budget for a whole file's vertices, which are read in any order.
    pub(super) fn file_memory(&self) -> MemoryBudget {
        self.memory.times(4)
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
