//! What a job could not keep as it was.

use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::BigDecimal;

use crate::error::{ErrorKind, Result};
use crate::exact::{DIGITS, Decimal};

/// How many of the things of one kind a message names.
const MOST_NAMED: usize = 10;

#[derive(Clone, Default)]
pub(crate) struct Losses {
    /// By what the things are and what became of them.
    counts: BTreeMap<&'static str, u64>,
    /// The first names of some of them, by the alphabet, so that threads do not change the message.
    names: BTreeMap<&'static str, BTreeSet<String>>,
    /// What has no count, such as a guess.
    notes: BTreeSet<String>,
    rounded: u64,
    largest_move: BigDecimal,
}

impl Losses {
    pub fn count(&mut self, what: &'static str) {
        self.count_many(what, 1);
    }

    pub fn count_many(&mut self, what: &'static str, count: u64) {
        if count > 0 {
            *self.counts.entry(what).or_default() += count;
        }
    }

    pub fn count_named(&mut self, what: &'static str, name: String) {
        self.count(what);
        self.name(what, name);
    }

    fn name(&mut self, what: &'static str, name: String) {
        let names = self.names.entry(what).or_default();
        names.insert(name);
        if names.len() > MOST_NAMED + 1 {
            names.pop_last();
        }
    }

    pub fn note(&mut self, message: String) {
        self.notes.insert(message);
    }

    /// Counts a coordinate if rounding has moved it.
    pub fn round(&mut self, exact: &BigDecimal, kept: Decimal) {
        let distance = (exact - kept.to_big()).abs();
        self.rounded += u64::from(distance != 0);
        self.largest_move = distance.max(std::mem::take(&mut self.largest_move));
    }

    /// Takes in the losses of numbers that will be multiplied by at most `scale`.
    pub fn merge_scaled(&mut self, other: Self, scale: Decimal) {
        self.merge(Self { largest_move: other.largest_move * scale.to_big().abs(), ..other });
    }

    /// `name` says what has the coordinates.
    pub fn refuse_rounding(&self, is_exact: bool, name: &str) -> Result<()> {
        let rounding = (is_exact && self.rounded > 0).then(|| self.messages().last()).flatten();
        rounding.map_or(Ok(()), |cause| Err(ErrorKind::Inexact { name: name.into(), cause }.into()))
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty() && self.notes.is_empty() && self.rounded == 0
    }

    pub fn merge(&mut self, other: Self) {
        other.counts.into_iter().for_each(|(what, count)| self.count_many(what, count));
        for (what, names) in other.names {
            names.into_iter().for_each(|name| self.name(what, name));
        }
        self.notes.extend(other.notes);
        self.rounded += other.rounded;
        self.largest_move = other.largest_move.max(std::mem::take(&mut self.largest_move));
    }

    /// A line for each kind of loss.
    pub fn messages(&self) -> impl Iterator<Item = String> {
        let rounding = (self.rounded > 0).then(|| {
            let distance = self.largest_move.with_prec(2).normalized();
            format!("coordinates rounded to fit {DIGITS} digits: {}, by at most {distance:e}", self.rounded)
        });
        let counted = self.counts.iter().map(|(what, count)| match self.names.get(what) {
            Some(names) => {
                let shown = Vec::from_iter(names.iter().take(MOST_NAMED).map(String::as_str)).join(", ");
                format!("{what}: {count} ({shown}{})", if names.len() > MOST_NAMED { ", …" } else { "" })
            }
            None => format!("{what}: {count}"),
        });
        self.notes.iter().cloned().chain(counted).chain(rounding)
    }
}
