//! JSON, read through a window: files larger than memory, numbers as their digits, and any value
//! again later by its offset. No serde reader offers the three together.

mod collection;
mod copy;
mod numbers;
mod scanner;
mod skim;

pub(super) use collection::Collection;
pub(crate) use copy::{members_of, to_object};
pub(super) use numbers::is_json_number;
pub(crate) use scanner::Scanner;

pub(super) const INFINITE_VALUES: &str = "values that are infinite, which JSON cannot hold and which become null";
