//! Each rule, on a shape whose verdict is known.

use serde_json::json;
use topostore::{Tolerances, Verdict};

use crate::shapes::{City, Corner, Faces, Polygon, block, reversed, terrain};
use crate::support::{TOWN, codes, load, verdicts};

const METRE: i64 = 1000;

fn verdict_with(kind: &str, solids: &[Vec<Faces>], tolerances: Tolerances) -> Verdict {
    let loaded = load("a.json", City::default().add("a", kind, solids).to_json(0.001));
    loaded.layer.feature("a").unwrap().validate(tolerances).unwrap()
}

fn verdict(kind: &str, faces: &[Polygon]) -> Verdict {
    verdict_with(kind, &[vec![faces.to_vec()]], Tolerances::default())
}

fn solid(faces: &[Polygon]) -> Vec<u16> {
    codes(&verdict("Solid", faces))
}

/// A ring on the top of [`cube`], in metres.
fn ring(corners: &[[i64; 2]]) -> Vec<Corner> {
    corners.iter().map(|[x, y]| [x * METRE, y * METRE, 10 * METRE]).collect()
}

fn cube() -> Faces {
    block([0; 3], [10 * METRE; 3])
}

fn top_with(holes: &[&[[i64; 2]]]) -> Vec<u16> {
    codes(&verdict("MultiSurface", &[cube()[5].iter().cloned().chain(holes.iter().map(|hole| ring(hole))).collect()]))
}

fn moved(mut faces: Faces, from: Corner, to: Corner) -> Faces {
    faces.iter_mut().flatten().flatten().filter(|corner| **corner == from).for_each(|corner| *corner = to);
    faces
}

#[test]
fn rings() {
    let face = |corners: &[[i64; 2]]| codes(&verdict("MultiSurface", &[vec![ring(corners)]]));
    assert_eq!(face(&[[0, 0], [1, 0]]), [101]);
    assert_eq!(codes(&verdict("MultiSurface", &[vec![]])), [101]);
    assert_eq!(face(&[[0, 0], [1, 0], [1, 1], [0, 0]]), [102]);
    assert_eq!(face(&[[0, 0], [1, 1], [2, 2]]), [104]);
    assert_eq!(face(&[[0, 0], [2, 0], [3, 0], [2, 0], [2, 2]]), [104]);
    assert_eq!(face(&[[0, 0], [4, 0], [4, 4], [2, 0], [0, 4]]), [104]);
    assert_eq!(face(&[[0, 0], [2, 0], [4, 0], [2, 1], [4, 4]]), [0; 0]);
}

#[test]
fn holes() {
    let hole: &[_] = &[[2, 2], [2, 8], [8, 8], [8, 2]];
    assert_eq!(top_with(&[hole]), [0; 0]);
    assert_eq!(top_with(&[&[[0, 5], [3, 7], [3, 3]]]), [0; 0], "a hole may touch");
    assert_eq!(top_with(&[&[[-1, 5], [3, 7], [3, 3]]]), [201]);
    assert_eq!(top_with(&[hole, hole]), [202]);
    assert_eq!(top_with(&[&[[0, 5], [5, 7], [10, 5]]]), [205]);
    assert_eq!(top_with(&[&[[10, 5], [13, 7], [13, 3]]]), [206]);
    assert_eq!(top_with(&[hole, &[[4, 4], [4, 6], [6, 6]]]), [207]);
    assert_eq!(top_with(&[&[[4, 4], [6, 6], [4, 6]]]), [208]);
    assert_eq!(top_with(&[&[[1, 1], [2, 2], [3, 3]], &[[4, 4], [6, 6], [4, 6]]]), [104, 208]);
}

#[test]
fn planarity_has_two_tolerances() {
    let lifted = |by| moved(cube(), [10 * METRE; 3], [10 * METRE, 10 * METRE, 10 * METRE + by]);
    assert_eq!(
        [solid(&lifted(39)), solid(&lifted(41))],
        [vec![], vec![203]],
        "a corner ends a quarter as far from the plane"
    );
    let loose = Tolerances::default().planarity_distance("0.02".parse().unwrap());
    assert!(verdict_with("Solid", &[vec![lifted(41)]], loose).valid);

    let step = [
        [0, 0, 0],
        [5000, 0, 0],
        [5002, 0, 8],
        [9000, 0, 8],
        [9000, 9000, 8],
        [5002, 9000, 8],
        [5000, 9000, 0],
        [0, 9000, 0],
    ];
    let folded = vec![vec![step.to_vec()]];
    assert_eq!(codes(&verdict("MultiSurface", &folded)), [204]);
    assert!(verdict_with("MultiSurface", &[vec![folded]], Tolerances::default().planarity_angle(80.0)).valid);
    assert_eq!(
        codes(&verdict("MultiSurface", &[vec![step.to_vec()], vec![vec![]]])),
        [101],
        "any other fault of a face hides 204"
    );
}

#[test]
fn shells() {
    let other = |low: Corner| [cube(), block(low, low.map(|value| value + 10 * METRE))].concat();
    assert_eq!(solid(&cube()), [0; 0]);
    assert_eq!(solid(&cube()[..3]), [301]);
    assert_eq!(solid(&cube()[..5]), [302]);
    assert_eq!(solid(&other([10 * METRE, 10 * METRE, 0])), [303], "at an edge");
    assert_eq!(solid(&other([10 * METRE; 3])), [303], "at a vertex");
    assert_eq!(solid(&other([20 * METRE; 3])), [305]);
    assert_eq!(solid(&[&cube()[..5], &reversed(&cube()[5..])].concat()), [307]);
    assert_eq!(solid(&reversed(&cube())), [405]);
    assert_eq!(solid(&[]), [902]);
    assert_eq!(codes(&verdict_with("MultiSolid", &[vec![cube()], vec![]], Tolerances::default())), [902]);
}

#[test]
fn a_roof_that_reaches_the_floor_intersects_it() {
    let roofed = |height: i64| {
        let (mut faces, apex) = (cube(), [5 * METRE, 5 * METRE, height]);
        let top = faces.pop().unwrap().remove(0);
        faces.extend((0..4).map(|corner| vec![vec![top[corner], top[(corner + 1) % 4], apex]]));
        solid(&faces)
    };
    assert_eq!([1, 0, -1].map(roofed), [vec![], vec![306], vec![306]]);
}

#[test]
fn an_edge_across_a_face_is_not_manifold() {
    let mut faces = cube();
    let [a, b, c] = ring(&[[0, 0], [10, 0], [10, 10]])[..] else { unreachable!() };
    let apex = [b[0], b[1], 20 * METRE];
    faces.extend([[a, apex, c], [c, apex, a]].map(|corners| vec![corners.to_vec()]));
    assert_eq!(solid(&faces), [303]);
    assert_eq!(codes(&verdict("CompositeSurface", &[cube()[5].clone(), vec![vec![a, apex, c]]])), [303]);
    assert_eq!(solid(&faces[1..7]), [303], "rather than 302");
}

#[test]
fn a_hole_that_touches_its_outer_ring_leaves_one_fan() {
    let (mut faces, hole) = (cube(), ring(&[[0, 0], [2, 5], [5, 2]]));
    faces[5].push(hole.clone());
    faces.extend(reversed(&[vec![hole]]));
    assert_eq!(solid(&faces), [0; 0]);
}

#[test]
fn surfaces() {
    let surface = |faces: &[Polygon]| codes(&verdict("CompositeSurface", faces));
    assert_eq!([surface(&terrain(4)), surface(&reversed(&cube()))], [[0; 0]; 2]);
    let bow_tie = [vec![ring(&[[0, 0], [1, 0], [1, 1]])], vec![ring(&[[1, 1], [2, 1], [2, 2]])]];
    assert_eq!([surface(&bow_tie), codes(&verdict("MultiSurface", &bow_tie))], [vec![303], vec![]]);
    let points = [[0, 0, 0], [9, 0, 1], [9, 9, 5], [0, 9, 2], [4, 4, 9]];
    let moebius: Faces =
        (0..5).map(|first| vec![(first..first + 3).map(|corner| points[corner % 5]).collect()]).collect();
    assert_eq!(surface(&moebius), [300]);
}

#[test]
fn a_cavity_faces_inwards() {
    let cavity = block([METRE; 3], [2 * METRE; 3]);
    assert!(verdict_with("Solid", &[vec![cube(), reversed(&cavity)]], Tolerances::default()).valid);
    let turned = verdict_with("Solid", &[vec![cube(), cavity]], Tolerances::default());
    assert_eq!((codes(&turned), turned.errors[0].shell), (vec![405], Some(1)));
}

#[test]
fn points_snap_only_when_strictly_closer_than_the_tolerance() {
    let mut faces = cube();
    faces[5][0][0][0] += 3;
    faces[5][0][0][1] += 4;
    let with_snap = |distance: &str| {
        codes(&verdict_with("Solid", &[vec![faces.clone()]], Tolerances::default().snap(distance.parse().unwrap())))
    };
    assert_eq!(
        ["0", "0.005", "0.005000000000000000000001", "20", "1e300"].map(with_snap),
        [vec![302], vec![302], vec![], vec![102], vec![102]]
    );
}

#[test]
fn a_fault_names_its_object_face_and_point() {
    let loaded = load("town.json", std::fs::read(TOWN).unwrap());
    let verdicts = verdicts(&loaded.layer, Tolerances::default());
    let invalid: Vec<_> = verdicts
        .values()
        .filter(|verdict| !verdict.valid)
        .map(|verdict| (verdict.id.as_str(), codes(verdict)[0]))
        .collect();
    assert_eq!(
        invalid,
        [
            ("house-10", 203),
            ("house-14", 102),
            ("house-18", 104),
            ("house-21", 405),
            ("house-3", 302),
            ("house-7", 307)
        ]
    );
    assert_eq!(
        verdicts["house-18"].errors[0].to_string(),
        "house-18, geometry 0 (LoD 2), shell 0, face 1: the outer ring crosses, touches or runs back over itself, at (155019.3, 463040, 2.4)"
    );
    assert_eq!(
        verdicts["house-7"].errors.iter().map(|fault| fault.face).collect::<Vec<_>>(),
        [Some(5)],
        "only the turned face is blamed"
    );
}

#[test]
fn a_building_answers_for_its_parts_and_an_instance_for_its_template() {
    let bad = json!([{"type": "MultiSurface", "lod": "1", "boundaries": [[[0, 0, 0]]]}]);
    let instance = json!([{"type": "GeometryInstance", "template": 0, "boundaries": [0], "transformationMatrix": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 1]}]);
    let city = json!({"type": "CityJSON", "version": "2.0", "vertices": [[100, 200, 0]],
        "geometry-templates": {"templates": bad, "vertices-templates": [[1, 2, 3]]},
        "CityObjects": {
            "house": {"type": "Building", "children": ["wing"]},
            "wing": {"type": "BuildingPart", "parents": ["house"]},
            "attic": {"type": "BuildingPart", "parents": ["wing"], "geometry": bad},
            "twin": {"type": "Building", "children": ["attic"]},
            "orphan": {"type": "BuildingPart", "parents": ["gone"], "geometry": bad},
            "group": {"type": "CityObjectGroup", "children": ["tree"]},
            "tree": {"type": "SolitaryVegetationObject", "geometry": instance}}});
    let loaded = load("a.json", city.to_string());
    let verdicts = verdicts(&loaded.layer, Tolerances::default());
    let objects: Vec<_> = verdicts
        .values()
        .map(|verdict| (verdict.id.as_str(), verdict.errors.first().map(|fault| fault.object.as_str())))
        .collect();
    assert_eq!(
        objects,
        [
            ("group", None),
            ("house", Some("attic")),
            ("orphan", Some("orphan")),
            ("tree", Some("tree")),
            ("twin", Some("attic"))
        ]
    );
    assert_eq!(verdicts["tree"].errors[0].point.unwrap().to_string(), "(102, 204, 6)");
}

#[test]
fn a_verdict_lists_at_most_a_hundred_faults_of_a_code() {
    let verdict = verdict("MultiSurface", &vec![vec![ring(&[[0, 0], [1, 0]])]; 150]);
    assert_eq!((verdict.errors.len(), verdict.truncated), (100, true));
}
