//! Running a query on one state.
//!
//! A plan is first weighed against the whole store (`prepare`), which gives a tree of clauses.
//! For each segment that tree becomes a `matcher`, and a collector (`collect`) pulls windows of
//! documents from it. `run` has the driver that takes every kind of search through these steps, and
//! `prefetch` all that is done for the sake of remote storage.

mod bm25;
mod bonus;
mod budget;
mod cancel;
mod clause;
mod collect;
mod column_value;
mod complete;
mod context;
mod cursor;
mod expand;
mod explain;
mod highlight;
mod hit_order;
mod id_lookup;
mod lattice;
mod like_text;
mod lookup;
mod matcher;
mod matching;
#[cfg(feature = "server")]
mod messages;
mod near;
mod page;
mod places;
mod prefetch;
mod prepare;
mod recency;
mod repeats;
mod request;
mod run;
#[cfg(feature = "server")]
#[doc(hidden)]
pub mod scatter;
mod selection;
mod tiers;
mod typos;

pub use cancel::Cancel;
pub use complete::Completion;
pub use explain::Explanation;
pub use highlight::{Highlighter, Snippet};

pub use page::{Facet, Hit, Nearest, Page};
pub use request::{DateUnit, Order, Search};

pub(crate) use complete::{complete, complete_matching};
pub(crate) use explain::explain;
pub(crate) use matching::for_each_match;
pub(crate) use run::{count, highlighter, run};
