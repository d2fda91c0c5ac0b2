//! The geometries of GML, taken apart into their points, lines, polygons and solids, and put together again.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::Template;
use super::member::Member;
use crate::crs::Crs;
use crate::error::Result;
use crate::exact::Decimal;
use crate::formats::vertices::parse_coordinate;
use crate::formats::xml_tree::Node;
use crate::formats::{Out, Workspace};
use crate::model::{Geometry, GeometryKind, Metric, NO_LABEL, Point, Role, ShellRole, Sink, Transform};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Solid,
    Polygon,
    Line,
    Point,
}

/// A degree is 100,000 metres or so, and no real matrix shrinks metres by this much.
const LEAST_SCALE: f64 = 1e-3;
const KINDS: [Kind; 4] = [Kind::Solid, Kind::Polygon, Kind::Line, Kind::Point];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Item {
    pub node: Node,
    kind: u8,
    is_reversed: u8,
    /// How many numbers a point has by the elements around it, or 0.
    dimension: u16,
}

/// What is made of some items.
#[derive(Clone, Copy, Default)]
pub(super) struct Form {
    pub role: Role,
    pub lod: Option<u8>,
    pub stamp: u32,
    pub is_composite: bool,
    pub is_one_solid: bool,
    /// Its coordinates are in no reference system.
    pub is_template: bool,
}

/// Of a list of numbers that does not state it: 3, unless only pairs fit its count of points or close it.
fn likely_dimension(numbers: &[Decimal], points: Option<usize>) -> usize {
    let is_closed = |dimension: usize| numbers.len() > 3 * dimension && numbers.ends_with(&numbers[..dimension]);
    let has_no_triples = !numbers.len().is_multiple_of(3) || is_closed(2) && !is_closed(3);
    if points
        .map_or(numbers.len().is_multiple_of(2) && has_no_triples, |count| count.saturating_mul(2) == numbers.len())
    {
        2
    } else {
        3
    }
}

/// A semantic surface that a face of the current geometry has.
struct UsedSurface {
    /// Its number in the family.
    label: u32,
    /// Its openings, by their numbers in the geometry.
    children: Vec<usize>,
}

impl Member<'_> {
    pub fn form_of(&self, geometry: Node, lod: Option<u8>, stamp: u32) -> Form {
        let name = self.tree.name(geometry);
        let is_composite = matches!(name, "CompositeSurface" | "CompositeSolid" | "TriangulatedSurface" | "Tin");
        Form { lod, stamp, is_composite, is_one_solid: name != "MultiSolid" && !is_composite, ..Form::default() }
    }

    /// Makes the items those of a geometry.
    pub fn collect(&mut self, geometry: Node) -> Result<()> {
        self.items.clear();
        self.gather(geometry, false, 0, 0)
    }

    /// Adds the items in and behind an element.
    pub fn gather(&mut self, node: Node, mut is_reversed: bool, mut dimension: u16, depth: usize) -> Result<()> {
        self.visit(node, depth)?;
        let mut next = self.tree.next(node, None);
        let mut is_reference = false;
        while let Some(attribute) = next.filter(|attribute| self.tree.name(*attribute).starts_with('@')) {
            match self.tree.name(attribute) {
                "@href" => is_reference = true,
                "@orientation" => is_reversed ^= self.tree.with_text(attribute, |sign| sign == b"-"),
                "@srsDimension" => dimension = self.dimension_in(attribute).unwrap_or(dimension),
                "@srsName" => self.check_crs(node, attribute)?,
                _ => {}
            }
            next = self.tree.next(node, next);
        }
        let kind = match self.tree.name(node) {
            "Solid" => Kind::Solid,
            "Polygon" | "PolygonPatch" | "Triangle" | "Rectangle" => Kind::Polygon,
            "LineString" | "LineStringSegment" => Kind::Line,
            "Point" => Kind::Point,
            "boundedBy" | "controlPoint" | "stopLines" | "breakLines" => return Ok(()),
            "posList" | "pos" | "coordinates" | "ImplicitGeometry" => {
                self.losses.count("arcs, splines and other geometry that is not kept");
                return Ok(());
            }
            _ if is_reference && next.is_none() => {
                return self
                    .content(node)?
                    .map_or(Ok(()), |target| self.gather(target, is_reversed, dimension, depth + 1));
            }
            _ => {
                while let Some(child) = next {
                    self.gather(child, is_reversed, dimension, depth + 1)?;
                    next = self.tree.next(node, next);
                }
                return Ok(());
            }
        };
        self.items.push(Item { node, kind: kind as u8, is_reversed: is_reversed.into(), dimension });
        Ok(())
    }

    fn dimension_in(&self, attribute: Node) -> Option<u16> {
        self.tree.with_text(attribute, |text| {
            if let [digit @ (b'2' | b'3')] = text { Some((digit - b'0').into()) } else { None }
        })
    }

    fn check_crs(&mut self, node: Node, attribute: Node) -> Result<()> {
        let Some(first) = self
            .reader
            .header
            .crs
            .as_deref()
            .filter(|_| self.tree.with_text(attribute, |name| name != self.agreed_crs))
        else {
            return Ok(());
        };
        let name = self.tree.text(attribute);
        let (stated, first) = (Crs(&name), Crs(first));
        if stated.is_known() && first.is_known() && stated.differs_from(first) && !name.starts_with("urn:adv:") {
            return Err(self.error(
                node,
                format!("the geometry is in {}, and the file's first one in {}", stated.label(), first.label()),
            ));
        }
        self.agreed_crs = name.into();
        Ok(())
    }

    /// Drops the items that an object has used, and those that are there twice.
    pub fn drop_used(&mut self, stamp: u32) {
        let mut kept = 0;
        for index in 0..self.items.len() {
            let item = self.items.get(index);
            if std::mem::replace(&mut self.tree.marks(item.node).stamp, stamp) != stamp {
                self.items.set(kept, item);
                kept += 1;
            }
        }
        self.items.truncate(kept);
    }

    fn has(&self, kind: Kind) -> bool {
        self.items.iter().any(|item| item.kind == kind as u8)
    }

    /// A geometry for each kind of the items.
    pub fn write_all(&mut self, form: Form, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        KINDS.into_iter().try_for_each(|kind| if self.has(kind) { self.write(kind, form, work, sink) } else { Ok(()) })
    }

    /// A template is one geometry, so it is of the highest kind.
    pub fn template(&mut self, node: Node, lod: u8, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        self.collect(node)?;
        let kinds = Vec::from_iter(KINDS.into_iter().filter(|kind| self.has(*kind)));
        self.losses
            .count_many("templates with several kinds of geometry, of which one is kept", (kinds.len() > 1).into());
        let form = Form { is_template: true, ..self.form_of(node, Some(lod), 0) };
        self.write(kinds.first().copied().unwrap_or(Kind::Polygon), form, work, sink)
    }

    pub fn instance(&mut self, implicit: Node, lod: u8, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let templates = &self.reader.templates;
        let offset = self.template_of(implicit)?;
        self.items.clear();
        self.tree.child(implicit, "referencePoint").map_or(Ok(()), |point| self.gather(point, false, 0, 0))?;
        let wanted = offset
            .map(|offset| Template { offset, lod: lod.into() })
            .filter(|key| templates.has_key(*key, |known| known));
        let Some(wanted) = wanted.filter(|_| self.items.len() == 1 && self.has(Kind::Point)) else {
            self.losses
                .count("implicit geometries without a template in the file or without a point, which are left out");
            return Ok(());
        };
        let mut matrix = Vec::from_iter((0..16).map(|index| Decimal::from(i64::from(index % 5 == 0))));
        if let Some(element) = self.tree.child(implicit, "transformationMatrix") {
            matrix.clear();
            self.numbers(element, &mut matrix)?;
            if matrix.len() != 16 {
                return Err(self.error(element, format!("a matrix has 16 numbers, not {}", matrix.len())));
            }
        }
        let geometry = self.build(Kind::Point, Form::default(), work)?;
        let crs = self.reader.geographic_crs.as_deref().map(Crs);
        // A matrix that does not shrink its template to degrees leaves it in metres to the east and the north.
        if crs.is_some() && [0, 1, 4, 5].iter().any(|index| matrix[*index].to_f64().abs() > LEAST_SCALE) {
            let metric = Metric::of(crs, geometry.shape.frame.bounds(geometry.shape.points.iter()));
            for column in 0..4 {
                let Point([x, y, _]) = metric.back(Point([matrix[column], matrix[4 + column], 0.into()]));
                (matrix[column], matrix[4 + column]) = (x, y);
            }
        } else if self.reader.is_swapped {
            matrix[..8].rotate_left(4);
        }
        geometry.kind = GeometryKind::GeometryInstance;
        geometry.template = Some(templates.partition_point(|known| known < wanted) as u32);
        geometry.appearance.put_key(true, "transformationMatrix");
        geometry.appearance.put_array(matrix, Out::put_decimal);
        geometry.appearance.put(b"}");
        sink.geometry(geometry)
    }

    /// Marks an object that has lost geometry to references that lead nowhere.
    pub fn write_lost(&mut self, id: &str, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        let references = self.count_broken(&format!("{id:?}"));
        if references.is_empty() {
            return Ok(());
        }
        self.items.clear();
        let mark = self.build(Kind::Point, Form { role: Role::LOST, ..Form::default() }, work)?;
        mark.appearance.put_key(true, "references");
        mark.appearance.put_array(references, |out, reference| out.put_string(&reference));
        mark.appearance.put(b"}");
        sink.geometry(mark)
    }

    pub fn write(&mut self, kind: Kind, form: Form, work: &mut Workspace, sink: &mut dyn Sink) -> Result<()> {
        sink.geometry(self.build(kind, form, work)?)
    }

    fn build<'w>(&mut self, kind: Kind, form: Form, work: &'w mut Workspace) -> Result<&'w mut Geometry> {
        let count = self.items.len();
        let first = (!self.items.is_empty()).then(|| self.items.get(0).node);
        let is_one = form.is_one_solid && self.items.iter().filter(|item| item.kind == kind as u8).count() == 1;
        work.vertices.clear();
        work.builder.geometry.reset(match (kind, form.is_composite) {
            (Kind::Solid, _) if is_one => GeometryKind::Solid,
            (Kind::Solid, true) => GeometryKind::CompositeSolid,
            (Kind::Solid, false) => GeometryKind::MultiSolid,
            (Kind::Polygon, true) => GeometryKind::CompositeSurface,
            (Kind::Polygon, false) => GeometryKind::MultiSurface,
            (Kind::Line, _) => GeometryKind::MultiLineString,
            (Kind::Point, _) => GeometryKind::MultiPoint,
        });
        let mut numbers = Vec::new();
        for index in 0..count {
            match self.items.get(index) {
                item if item.kind != kind as u8 => {}
                item if kind == Kind::Solid => self.add_solid(item, form, &mut numbers, work)?,
                item => self.add_face(item, form, &mut numbers, work)?,
            }
        }
        let geometry = &mut work.builder.geometry;
        if kind != Kind::Solid {
            geometry.shape.end_shell(ShellRole::Outer);
        }
        geometry.role = form.role;
        geometry.lod = form.lod.map(|lod| lod.to_string());
        self.add_semantics(geometry);
        let built = work.builder.gather(&work.vertices, &Transform::IDENTITY);
        built.map_err(|cause| self.error_at(first.map_or(0, |node| self.tree.offset(node)), cause))
    }

    fn add_solid(&mut self, solid: Item, form: Form, numbers: &mut Vec<Decimal>, work: &mut Workspace) -> Result<()> {
        let is_named = |child: &Node, name: &str| self.tree.name(*child) == name;
        let [outer, inner] = ["exterior", "interior"]
            .map(|name| Vec::from_iter(self.tree.children(solid.node).filter(|child| is_named(child, name))));
        if outer.is_empty() {
            work.builder.geometry.shape.end_shell(if inner.is_empty() { ShellRole::Absent } else { ShellRole::Outer });
        }
        for (index, shell) in outer.iter().chain(&inner).enumerate() {
            let start = self.items.len();
            self.gather(*shell, solid.is_reversed == 1, solid.dimension, 0)?;
            for item in start..self.items.len() {
                Some(self.items.get(item))
                    .filter(|face| face.kind == Kind::Polygon as u8)
                    .map_or(Ok(()), |face| self.add_face(face, form, numbers, work))?;
            }
            self.items.truncate(start);
            work.builder.geometry.shape.end_shell(if index == 0 && !outer.is_empty() {
                ShellRole::Outer
            } else {
                ShellRole::Inner
            });
        }
        Ok(())
    }

    /// A polygon, a line or a point. Its label is for now the number of its surface in the family.
    fn add_face(&mut self, item: Item, form: Form, numbers: &mut Vec<Decimal>, work: &mut Workspace) -> Result<()> {
        if item.kind != Kind::Polygon as u8 {
            self.add_ring(item.node, item, form, numbers, work)?;
        }
        for names in [["exterior", "outerBoundaryIs"], ["interior", "innerBoundaryIs"]]
            .into_iter()
            .filter(|_| item.kind == Kind::Polygon as u8)
        {
            let mut next = self.tree.next(item.node, None);
            while let Some(property) = next {
                next = self.tree.next(item.node, next);
                if let Some(ring) =
                    names.contains(&self.tree.name(property)).then(|| self.content(property)).transpose()?.flatten()
                {
                    self.add_ring(ring, item, form, numbers, work)?;
                }
            }
        }
        let shape = &mut work.builder.geometry.shape;
        let marks = self.tree.marks(item.node);
        marks.stamp = form.stamp;
        shape.labels.push(marks.label.wrapping_sub(1));
        shape.end_face();
        Ok(())
    }

    fn add_ring(
        &mut self,
        node: Node,
        item: Item,
        form: Form,
        numbers: &mut Vec<Decimal>,
        work: &mut Workspace,
    ) -> Result<()> {
        numbers.clear();
        self.points(node, item.dimension, numbers, 0)?;
        let points = numbers.as_chunks_mut::<3>().0;
        let shape = &mut work.builder.geometry.shape;
        if item.is_reversed == 1 {
            points.reverse();
        }
        let is_ring = item.kind == Kind::Polygon as u8;
        let is_closed = is_ring && points.len() > 1 && points.first() == points.last();
        shape
            .unclosed_rings
            .extend((is_ring && !is_closed && !points.is_empty()).then_some(shape.ring_ends.len() as u32));
        for &[x, y, z] in &points[..points.len() - usize::from(is_closed)] {
            shape.corners.push(work.vertices.len() as u32);
            work.vertices.push(if self.reader.is_swapped && !form.is_template { [y, x, z] } else { [x, y, z] });
        }
        shape.end_ring();
        Ok(())
    }

    /// Adds three numbers for each point in and behind an element.
    fn points(&mut self, node: Node, dimension: u16, out: &mut Vec<Decimal>, depth: usize) -> Result<()> {
        self.visit(node, depth)?;
        let stated = self.tree.attribute(node, "@srsDimension").and_then(|attribute| self.dimension_in(attribute));
        let dimension = stated.unwrap_or(dimension);
        let start = out.len();
        let dimension = match self.tree.name(node) {
            "posList" => {
                self.numbers(node, out)?;
                let count = self.tree.attribute(node, "@count").and_then(|count| self.tree.text(count).parse().ok());
                if dimension == 0 { likely_dimension(&out[start..], count) } else { dimension.into() }
            }
            "pos" => self.numbers(node, out).map(|()| (out.len() - start).clamp(2, 3))?,
            "coord" => Vec::from_iter(self.tree.children(node))
                .into_iter()
                .try_for_each(|axis| self.numbers(axis, out))
                .map(|()| (out.len() - start).clamp(2, 3))?,
            "coordinates" => {
                let first_tuple = self.tree.with_text(node, |text| {
                    text.split(u8::is_ascii_whitespace)
                        .next()
                        .map_or(0, |tuple| tuple.split(|byte| *byte == b',').count())
                });
                self.numbers(node, out).map(|()| {
                    if first_tuple == 2 && !self.tree.with_text(node, |text| text.windows(2).any(|pair| pair == b", "))
                    {
                        2
                    } else {
                        3
                    }
                })?
            }
            name => {
                // The curves of a ring each start where the one before ends.
                let is_curve = name == "LineString" || name == "LineStringSegment";
                let mut next = self.tree.children(node).next();
                self.losses.count_many(
                    "arcs, which become straight lines through their points",
                    (name.starts_with("Arc") || name == "Circle").into(),
                );
                if let Some(target) = next.is_none().then(|| self.content(node)).transpose()?.flatten() {
                    self.points(target, dimension, out, depth + 1)?;
                }
                while let Some(child) = next {
                    self.points(child, dimension, out, depth + 1)?;
                    next = self.tree.next(node, next);
                }
                if is_curve && start >= 3 && out.get(start..start + 3) == Some(&out[start - 3..start]) {
                    out.drain(start..start + 3);
                }
                return Ok(());
            }
        };
        if !(out.len() - start).is_multiple_of(dimension) {
            return Err(self.error(node, format!("{} numbers are no points of {dimension} each", out.len() - start)));
        } else if dimension == 2 {
            let flat = out.split_off(start);
            out.extend(flat.as_chunks().0.iter().flat_map(|&[x, y]| [x, y, Decimal::default()]));
        }
        Ok(())
    }

    fn numbers(&mut self, node: Node, out: &mut Vec<Decimal>) -> Result<()> {
        let has_commas = self.tree.name(node) == "coordinates";
        let losses = &mut self.losses;
        let read = self.tree.with_text(node, |text| {
            let words = text.split(|byte| *byte <= b' ' || has_commas && *byte == b',').filter(|word| !word.is_empty());
            for word in words {
                out.push(Decimal::parse_short(word, false).map_or_else(|| parse_coordinate(word, losses), Ok)?);
            }
            Ok::<_, String>(())
        });
        read.map_err(|cause| self.error(node, cause))
    }

    /// Lists the surfaces that the faces have, and numbers them anew.
    fn add_semantics(&self, geometry: &mut Geometry) {
        let labels = &mut geometry.shape.labels;
        let mut used = Vec::new();
        let mut numbers = HashMap::default();
        for face in (0..labels.len()).filter(|_| !self.surfaces.is_empty()) {
            let label = labels.get_mut(face);
            if *label != NO_LABEL {
                *label = *numbers.entry(*label).or_insert_with(|| {
                    used.push(UsedSurface { label: *label, children: Vec::new() });
                    used.len() as u32 - 1
                });
            }
        }
        let parent = |label: u32| numbers.get(&self.surfaces[label as usize].parent?).copied();
        for number in 0..used.len() {
            parent(used[number].label).into_iter().for_each(|wall| used[wall as usize].children.push(number));
        }
        for UsedSurface { label, children } in &used {
            let out = &mut geometry.surfaces.bytes;
            out.put(&self.surfaces[*label as usize].json);
            parent(*label).into_iter().for_each(|wall| out.put(format!(",\"parent\":{wall}").as_bytes()));
            if !children.is_empty() {
                out.put_key(false, "children");
                out.put_array(children, |out, child| out.put_integer(*child));
            }
            out.put(b"}");
            geometry.surfaces.end_text();
        }
        geometry.has_plain_semantics = !used.is_empty();
        if used.is_empty() {
            labels.clear();
        }
    }
}
