//! Every reader of files. An input is an extension, a line end, and the content of a file. That of a Shapefile
//! goes on with its table and its reference system, each after `NEXT_FILE`.
#![no_main]

use std::cell::LazyCell;

use libfuzzer_sys::fuzz_target;
use topostore::{Error, ImportOptions, Store, Tolerances};

const NEXT_FILE: &[u8] = b"\n--next--\n";
const POINTS: [&str; 3] = ["las", "xyz", "asc"];
const FEATURES: [&str; 16] =
    ["json", "jsonl", "gml", "xml", "obj", "off", "poly", "wkt", "wkb", "geojson", "geojsonl", "csv", "fgb", "shp", "zip", "gz"];

thread_local! {
    static FOLDER: LazyCell<tempfile::TempDir> = LazyCell::new(|| tempfile::tempdir().unwrap());
}

fuzz_target!(|data: &[u8]| {
    let named = |name: &'static str| Some((name, data.strip_prefix(name.as_bytes())?.strip_prefix(b"\n")?));
    let Some((extension, content)) = POINTS.into_iter().chain(FEATURES).find_map(named) else { return };
    let path = FOLDER.with(|folder| folder.path().join(format!("a.{extension}")));
    let mut rest = content;
    for suffix in if extension == "shp" { &["shp", "dbf", "prj"][..] } else { std::slice::from_ref(&extension) } {
        let end = rest.windows(NEXT_FILE.len()).position(|bytes| bytes == NEXT_FILE).unwrap_or(rest.len());
        std::fs::write(path.with_extension(suffix), &rest[..end]).unwrap();
        rest = rest.get(end + NEXT_FILE.len()..).unwrap_or_default();
    }
    let store = Store::options().threads(1).temporary().unwrap();
    if POINTS.contains(&extension) {
        _ = store.point_cloud().read(&path, &ImportOptions::default());
    } else if let Ok(report) = store.import(&[path], &ImportOptions::default()) {
        store.check().unwrap();
        let layer = store.read().unwrap().layer(&report.layer).unwrap();
        _ = layer.validate(Tolerances::default(), |_| Ok::<_, Error>(()));
        _ = layer.export_to(std::io::sink(), &Default::default());
    }
});
