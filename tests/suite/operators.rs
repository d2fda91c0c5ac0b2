//! The identities of the dual half-edge, on random complexes that are whole and that are broken.

use std::collections::{BTreeMap, BTreeSet};

use topostore::{DualHalfEdge, EdgeJoin, HalfEdge, ImportOptions, Layer, Result, Store};

use crate::shapes::{City, Corner, Faces, block, random_cubes, reversed, terrain, unit_block};
use crate::support::{Loaded, all, load, load_with};

/// Cubes as the solids of one composite, some with faces lost, turned or doubled; a solid with a
/// cavity; and a face whose rings are longer than a small page.
fn random_city(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut solids: Vec<Vec<Faces>> =
        random_cubes(&mut random, 3, 70).into_iter().map(|cube| vec![unit_block(cube)]).collect();
    for _ in 0..seed % 3 * 4 {
        let (solid, face) = (random.usize(..solids.len()), random.usize(..3));
        let faces = &mut solids[solid][0];
        match random.u8(..3) {
            0 => drop(faces.pop()),
            1 => faces[face].iter_mut().for_each(|ring| ring.reverse()),
            _ => faces.push(faces[face].clone()),
        }
    }
    random.shuffle(&mut solids);
    let ring = |y: i64, corners: i64| Vec::from_iter((0..corners).map(|x| [x, y + x % 2, 0]));
    let slab = vec![vec![ring(0, 300), vec![], ring(5, 3), ring(9, 150)], vec![], vec![ring(20, 1)]];
    let mut city = City::default();
    city.add("complex", "CompositeSolid", &solids).add(
        "slab",
        "MultiSolid",
        &[vec![slab.clone()], vec![], vec![reversed(&slab)]],
    );
    city.add("hollow", "Solid", &[vec![block([9; 3], [19; 3]), reversed(&block([10; 3], [11; 3]))]]);
    city.add_shell("ground", "CompositeSurface", &terrain(random.i64(2..9))).to_json(1.0)
}

fn load_paged(text: &str, memory: usize, page_size: usize) -> Loaded {
    load_with("a.json", text, &Store::options().memory(memory), &ImportOptions::default().page_size(page_size)).unwrap()
}

fn every_half_edge(layer: &Layer) -> Vec<HalfEdge<'_>> {
    all(layer.half_edges().chain(layer.exterior().half_edges()))
}

macro_rules! assert_identities {
    ($edge:expr) => {{
        let edge = $edge;
        let e = || edge.clone();
        for back in [
            e().sym()?.sym()?,
            e().adjacent()?.adjacent()?,
            e().dual().dual(),
            e().next_f()?.prev_f()?,
            e().prev_f()?.next_f()?,
            e().next_v()?.prev_v()?,
            e().prev_v()?.next_v()?,
            e().next_e()?.prev_e()?,
            e().prev_e()?.next_e()?,
        ] {
            assert_eq!(back, edge);
        }
        assert_ne!(e().sym()?, edge);
        assert_eq!(e().next_v()?, e().prev_f()?.sym()?);
        assert_eq!(e().next_e()?, e().dual().next_f()?.dual());
        assert_eq!(e().adjacent()?, e().dual().next_f()?.dual().sym()?);
        assert_eq!(e().adjacent()?.next_f()?, e().prev_f()?.adjacent()?);
    }};
}

macro_rules! assert_incidences {
    ($edge:expr) => {{
        let edge = $edge;
        let e = || edge.clone();
        assert_eq!(e().sym()?.vertex()?, e().next_f()?.vertex()?);
        assert_eq!(e().adjacent()?.vertex()?, e().next_f()?.vertex()?);
        assert_eq!(e().next_v()?.vertex()?, edge.vertex()?);
        assert_eq!(e().next_e()?.vertex()?, edge.vertex()?);
    }};
}

#[test]
fn identities_hold_in_the_primal_and_the_dual() -> Result<()> {
    for seed in 0..12 {
        let Loaded { layer, store, .. } = &load_paged(&random_city(seed), 64 << 20, 1 << (10 + seed % 4 * 2));
        store.check()?;
        for edge in every_half_edge(layer) {
            assert_identities!(edge.clone());
            assert_eq!(layer.half_edge(edge.id())?, edge);
            assert_eq!(edge.clone().next_f()?.face()?, edge.face()?);
            assert_eq!(edge.face()?.cell()?, edge.cell()?);
            assert_eq!(edge.cell()?.is_exterior(), edge.is_exterior());
            assert_identities!(edge.clone().dual());
            assert_incidences!(edge.clone());
            // A step over an open rim leaves the cell, which is the dual's vertex.
            let stays = |edge: HalfEdge| Ok::<_, topostore::Error>(edge.cell()? == edge.sym()?.cell()?);
            if stays(edge.clone())? && stays(edge.clone().adjacent()?)? {
                assert_incidences!(edge.dual());
            }
        }
    }
    Ok(())
}

/// Everything that a walk can see, without ids.
fn describe(layer: &Layer) -> Result<Vec<String>> {
    let ends = |edge: HalfEdge| Ok((edge.vertex()?.point(), edge.is_exterior(), edge.next_f()?.vertex()?.point()));
    let mut lines = Vec::new();
    for edge in every_half_edge(layer) {
        let steps = [HalfEdge::sym, HalfEdge::next_f, HalfEdge::next_v, HalfEdge::next_e, HalfEdge::adjacent];
        let seen: Result<Vec<_>> = steps.iter().map(|step| ends(step(edge.clone())?)).collect();
        let counts = [edge.clone().ring().count(), edge.clone().on_edge().count(), edge.face()?.rings().count()];
        lines.push(format!("{:?} {:?} {:?} {counts:?}", ends(edge.clone())?, edge.join(), seen?));
    }
    lines.sort();
    Ok(lines)
}

#[test]
fn answers_depend_on_neither_cache_nor_page_size() -> Result<()> {
    for seed in 20..23 {
        let text = random_city(seed);
        let largest = describe(&load_paged(&text, 1 << 30, 64 << 10).layer)?;
        let smallest = load_paged(&text, 0, 1 << 10);
        assert_eq!(describe(&smallest.layer)?, largest);
        assert_eq!((smallest.store.cache_stats().hits, smallest.store.cache_stats().bytes), (0, 0));
    }
    Ok(())
}

fn corner(edge: &HalfEdge) -> Corner {
    edge.vertex().unwrap().point().to_f64().map(|value| value as i64)
}

#[test]
fn the_dual_of_cubes_is_their_neighbourhood() -> Result<()> {
    for seed in 0..6 {
        let cubes = random_cubes(&mut fastrand::Rng::with_seed(seed), 4, 60);
        let solids: Vec<_> = cubes.iter().map(|cube| vec![unit_block(*cube)]).collect();
        let Loaded { layer, .. } =
            &load_paged(&City::default().add("a", "CompositeSolid", &solids).to_json(1.0), 8 << 20, 1 << 10);
        let cube_of = |link: DualHalfEdge| {
            link.vertex()
                .map(|cell| (!cell.is_exterior()).then(|| all(cell.half_edges()).iter().map(corner).min().unwrap()))
        };
        let distance = |a: &Corner, b: &Corner| (0..3).map(|axis| a[axis].abs_diff(b[axis])).sum::<u64>();
        let mut shared_faces = 0;
        for cell in all(layer.cells()) {
            assert_eq!((cell.faces().count(), cell.edges().count()), (6, 12));
            let (here, links) = (cube_of(cell.links().next().unwrap()?)?.unwrap(), all(cell.links()));
            let beyond: BTreeSet<_> =
                all(links.into_iter().map(|link| cube_of(link.sym()?))).into_iter().flatten().collect();
            assert_eq!(beyond, cubes.iter().filter(|other| distance(&here, other) == 1).copied().collect());
            shared_faces += beyond.len();
        }
        let outer_faces = 6 * cubes.len() - shared_faces;
        assert_eq!(
            [layer.exterior().faces().count(), layer.exterior().edges().count()],
            [outer_faces, 2 * outer_faces]
        );
        assert_eq!(
            [layer.dual_edges().count(), layer.edges().count()],
            [outer_faces + shared_faces / 2, 12 * cubes.len()]
        );
    }
    Ok(())
}

#[test]
fn a_star_has_every_half_edge_that_leaves_its_vertex() -> Result<()> {
    let solids: Vec<_> = (0..27).map(|index| vec![unit_block([index % 3, index / 3 % 3, index / 9])]).collect();
    let text = City::default()
        .add("a", "CompositeSolid", &solids)
        .add_shell("b", "CompositeSurface", &terrain(9))
        .to_json(1.0);
    let Loaded { layer, .. } = &load_paged(&text, 8 << 20, 1 << 10);
    let mut leaving = BTreeMap::<_, BTreeSet<_>>::new();
    for edge in all(layer.half_edges()) {
        leaving.entry(edge.vertex()?.id()).or_default().insert(edge.id());
    }
    assert_eq!(leaving.len(), 4 * 4 * 4 + 10 * 10);
    for (vertex, edges) in leaving {
        assert_eq!(all(layer.vertex(vertex)?.star()).iter().map(HalfEdge::id).collect::<BTreeSet<_>>(), edges);
    }
    let is_inner = |edge: &&HalfEdge| corner(edge) == [1, 1, 1] && corner(&(*edge).clone().sym().unwrap()) == [2, 1, 1];
    let inner = all(layer.half_edges()).iter().find(is_inner).unwrap().clone();
    assert_eq!(
        [inner.clone().around_edge().count(), inner.clone().dual().ring().count(), inner.star().count()],
        [4, 4, 3]
    );
    Ok(())
}

#[test]
fn what_does_not_match_is_kept_and_counted() {
    let mut faces = unit_block([0; 3]);
    faces[0][0].reverse();
    faces.remove(1);
    faces.push(vec![vec![[0, 0, 1], [0, 1, 1], [-1, 0, 2]]]);
    let Loaded { layer, report, .. } = &load("a.json", City::default().add_shell("a", "Solid", &faces).to_json(1.0));
    let counts = report.counts;
    assert_eq!((counts.open_edges, counts.misoriented_edges, counts.non_manifold_edges), (6, 3, 1));
    let edges = all(layer.edges());
    let with = |join| {
        Vec::from_iter(edges.iter().filter(|edge| edge.join() == join).map(|edge| edge.clone().on_edge().count()))
    };
    assert_eq!(
        [EdgeJoin::Taped, EdgeJoin::Open, EdgeJoin::Misoriented, EdgeJoin::NonManifold].map(with),
        [vec![2; 4], vec![1; 6], vec![2; 3], vec![3]]
    );
}
