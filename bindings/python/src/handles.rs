//! The two classes that the package exports as they are.

use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::requests;

/// Stops the calls that it is given to as `cancel`, from any thread. They raise `CancelledError`.
#[pyclass(frozen, module = "siltstone")]
pub struct Cancel(pub siltstone::Cancel);

#[pymethods]
impl Cancel {
    #[new]
    fn new() -> Self {
        Self(siltstone::Cancel::new())
    }

    /// Stops every call that was given this, now or later.
    fn cancel(&self) {
        self.0.cancel();
    }

    /// Whether this has been cancelled.
    #[getter]
    fn cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn __repr__(&self) -> &'static str {
        if self.cancelled() { "<siltstone.Cancel, cancelled>" } else { "<siltstone.Cancel>" }
    }
}

/// The library's side of a call's `cancel`. A call that has none gets its own, for Ctrl-C to use.
pub fn cancel_or_new(cancel: Option<&Cancel>) -> siltstone::Cancel {
    cancel.map_or_else(siltstone::Cancel::new, |cancel| cancel.0.clone())
}

/// Ids that are prepared once, to be the `ids` of many searches in any store.
#[pyclass(frozen, module = "siltstone")]
pub struct IdSet(pub siltstone::IdSet);

#[pymethods]
impl IdSet {
    #[new]
    fn new(ids: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut all = Vec::new();
        if ids.is_instance_of::<PyString>() {
            all.push(requests::id(ids)?);
        } else {
            for id in ids.try_iter()? {
                all.push(requests::id(&id?)?);
            }
        }
        Ok(Self(ids.py().detach(|| all.into_iter().collect())))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __repr__(&self) -> String {
        format!("<siltstone.IdSet of {} ids>", self.0.len())
    }
}
