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
    let (heads, mut faces) = (layer.head_count(), Sorter::<[u64; 4]>::new(layer.budget.per_large_column()));
    for whole in wholes(&layer, 0..heads) {
        for geometry in geometries_of(&whole?, lod.as_deref())?.into_iter().filter(|own| own.kind().has_shells()) {
            let owner = u64::from(geometry.feature().number().0) << 32 | geometry.index() as u64;
            for face in geometry.faces() {
                let (face, mut sum) = (face?, 0u128);
                for edge in face.half_edges() {
                    let parts = edge?
                        .vertex()?
                        .point()
                        .0
                        .map(|own| own.trimmed())
                        .map(|own| [own.mantissa(), own.exponent().into()]);
                    sum = sum.wrapping_add(xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&parts)));
                }

                faces.push([(sum >> 64) as u64, sum as u64, face.place().key(), owner]);
            }
        }
    }
    let (mut faces, mut pairs) =
        (faces.into_sorted().peekable(), Sorter::<[u64; 2]>::new(layer.budget.per_large_column()));
    while let Some(first) = faces.next() {
        // The solids of one geometry are joined by the import.
        let second = faces.next_if(|own| own[..2] == first[..2]).filter(|own| own[3] != first[3]);
        second.into_iter().for_each(|second| pairs.push([first[2], second[2]]));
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
