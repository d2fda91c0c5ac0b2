//! Where the faces of one body lie against those of the bodies around it.

use std::rc::Rc;

use crate::analysis::relate::body::{Bodies, Body, NEAR_MISS, Omissions, Piece, host_of};
use crate::analysis::relate::nearby::near;
use crate::error::{Listener, Result};
use crate::exact::Decimal;
use crate::geom3d::Tangled;
use crate::mesh::{Touch, decided, each_touch};
use crate::topology::FeatureNumber;

/// How many pairs of a job are tried for a narrow miss.
const MOST_TRIED: u32 = 16;

/// Two faces, one of a piece of the body that was asked about and one of a piece of `other`.
pub(super) struct Meeting<'a> {
    pub other: &'a Body,
    pub pieces: [usize; 2],
    pub touch: Touch,
}

/// Returns whether any faces touch.
fn touches(pieces: [&Piece; 2], tolerance: Decimal, each: Listener<Touch>) -> Result<Result<bool, Tangled>> {
    let mut is_touching = false;
    let outcome = each_touch(pieces.map(|piece| &piece.triangles), tolerance, &mut |touch| {
        is_touching = true;
        each(touch)
    });
    decided(outcome.map(|()| is_touching))
}

/// Hands `each` the places where a body touches itself, and the others that `is_wanted`.
pub(super) fn meetings(
    bodies: &mut Bodies,
    body: &Rc<Body>,
    is_wanted: &dyn Fn(FeatureNumber) -> bool,
    omitted: &mut Omissions,
    each: &mut dyn FnMut(Meeting) -> Result<()>,
) -> Result<()> {
    let layer = bodies.layer;
    let tolerance = bodies.tolerance();
    // A room meets the others of its building, and not what lies against that from outside.
    let host = host_of(&layer.feature_at(body.number)?)?;
    for number in
        near(body, layer, tolerance)?.into_iter().filter(|number| *number == body.number || is_wanted(*number))
    {
        if host_of(&layer.feature_at(number)?)? != host {
            continue;
        }
        let other = if number == body.number { body.clone() } else { bodies.get(number)? };
        for (a, ours) in body.pieces.iter().enumerate() {
            let later = other.pieces.iter().enumerate().skip(if number == body.number { a + 1 } else { 0 });
            for (b, theirs) in later.filter(|(_, theirs)| ours.may_be_near(theirs, tolerance)) {
                // The earlier feature comes first, so that the area does not depend on who asks.
                let is_swapped = number < body.number;
                let outcome =
                    touches(if is_swapped { [theirs, ours] } else { [ours, theirs] }, tolerance, &mut |mut touch| {
                        touch.faces.rotate_left(is_swapped.into());
                        each(Meeting { other: &other, pieces: [a, b], touch })
                    })?;
                match outcome {
                    Ok(false)
                        if bodies.tolerance.is_none() && omitted.near_miss.is_none() && omitted.tried < MOST_TRIED =>
                    {
                        omitted.tried += 1;
                        if touches([ours, theirs], NEAR_MISS, &mut |_| Ok(()))? == Ok(true) {
                            let [a, b] = [ours, theirs].map(|piece| layer.feature_at(piece.object));
                            omitted.near_miss = Some([a?.id().into(), b?.id().into()]);
                        }
                    }
                    Ok(_) => {}
                    Err(cause) => {
                        let cause = format!("not tested against {:?}: {cause}", layer.feature_at(number)?.id());
                        omitted.add_undecided(&layer.feature_at(ours.object)?, number, cause);
                    }
                }
            }
        }
    }
    Ok(())
}

/// Hands `each` the places where the solids of one geometry touch each other.
pub(super) fn inner_touches(
    bodies: &Bodies,
    piece: &Piece,
    omitted: &mut Omissions,
    each: Listener<Touch>,
) -> Result<()> {
    if !piece.is_solid || !piece.triangles.has_several_shells() {
        return Ok(());
    }
    let once = &mut |touch: Touch| if touch.faces[0].solid < touch.faces[1].solid { each(touch) } else { Ok(()) };
    if let Err(cause) = touches([piece; 2], bodies.tolerance(), once)? {
        let cause = format!("its solids are not tested against each other: {cause}");
        omitted.add_undecided(&bodies.layer.feature_at(piece.object)?, piece.object, cause);
    }
    Ok(())
}
