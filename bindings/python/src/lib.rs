//! The extension module of Siltstone's Python package.
