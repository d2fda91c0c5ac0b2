//! Reading the material and the texture of each face from a stored appearance.
//!
//! There, a material or a texture stands in full where it is first used, and later as its number among those; see
//! `storage-format.md`. So all values are read, also those that fit no face.

use std::ops::Range;

use crate::error::Result;
use crate::formats::json::Scanner;
use crate::model::Geometry;
use crate::spill::TextList;

pub(crate) struct FaceLook<'a> {
    pub face: usize,
    pub theme: &'a str,
    /// The material or the texture, as JSON.
    pub definition: String,
    /// For a texture, a pair for each corner.
    pub uvs: Option<Vec<[f64; 2]>>,
}

type Visit<'a> = &'a mut dyn FnMut(FaceLook) -> Result<()>;

struct Reader<'a> {
    geometry: &'a Geometry,
    definitions: TextList,
    theme: String,
    is_texture: bool,
    visit: Visit<'a>,
}

pub(crate) fn read_looks<'a>(geometry: &'a Geometry, visit: Visit<'a>) -> Result<()> {
    let json = &geometry.appearance;
    let mut reader =
        Reader { geometry, definitions: TextList::new(json.memory()), theme: String::new(), is_texture: false, visit };
    Scanner::new(json, 0..json.len() as u64).members(|scanner, key| {
        reader.is_texture = key == "texture";
        if key != "material" && key != "texture" {
            return scanner.skip();
        }
        members(scanner, |scanner, theme| {
            theme.clone_into(&mut reader.theme);
            members(scanner, |scanner, key| match key {
                "values" => reader.all_solids(scanner),
                "value" => reader.one_for_all(scanner),
                _ => scanner.skip(),
            })
        })
    })
}

fn members(scanner: &mut Scanner, read: impl FnMut(&mut Scanner, &str) -> Result<()>) -> Result<()> {
    if scanner.peek()? == Some(b'{') { scanner.members(read) } else { scanner.skip() }
}

impl Reader<'_> {
    /// Reads any value. Returns the material or the texture that it stands for, if any.
    fn definition(&mut self, scanner: &mut Scanner) -> Result<Option<String>> {
        let number = match scanner.peek()? {
            Some(b'{') => {
                scanner.copy(&mut self.definitions.bytes)?;
                self.definitions.end_text();
                self.definitions.len() - 1
            }
            Some(b'0'..=b'9') => scanner.index(self.definitions.len(), "definition")? as usize,
            Some(b'[') => return scanner.elements(|scanner| self.definition(scanner).map(drop)).map(|()| None),
            _ => return scanner.skip().map(|()| None),
        };
        Ok(Some(String::from_utf8_lossy(&self.definitions.get(number)).into()))
    }

    /// Reads an array that should have an element for each item.
    fn in_step<T>(
        &mut self,
        scanner: &mut Scanner,
        mut items: impl Iterator<Item = T>,
        mut read: impl FnMut(&mut Self, &mut Scanner, T) -> Result<()>,
    ) -> Result<()> {
        if scanner.peek()? != Some(b'[') {
            return self.definition(scanner).map(drop);
        }
        scanner.elements(|scanner| match items.next() {
            Some(item) => read(self, scanner, item),
            None => self.definition(scanner).map(drop),
        })
    }

    fn all_solids(&mut self, scanner: &mut Scanner) -> Result<()> {
        let Geometry { kind, shape, .. } = self.geometry;
        let shell = |this: &mut Self, scanner: &mut Scanner, shell| {
            this.in_step(scanner, shape.shell_ends.span(shell), Self::face)
        };
        let solid = |this: &mut Self, scanner: &mut Scanner, shells: Range<usize>| this.in_step(scanner, shells, shell);
        match kind {
            _ if kind.has_many_solids() => self.in_step(scanner, shape.solids(), solid),
            _ if kind.has_shells() => solid(self, scanner, shape.solids().next().unwrap_or_default()),
            _ => shell(self, scanner, 0),
        }
    }

    fn one_for_all(&mut self, scanner: &mut Scanner) -> Result<()> {
        let definition = self.definition(scanner)?.filter(|_| !self.is_texture);
        (0..self.geometry.shape.face_ends.len()).try_for_each(|face| self.show(face, definition.clone(), None))
    }

    fn face(&mut self, scanner: &mut Scanner, face: usize) -> Result<()> {
        if !self.is_texture {
            let material = self.definition(scanner)?;
            return self.show(face, material, None);
        }
        let shape = &self.geometry.shape;
        let corners = shape.corners_of(shape.face_ends.span(face));
        let (mut texture, mut uvs) = (None, vec![[f64::NAN; 2]; corners.len()]);
        self.in_step(scanner, shape.face_ends.span(face), |this, scanner, ring| {
            // A ring lists its texture, and then a texture vertex for each corner.
            let places = [None].into_iter().chain(shape.ring_ends.span(ring).map(Some));
            this.in_step(scanner, places, |this, scanner, place| match place {
                Some(corner) if scanner.peek()? == Some(b'"') => {
                    let numbers = scanner.quoted()?.trim_matches('"').split(',');
                    uvs[corner - corners.start]
                        .iter_mut()
                        .zip(numbers)
                        .for_each(|(at, text)| *at = text.parse().unwrap_or(f64::NAN));
                    Ok(())
                }
                _ => this.definition(scanner).map(|found| texture = texture.take().or(found)),
            })
        })?;
        self.show(face, texture, Some(uvs))
    }

    fn show(&mut self, face: usize, definition: Option<String>, uvs: Option<Vec<[f64; 2]>>) -> Result<()> {
        definition.map_or(Ok(()), |definition| (self.visit)(FaceLook { face, theme: &self.theme, definition, uvs }))
    }
}
