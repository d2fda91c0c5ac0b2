//! The rules between the shells of a solid (401 to 404), the solids of a composite (501 to 503) and the parts of
//! a building (601). All that they test is valid on its own.

use std::collections::HashSet;
use std::ops::Range;

use super::Code;
use super::findings::Findings;
use crate::exact::{Coordinate, Decimal};
use crate::geom3d::complex::{Complex, Flaw, flaws_of_primitive, pieces};
use crate::geom3d::{Decomposition, Group, Limit, Mesh, Tangled};
use crate::spill::SortDyn;

fn shell_name(shell: u32) -> String {
    if shell == 0 { "the outer shell".into() } else { format!("inner shell {shell}") }
}

/// Reports a test that has no answer.
fn attempt(findings: &mut Findings, what: &str, test: impl FnOnce(&mut Findings) -> Result<(), Tangled>) {
    if let Err(cause) = test(findings) {
        findings
            .add(Code::TooTangled, None, None, || format!("{what} could not be tested against each other: {cause}"));
    }
}

pub(super) fn check_shells(mesh: Option<&Mesh>, shells: Range<usize>, limit: Limit, findings: &mut Findings) {
    attempt(findings, "the shells", |findings| {
        let mesh = mesh.ok_or(Tangled::Pieces(limit.0))?;
        let group = Group::new(shells.map(|shell| (mesh, mesh.span(shell..shell + 1), true)), 0.into())?;
        for (flaw, place) in flaws_of_shells(&group, limit)? {
            let both = |[a, b]: [u32; 2]| format!("{} and {}", shell_name(a), shell_name(b));
            let (code, shell, message) = match flaw {
                Flaw::Crossing(pair) => {
                    (Code::IntersectionShells, Some(pair[1]), format!("{} cross, nest or share a patch", both(pair)))
                }
                Flaw::Equal(pair) => (Code::DuplicatedShells, Some(pair[1]), format!("{} are the same", both(pair))),
                Flaw::HoleOutside(shell) => (
                    Code::InnerShellOutside,
                    Some(shell),
                    format!("{} lies outside the outer shell", shell_name(shell)),
                ),
                Flaw::InteriorDisconnected => {
                    (Code::SolidInteriorDisconnected, None, "the cavities cut the interior into pieces".into())
                }
            };
            findings.add_with(code, Some(group.point(place)), || message, |fault| fault.shell = shell);
        }
        Ok(())
    });
}

/// A shell that touches no other is placed by one of its points. Only the rest are decomposed.
fn flaws_of_shells(group: &Group, limit: Limit) -> Result<Vec<(Flaw, [f64; 3])>, Tangled> {
    let (near, mut flaws) = (group.near_pairs(), Vec::new());
    let touching: HashSet<_> = near.iter().copied().filter(|pair| group.surfaces_meet(*pair)).collect();
    let is_in = |inner: usize, outer: usize| group.winding(outer, group.first_point(inner)) != 0;
    let place = |shell: usize| group.first_point(shell).map(i128::to_f64);
    for shell in (1..group.len()).filter(|shell| !touching.contains(&[0, *shell]) && !is_in(*shell, 0)) {
        let flaw = if is_in(0, shell) { Flaw::Crossing([0, shell as u32]) } else { Flaw::HoleOutside(shell as u32) };
        flaws.push((flaw, place(shell)));
    }
    for [a, b] in
        near.into_iter().filter(|pair @ [a, b]| *a > 0 && !touching.contains(pair) && (is_in(*a, *b) || is_in(*b, *a)))
    {
        flaws.push((Flaw::Crossing([a as u32, b as u32]), place(b)));
    }
    let mut members = Vec::from_iter(touching.iter().flatten().copied().chain([0]));
    members.sort_dyn();
    members.dedup();
    if members.len() > 1 {
        let cells = Decomposition::around(group, &members, limit)?;
        for (flaw, cell) in flaws_of_primitive(&cells) {
            let flaw = match flaw {
                Flaw::HoleOutside(shell) if touching.contains(&[0, shell as usize]) => Flaw::Crossing([0, shell]),
                Flaw::InteriorDisconnected if !flaws.is_empty() => continue,
                flaw => flaw,
            };
            flaws.push((flaw, cells.centre(cell)));
        }
    }
    flaws.sort_dyn_by_key(|(flaw, _)| *flaw);
    flaws.dedup_by_key(|(flaw, _)| *flaw);
    Ok(flaws)
}

pub(super) fn check_composite(mesh: Option<&Mesh>, tolerance: Decimal, limit: Limit, findings: &mut Findings) {
    attempt(findings, "the solids", |findings| {
        let mesh = mesh.ok_or(Tangled::Pieces(limit.0))?;
        let solids = Vec::from_iter(mesh.solids());
        let group = Group::new(solids.iter().map(|solid| (mesh, solid.clone(), true)), tolerance)?;
        let (near, all) = (group.near_pairs(), Vec::from_iter(0..group.len()));
        let add = |findings: &mut Findings, code, [a, b]: [usize; 2], place, what: &str| {
            let message = || format!("solids {a} and {b} {what}");
            findings.add_with(code, Some(group.point(place)), message, |fault| fault.solid = Some(b as u32));
        };
        for &pair @ [a, b] in near.iter().filter(|[a, b]| group.extent([*a]).0 == group.extent([*b]).0) {
            let cells = Decomposition::around(&group, &[a, b], limit)?;
            if cells.cells().all(|cell| cells.members(cell).count() != 1) {
                add(findings, Code::DuplicatedSolids, pair, group.first_point(b).map(i128::to_f64), "are the same");
            }
        }
        for pair in near.into_iter().take(if findings.is_empty() { usize::MAX } else { 0 }) {
            group
                .overlap(pair, limit)?
                .into_iter()
                .for_each(|place| add(findings, Code::IntersectionSolids, pair, place, "overlap"));
            if findings.has_too_many(Code::IntersectionSolids) {
                break;
            }
        }
        if !findings.is_empty() {
            return Ok(());
        }
        let mut cells = Decomposition::around(&group, &all, limit)?;
        let mut empty = Vec::from_iter(cells.cells().skip(1).filter(|cell| cells.members(*cell).next().is_none()));
        if group.reach > 0 {
            empty = cells.erode(empty, &all, false)?;
        }
        let empty: HashSet<_> = empty.into_iter().chain([cells.unbounded()]).collect();
        let [bodies, spaces] = [false, true].map(|is_empty| pieces(&cells, |cell| empty.contains(&cell) == is_empty));
        for (pieces, message) in [
            (&bodies, format!("the solids are in {} pieces that share no face", bodies.len())),
            (&spaces, "the solids enclose a void".into()),
        ] {
            if let Some(cell) = pieces.get(1) {
                findings.add_with(Code::DisconnectedSolids, Some(group.point(cells.centre(*cell))), || message, |_| ());
            }
        }
        Ok(())
    });
}

/// A Solid or a CompositeSolid of a building.
pub(super) struct Part {
    pub object: String,
    pub geometry: u32,
    pub lod: Option<String>,
    pub mesh: Option<Mesh>,
}

pub(super) fn check_parts(parts: &mut [Part], tolerance: Decimal, limit: Limit, findings: &mut Findings) {
    parts.sort_dyn_by(|a, b| a.lod.cmp(&b.lod));
    for parts in parts.chunk_by(|a, b| a.lod == b.lod).filter(|parts| parts.len() > 1) {
        let mut found = Findings::default();
        attempt(&mut found, "the parts", |found| {
            let mut solids = Vec::new();
            for (index, part) in parts.iter().enumerate() {
                let mesh = part.mesh.as_ref().ok_or(Tangled::Pieces(limit.0))?;
                solids.extend(mesh.solids().map(|solid| (index, (mesh, solid, true))));
            }
            let (group, mut failed) =
                (Group::new(solids.iter().map(|(_, solid)| solid.clone()), tolerance)?, HashSet::new());
            for pair in group.near_pairs() {
                let owners @ [a, b] = pair.map(|solid| solids[solid].0);
                if a == b || failed.contains(&owners) || found.has_too_many(Code::BuildingPartsOverlap) {
                    continue;
                }
                if let Some(place) = group.overlap(pair, limit)? {
                    failed.insert(owners);
                    let message = || format!("it overlaps geometry {} of {}", parts[b].geometry, parts[b].object);
                    found.add_with(Code::BuildingPartsOverlap, Some(group.point(place)), message, |fault| {
                        (fault.object, fault.geometry) = (parts[a].object.clone(), parts[a].geometry);
                        fault.other =
                            Some(super::OtherPart { object: parts[b].object.clone(), geometry: parts[b].geometry });
                    });
                }
            }
            Ok(())
        });
        findings.take(&mut found, |fault| {
            fault.lod.clone_from(&parts[0].lod);
            if fault.code == Code::TooTangled {
                (fault.object, fault.geometry) = (parts[0].object.clone(), parts[0].geometry);
            }
        });
    }
}
