//! The contacts of a layer whose solids touch only in whole faces, as those of a partition do.

use super::graph::area_of;
use crate::analysis::relate::body::{geometries_of, wholes};
use crate::error::Result;
use crate::spill::Sorter;
use crate::topology::Face;
use crate::topology::FaceAt;
use crate::topology::WallsRecord;
use crate::topology::edit::Editor;

/// Finds them by sorting faces by their points, and stores them.
pub(crate) fn join_matching_faces(editor: &mut Editor, lod: Option<String>) -> Result<()> {
    editor.drop_all_contacts()?;
    let layer = editor.layer.clone();
    let heads = layer.head_count();
    // For each face: the two halves of a hash of its points in any order, its key, and its geometry.
    let mut faces = Sorter::<[u64; 4]>::new(layer.budget.per_large_column());
    for whole in wholes(&layer, 0..heads) {
        for geometry in
            geometries_of(&whole?, lod.as_deref())?.into_iter().filter(|geometry| geometry.kind().has_shells())
        {
            let owner = u64::from(geometry.feature().number().0) << 32 | geometry.index() as u64;
            for face in geometry.faces() {
                let face = face?;
                let mut sum = 0u128;
                for edge in face.half_edges() {
                    let parts = edge?
                        .vertex()?
                        .point()
                        .0
                        .map(|coordinate| coordinate.trimmed())
                        .map(|coordinate| [coordinate.mantissa(), coordinate.exponent().into()]);
                    sum = sum.wrapping_add(xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&parts)));
                }

                faces.push([(sum >> 64) as u64, sum as u64, face.place().key(), owner]);
            }
        }
    }
    let mut faces = faces.into_sorted().peekable();
    let mut pairs = Sorter::<[u64; 2]>::new(layer.budget.per_large_column());
    while let Some([high, low, key, owner]) = faces.next() {
        // The solids of one geometry are joined by the import.
        let second = faces.next_if(|next| next[..2] == [high, low]).filter(|[.., other]| *other != owner);
        second.into_iter().for_each(|[_, _, other_key, _]| pairs.push([key, other_key]));
    }
    let metric = layer.metric();
    for pair in pairs.into_sorted() {
        let faces = pair.map(FaceAt::of_key);
        let area = area_of(&Face::at(&editor.layer, faces[0])?, metric)?;
        editor.add_contact(faces, area, true)?;
    }
    editor.record().walls = Some(WallsRecord { tolerance: 0.into(), lod, heads, rooms: None, mending: None });
    Ok(())
}
