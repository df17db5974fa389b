//! Past each stated limit comes a clear refusal, within a cap on memory and processor time.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::process::Command;

use siltstone::{Attribute, Document, Error, Key, Kind, Query, Schema, Search, Store, limits};

use crate::support::*;

/// Starts `program` with 400 MiB of address space and 20 s of processor time, where `ulimit` can
/// see to that. Passing either kills it.
pub fn capped(program: impl AsRef<Path>) -> Command {
    if !cfg!(target_os = "linux") {
        return Command::new(program.as_ref());
    }
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 409600 && ulimit -t 20 && exec \"$0\" \"$@\""]);
    // Each further arena of glibc's takes 64 MiB of address space.
    command.arg(program.as_ref()).env("MALLOC_ARENA_MAX", "1");
    command
}

/// Runs the current test again under the caps, where it does `work`.
fn under_caps(work: impl FnOnce(&Path)) {
    match in_child() {
        Some(folder) => work(&folder),
        None => {
            let folder = tempfile::tempdir().unwrap();
            assert_passes(as_child(capped(this_binary()), folder.path()));
        }
    }
}

/// A message that echoed huge input would be no clear refusal.
#[track_caller]
fn refusal<T: Debug>(outcome: siltstone::Result<T>, naming: impl ToString) -> Error {
    let error = outcome.unwrap_err();
    let message = error.to_string();
    assert!(message.len() < 10_000, "a message of {} bytes", message.len());
    assert!(message.contains(&naming.to_string()), "{message}");
    error
}

fn schema() -> Schema {
    let builder = Schema::builder().attribute("body", Kind::Text).attribute("to", Kind::Tag);
    builder.attribute("at", Kind::Integer).shard_by_id().build().unwrap()
}

fn put(store: &Store, body: &str) {
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    tx.put(Document::new("m1").attribute("body", body)).unwrap();
    tx.commit().unwrap();
}

fn file_of(folder: &Path, kind: &str) -> PathBuf {
    let mut paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.find(|path| path.extension().is_some_and(|extension| extension == kind)).unwrap()
}

#[test]
fn documents_names_and_notes() {
    under_caps(|folder| {
        let store = Store::open_or_create(folder, schema()).unwrap();
        let mut writer = store.writer().unwrap();
        let huge = "x".repeat(limits::DOCUMENT_BYTES + 1);
        let mut many = Document::new("m1");
        (0..=limits::VALUES as u64).for_each(|n| many.push("at", n));

        let mut tx = writer.transaction();
        refusal(tx.put(Document::new(&huge)), limits::ID_BYTES);
        refusal(tx.put(Document::new("m1").attribute("body", &*huge)), limits::DOCUMENT_BYTES);
        refusal(tx.put(Document::new("m1").attribute("to", &*huge)), limits::TAG_BYTES);
        refusal(tx.put(Document::new("m1").attribute("at", &*huge)), "\"at\"");
        refusal(tx.put(Document::new("m1").attribute(&huge, 1u64)), "attribute");
        refusal(tx.put(many), limits::VALUES);
        refusal(tx.checkpoint(&huge), 65_536);
        refusal(tx.add_attribute(&huge, Kind::Tag), limits::NAME_BYTES);
        tx.put(Document::new("m1").attribute("body", &huge[1..])).unwrap();
        tx.commit().unwrap();

        refusal(writer.create_snapshot(&huge), limits::NAME_BYTES);
        refusal(writer.delete_snapshot(&huge), "snapshot");
        refusal(writer.drop_attribute(&huge), "attribute");
        assert_eq!(store.reader().unwrap().get(&huge).unwrap(), None);
        assert_eq!(store.reader().unwrap().len(), 1);
    });
}

#[test]
fn schemas_and_token_patterns() {
    under_caps(|_| {
        let add =
            |builder: siltstone::SchemaBuilder, n| builder.attribute(format!("a{n}"), Kind::Tag);
        let wide = (0..100_000).fold(Schema::builder(), add);
        refusal(wide.shard_by_id().build(), limits::ATTRIBUTES);
        refusal(Schema::builder().shard_by("x".repeat(1 << 20)).build(), "shard");

        let nested = format!("{}a{}", "(".repeat(400), ")".repeat(400));
        for pattern in [r"((\w{100}){100}){100}".to_owned(), nested, r"\w".repeat(1 << 20)] {
            let body = Attribute::new(Kind::Text).with_pattern(pattern);
            let schema = Schema::builder().attribute("body", body).shard_by_id().build();
            refusal(schema.and_then(Store::in_memory), "pattern");
        }
    });
}

#[test]
fn long_wide_and_deep_queries() {
    under_caps(|_| {
        let store = Store::in_memory(schema()).unwrap();
        put(&store, "a b");
        let reader = store.reader().unwrap();
        let refused = |search: Search, naming: usize| {
            let error = refusal(reader.search(&search), naming);
            assert!(matches!(error, Error::InvalidQuery { .. }), "{error}");
        };
        let deep = format!("{}a{}", "(a ".repeat(15_000), ")".repeat(15_000));
        for (text, limit) in [
            ("a ".repeat(10 << 20), limits::QUERY_BYTES),
            ("a ".repeat(30_000), limits::QUERY_CLAUSES),
            (deep, limits::QUERY_DEPTH),
        ] {
            refused(Search::text(&text), limit);
            refused(Search::text(text).strict(), limit);
        }
        let word = || Query::word("a");
        let deep = (0..100_000).fold(word(), |inner, _| Query::any_of([word(), !inner]));
        refused(Search::query(deep), limits::QUERY_DEPTH);
        refused(Search::query(Query::any_of((0..100_000).map(|_| word()))), limits::QUERY_CLAUSES);
        refused(Search::query(Query::phrase_with_slop("a b", u32::MAX)), 100);
        refused(Search::query(Query::fuzzy("tomato", u8::MAX)), 2);

        // Signs that pile up are dropped or refused, but never followed down the stack.
        for sign in ["-", "(", "\"", "NOT ", "-(", "body:", "body:(", "a OR "] {
            for search in [Search::text, |text| Search::text(text).strict()] {
                let outcome = reader.search(&search(sign.repeat(60_000 / sign.len()) + "a"));
                assert!(matches!(outcome, Ok(_) | Err(Error::InvalidQuery { .. })), "{sign}");
            }
        }
        let huge = "x".repeat(1 << 20);
        refusal(reader.search(&Search::text("a").sort(&huge, siltstone::Order::Ascending)), "x");
        refusal(reader.search(&Search::text("a").facet(&huge)), "x");
        refusal(reader.search(&Search::query(Query::equals("at", &*huge))), "at");
        refusal(reader.complete(&huge, 1), limits::QUERY_BYTES);

        // A number of results is a wish, and nothing is allocated by it.
        let all = || Search::text("a").limit(usize::MAX);
        assert_eq!(reader.search(&all()).unwrap().hits.len(), 1);
        assert_eq!(
            reader.search(&all().sort("at", siltstone::Order::Ascending)).unwrap().hits.len(),
            1
        );
        assert!(reader.search(&all().offset(usize::MAX)).unwrap().hits.is_empty());
        assert_eq!(reader.complete("a", usize::MAX).unwrap().len(), 1);
    });
}

#[test]
fn a_word_repeated_in_both_the_query_and_a_long_document() {
    under_caps(|_| {
        let store = Store::in_memory(schema()).unwrap();
        let body = "a ".repeat(200_000);
        put(&store, &body);
        let reader = store.reader().unwrap();
        let words = "a ".repeat(1000);
        let cases = [
            (words.clone(), 200_000),
            (format!("\"{words}\""), 1),
            (format!("\"{words}\"~5"), 200_000),
            ("\"a a\" ".repeat(1000), 1),
        ];
        for (text, highlights) in cases {
            let search = Search::text(text).strict().highlights().total();
            let page = reader.search(&search).unwrap();
            assert_eq!((page.total, page.hits[0].highlights.len()), (Some(1), highlights));
            assert_eq!(reader.explain(&search, "m1").unwrap().unwrap().score, page.hits[0].score);

            let highlighter = reader.highlighter(&search).unwrap();
            assert_eq!(highlighter.text("body", &body).len(), highlights);
            assert!(!highlighter.snippet("body", &body, 80).highlights.is_empty());
        }
    });
}

#[test]
fn thousands_of_prefixes_that_match_every_document() {
    const DOCUMENTS: u64 = 200_000;
    const WORD: &str = "thequickbrownfoxjumpsoverlazydogs";
    under_caps(|folder| {
        let store = Store::options().background(false).create(folder, schema()).unwrap();
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        for n in 0..DOCUMENTS {
            let document = Document::new(n.to_string()).attribute("at", n);
            tx.put(document.attribute("body", format!("{WORD} t{}", n % 1000))).unwrap();
        }
        tx.commit().unwrap();
        writer.close().unwrap();
        let reader = store.reader().unwrap();

        let repeated = Search::text("t* ".repeat(4000));
        let page = reader.search(&repeated.clone().total().highlights().facet("at")).unwrap();
        assert_eq!((page.total, page.facets[0].counts.len() as u64), (Some(DOCUMENTS), DOCUMENTS));
        assert_eq!(reader.count(&repeated.any()).unwrap(), DOCUMENTS);
        assert_eq!(reader.complete("t", 1).unwrap()[0].documents, DOCUMENTS);

        // These all differ, so none can stand for another, and the default budget stops them.
        let from = |start| (start + 1..=WORD.len()).map(move |end| &WORD[start..end]);
        let distinct = Query::all_of((0..WORD.len()).flat_map(from).map(Query::substring));
        refusal(reader.search(&Search::query(distinct)), limits::SEARCH_MEMORY_BYTES);
        let facets = (0..4000).fold(Search::text(""), |search, _| search.facet("at"));
        refusal(reader.search(&facets), limits::SEARCH_MEMORY_BYTES);
    });
}

#[test]
fn runaway_regexes() {
    under_caps(|_| {
        let store = Store::in_memory(schema()).unwrap();
        put(&store, &(1..250).map(|len| "a".repeat(len) + " ").collect::<String>());
        let reader = store.reader().unwrap();
        let count = |query| reader.count(&Search::query(query));
        refusal(count(Query::regex("((a{1000}){1000}){1000}")), "regex");
        refusal(count(Query::regex(r"\w".repeat(500))), "regex");
        refusal(count(Query::regex("a|".repeat(1 << 10))), 1024);
        refusal(count(Query::regex(format!("{}a{}", "(".repeat(500), ")".repeat(500)))), "regex");
        refusal(count(Query::any_of((0..4000).map(|n| Query::regex(format!(r"\w{{9}}{n}"))))), 16);
        // These take exponential time in an engine that backtracks or builds its whole automaton.
        for pattern in ["(a+)+b", "(a|aa)*(a|aa)*b", "[ab]*a[ab]{60}c"] {
            assert_eq!(count(Query::regex(pattern)).unwrap(), 0);
        }
    });
}

/// Gives a key file other Argon2 parameters, and checksums to fit as `envelope.md` lays them out.
fn set_argon2(path: &Path, parameters: [u32; 3]) {
    let mut bytes = std::fs::read(path).unwrap();
    bytes[64 + 8..][..4].copy_from_slice(&1u32.to_le_bytes());
    bytes[64 + 12..][..12].copy_from_slice(parameters.map(u32::to_le_bytes).as_flattened());
    let trailer = bytes.len() - 48;
    let end = u64::from_le_bytes(bytes[trailer..][..8].try_into().unwrap()) as usize;
    let checksum = |parts: &[&[u8]]| crc32fast::hash(&parts.concat()).to_le_bytes();
    let page = checksum(&[&bytes[16..32], &[0; 8], &bytes[64..end]]);
    bytes[end..][..4].copy_from_slice(&page);
    let file = checksum(&[&bytes[64..end + 4]]);
    bytes[trailer + 16..][..4].copy_from_slice(&file);
    let footer = checksum(&[&bytes[..60], &bytes[end + 4..trailer + 36]]);
    bytes[trailer + 36..][..4].copy_from_slice(&footer);
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn absurd_argon2_parameters_in_a_key_file() {
    under_caps(|folder| {
        Store::options().key(Key::from([7; 32])).create(folder, schema()).unwrap();
        let open_with = |parameters| {
            set_argon2(&file_of(folder, "key"), parameters);
            Store::options().key(Key::passphrase("sesame")).open(folder)
        };
        let huge = u32::MAX;
        for parameters in [[huge, 1, 1], [64, huge, 1], [64, 1, huge], [1 << 20, 16, 1], [0; 3]] {
            assert!(matches!(refusal(open_with(parameters), "Argon2"), Error::Damaged { .. }));
        }
        assert!(matches!(open_with([64, 1, 1]), Err(Error::WrongKey { .. })));
        if cfg!(target_os = "linux") {
            // Within the limits, but more than this process may have.
            assert!(matches!(open_with([1 << 20, 1, 1]), Err(Error::OutOfResources { .. })));
        }
    });
}

#[test]
#[cfg(target_os = "linux")]
fn files_that_have_grown_to_gigabytes() {
    under_caps(|folder| {
        let options = Store::options().key(Key::from([7; 32])).buffered(true);
        put(&options.create(folder, schema()).unwrap(), "tomato");
        for kind in ["key", "manifest", "log", "segment"] {
            let file = std::fs::File::options().write(true).open(file_of(folder, kind)).unwrap();
            let len = file.metadata().unwrap().len();
            file.set_len(64 << 30).unwrap();
            let found = options.open(folder).and_then(|store| store.reader()?.get("m1"));
            assert!(matches!(refusal(found, kind), Error::Damaged { .. }));
            file.set_len(len).unwrap();
        }
    });
}

#[test]
#[cfg(unix)]
fn a_store_that_its_user_may_not_write_opens_for_reading() {
    use std::fs::{Permissions, set_permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let options = Store::options().key(Key::from([7; 32]));
    if let Some(folder) = in_child() {
        for options in [options.clone(), options.buffered(true)] {
            let store = options.open_or_create(&folder, schema()).unwrap();
            assert_eq!(store.reader().unwrap().count(&Search::text("pear")).unwrap(), 1);
            assert!(store.verify().unwrap().is_sound());
            store.backup_in(siltstone::MemoryDirectory::new()).unwrap();
            assert!(matches!(refusal(store.writer(), "denied"), Error::Io { .. }));
        }
        return;
    }
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("store");
    put(&options.create(&folder, schema()).unwrap(), "pear");
    let allow = |path: &Path, mode| set_permissions(path, Permissions::from_mode(mode)).unwrap();
    folder.read_dir().unwrap().for_each(|entry| allow(&entry.unwrap().path(), 0o444));
    allow(&folder, 0o555);

    let mut command = Command::new(this_binary());
    // Root may write anything, so it hands the test to "nobody", with a binary in reach.
    if folder.metadata().unwrap().uid() == 0 {
        let copy = outer.path().join("test");
        assert!(Command::new("cp").arg(this_binary()).arg(&copy).status().unwrap().success());
        [outer.path(), &copy].into_iter().for_each(|path| allow(path, 0o755));
        command = Command::new(copy);
        command.uid(65_534).gid(65_534).current_dir(&folder);
    }
    assert_passes(as_child(command, &folder));
    allow(&folder, 0o755);
}
