//! Routes: cases with known answers, and random floors against a plain search.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};
use topostore::{
    Attributes, CutOff, Error, ErrorKind, ImportOptions, Layer, LinkKind, NewFeature, Point, Primitive, Route,
    RouteOptions, Stage, Store, Transaction,
};

use crate::released::VERSION_1;
use crate::shapes::{City, Corner, Faces, block, side, skin};
use crate::support::{Folder, Loaded, OFFICE, all, load, load_files, load_with};

fn office() -> Loaded {
    load_files(&[OFFICE], &Store::options(), &ImportOptions::default().page_size(1024)).unwrap()
}

fn route(layer: &Layer, options: RouteOptions, from: &str, to: &str) -> Result<Route, CutOff> {
    let found = layer.router(&options).unwrap().route(from, to).unwrap()?;
    let steps =
        found.path.array_windows().map(|[a, b]| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt());
    assert!((steps.sum::<f64>() - found.length).abs() < 1e-9, "{found:?}");
    Ok(found)
}

fn linked(Loaded { store, layer, .. }: Loaded) -> Layer {
    store.link_rooms(layer.name(), &Default::default()).unwrap();
    store.check().unwrap();
    store.read().unwrap().layer(layer.name()).unwrap()
}

/// Plain Dijkstra, on names.
pub fn shortest(edges: &[([String; 2], f64)], from: &str) -> BTreeMap<String, f64> {
    let (mut done, mut open) = (BTreeMap::new(), vec![(0.0f64, from.to_owned())]);
    while let Some(index) = (0..open.len()).min_by(|a, b| open[*a].0.total_cmp(&open[*b].0)) {
        let (cost, node) = open.swap_remove(index);
        done.entry(node).or_insert_with_key(|node| {
            let ways = edges.iter().flat_map(|([a, b], length)| [(a, b, length), (b, a, length)]);
            open.extend(ways.filter(|(a, ..)| *a == node).map(|(_, b, length)| (cost + length, b.clone())));
            cost
        });
    }
    done
}

pub fn assert_routes_are_shortest_paths(layer: &Layer, options: RouteOptions, every: usize) {
    let (mut router, mut edges, mut escapes) = (layer.router(&options).unwrap(), Vec::new(), Vec::new());
    router.walkways(|way| Ok::<_, Error>(way).map(|way| edges.push((way.ends, way.length)))).unwrap();
    router.escapes(|escape| Ok::<_, Error>(escape).map(|escape| escapes.push(escape.room))).unwrap();
    let assert_same = |found: Option<f64>, expected: Option<f64>| {
        assert!(
            found.zip(expected).map_or(found == expected, |(a, b)| (a - b).abs() < 1e-6),
            "{found:?} for {expected:?}"
        );
    };
    for from in escapes.iter().step_by(every) {
        let mut expected = shortest(&edges, &from.id);
        let exits = expected.iter().filter(|(name, _)| name.ends_with("|outside"));
        let way_out = exits.map(|(_, length)| *length).min_by(f64::total_cmp);
        assert_same(from.distance, way_out);
        expected.extend(way_out.map(|length| ("outside".into(), length)));
        for to in escapes.iter().map(|room| room.id.as_str()).chain(["outside"]) {
            assert_same(router.route(&*from.id, to).unwrap().ok().map(|found| found.length), expected.get(to).copied());
        }
    }
}

#[test]
fn a_route_runs_through_doors_and_around_the_corner_of_its_corridor() {
    let Loaded { layer, store, .. } = office();
    store.check().unwrap();
    let found = route(&layer, RouteOptions::default(), "Office 0.1", "stairs-0").unwrap();
    assert_eq!(
        (found.spaces.join(" "), found.doors.join(" ")),
        ("office-0-1 corridor-0 stairs-0".into(), "door-office-0-1 door-stairs-0".into())
    );
    let plan = Vec::from_iter(found.path.iter().map(|[x, y, _]| [*x, *y]));
    assert_eq!(plan[..5], [[1.9, -2.7], [1.35, -0.2], [1.35, -0.1], [1.35, 0.0], [12.0, 2.0]]);
    assert_eq!(plan[5..], [[14.0, 10.0], [14.1, 10.0], [14.2, 10.0], [16.2, 10.0]]);
    assert_eq!(
        route(&layer, RouteOptions::default(), "1,1,0", "13,11,0").unwrap().path,
        [[1.0, 1.0, 0.0], [12.0, 2.0, 0.0], [13.0, 11.0, 0.0]]
    );
    assert_eq!(
        route(&layer, RouteOptions::default(), "outside", "office 0.2").unwrap().spaces,
        ["outside", "corridor-0", "office-0-2"]
    );
    assert_routes_are_shortest_paths(&layer, RouteOptions::default(), 1);
    assert_routes_are_shortest_paths(&layer, RouteOptions::default().step_free(true).min_width(0.8), 1);
}

#[test]
fn doors_are_cells_between_rooms_in_the_dual() {
    let layer = office().layer;
    let door = layer.feature("entrance").unwrap().cells().next().unwrap().unwrap();
    let sides = BTreeSet::from_iter(
        all(door.contacts())
            .iter()
            .map(|contact| (contact.kind, contact.feature().unwrap().map(|room| room.id().to_owned()))),
    );
    assert_eq!(Vec::from_iter(sides), [(LinkKind::Door, None), (LinkKind::Door, Some("corridor-0".into()))]);
    assert_eq!(all(door.faces()).len(), 2);
    assert_eq!(
        Vec::from_iter(layer.neighbours("stairs-1").unwrap().into_iter().map(|neighbour| neighbour.id)),
        ["stairs-0", "corridor-1"]
    );
}

#[test]
fn options_and_closed_doors_change_the_route_or_say_what_is_cut_off() {
    let (Loaded { layer, store, .. }, usual) = (office(), RouteOptions::default);
    let climbs = |options| route(&layer, options, "office-1-2", "outside").map(|found| found.spaces[2].clone());
    assert_eq!(
        [usual(), usual().avoid("Lift 1"), usual().no_lifts(true)].map(|options| climbs(options).unwrap()),
        ["lift-1", "stairs-1", "stairs-1"]
    );
    assert_eq!(
        climbs(usual().cost(|step| Some(step.length + if step.kind == Some(LinkKind::Lift) { 99.0 } else { 0.0 })))
            .unwrap(),
        "stairs-1"
    );
    let cut_off = climbs(usual().step_free(true).avoid("door-lift-1")).unwrap_err();
    assert_eq!(
        (cut_off.from.len(), cut_off.obstacles.join("; ")),
        (5, "door door-lift-1 is avoided; stairs floor-stairs-1 is not step-free".into())
    );
    assert!(
        route(&layer, usual().min_width(0.8), "office-0-1", "outside")
            .unwrap_err()
            .to_string()
            .contains("is too narrow")
    );
    let unknown = layer.router(&usual()).unwrap().route("Ofice 1.2", "outside").unwrap_err();
    assert!(matches!(unknown.kind(), ErrorKind::NoSuchRoom { nearest, .. } if nearest[0] == "Office 1.2"), "{unknown}");
    assert_eq!(layer.router(&usual()).unwrap().within("office-0-1", 10.0).unwrap().len(), 2);

    let mut change = store.write().unwrap();
    change
        .update_feature_attributes("office", "door-lift-0", &Attributes::new(&json!({"closed": true})).unwrap(), &[])
        .unwrap();
    assert_eq!(route(change.layer("office").unwrap(), usual(), "office-1-2", "outside").unwrap().spaces[2], "stairs-1");
    change.delete("office", "stairs-0").and_then(|_| change.commit()).unwrap();
    let (layer, mut lost) = (store.read().unwrap().layer("office").unwrap(), 0);
    layer.router(&usual()).unwrap().unreachable("corridor-0", |_| Ok::<_, Error>(()).map(|()| lost += 1)).unwrap();
    assert_eq!((lost, store.check().is_ok()), (7, true));
}

#[test]
fn rooms_of_a_city_model_find_their_doors_and_go_outside_only_when_asked() {
    let mut city = City::default();
    city.add_block("a", [0; 3], [40, 40, 30]).add_block("b", [42, 0, 0], [80, 40, 30]).add_block(
        "far",
        [200, 0, 0],
        [240, 40, 30],
    );
    let mut json: Value = serde_json::from_str(&city.to_json(0.1)).unwrap();
    for (id, doors) in [
        ("a", json!([null, 0, null, null, null, null])),
        ("b", json!([0, 0, null, null, null, null])),
        ("far", json!([0, null, null, null, null, null])),
    ] {
        json["CityObjects"][id]["type"] = "BuildingRoom".into();
        json["CityObjects"][id]["geometry"][0]["semantics"] =
            json!({"surfaces": [{"type": "Door"}], "values": [doors]});
    }
    let layer = load("a.city.json", json.to_string()).layer;
    assert_eq!(route(&layer, RouteOptions::default(), "a", "far").unwrap_err().from, ["a", "b"]);
    let found = route(&layer, RouteOptions::default().via_outside(true), "a", "far").unwrap();
    assert_eq!((found.spaces.join(" "), found.length.round()), ("a b outside far".into(), 20.0));
}

#[test]
fn plain_solids_are_neighbours_across_a_wall_but_not_across_a_room() {
    let mut city = City::default();
    for (id, [from, to]) in [("a", [0, 40]), ("b", [40, 80]), ("shaft", [81, 84]), ("c", [85, 120]), ("d", [127, 150])]
    {
        city.add_shell(id, "Solid", &block([from, 0, 0], [to, 40, 30]));
    }
    let layer = linked(load("a.city.json", city.to_json(0.1)));
    assert_eq!(route(&layer, RouteOptions::default(), "a", "c").unwrap().spaces, ["a", "b", "shaft", "c"]);
    assert_eq!(route(&layer, RouteOptions::default(), "a", "d").unwrap_err().to, ["d"]);
    let faces = all(layer.feature("a").unwrap().cells().next().unwrap().unwrap().faces());
    assert!(!faces[1].half_edge().unwrap().adjacent().unwrap().is_exterior());
}

#[test]
fn the_line_within_a_random_floor_is_the_shortest_that_stays_on_it() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let tiles = BTreeSet::from_iter((0..25).map(|tile| [tile % 5, tile / 5, 0]).filter(|_| random.u8(..10) < 7));
        let has = |x: f64, y: f64| {
            [-1e-9, 1e-9].iter().any(|a| {
                [-1e-9, 1e-9].iter().any(|b| tiles.contains(&[(x + a).floor() as i64, (y + b).floor() as i64, 0]))
            })
        };
        let is_free = |a: [f64; 2], b: [f64; 2]| {
            (0..=400)
                .map(|step| f64::from(step) / 400.0)
                .all(|t| has(a[0] + (b[0] - a[0]) * t, a[1] + (b[1] - a[1]) * t))
        };
        let ends = [0, tiles.len() - 1]
            .map(|index| tiles.iter().nth(index).unwrap())
            .map(|[x, y, _]| [*x as f64 + 0.5, *y as f64 + 0.5]);
        let points = Vec::from_iter(ends.into_iter().chain((0..36).map(|index| [index % 6, index / 6].map(f64::from))));
        let pairs = (0..points.len())
            .flat_map(|a| (0..a).map(move |b| [a, b]))
            .filter(|[a, b]| is_free(points[*a], points[*b]));
        let edges = Vec::from_iter(pairs.map(|[a, b]| {
            ([a, b].map(|point| point.to_string()), (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]))
        }));
        let Some(expected) = shortest(&edges, "0").get("1").copied() else { continue };
        let layer = linked(load("a.city.json", City::default().add_shell("room", "Solid", &skin(&tiles)).to_json(1.0)));
        let [from, to] = ends.map(|[x, y]| format!("{x},{y},0"));
        let found = route(&layer, RouteOptions::default(), &from, &to).unwrap();
        assert!((found.length - expected).abs() < 1e-9, "seed {seed}: {found:?} for {expected}");
    }
}

#[test]
fn a_route_is_written_and_drawn_with_its_names_as_text() {
    let text = std::fs::read_to_string(OFFICE).unwrap().replace("Office 1.1", "&lt;b&gt; &amp; co");
    let (layer, folder) = (load("a.xml", text).layer, Folder::new());
    let found = route(&layer, RouteOptions::default(), "<b> & co", "outside").unwrap();
    let [svg, json] = ["r.svg", "r.geojson"].map(|name| {
        layer.export_route(&found, folder.path(name)).unwrap();
        std::fs::read_to_string(folder.path(name)).unwrap()
    });
    assert!(
        svg.contains("&lt;b&gt; &amp; co") && svg.contains("Storey 0") && svg.matches("<path").count() == 12,
        "{svg}"
    );
    assert_eq!(
        serde_json::from_str::<Value>(&json).unwrap()["features"][0]["geometry"]["coordinates"],
        json!(found.path)
    );
}

fn two_rooms(second: [i64; 3], change: impl FnOnce(&mut Value)) -> String {
    let (mut city, size) = (City::default(), [40, 40, 30]);
    city.add_shell("a", "Solid", &block([0; 3], size));
    city.add_shell("b", "Solid", &block(second, [0, 1, 2].map(|axis| second[axis] + size[axis])));
    let mut json: Value = serde_json::from_str(&city.to_json(0.1)).unwrap();
    ["a", "b"].into_iter().for_each(|id| json["CityObjects"][id]["type"] = "BuildingRoom".into());
    change(&mut json["CityObjects"]);
    json.to_string()
}

#[test]
fn a_forklift_is_no_lift() {
    for (name, kind) in
        [("GoodsLiftA", LinkKind::Lift), ("Lastenaufzug", LinkKind::Lift), ("Forklifts", LinkKind::Slab)]
    {
        let name_both =
            |all: &mut Value| ["a", "b"].into_iter().for_each(|id| all[id]["attributes"] = json!({"name": name}));
        let (layer, mut kinds) = (load("a.city.json", two_rooms([0, 0, 30], name_both)).layer, Vec::new());
        layer.graph(|link| Ok::<_, Error>(link).map(|link| kinds.extend(link.b.map(|_| link.kind)))).unwrap();
        assert!(
            kinds.contains(&kind) && kinds.contains(&LinkKind::Lift) == (kind == LinkKind::Lift),
            "{name}: {kinds:?}"
        );
    }
}

#[test]
fn indoorgml_keeps_states_in_their_rooms_in_feet_and_takes_a_door_without_faces() {
    let geometry = json!([{"type": "MultiSurface", "lod": "2", "boundaries": []}]);
    let door = json!({"type": "GenericCityObject", "attributes": {"link": "door", "spaces": ["a", "b"]}, "geometry": geometry});
    let (folder, in_feet) = (Folder::new(), ImportOptions::default().crs("EPSG:2263"));
    let rooms = folder.write("a.city.json", two_rooms([40, 0, 0], |all| all["door"] = door));
    let layer = load_files(&[rooms], &Store::options(), &in_feet).unwrap().layer;
    assert_eq!(layer.export_graph(folder.path("a.gml")).unwrap().links, 1);
    let again = load("a.gml", std::fs::read(folder.path("a.gml")).unwrap()).layer;
    assert!(again.validate(Default::default(), |_| Ok::<_, Error>(())).unwrap().is_valid());
}

/// A room, a portal or a wall, in decimetres.
struct Thing {
    id: String,
    kind: &'static str,
    attributes: Value,
    /// Six make a solid.
    faces: Faces,
}

fn in_metres(corner: Corner) -> Point {
    Point::new(corner.map(|tenths| format!("{tenths}e-1").parse::<topostore::Decimal>().unwrap()))
}

impl Thing {
    fn door(id: String, spaces: Value, low: Corner) -> Self {
        let faces = [false, true].map(|forwards| side(low, [low[0], low[1] + 10, low[2] + 21], 0, forwards)).into();
        Self { id, kind: "GenericCityObject", attributes: json!({"link": "door", "spaces": spaces}), faces }
    }

    fn to_feature(&self) -> NewFeature {
        let bare = NewFeature::new(&self.id).kind(self.kind).attributes(Attributes::new(&self.attributes).unwrap());
        let faces = self.faces.iter().map(|face| face.iter().map(|ring| ring.iter().copied().map(in_metres)));
        match self.faces.len() {
            0 => bare,
            6 => bare.faces(Primitive::Solid, "2", faces),
            _ => bare.faces(Primitive::MultiSurface, "2", faces),
        }
    }
}

/// A thing with the id `x.1` is a part of `x`.
fn city_of(things: &[Thing]) -> String {
    let mut city = City::default();
    for thing in things {
        city.add_shell(&thing.id, if thing.faces.len() == 6 { "Solid" } else { "MultiSurface" }, &thing.faces);
        thing.id.split_once('.').into_iter().for_each(|(parent, _)| _ = city.adopt(parent, &thing.id));
    }
    let mut json: Value = serde_json::from_str(&city.to_json(0.1)).unwrap();
    for thing in things {
        let object = &mut json["CityObjects"][&thing.id];
        object["type"] = thing.kind.into();
        object["attributes"] = thing.attributes.clone();
    }
    json.to_string()
}

/// Things on two storeys of a long row of bays. Each mostly lies in the bay that its id has, and names the rooms there.
struct RandomHouse {
    random: fastrand::Rng,
    room_kind: &'static str,
    link_kinds: &'static [&'static str],
}

impl RandomHouse {
    const BAYS: i64 = 20;

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn mostly(&mut self, bay: i64) -> i64 {
        if self.random.u8(..8) == 0 { self.random.i64(0..Self::BAYS) } else { bay }
    }

    fn attributes(&mut self, bay: i64) -> Value {
        let (near, far) = (self.mostly(bay), self.mostly(bay));
        let other = self.pick(&[format!("r{}", far - 2), format!("r{}", far ^ 1), format!("s{far}"), "outside".into()]);
        let spaces = self.pick(&[json!([format!("r{near}"), other]), json!(null)]);
        json!({"link": self.pick(self.link_kinds), "spaces": spaces, "name": self.pick(&["lift", "office"])})
    }

    /// By its letter, a room, a shaft within a wall, a wall, a leaf, a link without faces, or stairs with two parts.
    fn things(&mut self, letter: char, bay: i64) -> Vec<Thing> {
        let (id, attributes, place) = (format!("{letter}{bay}"), self.attributes(bay), self.mostly(bay));
        let [x, z, gap] = [place / 2 * 40, place % 2 * 30, self.pick(&[0, 0, 2])];
        let (kind, faces) = match letter {
            'r' if self.random.u8(..20) == 0 => (self.room_kind, Vec::new()),
            'r' => (self.room_kind, block([x + gap, 0, z], [x + 40 - gap, 40, z + 30])),
            's' => (self.room_kind, block([x - 1, 0, z], [x + 1, 40, z + 30])),
            'w' => ("IfcWall", block([x - 1, 0, z], [x + 1, 40, z + 30])),
            'd' => ("GenericCityObject", Thing::door(id.clone(), Value::Null, [x, 10, z]).faces),
            _ => ("GenericCityObject", Vec::new()),
        };
        if letter != 'c' {
            return vec![Thing { id, kind, attributes, faces }];
        }
        let tread = |level: i64| Thing {
            id: format!("{id}.{level}"),
            kind,
            attributes: json!({}),
            faces: block([x + 10 + 70 * gap * level, 10, 30 * level - 2], [x + 20 + 70 * gap * level, 20, 30 * level]),
        };
        let parts = [tread(0), tread(1)];
        let attributes = json!({"link": self.pick(&["stairs", "ramp", "lift"])});
        [Thing { id, kind, attributes, faces }].into_iter().chain(parts).collect()
    }

    /// Returns what it has done.
    fn edit(&mut self, change: &mut Transaction, folder: &Folder) -> String {
        let (letter, bay) = (self.pick(&['r', 'r', 'r', 's', 'w', 'd', 'd', 'u', 'c']), self.random.i64(0..Self::BAYS));
        let mut things = self.things(letter, bay);
        let layer = change.layer("a").unwrap();
        let old = self.pick(&all(layer.features()));
        let id = old.id().to_owned();
        let corner = old.geometries().flat_map(|geometry| all(geometry.vertices())).map(|vertex| vertex.id()).next();
        let is_there = layer.feature(&things[0].id).is_ok();
        drop(old);
        let action = self.random.u8(..7);
        match action {
            0 => _ = change.delete("a", &id).unwrap(),
            1 => change.set_feature_attributes("a", &id, &Attributes::new(&self.attributes(bay)).unwrap()).unwrap(),
            2 => corner.into_iter().for_each(|corner| change.move_vertex(corner, in_metres([20 * bay, 5, 0])).unwrap()),
            3 | 4 if is_there => change.replace("a", &things[0].to_feature()).unwrap(),
            3 | 4 => change.insert("a", &things[0].to_feature()).unwrap(),
            _ => {
                // Without an update, ids that are taken get a suffix, and the door means the room of its own file.
                things.extend(self.things(if letter == 'd' { 'r' } else { 'd' }, bay));
                let options = ImportOptions::default().layer("a").update(action == 5);
                change.import(&[folder.write("more.city.json", city_of(&things))], &options).unwrap();
            }
        }
        format!("action {action} with {id} or {}", things[0].id)
    }
}

/// Every contact and join in its order, the graph, and the way out of each room.
fn links_and_ways(layer: &Layer) -> Vec<String> {
    let mut lines = Vec::new();
    for face in all(layer.faces()) {
        let is_joined = !face.half_edge().unwrap().adjacent().unwrap().is_exterior();
        lines.push(format!("{face:?}: {is_joined} {:?}", all(face.contacts())));
    }
    layer.graph(|link| Ok::<_, Error>(link).map(|link| lines.push(format!("{link:?}")))).unwrap();
    let mut router = layer.router(&RouteOptions::default()).unwrap();
    router.escapes(|escape| Ok::<_, Error>(escape).map(|escape| lines.push(format!("{escape:?}")))).unwrap();
    lines
}

/// The fresh link is dropped, so the next edit mends what this one has mended.
fn assert_links_are_fresh(store: &Store, layer: &str, case: &str) {
    let mended = links_and_ways(&store.read().unwrap().layer(layer).unwrap());
    let mut change = store.write().unwrap();
    change.link_rooms(layer, &Default::default()).unwrap();
    let fresh = links_and_ways(change.layer(layer).unwrap());
    let difference = mended.iter().zip(&fresh).find(|(mended, fresh)| mended != fresh);
    assert_eq!((difference, mended.len()), (None, fresh.len()), "{case}");
}

#[test]
fn links_follow_an_id_that_comes_to_mean_another_room() {
    let (store, folder) = (Store::options().temporary().unwrap(), Folder::new());
    let add_house = |x: i64| {
        let faces = block([x, 0, 0], [x + 40, 40, 30]);
        let room = Thing { id: "room".into(), kind: "BuildingRoom", attributes: json!({}), faces };
        let house = city_of(&[room, Thing::door("door".into(), json!(["room", "outside"]), [x, 10, 0])]);
        store.import(&[folder.write("a.city.json", house)], &ImportOptions::default()).unwrap();
        assert_links_are_fresh(&store, "a", &format!("the house at {x}"));
    };
    [0, 500, 1000, 1500].into_iter().for_each(add_house);
    for (id, x) in [("room~2", 2000), ("room", 2500)] {
        let mut change = store.write().unwrap();
        change.delete("a", id).and_then(|_| change.commit()).unwrap();
        assert_links_are_fresh(&store, "a", id);
        add_house(x);
    }
}

#[test]
fn a_door_keeps_its_room_when_namesakes_of_earlier_files_are_deleted() {
    let (store, folder) = (Store::options().temporary().unwrap(), Folder::new());
    for x in [0, 500, 1000] {
        let faces = block([x, 0, 0], [x + 40, 40, 30]);
        let room = Thing { id: "room".into(), kind: "BuildingRoom", attributes: json!({}), faces };
        let house = city_of(&[room, Thing::door("door".into(), json!(["room", "outside"]), [x, 10, 0])]);
        store.import(&[folder.write("a.city.json", house)], &ImportOptions::default()).unwrap();
    }
    for id in ["room~2", "room"] {
        let mut change = store.write().unwrap();
        change.delete("a", id).and_then(|_| change.commit()).unwrap();
        let layer = store.read().unwrap().layer("a").unwrap();
        let way_out = route(&layer, RouteOptions::default(), "room~3", "outside");
        assert_eq!(way_out.unwrap().spaces, ["room~3", "outside"], "without {id}");
        assert_links_are_fresh(&store, "a", id);
    }
}

#[test]
fn links_of_the_first_release_are_mended_too() {
    let folder = Folder::new();
    let store = Store::options().open(folder.write("old.topo", std::fs::read(VERSION_1).unwrap())).unwrap();
    for id in ["office-0-2", "door-office-1-1", "lift-1"] {
        let mut change = store.write().unwrap();
        change.delete("office", id).and_then(|_| change.commit()).unwrap();
        assert_links_are_fresh(&store, "office", id);
    }
}

#[test]
fn after_any_edits_the_links_are_those_of_a_fresh_link() {
    const WITH_WALLS: &[&str] = &["door", "door", "wall", "wall", "slab", "opening", "transition", "stairs"];
    for seed in 0..12 {
        let room_kind = ["BuildingRoom", "IfcSpace", "Space", "Building"][seed as usize % 4];
        let link_kinds = [WITH_WALLS, &WITH_WALLS[..3], &WITH_WALLS[2..5]][seed as usize % 3];
        let (mut house, folder) =
            (RandomHouse { random: fastrand::Rng::with_seed(seed), room_kind, link_kinds }, Folder::new());
        let mut things = Vec::new();
        for (letter, percent) in [('r', 90), ('s', 20), ('w', 15), ('d', 50), ('u', 20), ('c', 10)] {
            for bay in 0..RandomHouse::BAYS {
                things.extend(
                    (house.random.u8(..100) < percent).then(|| house.things(letter, bay)).into_iter().flatten(),
                );
            }
        }
        let store = load("a.city.json", city_of(&things)).store;
        store.link_rooms("a", &Default::default()).unwrap();
        for round in 0..12 {
            let mut change = store.write().unwrap();
            let edits = Vec::from_iter((0..=round % 3).map(|_| house.edit(&mut change, &folder)));
            change.commit().unwrap();
            assert_links_are_fresh(&store, "a", &format!("seed {seed}, round {round}: {edits:?}"));
        }
        store.check().unwrap();
    }
}

#[test]
fn an_edit_in_a_large_campus_touches_no_more_than_in_a_small_one() {
    let room = |house: i64, index: i64| {
        let [x, y] = [house % 16 * 300 + index * 40, house / 16 * 300];
        let faces = block([x + 1, y, 0], [x + 39, y + 40, 30]);
        Thing { id: format!("r{house}-{index}"), kind: "BuildingRoom", attributes: json!({}), faces }
    };
    let door = |house: i64, index: i64| {
        let before = if index == 0 { "outside".into() } else { room(house, index - 1).id };
        let low = [house % 16 * 300 + index * 40, house / 16 * 300 + 10, 0];
        Thing::door(format!("d{house}-{index}"), json!([room(house, index).id, before]), low)
    };
    let [(linked_in_small, small), (linked_in_large, large)] = [32, 256].map(|houses| {
        let things =
            (0..houses).flat_map(|house| (0..4).flat_map(move |index| [room(house, index), door(house, index)]));
        let linked = Arc::new(AtomicU64::new(0));
        let counter = linked.clone();
        let options = Store::options()
            .on_progress(move |progress| _ = counter.fetch_add((progress.stage == Stage::Relating).into(), Relaxed));
        let store =
            load_with("a.city.json", city_of(&Vec::from_iter(things)), &options, &Default::default()).unwrap().store;
        linked.store(0, Relaxed);
        let requests = || store.cache_stats().hits + store.cache_stats().misses;
        let edits: [&dyn Fn(&mut Transaction); 4] = [
            &|change| _ = change.delete("a", "r1-1").unwrap(),
            &|change| change.insert("a", &room(1, 1).to_feature()).unwrap(),
            &|change| change.replace("a", &door(1, 2).to_feature()).unwrap(),
            &|change| change.set_feature_attributes("a", "d1-3", &Attributes::default()).unwrap(),
        ];
        let counts = edits.map(|edit| {
            let (before, mut change) = (requests(), store.write().unwrap());
            edit(&mut change);
            change.commit().unwrap();
            requests() - before
        });
        let layer = store.read().unwrap().layer("a").unwrap();
        assert_eq!(route(&layer, RouteOptions::default(), "r1-2", "outside").unwrap().doors, ["d1-2", "d1-1", "d1-0"]);
        (linked.load(Relaxed), counts)
    });
    assert!(
        linked_in_small == linked_in_large && linked_in_large <= 4 * 8,
        "{linked_in_small} and {linked_in_large} objects"
    );
    // The same objects fall on other pages.
    assert!(
        small.iter().zip(large).all(|(small, large)| 2 * large <= 3 * small),
        "{small:?} and {large:?} page requests"
    );
}
