//! Shells, solids and parts against each other: cases with known answers.

use topostore::{Decimal, ImportOptions, Store, Tolerances};

use crate::shapes::{City, Corner, Faces, block, reversed};
use crate::support::{codes, load, load_with, verdicts};

fn cavity(low: Corner, high: Corner) -> Faces {
    reversed(&block(low, high))
}

fn codes_of(city: &City, tolerances: Tolerances) -> Vec<u16> {
    verdicts(&load("a.city.json", city.to_json(0.01)).layer, tolerances).values().flat_map(codes).collect()
}

/// Its base is the four corners of a level square; its tips are straight above and below its centre.
fn octahedron(size: i64, level: i64, reach: i64) -> Faces {
    let base = [[0, 0, level], [size, 0, level], [size, size, level], [0, size, level]];
    let [top, bottom] = [reach, -reach].map(|rise| [size / 2, size / 2, level + rise]);
    let sides = (0..4).map(|corner| (base[corner], base[(corner + 1) % 4]));
    sides.flat_map(|(a, b)| [vec![vec![a, b, top]], vec![vec![b, a, bottom]]]).collect()
}

#[test]
fn cavities_keep_apart_from_each_other_and_from_the_outside() {
    let pyramid = reversed(&octahedron(4, 2, 2)).into_iter();
    let at_the_floor = pyramid.map(|face| vec![face[0].iter().map(|[x, y, z]| [x + 2, y + 2, *z]).collect()]).collect();
    let cases: [(Vec<Faces>, &[u16]); 10] = [
        (vec![cavity([1; 3], [3; 3]), cavity([5; 3], [7; 3])], &[]),
        (vec![cavity([1; 3], [3; 3]), cavity([3, 3, 1], [5; 3])], &[]),
        (vec![at_the_floor], &[]),
        (vec![cavity([1; 3], [3; 3]), cavity([2; 3], [5; 3])], &[401]),
        (vec![cavity([1; 3], [7; 3]), cavity([2; 3], [5; 3])], &[401]),
        (vec![cavity([0, 1, 1], [3; 3])], &[401]),
        (vec![cavity([1; 3], [3; 3]), cavity([1; 3], [3; 3])], &[402]),
        (vec![cavity([9; 3], [11; 3])], &[403]),
        (vec![reversed(&octahedron(8, 4, 2))], &[404]),
        (vec![block([1; 3], [3; 3])], &[405]),
    ];
    for (index, (cavities, expected)) in cases.into_iter().enumerate() {
        let shells = [vec![block([0; 3], [8; 3])], cavities].concat();
        assert_eq!(
            codes_of(City::default().add("a", "Solid", &[shells]), Default::default()),
            expected,
            "case {index}"
        );
    }
}

#[test]
fn the_overlap_tolerance_forgives_twice_its_size() {
    let tolerances = Tolerances::default().overlap(Decimal::new(2, -2));
    for (start, composite, parts) in [(95, 501, 601), (96, 0, 0), (100, 0, 0), (103, 0, 0), (105, 503, 0)] {
        let solids = [block([0; 3], [100; 3]), block([start, 0, 0], [200, 100, 100])];
        let mut city = City::default();
        city.add("a", "CompositeSolid", &solids.clone().map(|faces| vec![faces]));
        city.add_shell("p", "Solid", &solids[0]).add_shell("q", "Solid", &solids[1]).adopt("b", "p").adopt("p", "q");
        assert_eq!(
            codes_of(&city, tolerances),
            Vec::from_iter([composite, parts].into_iter().filter(|code| *code > 0))
        );
    }
}

#[test]
fn only_valid_parts_of_one_level_are_tested_against_each_other() {
    let mut city = City::default();
    city.add_block("p", [0; 3], [4; 3]).add_block("q", [2; 3], [6; 3]).adopt("b", "p").adopt("b", "q");
    let text = city.to_json(1.0);
    let found = |text: String| codes(&verdicts(&load("a.city.json", text).layer, Default::default())["b"]);
    assert_eq!((found(text.replacen("\"lod\":\"2\"", "\"lod\":\"1\"", 1)), found(text)), (vec![], vec![601]));
    city.add_shell("q", "Solid", &block([2; 3], [6; 3])[1..]).adopt("b", "q");
    assert_eq!(found(city.to_json(1.0)), [302]);
}

#[test]
fn a_body_in_a_cavity_is_outside_and_makes_the_void_smaller() {
    let mut city = City::default();
    city.add("safe", "Solid", &[vec![block([0; 3], [9; 3]), cavity([1; 3], [8; 3])]]);
    city.add("box", "Solid", &[vec![block([2; 3], [7; 3]), cavity([3; 3], [6; 3])]]).add_block("pea", [4; 3], [5; 3]);
    let layer = load("a.city.json", city.to_json(1.0)).layer;
    assert_eq!(layer.relate("safe", "box").unwrap().to_string(), "FF3FF2323");
    let report = layer.check_partition().unwrap();
    let mut voids = Vec::from_iter(report.voids.iter().map(|void| (void.features.join(" "), void.volume)));
    voids.sort_by(|a, b| a.0.cmp(&b.0));
    assert_eq!((voids, report.overlaps), (vec![("box pea".into(), 26.0), ("box safe".into(), 218.0)], 0));
}

#[test]
fn surfaces_alone_never_pass_for_a_partition() {
    let (mut city, flat) = (City::default(), block([0; 3], [4, 4, 0]));
    city.add_shell("valid", "MultiSurface", &block([0; 3], [4; 3])).add_shell("invalid", "MultiSurface", &flat);
    let check = |city: &City| load("a.city.json", city.to_json(1.0)).layer.check_partition();
    assert!(check(&city).unwrap_err().to_string().contains("has no solids"));
    assert_eq!(check(city.add_shell("solid", "Solid", &flat)).unwrap().left_out.len(), 2);
}

#[test]
fn solids_that_cut_each_other_into_many_pieces_are_related_box_by_box() {
    let bars = |axis: usize| {
        let bar = |index: i64| {
            let (mut low, mut high) = ([0; 3], [42; 3]);
            (low[axis], high[axis]) = (3 * index + 1, 3 * index + 2);
            vec![block(low, high)]
        };
        Vec::from_iter((0..14).map(bar))
    };
    let mut city = City::default();
    city.add("a", "MultiSolid", &[bars(0), bars(1)].concat()).add("b", "MultiSolid", &bars(2));
    city.add_block("c", [100; 3], [102; 3]).add_block("d", [101; 3], [103; 3]);
    let small = Store::options().memory(1 << 20);
    let layer = load_with("a.city.json", city.to_json(1.0), &small, &ImportOptions::default()).unwrap().layer;
    assert_eq!(layer.relate("a", "b").unwrap().to_string(), "323222323");
    let report = layer.check_partition().unwrap();
    // Each of the 14 slabs of b shares all but its 28 by 28 free squares with a.
    assert_eq!(
        (report.untested, report.overlaps, report.overlap_volume),
        (0, 2, f64::from(14 * (42 * 42 - 28 * 28) + 1))
    );
    assert_eq!((report.gaps, report.gap_volume), (13 * 13 * 13, f64::from(13 * 13 * 13 * 8)));
}
