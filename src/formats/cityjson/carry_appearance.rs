//! Fitting the materials and the textures of a geometry to the faces that have been made of its own.
//!
//! A new face takes the material of the old face that it is made of. With a texture, a corner that the old face had
//! keeps its texture vertex. Any other gets one by its barycentric coordinates in a wide triangle of old corners.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::value::RawValue;

use crate::error::Result;
use crate::exact::{cross, dot, length, minus};
use crate::formats::json::{members_of, to_object};
use crate::model::{Geometry, Point, Shape};

/// The items of a JSON array, or none.
fn items(json: &str) -> Vec<&str> {
    serde_json::from_str::<Vec<&RawValue>>(json).unwrap_or_default().into_iter().map(RawValue::get).collect()
}

fn array(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(","))
}

/// The value of each face, from arrays in the form of a geometry.
fn by_face<'a>(geometry: &Geometry, json: &'a str) -> Vec<&'a str> {
    let shape = &geometry.shape;
    let mut values = vec!["null"; geometry.shape.face_ends.len()];
    let solids = if geometry.kind.has_many_solids() { items(json) } else { vec![json] };
    for (shells, json) in shape.solids().zip(solids) {
        for (shell, json) in shells.zip(if geometry.kind.has_shells() { items(json) } else { vec![json] }) {
            shape.shell_ends.span(shell).zip(items(json)).for_each(|(face, json)| values[face] = json);
        }
    }
    values
}

fn in_form_of(geometry: &Geometry, mut value: impl FnMut(usize) -> String) -> String {
    let mut shell = |shell: usize| array(geometry.shape.shell_ends.span(shell).map(&mut value));
    match geometry.kind {
        kind if kind.has_many_solids() => array(geometry.shape.solids().map(|shells| array(shells.map(&mut shell)))),
        kind if kind.has_shells() => array(geometry.shape.solids().flatten().map(shell)),
        _ => shell(0),
    }
}

/// The materials and textures of the old appearance in their order, and the numbers of those in the new one.
#[derive(Default)]
struct Definitions {
    old: Vec<String>,
    new: HashMap<String, usize>,
}

impl Definitions {
    fn note(&mut self, json: &str) {
        self.old.extend(json.starts_with('{').then(|| json.into()));
        items(json).into_iter().for_each(|item| self.note(item));
    }

    fn rewrite(&mut self, json: &str) -> String {
        let definition = json.parse().ok().and_then(|number: usize| self.old.get(number)).map_or(json, String::as_str);
        match self.new.get(definition) {
            Some(number) => number.to_string(),
            None => {
                self.new.extend(definition.starts_with('{').then_some((definition.into(), self.new.len())));
                definition.into()
            }
        }
    }
}

fn corners(shape: &Shape, ring: usize) -> impl Iterator<Item = Point> {
    shape.ring_points(ring).map(|offsets| shape.frame.point(offsets))
}

struct TexturedCorner<'a> {
    /// From the origin of its face.
    position: [f64; 3],
    /// Its texture vertex, as JSON.
    vertex: &'a str,
}

/// The texture of an old face, and the texture vertex of each of its corners.
struct TexturedFace<'a> {
    texture: &'a str,
    origin: Point,
    corners: Vec<TexturedCorner<'a>>,
}

impl<'a> TexturedFace<'a> {
    fn of(shape: &Shape, rings: Range<usize>, json: &'a str) -> Option<Self> {
        let lists = items(json);
        let origin = corners(shape, rings.clone().next()?).next()?;
        let texture = *items(lists.first()?).first().filter(|texture| **texture != "null")?;
        let pairs = rings.zip(lists).flat_map(|(ring, json)| corners(shape, ring).zip(items(json).into_iter().skip(1)));
        let corners = pairs.map(|(point, vertex)| TexturedCorner { position: point.offset_from(origin), vertex });
        Some(Self { texture, origin, corners: corners.collect() })
    }

    /// That of the corner there, or else as the widest triangle of corners has it.
    fn vertex_at(&self, point: Point) -> Option<String> {
        let point = point.offset_from(self.origin);
        let farthest = |measure: &dyn Fn([f64; 3]) -> f64| {
            self.corners.iter().max_by(|a, b| measure(a.position).total_cmp(&measure(b.position)))
        };
        let a = farthest(&|corner| -length(minus(corner, point)))?;
        let b = farthest(&|corner| length(minus(corner, a.position)))?;
        let c = farthest(&|corner| length(cross(minus(b.position, a.position), minus(corner, a.position))))?;
        let [to_b, to_c, way] = [b.position, c.position, point].map(|corner| minus(corner, a.position));
        let normal = cross(to_b, to_c);
        let shares = [cross(way, to_c), cross(to_b, way)].map(|product| dot(product, normal) / dot(normal, normal));
        let number = |json: &str, axis: usize| json.trim_matches('"').split(',').nth(axis)?.parse::<f64>().ok();
        let along = |axis: usize| {
            let [a, b, c] = [number(a.vertex, axis)?, number(b.vertex, axis)?, number(c.vertex, axis)?];
            Some(((a + shares[0] * (b - a) + shares[1] * (c - a)) * 1e7).round() / 1e7)
                .filter(|coordinate| coordinate.is_finite())
        };
        Some(
            along(0)
                .zip(along(1))
                .filter(|_| a.position != point)
                .map_or(a.vertex.into(), |(u, v)| format!("\"{u},{v}\"")),
        )
    }
}

/// Gives `new` the appearance of `old`. `sources` has for each new face the old one that it is made of, or a number
/// past those.
pub(crate) fn carry_appearance(old: &Geometry, new: &mut Geometry, sources: &[u32]) -> Result<()> {
    let mut members = members_of(&Vec::from_iter(old.appearance.iter()))?;
    let mut definitions = Definitions::default();
    members.retain(|(key, _)| key != "semantics");
    for (key, themes) in
        members.iter_mut().filter(|(key, json)| ["material", "texture"].contains(&&**key) && json.starts_with('{'))
    {
        let mut all = members_of(themes.as_bytes())?;
        for (_, theme) in all.iter_mut().filter(|(_, json)| json.starts_with('{')) {
            let mut details = members_of(theme.as_bytes())?;
            for (name, json) in details.iter_mut().filter(|(name, _)| name == "value" || name == "values") {
                definitions.note(json);
                let values = by_face(old, json);
                let value = |face: usize| values.get(sources[face] as usize).copied();
                *json = match (&**key, &**name) {
                    (_, "value") => definitions.rewrite(json),
                    ("material", _) => in_form_of(new, |face| definitions.rewrite(value(face).unwrap_or("null"))),
                    _ => in_form_of(new, |face| {
                        let rings = || old.shape.face_ends.span(sources[face] as usize);
                        let old_face = value(face).and_then(|json| TexturedFace::of(&old.shape, rings(), json));
                        array(new.shape.face_ends.span(face).map(|ring| {
                            let textured = old_face.as_ref().and_then(|old_face| {
                                let vertices = corners(&new.shape, ring).map(|point| old_face.vertex_at(point));
                                let vertices: Vec<_> = vertices.collect::<Option<_>>()?;
                                Some(array([definitions.rewrite(old_face.texture)].into_iter().chain(vertices)))
                            });
                            textured.unwrap_or("[null]".into())
                        }))
                    }),
                };
            }
            *theme = to_object(&details);
        }
        *themes = to_object(&all);
    }
    if !members.is_empty() {
        new.appearance.extend_from_slice(to_object(&members).as_bytes());
    }
    Ok(())
}
