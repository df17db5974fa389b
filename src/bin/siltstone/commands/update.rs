//! `update`.

use std::io::Write;

use clap::{ArgGroup, Args};
use siltstone::protocol::update_ids;
use siltstone::{Attribute, Kind, Schema, Search, TimeZone, Update, Value};

use crate::access::{Access, Writing};
use crate::failure::{Failure, Result};

#[derive(Args)]
#[command(group = ArgGroup::new("which").required(true))]
#[command(group = ArgGroup::new("change").required(true).multiple(true))]
#[command(override_usage = "siltstone update <STORE> <ID...|--query QUERY> [--set ATTR=VALUE] \
                            [--add ATTR=VALUE] [--remove ATTR=VALUE] [--clear ATTR]")]
pub struct UpdateCommand {
    #[command(flatten)]
    store: Writing,
    /// The ids to update. One that is not there is passed over
    #[arg(value_name = "ID", group = "which", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// Update every match. It is read as the query of `delete` is
    #[arg(long, group = "which", allow_hyphen_values = true)]
    query: Option<String>,
    /// The zone of the dates in --query. Without one they are in UTC, and cannot be relative
    #[arg(long, value_name = "NAME|local", allow_hyphen_values = true, conflicts_with = "ids")]
    time_zone: Option<TimeZone>,
    /// Read --query as `search --plain` does, so that quotes match any inflection
    #[arg(long, conflicts_with = "ids")]
    plain: bool,
    /// Replace an attribute's values. Repeat it to give one attribute several
    #[arg(long, group = "change", value_name = "ATTR=VALUE", value_parser = assignment)]
    set: Vec<Assignment>,
    /// Take a value out, after any --set
    #[arg(long, group = "change", value_name = "ATTR=VALUE", value_parser = assignment)]
    remove: Vec<Assignment>,
    /// Add a value unless it is there, after any --remove
    #[arg(long, group = "change", value_name = "ATTR=VALUE", value_parser = assignment)]
    add: Vec<Assignment>,
    /// Take all of an attribute's values out, before the other changes
    #[arg(long, group = "change", value_name = "ATTR")]
    clear: Vec<String>,
}

#[derive(Clone)]
struct Assignment {
    name: String,
    text: String,
}

fn assignment(argument: &str) -> std::result::Result<Assignment, &'static str> {
    let (name, text) = argument.split_once('=').ok_or("expected ATTR=VALUE")?;
    Ok(Assignment { name: name.to_owned(), text: text.to_owned() })
}

impl Assignment {
    /// Text that does not suit the attribute stays text, for the library to refuse with its reason.
    fn value(&self, schema: &Schema) -> Value {
        let text = self.text.trim();
        let parsed = match schema.attribute(&self.name).map(Attribute::kind) {
            Some(Kind::Integer) => text.parse().ok().map(Value::Integer),
            Some(Kind::Signed) => text.parse().ok().map(Value::Signed),
            Some(Kind::Float) => text.parse().ok().map(Value::Float),
            Some(Kind::Boolean) => text.to_ascii_lowercase().parse().ok().map(Value::Boolean),
            Some(Kind::Vector) => serde_json::from_str::<Vec<f32>>(text).ok().map(Value::from),
            _ => None,
        };
        parsed.unwrap_or_else(|| self.text.as_str().into())
    }
}

impl UpdateCommand {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        // An empty query matches everything, and is more often a script's unset variable.
        if self.query.as_ref().is_some_and(|query| query.trim().is_empty()) {
            return Err(Failure::usage("--query is empty"));
        }
        let updated = self.store.change(access, |_, writer| {
            let mut transaction = writer.transaction();
            let update = self.update(transaction.schema());
            let updated = match &self.query {
                Some(query) => transaction.update_matching(&self.search(query), &update)?,
                None => update_ids(&mut transaction, &self.ids, &update)?,
            };
            transaction.commit()?;
            Ok(updated)
        })?;
        Ok(writeln!(out, "updated {updated}")?)
    }

    fn search(&self, query: &str) -> Search {
        let mut search = Search::text(query).strict();
        if self.plain {
            search = search.plain();
        }
        match &self.time_zone {
            Some(zone) => search.time_zone(zone.clone()),
            None => search,
        }
    }

    fn update(&self, schema: &Schema) -> Update {
        let mut update = Update::new();
        for name in self.clear.iter().chain(self.set.iter().map(|set| &set.name)) {
            update = update.clear(name);
        }
        for set in &self.set {
            update = update.add(&set.name, set.value(schema));
        }
        for remove in &self.remove {
            update = update.remove(&remove.name, remove.value(schema));
        }
        for add in &self.add {
            update = update.add(&add.name, add.value(schema));
        }
        update
    }
}
