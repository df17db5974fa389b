//! The regex engine and the stemmers, as a module of their own. `bindings/js/src/extra.ts` drives it for
//! `src/analysis/engines/loaded.rs`.

#[path = "../../../../src/analysis/engines/linked.rs"]
mod linked;
#[path = "../../../../src/analysis/engines/requests.rs"]
mod requests;

use std::cell::RefCell;
use std::collections::BTreeMap;

use linked::{Snowball, TokenRegex, WordRegex, repeated_class};
use requests::{BETWEEN, DROP, NEW_SNOWBALL, NEW_TOKEN_REGEX, NEW_WORD_REGEX, REPEATED_CLASS, RUN};

enum Engine {
    Tokens(TokenRegex),
    Word(WordRegex),
    Stems(Snowball),
}

thread_local! {
    /// A request's bytes, and then its reply.
    static BUFFER: RefCell<Vec<u8>> = RefCell::default();
    static ENGINES: RefCell<BTreeMap<u32, Engine>> = RefCell::default();
}

/// Gives the buffer this length, and says where it is.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
extern "C" fn extra_buffer(len: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(len, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the request in the buffer with its reply, and gives the length of that.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
extern "C" fn extra_serve(request: u32, engine: u32) -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        *buffer = ENGINES.with_borrow_mut(|engines| serve(engines, request, engine, buffer));
        buffer.len()
    })
}

fn serve(engines: &mut BTreeMap<u32, Engine>, request: u32, number: u32, bytes: &[u8]) -> Vec<u8> {
    let text = |bytes| str::from_utf8(bytes).unwrap_or_default();
    let mut reply = Vec::new();
    let mut pair = |ends: [u32; 2]| reply.extend(ends.map(u32::to_le_bytes).as_flattened());
    let made = match (request, bytes) {
        (REPEATED_CLASS, _) => {
            repeated_class(text(bytes)).into_iter().for_each(|(a, b)| pair([a.into(), b.into()]));
            return reply;
        }
        (RUN, _) => {
            match &engines[&number] {
                Engine::Tokens(it) => it.find_each(text(bytes), |a, b| pair([a as u32, b as u32])),
                Engine::Word(it) => reply.extend(it.is_match(bytes).then_some(1)),
                Engine::Stems(it) => reply.extend(it.stem(text(bytes)).as_bytes()),
            }
            return reply;
        }
        (DROP, _) => {
            engines.remove(&number);
            return reply;
        }
        (NEW_TOKEN_REGEX, _) => TokenRegex::new(text(bytes)).map(Engine::Tokens),
        (NEW_SNOWBALL, _) => Snowball::new(text(bytes)).map(Engine::Stems),
        (NEW_WORD_REGEX, [any_case, depth, source @ ..]) => {
            WordRegex::new(text(source), *any_case != 0, *depth).map(|(regex, starts)| {
                for start in starts {
                    reply.push(BETWEEN);
                    reply.extend(start.as_bytes());
                }
                Engine::Word(regex)
            })
        }
        _ => Err(format!("there is no request {request}")),
    };
    match made {
        Ok(engine) => drop(engines.insert(number, engine)),
        Err(error) => reply = error.into_bytes(),
    }
    reply
}
