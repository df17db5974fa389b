//! `update`.

use serde_json::json;

use crate::sandbox::Sandbox;

const MAIL: &str = r#"{"id":"a","label":["inbox","work"],"body":"plums","unread":true,"size":1,"at":10}
{"id":"b","label":"inbox","body":"pears","unread":true,"size":2,"at":20}
"#;

fn mail(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe(&format!("index s - --tag label --shard-by at{flags}"), MAIL).ok();
    sandbox
}

#[test]
fn it_changes_attributes_by_id_and_by_query() {
    let sandbox = mail("");
    let run = |arguments| sandbox.run(&format!("update s {arguments}")).ok();
    assert_eq!(
        run("a a nobody --set unread=false --remove label=inbox --add label=k=v"),
        "updated 1\n"
    );
    assert_eq!(run("--query label:inbox --set size=7 --set size=8 --clear label"), "updated 1\n");
    assert_eq!(run("b --set body=figs"), "updated 1\n");
    assert_eq!(run("--query plumz --set unread=true"), "updated 0\n");
    let a = json!({"id": "a", "label": ["work", "k=v"], "body": "plums", "unread": false, "size": 1, "at": 10});
    let b = json!({"id": "b", "body": "figs", "unread": true, "size": [7, 8], "at": 20});
    assert_eq!((sandbox.run("get s a").json(), sandbox.run("get s b").json()), (a, b));
    assert_eq!(sandbox.hits("unread:false"), "a");
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let sandbox = mail(" --index-only body");
    let before = sandbox.export();
    for (arguments, cause) in [
        ("a", "required"),
        ("--set size=1", "required"),
        ("a --set size", "ATTR=VALUE"),
        ("a --set size=big", "whole number"),
        ("a --set unread=", "true or false"),
        ("a --set at=5", "shard key"),
        ("a --add colour=red", "no such attribute"),
        ("a --set body=figs --set size=9", "index-only"),
        ("--query · --set size=9", "empty"),
    ] {
        sandbox.run(&format!("update s {arguments}")).fails(2, cause);
    }
    assert_eq!(sandbox.export(), before);
    assert_eq!(sandbox.run("update s a --set unread=false").ok(), "updated 1\n");
    assert_eq!(sandbox.hits("plums·unread:false"), "a");
}
