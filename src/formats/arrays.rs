//! A geometry that a program holds as arrays of vertices and indices.

use std::sync::Arc;

use super::Workspace;
use crate::exact::Decimal;
use crate::model::{Attributes, Geometry, GeometryKind, NO_LABEL, Point, ShellRole, Transform};

/// Doubles hold no more.
const MOST_DECIMALS: u8 = 15;

/// A list of counts that is `None` has a usual meaning; see [`NewGeometry`](crate::NewGeometry).
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrays {
    pub kind: GeometryKind,
    pub lod: Option<String>,
    pub vertices: Arc<[[f64; 3]]>,
    pub indices: Vec<u32>,
    pub corners_per_ring: Option<Vec<u32>>,
    pub rings_per_face: Option<Vec<u32>>,
    pub faces_per_shell: Option<Vec<u32>>,
    pub shells_per_solid: Option<Vec<u32>>,
    pub surfaces: Vec<Attributes>,
    pub surface_of_face: Option<Vec<Option<u32>>>,
    pub decimals: Option<u8>,
}

/// Where each group ends among `total` items. Without counts, each has `usual` items. The names are for the error.
fn ends(counts: Option<&[u32]>, usual: usize, total: usize, [groups, items]: [&str; 2]) -> Result<Vec<u32>, String> {
    let Some(counts) = counts else {
        return match total.checked_rem(usual) {
            None => Ok(vec![0]),
            Some(0) => Ok((1..=total / usual).map(|group| (group * usual) as u32).collect()),
            Some(_) => Err(format!("{total} {items} make no triangles; say how many each of the {groups} has")),
        };
    };
    let sum: u64 = counts.iter().copied().map(u64::from).sum();
    if sum != total as u64 {
        return Err(format!("its {groups} have {sum} {items} together, and it has {total}"));
    }
    let add = |end: &mut u32, count: &u32| {
        *end = end.wrapping_add(*count);
        Some(*end)
    };
    Ok(counts.iter().scan(0, add).collect())
}

impl Arrays {
    /// The error is the cause.
    pub fn read<'w>(&self, work: &'w mut Workspace) -> Result<&'w mut Geometry, String> {
        self.check_kind()?;
        let geometry = &mut work.builder.geometry;
        geometry.reset(self.kind);
        geometry.lod.clone_from(&self.lod);
        self.read_groups(geometry)?;
        self.read_semantics(geometry)?;
        // Vertices that many geometries share are read only where a corner has them.
        let is_shared = self.vertices.len() > self.indices.len();
        work.vertices.clear();
        for (place, &index) in (0..).zip(&self.indices) {
            let count = self.vertices.len();
            let vertex = self
                .vertices
                .get(index as usize)
                .ok_or_else(|| format!("index {place} is {index}, and there are {count} vertices"))?;
            if let Some(value) = vertex.iter().find(|value| !value.is_finite()) {
                return Err(format!("vertex {index} has the coordinate {value}, which is not finite"));
            }
            geometry.shape.corners.push(if is_shared { place } else { index });
            is_shared.then(|| work.vertices.push(self.digits(*vertex)));
        }
        self.vertices.iter().take_while(|_| !is_shared).for_each(|vertex| work.vertices.push(self.digits(*vertex)));
        let scale = [Decimal::new(1, -i16::from(self.decimals.unwrap_or(0))); 3];
        work.builder.gather(&work.vertices, &Transform { scale, translate: Point::default() })
    }

    /// With `decimals`, they count steps of that size.
    #[inline]
    fn digits(&self, vertex: [f64; 3]) -> [Decimal; 3] {
        let Some(decimals) = self.decimals else { return vertex.map(|value| value.try_into().unwrap_or_default()) };
        let steps_per_unit = 10u64.pow(decimals.into()) as f64;
        vertex.map(|value| match (value * steps_per_unit).round() {
            steps if steps.abs() < 1e15 => Decimal::new((steps as i64).into(), 0),
            // Such a double has no more digits than are wanted.
            _ => Decimal::try_from(value)
                .map(|exact| Decimal::new(exact.mantissa(), exact.exponent() + i16::from(decimals)))
                .unwrap_or_default(),
        })
    }

    fn check_kind(&self) -> Result<(), String> {
        let kind = self.kind;
        let surplus = [
            ("rings", self.corners_per_ring.is_some() && kind == GeometryKind::MultiPoint),
            ("faces", self.rings_per_face.is_some() && !kind.has_faces()),
            ("shells", self.faces_per_shell.is_some() && !kind.has_shells()),
            ("solids", self.shells_per_solid.is_some() && !kind.has_many_solids()),
        ];
        if !GeometryKind::OF_CITYJSON.contains(&kind) || kind == GeometryKind::GeometryInstance {
            Err(format!(
                "a {kind} is not made of arrays; those are for solids, surfaces, a MultiLineString and a MultiPoint"
            ))
        } else if let Some((groups, _)) = surplus.iter().find(|(_, is_surplus)| *is_surplus) {
            Err(format!("a {kind} has no {groups}"))
        } else if self.decimals.is_some_and(|decimals| decimals > MOST_DECIMALS) {
            Err(format!("it can be rounded to at most {MOST_DECIMALS} decimals"))
        } else {
            Ok(())
        }
    }

    fn read_groups(&self, geometry: &mut Geometry) -> Result<(), String> {
        let usual_ring = match self.kind {
            GeometryKind::MultiPoint => 1,
            GeometryKind::MultiLineString => self.indices.len(),
            _ => 3,
        };
        let rings = ends(self.corners_per_ring.as_deref(), usual_ring, self.indices.len(), ["rings", "indices"])?;
        let faces = ends(self.rings_per_face.as_deref(), 1, rings.len(), ["faces", "rings"])?;
        let shells = ends(self.faces_per_shell.as_deref(), faces.len(), faces.len(), ["shells", "faces"])?;
        let usual_solid = if self.kind.has_many_solids() { 1 } else { shells.len() };
        let solids = ends(self.shells_per_solid.as_deref(), usual_solid, shells.len(), ["solids", "shells"])?;
        let (shape, mut first) = (&mut geometry.shape, 0);
        shape.ring_ends.extend_from_slice(&rings);
        for end in solids.into_iter().map(|end| end as usize) {
            (first == end).then(|| shape.end_shell(ShellRole::Absent));
            for shell in first..end {
                shape.face_ends.extend_from_slice(&faces[shape.face_ends.len()..shells[shell] as usize]);
                shape.end_shell(if shell == first { ShellRole::Outer } else { ShellRole::Inner });
            }
            first = end;
        }
        Ok(())
    }

    fn read_semantics(&self, geometry: &mut Geometry) -> Result<(), String> {
        let Some(labels) = &self.surface_of_face else { return Ok(()) };
        let (faces, surfaces) = (geometry.shape.face_ends.len(), self.surfaces.len());
        if labels.len() != faces {
            return Err(format!("it has {faces} faces, and semantics for {}", labels.len()));
        } else if let Some(label) = labels.iter().flatten().find(|label| **label as usize >= surfaces) {
            return Err(format!("a face has semantic surface {label}, and there are {surfaces}"));
        }
        self.surfaces.iter().for_each(|surface| geometry.surfaces.push(surface.as_json().as_bytes()));
        geometry.shape.labels.extend(labels.iter().map(|label| label.unwrap_or(NO_LABEL)));
        geometry.has_plain_semantics = true;
        Ok(())
    }
}
