//! Matrices and predicates of two geometries, and validity in the plane.

use topostore::{ErrorKind, Matrix, Predicate, SimpleGeometry};

use crate::plane_oracle::{Corner, Figure, matrix};

pub const SQUARE: &str = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))";
pub const BOW_TIE: &str = "POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))";

pub fn geometry(wkt: &str) -> SimpleGeometry {
    wkt.parse().unwrap()
}

fn relate(a: &str, b: &str) -> Matrix {
    geometry(a).relate(&geometry(b)).unwrap()
}

#[test]
fn known_pairs_have_their_matrix_and_predicates() {
    let halves = "GEOMETRYCOLLECTION (POLYGON ((0 0, 2 0, 2 4, 0 4, 0 0)), POLYGON ((2 0, 4 0, 4 4, 2 4, 2 0)))";
    for (a, b, expected, names) in [
        (SQUARE, halves, "2FFF1FFF2", "equals intersects within contains covers covered_by"),
        (SQUARE, "POLYGON ((4 1, 6 1, 4 2, 4 1))", "FF2F11212", "intersects touches"),
        (SQUARE, "POLYGON ((3 3, 6 3, 3 6, 3 3))", "212101212", "intersects overlaps"),
        (SQUARE, "LINESTRING (0 1, 0 2)", "FF2101FF2", "intersects touches covers"),
        ("LINESTRING (-1 1, 2 2)", SQUARE, "1010F0212", "intersects crosses"),
        ("LINESTRING (0 0, 3 1)", "LINESTRING (0 1, 1 0)", "0F1FF0102", "intersects crosses"),
        ("LINESTRING (0 0, 2 0)", "LINESTRING (1 0, 3 0)", "1010F0102", "intersects overlaps"),
        ("POINT (0.7 0.4)", "LINESTRING (0 0, 2.1 1.2)", "0FFFFF102", "intersects within covered_by"),
        ("POINT (0 0)", "LINESTRING (0 0, 1 0, 0 1, 0 0)", "0FFFFF1F2", "intersects within covered_by"),
        ("MULTIPOINT (1 1, 9 9)", SQUARE, "0F0FFF212", "intersects crosses"),
        ("POINT EMPTY", SQUARE, "FFFFFF212", "disjoint"),
    ] {
        let found = relate(a, b);
        let mut holding: Vec<_> =
            Predicate::NAMED.iter().filter(|named| found.is(named.0)).map(|named| named.1).collect();
        let mut names: Vec<_> = names.split(' ').collect();
        [&mut holding, &mut names].into_iter().for_each(|names| names.sort());
        assert_eq!((found.to_string().as_str(), holding), (expected, names), "{a} {b}");
        assert_eq!(relate(b, a), found.transposed());
    }
}

#[test]
fn patterns_match_cell_by_cell() {
    let found = relate("POINT (1 1)", SQUARE);
    assert_eq!(
        ["T*F**F***", "0FFFFF212", "1********"].map(|text| found.is(text.parse().unwrap())),
        [true, true, false]
    );
    assert!(["T*F", "T*F**F**X", "near"].iter().all(|text| text.parse::<Predicate>().is_err()));
}

/// The same figures also sheared and moved to where they need 120 bits, which changes no matrix.
#[test]
fn matrices_agree_with_brute_force() {
    let huge = |[x, y]: Corner| {
        let (x, y, unit) = (i128::from(x), i128::from(y), 10i128.pow(35) + 7);
        format!("{}e-20 {}e-20", x * unit + y * 3 - 5, y * (unit - 8) - x * 11 - 2 * unit)
    };
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..600 {
        let [a, b] = [(); 2].map(|()| Figure::random(&mut random, 3 + round % 4));
        let (expected, first, second) = (matrix(&a, &b), a.geometry(), b.geometry());
        assert_eq!(first.relate(&second).unwrap().to_string(), expected, "{first} {second}");
        assert_eq!(relate(&a.wkt(&huge), &b.wkt(&huge)).to_string(), expected, "huge {first} {second}");
    }
}

#[test]
fn an_invalid_polygon_is_refused_with_the_reason() {
    let error = geometry(SQUARE).relate(&geometry(BOW_TIE)).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::InvalidGeometry { .. }));
    assert!(["the second geometry", "(2, 2)", "repair"].iter().all(|part| error.to_string().contains(part)), "{error}");
}

#[test]
fn digits_beyond_the_grid_are_refused_or_rounded_with_a_warning() {
    let (far, near) = (geometry("LINESTRING (0 0, 1e30 0)"), geometry("POINT (1 1e-30)"));
    assert!(matches!(far.relate(&near).unwrap_err().kind(), ErrorKind::Inexact { .. }));
    let (found, warnings) = far.relate_rounding(&near).unwrap();
    assert!(found.contains() && warnings.len() == 1, "{warnings:?}");
}

#[test]
fn validity_in_the_plane_has_its_own_profile() {
    let with_hole = |hole: &str| format!("POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), {hole})");
    for (wkt, expected) in [
        ("POLYGON ((0 0, 0 4, 0 4, 4 4, 4 0, 0 0), (1 1, 1 2, 2 2, 1 1))".into(), None),
        (with_hole("(0 0, 1 2, 2 1, 0 0)"), None),
        ("MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)), ((1 1, 2 1, 2 2, 1 1)))".into(), None),
        ("POLYGON ((0 0, 1 1, 0 0, 0 0))".into(), Some(101)),
        ("POLYGON ((0 0, 1 0, 1 1, 0 1))".into(), Some(103)),
        (BOW_TIE.into(), Some(104)),
        ("LINESTRING (0 0, NaN 1)".into(), Some(151)),
        (with_hole("(1 1, 5 1, 1 2, 1 1)"), Some(201)),
        (with_hole("(0 2, 2 1, 4 2, 0 2)"), Some(205)),
        (with_hole("(5 5, 6 5, 6 6, 5 5)"), Some(206)),
        ("MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)), ((0 0, 1 1, 0 1, 0 0)))".into(), Some(251)),
        ("MULTIPOLYGON (((0 0, 9 0, 9 9, 0 0)), ((5 1, 6 1, 6 2, 5 1)))".into(), Some(251)),
    ] {
        let faults = geometry(&wkt).faults();
        assert_eq!(faults.first().map(|fault| fault.code.number()), expected, "{wkt}");
        assert!(faults.iter().all(|fault| fault.point.is_some() || expected == Some(151)), "{wkt}");
    }
}

#[test]
fn text_and_binary_come_back_as_they_were() {
    for wkt in [
        "POINT Z (1 2 3.5)",
        "MULTIPOINT ((1 2), (3 4))",
        "LINESTRING EMPTY",
        "GEOMETRYCOLLECTION (POINT (0.1 -2), GEOMETRYCOLLECTION (POLYGON EMPTY, LINESTRING (0 0, 1 1)))",
        SQUARE,
    ] {
        assert_eq!(SimpleGeometry::from_wkb(&geometry(wkt).to_wkb()).unwrap().to_string(), wkt);
    }
    let error = "POLYGON ((0 0,\n 1 x))".parse::<SimpleGeometry>().unwrap_err();
    assert!(error.to_string().contains("line 2, column 4"), "{error}");
}

#[cfg(feature = "geo-types")]
#[test]
fn doubles_of_geo_types_mean_their_shortest_decimals() {
    let line = SimpleGeometry::try_from(geo_types::Line::new((0.0, 0.0), (2.1, 1.2))).unwrap();
    assert!(line.relate(&geo_types::Point::new(0.7, 0.4).try_into().unwrap()).unwrap().contains());
}
