use proptest::prelude::*;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

use super::markers::is_marker;
use super::token::Token;
use super::{Analyzer, Analyzers, fold, words};
use crate::error::Error;
use crate::schema::{Attribute, Kind, Language, Schema};

type Owned = (String, u32, bool, usize, usize);

fn own(token: Token<'_>) -> Owned {
    (token.text.to_owned(), token.position, token.part, token.start, token.end)
}

fn analyzer(pattern: Option<&str>) -> Analyzer {
    let mut attribute = Attribute::new(Kind::Text);
    attribute.pattern = pattern.map(str::to_owned);
    Analyzer::new(&attribute).unwrap()
}

fn stemmer(language: Language) -> Analyzer {
    Analyzer::new(&Attribute::new(Kind::Text).with_language(language)).unwrap()
}

fn tokens(analyzer: &Analyzer, text: &str) -> Vec<Owned> {
    let mut tokens = Vec::new();
    analyzer.tokenize(text, |token| tokens.push(own(token)));
    tokens
}

/// The tokens in a line, with parts in brackets and `_` for a skipped position.
fn spelt(text: &str) -> String {
    let mut line = Vec::new();
    let mut next = 0;
    for (text, position, part, ..) in tokens(&analyzer(None), text) {
        line.extend((next..position).map(|_| "_".to_owned()));
        line.push(if part { format!("[{text}]") } else { text });
        next = position + 1;
    }
    line.join(" ")
}

#[test]
fn words_split_and_fold_as_specified() {
    for (text, expected) in [
        ("Mia.Holt@fern.example, won’t", "mia holt fern example won t"),
        ("Große İzmir KAPI kapı Łódź Ærø Việt", "grosse izmir kapi kapi lodz aero viet"),
        ("ΟΔΌΣ οδός ᾠδή", "οδοσ οδοσ ωδη"),
        ("Ёлка мой мои за́мок Київ", "елка мой мои замок київ"),
        ("ＰＤＦ ﬁnal ٤٢ ४२ x² 1½ №5 Acme™", "pdf final 42 42 x2 1 1 2 no 5 acme"),
        ("con\u{ad}tr\u{200d}act\u{200f} foo\u{200b}bar", "contract foobar [foo] [bar]"),
        ("ｶﾞｲﾄﾞ か\u{3099}き", "ガ イ ド [ ] _ が き"),
        ("会\r\n議。iPad用", "会 議 ipad [pad] 用"),
        ("사회\n의견 \u{1112}\u{1161}\u{11ab}", "사 회 [ ] _ 의 견 [ ] _ 한"),
        ("พรุ่งนี้ किताब", "พ รุ่ ง นี้ किताब"),
        ("👍🏽❤️🇫🇷🇩🇪 a1️⃣*️⃣", "👍 ❤ 🇫🇷 🇩🇪 a 1⃣ *⃣"),
        ("C++17 F# Ｃ＃ notepad++ a+b page#top", "c++ 17 f# c# notepad++ [notepad] a b page top"),
        ("parseHTTPHeader2 URLs", "parsehttpheader2 [parse] [http] [header] urls"),
        ("snake_case 9f86d081884c7d659a2f", "snake case 9f86d081884c7d659a2f"),
    ] {
        assert_eq!(spelt(text), expected, "{text}");
    }
}

#[test]
fn the_example_in_the_specification_holds() {
    let english = analyzer(None);
    let tokens = tokens(&english, "Größe: parseHTTP 会議。c++").into_iter();
    let rows = tokens.map(|(word, position, part, start, end)| {
        let stem = english.stem(&word);
        let part = if part { "part " } else { "" };
        format!("| {position} | `{word}` | `{stem}` | {start}–{end} | {part}|\n")
    });
    assert!(include_str!("../../format-spec/analysis.md").contains(&rows.collect::<String>()));
}

#[test]
fn long_words_that_differ_only_at_the_end_get_different_tokens() {
    let word = "é".repeat(150) + &"ж".repeat(150);
    let a = spelt(&format!("{word}a"));
    let b = spelt(&format!("{word}b"));
    assert!(a != b && a.len() <= 255 && a.starts_with("eee"));
    assert_eq!(a, spelt(&format!("{word}A").to_uppercase()));
}

#[test]
fn inflections_share_a_stem_although_accents_are_folded_first() {
    for (language, forms) in [
        (Language::English, "connect connected connections"),
        (Language::French, "aimer aimé aimée aimées aimèrent"),
        (Language::French, "modifier modifié modifie modifiées"),
        (Language::French, "envoyer envoyé envoyés envoie"),
        (Language::French, "premier première premières"),
        (Language::Spanish, "información informaciones informar informábamos"),
        (Language::Spanish, "comer comía comió comían"),
        (Language::Portuguese, "informação informações"),
        (Language::Italian, "parlare parlò parlato"),
        (Language::German, "Haus Häuser Häusern"),
        (Language::Romanian, "lucrăm lucrează lucraţi lucrând"),
        (Language::Hungarian, "ház házból házról házak háznál"),
        (Language::Finnish, "kylä kylässä kylästä"),
        (Language::Turkish, "kitap kitapları kitaplarımız"),
        (Language::Turkish, "göz gözler gözlerimiz"),
        (Language::Russian, "красный красная красной"),
        (Language::Greek, "άνθρωπος ανθρώπων ΑΝΘΡΩΠΟΙ"),
        (Language::Swedish, "båt båtar båtarna"),
        (Language::Arabic, "مكتبة المكتبة المكتبات"),
    ] {
        let stemmer = stemmer(language);
        let stems: Vec<_> = forms.split(' ').map(|w| stemmer.stem(&fold(w)).into_owned()).collect();
        assert!(stems.iter().all(|stem| *stem == stems[0]), "{language}: {stems:?}");
    }
}

#[test]
fn greek_words_that_panic_the_stemmer_crate_are_stemmed() {
    let greek = stemmer(Language::Greek);
    assert_eq!(greek.stem("αντιθετε"), "αντιθετ");
    for word in ["ανπονετε", "αντιθετεησετε", "ισαισα", "ισαισαμε", "ισαισεσιζα"]
    {
        assert!(word.starts_with(&*greek.stem(word)), "{word}");
    }
}

#[test]
fn an_unknown_analyser_version_is_refused_by_name() {
    let attribute = Attribute { analyzer: 99, ..Attribute::new(Kind::Text) };
    let error = Analyzer::new(&attribute).unwrap_err();
    assert!(matches!(error, Error::TooNew { feature, .. } if feature == "analyser version 99"));
}

#[test]
fn a_bad_pattern_is_refused_alike_in_a_new_schema_and_in_an_added_attribute() {
    let bad = Attribute::new(Kind::Text).with_pattern("(");
    let empty = Schema::builder().shard_by_id();
    let when_built = empty.clone().attribute("code", bad.clone()).build().unwrap_err();
    let schema = empty.build().unwrap().with_attribute("code", bad).unwrap();
    assert_eq!(Analyzers::new(&schema).unwrap_err().to_string(), when_built.to_string());
    assert!(matches!(Analyzers::of_stored(&schema), Err(Error::TooNew { .. })));
}

/// Fails when an update to a Unicode crate changes what stores of version 1 would match.
#[test]
fn version_1_treats_every_character_as_it_always_has() {
    let analyzer = analyzer(None);
    let mut digest = Sha256::new();
    for c in ('\0'..='\u{323ff}').chain('\u{e0000}'..='\u{e01ff}') {
        analyzer.tokenize(&format!("ab{c}cd {c}{c}"), |token| {
            digest.update(token.text);
            digest.update([0xff, token.position as u8]);
        });
    }
    let digest: String = digest.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(digest, "d1f672e4181c753b");
}

/// Likewise for the stemmers, on made-up words with the letters that their rules look for.
#[test]
fn version_1_stems_as_it_always_has() {
    let alphabets = ["aeiosntrlmdkgéáãıü", "аеиоятнсвмль", "αεηιοσντμυω", "الينوتهمة", "கமளனதுிை்"];
    let mut digest = Sha256::new();
    let mut state = 1u32;
    let mut next = |below: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 16) as usize % below
    };
    for code in "ar da de el en es fi fr hu it nl no pt ro ru sv ta tr".split(' ') {
        let attribute = Attribute::new(Kind::Text).with_language(code.parse::<Language>().unwrap());
        let analyzer = Analyzer::new(&attribute).unwrap();
        for letters in alphabets.map(|letters| Vec::from_iter(letters.chars())) {
            for _ in 0..1000 {
                let word: String = (0..4 + next(6)).map(|_| letters[next(letters.len())]).collect();
                digest.update(&*analyzer.stem(&word));
            }
        }
    }
    let digest: String = digest.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(digest, "88f9416b5c2f3be0");
}

/// Likewise for the markers. Each character stands where each rule looks for one.
#[test]
fn version_2_marks_every_character_as_it_always_has() {
    let analyzer = Analyzer::new(&Attribute::new(Kind::Text).with_analyzer_version(2)).unwrap();
    let mut digest = Sha256::new();
    for c in ('\0'..='\u{323ff}').chain('\u{e0000}'..='\u{e01ff}') {
        let gaps = format!("{c}a{c}bcd{c}É{c} 1{c}234 {c} 3,{c}e{c}\n> f-{c}\ng {c}4 5{c}{c}");
        let seams = format!("h{c} i.{c}j. {c}. kl{c}-{c}mn'op.q\n{c}\nr");
        let numbers = format!("+6{c}78 {c}9 10 {c}23 4{c} 5 {c}6");
        let text = format!("{seams} {numbers} st{c}Uv {gaps}");
        analyzer.tokenize_for_index(&text, |token| {
            if is_marker(token.text.as_bytes()) {
                digest.update(token.text);
                digest.update([0xff, token.position as u8]);
            }
        });
    }
    let digest: String = digest.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(digest, "c7d2c62956f3f8fe");
}

/// Otherwise a word could be taken for a marker.
#[test]
fn no_character_folds_to_an_ascii_capital() {
    for c in '\0'..=char::MAX {
        let folded = fold(c.encode_utf8(&mut [0; 4]));
        assert!(!folded.contains(|c: char| c.is_ascii_uppercase()), "{c:?}");
    }
}

#[test]
fn a_pattern_never_takes_a_character_that_unicode_16_lacks() {
    for pattern in [r"\S+", r"\S\S*"] {
        let analyzer = Analyzer::new(&Attribute::new(Kind::Text).with_pattern(pattern)).unwrap();
        let mut found = Vec::new();
        analyzer
            .tokenize("ab\u{10940}cé", |token| found.push((token.text.to_owned(), token.start)));
        assert_eq!(found, [("ab".to_owned(), 0), ("ce".to_owned(), 6)], "{pattern}");
    }
}

/// Text that is dense in the characters with rules of their own.
fn awkward_text() -> impl Strategy<Value = String> {
    let piece = prop_oneof![
        4 => "[a-cA-C01 ]{1,12}",
        1 => "[a-z]{60,300}",
        3 => "[+#*\n.＋＃ßİÆ½™会가ｶﾞиก🏴👍🏽🇫ำ\u{1100}\u{1161}\u{11a8}]",
        2 => "[\u{ad}\u{306}\u{e48}\u{93c}\u{3099}\u{200b}\u{200d}\u{fe0f}\u{20e3}\u{e0067}]",
        1 => any::<char>().prop_map(String::from),
    ];
    prop::collection::vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn the_fast_path_agrees_with_the_general_one(text in awkward_text()) {
        let mut slow = Vec::new();
        words::tokenize_slowly(&text, |token| slow.push(own(token)));
        prop_assert_eq!(tokens(&analyzer(None), &text), slow);
    }

    #[test]
    fn tokens_are_in_order_and_on_character_boundaries(text in awkward_text()) {
        for pattern in [None, Some(r"\S+"), Some("(?s).?")] {
            let mut last = None;
            for (word, position, part, start, end) in tokens(&analyzer(pattern), &text) {
                prop_assert!((1..=255).contains(&word.len()));
                prop_assert!(text.get(start..end).is_some_and(|written| !written.is_empty()));
                prop_assert!(last <= Some(position) && part == (last == Some(position)));
                last = Some(position);
            }
        }
    }

    #[test]
    fn composed_and_decomposed_text_give_the_same_words(
        text in "[ a-zÀ-ž\u{386}-\u{3ce}\u{1f00}-\u{1faf}Ѐ-џḀ-ỹぁ-ゖ가-갛\u{958}-\u{95f}\u{622}-\u{626}]*"
    ) {
        prop_assert_eq!(spelt(&text), spelt(&text.nfd().collect::<String>()));
    }
}

proptest! {
    #[test]
    fn a_repeated_class_agrees_with_the_regex_engine(text in awkward_text()) {
        for class in ["[A-Za-z0-9]", "[^ .]", "[a-c会ß]"] {
            let table = format!("{class}+");
            let engine = format!("{class}{class}*");
            let table = analyzer(Some(&table));
            let engine = analyzer(Some(&engine));
            prop_assert_eq!(tokens(&table, &text), tokens(&engine, &text));
        }
    }

    #[test]
    fn the_quick_test_never_rules_out_a_true_stem(words in prop::collection::vec(
        "['a-zж]{1,4}(y|ying|ies|ied|bl|bil|iv|at|iz|al|enc|ion|ity|ly|ing|ed|s|e|'s){0,4}", 100
    )) {
        let english = stemmer(Language::English);
        for word in words.iter().map(String::as_str).chain(["dying", "skies", "idly", "early"]) {
            prop_assert!(english.may_stem_to(word, &english.stem(word)), "{}", word);
            let same_initial = word.bytes().next() == english.stem(word).bytes().next();
            prop_assert!(same_initial || word.starts_with('\''), "{}", word);
        }
    }

    #[test]
    fn every_language_stems_any_word(words in prop::collection::vec(prop_oneof![
        "[a-z']{1,12}", "[aeiouylnrstmdk]{1,12}", "[а-я]{1,12}", "[ء-ي]{1,10}", "[அ-்]{1,10}",
        "[α-ω]{0,3}(ισα|αν|τιθ|πον|αγ|ετε|ησ|ιζ|ουσ|ικ|αμε|ανε|ια|εσ|ων|α|ε){1,5}",
        "[aesyαεσяاலன்ச்会𐐨]{1,8}", "\\PC{1,70}",
    ], 100)) {
        for stemmer in Language::all().map(stemmer) {
            for (word, ..) in tokens(&analyzer(Some("[^ ]+")), &words.join(" ")) {
                prop_assert!((1..=255).contains(&stemmer.stem(&word).len()), "{}", word);
            }
        }
    }
}
