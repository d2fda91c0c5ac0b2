//! A file's reference system and its order of axes, settled once for every format.
//!
//! The store has the easting first. A file that has not is swapped on its way in, and back on its way out. The user's
//! word decides which it is. Otherwise, for the formats that come in both orders:
//!
//! 1. the order in which its first point lies in the system's area of use, if only one does;
//! 2. the order in which its solids face outwards, since swapping two axes turns a solid inside out;
//! 3. the order that is usual for its format and for the spelling of the system's name.

use std::path::Path;

use super::json::{members_of, to_object};
use super::sketch::SketchOptions;
use super::{Document, Out, ReadOptions, Workspace};
use crate::crs::{AxisOrder, Crs};
use crate::error::{Error, Result};
use crate::model::{Format, Geometry, Member, Object, Point, Role, Sink, SourceHeader};
use crate::spill::TextList;

/// The most geometries that are looked at, in the most parts of a file.
const MOST_SAMPLES: usize = 64;
const MOST_PARTS: usize = 8;

/// A document as the importer sees it: in its final reference system, and with the easting first.
pub(super) struct EastingFirst {
    inner: Box<dyn Document>,
    header: SourceHeader,
    swaps: bool,
    sketching: SketchOptions,
}

impl EastingFirst {
    pub fn new(mut inner: Box<dyn Document>, path: &Path, options: &ReadOptions, work: &mut Workspace) -> Result<Self> {
        let mut header = inner.header().clone();
        header.crs = options.crs_of(header.crs, path)?;
        let crs = header.crs.as_deref().map(Crs);
        let comes_in_both = header.format.has_city_types() || header.format == Format::JsonFg;
        let order = match crs.filter(|crs| comes_in_both && crs.has_two_orders()) {
            Some(crs) if options.axis_order.is_none() => find_order(&*inner, crs, work),
            _ => options.axis_order.unwrap_or(AxisOrder::EastNorth),
        };
        let swaps = !inner.adopt(header.crs.as_deref(), order) && order == AxisOrder::NorthEast;
        let sketching = SketchOptions::new(options, crs);
        if order == AxisOrder::NorthEast {
            swap_header(&mut header)?;
            header.northing_first_in = Some(header.format.family());
        }
        Ok(Self { inner, header, swaps, sketching })
    }

    fn read(
        &self,
        work: &mut Workspace,
        sink: &mut dyn Sink,
        read: impl FnOnce(&mut Workspace, &mut dyn Sink) -> Result<()>,
    ) -> Result<()> {
        work.sketching = self.sketching;
        if self.swaps { read(work, &mut Swapping(sink)) } else { read(work, sink) }
    }
}

impl Document for EastingFirst {
    fn header(&self) -> &SourceHeader {
        &self.header
    }

    fn appearance(&self) -> Option<[&TextList; 2]> {
        self.inner.appearance()
    }

    fn read_templates(&self, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.read(work, sink, |work, sink| self.inner.read_templates(work, sink))
    }

    fn parts(&self) -> usize {
        self.inner.parts()
    }

    fn read_part(&self, part: usize, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.read(work, sink, |work, sink| self.inner.read_part(part, work, sink))
    }
}

/// Notes among the losses what it has assumed.
fn find_order(document: &dyn Document, crs: Crs, work: &mut Workspace) -> AxisOrder {
    let usual = match document.header() {
        SourceHeader { format: Format::CityGml, crs: Some(name), .. } => Crs(name).promised_order(),
        SourceHeader { format: Format::JsonFg, crs: Some(name), .. } if !crs.is_in_degrees() => {
            Crs(name).promised_order()
        }
        _ => AxisOrder::EastNorth,
    };
    let mut sample = Sample { crs, count: 0, by_area: None, outwards: 0, inwards: 0 };
    let earlier = work.take_losses();
    // An error ends the sample. If it is the file's, it comes again when the file is read.
    _ = (0..document.parts().min(MOST_PARTS)).try_for_each(|part| document.read_part(part, work, &mut sample));
    *work.losses() = earlier;
    let (order, reason) = match sample {
        Sample { count: 0, .. } => return usual,
        Sample { by_area: Some(order), .. } if order == usual => return order,
        Sample { by_area: Some(order), .. } => (order, "since only so does it lie in the area of"),
        Sample { outwards, inwards, .. } if outwards > 3 * inwards => {
            (AxisOrder::EastNorth, "since so its solids face outwards; either order could be in")
        }
        Sample { outwards, inwards, .. } if inwards > 3 * outwards => {
            (AxisOrder::NorthEast, "since so its solids face outwards; either order could be in")
        }
        _ => (usual, "as is usual for such a file; either order could be in"),
    };
    let first = match (order, crs.is_in_degrees()) {
        (AxisOrder::EastNorth, false) => "easting",
        (AxisOrder::EastNorth, true) => "longitude",
        (AxisOrder::NorthEast, false) => "northing",
        (AxisOrder::NorthEast, true) => "latitude",
    };
    let (label, other) = (crs.label(), order.other());
    work.losses()
        .note(format!("the {first} is taken to come first, {reason} {label}. If not, use --axis-order {other}"));
    order
}

/// What the first geometries of a file say.
struct Sample<'a> {
    crs: Crs<'a>,
    count: usize,
    by_area: Option<AxisOrder>,
    /// How many enclose a volume, by where their faces look with the easting first.
    outwards: usize,
    inwards: usize,
}

impl Sink for Sample<'_> {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        let shape = &geometry.shape;
        let Some(point) = shape.points.iter().next().filter(|_| geometry.role == Role::Shape) else { return Ok(()) };
        let [first, second, _] = shape.frame.point(point).to_f64();
        self.by_area = self.crs.order_that_fits([first, second]);
        self.count += 1;
        match geometry.kind.has_faces().then(|| shape.seems_to_face_outwards()).flatten() {
            Some(true) => self.outwards += 1,
            Some(false) => self.inwards += 1,
            None => {}
        }
        if self.by_area.is_some() || self.count == MOST_SAMPLES { Err(Error::argument("enough")) } else { Ok(()) }
    }

    fn object(&mut self, _: Object) -> Result<()> {
        Ok(())
    }

    fn end_family(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

struct Swapping<'a>(&'a mut dyn Sink);

impl Sink for Swapping<'_> {
    fn geometry(&mut self, geometry: &mut Geometry) -> Result<()> {
        swap_geometry(geometry)?;
        self.0.geometry(geometry)
    }

    fn object(&mut self, mut object: Object) -> Result<()> {
        swap_object(&mut object)?;
        self.0.object(object)
    }

    fn end_family(&mut self, offset: u64) -> Result<()> {
        self.0.end_family(offset)
    }
}

/// Swaps x and y. Templates are swapped as well, so an instance's matrix swaps both its rows and its columns.
pub(crate) fn swap_geometry(geometry: &mut Geometry) -> Result<()> {
    let shape = &mut geometry.shape;
    shape.frame.origin.swap(0, 1);
    shape.frame.step.swap(0, 1);
    (0..shape.points.len()).for_each(|point| shape.points.get_mut(point).swap(0, 1));
    geometry.not_finite.iter_mut().filter(|value| value.axis < 2).for_each(|value| value.axis ^= 1);
    if geometry.template.is_some() {
        let mut members = members_of(&Vec::from_iter(geometry.appearance.iter()))?;
        reorder(&mut members, "transformationMatrix", &[5, 4, 6, 7, 1, 0, 2, 3, 9, 8, 10, 11, 13, 12, 14, 15]);
        geometry.appearance.clear();
        geometry.appearance.put(to_object(&members).as_bytes());
    }
    Ok(())
}

pub(crate) fn swap_object(object: &mut Object) -> Result<()> {
    if !object.members.is_empty() {
        let mut members = members_of(&object.members)?;
        swap_extent(&mut members);
        object.members = to_object(&members).into();
    }
    Ok(())
}

pub(crate) fn swap_header(header: &mut SourceHeader) -> Result<()> {
    if let Some(transform) = &mut header.transform {
        transform.scale = Point(transform.scale).with_axes_swapped().0;
        transform.translate = transform.translate.with_axes_swapped();
    }
    for (_, metadata) in header.members.iter_mut().filter(|(key, json)| key == "metadata" && json.starts_with('{')) {
        let mut members = members_of(metadata.as_bytes())?;
        swap_extent(&mut members);
        *metadata = to_object(&members);
    }
    Ok(())
}

fn swap_extent(members: &mut [Member]) {
    reorder(members, "geographicalExtent", &[1, 0, 2, 4, 3, 5]);
}

/// Reorders a member that is an array of as many numbers, which keep their digits.
fn reorder(members: &mut [Member], key: &str, order: &[usize]) {
    for (_, json) in members.iter_mut().filter(|(name, json)| name == key && !json.contains('"')) {
        let inside = json
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
            .filter(|inside| !inside.contains(['[', '{']));
        let numbers = Vec::from_iter(inside.unwrap_or_default().split(','));
        if numbers.len() == order.len() {
            *json = format!("[{}]", Vec::from_iter(order.iter().map(|place| numbers[*place])).join(","));
        }
    }
}
