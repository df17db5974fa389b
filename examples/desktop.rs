//! A desktop app's pattern: one thread owns the writer, another searches as the user types, and
//! both stop cleanly.
//!
//! `cargo run --release --example desktop`

use std::error::Error;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use siltstone::{Cancel, Document, Key, Kind, Schema, Search, Store, Writer};

enum Change {
    Put(Document),
    Delete(String),
}

/// Commits changes as they come, until every sender has gone.
fn write(mut writer: Writer, changes: Receiver<Change>) -> siltstone::Result<()> {
    for first in &changes {
        // Whatever arrived during the last commit shares this one.
        let mut transaction = writer.transaction();
        for change in std::iter::once(first).chain(changes.try_iter().take(10_000)) {
            let outcome = match change {
                Change::Put(document) => transaction.put(document),
                Change::Delete(id) => transaction.delete(&id),
            };
            match outcome {
                // The transaction is still usable, so one bad message costs no others.
                Err(error @ siltstone::Error::InvalidDocument { .. }) => eprintln!("{error}"),
                other => other?,
            }
        }
        transaction.commit()?;
    }
    // This cancels a long merge. Dropping the writer would too, but could not report an error.
    writer.close()
}

/// Answers each state of the search box, unless a later keystroke has cancelled it.
fn search(store: &Store, typed: Receiver<(String, Cancel)>) -> siltstone::Result<()> {
    for (text, cancel) in typed {
        // A reader is cheap, and a new one shows the latest commit.
        let reader = store.reader()?;
        let search = Search::text(&text).as_you_type().limit(1).total().cancel_with(cancel);
        let found =
            reader.search(&search).and_then(|page| Ok((page, reader.highlighter(&search)?)));
        let (page, highlighter) = match found {
            Err(siltstone::Error::Cancelled { .. }) => continue,
            other => other?,
        };
        let best = page.hits.first().and_then(|hit| hit.document.get("body")?.as_str());
        // The HTML form escapes the message's own markup.
        let snippet = highlighter.snippet("body", best.unwrap_or_default(), 60).to_html();
        println!("{text:<12}{:>4} of {:<6}{snippet}", page.total.unwrap_or(0), reader.len());
    }
    Ok(())
}

/// What the interface thread keeps. Neither sender ever blocks.
struct App {
    changes: Sender<Change>,
    typed: Sender<(String, Cancel)>,
    running: Cancel,
}

impl App {
    fn on_keystroke(&mut self, text: &str) -> Result<(), Box<dyn Error>> {
        std::mem::take(&mut self.running).cancel();
        Ok(self.typed.send((text.to_owned(), self.running.clone()))?)
    }

    /// Stands in for an event loop: messages arrive while someone types.
    fn run(mut self) -> Result<(), Box<dyn Error>> {
        let bodies = ["Tomato soup at <noon>?", "Tomorrow suits me", "The tomatoes sold out"];
        let query = "tomato soup";
        for (keystroke, end) in (0u64..).zip(1..=query.len()) {
            for (sent, body) in (keystroke * 30..).zip(bodies.iter().cycle().take(30)) {
                let message = Document::new(format!("m{sent}")).attribute("sent", sent);
                self.changes.send(Change::Put(message.attribute("body", *body)))?;
            }
            self.changes.send(Change::Delete(format!("m{keystroke}")))?;
            self.on_keystroke(&query[..end])?;
            thread::sleep(Duration::from_millis(40));
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    // An app would keep the store in its data folder, and the key in the system's keychain.
    let place = tempfile::tempdir()?;
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("sent", Kind::Integer)
        .shard_by("sent")
        .build()?;
    let store = Store::options().key(Key::generate()?).open_or_create(place.path(), schema)?;
    let writer = store.writer()?;

    let ((changes, to_write), (typed, to_search)) = (mpsc::channel(), mpsc::channel());
    thread::scope(|scope| {
        let threads =
            [scope.spawn(|| write(writer, to_write)), scope.spawn(|| search(&store, to_search))];
        // The app's senders go with it, so each thread finishes its queue and then returns.
        let ran = App { changes, typed, running: Cancel::new() }.run();
        for thread in threads {
            thread.join().map_err(|_| "a thread panicked")??;
        }
        ran
    })?;
    println!("closed with {} messages", store.reader()?.len());
    Ok(())
}
