//! The extension module of Siltstone's Python package.
//!
//! It converts values and runs the protocol's calls with the GIL released. The API that users see is
//! in `python/siltstone`, and `_siltstone.pyi` there has this module's types.

mod dates;
mod errors;
mod handles;
mod interrupt;
mod replies;
mod requests;
mod session;
mod transaction;

use pyo3::prelude::*;
use siltstone::protocol::{self, Dialect};

const DIALECT: Dialect = Dialect::Python;

/// The names of the members of each of the protocol's objects, for tests to compare the package with.
#[pyfunction]
fn shapes() -> Vec<(&'static str, Vec<String>)> {
    let names = |members: &[protocol::Member]| {
        members.iter().filter_map(|member| member.name(DIALECT)).map(String::from).collect()
    };
    protocol::shapes().iter().map(|shape| (shape.name, names(shape.members))).collect()
}

/// The library's error codes, for tests to compare the package with.
#[pyfunction]
fn error_codes() -> Vec<String> {
    protocol::error_codes(DIALECT).into_iter().map(String::from).collect()
}

#[pymodule]
fn _siltstone(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<handles::Cancel>()?;
    module.add_class::<handles::IdSet>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<transaction::Transaction>()?;
    module.add_function(wrap_pyfunction!(session::call_without_store, module)?)?;
    module.add_function(wrap_pyfunction!(shapes, module)?)?;
    module.add_function(wrap_pyfunction!(error_codes, module)?)
}
