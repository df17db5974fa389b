//! The parts of typed text that looked like a filter and were none.

/// A part of typed text that looked like a filter but was searched for as words, such as
/// `sendr:mia` or `size:large`. An app can show it, to explain a surprising page.
///
/// ```
/// use siltstone::{Kind, Schema, Search, Store};
///
/// let schema = Schema::builder().attribute("body", Kind::Text).attribute("size", Kind::Integer);
/// let store = Store::in_memory(schema.shard_by_id().build()?)?;
/// let page = store.reader()?.search(&Search::text("soup size:large"))?;
/// assert_eq!(page.read_as_text[0].text, "size:large");
/// assert_eq!(page.read_as_text[0].reason, r#""size" takes a number, not "large""#);
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadAsText {
    /// The byte of the typed text at which the part starts.
    pub position: usize,
    /// The part as it was typed.
    pub text: String,
    /// Why it is no filter, in English.
    pub reason: String,
}
