//! Stores that another program copied into a bucket, and uploads that only seem to have worked.

use siltstone::{Directory, Error, MemoryDirectory, Store};

use crate::proxy::Action;
use crate::support::{Site, commit, options, read, refuse, schema};

const LOCK: &str = "siltstone.lock";

/// Copies these files as they are, as a tool that knows nothing of stores would.
fn copy(from: &dyn Directory, names: &[String], to: &Site) {
    let target = to.other_way().directory(&[]);
    for name in names {
        target.replace(name, &read(from, name)).unwrap();
    }
}

/// Copies in a new store with these documents, and gives it this lock object.
fn copy_in(site: &Site, ids: &[&str], lock: Option<&[u8]>) {
    let folder = MemoryDirectory::new();
    let store = options().log_limit(0).create_in(folder.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    for id in ids {
        commit(&mut writer, id).unwrap();
    }
    writer.close().unwrap();
    copy(&folder, &folder.list().unwrap(), site);
    if let Some(lock) = lock {
        site.other_way().directory(&[]).replace(LOCK, lock).unwrap();
    }
}

#[test]
fn the_service_is_probed_whatever_lock_object_the_copy_brought() {
    let elsewhere = Site::new();
    elsewhere.store(&[]);
    let real_lock = read(&elsewhere.directory(&[]), LOCK);
    for lock in [Some(&b""[..]), Some(&real_lock), None] {
        for header in ["if-match:", "if-none-match:"] {
            let site = Site::new();
            copy_in(&site, &["a"], lock);
            site.proxy.rule(move |request| {
                request.head = request.head.replace(header, "x-ignored:");
                Action::Pass
            });
            // A refusal must leave nothing that lets the next writer skip the probe.
            for _ in 0..2 {
                let error = commit(&mut site.store(&[]).writer().unwrap(), "b").unwrap_err();
                assert!(error.to_string().contains("ignores If-Match"), "{error}");
            }
            let honest = site.other_way();
            commit(&mut honest.store(&[]).writer().unwrap(), "c").unwrap();
            assert_eq!(honest.sound_ids(), ["a", "c"]);
        }
    }
}

#[test]
fn a_lock_object_that_was_copied_after_the_files_publishes_nothing() {
    let source = Site::new();
    let mut writer = source.store(&[]).writer().unwrap();
    commit(&mut writer, "a").unwrap();
    let listed = source.names("");
    // The lock object now claims a manifest whose files the copy does not get.
    commit(&mut writer, "b").unwrap();
    let target = Site::new();
    copy(&source.directory(&[]), &listed, &target);

    commit(&mut target.store(&[]).writer().unwrap(), "c").unwrap();
    assert_eq!(target.sound_ids(), ["a", "c"]);
}

#[test]
fn a_writer_does_not_commit_to_a_copy_that_has_been_swapped_for_another() {
    for lock in [Some(&b""[..]), None] {
        let site = Site::new();
        copy_in(&site, &[], lock);
        let mut stale = site.store(&[]).writer().unwrap();
        Store::destroy_in(site.directory(&[])).unwrap();
        copy_in(&site, &["a", "b"], lock);

        let result = commit(&mut stale, "stale");
        assert!(matches!(result, Err(Error::Conflict { .. })), "{result:?}");
        assert_eq!(site.sound_ids(), ["a", "b"]);
    }
}

#[test]
fn a_backup_reads_the_footer_of_what_it_has_uploaded() {
    let site = Site::new();
    let local = options().log_limit(0).create_in(MemoryDirectory::new(), schema()).unwrap();
    commit(&mut local.writer().unwrap(), "a").unwrap();
    site.proxy.rule(|request| {
        if request.is("PUT", ".segment") {
            request.body.last_chunk_mut::<32>().unwrap().fill(0);
        }
        Action::Pass
    });
    let error = local.backup_in(site.directory(&[("AWS_UNSIGNED_PAYLOAD", "true")])).unwrap_err();
    assert!(error.to_string().contains(".segment"), "{error}");
    assert_eq!(site.names(".manifest"), [""; 0]);

    let healthy = site.other_way();
    local.backup_in(healthy.directory(&[])).unwrap();
    assert_eq!(healthy.sound_ids(), ["a"]);
}

#[test]
fn an_older_object_of_the_same_size_does_not_pass_for_a_finished_upload() {
    const TWO_PARTS: usize = 9 << 20;
    let site = Site::new();
    let directory = site.directory(&[("AWS_UNSIGNED_PAYLOAD", "true"), ("AWS_MAX_ATTEMPTS", "2")]);
    let mut file = directory.create("large").unwrap();
    directory.publish("large", &vec![1; TWO_PARTS]).unwrap();
    site.proxy.rule(|request| match request.is("POST", "uploadId") {
        true => refuse(500, "InternalError"),
        false => Action::Pass,
    });
    file.append(&vec![2; TWO_PARTS]).unwrap();
    let error = file.sync().unwrap_err();
    assert!(error.to_string().contains("500"), "{error}");
}

#[test]
fn a_reader_notices_a_rebuilt_store_with_the_same_numbers() {
    let site = Site::new();
    let store = site.store(&[]);
    commit(&mut store.writer().unwrap(), "old").unwrap();
    let mut reader = store.reader().unwrap();
    let manifests = site.names(".manifest");

    siltstone::Store::destroy_in(site.directory(&[])).unwrap();
    // A listing gives times in whole seconds.
    std::thread::sleep(std::time::Duration::from_millis(1100));
    commit(&mut site.store(&[]).writer().unwrap(), "new").unwrap();
    assert_eq!(site.names(".manifest"), manifests);
    assert!(matches!(reader.refresh(), Err(siltstone::Error::Replaced { .. })));
}

#[test]
fn a_backup_in_a_bucket_that_was_written_to_is_replaced_only_by_force() {
    let site = Site::new();
    let source = siltstone::MemoryDirectory::new();
    let local = options().create_in(source.clone(), schema()).unwrap();
    commit(&mut local.writer().unwrap(), "a").unwrap();
    local.backup_in(site.directory(&[])).unwrap();
    ["x", "y", "z"].iter().for_each(|id| _ = commit(&mut site.store(&[]).writer().unwrap(), id));
    commit(&mut local.writer().unwrap(), "b").unwrap();

    assert!(local.backup_in(site.directory(&[])).is_err());
    assert_eq!(site.sound_ids(), ["a", "x", "y", "z"]);
    options().force_backup(true).backup_in(source, site.directory(&[])).unwrap();
    assert_eq!(site.sound_ids(), ["a", "b"]);
    commit(&mut site.store(&[]).writer().unwrap(), "c").unwrap();
    assert_eq!(site.sound_ids(), ["a", "b", "c"]);
}
