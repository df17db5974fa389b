//! The search index an application can ship: an encrypted, memory-mapped, append-only store with
//! full-text, filter and vector search.
//!
//! # A first store
//!
//! A [`Schema`] names the attributes, and the one that orders documents. A [`Store`] is a folder.
//! With a [`Key`], everything in it is encrypted.
//!
//! ```
//! use siltstone::{Document, Key, Kind, Order, Schema, Search, Store};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("mail.silt");
//! let schema = Schema::builder()
//!     .attribute("body", Kind::Text)
//!     .attribute("unread", Kind::Boolean)
//!     .attribute("timestamp", Kind::Integer)
//!     .shard_by("timestamp")
//!     .build()?;
//! let store = Store::options().key(Key::generate()?).open_or_create(path, schema)?;
//!
//! // One writer holds the lock. Keep it open: it merges in the background.
//! let mut writer = store.writer()?;
//! let mut tx = writer.transaction();
//! let mail = |id, at: u64, body| {
//!     Document::new(id).attribute("timestamp", at).attribute("body", body).attribute("unread", true)
//! };
//! tx.put(mail("m1", 17, "Do you want tomatoes?"))?;
//! tx.put(mail("m2", 18, "The tomato soup is in the fridge, next to the pears."))?;
//! tx.commit()?; // durable, and searchable from any process
//!
//! // A reader is a snapshot. It is cheap, and can be shared between threads.
//! let reader = store.reader()?;
//! let page = reader.search(&Search::text("tomato unread:true").total())?;
//! assert_eq!((page.hits[0].id.as_str(), page.total), ("m2", Some(2))); // as typed comes first
//!
//! let newest = Search::text("tomato").sort("timestamp", Order::Descending);
//! assert_eq!(reader.search(&newest)?.hits[0].id, "m2");
//! # Ok::<(), siltstone::Error>(())
//! ```
//!
//! # Where to look next
//!
//! | To | See |
//! |---|---|
//! | Set budgets, durability and history | [`StoreOptions`] |
//! | Delete, or resume a long import | [`Transaction`] |
//! | Stay in step with the app's own database | [`Transaction::set_meta`], [`Documents::select`] |
//! | Keep a transaction in a struct | [`OwnedTransaction`] |
//! | Take snapshots, purge, upgrade, change the key or the schema | [`Writer`] |
//! | Page, sort, count by value, search as you type | [`Search`] |
//! | Build a query in code | [`Query`] |
//! | Show where text matched | [`Highlighter`] |
//! | Check, back up or repair a store | [`Store`] |
//! | Keep a store somewhere other than a folder | [`Directory`] |
//! | Tell a wrong key from damage or a full disk | [`Error`] |
//!
//! `examples/desktop.rs` shows a whole app's pattern: a writer thread, search as you type and a
//! clean shutdown.
//!
//! # Logging
//!
//! The writer reports through the [`log`](https://docs.rs/log) facade, with the target `siltstone`:
//! flushes, merges and splits at `debug`, recovery and repairs at `info`, failed maintenance at `warn`,
//! and its own stop at `error`. Events hold only counts and [error codes](ErrorCode), never a document's
//! text, a name or a path. The npm package logs nothing.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` (default) | The `siltstone` and `segdump` programs. An app turns it off with `default-features = false` |
//! | `serde` | `Serialize` and `Deserialize` for schemas, documents, queries and dates, in the command line's JSON forms, and `Serialize` for pages and hits. `Transaction::put_struct` and `Document::to_struct` take the app's own structs. The format must describe itself, as JSON does |
//! | `s3` | Stores named `s3://bucket/prefix`, and `S3Directory` |
//! | `server` | `siltstone serve` |
//!
//! # Stability
//!
//! A program that uses what is documented here keeps working in every later release, and every later
//! release opens the stores of this one. Items that these pages do not show carry no such promise, and
//! neither do the wording of errors and explanations, or exact scores.

#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)]

mod analysis;
mod codec;
mod directory;
mod error;
mod file;
#[cfg(any(test, feature = "internals"))]
#[doc(hidden)]
pub mod forge;
mod host;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod inspect;
#[cfg(feature = "protocol")]
#[doc(hidden)]
pub mod protocol;
mod query;
mod schema;
mod search;
mod segment;
mod state;
mod store;
#[cfg(all(feature = "wasm", target_family = "wasm"))]
mod wasm;
mod writer;

#[cfg(not(target_family = "wasm"))]
pub use directory::FsDirectory;
pub use directory::{Access, Directory, MemoryDirectory, ReadHandle, WriteHandle};
#[cfg(all(feature = "s3", not(target_family = "wasm")))]
pub use directory::{S3Credentials, S3Directory};
pub use error::{Error, ErrorCode, Result};
pub use file::{CacheStats, Key};
pub use query::{IdSet, Query, ReadAsText};
pub use schema::{
    Attribute, Date, Document, Kind, Language, Metric, Schema, SchemaBuilder, Span, TimeZone,
    Update, Value, Vector, limits,
};
pub use search::{
    Cancel, Completion, DateUnit, Explanation, Facet, Highlighter, Hit, Nearest, Order, Page,
    Search, Snippet,
};
pub use store::{
    Backup, Commit, Damage, Documents, Losses, LostCommits, LostRange, PlannedRepair, Reader,
    Repair, Scrub, ShardStats, Snapshot, Stats, Store, StoreOptions, Verification,
};
pub use writer::{OwnedTransaction, Pending, Purged, Transaction, Upgraded, Writer};

// For our own programs and tests. None of these is part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use directory::fs_sync;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub use directory::packed;
#[cfg(feature = "server")]
#[doc(hidden)]
pub use search::scatter;
