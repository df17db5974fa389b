//! Long numbers and codes, which are written in groups of any size: phone numbers, IBANs, ISBNs.

use std::ops::{Range, RangeInclusive};

use super::draft::{COLON, COMMA, DOT, Draft, GROUP, HYPHEN, Place, STOP};
use super::phones::{self, Phone};
use super::pieces::{Piece, Separator, is_digits, joined};
use super::speller::Speller;
use crate::analysis::markers;
use crate::query::WordPattern;
use crate::query::lattice::{Fallback, TokenTest};
use crate::query::pattern::Affixed;

/// The longest IBAN has this many characters.
const MOST_CHARACTERS: usize = 34;
/// Fewer digits side by side are as likely to be two numbers: "12 34".
const LEAST_DIGITS: usize = 6;
/// From this length on, spaces may divide a code. A shorter one needs hyphens.
const SPACED_CHARACTERS: usize = 7;
/// From this length on, dots may divide a code, into groups of at most [`DOTTED_GROUP`].
const DOTTED_CHARACTERS: usize = 8;
const DOTTED_GROUP: usize = 4;
/// From this length on, a typed group may be one digit. A shorter code with one is a date.
const UNDATED_CHARACTERS: usize = 9;
/// The lengths of the groups between the first and the last.
const INNER_GROUP: RangeInclusive<usize> = 2..=7;
/// A digit stands alone only at the end, or among the first so many, as in "978-0-" and "+33 6".
const LEADING_SINGLES: usize = 4;
/// The most digits that are written with a country code before a space: "+447700 900123".
const AREA_DIGITS: usize = 4;
/// Room before a national number for the longest prefix.
const PREFIX_ROOM: usize = 8;

/// A code in the course of being grouped.
struct Code<'c> {
    /// What all its forms end with.
    body: &'c str,
    /// The typed groups, as their distances from the end.
    typed_groups: Vec<Range<usize>>,
    /// Whether it was typed with dots, as an IP address is.
    is_dotted: bool,
}

impl Code<'_> {
    /// The place `left` characters before the end. Forms differ only before their body.
    fn place(&self, left: usize, lane: usize) -> Place {
        let len = self.body.len() + PREFIX_ROOM;
        Place::at(len - left, len, if left > self.body.len() { lane } else { 0 })
    }

    fn allows_dot(&self, left: usize) -> bool {
        // "192.168.11.10" is not "192.168.111.0".
        self.body.len() >= DOTTED_CHARACTERS
            && (!self.is_dotted || self.typed_groups.iter().any(|group| group.start == left))
    }
}

/// One way to write a code: its body after a prefix.
#[derive(Clone, Copy)]
struct Form<'f> {
    prefix: &'f str,
    lane: usize,
    /// Markers that its first word must not have.
    forbidden: &'static [&'static str],
}

impl Speller<'_> {
    /// Regroups typed text, if it is one code. `text` has the `pieces`.
    pub(super) fn regroup_code(&mut self, text: &str, pieces: &[Piece<'_>]) {
        let whole = joined(pieces);
        if !is_code(&whole, pieces) {
            return;
        }
        let mut left = whole.len();
        let typed_groups = pieces.iter().map(|piece| {
            left -= piece.text.len();
            left..left + piece.text.len()
        });
        let typed_groups = typed_groups.collect();
        let is_dotted = pieces.iter().any(|piece| piece.before == Separator::Dot);
        let has_plus = text.trim_start_matches('(').starts_with(['+', '＋']);
        let phone = phones::read(&whole, has_plus);
        let body = phone.as_ref().map_or(whole.as_str(), |phone| phone.national);
        let code = Code { body, typed_groups, is_dotted };

        let mut draft = Draft::default();
        self.add_later_groups(&code, &mut draft);
        let prefixes = phone.as_ref().map_or_else(|| vec![String::new()], Phone::prefixes);
        for (lane, prefix) in prefixes.iter().enumerate() {
            self.add_first_groups(&code, Form { prefix, lane, forbidden: &[] }, &mut draft);
        }
        if phone.as_ref().is_some_and(|phone| phone.country.is_none()) {
            add_country_codes(&code, &mut draft);
        }
        self.add(&draft, Fallback::Recheck);

        // A number that was typed with its country is also written with no prefix at all, but it
        // is another one if it follows another country's code.
        if phone.is_some_and(|phone| phone.country.is_some()) {
            let mut draft = Draft::default();
            self.add_later_groups(&code, &mut draft);
            let form = Form { prefix: "", lane: 0, forbidden: &[GROUP, HYPHEN, DOT, COMMA] };
            self.add_first_groups(&code, form, &mut draft);
            self.add(&draft, Fallback::Insist);
        }
    }

    /// The first group of a form, and any others that start in its prefix.
    fn add_first_groups(&self, code: &Code<'_>, form: Form<'_>, draft: &mut Draft) {
        let text = [form.prefix, code.body].concat();
        for start in 0..form.prefix.len().max(1) {
            for end in start + 1..=text.len() {
                self.add_group(code, form, &text, start..end, draft);
            }
        }
    }

    /// The groups that start in the body after another one.
    fn add_later_groups(&self, code: &Code<'_>, draft: &mut Draft) {
        // The prefix only keeps the body's start from being the start of the text.
        let form = Form { prefix: "0", lane: 0, forbidden: &[] };
        let text = [form.prefix, code.body].concat();
        for start in form.prefix.len()..text.len() {
            for end in start + 1..=text.len() {
                self.add_group(code, form, &text, start..end, draft);
            }
        }
    }

    /// Adds `text[range]` if it can be a group. `text` is the whole form.
    fn add_group(
        &self,
        code: &Code<'_>,
        form: Form<'_>,
        text: &str,
        range: Range<usize>,
        draft: &mut Draft,
    ) {
        let is_first = range.start == 0;
        let is_last = range.end == text.len();
        let is_short = code.body.len() < SPACED_CHARACTERS;
        let is_possible = match range.len() {
            1 => !is_short && (is_last || range.start < form.prefix.len() + LEADING_SINGLES),
            len => is_first || is_last || INNER_GROUP.contains(&len),
        };
        let left = text.len() - range.end..text.len() - range.start;
        let Some(group) = text.get(range).filter(|_| is_possible) else { return };

        let from = if is_first { Place::START } else { code.place(left.end, form.lane) };
        let step = draft.step(from, code.place(left.start, form.lane), self.written(group));
        let typed_len = code.typed_groups.first().map(|group| group.end);
        if code.typed_groups.contains(&left)
            && is_first == (typed_len == Some(left.end))
            && left.end <= code.body.len()
        {
            step.keep_as_typed();
        }
        // Dots beside a long group make a decimal.
        let is_long = group.len() > DOTTED_GROUP;
        if is_first {
            step.forbid(form.forbidden);
        } else if is_short {
            step.require(&[HYPHEN]);
        } else {
            step.forbid(&[STOP, COMMA]);
            if is_long || !code.allows_dot(left.end) {
                step.forbid(&[DOT]);
            }
            // Colons divide a hardware address, but digits with colons are a time.
            if is_digits(code.body) {
                step.forbid(&[COLON]);
            }
        }
        if is_last {
            // Where "1 250 000 000" goes on, it is not 1250000.
            step.forbid_next(&[GROUP]);
        } else if is_long {
            step.forbid_next(&[DOT]);
        }
    }
}

/// Lets a national number find itself joined to any country's code.
fn add_country_codes(code: &Code<'_>, draft: &mut Draft) {
    let plus = markers::sign('+');
    for len in (2..=AREA_DIGITS).chain([code.body.len()]) {
        let Some(digits) = code.body.get(..len) else { continue };
        let pattern = WordPattern::affixed(Affixed::CountryCode, digits);
        let to = code.place(code.body.len() - len, 0);
        draft.step(Place::START, to, TokenTest::Pattern(pattern)).require(&[&plus]);
    }
    let pattern = WordPattern::affixed(Affixed::DialledCountryCode, code.body);
    draft.step(Place::START, Place::END, TokenTest::Pattern(pattern));
}

/// Whether typed `pieces`, which make `whole`, are one code and not a decimal, a time or a list.
fn is_code(whole: &str, pieces: &[Piece<'_>]) -> bool {
    let digits = whole.bytes().filter(u8::is_ascii_digit).count();
    let is_dotted = pieces.len() > 2
        && whole.len() >= DOTTED_CHARACTERS
        && pieces.iter().all(|piece| piece.text.len() <= DOTTED_GROUP);
    let is_group = |piece: &Piece<'_>| {
        let is_divider = match piece.before {
            Separator::Nothing | Separator::Space | Separator::Hyphen | Separator::Slash => true,
            Separator::Dot => is_dotted,
            Separator::Colon => !is_digits(whole) && piece.text.len() == 2,
            Separator::Apostrophe | Separator::Comma | Separator::Ampersand | Separator::Other => {
                false
            }
        };
        is_divider && (piece.text.len() > 1 || whole.len() >= UNDATED_CHARACTERS)
    };
    digits >= LEAST_DIGITS
        && whole.len() <= MOST_CHARACTERS
        && whole.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && pieces.iter().all(is_group)
}
