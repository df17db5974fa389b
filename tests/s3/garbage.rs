//! When files go.

use std::thread::sleep;
use std::time::Duration;

use siltstone::{Directory, Error, Key, Store, Update, Writer};

use crate::proxy::Action;
use crate::support::{NO_GRACE, Site, commit, ids, options, read, refuse, schema};

const NO_CACHE: (&str, &str) = ("SILTSTONE_S3_CACHE_BYTES", "0");

/// Leaves the store with one segment, and no need of the two that it had.
fn merge(writer: &mut Writer) {
    writer.compact().unwrap();
    writer.gc().unwrap();
}

/// Makes the objects that are there now look years old, or else only those with this suffix.
fn age(site: &Site, suffix: &str) {
    let old = site.names(suffix);
    site.proxy.rule(move |request| {
        let old = old.clone();
        let backdate = move |reply| {
            let mut reply = String::from_utf8(reply).unwrap();
            for name in old {
                if let Some(key) = reply.find(&name) {
                    let at = key + reply[key..].find("<LastModified>").unwrap() + 14;
                    reply.replace_range(at..at + 4, "2001");
                }
            }
            reply.into_bytes()
        };
        if request.is("GET", "list-type") {
            Action::Alter(Box::new(backdate))
        } else {
            Action::Pass
        }
    });
}

#[test]
fn files_stay_for_the_grace_period_after_they_are_replaced_however_old_they_are() {
    let site = Site::new();
    let mut writer = site.store(&[]).writer().unwrap();
    ["a", "b"].iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
    let [early, late] = [(); 2].map(|()| site.store(&[NO_CACHE]).reader().unwrap());
    age(&site, "");
    merge(&mut writer);
    assert_eq!(ids(&early).unwrap(), ["a", "b"]);
    assert_eq!(site.names(".segment").len(), 3);

    site.directory(&[]).publish("notes.txt", b"not ours").unwrap();
    age(&site, "t");
    site.store(&[]).writer().unwrap().gc().unwrap();
    assert_eq!([".segment", ".manifest", ".txt"].map(|it| site.names(it).len()), [1, 1, 1]);
    let error = ids(&late).unwrap_err();
    assert!(matches!(error, Error::Io { .. }) && error.to_string().contains("refresh"), "{error}");
    assert_eq!(site.sound_ids(), ["a", "b"]);
}

#[test]
fn a_writer_that_erases_removes_what_the_last_one_left_with_no_further_commit() {
    let site = Site::new();
    let erasing = options().erase_within(Duration::ZERO);
    let store = erasing.create_in(site.directory(&[]), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    ["a", "a"].iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
    writer.close().unwrap();
    assert_eq!(site.names(".segment").len(), 2);

    let mut writer = site.store(&[("SILTSTONE_S3_GRACE_SECONDS", "1")]).writer().unwrap();
    while let Some(wait) = writer.erasure_due_in() {
        sleep(wait);
        writer.maintain().unwrap();
    }
    assert_eq!([".segment", ".manifest"].map(|it| site.names(it).len()), [1, 1]);
    assert_eq!(site.sound_ids(), ["a"]);
}

#[test]
fn erasure_rests_after_a_removal_that_is_slow_to_be_refused() {
    let site = Site::new();
    let erasing = options().erase_within(Duration::ZERO);
    let store = erasing.create_in(site.directory(&[NO_GRACE]), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    commit(&mut writer, "a").unwrap();
    site.proxy.rule(|request| {
        if !request.is("POST", "?delete") {
            return Action::Pass;
        }
        sleep(Duration::from_millis(1100));
        refuse(403, "AccessDenied")
    });
    assert!((0..8).any(|_| !writer.maintain().unwrap()), "`settle` and `close` would never return");
    assert!(writer.erasure_due_in().is_some());
    site.proxy.rule(|_| Action::Pass);
    writer.close().unwrap();
    assert_eq!(site.names(".manifest").len(), 1);
}

#[test]
fn a_transaction_goes_on_updating_after_a_merge_has_removed_its_segments() {
    let site = Site::new();
    let directory = site.directory(&[NO_GRACE, NO_CACHE]);
    let store = options().cache_bytes(0).create_in(directory, schema()).unwrap();
    let mut writer = store.writer().unwrap();
    ["a", "b"].iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
    writer.close().unwrap();

    let store = options().cache_bytes(0).open_in(site.directory(&[NO_GRACE, NO_CACHE])).unwrap();
    let mut tx = store.writer().unwrap().into_transaction();
    let relabel = Update::new().set("label", "seen");
    assert!(tx.update("a", &relabel).unwrap());
    let before = site.names(".segment");
    while tx.maintain().unwrap() {}
    let after = site.names(".segment");
    assert!(before.iter().any(|name| !after.contains(name)));
    assert!(tx.update("b", &relabel).unwrap());
    tx.commit().unwrap();
    let reader = store.reader().unwrap();
    assert!(["a", "b"].iter().all(|id| reader.get(id).unwrap().unwrap().get("label").is_some()));
}

#[test]
fn a_writer_that_stays_open_removes_its_own_garbage_and_what_it_found() {
    let site = Site::new();
    commit(&mut site.store(&[]).writer().unwrap(), "a").unwrap();
    let store = site.store(&[("SILTSTONE_S3_GRACE_SECONDS", "1")]);
    let mut writer = store.writer().unwrap();
    commit(&mut writer, "b").unwrap();
    assert!(site.names(".manifest").len() >= 2);
    sleep(Duration::from_millis(1100));
    commit(&mut writer, "c").unwrap();
    assert_eq!(site.names(".manifest"), [2, 3].map(|n| format!("{n:020}.manifest")));
}

#[test]
fn opening_a_writer_does_not_disturb_one_that_is_uploading() {
    let site = Site::new();
    let (mut writer, other) = (site.store(&[]).writer().unwrap(), site.other_way());
    let open_another = move || {
        drop(other.store(&[NO_GRACE]).writer().unwrap());
        Action::Pass
    };
    site.once(|request| request.is("PUT", "siltstone.lock"), open_another);
    commit(&mut writer, "a").unwrap();
    assert_eq!(site.sound_ids(), ["a"]);
}

#[test]
fn a_short_lived_writer_removes_what_has_expired_as_it_closes() {
    let site = Site::new();
    commit(&mut site.store(&[]).writer().unwrap(), "a").unwrap();
    age(&site, ".manifest");
    commit(&mut site.store(&[]).writer().unwrap(), "b").unwrap();
    assert_eq!(site.names(".manifest"), [1, 2].map(|n| format!("{n:020}.manifest")));
}

#[test]
fn purging_waits_for_no_grace() {
    let site = Site::new();
    let mut writer = site.store(&[]).writer().unwrap();
    commit(&mut writer, "secret").unwrap();
    let mut tx = writer.transaction();
    tx.delete("secret").unwrap();
    tx.commit().unwrap();
    drop(writer.purge().unwrap());
    assert_eq!([".segment", ".manifest"].map(|it| site.names(it).len()), [0, 1]);
}

#[test]
fn a_writer_whose_files_have_been_collected_gets_a_conflict() {
    let site = Site::new();
    let mut writer = site.store(&[NO_GRACE]).writer().unwrap();
    ["a", "b"].iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
    let mut stale = site.store(&[]).writer().unwrap();
    merge(&mut writer);
    let result = commit(&mut stale, "c");
    assert!(matches!(result, Err(Error::Conflict { .. })), "{result:?}");
}

#[test]
fn opening_a_writer_leaves_key_files_alone() {
    let site = Site::new();
    let directory = site.directory(&[]);
    let mut writer = site.store(&[]).writer().unwrap();
    let first = site.names(".key").remove(0);
    let bytes = read(&directory, &first);
    let key = Key::generate().unwrap();
    writer.rekey(&key).unwrap();
    writer.close().unwrap();
    directory.publish(&first, &bytes).unwrap();

    // Until it has fenced, a writer cannot tell a leftover from the file of a backup under way.
    let store = Store::options().key(key).open_in(site.directory(&[NO_GRACE])).unwrap();
    store.writer().unwrap().close().unwrap();
    assert_eq!(site.names(".key").len(), 2);
    store.writer().unwrap().gc().unwrap();
    assert_eq!(site.names(".key").len(), 1);
}
