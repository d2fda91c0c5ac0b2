//! What fuzzing has found.

use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use topostore::{ErrorKind, Layer, Result, SimpleGeometry, Store};

use crate::damage::forge;
use crate::released::VERSION_1;
use crate::support::Folder;

fn read(layer: Layer) -> Result<()> {
    layer.export_to(std::io::sink(), &Default::default())?;
    layer.half_edges().try_for_each(|edge| edge?.adjacent()?.next_v().map(drop))
}

/// Each case is a value of the amendments, a place in it from the end, and the byte that goes there.
#[test]
fn amended_links_that_lead_into_a_loop_are_damage() {
    for (entry, place, byte) in [(0xbc, 0x6cac, 0x25), (0xdb, 0xfc5b, 0xa4), (0x8f, 0x0620, 0x22), (0x21, 0x6021, 0x05)]
    {
        let folder = Folder::new();
        let path = folder.write("a.topo", std::fs::read(VERSION_1).unwrap());
        let keys = {
            let database = redb::Database::open(&path).unwrap();
            let table = database.begin_read().unwrap().open_table(TableDefinition::<u64, &[u8]>::new("amendments"));
            Vec::from_iter(table.unwrap().iter().unwrap().map(|entry| entry.unwrap().0.value()))
        };
        forge(&path, "amendments", keys[entry % keys.len()], |payload| {
            let mut bytes = lz4_flex::decompress_size_prepended(payload).unwrap();
            let place = bytes.len() - 1 - place % bytes.len();
            bytes[place] = byte;
            *payload = lz4_flex::compress_prepend_size(&bytes);
        });
        let error = Store::open(&path).unwrap().read().unwrap().layers().try_for_each(read).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Damaged { .. }), "{error}");
    }
}

#[test]
fn a_first_point_that_is_not_finite_closes_no_ring() {
    let text = "POLYGON ((inf 0, 2 1, 0 0))";
    assert_eq!(text.parse::<SimpleGeometry>().unwrap().to_string(), text);
}
