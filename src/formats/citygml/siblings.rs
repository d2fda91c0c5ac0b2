//! The files of one import, between which references may lead, as they do in PLATEAU.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;

use crate::error::Result;
use crate::formats::input::Input;
use crate::formats::xml::{self, Step, each_attribute, scan};
use crate::formats::{TextEncoding, xml_element};
use crate::spill::ByteSource;
use crate::spill::{Column, MemoryBudget, wide_hash};

/// A place in another file has that file's number, from 1, above its offset.
const OFFSET_BITS: u32 = 44;
const MOST_OPEN: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct IdEntry {
    hash: [u64; 2],
    /// Where the element starts.
    place: u64,
}

/// The elements with ids, sorted by the hashes of those.
pub(super) struct IdIndex(Column<IdEntry>);

impl IdIndex {
    pub fn new(memory: MemoryBudget) -> Self {
        Self(Column::new(memory))
    }

    /// `base` is added to its offsets.
    pub fn add_file(&mut self, input: &Input, base: u64) -> Result<()> {
        scan(input, 0..input.size(), |step, bytes| {
            if let Step::Start(tag) = step {
                each_attribute(input, tag, bytes.start, |name, value| {
                    let hash = (name == "id").then(|| wide_hash::<[u64; 2]>(value.as_bytes()));
                    self.0.extend(hash.map(|hash| IdEntry { hash, place: base + bytes.start }));
                })?;
            }
            Ok(true)
        })
    }

    pub fn sorted(mut self) -> Self {
        self.0.sort_by_key(|entry| *entry);
        self
    }

    pub fn places(&self, id: [u64; 2]) -> impl Iterator<Item = u64> {
        let rest = self.0.range(self.0.partition_point(|entry| entry.hash < id)..self.0.len());
        rest.take_while(move |entry| entry.hash == id).map(|entry| entry.place)
    }
}

struct OpenFile {
    number: u64,
    input: Arc<Input>,
}

/// A place, taken apart.
pub(super) struct Place {
    /// `None` for the file that is being read.
    pub other_file: Option<Arc<Input>>,
    pub offset: u64,
}

#[derive(Default)]
pub(crate) struct Siblings {
    files: Vec<PathBuf>,
    encoding: Option<TextEncoding>,
    /// Made when a reference first leaves its file.
    index: OnceLock<IdIndex>,
    indexing: Mutex<()>,
    /// The latest that were read from.
    open: Mutex<Vec<OpenFile>>,
}

/// The public `ImportOptions` hold it, and a panic leaves at most a cache unfilled.
impl std::panic::RefUnwindSafe for Siblings {}

impl std::fmt::Debug for Siblings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.files.fmt(f)
    }
}

impl Siblings {
    pub fn new(files: &[PathBuf], encoding: Option<TextEncoding>) -> Self {
        Self { files: if files.len() > 1 { files.into() } else { Vec::new() }, encoding, ..Self::default() }
    }

    /// Where the element with an id starts. With a `name`, only files of that name count, and of several the one whose
    /// path ends most like it.
    pub(super) fn find(&self, id: [u64; 2], name: Option<&Path>, memory: MemoryBudget) -> Result<Option<u64>> {
        let likeness = |place: &u64| {
            let path = &self.files[(place >> OFFSET_BITS) as usize - 1];
            name.map_or(1, |name| path.iter().rev().zip(name.iter().rev()).take_while(|(a, b)| a == b).count())
        };
        Ok(self
            .index(memory)?
            .places(id)
            .filter(|place| likeness(place) > 0)
            .min_by_key(|place| std::cmp::Reverse(likeness(place))))
    }

    fn index(&self, memory: MemoryBudget) -> Result<&IdIndex> {
        let _alone = self.index.get().is_none().then(|| self.indexing.lock());
        if let Some(known) = self.index.get() {
            return Ok(known);
        }
        let mut index = IdIndex::new(memory);
        // A pipe cannot be read twice. A file that is no CityGML, or is broken, has its own reader to say so.
        for (number, _) in (1..).zip(&self.files).filter(|(_, path)| path.ancestors().any(Path::is_file)) {
            _ = self.input(number).and_then(|input| index.add_file(&input, number << OFFSET_BITS));
        }
        Ok(self.index.get_or_init(|| index.sorted()))
    }

    fn input(&self, number: u64) -> Result<Arc<Input>> {
        let mut open = self.open.lock();
        if let Some(file) = open.iter().find(|file| file.number == number) {
            return Ok(file.input.clone());
        }
        let input = xml::as_declared(Input::open(&self.files[number as usize - 1])?.decoded(self.encoding)?)?;
        xml_element::root(&input)?;
        open.truncate(MOST_OPEN - 1);
        Ok(open.insert_mut(0, OpenFile { number, input: Arc::new(input) }).input.clone())
    }

    /// Opens the file that a place is in.
    pub(super) fn locate(&self, place: u64) -> Result<Place> {
        let number = Some(place >> OFFSET_BITS).filter(|number| *number > 0);
        let other_file = number.map(|number| self.input(number)).transpose()?;
        Ok(Place { other_file, offset: place & ((1 << OFFSET_BITS) - 1) })
    }
}
