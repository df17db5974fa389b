use std::io::{BufRead, BufReader, Write};

use crate::sandbox::{NOTES, Sandbox};

#[test]
fn each_commit_is_reported_once() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.pipe("index s - --commit-every 2", NOTES).ok(),
        "committed 2\ncommitted 3\n"
    );
    assert_eq!(sandbox.pipe("index s - --commit-every 3 --no-sync", NOTES).ok(), "committed 3\n");
    assert_eq!(sandbox.run("index s -").ok(), "committed 0\n");
}

#[test]
fn a_piped_record_is_committed_at_once_under_the_lock_and_survives_a_kill() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("index s - --commit-every 1").spawn().unwrap();
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    for (index, line) in NOTES.lines().enumerate() {
        writeln!(child.stdin.as_mut().unwrap(), "{line}").unwrap();
        assert_eq!(replies.next().unwrap().unwrap(), format!("committed {}", index + 1));
    }
    assert_eq!(sandbox.hits("bicycle"), "c");
    sandbox.run("delete s a").fails(5, "locked");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.run("delete s a b c missing").ok(), "deleted 3\n");
}

#[test]
fn a_bad_record_commits_nothing_unless_skipped() {
    let sandbox = Sandbox::with_notes();
    sandbox.write("t.jsonl", "{\"id\":\"d\",\"at\":1,\"new\":1}\n{\"id\":\"e\",\"at\":\"soon\"}\n");
    let schema = sandbox.run("schema show s").ok();
    sandbox.run("index s t.jsonl").fails(2, "t.jsonl, line 2: \"at\" has the kind integer");
    assert_eq!((sandbox.export().len(), sandbox.run("schema show s").ok()), (3, schema));
    assert_eq!(sandbox.run("index s t.jsonl --skip-bad").ok(), "committed 1\n");
    assert_eq!(sandbox.hits("new:1"), "d");
}

#[test]
fn an_import_resumes_from_its_checkpoint_with_the_same_input_only() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s - --checkpoint-every 2", format!("{NOTES}oops\n")).fails(2, "line 4");
    assert!(sandbox.export().is_empty());
    sandbox.pipe("index s - --checkpoint-every 2", NOTES).fails(2, "--resume or --discard");
    sandbox.pipe("index s - --resume", NOTES.replace("Ripe", "Raw")).fails(2, "same input");
    assert_eq!(sandbox.pipe("index s - --resume", NOTES).ok(), "committed 3\n");
    assert_eq!(sandbox.export(), Sandbox::with_notes().export());

    sandbox.pipe("index s - --checkpoint-every 1", "{\"id\":\"z\"}\noops\n").fails(2, "line 2");
    assert_eq!(sandbox.run("discard s").ok(), "discarded the pending import\n");
    assert!(sandbox.run("stats s --json").json()["pending"].is_null());
}

#[test]
fn an_export_and_its_schema_make_an_equal_store() {
    let (from, to) = (Sandbox::new(), Sandbox::new());
    let table = "id,day,size,body\n1,2024-05-17,2,chevaux\n2,1960-01-01,0.1,\u{9b}x\n";
    from.pipe("index s - --shard-by day --language body=french --weight body=0.1", table).ok();
    to.write("schema.json", from.run("schema show s").ok());
    to.pipe("index s - --schema schema.json", from.run("export s").ok()).ok();
    assert_eq!(to.export(), from.export());
    assert_eq!(to.run("schema show s").ok(), from.run("schema show s").ok());
    assert_eq!(to.hits("cheval·day:2024 --no-typos"), "1");
    to.pipe("index s - --schema schema.json", "{\"x\":1}").fails(2, "--ignore x");
}

#[test]
fn flags_that_contradict_the_store_are_refused() {
    let sandbox = Sandbox::with_notes();
    sandbox.pipe("index s - --tag body", NOTES).fails(2, "the store has \"body\" as");
    sandbox.pipe("index s - --shard-by id", NOTES).fails(2, "sharded by at");
    sandbox.run("index s missing.csv").fails(2, "missing.csv");
    sandbox.run("index s - --commit-every 0").fails(2, "--commit-every");
}

#[test]
fn an_existing_store_takes_on_further_languages() {
    let sandbox = Sandbox::new();
    let record = r#"{"id": "1", "body": "boeken", "code": "a b", "texte": "des livres"}"#;
    sandbox.pipe("index s - --language code=none --language texte=french", record).ok();
    let languages = || {
        let schema = sandbox.run("schema show s").json();
        ["body", "code", "texte"].map(|name| schema["attributes"][name]["language"].clone())
    };
    sandbox.pipe("index s - --language nl,english", "").ok();
    assert_eq!(languages(), ["english,dutch", "none", "french"]);
    sandbox.pipe("index s - --language english --language texte=french,italian", record).ok();
    assert_eq!(languages(), ["english,dutch", "none", "french,italian"]);

    sandbox.write("schema.json", sandbox.run("schema show s").ok());
    sandbox.pipe("index s - --language body=english", "").ok();
    assert_eq!(languages(), ["english", "none", "french,italian"]);
    sandbox.pipe("index s - --schema schema.json", "").ok();
    assert_eq!(languages(), ["english,dutch", "none", "french,italian"]);

    sandbox.pipe("index s - --language body=dutch,german", "").fails(2, "the store has \"body\"");
    sandbox.pipe("index s - --language english,elvish", "").fails(2, "no stemmer for \"elvish\"");
    sandbox.pipe("index s - --language english,", "").fails(2, "no stemmer for \"\"");
}

#[test]
fn flags_that_contradict_a_pending_import_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s - --checkpoint-every 2", format!("{NOTES}oops\n")).fails(2, "line 4");
    sandbox.write(
        "kinds.json",
        r#"{"attributes": {"body": "tag", "label": "text", "at": "integer"}}"#,
    );
    sandbox.write("fewer.json", r#"{"attributes": {"body": "text", "at": "integer"}}"#);
    for flags in [
        "--index-only body",
        "--tag label",
        "--kind at=float",
        "--language body=german",
        "--language german",
        "--pattern body=[a-z]+",
        "--weight body=2",
        "--vector at",
        "--schema kinds.json",
        "--schema fewer.json",
    ] {
        let line = format!("index s - --resume {flags}");
        sandbox.pipe(&line, NOTES).fails(2, "the pending import has");
    }
    let agreeing = "index s - --resume --kind at=integer --language english --index-only other";
    assert_eq!(sandbox.pipe(agreeing, NOTES).ok(), "committed 3\n");
    assert_eq!(sandbox.export().len(), 3);
}

#[test]
fn stored_only_text_is_exported_and_not_searched() {
    let sandbox = Sandbox::new();
    let record = r#"{"id":"a","body":"pear","raw":"plum"}"#;
    sandbox.pipe("index s - --language german --stored-only raw", record).ok();
    sandbox.run("schema add s extra text --stored-only").ok();
    assert_eq!(sandbox.export()[0]["raw"], "plum");
    assert_eq!(sandbox.hits("plum"), "");
    assert!(!sandbox.run("search s pear").ok().contains("plum"));

    let shown = sandbox.run("schema show s").json();
    let stored_only = serde_json::json!({"kind": "text", "stored": true, "indexed": false});
    assert_eq!(shown["attributes"]["raw"], stored_only);
    assert_eq!(shown["attributes"]["extra"], stored_only);
    sandbox.write("schema.json", shown.to_string());
    sandbox.pipe("index s - --schema schema.json", record).ok();
    sandbox.pipe("index t - --stored-only raw --index-only raw", record).fails(2, "cannot be both");
}
