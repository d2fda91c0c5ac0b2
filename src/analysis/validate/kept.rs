//! Verdicts and outlines as the store keeps them.

use serde::{Deserialize, Serialize};

use super::geometry::{Checked, GeometryChecker};
use super::{Code, Fault, OtherPart, PrimitiveVerdict, Tolerances, Verdict};
use crate::error::Result;
use crate::exact::Decimal;
use crate::mesh::PagedOutline;
use crate::model::{GeometryKind, Metric, Point};
use crate::topology::verdicts::NewOutline;
use crate::topology::{Feature, FeatureNumber, Geometry, Layer};

/// Raise it with any change that can alter a verdict or its words, or the form in which it is kept. What was kept under
/// another version is not read.
const RULES_VERSION: u32 = 1;

/// The kinds of geometry that a verdict lists.
const PRIMITIVES: [GeometryKind; 8] = {
    use GeometryKind::*;
    [MultiSurface, CompositeSurface, Solid, MultiSolid, CompositeSolid, GeometryInstance, Polygon, MultiPolygon]
};

/// All that a verdict rests on beside its feature.
pub(super) fn rules(layer: &Layer, tolerances: Tolerances) -> String {
    let Tolerances { snap, planarity_distance, planarity_angle, overlap } = tolerances;
    let primitive = layer.primitive.map(|primitive| primitive.to_string()).unwrap_or_default();
    format!("{} {snap} {planarity_distance} {planarity_angle} {overlap} {primitive}", outline_rules(layer.metric()))
}

/// An outline says that its geometry is valid without snapping, and with the default tolerances otherwise.
pub(super) fn outline_rules(metric: Metric) -> String {
    format!("{RULES_VERSION} {:?}", metric.factors())
}

pub(super) fn outline(geometry: &Geometry, metric: Metric) -> Result<Option<PagedOutline>> {
    let bytes = geometry.kept_outline(&outline_rules(metric))?;
    bytes.map(|bytes| decode(geometry.feature().layer, &bytes)).transpose()
}

/// `checked` is what `checker` has found for a large geometry.
pub(super) fn new_outline(
    geometry: &Geometry,
    checked: &Checked,
    checker: &GeometryChecker,
) -> Result<Option<NewOutline>> {
    let (used, wanted) = (checker.tolerances, Tolerances::default().snap(0.into()));
    let is_same_check = !checked.has_snapped && used.snap(wanted.snap) == wanted;
    let is_valid = match is_same_check {
        true => checked.findings.is_empty(),
        false if outline(geometry, checker.metric)?.is_some() => return Ok(None),
        false => GeometryChecker::new(wanted, geometry.feature().layer).faults(geometry)?.is_empty(),
    };
    let bytes = is_valid.then(|| PagedOutline::of(geometry)).transpose()?.map(|outline| encode(&outline));
    Ok(bytes.map(|bytes| NewOutline { feature: geometry.feature().number(), geometry: geometry.index(), bytes }))
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be written")
}

fn decode<'a, T: Deserialize<'a>>(layer: &Layer, bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| layer.damaged("a stored verdict is unreadable"))
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct KeptPart<'a> {
    object: &'a str,
    geometry: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct KeptDecimal {
    mantissa: i128,
    exponent: i16,
}

#[derive(Serialize, Deserialize)]
struct KeptFault<'a> {
    code: u16,
    object: &'a str,
    geometry: u32,
    #[serde(borrow)]
    lod: Option<&'a str>,
    solid: Option<u32>,
    shell: Option<u32>,
    face: Option<u32>,
    #[serde(borrow)]
    other: Option<KeptPart<'a>>,
    point: Option<[KeptDecimal; 3]>,
    message: &'a str,
}

#[derive(Serialize, Deserialize)]
struct KeptVerdict<'a> {
    /// The place of its head on the page.
    head: u8,
    /// Twice the place in [`PRIMITIVES`], and 1 more if it is valid.
    primitives: Vec<u8>,
    /// The id and the type of an invalid feature, so that reporting it needs no other page.
    #[serde(borrow)]
    name: Option<[&'a str; 2]>,
    errors: Vec<KeptFault<'a>>,
    truncated: bool,
}

impl<'a> KeptFault<'a> {
    fn of(fault: &'a Fault) -> Self {
        let Fault { code, object, geometry, lod, solid, shell, face, other, point, message } = fault;
        Self {
            code: code.number(),
            object,
            geometry: *geometry,
            lod: lod.as_deref(),
            solid: *solid,
            shell: *shell,
            face: *face,
            other: other.as_ref().map(|other| KeptPart { object: &other.object, geometry: other.geometry }),
            point: point.map(|Point(point)| {
                point.map(|along| KeptDecimal { mantissa: along.mantissa(), exponent: along.exponent() })
            }),
            message,
        }
    }

    fn to_fault(&self) -> Option<Fault> {
        let Self { code, object, geometry, lod, solid, shell, face, other, point, message } = *self;
        Some(Fault {
            code: Code::all().find(|known| known.number() == code)?,
            object: object.into(),
            geometry,
            lod: lod.map(Into::into),
            solid,
            shell,
            face,
            other: other.map(|KeptPart { object, geometry }| OtherPart { object: object.into(), geometry }),
            point: point.map(|point| Point(point.map(|along| Decimal::new(along.mantissa, along.exponent)))),
            message: message.into(),
        })
    }
}

/// The verdicts of one feature page, each at the place of its head.
pub(super) type PageVerdicts = Vec<Option<Verdict>>;

/// The details of a row: the invalid features, and then the valid ones, which most readers skip.
pub(super) fn write_details(verdicts: &PageVerdicts) -> Vec<u8> {
    let list = |is_valid: bool| {
        let listed = (0..)
            .zip(verdicts)
            .filter_map(|(head, verdict)| Some((head, verdict.as_ref().filter(|verdict| verdict.valid == is_valid)?)));
        Vec::from_iter(listed.map(|(head, verdict)| {
            let code = |PrimitiveVerdict { kind, is_valid }: &PrimitiveVerdict| {
                let place =
                    PRIMITIVES.iter().position(|known| known == kind).expect("only kinds with faces are listed");
                2 * place as u8 + u8::from(*is_valid)
            };
            KeptVerdict {
                head,
                primitives: verdict.primitives.iter().map(code).collect(),
                name: (!is_valid).then_some([verdict.id.as_str(), verdict.kind.as_str()]),
                errors: verdict.errors.iter().map(KeptFault::of).collect(),
                truncated: verdict.truncated,
            }
        }))
    };
    encode(&[list(false), list(true)])
}

/// Puts those verdicts of a row into `verdicts` whose bit is set in `wanted`. `feature` gives that of a head.
pub(super) fn read_details<'a>(
    layer: &Layer,
    row: &crate::topology::verdicts::VerdictRow,
    wanted: u64,
    feature: &mut dyn FnMut(u8) -> Result<Feature<'a>>,
    verdicts: &mut PageVerdicts,
) -> Result<()> {
    let [invalid, valid]: [Vec<KeptVerdict>; 2] = match wanted & !row.masks.invalid {
        _ if wanted == 0 => return Ok(()),
        0 => [decode(layer, &row.details)?, Vec::new()],
        _ => decode(layer, &row.details)?,
    };
    let has = |mask: u64, head: u8| mask.checked_shr(head.into()).is_some_and(|bits| bits & 1 == 1);
    for kept in invalid.into_iter().chain(valid).filter(|kept| has(wanted, kept.head)) {
        let [id, kind] = match kept.name {
            Some(name) => name.map(String::from),
            None => feature(kept.head).map(|feature| [feature.id().into(), feature.kind().into()])?,
        };
        let primitive = |code: &u8| {
            Some(PrimitiveVerdict { kind: *PRIMITIVES.get(usize::from(code / 2))?, is_valid: code % 2 == 1 })
        };
        let parts = kept
            .errors
            .iter()
            .map(KeptFault::to_fault)
            .collect::<Option<Vec<_>>>()
            .zip(kept.primitives.iter().map(primitive).collect());
        let (errors, primitives) = parts.ok_or_else(|| layer.damaged("a stored verdict is unreadable"))?;
        let is_judged_as_primitive = has(row.masks.judged_as_primitive, kept.head);
        verdicts[usize::from(kept.head)] = Some(Verdict {
            id,
            kind,
            valid: errors.is_empty(),
            undecided: false,
            errors,
            truncated: kept.truncated,
            primitives,
            is_judged_as_primitive,
        });
    }
    Ok(())
}

/// Reads the faults that a store has kept under the default tolerances, a page at a time.
pub(crate) struct KeptFaults<'a> {
    layer: &'a Layer,
    rules: String,
    page: Option<u32>,
    /// Of that page: a bit for each head that has been judged, and the verdicts on the invalid ones.
    known: u64,
    invalid: PageVerdicts,
}

impl<'a> KeptFaults<'a> {
    pub fn new(layer: &'a Layer) -> Self {
        Self { layer, rules: rules(layer, Tolerances::default()), page: None, known: 0, invalid: Vec::new() }
    }

    /// Adds those of a feature and of all below it. Returns whether all of those have been judged.
    pub fn add_those_of(&mut self, feature: &Feature, faults: &mut Vec<Fault>) -> Result<bool> {
        use crate::topology::verdicts::VERDICTS_PER_ROW;
        let mut is_known = true;
        for number in feature.subtree() {
            let (page, head) = (number / VERDICTS_PER_ROW, number % VERDICTS_PER_ROW);
            if self.page.replace(page) != Some(page) {
                let row = self.layer.kept_verdicts(&self.rules, page..page + 1)?.pop().unwrap_or_default();
                let feature_at =
                    &mut |head: u8| self.layer.feature_at(FeatureNumber(page * VERDICTS_PER_ROW + u32::from(head)));
                self.known = row.masks.known;
                self.invalid = vec![None; VERDICTS_PER_ROW as usize];
                read_details(self.layer, &row, row.masks.known & row.masks.invalid, feature_at, &mut self.invalid)?;
            }
            is_known &= self.known >> head & 1 == 1;
            faults.extend(self.invalid[head as usize].iter().flat_map(|verdict| verdict.errors.iter().cloned()));
        }
        Ok(is_known)
    }
}
