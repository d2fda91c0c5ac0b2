//! A feature and its parts, on their way into another layer.

use super::Feature;
use crate::error::Result;
use crate::model::Object;

pub(crate) struct Family {
    /// Deleted objects leave gaps among them.
    numbers: Vec<u32>,
}

impl Family {
    pub fn of(root: &Feature) -> Result<Self> {
        let numbers = root.layer.features_at(root.subtree()).map(|object| Ok(object?.number().0));
        Ok(Self { numbers: numbers.collect::<Result<_>>()? })
    }

    /// Gives the value of one of its objects its place among the others.
    pub fn placed(&self, feature: &Feature, object: Object) -> Object {
        let place = |number: u32| self.numbers.partition_point(|other| *other < number) as u32;
        let (head, number) = (&feature.head, feature.number().0);
        Object {
            parent_distance: place(number) - place(number - head.parent_distance.to_native()),
            descendants: place(feature.subtree().end) - place(number) - 1,
            is_member: head.is_member,
            has_members: head.has_members,
            ..object
        }
    }
}
