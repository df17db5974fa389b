//! A segment's vectors, and their index.

use serde_json::json;

use super::Dump;
use crate::error::Result;
use crate::protocol::{Dialect, IntoData, SpanReply};
use crate::schema::Document;
use crate::segment::{Access, Indexed, Segment, Vectors};

impl Dump<'_> {
    /// `shown` are the attributes that were asked for, after their names.
    pub(super) fn vectors(
        &mut self,
        segment: &Segment,
        shown: &[(String, &Indexed)],
    ) -> Result<()> {
        let held = shown
            .iter()
            .filter_map(|(name, it)| Some((name, segment.vectors(it.attribute, Access::Cached)?)));
        let held: Vec<_> = held.collect();
        if held.is_empty() {
            return Ok(());
        }
        self.report.open_list("vector_attributes")?;
        for (name, mut vectors) in held {
            let layout = vectors.layout;
            self.report.open_item()?;
            self.report.field("attribute", name.as_str())?;
            self.report.field("dimension", layout.shape.dimension)?;
            self.report.field("metric", layout.shape.metric.to_string())?;
            self.report.field("rows", layout.rows)?;
            let groups = layout.groups.iter().map(|group| {
                json!({
                    "rows": group.rows, "partitions": group.partitions, "blocks": group.blocks,
                    "reach": group.reach,
                })
            });
            self.report.table("groups", groups.collect())?;
            if self.request.vectors {
                self.attempt(|dump| dump.partitions(&vectors))?;
                self.attempt(|dump| dump.rows(&mut vectors))?;
            }
            self.report.close()?;
        }
        self.report.close()
    }

    fn partitions(&mut self, vectors: &Vectors<'_>) -> Result<()> {
        self.report.open_list("partitions")?;
        for (group, mut partitions) in vectors.groups().enumerate() {
            for partition in (0..partitions.group.partitions).take(self.request.limit()) {
                let (head, _) = partitions.centroid(partition)?;
                let first = head.first_block.get();
                let entries = head.entries.get();
                self.report.row(json!({
                    "group": group, "partition": partition, "first_block": first,
                    "entries": entries,
                }))?;
            }
        }
        Ok(())
    }

    fn rows(&mut self, vectors: &mut Vectors<'_>) -> Result<()> {
        self.report.open_list("vectors")?;
        for row in (0..vectors.layout.rows).take(self.request.limit()) {
            let schema = self.manifest.as_ref().map(|manifest| &manifest.schema);
            let span = schema.map(|schema| vectors.span(row, schema)).transpose()?.flatten();
            let doc = vectors.owner(row)?;
            let numbers = vectors.numbers(row)?;
            let span =
                span.and_then(|span| SpanReply::of(&span, &Document::new(""), Dialect::Json));
            let span = span.into_data(Dialect::Json);
            self.report.row(json!({"row": row, "doc": doc, "span": span, "vector": numbers}))?;
        }
        Ok(())
    }
}
