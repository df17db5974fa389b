//! An open store.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use siltstone::protocol::{self, Begin, Context, Data};

use crate::errors::or_raise;
use crate::handles::{Cancel, IdSet, cancel_or_new};
use crate::interrupt::interruptibly;
use crate::transaction::Transaction;
use crate::{DIALECT, replies, requests};

#[pyclass(frozen, module = "siltstone._siltstone")]
pub struct Session(protocol::Session);

#[pymethods]
impl Session {
    #[new]
    fn open(py: Python<'_>, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let options = requests::arguments(options)?;
        or_raise(py, py.detach(|| protocol::Session::open(options, DIALECT))).map(Self)
    }

    #[pyo3(signature = (name, arguments, cancel=None, ids=None))]
    fn call<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        arguments: &Bound<'py, PyDict>,
        cancel: Option<&Cancel>,
        ids: Option<&IdSet>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let context = Context { cancel: cancel_or_new(cancel), ids: ids.map(|ids| ids.0.clone()) };
        self.run(py, name, requests::arguments(arguments)?, &context)
    }

    /// Commits one document, in a single call of the protocol.
    fn put<'py>(
        &self,
        document: &Bound<'py, PyAny>,
        cancel: Option<&Cancel>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let documents = Data::List(vec![requests::document(document)?]);
        let context = Context { cancel: cancel_or_new(cancel), ids: None };
        self.run(document.py(), "commit", Data::Object(vec![("put".into(), documents)]), &context)
    }

    fn begin(&self, py: Python<'_>, cancel: Option<&Cancel>) -> PyResult<Transaction> {
        self.transaction(py, Begin::New, cancel)
    }

    fn resume(&self, py: Python<'_>, cancel: Option<&Cancel>) -> PyResult<Transaction> {
        self.transaction(py, Begin::Resume, cancel)
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        or_raise(py, py.detach(|| self.0.close()))
    }
}

impl Session {
    fn run<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        arguments: Data,
        context: &Context,
    ) -> PyResult<Bound<'py, PyAny>> {
        let reply = interruptibly(py, &context.cancel, || self.0.call(name, arguments, context))?;
        replies::to_call(py, name, reply)
    }

    fn transaction(
        &self,
        py: Python<'_>,
        begin: Begin,
        cancel: Option<&Cancel>,
    ) -> PyResult<Transaction> {
        let cancel = cancel_or_new(cancel);
        interruptibly(py, &cancel, || self.0.begin(begin, &cancel)).map(Transaction::new)
    }
}

#[pyfunction]
pub fn call_without_store<'py>(
    py: Python<'py>,
    name: &str,
    arguments: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyAny>> {
    let arguments = requests::arguments(arguments)?;
    let reply = py.detach(|| protocol::call_without_store(name, arguments, DIALECT));
    replies::plain(py, or_raise(py, reply)?)
}
