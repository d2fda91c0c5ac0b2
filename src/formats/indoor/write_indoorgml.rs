//! Writing IndoorGML 1.0: cells, then boundaries, then states, then transitions.

use std::fmt::Write;

use crate::error::Result;
use crate::formats::xml::escaped;
use crate::formats::{Out, Output};
use crate::model::{Point, Shape};

const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<IndoorFeatures xmlns="http://www.opengis.net/indoorgml/1.0/core" xmlns:navi="http://www.opengis.net/indoorgml/1.0/navigation" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" gml:id="_.model">
<primalSpaceFeatures><PrimalSpaceFeatures gml:id="_.primal">
"#;
const TO_STATES: &str = r#"</PrimalSpaceFeatures></primalSpaceFeatures>
<multiLayeredGraph><MultiLayeredGraph gml:id="_.graph"><spaceLayers gml:id="_.layers"><spaceLayerMember><SpaceLayer gml:id="_.layer">
<nodes gml:id="_.nodes">
"#;
const END: &str = "</edges>\n</SpaceLayer></spaceLayerMember></spaceLayers></MultiLayeredGraph></multiLayeredGraph>\n</IndoorFeatures>\n";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    Cells,
    Boundaries,
    States,
    Transitions,
}

pub(crate) struct IndoorWriter<'a> {
    out: Output<'a>,
    /// How many geometries have an id.
    count: u64,
}

/// An id as XML allows it. One that has to change starts with `_`, and the writer's own with `_.`.
fn name_of(id: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '-';
    if id.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && id.chars().all(|letter| is_plain(letter) || "_.".contains(letter))
    {
        return id.into();
    }
    id.chars().fold("_".into(), |name: String, letter| {
        name + &if is_plain(letter) { letter.into() } else { format!("_{:x}_", u32::from(letter)) }
    })
}

/// As InEditor writes it.
fn description(notes: &[(&str, &str)]) -> String {
    let text: String = notes.iter().map(|(key, value)| format!("{key}=\"{}\":", escaped(value))).collect();
    if text.is_empty() { text } else { format!("<gml:description>{text}</gml:description>") }
}

fn position(corner: [impl std::fmt::Display; 3]) -> String {
    format!("<gml:pos>{} {} {}</gml:pos>", corner[0], corner[1], corner[2])
}

impl<'a> IndoorWriter<'a> {
    pub fn new(mut out: Output<'a>) -> Self {
        out.put(START.as_bytes());
        Self { out, count: 0 }
    }

    /// Each section is begun once, in their order.
    pub fn begin(&mut self, section: Section) {
        match section {
            Section::States => self.out.put(TO_STATES.as_bytes()),
            Section::Transitions => self.out.put(b"</nodes>\n<edges gml:id=\"_.edges\">\n"),
            _ => {}
        }
    }

    fn new_id(&mut self) -> String {
        self.count += 1;
        format!("gml:id=\"_.g{}\"", self.count)
    }

    fn polygon(&mut self, shape: &Shape, face: usize) -> String {
        let mut text = format!("<gml:Polygon {}>", self.new_id());
        for (index, ring) in shape.face_ends.span(face).enumerate() {
            let corners = shape.ring(ring);
            let points =
                corners.clone().chain(corners.take(1)).map(|point| shape.frame.point(shape.points.get(point as usize)));
            let role = if index == 0 { "exterior" } else { "interior" };
            let points = points.map(|Point(coordinates)| position(coordinates));
            _ = write!(
                text,
                "<gml:{role}><gml:LinearRing>{}</gml:LinearRing></gml:{role}>",
                points.collect::<String>()
            );
        }
        text + "</gml:Polygon>"
    }

    /// `doors` are the ids of its boundaries. All faces of a shape of several solids go into one shell.
    pub fn cell(
        &mut self,
        id: &str,
        name: &str,
        notes: &[(&str, &str)],
        shape: &Shape,
        doors: &[String],
    ) -> Result<()> {
        let (xml_id, solid) = (name_of(id), self.new_id());
        let description = description(notes);
        let name = escaped(name);
        let mut shells = String::new();
        let is_one = shape.solids().count() == 1;
        let spans = if is_one {
            Vec::from_iter((0..shape.shell_ends.len()).map(|shell| shape.shell_ends.span(shell)))
        } else {
            Vec::from_iter(std::iter::once(0..shape.face_ends.len()))
        };
        for (index, faces) in spans.into_iter().enumerate() {
            let role = if index == 0 { "exterior" } else { "interior" };
            let faces: String = faces
                .map(|face| format!("<gml:surfaceMember>{}</gml:surfaceMember>\n", self.polygon(shape, face)))
                .collect();
            _ = write!(shells, "<gml:{role}><gml:Shell>\n{faces}</gml:Shell></gml:{role}>");
        }
        let doors: String =
            doors.iter().map(|door| format!("<partialboundedBy xlink:href=\"#{}\"/>", name_of(door))).collect();
        let geometry = format!(
            "<cellSpaceGeometry><Geometry3D><gml:Solid {solid}>{shells}</gml:Solid></Geometry3D></cellSpaceGeometry>"
        );
        self.put(&format!(
            "<cellSpaceMember><CellSpace gml:id=\"{xml_id}\">{description}<gml:name>{name}</gml:name>{geometry}<duality xlink:href=\"#_.state.{xml_id}\"/>{doors}</CellSpace></cellSpaceMember>"
        ))
    }

    /// One without a transition leads outside.
    pub fn boundary(
        &mut self,
        id: &str,
        notes: &[(&str, &str)],
        shape: &Shape,
        transition: Option<&str>,
    ) -> Result<()> {
        let element = if transition.is_some() { "CellSpaceBoundary" } else { "navi:AnchorBoundary" };
        let dual = transition.map(|name| format!("<duality xlink:href=\"#_.{name}\"/>")).unwrap_or_default();
        let xml_id = name_of(id);
        let notes = description(notes);
        let polygon = self.polygon(shape, 0);
        self.put(&format!(
            "<cellSpaceBoundaryMember><{element} gml:id=\"{xml_id}\">{notes}{dual}<cellSpaceBoundaryGeometry><geometry3D>{polygon}</geometry3D></cellSpaceBoundaryGeometry></{element}></cellSpaceBoundaryMember>"
        ))
    }

    pub fn state(&mut self, cell: &str, point: [f64; 3], transitions: &[String]) -> Result<()> {
        let xml_id = name_of(cell);
        let id = self.new_id();
        let point = position(point);
        let links: String = transitions.iter().map(|name| format!("<connects xlink:href=\"#_.{name}\"/>")).collect();
        self.put(&format!(
            "<stateMember><State gml:id=\"_.state.{xml_id}\"><duality xlink:href=\"#{xml_id}\"/>{links}<geometry><gml:Point {id}>{point}</gml:Point></geometry></State></stateMember>"
        ))
    }

    pub fn transition(
        &mut self,
        name: &str,
        cells: [&str; 2],
        boundary: Option<&str>,
        line: &[[f64; 3]],
        length: f64,
    ) -> Result<()> {
        let ends: String =
            cells.iter().map(|cell| format!("<connects xlink:href=\"#_.state.{}\"/>", name_of(cell))).collect();
        let dual =
            boundary.map(|boundary| format!("<duality xlink:href=\"#{}\"/>", name_of(boundary))).unwrap_or_default();
        let id = self.new_id();
        let line = line.iter().map(|point| position(*point)).collect::<String>();
        self.put(&format!(
            "<transitionMember><Transition gml:id=\"_.{name}\"><weight>{length}</weight>{ends}{dual}<geometry><gml:LineString {id}>{line}</gml:LineString></geometry></Transition></transitionMember>"
        ))
    }

    fn put(&mut self, line: &str) -> Result<()> {
        self.out.put(line.as_bytes());
        self.out.put(b"\n");
        self.out.check()
    }

    pub fn finish(mut self) -> Result<()> {
        self.out.put(END.as_bytes());
        self.out.finish()
    }
}
