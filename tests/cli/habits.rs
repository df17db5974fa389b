//! Time zones, prefixes and the note on what was read as text.

use crate::sandbox::Sandbox;

fn notes() -> Sandbox {
    let sandbox = Sandbox::new();
    let notes = r#"{"id":"a","body":"quarterly report","sent":"2024-05-17T20:00:00Z"}
{"id":"b","body":"report of a quarrel","sent":"2024-05-18T20:00:00Z"}"#;
    sandbox.pipe("index s - --kind sent=date", notes).ok();
    sandbox
}

#[test]
fn dates_are_read_in_the_zone_that_is_given() {
    let sandbox = notes();
    assert_eq!(sandbox.hits("sent:2024-05-18"), "b");
    assert_eq!(sandbox.hits("sent:2024-05-18 --time-zone Asia/Tokyo"), "a");
    assert_eq!(sandbox.hits("sent:yesterday --now 2024-05-19T02:00Z --time-zone -05:00"), "a");
    sandbox.run("search s x --time-zone Mars/Olympus").fails(2, "no time zone");

    sandbox.run("delete s --query sent:..today").fails(2, "time zone");
    let deleted = sandbox.run("delete s --query sent:2024-05-18 --time-zone +09:00").ok();
    assert_eq!((deleted.as_str(), sandbox.hits("*").as_str()), ("deleted 1\n", "b"));
}

#[cfg(unix)]
#[test]
fn the_local_zone_is_the_systems_and_is_never_the_default() {
    let sandbox = notes();
    for (flag, found) in [(" --time-zone local", "quarterly"), ("", "quarrel")] {
        let mut command = sandbox.command(&format!("search s sent:2024-05-18 --json{flag}"));
        let page = String::from_utf8(command.env("TZ", "JST-9").output().unwrap().stdout).unwrap();
        assert!(page.contains(found), "{page}");
    }
}

#[test]
fn words_and_phrases_may_be_unfinished() {
    let sandbox = notes();
    assert_eq!(sandbox.hits("quart·rep --prefix-all --no-typos"), "a");
    assert_eq!(sandbox.hits("\"a·qua\"*"), "b");
}

#[test]
fn a_note_names_each_filter_that_was_read_as_text() {
    let sandbox = notes();
    let run = sandbox.run("search s snt:2024·sent:\u{1b}[2J·re:·10:30");
    assert_eq!(run.err.lines().count(), 2, "{}", run.err);
    assert!(run.err.contains(r#""snt:2024" was read as plain words: there is no attribute "snt""#));
    assert!(run.err.contains("takes a date") && !run.err.contains('\u{1b}'));
    assert_eq!(sandbox.run("search s sent:>3d·sent:2024..").err, "");
}
