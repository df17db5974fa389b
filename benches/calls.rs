//! Times a page of results through the Rust API, as the baseline of the bindings' benchmarks.
//!
//!     cargo bench --bench calls -- STORE KEY_FILE QUERIES
//!
//! `QUERIES` has a query a line. A page is the default top 20, with documents and a snippet of each `body`.
//! The first pass fills the cache and the second is timed. It prints JSON: `median_us`, and in `hits` the
//! ids of each page.

use std::error::Error;
use std::fs;
use std::hint::black_box;
use std::time::Instant;

use siltstone::{Key, Search, Store, Value};

const HITS: usize = 20;
const SNIPPET_CHARACTERS: usize = 150;

/// As a binding's search does, this starts from the store, and so sees its latest commit.
fn page(store: &Store, query: &str) -> siltstone::Result<Vec<String>> {
    let reader = store.reader()?;
    let search = Search::text(query).limit(HITS);
    let page = reader.search(&search)?;
    let highlighter = reader.highlighter(&search)?;
    for hit in &page.hits {
        if let Some(body) = hit.document.get("body").and_then(Value::as_str) {
            black_box(highlighter.snippet("body", body, SNIPPET_CHARACTERS));
        }
    }
    Ok(page.hits.into_iter().map(|hit| hit.id).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    let [store, key_file, queries] = arguments.as_slice() else {
        return Err("usage: cargo bench --bench calls -- STORE KEY_FILE QUERIES".into());
    };
    let key = Key::from_file_bytes(&fs::read(key_file)?)?;
    let store = Store::options().key(key).read_only(true).open(store)?;
    let queries = fs::read_to_string(queries)?;

    let hits: Vec<_> =
        queries.lines().map(|query| page(&store, query)).collect::<Result<_, _>>()?;
    let mut micros = Vec::new();
    for query in queries.lines() {
        let started = Instant::now();
        black_box(page(&store, query)?);
        micros.push(started.elapsed().as_secs_f64() * 1e6);
    }
    micros.sort_by(f64::total_cmp);
    let median = micros.get(micros.len() / 2).ok_or("there are no queries")?;
    println!("{}", serde_json::json!({"median_us": median, "hits": hits}));
    Ok(())
}
