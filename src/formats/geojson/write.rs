//! Writing GeoJSON and GeoJSON lines.

use crate::crs::{Code, Crs};
use crate::error::Result;
use crate::formats::Companion;
use crate::formats::json::members_of;
use crate::formats::table::{RowWriter, Table};
use crate::formats::{Out, Output};
use crate::model::{Corner, GeometryKind, Losses, Node, Object, Simple};

pub(in crate::formats) struct Writer<'a> {
    out: Output<'a>,
    is_sequence: bool,
    /// The member that names another reference system than GeoJSON's own, as before RFC 7946.
    crs: String,
    is_first: bool,
}

impl<'a> Writer<'a> {
    pub fn new(mut out: Output<'a>, table: &Table, is_sequence: bool) -> Self {
        let name = table.crs.as_deref().map(Crs).and_then(|crs| match crs.code() {
            Some(Code::WGS84) if !crs.is_pair() => None,
            // A pair whose heights have another unit cannot go by the code of its map.
            Some(code) if !crs.is_pair() || crs.goes_with(Crs(&code.urn())) => Some(code.urn()),
            _ => crs.wkt().or(Some(crs.0.into())),
        });
        let crs = name
            .map(|name| {
                format!(r#","crs":{{"type":"name","properties":{{"name":{}}}}}"#, serde_json::Value::from(name))
            })
            .unwrap_or_default();
        if !is_sequence {
            out.put(format!(r#"{{"type":"FeatureCollection"{crs},"features":["#).as_bytes());
        }
        Self { out, is_sequence, crs, is_first: true }
    }
}

impl RowWriter for Writer<'_> {
    fn row(&mut self, object: &Object, geometry: &Simple, losses: &mut Losses) -> Result<()> {
        let not_finite = geometry.geometries().iter().map(|member| member.not_finite.len() as u64).sum();
        losses.count_many("coordinates that are not finite, which are written as null", not_finite);
        let out = &mut self.out;
        let is_first = std::mem::take(&mut self.is_first);
        if !self.is_sequence {
            out.put(if is_first { b"\n" } else { b",\n" });
        }
        out.put(br#"{"type":"Feature""#);
        out.put(if self.is_sequence && is_first { self.crs.as_bytes() } else { b"" });
        let members = members_of(&object.members)?
            .into_iter()
            .filter(|(key, _)| !["id", "properties", "geometry"].contains(&key.as_str()));
        for (key, json) in object.id_as_json().map(|id| ("id".to_string(), id)).into_iter().chain(members) {
            out.put_key(false, &key);
            out.put(json.as_bytes());
        }
        out.put_key(false, "properties");
        out.put(if object.attributes.starts_with(b"{") { &object.attributes } else { b"{}" });
        out.put_key(false, "geometry");
        match geometry.root() {
            Some(root) => write_node(root, geometry.has_z(), out),
            None => out.put(b"null"),
        }
        out.put(if self.is_sequence { b"}\n" } else { b"}" });
        out.check()
    }

    fn finish(mut self: Box<Self>, _: &mut Losses) -> Result<Vec<Companion>> {
        self.out.put(if self.is_sequence { b"" } else { b"\n]}\n" });
        self.out.finish().map(|()| Vec::new())
    }
}

fn write_node(node: Node, has_z: bool, out: &mut Output) {
    let kind = node.kind().standard();
    out.put_key(true, "type");
    out.put_string(kind.name());
    let corner = |out: &mut Output, corner: Corner| {
        out.put_array(0..2 + usize::from(has_z), |out, axis| match corner.not_finite[axis] {
            Some(_) => out.put(b"null"),
            None => out.put_decimal(corner.point.0[axis]),
        });
    };
    let part = |out: &mut Output, part: usize| match (kind.part(), node.corners_of_part(part).next()) {
        (GeometryKind::Polygon, _) => {
            out.put_array(node.rings(part), |out, ring| out.put_array(node.corners(ring), corner))
        }
        (GeometryKind::Point, Some(point)) => corner(out, point),
        _ => out.put_array(node.corners_of_part(part), corner),
    };
    out.put_key(false, if kind == GeometryKind::GeometryCollection { "geometries" } else { "coordinates" });
    match node.parts().next() {
        _ if kind == GeometryKind::GeometryCollection => {
            out.put_array(node.members(), |out, member| write_node(member, has_z, out))
        }
        Some(only) if !kind.is_multi() => part(out, only),
        _ => out.put_array(node.parts(), part),
    }
    out.put(b"}");
}
