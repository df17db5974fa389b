//! The sizes past which input is refused. All lie well above real use.
//!
//! A later release may raise any of them, and will never lower one.

/// Bytes in a document's id.
pub const ID_BYTES: usize = 1024;
/// Bytes in all the values of one document. A number, date or boolean counts as 8, and a vector
/// as 4 for each of its numbers.
pub const DOCUMENT_BYTES: usize = 32 << 20;
/// Values of one attribute in one document.
pub const VALUES: usize = 65_536;
/// Bytes in one tag.
pub const TAG_BYTES: usize = 4096;
/// Numbers in one vector.
pub const DIMENSION: usize = 4096;
/// Attributes in a schema.
pub const ATTRIBUTES: usize = 4096;
/// Aliases in a schema.
pub const ALIASES: usize = 256;
/// Bytes in an alias's expansion.
pub const ALIAS_BYTES: usize = 1024;
/// Bytes in the name of an attribute, an alias or a snapshot, or in the key of one of the app's values.
pub const NAME_BYTES: usize = 255;
/// Bytes in an attribute's token pattern.
pub const PATTERN_BYTES: usize = 4096;
/// Bytes in the note of a transaction's checkpoint.
pub const NOTE_BYTES: usize = 64 << 10;
/// Keys of the [app's values](crate::Transaction::set_meta) in one store.
pub const META_KEYS: usize = 4096;
/// Bytes in all of those keys and values together.
pub const META_BYTES: usize = 256 << 10;
/// Bytes in a query's text.
pub const QUERY_BYTES: usize = 64 << 10;
/// Words and filters in a query.
pub const QUERY_CLAUSES: usize = 4096;
/// Levels of nesting in a query.
pub const QUERY_DEPTH: usize = 64;
/// Extra words that a phrase may allow between its own.
pub const PHRASE_SLOP: u32 = 100;
/// Attributes that one search sorts by.
pub const SORT_KEYS: usize = 16;
/// Bytes of memory that a search may hold, unless
/// [`Search::memory_budget`](crate::Search::memory_budget) says otherwise.
pub const SEARCH_MEMORY_BYTES: usize = 256 << 20;

/// How many characters of a bad value or id a message repeats.
pub(crate) const QUOTED_CHARS: usize = 40;

/// As much of a name as a message repeats: all of any valid one.
pub(crate) fn shortened(name: &str) -> &str {
    name.char_indices().nth(NAME_BYTES).map_or(name, |(end, _)| name.split_at(end).0)
}
