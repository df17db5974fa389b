//! The explanations of a page are bounded together, and not only one by one.

use serde_json::json;

use crate::support::Site;

#[test]
fn explanations_stop_once_they_pass_the_largest_answer() {
    let words: String = (0..1000).map(|n| format!("w{n} ")).collect();
    let note = json!({"body": words}).to_string() + "\n";
    let mut site = Site::new().index(&note.repeat(1000), "--index-only body");
    // A million explained words would take several times this.
    site.prelude = Some("ulimit -d 307200");
    let server = site.serve("--read-only --max-reply 1M");
    let search = json!({"query": words, "limit": 1000, "explain": true});
    server.search(&search).fails(400, "invalid", "passes 1048576 bytes");
    assert_eq!(server.search(&json!({"query": "w1", "explain": true})).json()["total"], 1000);
}
