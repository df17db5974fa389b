//! Searches keep to their memory budgets and deadlines, by the real heap and processor time.
//!
//! These tests are a program of their own because they replace the allocator. `SILTSTONE_SEEDS`
//! multiplies the number of random queries, and `SILTSTONE_SEED` moves them to other seeds.

mod corpus;
mod measure;
mod random;
mod stages;
mod upgrade;
