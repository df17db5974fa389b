use std::fs;

use crate::sandbox::Sandbox;

#[test]
fn deletes_by_range_and_query_are_undone_by_a_snapshot() {
    let sandbox = Sandbox::with_notes();
    sandbox.run("snapshot create s before --keep-latest 10").ok();
    assert_eq!(sandbox.run("delete s --range ..10").ok(), "deleted 1\n");
    assert_eq!(sandbox.run("delete s --query label:red").ok(), "deleted 1\n");
    sandbox.run("delete s --range 10...20").fails(2, "not a range");
    sandbox.run("delete s --query ·").fails(2, "empty");
    assert_eq!(sandbox.hits("at:0.."), "b");
    assert_eq!(sandbox.hits("at:0.. --at 2"), "c b");
    assert_eq!(sandbox.hits("at:0.. --at before"), "c b a");
    assert!(sandbox.run("history s").ok().lines().last().unwrap().starts_with("3\t"));

    assert!(sandbox.run("purge s").ok().contains("snapshot \"before\" still holds"));
    sandbox.run("search s x --at 2").fails(1, "not found");
    sandbox.run("snapshot restore s before").ok();
    sandbox.run("snapshot delete s before").ok();
    assert_eq!(sandbox.run("snapshot list s").ok(), "");
    assert_eq!(sandbox.hits("at:0.."), "c b a");
}

#[test]
fn attributes_are_added_and_dropped() {
    let sandbox = Sandbox::with_notes();
    sandbox.run("schema add s code tag").ok();
    sandbox.run("schema drop s body").ok();
    sandbox.pipe("index s -", r#"{"id":"d","at":1,"code":7}"#).ok();
    assert_eq!(sandbox.run("get s d").json()["code"], "7");
    assert!(sandbox.run("get s a").json().get("body").is_none());
}

#[test]
fn short_runs_keep_the_store_merged_and_shards_within_their_limit() {
    let sandbox = Sandbox::new();
    for run in 0..40 {
        sandbox.pipe("index s -", format!("{{\"id\":{run},\"body\":\"w{run}\"}}")).ok();
    }
    assert!(sandbox.run("stats s --json").json()["segments"].as_u64().unwrap() < 20);
    sandbox.run("compact s").ok();
    sandbox.run("gc s").ok();
    assert_eq!(sandbox.run("stats s --json").json()["segments"], 1);

    let lines: String = (40..3000).map(|n| format!("{{\"id\":{n},\"body\":\"w{n}\"}}\n")).collect();
    sandbox.pipe("index s - --shard-limit 32K", lines).ok();
    let stats = sandbox.run("stats s --json").json();
    assert!(stats["documents"] == 3000 && stats["shards"].as_u64().unwrap() > 1, "{stats}");
    for shard in stats["shard_list"].as_array().unwrap() {
        assert!(shard["bytes"].as_u64().unwrap() <= 32 << 10, "{stats}");
    }
}

#[test]
fn damage_exits_with_4_and_names_the_file() {
    let sandbox = Sandbox::with_notes();
    assert!(sandbox.run("verify s").ok().starts_with("ok"));
    let files = fs::read_dir(sandbox.path("s")).unwrap().map(Result::unwrap);
    let segment = files.max_by_key(|file| file.metadata().unwrap().len()).unwrap();
    let mut bytes = fs::read(segment.path()).unwrap();
    bytes[200] ^= 1;
    fs::write(segment.path(), bytes).unwrap();
    for line in ["verify s", "search s tomato"] {
        sandbox.run(line).fails(4, segment.file_name().to_str().unwrap());
    }
}

#[cfg(not(feature = "server"))]
#[test]
fn a_build_without_the_server_says_how_to_get_one() {
    for line in ["serve", "serve s", "serve s --listen 127.0.0.1:0", "serve --read-only s"] {
        Sandbox::new().run(line).fails(2, "--features server");
    }
}

#[test]
fn an_attribute_that_is_added_after_a_restore_gets_a_new_number() {
    let sandbox = Sandbox::with_notes();
    let number_of_last = || {
        let mut segdump = std::process::Command::new(env!("CARGO_BIN_EXE_segdump"));
        let output =
            segdump.arg(sandbox.path("s")).args(["--manifest", "--json"]).output().unwrap();
        let dump: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        dump["contents"][0]["schema"].as_array().unwrap().last().unwrap()["number"]
            .as_u64()
            .unwrap()
    };
    sandbox.run("snapshot create s first").ok();
    sandbox.run("schema add s look vector --dimension 2").ok();
    let look = number_of_last();
    sandbox.run("snapshot restore s first").ok();
    sandbox.run("schema add s sound vector --dimension 3").ok();
    assert_eq!(number_of_last(), look + 1);
}
