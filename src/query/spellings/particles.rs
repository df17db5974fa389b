//! The particles that Korean writes at the end of a word.
//!
//! Many nouns end in the same syllables. What tells them apart here is that most particles have one
//! form after a consonant and another after a vowel, and that enough of the word must be left.

use unicode_normalization::UnicodeNormalization;

use crate::analysis::hangul::final_consonants;

// Each list has spaces between its entries, and the longer of two that end alike comes first.

const AFTER_CONSONANT: &str =
    "으로부터 으로서 으로써 으로 이에요 이라고 이라는 이랑 이나 이란 은 이 을 과";
const AFTER_VOWEL: &str = "예요 라고 라는 랑 나 란 는 가 를 와";
/// These also follow ㄹ.
const AFTER_VOWEL_OR_RIEUL: &str = "로부터 로서 로써 로";
const AFTER_EITHER: &str = "에게서 한테서 에서 에게 한테 께서 부터 까지 처럼 보다 마다 조차 밖에 만큼 하고 입니다 에 께 의 도 만 들";
/// Those that another particle may follow, as in 에서는.
const INNER: &str =
    "에게서 에서 에게 한테 께서 부터 까지 처럼 보다 으로서 으로 로서 에 와 과 만 들";
/// The particles of one syllable that hardly any noun of two ends in.
const UNMISTAKABLE: &str = "은 는 을 를 에";
/// The most particles that one word has.
const MOST_PARTICLES: usize = 3;

/// Whether a particle may follow a syllable with these final consonants.
type MayFollow = fn(&str) -> bool;

/// A typed word without its particles, if it ends in any.
pub(super) fn strip(text: &str) -> Option<String> {
    let composed: String = text.trim_end_matches(|c: char| !c.is_alphanumeric()).nfc().collect();
    let mut base = strip_one(&composed, |_| true)?;
    for _ in 1..MOST_PARTICLES {
        let Some(shorter) = strip_one(base, |particle| is_listed(particle, INNER)) else { break };
        base = shorter;
    }
    Some(base.to_owned())
}

fn strip_one(word: &str, is_allowed: fn(&str) -> bool) -> Option<&str> {
    let lists: [(&str, MayFollow); 4] = [
        (AFTER_CONSONANT, |finals| !finals.is_empty()),
        (AFTER_VOWEL, str::is_empty),
        (AFTER_VOWEL_OR_RIEUL, |finals| matches!(finals, "" | "ㄹ")),
        (AFTER_EITHER, |_| true),
    ];
    for (particles, may_follow) in lists {
        for particle in particles.split(' ').filter(|particle| is_allowed(particle)) {
            let Some(base) = word.strip_suffix(particle) else { continue };
            let Some(last) = base.chars().next_back() else { continue };
            // How a word of another script is pronounced is not known, so any form may follow it.
            let agrees = final_consonants(last).is_none_or(may_follow);
            let is_sure = particle.chars().count() > 1 || is_listed(particle, UNMISTAKABLE);
            if agrees && (is_sure || base.chars().count() > 1) {
                return Some(base);
            }
        }
    }
    None
}

fn is_listed(particle: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == particle)
}
