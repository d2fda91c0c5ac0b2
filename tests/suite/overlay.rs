//! Boolean operations and dissolving.

use std::collections::BTreeMap;

use bigdecimal::ToPrimitive;
use num_rational::BigRational;
use topostore::{ImportOptions, Layer, Operation, SimpleGeometry};

use crate::plane_oracle::{Figure, samples};
use crate::relate::{SQUARE, geometry};
use crate::support::{all, load};

const OPERATIONS: [(Operation, [bool; 4]); 4] = [
    (Operation::Intersection, [false, false, false, true]),
    (Operation::Union, [false, true, true, true]),
    (Operation::Difference, [false, false, true, false]),
    (Operation::SymDifference, [false, true, true, false]),
];

/// The geometry that a reader with doubles sees, stretched so that their values are integers.
fn in_binary(shape: &SimpleGeometry) -> SimpleGeometry {
    let (text, is_break) = (shape.to_string(), |character: char| " ,()".contains(character));
    let stretch = |piece: &str| {
        let (word, rest) = piece.split_at(piece.find(is_break).unwrap_or(piece.len()));
        word.parse::<f64>().map_or(piece.into(), |double| format!("{}{rest}", (double * 2f64.powi(64)) as i128))
    };
    geometry(&text.split_inclusive(is_break).map(stretch).collect::<String>())
}

#[track_caller]
pub fn as_written(result: &SimpleGeometry) -> SimpleGeometry {
    let again = SimpleGeometry::from_wkb(&result.to_wkb()).unwrap();
    assert!(again.faults().is_empty() && again.to_string() == result.to_string(), "{result}");
    assert!(in_binary(result).faults().is_empty(), "as doubles: {result}");
    again
}

#[test]
fn known_results() {
    for (operation, other, expected) in [
        (Operation::Intersection, "POLYGON ((4 4, 5 4, 5 5, 4 4))", "POINT (4 4)"),
        (Operation::Intersection, "LINESTRING (-1 0, 2 1)", "LINESTRING (0 0.33333333333333, 2 1)"),
        (Operation::Intersection, "POINT (9 9)", "POINT EMPTY"),
        (Operation::Union, "MULTIPOINT (1 1, 9 9)", &format!("GEOMETRYCOLLECTION ({SQUARE}, POINT (9 9))")),
        (Operation::Difference, "POLYGON ((0 0, 2 1, 1 2, 0 0))", &SQUARE.replace("))", "), (0 0, 1 2, 2 1, 0 0))")),
        (Operation::SymDifference, SQUARE, "POLYGON EMPTY"),
    ] {
        assert_eq!(geometry(SQUARE).overlay(operation, &geometry(other)).unwrap().to_string(), expected);
    }
}

#[test]
fn results_are_valid_and_hold_the_right_faces() {
    let mut random = fastrand::Rng::with_seed(9);
    for round in 0..150 {
        let [a, b] = [(); 2].map(|()| Figure::random(&mut random, 4 + round % 4));
        let [.., faces] = samples(&[&a, &b]);
        for (operation, keeps) in OPERATIONS {
            let result = as_written(&a.geometry().overlay(operation, &b.geometry()).unwrap());
            for sample in &faces {
                let point = geometry(&format!(
                    "POINT ({})",
                    sample.each_ref().map(|at| format!("{:.12}", at.to_f64().unwrap())).join(" ")
                ));
                let expected = keeps[2 * usize::from(a.covers(sample)) + usize::from(b.covers(sample))];
                assert_eq!(result.relate(&point).unwrap().contains(), expected, "{point} in {result}");
            }
        }
    }
}

/// The rings of a geometry with whole coordinates. As one polygon, they cover by the odd-even rule what it covers.
fn rings_of(shape: &SimpleGeometry) -> Figure {
    let corner = |text: &str| text.split_once(' ').and_then(|(x, y)| Some([x.parse().ok()?, y.parse().ok()?]));
    let text = shape.to_string();
    let paths = text.split(['(', ')']).filter_map(|list| list.split(", ").map(corner).collect::<Option<Vec<_>>>());
    Figure::of_polygons(vec![paths.filter(|path| path.first() == path.last()).collect()])
}

/// Edges that cross within a few units of the last digit of a double. Rounding moves them by a good part of a sliver's
/// width, so no single point is sure to keep its side. But on a line across all slivers, most points must.
#[test]
fn slivers_stay_valid_when_their_crossings_are_rounded() {
    let mut random = fastrand::Rng::with_seed(10);
    // For each operation, how many points belong in its results, and how many are on the wrong side.
    let [mut inside, mut wrong] = [[0; OPERATIONS.len()]; 2];
    for _ in 0..25 {
        let mut sliver = || loop {
            let mut near = |x: i64, y: i64| [x, y].map(|at| at * 10i64.pow(14) + random.i64(..).rem_euclid(9));
            let ring = [near(1, 1), near(8, 4), near(8, 4)];
            let rings = vec![[&ring[..], &ring[..1]].concat()];
            if Figure::of_polygons(vec![rings.clone()]).geometry().faults().is_empty() {
                break rings;
            }
        };
        let figures = [(); 2].map(|()| Figure::of_polygons((0..5).map(|_| sliver()).collect()));
        let [a, b] = figures.each_ref().map(Figure::geometry);
        let results = OPERATIONS.map(|(operation, _)| rings_of(&as_written(&a.overlay(operation, &b).unwrap())));
        // The slivers pass this point on their way from (1, 1) to (8, 4), where they are nearly at their widest.
        let [x, middle] = [73, 37].map(|at| at * 10i64.pow(13));
        for y in middle - 2..middle + 8 {
            let sample = [BigRational::from_integer(x.into()), BigRational::new((100 * y + 37).into(), 100.into())];
            let [in_a, in_b] = figures.each_ref().map(|figure| usize::from(figure.covers(&sample)));
            for (index, (_, keeps)) in OPERATIONS.into_iter().enumerate() {
                let expected = keeps[2 * in_a + in_b];
                inside[index] += u32::from(expected);
                wrong[index] += u32::from(results[index].covers(&sample) != expected);
            }
        }
    }
    // Empty results have all of them wrong. Differences, which are the thinnest, have nearly half.
    assert!(inside.iter().zip(wrong).all(|(inside, wrong)| 3 * wrong < 2 * inside), "{wrong:?} of {inside:?}");
}

#[test]
fn copies_that_differ_in_their_last_bits_unite() {
    let mut random = fastrand::Rng::with_seed(15);
    for round in 0..100 {
        let corners = [(); 3].map(|()| [(); 2].map(|()| 10.0 + 90.0 * random.f64()));
        let mut copy = || {
            let near =
                corners.map(|corner| corner.map(|at| f64::from_bits(at.to_bits() + random.u64(..8)).to_string()));
            format!("POLYGON (({}))", [0, 1, 2, 0].map(|corner| near[corner].join(" ")).join(", "))
        };
        let mut copies = || Vec::from_iter((0..if round == 0 { 8 } else { 1 }).map(|_| copy())).join(", ");
        let [a, b] = [(); 2].map(|()| geometry(&format!("GEOMETRYCOLLECTION ({})", copies())));
        // Well within rounding, both are the one triangle. These points lie just inside its corners, or just outside.
        let centre = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / 3.0);
        let towards = |corner: [f64; 2], share: f64| {
            let [x, y] = [0, 1].map(|axis| centre[axis] + share * (corner[axis] - centre[axis]));
            geometry(&format!("POINT ({x} {y})"))
        };
        for (operation, [.., keeps_common]) in OPERATIONS {
            let result = as_written(&a.overlay(operation, &b).unwrap());
            for corner in corners {
                let covers = |share| result.relate(&towards(corner, share)).unwrap().contains();
                assert_eq!(
                    [0.0, 0.999, 1.001].map(covers),
                    [keeps_common, keeps_common, false],
                    "{operation:?}: {result}"
                );
            }
        }
    }
}

fn contents(layer: &Layer) -> BTreeMap<String, (String, SimpleGeometry)> {
    let features = all(layer.features());
    let entry = |feature| (feature, as_written(&SimpleGeometry::try_from(feature).unwrap()));
    let entries = features.iter().map(entry);
    entries
        .map(|(feature, shape)| (feature.id().into(), (feature.attributes().unwrap().as_json().into(), shape)))
        .collect()
}

pub fn strip(from: i32, to: i32) -> String {
    format!("POLYGON (({from} 0, {to} 0, {to} 1, {from} 1, {from} 0))")
}

#[track_caller]
fn assert_holds(layer: &Layer, expected: &[(&str, &str, String)]) {
    let found = contents(layer);
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (id, attributes, wkt) in expected {
        assert!(found[*id].0 == *attributes && found[*id].1.relate(&geometry(wkt)).unwrap().equals(), "{found:?}");
    }
}

#[test]
fn layers_carry_their_attributes_over() {
    let rows = [("a", "wood", 0), ("b", "wood", 2), ("c", "field", 4)];
    let rows = rows.map(|(id, used, from)| format!("{id},{used},{from},\"{}\"\n", strip(from, from + 2)));
    let parcels = load("a.csv", format!("id,use,from,wkt\n{}", rows.concat()));
    let zones = load("b.csv", format!("id,use,wkt\nz,park,\"{}\"\n", strip(4, 9)));
    let (store, into) = (&parcels.store, |name: &str| ImportOptions::default().layer(name));
    store.overlay(Operation::Union, &parcels.layer, &zones.layer, &into("union")).unwrap();
    store.dissolve(&parcels.layer, Some("use"), &into("uses")).unwrap();
    store.dissolve(&parcels.layer, None, &into("all")).unwrap();
    let layer = |name: &str| store.read().unwrap().layer(name).unwrap();
    let union = [
        ("a+", r#"{"use":"wood","from":0}"#, strip(0, 2)),
        ("b+", r#"{"use":"wood","from":2}"#, strip(2, 4)),
        ("c+z", r#"{"use":"field","from":4,"use_2":"park"}"#, strip(4, 6)),
        ("+z", r#"{"use_2":"park"}"#, strip(6, 9)),
    ];
    assert_holds(&layer("union"), &union);
    let uses = [("wood", r#"{"use":"wood"}"#, strip(0, 4)), ("field", r#"{"use":"field","from":4}"#, strip(4, 6))];
    assert_holds(&layer("uses"), &uses);
    assert_holds(&layer("all"), &[("0", "{}", strip(0, 6))]);
    assert!(store.dissolve(&parcels.layer, Some("owner"), &into("none")).is_err());
}

#[test]
fn a_renamed_attribute_takes_no_name_that_is_in_use() {
    let [a, b] = ["k,x,y\n1,0,0\n", "k,k_2,x,y\n2,3,0,0\n"].map(|text| load("a.csv", text));
    a.store.overlay(Operation::Intersection, &a.layer, &b.layer, &ImportOptions::default()).unwrap();
    let result = a.store.read().unwrap().layer("overlay").unwrap();
    assert_holds(&result, &[("0+0", r#"{"k":1,"k_3":2,"k_2":3}"#, "POINT (0 0)".into())]);
}
