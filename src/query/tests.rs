use proptest::prelude::*;

use super::lattice::{Fallback, Lattice, TokenTest};
use super::pattern::Letters;
use super::{ParseOptions, Plan, Request, Step, WordPattern, resolve};
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::schema::{Calendar, Kind, Schema};

fn plan(text: &str, options: ParseOptions) -> Result<Plan> {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("tag", Kind::Tag)
        .attribute("n", Kind::Integer)
        .attribute("day", Kind::Date)
        .alias("of", "tag:*{}* OR body:{} OR n:{}")
        .alias("by", "day:<{} -tag:x")
        .alias("is:a", "n:>2")
        .shard_by_id()
        .build()?;
    resolve(
        &Request::Text { text: text.to_owned(), options },
        &schema,
        &Analyzers::new(&schema)?,
        &Calendar::default(),
    )
    .map(|resolved| resolved.plan)
}

/// A plan in a line: `+` must, `#` filter, `-` must not, `~` with typos, `*` a pattern,
/// `=` as written.
fn spelt(plan: &Plan) -> String {
    match plan {
        Plan::Term { stem, .. } => stem.clone(),
        Plan::Tag { value, .. } => format!("tag={value}"),
        Plan::Range { low, high: u64::MAX, .. } => format!("{low}.."),
        Plan::Range { low, high, .. } => format!("{low}..{high}"),
        Plan::Pattern { .. } => "*".to_owned(),
        Plan::Word(word) => spelt(&word.inflections),
        Plan::Written { word, .. } => format!("={word}"),
        Plan::Verified { candidates, .. } => {
            format!("={}", spelt(candidates).trim_start_matches('='))
        }
        Plan::Typos { exact, .. } => spelt(exact) + "~",
        Plan::Phrase { stems, last_prefix, .. } => {
            let stems = stems.iter().map(|word| word.stem.as_str());
            format!(
                "'{}'",
                stems.chain(last_prefix.as_ref().map(|_| "*")).collect::<Vec<_>>().join(" ")
            )
        }
        Plan::Bool { must, should, filter, must_not } => {
            let lists = [("+", must), ("", should), ("#", filter), ("-", must_not)];
            let clauses = lists.iter().flat_map(|(sign, list)| {
                list.iter().map(move |plan| format!("{sign}{}", spelt(plan)))
            });
            format!("({})", clauses.collect::<Vec<_>>().join(" "))
        }
        other => format!("{other:?}"),
    }
}

#[test]
fn typed_text_is_read_as_documented() {
    for (text, expected) in [
        ("a a -b", "(+a +a -b)"),
        ("a b OR c AND d NOT e", "(+a +(b (+c +d)) -e)"),
        ("a OR -b", "(a (-b))"),
        ("OR a AND ) ( b NOT", "(+a +b)"),
        ("OR", "or"),
        ("--force - \"a b", "(+forc~ +a +b)"),
        ("word -word \"word\" w0rd", "(+word~ +=word +w0rd -word)"),
        ("re: 10:30 n:ten body:", "(+re +'10 30' +'n ten' +bodi~)"),
        ("tag:(A OR “b c”) N>=3 n:<2.5", "(#(tag=A tag=b c) #3.. #0..2)"),
        ("tag:(x", "tag=x"),
        ("n:..-1", "Nothing"),
        ("a.b* *c*", "(+'a *' +*)"),
        ("  ", "All"),
        ("?! ()", "Nothing"),
    ] {
        assert_eq!(spelt(&plan(text, ParseOptions::default()).unwrap()), expected, "{text}");
        let plain = ParseOptions { plain: true, ..ParseOptions::default() };
        assert_eq!(spelt(&plan(text, plain).unwrap()), expected.replace("+=", "+"), "{text}");
    }
}

#[test]
fn with_any_signs_and_filters_stay_required() {
    for (text, expected) in [
        ("q b", "(q b)"),
        ("+q +b", "(+q +b)"),
        ("+q b -c", "(+q b -c)"),
        ("q b n:1", "(+(q b) #1..1)"),
        ("q (n:1 OR tag:x) (-b)", "(+q #(1..1 tag=x) #(-b))"),
    ] {
        let options = ParseOptions { any: true, ..ParseOptions::default() };
        assert_eq!(spelt(&plan(text, options).unwrap()), expected, "{text}");
    }
}

#[test]
fn a_lattice_lists_each_test_once_however_many_it_has() {
    let mut lattice = Lattice::new(0, Fallback::Ignore);
    for node in 0..600 {
        lattice.edge(node, node + 1, TokenTest::Stem((node % 200).to_string()));
    }
    assert_eq!(lattice.tests.len(), 200);
    assert!(lattice.edges.iter().all(|edge| edge.test == edge.from as usize % 200));
}

/// The textbook table for edit distance with swaps.
fn distance(a: &str, b: &str) -> usize {
    let (a, b): (Vec<_>, Vec<_>) = (a.chars().collect(), b.chars().collect());
    let mut d: Vec<Vec<usize>> = (0..=a.len()).map(|i| (i..=i + b.len()).collect()).collect();
    for i in 1..=a.len() {
        for j in 1..=b.len() {
            let substitute = d[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            d[i][j] = substitute.min(d[i - 1][j] + 1).min(d[i][j - 1] + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                d[i][j] = d[i][j].min(d[i - 2][j - 2] + 1);
            }
        }
    }
    d[a.len()][b.len()]
}

/// The matches in sorted `words`, and how many words were looked at.
fn walk<'a>(pattern: &WordPattern, words: &'a [String]) -> (Vec<(&'a str, u8)>, usize) {
    let seek = |target: &[u8]| words.partition_point(|word| word.as_bytes() < target);
    let mut walker = pattern.walker();
    let (mut at, mut found, mut visits) = (seek(walker.start()), Vec::new(), 0);
    while let Some(word) = words.get(at) {
        (at, visits) = (at + 1, visits + 1);
        match walker.visit(word.as_bytes()) {
            Step::Match { edits } => found.push((word.as_str(), edits)),
            Step::Miss => {}
            Step::SeekTo(target) => {
                assert!(target > word.as_bytes());
                at = seek(target);
            }
            Step::Done => break,
        }
    }
    (found, visits)
}

#[test]
fn a_typo_walk_skips_nearly_all_of_the_dictionary() {
    let letter = |n: u32| char::from(b'a' + (n % 26) as u8);
    let words = (0..26 * 26 * 26 * 26).map(|n| [n / 17576, n / 676, n / 26, n].map(letter));
    let words: Vec<String> = words.map(String::from_iter).collect();
    let (found, visits) = walk(&WordPattern::near("form", 1), &words);
    assert_eq!(found.len(), 1 + 4 * 25 + 3);
    assert!(visits < 1000, "{visits}");
}

#[test]
fn the_longest_word_with_typos_uses_every_bit() {
    let word = "ab".repeat(31) + "c";
    let pattern = WordPattern::near(&word, 2);
    assert_eq!(pattern.edits(&word), Some(0));
    assert_eq!(pattern.edits(&word.replace("bc", "cbx")), Some(2));
    assert_eq!(pattern.edits(&(word + "xyz")), None);
}

fn dictionary() -> impl Strategy<Value = Vec<String>> {
    let words = prop::collection::btree_set("[abkж\u{d7ff}\u{10ffff}]{1,6}", 0..300);
    words.prop_map(Vec::from_iter)
}

proptest! {
    #[test]
    fn a_typo_walk_finds_what_the_textbook_does(
        words in dictionary(), word in "[abkж\u{10ffff}]{1,6}", most in 0..=2u8
    ) {
        let distances = words.iter().map(|other| (other.as_str(), distance(&word, other) as u8));
        let expected: Vec<_> = distances.filter(|(_, edits)| *edits <= most).collect();
        prop_assert_eq!(walk(&WordPattern::near(&word, most), &words).0, expected);
    }

    #[test]
    fn a_regex_walk_finds_what_a_scan_does(
        words in dictionary(), source in r"(([abKЖ.]|\[ak\]|\(ab\|ж\))[?*+]?){1,4}(\|b\.)?"
    ) {
        let regex = regex::Regex::new(&format!("(?i)^(?:{source})$")).unwrap();
        let expected: Vec<_> = words.iter().filter(|w| regex.is_match(w)).map(|w| (&**w, 0)).collect();
        prop_assert_eq!(walk(&WordPattern::regex(&source, Letters::Folded).unwrap(), &words).0, expected);
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(5000))]

    #[test]
    fn only_the_strict_syntax_fails_and_it_says_where(
        text in r#"([-+()"“”«*~^/:<>. \\]|AND |OR |NOT |tag:|n:|day:|of:|by:|is:|3d|today|id:|body:|\.\.|[a2é会]|\PC){0,24}"#,
        any: bool,
        as_you_type: bool,
        prefix_all: bool,
    ) {
        let options = ParseOptions { any, as_you_type, prefix_all, ..ParseOptions::default() };
        prop_assert!(plan(&text, options.clone()).is_ok());
        if let Err(error) = plan(&text, ParseOptions { strict: true, ..options }) {
            let Error::InvalidQuery { position: Some(at), .. } = error else { panic!("{error}") };
            prop_assert!(text.is_char_boundary(at));
        }
    }
}
