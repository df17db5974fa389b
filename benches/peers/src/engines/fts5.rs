//! SQLite FTS5 inside SQLCipher, with a raw key, WAL and `synchronous=FULL`.

use std::path::Path;

use anyhow::Result;
use rusqlite::Connection;

use crate::corpus::Entry;

pub struct Fts5(Connection);

impl Fts5 {
    /// With `stored`, the table keeps the body. Without, it keeps only the id.
    pub fn create(folder: &Path, stored: bool) -> Result<Self> {
        Self::create_with(folder, stored, "ascii")
    }

    fn create_with(folder: &Path, stored: bool, tokenizer: &str) -> Result<Self> {
        std::fs::create_dir_all(folder)?;
        let connection = Connection::open(folder.join("index.db"))?;
        let content = if stored { "" } else { ", content=''" };
        connection.execute_batch(&format!(
            "PRAGMA key = \"x'{}'\";
             PRAGMA journal_mode = WAL;
             PRAGMA synchronous = FULL;
             PRAGMA cache_size = -65536;
             CREATE TABLE ids(id TEXT);
             CREATE VIRTUAL TABLE docs USING fts5(body, tokenize='{tokenizer}'{content});",
            "07".repeat(32)
        ))?;
        Ok(Self(connection))
    }

    pub fn build(folder: &Path, stored: bool, entries: &[Entry]) -> Result<Self> {
        Self::create(folder, stored)?.filled(entries)
    }

    /// An index with FTS5's own English analysis, which keeps only the ids.
    pub fn build_stemmed(folder: &Path, entries: &[Entry]) -> Result<Self> {
        Self::create_with(folder, false, "porter unicode61")?.filled(entries)
    }

    fn filled(self, entries: &[Entry]) -> Result<Self> {
        self.commit(entries)?;
        self.0.execute_batch(
            "INSERT INTO docs(docs) VALUES ('optimize'); VACUUM; PRAGMA wal_checkpoint(TRUNCATE);",
        )?;
        Ok(self)
    }

    /// Adds the entries in one durable transaction.
    pub fn commit(&self, entries: &[Entry]) -> Result<()> {
        let transaction = self.0.unchecked_transaction()?;
        for entry in entries {
            let row = self.0.prepare_cached("INSERT INTO ids VALUES (?)")?.insert([&entry.id])?;
            self.0
                .prepare_cached("INSERT INTO docs(rowid, body) VALUES (?, ?)")?
                .execute((row, &entry.body))?;
        }
        Ok(transaction.commit()?)
    }

    fn column<T: rusqlite::types::FromSql>(&self, sql: &str, query: &str) -> Result<Vec<T>> {
        let mut statement = self.0.prepare_cached(sql)?;
        let rows = statement.query_map([query], |row| row.get(0))?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    pub fn top(&self, query: &str) -> Result<Vec<i64>> {
        self.column("SELECT rowid FROM docs WHERE docs MATCH ? ORDER BY rank LIMIT 10", query)
    }

    pub fn top_ids(&self, query: &str) -> Result<Vec<String>> {
        let mut statement = self.0.prepare_cached("SELECT id FROM ids WHERE rowid = ?")?;
        let id = |row| Ok(statement.query_row([row], |found| found.get(0))?);
        self.top(query)?.into_iter().map(id).collect()
    }

    pub fn top_snippets(&self, query: &str) -> Result<Vec<String>> {
        let sql = "SELECT snippet(docs, 0, '<mark>', '</mark>', '…', 24) FROM docs WHERE docs MATCH ? ORDER BY rank LIMIT 10";
        self.column(sql, query)
    }

    pub fn count(&self, query: &str) -> Result<u64> {
        Ok(self
            .column::<u64>("SELECT count(*) FROM docs WHERE docs MATCH ?", query)?
            .into_iter()
            .sum())
    }
}

/// A union, intersection or phrase of plain words in FTS5's syntax. It has no match for the rest.
pub fn translate(query: &str) -> Option<String> {
    let plain = |word: &str| {
        word.bytes().all(|byte| byte.is_ascii_alphanumeric()).then(|| format!("\"{word}\""))
    };
    let words = || query.split_whitespace();
    if let Some(inner) = query.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        return (!inner.contains('"')).then(|| query.to_owned());
    }
    let required = words().map(|word| plain(word.strip_prefix('+')?)).collect::<Option<Vec<_>>>();
    let any = || words().map(plain).collect::<Option<Vec<_>>>();
    required.map(|words| words.join(" AND ")).or_else(|| Some(any()?.join(" OR ")))
}
