//! Reading a file: one CityJSON object, and in CityJSONSeq a feature on each line after it.
//!
//! The vertices may come after the objects that use them, so the root and each line are read twice. The first pass
//! makes a [`Listing`] of where the objects are. The second reads them, family after family.

use std::ops::Range;

use super::Listing;
use super::appearance::Slot;
use super::geometry::{Context, read_geometry};
use super::hierarchy::Membership;
use super::object::read_object;
use crate::error::Result;
use crate::formats::document::{Builder, PART_BYTES};
use crate::formats::input::Input;
use crate::formats::json::{Scanner, members_of};
use crate::formats::window::find_line_end;
use crate::formats::{Document, Workspace};
use crate::model::{Format, Object, Sink, SourceHeader, Transform};
use crate::spill::{ByteSource, TextList};

const VERSIONS: [&str; 3] = ["1.0", "1.1", "2.0"];

pub(in crate::formats) struct Reader {
    input: Input,
    header: SourceHeader,
    root: Listing,
    /// The root's city objects, as ranges of whole families in its order.
    family_parts: Vec<Range<usize>>,
    /// The bytes after the root.
    lines: Range<u64>,
}

impl Reader {
    pub fn open(input: Input, work: &mut Workspace) -> Result<Self> {
        let mut root = Listing::new(work.memory, work.file_memory());
        let mut scanner = Scanner::new(&input, 0..input.size());
        root.read(&mut scanner, &Transform::IDENTITY, &mut work.builder.losses)?;
        let root_end = scanner.offset();
        let is_sequence = scanner.peek()?.is_some();
        let lines =
            if is_sequence { scanner.offset() } else { root_end }..if is_sequence { input.size() } else { root_end };
        let is_known = |version: &str| {
            VERSIONS.iter().any(|known| {
                version.strip_prefix(known).is_some_and(|patch| patch.is_empty() || patch.starts_with('.'))
            })
        };
        let flaw = match (root.kind.as_str(), &root.version) {
            ("CityJSONFeature", _) => {
                Some("the first line of CityJSONSeq must be a CityJSON object with the transform, not a feature".into())
            }
            ("CityJSON", Some(version)) if !is_known(version) => {
                Some(format!("CityJSON {version} is not read; {} are", VERSIONS.join(", ")))
            }
            ("CityJSON", _) if is_sequence && scanner.peek()? != Some(b'{') => {
                return Err(scanner.expected("a feature, or nothing more"));
            }
            ("CityJSON", _) if is_sequence && root.transform.is_none() => {
                Some("the first line of CityJSONSeq must have a \"transform\"".into())
            }
            ("CityJSON", _) => None,
            (other, _) => Some(format!("the \"type\" must be \"CityJSON\", not {other:?}")),
        };
        if let Some(cause) = flaw {
            return Err(input.error_at(0, cause));
        }
        let header = SourceHeader {
            crs: reference_system(&root)?,
            transform: root.transform,
            members: std::mem::take(&mut root.members),
            appearance: std::mem::take(&mut root.appearance.members),
            ..SourceHeader::new(if is_sequence { Format::CityJsonSeq } else { Format::CityJson })
        };
        Ok(Self { family_parts: family_parts(&root), input, header, root, lines })
    }

    fn transform(&self) -> &Transform {
        self.root.transform.as_ref().unwrap_or(&Transform::IDENTITY)
    }

    /// Reads the objects at some places of a listing's order.
    fn read_objects(
        &self,
        scanner: &mut Scanner,
        listing: &Listing,
        places: Range<usize>,
        builder: &mut Builder,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let appearances = &[&listing.appearance, &self.root.appearance];
        let context = Context {
            vertices: &listing.vertices,
            transform: self.transform(),
            templates: self.root.templates.len(),
            appearances,
        };
        let (mut family_start, mut family_end) = (0, 0);
        for place in places {
            let placed = listing.hierarchy.order.get(place);
            let [start, end] = listing.objects.get(placed.object as usize);
            if placed.parent_distance == 0 {
                family_start = start;
                family_end = place + placed.descendants as usize;
            }
            scanner.window.select(start..end);
            let object = read_object(scanner, &context, builder, sink)?;
            scanner.expect_end()?;
            scanner.count_infinities(&mut builder.losses);
            let Membership { is_member, has_members } = listing.hierarchy.membership(placed.object);
            sink.object(Object {
                is_member,
                has_members,
                parent_distance: placed.parent_distance,
                descendants: placed.descendants,
                ..object
            })?;
            if place == family_end {
                sink.end_family(family_start)?;
            }
        }
        Ok(())
    }

    /// Reads the features whose lines start within `starts`.
    fn read_lines(&self, starts: Range<u64>, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let Workspace { builder, listing, .. } = work;
        let mut scanner = Scanner::new(&self.input, starts.start..self.lines.end);
        if starts.start > self.lines.start {
            scanner.window.select(starts.start - 1..starts.end);
            scanner.window.skip_to(find_line_end)?;
            scanner.window.select(starts.end.min(scanner.offset() + 1)..self.lines.end);
        }
        while scanner.offset() < starts.end {
            let start = scanner.offset();
            scanner.window.skip_to(find_line_end)?;
            let end = scanner.offset();
            scanner.window.select(start..end);
            if scanner.peek()?.is_some() {
                listing.read(&mut scanner, self.transform(), &mut builder.losses)?;
                scanner.expect_end()?;
                if listing.kind != "CityJSONFeature"
                    || listing.transform.is_some_and(|transform| transform != *self.transform())
                {
                    let cause = "expected a CityJSONFeature without a transform of its own; import several files as several files";
                    return Err(scanner.error_at(start, cause));
                }
                let unknown = listing.members.iter().filter(|(key, _)| key != "id").count() + listing.templates.len();
                let new_themes =
                    listing.appearance.members.iter().filter(|member| !self.header.appearance.contains(member)).count();
                let what = "members of a CityJSONFeature that only the first line may have, which are not kept";
                builder.losses.count_many(what, (unknown + new_themes) as u64);
                self.read_objects(&mut scanner, listing, 0..listing.objects.len(), builder, sink)?;
            }
            scanner.window.select(self.lines.end.min(end + 1)..self.lines.end);
        }
        Ok(())
    }
}

impl Document for Reader {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn appearance(&self) -> Option<[&TextList; 2]> {
        Some([Slot::Material, Slot::Texture].map(|slot| &self.root.appearance.lists[slot as usize]))
    }

    fn read_templates(&self, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let context =
            Context { appearances: &[&self.root.appearance], ..Context::of_vertices(&self.root.template_vertices) };
        for [start, end] in self.root.templates.iter() {
            Scanner::new(&self.input, start..end)
                .skimming(|scanner| sink.geometry(read_geometry(scanner, &context, &mut work.builder)?))?;
            sink.object(Object::default())?;
        }
        Ok(())
    }

    fn parts(&self) -> usize {
        self.family_parts.len() + (self.lines.end - self.lines.start).div_ceil(PART_BYTES) as usize
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        if let Some(places) = self.family_parts.get(part) {
            return self.read_objects(
                &mut Scanner::new(&self.input, 0..0),
                &self.root,
                places.clone(),
                &mut work.builder,
                sink,
            );
        }
        let start = self.lines.start + (part - self.family_parts.len()) as u64 * PART_BYTES;
        self.read_lines(start..self.lines.end.min(start + PART_BYTES), work, sink)
    }
}

fn reference_system(root: &Listing) -> Result<Option<String>> {
    let metadata = root.members.iter().find(|(key, _)| key == "metadata").map_or("", |(_, value)| value);
    let name = members_of(metadata.as_bytes())?.into_iter().find(|(key, _)| key == "referenceSystem");
    Ok(name.and_then(|(_, value)| serde_json::from_str(&value).ok()))
}

fn family_parts(listing: &Listing) -> Vec<Range<usize>> {
    let mut parts = Vec::<Range<usize>>::new();
    let mut bytes = 0;
    for (place, placed) in listing.hierarchy.order.iter().enumerate() {
        match parts.last_mut() {
            Some(part) if bytes < PART_BYTES || placed.parent_distance > 0 => part.end += 1,
            _ => {
                parts.push(place..place + 1);
                bytes = 0;
            }
        }
        let [start, end] = listing.objects.get(placed.object as usize);
        bytes += end - start;
    }
    parts
}
