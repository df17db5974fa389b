//! The regex engine and the Snowball stemmers.
//!
//! They would be a fifth of the browser's download, and most stores need only the English stemmer.
//! So there the rest are in a second module, `bindings/js/extra`, which is loaded when first asked for.

#[cfg(not(all(feature = "wasm", target_family = "wasm")))]
mod linked;
#[cfg(all(feature = "wasm", target_family = "wasm"))]
mod loaded;
#[cfg(all(feature = "wasm", target_family = "wasm"))]
mod requests;

#[cfg(not(all(feature = "wasm", target_family = "wasm")))]
pub(crate) use linked::{Snowball, TokenRegex, WordRegex, repeated_class};
#[cfg(all(feature = "wasm", target_family = "wasm"))]
pub(crate) use loaded::{Snowball, TokenRegex, WordRegex, repeated_class};

/// Must succeed before any engine but the English stemmer is asked for.
pub(crate) fn load() -> crate::error::Result<()> {
    #[cfg(all(feature = "wasm", target_family = "wasm"))]
    loaded::load()?;
    Ok(())
}
