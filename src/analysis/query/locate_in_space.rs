//! Which features hold a point in space.
//!
//! 1. The faces whose boxes meet the vertical through the point are read, and triangulated.
//! 2. A triangle that touches the point puts it on the boundary, unless another solid of the feature lies against that.
//! 3. Otherwise the triangles over the point are counted. An odd number means that it is inside.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::Measurer;
use super::pieces::{LatestAffine, Piece, RELATIVE_ERROR, Span, exact, require_dimensions};
use crate::analysis::relate::whole_of;
use crate::error::Result;
use crate::geom2d::decomposition::Location;
use crate::geom3d::{ExactPoint, Probe};
use crate::mesh::{FaceReader, PlainFace, Triangulator};
use crate::model::Point;
use crate::topology::places::Below;
use crate::topology::{EdgeJoin, Face, Feature, FeatureNumber, Layer};

/// What the vertical through the point finds of one geometry.
#[derive(Default)]
struct Finding {
    touching: Vec<Probe>,
    /// Whether the point is on an edge that only one face has, or on the end of a line.
    is_on_rim: bool,
    above: u32,
    below: u32,
    /// The triangles above that look up, less those that look down.
    winding: i32,
}

impl Finding {
    fn add(
        &mut self,
        piece: &Piece,
        face: &PlainFace,
        point: &ExactPoint,
        triangulator: &mut Triangulator,
    ) -> Result<()> {
        let probe = |corners: [usize; 3]| {
            Probe::new(point, &corners.map(|corner| piece.exact(face.frame, face.corners[corner])))
        };
        if !piece.source.kind().has_faces() {
            self.touching.extend(face.edges(false).map(|[from, to]| probe([from, to, to])).filter(Probe::touches));
            let lines = face.loops.rings().filter(|line| line.len() > 1);
            let ends = lines.flat_map(|line| [line.start, line.end - 1]).filter(|end| probe([*end; 3]).touches());
            self.is_on_rim ^= ends.count() % 2 == 1;
            return Ok(());
        }
        let touched_before = self.touching.len();
        for triangle in triangulator.triangles(face)? {
            let triangle = probe(triangle.map(|corner| corner as usize));
            if triangle.touches() {
                self.touching.push(triangle);
            } else if let Some(passage) = triangle.passage() {
                *(if passage.is_above { &mut self.above } else { &mut self.below }) += 1;
                self.winding += i32::from(passage.is_above) * if passage.looks_up { 1 } else { -1 };
            }
        }
        if self.touching.len() > touched_before {
            let edges = Face::at(piece.geometry.feature().layer, face.loops.place())?.half_edges();
            for (edge, [from, to]) in edges.zip(face.edges(true)) {
                self.is_on_rim |= edge?.join() == EdgeJoin::Open && probe([from, to, to]).touches();
            }
        }
        Ok(())
    }
}

/// What is known of a feature with its parts.
#[derive(Default)]
struct Holder {
    is_inside: bool,
    is_on_rim: bool,
    /// The triangles of its solids that touch the point.
    walls: Vec<Probe>,
}

impl Holder {
    fn add(&mut self, piece: &Piece, mut finding: Finding) -> Result<()> {
        let (kind, is_touched) = (piece.source.kind(), !finding.touching.is_empty());
        let is_between = finding.above % 2 == 1 && finding.below % 2 == 1;
        let layer = piece.geometry.feature().layer;
        let is_solid =
            kind.has_shells() || (is_touched || is_between) && Measurer::new(layer).encloses_volume(piece)?;
        match is_solid {
            true if is_touched => self.walls.append(&mut finding.touching),
            // The solids of one geometry may overlap. One solid may have faces that look the wrong way.
            true if kind.has_many_solids() => self.is_inside |= finding.winding != 0,
            true => self.is_inside |= finding.above % 2 == 1,
            false if finding.is_on_rim => self.is_on_rim = true,
            false => self.is_inside |= is_touched,
        }
        Ok(())
    }

    fn location(&self) -> Option<Location> {
        let alignments = || self.walls.iter().map(|wall| wall.alignment(&self.walls[0]));
        let is_between_solids =
            alignments().all(|way| way.is_some()) && alignments().any(|way| way == Some(Ordering::Less));
        match self.is_inside || is_between_solids {
            true => Some(Location::Interior),
            false => (self.is_on_rim || !self.walls.is_empty()).then_some(Location::Boundary),
        }
    }
}

pub(crate) fn locate_in_space(layer: &Layer, point: Point) -> Result<Vec<(Feature<'_>, Location)>> {
    require_dimensions(layer, 3)?;
    let (span, near, exact_point) = (Span::of(layer)?, point.to_f64(), exact(point));
    let margin = 2.0 * RELATIVE_ERROR * span.magnitude([1.0; 3]);
    let [across, along] = [0, 1].map(|axis| span.reach[axis] + margin);
    let (metric, mut reader) = (layer.metric(), FaceReader::new(layer.budget.per_column()));
    let mut triangulator = Triangulator::new(metric);
    let mut findings = BTreeMap::<(FeatureNumber, usize), (Piece, Finding)>::new();
    let mut pages = BTreeSet::new();
    for entry in layer.boxes_meeting([near[0] - across, near[1] - along, near[0] + across, near[1] + along]) {
        let entry = entry?;
        if matches!(entry, Below::Page(object, page) if !pages.insert((object, page))) {
            continue;
        }
        for piece in Piece::behind(layer, entry)? {
            let key = (piece.geometry.feature().number(), piece.geometry.index());
            let (_, finding) = findings.entry(key).or_insert_with(|| (piece.clone(), Finding::default()));
            let mut affine = LatestAffine::default();
            triangulator.metric = piece.metric(metric);
            piece.each_face(&mut reader, &mut |face| {
                let affine = affine.of(&piece, face, [1.0; 3]);
                let sides = |corner: [f64; 3]| {
                    let beyond = |axis: usize| {
                        u8::from(corner[axis] < near[axis] - margin) | u8::from(corner[axis] > near[axis] + margin) << 1
                    };
                    beyond(0) | beyond(1) << 2
                };
                let is_near = face.corners.iter().fold(u8::MAX, |all, corner| all & sides(affine.point(*corner))) == 0;
                if is_near { finding.add(&piece, face, &exact_point, &mut triangulator) } else { Ok(()) }
            })?;
        }
    }
    let mut holders = BTreeMap::<FeatureNumber, Holder>::new();
    for (piece, finding) in findings.into_values() {
        holders.entry(whole_of(piece.geometry.feature().clone())?.number()).or_default().add(&piece, finding)?;
    }
    let located = holders.into_iter().filter_map(|(number, holder)| Some((number, holder.location()?)));
    located.map(|(number, location)| Ok((layer.feature_at(number)?, location))).collect()
}
