//! The JSON report of val3dity 2.6, for the scripts that read it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value, json};

use crate::analysis::validate::{Code, Fault, PrimitiveVerdict, Tolerances, Verdict};
use crate::error::{Error, Result};
use crate::model::{Format, GeometryKind, Object};
use crate::spill::{OutputFile, is_stream};
use crate::storage::looks_like_a_store;
use crate::topology::Layer;

/// Writes val3dity's report, a verdict at a time. The file appears when it is [finished](Self::finish).
///
/// ```
/// # use topostore::{Tolerances, Val3dityReport};
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// # let path = folder.join("report.json");
/// let mut report = Val3dityReport::create(&path, "town.city.json", Some(&town), Tolerances::default())?;
/// town.validate(Tolerances::default(), |verdict| report.add(&verdict))?;
/// report.finish()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Val3dityReport {
    out: OutputFile,
    /// The members of the report that follow the list of features.
    rest: Value,
    /// Whether the input's format has types of objects.
    has_types: bool,
    codes: BTreeSet<u16>,
    features: Overview,
    primitives: Overview,
}

#[derive(Debug, Default)]
struct Tally {
    total: u64,
    valid: u64,
}

/// How many there are of each type.
#[derive(Debug, Default)]
struct Overview(BTreeMap<String, Tally>);

impl Overview {
    fn count(&mut self, kind: &str, is_valid: bool) {
        let tally = self.0.entry(kind.into()).or_default();
        tally.total += 1;
        tally.valid += u64::from(is_valid);
    }

    fn to_json(&self) -> Value {
        self.0.iter().map(|(kind, tally)| json!({"total": tally.total, "type": kind, "valid": tally.valid})).collect()
    }
}

/// Where a fault is, in val3dity's notation, which depends on the code.
fn place(fault: &Fault) -> String {
    let level = |name: &str, index: Option<u32>| index.map(|index| format!("|{name}={index}")).unwrap_or_default();
    let geometry = format!("coid={}|geom={}", fault.object, fault.geometry);
    let (solid, shell) = (level("solid", fault.solid), level("shell", fault.shell));
    match (fault.code.number(), &fault.other) {
        (_, Some(other)) => format!("{geometry}&&coid={}|geom={}", other.object, other.geometry),
        (301 | 302 | 305 | 306, _) => format!("{geometry}{solid}{shell}|face="),
        (..400, _) => {
            format!("{geometry}{solid}{shell}|face={}", fault.face.map(|face| face.to_string()).unwrap_or_default())
        }
        (500..600, _) => format!("Geometry (CompositeSolid) #{geometry}"),
        _ => format!("Geometry (Solid) #{geometry}{solid}"),
    }
}

fn entry(fault: &Fault) -> Value {
    let info = match (fault.code, fault.point) {
        (Code::BuildingPartsOverlap, _) => format!("geometries are lod={}", fault.lod.as_deref().unwrap_or_default()),
        (_, Some(point)) => format!("{}, at {point}", fault.message),
        (_, None) => fault.message.clone(),
    };
    json!({"code": fault.code, "description": fault.code.name(), "id": place(fault), "info": info})
}

impl Val3dityReport {
    /// Starts the report on `input`, whose format is that of the first file in `layer`.
    ///
    /// ```
    /// # use topostore::{Tolerances, Val3dityReport};
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// let strict = Tolerances::default().planarity_angle(1.0);
    /// let report = Val3dityReport::create(folder.join("report.json"), "town.city.json", Some(&town), strict)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create(
        path: impl AsRef<Path>,
        input: impl AsRef<Path>,
        layer: Option<&Layer>,
        tolerances: Tolerances,
    ) -> Result<Self> {
        Self::create_at(path.as_ref(), input.as_ref(), layer, tolerances)
    }

    fn create_at(path: &Path, input: &Path, layer: Option<&Layer>, tolerances: Tolerances) -> Result<Self> {
        let is_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        if !is_stream(path) && (looks_like_a_store(path) || !is_json) {
            return Err(Error::argument(format!(
                "{}: the name of a report must end in .html, or for val3dity's in .json",
                path.display()
            )));
        }
        let format = layer.map_or(Ok(None), Layer::first_format)?;
        let time = humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string().replace('Z', " (UTC)");
        let overlap = if tolerances.overlap > 0.into() { tolerances.overlap.to_f64() } else { -1.0 };
        let rest = json!({
            "dataset_errors": [],
            "input_file": std::path::absolute(input).as_deref().unwrap_or(input).to_string_lossy(),
            "input_file_type": format.map_or("UNKNOWN".into(), |format| format.to_string()),
            "parameters": {
                "overlap_tol": overlap,
                "planarity_d2p_tol": tolerances.planarity_distance.to_f64(),
                "planarity_n_tol": tolerances.planarity_angle,
                "snap_tol": tolerances.snap.to_f64(),
            },
            "time": time,
            "type": "val3dity_report",
            "val3dity_version": concat!("2.6.0 (topostore ", env!("CARGO_PKG_VERSION"), ")"),
        });
        let mut out = OutputFile::create(path)?;
        out.put(b"{\"features\":[")?;
        Ok(Self {
            out,
            rest,
            has_types: format.is_none_or(Format::has_city_types),
            codes: BTreeSet::new(),
            features: Overview::default(),
            primitives: Overview::default(),
        })
    }

    /// Adds a feature.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("report.json");
    /// # let mut report = topostore::Val3dityReport::create(&path, "town.city.json", Some(&town), Default::default())?;
    /// report.add(&town.feature("house-3")?.validate(Default::default())?)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add(&mut self, verdict: &Verdict) -> Result<()> {
        let kind = if !self.has_types && verdict.kind == Object::GENERIC { "GenericObject" } else { &verdict.kind };
        let errors = Value::from_iter(verdict.errors.iter().map(entry));
        let feature = json!({"errors": errors, "id": verdict.id, "type": kind, "validity": verdict.valid});
        let comma = if self.features.0.is_empty() { "" } else { "," };
        self.features.count(kind, verdict.valid);
        for &PrimitiveVerdict { kind, is_valid } in &verdict.primitives {
            let name = if kind == GeometryKind::GeometryInstance { "GeometryTemplate" } else { kind.name() };
            self.primitives.count(name, is_valid);
        }
        self.codes.extend(verdict.codes().into_iter().map(Code::number));
        self.out.put(format!("{comma}\n{feature}").as_bytes())
    }

    /// Adds a fault that lies between features.
    pub(super) fn add_dataset_error(&mut self, code: Code, features: &[String], info: &str) {
        let id = Vec::from_iter(features.iter().map(|id| format!("coid={id}"))).join("&&");
        let error = json!({"code": code, "description": code.name(), "id": id, "info": info});
        if let Some(errors) = self.rest["dataset_errors"].as_array_mut() {
            errors.push(error);
        }
        self.codes.insert(code.number());
    }

    /// Writes the totals, and gives the file its name.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/town.city.json"], &Default::default())?;
    /// # let town = store.read()?.layer("town")?;
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # let path = folder.join("report.json");
    /// # let mut report = topostore::Val3dityReport::create(&path, "town.city.json", Some(&town), Default::default())?;
    /// report.add(&town.feature("house-3")?.validate(Default::default())?)?;
    /// report.finish()?;
    /// let written: serde_json::Value = serde_json::from_slice(&std::fs::read(&path)?)?;
    /// assert_eq!(written["all_errors"], serde_json::json!([302]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn finish(self) -> Result<()> {
        let Self { mut out, mut rest, codes, features, primitives, .. } = self;
        rest["validity"] = codes.is_empty().into();
        rest["all_errors"] = json!(codes);
        rest["features_overview"] = features.to_json();
        rest["primitives_overview"] = primitives.to_json();
        // The object is open already, so `rest` goes without its first brace.
        out.put(format!("\n],{}\n", &rest.to_string()[1..]).as_bytes())?;
        out.finish()
    }
}
