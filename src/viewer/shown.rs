//! A layer as the page gets it: a grid of tiles, in metres from its middle.

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::api::{ImportOptions, Store};
use crate::crs::Crs;
use crate::error::Result;
use crate::formats::{GlbWriter, Output};
use crate::io::export::scene::Stage;
use crate::io::picture::{Painter, shown};
use crate::model::{Look, Mark, Space};
use crate::storage::FeatureNumber;
use crate::storage::box_index::NO_PAGE;
use crate::topology::{Face, Feature, Geometry, Layer};

const HALF_EDGES_PER_TILE: f64 = 60_000.0;
/// A geometry in space with more pages is cut into tiles by its faces.
const MOST_PAGES: u32 = 16;

pub(super) struct Shown {
    pub layer: Layer,
    pub stage: Stage,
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

impl Shown {
    pub fn new(layer: Layer) -> Self {
        let ([x0, y0, x1, y1], [across, along, _]) =
            (layer.info().bbox.map_or([0.0; 4], |own| own.footprint().to_f64()), layer.metric().factors());
        let (counts, sides) = (layer.info().counts, [x1 - x0, y1 - y0].map(|own| own.max(f64::MIN_POSITIVE)));
        let tiles = (counts.half_edges.max(counts.vertices).max(100 * counts.objects) as f64 / HALF_EDGES_PER_TILE)
            .ceil()
            .max(1.0);
        let columns = (tiles * sides[0] * across / (sides[1] * along)).sqrt().round().clamp(1.0, tiles);
        let cells = [columns, (tiles / columns).ceil()];
        let size = [0, 1].map(|axis| sides[axis] / cells[axis]);
        Self {
            stage: Stage::of(&layer),
            layer,
            corner: [x0, y0],
            size,
            cells: cells.map(|own| own as u32),
            faults: Mutex::default(),
        }
    }

    pub fn describe(&self) -> Value {
        let info = self.layer.info();
        json!({
            "name": info.name,
            "features": info.counts.features,
            "crs": info.crs.map(|own| Crs(&own).label()),
            "flat": !self.layer.is_in_space(),
            "rooms": self.layer.has_room_links(),
            "box": info.bbox.map_or([[0.0; 3]; 2], |own| [own.min, own.max].map(|own| self.stage.place(own.to_f64()))),
            "cells": self.cells,
            "looks": Look::ALL.map(|entry| (entry.name, entry.colour)),
        })
    }

    /// The layer itself, or that of its gaps and overlaps.
    pub fn source(&self, wants_faults: bool) -> Result<Layer> {
        let mut known = self.faults.lock();
        if wants_faults && known.is_none() {
            crate::analysis::relate::require_plane(&self.layer)?;
            let store = Store::options().memory(self.layer.budget.share(1, 8).0).temporary()?;
            let report = store.gaps_and_overlaps(&self.layer, 0.0..=f64::INFINITY, &ImportOptions::default())?;
            *known = Some(store.read()?.layer(&report.layer)?);
        }
        Ok(known.as_ref().filter(|_| wants_faults).unwrap_or(&self.layer).clone())
    }

    fn cell_of(&self, point: [f64; 2]) -> [u32; 2] {
        [0, 1].map(|axis| (((point[axis] - self.corner[axis]) / self.size[axis]) as u32).min(self.cells[axis] - 1))
    }

    /// The objects with their middle in a cell, and the pages of large geometries that may have faces in it.
    pub fn content<'a>(&self, layer: &'a Layer, cell: [u32; 2]) -> Result<(Vec<Feature<'a>>, Vec<u32>)> {
        let side = |axis: usize, share: f64| self.corner[axis] + (f64::from(cell[axis]) + share) * self.size[axis];
        let (mut objects, mut pages) = (Vec::new(), Vec::new());
        for entry in layer.pages.search([side(0, -0.01), side(1, -0.01), side(0, 1.01), side(1, 1.01)]) {
            let (entry, [x0, y0, x1, y1]) = entry.map(|own| (own, own.footprint))?;
            objects.extend(
                (entry.is_whole_feature && self.cell_of([x0.midpoint(x1), y0.midpoint(y1)]) == cell)
                    .then_some(entry.feature),
            );
            pages.extend((!entry.is_whole_feature && entry.page != NO_PAGE).then_some([entry.page, entry.feature]));
        }
        pages.sort_unstable();
        pages.dedup();
        let mut large = Vec::new();
        for [page, feature] in pages {
            let has_it = |own: &Geometry| {
                let (head, first) = (own.head(), own.head().first_page.to_native());
                is_large(own)
                    && ((first..first + head.pages.to_native()).contains(&page)
                        || head.overflow_pages.iter().any(|own| *own == page))
            };
            large.extend(shown(&layer.feature_at(FeatureNumber(feature))?)?.iter().any(has_it).then_some(page));
        }
        Ok((objects.into_iter().map(|own| layer.feature_at(FeatureNumber(own))).collect::<Result<_>>()?, large))
    }

    pub fn tile(&self, cell: [u32; 2], wants_faults: bool) -> Result<Vec<u8>> {
        let layer = &self.source(wants_faults)?;
        let (mut painter, mut writer, (objects, pages)) =
            (Painter::new(layer), GlbWriter::new(layer.budget.per_column(), true), self.content(layer, cell)?);
        let add = |writer: &mut GlbWriter, mark: &mut Mark| {
            mark.points.iter_mut().for_each(|own| {
                *own = self.stage.place([own[0], own[1], if layer.is_in_space() { own[2] } else { 0.0 }])
            });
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
            for geometry in shown(&object)?.iter().filter(|own| !is_large(own)) {
                painter.paint(geometry, true, |mark| add(&mut writer, mark))?;
            }
        }
        for page in pages {
            let (geometry, faces) = layer.faces_of_page(page)?;
            let is_here = |face: Face<'_>| -> Result<bool> {
                let Some(first) = face.rings().next().transpose()? else { return Ok(false) };
                let [x, y, _] = first.vertex()?.point().to_f64();
                Ok(self.cell_of([x, y]) == cell)
            };
            let faces =
                faces.filter_map(|face| face.and_then(|own| Ok(is_here(own.clone())?.then_some(own))).transpose());
            writer.begin_feature([geometry.feature().id(), geometry.feature().kind(), ""]);
            painter.paint_faces(&geometry, faces, |mark| add(&mut writer, mark))?;
        }
        let mut bytes = Vec::new();
        writer.finish(self.stage.extras(), Output::new("a tile".as_ref(), &mut bytes)).map(|()| bytes)
    }
}
