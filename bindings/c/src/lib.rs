//! Siltstone's C interface.
