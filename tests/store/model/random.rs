//! Random mails and questions, over few enough words and ids that they collide.

use fastrand::Rng;

use super::oracle::{Ask, Edit, Mail, State, Verb};

pub const IDS: u32 = 700;
pub const TIMES: u64 = 400;
const SIZES: u64 = 8;

pub fn id(rng: &mut Rng) -> String {
    format!("m{}", rng.u32(..IDS))
}

/// One of 200 words, of which a few are far commoner than the rest. Some are plural.
fn word(rng: &mut Rng) -> String {
    let n = (rng.f64().powi(4) * 200.0) as usize;
    let letters = [b"bdfgklmnpt"[n % 10], b"aeiou"[n / 10 % 5], b"bdgp"[n / 50], b's'];
    String::from_utf8(letters[..if rng.u8(..4) == 0 { 4 } else { 3 }].to_vec()).unwrap()
}

fn folder(rng: &mut Rng) -> String {
    format!("Folder {}", rng.u8(..6))
}

pub fn vector(rng: &mut Rng) -> [f32; 3] {
    [(); 3].map(|()| rng.i8(-20..20).into())
}

pub fn mail(rng: &mut Rng, state: &State) -> Mail {
    let longest = if rng.u8(..10) == 0 { 150 } else { 12 };
    Mail {
        id: id(rng),
        at: rng.u64(..TIMES),
        folders: (0..rng.u8(..3)).map(|_| folder(rng)).collect(),
        body: (0..rng.u8(..longest)).map(|_| word(rng)).collect(),
        title: (0..rng.u8(..4) * u8::from(state.has_title)).map(|_| word(rng)).collect(),
        hidden: (0..rng.u8(..4) * u8::from(state.has_index_only)).map(|_| word(rng)).collect(),
        labels: (0..rng.u8(..2) * u8::from(state.has_index_only)).map(|_| folder(rng)).collect(),
        sizes: (0..rng.u8(..3)).map(|_| rng.u64(..SIZES)).collect(),
        // Enough that a large segment has partitions.
        vectors: (0..rng.choice([0, 1, 1, 2, 12]).unwrap()).map(|_| vector(rng)).collect(),
    }
}

/// Edits that need no mail indexed again.
pub fn edits(rng: &mut Rng, state: &State) -> Vec<Edit> {
    use Verb::{Add, Clear, Remove, Set};
    let count = rng.u8(1..4);
    let edit = |_| {
        let verb = rng.choice([Set, Add, Add, Add, Remove, Remove, Clear]).unwrap();
        match rng.u8(..4) {
            0 => Edit::Size(verb, rng.u64(..SIZES)),
            1 if state.has_index_only => Edit::Label(verb, folder(rng)),
            _ => Edit::Folder(verb, folder(rng)),
        }
    };
    (0..count).map(edit).collect()
}

pub fn new_title(rng: &mut Rng) -> Edit {
    Edit::Title(word(rng))
}

pub fn ask(rng: &mut Rng, state: &State, depth: u8) -> Ask {
    let inner = |rng: &mut Rng| Box::new(ask(rng, state, depth - 1));
    match rng.u8(..if depth == 0 { 5 } else { 13 }) {
        0..3 => Ask::Word(word(rng)),
        3 => Ask::Phrase(word(rng), word(rng)),
        4 if state.has_index_only && rng.u8(..3) == 0 => Ask::Label(folder(rng)),
        4 if rng.bool() => Ask::Folder(folder(rng)),
        4 if rng.bool() => Ask::Small(rng.u64(..SIZES)),
        4 => {
            let low = rng.u64(..TIMES);
            Ask::Between(low, rng.u64(low..=TIMES))
        }
        5..8 => Ask::Either(inner(rng), inner(rng)),
        8 => Ask::Both(inner(rng), inner(rng)),
        9 => Ask::Without(inner(rng), inner(rng)),
        10 => Ask::Prefer(inner(rng), inner(rng)),
        11 => Ask::Filter(inner(rng), inner(rng)),
        _ => {
            let mut prefix = word(rng);
            prefix.truncate(rng.usize(2..=4));
            Ask::Filter(inner(rng), Box::new(Ask::Prefix(prefix)))
        }
    }
}
