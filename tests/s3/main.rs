//! Stores on S3, against moto on loopback. Every request goes through a proxy that can spoil it.

mod addressing;
#[cfg(feature = "cli")]
mod commands;
#[path = "../files/conformance.rs"]
mod conformance;
mod copies;
mod credentials;
mod directories;
mod faults;
#[cfg(unix)]
mod fork;
mod garbage;
mod moto;
mod proxy;
mod races;
mod reading;
mod replies;
mod slow_links;
mod support;
mod upgrading;
