//! Faults while they are being found: a bounded number of each code.

use std::collections::BTreeMap;

use super::{Code, Fault};
use crate::exact::{Coordinate, Point3};
use crate::model::{Frame, Offsets, Point};

const MOST_PER_CODE: usize = 100;

#[derive(Clone, Default)]
pub(super) struct Findings {
    pub faults: Vec<Fault>,
    /// With those that are not listed.
    counts: BTreeMap<Code, usize>,
    /// Where the points of new findings are.
    frame: Frame,
}

impl Findings {
    pub fn new(frame: Frame) -> Self {
        Self { frame, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.faults.is_empty()
    }

    pub fn has(&self, code: Code) -> bool {
        self.counts.contains_key(&code)
    }

    pub fn has_too_many(&self, code: Code) -> bool {
        self.counts.get(&code).is_some_and(|count| *count > MOST_PER_CODE)
    }

    pub fn is_truncated(&self) -> bool {
        self.counts.values().any(|count| *count > MOST_PER_CODE)
    }

    /// Adds a fault that knows its face and its point. Those who [`take`](Self::take) it add the rest.
    #[cold]
    pub fn add(&mut self, code: Code, face: Option<u32>, point: Option<Offsets>, message: impl FnOnce() -> String) {
        self.add_with(code, point.map(|offsets| self.frame.point(offsets)), message, |fault| fault.face = face);
    }

    #[cold]
    pub fn add_with(
        &mut self,
        code: Code,
        point: Option<Point>,
        message: impl FnOnce() -> String,
        locate: impl FnOnce(&mut Fault),
    ) {
        let count = self.counts.entry(code).or_default();
        *count += 1;
        if *count <= MOST_PER_CODE {
            let fault = Fault {
                code,
                object: String::new(),
                geometry: 0,
                lod: None,
                solid: None,
                shell: None,
                face: None,
                other: None,
                point,
                message: message(),
            };
            locate(self.faults.push_mut(fault));
        }
    }

    pub fn add_at<C: Coordinate>(&mut self, code: Code, face: u32, point: Point3<C>, message: impl FnOnce() -> String) {
        self.add(code, Some(face), Some(point.map(Into::into)), message);
    }

    pub fn retain(&mut self, keep: impl Fn(Code) -> bool) {
        self.faults.retain(|fault| keep(fault.code));
        self.counts.retain(|code, _| keep(*code));
    }

    /// Moves the faults of `part` here, each completed by `locate`.
    pub fn take(&mut self, part: &mut Self, mut locate: impl FnMut(&mut Fault)) {
        if part.is_empty() {
            return;
        }
        let mut listed = self.counts.clone();
        for mut fault in part.faults.drain(..) {
            let count = listed.entry(fault.code).or_default();
            *count += 1;
            if *count <= MOST_PER_CODE {
                locate(&mut fault);
                self.faults.push(fault);
            }
        }
        std::mem::take(&mut part.counts)
            .into_iter()
            .for_each(|(code, count)| *self.counts.entry(code).or_default() += count);
    }
}

/// The grid point nearest to a place between two others.
pub(super) fn between<C: Coordinate>([from, to]: [Point3<C>; 2], along: f64) -> Offsets {
    std::array::from_fn(|axis| {
        from[axis].into() + ((to[axis] - from[axis]).to_f64() * along.clamp(0.0, 1.0)).round() as i128
    })
}
