//! The rules on grids of two, three and four dimensions, with boxes as members.

use super::*;

const SIZE: u32 = 7;

/// The cells are unit cubes. A member is a box from one corner to just before another.
struct Grid<const N: usize>(Vec<[[u32; N]; 2]>);

fn corner<const N: usize>(cell: u32) -> [u32; N] {
    std::array::from_fn(|axis| cell / SIZE.pow(axis as u32) % SIZE)
}

impl<const N: usize> Complex for Grid<N> {
    fn end(&self) -> u32 {
        SIZE.pow(N as u32)
    }

    fn members(&self, cell: u32) -> impl Iterator<Item = u32> {
        let holds = move |[low, high]: &[[u32; N]; 2]| {
            (0..N).all(|axis| (low[axis]..high[axis]).contains(&corner::<N>(cell)[axis]))
        };
        (0..).zip(&self.0).filter(move |(_, corners)| holds(corners)).map(|(member, _)| member)
    }

    fn facets(&self) -> impl Iterator<Item = [u32; 2]> {
        let onwards = |cell: u32| {
            (0..N)
                .filter(move |axis| corner::<N>(cell)[*axis] + 1 < SIZE)
                .map(move |axis| [cell, cell + SIZE.pow(axis as u32)])
        };
        self.cells().flat_map(onwards)
    }

    fn measure(&self, _: u32) -> f64 {
        1.0
    }
}

fn flaws<const N: usize>(boxes: &[[[u32; N]; 2]]) -> Vec<Flaw> {
    flaws_of_primitive(&Grid(boxes.to_vec())).into_iter().map(|(flaw, _)| flaw).collect()
}

/// How far two boxes overlap along each axis.
fn overlaps<const N: usize>(a: [[u32; N]; 2], b: [[u32; N]; 2]) -> [i64; N] {
    std::array::from_fn(|axis| i64::from(a[1][axis].min(b[1][axis])) - i64::from(a[0][axis].max(b[0][axis])))
}

fn holes_follow_from_their_corners<const N: usize>() {
    let (mut random, outer, mut seen) = (fastrand::Rng::with_seed(N as u64), [[1; N], [6; N]], [0; 2]);
    for _ in 0..150 {
        let mut hole = || {
            let low = [(); N].map(|()| if random.u8(..12) == 0 { 1 } else { random.u32(2..5) });
            [low, low.map(|start| (start + random.u32(1..3)).min(5))]
        };
        let (a, b) = (hole(), hole());
        let along = overlaps(a, b);
        let share_a_facet =
            along.iter().all(|overlap| *overlap >= 0) && along.iter().filter(|overlap| **overlap == 0).count() <= 1;
        let mut expected = Vec::from_iter(
            [(1, a), (2, b)]
                .into_iter()
                .filter(|(_, corners)| corners[0].contains(&1))
                .map(|(hole, _)| Flaw::Crossing([0, hole])),
        );
        expected.extend(share_a_facet.then_some(if a == b { Flaw::Equal([1, 2]) } else { Flaw::Crossing([1, 2]) }));
        seen[usize::from(expected.is_empty())] += 1;
        assert_eq!(flaws(&[outer, a, b]), expected, "{a:?} {b:?}");
    }
    assert!(seen.iter().all(|count| *count > 20));
    assert_eq!(flaws(&[[[1; N], [3; N]], [[4; N], [5; N]]]), [Flaw::HoleOutside(1)]);
}

/// The unit cubes around the middle one that share a facet with it. They touch each other in less.
fn cage<const N: usize>() -> Vec<[[u32; N]; 2]> {
    let beside = |index: usize| std::array::from_fn(|axis| if axis == index / 2 { [2, 4][index % 2] } else { 3 });
    (0..2 * N).map(beside).map(|low| [low, low.map(|start| start + 1)]).collect()
}

fn a_cage_cuts_off_its_middle<const N: usize>() {
    let with_outer = [vec![[[1; N], [6; N]]], cage()].concat();
    assert_eq!((flaws(&with_outer), flaws(&with_outer[..2 * N])), (vec![Flaw::InteriorDisconnected], vec![]));
    let regions = |boxes: Vec<_>| {
        Vec::from_iter(
            flaws_of_subdivision(&Grid::<N>(boxes), MemoryBudget::UNLIMITED)
                .map(|region| (region.members, region.measure)),
        )
    };
    assert_eq!((regions(cage()), regions(cage()[1..].to_vec())), (vec![(0, 1.0)], vec![]));
    let overlapping = vec![[[1; N], [4; N]], [[2; N], [5; N]], [[5; N], [6; N]]];
    assert_eq!(overlapping_pairs(&Grid(overlapping.clone()), MemoryBudget::UNLIMITED), 1);
    assert_eq!(regions(overlapping), [(2, f64::from(1 << N))]);
}

#[test]
fn holes_may_touch_but_not_cross_in_any_dimension() {
    holes_follow_from_their_corners::<2>();
    holes_follow_from_their_corners::<3>();
    holes_follow_from_their_corners::<4>();
}

#[test]
fn interiors_gaps_and_overlaps_in_any_dimension() {
    a_cage_cuts_off_its_middle::<2>();
    a_cage_cuts_off_its_middle::<3>();
    a_cage_cuts_off_its_middle::<4>();
}
