//! Writing binary glTF, with the feature ids of 3D Tiles (EXT_mesh_features, EXT_structural_metadata).

use serde_json::{Value, json};

use super::{Out, Output};
use crate::error::{Error, Result};
use crate::exact::{cross, length, minus, plus, unit};
use crate::model::{Look, Mark, MarkKind};
use crate::spill::{Column, MemoryBudget};

/// A mesh ends at this many vertices, and before single precision would blur a millimetre.
const MOST_VERTICES: usize = 60_000;
const FARTHEST: f64 = 4000.0;
/// A feature's number is a float.
const MOST_FEATURES: u32 = 1 << 24;
const PROPERTIES: [&str; 3] = ["id", "type", "attributes"];

/// Numbers of glTF: the modes of primitives, and the types of components.
const POINTS: u8 = 0;
const LINES: u8 = 1;
const TRIANGLES: u8 = 4;
const BYTE: u16 = 5121;
const INTEGER: u16 = 5125;
const FLOAT: u16 = 5126;

/// The current mesh. Its points, lines and triangles share its vertices.
#[derive(Default)]
struct Mesh {
    origin: Option<[f64; 3]>,
    positions: Vec<[f32; 3]>,
    normals: Vec<[f32; 3]>,
    colours: Vec<[u8; 4]>,
    features: Vec<f32>,
    /// Indices of its vertices.
    points: Vec<u32>,
    lines: Vec<u32>,
    triangles: Vec<u32>,
}

/// The values of one property, for all features.
struct PropertyColumn {
    texts: Column<u8>,
    /// Where each text ends, after a first 0.
    ends: Column<u32>,
}

/// Takes features and their marks, in metres with z up.
pub(crate) struct GlbWriter {
    /// Whether the edges of faces are lines too, and colours stay in sRGB, for our own viewer.
    is_for_viewer: bool,
    mesh: Mesh,
    binary: Column<u8>,
    /// In the order of [`PROPERTIES`].
    table: [PropertyColumn; 3],
    features: u32,
    views: Vec<Value>,
    accessors: Vec<Value>,
    meshes: Vec<Value>,
    nodes: Vec<Value>,
    /// The box around all marks.
    pub extent: Option<[[f64; 3]; 2]>,
}

fn y_up([x, y, z]: [f64; 3]) -> [f64; 3] {
    [x, z, -y]
}

fn widened<T: Copy + PartialOrd>(extent: Option<[[T; 3]; 2]>, point: [T; 3]) -> Option<[[T; 3]; 2]> {
    let [low, high] = extent.unwrap_or([point; 2]);
    let pick = |corner: [T; 3], is_high: bool| {
        std::array::from_fn(|axis| if (point[axis] > corner[axis]) == is_high { point[axis] } else { corner[axis] })
    };
    Some([pick(low, false), pick(high, true)])
}

impl GlbWriter {
    pub fn new(memory: MemoryBudget, is_for_viewer: bool) -> Self {
        let (mesh, views, accessors, meshes, nodes) = Default::default();
        let table = PROPERTIES.map(|_| PropertyColumn { texts: Column::new(memory), ends: Column::new(memory) });
        Self {
            is_for_viewer,
            mesh,
            binary: Column::new(memory.times(4)),
            table,
            features: 0,
            views,
            accessors,
            meshes,
            nodes,
            extent: None,
        }
    }

    /// The marks that follow are of a feature with this id, type and JSON.
    pub fn begin_feature(&mut self, properties: [&str; 3]) {
        for (PropertyColumn { texts, ends }, text) in self.table.iter_mut().zip(properties) {
            ends.extend(ends.is_empty().then_some(0));
            texts.put(text.as_bytes());
            ends.push(texts.len() as u32);
        }
        self.features += 1;
    }

    pub fn add(&mut self, mark: &Mark) {
        let Some(&first) = mark.points.first() else { return };
        if self.mesh.positions.len() > MOST_VERTICES
            || self.mesh.origin.is_some_and(|origin| length(minus(origin, first)) > FARTHEST)
        {
            self.end_mesh();
        }
        let mesh = &mut self.mesh;
        let origin = *mesh.origin.get_or_insert(first.map(f64::round));
        let base = mesh.positions.len() as u32;
        let across = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| mark.points[corner as usize]);
            cross(minus(b, a), minus(c, a))
        };
        let normal = mark.triangles.iter().map(across).fold([0.0; 3], plus);
        let normal = y_up(if length(normal) > 1e-100 { unit(normal) } else { [0.0, 0.0, 1.0] })
            .map(|component| component as f32);
        let linear = |channel: u8| {
            if self.is_for_viewer { channel } else { ((f32::from(channel) / 255.0).powf(2.2) * 255.0).round() as u8 }
        };
        let [red, green, blue] = mark.look.colour().map(linear);
        for &point in &*mark.points {
            mesh.positions.push(y_up(minus(point, origin)).map(|coordinate| coordinate as f32));
            mesh.normals.push(normal);
            mesh.colours.push([red, green, blue, 255]);
            mesh.features.push(self.features.saturating_sub(1) as f32);
            self.extent = widened(self.extent, point);
        }
        mesh.triangles.extend(mark.triangles.as_flattened().iter().map(|corner| base + corner));
        for ring in mark.rings().map(|ring| base + ring.start..base + ring.end).filter(|ring| !ring.is_empty()) {
            match mark.kind {
                MarkKind::Point => mesh.points.extend(ring),
                MarkKind::Line => mesh.lines.extend((ring.start + 1..ring.end).flat_map(|end| [end - 1, end])),
                // The edges of a mesh of triangles would only hide it.
                MarkKind::Face
                    if mark.triangles.is_empty()
                        || self.is_for_viewer && (mark.points.len() > 3 || mark.look == Look::Plain) =>
                {
                    mesh.lines.extend(
                        ring.clone()
                            .flat_map(|start| [start, if start + 1 == ring.end { ring.start } else { start + 1 }]),
                    )
                }
                MarkKind::Face => {}
            }
        }
    }

    /// Ends a view of what has been put into the binary part since `start`.
    fn end_view(&mut self, start: usize, target: Option<u16>) -> usize {
        self.binary.extend((self.binary.len() == start).then_some(0));
        let mut view = json!({"buffer": 0, "byteOffset": start, "byteLength": self.binary.len() - start});
        target.into_iter().for_each(|target| view["target"] = target.into());
        self.binary.extend(std::iter::repeat_n(0, self.binary.len().next_multiple_of(8) - self.binary.len()));
        self.views.push(view);
        self.views.len() - 1
    }

    fn accessor<T: bytemuck::Pod>(&mut self, items: &[T], component: u16, kind: &str) -> usize {
        let start = self.binary.len();
        self.binary.put(bytemuck::cast_slice(items));
        let view = self.end_view(start, Some(if component == INTEGER { 34963 } else { 34962 }));
        let is_normalized = component == BYTE;
        self.accessors.push(json!({"bufferView": view, "componentType": component, "count": items.len(), "type": kind, "normalized": is_normalized}));
        self.accessors.len() - 1
    }

    fn end_mesh(&mut self) {
        let Mesh { origin, positions, normals, colours, features, points, lines, triangles } =
            std::mem::take(&mut self.mesh);
        debug_assert_eq!([normals.len(), colours.len(), features.len()], [positions.len(); 3]);
        let indices = [points, lines, triangles];
        let extent =
            positions.iter().copied().fold(None, widened).filter(|_| indices.iter().any(|list| !list.is_empty()));
        let Some((origin, [low, high])) = origin.zip(extent) else { return };
        let position = self.accessor(&positions, FLOAT, "VEC3");
        self.accessors[position]["min"] = json!(low);
        self.accessors[position]["max"] = json!(high);
        let attributes = json!({
            "POSITION": position,
            "NORMAL": self.accessor(&normals, FLOAT, "VEC3"),
            "COLOR_0": self.accessor(&colours, BYTE, "VEC4"),
            "_FEATURE_ID_0": self.accessor(&features, FLOAT, "SCALAR"),
        });
        let ids = json!({"featureIds": [{"featureCount": features.chunk_by(|a, b| a == b).count(), "attribute": 0, "propertyTable": 0}]});
        let primitives = indices.iter().zip([POINTS, LINES, TRIANGLES]).filter(|(list, _)| !list.is_empty()).map(|(list, mode)| {
            let indices = self.accessor(list, INTEGER, "SCALAR");
            json!({"attributes": attributes, "indices": indices, "mode": mode, "material": 0, "extensions": {"EXT_mesh_features": ids}})
        });
        let mesh = json!({"primitives": Value::from_iter(primitives)});
        self.nodes.push(json!({"mesh": self.meshes.len(), "translation": y_up(origin)}));
        self.meshes.push(mesh);
    }

    /// `extras` say where the scene's origin is.
    pub fn finish(mut self, extras: Value, mut out: Output) -> Result<()> {
        self.end_mesh();
        let mut root = json!({"asset": {"version": "2.0", "generator": "topostore", "extras": extras}, "scene": 0, "scenes": [{}]});
        if !self.nodes.is_empty() {
            let (mut columns, mut class) = (json!({}), json!({}));
            for (index, name) in PROPERTIES.into_iter().enumerate() {
                let start = self.binary.len();
                self.binary.put_column(&self.table[index].texts);
                let values = self.end_view(start, None);
                let start = self.binary.len();
                self.table[index].ends.iter().for_each(|end| self.binary.put(&end.to_le_bytes()));
                columns[name] = json!({"values": values, "stringOffsets": self.end_view(start, None)});
                class[name] = json!({"type": "STRING"});
            }
            root["extensions"] = json!({"EXT_structural_metadata": {
                "schema": {"id": "topostore", "classes": {"feature": {"properties": class}}},
                "propertyTables": [{"class": "feature", "count": self.features, "properties": columns}],
            }});
            root["extensionsUsed"] = json!(["EXT_mesh_features", "EXT_structural_metadata"]);
            root["materials"] =
                json!([{"doubleSided": true, "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0.9}}]);
            root["scenes"][0]["nodes"] = Value::from_iter(0..self.nodes.len());
            root["buffers"] = json!([{"byteLength": self.binary.len()}]);
            for (name, items) in [
                ("nodes", self.nodes),
                ("meshes", self.meshes),
                ("accessors", self.accessors),
                ("bufferViews", self.views),
            ] {
                root[name] = items.into();
            }
        }
        let mut text = root.to_string().into_bytes();
        // The binary part starts at a multiple of 8, as its metadata need.
        text.resize((text.len() + 4).next_multiple_of(8) - 4, b' ');
        let total = 20 + text.len() + if self.binary.is_empty() { 0 } else { 8 + self.binary.len() };
        let total = u32::try_from(total).ok().filter(|_| self.features <= MOST_FEATURES);
        let total = total.ok_or_else(|| {
            Error::argument("one GLB holds at most 4 GiB and 2^24 features; --tile-size writes several")
        })?;
        [*b"glTF", 2u32.to_le_bytes(), total.to_le_bytes(), (text.len() as u32).to_le_bytes(), *b"JSON"]
            .iter()
            .for_each(|word| out.put(word));
        out.put(&text);
        if !self.binary.is_empty() {
            [(self.binary.len() as u32).to_le_bytes(), *b"BIN\0"].iter().for_each(|word| out.put(word));
            out.put_column(&self.binary);
        }
        out.finish()
    }
}
