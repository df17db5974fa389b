//! Search by vector, alone or fused with search by text.
//!
//! What a search's query asks for falls in two parts. Its words rank documents by text. All the
//! rest is the *gate*, which a document must pass to be ranked by vector.

pub(super) mod fusion;
mod gate;
mod hunt;
mod search;
mod top;

pub(super) use search::Side;
