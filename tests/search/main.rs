//! Searching through the public API.

mod analysis;
mod any_text;
mod builder;
mod cases;
mod filters;
mod highlights;
mod long_lists;
mod repeats;
mod results;
mod strict;
mod support;
mod vectors;
mod words;
