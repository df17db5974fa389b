//! Kana, Han forms, Arabic and Hebrew prefixes, Korean particles and half-typed syllables.
//!
//! The cases are model-written.

use siltstone::{Attribute, Kind, Query, Search};

use crate::finding::{assert_finds, marked};
use crate::support::*;

fn assert_all(cases: &[[&str; 3]]) {
    for [query, found, missed] in cases {
        assert_finds(Kind::Text.into(), query, found, missed);
    }
}

#[test]
fn hiragana_and_katakana_find_each_other() {
    assert_all(&[
        ["ねこ", "ネコが好き|ﾈｺ|ねコ", "ネゴ|ネ、コ|コネ"],
        ["ラーメン", "らーめんを食べた", "らめん"],
        ["けしゴム", "ケシゴム|けしごむ", "けしこむ"],
        ["iPhoneけーす", "新しいiPhoneケースです", "iPadケース"],
    ]);
}

#[test]
fn the_forms_of_a_han_character_find_each_other() {
    assert_all(&[
        ["发票", "請開發票|発票", "发展|髪型"],
        ["銀行帳戶", "银行帐户", "銀行帳單"],
        ["图书馆", "圖書館|図書館", "图画馆"],
        ["这里", "這裡|這裏", "那裡"],
        ["周末", "週末愉快", "月末"],
        ["東京駅", "東京驛", "東京都"],
        // Both are 发 when simplified, and are not each other.
        ["發", "出发", "頭髮"],
    ]);
}

#[test]
fn arabic_and_hebrew_prefixes_come_and_go() {
    assert_all(&[
        ["مدرسة", "المدرسة|بالمدرسة|للمدرسة|ومدرسة", "درس"],
        ["والمدرسة", "مدرسة|في المدرسة", "درس"],
        ["موظف", "الموظفون|للموظفين", "وظيفة"],
        ["البيت", "بيت|بالبيت|وبيت", "زيت"],
        ["يد", "اليد", "بيد|عيد"],
        ["وصول", "الوصول", "فصول"],
        ["بريد", "البريد", "وريد|فريد"],
        ["פגישה", "הפגישה|לפגישה|ובפגישה|שהפגישה", "גישה"],
        ["בבית", "בית|הבית", "זית"],
        ["ועדה", "הוועדה", "תעודה"],
        ["ספר", "הספר|בספר", "מספר"],
        ["מלון", "במלון", "בלון"],
    ]);
}

#[test]
fn a_korean_word_is_found_without_its_particles() {
    assert_all(&[
        ["학교에서는", "학교 앞|학교를 떠나", "학생"],
        ["보고서를", "보고서 제출|보고서가", "보고 싶다"],
        ["부산으로", "부산 출장", "부장"],
        ["책을", "책 한 권", "채소"],
        ["집은", "집 주소", "짐"],
        ["차는", "차를 샀다", "창문"],
        ["회의예요", "회의 일정", "회사"],
        ["서울이에요", "서울 날씨", "서류"],
        ["친구하고", "친구 만남", "친척"],
        ["PDF를", "PDF 파일", "PNG 파일"],
        ["회의자료를", "회의 자료", "회의 장소"],
    ]);
    // Each ends in a syllable that is a particle elsewhere.
    let reader = texts(&["사람 마음 회사 전문 종류"]);
    for query in ["사과", "마을", "회의", "전문가", "종이"] {
        assert_eq!(typed(&reader, query), [0; 0], "{query}");
    }
}

#[test]
fn the_typed_spelling_comes_first_and_quotes_take_only_that() {
    for (query, other) in
        [("ねこ", "ネコ"), ("电话", "電話"), ("كتاب", "الكتاب"), ("학교는", "학교")]
    {
        let reader = texts(&[other.to_owned(), format!("{query} and many more words after it")]);
        assert_eq!(ranked(&reader, Search::text(query).typos(false)), [1, 0], "{query}");
        assert_eq!(typed(&reader, &format!("\"{query}\"")), [1], "{query}");
    }
}

#[test]
fn other_spellings_are_marked() {
    for (query, expected) in [
        ("ねこ", "黒い[ネコ]とコネ"),
        ("会议", "明天的[會議]，議會"),
        ("كتاب", "قرأت [الكتاب] أمس"),
        ("학교에서", "[학교] 앞 학생"),
    ] {
        assert_eq!(marked(Kind::Text.into(), query, &expected.replace(['[', ']'], "")), expected);
    }
}

#[test]
fn every_state_of_a_half_typed_korean_word_finds_it() {
    let words = [
        ("회의", "ㅎ 호 회 횡 회으 회의"),
        ("한글", "ㅎ 하 한 한ㄱ 한그 한글"),
        ("닭고기", "ㄷ 다 달 닭 닭ㄱ 닭고 닭곡 닭고기"),
        ("일기", "ㅇ 이 일 읽 일기"),
        ("없어", "ㅇ 어 업 없 없ㅇ 없어"),
        ("아저씨", "ㅇ 아 앚 아저 아젔 아저씨"),
        ("병원", "ㅂ 벼 병 병ㅇ 병우 병워 병원"),
        ("오빠", "ㅇ 오 오ㅃ 오빠"),
    ];
    let bodies = words.map(|(word, _)| format!("memo {word}"));
    for body in [Attribute::new(Kind::Text), Attribute::new(Kind::Text).with_pattern(r"\w+")] {
        let reader = texts_as(body, &bodies);
        for (number, (_, states)) in words.iter().enumerate() {
            for state in states.split(' ') {
                let last = matches(&reader, Search::text(format!("memo {state}")).as_you_type());
                let first = matches(&reader, Search::text(format!("{state} memo")).prefix_all());
                let quoted =
                    matches(&reader, Search::text(format!("\"memo {state}")).as_you_type());
                assert!([last, first, quoted].iter().all(|it| it.contains(&number)), "{state}");
            }
        }
    }
}

#[test]
fn a_half_typed_syllable_finds_only_what_it_can_become() {
    let reader = texts(&["회의", "회사", "횡단", "하늘", "한국", "학교"]);
    let typing = |text| matches(&reader, Search::text(text).as_you_type().typos(false));
    assert_eq!(typing("횡"), [0, 2]);
    assert_eq!(typing("한"), [3, 4]);
    assert_eq!(typing("한ㄴ"), [0; 0]);
    assert_eq!(typing("한 "), [4]);
    assert_eq!(ranked(&reader, Search::text("한").as_you_type()), [4, 3]);
    assert_eq!(typed(&reader, "횡"), [2]);
    assert_eq!(matches(&reader, Search::text("횡").as_you_type().plain()), [2]);
    assert_eq!(built(&reader, Query::prefix("횡")), [2]);
}

#[test]
fn a_half_typed_syllable_is_completed() {
    let bodies = ["회의 호수", "횡단 하늘"];
    let completed = |reader: &siltstone::Reader, prefix| -> Vec<_> {
        reader.complete(prefix, 10).unwrap().into_iter().map(|it| it.word).collect()
    };
    assert_eq!(completed(&texts(&bodies), "ㅎ"), ["하", "호", "회", "횡"]);
    assert_eq!(completed(&texts(&bodies), "호"), ["호", "회", "횡"]);
    let whole_words = texts_as(Attribute::new(Kind::Text).with_pattern(r"\w+"), &bodies);
    assert_eq!(completed(&whole_words, "횡"), ["회의", "횡단"]);
    assert_eq!(completed(&whole_words, "회으"), ["회의"]);
}
