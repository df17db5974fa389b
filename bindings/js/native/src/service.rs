//! Routing the package's requests, which are those that its WebAssembly engine takes, to a session.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use siltstone::protocol::{
    Begin, Context, Data, Dialect, ErrorReply, Fields, FromData, IdSets, IntoData, Named, Outcome,
    Session, SessionTransaction, call_without_store, guard, wire,
};
use siltstone::{Cancel, Error};

use crate::import::import;

const DIALECT: Dialect = Dialect::JavaScript;

#[derive(Default)]
pub struct Service {
    session: OnceLock<Session>,
    /// By the names that the package gave them.
    transactions: Mutex<HashMap<String, Arc<SessionTransaction>>>,
    id_sets: Mutex<IdSets>,
}

impl Service {
    /// The reply has a `value` or an `error`.
    pub fn serve(&self, request: &[u8], cancel: Cancel) -> Vec<u8> {
        let member = match guard(|| self.route(request, cancel)) {
            Ok(value) => ("value".into(), value),
            Err(error) => ("error".into(), (*error).into_data(DIALECT)),
        };
        let mut reply = Vec::new();
        wire::encode(&Data::Object(vec![member]), &mut reply);
        reply
    }

    pub fn close(&self) -> Outcome<()> {
        self.session.get().map_or(Ok(()), Session::close)
    }

    fn route(&self, request: &[u8], cancel: Cancel) -> Outcome<Data> {
        let request = wire::decode(request).map_err(failed)?;
        let mut request = Fields::from_data(request, "request", DIALECT).map_err(failed)?;
        let op: String = take(&mut request, "op")?;
        // Only tabs that share a store need to be told which requests write.
        take::<bool>(&mut request, "writes")?;
        match op.as_str() {
            "open" => {
                let session = Session::open(take(&mut request, "options")?, DIALECT)?;
                self.session.set(session).map_err(|_| refusal("internal", "opened twice"))?;
                Ok(Data::Null)
            }
            "close" => self.close().map(|()| Data::Null),
            "destroy" => call_without_store(&op, rest(request)?, DIALECT),
            "import" => import(take(&mut request, "source")?, take(&mut request, "path")?),
            "step" => self.step(request, cancel),
            _ => {
                let ids = match self.id_sets.lock().take_from(&mut request).map_err(failed)? {
                    Named::None => None,
                    Named::Known(ids) => Some(ids),
                    Named::Unknown => return Ok(Data::Null),
                };
                self.session()?.call(&op, rest(request)?, &Context { cancel, ids })
            }
        }
    }

    /// Takes one step of a transaction, which the same request may begin or end. A request that ends
    /// it gives the generation, or nothing if it was dropped.
    fn step(&self, mut request: Fields, cancel: Cancel) -> Outcome<Data> {
        let name: String = take(&mut request, "transaction")?;
        let begin: Option<String> = take(&mut request, "begin")?;
        let end: Option<String> = take(&mut request, "end")?;
        let changes = rest(request)?;
        if let Some(begin) = begin {
            let begin = if begin == "resume" { Begin::Resume } else { Begin::New };
            if begin == Begin::New && end.as_deref() == Some("commit") {
                let reply =
                    self.session()?.call("commit", changes, &Context { cancel, ids: None })?;
                let mut reply = Fields::from_data(reply, "reply", DIALECT).map_err(failed)?;
                return take(&mut reply, "generation");
            }
            // The first step's changes may fail as any other's, and the package then drops it.
            let transaction = Arc::new(self.session()?.begin(begin, &cancel)?);
            self.transactions.lock().insert(name.clone(), transaction);
        }
        let transaction = match end {
            Some(_) => self.transactions.lock().remove(&name),
            None => self.transactions.lock().get(&name).cloned(),
        };
        let transaction =
            transaction.ok_or_else(|| refusal("closed", "the transaction has ended"))?;
        match end.as_deref() {
            None => transaction.change(changes, &cancel),
            Some("commit") => {
                transaction.change(changes, &cancel)?;
                transaction.commit().map(Data::Unsigned)
            }
            Some(_) => transaction.abort().map(|()| Data::Null),
        }
    }

    fn session(&self) -> Outcome<&Session> {
        self.session.get().ok_or_else(|| refusal("closed", "the store is not open"))
    }
}

fn take<T: FromData>(fields: &mut Fields, name: &'static str) -> Outcome<T> {
    fields.take(name).map_err(failed)
}

fn rest(fields: Fields) -> Outcome<Data> {
    fields.into_request().map_err(failed)
}

pub fn failed(error: Error) -> Box<ErrorReply> {
    Box::new(ErrorReply::new(&error, DIALECT))
}

pub fn refusal(code: &str, message: impl Into<String>) -> Box<ErrorReply> {
    Box::new(ErrorReply { code: code.into(), message: message.into(), ..ErrorReply::default() })
}
