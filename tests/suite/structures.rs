//! Buildings, bridges and tunnels, joined to a terrain.

use std::collections::{BTreeSet, HashSet};

use serde_json::{Value, json};
use topostore::{ErrorKind, ExportOptions, Format, Point, Result, Store, TerrainOptions, TerrainPart::*};

use crate::shapes::Corner;
use crate::support::{all, exported, load};
use crate::terrain::{Built, assert_is_one_solid, grid, heights, try_build};

pub fn footprint(id: &str, height: Value, rings: &[&[[f64; 2]]]) -> Value {
    let rings = Vec::from_iter(rings.iter().map(|ring| [ring, &ring[..1]].concat()));
    json!({"type": "Feature", "id": id, "properties": {"height": height}, "geometry": {"type": "Polygon", "coordinates": rings}})
}

pub fn rectangle([x0, y0, x1, y1]: [i32; 4]) -> [[f64; 2]; 4] {
    [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(|corner| corner.map(f64::from))
}

pub fn house(id: &str, height: i64, sides: [i32; 4]) -> Value {
    footprint(id, height.into(), &[&rectangle(sides)])
}

pub fn way(id: &str, kind: &str, line: Value) -> Value {
    json!({"type": "Feature", "id": id, "properties": {"kind": kind, "width": 6, "height": 4}, "geometry": {"type": "LineString", "coordinates": line}})
}

pub fn collection(features: &[Value]) -> String {
    json!({"type": "FeatureCollection", "features": features}).to_string()
}

/// A ridge along y at x = 50, and a valley at x = 150.
pub fn hill_and_valley(rise_along_y: i64) -> Vec<Corner> {
    grid([200, 60], 5, |x, y| 50 + (40 - (x - 50).abs()).max(0) - (40 - (x - 150).abs()).max(0) + rise_along_y * y / 5)
}

pub fn fit(points: &[Corner], footprints: &[Value], structures: &[Value], skip_bad: bool) -> Result<Built> {
    let [footprints, structures] = [footprints, structures].map(|features| load("plan.geojson", collection(features)));
    let options = TerrainOptions::default()
        .buildings(&footprints.layer)
        .structures(&structures.layer)
        .skip_bad(skip_bad)
        .page_size(2048);
    try_build(points.iter().copied().map(Point::new), &Store::options().memory(1 << 20), &options)
}

fn of(id: &str) -> Option<String> {
    Some(id.into())
}

#[test]
fn terraces_and_courtyards_are_raised_with_their_ids() {
    let court = footprint("court", "7.5".into(), &[&rectangle([30, 5, 50, 25]), &rectangle([35, 10, 45, 20])]);
    let houses = [
        house("a", 9, [5, 5, 11, 15]),
        house("b", 6, [11, 7, 17, 13]),
        house("c", 6, [17, 5, 22, 15]),
        court,
        house("shed", 2, [35, 10, 38, 13]),
    ];
    let built = fit(&grid([60, 30], 2, |_, _| 1), &houses, &[], false).unwrap();
    assert_is_one_solid(&built);
    assert_eq!((built.report.buildings, built.report.genus), (5, 0));
    let expected = [
        (8.0, 9.0, 10.0, "a"),
        (12.0, 9.0, 7.0, "b"),
        (20.0, 9.0, 7.0, "c"),
        (31.0, 9.0, 8.5, "court"),
        (36.0, 11.0, 3.0, "shed"),
    ];
    for (x, y, z, id) in expected {
        assert_eq!(heights(&built.layer, x, y), [(z, Roof, of(id))]);
    }
    assert_eq!(heights(&built.layer, 42.0, 17.0), [(1.0, Ground, None)]);
    // The party wall shows only above the lower roof, and is the higher house's.
    for face in all(built.layer.faces()) {
        let corners = Vec::from_iter(all(face.half_edges()).iter().map(|edge| edge.vertex().unwrap().point().to_f64()));
        if corners.iter().all(|[x, y, _]| *x == 11.0 && (7.0..=13.0).contains(y)) {
            assert!(
                corners.iter().all(|corner| corner[2] >= 7.0) && face.terrain_part().unwrap() == Some((Wall, of("a")))
            );
        }
    }
}

#[test]
fn any_blocks_of_a_chessboard_make_one_valid_solid() {
    let (mut random, mut pulled) = (fastrand::Rng::with_seed(5), 0);
    for round in 0..40 {
        let mut points =
            grid([40, 40], [2, 5, 40][round % 3], |x, y| if round % 2 == 0 { 0 } else { (x * 7 + y * y) % 5 });
        points.extend((0..round * 4).map(|_| [random.i64(1..40), random.i64(1..40), random.i64(0..3)]));
        let (shear, mut houses) = (f64::from(round as u8 % 4) / 8.0, Vec::new());
        for [x, y, _] in grid([20, 20], 5, |_, _| 0).into_iter().map(|point| point.map(|value| value as i32 + 3)) {
            let ring = rectangle([x, y, x + 5, y + 5]).map(|[x, y]| [x + shear * y, y]);
            let (ring, height) = (&ring[..random.usize(3..=4)], random.u8(..4));
            houses.extend((height > 0).then(|| footprint(&format!("{x},{y}"), (3 * height).into(), &[ring])));
        }
        let built = fit(&points, &houses, &[], false).unwrap();
        assert_is_one_solid(&built);
        assert_eq!(built.report.buildings, houses.len() as u64);
        pulled += built.report.warnings.iter().filter(|warning| warning.contains("touch")).count();
        for house in &houses {
            let corners = house["geometry"]["coordinates"][0].as_array().unwrap();
            let [x, y] =
                [0, 1].map(|axis| corners[..3].iter().map(|corner| corner[axis].as_f64().unwrap()).sum::<f64>() / 3.0);
            let [(z, Roof, id)] = &heights(&built.layer, x, y)[..] else { panic!("{house}") };
            let base = z - house["properties"]["height"].as_f64().unwrap();
            assert!(id.as_deref() == house["id"].as_str() && (0.0..=4.0).contains(&base), "{house}");
        }
    }
    assert!(pulled > 30);
}

#[test]
fn one_can_walk_through_a_tunnel_and_around_a_bridge() {
    let ways = [way("t", "tunnel", json!([[21, 31], [79, 31]])), way("b", "Bridge", json!([[121, 31], [179, 31]]))];
    let built = fit(
        &hill_and_valley(0),
        &[house("hut", 3, [47, 28, 53, 34]), house("mill", 9, [148, 28, 152, 34])],
        &ways,
        false,
    )
    .unwrap();
    assert_is_one_solid(&built);
    assert_eq!([built.report.genus, built.report.bridges, built.report.tunnels], [2, 1, 1]);
    assert_eq!(heights(&built.layer, 50.0, 31.0), [(90.0, Roof, of("hut")), (61.0, Tunnel, of("t"))]);
    assert_eq!(heights(&built.layer, 140.0, 31.0), [(39.0, Bridge, of("b")), (20.0, Ground, None)]);
    // From one sill, over faces of the structure alone, to the ground at the other.
    for (id, start, end) in [("t", 22, 79.0), ("b", 122, 179.0)] {
        let mut pending = vec![built.layer.heights_at(start.into(), 31.into()).unwrap().remove(0).face];
        let (mut seen, mut exits) = (HashSet::new(), BTreeSet::new());
        while let Some(face) = pending.pop() {
            for edge in all(face.half_edges()) {
                let other = edge.clone().sym().unwrap().face().unwrap();
                match other.terrain_part().unwrap().unwrap() {
                    (Ground, _) => drop(exits.insert(edge.vertex().unwrap().point().to_f64()[0] as i64)),
                    (_, structure) => pending.extend((structure == of(id) && seen.insert(other.id())).then_some(other)),
                }
            }
        }
        assert_eq!(Vec::from_iter(exits), [start - 1, start + 3, end as i64 - 4, end as i64]);
    }
}

#[test]
fn winding_ways_through_rough_ground_fit_or_leave_no_trace() {
    let (mut random, mut built_count) = (fastrand::Rng::with_seed(6), 0);
    for round in 0..30 {
        let mut points = hill_and_valley(round % 2);
        points.iter_mut().for_each(|point| point[2] += random.i64(0..=round % 4));
        let mut line = |x: f64| {
            Value::from_iter((0..=[1, 3, 20][round as usize % 3]).map(|step| {
                let share = f64::from(step) / [1.0, 3.0, 20.0][round as usize % 3];
                json!([x + 60.0 * share + random.f64(), 30.0 + (share * 3.0 + round as f64).sin() * 9.0])
            }))
        };
        let ways = [
            way("t", "tunnel", line(20.0)),
            way("b", "bridge", line(120.0)),
            way("t2", "tunnel", line(20.0)),
            way("b2", "bridge", json!([[125, 8], [175, 52]])),
        ];
        let built = fit(&points, &[], &ways, true).unwrap();
        assert_is_one_solid(&built);
        assert_eq!(built.report.genus + built.report.skipped.len() as u64, 4);
        assert!(built.report.skipped.iter().any(|skipped| skipped.id == "t2"), "{:?}", built.report.skipped);
        built_count += built.report.genus;
        let kept = Vec::from_iter(
            ways.into_iter().filter(|way| built.report.skipped.iter().all(|skipped| way["id"] != skipped.id)),
        );
        let vertices = |built: &Built| {
            BTreeSet::from_iter(
                exported(&built.layer, Format::Obj, ExportOptions::default())
                    .lines()
                    .filter(|line| line.starts_with('v'))
                    .map(String::from),
            )
        };
        assert!(vertices(&built) == vertices(&fit(&points, &[], &kept, false).unwrap()));
    }
    assert!(built_count >= 60, "{built_count}");
}

#[test]
fn a_line_with_heights_dips_below_all_ground() {
    let line = json!([[10, 30, 0], [50, 30, -20], [150, 30, -20], [190, 30, 0]]);
    let built = fit(&grid([200, 60], 10, |_, _| 0), &[], &[way("harbour", "tunnel", line)], false).unwrap();
    assert_is_one_solid(&built);
    assert_eq!(heights(&built.layer, 100.0, 30.0), [(0.0, Ground, None), (-20.0, Tunnel, of("harbour"))]);
}

#[test]
fn what_does_not_fit_is_named_with_its_cause_or_skipped() {
    let good = (house("good", 30, [140, 40, 145, 45]), way("fine", "bridge", json!([[121, 20], [179, 20]])));
    let bow_tie = footprint("bad", 5.into(), &[&[[2.0, 2.0], [8.0, 8.0], [8.0, 2.0], [2.0, 8.0]]]);
    let footprints = [
        (house("bad", 5, [195, 5, 205, 9]), "corner (205, 5) is off the terrain"),
        (house("bad", 5, [0, 5, 4, 9]), "on its edge"),
        (house("bad", 5, [144, 44, 150, 50]), "over footprint \"good\""),
        (house("bad", 5, [130, 35, 150, 50]), "over footprint \"good\""),
        (house("bad", -5, [1, 1, 4, 4]), "must be a number above 0"),
        (footprint("bad", Value::Null, &[&rectangle([1, 1, 4, 4])]), "--height"),
        (bow_tie, "invalid"),
        (way("bad", "wall", json!([[1, 1], [4, 4]])), "must be a polygon"),
    ];
    let ways = [
        (way("bad", "tunnel", json!([[121, 50], [179, 50]])), "the tunnel leaves the ground"),
        (way("bad", "tunnel", json!([[21, 50], [195, 50]])), "the tunnel leaves the ground"),
        (way("bad", "tunnel", json!([[92, 50], [108, 50]])), "the tunnel leaves the ground all along"),
        (way("bad", "bridge", json!([[21, 50], [79, 50]])), "the bridge enters the ground"),
        (way("bad", "bridge", json!([[121, 42], [179, 42]])), "runs into building \"good\""),
        (way("bad", "bridge", json!([[121, 8], [179, 32]])), "runs into bridge \"fine\""),
        (way("bad", "bridge", json!([[121, 59], [179, 59]])), "off the terrain"),
        (way("bad", "bridge", json!([[121, 50], [179, 50], [122, 51]])), "bends too sharply"),
        (way("bad", "ferry", json!([[121, 50], [179, 50]])), "its kind is \"ferry\""),
    ];
    let with_footprint = footprints.map(|(bad, cause)| (vec![good.0.clone(), bad], vec![good.1.clone()], cause));
    let with_way = ways.map(|(bad, cause)| (vec![good.0.clone()], vec![good.1.clone(), bad], cause));
    for (footprints, ways, cause) in with_footprint.into_iter().chain(with_way) {
        let error = fit(&hill_and_valley(0), &footprints, &ways, false).map(drop).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Unfit { .. }), "{cause}: {error}");
        assert!(error.to_string().contains("feature \"bad\"") && error.to_string().contains(cause), "{error}");
        let built = fit(&hill_and_valley(0), &footprints, &ways, true).unwrap();
        assert_eq!((built.report.buildings, built.report.genus, built.report.skipped.len()), (1, 1, 1));
        assert_is_one_solid(&built);
    }
}

#[test]
fn footprints_and_structures_are_brought_into_one_system() {
    let plan = |feature: Value, crs: &str| {
        load(
            "plan.geojson",
            collection(&[feature]).replacen(
                '{',
                &format!(r#"{{"crs": {{"type": "name", "properties": {{"name": "{crs}"}}}}, "#),
                1,
            ),
        )
    };
    let houses = plan(house("a", 9, [5, 5, 11, 15]), "EPSG:28992");
    let ways = plan(way("b", "tunnel", json!([[5.1, 52.1], [5.2, 52.1]])), "EPSG:4326");
    let options = TerrainOptions::default().buildings(&houses.layer).structures(&ways.layer).skip_bad(true);
    let report = try_build(hill_and_valley(0).into_iter().map(Point::new), &Store::options(), &options).unwrap().report;
    assert!(report.warnings[0].contains("reprojected from EPSG:4326 to EPSG:28992"), "{:?}", report.warnings);
    assert_eq!((report.buildings, report.skipped.len()), (1, 1));
}

#[test]
fn structures_past_the_limits_are_refused() {
    let refusal = |ways: &[Value]| fit(&hill_and_valley(0), &[], ways, false).err().unwrap().to_string();
    let long = Value::from_iter((0..2001).map(|step| json!([110.0 + f64::from(step) / 32.0, 30])));
    assert!(refusal(&[way("a", "bridge", long)]).contains("more than the limit of 2000 points"));
    let many =
        Vec::from_iter((0..20_001).map(|number| way(&number.to_string(), "bridge", json!([[110, 30], [190, 30]]))));
    assert!(refusal(&many).contains("at most 20000 structures"));
}
