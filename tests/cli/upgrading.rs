//! `upgrade`, and what leaves an old store at its version.

use std::process::Command;

use serde_json::{Value, json};
use siltstone::{Attribute, Kind, Schema, Store};

use crate::sandbox::Sandbox;

/// A store whose `body` and `subject` have this analyser version, with an index-only `hidden` at 1.
fn with_letters(version: u32) -> Sandbox {
    let text = |version| Attribute::new(Kind::Text).with_analyzer_version(version);
    let schema = Schema::builder()
        .attribute("body", text(version))
        .attribute("subject", text(version).with_language(None))
        .attribute("hidden", text(1).index_only());
    let sandbox = Sandbox::new();
    Store::options().create(sandbox.path("s"), schema.shard_by_id().build().unwrap()).unwrap();

    let words = ["Wi-Fi", "runs", "running,", "run", "€50", "Grüße", "#tag", "1,000", "会議"];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = |len| Vec::from_iter((0..len).map(|_| rng.choice(words).unwrap())).join(" ");
    let mut letter = |n: u32| {
        let body = [text(n % 9), format!("only{} forms{}", n / 2, n % 7), "¥".to_owned()];
        let subject = n.is_multiple_of(40).then(|| text(2));
        format!("{}\n", json!({"id": n, "body": body, "subject": subject, "hidden": text(2)}))
    };
    sandbox.pipe("index s -", String::from_iter((0..2000).map(&mut letter))).ok();
    sandbox
}

/// The dictionaries of the store's only segment.
fn dictionaries(sandbox: &Sandbox, flag: &str) -> Value {
    sandbox.run("purge s").ok();
    let files = std::fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().path());
    let segments = Vec::from_iter(files.filter(|path| path.extension().unwrap() == "segment"));
    assert_eq!(segments.len(), 1);
    let mut segdump = Command::new(env!("CARGO_BIN_EXE_segdump"));
    let output = segdump.arg(&segments[0]).args([flag, "--json"]).output().unwrap();
    let dump: Value = serde_json::from_slice(&output.stdout).unwrap();
    let dictionaries = dump["dictionaries"].clone();
    assert_eq!(dictionaries.as_array().map(Vec::len), Some(3));
    dictionaries
}

fn versions(sandbox: &Sandbox, store: &str) -> Value {
    sandbox.run(&format!("stats {store} --json")).json()["analyzer_versions"].clone()
}

#[test]
fn an_upgrade_gives_the_terms_of_a_new_store_whatever_its_memory() {
    let fresh = with_letters(2);
    // The least budget takes so many runs that some are merged before the end.
    for line in ["upgrade s", "upgrade s --memory 64K"] {
        let old = with_letters(1);
        assert!(dictionaries(&old, "--terms") != dictionaries(&fresh, "--terms"));
        old.run(line).ok();
        for flag in ["--terms", "--positions"] {
            assert!(dictionaries(&old, flag) == dictionaries(&fresh, flag), "{line} {flag}");
        }
    }
}

#[test]
fn it_names_what_it_moved_and_what_stays() {
    let sandbox = with_letters(1);
    let stays = "\"hidden\" is index-only, so it stays at its analyser version\n";
    let moved = "upgraded \"body\"\nupgraded \"subject\"\n";
    assert_eq!(sandbox.run("upgrade s").ok(), format!("{moved}{stays}"));
    assert_eq!(sandbox.run("upgrade s").ok(), format!("nothing to upgrade\n{stays}"));
    assert_eq!(versions(&sandbox, "s"), json!({"body": 2, "subject": 2, "hidden": 1}));
    let stats = sandbox.run("stats s").ok();
    assert!(stats.contains(" 2  body\n") && stats.contains(" 1  hidden\n"), "{stats}");
}

#[test]
fn an_import_a_repair_and_a_backup_keep_version_1() {
    let sandbox = with_letters(1);
    sandbox.pipe("index s -", r#"{"id": "new", "notes": "An attribute more"}"#).ok();
    let files = std::fs::read_dir(sandbox.path("s")).unwrap().map(Result::unwrap);
    let segment = files.max_by_key(|file| file.metadata().unwrap().len()).unwrap().path();
    let mut bytes = std::fs::read(&segment).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..middle + 20].fill(0xa5);
    std::fs::write(segment, bytes).unwrap();
    sandbox.run("verify s").fails(4, "damaged");
    sandbox.run("repair s");
    sandbox.run("verify s").ok();
    sandbox.run("backup s copy").ok();
    let expected = json!({"body": 1, "subject": 1, "hidden": 1, "notes": 1});
    assert_eq!([versions(&sandbox, "s"), versions(&sandbox, "copy")], [expected.clone(), expected]);
}
