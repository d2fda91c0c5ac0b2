//! A file that is no store, a newer one or a damaged one gives an error, never other data.

use std::path::Path;

use topostore::{ErrorKind, ExportOptions, ImportOptions, Result, Store, Tolerances};

use crate::round_trip::RICH;
use crate::support::{Folder, TOWN};

fn content(path: &Path) -> Result<Vec<u8>> {
    let (store, mut bytes) = (Store::open(path)?, Vec::new());
    let layer = store.read()?.layer("a")?;
    layer.validate(Tolerances::default(), |verdict| {
        bytes.extend(format!("{verdict:?}").bytes());
        Ok::<_, topostore::Error>(())
    })?;
    layer.export_to(&mut bytes, &ExportOptions::default()).map(|_| bytes)
}

fn store_in(folder: &Folder) -> std::path::PathBuf {
    let files = [TOWN.into(), folder.write("rich.json", RICH)];
    Store::options()
        .import(folder.path("a.topo"), &files, &ImportOptions::default().layer("a").page_size(1024))
        .unwrap();
    folder.path("a.topo")
}

/// Changes the payload of one value, and gives it a checksum that holds.
pub fn forge(path: &Path, table: &str, key: u64, change: impl FnOnce(&mut Vec<u8>)) {
    let database = redb::Database::open(path).unwrap();
    let transaction = database.begin_write().unwrap();
    let mut table = transaction.open_table(redb::TableDefinition::<u64, &[u8]>::new(table)).unwrap();
    let mut payload = table.remove(key).unwrap().unwrap().value().split_last_chunk::<8>().unwrap().0.to_vec();
    change(&mut payload);
    payload.extend(xxhash_rust::xxh3::xxh3_64_with_seed(&payload, key).to_le_bytes());
    table.insert(key, payload.as_slice()).unwrap();
    drop(table);
    transaction.commit().unwrap();
}

#[test]
fn other_files_are_refused_and_left_alone() {
    let folder = Folder::new();
    drop(redb::Database::create(folder.path("other.redb")).unwrap());
    for path in [folder.write("text.topo", RICH), folder.path("other.redb")] {
        let before = std::fs::read(&path).unwrap();
        let error = Store::options().import(&path, &[TOWN], &ImportOptions::default()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::NotAStore { .. }), "{error}");
        assert!(std::fs::read(&path).unwrap() == before);
    }
}

#[test]
fn a_newer_version_is_named() {
    let folder = Folder::new();
    let path = store_in(&folder);
    forge(&path, "topostore", 0, |version| version[0] = 3);
    assert!(matches!(Store::open(&path).unwrap_err().kind(), ErrorKind::NewerVersion { found: 3, supported: 2, .. }));
}

#[test]
fn a_flipped_bit_or_a_cut_is_noticed() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(16));
    let path = store_in(&folder);
    let (whole, expected) = (std::fs::read(&path).unwrap(), content(&path).unwrap());
    let used: Vec<_> = (0..whole.len()).filter(|&place| whole[place] != 0).collect();
    let mut noticed = 0;
    for round in 0..200 {
        let (mut bytes, place) = (whole.clone(), used[random.usize(..used.len())]);
        if round % 20 == 0 {
            bytes.truncate(place)
        } else {
            bytes[place] ^= 1 << random.u8(..8)
        }
        let path = folder.write("b.topo", bytes);
        match content(&path) {
            Ok(found) => assert!(found == expected, "byte {place}"),
            Err(_) => {
                assert!(Store::open(&path).and_then(|store| store.check()).is_err(), "byte {place}");
                noticed += 1;
            }
        }
    }
    assert!(noticed > 20, "{noticed}");
}

#[test]
fn check_follows_links_whose_checksums_hold() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(17));
    let whole = std::fs::read(store_in(&folder)).unwrap();
    let mut flaws = std::collections::BTreeSet::new();
    for _ in 0..150 {
        let path = folder.write("b.topo", &whole);
        forge(&path, "pages", 1 << 32 | random.u64(..10), |page| {
            let place = random.usize(..page.len());
            page[place] ^= 1 << random.u8(..3);
        });
        let checked = Store::open(&path).unwrap().check();
        assert!(content(&path).is_ok() || checked.is_err());
        flaws.extend(checked.err().map(|error| error.to_string().rsplit(": ").next().unwrap().to_string()));
    }
    assert!(flaws.contains("its half-edges do not link up") && flaws.contains("a link is out of range"), "{flaws:?}");
}
