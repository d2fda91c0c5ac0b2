//! Writing each family of a 3D layer again, with its solids mended or made cells, and saying what changed.

use super::cells::{Fate, Partition};
use super::features::{Change, Repairer, make_all_valid};
use super::solid::{gentle, solids_of};
use super::{CarryAppearance, Mender, RepairOptions};
use crate::analysis::adjacency::rounded;
use crate::analysis::validate::Code;
use crate::error::Result;
use crate::model::{Geometry, GeometryKind, Losses, Metric, Object, Sink, Space};
use crate::topology::{self, Feature, Layer};

#[derive(Clone, Copy, Default)]
struct Volumes {
    before: f64,
    after: f64,
}

/// The cells of an object in a partition.
#[derive(Clone, Copy, Default)]
struct Cells {
    volume: f64,
    is_any_left: bool,
}

/// What has become of the geometries of one object.
#[derive(Default)]
struct Outcome {
    code: Option<Code>,
    has_changed: bool,
    /// Of the solids that have been mended.
    volumes: Option<Volumes>,
    cells: Option<Cells>,
    failure: Option<String>,
    left_out: Option<String>,
}

impl Outcome {
    /// What takes the place of an invalid geometry, if it can be mended. `kind` is what it is taken for.
    fn mend(
        &mut self,
        old: &mut Geometry,
        kind: GeometryKind,
        object: &Feature,
        metric: Metric,
        mender: &mut Mender,
    ) -> Result<Option<Vec<Geometry>>> {
        if !mender.can_hold(old) {
            let limit = mender.checker.limit.0;
            self.failure = Some(format!("it has more than {limit} corners, which is the limit for this memory budget"));
            return Ok(None);
        }
        // The tolerances are in metres, so it is mended in metres and then brought back.
        let given = old.shape.frame;
        old.shape.frame = metric.frame(given);
        let rewrite = mender.mend(old, kind);
        if let Some(rewrite) = rewrite.as_ref().filter(|_| kind.has_shells()) {
            let volumes = self.volumes.get_or_insert_default();
            volumes.before += mender.enclosed(solids_of(&old.shape, &rewrite.frame).unwrap_or_default());
            volumes.after += mender.enclosed(rewrite.solids.clone());
        }
        let mended = rewrite.map(|new| new.geometries(old, object.kind(), mender.carry_appearance)).transpose()?;
        let is_stretched = std::mem::replace(&mut old.shape.frame, given) != given;
        let restore =
            |mut new: Geometry| (!is_stretched || metric.restore(&mut new.shape, given).is_some()).then_some(new);
        Ok(mended.and_then(|all| all.into_iter().map(restore).collect()))
    }
}

/// Hands `sink` the templates of a layer in their order, each valid if it can be made so.
pub(crate) fn write_templates(
    layer: &Layer,
    options: &RepairOptions,
    carry_appearance: CarryAppearance,
    losses: &mut Losses,
    sink: &mut dyn Sink,
) -> Result<()> {
    let mut mender = Mender::new(options.tolerances, layer, carry_appearance);
    let metric = mender.checker.metric.of_templates();
    let mut value = Geometry::new(layer.budget.per_large_column());
    for number in layer.template_numbers()? {
        for geometry in layer.feature_at(number)?.all_geometries() {
            geometry.read_into(&mut value)?;
            let is_invalid = !mender.checker.faults(&geometry)?.is_empty();
            let mended = is_invalid
                .then(|| Outcome::default().mend(&mut value, geometry.kind(), geometry.feature(), metric, &mut mender));
            let mut mended = mended.transpose()?.flatten().and_then(|mut geometries| geometries.pop());
            losses.count_many("templates that are mended", mended.is_some().into());
            losses.count_many("templates that cannot be mended", (is_invalid && mended.is_none()).into());
            sink.geometry(mended.as_mut().unwrap_or(&mut value))?;
        }
        sink.object(Object::default())?;
    }
    Ok(())
}

impl Repairer<'_> {
    pub(super) fn in_space(&mut self, options: &RepairOptions, carry_appearance: CarryAppearance) -> Result<()> {
        let layer = self.layer;
        let templates = layer.template_numbers()?;
        // What is no cell of a partition has no neighbour to snap to.
        let alone = if options.strategy.is_some() { gentle(options.tolerances) } else { options.tolerances };
        let mut mender = Mender::new(alone, layer, carry_appearance);
        let is_partition = layer.is_repaired_partition();
        let partition = || Partition::new(layer, &options.first_types, options.tolerances, carry_appearance);
        let mut partition = (options.strategy.is_some() && !is_partition).then(partition).transpose()?;
        if options.strategy.is_some() && is_partition {
            self.report.warnings.push("the layer is a partition already, and its cells stay as they are".into());
        } else if let Some(lod) = layer.lod.as_ref().filter(|_| partition.as_ref().is_some_and(Partition::is_empty)) {
            self.report.warnings.push(format!("no geometry has the level of detail {lod}, so no partition is made"));
        }
        let unknown = partition.iter().flat_map(|partition| &partition.unknown_types);
        self.report
            .warnings
            .extend(unknown.map(|name| format!("no element has the type {name:?} that the order names")));
        for root in layer.family_roots() {
            let root = root?;
            let family = topology::Family::of(&root)?;
            for object in layer.features_at(root.subtree()) {
                let object = object?;
                let mut outcome = Outcome::default();
                for geometry in object.all_geometries() {
                    self.value.clear();
                    geometry.read_into(self.value.add())?;
                    let template = &mut self.value.geometries_mut()[0].template;
                    *template = template.map(|number| templates.partition_point(|known| known.0 < number) as u32);
                    match self.replacement(&geometry, options, &mut mender, partition.as_mut(), &mut outcome)? {
                        Some(mut new) => new.iter_mut().try_for_each(|mended| self.sink.geometry(mended))?,
                        None => self.sink.geometry(&mut self.value.geometries_mut()[0])?,
                    }
                }
                self.tell(&object, outcome, partition.as_mut())?;
                self.sink.object(family.placed(&object, object.to_object()?))?;
            }
            self.end_family(&root)?;
        }
        Ok(())
    }

    /// `None` if the geometry, which `value` holds, is written as it is there.
    fn replacement(
        &mut self,
        geometry: &topology::Geometry,
        options: &RepairOptions,
        mender: &mut Mender,
        partition: Option<&mut Partition>,
        outcome: &mut Outcome,
    ) -> Result<Option<Vec<Geometry>>> {
        if geometry.space() != Space::Solid {
            let code =
                make_all_valid(&mut self.value, options.rule, self.layer.budget.per_large_column(), self.losses)?;
            outcome.code = outcome.code.or(code);
            outcome.has_changed |= code.is_some();
            return Ok(None);
        }
        let object = geometry.feature();
        let old = &mut self.value.geometries_mut()[0];
        let fault = mender.checker.faults(geometry)?.into_iter().next();
        let mut kind = old.kind;
        outcome.code = outcome.code.or(fault.as_ref().map(|fault| fault.code));
        match partition
            .map(|partition| partition.fate(object, geometry.index(), old, fault.is_none()))
            .transpose()?
            .flatten()
        {
            Some(Fate::Cells { geometries, volume, has_sheets, fault }) => {
                let cells = outcome.cells.get_or_insert_default();
                cells.volume += volume;
                cells.is_any_left |= geometries.as_ref().is_none_or(|new| !new.is_empty());
                outcome.has_changed |= geometries.is_some();
                outcome.left_out = has_sheets.then(|| "some of its faces enclose no volume, and stay surfaces".into());
                outcome.failure =
                    fault.map(|fault| format!("as a cell it is invalid: {fault}")).or(outcome.failure.take());
                return Ok(geometries);
            }
            Some(Fate::Sheets) => {
                outcome.left_out = Some("it encloses no volume, and stays surfaces".into());
                kind = if kind.has_shells() { GeometryKind::MultiSurface } else { kind };
            }
            Some(Fate::TooLarge) => outcome.failure = Some("it is too large for this memory budget (--memory)".into()),
            None => {}
        }
        let Some(fault) = fault.filter(|fault| fault.code != Code::TooTangled) else { return Ok(None) };
        let Some(mended) = outcome.mend(old, kind, object, mender.checker.metric, mender)? else {
            if outcome.left_out.is_none() || old.kind.has_shells() {
                let snap = mender.checker.tolerances.snap;
                outcome.failure.get_or_insert(format!(
                    "it cannot be mended with a snap tolerance of {snap}: {} ({})",
                    fault.message, fault.code
                ));
            }
            return Ok(None);
        };
        outcome.has_changed = true;
        Ok(Some(mended))
    }

    fn tell(&mut self, object: &Feature, outcome: Outcome, partition: Option<&mut Partition>) -> Result<()> {
        let Outcome { code, has_changed, volumes, cells, failure, left_out } = outcome;
        let measures = partition.and_then(|partition| partition.measures(object));
        let of_cells = measures.as_ref().zip(cells).map(|(old, new)| Volumes { before: old.volume, after: new.volume });
        let volumes = of_cells.or(volumes).map(|Volumes { before, after }| {
            let larger = before.max(after);
            Volumes { before: rounded(before, larger), after: rounded(after, larger) }
        });
        let empty = cells.is_some_and(|cells| !cells.is_any_left);
        let moved = measures.map(|measures| rounded(measures.moved, measures.moved * 1e4));
        let report = &mut self.report;
        report.objects += 1;
        report.changed += u64::from(has_changed);
        report.emptied += u64::from(empty);
        report.failed += u64::from(failure.is_some());
        report.objects_left_out += u64::from(left_out.is_some());
        report.largest_move = report.largest_move.max(moved.unwrap_or_default());
        if !has_changed && volumes.is_none() && failure.is_none() && left_out.is_none() {
            return Ok(());
        }
        let Volumes { before, after } = volumes.unwrap_or_default();
        (self.listener)(Change {
            id: object.id().into(),
            code,
            area: None,
            gained: rounded((after - before).max(0.0), before.max(after)),
            lost: rounded((before - after).max(0.0), before.max(after)),
            empty,
            volume_before: volumes.map(|volumes| volumes.before),
            volume: volumes.map(|volumes| volumes.after),
            moved,
            failure,
            left_out,
        })
    }
}
