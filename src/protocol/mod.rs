//! Every request, reply and error code of the front ends, defined once, and the code that runs them.
//!
//! A front end turns its own input into [`Data`], and turns the `Data` that it gets back into its own
//! output. Each object is declared with `request!` or `reply!`, which is all that reading and writing
//! it takes. `tests/protocol` fails unless `openapi.json` and `types.ts` have the same members.

#[macro_use]
mod shape;

mod administration;
mod allowance;
mod calendar;
mod changes;
mod convert;
mod data;
mod dialect;
mod documents;
mod errors;
mod fields;
mod id_sets;
mod listing;
mod offsets;
mod opening;
mod page;
mod queries;
mod reading;
mod schemas;
mod search;
#[cfg(feature = "serde")]
mod serde;
#[cfg(not(target_family = "wasm"))]
mod session;
mod stats;
mod updates;
pub mod wire;

pub use self::administration::{Administration, UpgradeReply};
pub use self::allowance::{Limits, QueryLimits};
pub use self::changes::{Applied, Changes};
pub use self::convert::{Entries, FromData, IntoData, NotNull, Type};
pub use self::data::Data;
pub use self::dialect::Dialect;
pub use self::documents::write_document;
#[cfg(feature = "cli")]
pub(crate) use self::documents::{SpanReply, write_value};
pub use self::errors::{ErrorReply, error_codes};
pub use self::fields::Fields;
pub use self::id_sets::{IdSets, Named};
pub use self::listing::{ListingRequest, meta_entries};
pub use self::page::PageReply;
pub use self::queries::{Filter, QueryRequest};
pub use self::reading::{CompleteRequest, Context, read, require_sound};
pub use self::schemas::{Definition, languages};
pub use self::search::{
    LikeRequest, NearRequest, PreparedSearch, RecentRequest, SearchRequest, SortKey, SortRequest,
};
#[cfg(not(target_family = "wasm"))]
pub use self::session::{Begin, Outcome, Session, SessionTransaction, call_without_store, guard};
pub use self::shape::{Member, Shape};
pub use self::stats::{PendingReply, StatsReply};
pub use self::updates::{BulkUpdate, UpdateRequest, update_ids};
#[cfg(all(feature = "wasm", target_family = "wasm"))]
pub(crate) use self::{
    changes::take_step,
    errors::unknown_call,
    opening::{read_key, read_options},
};

/// Every object of the protocol.
pub fn shapes() -> Vec<Shape> {
    [
        administration::SHAPES,
        changes::SHAPES,
        documents::SHAPES,
        errors::SHAPES,
        listing::SHAPES,
        page::SHAPES,
        queries::SHAPES,
        reading::SHAPES,
        schemas::SHAPES,
        search::SHAPES,
        stats::SHAPES,
        updates::SHAPES,
    ]
    .concat()
}
