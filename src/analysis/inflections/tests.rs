//! No stemmer gives a word a stem whose starts the word lacks.

use super::*;
use crate::analysis::fold;

/// Some roots and endings of a language. The words to try are each root with up to two endings.
fn roots_and_endings(language: Language) -> [&'static str; 2] {
    match language {
        Language::Arabic => ["كتاب مهندس شرك مدرس رسال عقد", "ة ات ون ين ها هم كم نا ي ان وا ت"],
        Language::Danish => {
            ["regn hus bil kær løst bestemm", "ing en et er ene erne s hed lig else t"]
        }
        Language::Dutch => [
            "maan boom been muur fiets mogelijk bakk zett betaal groot",
            "en e s heid heden ing end lijk baar ig je",
        ],
        Language::English => [
            "hop happ poss rel dy ly sk gener stud us tr nat",
            "e y ies ied ing ed s ible ibility ability ly ness ational ization ency iviti ously",
        ],
        Language::Finnish => [
            "lasku lippu kauppa talo kysymy joukkue aalto tyttö",
            "n ssa sta lla lle ksi kse ni si mme t en ja ita kin ko an ien",
        ],
        Language::French => [
            "chev journ nation differ pay heur évid const polit respons essa bat",
            "al aux ale ence ent emment amment euse eux ement ité abilité icité ique ative ication \
             ation ière er é ée ons y yer eaux s logie usion",
        ],
        Language::German => [
            "rechn häus straß kind ergeb freund bau",
            "ung en er e es s nis se lich keit heit isch ig st",
        ],
        Language::Greek => [
            "δωμάτι λογαριασμ άνθρωπ γράμμα αγαπ κρέα γεγον φω παιδ αλ",
            "ο ου ων α ος ους τα των τος ώ ούσα ήσαμε ετε άκι ικός ότα ίζω ισμός ώθηκα",
        ],
        Language::Hungarian => [
            "ház számla asszonn könyv kulcc busz meggy alma kéz éss",
            "yal sal zal at ban ból nak ok ek ák ét ja unk val vá ástul ként",
        ],
        Language::Italian => [
            "fattur differ parl poss biolog sol cit",
            "a e i o enza enze ente mente are ando ibile ità azione uzione ico gli chi",
        ],
        Language::Norwegian => {
            ["regn hus bil lever kjær", "ing en et er ene ert erte s het lig dt"]
        }
        Language::Portuguese => [
            "fatur difer fal inform biolog sol brasile coraç",
            "a as o os ência ências ente mente ação ações ução ar ando ira idade ável ão ões",
        ],
        Language::Romanian => [
            "factur real lucr posib inform copi naţion",
            "a ă i ii ile ilor ul ului ism isme ist itate abilitate aţie aţiune ează ator iv ic ea ele",
        ],
        Language::Russian => [
            "договор стол нов работ письм счёт чита красн",
            "а ов ами ый ая ого ость ейш ать ет ют ся вши ь и нн ом",
        ],
        Language::Spanish => [
            "factur difer habl inform biolog sol lleg",
            "a as o os encia encias ente mente ación ución ar ando ía ió idad able se lo ue",
        ],
        Language::Swedish => {
            ["räkn hus bil full lös kvinn", "ing en et ar arna or s het lig t ande"]
        }
        Language::Tamil => ["புத்தக கடித மர நகர பாட", "ம் ங்கள் த்தில் த்தை த்தின் ங்களில் ங்களை த்துடன் மும் மா"],
        Language::Turkish => [
            "kitab kitap ağac kanad çocuğ ev fatura göz yurd reng",
            "ı i u lar ler da de dan ım ın ımız sı mış dir ki yla",
        ],
    }
}

fn words(language: Language) -> Vec<String> {
    let [roots, endings] = roots_and_endings(language);
    let endings: Vec<_> = endings.split_whitespace().chain([""]).collect();
    // A Tamil ending takes the place of another, and does not follow it.
    let further = if language == Language::Tamil { &[""][..] } else { &endings };
    let mut words = Vec::new();
    for root in roots.split_whitespace() {
        for first in &endings {
            words.extend(further.iter().map(|second| fold(&[root, first, second].concat())));
        }
    }
    words
}

#[test]
fn every_word_has_one_of_the_starts_of_its_stem() {
    let mut missed = Vec::new();
    for language in Language::all() {
        let stemmer = Stemmer::shared(language).unwrap();
        let mut first_by_stem = std::collections::HashMap::new();
        let mut inflected = 0;
        for word in words(language) {
            let Some(own) = Inflections::of(&word, language) else { continue };
            let first = first_by_stem.entry(stemmer.stem(&word).into_owned()).or_insert(own);
            inflected += usize::from(first.stem != word);
            if !first.contains(&word) {
                missed.push(format!("{language}: {word} is not under {:?}", first.starts()));
            }
        }
        assert!(inflected > 20, "{language} stemmed only {inflected} words");
    }
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn a_start_is_nearly_the_whole_stem() {
    for language in Language::all() {
        for word in words(language) {
            let Some(inflections) = Inflections::of(&word, language) else { continue };
            let stem = inflections.stem.chars().count();
            for start in inflections.starts().iter().filter(|it| !inflections.missed.contains(it)) {
                assert!(start.chars().count() >= stem.saturating_sub(2).max(1), "{word}: {start}");
            }
        }
    }
}
