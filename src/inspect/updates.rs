//! Overlays, and the updates in logs and pending transactions.

use serde_json::{Map, Value as Json, json};

use super::Dump;
use crate::error::Result;
use crate::file::{File, FileKind, FileName};
use crate::protocol::{Dialect, IntoData};
use crate::schema::{Delta, Patch, Value};
use crate::segment::Overlay;

impl Dump<'_> {
    pub(super) fn overlay(&mut self, file: &File) -> Result<()> {
        let overlay = Overlay::read(file)?;
        let mut segments = self.manifest.iter().flat_map(|manifest| &manifest.segments);
        let owner = segments.find(|entry| entry.overlay == Some(file.reference()));
        let owner = owner.map(|entry| FileName::Id(FileKind::Segment, entry.file.id).to_string());
        self.report.field("segment", owner)?;
        self.report.open_list("attributes")?;
        for updated in overlay.attributes() {
            let Some(name) = self.attribute(updated.id) else { continue };
            self.report.open_item()?;
            self.report.field("attribute", name)?;
            self.report.field("updated", updated.deltas.len())?;
            if self.request.updates {
                self.report.open_list("deltas")?;
                for (doc, delta) in updated.deltas.iter().take(self.request.limit()) {
                    self.report.row(json!({"doc": doc, "delta": delta_json(delta)}))?;
                }
                self.report.close()?;
            }
            self.report.close()?;
        }
        self.report.close()
    }

    pub(super) fn update_row(&self, id: &str, patch: &Patch) -> Json {
        let deltas = patch.deltas().iter();
        let named =
            deltas.filter_map(|(id, delta)| Some((self.attribute(*id)?, delta_json(delta))));
        json!({"update": id, "fields": named.collect::<Map<_, _>>()})
    }
}

fn delta_json(delta: &Delta) -> Json {
    let list = |values: &[Value]| json!(values.to_vec().into_data(Dialect::Json));
    if delta.clears {
        json!({"set": list(&delta.added)})
    } else {
        json!({"remove": list(&delta.removed), "add": list(&delta.added)})
    }
}
