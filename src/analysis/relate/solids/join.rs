//! The matrices of bodies.

use super::body::{Bodies, Body, LeftOut, Omissions, Piece, at_level};
use super::nearby::{each_whole, near};
use crate::analysis::relate::Matrix;
use crate::error::{Error, Result};
use crate::geom2d::decomposition::Location;
use crate::geom3d::{Group, Limit, Operand, Tangled, ranks};
use crate::spill::catch_spill_failure;
use crate::topology::{Feature, FeatureNumber, Layer};

impl Body {
    /// Its solids, or if it has none its surfaces.
    fn operand(&self) -> impl Iterator<Item = &Piece> + Clone {
        let has_solids = self.pieces.iter().any(|piece| piece.is_solid);
        self.pieces.iter().filter(move |piece| piece.is_solid == has_solids)
    }

    fn can_be_related(&self) -> bool {
        self.left_out.is_empty() && !self.pieces.is_empty()
    }
}

fn group_of(bodies: [&Body; 2]) -> Result<(Group, [Operand; 2]), Tangled> {
    let members = bodies.map(|body| body.operand().flat_map(Piece::members));
    let [first, second] = members.clone().map(Iterator::count);
    let is_solid = bodies.map(|body| body.operand().any(|piece| piece.is_solid));
    let operands = [
        Operand { members: 0..first, is_solid: is_solid[0] },
        Operand { members: first..first + second, is_solid: is_solid[1] },
    ];
    Ok((Group::new(members.into_iter().flatten(), 0.into())?, operands))
}

/// The matrix of two bodies that intersect, and the area in which their faces lie against each other.
fn intersect(bodies @ [a, b]: [&Body; 2], limit: Limit) -> Result<Option<(Matrix, f64)>, Tangled> {
    let pieces = a.operand().flat_map(|own| b.operand().map(move |other| [own, other]));
    let pieces = Vec::from_iter(pieces.filter(|[own, other]| own.may_be_near(other, 0.into())));
    if pieces.is_empty() {
        return Ok(None);
    }
    let (group, [ours, theirs]) = group_of(bodies)?;
    let is_across = |[a, b]: &[usize; 2]| ours.members.contains(a) && theirs.members.contains(b);
    if group.near_pairs().into_iter().filter(is_across).all(|pair| group.are_apart(pair)) {
        return Ok(None);
    }
    let (matrix, mut shared) = (Matrix::new(ranks(&group, [&ours, &theirs], limit)?), 0.0);
    let skin = |operand: &Operand| if operand.is_solid { Location::Boundary } else { Location::Interior };
    for pair in pieces.into_iter().filter(|_| matrix.dimension(skin(&ours), skin(&theirs)) == Some(2)) {
        shared += pair[0].touches(pair[1], 0.into())?.iter().map(|own| own.area).sum::<f64>();
    }
    Ok(Some((matrix, shared)))
}

impl Feature<'_> {
    /// How it relates in space to a feature of any layer. Each is the union of its solids and those of its
    /// parts, or else of the surfaces, at the [level of detail](Layer::at_lod) of its layer.
    pub fn relate_in_space(&self, other: &Feature) -> Result<Matrix> {
        self.layer.check_same_system(other.layer)?;
        let read = |feature: &Feature| {
            let body = catch_spill_failure(|| {
                Bodies::new(feature.layer).like(&Bodies::new(self.layer)).get(feature.number())
            })?;
            let level = at_level(feature.layer);
            match body.left_out.first() {
                Some((_, entry)) => Err(entry.to_error()),
                None if body.pieces.is_empty() => {
                    Err(Error::argument(format!("feature {:?} has no solid or surface in 3D{level}", feature.id())))
                }
                None => Ok(body),
            }
        };
        let (a, b, limit) = (read(self)?, read(other)?, Limit(self.layer.budget.most_facets()));
        let matrix = group_of([&a, &b]).and_then(|(group, [ours, theirs])| ranks(&group, [&ours, &theirs], limit));
        matrix.map(Matrix::new).map_err(|cause| {
            Error::argument(format!("{:?} and {:?} are too tangled to relate: {cause}", self.id(), other.id()))
        })
    }
}

type Found = ([FeatureNumber; 2], Matrix, f64);

/// Hands `each` the wholes that intersect. Returns those that are left out, and the warnings.
pub(in crate::analysis::relate) fn join<'a, E: From<Error>>(
    layer: &'a Layer,
    other: Option<&'a Layer>,
    mut each: impl FnMut(Found) -> Result<(), E>,
) -> Result<(Vec<LeftOut>, Vec<String>), E> {
    other.map_or(Ok(()), |other| layer.check_same_system(other))?;
    let visit = |(ours, theirs): &mut (Bodies<'a>, Option<Bodies<'a>>),
                 whole: &Feature,
                 (found, omitted): &mut (Vec<_>, Omissions)| {
        let body = ours.get(whole.number())?;
        omitted.add(0, &body);
        omitted.surfaces += (body.pieces.len() - body.operand().count()) as u64;
        let theirs = theirs.as_mut().unwrap_or(ours);
        let numbers = if body.can_be_related() { near(&body, theirs.layer, 0.into())? } else { Vec::new() };
        for number in numbers.into_iter().filter(|number| other.is_some() || *number > body.number) {
            let next = theirs.get(number)?;
            other.iter().for_each(|_| omitted.add(1, &next));
            match next.can_be_related().then(|| intersect([&body, &next], theirs.limit)) {
                Some(Ok(Some((matrix, shared)))) => found.push(([body.number, number], matrix, shared)),
                Some(Err(cause)) => {
                    let cause = format!("too tangled with {:?}: {cause}", theirs.layer.feature_at(number)?.id());
                    omitted.add_tangled(whole, number, cause);
                }
                _ => {}
            }
        }
        Ok(())
    };
    let mut all = Omissions::default();
    each_whole(
        layer,
        || (Bodies::new(layer), other.map(|own| Bodies::new(own).like(&Bodies::new(layer)))),
        visit,
        |(found, omitted)| {
            all.merge(omitted);
            found.into_iter().try_for_each(&mut each)
        },
    )?;
    let (left_out, mut warnings) = all.finish(layer);
    warnings.extend(other.and_then(|other| layer.doubt_about_system_of(other)));
    Ok((left_out, warnings))
}
