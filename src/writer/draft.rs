//! Finding a document by id, as a transaction's changes so far have left it.

use foldhash::HashMap;

use crate::error::Result;
use crate::schema::{CommonDeltas, Patch, Record, Schema, values_memory};
use crate::state::{Op, SegmentReader, SegmentReaders};

/// The store's documents as of some point in a transaction, and the changes since. A transaction has
/// one only once it has updated by id.
pub(super) struct Draft {
    readers: SegmentReaders,
    /// The net change to each id.
    recent: HashMap<String, Op>,
    common: CommonDeltas,
    memory: usize,
}

/// Where a document's current values are.
#[derive(Clone, Copy)]
pub(super) enum Current<'a> {
    /// The transaction has put it.
    Put(&'a Record),
    /// In a segment, but for the transaction's recent updates.
    Indexed { reader: &'a SegmentReader, doc: u32, recent: Option<&'a Patch> },
}

impl Draft {
    pub fn new(readers: SegmentReaders) -> Self {
        Self { readers, recent: HashMap::default(), common: CommonDeltas::default(), memory: 0 }
    }

    pub fn push(&mut self, op: &Op, schema: &Schema) {
        const ENTRY_BYTES: usize = 192;
        let id = op.id();
        let own_bytes = match op {
            Op::Put(record) => record.fields.iter().map(|(_, values)| values_memory(values)).sum(),
            Op::Delete(_) => 0,
            Op::Update { patch, .. } => patch.memory(),
        };
        self.memory += ENTRY_BYTES + 2 * id.len() + own_bytes;
        if let Op::Update { patch, .. } = op
            && let Some(earlier) = self.recent.get_mut(id)
        {
            return earlier.absorb(patch, schema);
        }
        let mut op = op.clone();
        if let Op::Update { patch, .. } = &mut op {
            self.common.share(patch);
        }
        self.recent.insert(id.to_owned(), op);
    }

    /// About how much heap the recent changes take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn find(&self, id: &str, schema: &Schema) -> Result<Option<Current<'_>>> {
        let recent = match self.recent.get(id) {
            Some(Op::Put(record)) => return Ok(Some(Current::Put(record))),
            Some(Op::Delete(_)) => return Ok(None),
            Some(Op::Update { patch, .. }) => Some(patch),
            None => None,
        };
        for reader in self.readers.iter() {
            if let Some(doc) = reader.find(schema, id)? {
                return Ok(Some(Current::Indexed { reader, doc, recent }));
            }
        }
        Ok(None)
    }
}
