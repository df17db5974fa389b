//! The front end that the npm package in `bindings/js/` drives: one request in, one reply out.

mod abi;
mod session;
mod transfer;
mod writing;

use crate::protocol::{Data, Dialect, IntoData};

fn reply(value: impl IntoData) -> Data {
    value.into_data(Dialect::JavaScript)
}
