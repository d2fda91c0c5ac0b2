//! Random operators, inverses, commits, aborts and reopenings, against a plain model in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use topostore::{CellId, ErrorKind, HalfEdgeId, ImportOptions, Layer, Point, Result, Store, Transaction, VertexId};

use crate::shapes::{City, Corner, random_cubes, skin};
use crate::support::rounds;
use crate::support::{Folder, all};
use crate::terrain::{corner_of, turn};

#[derive(Clone)]
struct Half {
    next: usize,
    sym: usize,
    vertex: usize,
    id: Option<HalfEdgeId>,
}

/// A face is a cycle of `next`.
#[derive(Clone, Default)]
struct Model {
    halves: BTreeMap<usize, Half>,
    points: Vec<Corner>,
    made: usize,
    gone: Vec<HalfEdgeId>,
}

impl Model {
    fn of(layer: &Layer) -> Self {
        let (edges, mut vertices, mut model) = (all(layer.half_edges()), HashMap::new(), Self::default());
        let number = |id| edges.iter().position(|edge| edge.id() == id).unwrap();
        for edge in &edges {
            let vertex =
                *vertices.entry(edge.vertex().unwrap().id()).or_insert_with(|| model.add_point(corner_of(edge)));
            let [next, sym] =
                [edge.clone().next_f(), edge.clone().sym()].map(|neighbour| number(neighbour.unwrap().id()));
            model.halves.insert(model.made, Half { next, sym, vertex, id: Some(edge.id()) });
            model.made += 1;
        }
        model
    }

    fn next(&self, half: usize) -> usize {
        self.halves[&half].next
    }

    fn sym(&self, half: usize) -> usize {
        self.halves[&half].sym
    }

    fn vertex(&self, half: usize) -> usize {
        self.halves[&half].vertex
    }

    fn point(&self, half: usize) -> Corner {
        self.points[self.vertex(half)]
    }

    fn id(&self, half: usize) -> HalfEdgeId {
        self.halves[&half].id.unwrap()
    }

    fn cycle(&self, first: usize, step: impl Fn(usize) -> usize) -> Vec<usize> {
        std::iter::successors(Some(first), |half| Some(step(*half)).filter(|next| *next != first)).collect()
    }

    fn ring(&self, first: usize) -> Vec<usize> {
        self.cycle(first, |half| self.next(half))
    }

    fn star(&self, first: usize) -> Vec<usize> {
        self.cycle(first, |half| self.next(self.sym(half)))
    }

    fn previous(&self, half: usize) -> usize {
        *self.ring(half).last().unwrap()
    }

    fn add_point(&mut self, point: Corner) -> usize {
        self.points.push(point);
        self.points.len() - 1
    }

    fn make_edge(&mut self, ends: [Corner; 2]) -> usize {
        for (side, end) in ends.into_iter().enumerate() {
            let (vertex, other) = (self.add_point(end), self.made + 1 - side);
            self.halves.insert(self.made + side, Half { next: other, sym: other, vertex, id: None });
        }
        self.made += 2;
        self.made - 2
    }

    fn kill_edge(&mut self, half: usize) {
        for side in [half, self.sym(half)] {
            self.gone.extend(self.halves.remove(&side).unwrap().id);
        }
    }

    fn splice(&mut self, a: usize, b: usize) {
        let vertex = if self.vertex(a) == self.vertex(b) { self.add_point(self.point(a)) } else { self.vertex(a) };
        for (before, after) in [(self.previous(a), b), (self.previous(b), a)] {
            self.halves.get_mut(&before).unwrap().next = after;
        }
        self.star(b).into_iter().for_each(|half| self.halves.get_mut(&half).unwrap().vertex = vertex);
    }

    /// Returns the new half-edge before `a`.
    fn connect(&mut self, a: usize, b: usize) -> usize {
        let there = self.make_edge([self.point(a), self.point(b)]);
        self.splice(a, there);
        self.splice(b, there + 1);
        there + 1
    }

    fn disconnect(&mut self, half: usize) {
        [half, self.sym(half)].into_iter().for_each(|side| self.splice(self.next(self.sym(side)), side));
        self.kill_edge(half);
    }

    fn split(&mut self, half: usize, point: Corner) -> usize {
        let (sym, vertex, new) = (self.sym(half), self.add_point(point), self.made);
        for (added, (before, across)) in (new..).zip([(half, sym), (sym, half)]) {
            let next = std::mem::replace(&mut self.halves.get_mut(&before).unwrap().next, added);
            self.halves.insert(added, Half { next, sym: across, vertex, id: None });
            self.halves.get_mut(&across).unwrap().sym = added;
        }
        self.made += 2;
        new
    }

    fn join(&mut self, onwards: usize) {
        let (half, sym) = (self.previous(onwards), self.sym(onwards));
        for (before, across) in [(half, sym), (sym, half)] {
            let dead = self.halves.remove(&self.next(before)).unwrap();
            let kept = self.halves.get_mut(&before).unwrap();
            (kept.next, kept.sym) = (dead.next, across);
            self.gone.extend(dead.id);
        }
    }

    fn triangle(&self, half: usize) -> Option<[Corner; 3]> {
        <[usize; 3]>::try_from(self.ring(half)).ok().map(|ring| ring.map(|side| self.point(side)))
    }

    /// Gives new half-edges the ids that the store has for them.
    fn bind(&mut self, layer: &Layer) {
        while let Some((&half, _)) =
            self.halves.iter().find(|(_, record)| record.id.is_some() && self.halves[&record.next].id.is_none())
        {
            let id = layer.half_edge(self.id(half)).unwrap().next_f().unwrap().id();
            self.halves.get_mut(&self.next(half)).unwrap().id = Some(id);
        }
    }

    fn compare(&self, layer: &Layer) {
        let (mut vertices, mut faces) = (BTreeMap::<usize, VertexId>::new(), BTreeSet::new());
        for (&half, record) in &self.halves {
            let edge = layer.half_edge(self.id(half)).unwrap();
            assert_eq!(edge.clone().next_f().unwrap().id(), self.id(record.next));
            assert_eq!(edge.clone().next_f().unwrap().prev_f().unwrap(), edge);
            assert_eq!(edge.clone().sym().unwrap().id(), self.id(record.sym));
            assert_eq!(corner_of(&edge), self.point(half));
            assert_eq!(
                *vertices.entry(record.vertex).or_insert(edge.vertex().unwrap().id()),
                edge.vertex().unwrap().id()
            );
            assert_eq!(edge.face().unwrap(), edge.clone().next_f().unwrap().face().unwrap());
            faces.insert(edge.face().unwrap().id());
        }
        let rings = self.halves.keys().filter(|half| self.ring(**half).iter().min() == Some(half)).count();
        let (counts, distinct) = (layer.info().counts, BTreeSet::from_iter(vertices.values()));
        let expected = [vertices.len(), self.halves.len(), rings];
        assert_eq!([counts.vertices, counts.half_edges, counts.faces].map(|count| count as usize), expected);
        assert_eq!([distinct.len(), layer.half_edges().count(), faces.len()], expected);
        assert_eq!(layer.cells().flat_map(|cell| cell.unwrap().faces()).count(), rings);
        for id in self.gone.iter().rev().take(60) {
            assert!(matches!(layer.half_edge(*id).unwrap_err().kind(), ErrorKind::NoSuchElement { .. }));
        }
    }

    /// V − E + F, which is 2 (S − G).
    fn characteristic(layer: &Layer) -> i64 {
        let counts = layer.info().counts;
        counts.vertices as i64 - counts.half_edges as i64 / 2 + counts.faces as i64
    }
}

struct Game<'a> {
    change: &'a mut Transaction,
    model: &'a mut Model,
    random: &'a mut fastrand::Rng,
    cell: CellId,
}

/// The result, if the model expects one.
fn judged<T>(outcome: Result<T>, is_expected: bool) -> Option<T> {
    match outcome {
        Ok(value) if is_expected => Some(value),
        Err(error) if !is_expected && matches!(error.kind(), ErrorKind::Precondition { .. }) => None,
        other => panic!("expected {is_expected}, got {:?}", other.map(drop)),
    }
}

impl Game<'_> {
    /// Tries one operator, and half of the time its inverse. Returns its name if it applied, with what it did
    /// to V − E + F.
    fn play(&mut self) -> Option<(&'static str, i64)> {
        let Self { change, model, random, .. } = self;
        let a = *random.choice(Vec::from_iter(model.halves.keys())).unwrap();
        let near = [model.ring(a), model.star(a), model.halves.keys().copied().collect()];
        let near = random.choice(near).unwrap();
        let b = random.choice(near).unwrap();
        let (point, undoes) = ([(); 3].map(|()| random.i64(-500..4000)), random.bool());
        let (id, other, sym, one_ring) = (model.id(a), model.id(b), model.sym(a), model.ring(a).contains(&b));
        let is_bridge = model.next(a) != sym && model.next(sym) != a && model.next(a) != a && model.next(sym) != sym;
        match random.usize(..11) {
            0 => {
                let (ends, cell) = ([model.point(a), point], self.cell);
                let (made, half) =
                    (change.make_edge(cell, Point::new(ends[0]), Point::new(point)).unwrap(), model.make_edge(ends));
                model.halves.get_mut(&half).unwrap().id = Some(made);
                model.bind(change.layer("shapes").unwrap());
                if undoes {
                    change.kill_edge(made).unwrap();
                    model.kill_edge(half);
                    return Some(("kill_edge", 0));
                }
                change.splice(id, made).unwrap();
                model.splice(a, half);
                Some(("make_edge", 0))
            }
            1 => {
                let sign = |is_one: bool| if is_one { 1 } else { -1 };
                let growth = sign(one_ring) + sign(model.vertex(a) == model.vertex(b));
                judged(change.splice(id, other), a != b && model.point(a) == model.point(b))?;
                model.splice(a, b);
                if undoes {
                    change.splice(id, other).unwrap();
                    model.splice(a, b);
                }
                Some(("splice", if undoes { 0 } else { growth }))
            }
            kind @ (2 | 3) => {
                let outcome = if kind == 2 { change.mef(id, other) } else { change.mehkf(id, other) };
                let made = judged(outcome, one_ring == (kind == 2) && model.vertex(a) != model.vertex(b))?;
                let half = model.connect(a, b);
                model.bind(change.layer("shapes").unwrap());
                assert_eq!(made, model.id(half));
                if undoes {
                    assert_eq!(if kind == 2 { change.kef(made) } else { change.kehmf(made) }.unwrap(), id);
                    model.disconnect(half);
                }
                Some(if kind == 2 { ("mef", 0) } else { ("mehkf", if undoes { 0 } else { -2 }) })
            }
            kind @ (4 | 5) => {
                let outcome = if kind == 4 { change.kef(id) } else { change.kehmf(id) };
                judged(outcome, is_bridge && model.ring(a).contains(&sym) == (kind == 5))?;
                model.disconnect(a);
                Some(if kind == 4 { ("kef", 0) } else { ("kehmf", 2) })
            }
            6 => {
                let (made, half) = (change.semv(id, Point::new(point)).unwrap(), model.split(a, point));
                model.bind(change.layer("shapes").unwrap());
                assert_eq!(made, model.id(half));
                let has_other_ends = model.vertex(a) != model.vertex(model.next(half));
                if undoes && judged(change.jekv(made), has_other_ends).inspect(|left| assert_eq!(*left, id)).is_some() {
                    model.join(half);
                }
                Some(("semv", 0))
            }
            7 => {
                let ends = [model.previous(a), model.next(a)].map(|half| model.vertex(half));
                judged(change.jekv(id), model.star(a).len() == 2 && ends[0] != ends[1])?;
                model.join(a);
                Some(("jekv", 0))
            }
            8 => {
                let vertex = change.layer("shapes").unwrap().half_edge(id).unwrap().vertex().unwrap().id();
                change.move_vertex(vertex, Point::new(point)).unwrap();
                let number = model.vertex(a);
                model.points[number] = point;
                Some(("move_vertex", 0))
            }
            9 => self.insert_point(a, undoes),
            _ => self.swap(a),
        }
    }

    fn insert_point(&mut self, a: usize, undoes: bool) -> Option<(&'static str, i64)> {
        let Self { change, model, random, .. } = self;
        let corners @ [p, q, r] = model.triangle(a).filter(|[p, q, r]| turn(*p, *q, *r) != 0)?;
        let point =
            [0, 1, 2].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<i64>() / 3 + random.i64(-150..150));
        let face = change.layer("shapes").unwrap().half_edge(model.id(a)).unwrap().face().unwrap().id();
        let is_inside = [turn(p, q, point), turn(q, r, point), turn(r, p, point)] == [turn(p, q, r); 3];
        let vertex = judged(change.insert_point(face, Point::new(point)), is_inside)?;
        if undoes {
            assert_eq!(change.delete_point(vertex).unwrap(), face);
            return Some(("delete_point", 0));
        }
        let (last, beside) = (model.previous(a), model.connect(a, model.next(a)));
        let leaving = model.split(model.sym(beside), point);
        model.connect(leaving, last);
        Some(("insert_point", 0))
    }

    fn swap(&mut self, a: usize) -> Option<(&'static str, i64)> {
        let Self { change, model, .. } = self;
        let Some(([p, q, r], [.., s])) = model.triangle(a).zip(model.triangle(model.sym(a))) else {
            return judged(change.swap(model.id(a)), false).map(|_| ("", 0));
        };
        let ([apex, other], direction) = ([a, model.sym(a)].map(|half| model.previous(half)), turn(p, q, r));
        let is_new = model.star(apex).iter().all(|half| model.vertex(model.sym(*half)) != model.vertex(other));
        let is_convex = [turn(q, p, s), turn(r, s, q), turn(s, r, p)] == [direction; 3];
        (direction != 0).then_some(())?;
        judged(change.swap(model.id(a)), is_new && is_convex)?;
        model.disconnect(a);
        model.connect(apex, other);
        Some(("swap", 0))
    }
}

#[test]
fn operators_agree_with_a_plain_model_through_commits_aborts_and_reopenings() {
    let mut played = BTreeMap::<_, u32>::new();
    for seed in 0..rounds(3) {
        let (mut random, folder) = (fastrand::Rng::with_seed(seed), Folder::new());
        // A staircase of cubes is a manifold. Its squares are cut into triangles.
        let cubes =
            random_cubes(&mut random, 3, 100).into_iter().filter(|[x, y, z]| x + y + z < 3 + seed as i64 % 3).collect();
        let halves = |face: Vec<Vec<Corner>>| {
            [[0, 1, 2], [0, 2, 3]]
                .map(|triangle| vec![triangle.map(|corner| face[0][corner].map(|value| 1000 * value)).to_vec()])
        };
        let faces = Vec::from_iter(skin(&cubes).into_iter().flat_map(halves));
        let file = folder.write("shapes.city.json", City::default().add_shell("stairs", "Solid", &faces).to_json(1.0));
        let (path, options) = (folder.path("model.topo"), Store::options().memory(0));
        options.import(&path, &[file], &ImportOptions::default().page_size(1024)).unwrap();

        let mut store = options.open(&path).unwrap();
        let mut committed = Model::of(&store.read().unwrap().layer("shapes").unwrap());
        for _ in 0..12 {
            let (before, mut model) = (store.read().unwrap().layer("shapes").unwrap(), committed.clone());
            let (cell, mut change) = (all(before.cells())[0].id(), store.write().unwrap());
            for step in 0..40 {
                let characteristic = Model::characteristic(change.layer("shapes").unwrap());
                let outcome = Game { change: &mut change, model: &mut model, random: &mut random, cell }.play();
                let (layer, (name, growth)) = (change.layer("shapes").unwrap(), outcome.unwrap_or(("refused", 0)));
                *played.entry(name).or_default() += 1;
                assert_eq!(Model::characteristic(layer), characteristic + growth, "{name}");
                model.bind(layer);
                if step % 10 == 9 {
                    model.compare(layer);
                }
            }
            let keeps = random.u8(..4) > 0;
            if keeps {
                change.commit().unwrap()
            } else {
                drop(change)
            }
            committed.compare(&before);
            if keeps {
                committed = model;
            } else {
                let made = model.halves.iter().filter(|(half, _)| !committed.halves.contains_key(half));
                committed.gone.extend(made.map(|(_, record)| record.id.unwrap()).collect::<Vec<_>>());
            }
            if random.bool() {
                drop((before, store));
                store = options.open(&path).unwrap();
            }
            let layer = store.read().unwrap().layer("shapes").unwrap();
            committed.compare(&layer);
            assert_eq!(layer.info().bbox, layer.feature("stairs").unwrap().bounds().unwrap());
            store.check().unwrap();
        }
    }
    assert!(played.len() == 14 && played.values().all(|count| *count >= 3), "{played:?}");
}

#[test]
fn kevvfs_undoes_mevvfs_and_nothing_more() -> topostore::Result<()> {
    let store = Store::options().temporary()?;
    let (mut change, [a, b, c]) = (store.write()?, [0, 2, 1].map(|x| Point::new([x, 0, 0])));
    let (lone, split) = (change.mevvfs("sketch", "lone", a, b)?, change.mevvfs("sketch", "split", a, b)?);
    change.semv(split, c)?;
    assert!(change.kevvfs(split).is_err());
    change.kevvfs(lone)?;
    change.commit()?;
    let sketch = store.read()?.layer("sketch")?;
    assert!(sketch.feature("lone").is_err() && sketch.info().counts.vertices == 3);
    store.check()
}
