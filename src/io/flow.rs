//! Turning what the water on a terrain does into the features of an import.

use crate::analysis::terrain::FlowSink;
use crate::error::Result;
use crate::exact::Decimal;
use crate::formats::{Sketch, Workspace};
use crate::model::{Geometry, GeometryKind, Losses, Object, Sink};

pub(crate) struct FlowFeatures<'a> {
    work: &'a mut Workspace,
    sink: &'a mut dyn Sink,
    written: u64,
}

impl<'a> FlowFeatures<'a> {
    pub fn new(work: &'a mut Workspace, sink: &'a mut dyn Sink) -> Self {
        Self { work, sink, written: 0 }
    }
}

impl FlowSink for FlowFeatures<'_> {
    fn losses(&mut self) -> &mut Losses {
        self.work.losses()
    }

    fn polygon(&mut self, outline: &mut Geometry) -> Result<()> {
        self.sink.geometry(outline)
    }

    fn line(&mut self, corners: &[[Decimal; 3]]) -> Result<()> {
        let sketch = &mut Sketch::new(self.work, self.sink);
        sketch.begin(if corners.len() == 1 { GeometryKind::Point } else { GeometryKind::LineString });
        corners.iter().for_each(|&[x, y, z]| sketch.corner([Ok(x), Ok(y)], Some(Ok(z))));
        sketch.end_part();
        sketch.end()
    }

    fn end_feature(&mut self, id: String, attributes: serde_json::Value) -> Result<()> {
        self.sink.object(Object { attributes: attributes.to_string().into(), ..Object::generic(id) })?;
        self.written += 1;
        self.sink.end_family(self.written)
    }
}
