//! Joining buildings, bridges and tunnels to a stored terrain, in the order in which they depend on each other.
//!
//! 1. [Cut](super::footprints) the footprints into the ground, and settle the level of each roof.
//! 2. [Cut](super::structures) the portals of each bridge or tunnel that clears the ground and all before it.
//! 3. [Raise](super::raise) the buildings. Only now does the top cease to be a triangulation of the map.
//! 4. [Join](super::tube) each pair of portals by a handle.

use serde_json::value::RawValue;

use super::body::Body;
use super::footprints::Footprints;
use super::grid::Grid;
use super::ground::Ground;
use super::parts::{GROUND, Surfaces};
use super::raise::Blocks;
use super::roofs::RoofPoints;
use super::{Skipped, TerrainOptions, structures};
use crate::analysis::relate::require_plane;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Decimal;
use crate::model::Cloud;
use crate::spill::StoreBudget;
use crate::topology::edit::Editor;
use crate::topology::{Feature, Layer};

/// What must be known of them before the points are triangulated.
pub(crate) struct Fittings<'a> {
    options: &'a TerrainOptions<'a>,
    roof_points: Option<RoofPoints>,
}

/// Takes the features that do not fit.
pub(super) struct Rejects<'a> {
    may_skip: bool,
    skipped: &'a mut Vec<Skipped>,
}

impl Rejects<'_> {
    pub fn add(&mut self, feature: &Feature, cause: String) -> Result<()> {
        let skipped = Skipped { layer: feature.layer.name().into(), id: name_of(feature)?, cause };
        if !self.may_skip {
            let name = format!("{}, feature {:?}", skipped.layer, skipped.id);
            return Err(ErrorKind::Unfit { name, cause: skipped.cause }.into());
        }
        self.skipped.push(skipped);
        Ok(())
    }
}

/// The text of an attribute that is not null. Its name may be in any case.
pub(super) fn attribute(feature: &Feature, name: &str) -> Result<Option<String>> {
    let attributes = feature.attributes()?;
    let all: std::collections::BTreeMap<String, &RawValue> =
        serde_json::from_str(attributes.as_json()).unwrap_or_default();
    let json =
        all.get(name).or_else(|| all.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, json)| json));
    let text = json.map(|json| json.get()).filter(|json| *json != "null");
    Ok(text
        .map(|json| serde_json::from_str(json).unwrap_or_else(|_| json.into()))
        .filter(|text: &String| !text.trim().is_empty()))
}

/// An attribute that must be a length above 0, or why it is none.
pub(super) fn length(feature: &Feature, name: &str) -> Result<Result<Option<f64>, String>> {
    let parse = |text: String| {
        let length =
            text.trim().parse::<Decimal>().ok().map(Decimal::to_f64).filter(|length| *length > 0.0 && *length < 1e15);
        length.ok_or_else(|| format!("its {name} is {text:?}, and must be a number above 0 and below 1e15"))
    };
    Ok(attribute(feature, name)?.map(parse).transpose())
}

pub(super) fn name_of(feature: &Feature) -> Result<String> {
    Ok(if feature.is_named_by_position() { attribute(feature, "id")? } else { None }
        .unwrap_or_else(|| feature.id().into()))
}

impl<'a> Fittings<'a> {
    pub fn new(options: &'a TerrainOptions<'a>, cloud: &Cloud, budget: StoreBudget) -> Result<Self> {
        [options.buildings, options.structures].into_iter().flatten().try_for_each(require_plane)?;
        if options.height.is_some_and(|height| height <= 0.into() || height.to_f64() >= 1e15) {
            return Err(Error::argument("the height of buildings must be above 0"));
        }
        let footprints = options.buildings.filter(|_| options.height.is_none());
        Ok(Self { options, roof_points: footprints.and_then(|footprints| RoofPoints::new(cloud, footprints, budget)) })
    }

    /// The lowest that a tunnel may go.
    pub fn deepest(&self) -> Option<Decimal> {
        let bounds = self.options.structures?.info().bbox?;
        Some(bounds.min.0[2]).filter(|_| [bounds.min.0[2], bounds.max.0[2]] != [0.into(); 2])
    }

    pub fn are_none(&self) -> bool {
        self.options.buildings.is_none() && self.options.structures.is_none()
    }

    /// The editor must have the terrain in focus.
    pub fn join(self, editor: &mut Editor, body: &mut Body, surfaces: &mut Surfaces) -> Result<()> {
        let Self { options, roof_points } = self;
        let lattice = options.buildings.and_then(Layer::lattice);
        let digits = lattice.iter().flat_map(|lattice| lattice.anchor.0[..2].iter().chain(&lattice.spacing[..2]));
        let finest = digits.map(|value| value.trimmed().exponent()).fold(0, i16::min);
        let grid = editor.layer.bounds().and_then(|bounds| Grid::new(body.frame, bounds, finest)).ok_or_else(|| {
            let cause = "more than 33 digits on one grid with what is joined to it".into();
            Error::from(ErrorKind::Inexact { name: "the terrain".into(), cause })
        })?;
        let (report, ground) = (&mut body.report, &mut Ground::new(editor, grid));
        let (mut blocks, mut tubes) = (Blocks::new(ground.editor.layer.budget.per_large_column()), Vec::new());
        let rejects = &mut Rejects { may_skip: options.skip_bad, skipped: &mut report.skipped };
        if let Some(layer) = options.buildings {
            let footprints = Footprints::classify(layer, options, roof_points, ground, rejects)?;
            body.losses.count_many("footprints without the height attribute", footprints.without_attribute);
            report.buildings = footprints.cut(ground, surfaces, &mut blocks)?;
            blocks.prepare(ground, surfaces, &mut body.losses)?;
        }
        if let Some(layer) = options.structures {
            tubes = structures::cut_portals(layer, ground, surfaces, &blocks, rejects)?;
        }
        blocks.raise(ground, surfaces)?;
        for tube in &tubes {
            tube.build(ground)?;
            *if tube.is_bridge() { &mut report.bridges } else { &mut report.tunnels } += 1;
        }
        report.genus = tubes.len() as u64;
        let mut faces = ground.editor.layer.faces();
        report.terrain_triangles =
            faces.try_fold(0, |count, face| face.map(|face| count + u64::from(face.label() == GROUND)))?;
        Ok(())
    }
}
