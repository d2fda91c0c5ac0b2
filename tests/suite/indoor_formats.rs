//! gbXML, IndoorGML and IFC: what is read, what is warned of, and the rules of IndoorGML.

use topostore::{Decimal, Error, ImportOptions, Layer, RouteOptions, Store, Tolerances};

use crate::support::{Folder, OFFICE, codes, load, load_files, try_load, verdicts};

fn office() -> String {
    std::fs::read_to_string(OFFICE).unwrap()
}

fn links(layer: &Layer) -> Vec<String> {
    let mut links = Vec::new();
    let keep = |link: topostore::Link| {
        let mut ids = [link.a.id(), link.b.as_ref().map_or("~", |room| room.id())];
        ids.sort_unstable();
        links.extend(link.kind.is_passable().then(|| format!("{} {} {}", ids[0], ids[1], link.kind)));
        Ok::<_, Error>(())
    };
    layer.graph(keep).unwrap();
    links.sort();
    links
}

fn way_out(layer: &Layer, room: &str) -> f64 {
    layer.router(&RouteOptions::default()).unwrap().route(room, "outside").unwrap().unwrap().length
}

#[test]
fn gbxml_reads_alike_however_it_is_saved() {
    let clean = load("a.xml", office()).layer;
    let utf16 = |text: String| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let latin = office()
        .replace("UTF-8", "ISO-8859-1")
        .replace("Office 1.3", "B\u{fc}ro")
        .chars()
        .map(|letter| letter as u8)
        .collect();
    let files = [
        (utf16(office().replace("UTF-8", "UTF-16")), "Office 1.3"),
        (latin, "Büro"),
        (
            office()
                .replace('\n', "\r\n")
                .replace("</", "</g:")
                .replace('<', "<g:")
                .replace("<g:/", "</")
                .replace("<g:?", "<?")
                .into(),
            "Office 1.3",
        ),
        (office().replace("BuildingStorey", "Other").into(), "Office 1.3"),
    ];
    for (bytes, room) in files {
        let layer = load("a.xml", bytes).layer;
        assert_eq!((links(&layer), way_out(&layer, room)), (links(&clean), way_out(&clean, "Office 1.3")));
    }
    let feet = load("a.xml", office().replace("Meters", "Feet")).layer;
    assert!((way_out(&feet, "Office 1.3") / way_out(&clean, "Office 1.3") - 0.3048).abs() < 1e-4);
    assert_eq!(
        clean.feature("lift-1").unwrap().attributes().unwrap().get("storey").unwrap(),
        Some("Storey 1".to_owned())
    );
}

#[test]
fn a_building_comes_back_from_cityjson_with_its_links() {
    let layer = load("a.xml", office()).layer;
    assert_eq!(links(&load("a.city.json", crate::support::cityjson(&layer)).layer), links(&layer));
}

#[test]
fn flaws_of_a_building_are_counted_and_the_rest_is_imported() {
    let text = office()
        .replacen("spaceIdRef=\"office-0-1\"", "spaceIdRef=\"nowhere\"", 1)
        .replacen("spaceIdRef=\"office-0-2\"", "spaceIdRef=\"corridor-0\"", 1)
        .replace("</Building>", "<Space id=\"empty\"/><Space id=\"lift-0\"/></Building>");
    let loaded = load("a.xml", text);
    for warning in [
        "not there: 2",
        "twice, which link nothing: 1",
        "without geometry, which no route reaches: 1",
        "duplicate ids: 1",
    ] {
        assert!(
            loaded.report.warnings.iter().any(|given| given.contains(warning)),
            "{warning}: {:?}",
            loaded.report.warnings
        );
    }
    assert!(way_out(&loaded.layer, "office-1-1") > 30.0);
}

#[test]
fn two_files_with_the_same_ids_keep_to_their_own_rooms() {
    let folder = Folder::new();
    let files = ["a.xml", "b.xml"].map(|name| folder.write(name, office()));
    let layer = load_files(&files, &Store::options(), &ImportOptions::default()).unwrap().layer;
    let found = layer.router(&RouteOptions::default()).unwrap().route("office-0-1~2", "outside").unwrap().unwrap();
    assert_eq!(found.spaces, ["office-0-1~2", "corridor-0~2", "outside"]);
}

#[test]
fn broken_xml_names_its_place_and_expands_nothing() {
    let nested = format!("<gbXML>{}", "<a>".repeat(999));
    let entity = "<!DOCTYPE a [<!ENTITY x SYSTEM \"other.xml\">]><gbXML><Campus>&x;</Campus></gbXML>";
    for (text, cause) in [
        (office().replacen("</Name>", "</Nam>", 1), "line 4, column 45: the XML is broken"),
        (office()[..2000].into(), "the XML is broken"),
        (office().replacen(">0<", ">O<", 1), "line 6"),
        (office().replace("Meters", "Cubits"), "\"Cubits\" is unknown"),
        (nested, "deeper than the limit"),
        (entity.into(), "&x; is external"),
        ("<html/>".into(), "XML of a <html>"),
    ] {
        let error = try_load("a.xml", text).map(drop).unwrap_err().to_string();
        assert!(error.contains("a.xml") && error.contains(cause), "{error}");
    }
}

#[test]
fn indoorgml_comes_back_with_its_graph_and_each_rule_can_be_broken() {
    let (layer, folder) = (load("a.xml", office()).layer, Folder::new());
    layer.export_graph(folder.path("a.gml")).unwrap();
    let text = std::fs::read_to_string(folder.path("a.gml")).unwrap();
    assert_eq!(links(&load("a.gml", &text).layer), links(&layer));
    let found = |text: &str, tolerance: i128| {
        let all = verdicts(&load("a.gml", text).layer, Tolerances::default().overlap(Decimal::new(tolerance, -2)));
        Vec::from_iter(std::collections::BTreeSet::from_iter(all.values().flat_map(codes)))
    };
    assert_eq!([0, 9, 11].map(|tolerance| found(&text, tolerance)), [vec![704], vec![704], vec![]]);
    assert_eq!(found(&text.replace("<gml:pos>3.8 ", "<gml:pos>4.8 "), 11), [701]);
    assert_eq!(found(&text.replace("1.9 -2.7 1.5", "1.9 -9 1.5"), 11), [702]);
    assert!(found(&text.replace("1.9 -2.7 1.5", "0 -2.7 3"), 11).is_empty());
    assert_eq!(found(&text.replace("<duality xlink:href=\"#lift-0\"/>", ""), 11), [703]);
}

/// Boxes in millimetres: two rooms with a door, a front door, and stairs to a loft.
fn ifc() -> String {
    let mut lines = Vec::from(
        [
            "#1=IFCPROJECT('p',$,'P',$,$,$,$,(#2),#3);",
            "#2=IFCGEOMETRICREPRESENTATIONCONTEXT($,'Model',3,1.E-5,#5,$);",
            "#3=IFCUNITASSIGNMENT((#4));#4=IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.);",
            "#5=IFCAXIS2PLACEMENT3D(#6,$,$);#6=IFCCARTESIANPOINT((0.,0.,0.));#7=IFCDIRECTION((0.,0.,1.));#8=IFCLOCALPLACEMENT($,#5);",
            "#9=IFCBUILDINGSTOREY('s',$,'Ground',$,$,#8,$,$,.ELEMENT.,0.);#10=IFCRELAGGREGATES('r',$,$,$,#9,(#100,#200));",
        ]
        .map(String::from),
    );
    let steps = Vec::from_iter((0..8).map(|step| [4600 + 400 * step, 3000, 375 * step, 400, 1000, 375]));
    let products = [
        ("SPACE", "hall", vec![[2000, 2000, 0, 4000, 4000, 2800]]),
        ("SPACE", "K\\X2\\00FC\\X0\\che", vec![[6200, 2000, 0, 4000, 4000, 2800]]),
        ("SPACE", "loft", vec![[9000, 2000, 3000, 2700, 4000, 2800]]),
        ("DOOR", "inner", vec![[4100, 1000, 0, 50, 900, 2100]]),
        ("DOOR", "front", vec![[-100, 1000, 0, 50, 900, 2100]]),
        ("STAIR", "stairs", steps),
    ];
    for (id, (kind, name, boxes)) in (100..).step_by(100).zip(products) {
        let items = Vec::from_iter((0..boxes.len()).map(|index| format!("#{}", id + 10 + 5 * index))).join(",");
        lines.push(format!("#{id}=IFC{kind}('id{id}',$,'{name}',$,$,#8,#{},$,$,$,$);", id + 1));
        lines.push(format!("#{}=IFCPRODUCTDEFINITIONSHAPE($,$,(#{}));", id + 1, id + 2));
        lines.push(format!("#{}=IFCSHAPEREPRESENTATION(#2,'Body','SweptSolid',({items}));", id + 2));
        for (solid, [x, y, z, width, depth, height]) in (id + 10..).step_by(5).zip(boxes) {
            lines.push(format!("#{solid}=IFCEXTRUDEDAREASOLID(#{},#{},#7,{height}.);", solid + 1, solid + 2));
            lines.push(format!("#{}=IFCRECTANGLEPROFILEDEF(.AREA.,$,$,{width}.,{depth}.);", solid + 1));
            lines.push(format!(
                "#{}=IFCAXIS2PLACEMENT3D(#{},$,$);#{1}=IFCCARTESIANPOINT(({x}.,{y}.,{z}.));",
                solid + 2,
                solid + 3
            ));
        }
    }
    format!(
        "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('IFC4'));\nENDSEC;\nDATA;\n{}\nENDSEC;\nEND-ISO-10303-21;\n",
        lines.join("\n")
    )
}

#[cfg(feature = "ifc")]
#[test]
fn ifc_without_space_boundaries_is_linked_by_its_geometry() {
    let layer = load("a.ifc", ifc()).layer;
    assert_eq!(links(&layer), ["id100 id200 door", "id100 ~ door", "id200 id300 stairs"]);
    assert!((way_out(&layer, "Küche") - 5f64.sqrt() - 4.3).abs() < 0.001 && way_out(&layer, "loft") > 9.0);
    assert_eq!(layer.feature("id100").unwrap().attributes().unwrap().get("storey").unwrap(), Some("Ground".to_owned()));
    for (text, cause) in [(ifc()[..900].to_owned(), "cut short"), (ifc().replace("(0.,0.,1.)", "(0.,0.,1."), "line 9")]
    {
        let error = try_load("a.ifc", text).map(drop).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[cfg(not(feature = "ifc"))]
#[test]
fn ifc_says_how_to_get_its_reader() {
    assert!(try_load("a.ifc", ifc()).map(drop).unwrap_err().to_string().contains("--features ifc"));
}

#[test]
fn indoorgml_has_curves_heights_a_system_and_colons() {
    let curve =
        |numbers: &str| format!("<curveMember><LineString><posList>{numbers}</posList></LineString></curveMember>");
    let in_curves = format!("<Ring>{}{}</Ring>", curve("0 0 4 0 4 4"), curve("4 4 2 5 0 4 0 0"));
    let with_heights = "<LinearRing><posList>0 0 3 4 0 3 4 4 3 2 5 3 0 4 3 0 0 3</posList></LinearRing>";
    for ring in [&*in_curves, with_heights] {
        let text = format!(
            "<IndoorFeatures><primalSpaceFeatures><cellSpaceMember><CellSpace id='a'><description>storey=\"1: Ground\":\
             </description><Geometry2D><Polygon srsName='EPSG:28992'><exterior>{ring}</exterior></Polygon></Geometry2D>\
             </CellSpace></cellSpaceMember></primalSpaceFeatures></IndoorFeatures>"
        );
        let layer = load("a.gml", text).layer;
        assert!(layer.info().counts.vertices == 5 && layer.info().crs.unwrap().ends_with("28992"));
        assert_eq!(
            layer.feature("a").unwrap().attributes().unwrap().get("storey").unwrap(),
            Some("1: Ground".to_owned())
        );
    }
}
