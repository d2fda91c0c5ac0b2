//! Triangles for a renderer.

use super::pieces::{LatestAffine, Piece};
use super::shown;
use crate::analysis::relate::whole_of;
use crate::error::{Listener, Result};
use crate::exact::{length, minus};
use crate::mesh::{FaceReader, Triangulator};
use crate::model::{Metric, Ruler, Space};
use crate::topology::{Face, FaceId, Feature, Layer};

/// A mesh ends with the face that brings it to this many vertices, and before single precision would blur a millimetre.
const MOST_VERTICES: usize = 60_000;
const FARTHEST: f64 = 4000.0;

/// Some triangles of a layer, near each other. The axes are the layer's: east, north and up.
///
/// Each face has vertices of its own, in the order of its [half-edges](Face::half_edges) and of its
/// [texture coordinates](crate::Appearance::uvs). Triangles run counter-clockwise as seen from outside.
///
/// ```
/// # let store = topostore::Store::options().temporary()?;
/// # store.import(&["samples/town.city.json"], &Default::default())?;
/// # let town = store.read()?.layer("town")?;
/// town.meshes(&topostore::Filter::default(), |mesh| {
///     let picked = 7;
///     let id = &mesh.ids[mesh.features[picked] as usize];
///     println!("triangle {picked} is of {id}, and has {} m²", town.face(mesh.faces[picked])?.measures()?.area);
///     Ok::<_, topostore::Error>(())
/// })?;
/// # Ok::<(), topostore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mesh {
    /// In the layer's coordinates.
    pub origin: [f64; 3],
    /// The metres in a unit of the layer, at the origin.
    pub scale: [f64; 3],
    /// For each vertex, in metres from the origin.
    pub positions: Vec<[f32; 3]>,
    /// For each vertex, that of its face.
    pub normals: Vec<[f32; 3]>,
    /// For each triangle, its vertices.
    pub triangles: Vec<[u32; 3]>,
    /// For each triangle, its face; for an instance, that of the template.
    pub faces: Vec<FaceId>,
    /// For each triangle, the place of its feature in `ids`.
    pub features: Vec<u32>,
    /// The features that it has triangles of. A building stands for its parts.
    pub ids: Vec<String>,
}

pub(crate) struct Mesher<'a, 'b> {
    ruler: Ruler,
    metric: Metric,
    reader: FaceReader<'a>,
    triangulator: Triangulator,
    mesh: Mesh,
    each: Listener<'b, Mesh>,
}

impl<'a, 'b> Mesher<'a, 'b> {
    pub fn new(layer: &'a Layer, each: Listener<'b, Mesh>) -> Self {
        let (metric, reader) = (layer.metric(), FaceReader::new(layer.budget.per_column()));
        Self {
            ruler: layer.ruler(),
            metric,
            reader,
            triangulator: Triangulator::new(metric),
            mesh: Mesh::default(),
            each,
        }
    }

    /// Adds the faces of one object, without its parts.
    pub fn add(&mut self, object: &Feature<'a>) -> Result<()> {
        let whole = whole_of(object.clone())?;
        for geometry in shown(object)? {
            let piece = Piece::of(geometry)?;
            if piece.source.kind().has_faces() {
                self.add_piece(&piece, whole.id())?;
            }
        }
        Ok(())
    }

    fn add_piece(&mut self, piece: &Piece<'a>, id: &str) -> Result<()> {
        let Self { ruler, reader, triangulator, mesh, each, .. } = self;
        let (layer, mut affine) = (piece.geometry.feature().layer, LatestAffine::default());
        let is_mirrored = piece.placement.as_ref().is_some_and(|placement| placement.mirrors());
        triangulator.metric = piece.metric(self.metric);
        piece.each_face(reader, &mut |face| {
            let (affine, triangles) = (affine.of(piece, face, [1.0; 3]), triangulator.triangles(face)?);
            if triangles.is_empty() {
                return Ok(());
            }
            let first = affine.point(face.corners[0]);
            if mesh.positions.len() >= MOST_VERTICES || length(mesh.in_metres(first)) > FARTHEST {
                each(std::mem::take(mesh))?;
            }
            if mesh.positions.is_empty() {
                (mesh.origin, mesh.scale) = (first, ruler.factors_at(|| first));
            }
            if mesh.ids.last().is_none_or(|last| last != id) {
                mesh.ids.push(id.into());
            }
            let vector = affine.scaled(mesh.scale).for_normals().way(face.vector());
            // A polygon in the plane looks up, whichever way it runs.
            let is_turned = piece.source.space() != Space::Solid && vector[2] < 0.0;
            let size = length(vector) * if is_turned { -1.0 } else { 1.0 };
            let normal = if size == 0.0 { [0.0, 0.0, 1.0] } else { vector.map(|part| (part / size) as f32) };
            let base = mesh.positions.len() as u32;
            for corner in &face.corners {
                mesh.positions.push(mesh.in_metres(affine.point(*corner)).map(|at| at as f32));
                mesh.normals.push(normal);
            }
            let turned = |&[a, b, c]: &[u32; 3]| if is_turned || is_mirrored { [a, c, b] } else { [a, b, c] };
            mesh.triangles.extend(triangles.iter().map(|triangle| turned(triangle).map(|corner| base + corner)));
            mesh.faces.resize(mesh.triangles.len(), Face::at(layer, face.loops.place())?.id());
            mesh.features.resize(mesh.triangles.len(), mesh.ids.len() as u32 - 1);
            Ok(())
        })
    }

    pub fn finish(self) -> Result<()> {
        if self.mesh.triangles.is_empty() { Ok(()) } else { (self.each)(self.mesh) }
    }
}

impl Mesh {
    fn in_metres(&self, point: [f64; 3]) -> [f64; 3] {
        super::pieces::scaled(minus(point, self.origin), self.scale)
    }
}
