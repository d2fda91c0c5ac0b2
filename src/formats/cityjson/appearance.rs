//! Materials and textures. A file has them in shared lists; a stored geometry has its own in its
//! appearance, so that it can be exported alone.

use foldhash::HashMap;

use crate::error::Result;
use crate::formats::Out;
use crate::formats::json::Scanner;
use crate::model::Member;
use crate::spill::{MemoryBudget, TextList};

/// Deeper than the values of any geometry type.
const DEEPEST: usize = 8;
/// Past this many distinct materials and textures in one geometry, some are written twice.
const MOST_REMEMBERED: usize = 4096;

/// What an index in the `material` or the `texture` of a geometry refers to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Material,
    Texture,
    TextureVertex,
}

impl Slot {
    pub const ALL: [Self; 3] = [Self::Material, Self::Texture, Self::TextureVertex];

    /// The member of `appearance` that lists them.
    pub fn list_name(self) -> &'static str {
        ["materials", "textures", "vertices-texture"][self as usize]
    }
}

/// The `appearance` of a file or of a feature.
pub(super) struct Appearance {
    /// By [`Slot`]. A texture vertex is held as a JSON string of its numbers.
    pub lists: [TextList; 3],
    pub members: Vec<Member>,
}

impl Appearance {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { lists: Slot::ALL.map(|_| TextList::new(memory)), members: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.lists.iter_mut().for_each(TextList::clear);
        self.members.clear();
    }

    pub fn read(&mut self, scanner: &mut Scanner) -> Result<()> {
        scanner.members(|scanner, key| {
            let Some(slot) = Slot::ALL.into_iter().find(|slot| slot.list_name() == key) else {
                return scanner.text().map(|value| self.members.push((key.into(), value)));
            };
            let list = &mut self.lists[slot as usize];
            if scanner.eat_null()? {
                return Ok(());
            }
            scanner.elements(|scanner| {
                if slot == Slot::TextureVertex {
                    let mut before = b"\"";
                    scanner.elements(|scanner| {
                        list.bytes.put(before);
                        before = b",";
                        scanner.number().map(|number| list.bytes.put(number))
                    })?;
                    list.bytes.put(if before == b"\"" { b"\"\"" } else { b"\"" });
                } else if scanner.peek()? == Some(b'{') {
                    scanner.copy(&mut list.bytes)?;
                } else {
                    return Err(scanner.expected("an object"));
                }
                list.end_text();
                Ok(())
            })
        })
    }
}

/// Replaces the indices in one geometry by what they refer to.
#[derive(Default)]
pub(super) struct Inliner {
    numbers: HashMap<(Slot, u32), u32>,
    defined: u32,
    /// How many indices refer to nothing.
    pub dangling: u64,
}

impl Inliner {
    pub fn inline(
        &mut self,
        scanner: &mut Scanner,
        slot: Slot,
        list: Option<&TextList>,
        out: &mut impl Out,
    ) -> Result<()> {
        let index = scanner.index(u32::MAX as usize, ["material", "texture", "texture vertex"][slot as usize])?;
        // Published files have these, and their geometry is sound all the same.
        let Some(list) = list.filter(|list| (index as usize) < list.len()) else {
            self.dangling += 1;
            out.put_integer(-1 - i64::from(index));
            return Ok(());
        };
        if slot != Slot::TextureVertex {
            if let Some(&number) = self.numbers.get(&(slot, index)) {
                out.put_integer(number);
                return Ok(());
            }
            if self.numbers.len() == MOST_REMEMBERED {
                self.numbers.clear();
            }
            self.numbers.insert((slot, index), self.defined);
            self.defined += 1;
        }
        list.chunks(index as usize, |bytes| out.put(bytes));
        Ok(())
    }
}

/// Copies the `material` (with `Slot::Material`) or the `texture` of a geometry, but leaves each
/// value that is not null to `replace`.
pub(super) fn rewrite_themes<O: Out>(
    scanner: &mut Scanner,
    slot: Slot,
    out: &mut O,
    replace: &mut impl FnMut(&mut Scanner, Slot, &mut O) -> Result<()>,
) -> Result<()> {
    rewrite_members(scanner, out, |scanner, _, out| {
        rewrite_members(scanner, out, |scanner, key, out| match key {
            "values" | "value" => rewrite_values(scanner, slot, DEEPEST, out, replace),
            _ => scanner.copy(out),
        })
    })
}

fn rewrite_members<O: Out>(
    scanner: &mut Scanner,
    out: &mut O,
    mut value: impl FnMut(&mut Scanner, &str, &mut O) -> Result<()>,
) -> Result<()> {
    if scanner.peek()? != Some(b'{') {
        return scanner.copy(out);
    }
    let mut is_first = true;
    scanner.members(|scanner, key| {
        out.put_key(std::mem::take(&mut is_first), key);
        value(scanner, key, out)
    })?;
    out.put(if is_first { b"{}" } else { b"}" });
    Ok(())
}

fn rewrite_values<O: Out>(
    scanner: &mut Scanner,
    slot: Slot,
    depth: usize,
    out: &mut O,
    replace: &mut impl FnMut(&mut Scanner, Slot, &mut O) -> Result<()>,
) -> Result<()> {
    match scanner.peek()? {
        Some(b'n') => scanner.copy(out),
        Some(b'[') => {
            let depth = scanner.deeper(depth, DEEPEST)?;
            let mut is_first = true;
            out.put(b"[");
            scanner.elements(|scanner| {
                // A ring lists its texture, and then a texture vertex for each corner.
                let slot = match slot {
                    Slot::Material => slot,
                    _ if is_first => Slot::Texture,
                    _ => Slot::TextureVertex,
                };
                out.put(if std::mem::take(&mut is_first) { b"" } else { b"," });
                rewrite_values(scanner, slot, depth, out, replace)
            })?;
            out.put(b"]");
            Ok(())
        }
        _ => replace(scanner, slot, out),
    }
}
