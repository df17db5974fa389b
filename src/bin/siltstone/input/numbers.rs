//! Numbers as people write them. Whatever would not survive as a number is not taken for one.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Decimal {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Whole(i128),
    Fraction(f64),
}

/// The digits that it takes to name any `f64`. A number with more would lose some.
const FLOAT_DIGITS: usize = 17;
const LONGEST_AMOUNT: usize = 100;

/// Reads a number in JSON's form, unless that would lose digits.
pub fn from_literal(text: &str) -> Option<Number> {
    if !text.contains(['.', 'e', 'E']) {
        return text.parse().ok().map(Number::Whole);
    }
    let mantissa = text.split(['e', 'E']).next()?.trim_matches(['-', '0', '.']);
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let number: f64 = text.parse().ok()?;
    let kept = digits <= FLOAT_DIGITS && number.is_finite() && (number != 0.0 || digits == 0);
    kept.then_some(Number::Fraction(number))
}

/// Reads a cell as a number. A leading zero or plus marks a code, such as a postcode or a
/// telephone number, and so does an exponent with neither a sign nor a fraction, as in 12E3.
pub fn from_cell(text: &str, decimal: Decimal) -> Option<Number> {
    let (sign, rest) = text.strip_prefix(['-', '−']).map_or(("", text), |rest| ("-", rest));
    if !rest.starts_with(|it: char| it.is_ascii_digit() || it == '.' || it == ',') {
        return None;
    }
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (rest, exponent) = split(rest, &['e', 'E']);
    let (whole, fraction) = split(rest, &[mark]);
    // With ordinary spaces and no fraction it may as well be a telephone number.
    let space = if fraction.is_some() { ' ' } else { grouping };
    let mut groups = whole.split([grouping, space, '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next()?;
    let mut literal = format!("{sign}{first}");
    for group in groups {
        if group.len() != 3 || !is_digits(group) || first.len() > 3 || first == "0" {
            return None;
        }
        literal.push_str(group);
    }
    let plain = is_digits(first) && (first == "0" || !first.starts_with('0'));
    if !(plain || whole.is_empty()) {
        return None;
    }
    if let Some(fraction) = fraction {
        is_digits(fraction).then(|| literal.extend([".", fraction]))?;
    }
    if let Some(exponent) = exponent {
        let digits = exponent.strip_prefix(['+', '-']).or(fraction.and(Some(exponent)))?;
        is_digits(digits).then(|| literal.extend(["e", exponent]))?;
    }
    from_literal(&literal)
}

/// Whether these are digits whose leading zero or plus a number would lose.
pub fn is_code(text: &str) -> bool {
    matches!(text.trim().as_bytes(), [b'0' | b'+', rest @ ..]
        if !rest.is_empty() && rest.iter().all(u8::is_ascii_digit))
}

/// As [`from_cell`], where the attribute is known to be a number and so holds no codes. It also
/// takes currency signs, full-width digits, and the accountant's (3) and 3- for -3.
pub fn from_declared(text: &str, decimal: Decimal) -> Option<Number> {
    from_cell(text, decimal).or_else(|| {
        if text.len() > LONGEST_AMOUNT {
            return None;
        }
        let text: String = text.chars().filter(|it| !"$€£¥₹".contains(*it)).map(narrow).collect();
        let text = text.trim();
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let text = match bracketed.or(text.strip_suffix('-')) {
            Some(magnitude) => format!("-{magnitude}"),
            None => text.strip_prefix('+').unwrap_or(text).into(),
        };
        match from_cell(&text, decimal) {
            None if !text.contains('.') => from_literal(&text),
            number => number,
        }
    })
}

fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - 0xfee0) as u8),
        _ => character,
    }
}

fn split<'a>(text: &'a str, marks: &[char]) -> (&'a str, Option<&'a str>) {
    text.split_once(marks).map_or((text, None), |(before, after)| (before, Some(after)))
}
