//! Text in a cell of CSV, where a spreadsheet must not run it.

use std::borrow::Cow;

/// Whether a spreadsheet would take a text for a formula, even behind apostrophes. Such a text is
/// written with one more apostrophe in front, and read with one less.
fn is_like_a_formula(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<crate::exact::Decimal>().is_err()
}

/// A text as a cell, in which it stays text.
pub(crate) fn csv_field(text: &str) -> Cow<'_, str> {
    let text = if is_like_a_formula(text) { format!("'{text}").into() } else { Cow::from(text) };
    if text.contains([',', '"', '\n', '\r', ';', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// The text that a cell stands for.
pub(crate) fn csv_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_like_a_formula(rest)).unwrap_or(cell)
}
