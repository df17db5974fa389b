//! Reading one group's index.

use zerocopy::FromBytes;

use super::MAX_ENTRIES;
use super::layout::{Group, Head};
use super::space::{Space, floats, width};
use crate::codec::vectors::{BLOCK, block_bytes};
use crate::error::{Error, Result};
use crate::file::Cursor;
use crate::schema::Shape;

pub(crate) struct Partitions<'a> {
    pub group: &'a Group,
    shape: Shape,
    width: usize,
    blocks: Cursor<'a>,
    heads: Cursor<'a>,
    joined: Vec<u8>,
}

impl<'a> Partitions<'a> {
    pub(super) fn new(cursor: Cursor<'a>, shape: Shape, group: &'a Group) -> Self {
        Self {
            group,
            shape,
            width: width(shape),
            blocks: cursor.clone(),
            heads: cursor,
            joined: Vec::new(),
        }
    }

    #[cold]
    pub(super) fn damaged(&self, block: u32, reason: &str) -> Error {
        self.blocks.damaged(self.group.block_at(self.width, block), reason)
    }

    pub(super) fn space(&mut self) -> Result<Space> {
        let origin = floats(self.blocks.exact(self.group.start, 4 * self.width)?).collect();
        Ok(Space { shape: self.shape, radius: f32::from_bits(self.group.radius), origin })
    }

    #[inline]
    pub(super) fn block(&mut self, block: u32) -> Result<&[u8]> {
        let at = self.group.block_at(self.width, block);
        let len = block_bytes(self.width);
        self.blocks.joined(at, len, &mut self.joined)
    }

    #[inline]
    pub(super) fn prefetch_block(&self, block: u32) {
        self.blocks.prefetch(self.group.block_at(self.width, block), block_bytes(self.width));
    }

    #[inline]
    pub(super) fn prefetch_block_slot(&self, block: u32) {
        self.blocks.prefetch_slot(self.group.block_at(self.width, block));
    }

    /// Reads a partition's head and its centroid, which has a signed byte for each dimension. The head's
    /// blocks are checked to lie within the group.
    #[inline]
    pub fn centroid(&mut self, partition: u32) -> Result<(Head, &[u8])> {
        let at = self.group.head_at(self.width, partition);
        let len = size_of::<Head>() + self.width;
        let fits = |head: &Head| {
            let end = head.first_block.get().checked_add(head.entries.get().div_ceil(BLOCK as u32));
            head.entries.get() as usize <= MAX_ENTRIES
                && end.is_some_and(|end| end <= self.group.blocks)
        };
        match Head::read_from_prefix(self.heads.joined(at, len, &mut self.joined)?) {
            Ok((head, centroid)) if fits(&head) => Ok((head, centroid)),
            _ => Err(self.blocks.damaged(at, "a partition is malformed")),
        }
    }

    #[inline]
    pub(super) fn prefetch_centroid(&self, partition: u32) {
        let at = self.group.head_at(self.width, partition);
        self.heads.prefetch(at, size_of::<Head>() + self.width);
    }
}

impl Head {
    /// Each of the partition's blocks, and how many entries it has.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (u32, usize)> + use<> {
        let first = self.first_block.get();
        let entries = self.entries.get() as usize;
        let block = move |at: usize| (first + (at / BLOCK) as u32, (entries - at).min(BLOCK));
        (0..entries).step_by(BLOCK).map(block)
    }

    /// The squared distance from a point to where the entries are coded from, given that to the
    /// centroid and the point's own squared length.
    #[inline]
    pub(super) fn base(&self, distance: f32, square: f32) -> f32 {
        let shrink = self.shrink.get();
        (shrink * distance + (1.0 - shrink) * (square - shrink * self.square.get())).max(0.0)
    }
}
