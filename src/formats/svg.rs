//! A map of a layer, as SVG.

use super::table::{RowWriter, Table};
use super::xml::escaped;
use super::{Out, Output};
use crate::error::Result;
use crate::formats::Companion;
use crate::model::{GeometryKind, Losses, Node, Object, Simple};

const LONGER_SIDE: f64 = 1000.0;
const MARGIN: f64 = 10.0;
const FILLS: [&str; 8] = ["#8ecae6", "#ffd6a5", "#b7e4c7", "#f4acb7", "#cdb4db", "#fdffb6", "#a0c4ff", "#d4d4aa"];

pub(super) struct Writer<'a> {
    out: Output<'a>,
    /// The top left corner of the map, and how many units of the picture one of the map is.
    corner: [f64; 2],
    scale: f64,
    rows: usize,
}

impl<'a> Writer<'a> {
    pub fn new(mut out: Output<'a>, table: &Table) -> Self {
        let [x0, y0, x1, y1] = table.bounds.map_or([0.0; 4], |bounds| bounds.footprint().to_f64());
        let scale = Some(LONGER_SIDE / (x1 - x0).max(y1 - y0)).filter(|scale| scale.is_finite()).unwrap_or(1.0);
        let [width, height] = [x1 - x0, y1 - y0].map(|length| (length * scale + 2.0 * MARGIN).ceil());
        let style = r##"stroke="#33415c" stroke-width="0.6" stroke-linejoin="round" stroke-linecap="round" fill-rule="evenodd" fill-opacity="0.8""##;
        out.put(
            format!("<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" {style}>\n").as_bytes(),
        );
        Self { out, corner: [x0, y1], scale, rows: 0 }
    }

    fn draw(&mut self, node: Node) {
        node.members().for_each(|member| self.draw(member));
        if node.parts().is_empty() {
            return;
        }
        let (kind, out) = (node.kind().part(), &mut self.out);
        out.put(match kind {
            GeometryKind::Polygon => b"<path d=\"",
            GeometryKind::Point => b"<path stroke-width=\"4\" d=\"",
            _ => b"<path fill=\"none\" stroke-width=\"1\" d=\"",
        });
        for ring in node.parts().flat_map(|part| node.rings(part)) {
            for (index, corner) in node.corners(ring).filter(|corner| corner.not_finite[..2] == [None; 2]).enumerate() {
                let [x, y, _] = corner.point.to_f64();
                let [x, y] = [x - self.corner[0], self.corner[1] - y].map(|distance| distance * self.scale + MARGIN);
                out.put(
                    format!(
                        "{}{x:.3} {y:.3}{}",
                        if index == 0 { "M" } else { "L" },
                        if kind == GeometryKind::Point { "h0" } else { "" }
                    )
                    .as_bytes(),
                );
            }
        }
        out.put(b"\"/>");
    }
}

impl RowWriter for Writer<'_> {
    fn row(&mut self, object: &Object, geometry: &Simple, _: &mut Losses) -> Result<()> {
        if let Some(root) = geometry.root() {
            let title = escaped(format!("{} {}", object.id, String::from_utf8_lossy(&object.attributes)).trim_end());
            self.out.put(format!("<g fill=\"{}\"><title>{title}</title>", FILLS[self.rows % FILLS.len()]).as_bytes());
            self.draw(root);
            self.out.put(b"</g>\n");
            self.rows += 1;
        }
        self.out.check()
    }

    fn finish(mut self: Box<Self>, _: &mut Losses) -> Result<Vec<Companion>> {
        self.out.put(b"</svg>\n");
        self.out.finish().map(|()| Vec::new())
    }
}
