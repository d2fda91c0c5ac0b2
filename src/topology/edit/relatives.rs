//! Taking deleted objects out of the lists of their parents, children and groups. That waits for the commit,
//! so that a list is written once, and an object that has been put back keeps its place in it.

use serde_json::value::RawValue;

use super::Editor;
use crate::error::{Error, Result};
use crate::formats::json::{members_of, to_object};
use crate::model::Object;
use crate::spill::{Column, MemoryBudget, without_repeats};
use crate::storage::FeatureNumber;
use crate::storage::archive::owned;
use crate::storage::id_index::IdHash;
use crate::topology::Feature;

/// The deleted objects that had relatives.
pub(crate) struct Departures {
    ids: Column<IdHash>,
    /// The objects that may name them.
    relatives: Column<u32>,
    /// Whether some of those are known only by their own lists.
    has_others: bool,
}

impl Departures {
    fn new(memory: MemoryBudget) -> Self {
        Self { ids: Column::new(memory), relatives: Column::new(memory), has_others: false }
    }

    fn has(&self, id: &str) -> bool {
        self.ids.has_key(IdHash::of(id), |hash| hash)
    }
}

fn is_group(feature: &Feature) -> bool {
    feature.kind() == Object::GROUP
}

impl Editor<'_> {
    /// Notes an object that is about to be deleted.
    pub(super) fn note_departure(&mut self, number: FeatureNumber) -> Result<()> {
        let feature = self.layer.feature_at(number)?;
        let ([parents, children], parent) = (feature.relatives()?, feature.parent()?);
        let listed = [parents, children.filter(|_| feature.head.has_members)];
        let (mut numbers, mut names_a_group) = (Vec::from_iter(parent.map(|parent| parent.number().0)), false);
        for id in listed.into_iter().flatten().flatten() {
            let Some(relative) = self.layer.find_feature(&id)? else { continue };
            names_a_group |= is_group(&relative);
            numbers.push(relative.number().0);
        }
        let has_others = is_group(&feature) || feature.head.is_member && !names_a_group;
        if has_others || !numbers.is_empty() {
            let departures =
                self.pending.departures.get_or_insert_with(|| Departures::new(self.layer.budget.per_column()));
            departures.ids.push(IdHash::of(feature.id()));
            departures.relatives.extend(numbers);
            departures.has_others |= has_others;
        }
        Ok(())
    }

    pub fn settle_relatives(&mut self) -> Result<()> {
        let Some(mut departures) = self.pending.departures.take() else { return Ok(()) };
        for feature in self.layer.features().take_while(|_| departures.has_others) {
            let feature = feature?;
            let is_linked = feature.head.has_members || feature.head.is_member;
            departures.relatives.extend(is_linked.then_some(feature.number().0));
        }
        departures.ids.sort_by_key(|hash| *hash);
        departures.relatives.sort_by_key(|number| *number);
        without_repeats(departures.relatives.iter())
            .try_for_each(|number| self.relink(FeatureNumber(number), &departures))
    }

    fn relink(&mut self, number: FeatureNumber, departures: &Departures) -> Result<()> {
        let feature = self.layer.feature_at(number)?;
        if feature.head.is_deleted {
            return Ok(());
        }
        let ([mut parents, mut children], mut returned) = (feature.relatives()?, Vec::new());
        // `side` is the list in which the other would name this one.
        let mut keep = |ids: &Option<Vec<String>>, side: usize| {
            let stays = |id: &String| {
                if !departures.has(id) {
                    return Ok(true);
                }
                let Some(other) = self.layer.find_feature(id)? else { return Ok(false) };
                let is_member = side == 0 && is_group(&feature);
                returned.extend(is_member.then_some(other.number()));
                let has_members = side == 1 && is_group(&other);
                Ok(is_member
                    || has_members
                    || other.relatives()?[side].iter().flatten().any(|named| named == feature.id()))
            };
            ids.iter().flatten().map(stays).collect::<Result<Vec<bool>>>()
        };
        let (kept_parents, kept_children) = (keep(&parents, 1)?, keep(&children, 0)?);
        let (was_group, members) = (is_group(&feature), self.layer.pages.bytes(owned(&feature.head.members))?);
        drop(feature);
        returned.into_iter().try_for_each(|member| self.set_membership(member, true))?;
        if !kept_parents.iter().chain(&kept_children).any(|stays| !stays) {
            return Ok(());
        }
        parents.iter_mut().for_each(|ids| retain(ids, &kept_parents));
        children.iter_mut().for_each(|ids| retain(ids, &kept_children));
        // CityJSON wants the children of a group listed, even if there are none.
        children.take_if(|ids| ids.is_empty() && !was_group);
        parents.take_if(|ids| ids.is_empty());
        let is_in = |id: &String| Ok(self.layer.find_feature(id)?.is_some_and(|parent| is_group(&parent)));
        let groups: Vec<bool> = parents.iter().flatten().map(is_in).collect::<Result<_>>()?;
        if kept_parents.contains(&false) && !groups.contains(&true) {
            self.set_membership(number, false)?;
        }
        let json = serde_json::to_vec(&(parents, children)).map_err(|cause| Error::argument(cause.to_string()))?;
        let links = self.append_text(&json)?;
        let members = without_roles(&members, &kept_children)?.map(|json| self.append_text(json.as_bytes()));
        let members = members.transpose()?;
        self.writer.change_head(&self.layer.pages, number, |head| {
            head.links = links;
            head.members = members.unwrap_or(head.members);
        })
    }

    fn set_membership(&mut self, number: FeatureNumber, is_member: bool) -> Result<()> {
        let head = self.layer.pages.head(number)?;
        let (is_so, is_top) = (head.is_member == is_member, u64::from(head.parent_distance == 0));
        drop(head);
        if is_so {
            return Ok(());
        }
        let features = &mut self.record().counts.features;
        *features = if is_member { features.saturating_sub(is_top) } else { *features + is_top };
        self.writer.change_head(&self.layer.pages, number, |head| head.is_member = is_member)
    }
}

fn retain<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() != Some(&false));
}

/// The members of a group without the roles of the children that it has lost, if it has any roles.
fn without_roles(json: &[u8], kept: &[bool]) -> Result<Option<String>> {
    let mut members = members_of(json)?;
    let Some((_, text)) = members.iter_mut().find(|(key, _)| key == "children_roles") else { return Ok(None) };
    let Ok(mut roles) = serde_json::from_slice::<Vec<Box<RawValue>>>(text.as_ref()) else { return Ok(None) };
    retain(&mut roles, kept);
    *text = format!("[{}]", Vec::from_iter(roles.iter().map(|role| role.get())).join(","));
    Ok(Some(to_object(&members)))
}
