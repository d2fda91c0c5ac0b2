//! Layers, snapshots, the cache, the indexes, and attributes on elements.

use std::collections::BTreeSet;

use serde_json::json;
use topostore::{Attributes, ElementId, ErrorKind, ImportOptions, Layer, Rect, Result, Store};

use crate::round_trip::RICH;
use crate::shapes::{City, block, terrain};
use crate::support::{Folder, TOWN, all, cityjson, load, load_with};

fn into(layer: &str) -> ImportOptions {
    ImportOptions::default().layer(layer)
}

fn names(store: &Store) -> Vec<String> {
    store.read().unwrap().layers().map(|layer| format!("{} {}", layer.name(), layer.info().counts.features)).collect()
}

#[test]
fn layers_are_added_to_replaced_and_kept() -> Result<()> {
    let folder = Folder::new();
    let (path, rich) = (folder.path("a.topo"), folder.write("rich.city.json", RICH));
    Store::options().import(&path, &[TOWN], &ImportOptions::default())?;
    let mut store = Store::open(&path)?;
    store.import(&[&rich], &ImportOptions::default())?;
    store.import(&[&rich], &into("town"))?;
    assert_eq!(names(&store), ["town 68", "rich 2"]);
    store.import(&[&rich], &into("town").replace(true))?;
    let before = cityjson(&store.read()?.layer("town")?);
    store.compact()?;
    drop(store);
    let store = Store::open(&path)?;
    store.check()?;
    assert_eq!(
        (names(&store), cityjson(&store.read()?.layer("town")?)),
        (vec!["town 2".into(), "rich 2".into()], before)
    );
    assert!(matches!(store.read()?.layer("city").unwrap_err().kind(), ErrorKind::NoSuchLayer { .. }));
    Ok(())
}

#[test]
fn a_failed_import_changes_no_byte() -> Result<()> {
    let folder = Folder::new();
    let (path, cut) = (folder.path("a.topo"), folder.write("cut.json", &RICH[..900]));
    let elsewhere = folder.write("zurich.json", RICH.replace("7415", "2056"));
    assert!(Store::options().import(&path, &[TOWN.as_ref(), cut.as_path()], &into("town")).is_err());
    assert!(!path.exists());
    Store::options().import(&path, &[TOWN], &into("town"))?;
    let before = std::fs::read(&path).unwrap();
    assert!(Store::options().import(&path, &[TOWN.as_ref(), cut.as_path()], &into("town").replace(true)).is_err());
    let refusal = Store::options().import(&path, &[elsewhere], &into("town")).unwrap_err().to_string();
    assert!(refusal.contains("2056") && refusal.contains("7415"), "{refusal}");
    assert!(std::fs::read(&path).unwrap() == before);
    Ok(())
}

#[test]
fn readers_keep_their_snapshot_while_one_writes() -> Result<()> {
    fn is_shareable<T: Send + Sync>(_: &T) {}
    let folder = Folder::new();
    let (path, rich) = (folder.path("a.topo"), folder.write("rich.json", RICH));
    let store = Store::options().memory(0).create(&path)?;
    store.import(&[TOWN], &into("a"))?;
    let other = Store::options().memory(0).open(&path)?;
    let layers = [store.read()?.layer("a")?, other.read()?.layer("a")?];
    let expected = cityjson(&layers[0]);
    is_shareable(&(&store, layers[0].exterior()));
    std::thread::scope(|scope| {
        for layer in layers.iter().chain(&layers) {
            scope.spawn(|| (0..5).for_each(|_| assert!(cityjson(layer) == expected)));
        }
        (0..5).try_for_each(|_| store.import(&[&rich], &into("a").replace(true)).map(drop))
    })?;
    assert!(cityjson(&layers[1]) == expected);
    assert_eq!(names(&other), ["a 2"]);
    let transaction = store.write()?;
    for second in [store.write(), other.write()] {
        assert!(matches!(second.unwrap_err().kind(), ErrorKind::Busy { .. }));
    }
    transaction.commit()
}

#[test]
fn the_indexes_agree_with_a_scan_after_each_append() -> Result<()> {
    let (folder, store, mut random) = (Folder::new(), Store::options().temporary()?, fastrand::Rng::with_seed(14));
    let mut boxes = Vec::new();
    // The totals pass through one leaf, exactly one, two levels, exactly two, and three.
    for count in [1, 95, 1, 300, 96 * 96 - 397, 100] {
        let mut city = City::default();
        for _ in 0..count {
            let (low, size) = ([random.i64(0..1000), random.i64(0..1000), 0], random.i64(1..30));
            city.add_shell(&boxes.len().to_string(), "MultiSurface", &block(low, low.map(|value| value + size))[4..5]);
            boxes.push(Rect::new([low[0], low[1]], [low[0] + size, low[1] + size]));
        }
        store.import(&[folder.write("a.json", city.to_json(1.0))], &into("a"))?;
        let layer = store.read()?.layer("a")?;
        for _ in 0..20 {
            let mut corner = || [random.i64(0..1000), random.i64(0..1000)];
            let area = Rect::new(corner(), corner());
            let found: BTreeSet<usize> =
                all(layer.features_in(area)).iter().map(|feature| feature.id().parse().unwrap()).collect();
            assert_eq!(found, (0..boxes.len()).filter(|&index| boxes[index].intersects(&area)).collect());
            let index = random.usize(..boxes.len());
            assert_eq!(layer.feature(&index.to_string())?.bounds()?.unwrap().footprint(), boxes[index]);
        }
    }
    store.check()
}

#[test]
fn the_cache_keeps_to_its_budget_and_takes_orders() -> Result<()> {
    let mut faces = terrain(120);
    fastrand::Rng::with_seed(15).shuffle(&mut faces);
    let text = City::default().add_shell("a", "CompositeSurface", &faces).to_json(1.0);
    let loaded =
        load_with("a.json", text, &Store::options().memory(400_000), &ImportOptions::default().page_size(4096))?;
    let (layer, stats) = (&loaded.layer, || loaded.store.cache_stats());
    assert_eq!(layer.edges().count(), 3 * 120 * 120 + 2 * 120);
    let pages = stats().misses as usize;
    assert!(stats().evictions > 0 && stats().bytes <= 200_000 && stats().capacity == 200_000);

    let (tile, start) = (Rect::new([500, 500], [600, 600]), layer.half_edges().next().unwrap()?);
    layer.unload_all();
    assert_eq!((stats().pages, stats().bytes), (0, 0));
    layer.preload(tile)?;
    let with_tile = stats().pages;
    assert!(with_tile < pages / 8, "{with_tile} of {pages} pages, though the file's faces were shuffled");
    let misses = stats().misses;
    layer.preload(tile)?;
    assert_eq!(stats().misses, misses);
    layer.unload(tile)?;
    assert!(stats().pages < with_tile);
    assert_eq!(start.clone().sym()?.sym()?, start, "a handle outlives its page's place in the cache");
    layer.preload_all()?;
    assert!(stats().misses >= misses + pages as u64 && stats().bytes <= 200_000);
    Ok(())
}

#[test]
fn a_walk_reads_no_attributes() -> Result<()> {
    let loaded = load("a.json", std::fs::read(TOWN).unwrap());
    assert_eq!(loaded.layer.half_edges().count() as u64, loaded.report.counts.half_edges);
    assert_eq!(loaded.store.cache_stats().misses, 1);
    Ok(())
}

#[test]
fn attributes_on_every_kind_of_element_survive_reopening() -> Result<()> {
    let folder = Folder::new();
    let store = Store::options().create(folder.path("a.topo"))?;
    store.import(&[TOWN], &into("a"))?;
    let old = store.read()?.layer("a")?;
    let edge = old.half_edges().nth(77).unwrap()?;
    let (back, dual, face, cell, vertex) = (
        edge.clone().adjacent()?.id(),
        edge.clone().dual().id(),
        edge.face()?.id(),
        edge.cell()?.id(),
        edge.vertex()?.id(),
    );
    let (edge, exterior) = (edge.id(), old.exterior().id());
    let ids: [ElementId; 7] =
        [edge.into(), back.into(), dual.into(), face.into(), cell.into(), exterior.into(), vertex.into()];
    let numbers = |layer: &Layer| -> Result<Vec<Option<usize>>> {
        let all = [
            layer.half_edge(edge)?.attributes()?,
            layer.half_edge(back)?.attributes()?,
            layer.dual_half_edge(dual)?.attributes()?,
            layer.face(face)?.attributes()?,
            layer.cell(cell)?.attributes()?,
            layer.cell(exterior)?.attributes()?,
            layer.vertex(vertex)?.attributes()?,
        ];
        all.iter().map(|attributes| attributes.get("number")).collect()
    };
    let mut change = store.write()?;
    for (number, id) in ids.into_iter().enumerate() {
        change.set_attributes(id, &Attributes::new(&json!({"number": number}))?)?;
    }
    change.set_attributes(face, &Attributes::default())?;
    change.commit()?;
    store.write()?.set_attributes(cell, &Attributes::default())?;
    store.import(&[TOWN], &into("a"))?;
    assert_eq!(numbers(&old)?, [None; 7]);
    drop((old, store));

    let store = Store::open(folder.path("a.topo"))?;
    store.check()?;
    assert_eq!(numbers(&store.read()?.layer("a")?)?, [Some(0), Some(1), Some(2), None, Some(4), Some(5), Some(6)]);
    store.import(&[TOWN], &into("a").replace(true))?;
    assert!(matches!(numbers(&store.read()?.layer("a")?).unwrap_err().kind(), ErrorKind::NoSuchElement { .. }));
    assert!(store.write()?.set_attributes(cell, &Attributes::default()).is_err());
    Ok(())
}
