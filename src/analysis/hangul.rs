//! The letters of a Hangul syllable, and what an input method may yet make of it.
//!
//! While a syllable is being typed, the search box holds whatever its keys so far compose to. On the
//! way to 회의 that is ㅎ, 호, 회, 횡, 회으 and 회의.

use std::ops::RangeInclusive;

const FIRST_SYLLABLE: u32 = 0xac00;
/// What a lone consonant folds to.
const FIRST_INITIAL: u32 = 0x1100;

// The letters in Unicode's order. A vowel or final is spelt as the keys that type it.
const INITIALS: &str = "ㄱㄲㄴㄷㄸㄹㅁㅂㅃㅅㅆㅇㅈㅉㅊㅋㅌㅍㅎ";
const VOWELS: &str = "ㅏ,ㅐ,ㅑ,ㅒ,ㅓ,ㅔ,ㅕ,ㅖ,ㅗ,ㅗㅏ,ㅗㅐ,ㅗㅣ,ㅛ,ㅜ,ㅜㅓ,ㅜㅔ,ㅜㅣ,ㅠ,ㅡ,ㅡㅣ,ㅣ";
const FINALS: &str = ",ㄱ,ㄲ,ㄱㅅ,ㄴ,ㄴㅈ,ㄴㅎ,ㄷ,ㄹ,ㄹㄱ,ㄹㅁ,ㄹㅂ,ㄹㅅ,ㄹㅌ,ㄹㅍ,ㄹㅎ,ㅁ,ㅂ,ㅂㅅ,ㅅ,ㅆ,ㅇ,ㅈ,ㅊ,ㅋ,ㅌ,ㅍ,ㅎ";
const INITIAL_COUNT: u32 = 19;
const VOWEL_COUNT: u32 = 21;
const FINAL_COUNT: u32 = 28;

/// The numbers of a syllable's letters.
#[derive(Clone, Copy)]
struct Syllable {
    initial: u32,
    vowel: u32,
    /// 0 if the syllable ends with its vowel.
    last: u32,
}

impl Syllable {
    fn of(c: char) -> Option<Self> {
        let number = u32::from(c).checked_sub(FIRST_SYLLABLE)?;
        let initial = number / (VOWEL_COUNT * FINAL_COUNT);
        let vowel = number / FINAL_COUNT % VOWEL_COUNT;
        (initial < INITIAL_COUNT).then_some(Self { initial, vowel, last: number % FINAL_COUNT })
    }

    fn char(self) -> Option<char> {
        let open = (self.initial * VOWEL_COUNT + self.vowel) * FINAL_COUNT;
        char::from_u32(FIRST_SYLLABLE + open + self.last)
    }
}

fn keys(letters: &str, number: u32) -> Option<&str> {
    letters.split(',').nth(number as usize)
}

/// The consonants that end a syllable, which may be none. `None` if `c` is no syllable.
pub(crate) fn final_consonants(c: char) -> Option<&'static str> {
    keys(FINALS, Syllable::of(c)?.last)
}

/// The syllables that further keys can make of a syllable or a lone consonant, in a few ranges.
pub(crate) fn completions(c: char) -> Vec<RangeInclusive<char>> {
    let mut ranges = Vec::new();
    let mut add = |first: Syllable, last: Syllable| {
        ranges.extend(first.char().zip(last.char()).map(|(first, last)| first..=last));
    };
    let longer = |letters: &'static str, number: u32| {
        let typed = keys(letters, number);
        let goes_on = move |keys: &str| typed.is_some_and(|typed| keys.starts_with(typed));
        (0..).zip(letters.split(',')).filter_map(move |(at, keys)| goes_on(keys).then_some(at))
    };
    match Syllable::of(c) {
        Some(typed) if typed.last == 0 => {
            for vowel in longer(VOWELS, typed.vowel) {
                add(
                    Syllable { vowel, ..typed },
                    Syllable { vowel, last: FINAL_COUNT - 1, ..typed },
                );
            }
        }
        Some(typed) => {
            for last in longer(FINALS, typed.last) {
                add(Syllable { last, ..typed }, Syllable { last, ..typed });
            }
        }
        None => {
            let initial = u32::from(c).wrapping_sub(FIRST_INITIAL);
            if initial < INITIAL_COUNT {
                let last = Syllable { initial, vowel: VOWEL_COUNT - 1, last: FINAL_COUNT - 1 };
                add(Syllable { initial, vowel: 0, last: 0 }, last);
            }
        }
    }
    ranges
}

/// What a syllable becomes if a vowel is typed next, which takes its last consonant along.
pub(crate) struct MovedFinal {
    pub syllable: char,
    /// The consonant that starts the next syllable, folded.
    pub initial: char,
}

/// `None` if `c` is no syllable, or has no final consonant.
pub(crate) fn move_final(c: char) -> Option<MovedFinal> {
    let typed = Syllable::of(c)?;
    let mut staying = keys(FINALS, typed.last)?.chars();
    let moving = staying.next_back()?;
    let last = FINALS.split(',').position(|keys| keys == staying.as_str())? as u32;
    let initial = INITIALS.chars().position(|key| key == moving)? as u32;
    Some(MovedFinal {
        syllable: Syllable { last, ..typed }.char()?,
        initial: char::from_u32(FIRST_INITIAL + initial)?,
    })
}
