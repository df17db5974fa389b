//! One store, of a few long repetitive documents and many short ones.

use std::sync::LazyLock;

use siltstone::{Attribute, Document, Kind, MemoryDirectory, Reader, Schema, Store};

pub const SHORT_DOCUMENTS: usize = 40_000;
const LONG_BYTES: usize = 400_000;

/// Every short document has this word, so each of its substrings matches them all.
pub const LONG_WORD: &str = "pneumonoultramicroscopicsilicovolcanoconiosis";

/// A word of letters alone that no other number has.
pub fn word(number: usize) -> String {
    let letter = |digit: u8| char::from(digit - b'0' + b'k');
    format!("t{}", number.to_string().bytes().map(letter).collect::<String>())
}

/// The bodies of the long documents, whose ids are `long0`, `long1` and so on.
pub static LONG_TEXTS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let long_word = format!("{LONG_WORD} ");
    let units = ["a ", "a b ", "a a a b c ", "abAb ", "会議", &long_word];
    let mut texts = Vec::from(units.map(|unit| unit.repeat(LONG_BYTES / unit.len())));
    texts.push((0..LONG_BYTES / 7).map(|number| word(number) + " ").collect());
    texts
});

pub static READER: LazyLock<Reader> = LazyLock::new(|| {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("subject", Kind::Text)
        .attribute("label", Kind::Tag)
        .attribute("n", Kind::Integer)
        .attribute("v", Attribute::new(Kind::Vector).with_dimension(2))
        .shard_by_id();
    let options = Store::options().background(false);
    let store = options.create_in(MemoryDirectory::new(), schema.build().unwrap()).unwrap();
    let mut writer = store.writer().unwrap();

    let mut tx = writer.transaction();
    for number in 0..SHORT_DOCUMENTS {
        let document = Document::new(number.to_string())
            .attribute("body", format!("a b a {LONG_WORD} {}", word(number)))
            .attribute("label", format!("{number:0100}"))
            .attribute("n", number)
            .attribute("v", [1.0, number as f32]);
        tx.put(document).unwrap();
    }
    tx.commit().unwrap();

    let mut tx = writer.transaction();
    for (number, text) in LONG_TEXTS.iter().enumerate() {
        tx.put(Document::new(format!("long{number}")).attribute("body", text.as_str())).unwrap();
    }
    let mut many_values = Document::new("many");
    for _ in 0..10_000 {
        many_values.push("subject", "a b a");
    }
    tx.put(many_values).unwrap();
    tx.commit().unwrap();
    writer.close().unwrap();
    store.reader().unwrap()
});

/// Every substring of [`LONG_WORD`] as a pattern: about a thousand that differ and all match.
pub fn substrings() -> Vec<String> {
    let from = |start| (start + 1..=LONG_WORD.len()).map(move |end| &LONG_WORD[start..end]);
    (0..LONG_WORD.len()).flat_map(from).map(|part| format!("*{part}*")).collect()
}
