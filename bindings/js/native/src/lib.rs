//! The npm package's addon: an encoded request in, an encoded reply out. `src/addon.ts` is the other
//! side.
//!
//! Bytes are copied both ways. Electron refuses a buffer whose memory is not V8's, and no thread may
//! read JavaScript's memory while a script can change or free it.

mod import;
mod service;

use std::sync::Arc;

use napi::bindgen_prelude::{Buffer, BufferSlice, Object};
use napi::{Env, Result};
use napi_derive::napi;

use crate::service::Service;

/// Stops the call that it is given to.
#[napi]
#[derive(Default)]
pub struct Cancel(siltstone::Cancel);

#[napi]
impl Cancel {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[napi]
    pub fn cancel(&self) {
        self.0.cancel();
    }
}

/// One store, from the request that opens it on.
#[napi]
#[derive(Default)]
pub struct Connection(Arc<Service>);

#[napi]
impl Connection {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Serves a request on another thread. The promise keeps the process alive until it settles.
    #[napi(catch_unwind)]
    pub fn call<'env>(
        &self,
        env: &'env Env,
        request: &[u8],
        cancel: Option<&Cancel>,
    ) -> Result<Object<'env>> {
        let service = Arc::clone(&self.0);
        let request = request.to_vec();
        let cancel = cancel.map_or_else(siltstone::Cancel::new, |cancel| cancel.0.clone());
        let (deferred, promise) = env.create_deferred()?;
        // Node's own pool has four threads, which long calls would take from the app's file access,
        // and `process.exit` waits for them. This pool grows, and nothing waits for it.
        let task = blocking::unblock(move || {
            let reply = service.serve(&request, cancel);
            deferred.resolve(move |env| copy_out(&env, &reply));
        });
        task.detach();
        Ok(promise)
    }

    #[napi(catch_unwind)]
    pub fn call_sync(&self, env: &Env, request: &[u8]) -> Result<Buffer> {
        copy_out(env, &self.0.serve(request, siltstone::Cancel::new()))
    }
}

/// Runs when the handle is collected or its thread ends. A worker's store is therefore unlocked by the
/// time that `terminate` resolves, even if a call was still running.
impl Drop for Connection {
    fn drop(&mut self) {
        // Nobody is left to tell of a failure, and the next writer carries on from the last commit.
        let _ = self.0.close();
    }
}

/// The result only refers to V8's copy. `Buffer::from` would make an external buffer.
fn copy_out(env: &Env, bytes: &[u8]) -> Result<Buffer> {
    BufferSlice::copy_from(env, bytes)?.into_buffer(env)
}
