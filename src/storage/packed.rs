//! Numbers in no more bits than they need: the offsets of vertices, and the tags of faces.

use std::ops::Range;

use rkyv::{Archive, Deserialize, Serialize};

use crate::model::{NO_LABEL, Offsets};

/// More bits than this could straddle 17 bytes, and take whole words instead.
const MOST_PACKED_BITS: u8 = 120;

/// The bits of each offset along x, y and z.
#[derive(Clone, Copy, Archive, Serialize, Deserialize, rkyv::Portable, rkyv::bytecheck::CheckBytes)]
#[rkyv(as = Self)]
#[bytecheck(crate = rkyv::bytecheck)]
#[repr(transparent)]
pub(crate) struct Widths([u8; 3]);

impl Widths {
    pub fn of(points: impl Iterator<Item = Offsets>) -> Self {
        let all = points.fold([0; 3], |all, [x, y, z]| [all[0] | x, all[1] | y, all[2] | z]);
        let widths = Self(all.map(|bits| (i128::BITS - bits.leading_zeros()) as u8));
        if widths.is_valid() { widths } else { Self([128; 3]) }
    }

    pub fn is_valid(self) -> bool {
        self.widest() <= MOST_PACKED_BITS || self.0 == [128; 3]
    }

    pub fn along_axes(self) -> [u8; 3] {
        self.0
    }

    fn widest(self) -> u8 {
        self.0[0].max(self.0[1]).max(self.0[2])
    }

    pub fn bits_per_vertex(self) -> usize {
        self.0.into_iter().map(usize::from).sum()
    }

    pub fn bytes_for(self, vertices: usize) -> usize {
        (vertices * self.bits_per_vertex()).div_ceil(8)
    }

    /// Replaces `out` with the points, lowest bit first.
    pub fn pack(self, points: impl Iterator<Item = Offsets>, out: &mut Vec<u8>) {
        out.clear();
        let (mut pending, mut filled) = (0u128, 0);
        for point in points {
            for (offset, width) in point.into_iter().zip(self.0) {
                pending |= (offset as u128) << filled;
                filled += u32::from(width);
                if filled >= u128::BITS {
                    out.extend_from_slice(&pending.to_le_bytes());
                    filled -= u128::BITS;
                    pending = (offset as u128).unbounded_shr(u32::from(width) - filled);
                }
            }
        }
        out.extend_from_slice(&pending.to_le_bytes()[..filled.div_ceil(8) as usize]);
    }

    /// Some of the points that start `bytes`, which must be long enough.
    #[inline]
    pub fn unpack(self, bytes: &[u8], vertices: Range<usize>) -> impl Iterator<Item = Offsets> {
        let ([x, y, _], stride) = (self.0.map(usize::from), self.bits_per_vertex());
        let masks = self.0.map(|width| u128::MAX.unbounded_shr(u128::BITS - u32::from(width)));
        let offset = move |bit: usize, axis: usize| (word(&bytes[bit / 8..]) >> (bit % 8) & masks[axis]) as i128;
        vertices
            .map(move |vertex| vertex * stride)
            .map(move |bit| [offset(bit, 0), offset(bit + x, 1), offset(bit + x + y, 2)])
    }
}

/// The first 16 bytes, or as many as there are.
#[inline]
fn word(bytes: &[u8]) -> u128 {
    match bytes.first_chunk() {
        Some(sixteen) => u128::from_le_bytes(*sixteen),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte)),
    }
}

/// The bytes that each of some tags takes. A tag is a face's label or its rank; one more than it is
/// stored, so that [`NO_LABEL`] takes no bytes.
pub(crate) fn tag_width(tags: impl Iterator<Item = u32>) -> u8 {
    (u32::BITS - tags.fold(0, |all, tag| all | tag.wrapping_add(1)).leading_zeros()).div_ceil(8) as u8
}

pub(crate) fn pack_tags(tags: impl Iterator<Item = u32>, width: u8, out: &mut Vec<u8>) {
    if width == 1 {
        return out.extend(tags.map(|tag| tag.wrapping_add(1) as u8));
    }
    tags.for_each(|tag| out.extend(tag.wrapping_add(1).to_le_bytes().into_iter().take(width.into())));
}

#[inline]
pub(super) fn unpack_tag(bytes: &[u8], width: u8, face: usize) -> u32 {
    let tag_bytes = &bytes[face * usize::from(width)..][..width.into()];
    tag_bytes.iter().rev().fold(0, |tag, &byte| tag << 8 | u32::from(byte)).wrapping_add(NO_LABEL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let bits = [(); 3].map(|()| random.u32(0..=126));
            let points: Vec<_> = (0..random.usize(..9)).map(|_| bits.map(|bits| random.i128(0..1 << bits))).collect();
            let widths = Widths::of(points.iter().copied());
            let mut bytes = Vec::new();
            widths.pack(points.iter().copied(), &mut bytes);
            assert_eq!(bytes.len(), widths.bytes_for(points.len()));
            assert!(widths.unpack(&bytes, 0..points.len()).eq(points));
        }
    }
}
