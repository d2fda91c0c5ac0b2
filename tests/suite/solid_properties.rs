//! Random boxes and tetrahedra against the oracles, however they are placed and listed.

use std::collections::BTreeSet;

use fastrand::Rng;
use topostore::{Layer, Tolerances};

use crate::shapes::{City, Corner, Faces, block, reversed, side};
use crate::solid_oracle::{
    Block, Convex, Shape, components, cubes, matrix_on_grid, shared_squares, voids, volume_of_union,
};
use crate::support::{codes, load};

/// `TOPOSTORE_ROUNDS` multiplies the number of cases.
fn seeds(count: u64) -> impl Iterator<Item = (u64, Rng)> {
    let factor = std::env::var("TOPOSTORE_ROUNDS").map_or(1, |text| text.parse().unwrap());
    (0..count * factor).map(|seed| (seed, Rng::with_seed(seed)))
}

/// A shear that keeps volumes, then a scale and a shift; and another order of everything.
struct Disguise {
    shear: [i64; 3],
    scale: i64,
    shift: Corner,
    random: Rng,
    city: City,
}

impl Disguise {
    fn new(random: &mut Rng, may_shear: bool) -> Self {
        let most = i64::from(may_shear && random.bool());
        let (shear, scale) =
            ([(); 3].map(|()| random.i64(-2 * most..=2 * most)), [1, 7, 1_000_003, 1 << 40][random.usize(..4)]);
        let shift = [(); 3].map(|()| random.i64(-1 << 50..1 << 50) >> random.u8(..50));
        Self { shear, scale, shift, random: random.fork(), city: City::default() }
    }

    fn add(&mut self, id: &str, kind: &str, mut solids: Vec<Vec<Faces>>) {
        for faces in solids.iter_mut().flatten() {
            self.random.shuffle(faces);
            for ring in faces.iter_mut().flatten() {
                ring.rotate_left(self.random.usize(..3));
                for corner in ring {
                    (0..3).for_each(|axis| corner[axis] += self.shear[axis] * corner[(axis + 1) % 3]);
                    *corner = [0, 1, 2].map(|axis| corner[axis] * self.scale + self.shift[axis]);
                }
            }
        }
        self.random.shuffle(&mut solids);
        self.city.add(id, kind, &solids);
    }

    fn add_blocks(&mut self, id: &str, kind: &str, blocks: &[Block]) {
        self.add(id, kind, blocks.iter().map(|[low, high]| vec![block(*low, *high)]).collect());
    }

    fn layer(&self) -> Layer {
        load("a.city.json", self.city.to_json(1.0)).layer
    }

    /// Of a measure with `power` dimensions.
    fn is(&self, found: f64, power: i32, expected: f64) -> bool {
        (found / (self.scale as f64).powi(power) - expected).abs() < 1e-6
    }
}

fn random_blocks(random: &mut Rng, size: i64, count: std::ops::Range<usize>) -> Vec<Block> {
    let one = |random: &mut Rng| {
        let low = [(); 3].map(|()| random.i64(0..size));
        [low, low.map(|start| random.i64(start + 1..=size))]
    };
    (0..random.usize(count)).map(|_| one(random)).collect()
}

fn random_convex(random: &mut Rng) -> Faces {
    let [a, b, c, d] = [(); 4].map(|()| [(); 3].map(|()| random.i64(0..4)));
    let faces = Vec::from([[a, b, c], [a, c, d], [a, d, b], [b, d, c]].map(|ring| vec![ring.to_vec()]));
    let [[low, high]] = random_blocks(random, 3, 1..2)[..] else { unreachable!() };
    let tetrahedron = [reversed(&faces), faces].into_iter().find(|faces| Convex::of(faces).has_volume());
    tetrahedron.filter(|_| random.u8(..4) > 0).unwrap_or(block(low, high))
}

#[test]
fn unions_of_boxes_and_of_squares_relate_as_their_cubes_do() {
    for (seed, mut random) in seeds(25) {
        let (mut disguise, mut shapes) = (Disguise::new(&mut random, true), Vec::new());
        for id in 0..6 {
            let blocks = random_blocks(&mut random, 3, 1..4);
            if id % 3 > 0 {
                disguise.add_blocks(&id.to_string(), "MultiSolid", &blocks);
                shapes.push(Shape::Solid(cubes(&blocks)));
                continue;
            }
            let mut square = |cube: Corner| (cube, random.usize(..3));
            let squares = Vec::from_iter(cubes(&blocks).into_iter().map(&mut square));
            let face = |&(low, axis): &(Corner, usize)| side(low, low.map(|start| start + 1), axis, false);
            disguise.add(&id.to_string(), "MultiSurface", vec![vec![squares.iter().map(face).collect()]]);
            let centre =
                |(low, axis): (Corner, usize)| [0, 1, 2].map(|along| 2 * low[along] + i64::from(along != axis));
            shapes.push(Shape::Surface(squares.into_iter().map(centre).collect()));
        }
        let (layer, mut expected, mut joined) = (disguise.layer(), BTreeSet::new(), BTreeSet::new());
        for (a, b) in (0..6).flat_map(|a| (a..6).map(move |b| (a, b))) {
            let matrix = layer.relate(&a.to_string(), &b.to_string()).unwrap();
            assert_eq!(matrix.to_string(), matrix_on_grid(&shapes[a], &shapes[b], 3), "seed {seed}: {a} and {b}");
            expected.extend((a < b && matrix.intersects()).then(|| format!("{a},{b},{matrix}")));
        }
        let keep = |pair: topostore::Pair| {
            assert!(joined.insert(pair.to_string()));
            Ok::<_, topostore::Error>(())
        };
        layer.self_join(&Default::default(), keep).unwrap();
        assert_eq!(joined, expected, "seed {seed}");
    }
}

#[test]
fn tetrahedra_relate_and_overlap_as_their_corners_say() {
    for (seed, mut random) in seeds(30) {
        let (mut single, mut united) = (Disguise::new(&mut random, true), Disguise::new(&mut random, true));
        let solids = Vec::from_iter((0..6).map(|_| random_convex(&mut random)));
        let bodies = Vec::from_iter(solids.iter().map(Convex::of));
        (0..6).for_each(|id| single.add(&id.to_string(), "Solid", vec![vec![solids[id].clone()]]));
        let (layer, mut overlaps) = (single.layer(), 0);
        for (a, b) in (0..6).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let matrix = layer.relate(&a.to_string(), &b.to_string()).unwrap();
            assert_eq!(matrix.to_string(), bodies[a].matrix(&bodies[b]), "seed {seed}: {a} and {b}");
            overlaps += u64::from(bodies[a].and(&bodies[b]).has_volume());
        }
        assert_eq!(layer.check_partition().unwrap().overlapping_pairs, overlaps, "seed {seed}");

        for (id, half) in ["a", "b"].into_iter().zip(solids.chunks(3)) {
            united.add(id, "MultiSolid", half.iter().map(|faces| vec![faces.clone()]).collect());
        }
        let common = volume_of_union(&bodies[..3]) + volume_of_union(&bodies[3..]) - volume_of_union(&bodies);
        let found = united.layer().check_partition().unwrap().overlap_volume;
        assert!(united.is(found, 3, common), "seed {seed}: {found} for {common}");
    }
}

#[test]
fn composites_and_parts_get_the_verdicts_of_their_cubes() {
    let mut seen = BTreeSet::new();
    for (seed, mut random) in seeds(200) {
        let (mut disguise, mut blocks) = (Disguise::new(&mut random, true), random_blocks(&mut random, 3, 2..4));
        if seed % 4 == 0 {
            blocks = cubes(&[[[0; 3], [3; 3]]]).into_iter().map(|low| [low, low.map(|start| start + 1)]).collect();
            blocks.retain(|[low, _]| random.u8(..10) > if *low == [1; 3] { 5 } else { 1 });
        }
        disguise.add_blocks("composite", "CompositeSolid", &blocks);
        for (index, part) in blocks.iter().enumerate() {
            disguise.add_blocks(&index.to_string(), "Solid", &[*part]);
            disguise.city.adopt("building", &index.to_string());
        }
        let (all, layer) = (cubes(&blocks), disguise.layer());
        let overlap = blocks.iter().map(|block| cubes(&[*block]).len()).sum::<usize>() > all.len();
        let expected = match () {
            () if BTreeSet::from_iter(&blocks).len() < blocks.len() => vec![502],
            () if overlap => vec![501],
            () if !voids(&all, 3).is_empty() || components(all).len() > 1 => vec![503],
            () => vec![],
        };
        let found = |id| codes(&layer.feature(id).unwrap().validate(Tolerances::default()).unwrap());
        assert_eq!((found("composite"), found("building") == [601]), (expected.clone(), overlap), "seed {seed}");
        seen.insert(expected);
    }
    assert_eq!(seen.len(), 4);
}

#[test]
fn overlaps_voids_and_walls_are_those_of_the_cubes() {
    let mut all_voids = 0;
    for (seed, mut random) in seeds(40) {
        let (is_sheared, mut blocks) = (seed % 2 == 0, random_blocks(&mut random, 4, 2..8));
        let mut disguise = Disguise::new(&mut random, is_sheared);
        for face in (0..6).filter(|_| random.u8(..12) > 0) {
            let mut wall = [[0; 3], [4; 3]];
            wall[1 - face % 2][face / 2] = [1, 3][face % 2];
            blocks.push(wall);
        }
        (0..).zip(&blocks).for_each(|(id, block)| disguise.add_blocks(&format!("{id}"), "Solid", &[*block]));
        let (layer, each) = (disguise.layer(), Vec::from_iter(blocks.iter().map(|block| cubes(&[*block]))));
        let report = layer.check_partition().unwrap();
        let pairs = (0..each.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        assert_eq!(
            report.solid_overlaps.len(),
            pairs.filter(|(a, b)| !each[*a].is_disjoint(&each[*b])).count(),
            "seed {seed}"
        );
        for pair in &report.solid_overlaps {
            let [a, b] = [&pair.a, &pair.b].map(|id| &each[id.parse::<usize>().unwrap()]);
            assert!(disguise.is(pair.volume.unwrap(), 3, (a & b).len() as f64), "seed {seed}: {pair:?}");
        }
        let (mut found, expected) =
            (Vec::from_iter(report.voids.iter().map(|void| void.volume)), voids(&cubes(&blocks), 4));
        found.sort_by(f64::total_cmp);
        let agree = found.iter().zip(&expected).all(|(found, expected)| disguise.is(*found, 3, *expected as f64));
        assert!(agree && found.len() == expected.len(), "seed {seed}: {found:?} for {expected:?}");
        all_voids += found.len();
        for (a, body) in each.iter().enumerate() {
            let neighbours = layer.neighbours(&a.to_string()).unwrap();
            for (b, other) in each.iter().enumerate() {
                let found = neighbours
                    .iter()
                    .find(|neighbour| neighbour.id == b.to_string())
                    .map_or(0.0, |neighbour| neighbour.shared);
                let expected = shared_squares(body, other) as f64;
                assert!(
                    (found > 0.0) == (expected > 0.0) && (is_sheared || disguise.is(found, 2, expected)),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(all_voids > 10);
}
