//! Verdicts against an oracle, and under changes that must not matter.

use std::collections::{BTreeMap, BTreeSet};

use topostore::{ImportOptions, Store, Tolerances};

use crate::shapes::{City, Corner, Faces, random_cubes, skin, terrain};
use crate::support::{codes, load, load_with, verdicts};

fn codes_of(shells: &[Faces], tolerances: Tolerances, memory: usize, page_size: usize) -> Vec<Vec<u16>> {
    let mut city = City::default();
    shells.iter().enumerate().for_each(|(index, faces)| _ = city.add_shell(&format!("{index:04}"), "Solid", faces));
    let loaded = load_with(
        "a.json",
        city.to_json(0.001),
        &Store::options().memory(memory),
        &ImportOptions::default().page_size(page_size),
    );
    verdicts(&loaded.unwrap().layer, tolerances).values().map(codes).collect()
}

/// How many groups of face neighbours some cubes form.
fn pieces(mut cubes: BTreeSet<Corner>) -> usize {
    let mut count = 0;
    while let Some(start) = cubes.pop_first() {
        let mut pending = vec![start];
        while let Some(cube) = pending.pop() {
            pending.extend(
                cubes.extract_if(.., |other| (0..3).map(|axis| other[axis].abs_diff(cube[axis])).sum::<u64>() == 1),
            );
        }
        count += 1;
    }
    count
}

/// A skin is manifold if, around every grid point, the cubes hang together and so does the air.
fn oracle(cubes: &BTreeSet<Corner>) -> Vec<u16> {
    let grid = |low: Corner, size: i64| {
        (0..size.pow(3))
            .map(move |index| [low[0] + index % size, low[1] + index / size % size, low[2] + index / size / size])
    };
    let split = |low, size| grid(low, size).partition::<BTreeSet<_>, _>(|cube| cubes.contains(cube));
    let is_simple = |(solid, air)| pieces(solid) <= 1 && pieces(air) <= 1;
    if cubes.is_empty() {
        vec![902]
    } else if !grid([-1; 3], 4).all(|low| is_simple(split(low, 2))) {
        vec![303]
    } else if !is_simple(split([-1; 3], 5)) {
        vec![305]
    } else {
        vec![]
    }
}

#[test]
fn skins_of_random_cubes_get_the_oracles_verdict() {
    let mut random = fastrand::Rng::with_seed(8);
    let cases: Vec<_> = (0..400).map(|case| random_cubes(&mut random, 3, [10, 50, 85, 95][case % 4])).collect();
    let expected: Vec<_> = cases.iter().map(oracle).collect();
    assert_eq!(expected.iter().collect::<BTreeSet<_>>().len(), 4);
    assert_eq!(
        codes_of(&cases.iter().map(skin).collect::<Vec<_>>(), Tolerances::default(), 64 << 20, 64 << 10),
        expected
    );
}

/// A skin of triangles and squares with vertices moved, and faces lost, turned and doubled.
pub fn damaged_skin(random: &mut fastrand::Rng) -> Faces {
    let mut faces = skin(&random_cubes(random, 3, 93));
    if random.bool() {
        faces = faces
            .iter()
            .flat_map(|face| [[0, 1, 2], [0, 2, 3]].map(|corners| vec![corners.map(|corner| face[0][corner]).to_vec()]))
            .collect();
    }
    faces.iter_mut().flatten().flatten().flatten().for_each(|value| *value *= 20);
    for _ in 0..random.usize(..3) {
        let face = random.usize(..faces.len());
        let (from, reach) = (faces[face][0][0], random.choice([1, 3, 45]).unwrap());
        let to = from.map(|value| value + random.i64(-reach..=reach));
        match random.u8(..8) {
            0 => drop(faces.swap_remove(face)),
            1 => faces[face][0].reverse(),
            2 => faces.push(faces[face].clone()),
            3 => faces[face][0][0] = to,
            _ => faces.iter_mut().flatten().flatten().filter(|corner| **corner == from).for_each(|corner| *corner = to),
        }
    }
    faces
}

#[test]
fn verdicts_depend_on_neither_order_nor_place_nor_paging() {
    let mut random = fastrand::Rng::with_seed(9);
    let mut shells: Vec<_> = (0..300).map(|_| damaged_skin(&mut random)).collect();
    let tolerances = Tolerances::default().snap("0.003".parse().unwrap());
    let expected = codes_of(&shells, tolerances, 64 << 20, 64 << 10);
    let kinds: BTreeSet<_> = expected.iter().flatten().copied().collect();
    assert!(kinds.is_superset(&[104, 204, 302, 303, 306, 307].into()), "{kinds:?}");
    for (memory, page_size) in [(64 << 20, 64 << 10), (0, 1 << 10)] {
        for faces in &mut shells {
            random.shuffle(faces);
            faces.iter_mut().flatten().flatten().flatten().for_each(|value| *value += 123_456_789_012);
        }
        assert_eq!(codes_of(&shells, tolerances, memory, page_size), expected);
    }
}

#[test]
fn wide_coordinates_get_the_verdicts_of_narrow_ones() {
    let mut random = fastrand::Rng::with_seed(10);
    let mut shells: Vec<_> =
        (0..200).map(|_| damaged_skin(&mut random)).filter(|faces| faces[0][0].len() == 3).collect();
    let exact = Tolerances::default().snap(0.into());
    let expected = codes_of(&shells, exact, 64 << 20, 64 << 10);
    shells.iter_mut().flatten().flatten().flatten().flatten().for_each(|value| *value *= 7i64.pow(19));
    assert_eq!(codes_of(&shells, exact, 64 << 20, 64 << 10), expected);
}

#[test]
fn a_surface_far_larger_than_the_budget_keeps_its_face_numbers() {
    let mut faces = terrain(110);
    fastrand::Rng::with_seed(11).shuffle(&mut faces);
    faces[12_345][0].reverse();
    let text = City::default().add_shell("a", "CompositeSurface", &faces).to_json(1.0);
    let small = load_with("a.json", &text, &Store::options().memory(0), &ImportOptions::default()).unwrap();
    let found: BTreeMap<_, _> = verdicts(&small.layer, Tolerances::default());
    assert_eq!(
        found["a"].errors.iter().map(|fault| (fault.code.number(), fault.face)).collect::<Vec<_>>(),
        [(307, Some(12_345))]
    );
    assert_eq!(found, verdicts(&load("a.json", &text).layer, Tolerances::default()));
}
