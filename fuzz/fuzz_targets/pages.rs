//! The readers of pages, behind the checksums. An input picks one value of the kept store, and changes bytes of it.
#![no_main]

use libfuzzer_sys::fuzz_target;
use redb::{Database, ReadableTable, ReadableTableMetadata, TableDefinition};
use topostore::{Error, JoinOptions, Result, Store, Tolerances};

const STORE: &[u8] = include_bytes!("../../tests/stores/version-1.topo");
const FEATURE_PAGE: u64 = 2;

/// Returns the id of the layer.
fn forge(database: &Database, [table, entry]: [u8; 2], changes: &[[u8; 3]]) -> u64 {
    let (transaction, name) = (database.begin_write().unwrap(), if table % 4 == 0 { "amendments" } else { "pages" });
    let mut table = transaction.open_table(TableDefinition::<u64, &[u8]>::new(name)).unwrap();
    let chosen = table.iter().unwrap().nth(usize::from(entry) % table.len().unwrap() as usize).unwrap();
    let (key, mut bytes) = chosen.map(|(key, value)| (key.value(), value.value().to_vec())).unwrap();
    bytes.truncate(bytes.len() - 8);
    let is_packed = name == "amendments" || key >> 32 & 0xff == FEATURE_PAGE;
    if is_packed {
        bytes = lz4_flex::decompress_size_prepended(&bytes).unwrap();
    }
    // Places count from the end, where the root is.
    for &[low, high, value] in changes {
        let place = bytes.len() - 1 - usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        bytes[place] = value;
    }
    if is_packed {
        bytes = lz4_flex::compress_prepend_size(&bytes);
    }
    bytes.extend(xxhash_rust::xxh3::xxh3_64_with_seed(&bytes, key).to_le_bytes());
    table.insert(key, &*bytes).unwrap();
    drop(table);
    transaction.commit().unwrap();
    key >> 40
}

fn read(store: &Store, id: u64) -> Result<()> {
    // The decomposition has an id too, so a layer's place is its id or one less.
    for layer in store.read()?.layers().skip((id as usize).saturating_sub(2)).take(3) {
        _ = layer.export_to(std::io::sink(), &Default::default());
        _ = layer.validate(Tolerances::default(), |_| Ok::<_, Error>(()));
        _ = layer.half_edges().try_for_each(|edge| edge?.adjacent()?.next_v()?.face()?.semantics().map(drop));
        if layer.decomposition().is_some() {
            _ = layer.self_join(&JoinOptions::default(), |_| Ok::<_, Error>(()));
        }
    }
    store.check()
}

fuzz_target!(|data: &[u8]| {
    let Some((choice, changes)) = data.split_first_chunk() else { return };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, STORE).unwrap();
    let id = forge(&Database::open(&file).unwrap(), *choice, changes.as_chunks().0);
    _ = Store::options().threads(1).open(&file).and_then(|store| read(&store, id));
});
