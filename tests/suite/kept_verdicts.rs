//! A store keeps its verdicts, and they are always those of a fresh check.

use fastrand::Rng;
use topostore::{
    Error, Format, ImportOptions, Layer, Point, Primitive, Store, Summary, Tolerances, ValidateOptions, Verdict,
};

use crate::shapes::{City, block};
use crate::support::{Folder, TOWN, all, exported, load, load_files};

fn town(store: &Store) -> Layer {
    store.read().unwrap().layer("town").unwrap()
}

fn kept(store: &Store, layer: &Layer, options: &ValidateOptions) -> (Vec<Verdict>, Summary) {
    let mut verdicts = Vec::new();
    let summary = store.validate(layer, options, |verdict| {
        verdicts.push(verdict);
        Ok::<_, Error>(())
    });
    (verdicts, summary.unwrap())
}

fn fresh(layer: &Layer, options: &ValidateOptions) -> Vec<Verdict> {
    kept(&Store::options().temporary().unwrap(), layer, &options.clone().check_again(true)).0
}

#[test]
fn kept_verdicts_equal_fresh_ones_after_any_edits() {
    let sets = [
        ValidateOptions::default(),
        ValidateOptions::default().tolerances(Tolerances::default().planarity_distance(5.into())),
    ];
    for seed in 0..6 {
        let (mut random, store) =
            (Rng::with_seed(seed), load_files(&[TOWN], &Store::options(), &ImportOptions::default()).unwrap().store);
        for step in 0..12 {
            let (layer, mut change) = (town(&store), store.write().unwrap());
            let object = random.choice(all(layer.features())).unwrap();
            let vertices = Vec::from_iter(object.geometries().flat_map(|geometry| all(geometry.vertices())));
            match (random.u8(..5), random.choice(&vertices), random.choice(&vertices)) {
                (0, ..) => _ = change.delete("town", object.id()).unwrap(),
                (1, ..) => {
                    let file = Folder::new();
                    let house = City::default()
                        .add_shell(&format!("new{step}"), "Solid", &block([0; 3], [5; 3])[random.usize(..2)..])
                        .to_json(1.0);
                    change
                        .import(&[file.write("a.city.json", house)], &ImportOptions::default().layer("town"))
                        .unwrap();
                }
                (2, Some(vertex), Some(other)) => _ = change.move_vertex(vertex.id(), other.point()),
                (_, Some(vertex), _) => {
                    let Point([x, y, _]) = vertex.point();
                    _ = change.move_vertex(vertex.id(), Point([x, y, random.i64(-2..20).into()]));
                }
                _ => {}
            }
            change.commit().unwrap();
            let (layer, options) = (town(&store), &sets[random.usize(..2)]);
            assert_eq!(kept(&store, &layer, options).0, fresh(&layer, options), "seed {seed}, step {step}");
        }
        // The edited geometry is judged on its pages as an import of its export is.
        let layer = town(&store);
        let again = load("town.city.json", exported(&layer, Format::CityJson, Default::default())).layer;
        let [edited, imported] = [&layer, &again].map(|layer| {
            let mut codes =
                Vec::from_iter(fresh(layer, &sets[0]).into_iter().map(|verdict| (verdict.id.clone(), verdict.codes())));
            codes.sort();
            codes
        });
        assert_eq!(edited, imported, "seed {seed}");
        store.check().unwrap();
    }
}

#[test]
fn only_what_has_changed_is_checked_again() {
    let (store, options) =
        (load_files(&[TOWN], &Store::options(), &ImportOptions::default()).unwrap().store, ValidateOptions::default());
    let (verdicts, first) = kept(&store, &town(&store), &options);
    assert_eq!((first.features, first.reused), (66, 0));
    let (invalid, second) = kept(&store, &town(&store), &options.clone().skip_valid(true));
    assert_eq!((second.features, second.reused, second.invalid, &second.codes), (66, 66, 6, &first.codes));
    assert_eq!(invalid, Vec::from_iter(verdicts.into_iter().filter(|verdict| !verdict.valid)));

    let before = town(&store);
    let vertex = all(before.feature("house-1").unwrap().geometries().last().unwrap().vertices()).remove(0);
    let mut change = store.write().unwrap();
    change.move_vertex(vertex.id(), Point([vertex.point().0[0], vertex.point().0[1], 50.into()])).unwrap();
    assert_eq!(kept(&store, change.layer("town").unwrap(), &options).1.invalid, 7);
    // The store is busy, which is no error.
    assert_eq!(kept(&store, &before, &options.clone().check_again(true)).1.invalid, 6);
    change.commit().unwrap();
    // What an old snapshot finds is not kept.
    assert_eq!(kept(&store, &before, &options.clone().check_again(true)).1.invalid, 6);
    let third = kept(&store, &town(&store), &options).1;
    assert_eq!((third.reused, third.invalid), (65, 7));

    // Verdicts under other rules are not trusted.
    assert_eq!(kept(&store, &town(&store).with_primitive(Primitive::Solid), &options).1.reused, 0);
    for millimetres in 2..8 {
        let other = options.clone().tolerances(Tolerances::default().snap(topostore::Decimal::new(millimetres, -3)));
        assert_eq!([(); 2].map(|()| kept(&store, &town(&store), &other).1.reused), [0, 66]);
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_keeps_verdicts_unless_it_is_told_not_to() {
    use crate::command::run;
    let folder = Folder::new();
    run(&folder, "import s.topo TOWN").ends(0, "");
    run(&folder, "import s.topo TOWN --layer again").ends(0, "");
    let untouched = std::fs::read(folder.path("s.topo")).unwrap();
    let first = run(&folder, "validate s.topo --no-store").ends(1, "").out;
    assert!(first.starts_with("Invalid: 12 of 132") && untouched == std::fs::read(folder.path("s.topo")).unwrap());
    (0..2).for_each(|_| assert_eq!(run(&folder, "validate s.topo").ends(1, "").out, first));
    assert_eq!(run(&folder, "validate s.topo --json").out, run(&folder, "validate s.topo --json --no-store").out);
    for layer in Store::open(folder.path("s.topo")).unwrap().read().unwrap().layers() {
        assert_eq!(layer.validate(Tolerances::default(), |_| Ok::<_, Error>(())).unwrap().reused, 66);
    }
}
