//! The index and the highlighter follow a spelling by separate code, and must agree on any text.

use fastrand::Rng;

use super::{SETUPS, search};
use crate::support::{matches, texts_as};

#[rustfmt::skip]
const WORDS: [&str; 32] = [
    "road", "roads", "map", "maps", "roadmap", "in", "law", "u", "s", "us", "don", "t", "dont",
    "Müller", "Muller", "Mueller", "1", "5", "05", "250", "000", "1250", "v1", "5kg", "kg", "44",
    "7700", "07700", "900123", "447700900123", "円", "x5",
];
const GAPS: [&str; 14] =
    [" ", " ", " ", "-", "-\n", "'", ".", ". ", ",", ":", "/", " +", "", "\u{a0}"];
#[rustfmt::skip]
const QUERIES: [&str; 20] = [
    "roadmap", "road-map", "roadinlaw", "us", "u.s.", "dont", "don't", "Mueller", "Müller", "1250",
    "1,250", "250000", "5", "05", "1.5", "v1.5", "5kg", "1250円", "07700900123", "+447700900123",
];

fn random_text(rng: &mut Rng, words: usize) -> String {
    let mut text = String::new();
    let mut word = rng.usize(..WORDS.len());
    for _ in 0..words {
        text += WORDS[word];
        text += GAPS[rng.usize(..GAPS.len())];
        // Words that are listed near one another make a spelling together.
        word = (word + WORDS.len() - 2 + rng.usize(..7)) % WORDS.len();
    }
    text
}

#[test]
fn a_text_is_a_hit_just_if_something_in_it_is_marked() {
    let mut rng = Rng::with_seed(1);
    let texts = Vec::from_iter((0..1_500).map(|_| random_text(&mut rng, 5)));
    for setup in SETUPS {
        let reader = texts_as(setup.attribute(), &texts);
        let mut respelt = 0;
        for query in QUERIES {
            let hits = matches(&reader, search(query));
            let highlighter = reader.highlighter(&search(query)).unwrap();
            for (number, text) in texts.iter().enumerate() {
                let is_hit = hits.binary_search(&number).is_ok();
                let is_marked = !highlighter.text("body", text).is_empty();
                // Without markers or text, the index cannot tell where "road" is and where "roads".
                let is_vague = setup == super::Setup::Version1IndexOnly && text.contains("roads");
                assert!(
                    is_hit == is_marked || is_vague && is_hit,
                    "{setup:?}: {query} in {text:?}"
                );
            }
            respelt += hits.len() - matches(&reader, search(query).plain()).len();
        }
        assert!(respelt > 500, "{setup:?}: only {respelt} hits are other spellings");
    }
}

#[test]
fn any_mixture_of_words_and_punctuation_can_be_asked_for() {
    let mut rng = Rng::with_seed(2);
    let texts = Vec::from_iter((0..300).map(|count| random_text(&mut rng, 1 + count % 9)));
    let reader = texts_as(super::Setup::Stored.attribute(), &texts);
    for (number, text) in texts.iter().enumerate() {
        assert!(matches(&reader, search(text)).contains(&number), "{text:?}");
    }
}
