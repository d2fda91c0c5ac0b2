//! Layers that are repairs of others, and layers of their faults.

use std::ops::RangeInclusive;

use super::{ImportOptions, ImportReport, SimpleGeometry, Store};
use crate::error::{Error, Result};
use crate::repair::{Change, FillRule, RepairOptions, RepairReport, Repairer, each_fault, make_all_valid};
use crate::scratch::Room;
use crate::topology::Layer;

impl Store {
    /// Repairs a 2D layer, which may be of another store, into the layer that `into` names. Every feature
    /// is kept, with its id and attributes. `each` hears of those that change; its error ends the repair,
    /// and nothing is stored.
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
        mut each: impl FnMut(Change) -> Result<(), E>,
    ) -> Result<RepairReport, E> {
        let (mut report, mut refusal) = (RepairReport::default(), None);
        let mut listener = |change| {
            each(change).map_err(|error| {
                refusal = Some(error);
                Error::argument("the repair was stopped")
            })
        };
        let stored = self.import_made("repair", layer.info().crs, into, &mut |work, sink| {
            Repairer::run(layer, options, work.losses(), sink, &mut listener).map(|done| report = done)
        });
        let stored = stored.map_err(|error| refusal.unwrap_or_else(|| error.into()))?;
        Ok(RepairReport { layer: stored.layer, warnings: stored.warnings, ..report })
    }

    /// Adds a layer's gaps and overlaps, if their area is within `areas`, to the layer that `into` names.
    ///
    /// Each has the attributes `kind` (`gap` or `overlap`), `area`, `features` (the ids of those around it
    /// or on it) and `overlapping` (of those on it). One that is thinner than the last digit may be empty.
    pub fn gaps_and_overlaps(
        &self,
        layer: &Layer,
        areas: RangeInclusive<f64>,
        into: &ImportOptions,
    ) -> Result<ImportReport> {
        self.import_made("faults", layer.info().crs, into, &mut |work, sink| {
            each_fault(layer, &areas, work.losses(), sink)
        })
    }
}

impl SimpleGeometry {
    /// The same with each invalid polygon replaced by the valid one that its rings enclose.
    pub fn repaired(mut self, rule: FillRule) -> Result<Self> {
        make_all_valid(&mut self.value, rule, Room::UNLIMITED, &mut self.losses).map(|_| self)
    }
}
