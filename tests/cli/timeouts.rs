//! `--timeout` bounds all the work of a command.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn completing_gives_up_when_its_time_is_up() {
    let sandbox = Sandbox::with_notes();
    assert_eq!(sandbox.run("complete s bic --timeout 1h").ok(), "bicycle\t1\n");
    sandbox.run("complete s bic --timeout 0").fails(1, "deadline");
}

#[test]
fn the_explanations_of_a_page_share_its_time() {
    let sandbox = Sandbox::new();
    let note = |n| json!({"body": "plum", "v": [1, n]}).to_string() + "\n";
    sandbox.pipe("index s - --vector v", (0..10_000).map(note).collect::<String>()).ok();
    // Explaining a hybrid hit ranks them all again. Once is quick, and 10,000 times is not.
    let search = "search s plum --near v=[1,0] --exact --limit 10000 --explain --timeout 1s";
    sandbox.run(search).fails(1, "deadline");
}
