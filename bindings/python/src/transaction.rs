//! An open transaction, and the batches in which documents reach it.

use std::mem;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use siltstone::protocol::{Data, SessionTransaction};

use crate::errors::or_raise;
use crate::handles::{Cancel, cancel_or_new};
use crate::interrupt::interruptibly;
use crate::{replies, requests};

/// Taking the GIL back from a busy thread takes 5 ms, so a batch is work for several times that.
const BATCH_BYTES: usize = 1 << 20;

/// Documents that `put` has taken from its iterable, and has not yet given to the library.
#[derive(Default)]
struct Batch {
    documents: Vec<Data>,
    bytes: usize,
}

#[pyclass(frozen, module = "siltstone._siltstone")]
pub struct Transaction {
    inner: SessionTransaction,
    /// A generator that `put` is reading may itself use the transaction, to make a checkpoint, say.
    /// Every step sends this first, so that it comes after the documents that were yielded before it.
    batch: Mutex<Batch>,
}

#[pymethods]
impl Transaction {
    /// After an error, the documents before the faulty one are in the transaction, or that has ended.
    fn put(&self, documents: &Bound<'_, PyAny>, cancel: Option<&Cancel>) -> PyResult<()> {
        let cancel = cancel_or_new(cancel);
        let taken = self.take_all(documents, &cancel);
        self.send_batch(documents.py(), &cancel)?;
        taken
    }

    fn change<'py>(
        &self,
        py: Python<'py>,
        changes: &Bound<'py, PyDict>,
        cancel: Option<&Cancel>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let cancel = cancel_or_new(cancel);
        let changes = requests::arguments(changes)?;
        self.send_batch(py, &cancel)?;
        replies::plain(py, interruptibly(py, &cancel, || self.inner.change(changes, &cancel))?)
    }

    fn commit(&self, py: Python<'_>, cancel: Option<&Cancel>) -> PyResult<u64> {
        let cancel = cancel_or_new(cancel);
        self.send_batch(py, &cancel)?;
        // A step with no changes fails only if the transaction has been cancelled or has ended.
        or_raise(py, py.detach(|| self.inner.change(Data::Null, &cancel)))?;
        or_raise(py, py.detach(|| self.inner.commit()))
    }

    fn abort(&self, py: Python<'_>) -> PyResult<()> {
        or_raise(py, py.detach(|| self.inner.abort()))
    }
}

impl Transaction {
    pub fn new(inner: SessionTransaction) -> Self {
        Self { inner, batch: Mutex::default() }
    }

    /// The guard must be dropped before any Python code runs.
    fn batch(&self) -> MutexGuard<'_, Batch> {
        self.batch.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_all(&self, documents: &Bound<'_, PyAny>, cancel: &siltstone::Cancel) -> PyResult<()> {
        for document in documents.try_iter()? {
            let document = requests::document(&document?)?;
            let is_full = {
                let mut batch = self.batch();
                batch.bytes += rough_size(&document);
                batch.documents.push(document);
                batch.bytes >= BATCH_BYTES
            };
            // A slow iterable is not read on to the end of a batch that will only be refused.
            if is_full || cancel.is_cancelled() {
                self.send_batch(documents.py(), cancel)?;
            }
        }
        Ok(())
    }

    fn send_batch(&self, py: Python<'_>, cancel: &siltstone::Cancel) -> PyResult<()> {
        let Batch { documents, .. } = mem::take(&mut *self.batch());
        if documents.is_empty() {
            return Ok(());
        }
        let changes = Data::Object(vec![("put".into(), Data::List(documents))]);
        let mut has_run = false;
        let sent = interruptibly(py, cancel, || {
            has_run = true;
            self.inner.change(changes, cancel)
        });
        // The iterable has moved past documents that are lost now, and the app cannot tell which.
        if sent.is_err() && (!has_run || cancel.is_cancelled()) {
            self.abort(py)?;
        }
        sent.map(drop)
    }
}

/// About how much memory a value takes.
fn rough_size(data: &Data) -> usize {
    let contents = match data {
        Data::Text(text) => text.len(),
        Data::Bytes(bytes) => bytes.len(),
        Data::Vector(numbers) => size_of_val(numbers.as_slice()),
        Data::List(items) => items.iter().map(rough_size).sum(),
        Data::Object(members) => members.iter().map(|(name, it)| name.len() + rough_size(it)).sum(),
        _ => 0,
    };
    size_of::<Data>() + contents
}
