//! API keys, and the owner that a request speaks for. No message here holds any part of a key.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;

use super::App;
use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;

/// Only the hashes are kept.
pub(crate) struct Keys(Vec<(Owner, blake3::Hash)>);

impl Keys {
    /// Reads lines of `owner key`. An owner may have several keys.
    pub fn read(path: &Path) -> Result<Self> {
        let (mut keys, mut seen) = (Vec::new(), HashSet::new());
        let text = std::fs::read_to_string(path)?;
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let refuse = |fault| Err(Failure::new(Code::InvalidRequest, format!("line {number} {fault}")));
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                [first, ..] if first.starts_with('#') => {}
                [_, key] if !key.bytes().all(|byte| byte.is_ascii_graphic()) => {
                    return refuse("has a key that is not printable ASCII");
                }
                [_, key] if !seen.insert(key) => return refuse("repeats a key"),
                [owner, key] => keys.push((Owner(owner.into()), blake3::hash(key.as_bytes()))),
                _ => return refuse("must be an owner and a key, with a space between them"),
            }
        }
        if keys.is_empty() {
            return Err(Failure::new(Code::InvalidRequest, "the file holds no key; write lines of `owner key`"));
        }
        Ok(Self(keys))
    }

    pub fn first_owner(&self) -> Option<&Owner> {
        self.0.first().map(|(owner, _)| owner)
    }

    /// Compares with every key, and `blake3::Hash` compares in constant time.
    fn owner(&self, key: &str) -> Option<&Owner> {
        let hash = blake3::hash(key.as_bytes());
        self.0.iter().fold(None, |found, (owner, known)| if *known == hash { Some(owner) } else { found })
    }
}

/// A route that takes an owner needs a key, if the server has any.
impl FromRequestParts<Arc<App>> for Owner {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let Some(keys) = &app.access.keys else { return Ok(Self::default()) };
        let refuse = |detail| Failure::new(Code::Unauthorized, detail).at("Authorization");
        let credentials =
            parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, key) = (credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")))
            .ok_or_else(|| refuse("send your API key as `Authorization: Bearer KEY`"))?;
        let owner = keys.owner(key.trim()).ok_or_else(|| refuse("the server does not know this API key"))?;
        tracing::Span::current().record("owner", owner.name());
        Ok(owner.clone())
    }
}
