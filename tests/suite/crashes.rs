//! A fault of the disk at any step of a change leaves the old state or the new, whole.

use std::path::{Path, PathBuf};

use topostore::{Attributes, ErrorKind, ExportOptions, ImportOptions, Point, Result, Store};

use crate::faulty_disk::{Fault, FaultyDisk};
use crate::support::{PARCELS, TOWN};

/// All that the store holds. A reader finds the same before a writer has recovered the file as after.
fn state(path: &Path) -> Result<Vec<u8>> {
    let file = std::fs::read(path).unwrap();
    let unrecovered = checked_content(path)?;
    assert!(file == std::fs::read(path).unwrap(), "a reader has written");
    drop(Store::open(path)?.write()?);
    assert!(unrecovered == checked_content(path)?);
    Ok(unrecovered)
}

fn checked_content(path: &Path) -> Result<Vec<u8>> {
    let store = Store::open(path)?;
    let mut bytes = Vec::new();
    store.check()?;
    store.read()?.layers().try_for_each(|layer| layer.export_to(&mut bytes, &ExportOptions::default()).map(drop))?;
    Ok(bytes)
}

/// It has free space, so that compacting moves pages.
fn first_store(folder: &Path) -> Result<PathBuf> {
    let (path, into) = (folder.join("a.topo"), |name: &str| ImportOptions::default().layer(name));
    let store = Store::options().create(&path)?;
    store.import(&[TOWN], &into("parcels"))?;
    store.import(&[TOWN], &into("town"))?;
    store.import(&[PARCELS], &into("parcels").replace(true)).map(|_| path)
}

fn survives_every_fault(change: impl Fn(&mut Store) -> Result<()>) -> Result<[Vec<u8>; 2]> {
    let folder = tempfile::tempdir().unwrap();
    let path = &first_store(folder.path())?;
    let file = std::fs::read(path).unwrap();
    let old = state(path)?;
    let attempt = |fault| {
        std::fs::write(path, &file).unwrap();
        let disk = FaultyDisk::new(path, fault);
        let history = disk.history.clone();
        let mut acknowledged = 0;
        let outcome = Store::options()
            .__open_on_disk(path, disk)
            .and_then(|mut store| change(&mut store).map(|()| acknowledged = history.lock().steps()));
        (outcome, std::mem::take(&mut *history.lock()), acknowledged)
    };
    let (outcome, history, acknowledged) = attempt(None);
    let new = outcome.and_then(|()| state(path))?;

    let mut failures = 0;
    for fault in (0..history.calls).flat_map(|call| [Fault::Io(call), Fault::Full(call)]) {
        let (outcome, faulty_run, _) = attempt(Some(fault));
        let found = state(path).unwrap_or_else(|error| panic!("{fault:?}: {error}"));
        assert!(found == new || found == old && outcome.is_err(), "{fault:?}");
        if let Err(error) = outcome {
            assert!(faulty_run.has_failed && matches!(error.kind(), ErrorKind::Io { .. }), "{fault:?}: {error}");
            failures += 1;
        }
    }
    assert!(failures > 10);

    let mut random = fastrand::Rng::with_seed(1);
    let percents = |steps: usize| [[0, 97], [50, 100]][steps % 2].map(|percent| (steps, percent));
    for (steps, percent) in (0..=history.steps()).flat_map(percents) {
        std::fs::write(path, history.after_cut(file.clone(), steps, || random.u8(..100) < percent)).unwrap();
        let found = state(path).unwrap_or_else(|error| panic!("cut after {steps}, {percent}% kept: {error}"));
        assert!(found == new || found == old && steps < acknowledged, "cut after {steps}, {percent}% kept");
    }
    Ok([old, new])
}

#[test]
fn an_import_is_all_or_nothing() -> Result<()> {
    let import = |store: &mut Store| store.import(&[TOWN], &ImportOptions::default()).map(drop);
    survives_every_fault(import).map(|[old, new]| assert!(old != new))
}

#[test]
fn an_edit_is_all_or_nothing() -> Result<()> {
    let edit = |store: &mut Store| {
        let mut change = store.write()?;
        let vertex = change.layer("town")?.half_edges().next().unwrap()?.vertex()?.id();
        change.move_vertex(vertex, Point([155_000.into(), 463_000.into(), 40.into()]))?;
        change.set_feature_attributes("parcels", "p1", &Attributes::default())?;
        change.delete("town", "hall-2").and_then(|_| change.commit())
    };
    survives_every_fault(edit).map(|[old, new]| assert!(old != new))
}

#[test]
fn compacting_loses_nothing() -> Result<()> {
    survives_every_fault(Store::compact).map(|[old, new]| assert!(old == new))
}
