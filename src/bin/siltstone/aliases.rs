//! Telling the user of aliases that a change of attributes took with it.

use siltstone::Schema;

use crate::output::note;

pub fn note_lost_aliases(before: &Schema, after: &Schema) {
    for (name, expansion) in before.aliases() {
        if after.aliases().all(|(other, _)| other != name) {
            note(&format!("dropped the alias {name:?}, which stood for {expansion:?}"));
        }
    }
}
