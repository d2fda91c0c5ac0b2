//! Prints a store as JSON, by `storage-format.md` alone: it uses neither topostore nor rkyv.
//!
//! ```text
//! cargo run --example read_store -- tests/stores/version-1.topo
//! ```
//!
//! It checks the description, and so it panics on what does not follow that.

use std::collections::BTreeMap;
use std::path::Path;

use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use serde_json::{Value, json};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

type Table = BTreeMap<u64, Vec<u8>>;
/// A page and a slot.
type Place = (u64, usize);

const ADDED: usize = 0x8000;

/// A place in an archive.
#[derive(Clone, Copy)]
struct At<'a>(&'a [u8], usize);

impl<'a> At<'a> {
    fn root(bytes: &'a [u8], size: usize) -> Self {
        Self(bytes, bytes.len() - size)
    }

    fn plus(self, bytes: usize) -> Self {
        Self(self.0, self.1 + bytes)
    }

    fn uint(self, offset: usize, size: usize) -> usize {
        self.0[self.1 + offset..][..size].iter().rev().fold(0, |sum, byte| sum << 8 | usize::from(*byte))
    }

    fn int(self, offset: usize, size: usize) -> i128 {
        let unsigned = self.0[self.1 + offset..][..size].iter().rev().fold(0, |sum, byte| sum << 8 | u128::from(*byte));
        (unsigned << (128 - 8 * size)) as i128 >> (128 - 8 * size)
    }

    fn list(self, offset: usize, size: usize) -> Vec<Self> {
        let first = (self.1 + offset).wrapping_add_signed(self.int(offset, 4) as isize);
        (0..self.uint(offset + 4, 4)).map(|index| Self(self.0, first + index * size)).collect()
    }

    fn shorts(self, offset: usize) -> Vec<usize> {
        self.list(offset, 2).into_iter().map(|short| short.uint(0, 2)).collect()
    }

    fn option(self, offset: usize) -> Option<Self> {
        (self.uint(offset, 1) == 1).then(|| self.plus(offset + 1))
    }

    fn text(self, offset: usize) -> String {
        let (start, n) = (self.1 + offset, self.uint(offset, 4));
        let bytes = match n & 0xc0 {
            0x80 => &self.0[start.wrapping_add_signed(self.int(offset + 4, 4) as isize)..][..n & 0x3f | n >> 8 << 6],
            _ => self.0[start..][..8].split(|byte| *byte == 0xff).next().unwrap(),
        };
        String::from_utf8(bytes.into()).unwrap()
    }

    fn place(self, offset: usize) -> Place {
        (self.uint(offset, 4) as u64, self.uint(offset + 4, 2))
    }

    fn address(self, page: u64) -> Place {
        (page.wrapping_add_signed(self.int(0, 4) as i64), self.uint(4, 2))
    }

    /// The JSON in an extent of a layer's text.
    fn json(self, offset: usize, text: &[u8]) -> Value {
        let bytes = &text[self.uint(offset, 8)..][..self.uint(offset + 8, 8)];
        if bytes.is_empty() { json!({}) } else { serde_json::from_slice(bytes).unwrap() }
    }

    /// The text of this number in a text list, as JSON.
    fn listed(self, offset: usize, number: usize, text: &[u8]) -> Value {
        let (start, ends) = (self.uint(offset, 8), At(text, self.uint(offset, 8) + self.uint(offset + 8, 8)));
        let from = number.checked_sub(1).map_or(0, |before| ends.uint(8 * before, 8));
        serde_json::from_slice(&text[start + from..start + ends.uint(8 * number, 8)]).unwrap()
    }
}

fn payload(value: &[u8], seed: u64) -> Vec<u8> {
    let (payload, checksum) = value.split_last_chunk().unwrap();
    assert_eq!(xxh3_64_with_seed(payload, seed), u64::from_le_bytes(*checksum));
    payload.into()
}

fn unpacked(bytes: &[u8]) -> Vec<u8> {
    lz4_flex::decompress_size_prepended(bytes).unwrap()
}

struct HalfEdge {
    patch: usize,
    origin: Place,
    next: Place,
    taped_to: Option<Place>,
}

struct Face {
    patch: usize,
    label: Option<usize>,
}

/// The records of a layer as they are amended. Patches are by their slot in the same page.
#[derive(Default)]
struct Records {
    /// A feature number and a geometry's index.
    patches: BTreeMap<Place, [usize; 2]>,
    points: BTreeMap<Place, String>,
    ghosts: BTreeMap<Place, Place>,
    half_edges: BTreeMap<Place, HalfEdge>,
    faces: BTreeMap<Place, Face>,
    contacts: usize,
}

fn decimal(mut mantissa: i128, mut exponent: i128) -> String {
    while mantissa != 0 && mantissa % 10 == 0 {
        (mantissa, exponent) = (mantissa / 10, exponent + 1);
    }
    format!("{mantissa}e{}", if mantissa == 0 { 0 } else { exponent })
}

impl Records {
    fn add_packed(&mut self, page: u64, root: At) {
        let (frames, shells, far, packed) = (root.list(20, 98), root.list(36, 9), root.list(92, 7), root.list(108, 1));
        let [face_ends, ring_ends, origins, syms] = [44, 52, 68, 76].map(|offset| root.shorts(offset));
        let end = |ends: &[usize], count: usize| count.checked_sub(1).map_or(0, |last| ends[last]);
        let (shell_ends, mut vertex, mut face) = (Vec::from_iter(shells.iter().map(|shell| shell.uint(0, 2))), 0, 0);
        for (patch, record) in root.list(28, 36).into_iter().enumerate() {
            self.patches.insert((page, patch), [record.uint(0, 4), record.uint(4, 4)]);
            let (frame, mut bit) = (frames[record.uint(14, 2)], 8 * record.uint(34, 2));
            for slot in std::mem::replace(&mut vertex, record.uint(12, 2))..vertex {
                let point = [0, 1, 2].map(|axis| {
                    let bits = bit..bit + record.uint(28 + axis, 1);
                    bit = bits.end;
                    let offset = bits.rev().fold(0, |sum, at| sum << 1 | (packed[at / 8].int(0, 1) >> (at % 8) & 1));
                    let steps = record.int(16 + 4 * axis, 4) + offset;
                    decimal(frame.int(2 + 16 * axis, 16) + frame.int(50 + 16 * axis, 16) * steps, frame.int(0, 2))
                });
                self.points.insert((page, slot), point.join(" "));
            }
            let (faces, width) = (face..end(&shell_ends, record.uint(10, 2)), record.uint(31, 1));
            for slot in faces.clone().filter(|slot| *slot > 0 || root.uint(0, 1) < 3) {
                let label = (width > 0).then(|| packed[bit.div_ceil(8) + (slot - face) * width].uint(0, width));
                self.faces.insert((page, slot), Face { patch, label: label.and_then(|stored| stored.checked_sub(1)) });
            }
            face = faces.end;
            for ring in end(&face_ends, faces.start)..end(&face_ends, faces.end) {
                let slots = end(&ring_ends, ring)..ring_ends[ring];
                let after_last =
                    match (ring + 1 == ring_ends.len() && root.uint(1, 1) == 4, ring == 0 && root.uint(0, 1) == 4) {
                        (true, _) => (page + 1, 0),
                        (_, true) => root.plus(8).address(page),
                        _ => (page, slots.start),
                    };
                for slot in slots.clone() {
                    let taped_to = match syms[slot] {
                        0xffff => None,
                        link if link < ADDED => Some((page, link)),
                        link => Some(far[link - ADDED])
                            .filter(|entry| entry.uint(6, 1) == 0)
                            .map(|entry| entry.address(page)),
                    };
                    let next = if slot + 1 < slots.end { (page, slot + 1) } else { after_last };
                    self.half_edges
                        .insert((page, slot), HalfEdge { patch, origin: (page, origins[slot]), next, taped_to });
                }
            }
        }
        let ghosts = root.list(100, 6);
        self.ghosts
            .extend((vertex - ghosts.len()..).zip(ghosts).map(|(slot, ghost)| ((page, slot), ghost.address(page))));
    }

    fn amend(&mut self, page: u64, root: At) {
        // Each slot of a table, with the patch of an added record, and the record.
        let table = |offset: usize, size: usize| {
            let changed =
                root.list(offset, 3 + size).into_iter().map(|entry| (entry.uint(0, 2), None, entry.option(2)));
            let added = (ADDED..).zip(root.list(offset + 8, 11 + size));
            let added = added.filter_map(|(slot, entry)| {
                entry.option(0).map(|added| (slot, Some(added.uint(0, 2)), Some(added.plus(10))))
            });
            Vec::from_iter(changed.chain(added).map(|(slot, patch, record)| ((page, slot), patch, record)))
        };
        for (place, patch, record) in table(0, 39) {
            let patch = self.half_edges.remove(&place).map(|packed| packed.patch).or(patch).unwrap();
            self.half_edges.extend(record.map(|record| {
                let taped_to = record.option(25).filter(|_| record.uint(24, 1) == 0).map(|sym| sym.place(0));
                (place, HalfEdge { patch, origin: record.place(0), next: record.place(6), taped_to })
            }));
        }
        for (place, patch, record) in table(16, 18) {
            let patch = self.faces.remove(&place).map(|packed| packed.patch).or(patch).unwrap();
            self.faces.extend(record.map(|record| {
                let label = Some(record.uint(14, 4)).filter(|label| *label != 0xffff_ffff);
                (place, Face { patch, label })
            }));
        }
        for (place, _, record) in table(32, 60) {
            let point = |record: At| {
                [0, 1, 2].map(|axis| decimal(record.int(16 * axis, 16), record.int(48 + 2 * axis, 2))).join(" ")
            };
            self.points.extend(record.map(|record| (place, point(record))));
        }
        root.shorts(48).into_iter().for_each(|patch| _ = self.patches.remove(&(page, patch)));
        self.contacts += root.uint(68, 4);
    }

    fn origin(&self, half_edge: Place) -> &str {
        let vertex = self.half_edges[&half_edge].origin;
        &self.points[self.ghosts.get(&vertex).unwrap_or(&vertex)]
    }

    /// The half-edges of a geometry as text, and the labels of its faces.
    fn of(&self, geometry: [usize; 2]) -> (Vec<String>, Vec<Option<usize>>) {
        let is_of_geometry = |page: u64, patch: usize| self.patches.get(&(page, patch)) == Some(&geometry);
        let edges =
            self.half_edges.iter().filter(|(place, edge)| is_of_geometry(place.0, edge.patch)).map(|(place, edge)| {
                assert!(edge.taped_to.is_none_or(|sym| self.origin(sym) == self.origin(edge.next)));
                format!(
                    "{} {} {}",
                    self.origin(*place),
                    if edge.taped_to.is_some() { '=' } else { '-' },
                    self.origin(edge.next)
                )
            });
        let labels =
            self.faces.iter().filter(|(place, face)| is_of_geometry(place.0, face.patch)).map(|(_, face)| face.label);
        (edges.collect(), labels.collect())
    }
}

fn layer(record: &Value, pages: &Table, amendments: &Table) -> Value {
    let number = |name: &str| record[name].as_u64().unwrap();
    let key = |kind: u64, page: u64| number("id") << 40 | kind << 32 | page;
    let chunk = |page| lz4_flex::decompress(&pages[&key(3, page)], 32_768).unwrap();
    let (text, mut records) =
        (Vec::from_iter((0..number("text_bytes").div_ceil(32_768)).flat_map(chunk)), Records::default());
    for page in 0..number("topology_pages") {
        let archive = match pages[&key(1, page)].split_last().unwrap() {
            (0xfe, block) => unpacked(block),
            (0xff, start) => unpacked(&[start, &pages[&key(6, page)]].concat()),
            _ => pages[&key(1, page)].clone(),
        };
        records.add_packed(page, At::root(&archive, 116));
        amendments
            .get(&key(1, page))
            .into_iter()
            .for_each(|amendment| records.amend(page, At::root(&unpacked(amendment), 72)));
    }
    let mut objects = BTreeMap::new();
    for feature in 0..number("heads") as usize {
        let bytes = unpacked(&pages[&key(2, feature as u64 / 64)]);
        let head = At::root(&bytes, 8).list(0, 116)[feature % 64];
        let (id, is_template, is_deleted) = (head.text(0), head.uint(26, 1) == 1, head.uint(27, 1) == 1);
        if !is_template && !is_deleted {
            let hash = xxh3_128(id.as_bytes());
            let top = |bits: u64| hash.checked_shr(128 - bits as u32).unwrap_or(0) as u64;
            let (bits, split) = (number("id_bucket_bits"), record["id_buckets_split"].as_u64().unwrap_or(0));
            let bucket = &pages[&key(4, top(bits + u64::from(top(bits) + split >= 1 << bits)))];
            let hash_of = |entry: &At| (0..4).fold(0, |sum, word| sum << 32 | entry.uint(4 * word, 4) as u128);
            let entry = At::root(bucket, 8).list(0, 20).into_iter().find(|entry| hash_of(entry) == hash);
            assert_eq!(entry.unwrap().uint(16, 4), feature);
        }
        if let Some(place) = head.option(99).filter(|_| !is_deleted).map(|slot| slot.uint(0, 8)) {
            let entry = At::root(&pages[&key(5, place as u64 / 96)], 8).list(0, 41)[place % 96];
            assert_eq!([entry.uint(32, 4), entry.uint(40, 1)], [feature, 1]);
        }
        let geometries = head.list(108, 109).into_iter().enumerate().map(|(index, geometry)| {
            let (mut edges, labels) = records.of([feature, index]);
            let surface =
                |label: Option<usize>| label.map_or(json!({}), |label| geometry.listed(52, label, &text)).to_string();
            let mut surfaces = Vec::from_iter(labels.into_iter().map(surface));
            edges.sort();
            surfaces.sort();
            let (lod, address) =
                (geometry.option(16).map(|lod| lod.text(0)), geometry.option(1).map(|address| address.uint(0, 4)));
            json!({"lod": lod, "address": address, "half_edges": edges, "faces": surfaces})
        });
        let object = json!({"type": head.text(18), "attributes": head.json(67, &text), "geometries": Value::from_iter(geometries)});
        objects.extend((!is_deleted).then(|| (if is_template { format!("template {feature}") } else { id }, object)));
    }
    let decomposition = record["decomposition"].get("pages").map(|elements| layer(elements, pages, amendments));
    json!({"crs": record["crs"], "objects": objects, "contacts": records.contacts, "decomposition": decomposition})
}

/// Its layers by name, and its notes.
pub fn read(path: &Path) -> Value {
    let database =
        redb::Builder::new().set_concurrency_mode(redb::ConcurrencyMode::SingleWriter).open_read_only(path).unwrap();
    let transaction = database.begin_read().unwrap();
    let [root, pages, amendments] = ["topostore", "pages", "amendments"].map(|name| {
        let table = transaction.open_table(TableDefinition::<u64, &[u8]>::new(name)).unwrap();
        Table::from_iter(
            table
                .iter()
                .unwrap()
                .map(Result::unwrap)
                .map(|(key, value)| (key.value(), payload(value.value(), key.value()))),
        )
    });
    assert!((1..=2).contains(&At(&root[&0], 0).uint(0, 4)));
    let notes = transaction.open_table(TableDefinition::<u128, &[u8]>::new("notes")).unwrap();
    let notes = notes.iter().unwrap().map(Result::unwrap).map(|(key, value)| {
        let seed = (key.value() >> 64) as u64 ^ (key.value() as u64).rotate_left(24);
        serde_json::from_slice::<Value>(&payload(value.value(), seed)).unwrap()
    });
    let catalog: Value = serde_json::from_slice(&root[&1]).unwrap();
    let layers = catalog["layers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|record| (record["name"].as_str().unwrap(), layer(record, &pages, &amendments)));
    json!({"layers": Value::from_iter(layers), "notes": Value::from_iter(notes)})
}

fn main() {
    println!("{:#}", read(std::env::args().nth(1).expect("usage: read_store STORE").as_ref()));
}
