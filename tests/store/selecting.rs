//! Listing every id with chosen attributes.

use siltstone::{Attribute, Document, Error, Kind, Reader, Schema, Store};

use crate::disk::Disk;
use crate::support::*;

fn selected(reader: &Reader, names: &[&str]) -> siltstone::Result<Vec<Document>> {
    reader.documents().select(names)?.collect()
}

fn every_kind() -> Reader {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("hidden", Attribute::new(Kind::Text).index_only())
        .attribute("label", Attribute::new(Kind::Tag).index_only())
        .attribute("name", Attribute::new(Kind::Tag).natural())
        .attribute("balance", Kind::Signed)
        .attribute("weight", Kind::Float)
        .attribute("seen", Kind::Boolean);
    let store = Store::in_memory(schema.shard_by_id().build().unwrap()).unwrap();
    let full = Document::new("full")
        .attribute("body", "Tomatoes?")
        .attribute("hidden", "secret")
        .attribute("label", "work")
        .attribute("label", "home")
        .attribute("label", "work")
        .attribute("name", "Ida 10")
        .attribute("balance", -3)
        .attribute("weight", 0.5)
        .attribute("seen", false);
    put(&mut store.writer().unwrap(), full);
    store.reader().unwrap()
}

#[test]
fn each_kind_comes_back_and_nothing_else() {
    let reader = every_kind();
    let bare = || Document::new("full");
    let numbers = bare().attribute("balance", -3).attribute("weight", 0.5).attribute("seen", false);
    let labels = bare().attribute("label", "home").attribute("label", "work");
    for (names, expected) in [
        (&[][..], bare()),
        (&["seen", "weight", "balance", "seen"], numbers),
        (&["label"], labels.clone()),
        (&["label", "body"], labels.attribute("body", "Tomatoes?")),
        (&["name"], bare().attribute("name", "Ida 10")),
    ] {
        assert_eq!(selected(&reader, names).unwrap(), [expected]);
    }
}

#[test]
fn what_cannot_be_read_back_is_refused_by_name() {
    for (name, cause) in [("hidden", "only indexed"), ("colour", "no such attribute")] {
        let error = selected(&every_kind(), &["seen", name]).unwrap_err();
        assert!(matches!(error, Error::InvalidArgument { .. }));
        assert!(error.to_string().contains(name) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn stored_text_is_read_only_if_it_is_selected() {
    let (disk, store) = create(&manual());
    let mails = (0..2000).map(|n| if n == 1000 { note("m1000", n, "QUOKKA") } else { mail(n) });
    try_put(&mut store.writer().unwrap(), mails).unwrap();
    let mut files = disk.files();
    let segment = files.get_mut(&disk.names(".segment")[0]).unwrap();
    // Only stored text has capitals. Any use of its page now fails.
    let at = segment.windows(6).position(|run| run == b"QUOKKA").unwrap();
    segment[at] ^= 0xff;
    let reader = manual().open_in(Disk::with_files(files)).unwrap().reader().unwrap();

    assert!(matches!(selected(&reader, &["body"]), Err(Error::Damaged { .. })));
    let expected = (0..2000u64).rev().map(|n| Document::new(format!("m{n}")).attribute("at", n));
    assert!(selected(&reader, &["at"]).unwrap().into_iter().eq(expected));
}
