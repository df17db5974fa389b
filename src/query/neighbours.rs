//! Which words of the search box stand beside one another.

use super::lexer::{Lexeme, Symbol};
use super::spellings::{MOST_JOINED_WORDS, Typed, may_be_group};

/// The most groups that a number may be typed in on either side of one of them.
const MOST_GROUPS: usize = 8;
/// How many lexemes are looked at on either side of one. A group may have two brackets.
const REACH: usize = 3 * MOST_GROUPS;

/// The word at `index` among `lexemes`, with its neighbours. `text` is the word itself.
pub(super) fn typed(lexemes: &[Lexeme<'_>], index: usize, text: &str, unfinished: bool) -> Typed {
    let mut typed = Typed { text: text.to_owned(), before: vec![], after: vec![], unfinished };
    if bare_word(lexemes, index).is_some() {
        typed.text = with_plus(lexemes, index, text);
        typed.before = run(lexemes, text, &mut (0..index).rev());
        typed.before.reverse();
        typed.after = run(lexemes, text, &mut (index + 1..lexemes.len()));
    }
    typed
}

/// The lexeme at `index`, if it is a word that is looked for with no more syntax than a `+`.
fn bare_word<'a>(lexemes: &[Lexeme<'a>], index: usize) -> Option<&'a str> {
    let &Lexeme { symbol: Symbol::Word(word), target: None, tilde: None, .. } =
        lexemes.get(index)?
    else {
        return None;
    };
    (!is_excluded(lexemes, index) && !word.starts_with('*') && !word.ends_with('*')).then_some(word)
}

/// Whether a minus or a NOT stands before the lexeme at `index`.
fn is_excluded(lexemes: &[Lexeme<'_>], index: usize) -> bool {
    let before = lexemes.get(..index).unwrap_or_default().iter().rev().take(REACH);
    let mut signs = before.map(|lexeme| lexeme.symbol).skip_while(|&it| it == Symbol::Plus);
    matches!(signs.next(), Some(Symbol::Minus | Symbol::Not))
}

/// Whether the bracket at `index` is one of a pair that is neither excluded nor has a target.
fn is_bare_bracket(lexemes: &[Lexeme<'_>], index: usize) -> bool {
    let mut unopened = 0usize;
    for at in (0..=index).rev().take(REACH) {
        match lexemes.get(at) {
            Some(Lexeme { symbol: Symbol::Close, .. }) => unopened += 1,
            Some(Lexeme { symbol: Symbol::Open, .. }) if unopened > 1 => unopened -= 1,
            Some(Lexeme { symbol: Symbol::Open, target, .. }) => {
                return target.is_none() && !is_excluded(lexemes, at);
            }
            _ => {}
        }
    }
    false
}

/// The `word` at `index` with any `+` before it, if it may start an international phone number.
fn with_plus(lexemes: &[Lexeme<'_>], index: usize, word: &str) -> String {
    let previous = index.checked_sub(1).and_then(|index| lexemes.get(index));
    let has_plus = previous.is_some_and(|previous| previous.symbol == Symbol::Plus);
    if has_plus && word.starts_with(char::is_numeric) {
        format!("+{word}")
    } else {
        word.to_owned()
    }
}

fn has_digit(word: &str) -> bool {
    word.contains(char::is_numeric)
}

/// The nearest words that `indexes` lead to, and further ones while all may be groups of one code.
fn run(
    lexemes: &[Lexeme<'_>],
    word: &str,
    indexes: &mut dyn Iterator<Item = usize>,
) -> Vec<String> {
    let mut words = Vec::<String>::new();
    let mut needs_digit = false;
    let mut are_groups = may_be_group(word);
    for index in indexes.take(REACH) {
        match lexemes.get(index) {
            Some(Lexeme { symbol: Symbol::Plus, .. }) => continue,
            // A phone number's area code is written in brackets.
            Some(Lexeme { symbol: Symbol::Open | Symbol::Close, .. })
                if are_groups
                    && words.last().map_or(word, String::as_str).contains(char::is_numeric)
                    && is_bare_bracket(lexemes, index) =>
            {
                needs_digit = true;
                continue;
            }
            _ => {}
        }
        let Some(next) = bare_word(lexemes, index) else { break };
        if next.bytes().all(|byte| byte.is_ascii_punctuation()) || is_symbol(next) {
            continue;
        }
        if needs_digit && !has_digit(next) {
            break;
        }
        words.push(with_plus(lexemes, index, next));
        needs_digit = false;
        are_groups &= may_be_group(next);
        if words.len() >= if are_groups { MOST_GROUPS } else { MOST_JOINED_WORDS - 1 } {
            break;
        }
    }
    words
}

/// Whether a word is just one symbol, such as `€`.
fn is_symbol(word: &str) -> bool {
    let mut chars = word.chars();
    chars.next().is_some_and(crate::analysis::markers::is_sign_alone) && chars.next().is_none()
}

/// The word at `index` with the symbols that stand beside it, if it is a number: `50 €` or `§ 12`.
pub(super) fn with_symbols(lexemes: &[Lexeme<'_>], index: usize, text: &str) -> Option<String> {
    if !has_digit(text) {
        return None;
    }
    let symbol = |index: Option<usize>| bare_word(lexemes, index?).filter(|word| is_symbol(word));
    match [symbol(index.checked_sub(1)), symbol(Some(index + 1))] {
        [None, None] => None,
        [before, after] => Some(format!("{} {text} {}", before.unwrap_or(""), after.unwrap_or(""))),
    }
}

/// Whether the word at `index` stands beside a number.
pub(super) fn is_beside_number(lexemes: &[Lexeme<'_>], index: usize) -> bool {
    let is_number = |index: Option<usize>| {
        index.and_then(|index| bare_word(lexemes, index)).is_some_and(has_digit)
    };
    bare_word(lexemes, index).is_some()
        && (is_number(index.checked_sub(1)) || is_number(Some(index + 1)))
}
