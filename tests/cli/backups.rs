//! `backup`, and `repair` beside it.

use std::path::PathBuf;

use crate::sandbox::{NOTES, Sandbox};

fn segment_of(sandbox: &Sandbox, store: &str) -> PathBuf {
    let paths = std::fs::read_dir(sandbox.path(store)).unwrap().map(|entry| entry.unwrap().path());
    paths.into_iter().find(|path| path.extension().is_some_and(|it| it == "segment")).unwrap()
}

fn cut_short(path: PathBuf) {
    std::fs::OpenOptions::new().write(true).open(path).unwrap().set_len(200).unwrap();
}

#[test]
fn a_copy_that_was_written_to_is_replaced_only_by_force() {
    let sandbox = Sandbox::with_notes();
    sandbox.run("backup s copy").ok();
    sandbox.pipe("index copy -", r#"{"id": "d", "at": 40}"#).ok();
    for name in ["one", "two", "three"] {
        sandbox.run(&format!("snapshot create s {name}")).ok();
    }
    sandbox.run("backup s copy").fails(2, "--force");
    sandbox.run("get copy d").ok();
    sandbox.run("backup s copy --force").ok();
    assert_eq!(sandbox.run("export copy").ok(), sandbox.run("export s").ok());
}

#[test]
fn a_nightly_backup_keeps_the_good_copy_through_damage_and_a_lossy_repair() {
    let sandbox = Sandbox::with_notes();
    sandbox.run("backup s copy").ok();
    cut_short(segment_of(&sandbox, "s"));
    sandbox.run("backup s copy").fails(4, "repair s --from copy");
    sandbox.run("verify s").fails(4, "repair --from");
    sandbox.run("repair s --dry-run").fails(4, "repair --from");
    sandbox.run("repair s").ok();
    sandbox.run("backup s copy").fails(2, "lost in a repair");
    assert_eq!(sandbox.run("export copy").ok().lines().count(), 3);
}

#[test]
fn a_repair_takes_a_lost_file_from_the_backup_and_backups_go_on() {
    let sandbox = Sandbox::with_notes();
    let before = sandbox.export();
    sandbox.run("backup s copy").ok();
    cut_short(segment_of(&sandbox, "s"));
    sandbox.run("repair s --from nowhere").fails(1, "nowhere");
    let report = sandbox.run("repair s --from copy").ok();
    assert!(report.contains("taken from backup") && report.contains("no document was lost"));
    assert_eq!(sandbox.export(), before);
    sandbox.run("backup s copy").ok();
}

#[test]
fn a_verifying_backup_copies_a_rotten_file_again() {
    let sandbox = Sandbox::with_notes();
    sandbox.run("backup s copy").ok();
    let segment = segment_of(&sandbox, "copy");
    let mut bytes = std::fs::read(&segment).unwrap();
    bytes[100] ^= 1;
    std::fs::write(segment, bytes).unwrap();
    assert!(sandbox.run("backup s copy --verify").ok().starts_with("copied 1 file"));
    sandbox.run("verify copy").ok();
}

#[test]
fn a_rotation_names_the_files_that_keep_an_old_key_alive() {
    let sandbox = Sandbox::new();
    sandbox.write("key", [7; 32]);
    sandbox.pipe("index s - --key-file key", NOTES).ok();
    cut_short(segment_of(&sandbox, "s"));
    sandbox.run("repair s --key-file key").ok();
    let rotation = sandbox.run("rekey s --rotate --key-file key");
    assert!(rotation.err.contains(".segment.aside"), "{}", rotation.err);
    rotation.ok();

    sandbox.write("s/00000000000000000001.key.aside", "an old key file");
    let change = sandbox.run("rekey s --key-file key --new-key-file key");
    assert!(change.err.contains(".key.aside") && !change.err.contains(".segment.aside"));
}
