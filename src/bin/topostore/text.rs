//! Numbers and names, for people.

use topostore::Counts;

/// A count with its noun, such as "1,204 faces".
pub fn counted(count: u64, noun: &str) -> String {
    let plural = match noun {
        "vertex" => "vertices".into(),
        "geometry" => "geometries".into(),
        _ => format!("{noun}s"),
    };
    format!("{} {}", grouped(count), if count == 1 { noun } else { &plural })
}

pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

pub fn area(area: f64) -> String {
    if area == 0.0 || area >= 0.1 { format!("{area:.2}") } else { format!("{area:.2e}") }
}

pub fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

pub fn elements(counts: &Counts) -> String {
    [(counts.cells, "cell"), (counts.faces, "face"), (counts.vertices, "vertex")]
        .map(|(count, noun)| counted(count, noun))
        .join(", ")
}

/// The edges that could not be taped, if there are any.
pub fn unmatched_edges(counts: &Counts) -> Option<String> {
    let kinds = [
        (counts.open_edges, "open"),
        (counts.misoriented_edges, "misoriented"),
        (counts.non_manifold_edges, "non-manifold"),
    ];
    let present: Vec<_> = kinds
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, kind)| format!("{} {kind}", grouped(*count)))
        .collect();
    (!present.is_empty()).then(|| present.join(", "))
}

/// Text from a file must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}
