//! Stores as an app uses them: commits, readers, maintenance, history and failing disks.

mod commits;
mod deletion;
mod disk;
mod embedding;
mod erasing;
mod exact_deletes;
mod failures;
mod history;
mod listing;
mod merging;
mod meta;
mod model;
mod pending;
mod processes;
mod readers;
mod replaced;
mod retention;
mod schema;
mod search_box;
mod selecting;
mod shards;
mod support;
mod threads;
mod updates;
mod upgrading;
