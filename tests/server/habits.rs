//! Time zones, aliases, natural tags and prefixes, on one server and among replicas.

use serde_json::{Value, json};

use crate::corpus::assert_same;
use crate::support::Site;

/// A note each hour from 1 March 2024, with one label in two spellings.
fn site() -> Site {
    let note = |hour: usize| {
        let sent = format!("2024-03-{:02}T{:02}:00:00Z", 1 + hour / 24, hour % 24);
        let label = if hour < 300 { "work" } else { "WORK" };
        let body = format!("quarterly report w{hour} {}", "x".repeat(hour % 90));
        format!("{}\n", json!({"id": hour.to_string(), "sent": sent, "label": label, "body": body}))
    };
    let notes: String = (0..720).map(note).collect();
    let site = Site::new().index(&notes, "--natural label --shard-by sent --shard-limit 16K");
    site.run("schema alias STORE before sent:<{}");
    site
}

fn in_tokyo(query: &str) -> Value {
    json!({"query": query, "time_zone": "Asia/Tokyo", "now": "2024-03-02T16:00:00Z", "facet": "label"})
}

#[test]
fn a_search_takes_a_zone_a_present_and_prefixes_and_replicas_agree() {
    let site = site();
    let single = site.serve("--read-only");
    let searches = [
        in_tokyo("before:today"),
        in_tokyo("label:Work"),
        json!({"query": "quar rep w71", "prefix_all": true, "time_zone": "local"}),
        json!({"query": "é sent:soon OR before:today"}),
    ];
    let pages = searches.each_ref().map(|search| single.search(search).json());
    assert_eq!(pages[0]["facets"]["label"], json!([{"value": "work", "count": 39}]));
    assert_eq!(pages[1]["facets"]["label"], json!([{"value": "WORK", "count": 720}]));
    assert_eq!((&pages[2]["total"], &pages[2]["read_as_text"]), (&json!(11), &Value::Null));
    let part = &pages[3]["read_as_text"][0];
    assert_eq!((&part["position"], &part["text"]), (&json!(3), &json!("sent:soon")));
    single.search(&json!({"time_zone": "Mars/Olympus"})).fails(400, "invalid", "no time zone");
    single.search(&json!({"now": 5})).fails(400, "invalid", "`now`");

    assert!(single.ask("GET /v1/stats").json()["shards"].as_u64().unwrap() > 1);
    let replicas = [(); 2].map(|()| site.serve("--read-only"));
    assert_same(&single, &site.coordinate(&replicas, "--read-only"), &searches);
}

#[test]
fn a_change_takes_a_relative_date_with_a_zone() {
    let site = site();
    let server = site.serve("");
    let mut changes = json!({"delete_matching": "sent:yesterday", "now": "2024-03-01T16:00:00Z"});
    server.send("POST /v1/changes", &changes.to_string()).fails(400, "invalid", "time zone");
    changes["time_zone"] = "+09:00".into();
    assert_eq!(server.send("POST /v1/changes", &changes.to_string()).json()["deleted"], 15);
}
