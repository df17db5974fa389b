use crate::sandbox::{NOTES, Sandbox};

#[test]
fn only_the_current_key_opens_a_store() {
    let sandbox = Sandbox::new();
    sandbox.run("keygen one").ok();
    sandbox.run("keygen one").fails(2, "one");
    sandbox.write("two", [7; 32]);
    sandbox.pipe("index s - --key-file one", NOTES).ok();
    sandbox.run("get s a").fails(3, "--key-file");
    sandbox.run("get s a --key-file two").fails(3, "wrong key");

    sandbox.run("SILTSTONE_NEW_PASSPHRASE=plum rekey s --key-file one").ok();
    sandbox.run("get s a --key-file one").fails(3, "wrong key");
    sandbox.run("SILTSTONE_PASSPHRASE=plum rekey s --rotate --new-key-file two").ok();
    assert_eq!(sandbox.run("get s a --key-file two").json()["body"], "Ripe tomatoes");
}

#[test]
fn backup_and_checksums_need_no_key() {
    let sandbox = Sandbox::new();
    sandbox.write("key", [7; 32]);
    sandbox.pipe("index s - --key-file key", NOTES).ok();
    sandbox.run("backup s copy").ok();
    assert!(sandbox.run("backup s copy").ok().starts_with("copied 0 files"));
    assert!(sandbox.run("verify copy").ok().contains("checksums only"));
    assert_eq!(sandbox.run("get copy c --key-file key").json()["at"], 30);
}

#[test]
fn an_empty_passphrase_creates_no_plain_store() {
    let sandbox = Sandbox::new();
    sandbox.pipe("SILTSTONE_PASSPHRASE= index s -", NOTES).fails(3, "empty");
    assert!(!sandbox.path("s").exists());
}

#[test]
fn an_import_that_fails_leaves_a_key_file_that_it_found() {
    let sandbox = Sandbox::new();
    sandbox.write("key", [7; 32]);
    sandbox.pipe("index elsewhere - --key-file key", NOTES).ok();
    let name = "00000000000000000001.key";
    let key_file = std::fs::read(sandbox.path("elsewhere").join(name)).unwrap();
    sandbox.write(&format!("s/{name}"), &key_file);
    let too_long = format!("{{\"id\": \"{}\", \"body\": \"Pears\"}}", "x".repeat(2000));
    sandbox.pipe("index s - --key-file key", too_long).fails(2, "id");
    assert_eq!(std::fs::read(sandbox.path("s").join(name)).unwrap(), key_file);
}
