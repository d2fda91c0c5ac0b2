use super::*;

fn geographic(datum: &str, flattening: &str) -> String {
    format!(
        r#"GEOGCS["GCS",DATUM["{datum}",SPHEROID["S",6378137.0,{flattening}]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#
    )
}

fn utm_by_esri(meridian: u8) -> String {
    let parameters = format!(
        r#"PARAMETER["False_Easting",500000.0],PARAMETER["Central_Meridian",{meridian}.0],PARAMETER["Scale_Factor",0.9996]"#
    );
    let base = geographic("D_ETRS_1989", "298.257222101");
    format!(r#"PROJCS["UTM",{base},PROJECTION["Transverse_Mercator"],{parameters},UNIT["Meter",1.0]]"#)
}

#[test]
fn spellings_of_one_code_agree() {
    let url = "https://www.opengis.net/def/crs/EPSG/0/7415";
    for name in [url, "urn:ogc:def:crs:EPSG::7415", "epsg:7415", "[EPSG:7415]", &url.replace("https", "http")] {
        assert_eq!(crs_url(name).as_deref(), Some(url), "{name}");
    }
    for name in [
        "urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:EPSG::5783",
        "urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH",
        "EPSG:25832+5783",
    ] {
        assert_eq!(Crs(name).map_code(), Some(Code(25832)), "{name}");
    }
    assert!(Crs("urn:ogc:def:crs:OGC:1.3:CRS84").goes_with(Crs("EPSG:4326")));
}

#[test]
fn a_compound_goes_with_its_map_unless_heights_have_another_unit() {
    assert!(Crs("EPSG:7415").goes_with(Crs("EPSG:28992")) && Crs("EPSG:7415").names_heights());
    assert!(
        !Crs("EPSG:2263+5703").differs_from(Crs("EPSG:2263")) && !Crs("EPSG:2263+5703").goes_with(Crs("EPSG:2263"))
    );
    assert_eq!(Crs("EPSG:2263+5703").units().height, 1.0);
    assert!((Crs("urn:ogc:def:crs,crs:EPSG::26918,crs:EPSG::6360").units().height - 1200.0 / 3937.0).abs() < 1e-14);
}

#[test]
fn esri_definitions_find_their_codes() {
    assert_eq!(Crs(&geographic("D_WGS_1984", "298.257223563")).code(), Some(Code(4326)));
    assert_eq!(Crs(&geographic("D_North_American_1983", "298.257222101")).code(), Some(Code(4269)));
    assert_eq!(Crs(&utm_by_esri(9)).code(), Some(Code(25832)));
    assert!(
        Crs(&utm_by_esri(15)).differs_from(Crs("EPSG:25832")) && Crs(&utm_by_esri(9)).differs_from(Crs("EPSG:32632"))
    );
    let swiss = geographic("D_CH1903+", "299.1528128").replace("6378137.0", "6377397.155");
    assert_eq!([swiss.replace('+', ""), swiss].map(|text| Crs(&text).code()), [Some(Code(4149)), Some(Code(4150))]);
    assert!(Crs("EPSG:3857").differs_from(Crs("EPSG:3395")));
}

#[test]
fn every_code_is_known_and_its_definition_reads_back() {
    let mut count = 0;
    for code in table::current_epsg_codes() {
        let name = code.to_string();
        let definition = Crs(&name).wkt().unwrap_or_else(|| panic!("{name} is not known"));
        assert!(Crs(&definition).goes_with(Crs(&name)), "{definition}");
        count += 1;
    }
    assert!(count > 6500, "{count}");
}

/// The expected places are those of PROJ 9.8.
#[test]
fn points_land_where_proj_puts_them() {
    let cases = [
        (9377, 4326, [4878048.0, 2077440.0], [-74.099_997_9, 4.699_995_7], 0.1),
        (30169, 6677, [-11773.0, -33631.0], [-12066.16, -33275.23], 10.0),
        (5174, 5179, [199930.0, 444199.0], [955804.54, 1944643.86], 2.0),
        (5513, 4326, [1042397.0, 737038.0], [14.500_003_7, 50.099_998_8], 2.0),
        (5514, 4326, [-737038.0, -1042397.0], [14.500_003_7, 50.099_998_8], 2.0),
        (26718, 4326, [575886.0, 4516733.0], [-74.100_001_0, 40.799_997_2], 10.0),
        (28992, 4326, [135321.0, 456900.0], [5.099_996_8, 52.099_996_1], 1.0),
        (27700, 4326, [433653.0, 344859.0], [-1.500_004_4, 53.000_001_1], 1.0),
        (2056, 4326, [2600104.0, 1199880.0], [7.439_998_6, 46.950_003_4], 1.0),
        (27572, 4326, [600991.0, 2427962.0], [2.350_001_5, 48.850_004_4], 1.0),
        (2263, 4326, [1011978.0, 194321.0], [-73.900_000_3, 40.699_999_5], 2.0),
        (31283, 4326, [-24888.57, 5294643.41], [16.0, 47.79], 2.0),
        (3857, 4326, [1113195.0, 6446276.0], [10.000_000_8, 50.000_000_9], 0.1),
    ];
    for (from, to, [x, y], expected, metres) in cases {
        let [source, target] = [from, to].map(|code| Code(code).to_string());
        let there =
            Transformation::new(Crs(&source), Crs(&target), Some([x, y, 0.0])).unwrap().apply([x, y, 0.0]).unwrap();
        let unit = if to == 4326 { 111_000.0 } else { 1.0 };
        assert!(unit * (there[0] - expected[0]).hypot(there[1] - expected[1]) < metres, "{source}: {there:?}");
        let back = Transformation::new(Crs(&target), Crs(&source), Some(there)).unwrap().apply(there).unwrap();
        assert!((back[0] - x).hypot(back[1] - y) < 0.05, "{source}: {back:?}");
    }
}

#[test]
fn a_shift_is_warned_of_if_it_is_coarse_or_unknown() {
    let warnings =
        |from: &str, middle| Transformation::new(Crs(from), Crs("EPSG:4326"), Some(middle)).unwrap().warnings;
    assert_eq!(warnings("EPSG:25832", [500_000.0, 5_500_000.0, 0.0]), [""; 0]);
    assert!(warnings("EPSG:26718", [575_886.0, 4_516_733.0, 0.0])[0].contains("good to about"));
    let nameless = geographic("D_Atlantis", "297.0").replace("6378137.0", "6378388.0");
    assert!(warnings(&nameless, [10.0, 50.0, 0.0])[0].contains("hundreds of metres"));
}

#[test]
fn the_area_of_use_tells_the_order_of_axes() {
    let sweden = Crs("EPSG:3006");
    assert_eq!(sweden.order_that_fits([6_580_798.0, 674_079.0]), Some(AxisOrder::NorthEast));
    assert_eq!(sweden.order_that_fits([674_079.0, 6_580_798.0]), Some(AxisOrder::EastNorth));
    assert_eq!(Crs("EPSG:4326").order_that_fits([35.0, 139.0]), Some(AxisOrder::NorthEast));
    assert_eq!(Crs("EPSG:4326").order_that_fits([5.0, 52.0]), None);
}
