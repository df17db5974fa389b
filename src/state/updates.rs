//! Updates that name their documents by id, as a transaction and the log hold them.

use foldhash::HashMap;

use super::SegmentReader;
use crate::error::{Error, Result};
use crate::schema::{CommonDeltas, Patch, Schema};
use crate::segment::{Change, IdBatch};

/// One patch for each id.
#[derive(Default)]
pub(crate) struct Updates {
    patches: HashMap<String, Patch>,
    common: CommonDeltas,
    memory: usize,
}

impl Updates {
    /// Adds a patch, after any that the id has.
    pub fn push(&mut self, id: &str, patch: &Patch, schema: &Schema) {
        const ENTRY_BYTES: usize = 128;
        self.memory += ENTRY_BYTES + id.len() + patch.memory();
        let net = self.patches.entry(id.to_owned()).or_default();
        net.append(patch, schema);
        self.common.share(net);
    }

    /// Takes a patch as it was stored. Returns false if the id has one already.
    pub(super) fn insert_stored(&mut self, id: &str, patch: Patch) -> bool {
        self.patches.insert(id.to_owned(), patch).is_none()
    }

    /// Forgets the updates of a document that is replaced or deleted.
    pub fn remove(&mut self, id: &str) {
        if !self.patches.is_empty() {
            self.patches.remove(id);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Patch)> {
        self.patches.iter().map(|(id, patch)| (id.as_str(), patch))
    }

    pub fn is_empty(&self) -> bool {
        self.patches.is_empty()
    }

    /// At least the heap that the pushed patches take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Updates the live documents that have these ids. Other ids are passed over.
    pub fn apply(&self, schema: &Schema, readers: &mut [&mut SegmentReader]) -> Result<()> {
        let all: Vec<_> = self.iter().collect();
        for updates in all.chunks(IdBatch::CAPACITY) {
            let ids = IdBatch::new(updates.iter().map(|(id, _)| *id).collect());
            for reader in readers.iter_mut() {
                let mut changes = Vec::new();
                for (doc, index) in ids.find_in(reader.segment()?)? {
                    let update = updates.get(index as usize);
                    let (_, patch) = update.ok_or_else(|| Error::internal("a patch is lost"))?;
                    if reader.is_live(doc)? {
                        changes.extend(patch.fields(schema).map(|(field, delta)| Change {
                            attribute: field.id,
                            doc,
                            delta: delta.clone(),
                        }));
                    }
                }
                reader.update(schema, changes)?;
            }
        }
        Ok(())
    }
}
