//! Which objects get a verdict, and the verdict on one.

use std::collections::HashMap;

use super::between::{Part, check_parts};
use super::findings::Findings;
use super::geometry::{Checked, GeometryChecker};
use super::indoor::check_indoor;
use super::{Code, PrimitiveVerdict, Tolerances, Verdict, kept, surfaces};
use crate::error::Result;
use crate::mesh::is_large;
use crate::model::{GeometryKind, Metric, Role, original_type};
use crate::topology::verdicts::NewOutline;
use crate::topology::{Feature, FeatureNumber, Geometry, Layer};

const BUILDING: &str = "Building";
const PART: &str = "BuildingPart";
/// What lies inside a building's hull, and so overlaps it by right.
const INSIDE: [&str; 6] = [
    "BuildingRoom",
    "BuildingStorey",
    "BuildingUnit",
    "BuildingFurniture",
    "BuildingConstructiveElement",
    "IntBuildingInstallation",
];
/// How many templates' findings a thread remembers.
const MOST_TEMPLATES: usize = 256;

pub(crate) fn verdict_on(feature: &Feature, tolerances: Tolerances) -> Result<Verdict> {
    tolerances.check()?;
    Judge::new(tolerances, feature.layer).verdict(feature)
}

/// Whether its verdict also rests on features that are neither above nor below it.
pub(super) fn depends_on_others(feature: &Feature) -> bool {
    super::indoor::is_indoor(feature) || has_parts(feature) && feature.has_members()
}

fn has_parts(feature: &Feature) -> bool {
    [BUILDING, PART].contains(&feature.kind())
}

/// A part that no building answers for gets a verdict of its own, so that nothing goes unchecked.
pub(crate) fn has_own_verdict(feature: &Feature) -> Result<bool> {
    Ok(feature.kind() != PART || !feature.parent()?.is_some_and(|parent| has_parts(&parent)))
}

fn lies_inside(object: &Feature) -> Result<bool> {
    if has_parts(object) {
        return Ok(false);
    }
    let original = original_type(&object.to_object()?.members);
    Ok(INSIDE.iter().any(|kind| object.kind() == *kind || original.as_deref() == Some(kind)))
}

/// Reports what an object has lost to references that lead nowhere.
fn check_references(object: &Feature, findings: &mut Findings) -> Result<()> {
    #[derive(serde::Deserialize)]
    struct Lost {
        references: Vec<String>,
    }
    for mark in object.all_geometries().filter(|geometry| geometry.role() == Role::LOST) {
        let lost: Lost = mark.appearance()?;
        let message = || format!("it has lost geometry, since no file has {}", lost.references.join(", "));
        findings.add_with(Code::BrokenReference, None, message, |fault| fault.object = object.id().into());
    }
    Ok(())
}

pub(super) struct Judge {
    checker: GeometryChecker,
    templates: HashMap<FeatureNumber, Findings>,
    /// Of the current feature. Its solids are kept if it is a building that may have several.
    parts: Option<Vec<Part>>,
    primitives: Vec<PrimitiveVerdict>,
    is_judged_as_primitive: bool,
    /// Of the large geometries that it has found valid, if the store is to keep them.
    pub outlines: Option<Vec<NewOutline>>,
}

impl Judge {
    pub fn new(tolerances: Tolerances, layer: &Layer) -> Self {
        Self {
            checker: GeometryChecker::new(tolerances, layer),
            templates: HashMap::new(),
            parts: None,
            primitives: Vec::new(),
            is_judged_as_primitive: false,
            outlines: None,
        }
    }

    pub fn verdict(&mut self, feature: &Feature) -> Result<Verdict> {
        let mut findings = Findings::default();
        let may_overlap = feature.subtree().len() > 1 || feature.has_members() || feature.geometry_count() > 1;
        self.parts = (has_parts(feature) && may_overlap).then(Vec::new);
        self.add_with_parts(feature, &mut findings)?;
        for child in has_parts(feature).then(|| feature.members()).into_iter().flatten() {
            self.add_with_parts(&child?, &mut findings)?;
        }
        if let Some(mut parts) = self.parts.take().filter(|_| findings.is_empty()) {
            check_parts(&mut parts, self.checker.tolerances.overlap, self.checker.limit, &mut findings)?;
            for fault in &mut findings.faults {
                fault.point = fault.point.map(|point| self.checker.metric.back(point));
            }
        }
        // Those rules have no tolerance, and compare meshes with the points of states.
        let metric = std::mem::replace(&mut self.checker.metric, Metric::NONE);
        check_indoor(feature, findings.is_empty(), &mut self.checker, &mut findings)?;
        self.checker.metric = metric;
        Ok(Verdict {
            id: feature.id().into(),
            kind: feature.kind().into(),
            valid: findings.is_empty(),
            undecided: !findings.is_empty() && findings.faults.iter().all(|fault| fault.code == Code::TooTangled),
            truncated: findings.is_truncated(),
            errors: findings.faults,
            primitives: std::mem::take(&mut self.primitives),
            is_judged_as_primitive: std::mem::take(&mut self.is_judged_as_primitive),
        })
    }

    fn add_with_parts(&mut self, feature: &Feature, findings: &mut Findings) -> Result<()> {
        let mut below = feature.subtree();
        if !has_parts(feature) {
            below.end = below.start + 1;
        }
        while let Some(number) = below.next() {
            let object = feature.layer.feature_at(FeatureNumber(number))?;
            if number != feature.number().0 && object.kind() != PART {
                below.start = object.subtree().end;
            }
            check_references(&object, findings)?;
            let judged = self.add_as_primitive(&object, findings)?;
            let may_overlap = self.parts.is_some() && !lies_inside(&object)?;
            let others = (0..).zip(object.geometries()).filter(|(_, geometry)| !judged.contains(&geometry.index()));
            for (index, geometry) in others {
                let is_part =
                    may_overlap && matches!(geometry.kind(), GeometryKind::Solid | GeometryKind::CompositeSolid);
                let Checked { findings: mut found, triangles, .. } = match geometry.template()? {
                    Some(template) => {
                        Checked { findings: self.findings_of_instance(&geometry, &template)?, ..Checked::default() }
                    }
                    None => self.findings_of_shape(&geometry, is_part)?,
                };
                if geometry.kind().has_faces() || geometry.kind() == GeometryKind::GeometryInstance {
                    self.primitives.push(PrimitiveVerdict { kind: geometry.kind(), is_valid: found.is_empty() });
                }
                if let Some((parts, triangles)) = self.parts.as_mut().zip(triangles) {
                    parts.push(Part {
                        object: object.id().into(),
                        geometry: index,
                        lod: geometry.lod().map(Into::into),
                        triangles,
                    });
                }
                findings.take(&mut found, |fault| {
                    fault.object = object.id().into();
                    fault.geometry = index;
                });
            }
        }
        Ok(())
    }

    /// Judges the surfaces that the layer's view takes for another primitive, and returns their indices.
    fn add_as_primitive(&mut self, object: &Feature, findings: &mut Findings) -> Result<Vec<usize>> {
        let Some(primitive) = object.layer.primitive else { return Ok(Vec::new()) };
        let levels = surfaces::taken_for(primitive, object);
        for level in &levels {
            let mut found = surfaces::check_as(primitive, level, &mut self.checker)?;
            self.primitives.push(PrimitiveVerdict { kind: primitive.kind(), is_valid: found.is_empty() });
            self.is_judged_as_primitive = true;
            findings.take(&mut found, |fault| fault.object = object.id().into());
        }
        Ok(levels.iter().flatten().map(Geometry::index).collect())
    }

    /// A template is validated in its own coordinates, and its faults are shown where the instance is.
    fn findings_of_instance(&mut self, geometry: &Geometry, template: &Geometry) -> Result<Findings> {
        let number = template.feature().number();
        if !self.templates.contains_key(&number) {
            if self.templates.len() == MOST_TEMPLATES {
                self.templates.clear();
            }
            let findings = self.findings_of_shape(template, false)?.findings;
            self.templates.insert(number, findings);
        }
        let mut findings = self.templates[&number].clone();
        if !findings.is_empty() {
            let placement = geometry.placement()?;
            for fault in &mut findings.faults {
                fault.point = fault.point.map(|point| placement.apply(point));
                fault.message.insert_str(0, "in its template, ");
            }
        }
        Ok(findings)
    }

    fn findings_of_shape(&mut self, geometry: &Geometry, wants_triangles: bool) -> Result<Checked> {
        let mut checked = self.checker.check(geometry, wants_triangles)?;
        checked.findings.faults.iter_mut().for_each(|fault| fault.lod = geometry.lod().map(Into::into));
        if let Some(outlines) =
            self.outlines.as_mut().filter(|_| is_large(geometry) && !geometry.feature().is_template())
        {
            outlines.extend(kept::new_outline(geometry, &checked, &self.checker)?);
        }
        Ok(checked)
    }
}
