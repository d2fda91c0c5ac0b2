//! Turning faces so that neighbours agree, and closed pieces look outwards.
//!
//! 1. Faces that are alone on an edge with each other form sheets. The two sides of all faces are united across those
//!    edges, which says who must turn to agree with the first face of its sheet.
//! 2. Sheets that need each other to close an edge form pieces.
//! 3. A piece is turned as a whole by the sign of its volume.

use super::{Closing, Piece, Soup};
use crate::geom3d::boolean::HalfEdge;
use crate::spill::{DisjointSets, SortDyn};

impl Soup {
    /// In an open piece, the larger area keeps its direction. A piece within a larger one stays a cavity.
    pub fn turn(&mut self) -> Closing {
        let half_edges = self.half_edges();
        let count = self.faces.len();
        let mut sheets = DisjointSets::of(count);
        let mut sides = DisjointSets::of(2 * count);
        for around in half_edges.by_edge() {
            if let [a, b] = *around {
                let flip = u32::from(a.is_forwards == b.is_forwards);
                sheets.unite(a.face, b.face);
                sides.unite(2 * a.face, 2 * b.face + flip);
                sides.unite(2 * a.face + 1, 2 * b.face + 1 - flip);
            }
        }
        let mut is_turned = vec![false; count];
        for faces in sheets.groups() {
            let front = sides.find(2 * faces[0] as u32);
            faces.iter().for_each(|face| is_turned[*face] = sides.find(2 * *face as u32) != front);
            let area = |way: bool| self.area(faces.iter().copied().filter(|face| is_turned[*face] == way));
            if faces.iter().any(|face| is_turned[*face]) && area(true) > area(false) {
                faces.iter().for_each(|face| is_turned[*face] ^= true);
            }
        }
        self.faces.iter_mut().zip(&is_turned).filter(|(_, is)| **is).for_each(|(face, _)| face.reverse());

        let way = |half: &HalfEdge| if half.is_forwards != is_turned[half.face as usize] { 1 } else { -1 };
        let is_balanced = |halves: &[HalfEdge]| halves.iter().map(way).sum::<i32>() == 0;
        let mut closing = Closing::Closed;
        for around in half_edges.by_edge() {
            if around.len() % 2 == 1 {
                return Closing::Open;
            } else if !is_balanced(around) {
                closing = Closing::OneSided;
            }
            if around.len() > 2 {
                // A sheet that does not close on an edge by itself belongs with the others there.
                let mut around = around.to_vec();
                around.sort_dyn_by_key(|half| sheets.find(half.face));
                let by_sheet = around.chunk_by(|a, b| sheets.find(a.face) == sheets.find(b.face));
                let loose = Vec::from_iter(by_sheet.filter(|halves| !is_balanced(halves)).map(|halves| halves[0].face));
                loose.array_windows().for_each(|&[a, b]| _ = sheets.unite(a, b));
            }
        }
        self.turn_outwards(&Vec::from_iter(sheets.groups().into_iter().map(|faces| self.piece(faces))));
        closing
    }

    fn turn_outwards(&mut self, pieces: &[Piece]) {
        let Some(largest) = pieces.iter().max_by(|a, b| a.volume.abs().total_cmp(&b.volume.abs())) else { return };
        let around = self.span_of_faces(largest.faces.iter().copied());
        for Piece { faces, volume } in pieces {
            let is_within = || around.encloses(&self.span_of_faces(faces.iter().copied()).grown(1.0));
            let is_cavity = largest.volume * volume < 0.0 && is_within();
            if (*volume < 0.0) != is_cavity {
                faces.iter().for_each(|face| self.faces[*face].reverse());
            }
        }
    }
}
