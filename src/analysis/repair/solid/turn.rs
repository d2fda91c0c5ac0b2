//! Turning faces so that neighbours agree, and closed pieces look outwards.

use super::soup::around_edges;
use super::{Closing, Soup};
use crate::spill::DisjointSets;

impl Soup {
    /// In an open piece, the larger area keeps its direction. A piece within a larger one stays a cavity.
    pub fn turn(&mut self) -> Closing {
        let (uses, count) = (self.uses(), self.faces.len());
        let (mut sheets, mut sides) = (DisjointSets::of(count), DisjointSets::of(2 * count));
        for around in around_edges(&uses) {
            if let [a, b] = *around {
                let flip = u32::from(a.is_forwards == b.is_forwards);
                sheets.unite(a.face, b.face);
                sides.unite(2 * a.face, 2 * b.face + flip);
                sides.unite(2 * a.face + 1, 2 * b.face + 1 - flip);
            }
        }
        let mut is_turned = vec![false; count];
        for faces in sheets.groups() {
            faces
                .iter()
                .for_each(|face| is_turned[*face] = sides.find(2 * *face as u32) != sides.find(2 * faces[0] as u32));
            let area = |way: bool| self.area(faces.iter().copied().filter(|face| is_turned[*face] == way));
            if faces.iter().any(|face| is_turned[*face]) && area(true) > area(false) {
                faces.iter().for_each(|face| is_turned[*face] ^= true);
            }
        }
        self.faces.iter_mut().zip(&is_turned).filter(|(_, is)| **is).for_each(|(face, _)| face.reverse());

        // A sheet that does not close on an edge by itself belongs with the others there.
        let mut closing = Closing::Closed;
        for around in around_edges(&uses) {
            let way = |own: &super::soup::Use| if own.is_forwards != is_turned[own.face as usize] { 1 } else { -1 };
            if around.len() % 2 == 1 {
                return Closing::Open;
            } else if around.iter().map(way).sum::<i32>() != 0 {
                closing = Closing::OneSided;
            }
            if around.len() > 2 {
                let mut names = Vec::from_iter(around.iter().map(|own| (sheets.find(own.face), way(own))));
                names.sort_unstable();
                let loose =
                    names.chunk_by(|a, b| a.0 == b.0).filter(|own| own.iter().map(|own| own.1).sum::<i32>() != 0);
                Vec::from_iter(loose).array_windows().for_each(|[a, b]| _ = sheets.unite(a[0].0, b[0].0));
            }
        }
        let pieces = sheets.groups().into_iter().map(|faces| {
            let span = self.span(faces.iter().flat_map(|face| self.faces[*face].vertices()));
            (self.volume(faces.iter().copied()), span, faces)
        });
        let pieces = Vec::from_iter(pieces);
        let largest = pieces.iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        for (volume, span, faces) in &pieces {
            let is_cavity =
                largest.is_some_and(|(outer, around, _)| outer * volume < 0.0 && around.encloses(&span.grown(1.0)));
            if (*volume < 0.0) != is_cavity {
                faces.iter().for_each(|face| self.faces[*face].reverse());
            }
        }
        closing
    }
}
