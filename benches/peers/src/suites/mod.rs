//! One module for each subcommand.

mod ageing;
pub mod commit;
mod contest;
pub mod flags;
pub mod lived_in;
pub mod relevance;
pub mod text;
pub mod typing;
pub mod words;
