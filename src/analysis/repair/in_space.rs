//! Writing each family of a 3D layer again, with its solids mended or made cells, and saying what changed.

use super::cells::{Fate, Partition};
use super::features::{Change, Repairer, make_all_valid};
use super::solid::{gentle, solids_of};
use super::{Mender, RepairOptions};
use crate::analysis::adjacency::rounded;
use crate::analysis::validate::Code;
use crate::error::Result;
use crate::model::{Geometry, GeometryKind, Losses, Object, Sink, Space};
use crate::topology::{self, Feature, Layer};

/// What has become of the geometries of one object.
#[derive(Default)]
struct Outcome {
    code: Option<Code>,
    has_changed: bool,
    /// Of the solids that have been mended, before and after.
    volumes: Option<[f64; 2]>,
    /// The volume of its cells, and whether any is left.
    cells: Option<(f64, bool)>,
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
        mender: &mut Mender,
    ) -> Result<Option<Vec<Geometry>>> {
        if !mender.can_hold(old) {
            let limit = mender.checker.limit.0;
            self.failure = Some(format!("it has more than {limit} corners, which is the limit for this memory budget"));
            return Ok(None);
        }
        let (metric, own) = (mender.checker.metric, old.shape.frame);
        let metric = if object.head.is_template { metric.of_templates() } else { metric };
        old.shape.frame = metric.frame(own);
        let rewrite = mender.mend(old, kind);
        if let Some(rewrite) = rewrite.as_ref().filter(|_| kind.has_shells()) {
            let before = solids_of(&old.shape, &rewrite.frame).unwrap_or_default();
            let [a, b] = self.volumes.unwrap_or_default();
            self.volumes = Some([a + mender.enclosed(before), b + mender.enclosed(rewrite.solids.clone())]);
        }
        let mended = rewrite.map(|own| own.geometries(old, object.kind())).transpose()?;
        let is_stretched = std::mem::replace(&mut old.shape.frame, own) != own;
        let restore =
            |mut new: Geometry| (!is_stretched || metric.restore(&mut new.shape, own).is_some()).then_some(new);
        Ok(mended.and_then(|all| all.into_iter().map(restore).collect()))
    }
}

/// Hands `sink` the templates of a layer in their order, each valid if it can be made so.
pub(crate) fn write_templates(
    layer: &Layer,
    options: &RepairOptions,
    losses: &mut Losses,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (mut mender, mut value) =
        (Mender::new(options.tolerances, layer), Geometry::new(layer.budget.per_large_column()));
    for number in layer.template_numbers()? {
        for geometry in layer.feature_at(number)?.all_geometries() {
            geometry.read_into(&mut value)?;
            let is_invalid = !mender.checker.faults(&geometry)?.is_empty();
            let mended = is_invalid
                .then(|| Outcome::default().mend(&mut value, geometry.kind(), geometry.feature(), &mut mender));
            let mut mended = mended.transpose()?.flatten().and_then(|mut own| own.pop());
            losses.count_many("templates that are mended", mended.is_some().into());
            losses.count_many("templates that cannot be mended", (is_invalid && mended.is_none()).into());
            sink.geometry(mended.as_mut().unwrap_or(&mut value))?;
        }
        sink.object(Object::default())?;
    }
    Ok(())
}

impl Repairer<'_> {
    pub(super) fn in_space(&mut self, options: &RepairOptions) -> Result<()> {
        let (layer, templates) = (self.layer, self.layer.template_numbers()?);
        // What is no cell of a partition has no neighbour to snap to.
        let alone = if options.strategy.is_some() { gentle(options.tolerances) } else { options.tolerances };
        let mut mender = Mender::new(alone, layer);
        let is_partition = layer.pages.record.partition.as_ref().is_some_and(|own| own.lod == layer.lod);
        let partition = || Partition::new(layer, &options.first_types, options.tolerances);
        let mut partition = (options.strategy.is_some() && !is_partition).then(partition).transpose()?;
        if options.strategy.is_some() && is_partition {
            self.report.warnings.push("the layer is a partition already, and its cells stay as they are".into());
        } else if let Some(lod) = layer.lod.as_ref().filter(|_| partition.as_ref().is_some_and(Partition::is_empty)) {
            self.report.warnings.push(format!("no geometry has the level of detail {lod}, so no partition is made"));
        }
        let unknown = partition.iter().flat_map(|own| &own.unknown_types);
        self.report
            .warnings
            .extend(unknown.map(|name| format!("no element has the type {name:?} that the order names")));
        for root in layer.features().filter(|own| own.as_ref().map_or(true, |own| own.head.parent_distance == 0)) {
            let root = root?;
            let family = topology::Family::of(&root)?;
            for object in layer.features_at(root.subtree()) {
                let (object, mut outcome) = (object?, Outcome::default());
                for geometry in object.all_geometries() {
                    self.value.clear();
                    geometry.read_into(self.value.add())?;
                    let template = &mut self.value.geometries_mut()[0].template;
                    *template = template.map(|number| templates.partition_point(|own| own.0 < number) as u32);
                    match self.replacement(&geometry, options, &mut mender, partition.as_mut(), &mut outcome)? {
                        Some(mut new) => new.iter_mut().try_for_each(|own| self.sink.geometry(own))?,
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
            (outcome.code, outcome.has_changed) = (outcome.code.or(code), outcome.has_changed || code.is_some());
            return Ok(None);
        }
        let (object, old) = (geometry.feature(), &mut self.value.geometries_mut()[0]);
        let (fault, mut kind) = (mender.checker.faults(geometry)?.into_iter().next(), old.kind);
        outcome.code = outcome.code.or(fault.as_ref().map(|own| own.code));
        match partition.map(|own| own.fate(object, geometry.index(), old, fault.is_none())).transpose()?.flatten() {
            Some(Fate::Cells { geometries, volume, has_sheets, fault }) => {
                let (so_far, has_any) = outcome.cells.unwrap_or_default();
                outcome.cells =
                    Some((so_far + volume, has_any || geometries.as_ref().is_none_or(|own| !own.is_empty())));
                outcome.has_changed |= geometries.is_some();
                outcome.left_out = has_sheets.then(|| "some of its faces enclose no volume, and stay surfaces".into());
                outcome.failure = fault.map(|own| format!("as a cell it is invalid: {own}")).or(outcome.failure.take());
                return Ok(geometries);
            }
            Some(Fate::Sheets) => {
                outcome.left_out = Some("it encloses no volume, and stays surfaces".into());
                kind = if kind.has_shells() { GeometryKind::MultiSurface } else { kind };
            }
            Some(Fate::TooLarge) => outcome.failure = Some("it is too large for this memory budget (--memory)".into()),
            None => {}
        }
        let Some(fault) = fault.filter(|own| own.code != Code::TooTangled) else { return Ok(None) };
        let Some(mended) = outcome.mend(old, kind, object, mender)? else {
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
        let measures = partition.and_then(|own| own.measures(object));
        let volumes = measures.as_ref().zip(cells).map(|(own, (after, _))| [own.volume, after]).or(volumes);
        let volumes = volumes.map(|[before, after]| [before, after].map(|own| rounded(own, before.max(after))));
        let empty = matches!(cells, Some((_, false)));
        let (moved, report) = (measures.as_ref().map(|own| rounded(own.moved, own.moved * 1e4)), &mut self.report);
        report.objects += 1;
        (report.changed, report.emptied) = (report.changed + u64::from(has_changed), report.emptied + u64::from(empty));
        (report.failed, report.objects_left_out) =
            (report.failed + u64::from(failure.is_some()), report.objects_left_out + u64::from(left_out.is_some()));
        report.largest_move = report.largest_move.max(moved.unwrap_or_default());
        if !has_changed && volumes.is_none() && failure.is_none() && left_out.is_none() {
            return Ok(());
        }
        let [before, after] = volumes.unwrap_or_default();
        let [gained, lost] = [after - before, before - after].map(|own| rounded(own.max(0.0), before.max(after)));
        let (volume_before, volume) = volumes.map(|[before, after]| (before, after)).unzip();
        let id = object.id().into();
        (self.listener)(Change {
            id,
            code,
            area: None,
            gained,
            lost,
            empty,
            volume_before,
            volume,
            moved,
            failure,
            left_out,
        })
    }
}
