//! Shared walls: their areas, and the dual edges that a store keeps of them.

use std::collections::BTreeMap;

use topostore::{BuildingMeasures, Decimal, Error, ImportOptions, Layer, NewFeature, Point, Primitive, Store};

use crate::shapes::{City, Corner, block};
use crate::support::{Loaded, all, cityjson, load, load_with};

fn table(layer: &Layer) -> BTreeMap<String, String> {
    let mut rows = BTreeMap::new();
    let keep = |row: BuildingMeasures| {
        rows.insert(row.id.clone(), row.to_string());
        Ok::<_, Error>(())
    };
    layer.shared_walls(keep).unwrap();
    rows
}

fn link(store: &Store, view: &Layer) -> Layer {
    store.link_walls(view, |_| Ok::<_, Error>(())).unwrap();
    store.check().unwrap();
    store.read().unwrap().layer("a").unwrap()
}

fn graph(layer: &Layer) -> Vec<String> {
    let mut links = Vec::new();
    let keep = |link: topostore::Link| {
        let mut ids = [link.a.id(), link.b.as_ref().map_or("~", |b| b.id())];
        ids.sort_unstable();
        links.push(format!("{} {} {}", ids[0], ids[1], link.shared));
        Ok::<_, Error>(())
    };
    layer.graph(keep).unwrap();
    links.sort();
    links
}

fn neighbours(layer: &Layer, id: &str) -> Vec<(String, f64)> {
    layer.neighbours(id).unwrap().into_iter().map(|neighbour| (neighbour.id, neighbour.shared)).collect()
}

/// A house with a twin, a lower wing in two parts, and a shed that stands 3 cm off.
fn street() -> Loaded {
    let mut city = City::default();
    city.add_block("house", [0; 3], [400, 500, 600]).add_block("twin", [-400, 0, 0], [0, 500, 600]);
    city.add_block("front", [400, 0, 0], [600, 200, 300]).add_block("back", [400, 200, 0], [600, 700, 300]);
    city.adopt("wing", "front").adopt("wing", "back").add_shell(
        "shed",
        "MultiSurface",
        &block([0, -203, 0], [200, -3, 200]),
    );
    load("a.city.json", city.to_json(0.01))
}

#[test]
fn walls_are_shared_in_whole_in_part_and_within_a_tolerance() {
    let layer = street().layer;
    let rows = Vec::from_iter(table(&layer).into_values());
    assert_eq!(
        rows,
        ["house,120,45,63,20,20,0,", "shed,8,0,16,4,4,0,", "twin,120,30,78,20,20,0,", "wing,42,15,39,14,14,6,"]
    );
    assert_eq!(table(&layer.with_tolerance(Decimal::new(2, -2)))["shed"], rows[1]);
    assert_eq!(table(&layer.with_tolerance(Decimal::new(3, -2)))["shed"], "shed,8,4,12,4,4,0,");
    assert!(layer.at_lod("1").shared_walls(|_| Ok::<_, Error>(())).unwrap_err().to_string().contains("at LoD 1"));
}

#[test]
fn a_house_finds_its_faces_in_a_large_surface() {
    let squares = (0..900).map(|index| [index % 30 * 2, index / 30 * 2, 0]);
    let ground = Vec::from_iter(squares.map(|low| crate::shapes::side(low, [low[0] + 2, low[1] + 2, 0], 2, true)));
    let mut city = City::default();
    city.add_shell("ground", "MultiSurface", &ground).add_block("on", [5, 7, 0], [10, 11, 3]).add_block(
        "above",
        [50, 50, 1],
        [70, 70, 3],
    );
    let Loaded { layer, store, .. } = load("a.city.json", city.to_json(1.0));
    assert_eq!(neighbours(&link(&store, &layer), "ground"), [("on".into(), 20.0)]);
    assert_eq!(neighbours(&layer.with_tolerance(1.into()), "above"), [("ground".into(), 100.0)]);
}

#[test]
fn stored_contacts_lead_handles_and_neighbours_to_the_next_building() {
    let Loaded { layer: before, store, .. } = street();
    let layer = link(&store, &before);
    assert_eq!((graph(&layer), cityjson(&layer)), (graph(&before), cityjson(&before)));
    for view in [&layer, &before] {
        assert_eq!(neighbours(view, "house"), [("twin".into(), 30.0), ("wing".into(), 15.0)]);
        assert_eq!(neighbours(view, "front"), [("back".into(), 6.0), ("house".into(), 6.0)]);
    }
    let house = layer.feature("house").unwrap().cells().next().unwrap().unwrap();
    let owner = |cell: topostore::Cell| cell.geometry().unwrap().map(|geometry| geometry.feature().id().to_owned());
    let mut beyond =
        Vec::from_iter(all(house.contacts()).iter().filter_map(|contact| owner(contact.beyond.cell().unwrap())));
    beyond.sort();
    assert_eq!(beyond, ["back", "front", "twin"]);
    let back = |face: topostore::Face| owner(face.half_edge().unwrap().adjacent().unwrap().cell().unwrap());
    assert_eq!(Vec::from_iter(all(house.faces()).into_iter().filter_map(back)), ["twin"]);

    let near = link(&store, &layer.with_tolerance(Decimal::new(5, -2)));
    assert_eq!(neighbours(&near, "shed"), [("house".into(), 4.0)]);
    assert_eq!(neighbours(&near.at_lod("2"), "shed"), [("house".into(), 4.0)]);
    assert_eq!((neighbours(&near, "house").len(), graph(&link(&store, &near))), (3, graph(&before)));
}

#[test]
fn the_graph_leaves_out_the_same_with_stored_contacts_as_without() {
    let Loaded { layer, store, .. } = load("a.city.json", std::fs::read(crate::support::TOWN).unwrap());
    let linked = link(&store, &layer);
    let [found, stored] = [&layer, &linked].map(|layer| layer.graph(|_| Ok::<_, Error>(())).unwrap());
    assert_eq!((found.left_out.len(), graph(&layer)), (6, graph(&linked)));
    assert_eq!((found.left_out, found.warnings), (stored.left_out, stored.warnings));
}

#[test]
fn commits_keep_the_contacts_true_across_pages() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut plot = |id: i64| -> [Corner; 2] {
        let [x, y] = [id % 12 * 4, id / 12 * 4];
        [[x, y, 0], [x + random.i64(3..=4), y + 4, random.i64(2..=3)]]
    };
    let mut city = City::default();
    (0..120).map(|id| (id, plot(id))).for_each(|(id, [low, high])| _ = city.add_block(&id.to_string(), low, high));
    let (small, options) = (Store::options().memory(0), ImportOptions::default().page_size(1024));
    let Loaded { layer, store, .. } = load_with("a.city.json", city.to_json(1.0), &small, &options).unwrap();
    link(&store, &layer);
    for round in 0..8 {
        let mut change = store.write().unwrap();
        let mut solid = |id: i64| {
            let [low, high] = plot(id);
            let faces =
                block(low, high).into_iter().map(|face| face.into_iter().map(|ring| ring.into_iter().map(Point::new)));
            NewFeature::new(id.to_string()).faces(Primitive::Solid, "2", faces)
        };
        change.delete("a", &(13 * round).to_string()).unwrap();
        change.replace("a", &solid(13 * round + 1)).unwrap();
        change.insert("a", &solid(120 + round)).unwrap();
        let faces = all(change
            .layer("a")
            .unwrap()
            .feature(&(13 * round + 5).to_string())
            .unwrap()
            .cells()
            .next()
            .unwrap()
            .unwrap()
            .faces());
        let is_joined = |face: &topostore::Face| !face.half_edge().unwrap().adjacent().unwrap().is_exterior();
        let joined = Vec::from_iter(faces.into_iter().filter(is_joined).map(|face| face.id()));
        joined.into_iter().for_each(|face| change.part(face).unwrap());
        let cell = change.layer("a").unwrap().feature(&(13 * round + 5).to_string()).unwrap().cells().next().unwrap();
        let roof = all(cell.unwrap().faces()).pop().unwrap();
        let corners = Vec::from_iter(
            all(roof.half_edges())
                .iter()
                .map(|edge| edge.vertex().unwrap())
                .map(|vertex| (vertex.id(), vertex.point())),
        );
        drop(roof);
        corners.into_iter().for_each(|(id, Point([x, y, _]))| change.move_vertex(id, Point([x, y, 5.into()])).unwrap());
        change.commit().unwrap();
        store.check().unwrap();
        let layer = store.read().unwrap().layer("a").unwrap();
        assert_eq!(graph(&layer), graph(&load("b.city.json", cityjson(&layer)).layer), "round {round}");
    }
}
