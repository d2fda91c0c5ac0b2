//! The faces of a large mesh that are near a small one, such as those of a terrain under a house.

use foldhash::HashMap;

use super::{Box3, BoxTree, Mesh};
use crate::exact::{Coordinate, Decimal, NARROW_BITS};
use crate::model::{Bounds, Offsets};
use crate::spill::MemoryBudget;

pub(crate) struct FaceIndex {
    tree: BoxTree,
    /// Boxes drop this many bits of each coordinate.
    shift: u32,
}

impl FaceIndex {
    pub fn new(mesh: &Mesh) -> Self {
        let bits = mesh.points.as_flattened().iter().fold(1, |all, own| all | own).ilog2();
        let (mut tree, shift) = (BoxTree::new(MemoryBudget::UNLIMITED), bits.saturating_sub(NARROW_BITS - 1));
        for face in 0..mesh.face_ends.len() {
            let corners = mesh.triangles[mesh.face(face)].as_flattened().iter();
            let boxes = corners.map(|own| Box3::of_point(mesh.points[*own as usize].map(|value| value.coarse(shift))));
            if let Some(mut bounds) = boxes.reduce(Box3::union) {
                bounds.item = face as u32;
                tree.push(bounds);
            }
        }
        tree.build();
        Self { tree, shift }
    }

    /// At least the faces within a distance of a box, as a mesh without shells, and the number of each.
    pub fn crop(&self, mesh: &Mesh, target: Bounds, distance: Decimal) -> (Mesh, Vec<usize>) {
        let (origin, cell) = (mesh.frame.point([0; 3]), mesh.unit() * f64::from(self.shift).exp2());
        // Two cells are far more than all rounding.
        let margin = distance.to_f64() / cell + 2.0;
        let [low, high] = [(target.min, -margin), (target.max, margin)].map(|(corner, margin)| {
            let place = |length: f64| (length / cell + margin).clamp(0.0, f64::from((1 << 30) - 1)) as i32;
            Box3::of_point(corner.offset_from(origin).map(place))
        });
        let (mut faces, mut part) = (Vec::new(), Mesh { frame: mesh.frame, ..Mesh::default() });
        self.tree.search(&low.union(high), |found| faces.push(found.item as usize));
        faces.sort_unstable();
        let mut numbers = HashMap::<u32, u32>::default();
        let mut keep = |points: &mut Vec<Offsets>, own: u32| {
            *numbers.entry(own).or_insert_with(|| {
                points.push(mesh.points[own as usize]);
                points.len() as u32 - 1
            })
        };
        for &face in &faces {
            let triangles = mesh.triangles[mesh.face(face)].iter();
            part.triangles.extend(triangles.map(|corners| corners.map(|own| keep(&mut part.points, own))));
            part.face_ends.push(part.triangles.len() as u32);
        }
        (part, faces)
    }
}
