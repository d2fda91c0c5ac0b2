//! Counting what a stored feature holds.

use super::{Feature, HalfEdge};
use crate::error::Result;
use crate::model::{GeometryKind, ShellRole, Space};
use crate::storage::Counts;
use crate::storage::amendments::Kind;
use crate::storage::topology_page::EdgeJoin;

impl Feature<'_> {
    /// What it adds to the counts of its layer, without its parts.
    pub(super) fn counts(&self) -> Result<Counts> {
        let head = &self.head;
        if head.is_template || head.is_deleted {
            let faces = self
                .all_geometries()
                .filter(|geometry| geometry.kind().has_faces())
                .flat_map(|geometry| geometry.faces());
            let faces = faces.map(|face| face.map(|_| 1)).sum::<Result<u64>>()?;
            return Ok(Counts { templates: head.is_template.into(), faces, ..Counts::default() });
        }
        let features = (head.parent_distance == 0 && !head.is_member).into();
        let mut counts = Counts { objects: 1, features, spaces: head.is_space.into(), ..Counts::default() };
        for geometry in self.geometries() {
            let geometry_head = geometry.head();
            let is_point = geometry_head.kind.get() == GeometryKind::Point
                && geometry_head.depth == 0
                && geometry_head.not_finite.is_empty();
            counts.geometries_3d += u64::from(geometry.space() == Space::Solid);
            for patch in geometry.patches() {
                let patch = patch?;
                let vertices = patch.slots(Kind::Vertex).count() as u64;
                counts.vertices += vertices;
                counts.points += if is_point { vertices } else { 0 };
                if !geometry_head.kind.get().has_faces() {
                    continue;
                }
                let starts_cell = |shell: &usize| patch.pin.columns().shells[*shell].role != ShellRole::Inner;
                counts.cells += patch.slots(Kind::Shell).filter(starts_cell).count() as u64;
                counts.faces += patch.slots(Kind::Face).count() as u64;
                for edge in patch.slots(Kind::HalfEdge).map(|slot| HalfEdge::new(patch.pin.clone(), slot, false)) {
                    counts.half_edges += 1;
                    *match edge.join() {
                        EdgeJoin::Taped => continue,
                        EdgeJoin::Open => &mut counts.open_edges,
                        EdgeJoin::Misoriented => &mut counts.misoriented_edges,
                        EdgeJoin::NonManifold => &mut counts.non_manifold_edges,
                    } += u64::from(edge.represents_edge()?);
                }
            }
        }
        Ok(counts)
    }
}
