//! From what the cells of an element own to its geometries.

use super::Partition;
use super::order::Role;
use crate::analysis::repair::solid::{Rewrite, Soup, volume_of};
use crate::analysis::validate::Points;
use crate::error::Result;
use crate::geom3d::boolean::Polyhedron;
use crate::model::{Fraction, Frame, Geometry, GeometryKind};
use crate::spill::{MemoryBudget, TextList, mix};
use crate::topology::Feature;

/// What has become of a geometry that takes part.
pub(in crate::analysis::repair) enum Fate {
    /// It encloses no volume.
    Sheets,
    TooLarge,
    Cells {
        /// `None` if it stays as it is.
        geometries: Option<Vec<Geometry>>,
        volume: f64,
        /// Whether faces that enclose nothing are left beside its solids.
        has_sheets: bool,
        /// What is wrong with a solid as it is stored.
        fault: Option<String>,
    },
}

/// What is known of an element, in metres.
pub(in crate::analysis::repair) struct Measures {
    pub volume: f64,
    pub moved: f64,
}

/// It is the same for the same faces in any order.
fn fingerprint(geometry: &Geometry) -> u64 {
    let shape = &geometry.shape;
    let key = |offsets| {
        xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(
            &shape.frame.point(offsets).0.map(|own| [own.trimmed().mantissa(), own.trimmed().exponent().into()]),
        ))
    };
    let keys = Vec::from_iter(shape.points.iter().map(key));
    let ring = |ring: usize| {
        let corners = shape.ring(ring).map(|own| keys[own as usize]);
        corners.clone().zip(corners.cycle().skip(1)).map(|(from, to)| mix(mix(from) ^ to)).fold(0, u64::wrapping_add)
    };
    (0..shape.face_ends.len())
        .map(|face| mix(shape.face_ends.span(face).map(ring).fold(0, u64::wrapping_add)))
        .fold(0, u64::wrapping_add)
}

impl Partition<'_> {
    /// Those of an object before the partition, if it has a geometry that takes part.
    pub fn measures(&mut self, object: &Feature) -> Option<Measures> {
        let (element, unit) = (
            self.elements.get(object.number().0)?,
            self.mender.frame.unit().to_f64() * self.mender.checker.metric.factors()[0],
        );
        Some(Measures { volume: element.volume * unit.powi(3), moved: element.moved * unit })
    }

    /// `old` is the object's geometry of this index. `None` if it takes no part.
    pub fn fate(&mut self, object: &Feature, index: usize, old: &Geometry, was_valid: bool) -> Result<Option<Fate>> {
        let number = object.number().0;
        let Some(element) = self.elements.get(number) else { return Ok(None) };
        let Some((_, sheets)) = element.sheets.iter().find(|own| own.0 == index) else { return Ok(None) };
        let Some(sheets) = sheets else { return Ok(Some(Fate::TooLarge)) };
        if element.cells.iter().all(|cell| cell.geometry != index) {
            return Ok(Some(Fate::Sheets));
        }
        let all = self.surfaces(number, element.cells.len())?;
        let surfaces = element.cells.iter().zip(&*all).filter(|(cell, _)| cell.geometry == index).map(|own| own.1);
        let ((frame, factor), mut solids, mut fault) = (self.mender.frame_for(surfaces.clone()), Vec::new(), None);
        for surface in surfaces.clone().filter(|own| !own.faces.is_empty()) {
            let rounded = Soup::rounded(surface, factor);
            for shells in surface.solids() {
                let shells = rounded.shells(&shells);
                if shells[0].faces.len() < 4 {
                    continue;
                }
                let is_known = shells.len() == 1 && self.is_valid.get(number as usize) == 1;
                let first = (!is_known)
                    .then(|| self.mender.faults_in(frame, &shells, GeometryKind::Solid, Points::Exact))
                    .into_iter()
                    .flatten()
                    .next();
                fault = fault.or(first.map(|own| format!("{} ({})", own.message, own.code)));
                solids.push(shells);
            }
        }
        let (volume, has_sheets) =
            (volume_of(&solids, &self.mender.checker.metric.frame(frame)), !sheets.faces.is_empty());
        let kind = if old.kind == GeometryKind::MultiSolid { old.kind } else { GeometryKind::Solid };
        let mut geometries = Rewrite { kind, solids, frame }.geometries(old, object.kind())?;
        let is_kept = was_valid && old.kind.has_shells() && element.role != Role::Opening && {
            let is_soup = old.shape.corners.len() == 3 * old.shape.face_ends.len();
            !is_soup && element.cells.len() == 1 && self.is_alone(number)?
                || old.shape.corners.len() == geometries.iter().map(|own| own.shape.corners.len()).sum::<usize>()
                    && factor == 1
                    && fingerprint(old) == geometries.iter().map(fingerprint).fold(0, u64::wrapping_add)
        };
        if is_kept {
            return Ok(Some(Fate::Cells { geometries: None, volume, has_sheets, fault: None }));
        }
        let texts = self.fractions(surfaces, frame, factor);
        for geometry in &mut geometries {
            let list = geometry.fractions.insert(TextList::new(MemoryBudget::UNLIMITED));
            texts.iter().for_each(|text| list.push(text.as_bytes()));
        }
        if has_sheets {
            let kind = GeometryKind::MultiSurface;
            let solids = vec![vec![self.gentle.surface(sheets.clone(), kind).unwrap_or_else(|| sheets.clone())]];
            geometries.extend(Rewrite { kind, solids, frame: self.mender.frame }.geometries(old, object.kind())?);
        }
        Ok(Some(Fate::Cells { geometries: Some(geometries), volume, has_sheets, fault }))
    }

    fn fractions<'a>(&self, surfaces: impl Iterator<Item = &'a Polyhedron>, frame: Frame, factor: i128) -> Vec<String> {
        let mut texts = Vec::from_iter(surfaces.flat_map(|own| &own.points).filter_map(|point| {
            let (offsets, is_exact) = point.rounded(factor);
            (!is_exact).then(|| Fraction::text(frame.point(offsets), point, &self.mender.frame))
        }));
        texts.sort_unstable();
        texts.dedup();
        texts
    }
}
