//! Dates as people write them.

use std::sync::LazyLock;

use clap::ValueEnum;
use regex::{Captures, Regex};
use siltstone::Date;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
}

/// What a text means in each order. Most spellings mean the same in both.
pub struct Readings {
    pub day_first: Option<Date>,
    pub month_first: Option<Date>,
    /// Whether the year has two digits, which were taken as 1969 to 2068.
    pub short_year: bool,
}

const LONGEST: usize = 64;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

static SPELLING: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?xi-u) ^
        (?: (?:mon|tue|wed|thu|fri|sat|sun) [a-z]* \.? ,? \s+ )?
        (?<a> \d{1,4} | [a-z]{3,9} ) (?:st|nd|rd|th)? (?<gap> [-/] | \.?\s+ | \. )
        (?<b> \d{1,2} | [a-z]{3,9} ) (?:st|nd|rd|th)? (?: [-/] | [.,]?\s+ | \. )
        (?<c> \d{1,4} )
        (?: (?: t | ,?\s+ (?:at\s+)? )
            (?<hour> \d{1,2} ) : (?<minute> \d\d ) (?: : (?<second> \d\d ) (?: [.,] (?<part> \d+ ) )? )?
            \s* (?<half> [ap]m )? \s* (?: z | utc | gmt )? (?<zone> [+-] \d\d (?: :? \d\d )? )?
        )? $";
    Regex::new(pattern).expect("the pattern is valid")
});

/// `None` unless the text is a date in at least one order.
pub fn read(text: &str) -> Option<Readings> {
    if !(6..=LONGEST).contains(&text.len()) {
        return None;
    }
    if let Ok(date) = text.parse() {
        return Some(Readings {
            day_first: Some(date),
            month_first: Some(date),
            short_year: false,
        });
    }
    let text = text.replace(['\u{a0}', '\u{202f}'], " ");
    let parts = SPELLING.captures(&text)?;
    let a = &parts["a"];
    let b = &parts["b"];
    let c = &parts["c"];
    let dotted = parts["gap"].starts_with('.');
    let is_name = |part: &str| part.starts_with(char::is_alphabetic);
    let (day_first, month_first) = match () {
        () if is_name(a) => ([c, a, b], [c, a, b]),
        // Three bare numbers are more often something else, and so is 1.2.10.
        () if !is_name(b) && parts["gap"].starts_with(' ') => return None,
        () if !is_name(b) && dotted && c.len() < 4 && a.len() + b.len() < 4 => return None,
        () if a.len() == 4 => ([a, b, c], [a, b, c]),
        () if is_name(b) || dotted => ([c, b, a], [c, b, a]),
        () => ([c, b, a], [c, a, b]),
    };
    let short_year = day_first[0].len() == 2;
    let day_first = assemble(day_first, &parts);
    let month_first = assemble(month_first, &parts);
    day_first.or(month_first).map(|_| Readings { day_first, month_first, short_year })
}

fn assemble([year, month, day]: [&str; 3], time: &Captures) -> Option<Date> {
    let year = match (year.len(), year.parse::<u32>().ok()?) {
        (2, year @ 69..) => 1900 + year,
        (2, year) => 2000 + year,
        (4, year) => year,
        _ => return None,
    };
    let name = month.to_ascii_lowercase();
    let named = || MONTHS.iter().position(|it| it.starts_with(&name)).map(|index| index + 1);
    let month = month.parse().ok().or_else(named)?;
    let day = day.parse::<u32>().ok()?;

    let part = |name, absent| time.name(name).map_or(absent, |it| it.as_str());
    let hour = match (part("hour", "0").parse::<u32>().ok()?, &*part("half", "").to_lowercase()) {
        (hour, "") => hour,
        (hour @ 1..=12, half) => hour % 12 + if half == "pm" { 12 } else { 0 },
        _ => return None,
    };
    let minute = part("minute", "00");
    let second = part("second", "00");
    let fraction = part("part", "0");
    let zone = part("zone", "+00").replace(':', "");
    let date = format!("{year:04}-{month:02}-{day:02}");
    format!("{date}T{hour:02}:{minute}:{second}.{fraction}{zone:0<5}").parse().ok()
}
