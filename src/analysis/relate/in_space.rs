//! The matrices of bodies.

use super::Matrix;
use super::body::{Bodies, Body, Omissions, Piece, at_level};
use super::nearby::{each_whole, near};
use super::relations::Row;
use crate::error::{Error, ErrorKind, Listener, Result};
use crate::geom2d::decomposition::Location;
use crate::geom3d::{Limit, Tangled};
use crate::mesh::{Solids, Stop, decided, each_touch};
use crate::topology::{Feature, Layer};

impl Body {
    /// Its solids, or if it has none its surfaces.
    fn operand(&self) -> impl Iterator<Item = &Piece> + Clone {
        let has_solids = self.has_solids();
        self.pieces.iter().filter(move |piece| piece.is_solid == has_solids)
    }

    fn has_solids(&self) -> bool {
        self.pieces.iter().any(|piece| piece.is_solid)
    }

    fn can_be_related(&self) -> bool {
        self.left_out.is_empty() && !self.pieces.is_empty()
    }
}

/// The members of both, and how many are of the first.
fn solids_of([a, b]: [&Body; 2], limit: Limit) -> Result<(Solids<'_>, usize), Tangled> {
    let mut members = Vec::from_iter(a.operand().flat_map(Piece::members));
    let divide = members.len();
    members.extend(b.operand().flat_map(Piece::members));
    Ok((Solids::new(members, 0.into(), limit)?, divide))
}

/// The row of two bodies that intersect, with the area in which their faces lie against each other.
fn intersect(bodies @ [a, b]: [&Body; 2], limit: Limit) -> Result<Option<Row>, Stop> {
    let pieces = a.operand().flat_map(|ours| b.operand().map(move |theirs| [ours, theirs]));
    let pieces = Vec::from_iter(pieces.filter(|[ours, theirs]| ours.may_be_near(theirs, 0.into())));
    if pieces.is_empty() {
        return Ok(None);
    }
    let (solids, divide) = solids_of(bodies, limit)?;
    if solids
        .near_pairs()
        .into_iter()
        .filter(|[a, b]| *a < divide && *b >= divide)
        .all(|pair| solids.are_plainly_apart(pair))
    {
        return Ok(None);
    }
    let matrix = Matrix::new(solids.ranks(divide)?);
    let mut shared = 0.0;
    let part_of_faces = |body: &Body| if body.has_solids() { Location::Boundary } else { Location::Interior };
    for pair in pieces.into_iter().filter(|_| matrix.dimension(part_of_faces(a), part_of_faces(b)) == Some(2)) {
        each_touch(pair.map(|piece| &piece.triangles), 0.into(), &mut |touch| {
            shared += touch.area;
            Ok(())
        })?;
    }
    Ok(matrix.intersects().then(|| Row::new([a.number.0, b.number.0], matrix, shared)))
}

pub(crate) fn relate_in_space(first: &Feature, second: &Feature) -> Result<Matrix> {
    super::check_same_system(first.layer, second.layer)?;
    let read = |feature: &Feature| {
        let body = Bodies::new(feature.layer).like(&Bodies::new(first.layer)).get(feature.number())?;
        let level = at_level(feature.layer);
        match body.left_out.iter().map(|object| &object.entry).min_by_key(|entry| entry.undecided) {
            Some(entry) => Err(entry.to_error()),
            None if body.pieces.is_empty() => {
                Err(Error::argument(format!("feature {:?} has no solid or surface in 3D{level}", feature.id())))
            }
            None => Ok(body),
        }
    };
    let (a, b) = (read(first)?, read(second)?);
    let limit = Limit(first.layer.budget.most_facets());
    let ranks = solids_of([&a, &b], limit).map_err(Stop::from).and_then(|(solids, divide)| solids.ranks(divide));
    decided(ranks)?.map(Matrix::new).map_err(|cause| {
        ErrorKind::Undecided { name: format!("{:?} and {:?} are", first.id(), second.id()), cause: cause.to_string() }
            .into()
    })
}

/// Hands `each` the wholes that intersect, by their numbers in their layers.
pub(super) fn join<'a>(layer: &'a Layer, other: Option<&'a Layer>, each: Listener<Row>) -> Result<Omissions> {
    other.map_or(Ok(()), |other| super::check_same_system(layer, other))?;
    let visit = |(ours, theirs): &mut (Bodies<'a>, Option<Bodies<'a>>),
                 whole: &Feature,
                 (found, omitted): &mut (Vec<Row>, Omissions)| {
        let body = ours.get(whole.number())?;
        omitted.add(0, &body);
        omitted.surfaces += (body.pieces.len() - body.operand().count()) as u64;
        let theirs = theirs.as_mut().unwrap_or(ours);
        let numbers = if body.can_be_related() { near(&body, theirs.layer, 0.into())? } else { Vec::new() };
        for number in numbers.into_iter().filter(|number| other.is_some() || *number > body.number) {
            let next = theirs.get(number)?;
            other.iter().for_each(|_| omitted.add(1, &next));
            if next.can_be_related() {
                match decided(intersect([&body, &next], theirs.limit))? {
                    Ok(row) => found.extend(row),
                    Err(cause) => {
                        let cause = format!("too tangled with {:?}: {cause}", theirs.layer.feature_at(number)?.id());
                        omitted.add_undecided(whole, number, cause);
                    }
                }
            }
        }
        Ok(())
    };
    let mut all = Omissions::default();
    let new_state = || (Bodies::new(layer), other.map(|other| Bodies::new(other).like(&Bodies::new(layer))));
    each_whole(layer, new_state, visit, |(found, omitted)| {
        all.merge(omitted);
        found.into_iter().try_for_each(&mut *each)
    })?;
    Ok(all)
}
