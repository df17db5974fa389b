//! Digits in one word with something of a known kind before or after them.

/// The most letters of a unit, or of a suffix of a version such as "beta".
const UNIT_LETTERS: usize = 5;
/// What is dialled before a country's code in most of the world.
const EXIT_CODE: &str = "00";

/// What shares a word with some digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::query) enum Affixed {
    /// Before them, anything that ends in a letter: "python3".
    Name,
    /// After them, a few letters and perhaps more digits: "5kg", "1rc2".
    Unit,
    /// Before them, a country's calling code.
    CountryCode,
    /// Before them, a country's calling code after "00".
    DialledCountryCode,
}

impl Affixed {
    pub(super) fn accepts(self, digits: &str, word: &[u8]) -> bool {
        let before = || word.strip_suffix(digits.as_bytes());
        let is_country =
            |code: &[u8]| str::from_utf8(code).is_ok_and(|code| country_code(code) == Some(code));
        match self {
            Self::Name => {
                before().and_then(<[u8]>::last).is_some_and(|last| !last.is_ascii_digit())
            }
            Self::Unit => word.strip_prefix(digits.as_bytes()).is_some_and(|unit| {
                let letters = unit.iter().take_while(|byte| !byte.is_ascii_digit()).count();
                (1..=UNIT_LETTERS).contains(&letters) && unit.len() <= letters + 2
            }),
            Self::CountryCode => before().is_some_and(is_country),
            Self::DialledCountryCode => before()
                .and_then(|code| code.strip_prefix(EXIT_CODE.as_bytes()))
                .is_some_and(is_country),
        }
    }

    /// What every match starts with.
    pub(super) fn common_prefix(self, digits: &str) -> &str {
        match self {
            Self::Name | Self::CountryCode => "",
            Self::Unit => digits,
            Self::DialledCountryCode => EXIT_CODE,
        }
    }

    /// Where a walk goes on after `word`, if it is a longer number. No unit follows in any of those.
    pub(super) fn past_numbers(self, digits: &str, word: &[u8]) -> Option<&'static [u8]> {
        // A colon is the character after the digits.
        const PAST_NUMBERS: &[u8] = b"0:1:2:3:4:5:6:7:8:9:";
        let is_number = word.strip_prefix(digits.as_bytes())?.first()?.is_ascii_digit();
        if self != Self::Unit || !is_number {
            return None;
        }
        PAST_NUMBERS.chunks(2).find(|past| past.strip_suffix(b":") == Some(digits.as_bytes()))
    }

    /// Whether no word from this one on can match, though it has the common prefix.
    pub(super) fn is_past(self, word: &[u8]) -> bool {
        self == Self::CountryCode && word.first() > Some(&b'9')
    }
}

/// The calling code that an international number starts with. No code is the start of another, so
/// its first two digits tell its length.
pub(in crate::query) fn country_code(number: &str) -> Option<&str> {
    let len = match number.as_bytes() {
        [b'1' | b'7', ..] => 1,
        [b'2', b'0' | b'7', ..]
        | [b'3', b'0'..=b'4' | b'6' | b'9', ..]
        | [b'4', b'0' | b'1' | b'3'..=b'9', ..]
        | [b'5', b'1'..=b'8', ..]
        | [b'6', b'0'..=b'6', ..]
        | [b'8', b'1' | b'2' | b'4' | b'6', ..]
        | [b'9', b'0'..=b'5' | b'8', ..] => 2,
        [b'2'..=b'9', b'0'..=b'9', b'0'..=b'9', ..] => 3,
        _ => return None,
    };
    number.get(..len)
}
