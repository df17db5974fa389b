//! The stored forms, against the examples in `format-spec`.

use super::*;
use crate::codec::Decoder;
use crate::file::{Features, FileId, FileKind, FileRef, Storage};
use crate::schema::{Document, Kind, Schema, Value};

fn file(byte: u8, len: u64) -> FileRef {
    FileRef { id: FileId([byte; 16]), len }
}

fn schema() -> Schema {
    let body = crate::schema::Attribute::new(Kind::Text).with_analyzer_version(1);
    Schema::builder().attribute("body", body).shard_by_id().build().unwrap()
}

fn example() -> Manifest {
    let segment =
        SegmentEntry::new(crate::segment::Written { file: file(0xaa, 900), docs: 2, keys: 5..=9 });
    Manifest {
        number: 1,
        generation: 1,
        time: 1000,
        segments: vec![segment],
        manifest_copy: Some(file(0xbb, 300)),
        ..Manifest::first(schema(), Settings::default()).unwrap()
    }
}

#[test]
fn a_manifest_has_the_bytes_of_the_specification() {
    let expected: [&[u8]; 7] = [
        b"\x01\xe8\x07\x00\x80\x80\x80\x80\x01\x01\x00",
        b"\x01\x00\x01\x00\x04body\x00\x01\x01\x00\x00\x80\x3f\x07english",
        b"\x01\x00\x01",
        &[0xaa; 16],
        b"\x84\x07\x02\x05\x09\x00\x00\x00\x00\x00\x00\x01",
        &[0xbb; 16],
        b"\xac\x02",
    ];
    assert_eq!(example().encode(), expected.concat());
}

#[test]
fn a_full_manifest_comes_back_and_no_cut_or_altered_one_passes_for_it() {
    let mut manifest = example();
    let segment = SegmentEntry { file: file(1, 50), ..manifest.segments[0].clone() };
    let pin = Pin { state: file(2, 60), files: vec![(FileKind::Segment, file(3, 70))] };
    manifest.shards.insert(vec![7]);
    manifest.log = Some(file(4, 64));
    (manifest.segments[0].deleted, manifest.segments[0].tombstones) = (1, Some(file(5, 80)));
    manifest.segments[0].overlay = Some(file(8, 70));
    manifest.features = Features::UPDATES;
    manifest.history.push(HistoryEntry {
        first: 0,
        last: 3,
        time: 4,
        replaced: 5,
        before_restore: true,
        log: Some(file(6, 90)),
        pin: pin.clone(),
    });
    manifest.snapshots.push(SnapshotEntry { name: "monday".into(), generation: 1, time: 2, pin });
    let batches = vec![Batch { deletions: Some(file(7, 99)), segments: vec![segment] }];
    let mut meta = MetaChanges::default();
    meta.push("cursor", Some("8"));
    meta.push("gone", None);
    manifest.pending =
        Some(Checkpoint { note: vec![1], time: 6, schema: Some(schema()), batches, meta });
    manifest.meta.change("cursor", Some("7"));
    manifest.meta.change("empty", Some(""));
    manifest.features = manifest.required_features();

    let inventory =
        Inventory::decode(&manifest.inventory().encode(), manifest.required_features()).unwrap();
    let decode = |bytes: &[u8]| Manifest::decode(&mut Decoder::new(bytes), &inventory);
    let bytes = manifest.encode();
    assert_eq!(decode(&bytes).as_ref(), Some(&manifest));
    for at in 0..bytes.len() {
        assert_eq!(decode(&bytes[..at]), None);
        for bit in 0..8 {
            let mut altered = bytes.clone();
            altered[at] ^= 1 << bit;
            // Only the case of a language's name carries no meaning.
            let harmless = bit == 5 && b"english".contains(&bytes[at]);
            assert!(
                harmless || decode(&altered).is_none_or(|it| !it.is_identical(&manifest)),
                "{at} {bit}"
            );
        }
    }
}

#[test]
fn a_logged_commit_that_is_out_of_sequence_or_does_not_fit_the_schema_is_damage() {
    let good = schema().check(Document::new("m1").attribute("body", "text")).unwrap();
    let (mut wrong_key, mut wrong_kind) = (good.clone(), good.clone());
    wrong_key.key += 1;
    wrong_kind.fields[0].1 = vec![Value::Integer(1)];
    for (generation, record, fault) in [
        (8, good.clone(), None),
        (9, good, Some("commit 8 should be here")),
        (8, wrong_key, Some("malformed")),
        (8, wrong_kind, Some("malformed")),
    ] {
        let (storage, mut ops) = (Storage::scratch_memory(), Ops::default());
        ops.push(&Op::Put(record));
        let mut log = LogWriter::create(&storage).unwrap();
        log.append(generation, 1000, ops.bytes()).unwrap();
        let log = LogFile::open(&storage, log.reference()).unwrap();
        match (log.read(&mut LogPosition::start(7), &schema()), fault) {
            (Ok(commits), None) => assert_eq!(commits.len(), 1),
            (Err(error), Some(fault)) => assert!(error.to_string().contains(fault), "{error}"),
            (read, _) => panic!("{read:?}"),
        }
    }
}

#[test]
fn a_manifest_and_its_state_file_carry_their_features_in_the_header() {
    let storage = Storage::scratch_memory();
    for (features, bits, name) in [
        (Features::NONE, 0, ""),
        (Features::UPDATES, 2, "updates"),
        (Features::UPDATES | Features::APP_VALUES, 6, "app values"),
        (Features::NATURAL_TAGS, 8, "natural tags"),
        (Features::ALIASES, 16, "aliases"),
        (Features::LANGUAGES, 32, "several languages"),
    ] {
        let manifest = Manifest { features, ..example() };
        let bytes = manifest.seal(&storage).unwrap();
        assert_eq!(bytes[12..16], u32::to_le_bytes(bits));
        assert_eq!(bytes[40..60], *format!("{name:\0<20}").as_bytes());

        let state = manifest.write_bare_state(&storage).unwrap();
        assert_eq!(Manifest::read_state(&storage, state).unwrap().features, features);
    }
}
