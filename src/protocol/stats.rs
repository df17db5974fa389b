//! A store's counts and sizes, and the lists of its commits and snapshots.

use std::time::SystemTime;

use super::convert::{Entries, IntoData, Nullable, Type};
use super::data::Data;
use super::dialect::Dialect;
use super::shape::Shape;
use crate::error::Result;
use crate::schema::Value;
use crate::store::{Commit, Reader, ShardStats, Snapshot};
use crate::writer::Pending;

pub(super) const SHAPES: &[Shape] = &[
    StatsReply::SHAPE,
    ShardReply::SHAPE,
    CacheReply::SHAPE,
    PendingReply::SHAPE,
    CommitReply::SHAPE,
    SnapshotReply::SHAPE,
];

reply! {
    struct StatsReply {
        documents: u64,
        shards: usize,
        segments: usize,
        bytes: u64,
        generation: u64,
        deleted: u64,
        deleted_share: f64,
        log_bytes: u64,
        retained_bytes: u64,
        shard_by: Nullable<String>,
        shard_limit: u64,
        shard_list: Vec<ShardReply>,
        sections: Entries<u64>,
        /// By the name of each text attribute.
        analyzer_versions: Entries<u64>,
        pending: Nullable<PendingReply>,
        cache: CacheReply,
        encrypted: bool,
        /// The npm package was released with this copy of the cache's count.
        bytes_decrypted: u64 where JavaScript,
    }
}

reply! {
    struct ShardReply {
        from: Nullable<Value>,
        until: Nullable<Value>,
        documents: u64,
        deleted: u64,
        segments: usize,
        bytes: u64,
    }
}

reply! {
    struct CacheReply {
        capacity: u64,
        bytes: u64,
        hits: u64,
        misses: u64,
        bytes_decrypted: u64,
    }
}

reply! {
    struct PendingReply {
        time: SystemTime,
        note: String,
    }
}

reply! {
    struct CommitReply {
        generation: u64,
        time: SystemTime,
    }
}

reply! {
    struct SnapshotReply {
        name: String,
        generation: u64,
        time: SystemTime,
    }
}

impl StatsReply {
    pub fn of(reader: &Reader) -> Result<Self> {
        let stats = reader.stats()?;
        let versions = reader.schema().attributes().filter_map(|(name, attribute)| {
            Some((name.to_owned(), u64::from(attribute.analyzer_version()?)))
        });
        Ok(Self {
            documents: stats.documents,
            shards: stats.shards.len(),
            segments: stats.segments,
            bytes: stats.bytes,
            generation: stats.generation,
            deleted: stats.deleted,
            deleted_share: stats.deleted as f64 / (stats.documents + stats.deleted).max(1) as f64,
            log_bytes: stats.log_bytes,
            retained_bytes: stats.retained_bytes,
            shard_by: Nullable(reader.schema().shard_attribute().map(str::to_owned)),
            shard_limit: stats.shard_limit,
            shard_list: stats.shards.into_iter().map(write_shard).collect(),
            sections: Entries(stats.sections),
            analyzer_versions: Entries(versions.collect()),
            pending: Nullable(stats.pending.as_ref().map(PendingReply::of)),
            cache: CacheReply {
                capacity: stats.cache.capacity,
                bytes: stats.cache.bytes,
                hits: stats.cache.hits,
                misses: stats.cache.misses,
                bytes_decrypted: stats.cache.bytes_decrypted,
            },
            encrypted: reader.is_encrypted(),
            bytes_decrypted: stats.cache.bytes_decrypted,
        })
    }
}

fn write_shard(shard: ShardStats) -> ShardReply {
    ShardReply {
        from: Nullable(shard.from),
        until: Nullable(shard.until),
        documents: shard.documents,
        deleted: shard.deleted,
        segments: shard.segments,
        bytes: shard.bytes,
    }
}

impl PendingReply {
    pub fn of(pending: &Pending) -> Self {
        Self { time: pending.time, note: String::from_utf8_lossy(&pending.note).into_owned() }
    }
}

impl IntoData for Commit {
    const TYPE: Type = Type::Object;

    fn into_data(self, dialect: Dialect) -> Data {
        CommitReply { generation: self.generation, time: self.time }.into_data(dialect)
    }
}

impl IntoData for Snapshot {
    const TYPE: Type = Type::Object;

    fn into_data(self, dialect: Dialect) -> Data {
        let Self { name, generation, time } = self;
        SnapshotReply { name, generation, time }.into_data(dialect)
    }
}
