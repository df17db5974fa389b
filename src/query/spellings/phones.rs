//! The prefixes of a phone number: a country's code, and the digits that are dialled before it or
//! in its place.

use std::ops::RangeInclusive;

use super::pieces::is_digits;
use crate::query::pattern::country_code;

/// The lengths of a number without any prefix.
const NATIONAL_DIGITS: RangeInclusive<usize> = 8..=11;
/// The length of a North American or Russian number with its one-digit prefix.
const PREFIXED_DIGITS: usize = 11;

/// A number that may be a phone's.
pub(super) struct Phone<'n> {
    /// Its country's code, if that was typed.
    pub country: Option<&'n str>,
    /// The digit that was typed before the area code, if any.
    trunk: &'n str,
    /// The rest.
    pub national: &'n str,
}

/// `None` if `digits` are no phone number. `has_plus` says whether a `+` was typed before them.
pub(super) fn read(digits: &str, has_plus: bool) -> Option<Phone<'_>> {
    if !is_digits(digits) {
        return None;
    }
    let is_north_american = digits.len() == PREFIXED_DIGITS && digits.starts_with('1');
    let international =
        if has_plus || is_north_american { Some(digits) } else { digits.strip_prefix("00") };
    let country = international.and_then(country_code);
    let rest = match (international, country) {
        (Some(international), Some(country)) => international.strip_prefix(country)?,
        _ => digits,
    };
    // Russia dials 8 where most countries dial 0.
    let has_trunk = rest.starts_with('0')
        || country.is_none() && rest.len() == PREFIXED_DIGITS && rest.starts_with('8');
    let (trunk, national) = rest.split_at_checked(usize::from(has_trunk))?;
    let is_national = NATIONAL_DIGITS.contains(&national.len()) && !national.starts_with('0');
    is_national.then_some(Phone { country, trunk, national })
}

impl Phone<'_> {
    /// What may be written before the national number, other than any country's code.
    pub fn prefixes(&self) -> Vec<String> {
        let Some(country) = self.country else {
            let other = match self.trunk {
                "" if self.national.len() + 1 == PREFIXED_DIGITS => vec!["1", "0"],
                "" => vec!["0"],
                trunk => vec![trunk],
            };
            return other.into_iter().chain([""]).map(str::to_owned).collect();
        };
        let trunk = if country == "7" { "8" } else { "0" };
        // Italy keeps its zero after the code, and others write it there in brackets.
        vec![country.to_owned(), format!("00{country}"), format!("{country}0"), trunk.to_owned()]
    }
}
