//! Repair of polygons and of partitions, and finding gaps and overlaps.

use std::collections::BTreeMap;

use bigdecimal::ToPrimitive;
use topostore::{
    Change, Error, ExportOptions, FillRule, Format, ImportOptions, RepairOptions, SimpleGeometry, Store, Strategy,
};

use crate::overlay::{as_written, strip};
use crate::plane_oracle::{Figure, random_ring, samples};
use crate::relate::{BOW_TIE, SQUARE, geometry};
use crate::support::{Loaded, all, exported, load, load_with};

/// The repaired layer as GeoJSON, each feature as it is written, and the changes.
struct Repaired {
    text: String,
    shapes: BTreeMap<String, SimpleGeometry>,
    changes: BTreeMap<String, Change>,
}

fn repair(loaded: &Loaded, options: &RepairOptions) -> Repaired {
    let (store, mut changes) = (Store::options().temporary().unwrap(), BTreeMap::new());
    let keep = |change: Change| {
        changes.insert(change.id.clone(), change);
        Ok::<_, Error>(())
    };
    let report = store.repair(&loaded.layer, options, &ImportOptions::default(), keep).unwrap();
    let layer = store.read().unwrap().layer(&report.layer).unwrap();
    let features = all(layer.features());
    assert_eq!([report.objects, report.changed], [features.len() as u64, changes.len() as u64]);
    assert_eq!(report.objects, loaded.layer.info().counts.features);
    let shapes = features.iter().map(|feature| (feature.id().into(), feature.try_into().unwrap())).collect();
    Repaired { text: exported(&layer, Format::GeoJson, ExportOptions::default()), shapes, changes }
}

fn partition(strategy: &str) -> RepairOptions<'static> {
    RepairOptions::default().partition(strategy.parse().unwrap())
}

#[track_caller]
fn assert_equal(found: &SimpleGeometry, wkt: &str) {
    assert!(found.relate(&geometry(wkt)).unwrap().equals(), "{found}");
}

#[test]
fn each_rule_reads_rings_its_way() {
    let ring = |from, to| strip(from, to).replace("POLYGON ", "");
    let overlapping = format!("MULTIPOLYGON ({}, {})", ring(0, 2), ring(1, 3));
    let with_long_hole = format!("POLYGON {}", [ring(0, 2), ring(1, 3)].concat().replace("))((", "), ("));
    let apart = format!("MULTIPOLYGON ({}, {})", ring(0, 1), ring(2, 3));
    for (wkt, rule, expected) in [
        (BOW_TIE, FillRule::OddEven, "MULTIPOLYGON (((0 0, 2 2, 0 4, 0 0)), ((4 0, 4 4, 2 2, 4 0)))"),
        ("POLYGON ((0 0, 4 0, 9 0, 4 0, NaN 1, 4 4, 0 4))", FillRule::OddEven, SQUARE),
        (&overlapping, FillRule::OddEven, &apart),
        (&overlapping, FillRule::NonZero, &strip(0, 3)),
        (&overlapping, FillRule::ShellsMinusHoles, &strip(0, 3)),
        (&with_long_hole, FillRule::NonZero, &strip(0, 3)),
        (&with_long_hole, FillRule::ShellsMinusHoles, &strip(0, 1)),
    ] {
        assert_equal(&as_written(&geometry(wkt).repaired(rule).unwrap()), expected);
    }
}

#[test]
fn scribbles_become_valid_and_keep_their_odd_faces() {
    let mut random = fastrand::Rng::with_seed(21);
    for round in 0..300 {
        let scribble = Figure::of_polygons(vec![(0..1 + round % 3).map(|_| random_ring(&mut random, 6)).collect()]);
        let result = as_written(&scribble.geometry().repaired(FillRule::OddEven).unwrap());
        for sample in &samples(&[&scribble])[2] {
            let [x, y] = sample.each_ref().map(|at| at.to_f64().unwrap());
            let found = result.relate(&geometry(&format!("POINT ({x:.12} {y:.12})"))).unwrap();
            assert_eq!(found.contains(), scribble.covers(sample), "{x} {y} in {result}");
        }
    }
}

#[test]
fn what_needs_no_repair_stays_and_nothing_is_lost() {
    let kept = ["POLYGON Z ((0 0 1, 0 4 2, 0 4 2, 4 4 3, 0 0 1))", "LINESTRING (0 0, 9 9, 9 0, 0 9)", "POINT (1 1)"];
    let rows = kept.iter().chain(&["POLYGON ((7 7, 8 8, 7 7))", ""]).enumerate();
    let rows: String = rows.map(|(row, wkt)| format!("f{row},{row},\"{wkt}\"\n")).collect();
    let loaded = load("a.csv", format!("id,row,wkt\n{rows}"));
    for options in [RepairOptions::default(), partition("pieces")] {
        let done = repair(&loaded, &options);
        assert_eq!(
            Vec::from_iter(done.shapes.values().take(4).map(ToString::to_string)),
            [&kept[..], &["POLYGON EMPTY"]].concat()
        );
        assert!(done.changes.len() == 1 && done.changes["f3"].empty && done.text.contains(r#"{"row":4}"#));
    }
}

/// A wide, a tall and a small feature around a gap of 6 by 1. The small one reaches into the tall one.
const AROUND_A_GAP: &str = r#"id,rank,wkt
wide,1,"POLYGON ((0 0, 8 0, 8 2, 7 2, 7 1, 1 1, 1 2, 0 2, 0 0))"
tall,2,"POLYGON ((0 2, 4 2, 4 20, 0 20, 0 2))"
small,3,"POLYGON ((4 2, 8 2, 8 5, 3 5, 3 4, 4 4, 4 2))"
"#;

#[test]
fn strategies_choose_who_gets_a_region() {
    let loaded = load("a.csv", AROUND_A_GAP);
    for (options, expected) in [
        (partition("longest-boundary"), "small 0 1, tall 0 0, wide 6 0"),
        (partition("largest"), "small 0 1, tall 6 0, wide 0 0"),
        (partition("priority=rank"), "small 6 0, tall 0 1, wide 0 0"),
        (partition("longest-boundary").max_gap_area(5.9), "small 0 1, tall 0 0, wide 0 0"),
    ] {
        let changes = repair(&loaded, &options).changes;
        let areas = |id: &str| changes.get(id).map_or([0.0; 2], |change| [change.gained as f32, change.lost as f32]);
        assert_eq!(
            ["small", "tall", "wide"].map(|id| format!("{id} {} {}", areas(id)[0], areas(id)[1])).join(", "),
            expected
        );
    }
    let gainers = |strategy: &str| {
        Vec::from_iter(
            repair(&loaded, &partition(strategy))
                .changes
                .into_values()
                .filter(|change| change.gained > 0.0)
                .map(|change| change.id),
        )
    };
    assert!(gainers("pieces").len() > 1 && (1..9).any(|seed| gainers(&format!("random={seed}")) != gainers("random")));
}

#[test]
fn an_extent_is_filled_and_trims() {
    let [layer, extent] = [[strip(0, 2), strip(5, 6), strip(20, 21)].join("\n"), strip(1, 2) + "\n" + &strip(2, 9)]
        .map(|text| load("a.wkt", text));
    let done = repair(&layer, &partition("largest").extent(&extent.layer));
    assert_equal(&done.shapes["0"], &strip(1, 5));
    assert_equal(&done.shapes["1"], &strip(5, 9));
    assert!(done.changes["2"].empty);
    let slanted = load("a.wkt", "POLYGON ((0 0, 23 0, 0 0.9, 0 0))");
    let options = partition("longest-boundary").extent(&slanted.layer);
    assert_eq!(repair(&load("a.geojson", repair(&layer, &options).text), &options).changes, BTreeMap::new());
}

#[test]
fn gaps_and_overlaps_are_counted_and_drawn() {
    let Loaded { layer, store, .. } = load("a.csv", AROUND_A_GAP);
    let report = layer.check_partition().unwrap();
    assert_eq!([report.gaps, report.overlaps, report.overlapping_pairs], [1; 3]);
    store.gaps_and_overlaps(&layer, 2.0..=10.0, &ImportOptions::default()).unwrap();
    let faults = store.read().unwrap().layer("faults").unwrap();
    let [gap] = &all(faults.features())[..] else { panic!("the overlap is too small") };
    assert_equal(&gap.try_into().unwrap(), "POLYGON ((1 1, 7 1, 7 2, 1 2, 1 1))");
    assert!(gap.attributes().unwrap().as_json().contains(r#""features":["small","tall","wide"]"#));
    let hair = format!("{SQUARE}\nPOLYGON ((4 0, 9 0, 4 4, 4.000000000000000000000000000001 2, 4 0))");
    assert_eq!(load("a.wkt", hair).layer.check_partition().unwrap().gaps, 1);
}

/// Scribbles on a small grid; in every other round, each corner is a few of a double's last bits off.
#[test]
fn partitions_keep_their_guarantees() {
    let mut random = fastrand::Rng::with_seed(22);
    let strategies =
        [Strategy::LongestBoundary, Strategy::Pieces, Strategy::Largest, Strategy::Random(1), Strategy::Pieces];
    for (round, strategy) in (0..150).zip(strategies.into_iter().cycle()) {
        let mut scribble = || {
            let ring = random_ring(&mut random, 5);
            let off = |at: i64| f64::from_bits((at as f64 + 1.0).to_bits() + round % 2 * random.u64(..12)).to_string();
            let mut off = off;
            let corners = Vec::from_iter(ring[1..].iter().map(|corner| corner.map(&mut off).join(" ")));
            format!("POLYGON (({}, {}))\n", corners.join(", "), corners[0])
        };
        let (text, options) =
            (String::from_iter((0..6).map(|_| scribble())), RepairOptions::default().partition(strategy));
        let done = repair(&load("a.wkt", &text), &options);
        let (again, faults) = (load("a.geojson", &done.text), load("a.wkt", &text));
        faults.store.gaps_and_overlaps(&faults.layer, 0.0..=f64::INFINITY, &ImportOptions::default()).unwrap();
        for fault in all(faults.store.read().unwrap().layer("faults").unwrap().features()) {
            as_written(&(&fault).try_into().unwrap());
        }
        assert!(again.layer.check_partition().unwrap().is_partition(), "{text}");
        for (_, shape) in done.shapes.iter().filter(|(id, _)| done.changes.contains_key(*id)) {
            as_written(shape);
        }
        let twice = repair(&again, &options);
        assert!(
            twice.changes.is_empty() && twice.text.ends_with(&done.text[done.text.find("\"features").unwrap()..]),
            "{text}"
        );
    }
}

#[test]
fn the_result_does_not_depend_on_memory_or_threads() {
    let mut random = fastrand::Rng::with_seed(23);
    let mut scribble = |number: i64| {
        let (right, up) = (number % 40 * 3, number / 40 * 3);
        Figure::of_polygons(vec![vec![random_ring(&mut random, 7)]]).wkt(&|[x, y]| format!("{} {}", x + right, y + up))
            + "\n"
    };
    let text: String = (0..2500).map(&mut scribble).collect();
    let [small, large] = [(1 << 20, 1), (1 << 30, 4)].map(|(memory, threads)| {
        let loaded =
            load_with("a.wkt", &text, &Store::options().memory(memory).threads(threads), &ImportOptions::default());
        let done = repair(&loaded.unwrap(), &partition("longest-boundary"));
        (done.text, done.changes)
    });
    assert!(small == large && small.1.len() > 1000);
}
