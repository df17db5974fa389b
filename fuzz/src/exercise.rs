//! Using a store that may be damaged, and checking what must hold even so.

use std::sync::LazyLock;
use std::time::Duration;

use clap::Parser;
use siltstone::{Error, Reader, Result, Search, Store, Update, Writer, inspect};

use crate::fixture::{Fixture, document, update};
use crate::searches;

/// Verifies, searches, and then does the job that `job` chooses.
pub fn store(fixture: &Fixture, job: u8) {
    let sound = is_sound(fixture);
    let judge = Judge { sound };
    let store = judge.accept(fixture.open());
    store.iter().for_each(|store| judge.read(store));
    if !sound && job & 8 != 0 {
        return repair(fixture, job & 16 != 0);
    }
    if store.is_none() {
        return;
    }
    judge.accept(write(fixture, job));
    assert!(fixture.open().is_ok(), "writing left a store that does not open");
    if sound {
        let damage = fixture.open().unwrap().verify().unwrap().damage;
        damage
            .iter()
            .for_each(|damage| finding(&format!("writing damaged a sound store: {damage}")));
    }
}

fn repair(fixture: &Fixture, keep_doubtful: bool) {
    let plan =
        fixture.options().keep_doubtful(keep_doubtful).plan_repair_in(fixture.directory.clone());
    if (Judge { sound: false }).accept(plan.and_then(|plan| plan.apply())).is_some() {
        let mut damage = fixture.open().unwrap().verify().unwrap().damage;
        // A key file that opens is left alone.
        damage.retain(|damage| !damage.file.ends_with(".key"));
        damage.iter().for_each(|damage| finding(&format!("repair left: {damage}")));
    }
}

fn finding(message: &str) {
    // `verify` does not stem, so it cannot tell if a word is listed under the wrong stem.
    let known = ["a word's stem is not in the dictionary", "there are more stems than words"];
    let passed = std::env::var("FUZZ_IGNORE").unwrap_or_default();
    let mut ignored = known.into_iter().chain(passed.split_terminator('|'));
    assert!(ignored.any(|text| message.contains(text)), "{message}");
}

fn is_sound(fixture: &Fixture) -> bool {
    let verification = fixture.options().verify_in(fixture.directory.clone());
    verification.is_ok_and(|found| found.is_sound())
}

struct Judge {
    /// Whether `verify` passed the store.
    sound: bool,
}

impl Judge {
    fn accept<T>(&self, result: Result<T>) -> Option<T> {
        match result {
            Err(error @ Error::Damaged { .. }) if self.sound => {
                finding(&format!("verify missed: {error}"));
                None
            }
            // Nothing here can fail for want of room, unless it trusted a stored length.
            Err(error @ (Error::OutOfResources { .. } | Error::Io { .. })) => panic!("{error}"),
            result => result.ok(),
        }
    }

    fn read(&self, store: &Store) {
        if let Some(reader) = self.accept(store.reader()) {
            self.search(&reader);
        }
        let history = self.accept(store.history()).unwrap_or_default();
        let snapshots = self.accept(store.snapshots()).unwrap_or_default();
        let earlier = history.iter().rev().skip(1).map(|c| store.reader_at(c.generation));
        for reader in earlier.chain(snapshots.iter().map(|s| store.reader_at_snapshot(&s.name))) {
            self.accept(reader.and_then(|reader| reader.search(&Search::text("plum"))));
        }
    }

    fn search(&self, reader: &Reader) {
        static SEARCHES: LazyLock<Vec<Search>> = LazyLock::new(searches::all);
        for search in &*SEARCHES {
            self.accept(reader.search(search));
        }
        self.accept(reader.explain(&Search::text("red \"red plum\" pl* at:>3").any(), "d0"));
        self.accept(reader.complete("p", 5));
        self.accept(reader.get("d8"));
        self.accept(reader.stats());
        let names = ["tag", "at", "signed", "float", "date", "flag"];
        let selected = reader.documents().select(names);
        self.accept(selected.and_then(|documents| documents.take(20).collect::<Result<Vec<_>>>()));
        assert!(reader.meta_entries().all(|(key, value)| reader.meta(key) == Some(value)));
        self.accept(reader.documents().take(20).collect::<Result<Vec<_>>>());
    }
}

fn write(fixture: &Fixture, job: u8) -> Result<()> {
    let options = fixture.options();
    let splits = job % 8 == 1 && fixture.read(&fixture.longest(".segment")).len() < 8000;
    let options = if splits { options.shard_limit(1500) } else { options };
    let options =
        if job.is_multiple_of(8) { options.erase_within(Duration::ZERO) } else { options };
    let mut writer = options.open_in(fixture.directory.clone())?.writer()?;
    match job % 8 {
        1 => writer.settle()?,
        2 => change(&mut writer)?,
        3 => writer.drop_attribute("tag").map(drop)?,
        4 => writer.resume()?.commit().map(drop)?,
        5 => writer.restore_snapshot("early").map(drop)?,
        6 => writer.rotate_key(None)?,
        7 => writer.purge().map(drop)?,
        _ => writer.settle()?,
    }
    if !splits {
        writer.compact()?;
    }
    writer.close()
}

fn change(writer: &mut Writer) -> Result<()> {
    let mut tx = writer.transaction();
    tx.put(document(4))?;
    tx.set_meta("cursor", "3")?;
    tx.update("d8", &update(0))?;
    tx.update_matching(&Search::text("tag:t2"), &update(1))?;
    tx.update("d10", &Update::new().set("body", "plum"))?;
    tx.delete_matching(&Search::text("pear"))?;
    if tx.schema().shard_attribute().is_some() {
        tx.delete_range(1002u64..1005)?;
    }
    tx.commit().map(drop)
}

/// Runs segdump on a file, or else on the whole store.
pub fn dump(fixture: &Fixture, file: Option<&str>, with_key: bool, flags: &str) {
    #[derive(Parser)]
    struct Arguments {
        #[command(flatten)]
        request: inspect::Request,
    }
    let Arguments { request } = Parser::parse_from(format!("segdump {flags}").split_whitespace());
    let key = fixture.key.as_ref().filter(|_| with_key);
    let outcome = inspect::run(fixture.directory.clone(), file, request, key, &mut Vec::new());
    Judge { sound: false }.accept(outcome);
}
