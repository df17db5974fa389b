//! Named files over the blocks, and making them durable.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};

use super::space::{Space, runs};
use super::table::{Entry, Tables};
use super::{AccessHandle, BLOCK};
use crate::error::{Error, Result};

/// The most blocks that one step of tidying moves.
const STEP_BLOCKS: usize = 256;
/// Free blocks are left where they are while they are no more than this plus a quarter of all.
const TOLERATED_BLOCKS: u64 = 64;

pub(super) type NodeId = u64;

#[derive(Default)]
struct Node {
    len: u64,
    blocks: Vec<u32>,
    /// Its name, if it has one, and its open handles.
    references: usize,
    /// Whether any table has named it.
    listed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    /// Nothing was written yet, and the tables that were read may not be on the disk.
    Inherited,
    Writing,
    /// A flush has failed, and another could succeed without the data.
    Stopped,
}

pub(super) struct Volume {
    space: Space,
    tables: Tables,
    names: BTreeMap<String, NodeId>,
    nodes: BTreeMap<NodeId, Node>,
    next_node: NodeId,
    health: Health,
    /// Whether anything differs from the table in force.
    changed: bool,
    compacting: bool,
}

impl Volume {
    pub fn open(
        location: &str,
        data: Box<dyn AccessHandle>,
        copies: [Box<dyn AccessHandle>; 2],
    ) -> Result<Self> {
        let data_path = format!("{location}/data");
        let table_path = format!("{location}/table");
        let size = data.size().map_err(|error| Error::io(&data_path, error))?;
        let end = u32::try_from(size / BLOCK).unwrap_or(u32::MAX);
        let (tables, entries) = Tables::read(&table_path, copies)?;
        if entries.is_none() && size > 0 {
            return Err(Error::damaged(table_path, 0, "neither copy of the table is whole"));
        }
        let mut names = BTreeMap::new();
        let mut nodes = BTreeMap::new();
        let mut listed = vec![false; end as usize];
        for (id, Entry { name, len, runs }) in (0..).zip(entries.unwrap_or_default()) {
            let mut blocks = Vec::new();
            for run in runs {
                let Some(marks) = listed.get_mut(run.start as usize..run.end as usize) else {
                    return Err(Error::damaged(data_path, size, format!("it ends inside {name}")));
                };
                if marks.contains(&true) {
                    return Err(Error::damaged(table_path, 0, "a block belongs to two files"));
                }
                marks.fill(true);
                blocks.extend(run);
            }
            if len.div_ceil(BLOCK) != blocks.len() as u64 || names.insert(name, id).is_some() {
                return Err(Error::damaged(table_path, 0, "a file's name or length is wrong"));
            }
            nodes.insert(id, Node { len, blocks, references: 1, listed: true });
        }
        Ok(Self {
            space: Space::new(data, end, listed),
            tables,
            next_node: nodes.len() as NodeId,
            names,
            nodes,
            health: Health::Inherited,
            changed: false,
            compacting: false,
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.names.keys().cloned().collect()
    }

    /// Keeps a file's blocks until [`release`](Self::release), whatever becomes of its name.
    pub fn hold(&mut self, name: &str) -> io::Result<NodeId> {
        let id = *self.names.get(name).ok_or(ErrorKind::NotFound)?;
        self.nodes.get_mut(&id).ok_or(ErrorKind::NotFound)?.references += 1;
        Ok(id)
    }

    pub fn release(&mut self, id: NodeId) {
        debug_assert!(self.nodes.contains_key(&id), "a file was released twice");
        let Some(node) = self.nodes.get_mut(&id) else { return };
        node.references -= 1;
        if node.references == 0 {
            self.space.release(&node.blocks);
            self.nodes.remove(&id);
        }
    }

    /// Creates a file and holds it.
    pub fn create(&mut self, name: &str) -> io::Result<NodeId> {
        self.start_writing()?;
        if self.names.contains_key(name) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.nodes.insert(self.next_node, Node { references: 1, ..Node::default() });
        self.names.insert(name.to_owned(), self.next_node);
        self.next_node += 1;
        self.changed = true;
        self.hold(name)
    }

    pub fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.start_writing()?;
        let id = self.names.remove(from).ok_or(ErrorKind::NotFound)?;
        if let Some(replaced) = self.names.insert(to.to_owned(), id) {
            self.release(replaced);
        }
        self.changed = true;
        Ok(())
    }

    pub fn remove(&mut self, name: &str) -> io::Result<()> {
        self.start_writing()?;
        let id = self.names.remove(name).ok_or(ErrorKind::NotFound)?;
        self.release(id);
        self.changed = true;
        Ok(())
    }

    fn node(&self, id: NodeId) -> io::Result<&Node> {
        Ok(self.nodes.get(&id).ok_or(ErrorKind::NotFound)?)
    }

    pub fn len(&self, id: NodeId) -> io::Result<u64> {
        Ok(self.node(id)?.len)
    }

    pub fn read(&self, id: NodeId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let node = self.node(id)?;
        if offset.saturating_add(buffer.len() as u64) > node.len {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        self.space.read(&node.blocks, offset, buffer)
    }

    /// Adds all of `bytes` or none.
    pub fn append(&mut self, id: NodeId, bytes: &[u8]) -> io::Result<()> {
        self.start_writing()?;
        let start = self.len(id)?;
        let end = start + bytes.len() as u64;
        let needed = end.div_ceil(BLOCK) - start.div_ceil(BLOCK);
        if needed > self.space.free_blocks() && self.space.has_retired() {
            self.commit()?;
        }
        let node = self.nodes.get_mut(&id).ok_or(ErrorKind::NotFound)?;
        let had = node.blocks.len();
        node.blocks.extend(self.space.allocate(needed)?);
        let written = self.space.write(&node.blocks, start, bytes);
        match written {
            Ok(()) => {
                node.len = end;
                self.changed = true;
            }
            Err(_) => self.space.release(&node.blocks.split_off(had)),
        }
        written
    }

    /// A file that no table names cannot be found after a crash, and the commit that first names
    /// it flushes it.
    pub fn sync(&mut self, id: NodeId) -> io::Result<()> {
        if self.node(id)?.listed { self.commit() } else { self.start_writing() }
    }

    /// Makes every name and byte durable, all at once.
    pub fn commit(&mut self) -> io::Result<()> {
        self.start_writing()?;
        if self.changed { self.write_table() } else { Ok(()) }
    }

    fn write_table(&mut self) -> io::Result<()> {
        let mut entries = Vec::new();
        for (name, id) in &self.names {
            let node =
                self.nodes.get_mut(id).ok_or_else(|| io::Error::other("a name has no file"))?;
            node.listed = true;
            let runs = runs(&node.blocks).collect();
            entries.push(Entry { name: name.clone(), len: node.len, runs });
        }
        let table = self.tables.prepare(&entries)?;
        let written = self.space.data.flush().and_then(|()| self.tables.write(&table));
        written.inspect_err(|_| self.health = Health::Stopped)?;
        self.space.relist(&entries);
        self.changed = false;
        Ok(())
    }

    fn start_writing(&mut self) -> io::Result<()> {
        match self.health {
            Health::Writing => return Ok(()),
            Health::Stopped => {
                return Err(io::Error::other("a flush has failed: close the store and reopen it"));
            }
            // Blocks that are free by the table we read may be in use by the one on the disk.
            Health::Inherited if self.tables.exist() => {
                self.tables.flush().inspect_err(|_| self.health = Health::Stopped)?;
            }
            // A table comes before any data, so that data without one can only be damage.
            Health::Inherited => self.write_table()?,
        }
        self.health = Health::Writing;
        Ok(())
    }

    pub fn tidy(&mut self) -> io::Result<bool> {
        self.commit()?;
        self.space.trim()?;
        let tolerated = TOLERATED_BLOCKS + u64::from(self.space.end) / 4;
        self.compacting =
            (self.compacting || self.space.free_blocks() > tolerated) && self.fill_holes()?;
        Ok(self.compacting)
    }

    /// Copies the last blocks of the data file into its first holes, and says if there were any.
    fn fill_holes(&mut self) -> io::Result<bool> {
        let holes =
            self.space.free.iter().copied().zip((0..self.space.end).rev()).take(STEP_BLOCKS);
        let lowest = holes.take_while(|(hole, high)| hole < high).last().map(|(_, high)| high);
        let Some(lowest) = lowest else { return Ok(false) };
        let mut contents = vec![0; BLOCK as usize];
        let blocks = self.nodes.values_mut().flat_map(|node| &mut node.blocks);
        for block in blocks.filter(|block| **block >= lowest) {
            self.space.read(&[*block], 0, &mut contents)?;
            let hole = self.space.allocate(1)?;
            self.space.write(&hole, 0, &contents).inspect_err(|_| self.space.release(&hole))?;
            self.space.release(&[*block]);
            *block = hole.first().copied().unwrap_or(*block);
            self.changed = true;
        }
        Ok(true)
    }

    pub fn wipe(&mut self) -> io::Result<()> {
        self.commit()?;
        self.space.trim()?;
        let zeros = vec![0; STEP_BLOCKS * BLOCK as usize];
        let zeros = |len: u64| zeros.get(..len as usize).unwrap_or_default();
        for blocks in self.space.free.iter().copied().collect::<Vec<_>>().chunks(STEP_BLOCKS) {
            self.space.write(blocks, 0, zeros(blocks.len() as u64 * BLOCK))?;
        }
        for Node { len, blocks, .. } in self.nodes.values() {
            self.space.write(blocks, *len, zeros(len.next_multiple_of(BLOCK) - len))?;
        }
        self.space.data.flush().inspect_err(|_| self.health = Health::Stopped)
    }
}
