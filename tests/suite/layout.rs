//! Imports run one way. Visibility cannot say so between the modules of one crate, so this reads the source.

use std::path::{Path, PathBuf};

/// A module may name those before it.
const ORDER: [&str; 22] = [
    "error",
    "spill",
    "exact",
    "crs",
    "model",
    "storage",
    "formats",
    "topology",
    "geom2d",
    "geom3d",
    "mesh",
    "analysis::validate",
    "analysis::relate",
    "analysis::adjacency",
    "analysis::query",
    "analysis::overlay",
    "analysis::repair",
    "analysis::route",
    "analysis::terrain",
    "io",
    "api",
    "viewer",
];

fn sources(path: &Path, found: &mut Vec<PathBuf>) {
    match path.read_dir() {
        Ok(entries) => entries.for_each(|entry| sources(&entry.unwrap().path(), found)),
        Err(_) => found.extend(path.with_extension("rs").is_file().then(|| path.with_extension("rs"))),
    }
}

/// Without its comments, whose links may lead anywhere, and without its tests.
fn code_of(module: &str) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module.replace("::", "/")), &mut files);
    assert!(!files.is_empty(), "{module} is gone");
    let code = |text: String| {
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        Vec::from_iter(before_tests.lines().filter(|line| !line.trim_start().starts_with("//"))).join("\n")
    };
    files.into_iter().map(|file| (file.clone(), code(std::fs::read_to_string(file).unwrap()))).collect()
}

#[test]
fn a_module_names_only_those_before_it() {
    let mut faults = Vec::new();
    for (place, module) in ORDER.iter().enumerate() {
        for (file, code) in code_of(module) {
            for path in code.split("crate::").skip(1).filter(|path| !path.starts_with("analysis)")) {
                let is_named = |other: &&str| {
                    path.strip_prefix(other).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
                };
                if !ORDER[..=place].iter().any(is_named) {
                    faults.push(format!("{}: crate::{}", file.display(), path.lines().next().unwrap()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn an_analysis_knows_neither_pages_nor_formats() {
    let mut faults = Vec::new();
    for (file, code) in code_of("analysis") {
        let named = ["crate::storage", "crate::formats", ".pages.", ".head.", ".head()", "topology::pinned"];
        faults
            .extend(named.iter().filter(|name| code.contains(*name)).map(|name| format!("{}: {name}", file.display())));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_public_methods_of_layers_and_stores_are_in_one_place() {
    for (file, code) in ["analysis", "mesh", "io"].into_iter().flat_map(code_of) {
        for block in
            code.split("\nimpl").filter(|block| [" Layer {", " Store {"].iter().any(|start| block.starts_with(start)))
        {
            assert!(!block.split("\n}").next().unwrap().contains("pub fn"), "{}", file.display());
        }
    }
}
