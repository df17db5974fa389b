//! Joins messages into threads by the Message-IDs that they name.
//!
//! References alone would do if every program wrote them whole. Many write only In-Reply-To, so the
//! links of all the input are gathered first, as a union-find forest whose roots are the oldest ids.

use foldhash::HashMap;
use siltstone::{Attribute, Kind, Query, Search, Store};

use crate::failure::Result;

/// How many of a message's nearest ancestors are looked for among the mail of earlier runs.
const ANCESTORS_LOOKED_UP: usize = 32;

#[derive(Default)]
pub struct Threads {
    indexes: HashMap<String, usize>,
    nodes: Vec<Node>,
}

struct Node {
    /// A root's own index, or that of an older node.
    parent: usize,
    /// The Message-ID, or for a root that `is_settled` the name of its thread.
    name: String,
    is_settled: bool,
}

impl Threads {
    /// Puts a message in one thread with its ancestors, and gives that thread's root.
    /// `lineage` is their Message-IDs, oldest first.
    pub fn link(&mut self, lineage: &[String]) -> Option<usize> {
        let (oldest, others) = lineage.split_first()?;
        let mut root = self.root_of(oldest);
        for id in others {
            let other = self.root_of(id);
            // A thread that has messages in the store keeps its name.
            if self.nodes[other].is_settled && !self.nodes[root].is_settled {
                self.nodes[root].parent = other;
                root = other;
            } else {
                self.nodes[other].parent = root;
            }
        }
        Some(root)
    }

    /// The name of a message's thread: the one that its ancestors have in `earlier`, or else the
    /// oldest Message-ID that is known to belong to it.
    pub fn name(&mut self, lineage: &[String], earlier: Option<&Store>) -> Result<Option<&str>> {
        let Some(root) = self.link(lineage) else { return Ok(None) };
        let root = &mut self.nodes[root];
        if !root.is_settled
            && let Some(store) = earlier
        {
            let ids = lineage.iter().rev().take(ANCESTORS_LOOKED_UP).chain([&root.name]);
            if let Some(name) = stored_thread(store, ids)? {
                root.name = name;
            }
        }
        root.is_settled = true;
        Ok(Some(&root.name))
    }

    fn root_of(&mut self, id: &str) -> usize {
        let Some(&(mut index)) = self.indexes.get(id) else {
            let index = self.nodes.len();
            self.indexes.insert(id.to_owned(), index);
            self.nodes.push(Node { parent: index, name: id.to_owned(), is_settled: false });
            return index;
        };
        while self.nodes[index].parent != index {
            let grandparent = self.nodes[self.nodes[index].parent].parent;
            self.nodes[index].parent = grandparent;
            index = grandparent;
        }
        index
    }
}

/// The thread of a stored message that has one of these Message-IDs.
fn stored_thread<'a>(
    store: &Store,
    ids: impl Iterator<Item = &'a String>,
) -> Result<Option<String>> {
    let reader = store.reader()?;
    let kind = reader.schema().attribute("message_id").map(Attribute::kind);
    // With `--id message_id` there is no such attribute.
    let with_id = |id: &String| match kind {
        Some(Kind::Tag) => Query::equals("message_id", id.as_str()),
        _ => Query::id(id),
    };
    let query = Query::any_of(ids.map(with_id)).filter(Query::exists("thread"));
    let page = reader.search(&Search::query(query).limit(1))?;
    let thread = page.hits.first().and_then(|hit| hit.document.get("thread")?.as_str());
    Ok(thread.map(String::from))
}
