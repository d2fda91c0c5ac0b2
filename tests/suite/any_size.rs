//! No size decides an answer: a solid whose faces are cut into thousands answers as the plain one does.

use std::collections::BTreeMap;

use fastrand::Rng;
use topostore::{Code, Error, ErrorKind, ImportOptions, JoinOptions, Layer, Store, Tolerances, ValidateOptions};

use crate::shapes::{City, Corner, Faces, block, reversed, side, terrain};
use crate::support::rounds;
use crate::support::{Loaded, load_with, verdicts};

/// A block with each face in squares of one step.
fn tiled(low: Corner, high: Corner, step: i64) -> Faces {
    let mut faces = Vec::new();
    for (axis, forwards) in (0..6).map(|face| (face / 2, face % 2 == 1)) {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        for (along_u, along_v) in (low[u]..high[u])
            .step_by(step as usize)
            .flat_map(|a| (low[v]..high[v]).step_by(step as usize).map(move |b| (a, b)))
        {
            let (mut from, mut to) = (low, high);
            (from[u], from[v], to[u], to[v]) = (along_u, along_v, along_u + step, along_v + step);
            faces.push(side(from, to, axis, forwards));
        }
    }
    faces
}

fn loaded(city: &City) -> Loaded {
    load_with(
        "a.city.json",
        city.to_json(1.0),
        &Store::options().memory(8 << 20),
        &ImportOptions::default().page_size(4096),
    )
    .unwrap()
}

/// The same layer once the store knows its solids to be valid, so that they are read from their pages.
fn validated(loaded: &Loaded) -> Layer {
    loaded.store.validate(&loaded.layer, &ValidateOptions::default(), |_| Ok::<_, Error>(())).unwrap();
    loaded.store.read().unwrap().layer("a").unwrap()
}

/// All that is said of how its features lie to each other.
fn answers(layer: &Layer) -> BTreeMap<String, String> {
    let mut answers = BTreeMap::new();
    let joined = layer.self_join(&JoinOptions::default(), |pair| {
        answers.insert(format!("{} {}", pair.a.id(), pair.b.id()), format!("{} {:.3}", pair.matrix, pair.shared));
        Ok::<_, Error>(())
    });
    assert_eq!(joined.unwrap().left_out, []);
    let walls = layer.shared_walls(|building| {
        answers.insert(building.id.clone(), building.to_string());
        Ok::<_, Error>(())
    });
    assert_eq!(walls.unwrap().left_out, []);
    if let Ok(found) = layer.check_partition() {
        let mut voids =
            Vec::from_iter(found.voids.iter().map(|void| format!("{:.3} {:?}", void.volume, void.features)));
        voids.sort();
        answers.insert(
            "partition".into(),
            format!("{} {:.3} {} {voids:?}", found.overlaps, found.overlap_volume, found.untested),
        );
    }
    answers
}

#[test]
fn finely_cut_solids_and_surfaces_relate_as_plain_ones_do() {
    for seed in 0..rounds(12) {
        let (mut random, mut plain, mut fine) = (Rng::with_seed(seed), City::default(), City::default());
        for id in ["a", "b", "c"] {
            let low = [(); 3].map(|()| 12 * random.i64(0..3));
            let (high, step) = (low.map(|along| along + 12 * random.i64(1..4)), [2, 3, 12][random.usize(..3)]);
            let is_open = random.u8(..4) == 0;
            for (city, faces) in [(&mut plain, block(low, high)), (&mut fine, tiled(low, high, step))] {
                let is_lid = |face: &Vec<Vec<Corner>>| face[0].iter().all(|corner| corner[2] == high[2]);
                let faces = Vec::from_iter(faces.into_iter().filter(|face| !(is_open && is_lid(face))));
                city.add_shell(id, if is_open { "CompositeSurface" } else { "Solid" }, &faces);
            }
        }
        let (expected, fine) = (answers(&loaded(&plain).layer), loaded(&fine));
        assert_eq!(answers(&fine.layer), expected, "seed {seed}");
        assert_eq!(answers(&validated(&fine)), expected, "seed {seed}, from the pages");
    }
}

#[test]
fn a_void_is_found_across_the_boxes_that_its_walls_need() {
    let walls = |faces_of: &dyn Fn(Corner, Corner) -> Faces| {
        let mut city = City::default();
        for (axis, at) in (0..6).map(|wall| (wall / 2, [0, 56][wall % 2])) {
            let (mut low, mut high) = (
                [0, 1, 2].map(|other| if other < axis { 4 } else { 0 }),
                [0, 1, 2].map(|other| if other < axis { 56 } else { 60 }),
            );
            (low[axis], high[axis]) = (at, at + 4);
            city.add_shell(&format!("wall {axis} {at}"), "Solid", &faces_of(low, high));
        }
        city.add_block("afloat", [28; 3], [30, 32, 40]);
        loaded(&city)
    };
    let (expected, fine) = (answers(&walls(&block).layer), walls(&|low, high| tiled(low, high, 4)));
    assert!(expected["partition"].contains(&format!("{}.000", 52 * 52 * 52 - 2 * 4 * 12)), "{expected:?}");
    assert_eq!(answers(&fine.layer), expected);
    assert_eq!(answers(&validated(&fine)), expected);
}

#[test]
fn a_large_solid_is_judged_with_its_cavities() {
    let outer = tiled([0; 3], [45; 3], 1);
    let mut city = City::default();
    for (id, low, high) in
        [("within", [5; 3], [9; 3]), ("outside", [50; 3], [55; 3]), ("through", [40, 5, 5], [50, 9, 9])]
    {
        city.add(id, "Solid", &[vec![outer.clone(), reversed(&block(low, high))]]);
    }
    let verdicts = verdicts(&loaded(&city).layer, Tolerances::default());
    let codes = ["within", "outside", "through"].map(|id| Vec::from_iter(verdicts[id].codes()));
    assert_eq!(codes, [vec![], vec![Code::InnerShellOutside], vec![Code::IntersectionShells]]);
}

#[test]
fn a_house_is_related_to_a_terrain_from_the_pages_near_it() {
    let [small, large] = [30, 120].map(|size| {
        let mut city = City::default();
        city.add_shell("land", "CompositeSurface", &terrain(size)).add_block("house", [105, 105, -5], [125, 135, 20]);
        let loaded = loaded(&city);
        let (whole, layer) = (loaded.layer.relate("house", "land").unwrap(), validated(&loaded));
        layer.unload_all();
        let before = loaded.store.cache_stats().misses;
        assert_eq!(layer.relate("house", "land").unwrap(), whole);
        assert_eq!(whole.to_string(), "2F31F2213");
        assert_eq!(layer.heights_at(200.into(), 200.into()).unwrap().len(), 1);
        loaded.store.cache_stats().misses - before
    });
    assert!(large <= 2 * small, "{small} pages, and {large} in 16 times the data");
}

/// Sheets that all cross each other within one step of the grid.
pub fn thicket() -> City {
    let sheets = |seed: u64| {
        let mut random = Rng::with_seed(seed);
        let mut sheet = || {
            let [a, b] = [(); 2].map(|()| [(); 3].map(|()| random.i64(-500..500)));
            vec![vec![a, b, [0, 1, 2].map(|axis| random.i64(0..2) - a[axis] - b[axis])]]
        };
        Vec::from_iter((0..150).map(|_| sheet()))
    };
    let mut city = City::default();
    city.add_shell("a", "MultiSurface", &sheets(1)).add_shell("b", "MultiSurface", &sheets(2));
    city.add_block("c", [2000; 3], [2002; 3]).add_block("d", [2001; 3], [2003; 3]);
    city
}

#[test]
fn what_is_too_tangled_is_undecided_and_stops_nothing() {
    let (mut joined, layer) = (Vec::new(), loaded(&thicket()).layer);
    let report = layer.self_join(&JoinOptions::default(), |pair| {
        joined.push(format!("{} {} {}", pair.a.id(), pair.b.id(), pair.matrix));
        Ok::<_, Error>(())
    });
    let report = report.unwrap();
    assert_eq!((joined, report.undecided), (vec!["c d 323212323".to_owned()], 1));
    assert!(report.left_out[0].undecided && !report.left_out[0].cause.contains("invalid"), "{report:?}");
}

#[test]
fn an_undecided_test_is_an_error_of_its_own_and_no_success() {
    let tetrahedron = |name: &str, side: &str| {
        format!(
            "o {name}\nv 0 0 0\nv {side} 0 0\nv 0 {side} 0\nv 0 0 {side}\nf -4 -2 -3\nf -4 -3 -1\nf -3 -2 -1\nf -2 -4 -1\n"
        )
    };
    // No grid of 37 digits holds both.
    let text = tetrahedron("a", "1e20") + &tetrahedron("b", "1e-20");
    let refusal = crate::support::load("a.obj", &text).layer.relate("a", "b").unwrap_err();
    assert!(matches!(refusal.kind(), ErrorKind::Undecided { .. }), "{refusal}");
    #[cfg(feature = "cli")]
    {
        let folder = crate::support::Folder::new();
        folder.write("a.obj", text);
        crate::command::run(&folder, "join a.obj").ends(2, "undecided");
    }
}
