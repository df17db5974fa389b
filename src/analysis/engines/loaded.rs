//! What `linked.rs` offers, by way of the browser's second module.
#![expect(unsafe_code, reason = "calls to JavaScript cannot be checked")]

use std::borrow::Cow;
use std::io;
use std::sync::atomic::{AtomicU32, Ordering};

use rust_stemmers::{Algorithm, Stemmer};

use super::requests::{
    BETWEEN, DROP, NEW_SNOWBALL, NEW_TOKEN_REGEX, NEW_WORD_REGEX, REPEATED_CLASS, RUN,
};
use crate::error::Error;

// SAFETY: `bindings/js/src/engine.ts` gives each function this signature, touches no memory but the `len`
// bytes at `at`, and does not call back. If one throws, this instance is never entered again.
#[link(wasm_import_module = "siltstone")]
unsafe extern "C" {
    safe fn extra_load() -> u32;
    fn extra_ask(request: u32, engine: u32, at: *const u8, len: usize) -> usize;
    fn extra_reply(at: *mut u8, len: usize);
}

pub(super) fn load() -> Result<(), Error> {
    if extra_load() == 0 {
        let cause = "it did not load, and regexes and languages other than English need it";
        return Err(Error::io("siltstone-extra.wasm", io::Error::other(cause)));
    }
    Ok(())
}

fn ask(request: u32, engine: u32, bytes: &[u8]) -> Vec<u8> {
    // SAFETY: the pointer and length are those of a slice.
    let mut reply = vec![0; unsafe { extra_ask(request, engine, bytes.as_ptr(), bytes.len()) }];
    if !reply.is_empty() {
        // SAFETY: the pointer and length are those of a live buffer that nothing else borrows.
        unsafe { extra_reply(reply.as_mut_ptr(), reply.len()) };
    }
    reply
}

fn pairs(reply: &[u8]) -> impl Iterator<Item = [u32; 2]> {
    reply.as_chunks::<4>().0.as_chunks::<2>().0.iter().map(|pair| pair.map(u32::from_le_bytes))
}

/// An engine that lives in the second module.
#[derive(Debug)]
pub struct Remote(u32);

impl Remote {
    fn new(request: u32, bytes: &[u8]) -> Result<(Self, Vec<String>), String> {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let engine = Self(NEXT.fetch_add(1, Ordering::Relaxed));
        let reply = ask(request, engine.0, bytes);
        let mut texts =
            reply.split(|&byte| byte == BETWEEN).map(|text| String::from_utf8_lossy(text).into());
        match texts.next().filter(|error: &String| !error.is_empty()) {
            Some(error) => Err(error),
            None => Ok((engine, texts.collect())),
        }
    }

    fn run(&self, text: &[u8]) -> Vec<u8> {
        ask(RUN, self.0, text)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        ask(DROP, self.0, &[]);
    }
}

pub fn repeated_class(pattern: &str) -> Vec<(char, char)> {
    pairs(&ask(REPEATED_CLASS, 0, pattern.as_bytes()))
        .filter_map(|[first, last]| char::from_u32(first).zip(char::from_u32(last)))
        .collect()
}

pub struct TokenRegex(Remote);

impl TokenRegex {
    pub fn new(pattern: &str) -> Result<Self, String> {
        Remote::new(NEW_TOKEN_REGEX, pattern.as_bytes()).map(|(engine, _)| Self(engine))
    }

    pub fn find_each(&self, text: &str, mut visit: impl FnMut(usize, usize)) {
        for [start, end] in pairs(&self.0.run(text.as_bytes())) {
            visit(start as usize, end as usize);
        }
    }
}

#[derive(Debug)]
pub struct WordRegex(Remote);

impl WordRegex {
    pub fn new(source: &str, any_case: bool, depth: u8) -> Result<(Self, Vec<String>), String> {
        let request = [&[u8::from(any_case), depth], source.as_bytes()].concat();
        Remote::new(NEW_WORD_REGEX, &request).map(|(engine, starts)| (Self(engine), starts))
    }

    pub fn is_match(&self, word: &[u8]) -> bool {
        !self.0.run(word).is_empty()
    }
}

pub enum Snowball {
    English,
    Other(Remote),
}

impl Snowball {
    pub fn new(language: &str) -> Result<Self, String> {
        if language == "english" {
            return Ok(Self::English);
        }
        Remote::new(NEW_SNOWBALL, language.as_bytes()).map(|(engine, _)| Self::Other(engine))
    }

    pub fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        match self {
            // Only with a constant here does the linker leave the other languages out.
            Self::English => Stemmer::create(Algorithm::English).stem(word),
            Self::Other(engine) => {
                String::from_utf8(engine.run(word.as_bytes())).unwrap_or_default().into()
            }
        }
    }
}
