//! A layer as the page gets it: a grid of tiles, in metres from its middle.

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::analysis::query::shown;
use crate::analysis::relate::require_plane;
use crate::api::Options;
use crate::error::Result;
use crate::formats::{GlbWriter, Output};
use crate::io::export::scene::SceneFrame;
use crate::io::import::ImportOptions;
use crate::io::painter::Painter;
use crate::model::{Bounds, Look, Mark, Space};
use crate::storage::box_index::NO_PAGE;
use crate::topology::{Face, Feature, FeatureNumber, Geometry, Layer};

const HALF_EDGES_PER_TILE: f64 = 60_000.0;
/// An object weighs at least as much as this many half-edges, so that a tile has a limited number of them.
const HALF_EDGES_PER_OBJECT: u64 = 100;
/// A geometry in space with more pages is cut into tiles by its faces.
const MOST_PAGES: u32 = 16;

pub(super) struct Shown {
    pub layer: Layer,
    pub frame: SceneFrame,
    /// The low corner of the grid, the size of a cell, and the count of columns and rows.
    corner: [f64; 2],
    size: [f64; 2],
    cells: [u32; 2],
    /// Its gaps and overlaps, once they are asked for.
    faults: Mutex<Option<Layer>>,
}

fn is_large(geometry: &Geometry) -> bool {
    geometry.space() == Space::Solid && geometry.kind().has_faces() && geometry.head().pages > MOST_PAGES
}

/// What a tile shows.
pub(super) struct Content<'a> {
    /// Those with their middle in the tile's cell.
    pub objects: Vec<Feature<'a>>,
    /// The pages of large geometries that may have faces in the cell.
    pages: Vec<u32>,
}

impl Shown {
    pub fn new(layer: Layer) -> Self {
        let [x0, y0, x1, y1] = layer.bounds().map_or([0.0; 4], |bounds| bounds.footprint().to_f64());
        let sides = [x1 - x0, y1 - y0].map(|side| side.max(f64::MIN_POSITIVE));
        let counts = layer.counts();
        let weight = counts.half_edges.max(counts.vertices).max(HALF_EDGES_PER_OBJECT * counts.objects);
        let tiles = (weight as f64 / HALF_EDGES_PER_TILE).ceil().max(1.0);
        // Cells are about square in metres.
        let [across, along, _] = layer.metric().factors();
        let columns = (tiles * sides[0] * across / (sides[1] * along)).sqrt().round().clamp(1.0, tiles);
        let cells = [columns, (tiles / columns).ceil()];
        let size = [0, 1].map(|axis| sides[axis] / cells[axis]);
        Self {
            frame: SceneFrame::of(&layer),
            layer,
            corner: [x0, y0],
            size,
            cells: cells.map(|count| count as u32),
            faults: Mutex::default(),
        }
    }

    pub fn describe(&self) -> Value {
        let info = self.layer.info();
        let corners = |bounds: Bounds| [bounds.min, bounds.max].map(|corner| self.frame.place(corner.to_f64()));
        json!({
            "name": info.name,
            "features": info.counts.features,
            "crs": self.layer.crs().map(|crs| crs.label()),
            "flat": !self.layer.is_in_space(),
            "rooms": self.layer.has_room_links(),
            "box": info.bbox.map_or([[0.0; 3]; 2], corners),
            "cells": self.cells,
            "looks": Look::ALL.map(|entry| (entry.name, entry.colour)),
        })
    }

    /// The layer itself, or that of its gaps and overlaps.
    pub fn source(&self, wants_faults: bool) -> Result<Layer> {
        let mut known = self.faults.lock();
        if wants_faults && known.is_none() {
            require_plane(&self.layer)?;
            let store = Options::beside(self.layer.budget).temporary()?;
            let report = store.gaps_and_overlaps(&self.layer, 0.0..=f64::INFINITY, &ImportOptions::default())?;
            *known = Some(store.read()?.layer(&report.layer)?);
        }
        Ok(known.as_ref().filter(|_| wants_faults).unwrap_or(&self.layer).clone())
    }

    fn cell_of(&self, point: [f64; 2]) -> [u32; 2] {
        [0, 1].map(|axis| (((point[axis] - self.corner[axis]) / self.size[axis]) as u32).min(self.cells[axis] - 1))
    }

    pub fn content<'a>(&self, layer: &'a Layer, cell: [u32; 2]) -> Result<Content<'a>> {
        let side = |axis: usize, share: f64| self.corner[axis] + (f64::from(cell[axis]) + share) * self.size[axis];
        let mut objects = Vec::new();
        let mut candidates = Vec::new();
        for entry in layer.pages.search([side(0, -0.01), side(1, -0.01), side(0, 1.01), side(1, 1.01)]) {
            let entry = entry?;
            let [x0, y0, x1, y1] = entry.footprint;
            if entry.is_whole_feature && self.cell_of([x0.midpoint(x1), y0.midpoint(y1)]) == cell {
                objects.push(layer.feature_at(FeatureNumber(entry.feature))?);
            } else if !entry.is_whole_feature && entry.page != NO_PAGE {
                candidates.push([entry.page, entry.feature]);
            }
        }
        candidates.sort_unstable();
        candidates.dedup();
        let mut pages = Vec::new();
        for [page, feature] in candidates {
            let geometries = shown(&layer.feature_at(FeatureNumber(feature))?)?;
            if geometries.iter().any(|geometry| is_large(geometry) && geometry.has_page(page)) {
                pages.push(page);
            }
        }
        Ok(Content { objects, pages })
    }

    /// A tile as binary glTF.
    pub fn tile(&self, cell: [u32; 2], wants_faults: bool) -> Result<Vec<u8>> {
        let layer = &self.source(wants_faults)?;
        let Content { objects, pages } = self.content(layer, cell)?;
        let mut painter = Painter::new(layer);
        let mut writer = GlbWriter::new(layer.budget.per_column(), true);
        let add = |writer: &mut GlbWriter, mark: &mut Mark| {
            for point in mark.points.iter_mut() {
                let [x, y, z] = *point;
                *point = self.frame.place([x, y, if layer.is_in_space() { z } else { 0.0 }]);
            }
            writer.add(mark);
            Ok(())
        };
        for object in objects {
            let kind =
                if wants_faults { object.attributes()?.get("kind")?.unwrap_or_default() } else { object.class()? };
            writer.begin_feature([
                object.id(),
                &kind,
                if layer.has_room_links() && object.is_room() { "room" } else { "" },
            ]);
            for geometry in shown(&object)?.iter().filter(|geometry| !is_large(geometry)) {
                painter.paint(geometry, true, |mark| add(&mut writer, mark))?;
            }
        }
        for page in pages {
            let (geometry, faces) = layer.faces_of_page(page)?;
            // A face belongs to the cell of its first corner.
            let is_here = |face: &Face| -> Result<bool> {
                let Some(first) = face.rings().next().transpose()? else { return Ok(false) };
                let [x, y, _] = first.vertex()?.point().to_f64();
                Ok(self.cell_of([x, y]) == cell)
            };
            let faces = faces.filter_map(|face| face.and_then(|face| Ok(is_here(&face)?.then_some(face))).transpose());
            writer.begin_feature([geometry.feature().id(), geometry.feature().kind(), ""]);
            painter.paint_faces(&geometry, faces, |mark| add(&mut writer, mark))?;
        }
        let mut bytes = Vec::new();
        writer.finish(self.frame.extras(), Output::new("a tile".as_ref(), &mut bytes)).map(|()| bytes)
    }
}
