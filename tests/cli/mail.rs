//! Threads, flags, labels and aliases of mail, and declaring such things for other input.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn mbox(messages: &[&str]) -> String {
    let message = |headers| format!("From a@x Fri May 17 09:30:00 2024\n{headers}\n\nhello\n\n");
    messages.iter().map(message).collect()
}

/// A reply comes before its parent, and names only that.
const MESSAGES: [&str; 5] = [
    "Subject: c\nMessage-ID: <c@x>\nIn-Reply-To: <b@x> (Bob's message)\nFrom: bob@x.example\n\
     To: \"Lund, Ida\" <il@y.example>\nDate: Sat, 18 May 2024 10:00:00 +0000\nStatus: O",
    "Subject: b\nMessage-ID: <b@x>\nReferences: <a@x>\nFrom: IDA Berg <ib@x.example>\n\
     Date: Fri, 17 May 2024 23:00:00 +0000\nStatus: RO",
    "Subject: d\nMessage-ID: <d@x>\nFrom: Frida@y.example\nDate: Thu, 16 May 2024 10:00:00 +0000\n\
     X-Gmail-Labels: Opened,Work,\"To do, soon\"",
    "Subject: e\nX-Mozilla-Status: 0001\nContent-Disposition: attachment; filename=plan.pdf\n\
     Content-Type: application/pdf",
    "Subject: f\nIn-Reply-To: Your message of Friday\nX-Keywords: =?utf-8?Q?caf=C3=A9?=",
];

fn mailbox(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.mbox", mbox(&MESSAGES));
    sandbox.run(format!("index s m.mbox {flags}").trim_end()).ok();
    sandbox
}

/// One attribute of every message, by subject.
fn column(sandbox: &Sandbox, attribute: &str) -> Value {
    let mut all = sandbox.export();
    all.sort_by_key(|document| document["subject"].to_string());
    all.iter().map(|document| document[attribute].clone()).collect()
}

fn subjects(sandbox: &Sandbox, arguments: &str) -> String {
    let ids = sandbox.hits(arguments);
    let all = sandbox.export();
    let found = all.iter().filter(|it| ids.split(' ').any(|id| it["id"] == id));
    let mut subjects: Vec<_> = found.map(|it| it["subject"].as_str().unwrap()).collect();
    subjects.sort_unstable();
    subjects.concat()
}

fn schema(sandbox: &Sandbox) -> Value {
    sandbox.run("schema show s").json()
}

#[test]
fn a_new_store_of_mail_has_threads_flags_labels_and_aliases() {
    let sandbox = mailbox("");
    assert_eq!(column(&sandbox, "thread"), json!(["a@x", "a@x", "d@x", null, null]));
    assert_eq!(column(&sandbox, "unread"), json!([false, true, false, false, true]));
    assert_eq!(
        column(&sandbox, "label"),
        json!([null, null, ["Work", "To do, soon"], null, "café"])
    );
    for (query, expected) in [
        ("from:ida", "bd"),
        ("from:\"Ida·berg\"", "b"),
        ("from:@X.example", "bc"),
        ("to:ida", "c"),
        ("before:2024-05-17", "d"),
        ("after:2024-05-17", "bc"),
        ("has:attachment", "e"),
        ("is:unread", "cf"),
        ("sender:BOB@x.example", "c"),
        ("label:WORK·OR·label:CAFÉ", "df"),
    ] {
        assert_eq!(subjects(&sandbox, query), expected, "{query}");
    }

    let later = mbox(&["Subject: g\nMessage-ID: <g@x>\nIn-Reply-To: <c@x>"]);
    sandbox.pipe("index s -", later).ok();
    assert_eq!(column(&sandbox, "thread")[5], "a@x");
}

#[test]
fn a_message_keeps_the_id_that_the_first_release_gave_it() {
    let ids = column(&mailbox(""), "id");
    assert_eq!(ids[0], "ed1d8346dfcbf22482274e00");
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", mbox(&MESSAGES).replace("Status: O\n", "Status: RO\n")).ok();
    assert_eq!(column(&sandbox, "id"), ids);
}

#[test]
fn a_maildir_gives_its_flags() {
    let sandbox = Sandbox::new();
    let files = ["in/cur/1!2,RS", "in/cur/2,S=90;2,F", "in/new/3", "other/new/4.eml"];
    for (subject, name) in files.into_iter().enumerate() {
        sandbox.write(name, format!("From: a@x\nSubject: {subject}\n\nhello\n"));
    }
    sandbox.run("index s in other").ok();
    assert_eq!(column(&sandbox, "unread"), json!([false, true, true, null]));
}

#[test]
fn an_existing_store_gets_no_natural_tag_and_no_alias() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", r#"{"subject":"a","unread":7}"#).ok();
    sandbox.pipe("index s -", mbox(&MESSAGES)).ok();
    let text = schema(&sandbox).to_string();
    assert!(!text.contains("natural") && !text.contains("aliases"), "{text}");
    assert_eq!(column(&sandbox, "thread")[2], "a@x");
    assert_eq!(column(&sandbox, "unread"), json!([7, null, null, null, null, null]));
}

#[test]
fn flags_and_schema_files_govern_what_mail_gains() {
    let sandbox =
        mailbox("--ignore recipient --ignore thread --index-only people --kind date=text");
    let shown = schema(&sandbox);
    let aliases: Vec<_> = shown["aliases"].as_object().unwrap().keys().collect();
    assert_eq!(aliases, ["from", "has:attachment", "is:unread", "is:read"]);
    assert!(!json!(sandbox.export()).to_string().contains("Berg"));
    assert_eq!(column(&sandbox, "thread")[0], Value::Null);
    assert_eq!(subjects(&sandbox, "from:berg"), "b");

    let sandbox = Sandbox::new();
    let attributes = json!({"subject": "text", "body": "text", "message_id": "tag"});
    sandbox.write("schema.json", json!({"attributes": attributes}).to_string());
    sandbox.pipe("index s - --schema schema.json", mbox(&["Subject: a\nMessage-ID: <a@x>"])).ok();
    assert_eq!(schema(&sandbox)["attributes"].as_object().unwrap().len(), 3);
}

#[test]
fn aliases_and_natural_tags_are_declared_by_command_and_by_file() {
    let sandbox = Sandbox::new();
    let record = r#"{"id":"a","folder":"Work","seen":false}"#;
    sandbox.pipe("index s - --natural folder", record).ok();
    sandbox.run("schema add s owner tag --natural").ok();
    sandbox.run("schema add s n integer --natural").fails(2, "only a tag");
    sandbox.run("schema alias s in folder:{}*").ok();
    sandbox.run("schema alias s is:new -seen:true").ok();
    sandbox.run("schema alias s by ownr:{}").fails(2, "no attribute \"ownr\"");
    assert_eq!(sandbox.hits("in:WO·is:new"), "a");

    let copy = Sandbox::new();
    copy.write("schema.json", sandbox.run("schema show s").ok());
    copy.pipe("index s - --schema schema.json", record).ok();
    assert_eq!(schema(&copy), schema(&sandbox));
    assert_eq!(schema(&copy)["attributes"]["owner"]["natural"], true);

    assert!(copy.run("schema drop s seen").err.contains("dropped the alias \"is:new\""));
    assert!(copy.pipe("index s -", r#"{"in":1}"#).err.contains("dropped the alias \"in\""));
    sandbox.run("schema unalias s in").ok();
    sandbox.run("schema unalias s in").fails(2, "no alias");
}

#[test]
fn the_schema_of_a_store_of_mail_makes_another_like_it() {
    let first = mailbox("");
    let second = Sandbox::new();
    second.write("schema.json", first.run("schema show s").ok());
    second.pipe("index s - --schema schema.json", mbox(&MESSAGES)).ok();
    assert_eq!(schema(&second), schema(&first));
    assert_eq!(second.export(), first.export());
}

#[test]
fn a_first_import_that_is_resumed_or_discarded_ends_like_one_that_ran_through() {
    let whole = mailbox("");
    for flag in ["--resume", "--discard"] {
        let sandbox = Sandbox::new();
        sandbox.write("m.mbox", mbox(&MESSAGES));
        let stopped = sandbox.pipe("index s m.mbox - --checkpoint-every 2", "{");
        stopped.fails(2, "kept for --resume");
        sandbox.run(&format!("index s m.mbox {flag}")).ok();
        assert_eq!(schema(&sandbox), schema(&whole), "{flag}");
        assert_eq!(sandbox.export(), whole.export(), "{flag}");
    }
}

#[test]
fn mail_is_marked_read_and_labelled_by_its_aliases() {
    let sandbox = mailbox("");
    let updated =
        sandbox.run("update s --query is:unread --set unread=false --add label=WORK").ok();
    assert_eq!(updated, "updated 2\n");
    assert_eq!(subjects(&sandbox, "is:unread"), "");
    assert_eq!(subjects(&sandbox, "is:read·label:work"), "cdf");
    sandbox.run("update s --query from:ida --set unread=true").fails(2, "more than it says");
}

#[test]
fn odd_references_neither_join_strangers_nor_loop() {
    let sandbox = Sandbox::new();
    let messages = [
        "Subject: a\nMessage-ID: <a@x>\nReferences: <1@x>\nIn-Reply-To: Bob <bob@x> <1@x>",
        "Subject: b\nMessage-ID: <b@x>\nReferences: <2@x>\nIn-Reply-To: Bob <bob@x> <2@x>",
        "Subject: c\nMessage-ID: <c@x>\nReferences: <d@x>\n <c@x>",
        "Subject: d\nMessage-ID: <d@x>\nReferences: <c@x>",
    ];
    sandbox.pipe("index s -", mbox(&messages)).ok();
    assert_eq!(column(&sandbox, "thread"), json!(["1@x", "2@x", "d@x", "d@x"]));
}
