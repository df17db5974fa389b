//! Searching through the public API.

mod aliases;
mod analysis;
mod any_text;
mod as_typed;
mod builder;
mod cases;
mod completion;
mod dates;
mod facets;
mod filters;
mod highlights;
mod id_filters;
mod like_text;
mod listing;
mod long_lists;
mod natural_tags;
mod repeats;
mod results;
mod spellings;
mod strict;
mod support;
mod typing;
mod typos;
mod vectors;
mod words;
