//! The other spellings of words and numbers in the scripts that have spaces.

use super::Typed;
use super::draft::Draft;
use super::pieces::{Piece, length, pieces};
use crate::analysis::Analyzer;
use crate::query::Plan;
use crate::query::lattice::{Fallback, TokenTest};
use crate::schema::AttributeId;

/// The most typed words that are joined into one word of letters.
pub(in crate::query) const MOST_JOINED_WORDS: usize = 3;

/// Gathers the spellings of one typed word in one attribute. Each kind has a file of its own.
pub(super) struct Speller<'a> {
    attribute: AttributeId,
    pub analyzer: &'a Analyzer,
    plans: Vec<Plan>,
}

/// A token pattern decides for itself what a word is, so its attribute gets none of these.
pub(super) fn spellings(typed: &Typed, attribute: AttributeId, analyzer: &Analyzer) -> Vec<Plan> {
    let mut speller = Speller { attribute, analyzer, plans: Vec::new() };
    if !analyzer.has_pattern() {
        speller.respell_alone(typed);
        speller.join_neighbours(typed);
    }
    speller.plans
}

impl Speller<'_> {
    fn respell_alone(&mut self, typed: &Typed) {
        let pieces = pieces(&typed.text, self.analyzer);
        if pieces.iter().any(Piece::is_letters) {
            self.split_words(&pieces);
            self.respell_umlauts(&pieces);
            if pieces.len() > 1 {
                self.join_pieces(&pieces, typed.unfinished);
            }
        }
        if pieces.iter().any(Piece::has_digit) {
            self.respell_number(&pieces);
            self.regroup_code(&typed.text, &pieces);
        }
    }

    /// Every word of a run must get the same spelling of it, since a query may need them all.
    fn join_neighbours(&mut self, typed: &Typed) {
        let words = typed.before.iter().chain([&typed.text]).chain(&typed.after);
        let words = Vec::from_iter(words.map(String::as_str));
        let own = typed.before.len();

        for len in 2..=MOST_JOINED_WORDS {
            for start in own.saturating_sub(len - 1)..=own {
                let Some(run) = words.get(start..start + len) else { continue };
                match run.iter().filter(|word| has_digit(word)).count() {
                    0 => self.join_words(&run.join(" ")),
                    1 => self.join_number(&run.join(" ")),
                    _ => {}
                }
            }
        }
        let initials =
            longest_run(&words, own, &|at| words.get(at).copied().is_some_and(is_initial));
        if initials.len() > 1 {
            self.join_initials(&initials.join(" "));
        }
        // A bank's letters may stand between the groups of digits: "GB29 NWBK 6016".
        let has_digit_at = |at: usize| words.get(at).copied().is_some_and(has_digit);
        let is_group = |at: usize| {
            has_digit_at(at)
                || has_digit_at(at.wrapping_sub(1))
                    && has_digit_at(at + 1)
                    && words.get(at).copied().is_some_and(is_bank_code)
        };
        let groups = longest_run(&words, own, &is_group);
        if groups.len() > 1 {
            let text = groups.join(" ");
            self.join_number(&text);
            self.regroup_code(&text, &pieces(&text, self.analyzer));
        }
        // A year or a room's number may have been typed beside a code.
        if let [first, _, .., _] = groups {
            let is_first = !is_group(own.wrapping_sub(1));
            let is_last = !is_group(own + 1);
            let without_first = groups.get(1..).filter(|_| !is_first && !first.starts_with('+'));
            let without_last = groups.get(..groups.len() - 1).filter(|_| !is_last);
            for code in without_first.into_iter().chain(without_last) {
                let text = code.join(" ");
                self.regroup_code(&text, &pieces(&text, self.analyzer));
            }
        }
    }

    pub fn add(&mut self, draft: &Draft, fallback: Fallback) {
        self.plans.extend(draft.finish(self.attribute, fallback));
    }

    pub fn stem(&self, word: &str) -> TokenTest {
        TokenTest::stem(self.analyzer, word)
    }

    pub fn written(&self, word: &str) -> TokenTest {
        TokenTest::written(self.analyzer, word)
    }
}

/// The words around the one at `own` whose indexes all pass a test.
fn longest_run<'w>(
    words: &'w [&'w str],
    own: usize,
    test: &dyn Fn(usize) -> bool,
) -> &'w [&'w str] {
    if !test(own) {
        return &[];
    }
    let start = own - (0..own).rev().take_while(|&at| test(at)).count();
    let end = own + (own..words.len()).take_while(|&at| test(at)).count();
    words.get(start..end).unwrap_or_default()
}

/// Whether a typed word may be one of many groups that make a code or an acronym.
pub(in crate::query) fn may_be_group(word: &str) -> bool {
    has_digit(word) || is_initial(word) || is_bank_code(word)
}

fn has_digit(word: &str) -> bool {
    word.contains(char::is_numeric)
}

fn is_initial(word: &str) -> bool {
    word.strip_suffix('.').is_some_and(|letters| (1..=2).contains(&length(letters)))
}

fn is_bank_code(word: &str) -> bool {
    word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_alphabetic())
}
