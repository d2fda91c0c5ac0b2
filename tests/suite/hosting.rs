//! What a host program needs: jobs that it can cancel, handles that it can keep, iterators, and its own temporary
//! folder.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use topostore::{
    Error, ErrorKind, ExportOptions, Face, Filter, ImportOptions, Job, JoinOptions, Owned, RepairOptions, Result,
    Results, RoomOptions, Store, Tolerances, ValidateOptions,
};

use crate::shapes::{City, terrain};
use crate::support::{Folder, OFFICE, PARCELS, TOWN, all, cityjson, load};

fn ignore<T>(_: T) -> Result<(), Error> {
    Ok(())
}

/// A job that cancels itself when it hears of progress for the time with this number.
fn cancelled_at(report: u32) -> Job {
    let (itself, count) = (Arc::new(OnceLock::<Job>::new()), AtomicU32::new(0));
    let known = itself.clone();
    let job = Job::with_progress(move |_| {
        (count.fetch_add(1, Ordering::Relaxed) == report).then(|| known.get().unwrap().cancel());
    });
    itself.get_or_init(|| job).clone()
}

#[test]
fn a_cancelled_call_says_so_and_changes_nothing() {
    let folder = Folder::new();
    let (out, new) = (folder.path("out.city.json"), ImportOptions::default().layer("new"));
    let layer = |store: &Store, name: &str| store.read().unwrap().layer(name).unwrap();
    type Call<'a> = &'a dyn Fn(&Store) -> Result<()>;
    let calls: [(&str, Call); 11] = [
        ("import", &|store| store.import(&[TOWN], &new).map(drop)),
        ("validate", &|store| store.validate(&layer(store, "town"), &ValidateOptions::default(), ignore).map(drop)),
        ("export", &|store| layer(store, "town").export(&out, &ExportOptions::default()).map(drop)),
        ("measure", &|store| layer(store, "town").measure(ignore).map(drop)),
        ("meshes", &|store| layer(store, "town").meshes(&Filter::default(), ignore)),
        ("footprints", &|store| store.footprints(&layer(store, "town"), &Filter::default(), &new).map(drop)),
        ("walls", &|store| store.link_walls(&layer(store, "town"), ignore).map(drop)),
        ("join", &|store| {
            layer(store, "parcels").self_join(&JoinOptions::default().skip_invalid(true), ignore).map(drop)
        }),
        ("repair", &|store| {
            store
                .repair(
                    &layer(store, "parcels"),
                    &RepairOptions::default().partition(topostore::Strategy::default()),
                    &new,
                    ignore,
                )
                .map(drop)
        }),
        ("rooms", &|store| store.link_rooms("office", &RoomOptions::default()).map(drop)),
        ("check", &Store::check),
    ];
    for (name, call) in calls {
        let store = Store::options().temporary().unwrap();
        [TOWN, PARCELS, OFFICE]
            .into_iter()
            .for_each(|file| _ = store.import(&[file], &ImportOptions::default()).unwrap());
        let state =
            || Vec::from_iter(store.read().unwrap().layers().map(|layer| (cityjson(&layer), layer.has_room_links())));
        let before = state();
        let from_the_start = Job::default();
        from_the_start.cancel();
        assert!(matches!(from_the_start.run(|| call(&store)).unwrap_err().kind(), ErrorKind::Cancelled), "{name}");
        // Late enough, the call has finished, or has begun to commit.
        for report in [0, 1, 3] {
            let Err(error) = cancelled_at(report).run(|| call(&store)) else { break };
            assert!(matches!(error.kind(), ErrorKind::Cancelled), "{name}: {error}");
            assert!(state() == before && folder.names().is_empty(), "{name}");
        }
        store.check().unwrap();
        _ = std::fs::remove_file(&out);
    }
}

#[test]
fn a_job_stops_only_its_own_calls() {
    let town = load("town.city.json", std::fs::read(TOWN).unwrap()).layer;
    let (job, mut seen) = (Job::default(), 0);
    let cancel = |_| {
        seen += 1;
        job.cancel();
        std::thread::scope(|scope| scope.spawn(|| town.measure(ignore)).join().unwrap()).map(drop)
    };
    let error = job.run(|| town.validate(Tolerances::default(), cancel)).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Cancelled) && seen == 1);
    assert_eq!(town.validate(Tolerances::default(), ignore).unwrap().features, 66);
}

#[test]
fn an_owned_handle_outlives_its_store_and_crosses_threads() {
    let loaded = load("a.city.json", City::default().add_block("a", [0; 3], [1, 2, 3]).to_json(1.0));
    let face: Owned<Face> = all(loaded.layer.faces()).remove(0).into();
    let mut change = loaded.store.write().unwrap();
    let of_change = Owned::from(change.layer("a").unwrap().feature("a").unwrap());
    change.delete("a", "a").unwrap();
    assert!(of_change.get().is_err());
    change.commit().unwrap();
    drop(loaded);
    assert_eq!(std::thread::spawn(move || face.get().unwrap().measures().unwrap().area).join().unwrap(), 6.0);
}

#[test]
fn results_come_as_an_iterator_that_can_be_dropped() {
    let town = load("town.city.json", std::fs::read(TOWN).unwrap()).layer;
    let copy = town.clone();
    assert_eq!(all(Results::of(move |each| copy.measure(each))).len(), 66);
    let mut endless = Results::of(|each| (0..).try_for_each(each));
    assert_eq!(endless.nth(500).unwrap().unwrap(), 500);
    drop(endless);
    let failing = Vec::from_iter(Results::of(move |each| town.meshes(&Filter::default().id("nobody"), each)));
    assert!(matches!(&failing[..], [Err(error)] if error.to_string().contains("nobody")));
}

#[test]
fn temporary_files_go_to_the_folder_that_is_named() {
    let folder = Folder::new();
    let file =
        folder.write("a.city.json", City::default().add_shell("a", "CompositeSurface", &terrain(120)).to_json(1.0));
    let options = Store::options().memory(0).temporary_folder(folder.path("scratch"));
    let import = || options.import(folder.path("a.topo"), &[&file], &ImportOptions::default());
    let refusal = import().unwrap_err().to_string();
    assert!(refusal.contains("scratch: cannot use a temporary file"), "{refusal}");
    std::fs::create_dir(folder.path("scratch")).unwrap();
    import().unwrap();
    assert_eq!(folder.path("scratch").read_dir().unwrap().count(), 0);
}

/// Programs rely on these, and a new field can take them away unseen.
const _: () = {
    const fn is_plain<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_plain::<(ExportOptions, Filter, ImportOptions)>();
};
