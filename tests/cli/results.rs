//! Groups, cursors, chosen attributes, recency, facets and lists of ids.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn mailbox() -> Sandbox {
    let mails = [
        ("a", "tomato soup", "lunch", "2024-04-30T23:00:00Z"),
        ("b", "tomato soup with basil", "lunch", "2024-05-02T10:00:00Z"),
        ("c", "tomatoes and more tomatoes", "garden", "2023-05-03T10:00:00Z"),
        ("d", "top secret", "work", "2024-05-04T10:00:00Z"),
    ];
    let line = |(id, body, thread, sent)| {
        format!("{}\n", json!({"id": id, "body": body, "thread": thread, "sent": sent}))
    };
    let sandbox = Sandbox::new();
    sandbox.pipe("index s - --tag thread --shard-by sent", mails.map(line).concat()).ok();
    sandbox
}

fn members(page: &Value, name: &str) -> Value {
    page["hits"].as_array().unwrap().iter().map(|hit| hit[name].clone()).collect()
}

#[test]
fn each_flag_changes_the_hits() {
    let sandbox = mailbox();
    sandbox.write("ids", "\u{feff}b\r\n\nd\nnobody\n a");
    sandbox.write("none", "");
    for (arguments, ids) in [
        ("tomato", "a b c"),
        ("tomato --plain", "c a b"),
        ("tomato --group thread", "a c"),
        ("tomato --group thread --sort sent:desc", "b c"),
        ("* --sort thread:desc --sort sent", "d a b c"),
        ("tomato --plain --recent sent --now 2024-05-02T10:00:00Z", "a b c"),
        ("tomato --recent sent=12h --now 2024-05-02T10:00:00Z", "b a c"),
        ("* --ids-from ids", "d b"),
        ("* --ids-from none", ""),
        ("· --like body=a", "b c"),
    ] {
        assert_eq!(sandbox.hits(arguments), ids, "{arguments}");
    }
    assert_eq!(sandbox.pipe("search s tomato --ids-from - --json", "c\nd\n").json()["total"], 1);
    sandbox.run("search s tomato --ids-from missing").fails(2, "cannot read ids from missing");
    sandbox.run("search s tomato --recent sent=soon").fails(2, "expected a duration");
    sandbox.run("search s tomato --select sender").fails(2, "no such attribute");
}

#[test]
fn groups_have_sizes_and_hits_only_the_selected_fields() {
    let sandbox = mailbox();
    let search = "search s tomato --group thread --select thread";
    let page = sandbox.run(&format!("{search} --snippet body=20 --json")).json();
    assert_eq!((&page["total"], members(&page, "group_size")), (&json!(3), json!([2, 1])));
    assert_eq!(members(&page, "fields"), json!([{"thread": "lunch"}, {"thread": "garden"}]));
    assert_eq!(page["hits"][0]["snippets"]["body"]["text"], "tomato soup");
    let text = sandbox.run(search).ok();
    assert!(text.contains("2 in its group") && text.ends_with("2 groups, of 3 hits\n"), "{text}");
}

#[test]
fn a_cursor_goes_on_from_its_page_after_a_commit() {
    let sandbox = mailbox();
    let search = "search s * --sort sent:desc --limit 2 --json";
    let first = sandbox.run(search).json();
    let cursor = first["next"].as_str().unwrap();
    sandbox.run("delete s d b").ok();
    let second = sandbox.run(&format!("{search} --after {cursor}")).json();
    assert_eq!((members(&second, "id"), second.get("next")), (json!(["a", "c"]), None));
    sandbox.run(&format!("search s * --after {cursor}")).fails(2, "another kind of search");
}

#[test]
fn facets_have_a_limit_and_count_dates_by_the_calendar() {
    let sandbox = mailbox();
    let facets = |flags: &str| sandbox.run(&format!("search s * --json {flags}")).json();
    let months = facets("--facet sent:month --facet-limit 1 --time-zone +02:00");
    assert_eq!(months["facets"], json!({"sent": [{"value": "2024-05", "count": 3}]}));
    assert_eq!(months["distinct"], json!({"sent": 2}));
    let both = facets("--facet sent:year --facet sent:day --facet-limit 0");
    assert_eq!(both["distinct"], json!({"sent:year": 2, "sent:day": 4}));
    assert!(sandbox.run("search s * --facet thread --facet-limit 1").ok().contains("and 2 more\n"));

    // An attribute whose own name ends that way is still counted as it is.
    sandbox.pipe("index t -", r#"{"id": "a", "rent:month": 900}"#).ok();
    let page = sandbox.run("search t * --facet rent:month --json").json();
    assert_eq!(page["facets"], json!({"rent:month": [{"value": 900, "count": 1}]}));
}

#[test]
fn completion_can_be_confined() {
    let sandbox = mailbox();
    assert_eq!(sandbox.run("complete s to --filter thread=lunch").ok(), "tomato\t2\n");
    assert_eq!(sandbox.pipe("complete s to --ids-from -", "d").ok(), "top\t1\n");
}
