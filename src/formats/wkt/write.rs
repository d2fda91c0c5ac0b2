//! Writing well-known text.

use crate::formats::Out;
use crate::model::{Corner, GeometryKind, Node, Simple};

/// WKT has no null, so that is written as an empty collection.
pub(crate) fn write_wkt(geometry: &Simple, out: &mut impl Out) {
    match geometry.root() {
        Some(root) => write_node(root, geometry.has_z(), out),
        None => out.put(b"GEOMETRYCOLLECTION EMPTY"),
    }
}

fn write_node<O: Out>(node: Node, has_z: bool, out: &mut O) {
    let kind = node.kind();
    out.put(kind.name().to_uppercase().as_bytes());
    out.put(if has_z { b" Z " } else { b" " });
    let corner = |out: &mut O, corner: Corner| {
        for axis in 0..2 + usize::from(has_z) {
            out.put(if axis == 0 { b"" } else { b" " });
            match corner.not_finite[axis] {
                Some(value) => out.put(value.to_string().as_bytes()),
                None => out.put_decimal(corner.point.0[axis]),
            }
        }
    };
    let part = |out: &mut O, part: usize| match kind.part() {
        GeometryKind::Polygon => list(node.rings(part), out, |out, ring| list(node.corners(ring), out, corner)),
        _ => list(node.corners_of_part(part), out, corner),
    };
    match node.parts().next() {
        _ if kind == GeometryKind::GeometryCollection => {
            list(node.members(), out, |out, member| write_node(member, has_z, out))
        }
        Some(only) if !kind.is_multi() => part(out, only),
        _ => list(node.parts(), out, part),
    }
}

fn list<T, O: Out>(items: impl Iterator<Item = T>, out: &mut O, mut write: impl FnMut(&mut O, T)) {
    let mut is_empty = true;
    for item in items {
        out.put(if std::mem::take(&mut is_empty) { b"(" } else { b", " });
        write(out, item);
    }
    out.put(if is_empty { b"EMPTY" } else { b")" });
}
