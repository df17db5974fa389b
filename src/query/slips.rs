//! Telling the slips that people often make from other near spellings.
//!
//! Most words have neighbours that are words too, as `rent` has `sent`. Few of those differ in one
//! of the ways below, and most misspellings do.

/// The shortest word, in characters, in which one vowel is often written for another.
const CONFUSED_VOWEL_CHARACTERS: usize = 7;
/// The shortest word whose neighbours with one letter more or less are seldom other words.
const LOST_LETTER_CHARACTERS: usize = 8;
/// The Latin, Cyrillic and Greek vowels, as they are once folded.
const VOWELS: &str = "aeiouyаеиоуыэюяіαεηιουω";

/// Whether `typed` is a typical misspelling of `meant`, or the reverse. Both are folded.
pub(super) fn is_slip(typed: &str, meant: &str) -> bool {
    let typed: Vec<char> = typed.chars().collect();
    let meant: Vec<char> = meant.chars().collect();
    let start = typed.iter().zip(&meant).take_while(|(a, b)| a == b).count();
    // People seldom get the first letter wrong.
    if start == 0 {
        return false;
    }
    if without_doubles(&typed).eq(without_doubles(&meant)) {
        return true;
    }
    let length = typed.len().max(meant.len());
    let (Some(typed_rest), Some(meant_rest)) = (typed.get(start..), meant.get(start..)) else {
        return false;
    };
    match (typed_rest, meant_rest) {
        ([a, b, rest @ ..], [c, d, other @ ..]) if a == d && b == c && rest == other => true,
        // Words that differ only at the very end are mostly relatives, not misspellings.
        ([] | [_], [] | [_]) => false,
        ([a, rest @ ..], [b, other @ ..]) if rest == other => {
            length >= CONFUSED_VOWEL_CHARACTERS && VOWELS.contains(*a) && VOWELS.contains(*b)
        }
        ([_, rest @ ..], other) | (other, [_, rest @ ..]) if rest == other => {
            length >= LOST_LETTER_CHARACTERS
        }
        _ => false,
    }
}

fn without_doubles(word: &[char]) -> impl Iterator<Item = &char> {
    word.chunk_by(|a, b| a == b).filter_map(<[char]>::first)
}

#[cfg(test)]
mod tests {
    use super::is_slip;

    #[test]
    fn typical_slips_are_told_from_other_words_in_both_directions() {
        let slips = [
            ("recieve", "receive"),
            ("wiht", "with"),
            ("untill", "until"),
            ("tommorow", "tomorrow"),
            ("seperate", "separate"),
            ("goverment", "government"),
            ("arguement", "argument"),
            ("програма", "программа"),
            ("извените", "извините"),
        ];
        let others = [
            ("rent", "sent"),
            ("rent", "rant"),
            ("rent", "rest"),
            ("alter", "later"),
            ("pant", "plant"),
            ("contract", "contrast"),
            ("formulae", "formula"),
            ("antenna", "antenne"),
            ("separate", "desperate"),
        ];
        for (pairs, expected) in [(slips, true), (others, false)] {
            for (a, b) in pairs {
                assert_eq!([is_slip(a, b), is_slip(b, a)], [expected; 2], "{a} and {b}");
            }
        }
    }
}
