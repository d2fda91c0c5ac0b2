//! JSON, read through a window: files larger than memory, numbers as their digits, and any value
//! again later by its offset. No serde reader offers the three together.

mod collection;
mod copy;
mod numbers;
mod scanner;
mod skim;

pub(super) use collection::Collection;
pub(crate) use copy::members_of;
pub(crate) use scanner::Scanner;
