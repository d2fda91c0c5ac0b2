//! A graph as CSV or GraphML.

use std::path::Path;

use super::xml::escaped;
use super::{Out, Output};
use crate::error::Result;
use crate::model::{OUTSIDE, csv_field};

const GRAPHML_START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="type" for="node" attr.name="type" attr.type="string"/>
<key id="kind" for="edge" attr.name="kind" attr.type="string"/>
<key id="shared" for="edge" attr.name="shared" attr.type="double"/>
<graph edgedefault="undirected">
"#;

pub(crate) struct GraphWriter<'a> {
    out: Output<'a>,
    is_graphml: bool,
}

fn attribute(text: &str) -> String {
    escaped(text).replace('"', "&quot;")
}

impl<'a> GraphWriter<'a> {
    /// Whether a name asks for GraphML rather than CSV, if for either.
    pub fn is_graphml(path: &Path) -> Option<bool> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("graphml") => Some(true),
            Some("csv") | None => Some(false),
            _ => None,
        }
    }

    pub fn new(mut out: Output<'a>, is_graphml: bool) -> Self {
        out.put(if is_graphml { GRAPHML_START } else { "a,b,kind\n" }.as_bytes());
        Self { out, is_graphml }
    }

    /// `None` is the outside.
    pub fn node(&mut self, id: Option<&str>, kind: &str) {
        if self.is_graphml {
            let id = attribute(id.unwrap_or(OUTSIDE));
            let kind = escaped(kind);
            self.out.put(format!("<node id=\"{id}\"><data key=\"type\">{kind}</data></node>\n").as_bytes());
        }
    }

    pub fn edge(&mut self, a: &str, b: Option<&str>, kind: &str, shared: f64) -> Result<()> {
        let b = b.unwrap_or(OUTSIDE);
        let text = if self.is_graphml {
            let data = format!("<data key=\"kind\">{kind}</data><data key=\"shared\">{shared}</data>");
            format!("<edge source=\"{}\" target=\"{}\">{data}</edge>\n", attribute(a), attribute(b))
        } else {
            format!("{},{},{kind}\n", csv_field(a), csv_field(b))
        };
        self.out.put(text.as_bytes());
        self.out.check()
    }

    pub fn finish(mut self) -> Result<()> {
        self.out.put(if self.is_graphml { b"</graph>\n</graphml>\n" } else { b"" });
        self.out.finish()
    }
}
