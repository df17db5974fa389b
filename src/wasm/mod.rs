//! The front end that the npm package in `web/` drives: one request in, one reply out.

mod abi;
mod allowance;
mod documents;
mod failure;
mod queries;
mod reading;
mod schemas;
mod session;
mod text;
mod transfer;
mod wire;
mod writing;
