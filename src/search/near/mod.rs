//! Search by vector, alone or fused with search by text.
//!
//! What a search's query asks for falls in two parts. Its words rank documents by text. All the
//! rest is the *pre-filter*, which a document must pass to be ranked by vector.

pub(super) mod fusion;
mod ivf;
mod pre_filter;
mod search;
mod top;

pub(super) use pre_filter::AllowedDocs;
pub(super) use search::VectorSearch;
