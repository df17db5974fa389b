//! What a cold search costs on S3, in requests, bytes and round trips.
//!
//!     cargo bench --features s3 --bench s3 -- CORPUS.jsonl QUERIES.jsonl [EVERY]
//!
//! Each store is built on disk and backed up to moto. Every query, or every `EVERY`th, then runs on
//! a newly opened store with empty caches, and again warm. Both answers must equal the disk's.

#[path = "../tests/s3/moto.rs"]
mod moto;
#[path = "../tests/s3/proxy.rs"]
#[expect(dead_code, reason = "nothing is made to fail here")]
mod proxy;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{env, fs, thread};

use moto::{BUCKET, Moto};
use proxy::{Action, Proxy, Request, Traffic};
use serde_json::Value;
use siltstone::{Attribute, Document, Kind, S3Directory, Schema, Search, Store, StoreOptions};

/// Long enough for requests that are sent together to arrive before the first is answered. If they
/// do not, they count as two round trips.
const LATENCY: Duration = Duration::from_millis(30);
/// They mostly wait.
const THREADS: usize = 4;

fn options() -> StoreOptions {
    Store::options().key([7; 32])
}

fn lines(path: &str) -> Vec<Value> {
    let text = fs::read_to_string(path).unwrap_or_else(|error| panic!("{path}: {error}"));
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A lean store is that of `benches/peers`. The other has the defaults: stems and stored text.
fn build(folder: &Path, corpus: &str, lean: bool) -> Store {
    let text = Attribute::new(Kind::Text);
    let plain = text.clone().with_pattern("[A-Za-z0-9]+").with_language(None).index_only();
    let schema = Schema::builder()
        .attribute("body", if lean { plain } else { text })
        .attribute("place", Attribute::new(Kind::Integer).index_only())
        .shard_by("place");
    let store = options().open_or_create(folder, schema.build().unwrap()).unwrap();
    if store.reader().unwrap().is_empty() {
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        for (place, entry) in lines(corpus).iter().rev().enumerate() {
            let [id, body] = ["id", "body"].map(|name| entry[name].as_str().unwrap());
            tx.put(Document::new(id).attribute("body", body).attribute("place", place)).unwrap();
        }
        tx.commit().unwrap();
        writer.settle().unwrap();
    }
    store
}

/// Moto reads a whole object to serve a range of it, so the proxy answers for the segments itself,
/// and repeats moto's answers to whatever else it has seen before.
#[derive(Default)]
struct Answers {
    segments: HashMap<String, Vec<u8>>,
    others: Mutex<HashMap<String, Vec<u8>>>,
}

impl Answers {
    fn of(folder: &Path) -> Arc<Self> {
        let files = fs::read_dir(folder).unwrap().map(Result::unwrap);
        let named = files.map(|it| (it.file_name().into_string().unwrap(), it.path()));
        let segments = named.filter(|it| it.0.ends_with(".segment"));
        let segments = segments.map(|(name, path)| (name, fs::read(path).unwrap())).collect();
        Arc::new(Self { segments, ..Self::default() })
    }

    fn to(self: &Arc<Self>, request: &Request) -> Action {
        thread::sleep(LATENCY);
        let Some((_, file)) = self.segments.iter().find(|it| request.is("GET", it.0)) else {
            let (this, line) = (self.clone(), request.line().to_owned());
            let known = self.others.lock().unwrap().get(&line).cloned();
            let keep =
                move |reply| this.others.lock().unwrap().entry(line).or_insert(reply).clone();
            return known.map_or(Action::Alter(Box::new(keep)), Action::Answer);
        };
        let range = request.header("range").and_then(|it| it.strip_prefix("bytes=")).unwrap();
        let (first, last) = range.split_once('-').unwrap();
        let part = &file[first.parse().unwrap()..=last.parse().unwrap()];
        let head = format!(
            "HTTP/1.1 206 Partial Content\r\nContent-Range: bytes {range}/{}\r\n\
             Content-Length: {}\r\nConnection: close\r\n\r\n",
            file.len(),
            part.len()
        );
        Action::Answer([head.as_bytes(), part].concat())
    }
}

fn report(class: &str, runs: &[Traffic], store_bytes: u64) {
    let spread = |measure: fn(&Traffic) -> u64| {
        let mut values: Vec<_> = runs.iter().map(measure).collect();
        values.sort_unstable();
        [values[values.len() / 2], values[values.len() - 1]]
    };
    let ([trips, most_trips], [requests, most_requests]) =
        (spread(|it| it.round_trips), spread(|it| it.requests.len() as u64));
    let [share, most_share] =
        spread(|it| it.bytes).map(|it| 100.0 * it as f64 / store_bytes as f64);
    let within =
        runs.iter().filter(|it| it.round_trips <= 5 && it.bytes * 50 < store_bytes).count();
    println!(
        "| {class} | {trips}, {most_trips} | {requests}, {most_requests} | {} KB | \
         {share:.2}%, {most_share:.2}% | {within} of {} |",
        spread(|it| it.bytes)[0] / 1000,
        runs.len()
    );
}

fn main() {
    let arguments: Vec<_> = env::args().skip(1).filter(|it| it != "--bench").collect();
    let [corpus, queries, every @ ..] = &arguments[..] else {
        return eprintln!("usage: s3 CORPUS.jsonl QUERIES.jsonl [EVERY]");
    };
    let every = every.first().map_or(1, |it| it.parse().unwrap());
    let (queries, moto): (Vec<_>, _) =
        (lines(queries).into_iter().step_by(every).collect(), Moto::start());
    for (name, lean) in [("lean", true), ("full", false)] {
        let stem = Path::new(corpus).file_stem().unwrap().display();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("s3-{stem}-{name}"));
        let (local, url) = (build(&folder, corpus, lean), format!("s3://{BUCKET}/{name}"));
        local.backup_in(S3Directory::with_variables(&url, moto.variables()).unwrap()).unwrap();
        let (local, answers) = (local.reader().unwrap(), Answers::of(&folder));
        let classes = Mutex::new(BTreeMap::<&str, Vec<Traffic>>::new());
        let note = |class, traffic| classes.lock().unwrap().entry(class).or_default().push(traffic);
        let measure = |first: usize| {
            let (proxy, answers) = (Proxy::start(moto.address), answers.clone());
            proxy.rule(move |request| answers.to(request));
            let mut variables = moto.variables();
            variables.push(("AWS_ENDPOINT_URL", format!("http://{}", proxy.address)));
            for query in queries.iter().skip(first).step_by(THREADS) {
                let search = Search::text(query["query"].as_str().unwrap()).any().plain();
                let search = if lean { search.typos(false).ids_only() } else { search };
                let directory = S3Directory::with_variables(&url, variables.clone()).unwrap();
                let reader = options().open_in(directory).unwrap().reader().unwrap();
                note("opening", proxy.take_traffic());
                let expected = format!("{:?}", local.search(&search).unwrap());
                for class in [query["tags"][0].as_str().unwrap(), "warm"] {
                    assert_eq!(format!("{:?}", reader.search(&search).unwrap()), expected);
                    note(class, proxy.take_traffic());
                }
            }
        };
        thread::scope(|scope| (0..THREADS).for_each(|n| drop(scope.spawn(move || measure(n)))));

        let stats = local.stats().unwrap();
        println!("\n{name}: {:.1} MB in {} segments", stats.bytes as f64 / 1e6, stats.segments);
        println!("| Median, most | Round trips | Requests | Bytes | Of the store | Within aims |");
        classes.lock().unwrap().iter().for_each(|(class, runs)| report(class, runs, stats.bytes));
    }
}
