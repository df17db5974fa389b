//! Files that pass their checksums and yet are wrong.

use super::{Target, edit_sections, reseal};
use crate::codec::Put;
use crate::file::{FileKind, FileName};
use crate::segment::SectionKind;
use crate::state::Manifest;
use crate::{Document, Error, Kind, MemoryDirectory, Query, Result, Schema, Search, Store};

fn put(store: &Store, ids: &[&str]) -> Result<()> {
    let mut writer = store.writer()?;
    let mut tx = writer.transaction();
    for &id in ids {
        tx.put(Document::new(id).attribute("tag", id).attribute("at", 1))?;
    }
    tx.commit().map(drop)
}

/// A store of the documents `a` and `b`, with one file edited.
fn forged(target: Target, edit: impl FnOnce(&mut [Vec<u8>])) -> MemoryDirectory {
    let schema = Schema::builder().attribute("tag", Kind::Tag).attribute("at", Kind::Integer);
    let schema = schema.attribute("body", Kind::Text);
    let (directory, schema) = (MemoryDirectory::new(), schema.shard_by("at").build().unwrap());
    let store = Store::options().background(false).create_in(directory.clone(), schema).unwrap();
    put(&store, &["a", "b"]).unwrap();
    reseal(&store, target, edit).unwrap();
    directory
}

fn section(pieces: &mut [Vec<u8>], kind: SectionKind) -> &mut Vec<u8> {
    &mut pieces[kind as usize - 1]
}

fn open(directory: &MemoryDirectory) -> Store {
    Store::options().background(false).open_in(directory.clone()).unwrap()
}

#[test]
fn a_merge_refuses_documents_that_are_out_of_order() {
    let directory = forged(Target::Segment, |pieces| section(pieces, SectionKind::Ids)[2] = b'z');
    put(&open(&directory), &["c"]).unwrap();
    let error = open(&directory).writer().unwrap().compact().unwrap_err();
    assert!(matches!(error, Error::Damaged { .. }), "{error}");
    assert_eq!(open(&directory).reader().unwrap().len(), 3);
}

#[test]
fn a_commit_past_the_last_generation_is_refused_and_the_store_still_opens() {
    let directory = forged(Target::Manifest, |pieces| {
        let mut last = Vec::new();
        last.put_varint((1u64 << 62) - 1);
        pieces[0].splice(..1, last);
    });
    assert!(put(&open(&directory), &["c"]).is_err());
    assert_eq!(open(&directory).reader().unwrap().len(), 2);
}

#[test]
fn verify_notices_two_documents_that_have_swapped_tags_in_their_column() {
    let directory = forged(Target::Segment, |pieces| section(pieces, SectionKind::Columns)[1] ^= 3);
    let damage = open(&directory).verify().unwrap().damage;
    assert!(damage.iter().any(|damage| damage.reason.contains("its tags' lists")), "{damage:?}");
}

#[test]
fn repair_refuses_a_store_with_a_newer_analyser() {
    let directory = forged(Target::Manifest, |pieces| {
        // The version follows the name, the kind and the flags.
        let name = pieces[0].windows(4).position(|bytes| bytes == b"body").unwrap();
        pieces[0][name + 6] = 99;
    });
    let error = Store::options().plan_repair_in(directory).unwrap_err();
    assert!(matches!(error, Error::TooNew { .. }), "{error}");
}

#[test]
fn a_manifest_with_a_section_that_binds_writers_is_read_but_never_replaced() {
    for (kind, binds) in [((1 << 31) - 1, false), (1 << 31, true)] {
        let directory = forged(Target::Manifest, |_| {});
        let store = open(&directory);
        let (storage, name) =
            (store.storage(), FileName::Manifest(Manifest::newest(store.storage(), None).unwrap()));
        let source = storage.open_named(name).unwrap();
        let draft = storage.draft(FileKind::Manifest).unwrap();
        let mut copy = edit_sections(&source, draft, |_| {}).unwrap();
        copy.begin_section(kind);
        copy.write(b"later").unwrap();
        storage.replace(name, &copy.into_bytes().unwrap()).unwrap();

        let store = open(&directory);
        assert_eq!(store.reader().unwrap().len(), 2);
        assert_eq!(matches!(store.writer(), Err(Error::TooNew { .. })), binds);
        let segment = storage
            .list()
            .unwrap()
            .into_iter()
            .find(|name| name.kind() == FileKind::Segment)
            .unwrap();
        storage.remove_named(segment).unwrap();
        let repair = Store::options().plan_repair_in(directory);
        assert_eq!(matches!(repair, Err(Error::TooNew { .. })), binds);
    }
}

#[test]
fn a_count_does_not_trust_a_list_that_is_longer_than_its_segment() {
    let directory = forged(Target::Segment, |pieces| {
        // The leaf of the tags `a` and `b`: five widths, two offsets, their lengths and their counts.
        let leaf = section(pieces, SectionKind::Terms);
        assert_eq!((&leaf[..3], &leaf[7..9]), (&[0, 1, 1][..], &[0b11, 0b11][..]));
        (leaf[2], leaf[8]) = (4, 0x1f);
    });
    let count = |tag| open(&directory).reader()?.count(&Search::query(Query::equals("tag", tag)));
    assert_eq!(count("b").unwrap(), 1);
    assert!(matches!(count("a"), Err(Error::Damaged { .. })));
}

#[test]
fn a_stored_pattern_that_does_not_compile_is_too_new_and_not_damaged() {
    let body = crate::Attribute::new(Kind::Text).with_pattern("xyz");
    let schema = Schema::builder().attribute("body", body).shard_by_id().build().unwrap();
    let directory = MemoryDirectory::new();
    let store = Store::options().create_in(directory.clone(), schema).unwrap();
    let edit = |pieces: &mut [Vec<u8>]| {
        let at = pieces[0].windows(3).position(|bytes| bytes == b"xyz").unwrap();
        pieces[0][at] = b'(';
    };
    reseal(&store, Target::Manifest, edit).unwrap();
    assert!(matches!(Store::options().open_in(directory.clone()), Err(Error::TooNew { .. })));
    assert!(matches!(Store::options().verify_in(directory), Err(Error::TooNew { .. })));
}

#[test]
fn an_overlay_has_the_bytes_of_the_specification_and_a_wrong_one_is_damage() {
    let forged_overlay = |at: usize, byte: u8| {
        let schema = Schema::builder().attribute("at", Kind::Integer).attribute("tag", Kind::Tag);
        let schema = schema.attribute("flag", Kind::Boolean).shard_by("at").build().unwrap();
        let directory = MemoryDirectory::new();
        let store =
            Store::options().background(false).create_in(directory.clone(), schema).unwrap();
        put(&store, &["a", "b", "c", "d", "e", "f"]).unwrap();
        let mut tx = store.writer().unwrap().into_transaction();
        for id in ["d", "f"] {
            tx.update(id, &crate::Update::new().set("flag", false)).unwrap();
        }
        tx.commit().unwrap();
        drop(tx);
        let edit = |pieces: &mut [Vec<u8>]| {
            assert_eq!(pieces[0], [2, 1, 6, 1, 0, 1, 0, 2, 3, 1]);
            pieces[0][at] = byte;
        };
        reseal(&store, Target::Updates, edit).unwrap();
        open(&directory)
    };
    // The shard key, an attribute of another kind, a delta of text, and a document past the end.
    for (at, byte) in [(0, 0), (0, 1), (2, 0), (9, 2)] {
        let store = forged_overlay(at, byte);
        let damage = store.verify().unwrap().damage;
        assert!(damage.len() == 1 && damage[0].file.ends_with(".updates"), "{damage:?}");
        assert!(matches!(store.reader().unwrap().get("d"), Err(Error::Damaged { .. })));
    }
}
