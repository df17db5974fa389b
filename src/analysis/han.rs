//! The simplified, traditional and Japanese forms of Han characters.

/// Each line is the forms of one character. `han/generate.py` makes it from Unicode's Unihan
/// database, under `han/LICENSE`.
const VARIANTS: &str = include_str!("han/variants.txt");

/// The other forms of a character. Most have none.
pub(crate) fn variants(c: char) -> Vec<char> {
    let mut variants = Vec::new();
    if !matches!(c, '\u{3400}'..='\u{9fff}' | '\u{20000}'..) {
        return variants;
    }
    let mut bytes = [0; 4];
    for at in memchr::memmem::find_iter(VARIANTS.as_bytes(), c.encode_utf8(&mut bytes)) {
        let (before, after) = VARIANTS.split_at(at);
        let before = before.chars().rev().take_while(|&other| other != '\n');
        let after = after.chars().take_while(|&other| other != '\n');
        for other in before.chain(after) {
            if other != c && !variants.contains(&other) {
                variants.push(other);
            }
        }
    }
    variants
}
