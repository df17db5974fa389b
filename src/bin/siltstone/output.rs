//! The forms in which documents, times, counts and notes are printed.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use indicatif::{ProgressBar, ProgressFinish};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;
pub use siltstone::inspect::json::{JsonValue, span_json};
use siltstone::{Date, Document, Pending};

use crate::terminal::safe;

pub fn pending_json(pending: &Pending) -> serde_json::Value {
    json!({"time": time(pending.time), "note": String::from_utf8_lossy(&pending.note)})
}

/// A document as a JSON object, in which a single value is not wrapped in a list.
pub struct JsonDocument<'a> {
    pub document: &'a Document,
    pub with_id: bool,
}

impl Serialize for JsonDocument<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if self.with_id {
            map.serialize_entry("id", self.document.id())?;
        }
        for (name, values) in self.document.attributes() {
            // A store made through the library may have an attribute of this name.
            let name = if self.with_id && name == "id" { "id_" } else { name };
            match values {
                [value] => map.serialize_entry(name, &JsonValue(value))?,
                _ => {
                    map.serialize_entry(name, &values.iter().map(JsonValue).collect::<Vec<_>>())?
                }
            }
        }
        map.end()
    }
}

/// RFC 3339, to the second.
pub fn time(time: SystemTime) -> String {
    let seconds = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let date = i64::try_from(seconds).ok().and_then(Date::from_unix_seconds);
    date.map_or_else(|| format!("{seconds} seconds after 1970"), |date| date.to_string())
}

/// "1 file", "2 files".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Tells the user something on standard error. Nobody listening is no reason to stop.
pub fn note(message: &str) {
    let erase = if io::stderr().is_terminal() { "\r\x1b[K" } else { "" };
    let _ = writeln!(io::stderr(), "{erase}siltstone: {}", safe(message));
}

/// Shows that work is going on until it is dropped, if standard error is a terminal.
pub fn spinner(message: &'static str) -> ProgressBar {
    let bar =
        ProgressBar::new_spinner().with_message(message).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}

/// Colours, which are used only on a terminal and where `NO_COLOR` allows.
#[derive(Clone, Copy)]
pub struct Palette {
    pub title: &'static str,
    pub dim: &'static str,
    pub mark: (&'static str, &'static str),
    pub reset: &'static str,
}

impl Palette {
    pub fn for_stdout() -> Self {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        if io::stdout().is_terminal() && !refused {
            let reset = "\x1b[0m";
            Self { title: "\x1b[1;36m", dim: "\x1b[2m", mark: ("\x1b[1;33m", reset), reset }
        } else {
            Self { title: "", dim: "", mark: ("", ""), reset: "" }
        }
    }
}
