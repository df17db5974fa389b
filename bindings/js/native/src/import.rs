//! Making a store of files that the package has written to a scratch folder. It needs no key.

use std::path::PathBuf;

use siltstone::protocol::{Data, Outcome, require_sound};
use siltstone::{ErrorCode, Store};

use crate::service::{failed, refusal};

pub fn import(source: PathBuf, target: PathBuf) -> Outcome<Data> {
    // A backup would go on to update an earlier copy of the same store.
    match Store::options().read_only(true).open(&target) {
        Err(error) if error.code() == ErrorCode::NotFound => {}
        Err(error) if error.code() != ErrorCode::WrongKey => return Err(failed(error)),
        _ => return Err(refusal("alreadyExists", format!("{} has a store", target.display()))),
    }
    Store::options().verify(&source).and_then(require_sound).map_err(failed)?;
    Store::options().backup(&source, &target).map_err(failed)?;
    Ok(Data::Null)
}
