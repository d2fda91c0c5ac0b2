//! Files, stores and verdicts in a line each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use topostore::{
    Decimal, Error, ExportOptions, Format, ImportOptions, ImportReport, Layer, Options, Result, Store, Tolerances,
    Verdict,
};

pub const TOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/town.city.json");
pub const OFFICE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/office.xml");
pub const PARCELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/parcels.geojson");

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

pub struct Loaded {
    pub layer: Layer,
    pub report: ImportReport,
    pub store: Store,
}

pub fn load_files(files: &[impl AsRef<Path>], store: &Options, options: &ImportOptions) -> Result<Loaded> {
    let store = store.temporary()?;
    let report = store.import(files, options)?;
    Ok(Loaded { layer: store.read()?.layer(&report.layer)?, report, store })
}

pub fn load_with(name: &str, content: impl AsRef<[u8]>, store: &Options, options: &ImportOptions) -> Result<Loaded> {
    load_files(&[Folder::new().write(name, content)], store, options)
}

pub fn try_load(name: &str, content: impl AsRef<[u8]>) -> Result<Loaded> {
    load_with(name, content, &Store::options(), &ImportOptions::default())
}

pub fn load(name: &str, content: impl AsRef<[u8]>) -> Loaded {
    try_load(name, content).unwrap()
}

pub fn all<T>(items: impl Iterator<Item = Result<T>>) -> Vec<T> {
    items.collect::<Result<_>>().unwrap()
}

pub fn verdicts(layer: &Layer, tolerances: Tolerances) -> BTreeMap<String, Verdict> {
    let mut verdicts = BTreeMap::new();
    let keep = |verdict: Verdict| {
        verdicts.insert(verdict.id.clone(), verdict);
        Ok::<_, Error>(())
    };
    layer.validate(tolerances, keep).unwrap();
    verdicts
}

pub fn codes(verdict: &Verdict) -> Vec<u16> {
    verdict.codes().into_iter().map(|code| code.number()).collect()
}

pub fn exported(layer: &Layer, format: Format, options: ExportOptions) -> String {
    let mut bytes = Vec::new();
    layer.export_to(&mut bytes, &options.format(format)).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub fn cityjson(layer: &Layer) -> String {
    exported(layer, Format::CityJson, ExportOptions::default())
}

/// The city objects of CityJSON or CityJSONSeq, with every index replaced by what it refers to.
/// Coordinates become exact decimal strings, provided that the file's numbers have at most 17 digits.
pub fn resolved(text: &str) -> BTreeMap<String, Value> {
    let documents: Vec<Value> =
        serde_json::Deserializer::from_str(text).into_iter().map(|document| document.unwrap()).collect();
    let (root, mut objects) = (&documents[0], BTreeMap::new());
    for document in &documents {
        for (id, mut object) in document["CityObjects"].as_object().unwrap().clone() {
            let resolve = |geometry: &mut Value| {
                resolve_geometry(geometry, root, document, &document["vertices"], &root["transform"])
            };
            object.get_mut("geometry").and_then(Value::as_array_mut).into_iter().flatten().for_each(resolve);
            let addresses = object.get_mut("address").and_then(Value::as_array_mut).into_iter().flatten();
            addresses.filter_map(|address| address.get_mut("location")).for_each(resolve);
            assert!(objects.insert(id, object).is_none());
        }
    }
    objects
}

fn resolve_geometry(geometry: &mut Value, root: &Value, document: &Value, vertices: &Value, transform: &Value) {
    let number = |value: &Value, absent: i64| value.to_string().parse().unwrap_or(bigdecimal::BigDecimal::from(absent));
    replace_indices(&mut geometry["boundaries"], true, &|index, _| {
        let real = |axis: usize| {
            number(&vertices[index][axis], 0) * number(&transform["scale"][axis], 1)
                + number(&transform["translate"][axis], 0)
        };
        json!([0, 1, 2].map(|axis| real(axis).to_string().parse::<Decimal>().unwrap().to_string()).join(" "))
    });
    for (member, first, others) in [("material", "materials", "materials"), ("texture", "textures", "vertices-texture")]
    {
        if let Some(themes) = geometry.get_mut(member) {
            replace_indices(themes, true, &|index, is_first| {
                document["appearance"][if is_first { first } else { others }][index].clone()
            });
        }
    }
    if let Some(template) = geometry.get_mut("template") {
        *template = root["geometry-templates"]["templates"][template.as_u64().unwrap() as usize].clone();
        resolve_geometry(template, root, root, &root["geometry-templates"]["vertices-templates"], &Value::Null);
    }
}

fn replace_indices(value: &mut Value, is_first: bool, item: &dyn Fn(usize, bool) -> Value) {
    match value {
        Value::Number(index) => *value = item(index.as_u64().unwrap() as usize, is_first),
        Value::Array(items) => {
            items.iter_mut().enumerate().for_each(|(place, inner)| replace_indices(inner, place == 0, item))
        }
        Value::Object(members) => members.values_mut().for_each(|inner| replace_indices(inner, true, item)),
        _ => {}
    }
}

/// How many cases a property test tries. `TOPOSTORE_ROUNDS` multiplies that.
pub fn rounds(usual: u64) -> u64 {
    usual * std::env::var("TOPOSTORE_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}
