//! The Node-API addon of Siltstone's npm package.
