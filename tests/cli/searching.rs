use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn json_hits_have_fields_highlights_and_facets() {
    let page = Sandbox::with_notes().run("search s tomatoes --limit 1 --facet label --json").json();
    let hit = &page["hits"][0];
    assert_eq!((&page["total"], &hit["id"]), (&json!(2), &json!("a")));
    assert!(hit["score"].as_f64().unwrap() > 0.0);
    assert_eq!(hit["fields"], json!({"body": "Ripe tomatoes", "label": ["red", "food"], "at": 10}));
    assert_eq!(
        hit["highlights"],
        json!([{"attribute": "body", "value": 0, "start": 5, "end": 13}])
    );
    assert_eq!(
        page["facets"]["label"],
        json!([{"value": "food", "count": 2}, {"value": "red", "count": 1}])
    );
}

#[test]
fn each_option_changes_the_hits() {
    let sandbox = Sandbox::with_notes();
    for (arguments, ids) in [
        ("soup·bicycle", ""),
        ("soup·bicycle --any --sort at", "b c"),
        ("-soup --sort at:desc", "c a"),
        ("at:10.. --sort at --offset 1 --limit 1", "b"),
        ("soup·OR·bicycle --filter at=30", "c"),
        ("* --filter label=red·OR·food", ""),
        ("bi", ""),
        ("bi --as-you-type", "c"),
        ("bicylce", "c"),
        ("bicylce --no-typos", ""),
        ("/bas.l/ --strict", "b"),
    ] {
        assert_eq!(sandbox.hits(arguments), ids, "{arguments}");
    }
    sandbox.run("search s (soup --strict").fails(2, "at byte");
    sandbox.run("search s soup --timeout 0s").fails(1, "deadline");
    sandbox.run("get s nobody").fails(1, "no document");
    assert_eq!(sandbox.run("complete s bic").ok(), "bicycle\t1\n");
    assert!(sandbox.run("search s soup --explain").ok().contains("\"soup\" in body"));
}

#[test]
fn control_characters_are_never_printed_raw() {
    let sandbox = Sandbox::new();
    let hostile = "x\u{1b}[2J \u{9b}\u{7f}\u{202e} plum";
    let document = json!({"id": hostile, "body": hostile, "tag": hostile});
    sandbox.pipe("index s - --tag tag", document.to_string()).ok();
    assert_eq!(sandbox.export(), [document]);
    for line in [
        "search s plum --facet tag",
        "search s plum --json",
        "export s",
        "stats \u{1b}[2J",
        "stats s --\u{9b}[2J",
    ] {
        let run = sandbox.run(line);
        let printed = run.out + &run.err;
        assert!(printed.contains("[2J"), "{line}: {printed}");
        assert!(!printed.contains(['\u{1b}', '\u{9b}', '\u{7f}', '\u{202e}']), "{printed:?}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_notes();
    for line in ["export s", "search s tomato", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]), "{line}");
    }
    assert!(sandbox.run("completions zsh").ok().contains("--commit-every"));
}

#[test]
fn a_range_on_dates_that_are_text_is_pointed_out_and_deletes_nothing() {
    let lines =
        r#"{"id":"a","sent":"2023-05-17"} {"id":"b","sent":"2024-05-17"}"#.replace(' ', "\n");
    let sandbox = Sandbox::new();
    assert!(sandbox.pipe("index s -", &lines).err.contains("--kind sent=date"));
    assert!(sandbox.run("search s sent:2023..").err.contains("\"sent\" has the kind text"));
    sandbox.run("delete s --query sent:..2024").fails(2, "has the kind text");

    sandbox.run("schema drop s sent").ok();
    sandbox.pipe("index s - --kind sent=date", &lines).ok();
    assert_eq!(sandbox.run("search s sent:2023..").err, "");
    assert_eq!(sandbox.hits("sent:2023.. --sort sent"), "a b");
}

#[test]
fn a_filter_on_text_compares_the_whole_value() {
    let sandbox = Sandbox::new();
    let owned = r#"{"id":"a","owner":"ada@example.org","hidden":"ada"}
{"id":"e","owner":"eve.ada@example.org","hidden":"eve.ada"}"#;
    sandbox.pipe("index s - --index-only hidden", owned).ok();
    assert_eq!(sandbox.hits("* --filter owner=ada@example.org"), "a");
    assert_eq!(sandbox.hits("* --filter owner=example.org"), "");
    sandbox.run("search s * --filter hidden=ada").fails(2, "index it as a tag");
}

#[test]
fn a_search_stops_at_its_memory_budget() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", format!(r#"{{"id":"a","body":"{}"}}"#, "tea ".repeat(50_000))).ok();
    sandbox.run("search s tea --search-memory 100K").fails(2, "memory budget of 102400 bytes");
    assert_eq!(sandbox.hits("tea --search-memory 1G"), "a");
}

#[test]
fn completions_are_as_written_unless_they_are_plain() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", r#"{"id": 1, "body": "viele Grüße"}"#).ok();
    assert_eq!(sandbox.run("complete s gru").ok(), "Grüße\t1\n");
    assert_eq!(sandbox.run("complete s gru --json").json()[0]["folded"], "grusse");
    assert_eq!(
        sandbox.run("complete s gru --plain --json").ok().trim(),
        r#"[{"word":"grusse","documents":1}]"#
    );
}
