//! From what the cells of an element own to its geometries.

use super::Partition;
use super::order::Role;
use super::split::StoredGrid;
use crate::analysis::repair::solid::{Rewrite, Soup, volume_of};
use crate::analysis::validate::Points;
use crate::error::Result;
use crate::exact::{Decimal, Rounded};
use crate::geom3d::boolean::Polyhedron;
use crate::model::{Geometry, GeometryKind, fraction};
use crate::spill::{MemoryBudget, SortDyn, TextList, mix};
use crate::topology::Feature;

/// What has become of a geometry that takes part.
pub(crate) enum Fate {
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
pub(crate) struct Measures {
    pub volume: f64,
    pub moved: f64,
}

/// It is the same for the same faces in any order.
fn fingerprint(geometry: &Geometry) -> u64 {
    let shape = &geometry.shape;
    let key = |offsets| {
        let digits = shape.frame.point(offsets).0.map(Decimal::trimmed).map(|at| [at.mantissa(), at.exponent().into()]);
        xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&digits))
    };
    let keys = Vec::from_iter(shape.points.iter().map(key));
    let ring = |ring: usize| {
        let corners = shape.ring(ring).map(|point| keys[point as usize]);
        corners.clone().zip(corners.cycle().skip(1)).map(|(from, to)| mix(mix(from) ^ to)).fold(0, u64::wrapping_add)
    };
    (0..shape.face_ends.len())
        .map(|face| mix(shape.face_ends.span(face).map(ring).fold(0, u64::wrapping_add)))
        .fold(0, u64::wrapping_add)
}

impl Partition<'_> {
    /// Those of an object before the partition, if it has a geometry that takes part.
    pub fn measures(&mut self, object: &Feature) -> Option<Measures> {
        let element = self.elements.get(object.number().0)?;
        let unit = self.mender.frame.unit().to_f64() * self.mender.checker.metric.factors()[0];
        Some(Measures { volume: element.volume * unit.powi(3), moved: element.moved * unit })
    }

    /// `old` is the object's geometry of this index. `None` if it takes no part.
    pub fn fate(&mut self, object: &Feature, index: usize, old: &Geometry, was_valid: bool) -> Result<Option<Fate>> {
        let number = object.number().0;
        let Some(element) = self.elements.get(number) else { return Ok(None) };
        let Some(input) = element.inputs.iter().find(|input| input.geometry == index) else { return Ok(None) };
        let Some(sheets) = &input.sheets else { return Ok(Some(Fate::TooLarge)) };
        if element.cells.iter().all(|cell| cell.geometry != index) {
            return Ok(Some(Fate::Sheets));
        }
        let all = self.surfaces(number, element.cells.len())?;
        let surfaces =
            element.cells.iter().zip(&*all).filter(|(cell, _)| cell.geometry == index).map(|(_, surface)| surface);
        let grid @ StoredGrid { frame, factor } = self.mender.grid_for(surfaces.clone());
        let mut solids = Vec::new();
        let mut fault = None;
        for surface in surfaces.clone().filter(|surface| !surface.faces.is_empty()) {
            let rounded = Soup::rounded(surface, factor);
            for shells in surface.solids() {
                let shells = rounded.shells(&shells);
                if shells[0].faces.len() < 4 {
                    continue;
                }
                let is_known = shells.len() == 1 && self.is_valid.get(number as usize) == 1;
                if !is_known && fault.is_none() {
                    let faults = self.mender.faults_in(frame, &shells, GeometryKind::Solid, Points::Exact);
                    fault = faults.first().map(|first| format!("{} ({})", first.message, first.code));
                }
                solids.push(shells);
            }
        }
        let volume = volume_of(&solids, &self.mender.checker.metric.frame(frame));
        let has_sheets = !sheets.faces.is_empty();
        let carry = self.mender.carry_appearance;
        let kind = if old.kind == GeometryKind::MultiSolid { old.kind } else { GeometryKind::Solid };
        let mut geometries = Rewrite { kind, solids, frame }.geometries(old, object.kind(), carry)?;
        // A valid solid stays as it is if nothing is near it, or if it has come out with the same faces.
        let is_kept = was_valid && old.kind.has_shells() && element.role != Role::Opening && {
            let is_soup = old.shape.corners.len() == 3 * old.shape.face_ends.len();
            !is_soup && element.cells.len() == 1 && self.is_alone(number)?
                || old.shape.corners.len() == geometries.iter().map(|new| new.shape.corners.len()).sum::<usize>()
                    && factor == 1
                    && fingerprint(old) == geometries.iter().map(fingerprint).fold(0, u64::wrapping_add)
        };
        if is_kept {
            return Ok(Some(Fate::Cells { geometries: None, volume, has_sheets, fault: None }));
        }
        let texts = self.fractions(surfaces, grid);
        for geometry in &mut geometries {
            let list = geometry.fractions.insert(TextList::new(MemoryBudget::UNLIMITED));
            texts.iter().for_each(|text| list.push(text.as_bytes()));
        }
        if has_sheets {
            let kind = GeometryKind::MultiSurface;
            let solids = vec![vec![self.gentle.surface(sheets.clone(), kind).unwrap_or_else(|| sheets.clone())]];
            geometries.extend(Rewrite { kind, solids, frame: self.mender.frame }.geometries(
                old,
                object.kind(),
                carry,
            )?);
        }
        Ok(Some(Fate::Cells { geometries: Some(geometries), volume, has_sheets, fault }))
    }

    /// The sorted texts of the points that do not lie on the grid.
    fn fractions<'a>(&self, surfaces: impl Iterator<Item = &'a Polyhedron>, grid: StoredGrid) -> Vec<String> {
        let mut texts = Vec::from_iter(surfaces.flat_map(|surface| &surface.points).filter_map(|point| {
            let Rounded { point: offsets, is_exact } = point.rounded(grid.factor);
            (!is_exact).then(|| fraction::text(grid.frame.point(offsets), point, &self.mender.frame))
        }));
        texts.sort_dyn();
        texts.dedup();
        texts
    }
}
