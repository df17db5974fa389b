//! `delete` takes what was written and no more.

use crate::sandbox::Sandbox;

const MAIL: &str = r#"{"id":"a","sender":"bob","subject":"mia likes holidays","at":10}
{"id":"b","sender":"bob","subject":"mia.holt wrote","at":20}
"#;

fn mail() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s - --tag sender --shard-by at", MAIL).ok();
    sandbox
}

#[test]
fn a_clause_with_no_word_is_refused() {
    let sandbox = mail();
    for query in ["sender:bob·subject:\"\"", "sender:bob·subject:\"???\"", "subject:\"???\""] {
        sandbox.run(&format!("delete s --query {query}")).fails(2, "no word");
    }
    assert_eq!(sandbox.export().len(), 2);
}

#[test]
fn a_punctuated_substring_deletes_only_where_it_stands() {
    let sandbox = mail();
    assert_eq!(sandbox.run("delete s --query *ia.ho*").ok(), "deleted 1\n");
    assert_eq!(sandbox.hits("mia"), "a");
}

#[test]
fn blank_and_swapped_arguments_delete_nothing() {
    let sandbox = mail();
    for arguments in ["·", "--range 20..10"] {
        assert_eq!(sandbox.run(&format!("delete s {arguments}")).ok(), "deleted 0\n");
    }
    for (arguments, cause) in [
        ("", "required"),
        (" --query ·", "empty"),
        (" --query at:..", "neither end"),
        (" --query -at:20..10", "reversed"),
        (" --range ·", "not a range"),
        (" --range ..", "not a range"),
        (" --range ·..·", "takes a number"),
    ] {
        sandbox.run(&format!("delete s{arguments}")).fails(2, cause);
    }
    assert_eq!(sandbox.export().len(), 2);
}

#[test]
fn quotes_take_the_written_word_unless_the_query_is_plain() {
    let sandbox = mail();
    let quoted = "\"holiday\"";
    assert_eq!(sandbox.hits(quoted), "");
    assert_eq!(sandbox.hits(&format!("{quoted} --plain")), "a");
    for (flag, count) in [("", 0), (" --plain", 1)] {
        let updated = sandbox.run(&format!("update s --query {quoted} --set sender=eve{flag}"));
        assert_eq!(updated.ok(), format!("updated {count}\n"));
        let deleted = sandbox.run(&format!("delete s --query {quoted}{flag}"));
        assert_eq!(deleted.ok(), format!("deleted {count}\n"));
    }
    sandbox.run("delete s b --plain").fails(2, "--plain");
}
