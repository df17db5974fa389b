//! Words within two edits of a given one, a swap of neighbours counting as one.
//!
//! This simulates the Levenshtein automaton a machine word at a time, so there is no table to
//! build before the first step.

/// The most edits that a pattern may allow.
pub(super) const MOST_EDITS: u8 = 2;
/// The most characters in a word that may have typos: a state has a bit for each, and one more.
pub(super) const LONGEST_WORD: usize = 63;

/// The most places in the word that one state can expect a character from.
const BAND: usize = 2 * MOST_EDITS as usize + 2;

/// Bit `i` of `within[k]` is set if the input so far is within `k` edits of the word's first `i`
/// characters. In `swapping[k]`, it will be once the second half of a swap has been read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State {
    within: [u64; 3],
    swapping: [u64; 3],
}

/// How far past the first forced character [`Automaton::skip`] spells out the lowest match. A
/// dictionary seldom has even that much, so more would be wasted.
const LOOK_AHEAD: usize = 1;
/// A path grows by this many states more than it needs, so that it seldom has to grow.
const SPARE_STATES: usize = 16;

/// The start of a possible match.
#[derive(Default)]
pub(super) struct Path {
    text: String,
    /// By byte offset, the state after the character that ends there. The rest are stale.
    states: Vec<State>,
}

impl Path {
    pub fn as_bytes(&self) -> &[u8] {
        self.text.as_bytes()
    }

    #[inline]
    fn push(&mut self, c: char, state: State) {
        self.text.push(c);
        if self.states.len() <= self.text.len() {
            self.states.resize(self.text.len() + SPARE_STATES, State::default());
        }
        if let Some(slot) = self.states.get_mut(self.text.len()) {
            *slot = state;
        }
    }
}

#[derive(Debug)]
struct Letter {
    character: char,
    /// Bit `i` is set if the word has the character as its `i`th, counted from 1.
    places: u64,
}

#[derive(Debug)]
pub(super) struct Automaton {
    /// The word's distinct characters, ascending.
    letters: Vec<Letter>,
    /// The places of each letter, by ASCII code.
    ascii: Box<[u64; 128]>,
    /// The characters in order, from index 1, and padding for a look past the end.
    spelling: Vec<u32>,
    accept: u64,
    edits: usize,
}

#[expect(clippy::indexing_slicing, reason = "`edits` is at most 2, and an ASCII code below 128")]
impl Automaton {
    pub fn new(word: &str, edits: u8) -> Self {
        let mut letters: Vec<Letter> = Vec::with_capacity(word.len());
        let mut accept = 1;
        for c in word.chars().take(LONGEST_WORD) {
            accept <<= 1;
            match letters.binary_search_by_key(&c, |letter| letter.character) {
                Ok(index) => letters[index].places |= accept,
                Err(index) => letters.insert(index, Letter { character: c, places: accept }),
            }
        }
        let mut ascii = Box::new([0; 128]);
        for letter in letters.iter().filter(|letter| letter.character.is_ascii()) {
            ascii[letter.character as usize] = letter.places;
        }
        let inner = word.chars().take(LONGEST_WORD).map(u32::from);
        let spelling = [u32::MAX].into_iter().chain(inner).chain([u32::MAX; BAND]).collect();
        Self { letters, ascii, spelling, accept, edits: edits.min(MOST_EDITS).into() }
    }

    pub fn start(&self) -> State {
        State { within: [0b1, 0b11, 0b111].map(|bits| bits & self.mask()), swapping: [0; 3] }
    }

    fn mask(&self) -> u64 {
        self.accept | (self.accept - 1)
    }

    /// The state after `c`, unless no match can begin that way.
    #[inline]
    pub fn step(&self, state: &State, c: char) -> Option<State> {
        let other = || {
            let letter = self.letters.iter().find(|letter| letter.character == c);
            letter.map_or(0, |letter| letter.places)
        };
        let here = self.ascii.get(c as usize).copied().unwrap_or_else(other);
        let mut next = State { within: [state.within[0] << 1 & here, 0, 0], swapping: [0; 3] };
        for k in 1..3 {
            let cheaper = state.within[k - 1];
            let matched = state.within[k] << 1 & here;
            let swapped = state.swapping[k] & here << 1;
            // An insertion, a substitution and a deletion.
            let edited = cheaper | cheaper << 1 | next.within[k - 1] << 1;
            next.within[k] = (matched | swapped | edited) & self.mask();
            next.swapping[k] = cheaper << 2 & here;
        }
        (next.within[self.edits] != 0).then_some(next)
    }

    /// The distance of the input so far from the whole word, if it is close enough.
    pub fn distance(&self, state: &State) -> Option<u8> {
        (0..=self.edits).find(|&k| state.within[k] & self.accept != 0).map(|k| k as u8)
    }

    /// Whether an edit is left, so that any character may come next.
    fn is_free(&self, state: &State) -> bool {
        self.edits > 0 && state.within[self.edits - 1] != 0
    }

    /// The lowest character from `lowest` on that may come next.
    fn next_char(&self, state: &State, lowest: char) -> Option<char> {
        if self.is_free(state) {
            return Some(lowest);
        }
        let wanted = state.within[self.edits] << 1 | state.swapping[self.edits] >> 1;
        // A fixed number of rounds with no branch: which place wins cannot be predicted.
        let first = wanted.trailing_zeros() as usize % 64;
        let band = self.spelling.get(first..)?.first_chunk::<BAND>()?;
        let offer = |(at, &c): (usize, &u32)| {
            let fits = (wanted >> first >> at & 1 == 1) & (c >= lowest.into());
            c | u32::from(!fits).wrapping_neg()
        };
        char::from_u32(band.iter().enumerate().map(offer).fold(u32::MAX, u32::min))
    }

    #[inline]
    fn end_of(&self, path: &Path) -> State {
        match path.states.get(path.text.len()) {
            Some(&state) if !path.text.is_empty() => state,
            _ => self.start(),
        }
    }

    /// Moves `path` along a word, keeping the start that the two share. Gives the state at the
    /// word's end, or else the character with which no match goes on.
    #[inline]
    pub fn follow(&self, path: &mut Path, word: &[u8]) -> Result<State, char> {
        let mut shared = crate::codec::shared_prefix(path.as_bytes(), word);
        while !path.text.is_char_boundary(shared) {
            shared -= 1;
        }
        path.text.truncate(shared);
        let mut state = self.end_of(path);
        while let Some(rest @ [first, ..]) = word.get(path.text.len()..) {
            let decode = || rest.utf8_chunks().next()?.valid().chars().next();
            let c =
                if first.is_ascii() { char::from(*first) } else { decode().ok_or(char::MAX)? };
            state = self.step(&state, c).ok_or(c)?;
            path.push(c, state);
        }
        Ok(state)
    }

    /// Moves `path`, which no match continues with `dead_end`, up to a string such that nothing
    /// in between matches. `None` if nothing above matches at all.
    #[inline]
    pub fn skip(&self, path: &mut Path, mut dead_end: char) -> Option<()> {
        let (mut state, mut c) = loop {
            let state = self.end_of(path);
            let above = (dead_end..=char::MAX).nth(1);
            match above.and_then(|above| self.next_char(&state, above)) {
                Some(c) => break (state, c),
                None => dead_end = path.text.pop()?,
            }
        };
        // With no edit left, the rest of the lowest match is known too.
        for _ in 0..=LOOK_AHEAD {
            state = self.step(&state, c)?;
            path.push(c, state);
            if self.is_free(&state) || self.distance(&state).is_some() {
                break;
            }
            c = self.next_char(&state, '\0')?;
        }
        Some(())
    }
}
