//! Several languages in one attribute, the stemmers of other scripts, and compounds.
//!
//! The cases are model-written.

use siltstone::Language::{self, *};
use siltstone::{Attribute, Kind, Search};

use crate::finding::{assert_finds, marked};
use crate::support::*;

fn body(languages: &[Language]) -> Attribute {
    Attribute::new(Kind::Text).with_languages(languages.iter().copied())
}

#[test]
fn a_word_finds_its_inflections_in_every_language_that_is_named() {
    for (language, query, found, missed) in [
        (Danish, "huset", "husene|huse", "huske"),
        (Dutch, "boom", "bomen", "boot"),
        (Dutch, "mogelijkheid", "mogelijkheden", "mogen"),
        (Finnish, "kirja", "kirjassa|kirjan", "kirjasto"),
        (French, "journal", "journaux", "journée"),
        (German, "Häuser", "Haus|Hauses", "Haut"),
        (Hungarian, "könyv", "könyvek|könyvben", "könnyű"),
        (Italian, "fattura", "fatture", "fatto"),
        (Norwegian, "bilen", "bilene|biler", "bilde"),
        (Portuguese, "informação", "informações", "infância"),
        (Romanian, "contract", "contractul|contractele", "contra"),
        (Spanish, "hablar", "hablamos|hablando", "hábil"),
        (Swedish, "bilen", "bilarna|bilar", "bild"),
        (Turkish, "kitap", "kitaplar|kitabı", "kitle"),
    ] {
        assert_finds(body(&[English, language]), query, found, missed);
    }
    assert_finds(body(&[German, English]), "city", "cities", "citizen");
}

#[test]
fn the_regular_forms_of_a_noun_find_one_another_though_their_stems_differ() {
    for (language, forms, missed) in [
        (Danish, "billet billetter billetten", "billard"),
        (Danish, "kurs kursen", "kurv"),
        (Dutch, "fiets fietsen", "niets"),
        (Dutch, "bus bussen", "buis"),
        (Dutch, "huis huizen", "huid"),
        (Dutch, "brief brieven", "bries"),
        (Finnish, "sopimus sopimuksen sopimukset sopimuksia", "sopiva"),
        (German, "Kurs Kurse Kursen", "kurz"),
        (Greek, "δωμάτιο δωματίου δωμάτια δωματίων", "δωρεάν"),
        (Norwegian, "program programmet programmer", "prognose"),
        (Swedish, "faktura fakturan fakturor", "faktum"),
        (Swedish, "vecka veckan", "vacker"),
        (Swedish, "hus huset husen", "hustru"),
    ] {
        for languages in [&[language][..], &[English, language]] {
            for query in forms.split(' ') {
                assert_finds(body(languages), query, &forms.replace(' ', "|"), missed);
            }
        }
    }
}

#[test]
fn a_language_that_is_not_named_stems_no_latin_word() {
    let reader = texts_as(body(&[English, French]), &["bomen", "Rechnungen"]);
    assert_eq!(matches(&reader, Search::text("boom OR rechnung").typos(false)), [0; 0]);
}

#[test]
fn a_word_of_another_script_gets_that_scripts_stemmer() {
    for languages in [&[English][..], &[French, German]] {
        for (query, found, missed) in [
            ("письмо", "письма|в письмах|с письмом", "письменный|писать"),
            ("книгами", "книга|Книги", "книжный"),
            ("счёт", "счета|СЧЕТОВ", "счетчик"),
            ("λογαριασμός", "λογαριασμοί|των λογαριασμών", "λογική"),
            ("புத்தகம்", "புத்தகங்கள்|புத்தகத்தில்", "புதிய"),
            ("مهندس", "مهندسون|مهندسين", "هندسة"),
        ] {
            assert_finds(body(languages), query, found, missed);
        }
    }
    let unstemmed = texts_as(body(&[]), &["письма"]);
    assert_eq!(matches(&unstemmed, Search::text("письмо").typos(false)), [0; 0]);
}

#[test]
fn the_typed_form_comes_first_and_quotes_take_only_that() {
    let reader = texts(&["письма", "вот ваше письмо от нас"]);
    assert_eq!(ranked(&reader, Search::text("письмо").typos(false)), [1, 0]);
    assert_eq!(typed(&reader, "\"письмо\""), [1]);
}

#[test]
fn a_word_finds_the_compounds_that_have_it() {
    for (language, query, found, missed) in [
        (
            German,
            "Vertrag",
            "Mietvertrag|Mietverträge|Vertragsende|Mietvertragsnummer",
            "Vertreter|vertragsam",
        ),
        (German, "Rechnungen", "Handyrechnung|Rechnungsnummer", "Berechnung|Taschenrechner"),
        (German, "Haus", "Rathaus|Haustür|Krankenhäuser|Autohaus", "Chaussee|Behausung"),
        (German, "Karte", "Fahrkarten|Kartenspiel", "Kartoffel|Karton"),
        (German, "Miete", "Mietwagen|Kaltmiete", "Mitte"),
        (German, "Woche", "Wochenende|Kalenderwoche", "wöchig"),
        (German, "Ende", "Wochenende|Jahresende", "fallende|Kalender"),
        (German, "Schule", "Grundschulen|Schulbus", "Schulden"),
        (German, "Reis", "Milchreis", "Preis|Kaufpreis|Strompreis|Landkreis"),
        (Dutch, "fiets", "bakfiets|stadsfietsen|fietsenstalling|fietspad", "niets"),
        (Finnish, "sopimus", "vuokrasopimuksen", "sopimaton"),
        (Swedish, "faktura", "elfakturan", "faktum"),
        (Danish, "billet", "togbilletter", "bilvask"),
        (Finnish, "kortti", "luottokortti|luottokortin", "korkki"),
        (Swedish, "räkning", "elräkningen|telefonräkningar", "beräkning"),
        (Danish, "forsikring", "bilforsikringen|forsikringsselskab", "forsinkelse"),
        (Norwegian, "billett", "flybilletter|billettkontor", "billig"),
    ] {
        assert_finds(body(&[English, language]), query, found, missed);
    }
    let reader = texts_as(body(&[German]), &["Mietvertrag"]);
    assert_eq!(matches(&reader, Search::text("Vertrag").typos(false)), [0]);
}

#[test]
fn a_compound_is_found_with_its_umlauts_written_out_or_not() {
    for (language, query, found, missed) in [
        (German, "Gebuehr", "Kontogebühr|Kontogebuehren", "Geburtstag"),
        (German, "Steuererklärung", "Einkommensteuererklaerung", "Steuerberater"),
        (German, "Steuererklaerung", "Einkommensteuererklärung", "Steuerberater"),
        (German, "Staat", "Sozialstaat", "Thermostat"),
        (Danish, "maaling", "vindmåling", "malerpensel"),
        (Dutch, "stoel", "bureaustoel", "waterpistol"),
    ] {
        assert_finds(body(&[English, language]), query, found, missed);
    }
}

#[test]
fn a_chance_substring_is_no_compound() {
    let words = [
        "department information different current corporate destination present support",
        "transport collection portable statement",
    ];
    let reader = texts_as(body(&[English, German, Dutch, Swedish]), &words);
    for query in "art rma part form ment rent rate nation sent port lect tion".split(' ') {
        let found = matches(&reader, Search::text(query).typos(false));
        assert_eq!(found, [0; 0], "{query}");
    }
    let reader = texts_as(body(&[English, French]), &["Mietvertrag"]);
    assert_eq!(matches(&reader, Search::text("Vertrag").typos(false)), [0; 0]);
}

#[test]
fn a_compound_ranks_below_inflections_and_other_spellings() {
    let bodies = ["Stromgebühr", "die Gebuehr", "alle diese Gebühren sind schon bezahlt"];
    let reader = texts_as(body(&[English, German]), &bodies);
    assert_eq!(ranked(&reader, Search::text("Gebühr").typos(false)), [2, 1, 0]);
}

#[test]
fn inflections_and_compounds_are_marked() {
    let german = || body(&[English, German]);
    assert_eq!(marked(german(), "Buch", "Bücher, Kochbuch, Bucht"), "[Bücher], [Kochbuch], Bucht");
    assert_eq!(marked(german(), "книга", "две книги, книжка"), "две [книги], книжка");
}
