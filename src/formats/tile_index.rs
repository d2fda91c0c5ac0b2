//! The lists of the tiles in a folder: our own index, and the tileset of 3D Tiles 1.1.

use bytemuck::{Pod, Zeroable};
use serde_json::{Value, json};

use super::{Out, Output};
use crate::error::Result;
use crate::exact::{length, minus};
use crate::spill::Column;

/// A tile is shown once an error of this share of its width would be seen.
const ERROR_PER_WIDTH: f64 = 0.1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tile {
    /// Its column and its row.
    pub cell: [i64; 2],
    pub features: u64,
    /// The box around what it holds; NaN if that has no points.
    pub extent: [[f64; 3]; 2],
}

impl Tile {
    /// That of the features without geometry.
    pub const NOWHERE: [i64; 2] = [i64::MAX; 2];

    pub fn file(cell @ [column, row]: [i64; 2], extension: &str) -> String {
        if cell == Self::NOWHERE { format!("nowhere.{extension}") } else { format!("{column}_{row}.{extension}") }
    }
}

/// Writes `head`, which is an object, with the member `tiles`.
pub(crate) fn write_index(head: &Value, tiles: &Column<Tile>, extension: &str, mut out: Output) -> Result<()> {
    out.put(head.to_string().strip_suffix('}').unwrap_or_default().as_bytes());
    out.put_key(false, "tiles");
    out.put_array(tiles.iter(), |out, Tile { cell, features, extent }| {
        let [column, row] = cell.map(|index| (cell != Tile::NOWHERE).then_some(index));
        let bbox = Some(extent.concat()).filter(|bbox| !bbox[0].is_nan());
        let entry = json!({"file": Tile::file(cell, extension), "column": column, "row": row, "features": features, "bbox": bbox});
        out.put(format!("\n{entry}").as_bytes());
    });
    out.put(b"}\n");
    out.finish()
}

/// A tree over tiles that are in the order of a curve. `place` takes their metres to the earth's centre.
pub(crate) fn write_tileset(tiles: &Column<Tile>, place: Option<[[f64; 3]; 4]>, mut out: Output) -> Result<()> {
    let transform = place.map(|axes| {
        Value::from_iter((0..16).map(|index| axes[index / 4].get(index % 4).copied().unwrap_or(f64::from(index == 15))))
    });
    out.put(br#"{"asset":{"version":"1.1","generator":"topostore"},"root":{"refine":"ADD","#);
    transform.into_iter().for_each(|matrix| out.put(format!(r#""transform":{matrix},"#).as_bytes()));
    let error = write_node(tiles, 0..tiles.len(), &mut out);
    out.put(format!(r#"}},"geometricError":{}}}"#, 2.0 * error).as_bytes());
    out.put(b"\n");
    out.finish()
}

/// Writes the members of a node, and returns the error of leaving it out.
fn write_node(tiles: &Column<Tile>, run: std::ops::Range<usize>, out: &mut Output) -> f64 {
    let union = |[a, b]: [[f64; 3]; 2], [c, d]: [[f64; 3]; 2]| {
        [std::array::from_fn(|axis| a[axis].min(c[axis])), std::array::from_fn(|axis| b[axis].max(d[axis]))]
    };
    let [low, high] = tiles.range(run.clone()).map(|tile| tile.extent).reduce(union).unwrap_or_default();
    let [x, y, z] = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
    let [a, b, c] = minus(high, low).map(|side| side / 2.0 + 0.01);
    let error = length(minus(high, low)).max(1.0) * ERROR_PER_WIDTH;
    out.put(format!(r#""boundingVolume":{},"#, json!({"box": [x, y, z, a, 0, 0, 0, b, 0, 0, 0, c]})).as_bytes());
    match run.len() {
        0 => out.put(br#""geometricError":0"#),
        1 => out.put(
            format!(r#""geometricError":0,"content":{{"uri":"{}"}}"#, Tile::file(tiles.get(run.start).cell, "glb"))
                .as_bytes(),
        ),
        count => {
            out.put(format!(r#""geometricError":{error},"children":"#).as_bytes());
            out.put_array(run.clone().step_by(count.div_ceil(4)), |out, start| {
                out.put(b"\n{");
                write_node(tiles, start..run.end.min(start + count.div_ceil(4)), out);
                out.put(b"}");
            });
        }
    }
    error
}
