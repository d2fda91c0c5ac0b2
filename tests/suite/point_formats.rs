//! The files that a terrain is read from.

use std::collections::BTreeSet;

use topostore::{Classes, ImportOptions, Result, Store, TerrainOptions, TerrainPart};

use crate::structures::{collection, footprint, rectangle};
use crate::support::{Folder, all, load};
use crate::terrain::{Built, heights};

fn read(name: &str, content: impl AsRef<[u8]>, options: &TerrainOptions) -> Result<Built> {
    let store = Store::options().temporary()?;
    let mut cloud = store.point_cloud();
    cloud.read(Folder::new().write(name, content), &ImportOptions::default())?;
    let report = store.build_terrain(cloud, options)?;
    Ok(Built { layer: store.read()?.layer("terrain")?, report, store })
}

fn points(built: &Built) -> String {
    let ground = all(built.layer.faces())
        .into_iter()
        .filter(|face| face.terrain_part().unwrap().unwrap().0 == TerrainPart::Ground);
    let points =
        BTreeSet::from_iter(ground.flat_map(|face| all(face.half_edges())).map(|edge| edge.vertex().unwrap().point()));
    points.iter().map(ToString::to_string).collect()
}

/// Points in hundredths from (1000, 2000, 0), each with its class.
pub fn las(minor: u8, points: &[([i32; 3], u8)]) -> Vec<u8> {
    let (size, format, record_bytes) = if minor == 4 { (375u16, 6, 30u16) } else { (227, 0, 20) };
    let mut bytes = vec![0; size.into()];
    let mut put = |at: usize, value: &[u8]| bytes[at..at + value.len()].copy_from_slice(value);
    put(0, b"LASF");
    put(24, &[1, minor]);
    put(94, &size.to_le_bytes());
    put(96, &u32::from(size).to_le_bytes());
    put(104, &[format, record_bytes as u8]);
    put(if minor == 4 { 247 } else { 107 }, &(points.len() as u32).to_le_bytes());
    put(131, &[0.01, 0.01, 0.01, 1000.0, 2000.0, 0.0].map(f64::to_le_bytes).concat());
    for (point, class) in points {
        let mut record = point.map(i32::to_le_bytes).concat();
        record.resize(record_bytes.into(), 0);
        record[if minor == 4 { 16 } else { 15 }] = *class;
        bytes.extend(record);
    }
    bytes
}

#[test]
fn lists_and_grids_read_alike_however_they_are_saved() {
    let files = [
        ("a.xyz", "0.5 0.5 1\n1.5 0.5 2.25\n0.5 1.5 3\n"),
        ("a.txt", "\u{feff}# a scan\r\n0.5\t0.5\t1\t255\r\n\r\n15e-1\t.5\t2.25\t0\r\n0.5\t1.5\t3\t9"),
        ("a.pts", "3\n0,5 0,5 1 7\n1,5 0,5 2,25 7\n0,5 1,5 3 7\n"),
        ("a.asc", "//Z X Y\n1 0.5 0.5\n2.25 1.5 0.5\n3 0.5 1.5\nNaN 9 9\n"),
        ("a.csv", "0.5, 0.5, 1\n1.5, 0.5, 2.25\n0.5, 1.5, 3\n"),
        (
            "a.CSV",
            "Survey;;;\nName;Elevation (m);Northing;Easting\n\"a;b\";1;0,5;0,5\n;;;\nc;2,25;0,5;1,5\nd;3;1,5;0,5\n",
        ),
        ("a.asc", "NCOLS 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -1\n3 -1.0 1\n2.25\n"),
        ("a.grd", "ncols 2\nnrows 2\nxllcenter 0,5\nyllcenter 0,5\ndx 1\ndy 1\n3 -9999\n1 2,25"),
        ("a.txt", "# id x y z\n1 0.5 0.5 1\n2 1.5 0.5 2.25\n3 0.5 1.5 3\n4 9 9 -3.4028235e+38\n"),
        ("a.csv", "# z,x,y\n1,0.5,0.5\n2.25,1.5,0.5\n3,0.5,1.5\n"),
        ("a.xyz", "# x and y in metres\n9 9 NaN\n0.5 0.5 1\n1.5 0.5 2.25\n0.5 1.5 3\n"),
        ("a.csv", "Point,E,N,H\n1,0.5,0.5,1\n2,1.5,0.5,2.25\n3,0.5,1.5,3\n"),
        ("a.csv", "x,y,band_1\n0.5,0.5,1\n1.5,0.5,2.25\n0.5,1.5,3\n"),
        ("a.wkt", "MULTIPOINT Z (0.5 0.5 1, 1.5 0.5 2.25, 0.5 1.5 3)"),
    ];
    for (name, text) in files {
        assert_eq!(
            points(&read(name, text, &Default::default()).unwrap()),
            "(0.5, 0.5, 1)(0.5, 1.5, 3)(1.5, 0.5, 2.25)",
            "{text}"
        );
    }
    let flat = read("a.csv", "name,x,y\na,0,0\nb,1,0\nc,0,1\n", &Default::default()).unwrap();
    assert_eq!((points(&flat).as_str(), flat.report.warnings.len()), ("(0, 0, 0)(0, 1, 0)(1, 0, 0)", 1));
}

#[test]
fn bad_files_of_points_name_the_place_and_the_cause() {
    let grid = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
    let files = [
        ("a.xyz", "0 0 0\n1 x 0\n".to_owned(), "line 2, column 3: the coordinate \"x\" is not a number"),
        ("a.xyz", "0 0 0\n1 0\n".into(), "line 2, column 4: the line has fewer"),
        ("a.csv", "x,y,z\r\n0,0,0\r\n1,,0\r\n".into(), "line 3, column 3: a coordinate is missing"),
        ("a.csv", "a,b,c,d\n1,0,0,0\n".into(), "line 1, column 1: the header does not say"),
        ("a.xyz", "1O3 203 5\n0 0 0\n".into(), "line 1, column 1: the coordinate \"1O3\""),
        ("a.xyz", "103 203 5m\n0 0 0\n".into(), "line 1, column 9: the coordinate \"5m\""),
        ("a.xyz", "no numbers".into(), "expected a point a line"),
        ("a.asc", format!("{grid}1 2 3"), "ends after 3 of 4 values"),
        ("a.asc", format!("{grid}1 2 3 4 5"), "line 6, column 9: \"5\" is one more"),
        ("a.asc", grid.replace("cellsize 1", "1 2 3 4"), "needs a cellsize"),
    ];
    for (name, text, cause) in files {
        let error = read(name, text, &Default::default()).map(drop).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
    let whole = las(2, &[([0, 0, 0], 2), ([9, 0, 0], 2), ([0, 9, 0], 2)]);
    for cut in 0..whole.len() {
        assert!(read("a.las", &whole[..cut], &Default::default()).is_err());
        let mut damaged = whole.clone();
        damaged[cut] = 0xff;
        if let Ok(built) = read("a.las", damaged, &Default::default()) {
            built.store.check().unwrap();
        }
    }
}

#[test]
fn lidar_gives_its_ground_by_default_and_roofs_from_the_points_above() {
    let mut cloud = Vec::from([[0, 0, 50], [2000, 0, 50], [0, 2000, 50], [2000, 2000, 50]].map(|point| (point, 2)));
    cloud.extend((0..20).map(|step| ([600 + 10 * step, 700, if step == 7 { 3000 } else { 825 }], 6)));
    cloud.extend([([700, 800, 5000], 1), ([1500, 1500, 900], 6)]);
    for minor in [2, 4] {
        let count = |classes: &str| {
            read("a.las", las(minor, &cloud), &TerrainOptions::default().classes(classes.parse().unwrap()))
                .unwrap()
                .report
                .points
        };
        assert_eq!(["ground", "all", "1,6"].map(count), [4, 26, 22]);
    }
    assert_eq!(read("a.las", las(2, &cloud[4..]), &Default::default()).unwrap().report.points, 22);
    let error = read("a.las", las(2, &cloud), &TerrainOptions::default().classes(Classes::Only(vec![9])))
        .map(drop)
        .unwrap_err();
    assert!(error.to_string().contains("the classes [1, 2, 6]"), "{error}");

    let plan = load(
        "plan.geojson",
        collection(&[footprint("a", serde_json::Value::Null, &[&rectangle([1005, 2005, 1010, 2010])])]),
    );
    let options = TerrainOptions::default().buildings(&plan.layer);
    for (options, roof) in [(options.clone(), 8.25), (options.height(3.into()), 3.5)] {
        assert_eq!(heights(&read("a.las", las(4, &cloud), &options).unwrap().layer, 1006.0, 2009.0)[0].0, roof);
    }
}

#[test]
fn the_first_row_does_not_decide_for_the_others() {
    let read = |text: &str| read("a.csv", text, &TerrainOptions::default()).unwrap();
    assert_eq!(points(&read("0,0,\n10,0,1\n0,10,2\n")), "(0, 0, 0)(0, 10, 2)(10, 0, 1)");
    assert_eq!(points(&read("0, 0, 0\n10.5, 0, 1\n0, 10, 2\n")), "(0, 0, 0)(0, 10, 2)(10.5, 0, 1)");
    let warnings = read("NA,5,3\n0,0,0\n10,0,1\n0,10,2\n").report.warnings;
    assert!(warnings[0].contains("lines with numbers above the first point"), "{warnings:?}");
}
