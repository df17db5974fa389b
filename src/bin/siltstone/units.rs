//! Sizes and durations in arguments.

use std::time::Duration;

fn split(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number: f64 = number.trim().parse().ok()?;
    (number >= 0.0).then(|| (number, unit.to_ascii_lowercase()))
}

pub fn bytes(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "expected a size such as 65536, 512K, 64M or 2G";
    let (number, unit) = split(text).ok_or(HINT)?;
    let power = match unit.as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        _ => return Err(HINT),
    };
    Ok((number * 1024f64.powi(power)) as u64)
}

/// A size in memory. One that no address space could hold is as good as no limit.
pub fn memory(text: &str) -> Result<usize, &'static str> {
    bytes(text).map(|bytes| bytes.try_into().unwrap_or(usize::MAX))
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    const HINT: &str = "expected a duration such as 250ms, 30s, 15m, 12h or 7d";
    let (number, unit) = split(text).ok_or(HINT)?;
    let seconds = match unit.as_str() {
        "ms" => 0.001,
        "" | "s" => 1.0,
        "m" => 60.0,
        "h" => 3600.0,
        "d" => 86_400.0,
        _ => return Err(HINT),
    };
    Duration::try_from_secs_f64(number * seconds).map_err(|_| HINT)
}

pub fn milliseconds(duration: Duration) -> u64 {
    duration.as_millis().try_into().unwrap_or(u64::MAX)
}

pub fn duration_or_never(text: &str) -> Result<Duration, &'static str> {
    const HINT: &str = "expected `never`, or a duration such as 30s, 15m, 12h or 7d";
    if text == "never" { Ok(Duration::MAX) } else { duration(text).map_err(|_| HINT) }
}
