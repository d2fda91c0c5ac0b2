//! The rules between the shells of a solid (401 to 404), the solids of a composite (501 to 503) and the parts of
//! a building (601). All that they test is valid on its own.

use std::collections::BTreeSet;
use std::ops::Range;

use super::findings::Findings;
use super::{Code, OtherPart};
use crate::error::Result;
use crate::exact::Decimal;
use crate::geom3d::complex::{Complex, Flaw, flaws_of_primitive, pieces};
use crate::geom3d::{Decomposition, Label, Limit, Regions, Tangled};
use crate::mesh::{Cropped, Member, Solids, Stop, Triangles, decided, holders};
use crate::spill::SortDyn;

fn shell_name(shell: u32) -> String {
    if shell == 0 { "the outer shell".into() } else { format!("inner shell {shell}") }
}

/// Reports a test that has no answer.
fn attempt(findings: &mut Findings, what: &str, test: impl FnOnce(&mut Findings) -> Result<(), Stop>) -> Result<()> {
    if let Err(cause) = decided(test(findings))? {
        findings
            .add(Code::TooTangled, None, None, || format!("{what} could not be tested against each other: {cause}"));
    }
    Ok(())
}

/// One member for each of some shells.
pub(super) fn shells_of(triangles: &Triangles, shells: Range<usize>) -> Vec<Member<'_>> {
    shells.map(|shell| Member { triangles, shells: Some(shell..shell + 1), is_closed: true }).collect()
}

pub(super) fn check_shells(
    triangles: &Triangles,
    shells: Range<usize>,
    limit: Limit,
    findings: &mut Findings,
) -> Result<()> {
    attempt(findings, "the shells", |findings| {
        let shells = Solids::new(shells_of(triangles, shells), 0.into(), limit)?;
        for (flaw, place) in flaws_of_shells(&shells)? {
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
            findings.add_with(code, Some(shells.grid.point(place)), || message, |fault| fault.shell = shell);
        }
        Ok(())
    })
}

/// A shell that touches no other is placed by one of its points. Only the rest are decomposed.
fn flaws_of_shells(shells: &Solids) -> Result<Vec<(Flaw, [f64; 3])>, Stop> {
    let near = shells.near_pairs();
    let mut flaws = Vec::new();
    let mut touching = BTreeSet::new();
    for &pair in &near {
        touching.extend(shells.surfaces_meet(pair)?.then_some(pair));
    }
    let is_in = |inner: usize, outer: usize| shells.holds(outer, shells.first_point(inner)?);
    let place = |shell: usize| shells.first_point(shell).map(Solids::position);
    for shell in (1..shells.len()).filter(|shell| !touching.contains(&[0, *shell])) {
        if !is_in(shell, 0)? {
            let flaw =
                if is_in(0, shell)? { Flaw::Crossing([0, shell as u32]) } else { Flaw::HoleOutside(shell as u32) };
            flaws.push((flaw, place(shell)?));
        }
    }
    for [a, b] in near.into_iter().filter(|pair| pair[0] > 0 && !touching.contains(pair)) {
        if is_in(a, b)? || is_in(b, a)? {
            flaws.push((Flaw::Crossing([a as u32, b as u32]), place(b)?));
        }
    }
    let members = Vec::from_iter(BTreeSet::from_iter(touching.iter().flatten().copied().chain([0])));
    if members.len() > 1 {
        let regions = shells.regions(&members, &holders)?;
        for (flaw, region) in flaws_of_primitive(&regions) {
            let flaw = match flaw {
                Flaw::HoleOutside(shell) if touching.contains(&[0, shell as usize]) => Flaw::Crossing([0, shell]),
                Flaw::InteriorDisconnected if !flaws.is_empty() => continue,
                flaw => flaw,
            };
            flaws.push((flaw, regions.centre(region)));
        }
    }
    flaws.sort_dyn_by_key(|(flaw, _)| *flaw);
    flaws.dedup_by_key(|(flaw, _)| *flaw);
    Ok(flaws)
}

/// The regions that some solids fill when they are dilated by the reach, with the label `[0]`, and the empty ones.
pub(super) fn dilated(solids: &Solids) -> Result<Regions, Stop> {
    let labels = |cropped: &Cropped, cells: &mut Decomposition| {
        let mut empty = Vec::from_iter(cells.cells().skip(1).filter(|cell| cells.members(*cell).next().is_none()));
        if solids.grid.reach > 0 {
            empty = cells.erode(empty, &cropped.members, false)?;
        }
        let mut labels = vec![Label::from_slice(&[0]); cells.end() as usize];
        empty.into_iter().for_each(|cell| labels[cell as usize].clear());
        Ok::<_, Tangled>(labels)
    };
    solids.regions(&Vec::from_iter(0..solids.len()), &labels)
}

/// A region of each piece of filled space, or of empty space.
pub(super) fn pieces_of(regions: &Regions, is_empty: bool) -> Vec<u32> {
    pieces(regions, |region| regions.members(region).next().is_none() == is_empty)
}

/// Looks for equal solids (502), then for overlaps (501), and last for separate pieces and voids (503). A stage runs only
/// if those before it have found nothing.
pub(super) fn check_composite(
    triangles: &Triangles,
    tolerance: Decimal,
    limit: Limit,
    findings: &mut Findings,
) -> Result<()> {
    attempt(findings, "the solids", |findings| {
        let solids = Solids::new(Member::solids(triangles).collect(), tolerance, limit)?;
        let near = solids.near_pairs();
        let add = |findings: &mut Findings, code, [a, b]: [usize; 2], place, what: &str| {
            let message = || format!("solids {a} and {b} {what}");
            findings.add_with(code, Some(solids.grid.point(place)), message, |fault| fault.solid = Some(b as u32));
        };
        for &pair in near.iter().filter(|[a, b]| solids.extent([*a]).0 == solids.extent([*b]).0) {
            let regions = solids.regions(&pair, &holders)?;
            if regions.cells().all(|region| regions.members(region).count() != 1) {
                add(
                    findings,
                    Code::DuplicatedSolids,
                    pair,
                    Solids::position(solids.first_point(pair[1])?),
                    "are the same",
                );
            }
        }
        for pair in near.into_iter().take(if findings.is_empty() { usize::MAX } else { 0 }) {
            if let Some(place) = solids.overlap(pair)? {
                add(findings, Code::IntersectionSolids, pair, place, "overlap");
            }
            if findings.has_too_many(Code::IntersectionSolids) {
                break;
            }
        }
        if !findings.is_empty() {
            return Ok(());
        }
        let regions = dilated(&solids)?;
        let [bodies, spaces] = [false, true].map(|is_empty| pieces_of(&regions, is_empty));
        for (pieces, message) in [
            (&bodies, format!("the solids are in {} pieces that share no face", bodies.len())),
            (&spaces, "the solids enclose a void".into()),
        ] {
            if let Some(region) = pieces.get(1) {
                findings.add_with(
                    Code::DisconnectedSolids,
                    Some(solids.grid.point(regions.centre(*region))),
                    || message,
                    |_| (),
                );
            }
        }
        Ok(())
    })
}

/// A Solid or a CompositeSolid of a building.
pub(super) struct Part {
    pub object: String,
    pub geometry: u32,
    pub lod: Option<String>,
    pub triangles: Triangles,
}

pub(super) fn check_parts(parts: &mut [Part], tolerance: Decimal, limit: Limit, findings: &mut Findings) -> Result<()> {
    parts.sort_dyn_by(|a, b| a.lod.cmp(&b.lod));
    for parts in parts.chunk_by(|a, b| a.lod == b.lod).filter(|parts| parts.len() > 1) {
        let mut found = Findings::default();
        attempt(&mut found, "the parts", |found| {
            let members = parts
                .iter()
                .enumerate()
                .flat_map(|(index, part)| Member::solids(&part.triangles).map(move |solid| (index, solid)));
            let (owners, members): (Vec<usize>, _) = members.unzip();
            let solids = Solids::new(members, tolerance, limit)?;
            let mut failed = BTreeSet::new();
            for pair in solids.near_pairs() {
                let [a, b] = pair.map(|solid| owners[solid]);
                if a == b || failed.contains(&[a, b]) || found.has_too_many(Code::BuildingPartsOverlap) {
                    continue;
                }
                if let Some(place) = solids.overlap(pair)? {
                    failed.insert([a, b]);
                    let message = || format!("it overlaps geometry {} of {}", parts[b].geometry, parts[b].object);
                    found.add_with(Code::BuildingPartsOverlap, Some(solids.grid.point(place)), message, |fault| {
                        fault.object = parts[a].object.clone();
                        fault.geometry = parts[a].geometry;
                        fault.other = Some(OtherPart { object: parts[b].object.clone(), geometry: parts[b].geometry });
                    });
                }
            }
            Ok(())
        })?;
        findings.take(&mut found, |fault| {
            fault.lod.clone_from(&parts[0].lod);
            if fault.code == Code::TooTangled {
                fault.object = parts[0].object.clone();
                fault.geometry = parts[0].geometry;
            }
        });
    }
    Ok(())
}
