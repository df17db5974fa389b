//! Writing nested fields and lists as they are read, as JSON or as indented text.

use std::io::Write;

use serde_json::Value;

use super::terminal;
use crate::error::{Error, Result};
use crate::store::Damage;

const BAR_WIDTH: u128 = 32;

pub(super) struct Report<'a> {
    out: &'a mut dyn Write,
    json: bool,
    /// The open objects and lists, not counting the report itself.
    levels: Vec<Level>,
    /// Whether the innermost of them, or the report, has nothing in it yet.
    empty: bool,
    damage: Vec<Damage>,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Object,
    List,
}

impl<'a> Report<'a> {
    pub fn new(out: &'a mut dyn Write, json: bool) -> Self {
        Self { out, json, levels: Vec::new(), empty: true, damage: Vec::new() }
    }

    /// Records damage and carries on; any other error is passed up.
    pub fn note<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        Damage::collect(result, &mut self.damage)
    }

    pub fn damage_count(&self) -> usize {
        self.damage.len()
    }

    pub fn take_damage(&mut self) -> Vec<Damage> {
        Damage::tidy(&mut self.damage);
        std::mem::take(&mut self.damage)
    }

    pub fn field(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        self.entry(Some(name), &value.into())
    }

    /// Adds a one-line element to the open list.
    pub fn row(&mut self, value: Value) -> Result<()> {
        self.entry(None, &value)
    }

    pub fn open_list(&mut self, name: &str) -> Result<()> {
        self.open(Some(name), Level::List)
    }

    /// Adds an element with fields of its own to the open list.
    pub fn open_item(&mut self) -> Result<()> {
        self.open(None, Level::Object)
    }

    pub fn depth(&self) -> usize {
        self.levels.len()
    }

    pub fn close(&mut self) -> Result<()> {
        let level = self.levels.pop();
        self.empty = false;
        match level {
            Some(Level::Object) if self.json => self.put("}"),
            Some(Level::List) if self.json => self.put("]"),
            _ => Ok(()),
        }
    }

    pub fn close_to(&mut self, depth: usize) -> Result<()> {
        (depth..self.depth()).try_for_each(|_| self.close())
    }

    /// A short list of objects that have the same fields. As text, they are aligned in columns.
    pub fn table(&mut self, name: &str, rows: Vec<Value>) -> Result<()> {
        let first = match rows.first() {
            Some(Value::Object(first)) if !self.json => first,
            _ => return self.field(name, rows),
        };
        let mut lines = vec![first.keys().map(|key| key.replace('_', " ")).collect::<Vec<_>>()];
        let cells = |row: &serde_json::Map<_, _>| row.values().map(|v| text(v, false)).collect();
        lines.extend(rows.iter().filter_map(Value::as_object).map(cells));
        let width = |column: usize| {
            lines.iter().filter_map(|line| Some(line.get(column)?.chars().count())).max()
        };
        let columns: Vec<_> = (0..).map(width).zip(first.values().map(Value::is_number)).collect();

        self.open_list(name)?;
        for line in &lines {
            let mut aligned = String::new();
            for (cell, &(width, is_number)) in line.iter().zip(&columns) {
                let padding = " ".repeat(width.unwrap_or_default() - cell.chars().count());
                let (left, right) = if is_number { (&padding, cell) } else { (cell, &padding) };
                aligned.extend([left, right, "  "]);
            }
            self.line(aligned.trim_end())?;
        }
        self.close()
    }

    /// A table of objects that each have `bytes`. As text, each also gets its share and a bar.
    pub fn chart(&mut self, name: &str, mut rows: Vec<Value>) -> Result<()> {
        if self.json {
            return self.table(name, rows);
        }
        let bytes = |row: &Value| u128::from(row.get("bytes").and_then(Value::as_u64).unwrap_or(0));
        let total = rows.iter().map(bytes).sum::<u128>().max(1);
        let largest = rows.iter().map(bytes).max().unwrap_or_default().max(1);
        for row in &mut rows {
            let share = format!("{:5.1}%", 100.0 * bytes(row) as f64 / total as f64);
            let bar = "#".repeat((bytes(row) * BAR_WIDTH).div_ceil(largest) as usize);
            if let Some(row) = row.as_object_mut() {
                row.insert("share".to_owned(), format!("{share} {bar}").into());
            }
        }
        self.table(name, rows)
    }

    pub fn finish(&mut self) -> Result<()> {
        if self.json {
            self.put("}\n")?;
        }
        self.out.flush().map_err(|error| Error::io("standard output", error))
    }

    fn open(&mut self, name: Option<&str>, level: Level) -> Result<()> {
        if self.json {
            self.json_prefix(name)?;
            self.put(if level == Level::List { "[" } else { "{" })?;
        } else if let Some(name) = name {
            self.line(&format!("{}:", name.replace('_', " ")))?;
        }
        self.levels.push(level);
        self.empty = true;
        Ok(())
    }

    fn entry(&mut self, name: Option<&str>, value: &Value) -> Result<()> {
        if self.json {
            self.json_prefix(name)?;
            let written = terminal::write_bare_json(&mut self.out, value);
            return written.map_err(|error| Error::io("standard output", error));
        }
        let label = name.map(|name| format!("{}: ", name.replace('_', " "))).unwrap_or_default();
        self.line(&(label + &text(value, false)))
    }

    /// The report's own brace waits for its first field, so that an early error prints nothing.
    fn json_prefix(&mut self, name: Option<&str>) -> Result<()> {
        let separator = match (std::mem::replace(&mut self.empty, false), self.levels.is_empty()) {
            (true, true) => "{",
            (true, false) => "",
            (false, _) => ",",
        };
        self.put(separator)?;
        name.map_or(Ok(()), |name| self.put(&format!("\"{name}\":")))
    }

    fn line(&mut self, line: &str) -> Result<()> {
        let starts_item = self.empty && self.levels.last() == Some(&Level::Object);
        self.empty = false;
        let bullet = if starts_item { "- " } else { "" };
        let width = 2 * self.depth();
        self.put(&format!("{bullet:>width$}{line}\n"))
    }

    fn put(&mut self, text: &str) -> Result<()> {
        self.out.write_all(text.as_bytes()).map_err(|error| Error::io("standard output", error))
    }
}

/// A value on one line. Strings within objects and lists are quoted, so that their ends show.
fn text(value: &Value, nested: bool) -> String {
    match value {
        Value::Null => "none".to_owned(),
        Value::Array(items) if items.is_empty() && !nested => "none".to_owned(),
        Value::String(string) if nested => format!("\"{}\"", string.escape_debug()),
        Value::String(string) => terminal::safe(string).into_owned(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(|v| text(v, true)).collect::<Vec<_>>().join(", "))
        }
        Value::Object(fields) => {
            let field =
                |(name, v): (&String, _)| format!("{}={}", terminal::safe(name), text(v, true));
            let fields = fields.iter().map(field).collect::<Vec<_>>().join(" ");
            if nested { format!("{{{fields}}}") } else { fields }
        }
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}
