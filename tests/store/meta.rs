//! The app's keyed values. The model test and the crash simulation mix them with everything else.

use siltstone::limits::{META_BYTES, META_KEYS};
use siltstone::{Error, Reader, Writer};

use crate::disk::{Disk, Op};
use crate::support::*;

/// The header's bit for app values.
const FEATURE: u8 = 4;

fn has_feature(disk: &Disk) -> bool {
    disk.files()[&disk.names(".manifest")[0]][12] & FEATURE != 0
}

fn entries(reader: &Reader) -> Vec<(&str, &str)> {
    reader.meta_entries().collect()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: siltstone::Result<T>, cause: &str) {
    let error = outcome.unwrap_err();
    let is_right = matches!(error, Error::InvalidArgument { .. });
    assert!(is_right && error.to_string().contains(cause), "{error}");
}

fn checkpoint_with(writer: &mut Writer, key: &str, value: &str) {
    let mut tx = writer.transaction();
    tx.set_meta(key, value).unwrap();
    tx.checkpoint("note").unwrap();
}

#[test]
fn a_document_and_its_cursor_are_one_log_record() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    set_meta(&mut writer, "cursor", "1");
    let before = store.reader().unwrap();

    let record = disk.record();
    let mut tx = writer.into_transaction();
    tx.put(mail(2)).unwrap();
    tx.set_meta("cursor", "2").unwrap();
    tx.set_meta("brief", "x").unwrap();
    tx.delete_meta("brief").unwrap();
    assert_eq!(tx.commit().unwrap(), 2);
    let writes: Vec<_> = record.lock().unwrap().drain(..).filter(|(op, _)| op.writes()).collect();
    assert!(writes.iter().all(|(_, name)| name.ends_with(".log")), "{writes:?}");
    assert_eq!(writes.iter().filter(|(op, _)| *op == Op::SyncFile).count(), 1);

    let after = manual().open_in(disk.elsewhere()).unwrap().reader().unwrap();
    assert_eq!((after.len(), entries(&after)), (1, vec![("cursor", "2")]));
    assert_eq!((before.meta("cursor"), before.meta("brief")), (Some("1"), None));
}

#[test]
fn a_store_gains_the_feature_bit_with_its_first_value() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put_each(&mut writer, 0..3);
    let mut tx = writer.transaction();
    tx.delete_meta("absent").unwrap();
    tx.commit().unwrap();
    let mut dropped = writer.transaction();
    dropped.set_meta("cursor", "never").unwrap();
    drop(dropped);
    assert!(!has_feature(&disk));
    set_meta(&mut writer, "cursor", "1");
    assert!(has_feature(&disk));

    let (disk, store) = create(&manual());
    checkpoint_with(&mut store.writer().unwrap(), "cursor", "1");
    assert!(has_feature(&disk));
}

#[test]
fn changes_of_values_count_towards_the_log_limit() {
    let (disk, store) = create(&manual().log_limit(4000));
    let mut writer = store.writer().unwrap();
    for round in 0..40 {
        set_meta(&mut writer, "cursor", &format!("{round:1000}"));
        let log_bytes = store.reader().unwrap().stats().unwrap().log_bytes;
        assert!(log_bytes < 4500, "{log_bytes}");
    }
    let reader = manual().open_in(disk).unwrap().reader().unwrap();
    assert_eq!(reader.meta("cursor").map(str::trim), Some("39"));
}

#[test]
fn past_a_limit_a_value_is_refused_and_the_transaction_goes_on() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    assert_refused(tx.set_meta("", "x"), "1 to 255 bytes, not 0");
    assert_refused(tx.set_meta(&"k".repeat(256), "x"), "not 256");
    assert_refused(tx.set_meta("a\nb", "x"), "control character");
    assert_refused(tx.set_meta("k", &"v".repeat(META_BYTES)), "262144 bytes");
    tx.set_meta("k", &"v".repeat(META_BYTES - 1)).unwrap();
    tx.commit().unwrap();

    let mut tx = writer.transaction();
    assert_refused(tx.set_meta("l", ""), "would have 262145");
    tx.set_meta("k", "").unwrap();
    (1..META_KEYS).for_each(|n| tx.set_meta(&format!("{n:04}"), "").unwrap());
    assert_refused(tx.set_meta("one more", ""), "4096 keys");
    (0..META_KEYS).for_each(|n| tx.delete_meta(&format!("absent {n}")).unwrap());
    assert_refused(tx.delete_meta("one more"), "up to 8192 keys");
    tx.set_meta("k", "last").unwrap();
    tx.commit().unwrap();
    let reader = store.reader().unwrap();
    assert_eq!((entries(&reader).len(), reader.meta("k")), (META_KEYS, Some("last")));
}

#[test]
fn a_resumed_transaction_that_no_longer_fits_stays_pending() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    let half = "v".repeat(META_BYTES / 2);
    checkpoint_with(&mut writer, "pending", &half);
    set_meta(&mut writer, "meanwhile", &half);
    assert_refused(writer.resume().unwrap().commit(), "262144 bytes");

    let mut tx = writer.resume().unwrap();
    tx.delete_meta("meanwhile").unwrap();
    tx.commit().unwrap();
    assert_eq!(entries(&store.reader().unwrap()), [("pending", half.as_str())]);
}

#[test]
fn with_a_key_no_file_shows_a_key_or_a_value() {
    for options in [manual(), manual().key(key())] {
        let (disk, store) = create(&options);
        let mut writer = store.writer().unwrap();
        set_meta(&mut writer, "quokka", "in the manifest");
        set_meta(&mut writer, "wombat", "in the log");
        checkpoint_with(&mut writer, "numbat", "in the checkpoint");
        for word in ["quokka", "wombat", "numbat", "the manifest", "the log", "the checkpoint"] {
            assert_eq!(any_file_holds(&disk, word), !store.is_encrypted(), "{word}");
        }
    }
}

#[test]
fn a_purge_erases_earlier_values_or_names_the_snapshots_that_hold_them() {
    let (disk, store) = create(&manual().keep_latest(100));
    let mut writer = store.writer().unwrap();
    set_meta(&mut writer, "kept", "always");
    checkpoint_with(&mut writer, "token", "discarded");
    writer.create_snapshot("before").unwrap();
    writer.discard_pending().unwrap();
    set_meta(&mut writer, "token", "zyzzyva");
    writer.create_snapshot("during").unwrap();
    set_meta(&mut writer, "token", "jabberwock");
    set_meta(&mut writer, "token", "harmless");

    assert_eq!(writer.purge().unwrap().snapshots, ["during"]);
    assert!(any_file_holds(&disk, "zyzzyva"));
    writer.delete_snapshot("during").unwrap();
    assert!(!["zyzzyva", "jabberwock", "discarded"].iter().any(|word| any_file_holds(&disk, word)));
    assert_eq!(entries(&store.reader().unwrap()), [("kept", "always"), ("token", "harmless")]);
}
