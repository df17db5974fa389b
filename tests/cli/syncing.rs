//! `meta`, `export --select` and `--erase-within`.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn values_are_set_read_listed_and_deleted() {
    let sandbox = Sandbox::with_notes();
    assert_eq!(sandbox.run("meta list s --json").json(), json!({}));
    assert_eq!(sandbox.run("meta set s cursor -17").ok(), "");
    sandbox.run("meta set s note two\nlines").ok();
    sandbox.run("snapshot create s early").ok();
    assert_eq!(sandbox.run("meta get s note").ok(), "two\nlines\n");
    assert_eq!(sandbox.run("meta list s").ok(), "cursor\t-17\nnote\ttwo\\nlines\n");

    sandbox.run("meta delete s cursor").ok();
    sandbox.run("meta get s cursor").fails(1, "no value has the key \"cursor\"");
    assert_eq!(sandbox.run("meta get s cursor --at early").ok(), "-17\n");
    assert_eq!(sandbox.run("meta list s --json").json(), json!({"note": "two\nlines"}));
    sandbox.run("meta set s a\tb x").fails(2, "control character");
}

#[test]
fn an_export_has_only_the_selected_attributes() {
    let sandbox = Sandbox::with_notes();
    let last_line = |line| sandbox.run(line).ok().lines().last().unwrap().to_owned();
    assert_eq!(last_line("export s --select id"), r#"{"id":"a"}"#);
    let selected: serde_json::Value =
        serde_json::from_str(&last_line("export s --select at --select label")).unwrap();
    assert_eq!(selected, json!({"id": "a", "label": ["food", "red"], "at": 10}));
    sandbox.run("export s --select colour").fails(2, "\"colour\" cannot be selected");
}

#[test]
fn a_command_erases_before_it_ends_until_told_never() {
    let sandbox = Sandbox::with_notes();
    let holds = |word: &str| {
        let files = std::fs::read_dir(sandbox.path("s")).unwrap();
        let mut contents = files.map(|file| std::fs::read(file.unwrap().path()).unwrap());
        contents.any(|bytes| bytes.windows(word.len()).any(|run| run == word.as_bytes()))
    };
    sandbox.run("meta set s token zyzzyva --erase-within 7d --keep-latest 10").ok();
    assert!(holds("bicycl") && holds("zyzzyva"));
    sandbox.run("delete s c").ok();
    sandbox.run("meta delete s token").ok();
    assert!(!holds("bicycl") && !holds("zyzzyva"));

    sandbox.run("delete s b --erase-within never").ok();
    assert!(holds("basil"));
    sandbox.run("delete s a --erase-within soon").fails(2, "expected `never`, or a duration");
}
