//! The calls that need the writer and no transaction.

use super::convert::IntoData;
use super::data::Data;
use super::dialect::Dialect;
use super::fields::Fields;
use super::opening::read_key;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::file::Key;
use crate::writer::{Purged, Upgraded, Writer};

pub(super) const SHAPES: &[Shape] = &[PurgeReply::SHAPE, UpgradeReply::SHAPE];

reply! {
    struct PurgeReply {
        snapshots: Vec<String>,
        pending: bool,
        /// Files that a repair set aside. Absent if there is none.
        set_aside: Option<Vec<String>>,
    }
}

reply! {
    struct UpgradeReply {
        upgraded: Vec<String>,
        index_only: Vec<String>,
    }
}

impl UpgradeReply {
    pub fn run(writer: &mut Writer) -> Result<Self> {
        let Upgraded { upgraded, index_only } = writer.upgrade()?;
        Ok(Self { upgraded, index_only })
    }
}

/// One such call with its arguments. Each is the [`Writer`]'s method of the same name.
pub enum Administration {
    DiscardPending,
    DropAttribute(String),
    CreateSnapshot(String),
    DeleteSnapshot(String),
    RestoreSnapshot(String),
    RestoreGeneration(u64),
    Flush,
    Settle,
    Compact,
    Upgrade,
    Purge,
    Rekey(Key),
    /// The browser does not offer this, and is spared its code.
    #[cfg(not(target_family = "wasm"))]
    RotateKey(Option<Key>),
}

impl Administration {
    /// Takes a call's own arguments out of `arguments`. It gives `None` for any other kind of call.
    pub fn read(call: &str, arguments: &mut Fields) -> Result<Option<Self>> {
        Ok(Some(match &*arguments.dialect.identifier(call) {
            "discard_pending" => Self::DiscardPending,
            "drop_attribute" => Self::DropAttribute(arguments.take("name")?),
            "create_snapshot" => Self::CreateSnapshot(arguments.take("name")?),
            "delete_snapshot" => Self::DeleteSnapshot(arguments.take("name")?),
            "restore_snapshot" => Self::RestoreSnapshot(arguments.take("name")?),
            "restore_generation" => Self::RestoreGeneration(arguments.take("generation")?),
            "flush" => Self::Flush,
            "settle" => Self::Settle,
            "compact" => Self::Compact,
            "upgrade" => Self::Upgrade,
            "purge" => Self::Purge,
            "rekey" => {
                let missing = || Error::argument("give a passphrase or a key");
                Self::Rekey(read_key(arguments)?.ok_or_else(missing)?)
            }
            #[cfg(not(target_family = "wasm"))]
            "rotate_key" => Self::RotateKey(read_key(arguments)?),
            _ => return Ok(None),
        }))
    }

    pub fn run(&self, writer: &mut Writer, dialect: Dialect) -> Result<Data> {
        Ok(match self {
            Self::DiscardPending => writer.discard_pending()?.into_data(dialect),
            Self::DropAttribute(name) => writer.drop_attribute(name)?.into_data(dialect),
            Self::CreateSnapshot(name) => writer.create_snapshot(name)?.into_data(dialect),
            Self::DeleteSnapshot(name) => writer.delete_snapshot(name)?.into_data(dialect),
            Self::RestoreSnapshot(name) => writer.restore_snapshot(name)?.into_data(dialect),
            Self::RestoreGeneration(generation) => {
                writer.restore_generation(*generation)?.into_data(dialect)
            }
            Self::Flush => writer.flush()?.into_data(dialect),
            Self::Settle => {
                writer.flush()?;
                writer.settle()?.into_data(dialect)
            }
            Self::Compact => writer.compact()?.into_data(dialect),
            Self::Upgrade => UpgradeReply::run(writer)?.into_data(dialect),
            Self::Purge => {
                let Purged { snapshots, pending, set_aside } = writer.purge()?;
                let set_aside = (!set_aside.is_empty()).then_some(set_aside);
                PurgeReply { snapshots, pending, set_aside }.into_data(dialect)
            }
            Self::Rekey(key) => writer.rekey(key)?.into_data(dialect),
            #[cfg(not(target_family = "wasm"))]
            Self::RotateKey(key) => writer.rotate_key(key.as_ref())?.into_data(dialect),
        })
    }
}
