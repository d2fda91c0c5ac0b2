//! What an edit costs in the file and in the cache, and what compaction gives back.

use topostore::{Attributes, ImportOptions, NewFeature, Store};

use crate::shapes::City;
use crate::support::{Folder, all, cityjson};

fn houses(numbers: impl Iterator<Item = i64>) -> String {
    let mut city = City::default();
    for number in numbers {
        let (x, y, height) = (20 * (number % 100), 20 * (number / 100), 3 + number * number % 97);
        city.add_block(&format!("h{number}"), [x, y, 0], [x + 5 + number % 7, y + 9, height]);
    }
    city.to_json(0.5)
}

fn city(folder: &Folder, name: &str, numbers: impl Iterator<Item = i64>) -> Store {
    let file = folder.write("city.city.json", houses(numbers));
    Store::options().import(folder.path(name), &[file], &ImportOptions::default()).unwrap();
    Store::open(folder.path(name)).unwrap()
}

fn length(folder: &Folder, name: &str) -> f64 {
    folder.path(name).metadata().unwrap().len() as f64
}

#[test]
fn the_first_edit_does_not_double_the_file() {
    let folder = Folder::new();
    let (store, before) = (city(&folder, "a.topo", 0..10_000), length(&folder, "a.topo"));
    let mut change = store.write().unwrap();
    change.delete("city", "h77").unwrap();
    change.commit().unwrap();
    assert!(length(&folder, "a.topo") < 1.5 * before);
    drop(store);
    assert!(length(&folder, "a.topo") < 1.1 * before, "{before}, and then {}", length(&folder, "a.topo"));
}

#[test]
fn compaction_gives_back_what_was_deleted_or_updated_and_keeps_ids() {
    let (folder, is_kept) = (Folder::new(), |number: &i64| number % 4 == 0);
    let mut store = city(&folder, "a.topo", 0..10_000);
    let (mut random, mut change) = (fastrand::Rng::with_seed(1), store.write().unwrap());
    for number in 0..10_000 {
        let noise = String::from_iter(std::iter::repeat_with(|| random.alphanumeric()).take(200));
        change
            .set_feature_attributes(
                "city",
                &format!("h{number}"),
                &Attributes::new(&serde_json::json!({"noise": noise})).unwrap(),
            )
            .unwrap();
        match is_kept(&number) {
            true => change.set_feature_attributes("city", &format!("h{number}"), &Attributes::default()).unwrap(),
            false => _ = change.delete("city", &format!("h{number}")).unwrap(),
        }
    }
    change.commit().unwrap();
    let state = |store: &Store| {
        let layer = store.read().unwrap().layer("city").unwrap();
        (
            Vec::from_iter(all(layer.half_edges()).iter().map(|edge| (edge.id(), edge.vertex().unwrap().point()))),
            cityjson(&layer),
        )
    };
    let before = state(&store);
    (0..2).for_each(|_| store.compact().unwrap());
    store.check().unwrap();
    assert!(state(&store) == before);
    city(&folder, "fresh.topo", (0..10_000).filter(is_kept)).compact().unwrap();
    let [compacted, fresh] = ["a.topo", "fresh.topo"].map(|name| length(&folder, name));
    // Ids stay valid, so some 60 bytes are left of each deleted house.
    assert!(compacted < 1.7 * fresh, "{compacted}, against {fresh} for an import of what is left");

    store
        .import(&[folder.write("more.city.json", houses(10_000..10_010))], &ImportOptions::default().layer("city"))
        .unwrap();
    store.check().unwrap();
}

#[test]
fn the_id_index_grows_a_bucket_at_a_time() {
    let store = Store::options().temporary().unwrap();
    let point =
        |number: u32| NewFeature::new(format!("p{number}")).shape(&format!("POINT ({number} 0)").parse().unwrap());
    let (mut change, mut most_read) = (store.write().unwrap(), 0);
    for number in 0..3000 {
        change.layer("it").into_iter().for_each(|layer| layer.unload_all());
        let before = store.cache_stats().misses;
        change.insert("it", &point(number)).unwrap();
        most_read = most_read.max(store.cache_stats().misses - before);
    }
    change.delete("it", "p5").unwrap();
    change.commit().unwrap();
    store.check().unwrap();
    // Writing the index anew would read all of its 16 buckets.
    assert!(most_read < 12, "{most_read}");
    let layer = store.read().unwrap().layer("it").unwrap();
    assert!((0..3000).all(|number| layer.feature(&format!("p{number}")).is_ok() == (number != 5)));
}

#[test]
fn a_commit_leaves_the_pages_that_it_did_not_touch_in_the_cache() {
    let folder = Folder::new();
    let store = city(&folder, "a.topo", 0..5000);
    let faces = |layer: &topostore::Layer| (layer.faces().count(), store.cache_stats().misses);
    let old = store.read().unwrap().layer("city").unwrap();
    let (count, pages) = faces(&old);
    let mut change = store.write().unwrap();
    change.delete("city", "h77").unwrap();
    change.commit().unwrap();
    let before = store.cache_stats().misses;
    let (new_count, after) = faces(&store.read().unwrap().layer("city").unwrap());
    assert!(pages > 10 && after - before == 1, "{pages} pages, and {} again", after - before);
    assert_eq!([new_count, faces(&old).0], [count - 6, count]);
}
