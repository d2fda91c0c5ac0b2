//! Water on a terrain.

use serde_json::{Value, json};
use topostore::{ExportOptions, FlowOptions, FlowReport, Format, ImportOptions, Layer, Store, Tolerances};

use crate::shapes::Corner;
use crate::structures::{fit, footprint, hill_and_valley, house, rectangle, way};
use crate::support::{exported, verdicts};
use crate::terrain::{build, grid, heights};

fn flow(terrain: &Layer, options: &FlowOptions) -> (FlowReport, Vec<Value>, Layer) {
    let store = Store::options().temporary().unwrap();
    let report = store.flow(terrain, options, &ImportOptions::default()).unwrap();
    let layer = store.read().unwrap().layer("flow").unwrap();
    let written: Value = serde_json::from_str(&exported(&layer, Format::GeoJson, ExportOptions::default())).unwrap();
    assert!(verdicts(&layer, Tolerances::default()).values().all(|verdict| verdict.valid));
    (report, written["features"].as_array().unwrap().clone(), layer)
}

fn drop_at(options: FlowOptions, [x, y]: [f64; 2]) -> FlowOptions {
    options.drop_at(x.try_into().unwrap(), y.try_into().unwrap())
}

fn path(terrain: &Layer, options: FlowOptions, start: [f64; 2]) -> (Vec<[f64; 3]>, Value) {
    let feature = flow(terrain, &drop_at(options, start)).1.remove(0);
    (serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap(), feature["properties"].clone())
}

fn never_rises(path: &[[f64; 3]]) -> bool {
    path.array_windows().all(|[a, b]| b[2] <= a[2])
}

fn bare(points: &[Corner]) -> Layer {
    build(points, &Default::default()).layer
}

#[test]
fn a_drop_runs_straight_down_a_plane_whatever_its_triangles() {
    let (path, fate) = path(&bare(&grid([60, 60], 6, |x, y| 2 * x + y)), FlowOptions::default(), [50.0, 41.5]);
    assert!(path.len() > 10 && never_rises(&path) && fate["ends"] == "edge");
    assert!(
        path[..path.len() - 1]
            .iter()
            .all(|[x, y, z]| (x - 50.0 - 2.0 * (y - 41.5)).abs() < 0.003 && (z - 2.0 * x - y).abs() < 0.003)
    );
    assert_eq!(path[path.len() - 2], [0.0, 16.5, 16.5]);
}

#[test]
fn a_valley_gathers_all_its_rain() {
    let (report, features, _) =
        flow(&bare(&grid([40, 60], 5, |x, y| 10 * (x - 20).abs() + y)), &FlowOptions::default().streams(1000.0));
    assert_eq!((report.area, report.filled_pits), (2400.0, 0));
    let main = &features[0]["properties"];
    assert!(main["outlet"] == json!([20.0, 0.0, 0.0]) && main["area"].as_f64().unwrap() > 2250.0, "{main}");
    let streams = Vec::from_iter(features.iter().filter(|feature| feature["properties"]["kind"] == "stream"));
    assert!(streams.len() >= 5 && streams.iter().all(|stream| stream["geometry"]["coordinates"][0][0] == 20));
}

#[test]
fn water_runs_off_a_roof_and_around_a_building_but_stays_in_a_courtyard() {
    let court = footprint("court", 5.into(), &[&rectangle([40, 20, 56, 40]), &rectangle([44, 24, 52, 36])]);
    let terrain =
        fit(&grid([60, 60], 3, |_, y| y), &[house("a", 5, [10, 20, 30, 28]), court], &[], false).unwrap().layer;
    let (around, fate) = path(&terrain, FlowOptions::default(), [17.0, 50.0]);
    assert!(
        fate["ends"] == "edge" && never_rises(&around) && around.iter().all(|[_, y, z]| (y - z).abs() < 0.01),
        "{around:?}"
    );
    assert!(around.contains(&[10.0, 28.0, 28.0]) && around.last().unwrap()[1] == 0.0);
    let (off, _) = path(&terrain, FlowOptions::default(), [29.6, 20.2]);
    assert_eq!(off[..3], [[29.6, 20.2, 33.0], [30.0, 20.0, 33.0], [30.0, 20.0, 20.0]]);
    let (_, fate) = path(&terrain, FlowOptions::default(), [48.5, 33.0]);
    assert!(fate["ends"] == "pit" && fate["outlet"][1] == 24.0, "{fate}");
}

#[test]
fn water_passes_under_a_bridge_and_through_a_tunnel() {
    let terrain =
        fit(&hill_and_valley(1), &[], &[way("b", "bridge", json!([[121, 31], [179, 31]]))], false).unwrap().layer;
    let (under, _) = path(&terrain, FlowOptions::default(), [148.0, 55.0]);
    assert!(under.contains(&[150.0, 30.0, 16.0]) && under.last() == Some(&[150.0, 0.0, 10.0]), "{under:?}");
    let (over, fate) = path(&terrain, FlowOptions::default(), [140.0, 31.5]);
    assert!(over[0][2] > 40.0 && never_rises(&over) && fate["outlet"] == json!([150.0, 0.0, 10.0]), "{over:?}");

    // A valley that falls to the west, with a dam across it.
    let dammed = grid([100, 60], 5, |x, y| x / 5 + 2 * (y - 30).abs() + (40 - 4 * (x - 50).abs()).max(0));
    let terrain = fit(&dammed, &[], &[way("t", "tunnel", json!([[60, 30], [40, 30]]))], false).unwrap().layer;
    let (through, fate) = path(&terrain, FlowOptions::default(), [90.5, 40.0]);
    assert!(never_rises(&through) && fate["outlet"] == json!([0.0, 30.0, 0.0]), "{through:?}");
    assert!(
        through.iter().any(|&[x, y, z]| (42.0..58.0).contains(&x) && heights(&terrain, x, y)[0].0 > z + 3.9),
        "{through:?}"
    );
}

#[test]
fn a_pit_overflows_at_its_lowest_pass_unless_it_is_kept() {
    let crater = grid([40, 40], 5, |x, y| match (x - 20).abs().max((y - 20).abs()) {
        10 if [x, y] == [30, 15] => 6,
        ring => [2, 2, 9, 1, 0][ring as usize / 5],
    });
    let (spilled, fate) = path(&bare(&crater), FlowOptions::default(), [16.0, 24.0]);
    assert!(fate["ends"] == "edge" && spilled.contains(&[30.0, 15.0, 6.0]), "{spilled:?}");
    let (report, features, _) = flow(&bare(&crater), &FlowOptions::default().keep_pits(true));
    assert_eq!(
        (report.filled_pits, features.iter().filter(|feature| feature["properties"]["ends"] == "pit").count()),
        (0, 1)
    );
    assert_eq!(path(&bare(&grid([40, 40], 4, |_, _| 7)), FlowOptions::default(), [11.0, 20.5]).1["outlet"][0], 0.0);
}

#[test]
fn catchments_part_the_terrain_and_agree_with_the_drops() {
    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..12 {
        let mut points = hill_and_valley(round % 3);
        points.iter_mut().for_each(|point| point[2] += random.i64(0..=round % 4));
        let ways = [way("t", "tunnel", json!([[21, 21], [79, 31]])), way("b", "bridge", json!([[121, 41], [179, 31]]))];
        let terrain =
            fit(&points, &[house("a", 9, [92, 11, 103, 33]), house("b", 4, [103, 13, 108, 22])], &ways, false)
                .unwrap()
                .layer;
        let options = FlowOptions::default().keep_pits(round % 2 == 1);
        let (report, features, catchments) = flow(&terrain, &options);
        assert!((report.area - 12_000.0).abs() < 1e-6 && features.len() as u64 == report.catchments);
        assert!(catchments.check_partition().unwrap().is_partition());
        let centres = crate::support::all(terrain.faces()).into_iter().filter_map(|face| {
            let corners =
                Vec::from_iter(face.half_edges().map(|edge| edge.unwrap().vertex().unwrap().point().to_f64()));
            let [x, y] = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / 3.0);
            (face.terrain_part().unwrap()?.0 == topostore::TerrainPart::Ground && x < 115.0).then_some([x, y])
        });
        let centres = Vec::from_iter(centres.step_by(9));
        let (_, drops, _) = flow(&terrain, &centres.iter().copied().fold(options, drop_at));
        let agrees = |([x, y], drop): &(&[f64; 2], &Value)| {
            let found = catchments.locate((*x).try_into().unwrap(), (*y).try_into().unwrap()).unwrap();
            drop["properties"]["catchment"] == found[0].0.id()
        };
        // A drop that runs exactly into a vertex may go either way by its last digit.
        assert!(centres.iter().zip(&drops).filter(agrees).count() * 100 >= centres.len() * 97);
    }
}
