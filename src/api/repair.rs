//! Layers that are repairs of others, and layers of their faults.

use std::cell::Cell;
use std::ops::RangeInclusive;

use super::listener::with_listener;
use super::{ImportOptions, ImportReport, SimpleGeometry, Store};
use crate::analysis::adjacency::join_matching_faces;
use crate::analysis::repair::{
    Change, FillRule, PartitionReport, RepairOptions, RepairReport, Repairer, check_partition, each_fault,
    make_all_valid, write_templates,
};
use crate::error::{Error, Listener, Result};
use crate::formats::Workspace;
use crate::formats::cityjson::carry_appearance;
use crate::io::import::Made;
use crate::io::sources::header_of;
use crate::model::{Field, FieldType, GeometryKind, Schema, Sink};
use crate::spill::MemoryBudget;
use crate::storage::PartitionRecord;
use crate::topology::Layer;

impl Layer {
    /// Counts every gap and overlap between its polygons, however small. Invalid ones are read by the
    /// odd-even rule. [`Store::gaps_and_overlaps`](crate::Store::gaps_and_overlaps) draws them.
    ///
    /// In 3D it tests the solids of all features and parts against each other, at one
    /// [level of detail](Layer::at_lod), and finds the voids that they enclose. Invalid ones are left out.
    ///
    /// ```
    /// # let store = topostore::Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let report = parcels.check_partition()?;
    /// assert_eq!((report.gaps, report.overlaps, report.overlap_area.round()), (0, 1, 80.0));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn check_partition(&self) -> Result<PartitionReport> {
        self.budget.run(|| check_partition(self))
    }
}

impl Store {
    /// Repairs a layer, which may be of another store, into the layer that `into` names. Every feature
    /// is kept, with its id and attributes. `each` hears of those that change or cannot be mended, and in a partition
    /// of space of every element; its error ends the repair, and nothing is stored.
    ///
    /// A partition of space is made at the layer's [level of detail](Layer::at_lod). Its cells are
    /// [joined](crate::HalfEdge::adjacent) where they touch.
    ///
    /// ```
    /// # use topostore::{ImportOptions, RepairOptions, Store, Strategy};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &ImportOptions::default())?;
    /// let options = RepairOptions::default().partition(Strategy::LongestBoundary);
    /// let into = ImportOptions::default().layer("clean");
    /// store.repair(&store.read()?.layer("parcels")?, &options, &into, |change| {
    ///     println!("{} lost {}", change.id, change.lost);
    ///     Ok::<_, topostore::Error>(())
    /// })?;
    /// assert!(store.read()?.layer("clean")?.check_partition()?.is_partition());
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn repair<E: From<Error>>(
        &self,
        layer: &Layer,
        options: &RepairOptions,
        into: &ImportOptions,
        each: impl FnMut(Change) -> Result<(), E>,
    ) -> Result<RepairReport, E> {
        with_listener(self.settings.budget, each, |listener| self.store_repair(layer, options, into, listener))
    }

    fn store_repair(
        &self,
        layer: &Layer,
        options: &RepairOptions,
        into: &ImportOptions,
        listener: Listener<Change>,
    ) -> Result<RepairReport> {
        let mut report = RepairReport::default();
        let all_took_part = Cell::new(false);
        let templates = |work: &mut Workspace, sink: &mut dyn Sink| {
            write_templates(layer, options, carry_appearance, work.losses(), sink)
        };
        let made = Made { header: header_of(layer)?, templates: &templates };
        let make = &mut |work: &mut Workspace, sink: &mut dyn Sink| {
            report = Repairer::run(layer, options, carry_appearance, work.losses(), sink, listener)?;
            all_took_part.set(report.failed == 0);
            Ok(())
        };
        let stored = self.import_made_like("repair", &made, into, make, |change, name| {
            let id = change.writer.catalog.require(name)?.id;
            if options.makes_cells(layer) {
                change.edit(id, |editor| {
                    editor.record().partition = all_took_part.get().then(|| PartitionRecord { lod: layer.lod.clone() });
                    join_matching_faces(editor, layer.lod.clone())
                })
            } else {
                Ok(())
            }
        })?;
        Ok(RepairReport { layer: stored.layer, warnings: [stored.warnings, report.warnings].concat(), ..report })
    }

    /// Adds a layer's gaps and overlaps, if their area is within `areas`, to the layer that `into` names.
    ///
    /// Each has the attributes `kind` (`gap` or `overlap`), `area`, `features` (the ids of those around it
    /// or on it) and `overlapping` (of those on it). One that is thinner than the last digit may be empty.
    ///
    /// ```
    /// # use topostore::{ImportOptions, Store};
    /// # let store = Store::options().temporary()?;
    /// # store.import(&["samples/parcels.geojson"], &Default::default())?;
    /// # let parcels = store.read()?.layer("parcels")?;
    /// let report = store.gaps_and_overlaps(&parcels, 1.0..=f64::INFINITY, &ImportOptions::default().layer("faults"))?;
    /// assert_eq!(report.counts.features, 1);
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn gaps_and_overlaps(
        &self,
        layer: &Layer,
        areas: RangeInclusive<f64>,
        into: &ImportOptions,
    ) -> Result<ImportReport> {
        let columns = [
            ("kind", FieldType::Text),
            ("area", FieldType::Float64),
            ("features", FieldType::Json),
            ("overlapping", FieldType::Json),
        ];
        let fields = columns.map(|(name, kind)| Field::new(name, kind)).into();
        let schema = Schema { fields, geometry_type: GeometryKind::Polygon.number() as u8, ..Schema::default() };
        self.import_made("faults", layer.info().crs, schema, into, &mut |work, sink| {
            each_fault(layer, &areas, work.losses(), sink)
        })
    }
}

impl SimpleGeometry {
    /// The same with each invalid polygon replaced by the valid one that its rings enclose.
    ///
    /// ```
    /// # use topostore::{FillRule, SimpleGeometry};
    /// let bow_tie: SimpleGeometry = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))".parse()?;
    /// let triangles = bow_tie.repaired(FillRule::OddEven)?;
    /// assert!(triangles.faults().is_empty() && triangles.to_string().starts_with("MULTIPOLYGON"));
    /// # Ok::<(), topostore::Error>(())
    /// ```
    pub fn repaired(mut self, rule: FillRule) -> Result<Self> {
        make_all_valid(&mut self.value, rule, MemoryBudget::UNLIMITED, &mut self.losses).map(|_| self)
    }
}
