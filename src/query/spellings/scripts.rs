//! The other spellings that belong to a script or a language: kana, Han forms, Arabic and Hebrew
//! prefixes, Korean particles and closed compounds.

use super::{Typed, particles, umlauts};
use crate::analysis::{Analyzer, han, whole_prefix};
use crate::query::lattice::{END, Fallback, Lattice, START, TokenTest};
use crate::query::plan::Union;
use crate::query::text::Words;
use crate::query::{Plan, WordPattern};
use crate::schema::AttributeId;

/// What a compound counts for beside another spelling of the word itself.
const COMPOUND_WEIGHT: f32 = 0.2;
/// A longer run of characters is a pasted sentence, which is spelt as its source is.
const LONGEST_RUN: usize = 64;
/// How far each katakana is from its hiragana.
const KANA_DISTANCE: u32 = 0x60;

/// A typed word's other spellings in one attribute.
pub(super) fn others(typed: &Typed, attribute: AttributeId, analyzer: &Analyzer) -> Vec<Plan> {
    let mut plans = Vec::new();
    let languages = analyzer.languages();
    if typed.text.is_ascii() && !languages.iter().any(|language| language.joins_words()) {
        return plans;
    }
    let Some(words) = Words::new(attribute, analyzer, &typed.text) else { return plans };
    if words.count() == 1 {
        if let Some(pattern) = WordPattern::prefixed(&words.last.text, languages) {
            plans.push(Plan::Pattern { attribute, pattern });
        }
        let respelt = umlauts::spelling_in_compounds(&typed.text, languages);
        let parts = [&*words.last.text].into_iter().chain(respelt.as_deref());
        for pattern in parts.filter_map(|part| WordPattern::compounds(part, languages)) {
            let plan = Box::new(Plan::Pattern { attribute, pattern });
            plans.push(Plan::Boost { plan, factor: COMPOUND_WEIGHT });
        }
    }
    plans.extend(in_other_characters(&words, typed));
    plans.extend(without_particles(&typed.text, attribute, analyzer));
    plans
}

/// The words with each kana in either script, and each Han character in any of its forms.
fn in_other_characters(words: &Words<'_>, typed: &Typed) -> Option<Plan> {
    if words.count() > LONGEST_RUN {
        return None;
    }
    let mut lattice = Lattice::new(words.attribute, Fallback::Ignore);
    let mut has_variants = false;
    let mut previous = 0;
    for (from, word) in (START..).zip(words.iter()) {
        let to = if from as usize + 1 == words.count() { END } else { from + 1 };
        let step = word.position - previous;
        previous = word.position;
        let own = if to == END && typed.unfinished && words.open_ended && word.text.is_ascii() {
            TokenTest::Pattern(WordPattern::prefix(whole_prefix(&word.text)))
        } else {
            TokenTest::stem(words.analyzer, &word.text)
        };
        lattice.edge(from, to, own).step(step);
        for variant in variants(&word.text) {
            let test = TokenTest::stem(words.analyzer, &variant.to_string());
            lattice.edge(from, to, test).step(step);
            has_variants = true;
        }
    }
    has_variants.then(|| Plan::Lattice(Box::new(lattice)))
}

/// The characters that may be written for a word of one character.
fn variants(word: &str) -> Vec<char> {
    let Ok(c) = word.parse::<char>() else { return Vec::new() };
    let kana = match c {
        'ぁ'..='ゖ' | 'ゝ' | 'ゞ' => u32::from(c) + KANA_DISTANCE,
        'ァ'..='ヶ' | 'ヽ' | 'ヾ' => u32::from(c) - KANA_DISTANCE,
        _ => return han::variants(c),
    };
    char::from_u32(kana).into_iter().collect()
}

/// A Korean word matches inside longer ones, so without its particles it is found with any.
fn without_particles(text: &str, attribute: AttributeId, analyzer: &Analyzer) -> Option<Plan> {
    let base = particles::strip(text)?;
    let words = Words::new(attribute, analyzer, &base)?;
    let mut union = Union::default();
    union.add(words.phrase(&words.leading, None, 0));
    words.add_spaced(&mut union);
    union.finish()
}
