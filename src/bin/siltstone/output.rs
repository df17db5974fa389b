//! The forms in which replies, times, counts and notes are printed.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use indicatif::{ProgressBar, ProgressFinish};
use siltstone::Date;
use siltstone::protocol::{Data, Dialect, IntoData};

use crate::terminal::safe;

/// A reply or a value in the form that `--json` prints.
pub fn json_form(value: impl IntoData) -> Data {
    value.into_data(Dialect::Json)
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
