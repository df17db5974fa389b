//! Who may ask: the token, and on loopback the names that a browser reveals.

use std::env;
use std::fs::File;
use std::io::Read;
use std::net::IpAddr;
use std::path::Path;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::problem::{Kind, Problem};
use crate::failure::{Failure, Result};

const VARIABLE: &str = "SILTSTONE_TOKEN";
const SHORTEST: usize = 16;
const LONGEST: usize = 1024;

/// Visible ASCII.
pub struct Token(pub Zeroizing<String>);

impl Token {
    pub fn given(file: Option<&Path>) -> Result<Option<Self>> {
        let mut text = Zeroizing::new(String::with_capacity(4 * LONGEST));
        let source = match (file, env::var_os(VARIABLE)) {
            (Some(path), _) => {
                let source = format!("token file {}", path.display());
                File::open(path)
                    .and_then(|file| file.take(2 * LONGEST as u64).read_to_string(&mut text))
                    .map_err(|error| Failure::usage(format!("{source}: {error}")))?;
                source
            }
            (None, Some(value)) => {
                text.push_str(&value.to_string_lossy());
                VARIABLE.into()
            }
            (None, None) => return Ok(None),
        };
        let token = text.trim();
        if !(SHORTEST..=LONGEST).contains(&token.len())
            || !token.bytes().all(|byte| byte.is_ascii_graphic())
        {
            return Err(Failure::usage(format!(
                "{source} must have {SHORTEST} to {LONGEST} visible ASCII characters: \
                 `siltstone keygen FILE` writes such a token"
            )));
        }
        Ok(Some(Self(Zeroizing::new(token.into()))))
    }
}

pub struct Guard {
    on_loopback: bool,
    /// The token's hash, so that comparing takes the same time whatever the lengths.
    token: Option<[u8; 32]>,
}

impl Guard {
    pub fn new(address: IpAddr, token: Option<&Token>) -> Result<Self> {
        let on_loopback = is_loopback(address);
        if !on_loopback && token.is_none() {
            return Err(Failure::usage(format!(
                "{address} is not a loopback address, so it needs a token: \
                 pass --token-file or set {VARIABLE}"
            )));
        }
        Ok(Self { on_loopback, token: token.map(|it| Sha256::digest(it.0.as_bytes()).into()) })
    }

    /// A `public` route tells nothing of the store's contents.
    pub fn check(&self, request: &Parts, public: bool) -> Result<(), Problem> {
        if self.on_loopback {
            check_names(request, public)?;
        }
        let token = match self.token {
            Some(token) if !public => token,
            _ => return Ok(()),
        };
        let given = only(&request.headers, AUTHORIZATION)
            .and_then(|header| header.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        match given.map(|(_, given)| Sha256::digest(given.trim().as_bytes())) {
            Some(given) if given[..].ct_eq(&token).into() => Ok(()),
            Some(_) => Err(Problem::new(Kind::Unauthorized, "the token is wrong")),
            None => Err(Problem::new(Kind::Unauthorized, "send `Authorization: Bearer TOKEN`")),
        }
    }
}

/// Any web page can make a browser send requests to loopback. If the page has pointed a name of its
/// own here, that shows in `Host`. If not, it shows in `Origin`, or for a GET in `Sec-Fetch-Site`.
fn check_names(request: &Parts, public: bool) -> Result<(), Problem> {
    let refuse = |why| Err(Problem::new(Kind::Forbidden, why));
    let headers = &request.headers;
    let host = only(headers, HOST).filter(|host| host.parse().is_ok_and(|it| is_local(&it)));
    let host = match host {
        Some(host) if request.uri.authority().is_none_or(is_local) => host,
        _ => return refuse("the Host header must be localhost or a loopback address"),
    };
    let origin = only(headers, ORIGIN).and_then(|origin| origin.strip_prefix("http://"));
    if headers.contains_key(ORIGIN) && !origin.is_some_and(|it| it.eq_ignore_ascii_case(host)) {
        return refuse("the Origin header must be this server's own");
    }
    let mut sites = headers.get_all("sec-fetch-site").iter();
    if !public && sites.any(|site| site != "same-origin" && site != "none") {
        return refuse("the request comes from another site's page");
    }
    Ok(())
}

fn is_local(authority: &Authority) -> bool {
    let host = authority.host();
    !authority.as_str().contains('@')
        && (host.eq_ignore_ascii_case("localhost")
            || host.trim_matches(['[', ']']).parse().is_ok_and(is_loopback))
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// A header's text, if it is there just once.
fn only(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    let mut values = headers.get_all(name).iter();
    let first = values.next()?;
    if values.next().is_none() { first.to_str().ok() } else { None }
}

#[cfg(test)]
mod tests {
    use axum::http::Request;

    use super::*;

    #[test]
    fn off_loopback_the_token_is_required_and_is_all_that_counts() {
        let token = Token(Zeroizing::new("0123456789abcdef".into()));
        for address in ["0.0.0.0", "::", "192.0.2.1", "::ffff:192.0.2.1"] {
            let address = address.parse().unwrap();
            assert!(
                Guard::new(address, None).is_err_and(|it| it.message.contains("needs a token"))
            );
            let guard = Guard::new(address, Some(&token)).unwrap();
            let passes = |authorization| {
                let request = Request::get("/").header(HOST, "search.example");
                let request = request.header(AUTHORIZATION, authorization).body(()).unwrap();
                guard.check(&request.into_parts().0, false).is_ok()
            };
            assert!(passes("Bearer 0123456789abcdef") && !passes("Bearer 0123456789abcdeF"));
        }
    }
}
