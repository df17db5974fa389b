//! The `segdump` binary, run as a user would.

use std::process::{Command, Stdio};

use serde_json::{Value, json};
use siltstone::{Attribute, Document, Key, Kind, MemoryDirectory};
use tempfile::TempDir;

use crate::fixture::*;

/// A folder that holds `store/`, and the key files `right` and `wrong`.
struct Bench(TempDir);

struct Run {
    code: i32,
    out: String,
    err: String,
}

impl Bench {
    fn new(files: &Files) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
        std::fs::create_dir(folder.path().join("store")).unwrap();
        files.iter().for_each(|(name, bytes)| write(&format!("store/{name}"), bytes));
        write("right", key().as_bytes().unwrap());
        write("wrong", other_key().as_bytes().unwrap());
        Self(folder)
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_segdump"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command.env_remove("SILTSTONE_PASSPHRASE").stdin(Stdio::null());
        command
    }

    fn run(&self, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Run { code: output.status.code().unwrap(), out, err }
    }

    #[track_caller]
    fn json(&self, arguments: &str, code: i32) -> Value {
        let run = self.run(&format!("{arguments} --json"));
        assert_eq!(run.code, code, "{}", run.err);
        serde_json::from_str(&run.out).unwrap_or_else(|error| panic!("{error}: {}", run.out))
    }
}

fn column<'a>(rows: &'a Value, name: &str) -> Vec<&'a Value> {
    rows.as_array().unwrap().iter().map(|row| &row[name]).collect()
}

/// The files of a plain store with these documents in one segment.
fn one_segment(documents: impl IntoIterator<Item = Document>) -> Files {
    let directory = MemoryDirectory::new();
    let store = options(None).log_limit(0).create_in(directory.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    documents.into_iter().for_each(|document| tx.put(document).unwrap());
    tx.commit().unwrap();
    files_of(&directory)
}

fn note(id: &str, day: u64, text: &str) -> Document {
    Document::new(id).attribute("correspondence", text).attribute("postmarked", day)
}

#[test]
fn a_store_is_summed_up_and_every_byte_is_charted() {
    let files = filled(Some(&key()));
    let bench = Bench::new(&files);
    let report = bench.json("store --key-file right", 0);
    assert_eq!(report["published"]["documents"], 11);
    assert_eq!(column(&report["files"], "checksums"), vec!["ok"; files.len()]);
    let charted: u64 = column(&report["sections"], "bytes").iter().filter_map(|n| n.as_u64()).sum();
    assert_eq!(charted, files.values().map(|bytes| bytes.len() as u64).sum::<u64>());

    let text = bench.run("store --key-file right").out;
    assert!(text.lines().any(|line| line.contains("postings") && line.ends_with('#')), "{text}");
}

#[test]
fn without_the_key_it_shows_what_is_public_and_says_when_that_is_not_enough() {
    let files = filled(Some(&key()));
    let bench = Bench::new(&files);
    let report = bench.json("store", 0);
    assert_eq!((&report["encrypted"], &report["published"]), (&json!(true), &Value::Null));
    for name in files.keys() {
        assert_eq!(bench.json(&format!("store/{name}"), 0)["checksums"], "ok");
    }
    let asked = bench.run("store --all");
    assert!(asked.code == 3 && asked.out.contains("page table") && !asked.out.contains("letter"));

    let wrong = bench.run("store --key-file wrong --json");
    assert_eq!((wrong.code, wrong.out.as_str()), (3, ""));
}

#[test]
fn a_passphrase_comes_from_the_environment() {
    let bench = Bench::new(&filled(Some(&Key::passphrase("tomato"))));
    assert_eq!(bench.json("store", 0)["key"]["opened_by"], "passphrase");
    let run = bench.command("store --ids").env("SILTSTONE_PASSPHRASE", "tomato").output().unwrap();
    assert!(run.status.success() && String::from_utf8_lossy(&run.stdout).contains("letter-5"));
}

#[test]
fn a_segment_shows_its_ids_values_terms_postings_and_positions() {
    let files = one_segment([note("a", 1, "plum pear plums"), note("b", 2, "fig plum")]);
    let (bench, path) = (Bench::new(&files), format!("store/{}", named(&files, "segment")));
    let report = bench.json(&format!("{path} --ids --stored --terms"), 0);
    assert_eq!(
        report["ids"],
        json!([{"doc": 0, "id": "b", "key": 2}, {"doc": 1, "id": "a", "key": 1}])
    );
    assert_eq!(
        report["stored"][0]["fields"],
        json!({"correspondence": ["fig plum"], "postmarked": [2]})
    );
    let dictionary = &report["dictionaries"][0];
    let marker = "FORMplumASplums";
    assert_eq!(column(&dictionary["terms"], "term"), [marker, "fig", "pear", "plum"]);
    assert_eq!(
        column(&dictionary["written_forms"], "word"),
        [marker, "fig", "pear", "plum", "plums"]
    );

    let report =
        bench.json(&format!("{path} --attribute correspondence --term plum --positions"), 0);
    let postings = json!([
        {"doc": 0, "frequency": 1, "positions": [1]},
        {"doc": 1, "frequency": 2, "positions": [0, 2]},
    ]);
    let terms = json!([{"term": "plum", "documents": 2, "postings": postings}]);
    assert_eq!(report["dictionaries"][0]["terms"], terms);
    assert_eq!(column(&bench.json(&format!("{path} --ids --limit 1"), 0)["ids"], "id"), ["b"]);
}

#[test]
fn the_manifest_history_tombstones_and_log_are_shown() {
    let bench = Bench::new(&filled(Some(&key())));
    let report = bench.json("store --key-file right --manifest --history --tombstones --log", 0);
    let all = |field| column(&report["contents"], field).into_iter().filter(|v| !v.is_null());
    let manifest = &report["contents"][0];
    assert_eq!(column(&manifest["schema"], "name"), ["correspondence", "addressee", "postmarked"]);
    assert_eq!(manifest["snapshots"][0]["name"], SNAPSHOT);
    assert_eq!(manifest["pending"]["note"], "mailbox-cursor-7");
    assert_eq!(all("docs").collect::<Vec<_>>(), [&json!([8])], "letter-3 is ninth from the newest");
    assert_eq!(all("ids").collect::<Vec<_>>(), [&json!(["letter-4"])]);
    let mut commits = all("commits").flat_map(|commits| commits.as_array().unwrap());
    let last = commits.find(|commit| commit["generation"] == 4).unwrap();
    assert_eq!(last["operations"][0]["put"], "letter-13");
}

#[test]
fn the_apps_values_and_the_promise_to_erase_are_shown() {
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/format-1-app-values");
    let read = |file: std::io::Result<std::fs::DirEntry>| {
        let file = file.unwrap();
        (file.file_name().into_string().unwrap(), std::fs::read(file.path()).unwrap())
    };
    let bench = Bench::new(&std::fs::read_dir(golden).unwrap().map(read).collect());
    let report = bench.json("store --manifest --log", 0);
    let manifest = &report["contents"][0];
    assert_eq!(manifest["meta"][1], json!({"key": "cursor", "value": "1"}));
    assert_eq!(manifest["pending"]["meta"][0], json!({"delete_meta": "account"}));
    assert_eq!(manifest["erasure"]["within_millis"], 3_600_000);
    let commits = column(&report["contents"], "commits").into_iter().find(|it| !it.is_null());
    assert_eq!(commits.unwrap()[1]["operations"][0], json!({"set_meta": "cursor", "value": "3"}));
}

#[test]
fn a_file_copied_out_of_its_store_is_still_read() {
    let files = one_segment([note("a", 1, "plum")]);
    let bench =
        Bench::new(&[("suspect.bin".to_owned(), files[&named(&files, "segment")].clone())].into());
    let report = bench.json("store/suspect.bin --stored", 0);
    assert_eq!(report["stored"][0]["fields"]["0"], json!(["plum"]));
}

#[test]
fn a_damaged_page_is_located_and_the_rest_is_shown() {
    let mut files = one_segment((0..3000).map(letter));
    let name = named(&files, "segment");
    let sections = Bench::new(&files).json(&format!("store/{name}"), 0)["sections"].take();
    let stored = sections.as_array().unwrap().iter().find(|row| row["name"] == "stored").unwrap();
    let page = (stored["offset"].as_u64().unwrap() / 4096 + 2) * 4096;
    files.get_mut(&name).unwrap()[page as usize + 1] ^= 1;

    let bench = Bench::new(&files);
    let report = bench.json(&format!("store/{name} --ids --stored"), 4);
    assert_eq!(column(&report["damage"], "offset"), [page]);
    assert_eq!(column(&report["ids"], "id").len(), 3000);
    let shown = column(&report["stored"], "doc");
    assert!(shown.len() < 3000 && shown[0] == 0 && shown[shown.len() - 1] == 2999);
    assert!(column(&bench.json("store", 4)["files"], "checksums").contains(&&json!("damaged")));
}

#[test]
fn any_file_flipped_cut_or_missing_gives_whole_json_and_exit_code_4() {
    let files = filled(Some(&key()));
    for kind in ["key", "manifest", "state", "segment", "tombstones", "deletes", "log"] {
        let name = named(&files, kind);
        let original = &files[&name];
        let flipped = |at: usize| [&original[..at], &[!original[at]], &original[at + 1..]].concat();
        for bytes in
            [flipped(9), flipped(70), flipped(original.len() - 20), original[..30].to_vec()]
        {
            let mut damaged = files.clone();
            damaged.insert(name.clone(), bytes);
            let bench = Bench::new(&damaged);
            for path in ["store", &format!("store/{name}")] {
                let report = bench.json(&format!("{path} --all --key-file right"), 4);
                assert!(report["damage"].to_string().contains(&name), "{report}");
            }
        }
        let mut missing = files.clone();
        missing.remove(&name);
        Bench::new(&missing).json("store --all --key-file right", 4);
    }
}

#[test]
fn stored_text_cannot_drive_the_terminal() {
    let hostile = "red\u{1b}[31m\u{9b}2J\u{7f}\u{202e}\r\nend";
    let files = one_segment([note(hostile, 1, hostile).attribute("addressee", hostile)]);
    let bench = Bench::new(&files);
    for arguments in ["store --all", "store --all --json"] {
        let out = bench.run(arguments).out;
        assert!(out.contains("[31m"));
        assert!(out.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{out:?}");
        assert!(!out.contains("\nend"));
    }
    assert_eq!(bench.json("store --ids", 0)["contents"][0]["ids"][0]["id"], hostile);
}

#[test]
fn bad_usage_and_a_missing_store_print_no_report_and_name_the_cause() {
    let bench = Bench::new(&filled(None));
    for (arguments, code, cause) in [
        ("nowhere", 1, "nowhere"),
        (". --json", 1, "store"),
        ("store --terms --attribute colour", 2, "colour"),
        ("store --limit many", 2, "many"),
    ] {
        let run = bench.run(arguments);
        assert!(run.code == code && run.out.is_empty() && run.err.contains(cause), "{}", run.err);
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let bench = Bench::new(&one_segment((0..3000).map(letter)));
    let mut command = bench.command("store --all");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn natural_tags_and_aliases_are_shown_and_set_their_feature_bits() {
    let directory = MemoryDirectory::new();
    let store = options(None).create_in(directory.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    let manifest = || {
        let files = files_of(&directory);
        let (name, bytes) = files.iter().rfind(|(name, _)| name.ends_with(".manifest")).unwrap();
        (bytes[12], Bench::new(&files).json(&format!("store/{name} --manifest"), 0))
    };
    assert_eq!(manifest().0, 0);
    writer.add_attribute("label", Attribute::new(Kind::Tag).natural()).unwrap();
    assert_eq!(manifest().0, 8);

    let mut tx = writer.transaction();
    tx.set_alias("in", "label:{}").unwrap();
    tx.commit().unwrap();
    let (bits, report) = manifest();
    assert_eq!(bits, 24);
    assert_eq!(report["aliases"], json!([{"name": "in", "expansion": "label:{}"}]));
    assert_eq!(column(&report["schema"], "natural").pop(), Some(&json!(true)));

    writer.drop_attribute("label").unwrap();
    let (bits, report) = manifest();
    assert_eq!((bits, &report["aliases"]), (24, &json!([])));
}

#[test]
fn several_languages_are_shown_and_set_their_feature_bit() {
    use siltstone::Language::{English, German};
    let directory = MemoryDirectory::new();
    let store = options(None).create_in(directory.clone(), schema()).unwrap();
    let body = Attribute::new(Kind::Text).with_languages([German, English]);
    store.writer().unwrap().add_attribute("brief", body).unwrap();
    let files = files_of(&directory);
    let (name, bytes) = files.iter().rfind(|(name, _)| name.ends_with(".manifest")).unwrap();
    let report = Bench::new(&files).json(&format!("store/{name} --manifest"), 0);
    assert_eq!(bytes[12], 32);
    assert_eq!(column(&report["schema"], "language").pop(), Some(&json!("german,english")));
}

#[test]
fn updates_are_shown_in_overlays_in_the_log_and_in_a_pending_transaction() {
    let directory = MemoryDirectory::new();
    let store = options(None).create_in(directory.clone(), schema()).unwrap();
    let mut tx = store.writer().unwrap().into_transaction();
    tx.add_attribute("shelf", siltstone::Kind::Tag).unwrap();
    tx.put(note("a", 1, "plum")).unwrap();
    tx.commit().unwrap();
    // The first update is published with its feature bit, and the second goes to the log.
    let update = siltstone::Update::new;
    for change in [update().set("shelf", "top"), update().remove("shelf", "top")] {
        tx.update("a", &change).unwrap();
        tx.commit().unwrap();
    }
    tx.update("a", &update().add("shelf", "low")).unwrap();
    tx.checkpoint("note").unwrap();

    let files = files_of(&directory);
    let bench = Bench::new(&files);
    let show = |kind, flag| bench.json(&format!("store/{} {flag}", named(&files, kind)), 0);
    let deltas = json!([{"doc": 0, "delta": {"set": ["top"]}}]);
    let attributes = json!([{"attribute": "shelf", "updated": 1, "deltas": deltas}]);
    assert_eq!(show("updates", "--updates")["attributes"], attributes);
    let row = |delta| json!([{"update": "a", "fields": {"shelf": delta}}]);
    let logged = &show("log", "--log")["commits"][0]["operations"];
    assert_eq!(*logged, row(json!({"remove": ["top"], "add": []})));
    assert_eq!(show("deletes", "--updates")["updates"], row(json!({"remove": [], "add": ["low"]})));
}
