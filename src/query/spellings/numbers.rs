//! Numbers as they are otherwise written: with or without thousands separators and idle zeros,
//! and joined to or apart from a unit or a name.

use super::draft::{APOSTROPHE, COLON, COMMA, DOT, Draft, GROUP, HYPHEN, Place, SLASH, STOP, Step};
use super::grammar::is_common;
use super::pieces::{Piece, Separator, is_digits, length, pieces};
use super::speller::Speller;
use crate::analysis::is_unspaced;
use crate::query::WordPattern;
use crate::query::lattice::{Fallback, TokenTest};
use crate::query::pattern::Affixed;

/// A word with more runs of letters and of digits is a hash or a code.
const MOST_FIELDS: usize = 12;
/// The most runs that are joined into one word.
const MOST_JOINED: usize = 6;
/// The most digits of a number with thousands separators.
const MOST_GROUPED_DIGITS: usize = 15;
/// The width up to which a number is looked for with leading zeros, and that of a day or an hour.
const PADDED_DIGITS: usize = 10;
const CALENDAR_DIGITS: usize = 2;
/// A text this short is in too many other numbers for its words alone to decide.
const AMBIGUOUS_BYTES: usize = 2;

/// A word with one of these goes on with a number that began before it.
const CONTINUATION: &[&str] = &[DOT, COMMA, COLON, GROUP];

/// A way to group the digits of a large number. The last group always has three.
struct Grouping {
    separator: &'static [&'static str],
    digits: usize,
}

const GROUPINGS: [Grouping; 5] = [
    Grouping { separator: &[COMMA], digits: 3 },
    Grouping { separator: &[DOT], digits: 3 },
    Grouping { separator: &[APOSTROPHE], digits: 3 },
    Grouping { separator: &[GROUP], digits: 3 },
    // India's lakhs and crores.
    Grouping { separator: &[COMMA], digits: 2 },
];
/// The lane between a field and the next. Those above it are the groupings'.
const BETWEEN_FIELDS: usize = 0;

/// A run of digits, without any thousands separators, or a run of letters.
struct Field {
    text: String,
    /// `None` within a typed word.
    before: Option<Separator>,
    /// Whether the field was typed as several words, as "1,250" and "p.m." are.
    was_divided: bool,
}

impl Field {
    fn is_number(&self) -> bool {
        is_digits(&self.text)
    }

    /// Whether the field can be in one word with the one before it.
    fn joins(&self, previous: &Self) -> bool {
        let is_spaced =
            |field: &Self| field.text.starts_with(|c: char| c.is_alphanumeric() && !is_unspaced(c));
        self.is_number() != previous.is_number()
            && is_spaced(self)
            && is_spaced(previous)
            && matches!(self.before, None | Some(Separator::Hyphen | Separator::Space))
    }
}

/// The fields of some typed text.
struct Fields(Vec<Field>);

impl Fields {
    fn new(pieces: &[Piece<'_>]) -> Self {
        let mut fields = Vec::new();
        for piece in pieces {
            let mut before = Some(piece.before);
            for run in
                piece.text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
            {
                let text = String::from_utf8_lossy(run).into_owned();
                fields.push(Field { text, before: before.take(), was_divided: false });
            }
        }
        let mut start = 0;
        while let Some(rest) = fields.get(start..).filter(|rest| !rest.is_empty()) {
            let follows_number =
                start.checked_sub(1).and_then(|at| fields.get(at)).is_some_and(Field::is_number);
            let more = if follows_number { further_initials(rest) } else { 0 };
            let more = more.max(further_groups(rest, follows_number));
            let tail: String =
                fields.drain(start + 1..=start + more).map(|field| field.text).collect();
            if let Some(field) = fields.get_mut(start) {
                field.text.push_str(&tail);
                field.was_divided = more > 0;
            }
            start += 1;
        }
        Self(fields)
    }

    fn previous(&self, index: usize) -> Option<&Field> {
        self.0.get(index.checked_sub(1)?)
    }

    /// The place `offset` bytes into the field at `index`.
    fn place(&self, index: usize, offset: usize, lane: usize) -> Place {
        let len = |fields: usize| self.0.iter().take(fields).map(|it| it.text.len()).sum::<usize>();
        Place::at(len(index) + offset, len(self.0.len()), lane)
    }

    fn start(&self, index: usize) -> Place {
        self.place(index, 0, BETWEEN_FIELDS)
    }

    /// The punctuation between the field at `index` and the one before, if both are numbers.
    fn between_numbers(&self, index: usize) -> Option<Separator> {
        let field = self.0.get(index)?;
        field
            .before
            .filter(|_| field.is_number() && self.previous(index).is_some_and(Field::is_number))
    }

    /// Whether the field at `index` is one of three or more, as in a date or a version.
    fn is_in_series(&self, index: usize) -> bool {
        let before = self.between_numbers(index);
        before.is_some()
            && (before == self.between_numbers(index + 1)
                || before == self.between_numbers(index - 1))
    }

    /// Whether a zero before the field at `index` would make another number: 1.05 is not 1.5.
    fn is_fraction(&self, index: usize) -> bool {
        match self.between_numbers(index) {
            Some(Separator::Dot | Separator::Comma) => !self.is_in_series(index),
            Some(Separator::Colon) => true,
            _ => false,
        }
    }

    /// Adds a word that starts with the field at `index`, with the conditions on what precedes it.
    fn step<'d>(
        &self,
        draft: &'d mut Draft,
        index: usize,
        to: Place,
        test: TokenTest,
    ) -> &'d mut Step {
        let step = draft.step(self.start(index), to, test);
        let Some(field) = self.0.get(index) else { return step };
        let Some(previous) = self.previous(index) else {
            return if field.is_number() { step.forbid(CONTINUATION) } else { step };
        };
        let starts_with_grammar = index == 1 && is_common(&previous.text);
        let ends_with_grammar =
            index + 1 == self.0.len() && is_common(&field.text) && field.text != "am";
        match self.between_numbers(index) {
            Some(Separator::Dot | Separator::Hyphen | Separator::Slash)
                if self.is_in_series(index) =>
            {
                step.require(&[DOT, HYPHEN, SLASH])
            }
            Some(Separator::Dot | Separator::Comma) => step.require(&[DOT, COMMA]),
            Some(Separator::Colon) => step.require(&[COLON, DOT]),
            Some(Separator::Slash) => step.require(&[SLASH]),
            Some(Separator::Hyphen) => step.require(&[HYPHEN, SLASH]),
            // "A 4" and "4 to" are words of a sentence, but "5 am" is a time.
            None if field.before.is_none() && (starts_with_grammar || ends_with_grammar) => {
                step.require(&[HYPHEN])
            }
            _ if matches!(field.before, Some(Separator::Ampersand | Separator::Other)) => step,
            // The runs of a word are indexed as its parts, so "10.0pt" has a "pt" after a "10".
            _ if field.joins(previous) => step.forbid(&[STOP, DOT, COMMA, COLON]),
            _ => step.forbid(&[STOP]),
        }
    }
}

/// How many fields after the first are groups of its digits. `follows_number` says whether a number
/// comes before the first.
fn further_groups(fields: &[Field], follows_number: bool) -> usize {
    let [first, rest @ ..] = fields else { return 0 };
    let Some(separator) = rest.first().and_then(|second| second.before) else { return 0 };
    let is_fraction =
        follows_number && matches!(first.before, Some(Separator::Dot | Separator::Comma));
    let can_lead = first.is_number() && first.text.len() <= 3 && !first.text.starts_with('0');
    let is_separator = matches!(
        separator,
        Separator::Comma | Separator::Dot | Separator::Apostrophe | Separator::Space
    );
    if is_fraction || !can_lead || !is_separator {
        return 0;
    }
    let groups =
        rest.iter().take_while(|field| field.is_number() && field.before == Some(separator));
    let lengths = Vec::from_iter(groups.map(|group| group.text.len()));
    match lengths.as_slice() {
        [inner @ .., 3] if inner.iter().all(|&digits| digits == 3) => lengths.len(),
        [inner @ .., 3]
            if separator == Separator::Comma && inner.iter().all(|&digits| digits == 2) =>
        {
            lengths.len()
        }
        _ => 0,
    }
}

/// How many fields after the first are initials that go with it, as in "p.m.".
fn further_initials(fields: &[Field]) -> usize {
    let is_initial = |field: &Field| !field.is_number() && length(&field.text) == 1;
    let [first, rest @ ..] = fields else { return 0 };
    let initials =
        rest.iter().take_while(|field| is_initial(field) && field.before == Some(Separator::Dot));
    if is_initial(first) { initials.count() } else { 0 }
}

impl Speller<'_> {
    /// Respells one typed word that has a digit.
    pub(super) fn respell_number(&mut self, pieces: &[Piece<'_>]) {
        let fields = Fields::new(pieces);
        if fields.0.len() > MOST_FIELDS {
            return;
        }
        let mut draft = Draft::default();
        for (index, field) in fields.0.iter().enumerate() {
            self.add_joined(&fields, index, &mut draft);
            if !field.is_number() {
                self.add_letters(&fields, index, field, &mut draft);
                continue;
            }
            self.add_decimal_affixes(&fields, index, field, &mut draft);
            if !fields.is_fraction(index) {
                self.add_grouped(&fields, index, field, &mut draft);
                self.add_padded(&fields, index, field, &mut draft);
            }
        }
        let bytes: usize = fields.0.iter().map(|field| field.text.len()).sum();
        let is_ambiguous = bytes <= AMBIGUOUS_BYTES && fields.0.len() == 1;
        self.add(&draft, if is_ambiguous { Fallback::Insist } else { Fallback::Recheck });
        self.respell_cents(fields);
    }

    /// Lets `78.00` find "78". Other trailing zeros count, since version 3.1 is not 3.10.
    fn respell_cents(&mut self, mut fields: Fields) {
        let [_, fraction] = fields.0.as_slice() else { return };
        if !matches!(fields.between_numbers(1), Some(Separator::Dot | Separator::Comma)) {
            return;
        }
        if fraction.text != "00" {
            return;
        }
        fields.0.truncate(1);
        let mut draft = Draft::default();
        let Some(whole) = fields.0.first() else { return };
        fields.step(&mut draft, 0, fields.start(1), self.written(&whole.text));
        self.add_grouped(&fields, 0, whole, &mut draft);
        draft.forbid_after_end(CONTINUATION);
        self.add(&draft, Fallback::Insist);
    }

    /// Joins typed words of which one at least has a digit: `5 pm`, `python 3.9`, `1 250 000`.
    pub(super) fn join_number(&mut self, text: &str) {
        let fields = Fields::new(&pieces(text, self.analyzer));
        if fields.0.len() > MOST_FIELDS {
            return;
        }
        // Each word has its own spellings, so only those that leave no space between them are new.
        let mut draft = Draft::default();
        let mut start = 0;
        for run in fields.0.chunk_by(|previous, field| {
            field.before.is_none()
                || field.before == Some(Separator::Space) && field.joins(previous)
        }) {
            if run.first().is_some_and(|field| {
                matches!(
                    field.before,
                    Some(Separator::Space | Separator::Ampersand | Separator::Other)
                )
            }) {
                return;
            }
            let word: String = run.iter().map(|field| field.text.as_str()).collect();
            fields.step(&mut draft, start, fields.start(start + run.len()), self.written(&word));
            start += run.len();
        }
        self.add(&draft, Fallback::Recheck);
    }

    /// The field at `index` by itself, and joined to those after it: "zz", "zz482".
    fn add_joined(&self, fields: &Fields, index: usize, draft: &mut Draft) {
        let starts_word = |at| fields.0.get(at).is_none_or(|field: &Field| field.before.is_some());
        let mut word = String::new();
        let mut is_as_typed = starts_word(index);
        for (at, field) in fields.0.iter().enumerate().skip(index).take(MOST_JOINED) {
            if at > index && !fields.previous(at).is_some_and(|previous| field.joins(previous)) {
                break;
            }
            word.push_str(&field.text);
            is_as_typed &= !field.was_divided && (at == index || !starts_word(at));
            let test = if is_common(&self.analyzer.stem(&word)) {
                self.written(&word)
            } else {
                self.stem(&word)
            };
            let step = fields.step(draft, index, fields.start(at + 1), test);
            if is_as_typed && starts_word(at + 1) {
                step.keep_as_typed();
            }
        }
    }

    fn add_letters(&self, fields: &Fields, index: usize, field: &Field, draft: &mut Draft) {
        // `v2.4` is "2.4".
        if let [Field { text: prefix, .. }, major, ..] = fields.0.as_slice()
            && index == 0
            && prefix == "v"
            && major.before.is_none()
            && fields.between_numbers(2) == Some(Separator::Dot)
        {
            draft
                .step(Place::START, fields.start(2), self.written(&major.text))
                .forbid(CONTINUATION);
        }
        // `5pm` is "5 p.m.".
        if index > 0
            && let Some(half @ ("a" | "p")) = field.text.strip_suffix('m')
        {
            let middle = fields.place(index, half.len(), BETWEEN_FIELDS);
            fields.step(draft, index, middle, self.written(half));
            draft.step(middle, fields.start(index + 1), self.written("m")).require(&[DOT]);
        }
    }

    /// Lets `3.9` find "python3.9", `1.5` find "1.5kg" and `8` find "8GB". Only a single digit needs
    /// this, as longer runs are indexed as parts of their words.
    fn add_decimal_affixes(&self, fields: &Fields, index: usize, field: &Field, draft: &mut Draft) {
        if field.text.len() > 1 {
            return;
        }
        let to = fields.start(index + 1);
        let is_point =
            |at| matches!(fields.between_numbers(at), Some(Separator::Dot | Separator::Comma));
        if index == 0 && fields.between_numbers(1) == Some(Separator::Dot) {
            let pattern = WordPattern::affixed(Affixed::Name, &field.text);
            draft.step(Place::START, to, TokenTest::Pattern(pattern));
        }
        if to == Place::END && (index == 0 || is_point(index)) {
            let pattern = WordPattern::affixed(Affixed::Unit, &field.text);
            fields.step(draft, index, to, TokenTest::Pattern(pattern));
        }
    }

    /// Lets `1250` find "1,250", but not "1,250,000" or "12.50".
    fn add_grouped(&self, fields: &Fields, index: usize, field: &Field, draft: &mut Draft) {
        let digits = field.text.as_str();
        if !(4..=MOST_GROUPED_DIGITS).contains(&digits.len())
            || digits.starts_with('0')
            || fields.is_in_series(index)
            || fields.is_in_series(index + 1)
        {
            return;
        }
        for (lane, grouping) in (BETWEEN_FIELDS + 1..).zip(&GROUPINGS) {
            // Below a lakh, India groups as others do.
            if grouping.digits == 2 && digits.len() < 6 {
                continue;
            }
            let mut end = digits.len();
            while end > 0 {
                let is_last = end == digits.len();
                let start = end.saturating_sub(if is_last { 3 } else { grouping.digits });
                let test = self.written(digits.get(start..end).unwrap_or_default());
                let to =
                    if is_last { fields.start(index + 1) } else { fields.place(index, end, lane) };
                let step = match start {
                    0 => fields.step(draft, index, to, test),
                    _ => draft
                        .step(fields.place(index, start, lane), to, test)
                        .require(grouping.separator),
                };
                if is_last {
                    step.forbid_next(grouping.separator);
                }
                end = start;
            }
        }
    }

    /// Lets `417` find "000417", and the other way round.
    fn add_padded(&self, fields: &Fields, index: usize, field: &Field, draft: &mut Draft) {
        let value = field.text.trim_start_matches('0');
        if value.is_empty() || field.was_divided {
            return;
        }
        let is_punctuated = |at| {
            matches!(
                fields.between_numbers(at),
                Some(Separator::Dot | Separator::Comma | Separator::Colon)
            ) || fields.is_in_series(at)
        };
        let is_serial = !is_punctuated(index) && !is_punctuated(index + 1);
        let widest = if is_serial { PADDED_DIGITS } else { CALENDAR_DIGITS };
        let to = fields.start(index + 1);
        for width in
            (value.len()..=widest.max(value.len())).filter(|&width| width != field.text.len())
        {
            let padded = format!("{value:0>width$}");
            let step = fields.step(draft, index, to, self.written(&padded));
            // `007` is not the start of 7.5 or 7,000.
            if width == value.len() && is_serial {
                step.forbid_next(CONTINUATION);
            }
            // `INV-417` is "INV000417".
            if let Some(name) = fields.previous(index).filter(|name| field.joins(name)) {
                fields.step(
                    draft,
                    index - 1,
                    to,
                    self.written(&[&name.text, padded.as_str()].concat()),
                );
            }
        }
    }
}
