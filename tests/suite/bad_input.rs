//! Bad input gets an error with file, place and cause, and never a panic.

use topostore::{ErrorKind, ExportOptions, Format, Tolerances};

use crate::formats::{OBJ, OFF, POLY, samples};
use crate::round_trip::RICH;
use crate::support::{exported, load, try_load, verdicts};

#[track_caller]
pub fn refuses(name: &str, content: impl AsRef<[u8]>, ending: &str) {
    let error = try_load(name, content).err().expect("the file is refused");
    assert!(matches!(error.kind(), ErrorKind::Input { path, .. } if path.ends_with(name)), "{error}");
    assert!(error.to_string().contains(ending), "{error}");
}

#[test]
fn messages_name_place_and_cause() {
    refuses("a.json", " \n", "a.json: the file is empty");
    refuses("a.gml", "<kml/>", "this is XML of a <kml>; topostore reads Cit");
    refuses(
        "a.json",
        RICH.replace("[4, 6, 4]", "[4, 7, 4]"),
        "line 43, column 62: vertex 7 is out of range: there are 7",
    );
    refuses("a.json", RICH.replace("[4, 6, 4]", "[4, -1, 4]"), "vertex -1 is out of range");
    refuses("a.json", RICH.replace("[4, 6, 4]", "[[4]]"), "expected the index of a vertex, found '['");
    refuses("a.json", RICH.replace("[null, 0]", "[null, 1]"), "semantic surface 1 is out of range");
    refuses("a.json", RICH.replace("\"template\": 1", "\"template\": 2"), "template 2 is out of range");
    refuses("a.json", RICH.replace("\"+Path\",", "\"+Path,"), "line 39, column 22: the string has a line break");
    refuses("a.json", RICH.replace("[5, 5, 5]", "[5, 5]"), "expected three numbers, found 2");
    refuses("a.json", RICH.replace("[5, 5, 5]", "[5, 5, NaN]"), "expected a number, found \"NaN\"");
    refuses("a.json", RICH.replace("[5, 5, 5]", "[5, 5, 1e999]"), "outside the range");
    refuses("a.json", RICH.replace("\"2.0\"", "\"3.0\""), "CityJSON 3.0 is not read");
    refuses("a.json", RICH.replace("\"+census\"", "\"vertices\""), "\"vertices\" is given twice");
    refuses("a.json", RICH.replace("2020", &"[".repeat(100_000)), "nested deeper than the limit");
    refuses(
        "a.json",
        RICH.chars().map(|character| character as u8).collect::<Vec<_>>(),
        "line 5, column 38: the text is not UTF-8",
    );
    refuses("a.json", format!("{RICH} ]"), "expected a feature, or nothing more");
    refuses("a.obj", OBJ.replace("f 3 2 4", "f 3 2 5"), "line 8, column 7: vertex 5 is out of range: there are 4");
    refuses(
        "a.obj",
        OBJ.replace("1.5", "1,5"),
        "line 3, column 5: the coordinate \"1,5\" is not a number; write decimals with a point",
    );
    refuses("a.off", OFF.replace("4 4 0", "4 5 0"), "line 11, column 1: the file ends where a face should be");
    refuses("a.off", OFF.replace("4 4 0", "4 3 0"), "line 10, column 1: the file goes on");
    refuses("a.poly", POLY.replace("\n4 0\n", "\n9 0\n"), "the file ends");
}

#[test]
fn json_that_is_cut_anywhere_is_refused() {
    let text = RICH.trim_end().as_bytes();
    for length in (1..text.len()).step_by(7) {
        refuses("a.json", &text[..length], "line ");
    }
}

/// A mutated file is refused, or else it goes through every command; and JSON is accepted only if it is JSON.
#[test]
fn mutated_files_never_panic() {
    let mut random = fastrand::Rng::with_seed(13);
    let compact = serde_json::from_str::<serde_json::Value>(RICH).unwrap().to_string();
    for (name, text, rounds) in
        samples().into_iter().map(|(name, text)| (name, text, 50)).chain([("a.json", compact, 600)])
    {
        for _ in 0..crate::support::rounds(rounds) {
            let (mut bytes, at) = (text.clone().into_bytes(), random.usize(..text.len()));
            let pieces = ["", "0", "9", "-", "e40", ".5", "[", "]", "[],", "{", "}", "\"", ",", "null", "\n", "\\"];
            bytes.splice(at..(at + random.usize(..3)).min(text.len()), random.choice(pieces).unwrap().bytes());
            let Ok(loaded) = try_load(name, &bytes) else { continue };
            // Coordinates of GeoJSON may be written as in WKT.
            if name.contains("json") && !text.contains("coordinates") {
                let mut documents = serde_json::Deserializer::from_slice(&bytes).into_iter::<serde::de::IgnoredAny>();
                assert!(documents.all(|document| document.is_ok()), "{}", bytes.escape_ascii());
            }
            loaded.store.check().unwrap();
            exported(&loaded.layer, Format::Obj, ExportOptions::default());
            let again = load("a.json", exported(&loaded.layer, Format::CityJson, ExportOptions::default()));
            assert_eq!(
                verdicts(&again.layer, Tolerances::default()).len(),
                verdicts(&loaded.layer, Tolerances::default()).len()
            );
        }
    }
}
