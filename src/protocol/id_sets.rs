//! The prepared sets of ids that searches name by a token.

use super::fields::Fields;
use crate::error::Result;
use crate::query::IdSet;

/// How many sets are kept. A tab sends its set again if it has been dropped, so none is ever freed
/// by hand, and none is lost when another tab takes the store over.
const KEPT_SETS: usize = 8;

/// By token, the one that was used last at the end.
#[derive(Default)]
pub struct IdSets(Vec<(String, IdSet)>);

/// The set that a request names.
pub enum Named {
    None,
    Known(IdSet),
    /// The request must be sent again, with the set's ids.
    Unknown,
}

impl IdSets {
    /// Takes a set's token out of a request, and its ids if they came with it.
    pub fn take_from(&mut self, request: &mut Fields) -> Result<Named> {
        let Some(token) = request.take::<Option<String>>("id_set")? else { return Ok(Named::None) };
        let known = self.0.iter().position(|(other, _)| *other == token);
        let known = known.map(|index| self.0.remove(index).1);
        let sent = request.take::<Option<IdSet>>("ids")?;
        let Some(set) = known.or(sent) else { return Ok(Named::Unknown) };
        if self.0.len() == KEPT_SETS {
            self.0.remove(0);
        }
        self.0.push((token, set.clone()));
        Ok(Named::Known(set))
    }
}
