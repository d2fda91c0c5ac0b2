//! The triangles of a large geometry, made from the few pages that a question is near.

use std::collections::btree_map::{BTreeMap, Entry};

use serde::{Deserialize, Serialize};

use super::amended::offsets;
use super::triangles::Crop;
use super::{Region, Triangles};
use crate::error::Result;
use crate::geom2d::{Directions, triangulate};
use crate::geom3d::{Extent, Mesh, MeshFace};
use crate::model::{Frame, Metric, Offsets};
use crate::topology::{Face, FeatureNumber, Geometry, Layer};

const TRIANGLES_PER_PAGE: usize = 4096;

/// Whether it is worth reading a geometry a box at a time.
pub(crate) fn is_large(geometry: &Geometry) -> bool {
    geometry.has_many_pages() && !geometry.is_cell_of_partition()
}

/// What must be known of a valid geometry to read only a part of it. The store keeps it with the verdicts.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct PagedOutline {
    /// Its frame in the layer's units, whose origin is its low corner.
    exponent: i16,
    origin: Offsets,
    step: Offsets,
    /// The offsets of its high corner.
    high: Offsets,
    /// Its least and its greatest vertex, by x, y and z. On a terrain, both lie on the rim.
    ends: [Offsets; 2],
    pub(super) has_several_shells: bool,
}

impl PagedOutline {
    /// It reads all vertices.
    pub fn of(geometry: &Geometry) -> Result<Self> {
        let cursor = super::FaceCursor::new(geometry)?;
        let mut high = [0; 3];
        let mut ends = [[i128::MAX; 3], [0; 3]];
        cursor.points(|point| {
            high = std::array::from_fn(|axis| point[axis].max(high[axis]));
            ends = [ends[0].min(point), ends[1].max(point)];
        })?;
        let Frame { exponent, origin, step } = cursor.frame();
        Ok(Self { exponent, origin, step, high, ends, has_several_shells: cursor.may_have_several_shells() })
    }

    fn frame(&self) -> Frame {
        Frame { exponent: self.exponent, origin: self.origin, step: self.step }
    }
}

pub(crate) struct PagedMesh {
    layer: Layer,
    feature: FeatureNumber,
    geometry: usize,
    pages: usize,
    pub(super) outline: PagedOutline,
    pub(super) frame: Frame,
    /// From the steps of the outline to those of `frame`.
    factors: Offsets,
    pub(super) extent: Extent,
}

impl PagedMesh {
    pub fn triangles(geometry: &Geometry, outline: PagedOutline, metric: Metric) -> Triangles {
        let (frame, factors) = metric.frame(outline.frame()).isotropic();
        Triangles::Paged(Box::new(Self {
            layer: geometry.feature().layer.clone(),
            feature: geometry.feature().number(),
            geometry: geometry.index(),
            pages: geometry.head().pages.to_native() as usize,
            extent: Extent([[0; 3], std::array::from_fn(|axis| outline.high[axis].saturating_mul(factors[axis]))]),
            outline,
            frame,
            factors,
        }))
    }

    /// Two vertices that are likely to be on its rim, if it has one.
    pub(super) fn ends(&self) -> [Offsets; 2] {
        self.outline.ends.map(|end| std::array::from_fn(|axis| end[axis].saturating_mul(self.factors[axis])))
    }

    pub(super) fn estimated_count(&self) -> usize {
        self.pages * TRIANGLES_PER_PAGE
    }

    fn geometry(&self) -> Result<Geometry<'_>> {
        self.layer.feature_at(self.feature)?.geometry_at(self.geometry)
    }

    /// The triangles of a face, unless `is_wanted` refuses its box.
    fn triangles_of(&self, face: &Face, is_wanted: impl Fn(Extent) -> bool) -> Result<Vec<[Offsets; 3]>> {
        let broken = || self.layer.damaged("a geometry that is stored as valid is not");
        let (mut corners, mut ring_ends) = (Vec::<Offsets>::new(), Vec::new());
        for first in face.rings() {
            for edge in first?.ring() {
                let steps = offsets(self.outline.frame(), edge?.vertex()?.point()).ok_or_else(broken)?;
                corners.push(std::array::from_fn(|axis| steps[axis].wrapping_mul(self.factors[axis])));
            }
            ring_ends.push(corners.len() as u32);
        }
        let extent = Frame::extremes(corners.iter().copied()).map(Extent).filter(|extent| self.extent.holds(*extent));
        if !is_wanted(extent.ok_or_else(broken)?) {
            return Ok(Vec::new());
        }
        let triangles = triangulate(&corners, &ring_ends, Directions::Opposed).ok_or_else(broken)?;
        Ok(triangles.into_iter().map(|triangle| triangle.map(|corner| corners[corner as usize])).collect())
    }

    /// The face as a mesh lists it, and its solid.
    fn describe(&self, face: &Face) -> Result<(MeshFace, u64)> {
        let solid =
            if self.outline.has_several_shells { face.cell()?.outer_shell().map_or(0, |shell| shell.key()) } else { 0 };
        Ok((MeshFace { key: face.place().key(), triangles_end: 0, label: face.label() }, solid))
    }

    pub(super) fn crop(&self, crop: &Crop) -> Result<Option<Mesh>> {
        debug_assert!(crop.shells.is_none(), "a geometry on pages does not list its shells");
        let (geometry, targets) = (self.geometry()?, Vec::from_iter(crop.targets(self.extent)));
        // By solid and key, which is the order of a mesh.
        let (mut found, mut count) = (BTreeMap::new(), 0);
        for Extent([low, high]) in &targets {
            let corners = [
                std::array::from_fn(|axis| low[axis] / self.factors[axis]),
                std::array::from_fn(|axis| (high[axis] + self.factors[axis] - 1) / self.factors[axis]),
            ];
            let region = Region::of(self.outline.frame().bounds(corners.into_iter()).expect("there are two corners"));
            geometry.faces_near(&region, &mut |face| {
                let (listed, solid) = self.describe(&face)?;
                if let Entry::Vacant(entry) = found.entry((solid, listed.key)) {
                    let mut triangles =
                        self.triangles_of(&face, |extent| targets.iter().any(|target| target.meets(&extent)))?;
                    triangles.retain(|corners| crop.takes_whole_faces || crop.takes(*corners));
                    count += if crop.takes_whole_faces { triangles.len().min(1) } else { triangles.len() };
                    entry.insert((listed, triangles));
                }
                Ok(count <= crop.most)
            })?;
        }
        let mut mesh = Mesh { frame: self.frame, ..Mesh::default() };
        for ((solid, _), (face, triangles)) in found.into_iter().filter(|_| count <= crop.most) {
            triangles.into_iter().for_each(|corners| mesh.add(corners, face, solid));
        }
        Ok((count <= crop.most).then_some(mesh))
    }

    pub(super) fn each_part(&self, visit: &mut dyn FnMut(&Mesh) -> Result<()>) -> Result<()> {
        let empty = || Mesh { frame: self.frame, ..Mesh::default() };
        let mut part = empty();
        for face in self.geometry()?.faces() {
            let face = face?;
            let (listed, solid) = self.describe(&face)?;
            self.triangles_of(&face, |_| true)?.into_iter().for_each(|corners| part.add(corners, listed, solid));
            if part.triangles.len() >= TRIANGLES_PER_PAGE {
                visit(&std::mem::replace(&mut part, empty()))?;
            }
        }
        visit(&part)
    }
}
