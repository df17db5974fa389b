//! Both query syntaxes, through to results and highlights.
#![no_main]

use std::sync::LazyLock;

use siltstone::{Error, Reader, Search};
use siltstone_fuzz::fixture::{Fixture, Shape};

static READER: LazyLock<Reader> =
    LazyLock::new(|| Fixture::copy(Shape::Small, false).open().unwrap().reader().unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&options, text)) = input.split_first() else { return };
    let text = String::from_utf8_lossy(text);
    let [strict, any, typing, exact, narrow, prefixes, zoned, plain] =
        [1, 2, 4, 8, 16, 32, 64, 128].map(|bit| options & bit != 0);
    let mut search = Search::text(&*text).typos(!exact).limit(100).total().highlights();
    search = if strict { search.strict() } else { search };
    search = if any { search.any() } else { search };
    search = if typing { search.as_you_type() } else { search };
    search = if prefixes { search.prefix_all() } else { search };
    search = if plain { search.plain() } else { search };
    search = if zoned { search.time_zone("America/Havana".parse().unwrap()) } else { search };
    search = search.now("2024-03-10T05:00:00Z".parse().unwrap());
    search = if narrow { search.within(["title", "tag"]) } else { search };

    match READER.search(&search) {
        Ok(page) => {
            assert_eq!(page.total, Some(page.hits.len() as u64), "counting and ranking disagree");
            if let Some(hit) = page.hits.last() {
                assert!(READER.explain(&search, &hit.id).unwrap().is_some());
            }
            let best = READER.search(&search.clone().limit(2)).unwrap().hits;
            assert!(best.iter().eq(page.hits.iter().take(2)), "pruning changes the ranking");
            READER.highlighter(&search).unwrap().snippet("body", &text, 20).to_html();
        }
        Err(Error::InvalidQuery { position, reason, .. }) => {
            assert!(strict || reason.contains("limit"), "the search box refused: {reason}");
            assert!(position.is_none_or(|at| text.is_char_boundary(at)));
        }
        Err(error) => panic!("{error}"),
    }
    READER.complete(&text, 3).unwrap();
});
