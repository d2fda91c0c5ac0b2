//! Iterators whose steps may have to read a page, and so may fail.

use crate::error::Result;

/// Yields what `step` finds, until it finds nothing or fails.
pub(super) fn fallible<T>(mut step: impl FnMut() -> Result<Option<T>>) -> impl Iterator<Item = Result<T>> {
    let mut is_over = false;
    std::iter::from_fn(move || {
        let item = if is_over { None } else { step().transpose() };
        is_over = !matches!(item, Some(Ok(_)));
        item
    })
}

/// `flat_map`, with errors passed on.
pub(super) fn try_flat_map<A, B, I: Iterator<Item = Result<B>>>(
    mut outer: impl Iterator<Item = Result<A>>,
    mut inner_of: impl FnMut(A) -> I,
) -> impl Iterator<Item = Result<B>> {
    let mut inner: Option<I> = None;
    std::iter::from_fn(move || {
        loop {
            if let Some(item) = inner.as_mut().and_then(Iterator::next) {
                return Some(item);
            }
            match outer.next()? {
                Ok(item) => inner = Some(inner_of(item)),
                Err(error) => return Some(Err(error)),
            }
        }
    })
}

/// `filter_map`, with errors passed on.
pub(super) fn try_filter_map<A, B>(
    items: impl Iterator<Item = Result<A>>,
    mut keep: impl FnMut(A) -> Result<Option<B>>,
) -> impl Iterator<Item = Result<B>> {
    items.filter_map(move |item| item.and_then(&mut keep).transpose())
}
